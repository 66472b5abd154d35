"""Limits, and values at a point."""

from itertools import chain
from typing import TYPE_CHECKING

from branchsim.notation.grammar.integrals import bound, infinity
from branchsim.notation.meaning.ties import tied_to
from branchsim.notation.nodes import At, Limit, Name, Node, Use, walk
from branchsim.notation.places import refusal
from branchsim.notation.syntax.symbols import CLOSERS, SIZED
from branchsim.notation.syntax.tokens import Token

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

_SIDES = {"+": 1, "-": -1}
_ARROWS = ("→", "⇒")


def limit_sign(parser: "Parser") -> Node:
    start = parser.at
    parser.take()
    parser.accept("_")
    if parser.token.kind not in ("{", "(") or not parser.comes(parser.token.kind, "word"):
        cause = "this limit does not say what tends to what."
        raise refusal(parser.since(start), cause, r"Write it like \lim_{α \to 1}.")
    end = parser.closer(parser.at)
    parser.take()
    token, point, side = _approach(parser, end, _ARROWS)
    variable = _bind(parser, token)
    body = parser.term()
    _no_more_terms(parser, variable, start)
    _unbind(parser, variable)
    return parser.within_limits(Limit(body, variable, point, side, parser.since(start)))


def limit_call(parser: "Parser") -> Node:
    """``limit(f, x, 0)`` or ``limit(f, x → 0+)``."""
    start = parser.at - 1
    commas = parser.outermost(parser.at, ",") if parser.token.kind == "(" else []
    if not commas or parser.tokens[commas[0] + 1].kind != "word":
        cause = "limit takes an expression, a variable and a point."
        raise refusal(parser.last.place, cause, "Write it like limit(sin(x)/x, x, 0).")
    variable = _bind(parser, parser.tokens[commas[0] + 1])
    opener = parser.at
    parser.take()
    body = parser.expression()
    _unbind(parser, variable)
    parser.expect(",")
    _, point, side = _approach(parser, parser.closer(opener), (",", *_ARROWS))
    return parser.within_limits(Limit(body, variable, point, side, parser.since(start)))


def _approach(parser: "Parser", end: int, arrows: tuple[str, ...]) -> tuple[Token, Node, int]:
    """The variable, the point and the side of ``x → 0^+``, up to the bracket at ``end``."""
    side, closer = 0, parser.tokens[end].kind
    for sign, direction in _SIDES.items():
        for form in ["^", "{", sign, "}"], ["^", sign], [sign]:
            if not side and [t.kind for t in parser.tokens[end - len(form) : end]] == form:
                del parser.tokens[end - len(form) : end]
                side = direction
    token = parser.expect("word")
    if not parser.accept(*arrows):
        raise parser.unexpected(wanted="→")
    point = infinity(parser) or parser.arithmetic()
    parser.expect(closer)
    return token, point, side


def _bind(parser: "Parser", token: Token) -> str:
    """The variable's name. A parameter stays one for the parser, so that α(F) is no product."""
    names, variable = parser.names, parser.names.variable(token)
    if variable in names.vocabulary.measured:
        raise refusal(
            token.place,
            f"{names.vocabulary.symbol(variable)} is measured, and cannot be given a value.",
            "Give the value of F_c, or of a parameter.",
        )
    if not names.vocabulary.canonical(variable):
        names.bound.append(variable)
    return variable


def _unbind(parser: "Parser", variable: str) -> None:
    if not parser.names.vocabulary.canonical(variable):
        parser.names.bound.pop()


def _no_more_terms(parser: "Parser", variable: str, start: int) -> None:
    """Refuse ``lim 1 - α``, whose second term may be under the limit or not."""
    if parser.token.kind not in _SIDES:
        return
    for token in parser.tokens[parser.at :]:
        if token.depth < parser.token.depth or token.kind == "lim":
            return
        if token.kind not in ("word", "by"):
            continue
        for word in [token.text, *chain(*parser.names.readings(token.text))]:
            kind, name = parser.names.meaning(word) or ("", "")
            if kind in ("defined", "measured", "variable", "mean") or tied_to(name, variable):
                raise refusal(
                    parser.since(start).to(token.place),
                    "this is ambiguous: the limit may be of the first term or of the whole sum.",
                    "Put brackets around the limit, or around all that it is of.",
                )


def bind_points(parser: "Parser") -> None:
    """Let a new name be used before the ``|_{x = 1}`` that gives it its value."""
    for at, token in enumerate(parser.tokens):
        if token.kind in ("at", "]"):
            kinds = [later.kind for later in parser.tokens[at + 1 : at + 5]]
            if kinds == ["_", "{", "word", "="] and not parser.names.meaning(
                parser.tokens[at + 3].text
            ):
                parser.names.bound.append(parser.names.variable(parser.tokens[at + 3]))


def at_point(parser: "Parser", factor: Node, before: Node | None, start: int) -> Node:
    """The factor, at the point of any bar that follows. ``before`` are the term's other factors."""
    if not parser.accept("at") and not (parser.last.kind == "]" and parser.comes("_", "{")):
        return factor
    has_clear_reach = parser.last.kind == "]" or parser.last.text == SIZED
    others = None if has_clear_reach else before
    parser.expect("_")
    if parser.token.kind not in ("{", "(") or not parser.comes(parser.token.kind, "word", "="):
        cause = "this bar does not say which variable has which value."
        raise refusal(parser.tokens[parser.at - 2].place, cause, "Write it like s_n|_{F_c = 1}.")
    points = _points(parser)
    if others is not None and any(_may_vary(parser, others, name) for name in points):
        raise refusal(
            parser.since(start),
            "this is ambiguous: the point may be for the last factor or for the whole product.",
            "Put brackets around the part that is meant, and its bar inside any others.",
        )
    value = _at(parser, factor, points, start)
    if len(points) > 1 or not parser.accept("^"):
        return value
    (variable,) = points
    if parser.comes("{", "word", "=") and parser.names.variable(parser.ahead()) == variable:
        upper = _points(parser)
    else:
        upper = {variable: bound(parser)}
    return parser.apply("-", _at(parser, factor, upper, start), value)


def at_arguments(parser: "Parser", value: Node, start: int) -> Node:
    """``s_n(F_c = 1)``, and ``ψ_n(F; F_c = 1)``."""
    return _at(parser, value, _points(parser), start)


def _points(parser: "Parser") -> dict[str, Node]:
    closer = CLOSERS[parser.take().kind]
    points: dict[str, Node] = {}
    while True:
        token = parser.expect("word")
        if not parser.names.meaning(token.text):
            raise parser.names.unknown(token)
        variable = _bind(parser, token)
        _unbind(parser, variable)
        is_itself = parser.names.vocabulary.is_variable(variable) and parser.token.kind != "="
        if not is_itself:
            parser.expect("=")
            if variable in points:
                raise refusal(token.place, f"{token.text} is given twice.", "Give it one value.")
            points[variable] = parser.arithmetic()
        if not parser.accept(",", ";"):
            parser.expect(closer)
            return points


def _at(parser: "Parser", body: Node, points: dict[str, Node], start: int) -> Node:
    for variable, point in points.items():
        if any(other != variable and other in point.variables for other in points):
            cause = "this is ambiguous: one of these values is given in terms of another."
            raise refusal(parser.since(start), cause, "Write each value out.")
        body = parser.within_limits(At(body, variable, point, parser.since(start)))
    return body


def _may_vary(parser: "Parser", node: Node, variable: str) -> bool:
    if isinstance(node, At) and node.variable == variable:
        return False
    return parser.names.vocabulary.is_measured(node) or any(
        isinstance(part, Use) or (isinstance(part, Name) and tied_to(part.name, variable))
        for part in walk(node)
    )
