"""A tree as one line of Unicode that can be read in only one way, and reads back the same."""

import math
from collections.abc import Callable
from dataclasses import replace

from branchsim.notation.nodes import (
    Apply,
    At,
    Average,
    Binder,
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
    children,
    rewrite,
    substituted,
    with_children,
)
from branchsim.notation.operations import COMPARISONS, CONSTANTS

Symbol = Callable[[str], str]

OR, AND, NOT, COMPARISON, SUM, NEGATIVE, PRODUCT, POWER, ATOM = range(9)
_BINDING = {
    "or": OR, "and": AND, "not": NOT, **dict.fromkeys(COMPARISONS, COMPARISON), "+": SUM, "-": SUM,
    "neg": NEGATIVE, "*": PRODUCT, "/": PRODUCT, "^": POWER,
}  # fmt: skip
SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "!=": "≠"}
SIDES = {1: "+", -1: "−", 0: ""}
AVERAGES = {"mean": "E", "variance": "Var", "covariance": "Cov", "chance": "Pr", "law": "Pr"}
FUNCTIONS = {"gamma": "Γ", "ndtr": "Φ", "ndtri": "Φ⁻¹"}


def binding(node: Node) -> int:
    """How tightly the node's own operation holds it together."""
    if isinstance(node, Apply):
        return _BINDING.get(node.operation, ATOM)
    return {Derivative: SUM, At: SUM, Differential: POWER}.get(type(node), ATOM)


def number(value: float) -> str:
    if math.isnan(value):
        return "undefined"
    named = {constant: name for name, constant in CONSTANTS.items()}
    return named.get(value) or repr(float(value)).removesuffix(".0").replace("inf", "∞")


def equation(
    left: Node, right: Node, symbol: Symbol, relation: str = "=", condition: Node | None = None
) -> str:
    sides = f"{text(left, symbol, SUM)} {SIGNS.get(relation, relation)} {text(right, symbol, SUM)}"
    return f"{sides} for {text(condition, symbol)}" if condition else sides


def text_written_out(node: Node, symbol: Symbol) -> str:
    """The text of a tree whose definitions are written out. No two such trees have the same.

    Each variable is shown as it was typed, with primes wherever it would hide another name.
    """

    def shown(name: str) -> str:
        return symbol(name.partition("#")[0])

    def named_apart(node: Node) -> Node:
        if isinstance(node, Binder):
            others = {shown(name) for name in node.body.variables - {node.variable}}
            name = node.parameter
            while shown(name) in others:
                name += "′"
            # The number keeps it apart from the variables further in, until they are renamed too.
            own = name + node.variable.removeprefix(node.parameter)
            node = replace(
                node, variable=own, body=substituted(node.body, node.variable, Name(own))
            )
        return with_children(node, [named_apart(child) for child in children(node)])

    return text(named_apart(node), shown)


def with_sign_in_front(formula: Node) -> Node:
    """The formula with −(a·b/c) written as −a·b/c."""

    def moved(node: Node) -> Node:
        match node:
            case Apply("neg", (Apply("*" | "/" as operation, (first, second)),)):
                return Apply(operation, (moved(Apply("neg", (first,))), second))
        return node

    return rewrite(formula, moved)


def has_angles(node: Average) -> bool:
    """Whether it is shown as ⟨…⟩. That around one name may be a name itself, as ⟨d⟩ is."""
    return node.kind == "mean" and not isinstance(node.arguments[0], Name | Use)


def text(node: Node, symbol: Symbol, needed: int = OR) -> str:
    """The tree, in brackets if it binds less tightly than is needed."""
    bare = _bare(node, symbol)
    return bare if binding(node) >= needed else f"({bare})"


def _bare(node: Node, symbol: Symbol) -> str:
    def call(name: str, *arguments: Node) -> str:
        return f"{name}({', '.join([text(argument, symbol) for argument in arguments])})"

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
        case Root(body, variable, low, high):
            return call("root", body, Name(variable), low, high)
        case Sum(body):
            return call("sum", body)
        case Series(body, index, low, high, operation):
            span = f"{symbol(index)} = {text(low, symbol, SUM)}..{text(high, symbol, SUM)}"
            return f"{'sum' if operation == '+' else 'prod'}({text(body, symbol)}, {span})"
        case Limit(body, variable, point, side):
            approach = f"{symbol(variable)} → {text(point, symbol, SUM)}{SIDES[side]}"
            return f"limit({text(body, symbol)}, {approach})"
        case At(body, variable, point):
            return (
                f"{text(body, symbol, ATOM)}|_{{{symbol(variable)} = {text(point, symbol, SUM)}}}"
            )
        case Derivative(body, variable, partial):
            sign = "∂" if partial else "d"
            return f"{sign}{_operand(body, symbol)}/{sign}{symbol(variable)}"
        case Differential(body):
            return "d" + _operand(body, symbol)
        case Average("mean" | "chance" as kind, (argument, test)):
            return f"{AVERAGES[kind]}[{text(argument, symbol)} | {text(test, symbol)}]"
        case Average(_, (argument,)) if has_angles(node):
            return f"⟨{text(argument, symbol)}⟩"
        case Average("mean", (argument,)):
            return f"E[{text(argument, symbol)}]"
        case Average(kind, arguments):
            return call(AVERAGES[kind], *arguments)
        case Apply(operation, arguments) if binding(node) == ATOM:
            return call(FUNCTIONS.get(operation, operation), *arguments)
        case Apply("neg", (operand,)):
            return "−" + text(operand, symbol, POWER)
        case Apply("not", (operand,)):
            return "not " + text(operand, symbol, SUM)
        case Apply("^", (base, exponent)):
            return f"{text(base, symbol, ATOM)}^{text(exponent, symbol, ATOM)}"
        case Apply("*" | "/" as sign, (left, right)):
            # a/b·c has one value to a computer, but not to every reader.
            after_slash = isinstance(left, Apply) and left.operation == "/"
            first = text(left, symbol, POWER if after_slash else NEGATIVE)
            if sign == "/" and first.endswith("^1"):
                first = f"({first})"
            # And da/db is a derivative.
            second = text(
                right, symbol, ATOM if sign == "/" and isinstance(right, Differential) else POWER
            )
            return first + ("·" if sign == "*" else "/") + second
        case Apply("+" | "-" as sign, (left, right)):
            second = text(right, symbol, PRODUCT)
            return f"{text(left, symbol, SUM)} {SIGNS.get(sign, sign)} {second}"
        case Apply(sign, arguments):
            needed = SUM if sign in COMPARISONS else NOT
            return f" {SIGNS.get(sign, sign)} ".join([text(a, symbol, needed) for a in arguments])
    raise TypeError(node)


def _operand(node: Node, symbol: Symbol) -> str:
    """What follows a d."""
    return symbol(node.name) if isinstance(node, Name) else f"({text(node, symbol)})"
