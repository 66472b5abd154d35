"""Integrals, written with ∫ and a differential, or as calls."""

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING

from branchsim.notation.nodes import (
    INDEX,
    Apply,
    Integral,
    Name,
    Node,
    Number,
)
from branchsim.notation.places import Place, refusal
from branchsim.notation.syntax.spelling import LETTER, key
from branchsim.notation.syntax.tokens import Token

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

# Stands in a tree for the dx of ∫ dx/x, until the integral has been read.
DIFFERENTIAL = "<differential>"
_ONE_LETTER = re.compile(rf"{LETTER}[\u0300-\u036f]?(?:_.+|[0-9])?'*")
_INFINITY = ("∞", "inf", "oo", "infinity")


def find_differentials(parser: "Parser") -> None:
    """Pair each ∫ with its dx, and note the variable as the text of both."""
    tokens, waiting, at = parser.tokens, [], 0
    while at < len(tokens):
        token = tokens[at]
        if token.kind == "∫":
            waiting.append(at)
        elif waiting and token.kind == "word" and (found := _differential(parser, at)):
            before, variable, used = found
            sign = waiting.pop()
            tokens[sign] = replace(tokens[sign], text=variable)
            kind = "differential" if token.depth == tokens[sign].depth else "inner differential"
            place = token.place.to(tokens[at + used - 1].place)
            factor = [replace(token, text=before)] if before else []
            tokens[at : at + used] = [*factor, Token(kind, variable, place, token.depth)]
        at += 1
    if waiting:
        cause = "this integral does not say what it is taken over."
        raise refusal(tokens[waiting[-1]].place, cause, "End it with its differential, such as dx.")


def _differential(parser: "Parser", at: int) -> tuple[str, str, int] | None:
    """What is glued before the d, the variable, and how many tokens they take."""
    word, following = parser.tokens[at].text, parser.tokens[at + 1]
    if parser.names.firm_meaning(word) and word != "d":
        return None
    if word == "d" and following.kind == "word" and _ONE_LETTER.fullmatch(key(following.text)):
        is_glued = following.place.start == parser.tokens[at].place.end
        return ("", following.text, 2) if is_glued or not parser.names.firm_meaning("d") else None
    for cut in re.finditer("d", word[:30]):
        before, variable = word[: cut.start()], word[cut.end() :]
        known = not before or before == variable or parser.names.readings(before)
        if known and _ONE_LETTER.fullmatch(key(variable)):
            return before, variable, 1
    return None


def integral_sign(parser: "Parser") -> Node:
    start = parser.at
    sign = parser.take()
    bounds: dict[str, Node] = {}
    while parser.token.kind in {"_", "^"} - set(bounds):
        script = parser.take().kind
        bounds[script] = bound(parser)
    if len(bounds) < 2:
        cause = "an integral without both of its bounds cannot be checked."
        raise refusal(parser.since(start), cause, r"Give them, as in \int_0^1 or ∫_0^1.")
    variable = _bind(parser, sign)
    if parser.token.kind == "differential":
        # ∫ dx f(x) and ∫ dx/x run to the end of the term.
        closes_outer = parser.ahead().kind == "differential"
        parser.tokens[parser.at] = replace(parser.token, kind="inner differential")
        body = parser.atom() if closes_outer else parser.term()
    elif _ends_in_differential(parser, sign):
        body = parser.arithmetic()
        parser.expect("differential")
        _no_divisor_in(parser, sign, start)
    else:
        body = parser.term()
    if DIFFERENTIAL in body.variables:
        body = _without_differential(body, parser.since(start))
    parser.names.bound.pop()
    return Integral(body, variable, bounds["_"], bounds["^"], parser.since(start))


def integral_call(parser: "Parser") -> Node:
    start = parser.at - 1
    commas = parser.outermost(parser.at, ",") if parser.token.kind == "(" else []
    if (
        len(commas) != 3
        or commas[1] != commas[0] + 2
        or parser.tokens[commas[0] + 1].kind != "word"
    ):
        cause = "integral takes an expression, a variable and two bounds."
        raise refusal(parser.last.place, cause, "Write it like integral(1/ell(x), x, 0, 1).")
    variable = _bind(parser, parser.tokens[commas[0] + 1])
    parser.take()
    body = parser.expression()
    parser.names.bound.pop()
    for kind in (",", "word", ","):
        parser.expect(kind)
    low = infinity(parser) or parser.expression()
    parser.expect(",")
    high = infinity(parser) or parser.expression()
    parser.expect(")")
    return Integral(body, variable, low, high, parser.since(start))


def _bind(parser: "Parser", token: Token) -> str:
    names = parser.names
    variable = names.variable(token)
    vocabulary = names.vocabulary
    if variable in vocabulary.measured:
        raise refusal(
            token.place,
            f"an integral over the measured {vocabulary.symbol(variable)} cannot be checked.",
            "Integrate over F_c, with a derivative as a factor.",
        )
    is_fixed = variable != INDEX and vocabulary.canonical(key(token.text))
    if is_fixed and not names.alone and not vocabulary.is_variable(variable):
        raise refusal(
            token.place,
            f"{vocabulary.symbol(variable)} is a parameter, which cannot be integrated over.",
            "Give the variable of the integral a new name, such as x.",
        )
    names.bound.append(variable)
    return variable


def infinity(parser: "Parser") -> Node | None:
    signed = parser.token.kind in ("-", "+")
    token = parser.ahead(signed)
    if token.kind != "∞" and (token.text not in _INFINITY or parser.names.meaning(token.text)):
        return None
    value = -math.inf if parser.token.kind == "-" else math.inf
    parser.at += 1 + signed
    return Number(value)


def bound(parser: "Parser") -> Node:
    start = parser.at
    if parser.accept("{") and (endless := infinity(parser)):
        parser.expect("}")
        return endless
    parser.at = start
    parser.no_loose_digits()
    return infinity(parser) or parser.single()


def _ends_in_differential(parser: "Parser", sign: Token) -> bool:
    inner = 0
    for token in parser.tokens[parser.at :]:
        inner += token.kind == "∫"
        if token.kind.endswith("differential") and (inner := inner - 1) < 0:
            return token.kind == "differential"
    return False


def _no_divisor_in(parser: "Parser", sign: Token, start: int) -> None:
    """Refuse ``∫ F dF/(1 + F)``, where the divisor may be inside the integral."""
    if parser.token.kind != "/" or parser.ahead().kind in ("∫", "end"):
        return
    first = parser.at + 1 + (parser.ahead().kind == "word" and parser.ahead(2).kind == "(")
    divisor = parser.tokens[parser.at + 1 : parser.closer(first) + 1]
    words = {key(token.text) for token in divisor if token.kind == "word"}
    if key(sign.text) in words and not any(t.kind == "∫" or t.text == "integral" for t in divisor):
        raise refusal(
            parser.since(start).to(divisor[-1].place),
            "this is ambiguous: the divisor can be read as inside the integral or outside it.",
            "Put the differential last, or brackets around the integral.",
        )


def _without_differential(body: Node, place: Place) -> Node:
    match body:
        case Name():
            return Number(1)
        case Apply("*", factors) if Name(DIFFERENTIAL) in factors:
            return factors[factors[0] == Name(DIFFERENTIAL)]
        case Apply("*" | "/" | "neg" as sign, (first, *rest)) if DIFFERENTIAL in first.variables:
            return Apply(sign, (_without_differential(first, place), *rest))
        case Apply("*", (first, second)):
            return Apply("*", (first, _without_differential(second, place)))
    cause = "the differential of this integral is not a factor of all of it."
    raise refusal(place, cause, "Put it last, after the whole integrand.")
