"""The derivative of a tree, as a tree. It has no value at a kink or a jump."""

import math
from collections.abc import Callable
from dataclasses import replace

from branchsim.notation.nodes import (
    ONE,
    ZERO,
    Apply,
    Integral,
    Local,
    Name,
    Node,
    Number,
    Root,
    Series,
    Sum,
    applied,
    substituted,
    walk,
)
from branchsim.notation.operations import COMPARISONS, STEPS
from branchsim.notation.places import NOWHERE, ReadingError, refusal

_TWO = Number(2.0)
_UNDEFINED = Number(math.nan)
_SAME_AS = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "pow": "^"}


def _over(node: Node) -> Node:
    return Apply("/", (ONE, node))


def _square(node: Node) -> Node:
    return Apply("^", (node, _TWO))


def _bell(x: Node) -> Node:
    height = Number(2 / math.sqrt(math.pi))
    return applied("*", height, applied("exp", applied("neg", _square(x))))


def _normal_density(x: Node) -> Node:
    return applied("/", _bell(applied("/", x, Number(math.sqrt(2)))), Number(math.sqrt(8)))


def _digamma(x: Node) -> Node:
    return applied("polygamma", ZERO, x)


# The slope of each function of one argument.
_SLOPES: dict[str, Callable[[Node], Node]] = {
    "sqrt": lambda x: _over(applied("*", _TWO, applied("sqrt", x))),
    "cbrt": lambda x: _over(applied("*", Number(3.0), _square(applied("cbrt", x)))),
    "exp": lambda x: applied("exp", x),
    "expm1": lambda x: applied("exp", x),
    "log": _over,
    "log1p": lambda x: _over(applied("+", ONE, x)),
    "log2": lambda x: _over(applied("*", Number(math.log(2)), x)),
    "log10": lambda x: _over(applied("*", Number(math.log(10)), x)),
    "sin": lambda x: applied("cos", x),
    "cos": lambda x: applied("neg", applied("sin", x)),
    "tan": lambda x: _over(_square(applied("cos", x))),
    "arcsin": lambda x: _over(applied("sqrt", applied("-", ONE, _square(x)))),
    "arccos": lambda x: applied("neg", _SLOPES["arcsin"](x)),
    "arctan": lambda x: _over(applied("+", ONE, _square(x))),
    "sinh": lambda x: applied("cosh", x),
    "cosh": lambda x: applied("sinh", x),
    "tanh": lambda x: _over(_square(applied("cosh", x))),
    "arcsinh": lambda x: _over(applied("sqrt", applied("+", _square(x), ONE))),
    "arccosh": lambda x: _over(applied("sqrt", applied("-", _square(x), ONE))),
    "arctanh": lambda x: _over(applied("-", ONE, _square(x))),
    "abs": lambda x: Apply("/", (x, applied("abs", x))),  # which has no value at the kink
    "erf": _bell,
    "erfc": lambda x: applied("neg", _bell(x)),
    "erfinv": lambda x: _over(_bell(applied("erfinv", x))),
    "ndtr": _normal_density,
    "ndtri": lambda x: _over(_normal_density(applied("ndtri", x))),
    "lambertw": lambda x: _over(applied("+", x, applied("exp", applied("lambertw", x)))),
    "gamma": lambda x: applied("*", applied("gamma", x), _digamma(x)),
    "factorial": lambda x: _SLOPES["gamma"](applied("+", x, ONE)),
}


def derivative(node: Node, name: str) -> Node:
    """The derivative in one name, with every other name held fixed.

    Raises a refusal if there is no formula for it.
    """
    if name not in node.variables:
        return node if isinstance(node, Number) and math.isnan(node.value) else ZERO
    match node:
        case Name():
            return ONE
        case Apply(operation, arguments):
            return _chain_rule(_SAME_AS.get(operation, operation), arguments, name)
        case Sum(body):
            inside = derivative(body, name)
            return ZERO if inside == ZERO else replace(node, body=inside)
        case Integral():
            return _leibniz(node, name)
        case Root(body, variable):  # by implicit differentiation
            slope = Apply("/", (derivative(body, name), derivative(body, variable)))
            return applied("neg", substituted(slope, variable, node))
        case Series(body, _, low, high, operation) if name not in low.variables | high.variables:
            inside = derivative(body, name)
            if operation == "+":
                return replace(node, body=inside)
            return applied("*", node, replace(node, body=applied("/", inside, body), operation="+"))
    raise _no_formula(node)


def _chain_rule(operation: str, arguments: tuple[Node, ...], name: str) -> Node:
    if operation in STEPS:
        return _zero_between_jumps(Apply(operation, arguments), name)
    if operation == "where":
        test, *cases = arguments
        chosen = Apply("where", (test, *[derivative(case, name) for case in cases]))
        return applied("+", chosen, _zero_between_jumps(test, name))
    if operation == "clip":
        return _chain_rule("min", (Apply("max", arguments[:2]), arguments[2]), name)
    if operation in ("min", "max"):
        first, *others = arguments
        second = others[0] if len(others) == 1 else Apply(operation, tuple(others))
        test = Apply("<" if operation == "min" else ">", (first, second))
        return _chain_rule("where", (test, first, second), name)
    slopes = [derivative(argument, name) for argument in arguments]
    if operation in ("+", "-", "neg"):
        return applied(operation, *slopes)
    total: Node = ZERO
    for place, slope in enumerate(slopes):
        if slope != ZERO:
            total = applied("+", total, applied("*", _partial(operation, arguments, place), slope))
    return total


def _partial(operation: str, arguments: tuple[Node, ...], place: int) -> Node:
    """The slope of an operation in one of its arguments."""
    whole = Apply(operation, arguments)
    match operation, arguments, place:
        case "*", _, _:
            return arguments[1 - place]
        case "/", (_, bottom), 0:
            return _over(bottom)
        case "/", (top, bottom), 1:
            return applied("neg", applied("/", top, _square(bottom)))
        case "^", (base, Number(power) as exponent), 0:
            return applied("*", exponent, applied("^", base, Number(power - 1)))
        case "^", (base, exponent), 0:
            slope = applied("*", exponent, applied("^", base, applied("-", exponent, ONE)))
            return Apply("where", (exponent, slope, ZERO))  # x⁰ is flat at 0 too
        case "^", (base, _), 1:
            return Apply("where", (whole, applied("*", whole, applied("log", base)), ZERO))
        case "binomial", (n, k), _:
            rest = _digamma(applied("+", applied("-", n, k), ONE))
            own = _digamma(applied("+", arguments[place], ONE))
            return applied("*", whole, applied("-", *((rest, own) if place else (own, rest))))
        case "polygamma", (order, x), 1:
            return applied("polygamma", applied("+", order, ONE), x)
        case "besseli" | "besselj", (order, x), 1:
            below, above = (applied(operation, applied(sign, order, ONE), x) for sign in "-+")
            return applied("/", applied("+" if operation == "besseli" else "-", below, above), _TWO)
        case _, (x,), _ if operation in _SLOPES:
            return _SLOPES[operation](x)
    raise _no_formula(whole)


def _unless_zero(guard: Node, node: Node) -> Node:
    """The node, with no value where the guard is 0 or has none. Its derivatives keep the guard."""
    return Apply("where", (guard, node, _UNDEFINED))


def _zero_between_jumps(node: Node, name: str) -> Node:
    """A tree that is 0, but has no value where a step in the node jumps as the name changes."""
    result: Node = ZERO
    for part in walk(node):
        if name not in part.variables or not part.variables <= node.variables:
            continue
        match part:
            case Apply(operation, sides) if operation in COMPARISONS:
                gap: Node = Apply("-", sides)
            case Apply("sign", (x,)):
                gap = x
            case Apply("floor" | "ceil", (x,)):
                gap = Apply("-", (x, part))
            case _:
                continue
        result = _unless_zero(Apply("/", (gap, gap)), result)  # it may also jump at a pole
    return result


def _leibniz(node: Integral, name: str) -> Node:
    """Leibniz's rule, which holds only if the integrand has no jump that moves with the name."""
    inside = ZERO if name == node.variable else derivative(node.body, name)
    total: Node = ZERO if inside == ZERO else replace(node, body=inside)
    for sign, end in ("+", node.high), ("-", node.low):
        height = substituted(node.body, node.variable, end)
        height = applied("+", height, _zero_between_jumps(height, name))
        total = applied(sign, total, applied("*", height, derivative(end, name)))

    # A jump may also hide where a divisor g passes through 0, as in x/|x| or arctan(1/x). The
    # integrand times g'/g has a pole there, so the integral of its size has no value.
    poles: Node = ZERO
    for part in dict.fromkeys(walk(node.body)):
        if name in part.variables and part.variables - node.variables:
            if isinstance(part, Apply) and part.operation in STEPS:
                raise refusal(
                    node.place,
                    "the derivative of an integral cannot be taken where its integrand has a jump "
                    "that moves.",
                    "Split the integral at the jump.",
                )
            divisor = _divisor(part)
            if {name, node.variable} <= divisor.variables <= node.body.variables:
                rate = applied("/", derivative(divisor, name), divisor)
                poles = applied("+", poles, Apply("abs", (applied("*", node.body, rate),)))
    if poles == ZERO:
        return total
    return _unless_zero(applied("+", ONE, applied("abs", replace(node, body=poles))), total)


def _divisor(node: Node) -> Node:
    """What the node's last operation may divide by, or 1."""
    match node:
        case Apply("^" | "pow", (_, Number(power))) if power >= 0:
            return ONE
        case Apply("/", (_, divisor)) | Apply("^" | "pow", (divisor, _)):
            return divisor
        case Apply("tan", (x,)):
            return applied("cos", x)
    return ONE


def _no_formula(node: Node) -> ReadingError:
    what = f"{node.name} at a point" if isinstance(node, Local) else "this"
    return refusal(
        getattr(node, "place", NOWHERE),
        f"there is no formula for the derivative of {what}.",
        "Write the derivative out, or state the claim in integrated form.",
    )
