"""A tree as LaTeX, with every bracket that its meaning needs."""

import math
import re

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
    Root,
    Series,
    Sum,
    Use,
)
from branchsim.notation.showing import plain
from branchsim.notation.showing.plain import ATOM, NEGATIVE, NOT, OR, POWER, PRODUCT, SUM, Symbol

_SIGNS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "==": "=", "≈": r"\approx"}
_ENCLOSING = {
    "abs": r"\left|%s\right|", "floor": r"\left\lfloor %s\right\rfloor", "sqrt": r"\sqrt{%s}",
    "ceil": r"\left\lceil %s\right\rceil", "/": r"\frac{%s}{%s}", "binomial": r"\binom{%s}{%s}",
}  # fmt: skip
_ESCAPED = {"\\": "∖", "^": "ˆ", "~": "∼", **{sign: "\\" + sign for sign in "{}_&%$#"}}
_D = r"\text{d}"


def equation(
    left: Node, right: Node, symbol: Symbol, relation: str = "=", condition: Node | None = None
) -> str:
    """The equation as LaTeX. ``symbol`` gives the symbol of each name in its trees."""
    show = _Printer(symbol).show
    sides = f"{show(left, SUM)} {_SIGNS.get(relation, relation)} {show(right, SUM)}"
    return rf"{sides} \quad \text{{for }} {show(condition)}" if condition else sides


def _name(text: str) -> str:
    """Whatever else is in a name stays text."""
    if text.startswith("⟨") and text.endswith("⟩"):
        return rf"\langle {_name(text[1:-1])} \rangle"
    if found := re.fullmatch(r"(.+)\^([-+*])", text):
        return f"{{{_name(found[1])}}}^{{{found[2]}}}"
    if found := re.fullmatch(r"([^_]{1,2})_(?:\{(.+)\}|([^_]+))", text):
        return f"{_name(found[1])}_{{{_name(found[2] or found[3])}}}"
    if len(text) == 1 and text.isalnum():
        return text
    return rf"\mathrm{{{''.join(_ESCAPED.get(letter, letter) for letter in text)}}}"


def _number(value: float) -> str:
    text = plain.number(value)
    if found := re.fullmatch(r"([0-9.]+)e([-+][0-9]+)", text):
        return rf"\left({found[1]} \times 10^{{{int(found[2])}}}\right)"
    return _name(text) if text.isalpha() else text


def _binding(node: Node) -> int:
    operation = node.operation if isinstance(node, Apply) else ""
    if isinstance(node, Sum | Series | Integral | Limit) or operation == "where":
        return PRODUCT
    return POWER if isinstance(node, Derivative | At) or operation == "/" else plain.binding(node)


def _ends_open(node: Node) -> bool:
    """Whether a factor after it would seem to be inside its last sum, limit or case."""
    if isinstance(node, Apply) and node.operation in ("*", "neg"):
        return _ends_open(node.arguments[-1])
    return _binding(node) == PRODUCT and not isinstance(node, Integral)


class _Printer:
    def __init__(self, symbol: Symbol) -> None:
        self._symbol = symbol

    def show(self, node: Node, needed: int = OR) -> str:
        """The tree, in brackets if it binds less tightly than is needed."""
        bare = self._operation(node) if isinstance(node, Apply) else self._other(node)
        return bare if _binding(node) >= needed else rf"\left({bare}\right)"

    def _call(self, name: str, *arguments: Node) -> str:
        return rf"{_name(name)}\left({', '.join(map(self.show, arguments))}\right)"

    def _other(self, node: Node) -> str:
        show = self.show
        match node:
            case Number(value):
                return _number(value)
            case Name(name):
                return _name(self._symbol(name))
            case Local(name, argument):
                return self._call(self._symbol(name), argument)
            case Use(name, arguments):
                return self._call(name, *arguments) if arguments else _name(name)
            case Integral(body, variable, low, high):
                sign = rf"\int_{{{show(low)}}}^{{{show(high)}}}"
                return rf"{sign} {show(body, NEGATIVE)} \, {_D}{show(Name(variable))}"
            case Root(body, variable, low, high):
                return self._call("root", body, Name(variable), low, high)
            case Sum(Apply("where", (test, body, Number(0)))):
                return rf"\sum_{{{show(test)}}} {show(body, PRODUCT)}"
            case Sum(body):
                return rf"\sum_{INDEX} {show(body, PRODUCT)}"
            case Series(body, index, low, high, operation):
                sign = r"\sum" if operation == "+" else r"\prod"
                span = f"_{{{show(Name(index))} = {show(low)}}}^{{{show(high)}}}"
                return f"{sign}{span} {show(body, PRODUCT)}"
            case Limit(body, variable, point, side):
                goal = f"{show(point, ATOM)}^{{{plain.SIDES[side]}}}" if side else show(point)
                return rf"\lim_{{{show(Name(variable))} \to {goal}}} {show(body, PRODUCT)}"
            case At(body, variable, point):
                point_named = f"{show(Name(variable))} = {show(point)}"
                return rf"\left. {show(body, POWER)} \right|_{{{point_named}}}"
            case Derivative(body, variable, partial):
                d = r"\partial " if partial else _D
                return rf"\frac{{{d}{show(body, ATOM)}}}{{{d}{show(Name(variable))}}}"
            case Differential(body):
                return _D + show(body, ATOM)
            case Average("mean" | "chance" as kind, (argument, test)):
                return (
                    rf"{_name(plain.AVERAGES[kind])}\left[{show(argument)} \mid {show(test)}\right]"
                )
            case Average(_, (argument,)) if plain.has_angles(node):
                return rf"\left\langle {show(argument)} \right\rangle"
            case Average(kind, arguments):
                return self._call(plain.AVERAGES[kind], *arguments)
        raise TypeError(node)

    def _operation(self, node: Apply) -> str:
        show, sign = self.show, node.operation
        match sign, node.arguments:
            case _, arguments if sign in _ENCLOSING:
                return _ENCLOSING[sign] % tuple(map(show, arguments))
            case "^", (base, exponent):
                return f"{{{show(base, ATOM)}}}^{{{show(exponent)}}}"
            case "*", (left, right):
                # Without a dot, 2·3 would be 23 and 2·½ a mixed number.
                first = show(left, ATOM + 1 if _ends_open(left) else NEGATIVE)
                second = show(right, PRODUCT)
                needs_dot = re.match(r"(?:\{|\\frac\{)?[0-9]", second)
                return (r" \cdot " if needs_dot else r" \, ").join([first, second])
            case "neg", (operand,):
                return "-" + show(operand, PRODUCT)
            case "not", (operand,):
                return r"\text{not } " + show(operand, SUM)
            case "factorial", (operand,):
                return show(operand, ATOM) + "!"
            case "where", _:
                return self._cases(node)
            case (("+" | "-"), (left, right)):
                return f"{show(left, SUM)} {sign} {show(right, PRODUCT)}"
            case (("and" | "or"), arguments):
                return rf" \text{{ {sign} }} ".join([show(part, NOT) for part in arguments])
            case _, (left, right) if plain.binding(node) < ATOM:
                return f"{show(left, SUM)} {_SIGNS.get(sign, sign)} {show(right, SUM)}"
        return self._call(plain.FUNCTIONS.get(sign, sign), *node.arguments)

    def _cases(self, node: Node) -> str:
        rows = []
        while isinstance(node, Apply) and node.operation == "where":
            test, value, node = node.arguments
            rows.append(rf"{self.show(value)} & \text{{if }} {self.show(test)}")
        if not (isinstance(node, Number) and math.isnan(node.value)):
            rows.append(rf"{self.show(node)} & \text{{otherwise}}")
        return r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}"
