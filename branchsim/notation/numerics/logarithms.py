"""A product as the exponential of a sum, for factors that floats cannot hold one by one."""

import functools

from branchsim.notation.nodes import ONE, Apply, Node, Number

_GROWING = ("^", "pow", "exp", "factorial", "gamma", "besseli", "binomial")


@functools.lru_cache(maxsize=1024)
def through_logarithms(product: Node) -> Node | None:
    """The same product or quotient, or None if none of its factors can overflow."""
    if not _may_overflow(product):
        return None
    sign, logarithm = _split(product)
    return Apply("*", (sign, Apply("exp", (logarithm,))))


def _may_overflow(node: Node) -> bool:
    if not isinstance(node, Apply):
        return False
    is_product = node.operation in ("*", "/", "neg", "sqrt")
    return node.operation in _GROWING or (is_product and any(map(_may_overflow, node.arguments)))


def _split(node: Node) -> tuple[Node, Node]:
    """Trees for the sign of a factor, and for the logarithm of its size."""
    match node:
        case Apply("*" | "/" as operation, factors):
            signs, logarithms = zip(*map(_split, factors), strict=True)
            return Apply(operation, signs), Apply("+" if operation == "*" else "-", logarithms)
        case Apply("neg", (x,)):
            sign, logarithm = _split(x)
            return Apply("neg", (sign,)), logarithm
        case Apply("sqrt", (x,)):
            return _split(Apply("^", (x, Number(0.5))))
        case Apply("^" | "pow", (base, exponent)):
            sign, logarithm = _split(base)
            return Apply("^", (sign, exponent)), Apply("*", (exponent, logarithm))
        case Apply("exp", (x,)):
            return ONE, x
        case Apply("factorial", (x,)):
            return ONE, Apply("ln gamma", (Apply("+", (x, ONE)),))
        case Apply("binomial", (n, k)):
            top, *bottom = (Apply("factorial", (x,)) for x in (n, k, Apply("-", (n, k))))
            return _split(Apply("/", (top, Apply("*", tuple(bottom)))))
        case Apply("gamma" | "besseli" as function, arguments):
            return ONE, Apply(f"ln {function}", arguments)
    return Apply("sign", (node,)), Apply("ln", (Apply("abs", (node,)),))
