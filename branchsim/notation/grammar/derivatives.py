"""Derivatives and differentials.

Before parsing, each spelling of a derivative becomes one token of the kind ``derivative``. Inside
it are a group with the operand, which is empty if the operand follows, and then the variables. So
no integral takes the d of a derivative for its own.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from branchsim.notation import limits
from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import Derivative, Differential, Node, Use
from branchsim.notation.places import ambiguous, refusal
from branchsim.notation.syntax.spelling import LETTER, key
from branchsim.notation.syntax.symbols import UPRIGHT_D
from branchsim.notation.syntax.tokens import BRACKETS, Token, kinds

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

ONE_LETTER = re.compile(rf"{LETTER}[\u0300-\u036f]?(?:_.+|[0-9])?'*")
_IN_AN_OPERAND = {"word", "number", "^", "{", "⟨", "abs", "√", r"\sqrt", r"\frac", *BRACKETS}
_MAY_VARY = ("bound", "parameter", "measured", "variable")


class _Numerator(NamedTuple):
    """The ``d²f`` of ``d²f/dx²``."""

    sign: Token
    order: int
    operand: Sequence[Token]
    end: int


def is_d(token: Token) -> bool:
    return token.kind == "word" and token.text in ("d", UPRIGHT_D)


def marked(tokens: Sequence[Token], names: Names) -> list[Token]:
    """The tokens, at every depth, with each derivative as one token."""
    parted = [part for token in tokens for part in _parted(token, names)]
    result: list[Token] = []
    at = 0
    while at < len(parted):
        token, at = _derivative_at(parted, at, names) or (parted[at], at + 1)
        result.append(replace(token, inside=marked(token.inside, names)) if token.inside else token)
    return result


def _parted(token: Token, names: Names) -> list[Token]:
    """A word such as ``dx`` or ``xdx`` as its letters, unless it has a meaning as it stands."""
    if token.kind != "word" or "d" not in token.text[:-1]:
        return [token]
    if ways := names.readings(token.text):  # the author may have defined d
        return token.cut(ways[0]) if len(ways) == 1 and "d" in ways[0] else [token]
    for cut in re.finditer("d", token.text[:20]):
        before, after = token.text[: cut.start()], token.text[cut.end() :]
        if len(before) < 2 or names.readings(before):
            pieces = _differentials(after, names)
            if pieces:
                return token.cut([*filter(None, [before]), "d", *pieces])
    return [token]


def _differentials(word: str, names: Names) -> list[str]:
    """The ``x`` of ``dx``, or the ``x``, ``d`` and ``y`` of ``dxdy``."""
    if ONE_LETTER.fullmatch(key(word)) or names.meaning(word).kind:
        return [word]
    return [*word] if re.fullmatch("(?:.d)+.", word) else []


def _derivative_at(tokens: list[Token], at: int, names: Names) -> tuple[Token, int] | None:
    """The derivative that starts here, and where it ends."""
    first = tokens[at]
    if first.kind == r"\frac":
        above, below = (
            [part for token in half.inside for part in _parted(token, names)]
            for half in first.inside
        )
        top = _numerator(above, 0)
        if not top or top.end < len(above):
            return None
        variables, end = _denominator(below, 0, top.order)
        return (_token(first, top, variables), at + 1) if variables and end == len(below) else None
    if kinds(tokens[at : at + 2]) == ["∂", "_"] and tokens[at + 2 :]:
        variables = [*tokens[at + 2].inside] or [tokens[at + 2]]
        whole, top = first.reaching(tokens[at + 2].place), _Numerator(first, 1, (), at)
        return (_token(whole, top, variables), at + 3) if kinds(variables) == ["word"] else None
    is_inside_factor = at and tokens[at - 1].kind in ("/", "^")
    top = None if is_inside_factor else _numerator(tokens, at)
    if not top or kinds(tokens[top.end : top.end + 1]) != ["/"]:
        return None
    variables, end = _denominator(tokens, top.end + 1, top.order)
    if not variables or kinds(tokens[end : end + 1]) == ["^"]:
        return None
    return _token(first.reaching(tokens[end - 1].place), top, variables), end


def _token(whole: Token, top: _Numerator, variables: list[Token]) -> Token:
    operand = whole.of_kind("{", inside=top.operand)
    return whole.of_kind("derivative", "∂" if top.sign.kind == "∂" else "d", [operand, *variables])


def _is_sign(token: Token) -> bool:
    return is_d(token) or token.kind == "∂"


def _numerator(tokens: list[Token], at: int) -> _Numerator | None:
    if at >= len(tokens) or not _is_sign(tokens[at]):
        return None
    order, start = _order(tokens, at + 1)
    end = start
    while end < len(tokens) and tokens[end].kind in _IN_AN_OPERAND and not is_d(tokens[end]):
        end += 1
    return _Numerator(tokens[at], order, tokens[start:end], end) if order else None


def _denominator(tokens: list[Token], at: int, order: int) -> tuple[list[Token], int]:
    """The variables of ``dx^2`` or ``∂x ∂y``, if they are as many as the order, and their end."""
    variables: list[Token] = []
    while len(variables) < order and kinds(tokens[at + 1 : at + 2]) == ["word"]:
        if not _is_sign(tokens[at]):
            break
        times, end = _order(tokens, at + 2)
        variables += [tokens[at + 1]] * times
        at = end
    return (variables if len(variables) == order else []), at


def _order(tokens: list[Token], at: int) -> tuple[int, int]:
    """The power that stands here, and where it ends. It is 0 if it is no order of a derivative."""
    if kinds(tokens[at : at + 1]) != ["^"] or at + 1 == len(tokens):
        return 1, at
    power = tokens[at + 1].inside or [tokens[at + 1]]
    is_order = kinds(power) == ["number"] and power[0].value in range(100)
    return (int(power[0].value) if is_order else 0), at + 2


def derivative(parser: "Parser", token: Token) -> Node:
    start, (operand, *variables) = parser.at - 1, token.inside
    reader = parser.inner(operand.inside) if operand.inside else parser
    body = reader.factor()
    if reader.token.kind in ("*", "/") or reader.starts_factor(after=body):
        raise refusal(
            parser.since(start).to(parser.last.place if operand.inside else parser.token.place),
            "this is ambiguous: the derivative may be of the first factor or of the whole product.",
            "Put brackets around what is differentiated, and other factors before the derivative.",
        )
    if operand.inside:
        reader.finished(body)
        if parser.at_bare_symbol():
            place = token.place.to(parser.token.place)
            raise ambiguous(place, "a product", "the derivative at a point")
    return _taken(parser, body, variables, token.text == "∂", start)


def diff_call(parser: "Parser", items: list[list[Token]], start: int) -> Node:
    """``diff(f, x)``, ``diff(f, x, 2)`` and ``diff(f, x, y)``."""
    variables: list[Token] = []
    for item in items[1:] or [[]]:
        if kinds(item) == ["word"]:
            variables += item
        elif kinds(item) == ["number"] and variables and item[0].value in range(1, 100):
            variables += variables[-1:] * (int(item[0].value) - 1)
        else:
            cause = "diff takes an expression, a variable, and perhaps an order."
            raise refusal(parser.since(start), cause, "Write it like diff(s_n, F_c).")
    return _taken(parser, parser.read(items[0]), variables, True, start)


def _taken(
    parser: "Parser", body: Node, variables: Sequence[Token], partial: bool, start: int
) -> Node:
    place = parser.since(start)
    if len(variables) > limits.DERIVATIVE_ORDER:
        cause = f"the order of this derivative is past the limit of {limits.DERIVATIVE_ORDER}."
        raise refusal(place, cause, "Work some of it out by hand.")
    for token in variables:
        kind, name = parser.names.meaning(token.text)
        if not kind:
            raise parser.names.unknown(token)
        if kind in _MAY_VARY:
            body = parser.within_limits(Derivative(body, name, partial, place))
        elif kind == "defined" and not parser.names.defined[name] and not partial:
            below = Differential(Use(name, (), token.place), place)
            body = parser.apply("/", Differential(body, place), below)
        else:
            cause = f"{token.text} is not something that a derivative can be taken in."
            raise refusal(token.place, cause, "Take it in F_c, or in a parameter.")
    return body


def at_differential(parser: "Parser") -> bool:
    """Whether a d comes next that is not the variable of a tree, as it is in ``d n``."""
    if not parser.names.is_differential_sign(parser.token.text):
        return False
    following = parser.tokens[parser.at + 1]
    if following.kind == "word":
        return parser.names.meaning(following.text).kind != "variable"
    return following.kind in ("(", "[", "⟨")


def differential(parser: "Parser") -> Node:
    start = parser.at
    parser.take()
    body = parser.atom()
    if parser.comes("^"):
        typed = parser.typed(start + 1)
        raise ambiguous(parser.since(start), f"(d{typed})^…", f"d({typed}^…)")
    return parser.within_limits(Differential(body, parser.since(start)))
