"""Limits, and values at a point."""

from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

from branchsim.notation.grammar.names import Names
from branchsim.notation.meaning.ties import tied_to
from branchsim.notation.nodes import At, Limit, Name, Node, Use, walk
from branchsim.notation.places import ambiguous, refusal
from branchsim.notation.syntax.tokens import Token, kinds, split, words_in

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

_SIDES = {"+": 1, "-": -1}
_LONGEST_FACTOR = 10  # tokens, with a bar and its point


def limit_sign(parser: "Parser") -> Node:
    r"""What follows ``\lim``. It is of one term."""
    start = parser.at - 1
    parser.accept("_")
    approach = parser.take().inside
    variable, point, side = _approach(parser, split(approach, "→"), start)
    with parser.knowing(_varying(parser.names, variable)):
        body = parser.term()
    later = takewhile(lambda token: token.kind != "lim", parser.rest)
    if parser.token.kind in _SIDES and any(words_in(later)):
        place = parser.since(start).to(parser.tokens[-2].place)
        raise ambiguous(place, "the limit of the first term", "that of the whole sum")
    return parser.within_limits(Limit(body, variable, point, side, parser.since(start)))


def limit_call(parser: "Parser", items: list[list[Token]], start: int) -> Node:
    """``limit(f, x, 0)`` or ``limit(f, x → 0+)``."""
    approach = [part for item in items[1:] for part in split(item, "→")]
    variable, point, side = _approach(parser, approach, start)
    body = parser.read(items[0], _varying(parser.names, variable))
    return parser.within_limits(Limit(body, variable, point, side, parser.since(start)))


def _approach(parser: "Parser", parts: list[list[Token]], start: int) -> tuple[str, Node, int]:
    """The variable, the point and the side, from what stands before and after the arrow."""
    if len(parts) != 2 or kinds(parts[0]) != ["word"] or not parts[1]:
        cause = "this limit does not say what tends to what."
        remedy = r"Write it like \lim_{α \to 1}, or limit(sin(x)/x, x, 0)."
        raise refusal(parser.since(start), cause, remedy)
    (word,), point = parts
    mark = point[-1].inside if kinds(point[-2:]) == ["^", "{"] else point[-1:]
    side = _SIDES.get("".join(kinds(mark)), 0)
    if side:
        point = point[:-2] if kinds(point[-2:-1]) == ["^"] else point[:-1]
    return _variable(parser.names, word), parser.read_bound(point), side


def _variable(names: Names, word: Token) -> str:
    variable = names.variable(word.text)
    if variable in names.vocabulary.measured:
        cause = f"{names.vocabulary.symbol(variable)} is measured, and cannot be given a value."
        raise refusal(word.place, cause, "Give the value of F_c, or of a parameter.")
    return variable


def _varying(names: Names, variable: str) -> Names:
    """A parameter stays one while it is varied, so that α(F) is still its local value."""
    return names if names.vocabulary.is_name(variable) else names.binding(variable)


def factor_at_point(parser: "Parser", earlier: Node | None, start: int) -> Node:
    """A factor, at the point of any bar that follows. ``earlier`` is the term's other factors."""
    names = parser.names
    for item in split(_point_ahead(parser), ",", ";"):  # a new name may get its value there
        if kinds(item[:2]) == ["word", "="] and not names.meaning(item[0].text).kind:
            names = names.binding(names.variable(item[0].text))
    with parser.knowing(names):
        factor = parser.factor()
    bar = parser.accept("at")
    if not bar and not (parser.last.kind in ("[", "{") and parser.comes("_")):
        return factor
    parser.expect("_")
    with parser.knowing(names):
        value = at(parser, factor, parser.script(), start)
    if bar and earlier and _may_vary(names, earlier, value.variable):
        raise ambiguous(parser.since(start), "the last factor at that point", "the whole product")
    if value.body is not factor or not parser.accept("^"):
        return value
    upper = parser.script()
    if kinds(upper[:2]) == ["word", "="] and names.variable(upper[0].text) == value.variable:
        upper = upper[2:]
    return parser.apply("-", At(factor, value.variable, parser.read(upper), value.place), value)


def _point_ahead(parser: "Parser") -> Sequence[Token]:
    """What is lowered after the next bar or closing bracket, within the reach of one factor."""
    ahead = parser.tokens[parser.at : parser.at + _LONGEST_FACTOR]
    for bar, sign, script in zip(ahead, ahead[1:], ahead[2:], strict=False):
        if bar.kind in ("at", "[", "{") and sign.kind == "_":
            return script.inside
    return ()


def at(parser: "Parser", body: Node, tokens: Sequence[Token], start: int) -> At:
    """The body at the point that ``F_c = 1`` or ``F; F_c = 1`` gives."""
    names, points = parser.names, dict[str, Node]()
    for item in split(tokens, ",", ";"):
        if kinds(item) == ["word"] and names.vocabulary.is_variable(names.variable(item[0].text)):
            continue
        if kinds(item[:2]) != ["word", "="] or names.variable(item[0].text) in points:
            points.clear()
            break
        if not names.meaning(item[0].text).kind:
            raise names.unknown(item[0])
        points[_variable(names, item[0])] = parser.read(item[2:])
    if not points or any(p.variables & (points.keys() - {name}) for name, p in points.items()):
        cause = "this does not give each variable one value of its own."
        raise refusal(parser.since(start), cause, "Write it like s_n|_{F_c = 1}.")
    for variable, point in points.items():
        body = value = At(body, variable, point, parser.since(start))
    return value


def _may_vary(names: Names, node: Node, variable: str) -> bool:
    if isinstance(node, At) and node.variable == variable:
        return False
    return names.vocabulary.is_measured(node) or any(
        isinstance(part, Use) or (isinstance(part, Name) and tied_to(part.name, variable))
        for part in walk(node)
    )
