"""A text of definitions, directives and claims, as the equations to check."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.definitions import Definition, Expansion
from branchsim.notation.nodes import Name, Node, Number, Use, substituted
from branchsim.notation.places import Place, Source, refusal
from branchsim.notation.showing import mathml, plain
from branchsim.notation.syntax.cursor import too_deep
from branchsim.notation.syntax.names import Names
from branchsim.notation.syntax.parser import parse
from branchsim.notation.syntax.spelling import SUBSCRIPTS, key, on_the_line
from branchsim.notation.syntax.statements import Chain, statements
from branchsim.notation.syntax.symbols import DERIVATIVE
from branchsim.notation.syntax.tokens import Token, tokens_of
from branchsim.notation.vocabulary import Vocabulary
from branchsim.reading.numbers import suggestion


@dataclass(frozen=True)
class Setting:
    """What follows the colon of a directive."""

    text: str
    place: Place = field(repr=False)


@dataclass(frozen=True)
class Equation:
    """One claim. Its sides have their definitions written out, and ``read_as`` has not."""

    source: Source = field(repr=False)
    line: int
    text: str
    read_as: str
    mathml: str = field(repr=False)
    left: Node
    right: Node
    definitions: tuple[Definition, ...]
    settings: Mapping[str, Setting]
    place: Place = field(repr=False)
    relation: str = "="
    condition: Node | None = None
    """Where the claim is made, if not everywhere."""
    values: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Of each name in it that a ``for:`` line introduced."""

    def instances(self) -> list["Equation"]:
        """The claim at each combination of its values."""
        found = [self]
        for name, values in self.values.items():
            found = [equation._at(name, value) for equation in found for value in values]
        return found

    def _at(self, name: str, value: float) -> "Equation":
        def put(node: Node) -> Node:
            return substituted(node, name, Number(value))

        return replace(
            self,
            left=put(self.left),
            right=put(self.right),
            condition=self.condition and put(self.condition),
            values={**self.values, name: (value,)},
        )


def read_derivation(sources: Sequence[Source], vocabulary: Vocabulary) -> list[Equation]:
    """The claims in order. Definitions and directives carry from one source to the next."""
    parts = [part for source in sources for part in statements(tokens_of(source, lines=True))]
    chains = [part for part in parts if isinstance(part, Chain)]
    links = [place for chain in chains for place in chain.places[1:]]
    if len(links) > limits.EQUATIONS:
        cause = f"there are more equations than the limit of {limits.EQUATIONS:,}."
        raise refusal(links[limits.EQUATIONS], cause, "Split them between runs.")
    reader = _Reader(vocabulary, chains)
    for part in parts:
        if isinstance(part, Token):
            reader.directive(part)
            continue
        try:
            reader.chain(part)
        except RecursionError:
            raise too_deep(part.places[0]) from None
    reader.finish()
    return reader.equations


class _Reader:
    def __init__(self, vocabulary: Vocabulary, chains: Sequence[Chain]) -> None:
        heads = [chain.sides[0] for chain in reversed(chains) if _head(chain.sides[0]) is not None]
        self.vocabulary = vocabulary
        self.names = Names(vocabulary, later={key(head[0].text): head[0].place for head in heads})
        self.definitions: dict[str, Definition] = {}
        self.typed: dict[str, str] = {}
        self.settings: dict[str, Setting] = {}
        self.idle: dict[str, Setting] = {}  # directives that no claim has followed yet
        self.used: set[str] = set()
        self.restated: set[str] = set()  # used as the whole left side of a claim
        self.equations: list[Equation] = []
        self.size = 0

    def directive(self, token: Token) -> None:
        name, _, text = token.text.partition(":")
        name, known = name.lower(), self.vocabulary.directives
        if name not in known:
            raise refusal(
                token.place,
                f"'{brief(name)}:' is not a directive.{suggestion(name, known)}",
                f"Use {' or '.join(f'{word}:' for word in known)}, or put # before a comment.",
            )
        if not text:
            raise refusal(token.place, f"'{name}:' has no value.", "Give one after the colon.")
        self._no_idle_directive([name])
        text = re.sub(f"[{SUBSCRIPTS}]+", lambda run: "_" + on_the_line(run[0]), text)
        text = re.sub(r"_\{ ?(\w+) ?\}", r"_\1", text)
        self.settings[name] = self.idle[name] = Setting(text, token.place)

    def chain(self, chain: Chain) -> None:
        first, *others = chain.sides
        links = list(zip(others, chain.places[1:], strict=True))
        parameters = _head(first)
        if parameters is not None and self._is_new(first[0].text):
            self._define(chain, parameters)
            del links[0]
        if not links:
            return
        self._no_second_definition(first, parameters)
        left = parse(first, self.names)
        for side, place in links:
            is_first = side is others[0]
            whole = chain.places[0].to(place) if is_first else place
            text = whole.text if is_first else f"{chain.places[0].text} = {place.text}"
            line = (whole if len(others) == 1 else place).line
            self._claim(left, parse(side, self.names), _one_line(text), line, whole)

    def finish(self) -> None:
        for name, definition in self.definitions.items():
            if name in self.used:
                continue
            typed = self.typed[name]
            if self.names.is_derivative(typed):
                raise refusal(definition.place, *DERIVATIVE)
            spellings = self.vocabulary.spellings
            measured = [word for word in spellings if spellings[word] in self.vocabulary.measured]
            # Steps that all begin with a mistyped s_n would only be compared with each other.
            close = self.names.resembling(typed, measured)
            if name in self.restated and not close:
                continue
            close = close or self.names.resembling(typed)
            raise refusal(
                definition.place,
                f"'{brief(typed)}' is a new name, so this line defines it, but no claim uses it."
                + (f" Did you mean '{close}'?" if close else ""),
                "Correct the name, use it in a claim, or put # before the line.",
            )
        self._no_idle_directive(list(self.idle))

    def _no_idle_directive(self, names: Sequence[str]) -> None:
        for name in names:
            if name in self.idle:
                raise refusal(
                    self.idle[name].place,
                    f"this '{name}:' applies to no claim.",
                    "Put it above the claims that it is for, or remove it.",
                )

    def _is_new(self, word: str) -> bool:
        return not self.names.meaning(word) and not self.names.readings(word)

    def _no_second_definition(self, side: list[Token], parameters: list[Token] | None) -> None:
        earlier = self.definitions.get(key(side[0].text))
        for token in parameters or ():
            if earlier and not self.names.meaning(token.text):
                raise refusal(
                    token.place,
                    f"{earlier.name} is already defined, at {earlier.place}, so this is a claim, "
                    f"and {brief(token.text)} has no value in it.",
                    "Give a second definition a new name, or state the claim at F_c.",
                )

    def _define(self, chain: Chain, arguments: list[Token]) -> None:
        word = chain.sides[0][0]
        name, parameters = key(word.text), tuple(map(self.names.variable, arguments))
        for token, parameter in zip(arguments, parameters, strict=True):
            if parameters.count(parameter) > 1 or parameter in self.vocabulary.measured:
                raise refusal(
                    token.place,
                    f"{brief(token.text)} cannot name an argument of {brief(word.text)}.",
                    "Give each argument a new name of its own, such as x.",
                )
        self.names.bound[:] = parameters
        body = parse(chain.sides[1], self.names)
        self.names.bound.clear()
        head = Use(name, tuple(Name(parameter) for parameter in parameters))
        place = chain.places[0].to(chain.places[1])
        self.definitions[name] = Definition(
            name, parameters, body, _one_line(place.text), *self._shown(head, body), place
        )
        self.names.defined[name], self.typed[name] = parameters, word.text

    def _claim(self, left: Node, right: Node, text: str, line: int, place: Place) -> None:
        expand = Expansion(self.vocabulary, self.definitions, place)
        full_right = expand(right)
        self.used |= expand.used
        full_left = expand(left)
        subject = {left.name} if isinstance(left, Use) else set()
        self.used |= expand.used - subject
        self.restated |= subject
        self.size += expand.steps + full_left.size + full_right.size
        if self.size > 2 * limits.DERIVATION_SIZE:
            raise refusal(
                place,
                f"written out in full, the claims up to here pass the limit of "
                f"{limits.DERIVATION_SIZE:,} numbers, names and operations.",
                "Split them between runs.",
            )
        definitions = tuple(d for name, d in self.definitions.items() if name in expand.used)
        read_as, typeset = self._shown(left, right)
        self.equations.append(
            Equation(
                place.source, line, text, read_as, typeset, full_left, full_right, definitions,
                dict(self.settings), place,
            )
        )  # fmt: skip
        self.idle.clear()

    def _shown(self, left: Node, right: Node) -> tuple[str, str]:
        symbol = self.vocabulary.symbol
        return plain.equation(left, right, symbol), mathml.equation(left, right, symbol)


def _head(side: Sequence[Token]) -> list[Token] | None:
    """The arguments, if the side has the form of what is defined: ``A`` or ``g(x, y)``."""
    kinds = " ".join(token.kind for token in side)
    if not re.fullmatch(r"word(?: (\{ )?\( word(?: [,;] word)* \)(?(1) \}))?", kinds):
        return None
    return [token for token in side[1:] if token.kind == "word"]


def _one_line(text: str) -> str:
    *above, last = text.split("\n")
    lines = [*(re.split("[#%]", line)[0] for line in above), last]
    return " ".join(filter(None, map(str.strip, lines)))
