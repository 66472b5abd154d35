"""Averages over trees: ⟨x⟩, E[x], Var(x), Cov(x, y) and Pr(test)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import Average, Name, Node, is_test
from branchsim.notation.places import refusal
from branchsim.notation.syntax.tokens import Token, kinds, split

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser


def average(parser: "Parser", kind: str, inside: Sequence[Token], start: int) -> Node:
    """The average of this kind, of what stands inside its brackets."""
    if not parser.names.vocabulary.variables:
        parser.at = start
        raise parser.unexpected()
    if kinds(inside).count("|") % 2:
        raise refusal(
            inside[kinds(inside).index("|")].place,
            "an average under a condition cannot be read.",
            "Write the quotient, as in ⟨c·(N > 1)⟩/Pr(N > 1). Join tests with 'and' or 'or'.",
        )
    names = replace(parser.names, per_tree=parser.names.vocabulary.variables)
    arguments = []
    for item in split(inside, ","):
        inner = parser.inner(item, names)
        inner.equals_compares |= kind == "chance"
        arguments.append(inner.finished(inner.expression()))
    if kind == "chance" and all(map(is_test, arguments)):
        arguments = [parser.joined("and", arguments)]
    if len(arguments) != (wanted := 2 if kind == "covariance" else 1):
        raise refusal(
            parser.since(start),
            f"this {kind} is given {len(arguments)} arguments, but it takes {wanted}.",
            "Write it like E[N c], Var(c), Cov(N, c) or Pr(N = 1).",
        )
    kind = "law" if kind == "chance" and isinstance(arguments[0], Name) else kind
    return parser.within_limits(Average(kind, tuple(arguments), place=parser.since(start)))


def laws(tokens: Sequence[Token], names: Names) -> Iterator[str]:
    """The variables whose distribution is spoken of, as in ``Pr(b)``."""
    for word, bracket in pairwise(tokens):
        is_chance = word.kind == "word" and names.meaning(word.text) == ("average", "chance")
        if is_chance and kinds(bracket.inside) == ["word"]:
            kind, name = names.meaning(bracket.inside[0].text)
            yield from [name] if kind == "variable" else []
    for token in tokens:
        yield from laws(token.inside, names)
