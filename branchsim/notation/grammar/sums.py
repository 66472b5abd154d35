"""Sums and products, and their ranges."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from branchsim.notation.grammar.integrals import bound, infinity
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
    rewrite,
    substituted,
    walk,
)
from branchsim.notation.places import Place, ReadingError, refusal
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.symbols import CLOSERS
from branchsim.notation.syntax.tokens import Token

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

_ALL_INTEGERS = re.compile(r"[ZN](?:\^\+|\^\*|_\{\+\}|_\{>0\})?")
_ENDLESS = Number(math.inf)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass
class _Range:
    index: str
    low: Node | None = None
    high: Node | None = None
    needs_top: bool = False
    tests: list[Node] = field(default_factory=list)


def sum_sign(parser: "Parser") -> Node:
    start = parser.at
    operation = "+" if parser.take().kind == "Σ" else "*"
    high = bound(parser) if parser.accept("^") else None
    has_range = parser.accept("_")
    span = _opened(parser, parser.at + (parser.token.kind in ("{", "(")) if has_range else None)
    span.high = high
    if has_range:
        _subscript(parser, span)
    if high is None and parser.accept("^"):
        span.high = bound(parser)
    _name_members(parser, span.index)
    return _closed(parser, operation, parser.term(), span, start)


def sum_call(parser: "Parser") -> Node:
    start = parser.at - 1
    operation = "+" if key(parser.last.text) == "sum" else "*"
    if parser.token.kind != "(":
        raise parser.unexpected(wanted="(")
    ends = sorted(parser.outermost(parser.at, ",") + parser.outermost(parser.at, "for"))
    span = _opened(parser, ends[0] + 1 if ends else None)
    parser.take()
    _name_members(parser, span.index)
    body = parser.expression()
    has_range = parser.accept(",", "for")
    if has_range and len(ends) == 3 and parser.comes("word", ",") and not _is_test_next(parser, 2):
        parser.at += 2
        span.low = infinity(parser) or parser.arithmetic()
        parser.expect(",")
        span.high = infinity(parser) or parser.arithmetic()
    elif has_range:
        _conditions(parser, span, ")")
    parser.expect(")")
    return _closed(parser, operation, body, span, start)


def _is_test_next(parser: "Parser", steps: int) -> bool:
    return parser.ahead(steps + 1).kind in (*_MIRRORED, "!=", "==", "=", "∈")


def _opened(parser: "Parser", at: int | None) -> _Range:
    """Find the index in the range that starts at this position, and bind it."""
    names = parser.names
    token = _index_among(parser.tokens[at : at + 4]) if at is not None else None
    is_glued = token and at == parser.at and token.text.startswith(INDEX)  # as in Σ_zλ_z
    index = names.variable(token) if token and not is_glued else INDEX
    if token and index != INDEX and names.vocabulary.canonical(index):
        cause = f"{token.text} has a meaning of its own, and cannot be an index."
        raise refusal(token.place, cause, "Give the index a new name, such as k.")
    is_parameter = names.vocabulary.canonical(index)
    names.bound.append("" if is_parameter else index)
    return _Range(index)


def _index_among(first: list[Token]) -> Token | None:
    kinds = [token.kind for token in first] + [""] * 4
    words = [token for token in first[:3] if token.kind == "word"]
    if kinds[0] == "word" and kinds[1] not in (*_MIRRORED, "!=", "==", "+", "-", "*", "/", "^"):
        return first[0]
    if usual := [token for token in words if token.text == INDEX]:
        return usual[0]
    if kinds[2] == "word" and {kinds[1], kinds[3]} <= _MIRRORED.keys():
        return first[2]
    return words[0] if words else None


def _name_members(parser: "Parser", index: str) -> None:
    """In a sum over k, let λ_k be a rate."""
    member = f"{key(FAMILY)}_{index}"
    if parser.names.vocabulary.has_sums and index != INDEX and not parser.names.meaning(member):
        parser.names.members = {**parser.names.members, member: f"{FAMILY}_{index}"}


def _closed(parser: "Parser", operation: str, body: Node, span: _Range, start: int) -> Node:
    names = parser.names
    names.bound.pop()
    member = names.members.get(f"{key(FAMILY)}_{span.index}")
    names.members = {word: name for word, name in names.members.items() if name != member}
    if member and _mentions(body, member):
        return _over_rates(parser, operation, _renamed(parser, body, span, start), span, start)
    if span.index == INDEX and names.vocabulary.has_sums:
        may_hold_rates = _mentions(body, MEMBER) or any(isinstance(n, Use) for n in walk(body))
        if (may_hold_rates and operation == "+") or span.low is None or span.high is None:
            return _over_rates(parser, operation, body, span, start)
    return _series(parser, operation, body, span, start)


def _mentions(node: Node, name: str) -> bool:
    return any(isinstance(part, Name | Local) and part.name == name for part in walk(node))


def _renamed(parser: "Parser", body: Node, span: _Range, start: int) -> Node:
    """The body of a sum over rates, with the usual index in the place of its own."""
    member = f"{FAMILY}_{span.index}"
    own = span.index, member
    inner = [part for part in walk(body) if isinstance(part, Sum)]
    if body.variables & {INDEX, MEMBER} or any(_mentions(n, name) for n in inner for name in own):
        raise refusal(
            parser.since(start),
            "one sum over the rates cannot use the index of another.",
            "Write the double sum as a product of two sums.",
        )

    def change(part: Node) -> Node:
        is_member = isinstance(part, Name | Local) and part.name == member
        return replace(part, name=MEMBER) if is_member else part  # type: ignore[type-var]

    span.tests = [substituted(test, span.index, Name(INDEX)) for test in span.tests]
    return substituted(rewrite(body, change), span.index, Name(INDEX))


def _over_rates(parser: "Parser", operation: str, body: Node, span: _Range, start: int) -> Node:
    if operation == "*":
        cause = "a product over all the rates cannot be read."
        raise refusal(parser.since(start), cause, "Write its factors out.")
    index, tests = Name(INDEX, parser.last.place), list(span.tests)
    if span.low not in (None, ONE):
        tests.insert(0, parser.apply(">=", index, span.low or ONE))
    if span.high not in (None, _ENDLESS):
        tests.append(parser.apply("<=", index, span.high or ONE))
    return parser.within_limits(Sum(_only_where(parser, tests, body, ZERO), parser.since(start)))


def _series(parser: "Parser", operation: str, body: Node, span: _Range, start: int) -> Node:
    low, high, tests = span.low, span.high, []
    for test in span.tests:
        for part in (
            test.arguments if isinstance(test, Apply) and test.operation == "and" else [test]
        ):
            sign, end = _as_bound(part, span.index)
            if sign in (">", ">=") and low is None:
                low = end if sign == ">=" else parser.apply("+", end, ONE)
            elif sign in ("<", "<=") and high is None:
                high = end if sign == "<=" else parser.apply("-", end, ONE)
            else:
                tests.append(part)
    if low is None or (high is None and span.needs_top):
        raise _unknown_range(parser, parser.since(start))
    body = _only_where(parser, tests, body, ZERO if operation == "+" else ONE)
    series = Series(body, span.index, low, high or _ENDLESS, operation, parser.since(start))
    return parser.within_limits(series)


def _as_bound(test: Node, index: str) -> tuple[str, Node]:
    """The sign and the other side, if the test compares the index with something."""
    match test:
        case Apply(sign, (Name(name), end)) if name == index and index not in end.variables:
            return sign, end
        case Apply(sign, (end, Name(name))) if name == index and index not in end.variables:
            return _MIRRORED.get(sign, ""), end
    return "", test


def _only_where(parser: "Parser", tests: list[Node], body: Node, otherwise: Node) -> Node:
    if not tests:
        return body
    test = tests[0] if len(tests) == 1 else parser.apply("and", *tests)
    return parser.apply("where", test, body, otherwise)


def _subscript(parser: "Parser", span: _Range) -> None:
    if parser.token.kind == "word":
        if span.index == INDEX and (rest := parser.token.text[len(INDEX) :]):
            parser.split([INDEX, rest])
        parser.take()
    elif opener := parser.accept("{", "("):
        _conditions(parser, span, CLOSERS[opener.kind])
        parser.take()
    else:
        raise _unknown_range(parser)


def _conditions(parser: "Parser", span: _Range, closer: str) -> None:
    _condition(parser, span, closer)
    while parser.accept(","):
        _condition(parser, span, closer)
    if parser.token.kind != closer:
        raise _unknown_range(parser)


def _condition(parser: "Parser", span: _Range, closer: str) -> None:
    is_index = [
        token.kind == "word" and parser.names.variable(token) == span.index
        for token in parser.tokens[parser.at : parser.at + 3]
    ]
    sign = parser.ahead().kind if is_index[0] else ""
    if sign in (closer, ","):
        parser.take()
    elif sign == "∈":
        parser.at += 2
        _members(parser, span)
    elif sign == "=" and span.low is None:
        parser.at += 2
        span.low = infinity(parser) or parser.arithmetic()
        if span.high is None and parser.accept(".."):
            span.high = infinity(parser) or parser.arithmetic()
        # With no upper bound, z = 3 could be one term or the first of many.
        span.needs_top = True
        has_top = span.high is not None or parser.ahead().kind == "^"
        if not has_top and span.low != ONE and parser.token.kind != ",":
            raise _unknown_range(parser)
    elif any(is_index) and sign != "=":
        span.tests.append(parser.condition())
    else:
        raise _unknown_range(parser)


def _members(parser: "Parser", span: _Range) -> None:
    index = Name(span.index, parser.last.place)
    if parser.token.kind in (r"\{", "{"):
        span.tests.append(_one_of(parser, index))
    elif parser.token.kind == "word" and _ALL_INTEGERS.fullmatch(parser.token.text):
        is_positive = len(parser.take().text) > 1
        if parser.accept("^"):
            braces = parser.accept("{")
            is_positive = bool(parser.expect("+"))
            if braces:
                parser.expect("}")
        if is_positive and span.index != INDEX:  # ℕ may start at 0 or at 1
            span.low = ONE
    else:
        raise _unknown_range(parser)
    if parser.accept("∖", "-"):
        span.tests.append(parser.apply("not", _one_of(parser, index)))


def _one_of(parser: "Parser", index: Node) -> Node:
    closer = CLOSERS[(parser.accept("{") or parser.expect(r"\{")).kind]
    tests = [parser.apply("==", index, Number(parser.expect("number").value))]
    while parser.accept(","):
        tests.append(parser.apply("==", index, Number(parser.expect("number").value)))
    parser.expect(closer)
    return tests[0] if len(tests) == 1 else parser.apply("or", *tests)


def _unknown_range(parser: "Parser", place: Place | None = None) -> ReadingError:
    return refusal(
        place or parser.token.place,
        "the range of this sum or product cannot be read.",
        r"Write it like \sum_{k=0}^\infty. Over the rates, \sum_z and \sum_{z \ge 3} will do.",
    )
