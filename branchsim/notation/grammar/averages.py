"""Averages over trees: ⟨x⟩, E[x], Var(x), Cov(x, y) and Pr(test)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import Average, Name, Node, is_test
from branchsim.notation.places import refusal
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.tokens import Token, kinds, split

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser


def average(parser: "Parser", kind: str, inside: Sequence[Token], start: int) -> Node:
    """The average of this kind, of what stands inside its brackets."""
    if not parser.names.vocabulary.variables:
        parser.at = start
        raise parser.unexpected()
    names = replace(parser.names, per_tree=parser.names.vocabulary.variables)
    conditions = []
    if kinds(inside).count("|") % 2:
        inside, condition, *more = split(inside, "|")
        if more or kind not in ("mean", "chance"):
            raise refusal(
                parser.since(start),
                "only a mean or a chance can have a condition, and then only one bar.",
                "Write it like E[c | N > 1], with abs(x) for any other bars.",
            )
        tests = [parser.read_test(test, names) for test in split(condition, ",")]
        conditions = [parser.joined("and", tests)]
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
    kind = "law" if kind == "chance" and isinstance(arguments[0], Name) and not conditions else kind
    return parser.within_limits(Average(kind, (*arguments, *conditions), place=parser.since(start)))


def with_counts_as_laws(
    side: Sequence[Token], other_side: Sequence[Token], names: Names
) -> tuple[list[Token], Names]:
    """``Pr(N = k)`` with a new name k as the distribution ``Pr(N)``, with k as a name of N.

    The n of ``Pr(N = n)`` is such a name if the other side has it outside all averages, where a
    variable of the trees could not stand.
    """
    tokens = list(side)
    for at, (word, bracket) in enumerate(pairwise(side), start=1):
        if word.kind in ("Σ", "∏", "∫", "lim"):  # from here on, k may be that sign's variable
            break
        is_chance = word.kind == "word" and names.meaning(word.text) == ("average", "chance")
        if not is_chance or kinds(bracket.inside) != ["word", "=", "word"]:
            continue
        count, _, value = bracket.inside
        variable = names.meaning(count.text)
        is_new = not names.readings(value.text) or names.meaning(value.text) == variable
        is_new |= value.text == "n" and "n" in _loose_variables(other_side, names)
        if is_new and variable.kind == "variable" and variable.name in names.vocabulary.counts:
            tokens[at] = replace(bracket, inside=[count])
            names = replace(names, aliases={**names.aliases, key(value.text): variable.name})
    return tokens, names


def _loose_variables(tokens: Sequence[Token], names: Names) -> Iterator[str]:
    """The variables of a tree that stand in no average."""
    kind = ""
    for token in tokens:
        if token.kind != "⟨" and kind != "average":
            yield from _loose_variables(token.inside, names)
        kind, name = names.meaning(token.text) if token.kind == "word" else ("", "")
        yield from [name] if kind == "variable" else []


def laws(tokens: Sequence[Token], names: Names) -> Iterator[str]:
    """The variables whose distribution is spoken of, as in ``Pr(b)``."""
    for word, bracket in pairwise(tokens):
        is_chance = word.kind == "word" and names.meaning(word.text) == ("average", "chance")
        if is_chance and kinds(bracket.inside) == ["word"]:
            kind, name = names.meaning(bracket.inside[0].text)
            yield from [name] if kind == "variable" else []
    for token in tokens:
        yield from laws(token.inside, names)
