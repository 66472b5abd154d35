"""Derivatives and differentials.

Before parsing, each spelling of a derivative becomes the same tokens: ``derivative``, one ``by``
for each variable, and the operand in braces unless it follows. So no integral takes their d.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from branchsim.notation import limits
from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import Derivative, Differential, Node, Use
from branchsim.notation.places import ReadingError, refusal
from branchsim.notation.syntax.symbols import CLOSERS
from branchsim.notation.syntax.tokens import STARTS_OPERAND, Token, closer, with_depths

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

# The text of the brace before an operand says how much of an expression it may hold.
_FACTOR, _EXPRESSION = "factor", "expression"
_IN_A_FACTOR = {"word", "number", "^", "√", r"\frac", *CLOSERS, *CLOSERS.values()}
_MAY_VARY = ("bound", "parameter", "measured", "variable")


class _Found(NamedTuple):
    end: int
    partial: bool
    variables: list[Token]
    operand: list[Token]
    extent: str = _FACTOR


class _Sign(NamedTuple):
    """A d or a ∂."""

    end: int
    order: int
    glued: list[Token]


def marked(tokens: Sequence[Token], names: Names) -> list[Token]:
    """The tokens with every derivative in one form."""
    finder = _Finder(tokens, names)
    tokens, at = finder.tokens, 0
    while at < len(tokens):
        if found := finder.find(at):
            first, last = tokens[at], tokens[found.end - 1]
            parts = [first.of_kind("derivative", "∂" if found.partial else "d")]
            parts += [variable.of_kind("by", variable.text) for variable in found.variables]
            if found.operand:
                parts += [first.of_kind("{", found.extent), *found.operand]
            parts.append(last.of_kind("}" if found.operand else "operand follows"))
            tokens[at : found.end] = with_depths(parts, first.depth)
        at += 1
    return tokens


class _Finder:
    def __init__(self, tokens: Sequence[Token], names: Names) -> None:
        self.tokens, self._names = list(tokens), names
        if names.is_d("d"):
            self._drop_braces()

    def find(self, at: int) -> _Found | None:
        kind = self._kind(at)
        if kind == r"\frac":
            return self._fraction(at)
        if kind in (r"\dv", r"\pdv"):
            return self._command(at)
        if kind == "∂" and self._kind(at + 1) == "_":
            variable, end = self._script(at + 2, "word")
            return _Found(end, True, [variable], []) if variable else None
        return self._quotient(at) if self._kind(at - 1) not in ("/", "^") else None

    def _kind(self, at: int) -> str:
        return self.tokens[at].kind if 0 <= at < len(self.tokens) else "end"

    def _drop_braces(self) -> None:
        r"""Macros leave them in ``{\mathrm{d}}x`` and ``\dd{x}``."""
        tokens = self.tokens
        for at in reversed(range(len(tokens) - 2)):
            if [token.kind for token in tokens[at : at + 3]] != ["{", "word", "}"]:
                continue
            is_argument = self._kind(at - 1) in (r"\frac", "}", "^", "_", "√")
            is_sign = tokens[at + 1].text == "d" and self._kind(at + 3) == "word"
            if (is_sign and not is_argument) or (at and tokens[at - 1].text == "d"):
                tokens[at : at + 3] = with_depths([tokens[at + 1]], tokens[at].depth)

    def _script(self, at: int, kind: str) -> tuple[Token | None, int]:
        """One token of this kind, in braces or not, and where it ends."""
        if [self._kind(at + steps) for steps in range(3)] == ["{", kind, "}"]:
            return self.tokens[at + 1], at + 3
        return (self.tokens[at], at + 1) if self._kind(at) == kind else (None, at)

    def _order(self, at: int) -> tuple[int, int]:
        if self._kind(at) == "^" and (found := self._script(at + 1, "number"))[0]:
            return order_of(found[0]), found[1]
        return 1, at

    def _sign(self, at: int) -> _Sign | None:
        kind = self._kind(at)
        if kind != "∂" and not (kind == "word" and self._names.is_d(self.tokens[at].text)):
            return None
        if kind == "word" and (rest := self.tokens[at].text[1:]):
            return _Sign(at + 1, 1, [self.tokens[at].of_kind("word", rest)])
        order, end = self._order(at + 1)
        return _Sign(end, order, [])

    def _denominator(self, at: int, order: int) -> tuple[list[Token], int] | None:
        """The variables of ``dx^2`` or ``∂x ∂y``, if there are as many as the order."""
        variables: list[Token] = []
        while len(variables) < order and (sign := self._sign(at)) and sign.order == 1:
            variable, at = (
                (sign.glued[0], sign.end) if sign.glued else self._script(sign.end, "word")
            )
            if not variable or self._names.kind_of(variable.text) == "function":
                return None
            times, at = self._order(at)
            variables += [variable] * times
        return (variables, at) if len(variables) == order and self._kind(at) != "^" else None

    def _fraction(self, at: int) -> _Found | None:
        if self._kind(at + 1) != "{" or not (sign := self._sign(at + 2)):
            return None
        middle = closer(self.tokens, at + 1)
        below = self._kind(middle + 1) == "{" and self._denominator(middle + 2, sign.order)
        if not below or self._kind(below[1]) != "}" or self._factor_end(sign, at + 2) != middle:
            return None
        operand = [*sign.glued, *self.tokens[sign.end : middle]]
        return _Found(below[1] + 1, self._kind(at + 2) == "∂", below[0], operand)

    def _quotient(self, at: int) -> _Found | None:
        if not (sign := self._sign(at)):
            return None
        slash = self._factor_end(sign, at)
        if not (below := self._kind(slash) == "/" and self._denominator(slash + 1, sign.order)):
            return None
        operand = [*sign.glued, *self.tokens[sign.end : slash]]
        return _Found(below[1], self._kind(at) == "∂", below[0], operand)

    def _factor_end(self, sign: _Sign, start: int) -> int:
        """Where the operand of the d at ``start`` must end."""
        at, depth = sign.end, self.tokens[start].depth
        while at < len(self.tokens) and self.tokens[at].depth >= depth:
            is_outer = self.tokens[at].depth == depth
            if is_outer and (self._kind(at) not in _IN_A_FACTOR or self._sign(at)):
                break
            at += 1
        return at

    def _command(self, start: int) -> _Found:
        r"""``\dv[2]{f}{x}``, ``\pdv{f}{x}{y}`` and ``\dv{x}``."""
        at, order, partial = start + 1, 1, self._kind(start) == r"\pdv"
        if [self._kind(at + steps) for steps in range(3)] == ["[", "number", "]"]:
            at, order = at + 3, order_of(self.tokens[at + 1])
        groups: list[list[Token]] = []
        while self._kind(at) == "{" and len(groups) < 2 + partial:
            end = closer(self.tokens, at)
            groups.append(self.tokens[at + 1 : end])
            at = end + 1
        operand = groups.pop(0) if len(groups) > 1 and groups[0] else []
        are_names = all([token.kind for token in group] == ["word"] for group in groups)
        if not groups or not are_names or (order > 1 and len(groups) > 1):
            place = self.tokens[start].place.to(self.tokens[at - 1].place)
            raise refusal(place, "this derivative cannot be read.", r"Write it like \dv{s_n}{F_c}.")
        return _Found(at, partial, [group[0] for group in groups] * order, operand, _EXPRESSION)


def order_of(token: Token) -> int:
    if token.value not in range(1, limits.DERIVATIVE_ORDER + 1):
        cause = f"the order of a derivative must be whole, from 1 to {limits.DERIVATIVE_ORDER}."
        raise refusal(token.place, cause, "Correct it.")
    return int(token.value)


def derivative(parser: "Parser") -> Node:
    start = parser.at
    partial = parser.take().text == "∂"
    variables = []
    while parser.token.kind == "by":
        variables.append(parser.take())
    if parser.accept("operand follows"):
        body = parser.factor()
        if parser.token.kind in ("*", "/") or parser.starts_factor(after=body):
            raise _no_clear_end(parser, start)
    else:
        body = parser.factor() if parser.take().text == _FACTOR else parser.expression()
        if parser.token.kind in STARTS_OPERAND:
            raise _no_clear_end(parser, start)
        parser.expect("}")
        if parser.comes("(", "number", ")") or parser.at_lone_variable():
            parser.group()
            raise refusal(
                parser.since(start),
                "this is ambiguous: it can be read as a product, or as the derivative at a point.",
                "Write * for the product, or |_{F_c = …} for the point.",
            )
    return _taken(parser, body, variables, partial, start)


def diff_call(parser: "Parser") -> Node:
    """``diff(f, x)``, ``diff(f, x, 2)`` and ``diff(f, x, y)``."""
    start = parser.at - 1
    parser.expect("(")
    body = parser.expression()
    parser.expect(",")
    variables = [parser.expect("word")]
    while parser.accept(",") and len(variables) <= limits.DERIVATIVE_ORDER:
        times = parser.accept("number")
        variables += variables[-1:] * (order_of(times) - 1) if times else [parser.expect("word")]
    parser.expect(")")
    return _taken(parser, body, variables, True, start)


def _taken(parser: "Parser", body: Node, variables: list[Token], partial: bool, start: int) -> Node:
    place = parser.since(start)
    for token in variables:
        if not (meaning := parser.names.meaning(token.text)):
            raise parser.names.unknown(token)
        kind, name = meaning
        if kind in _MAY_VARY:
            body = parser.within_limits(Derivative(body, name, partial, place))
        elif kind == "defined" and not parser.names.defined[name] and not partial:
            below = Differential(Use(name, (), token.place), place)
            body = parser.apply("/", Differential(body, place), below)
        else:
            cause = f"{token.text} is not something that a derivative can be taken in."
            raise refusal(token.place, cause, "Take it in F_c, or in a parameter.")
    return body


def _no_clear_end(parser: "Parser", start: int) -> ReadingError:
    return refusal(
        parser.since(start).to(parser.token.place),
        "this is ambiguous: the derivative may be of the first factor or of the whole product.",
        "Put brackets around what is differentiated, and other factors before the derivative.",
    )


def at_differential(parser: "Parser") -> bool:
    """Whether a d comes next that is not the variable of a tree, as it is in ``d n``."""
    if parser.token.text != "d" or not parser.names.is_d("d"):
        return False
    if parser.ahead().kind == "word":
        return parser.names.kind_of(parser.ahead().text) != "variable"
    return parser.ahead().kind in ("(", "[", "{", "⟨")


def differential(parser: "Parser") -> Node:
    start = parser.at
    parser.take()
    body = parser.atom()
    if parser.token.kind == "^":
        typed = parser.typed(start + 1)
        raise parser.ambiguous(start, f"(d{typed})^…", f"d({typed}^…)")
    return parser.within_limits(Differential(body, parser.since(start)))
