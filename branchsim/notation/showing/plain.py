"""A tree as one line of Unicode that can be read in only one way, and reads back the same."""

import math
from collections.abc import Callable

from branchsim.notation.nodes import Apply, Integral, Local, Name, Node, Number, Sum, Use
from branchsim.notation.operations import COMPARISONS, CONSTANTS

Symbol = Callable[[str], str]

OR, AND, NOT, COMPARISON, SUM, NEGATIVE, PRODUCT, POWER, ATOM = range(9)
_BINDING = {
    "or": OR, "and": AND, "not": NOT, **dict.fromkeys(COMPARISONS, COMPARISON), "+": SUM, "-": SUM,
    "neg": NEGATIVE, "*": PRODUCT, "/": PRODUCT, "^": POWER,
}  # fmt: skip
SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "!=": "≠"}


def binding(node: Node) -> int:
    """How tightly the node's own operation holds it together."""
    return _BINDING.get(node.operation, ATOM) if isinstance(node, Apply) else ATOM


def number(value: float) -> str:
    if math.isnan(value):
        return "undefined"
    named = {constant: name for name, constant in CONSTANTS.items()}
    return named.get(value) or repr(float(value)).removesuffix(".0").replace("inf", "∞")


def equation(left: Node, right: Node, symbol: Symbol) -> str:
    return f"{_text(left, symbol, SUM)} = {_text(right, symbol, SUM)}"


def _text(node: Node, symbol: Symbol, needed: int = OR) -> str:
    text = _bare(node, symbol)
    return text if binding(node) >= needed else f"({text})"


def _bare(node: Node, symbol: Symbol) -> str:
    def call(name: str, *arguments: Node) -> str:
        return f"{name}({', '.join([_text(argument, symbol) for argument in arguments])})"

    match node:
        case Number(value):
            return number(value)
        case Name(name):
            return symbol(name)
        case Local(name, argument):
            return call(symbol(name), argument)
        case Use(name, arguments):
            return call(name, *arguments) if arguments else name
        case Integral(body, variable, low, high):
            return call("integral", body, Name(variable), low, high)
        case Sum(body):
            return call("sum", body)
        case Apply(operation, arguments) if binding(node) == ATOM:
            return call(operation, *arguments)
        case Apply("neg", (operand,)):
            return "−" + _text(operand, symbol, POWER)
        case Apply("not", (operand,)):
            return "not " + _text(operand, symbol, SUM)
        case Apply("^", (base, exponent)):
            return f"{_text(base, symbol, ATOM)}^{_text(exponent, symbol, ATOM)}"
        case Apply("*" | "/" as sign, (left, right)):
            # a/b·c has one value to a computer, but not to every reader.
            after_slash = isinstance(left, Apply) and left.operation == "/"
            first = _text(left, symbol, POWER if after_slash else NEGATIVE)
            if sign == "/" and first.endswith("^1"):
                first = f"({first})"
            return first + ("·" if sign == "*" else "/") + _text(right, symbol, POWER)
        case Apply("+" | "-" as sign, (left, right)):
            second = _text(right, symbol, PRODUCT)
            return f"{_text(left, symbol, SUM)} {SIGNS.get(sign, sign)} {second}"
        case Apply(sign, arguments):
            needed = SUM if sign in COMPARISONS else NOT
            return f" {SIGNS.get(sign, sign)} ".join([_text(a, symbol, needed) for a in arguments])
    raise TypeError(node)
