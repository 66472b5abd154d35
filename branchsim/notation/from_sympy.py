"""A SymPy equation as text for the reader. SymPy is not imported, and is given nothing to parse."""

from typing import Any

from branchsim._errors import InputError, brief
from branchsim.notation import limits

_INFIX = {
    "Add": "+", "Mul": "*", "Pow": "^", "And": "and", "Or": "or", "Equality": "==",
    "Unequality": "!=", "StrictLessThan": "<", "LessThan": "<=", "StrictGreaterThan": ">",
    "GreaterThan": ">=",
}  # fmt: skip
_CONSTANTS = {
    "Pi": "pi", "Exp1": "exp(1)", "Infinity": "∞", "NegativeInfinity": "-∞", "NaN": "undefined",
    "BooleanTrue": "1", "BooleanFalse": "0",
}  # fmt: skip
_RELATIONS = {
    "Equality": "=", "StrictLessThan": "<", "LessThan": "<=", "StrictGreaterThan": ">",
    "GreaterThan": ">=",
}  # fmt: skip
_SAME_NAME = (
    "exp expm1 log log1p log2 log10 sin cos tan sec csc cot asin acos atan sinh cosh tanh sech "
    "csch coth sign floor erf erfc gamma polygamma factorial binomial"
)
# SymPy's own functions. Any other of them is refused, whatever its name may mean here.
FUNCTIONS = {
    **{name: name for name in _SAME_NAME.split()},
    "Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil", "asinh": "arcsinh",
    "acosh": "arccosh", "atanh": "arctanh", "Not": "not ", "UnevaluatedExpr": "",
}  # fmt: skip
_RANGED = {"Integral": "integral", "Sum": "sum", "Product": "prod"}


def is_sympy(value: Any) -> bool:
    return any(kind.__module__.startswith("sympy.") for kind in type(value).__mro__)


def sympy_text(equation: Any) -> str:
    """``Eq(left, right)``, or an inequality, as a claim."""
    if not is_sympy(equation) or type(equation).__name__ not in _RELATIONS:
        raise InputError(
            f"{brief(equation)} is not a SymPy equation.\nGive Eq(left, right) or an inequality, "
            "with evaluate=False if SymPy would turn it into True or False."
        )
    try:
        return f" {_RELATIONS[type(equation).__name__]} ".join(map(_text, equation.args))
    except RecursionError:
        raise InputError("this SymPy equation is nested too deeply.\nSimplify it.") from None


def _text(node: Any) -> str:
    text = _unlimited(node)
    if len(text) > limits.EQUATION_LENGTH:
        raise InputError(
            f"this SymPy equation is longer than the limit of {limits.EQUATION_LENGTH:,} "
            "characters.\nSimplify it."
        )
    return text


def _unlimited(node: Any) -> str:
    kind = type(node).__name__
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if node.is_Rational and max(abs(node.p), node.q).bit_length() < 1000:
        return str(node.p) if node.q == 1 else f"{node.p}/{node.q}"
    if node.is_Number or node.is_NumberSymbol:
        return repr(float(node))
    if kind == "Indexed":
        return f"{_text(node.base.label)}_{{{','.join(map(_text, node.indices))}}}"
    if node.is_Symbol:
        return _name(node.name)
    if kind == "Mul":
        return _product(node.args)
    if kind == "Add":
        terms = sorted(map(_term, node.args), key=lambda term: term.startswith("-"))
        return " + ".join(terms).replace("+ -", "- ")
    if kind == "Pow" and node.args[1] == -1:
        return _product([node])
    if kind in _INFIX:
        between = "^" if kind == "Pow" else f" {_INFIX[kind]} "
        return between.join(map(_operand, node.args))
    if kind == "Piecewise":
        text = "undefined"
        for value, test in reversed([pair.args for pair in node.args]):
            is_last = type(test).__name__ == "BooleanTrue"
            text = _text(value) if is_last else f"where({_text(test)}, {_text(value)}, {text})"
        return text
    return _call(node, kind)


def _call(node: Any, kind: str) -> str:
    if kind in _RANGED:
        return _with_limits(node, _RANGED[kind])
    if kind == "Heaviside":
        x, at_zero = _operand(node.args[0]), _text(node.args[1]) if node.args[1:] else "1/2"
        return f"where({x} > 0, 1, where({x} < 0, 0, {at_zero}))"
    if kind == "Derivative":
        orders = [f"{_variable(name)}, {_text(order)}" for name, order in node.variable_count]
        return f"diff({_text(node.expr)}, {', '.join(orders)})"
    if kind == "Limit":
        body, variable, point, side = node.args
        sign = "" if point.is_infinite or str(side) == "+-" else side
        return f"limit({_text(body)}, {_variable(variable)} → {_text(point)}{sign})"
    if kind == "Subs":
        pairs = zip(node.variables, node.point, strict=True)
        points = ", ".join(f"{_variable(name)} = {_text(point)}" for name, point in pairs)
        return f"(({_text(node.expr)})|_{{{points}}})"
    is_users = any(base.__name__ == "AppliedUndef" for base in type(node).__mro__)
    if not is_users and kind not in FUNCTIONS:
        raise InputError(f"SymPy's {brief(kind)} cannot be read.\nRewrite the equation without it.")
    return f"{_name(kind) if is_users else FUNCTIONS[kind]}({', '.join(map(_text, node.args))})"


def _variable(node: Any) -> str:
    """The name of a symbol, or of a function such as ω(F_c)."""
    return _name(type(node).__name__) if node.is_Function else _text(node)


def _name(name: str) -> str:
    if any(sign in name for sign in "#%=\n$:"):
        raise InputError(f"the SymPy symbol {brief(name)!r} is not a name.\nRename it.")
    return "lambda" + name[len("lamda") :] if name.startswith("lamda") else name


def _term(node: Any) -> str:
    return _text(node) if node.is_Mul or node.is_Pow or node.is_Number else _operand(node)


def _operand(node: Any) -> str:
    text = _text(node)
    is_compound = type(node).__name__ in (*_INFIX, "Not", "Piecewise")
    if node.is_Symbol:  # its name could be 'a + b'
        is_compound = any(sign in text for sign in "+-*/ ") and "{" not in text
    return f"({text})" if is_compound or (node.is_Number and set(text) & set("-/")) else text


def _product(factors: Any) -> str:
    sign = "-" if factors[0] == -1 and len(factors) > 1 else ""
    above: list[str] = []
    below: list[str] = []
    for factor in factors[len(sign) :]:
        is_divisor = factor.is_Pow and factor.args[1] == -1
        (below if is_divisor else above).append(_operand(factor.args[0] if is_divisor else factor))
    return sign + "/".join(["*".join(above) or "1", *below])


def _with_limits(node: Any, name: str) -> str:
    text = _text(node.function)
    for variable, *ends in node.limits:
        if len(ends) != 2:
            raise InputError(
                f"the SymPy {name} over {brief(variable)} lacks its bounds.\nGive both of them."
            )
        low, high = map(_text, ends)
        if name == "integral":
            text = f"integral({text}, {_text(variable)}, {low}, {high})"
            continue
        forward = f"{name}({text}, {_text(variable)} = {low}..{high})"
        if (ends[1] - ends[0] + 1).is_extended_nonnegative:
            text = forward
        else:  # to SymPy, a range that runs backwards takes its terms away
            backward = f"{name}({text}, {_text(variable)} = ({high}) + 1..({low}) - 1)"
            text = f"({forward} {'-' if name == 'sum' else '/'} {backward})"
    return text
