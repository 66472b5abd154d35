"""The pieces of a text, in which the notations no longer differ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from branchsim.notation.places import Place, ReadingError
from branchsim.notation.syntax.symbols import CLOSERS

_CLOSING = frozenset(CLOSERS.values())
STARTS_OPERAND = {
    "number", "word", "∫", "Σ", "∏", "√", "lim", "∂", "derivative", "inner differential",
    r"\frac", r"\binom", r"\dv", r"\pdv", *CLOSERS,
}  # fmt: skip
ENDS_OPERAND = {"number", "word", "|", "∞", "!", *_CLOSING}


@dataclass(frozen=True)
class Token:
    kind: str
    """``number``, ``word``, ``fault``, or the usual spelling of a sign."""
    text: str
    place: Place
    depth: int = 0
    """How many brackets are around it. A bracket is not inside itself."""
    latex: bool = False
    fault: ReadingError | None = field(default=None, compare=False)
    """Why the text here cannot be read."""

    @property
    def value(self) -> float:
        return value_of(self.text)

    def of_kind(self, kind: str, text: str = "") -> "Token":
        """Another token in its place."""
        return replace(self, kind=kind, text=text or kind)


def value_of(text: str) -> float:
    if text[1:2].lower() not in ("x", "o", "b"):
        return float(text)
    whole = int(text, 0)
    return float(whole) if whole.bit_length() < 1024 else math.inf


def with_depths(tokens: Sequence[Token], depth: int = 0) -> list[Token]:
    """The tokens with their depths counted anew, after brackets have been added or dropped."""
    result = []
    for token in tokens:
        depth -= token.kind in _CLOSING
        result.append(token if token.depth == depth else replace(token, depth=depth))
        depth += token.kind in CLOSERS
    return result


def closer(tokens: Sequence[Token], opener: int) -> int:
    """The position of the bracket that closes the one at this position."""
    depth = tokens[opener].depth
    return next(i for i in range(opener + 1, len(tokens)) if tokens[i].depth <= depth)


def faulty(error: ReadingError, place: Place, depth: int = 0) -> Token:
    return Token("fault", "", place, depth, fault=error)


def first_fault(tokens: Sequence[Token]) -> ReadingError | None:
    return next((token.fault for token in tokens if token.fault), None)
