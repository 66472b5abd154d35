"""Averages over trees: ⟨x⟩, E[x], Var(x), Cov(x, y) and Pr(test)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import Average, Name, Node, is_test
from branchsim.notation.places import refusal
from branchsim.notation.syntax.symbols import CLOSERS
from branchsim.notation.syntax.tokens import Token, with_depths

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

_BRACKETS = ("(", "[", "{", r"\{")


def bracket(parser: "Parser") -> Node:
    if not parser.names.vocabulary.variables:
        raise parser.unexpected()
    return _average(parser, "mean", parser.at)


def named_mean(parser: "Parser", inside: str) -> Node:
    """The word ``⟨N⟩``, where it is no name."""
    word = parser.token
    parts = [word.of_kind("⟨"), word.of_kind("word", inside), word.of_kind("⟩")]
    parser.tokens[parser.at : parser.at + 1] = with_depths(parts, word.depth)
    return bracket(parser)


def call(parser: "Parser", kind: str) -> Node:
    start = parser.at - 1
    parser.unwrap_braces()
    if parser.token.kind not in _BRACKETS:
        word = parser.typed(start)
        raise refusal(
            parser.since(start),
            f"{word} is an average over trees, and has no arguments here.",
            f"Write it like {word}(N), or define {word} on a line above.",
        )
    return _average(parser, kind, start)


def laws(tokens: Sequence[Token], names: Names) -> set[str]:
    """The variables whose law is spoken of, as in ``Pr(b)``."""
    words = [token for token in tokens if token.kind not in ("{", "}")]
    found = set()
    for word, opener, inside, closer in zip(words, words[1:], words[2:], words[3:], strict=False):
        is_call = word.kind == inside.kind == "word" and CLOSERS.get(opener.kind) == closer.kind
        if is_call and names.meaning(word.text) == ("average", "chance"):
            kind, name = names.meaning(inside.text) or ("", "")
            found |= {name} if kind == "variable" else set()
    return found


def _average(parser: "Parser", kind: str, start: int) -> Node:
    bars = parser.outermost(parser.at, "|")
    if len(bars) % 2:
        raise refusal(
            parser.tokens[bars[-1]].place,
            "an average under a condition cannot be read.",
            "Write the quotient, as in ⟨c·(N > 1)⟩/Pr(N > 1). Join tests with 'and' or 'or'.",
        )
    names, outside = parser.names, parser.names.per_tree
    names.per_tree = names.vocabulary.variables
    closer = CLOSERS[parser.take().kind]
    read = parser.comparing if kind == "chance" else parser.expression
    arguments = [read()]
    while parser.accept(","):
        arguments.append(read())
    parser.expect(closer)
    names.per_tree = outside
    if kind == "chance" and len(arguments) > 1 and all(map(is_test, arguments)):
        arguments = [parser.apply("and", *arguments)]
    if len(arguments) != (wanted := 2 if kind == "covariance" else 1):
        raise refusal(
            parser.since(start),
            f"this {kind} is given {len(arguments)} arguments, but it takes {wanted}.",
            "Write it like E[N c], Var(c), Cov(N, c) or Pr(N = 1).",
        )
    kind = "law" if kind == "chance" and isinstance(arguments[0], Name) else kind
    return parser.within_limits(Average(kind, tuple(arguments), place=parser.since(start)))
