"""A tree typeset as MathML, which browsers draw with no script, font or network."""

import math
import re
from html import escape

from branchsim.notation.nodes import (
    INDEX,
    Apply,
    At,
    Average,
    Derivative,
    Differential,
    Integral,
    Limit,
    Local,
    Name,
    Node,
    Number,
    Series,
    Sum,
    Use,
)
from branchsim.notation.showing import plain
from branchsim.notation.showing.plain import (
    ATOM,
    NEGATIVE,
    NOT,
    OR,
    POWER,
    PRODUCT,
    SUM,
    Symbol,
)

_THIN = '<mspace width="0.17em"></mspace>'
_WIDE = '<mspace width="1em"></mspace>'
_D = '<mi mathvariant="normal">d</mi>'
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}


def equation(
    left: Node, right: Node, symbol: Symbol, relation: str = "=", condition: Node | None = None
) -> str:
    show = _Typesetter(symbol).show
    parts = [show(left, SUM), _sign(plain.SIGNS.get(relation, relation)), show(right, SUM)]
    if condition:
        parts += [_WIDE, _words("for "), show(condition)]
    return f'<math display="block">{_row(*parts)}</math>'


def _tag(name: str, *parts: str) -> str:
    return f"<{name}>{''.join(parts)}</{name}>"


def _row(*parts: str) -> str:
    return _tag("mrow", *parts)


def _sign(text: str) -> str:
    return _tag("mo", escape(text))


def _words(text: str) -> str:
    return _tag("mtext", text.replace(" ", "\xa0"))


def _fenced(inside: str, fences: str = "()") -> str:
    return _row(_sign(fences[0]), inside, _sign(fences[1]))


def _name(text: str) -> str:
    if text.startswith("⟨") and text.endswith("⟩"):
        left, right = (f'<mo stretchy="false">{angle}</mo>' for angle in "⟨⟩")
        return _row(left, _name(text[1:-1]), right)
    if found := re.fullmatch(r"(.+)\^([-+*])", text):
        return _tag("msup", _name(found[1]), _sign(plain.SIGNS.get(found[2], found[2])))
    if found := re.fullmatch(r"([^_]{1,2})_(?:\{(.+)\}|([^_]+))", text):
        return _tag("msub", _name(found[1]), _name(found[2] or found[3]))
    return _tag("mn" if text.isdigit() else "mi", escape(text))


def _ends_open(node: Node) -> bool:
    """Whether a factor after it would seem to be inside its sum."""
    if isinstance(node, Apply) and node.operation in ("*", "neg"):
        return _ends_open(node.arguments[-1])
    if isinstance(node, Derivative):
        return not _is_short(node.body)
    is_choice = isinstance(node, Apply) and node.operation == "where"
    return is_choice or isinstance(node, Sum | Series | Limit)


def _is_short(node: Node) -> bool:
    return isinstance(node, Name | Use | Average)


def _first(node: Node) -> Node:
    while isinstance(node, Apply) and node.operation in ("*", "^"):
        node = node.arguments[0]
    return node


class _Typesetter:
    def __init__(self, symbol: Symbol) -> None:
        self._symbol = symbol

    def show(self, node: Node, needed: int = OR) -> str:
        is_wide = isinstance(node, Sum | Integral) or _ends_open(node)
        binding = POWER if isinstance(node, Derivative | At) else plain.binding(node)
        binding = min(binding, PRODUCT if is_wide else ATOM)
        return self._bare(node) if binding >= needed else _fenced(self._bare(node))

    def _bare(self, node: Node) -> str:
        match node:
            case Number(value):
                return self._number(value)
            case Name(name):
                return _name(self._symbol(name))
            case Local(name, argument):
                return self._call(self._symbol(name), argument)
            case Use(name, arguments):
                return self._call(name, *arguments) if arguments else _name(name)
            case Integral(body, variable, low, high):
                sign = _tag("msubsup", _sign("∫"), self.show(low), self.show(high))
                step = _D + _name(self._symbol(variable))
                return _row(sign, self.show(body, NEGATIVE), _THIN, step)
            case Sum(Apply("where", (test, body, Number(0)))):
                return _row(_tag("munder", _sign("∑"), self.show(test)), self.show(body, PRODUCT))
            case Sum(body):
                return _row(_tag("munder", _sign("∑"), _name(INDEX)), self.show(body, PRODUCT))
            case Series(body, index, low, high, operation):
                sign = _sign("∑" if operation == "+" else "∏")
                sign = _tag(
                    "munderover", sign, self._set(index, "=", self.show(low)), self.show(high)
                )
                return _row(sign, self.show(body, PRODUCT))
            case Average(_, (argument,)) if plain.has_angles(node):
                return _fenced(self.show(argument), "⟨⟩")
            case Average("mean", (argument,)):
                return _row(_name("E"), _fenced(self.show(argument), "[]"))
            case Average(kind, arguments):
                return self._call(plain.AVERAGES[kind], *arguments)
            case Apply():
                return self._operation(node)
        return self._calculus(node)

    def _calculus(self, node: Node) -> str:
        match node:
            case Derivative(body, variable, partial):
                sign = _tag("mi", "∂") if partial else _D
                below = _row(sign, _name(self._symbol(variable)))
                if _is_short(body):
                    return _tag("mfrac", _row(sign, self.show(body)), below)
                return _row(_tag("mfrac", sign, below), _fenced(self.show(body)))
            case Differential(body):
                return _row(_D, self.show(body) if _is_short(body) else _fenced(self.show(body)))
            case Limit(body, variable, point, side):
                goal = self.show(point, ATOM if side else SUM)
                goal = _tag("msup", goal, _sign(plain.SIDES[side])) if side else goal
                sign = _tag("munder", _tag("mi", "lim"), self._set(variable, "→", goal))
                return _row(sign, _THIN, self.show(body, PRODUCT))
            case At(body, variable, point):
                barred = _row(self.show(body, POWER), '<mo stretchy="true">|</mo>')
                return _tag("msub", barred, self._set(variable, "=", self.show(point)))
        raise TypeError(node)

    def _set(self, variable: str, sign: str, value: str) -> str:
        return _row(_name(self._symbol(variable)), _sign(sign), value)

    def _operation(self, node: Apply) -> str:
        show, sign = self.show, node.operation
        match sign, node.arguments:
            case "/", (top, bottom):
                return _tag("mfrac", show(top), show(bottom))
            case "^", (base, exponent):
                is_scaled = isinstance(base, Number) and "e" in plain.number(base.value)[1:]
                return _tag("msup", show(base, ATOM + is_scaled), show(exponent))
            case "*", (left, right):
                return self._product(left, right)
            case "neg", (operand,):
                return _row(_sign("−"), show(operand, PRODUCT))
            case "not", (operand,):
                return _row(_words("not "), show(operand, SUM))
            case "sqrt", (operand,):
                return _tag("msqrt", show(operand))
            case "factorial", (operand,):
                is_bare = isinstance(operand, Name | Number | Use)
                return _row(show(operand) if is_bare else _fenced(show(operand)), _sign("!"))
            case "binomial", (top, bottom):
                return _fenced(f'<mfrac linethickness="0">{show(top)}{show(bottom)}</mfrac>')
            case "where", _:
                return self._cases(node)
            case _, (operand,) if sign in _FENCES:
                return _fenced(show(operand), _FENCES[sign])
            case (("+" | "-"), (left, right)):
                first = _fenced(show(left)) if _ends_in_cases(left) else show(left, SUM)
                return _row(first, _sign(plain.SIGNS.get(sign, sign)), show(right, PRODUCT))
            case (("and" | "or"), arguments):
                return _row(_words(f" {sign} ").join([show(part, NOT) for part in arguments]))
            case _, (left, right) if plain.binding(node) < ATOM:
                between = _sign("=" if sign == "==" else plain.SIGNS.get(sign, sign))
                return _row(show(left, SUM), between, show(right, SUM))
        return self._call(plain.FUNCTIONS.get(sign, sign), *node.arguments)

    def _product(self, left: Node, right: Node) -> str:
        first = _fenced(self.show(left)) if _ends_open(left) else self.show(left, NEGATIVE)
        start = _first(right)
        is_fraction = isinstance(start, Apply) and start.operation == "/"
        needs_dot = isinstance(start, Number) or (is_fraction and isinstance(left, Number))
        return _row(first, _sign("·") if needs_dot else _THIN, self.show(right, PRODUCT))

    def _call(self, name: str, *arguments: Node) -> str:
        inside = _sign(",").join([self.show(argument) for argument in arguments])
        return _row(_name(name), _fenced(_row(inside)))

    def _cases(self, node: Node) -> str:
        rows = []
        while isinstance(node, Apply) and node.operation == "where":
            test, value, node = node.arguments
            rows.append((self.show(value), _words("if ") + self.show(test)))
        if not (isinstance(node, Number) and math.isnan(node.value)):
            rows.append((self.show(node), _words("otherwise")))
        table = [_tag("mtr", *(_tag("mtd", cell) for cell in row)) for row in rows]
        return _row(_sign("{"), f'<mtable displaystyle="true">{"".join(table)}</mtable>')

    def _number(self, value: float) -> str:
        text = plain.number(value)
        if not (found := re.fullmatch(r"([0-9.]+)e([-+][0-9]+)", text)):
            return _tag("mi" if text.isalpha() else "mn", text)
        exponent = _tag("mn", str(int(found[2])).replace("-", "−"))
        return _row(_tag("mn", found[1]), _sign("×"), _tag("msup", _tag("mn", "10"), exponent))


def _ends_in_cases(node: Node) -> bool:
    while isinstance(node, Apply) and node.operation in ("+", "-", "*", "neg"):
        node = node.arguments[-1]
    return isinstance(node, Apply) and node.operation == "where"
