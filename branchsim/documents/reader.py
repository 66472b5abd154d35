"""The one reader, which makes definitions and claims of the entries of a document."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

from branchsim._errors import brief
from branchsim.documents import directives, limits
from branchsim.documents.account import Document
from branchsim.documents.declarations import aliases_in, definitions_in
from branchsim.documents.directives import Range, Values
from branchsim.documents.entries import Entry, entries_of
from branchsim.documents.passages import Passage
from branchsim.notation import (
    Apply,
    Definition,
    Equation,
    Local,
    Name,
    Node,
    Number,
    ReadingError,
    Setting,
    Source,
    Vocabulary,
    refusal,
    walk,
)
from branchsim.notation import limits as text_limits
from branchsim.notation.grammar.averages import laws, with_counts_as_laws
from branchsim.notation.grammar.names import Names
from branchsim.notation.grammar.parser import parse
from branchsim.notation.meaning.checks import check_free_names
from branchsim.notation.meaning.expansion import Expansion
from branchsim.notation.nodes import Use
from branchsim.notation.showing import plain, shown
from branchsim.notation.syntax.chains import Statement
from branchsim.notation.syntax.symbols import UNCHECKABLE_RELATIONS
from branchsim.notation.syntax.tokens import Token, kinds, place_of, words_in

_MAY_BE_CONDITION = "a condition for the rest of its row"
_MAY_SHARE_CONDITION = "meant under the condition that follows"
_MAY_BE_REDEFINITION = "a second meaning of its name"


class Outside(NamedTuple):
    """The parameters that a document shares with whatever it is checked on."""

    values: Mapping[str, tuple[float, ...]] = MappingProxyType({})
    """What holds above the first ``for:`` line."""
    names: Collection[str] = ()
    """The names that the medium, the rule or a variable takes, so that no claim needs to."""


_NOTHING = Outside()


def read(
    passages: Sequence[Passage],
    vocabulary: Vocabulary,
    *,
    is_manuscript: bool,
    outside: Outside = _NOTHING,
) -> Document:
    """Read every equation. One that is refused is left unchecked, and does not stop the rest."""
    return _reader(passages, vocabulary, is_manuscript, outside).document()


def values_in(
    passages: Sequence[Passage], vocabulary: Vocabulary, *, is_manuscript: bool
) -> Values:
    """The values that the last ``for:`` line of each name gives it."""
    return _known(_reader(passages, vocabulary, is_manuscript, _NOTHING).last_values)


def _reader(
    passages: Sequence[Passage], vocabulary: Vocabulary, is_manuscript: bool, outside: Outside
) -> "_Reader":
    entries = list(entries_of(passages, vocabulary, is_manuscript=is_manuscript))
    if not is_manuscript and len(entries) > text_limits.EQUATIONS:
        cause = f"there are more equations than the limit of {text_limits.EQUATIONS:,}."
        raise refusal(entries[text_limits.EQUATIONS].place, cause, "Split them between runs.")
    names = Names(vocabulary)
    if is_manuscript:
        names, entries = aliases_in(entries, names)
    return _Reader(entries, names, is_manuscript, outside)


def read_derivation(sources: Sequence[Source], vocabulary: Vocabulary) -> list[Equation]:
    """The claims of a derivation, which is refused if anything in it is unchecked."""
    passages = [
        Passage("comment", one.name or "", one.first_line, one.text, language="derivation")
        for one in sources
    ]
    document = read(passages, vocabulary, is_manuscript=False)
    document.settle()
    return [entry.claim for entry in document.entries if entry.claim]


class _Reader:
    """Goes through the entries three times: for directives, for definitions, and for claims."""

    def __init__(
        self, entries: list[Entry], names: Names, is_manuscript: bool, outside: Outside
    ) -> None:
        self._entries, self._is_manuscript, self._outside = entries, is_manuscript, outside
        self._vocabulary = names.vocabulary
        self._settings: dict[Entry, dict[str, Setting]] = {}  # those in force at each equation
        self._values: dict[Entry, Values] = {}
        self._directives: dict[Entry, list[object]] = {}  # the settings or values that each makes
        self.last_values = self._read_directives(names)
        given = set(self.last_values)
        # A tree's variable becomes a parameter only below its for: line.
        self._given = {name for name in given if not self._vocabulary.tree_variable(name)}
        names, self._definers = definitions_in(entries, replace(names, given=given))
        self._names = names
        self._order = {entry: number for number, entry in enumerate(entries)}
        self._definitions: dict[str, Definition] = {}
        self._chain_starts: dict[str, Entry] = {}  # for each name that cannot be written out
        self._claims = self._size = 0

    def document(self) -> Document:
        for name, entry in self._definers.items():
            try:
                if not entry.status and entry.statement:
                    entry.understood = self._definition(name, entry, entry.statement)
                    entry.status, entry.reason = "definition", f"It defines {name}."
                    self._definitions[name] = entry.understood
            except ReadingError as error:
                entry.refuse(error)
        self._follow_chains()
        for entry in self._settings:
            if not entry.status and entry.statement:
                self._read_claim(entry, entry.statement)
            self._note_other_reading(entry)
        self._refuse_idle_directives()
        entries = [one for one in self._entries if one not in self._directives or one.status]
        return Document(entries, self._definers, self._vocabulary, self._is_manuscript)

    def _read_directives(self, names: Names) -> Values:
        """Note what holds at each equation, and return the values that hold at the end."""
        settings: dict[str, Setting] = {}
        values = {n: v for n, v in self._outside.values.items() if n not in names.aliases}
        for entry in self._entries:
            if entry.status or not (entry.statement and entry.statement.is_directive):
                self._settings[entry], self._values[entry] = settings, values
                continue
            try:
                name, setting = directives.setting(entry.statement.tokens[0], self._vocabulary)
                given = directives.given_values(name, setting, names, self._outside.names)
            except ReadingError as error:
                entry.refuse(error)
                continue
            settings = settings if given else settings | {name: setting}
            values = values | given
            self._directives[entry] = [*given.values()] or [setting]
        return values

    def _names_at(self, entry: Entry) -> Names:
        return replace(self._names, given=self._given.union(self._values[entry]))

    def _definition(self, name: str, entry: Entry, statement: Statement) -> Definition:
        parameters = self._names.defined[name]
        for token, parameter in zip(statement.head[1:], parameters, strict=True):
            if parameters.count(parameter) > 1 or parameter in self._vocabulary.measured:
                cause = f"{brief(token.text)} cannot name an argument of {brief(name)}."
                raise refusal(token.place, cause, "Give each argument a new name, such as x.")
        names = self._names_at(entry).binding(*parameters)
        body = parse(statement.sides[1], names)
        if statement.condition:
            test = parse(statement.condition, names, is_condition=True)
            body = Apply("where", (test, body, Number(math.nan)))
        inside = {node.name for node in walk(body) if isinstance(node, Name)}
        if captured := inside.intersection(self._names.given).difference(names.given, parameters):
            cause = (
                f"{min(captured)} is a variable of the trees here, and a parameter further down."
            )
            raise refusal(entry.place, cause, "Give the parameter another name.")
        head = Use(name, tuple(map(Name, parameters)))
        return Definition(*self._shown(head, body), entry.place, name, parameters, body)

    def _follow_chains(self) -> None:
        """Leave unchecked each definition that needs, however indirectly, an unchecked one."""
        users = defaultdict(list)
        for name, definition in self._definitions.items():
            for used in _uses(definition.body):
                users[used].append(name)
        self._chain_starts = {n: e for n, e in self._definers.items() if e.status == "unchecked"}
        waiting = list(self._chain_starts)
        for name in waiting:
            for user in users[name]:
                if user not in self._chain_starts:
                    self._chain_starts[user] = self._chain_starts[name]
                    self._refuse_in_chain(self._definers[user], name)
                    waiting.append(user)

    def _refuse_in_chain(self, entry: Entry, name: str) -> None:
        start = self._chain_starts[name]
        assert start.error
        entry.refuse(start.error, f"It needs {name}, and so {start.where}. There: {start.reason}")

    def _read_claim(self, entry: Entry, statement: Statement) -> None:
        try:
            typed = self._parsed(entry, statement)
            if needed := sorted(self._chain_starts.keys() & set().union(*map(_uses, typed))):
                return self._refuse_in_chain(entry, needed[0])
            self._claims += 1
            entry.understood = self._equation(entry, statement, typed)
            entry.text = entry.understood.text
        except RecursionError:
            entry.refuse(text_limits.too_deep(entry.place))
        except ReadingError as error:
            entry.refuse(error)
        if self._claims > limits.CLAIMS:
            cause = f"this claim is past the limit of {limits.CLAIMS:,} in one run."
            raise limits.past_limit(entry.passage.file, entry.line, cause)
        if not self._is_manuscript and self._size > 2 * text_limits.DERIVATION_SIZE:
            cause = (
                f"written out in full, the claims up to here pass the limit of "
                f"{text_limits.DERIVATION_SIZE:,} numbers, names and operations."
            )
            raise refusal(entry.place, cause, "Split them between runs.")
        return None

    def _parsed(self, entry: Entry, statement: Statement) -> list[Node]:
        """The trees of the two sides, and then that of any condition."""
        sign = statement.signs[entry.link]
        if sign.kind in UNCHECKABLE_RELATIONS:
            raise refusal(sign.place, *UNCHECKABLE_RELATIONS[sign.kind])
        left, right = statement.left_of(entry.link), statement.sides[entry.link + 1]
        left, names = with_counts_as_laws(left, right, self._names_at(entry))
        right, names = with_counts_as_laws(right, left, names)
        sides = left, right
        names = replace(names, per_tree={law for side in sides for law in laws(side, names)})
        trees = [parse(side, names) for side in sides]
        if statement.condition:
            trees.append(parse(statement.condition, names, is_condition=True))
        return trees

    def _equation(self, entry: Entry, statement: Statement, typed: list[Node]) -> Equation:
        place, link, given = entry.place, entry.link, self._values[entry]
        expand = Expansion(self._vocabulary, self._definitions, place, given)
        left, right, *condition = trees = [expand(tree) for tree in typed]
        self._size += expand.steps + sum(tree.size for tree in trees)
        check_free_names(trees, self._vocabulary, given, place)
        named = {n: v for n, v in given.items() if any(n in tree.variables for tree in trees)}
        values = _known(named)
        if math.prod(map(len, values.values())) > text_limits.VALUES:
            raise text_limits.too_many_values(place)

        relation, right_tokens = statement.relation(link), statement.sides[link + 1]
        if relation in ("=", "≈") and not any(map(self._vocabulary.is_measured, trees)):
            left, right = (
                _to_printed_digits(statement.left_of(link), left, right),
                _to_printed_digits(right_tokens, right, left),
            )
        used = (self._definitions[name] for name in expand.used)
        return Equation(
            *self._shown(typed[0], typed[1], relation, *typed[2:]),
            place=place,
            line=(place_of(right_tokens) if statement.signs[1:] else place).line,
            text=_as_typed(statement, link),
            left=left,
            relation=relation,
            right=right,
            condition=condition[0] if condition else None,
            typed=tuple(typed),
            definitions=tuple(sorted(used, key=lambda d: self._order[self._definers[d.name]])),
            settings=self._settings[entry],
            values=values,
            offered=_known(given),
            unknowns={n: v for n, v in named.items() if isinstance(v, Range)},
        )

    def _shown(
        self, left: Node, right: Node, relation: str = "=", condition: Node | None = None
    ) -> tuple[str, str]:
        return shown(left, right, self._vocabulary.symbol, relation, condition)

    def _note_other_reading(self, entry: Entry) -> None:
        statement, claim = entry.statement, entry.claim
        if statement is None:
            return
        is_aside = statement.role == "aside" and not self._names_measured(entry, statement)
        is_restated = claim and not entry.link and statement.head and self._is_manuscript
        if statement.role == "premise" or is_aside:
            entry.other_reading = _MAY_BE_CONDITION
        elif statement.role == "unconditioned" and claim:
            entry.other_reading, entry.row = _MAY_SHARE_CONDITION, [entry]
        elif claim and is_restated and claim.definitions and _is_about_numbers(claim):
            entry.other_reading, entry.row = _MAY_BE_REDEFINITION, [entry]

    def _names_measured(self, entry: Entry, statement: Statement) -> bool:
        if claim := entry.claim:
            return any(map(self._vocabulary.is_measured, (claim.left, claim.right)))
        meanings = map(self._names.meaning, words_in(statement.tokens))
        return any(meaning.kind in ("measured", "mean") for meaning in meanings)

    def _refuse_idle_directives(self) -> None:
        """In a manuscript, a directive may be there for displays that are not yet checked."""
        if self._is_manuscript or any(entry.status == "unchecked" for entry in self._entries):
            return
        claims = [entry.claim for entry in self._entries if entry.claim]
        served = {
            id(made) for one in claims for made in (*one.settings.values(), *one.values.values())
        }
        served |= {id(one.offered.get(name)) for one in claims for name in self._outside.names}
        for entry, made in self._directives.items():
            # An unknown may stay where a formula has been pasted in its place.
            if not all(id(one) in served or isinstance(one, Range) for one in made):
                cause = "this line, or a name in it, applies to no claim."
                entry.leave_unchecked(
                    cause, "Put it above the claims that it is for, or remove it."
                )


def _known(values: Values) -> Values:
    return {name: each for name, each in values.items() if not isinstance(each, Range)}


def _uses(tree: Node) -> set[str]:
    return {node.name for node in walk(tree) if isinstance(node, Use)}


def _is_about_numbers(claim: Equation) -> bool:
    """Whether it names nothing but the variables of its own integrals and sums."""
    nodes = (*walk(claim.left), *walk(claim.right))
    return not any(isinstance(node, Name | Local) and "#" not in node.name for node in nodes)


def _to_printed_digits(tokens: Sequence[Token], side: Node, other: Node) -> Node:
    """A side that is one decimal stands for any value that rounds to it, as in ``ln 2 = 0.693``."""
    digits = re.fullmatch(r"[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]{1,3})?", tokens[-1].text)
    if not digits or kinds(tokens[:-1]) not in ([], ["-"]) or isinstance(other, Number):
        return side
    half_unit = Number(float(Decimal(5).scaleb(int(Decimal(digits[0]).as_tuple().exponent) - 1)))
    distance = Apply("abs", (Apply("-", (other, side)),))
    return Apply("where", (Apply("<=", (distance, half_unit)), other, side))


def _as_typed(statement: Statement, link: int) -> str:
    """One link as an equation by itself, on one line and without comments."""
    text = statement.links[link].text
    if link:
        relation = statement.relation(link)
        left = place_of(statement.left_of(link)).text
        text = f"{left} {plain.SIGNS.get(relation, relation)} {text}"
    text += f" for {place_of(statement.condition).text}" if statement.condition else ""
    *above, last = text.split("\n")
    lines = [*(re.split("[#%]", line)[0] for line in above), last]
    return " ".join(filter(None, map(str.strip, lines)))
