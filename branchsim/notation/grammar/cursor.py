"""A position among the tokens of one expression, or of one group in it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.grammar.names import Meaning, Names
from branchsim.notation.nodes import Apply, Node
from branchsim.notation.places import Place, ReadingError, refusal
from branchsim.notation.syntax.spelling import GREEK
from branchsim.notation.syntax.symbols import FUNCTION_SPELLINGS, UNREADABLE
from branchsim.notation.syntax.tokens import GAPS, STARTS_OPERAND, Token, kinds, place_of
from branchsim.reading.numbers import suggestion

_COMMANDS = [*(f"\\{name}" for name in (*GREEK, *FUNCTION_SPELLINGS, "frac", "sum", "int"))]
_REMEDIES = {
    ",": "Write decimals with a point, and each claim as a whole equation.",
    "_": "Put a subscript straight after its name.",
    "=": "Check the brackets. Inside where(...), write == to compare.",
    "∂": "Write a derivative like ∂s_n/∂F_c.",
    "∞": "∞ can only be a bound of a sum or an integral, or the point of a limit.",
    "|": "Check that the bars pair. An average under a condition is written as a quotient.",
    "interval": "Check that the brackets match.",
    "row": "Break a formula only before or after a sign.",
}


class Cursor:
    """``around`` is the place to blame if there are no tokens at all."""

    def __init__(
        self, tokens: Sequence[Token], names: Names, around: Place, is_latex: bool
    ) -> None:
        end = replace(tokens[-1].place, start=tokens[-1].place.end) if tokens else around
        self.tokens = [*tokens, Token("end", "", end)]
        self.at = 0
        self.names, self.is_latex = names, is_latex
        self.equals_compares = False
        """Whether = is a test here, as it is in a condition."""

    def inner(self, tokens: Sequence[Token], names: Names | None = None) -> Self:
        """A cursor on tokens that stand inside the last one taken."""
        inner = type(self)(tokens, names or self.names, self.last.place, self.is_latex)
        inner.equals_compares = self.equals_compares
        return inner

    @contextmanager
    def knowing(self, names: Names) -> Iterator[None]:
        """Read on with other names for a while, as under a sum or an integral."""
        outside, self.names = self.names, names
        yield
        self.names = outside

    @property
    def token(self) -> Token:
        return self.tokens[self.at]

    @property
    def last(self) -> Token:
        return self.tokens[self.at - 1]

    @property
    def rest(self) -> list[Token]:
        return self.tokens[self.at : -1]

    def comes(self, *wanted: str) -> bool:
        """Whether the next tokens are of these kinds."""
        return kinds(self.tokens[self.at : self.at + len(wanted)]) == [*wanted]

    def take(self) -> Token:
        token = self.token
        self.at += token.kind != "end"
        return token

    def accept(self, *wanted: str) -> Token | None:
        return self.take() if self.token.kind in wanted else None

    def expect(self, kind: str) -> Token:
        if self.token.kind != kind:
            raise self.unexpected(f"'{kind}'")
        return self.take()

    def finished(self, node: Node) -> Node:
        """The node, once it is certain that no token is left over."""
        self.expect("end")
        return node

    def meaning(self) -> Meaning:
        """What the next word names, once it is parted from any names glued to it."""
        ways = self.names.readings(self.token.text)
        if len(ways) != 1:
            raise self.names.unknown(self.token)
        self.tokens[self.at : self.at + 1] = self.token.cut(ways[0])
        return self.names.meaning(self.token.text)

    def at_bare_symbol(self) -> bool:
        """Whether a bracket comes next that holds one name or number, and no more."""
        if self.token.kind not in ("(", "[") or len(inside := self.token.inside) != 1:
            return False
        if inside[0].kind == "word":
            return all(len(way) == 1 for way in self.names.readings(inside[0].text))
        return inside[0].kind == "number"

    def since(self, start: int) -> Place:
        return self.tokens[start].place.to(self.last.place)

    def typed(self, start: int, end: int | None = None) -> str:
        """The text from one position up to another, to quote in a message."""
        tokens = self.tokens[start : self.at if end is None else end]
        if kinds(tokens) == ["word"]:
            return tokens[0].text
        return brief(" ".join(place_of(tokens).text.split()), 40)

    def apply(self, operation: str, *arguments: Node) -> Node:
        return self.within_limits(Apply(operation, arguments))

    def within_limits(self, node: Node) -> Node:
        if node.depth > limits.OPERATION_DEPTH:
            raise limits.too_deep(self.last.place)
        if node.size > limits.CLAIM_SIZE:
            raise limits.too_large(self.last.place)
        return node

    def unexpected(self, wanted: str = "something") -> ReadingError:
        """Why the next token cannot stand here."""
        token = self.token
        typed = brief(" ".join(token.place.text.split()))
        if token.kind == "end":
            where = f"after '{brief(self.last.place.text)}'" if self.at else f"in '{typed}'"
            return refusal(token.place, f"{wanted} is missing {where}.", "Complete the expression.")
        if token.kind in UNREADABLE:
            return refusal(token.place, *UNREADABLE[token.kind])
        if token.kind[0] == "\\" and token.kind not in (*STARTS_OPERAND, *GAPS):
            hint = suggestion(token.kind, _COMMANDS)
            cause = f"{brief(token.kind)} is not a command that can be read.{hint}"
            return refusal(token.place, cause, "Write out what it stands for.")
        if not typed.isprintable():
            typed = f"U+{ord(typed[-1]):04X}"
        remedy = _REMEDIES.get(token.kind, "Check the signs and brackets around it.")
        if self.names.is_option and token.kind in ("=", ","):
            remedy = "Give one expression, with no left side, and decimals with a point."
        return refusal(token.place, f"'{typed}' cannot be read here.", remedy)
