"""The pieces of an equation, in which the notations no longer differ."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from branchsim.notation.places import Place

BRACKETS = ("(", "[", r"\{")
ROW_ENDS = ("line", "row")
GAPS = ("&", r"\quad")
OPERATORS = ("+", "-", "*", "/", "^")
STARTS_OPERAND = {
    "number", "word", *BRACKETS, "{", "⟨", "abs", "floor", "ceil", "cases", r"\frac", r"\binom",
    r"\sqrt", "√", "∫", "Σ", "∏", "lim", "∂", "derivative", "dx", "𝟙",
}  # fmt: skip


@dataclass(frozen=True)
class Token:
    """A number, a word, a sign, or a group that holds other tokens.

    A pair of brackets is one token, of the kind of its opener, and so is a command with its
    arguments. Braces, of the kind ``{``, are only ever an argument.
    """

    kind: str
    text: str
    place: Place
    inside: Sequence["Token"] = ()
    is_latex: bool = False

    @property
    def value(self) -> float:
        """The value of a number."""
        if self.text[1:2].lower() not in ("x", "o", "b"):
            return float(self.text)
        whole = int(self.text, 0)
        return float(whole) if whole.bit_length() < 1024 else math.inf

    def of_kind(self, kind: str, text: str = "", inside: Sequence["Token"] = ()) -> "Token":
        """Another token in its place."""
        return replace(self, kind=kind, text=text or kind, inside=inside)

    def as_name(self) -> "Token":
        """The mean of one word is a word itself, since ⟨d⟩ and its kin are names."""
        if self.kind == "⟨" and kinds(self.inside) == ["word"]:
            return self.of_kind("word", f"⟨{self.inside[0].text}⟩")
        return self

    def cut(self, pieces: Sequence[str]) -> list["Token"]:
        """The words that this one was glued from, each with its own place where that is known."""
        if len(self.place.text) != len(self.text):
            return [replace(self, text=piece) for piece in pieces]
        ends = pairwise(accumulate(map(len, pieces), initial=self.place.start))
        return [
            replace(self, text=piece, place=Place(self.place.source, start, end))
            for piece, (start, end) in zip(pieces, ends, strict=True)
        ]

    def reaching(self, place: Place) -> "Token":
        """The same token, stretched to the end of a later place."""
        return replace(self, place=self.place.to(place))


def kinds(tokens: Iterable[Token]) -> list[str]:
    return [token.kind for token in tokens]


def place_of(tokens: Sequence[Token]) -> Place:
    return tokens[0].place.to(tokens[-1].place)


def split(tokens: Iterable[Token], *separators: str) -> list[list[Token]]:
    """The stretches between the tokens of these kinds."""
    stretches: list[list[Token]] = [[]]
    for token in tokens:
        if token.kind in separators:
            stretches.append([])
        else:
            stretches[-1].append(token)
    return stretches


def words_in(tokens: Iterable[Token]) -> Iterator[str]:
    """The text of every word, at any depth."""
    for token in tokens:
        yield from [token.text] if token.kind == "word" else words_in(token.inside)
