"""Integrals, written with ∫ and a differential, or as calls."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from branchsim.notation.grammar.derivatives import ONE_LETTER, is_d
from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import INDEX, ONE, Apply, Integral, Name, Node, Root
from branchsim.notation.places import Place, ambiguous, refusal
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.tokens import Token, kinds, words_in

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

DIFFERENTIAL = "<differential>"
"""Stands in a tree for the dx of ``∫ dx/x``, until the integral has been read."""


def with_differentials(tokens: Sequence[Token]) -> list[Token]:
    """The tokens with each ∫ paired with its differential. The variable is the text of both.

    A differential after the integrand becomes a token of the kind ``end ∫``. One that comes first,
    or stands in a fraction, becomes a factor of the kind ``dx``.
    """
    waiting: list[tuple[list[Token], int]] = []  # each ∫, by its group and its position there

    def paired(group: Sequence[Token]) -> list[Token]:
        result: list[Token] = []
        for token in group:
            is_letter = token.kind == "word" and ONE_LETTER.fullmatch(key(token.text))
            if waiting and is_letter and result and is_d(result[-1]):
                home, at = waiting.pop()
                home[at] = replace(home[at], text=token.text)
                kind = "end ∫" if home is result else "dx"
                result[-1] = result[-1].of_kind(kind, token.text).reaching(token.place)
                continue
            if token.kind == "∫":
                waiting.append((result, len(result)))
            result.append(replace(token, inside=paired(token.inside)) if token.inside else token)
        return result

    whole = paired(tokens)
    for home, at in waiting:
        cause = "this integral does not say what it is taken over."
        raise refusal(home[at].place, cause, "End it with its differential, such as dx.")
    return whole


def integral_sign(parser: "Parser", sign: Token) -> Node:
    """What follows an ∫."""
    start, bounds = parser.at - 1, dict[str, Node]()
    while parser.token.kind in {"_", "^"} - set(bounds):
        script = parser.take().kind
        bounds[script] = parser.read_bound(parser.script())
    if len(bounds) < 2:
        cause = "an integral without both of its bounds cannot be checked."
        raise refusal(parser.since(start), cause, r"Give them, as in \int_0^1 or ∫_0^1.")
    variable = _variable(parser.names, sign)
    with parser.knowing(parser.names.binding(variable)):
        if parser.comes("end ∫"):  # ∫ dx f(x) and ∫ dx/x run to the end of the term
            parser.tokens[parser.at] = replace(parser.token, kind="dx")
        if _ends_in_differential(parser.rest, sign):
            body = parser.arithmetic()
            parser.expect("end ∫")
            _refuse_divisor_in(parser, sign, start)
        else:
            body = _without_differential(parser.term(), parser.since(start))
    return Integral(body, variable, bounds["_"], bounds["^"], parser.since(start))


def ranged_call(parser: "Parser", word: str, items: list[list[Token]], start: int) -> Node:
    """``integral(f, x, a, b)`` and ``root(f, x, a, b)``."""
    if len(items) != 4 or kinds(items[1]) != ["word"]:
        cause = f"{word} takes an expression, a variable and two bounds."
        raise refusal(parser.since(start), cause, f"Write it like {word}(1 - 2x, x, 0, 1).")
    variable = _variable(parser.names, items[1][0])
    body = parser.read(items[0], parser.names.binding(variable))
    low, high = map(parser.read_bound if word == "integral" else parser.read, items[2:])
    return (Integral if word == "integral" else Root)(
        body, variable, low, high, parser.since(start)
    )


def _variable(names: Names, token: Token) -> str:
    variable, vocabulary = names.variable(token.text), names.vocabulary
    if variable in vocabulary.measured:
        raise refusal(
            token.place,
            f"an integral over the measured {vocabulary.symbol(variable)} cannot be checked.",
            "Integrate over F_c, with a derivative as a factor.",
        )
    is_fixed = variable != INDEX and vocabulary.is_name(variable)
    if is_fixed and not names.is_option and not vocabulary.is_variable(variable):
        raise refusal(
            token.place,
            f"{vocabulary.symbol(variable)} is a parameter, which cannot be integrated over.",
            "Give the variable of the integral a new name, such as x.",
        )
    return variable


def _ends_in_differential(rest: Sequence[Token], sign: Token) -> bool:
    """Whether the first differential in the sign's variable is still to come, at this depth."""
    for token in rest:
        if token.kind == "end ∫" and token.text == sign.text:
            return True
        if _holds_differential(token, sign.text):
            return False
    return False


def _holds_differential(token: Token, variable: str) -> bool:
    is_it = token.kind == "dx" and token.text == variable
    return is_it or any(_holds_differential(part, variable) for part in token.inside)


def _refuse_divisor_in(parser: "Parser", sign: Token, start: int) -> None:
    """Refuse ``∫ F dF/(1 + F)``, where the divisor may be inside the integral."""
    divisor = parser.rest[1 : 3 if parser.comes("/", "word", "(") else 2]
    words = set(map(key, words_in(divisor)))
    is_integral = "integral" in words or any("∫" in kinds(token.inside) for token in divisor)
    if parser.comes("/") and key(sign.text) in words and not is_integral:
        place = parser.since(start).to(divisor[-1].place)
        raise ambiguous(place, "an integral with a divisor inside it", "one that is divided")


def _without_differential(body: Node, place: Place) -> Node:
    marker = Name(DIFFERENTIAL)
    match body:
        case Name(name) if name == DIFFERENTIAL:
            return ONE
        case Apply("*", (first, second)) if marker in (first, second):
            return second if first == marker else first
        case Apply("*" | "/" | "neg" as sign, (first, *rest)) if DIFFERENTIAL in first.variables:
            return Apply(sign, (_without_differential(first, place), *rest))
        case Apply("*", (first, second)):
            return Apply("*", (first, _without_differential(second, place)))
    cause = "the differential of this integral is not a factor of all of it."
    raise refusal(place, cause, "Put it last, after the whole integrand.")
