"""Every operation that text can ask for. All are in floats, so no power can take long."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _folded(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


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
