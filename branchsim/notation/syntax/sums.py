"""Sums over z, and their ranges."""

import math
import re
from typing import TYPE_CHECKING

from branchsim.notation.nodes import (
    INDEX,
    Name,
    Node,
    Number,
    Sum,
)
from branchsim.notation.places import ReadingError, refusal
from branchsim.notation.syntax.integrals import bound, infinity
from branchsim.notation.syntax.symbols import CLOSERS

if TYPE_CHECKING:
    from branchsim.notation.syntax.parser import Parser

_ALL_INTEGERS = re.compile(r"[ZN](?:\^\+|\^\*|_\{\+\}|_\{>0\})?")


def sum_sign(parser: "Parser") -> Node:
    start = parser.at
    parser.take()
    if not parser.names.vocabulary.has_sums:
        raise refusal(
            parser.last.place, "there is nothing to sum over here.", "Write the terms out."
        )
    tests: list[Node] = []
    scripts = {"_", "^"}
    while parser.token.kind in scripts:
        scripts.remove(script := parser.take().kind)
        tests += _range(parser) if script == "_" else _up_to(parser, bound(parser))
    return _sum(parser, parser.term(), tests, start)


def sum_call(parser: "Parser") -> Node:
    start = parser.at - 1
    parser.expect("(")
    body = parser.expression()
    tests: list[Node] = []
    if parser.accept(",", "for"):
        tests = _conditions(parser, ")")
    parser.expect(")")
    return _sum(parser, body, tests, start)


def _sum(parser: "Parser", body: Node, tests: list[Node], start: int) -> Node:
    if tests:
        test = tests[0] if len(tests) == 1 else parser.apply("and", *tests)
        body = parser.apply("where", test, body, Number(0))
    return Sum(body, parser.since(start))


def _range(parser: "Parser") -> list[Node]:
    if parser.token.kind == "word" and parser.token.text.startswith(INDEX):
        if rest := parser.token.text[len(INDEX) :]:
            parser.split([INDEX, rest])
        parser.take()
        return []
    if not (opener := parser.accept("{", "(")):
        raise _unknown_range(parser)
    closer = "}" if opener.kind == "{" else ")"
    tests = _conditions(parser, closer)
    parser.expect(closer)
    return tests


def _conditions(parser: "Parser", closer: str) -> list[Node]:
    tests = _condition(parser, closer)
    while parser.accept(","):
        tests += _condition(parser, closer)
    if parser.token.kind != closer:
        raise _unknown_range(parser)
    return tests


def _condition(parser: "Parser", closer: str) -> list[Node]:
    index, sign = Name(INDEX, parser.token.place), parser.ahead().kind
    if parser.token.text == INDEX and sign in (closer, ","):
        parser.take()
        return []
    if parser.token.text == INDEX and sign == "∈":
        parser.at += 2
        return _members(parser, index)
    if parser.token.text == INDEX and sign == "=":
        parser.at += 2
        low = parser.arithmetic()
        if parser.accept(".."):
            high = infinity(parser) or parser.arithmetic()
            return [*_from(parser, low), *_up_to(parser, high)]
        # With no upper bound, z = 3 could be one term or the first of many.
        opener = next(t for t in reversed(range(parser.at)) if parser.tokens[t].kind in ("Σ", "^"))
        has_top = parser.ahead().kind == "^" or parser.tokens[opener].kind == "^"
        if has_top or low == Number(1) or parser.token.kind == ",":
            return _from(parser, low)
        raise _unknown_range(parser)
    if not any(token.text == INDEX for token in parser.tokens[parser.at : parser.at + 3]):
        raise _unknown_range(parser)
    return [parser.condition()]


def _members(parser: "Parser", index: Node) -> list[Node]:
    tests: list[Node] = []
    if parser.token.kind in (r"\{", "{"):
        tests.append(_one_of(parser, index))
    elif parser.token.kind == "word" and _ALL_INTEGERS.fullmatch(parser.token.text):
        parser.take()
        if parser.accept("^"):
            braces = parser.accept("{")
            parser.expect("+")
            if braces:
                parser.expect("}")
    else:
        raise _unknown_range(parser)
    if parser.accept("∖", "-"):
        tests.append(parser.apply("not", _one_of(parser, index)))
    return tests


def _one_of(parser: "Parser", index: Node) -> Node:
    closer = CLOSERS[(parser.accept("{") or parser.expect(r"\{")).kind]
    tests = [parser.apply("==", index, Number(parser.expect("number").value))]
    while parser.accept(","):
        tests.append(parser.apply("==", index, Number(parser.expect("number").value)))
    parser.expect(closer)
    return tests[0] if len(tests) == 1 else parser.apply("or", *tests)


def _from(parser: "Parser", low: Node) -> list[Node]:
    return [] if low == Number(1) else [parser.apply(">=", Name(INDEX, parser.last.place), low)]


def _up_to(parser: "Parser", high: Node) -> list[Node]:
    index = Name(INDEX, parser.last.place)
    return [] if high == Number(math.inf) else [parser.apply("<=", index, high)]


def _unknown_range(parser: "Parser") -> ReadingError:
    return refusal(
        parser.token.place,
        "the range of this sum cannot be read.",
        rf"Sums run over {INDEX}. Write \sum_z, \sum_{{z \ge 3}} or \sum_{{z=3}}^\infty.",
    )
