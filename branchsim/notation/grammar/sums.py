"""Sums and products, and their ranges."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import (
    FAMILY,
    INDEX,
    MEMBER,
    ONE,
    ZERO,
    Apply,
    Local,
    Name,
    Node,
    Number,
    Series,
    Sum,
    Use,
    walk,
)
from branchsim.notation.places import Place, ReadingError, refusal
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.tokens import Token, kinds, split, words_in

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

_ENDLESS = Number(math.inf)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_INTEGERS = re.compile(r"[ZN](?P<positive>\^\+|\^\*|_\{\+\}|_\{>0\})?")


@dataclass
class _Range:
    index: str
    """Its name in trees."""
    names: Names
    """The names under the sign."""
    low: Node | None = None
    high: Node | None = None
    tests: list[Node] = field(default_factory=list)
    lacks_top: bool = False
    """Whether it starts with ``k = 3`` and names no end, and so may be one term or many."""


def sum_sign(parser: "Parser", operation: str) -> Node:
    """What follows a Σ or a ∏. It is of one term."""
    start, scripts = parser.at - 1, dict[str, Sequence[Token]]()
    while parser.token.kind in {"_", "^"} - set(scripts):
        script = parser.take().kind
        scripts[script] = parser.script()
    span = _range(parser, split(scripts["_"], ",") if "_" in scripts else [], parser.rest)
    if "^" in scripts and span.high is not None:
        raise _unknown_range(parser.since(start))
    if "^" in scripts:
        span.high, span.lacks_top = parser.read_bound(scripts["^"]), False
    with parser.knowing(span.names):
        body = parser.term()
    return _summed(parser, operation, body, span, parser.since(start))


def sum_call(parser: "Parser", operation: str, items: list[list[Token]], start: int) -> Node:
    """``sum(λ_z)``, ``sum(λ_z, z >= 3)`` and ``prod(k, k = 1..5)``."""
    span = _range(parser, items[1:], items[0])
    return _summed(parser, operation, parser.read(items[0], span.names), span, parser.since(start))


def _range(parser: "Parser", conditions: list[list[Token]], body: Sequence[Token]) -> _Range:
    span = _indexed(parser.names, conditions[0] if conditions else [], body)
    for tokens in conditions:
        is_index = kinds(tokens[:1]) == ["word"] and _names_index(span, tokens[0].text)
        sign = kinds(tokens[1:2]) if is_index else None
        if sign == []:
            continue
        integers = _INTEGERS.fullmatch(_spelt(tokens[2:])) if sign == ["∈"] else None
        if integers:  # ℕ may start at 0 or at 1
            span.low = ONE if integers["positive"] else span.low
        elif sign == ["="] and span.low is None and len(ends := split(tokens[2:], "..")) <= 2:
            span.low, span.high, *_ = *map(parser.read_bound, ends), None
            span.lacks_top = span.high is None
        elif sign != ["="] and any(_names_index(span, word) for word in words_in(tokens)):
            span.tests.append(parser.read_test(tokens, span.names))
        else:
            raise _unknown_range(parser.last.place)
    return span


def _names_index(span: _Range, word: str) -> bool:
    return span.names.meaning(word).name == span.index


def _spelt(tokens: Sequence[Token]) -> str:
    return "".join(_spelt(token.inside) if token.inside else token.text for token in tokens)


def _indexed(names: Names, first: Sequence[Token], body: Sequence[Token]) -> _Range:
    """Find the index in the first condition of a range. Another letter may do the work of z."""
    is_between = len(first) > 3 and {first[1].kind, first[3].kind} <= _MIRRORED.keys()
    words = [token for token in first[2 if is_between else 0 :] if token.kind == "word"]
    index = names.variable(words[0].text) if words else INDEX
    if index == INDEX and names.vocabulary.has_sums:
        return _Range(INDEX, replace(names, index=INDEX))
    if names.vocabulary.is_name(index):
        cause = f"{words[0].text} has a meaning of its own, and cannot be an index."
        raise refusal(words[0].place, cause, "Give the index a new name, such as k.")
    rate = f"{key(FAMILY)}_{index}"
    is_rate = names.vocabulary.has_sums and not names.meaning(rate).kind
    if is_rate and any(rate in key(word) for word in words_in(body)):
        return _Range(INDEX, replace(names, index=index))
    return _Range(index, names.binding(index))


def _summed(parser: "Parser", operation: str, body: Node, span: _Range, place: Place) -> Node:
    """A sum over the rates, if its terms may hold them or its range is open, or else a series."""
    is_open = span.low is None or span.high is None
    may_hold_rates = operation == "+" and any(
        isinstance(part, Use) or (isinstance(part, Name | Local) and part.name == MEMBER)
        for part in walk(body)
    )
    if span.index != INDEX or not span.names.vocabulary.has_sums or not (is_open or may_hold_rates):
        return parser.within_limits(_series(parser, operation, body, span, place))
    if operation == "*":
        cause = "a product over all the rates cannot be read."
        raise refusal(place, cause, "Write its factors out.")
    if span.lacks_top and span.low != ONE:
        raise _unknown_range(place)
    index, tests = Name(INDEX, place), span.tests
    if span.low and span.low != ONE:
        tests = [parser.apply(">=", index, span.low), *tests]
    if span.high and span.high != _ENDLESS:
        tests = [*tests, parser.apply("<=", index, span.high)]
    return parser.within_limits(Sum(_only_where(parser, tests, body, ZERO), place))


def _series(parser: "Parser", operation: str, body: Node, span: _Range, place: Place) -> Node:
    low, high, tests = span.low, span.high, []
    for test in span.tests:
        is_several = isinstance(test, Apply) and test.operation == "and"
        for part in test.arguments if isinstance(test, Apply) and is_several else [test]:
            sign, end = _as_bound(part, span.index)
            if sign in (">", ">=") and low is None:
                low = end if sign == ">=" else parser.apply("+", end, ONE)
            elif sign in ("<", "<=") and high is None:
                high = end if sign == "<=" else parser.apply("-", end, ONE)
            else:
                tests.append(part)
    if low is None or (high is None and span.lacks_top):
        raise _unknown_range(place)
    body = _only_where(parser, tests, body, ZERO if operation == "+" else ONE)
    return Series(body, span.index, low, high or _ENDLESS, operation, place)


def _as_bound(test: Node, index: str) -> tuple[str, Node]:
    """The sign and the other side, if the test compares the index with something."""
    match test:
        case Apply(sign, (Name(name), end)) if name == index and index not in end.variables:
            return sign, end
        case Apply(sign, (end, Name(name))) if name == index and index not in end.variables:
            return _MIRRORED.get(sign, ""), end
    return "", test


def _only_where(parser: "Parser", tests: list[Node], body: Node, otherwise: Node) -> Node:
    return parser.apply("where", parser.joined("and", tests), body, otherwise) if tests else body


def _unknown_range(place: Place) -> ReadingError:
    return refusal(
        place,
        "the range of this sum or product cannot be read.",
        r"Write it like \sum_{k=0}^\infty. Over the rates, \sum_z and \sum_{z \ge 3} will do.",
    )
