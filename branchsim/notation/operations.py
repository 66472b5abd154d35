"""Every operation that text can ask for. All are in floats, so no power can take long."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _folded(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


def special(name: str) -> Any:
    """A function of ``scipy.special``, which is slow to load and seldom needed."""
    import scipy.special

    return getattr(scipy.special, name)


def _keeping_nan(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, but NaN for any NaN. NumPy takes NaN < 1 for false, and NaN⁰ for 1."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, function(a, b))


def _truth(value: Any) -> Any:
    """1 for true, 0 for false, and NaN for what has no value."""
    return np.abs(np.sign(value))


def _and(a: Any, b: Any) -> Any:
    """False if either is, even where the other has no value, as in ``x > 0 and ln(x) < 1``."""
    return np.where((a == 0) | (b == 0), 0.0, _truth(a) * _truth(b))


def _not(value: Any) -> Any:
    return 1 - _truth(value)


def _where(test: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test, yes, no))


def _gamma(x: Any) -> Any:
    return np.where((x <= 0) & (x == np.floor(x)), np.nan, special("gamma")(x))


def _binomial(n: Any, k: Any) -> Any:
    """For any n. SciPy's has no value at a negative whole n, and is not 0 at a negative whole k."""
    is_whole = k == np.floor(k)
    reflected = (-1.0) ** np.where(is_whole, k, 0) * special("binom")(k - n - 1, k)
    value = np.where(is_whole & (n < 0), reflected, special("binom")(n, k))
    return np.where(is_whole & ((k < 0) | ((k > n) & (n >= 0) & (n == np.floor(n)))), 0.0, value)


def _polygamma(order: Any, x: Any) -> Any:
    has_value = (order >= 0) & (order == np.floor(order)) & ((x > 0) | (x != np.floor(x)))
    return np.where(has_value, special("polygamma")(order, x), np.nan)


def _in_scipy(name: str) -> Callable[..., Any]:
    return lambda *values: special(name)(*values)


def _lambert_w(x: Any) -> Any:
    """The principal branch, where that is real."""
    return np.where(x > -1 / math.e, special("lambertw")(x).real, np.nan)


def _ln_gamma(x: Any) -> Any:
    return np.where(x > 0, special("gammaln")(x), np.nan)


def _ln_bessel_i(order: Any, x: Any) -> Any:
    scaled = special("ive")(order, x)
    return np.where((x > 0) & (scaled > 1e-300), np.log(scaled) + x, np.nan)


# These lose more digits than other functions do.
SPECIAL_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    "gamma": (_gamma, 1, 1),
    "factorial": (lambda x: _gamma(x + 1), 1, 1),
    "binomial": (_binomial, 2, 2),
    "polygamma": (_polygamma, 2, 2),
    "besseli": (_in_scipy("iv"), 2, 2),
    "besselj": (_in_scipy("jv"), 2, 2),
    "lambertw": (_lambert_w, 1, 1),
    "erfinv": (_in_scipy("erfinv"), 1, 1),
    "ndtr": (_in_scipy("ndtr"), 1, 1),
    "ndtri": (_in_scipy("ndtri"), 1, 1),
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
    "pow": (_keeping_nan(np.power), 2, 2),
    "min": (_folded(np.minimum), 2, 20),
    "max": (_folded(np.maximum), 2, 20),
    "clip": (np.clip, 3, 3),
    "where": (_where, 3, 3),
    **SPECIAL_FUNCTIONS,
}
COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal,
}  # fmt: skip
STEPS = (*COMPARISONS, "and", "or", "not", "sign", "floor", "ceil")
"""The operations that are flat between their jumps."""
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "neg": np.negative,
    "^": _keeping_nan(np.power),
    "and": _folded(_and), "or": _folded(lambda a, b: _not(_and(_not(a), _not(b)))), "not": _not,
    "ln gamma": _ln_gamma, "ln besseli": _ln_bessel_i,
    **{name: _keeping_nan(function) for name, function in COMPARISONS.items()},
    **{name: function for name, (function, _, _) in FUNCTIONS.items()},
}  # fmt: skip
CONSTANTS = {"π": math.pi, "e": math.e, "undefined": math.nan}
