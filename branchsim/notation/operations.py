"""Every operation that text can ask for. All are in floats, so no power can take long."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _folded(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


def _special(name: str) -> Any:
    import scipy.special  # slow to load, and seldom needed

    return getattr(scipy.special, name)


def _gamma(x: Any) -> Any:
    return np.where((x <= 0) & (x == np.floor(x)), np.nan, _special("gamma")(x))


def _binomial(n: Any, k: Any) -> Any:
    """For any n. SciPy's has no value at a negative whole n, and is not 0 at a negative whole k."""
    is_whole = k == np.floor(k)
    reflected = (-1.0) ** np.where(is_whole, k, 0) * _special("binom")(k - n - 1, k)
    value = np.where(is_whole & (n < 0), reflected, _special("binom")(n, k))
    return np.where(is_whole & ((k < 0) | ((k > n) & (n >= 0) & (n == np.floor(n)))), 0.0, value)


def _polygamma(order: Any, x: Any) -> Any:
    has_value = (order >= 0) & (order == np.floor(order)) & ((x > 0) | (x != np.floor(x)))
    return np.where(has_value, _special("polygamma")(order, x), np.nan)


# These lose more digits than other functions do.
SPECIAL_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    "gamma": (_gamma, 1, 1),
    "factorial": (lambda x: _gamma(x + 1), 1, 1),
    "binomial": (_binomial, 2, 2),
    "polygamma": (_polygamma, 2, 2),
}
_ONE_ARGUMENT = (
    "sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan arcsin arccos arctan "
    "sinh cosh tanh arcsinh arccosh arctanh abs sign floor ceil"
)
# Each function with its fewest and most arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (getattr(np, name), 1, 1) for name in _ONE_ARGUMENT.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1, 1) for name in ("sin", "cos", "tan")},
    "ln": (np.log, 1, 1),
    "erf": (np.vectorize(math.erf, otypes=[float]), 1, 1),
    "erfc": (np.vectorize(math.erfc, otypes=[float]), 1, 1),
    "pow": (np.power, 2, 2),
    "min": (_folded(np.minimum), 2, 20),
    "max": (_folded(np.maximum), 2, 20),
    "clip": (np.clip, 3, 3),
    "where": (np.where, 3, 3),
    **SPECIAL_FUNCTIONS,
}
COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal,
}  # fmt: skip
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "neg": np.negative,
    "and": _folded(np.logical_and), "or": _folded(np.logical_or), "not": np.logical_not,
    **COMPARISONS,
    **{name: function for name, (function, _, _) in FUNCTIONS.items()},
}  # fmt: skip
CONSTANTS = {"π": math.pi, "e": math.e, "undefined": math.nan}
