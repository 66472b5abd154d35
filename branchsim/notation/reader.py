"""Statements, read one at a time as definitions, directives and claims."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from branchsim._errors import brief
from branchsim.notation import directives, limits
from branchsim.notation.equations import Definition, Equation, Setting
from branchsim.notation.grammar.averages import laws
from branchsim.notation.grammar.cursor import too_deep
from branchsim.notation.grammar.names import Names
from branchsim.notation.grammar.parser import parse
from branchsim.notation.meaning.checks import check_free_names
from branchsim.notation.meaning.expansion import Expansion
from branchsim.notation.nodes import Apply, Name, Node, Number, Use
from branchsim.notation.places import ReadingError, refusal
from branchsim.notation.showing import mathml, plain
from branchsim.notation.syntax.chains import Statement, as_typed
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.tokens import Token
from branchsim.notation.vocabulary import Vocabulary

_VALUES = ("bound", "measured", "parameter", "defined", "variable")


@dataclass(frozen=True)
class Reading:
    """What one statement held."""

    definition: Definition | None = None
    equations: list[Equation] = field(default_factory=list)


class Reader:
    """Keeps the definitions and directives so far. A refusal leaves it as it was."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.names = Names(vocabulary)
        self.definitions: dict[str, Definition] = {}
        self.settings: dict[str, Setting] = {}
        self.used: set[str] = set()
        """The definitions that claims have used, other than as their whole left side."""
        self.restated: set[str] = set()
        self.size = 0
        self._made_by: dict[Statement, Definition] = {}
        self._kinds: dict[str, set[str]] = {}  # of the words in each definition, at any depth

    def read(self, statement: Statement, link: int | None = None) -> Reading:
        """All of the statement, or only one link of its chain."""
        if statement.fault:
            raise statement.fault
        if statement.directive:
            self._direct(statement)
            return Reading()
        is_new = statement not in self._made_by and self.defines(statement) is not None
        definition = self.define(statement) if is_new else self._made_by.get(statement)
        links = range(len(statement.relations)) if link is None else [link]
        try:
            equations = [self._claim(statement, at) for at in links if at or not definition]
        except ReadingError:
            if is_new:
                self._forget(statement)
            raise
        return Reading(None if link else definition, equations)

    def defines(self, statement: Statement) -> str | None:
        """The name that the statement would define now, even if it cannot be read."""
        if statement in self._made_by:
            return self._made_by[statement].name
        head = head_of(statement)
        if not head or not self.names.is_new(head[0].text) or self._is_claim(statement):
            return None
        return key(head[0].text)

    def define(self, statement: Statement) -> Definition:
        """Read only the first link, as a definition."""
        if statement in self._made_by:
            return self._made_by[statement]
        if statement.fault:
            raise statement.fault
        if not (head := head_of(statement)) or not self.names.is_new(head[0].text):
            raise refusal(statement.place, "this defines no new name.", "")
        name, parameters = key(head[0].text), self._parameters(head)
        names = replace(self.names, bound=list(parameters))
        body = parse(statement.sides[1], names)
        if statement.condition:
            test = parse(statement.condition, names, is_condition=True)
            body = Apply("where", (test, body, Number(math.nan)))
        place = statement.links[0]
        shown = self._shown(Use(name, tuple(map(Name, parameters))), body)
        definition = Definition(name, parameters, body, _one_line(place.text), *shown, place)
        self._kinds[name] = self._kinds_in([*statement.sides[1], *statement.condition], names)
        self.definitions[name] = self._made_by[statement] = definition
        self.names.defined[name] = parameters
        return definition

    def mentions(self, statement: Statement) -> set[str]:
        """The names in it, known or not, but for what it defines and the arguments of that."""
        return {name for kind, name in self._words(statement) if kind in (*_VALUES, "")}

    def unknown(self, statement: Statement) -> set[str]:
        """Those of its names that have no meaning yet."""
        return {name for kind, name in self._words(statement) if not kind}

    def measures(self, statement: Statement) -> bool:
        """Whether it names a measured quantity or an average, itself or through definitions."""
        kinds = self._kinds_in(statement.tokens, self.names)
        return "measured" in kinds or ("variable" in kinds and "average" in kinds)

    def resembles(self, name: str) -> str | None:
        """The measured name for which this one may be a slip."""
        spellings, measured = self.vocabulary.spellings, self.vocabulary.measured
        return self.names.resembling(name, [w for w in spellings if spellings[w] in measured])

    def is_contested(self, statement: Statement) -> bool:
        """Whether it has the form of a definition, but its left side has a value as it stands:
        ``Var(c)``, ``⟨N⟩``, ``ds_n`` or ``diff(s_n, F_c)``."""
        head = head_of(statement)
        if not head or not self.names.is_new(head[0].text):
            return False
        word, kind = head[0].text, self.names.kind_of(head[0].text)
        if kind in ("average", "mean"):
            return "variable" in self._kinds_in(head, self.names.averaging())
        if kind in ("diff", "limit", "product"):
            return len(head) > 2 and all(self.names.firm_meaning(token.text) for token in head[1:])
        if word == "d" and len(head) == 2:
            return self.names.kind_of(head[1].text) == "measured"
        if self.names.is_d(word) and word != "d":
            kind, name = self.names.firm_meaning(word[1:]) or ("", "")
            return kind in ("measured", "defined") or name == self.vocabulary.step
        return False

    def _is_claim(self, statement: Statement) -> bool:
        return self.is_contested(statement)

    def _forget(self, statement: Statement) -> None:
        name = self._made_by.pop(statement).name
        del self.definitions[name], self.names.defined[name], self._kinds[name]

    def _words(self, statement: Statement) -> Iterator[tuple[str, str]]:
        head = (head_of(statement) or []) if self.defines(statement) else []
        own = {self.names.variable(token) for token in head}
        return (word for word in self.names.words(statement.tokens) if word[1] not in own)

    def _kinds_in(self, tokens: Sequence[Token], names: Names) -> set[str]:
        kinds = set()
        for kind, name in names.words(tokens):
            kinds |= self._kinds[name] if kind == "defined" else {kind}
        return kinds

    def _direct(self, statement: Statement) -> None:
        setting = directives.setting(statement.tokens[0], self.vocabulary)
        if statement.directive != directives.FOR:
            self.settings[str(statement.directive)] = setting
            return
        given = directives.given_values(setting, self.names)
        for name in given.keys() - self.names.given.keys():
            variable = self.vocabulary.tree_variable(name)
            for earlier in self.definitions.values() if variable else ():
                if variable in earlier.body.variables.difference(earlier.parameters):
                    cause = (
                        f"{name} is a variable of the trees in {earlier.name}, at {earlier.place}."
                    )
                    raise refusal(setting.place, cause, "Give the parameter another name.")
        self.names.given.update(given)

    def _parameters(self, head: list[Token]) -> tuple[str, ...]:
        parameters = tuple(map(self.names.variable, head[1:]))
        for token, parameter in zip(head[1:], parameters, strict=True):
            if parameters.count(parameter) > 1 or parameter in self.vocabulary.measured:
                raise refusal(
                    token.place,
                    f"{brief(token.text)} cannot name an argument of {brief(head[0].text)}.",
                    "Give each argument a new name of its own, such as x.",
                )
        return parameters

    def _no_second_definition(self, statement: Statement) -> None:
        word, *arguments = head_of(statement) or [statement.tokens[0]]
        earlier = self.definitions.get(key(word.text))
        for token in arguments:
            if earlier and not self.names.firm_meaning(token.text):
                raise refusal(
                    token.place,
                    f"{earlier.name} is already defined, at {earlier.place}, so this is a claim, "
                    f"and {brief(token.text)} has no value in it.",
                    "Give a second definition a new name, or state the claim at F_c.",
                )

    def _claim(self, statement: Statement, link: int) -> Equation:
        place = statement.links[link]
        try:
            return self._equation(statement, link)
        except RecursionError:
            raise too_deep(place) from None

    def _equation(self, statement: Statement, link: int) -> Equation:
        place, relation = statement.links[link], statement.relations[link]
        typed = [statement.sides[statement.left_of(link)], statement.sides[link + 1]]
        names = replace(self.names, per_tree=laws([*typed[0], *typed[1]], self.names))
        if not names.per_tree:
            self._no_second_definition(statement)
        left, right = (parse(side, names) for side in typed)
        test = parse(statement.condition, names, is_condition=True) if statement.condition else None

        expand = Expansion(self.vocabulary, self.definitions, place, names.given)
        full_right, full_test = expand(right), test and expand(test)
        used = set(expand.used)
        full = [expand(left), full_right, *filter(None, [full_test])]
        check_free_names(full, self.vocabulary, names.given, place)
        values = {n: v for n, v in names.given.items() if any(n in t.variables for t in full)}
        if math.prod(map(len, values.values())) > limits.VALUES:
            raise directives.too_many_values(place)

        subject = {left.name} if isinstance(left, Use) else set()
        self.used |= used | (expand.used - subject)
        self.restated |= subject
        self.size += expand.steps + sum(tree.size for tree in full)
        read_as, typeset = self._shown(left, right, relation, test)
        return Equation(
            source=place.source,
            line=(as_typed(typed[1]) if len(statement.relations) > 1 else place).line,
            text=_as_written(statement, link),
            read_as=read_as,
            mathml=typeset,
            left=full[0],
            right=full_right,
            definitions=tuple(d for name, d in self.definitions.items() if name in expand.used),
            settings=dict(self.settings),
            place=place,
            relation=relation,
            condition=full_test,
            values=values,
        )

    def _shown(
        self, left: Node, right: Node, relation: str = "=", condition: Node | None = None
    ) -> tuple[str, str]:
        parts = left, right, self.vocabulary.symbol, relation, condition
        return plain.equation(*parts), mathml.equation(*parts)


def head_of(statement: Statement) -> list[Token] | None:
    """The name and the arguments, if the statement starts like ``A =`` or ``g(x, y) =``."""
    tokens = statement.tokens
    end = next((at for at, token in enumerate(tokens) if token.kind in ("=", "==")), 0)
    kinds = " ".join(token.kind for token in tokens[:end])
    if not re.fullmatch(r"word(?: (\{ )?\( word(?: [,;] word)* \)(?(1) \}))?", kinds):
        return None
    return [token for token in tokens[:end] if token.kind == "word"]


def _as_written(statement: Statement, link: int) -> str:
    text = statement.links[link].text
    if link:
        relation = statement.relations[link]
        left = as_typed(statement.sides[statement.left_of(link)]).text
        text = f"{left} {plain.SIGNS.get(relation, relation)} {text}"
    condition = f" for {as_typed(statement.condition).text}" if statement.condition else ""
    return _one_line(text + condition)


def _one_line(text: str) -> str:
    *above, last = text.split("\n")
    lines = [*(re.split("[#%]", line)[0] for line in above), last]
    return " ".join(filter(None, map(str.strip, lines)))
