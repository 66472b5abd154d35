"""Interval arithmetic: for each operation, bounds on all that it gives from bounded arguments."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from branchsim.notation.operations import OPERATIONS

ALWAYS, SOMETIMES, NEVER = 2, 1, 0
_ROUNDING = 1e-15
_LARGEST, _TINY = float(np.finfo(float).max), float(np.finfo(float).tiny)
_LEAST_GAMMA = 1.4616321449683623  # where Γ is least

# The functions that only rise or only fall, each with the ends of its domain.
_MONOTONE = {
    **dict.fromkeys(("cbrt", "exp", "expm1", "erf", "erfc", "ndtr"), (-math.inf, math.inf)),
    **dict.fromkeys(("arctan", "atan", "sinh", "tanh", "arcsinh"), (-math.inf, math.inf)),
    **dict.fromkeys(("sqrt", "log", "ln", "log2", "log10"), (0.0, math.inf)),
    **dict.fromkeys(("arcsin", "asin", "arccos", "acos", "arctanh", "erfinv"), (-1.0, 1.0)),
    "log1p": (-1.0, math.inf),
    "arccosh": (1.0, math.inf),
    "ndtri": (0.0, 1.0),
    "lambertw": (-(1 - _ROUNDING) / math.e, math.inf),
}


class Interval(NamedTuple):
    """Bounds on some values. An infinite end is no bound, and NaN ends say nothing at all."""

    low: Any
    high: Any
    defined: Any = ALWAYS
    """Whether there is a value: `ALWAYS`, `SOMETIMES` or `NEVER`. The bounds hold if so."""


ANYTHING = Interval(np.nan, np.nan, SOMETIMES)


def operated(operation: str, *arguments: Interval) -> Interval:
    """Bounds on an operation of the notation, or `ANYTHING` for one that is not in `RULES`."""
    if operation == "where":
        return _where(*arguments)
    result = RULES[operation](*arguments) if operation in RULES else ANYTHING
    inherited = [argument.defined for argument in arguments]
    if operation in ("and", "or"):  # one argument may settle these, though another has no value
        inherited = [np.maximum(defined, SOMETIMES) for defined in inherited]
    return result._replace(defined=reduce(np.minimum, inherited, result.defined))


def hull(one: Interval, other: Interval) -> Interval:
    """Bounds on a value that lies in either interval."""
    defined = np.where(one.defined == other.defined, one.defined, SOMETIMES)
    return Interval(np.minimum(one.low, other.low), np.maximum(one.high, other.high), defined)


def chosen(test: Any, yes: Interval, no: Interval) -> Interval:
    """The first interval where the test holds, and the second elsewhere."""
    return Interval(*(np.where(test, a, b) for a, b in zip(yes, no, strict=True)))


def _outward(low: Any, high: Any, defined: Any = ALWAYS, slack: float = 0.0) -> Interval:
    """The bounds, widened by their own rounding. What has overflowed is still a finite number."""
    low, high = np.minimum(low, _LARGEST), np.maximum(high, -_LARGEST)
    return Interval(
        low - (_ROUNDING * abs(low) + slack), high + (_ROUNDING * abs(high) + slack), defined
    )


def _spanning(values: list[Any], defined: Any = ALWAYS) -> Interval:
    """From the least value to the greatest. A NaN among others is 0 · ∞, which lies between."""
    return _outward(reduce(np.fmin, values), reduce(np.fmax, values), defined)


def _sum(a: Interval, b: Interval) -> Interval:
    return _outward(a.low + b.low, a.high + b.high)


def _negative(a: Interval) -> Interval:
    return Interval(-a.high, -a.low)


def _product(a: Interval, b: Interval) -> Interval:
    return _spanning([x * y for x in a[:2] for y in b[:2]])


def _quotient(a: Interval, b: Interval) -> Interval:
    has_zero = (b.low <= 0) & (b.high >= 0)
    low = np.where(has_zero & (b.low < 0), -np.inf, 1 / b.high)
    high = np.where(has_zero & (b.high > 0), np.inf, 1 / b.low)
    inverse = chosen((b.low == 0) & (b.high == 0), ANYTHING, Interval(low, high))
    return _product(a, inverse)._replace(defined=np.where(has_zero, SOMETIMES, ALWAYS))


def _magnitude(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))


def _power(base: Interval, exponent: Interval) -> Interval:
    """A negative base has a value only at whole exponents."""

    def of_size(low: Any, high: Any, least: Any, most: Any) -> Interval:
        ends = [abs(np.maximum(size, 0)) ** y for size in (low, high) for y in (least, most)]
        bounds = _spanning(ends)
        return Interval(bounds.low, bounds.high + _TINY)

    result = of_size(base.low, base.high, exponent.low, exponent.high)
    is_safe = (base.low > 0) | ((base.low == 0) & (exponent.low >= 0))
    if np.all(is_safe):
        return chosen(np.isnan(exponent.low), ANYTHING, result)

    first, last = np.ceil(exponent.low), np.floor(exponent.high)
    size = of_size(-base.high, -base.low, first, last)
    below = chosen(first % 2 == 0, size, _negative(size))
    below = chosen(first == last, below, Interval(-size.high, size.high))
    has_below = (base.low < 0) & (first <= last)
    result = chosen(has_below, chosen(base.high < 0, below, hull(below, result)), result)
    is_whole = (exponent.low == exponent.high) & (first == last)
    is_safe |= is_whole & ((first >= 0) | (base.high < 0))
    defined = np.where(is_safe, ALWAYS, np.where((base.high < 0) & ~has_below, NEVER, SOMETIMES))
    return chosen(
        np.isnan(base.low + 0 * np.sign(first)), ANYTHING, result._replace(defined=defined)
    )


def _monotone(name: str, a: Interval) -> Interval:
    start, end = _MONOTONE[name]
    first, second = (OPERATIONS[name](np.clip(x, start, end)) for x in a[:2])
    is_outside = (a.high < start) | (a.low > end)
    at_an_edge = ((a.low <= start) & (start > -np.inf)) | ((a.high >= end) & (end < np.inf))
    defined = np.where(is_outside, NEVER, np.where(at_an_edge, SOMETIMES, ALWAYS))
    underflow = _TINY if name in ("exp", "erfc", "ndtr") else 0.0
    bounds = _outward(np.minimum(first, second), np.maximum(first, second), defined)
    return bounds._replace(high=bounds.high + underflow)


def _rising(name: str, *arguments: Interval) -> Interval:
    """An exact operation that never falls as any of its arguments rises."""
    lows, highs, _ = zip(*arguments, strict=True)
    return Interval(OPERATIONS[name](*lows), OPERATIONS[name](*highs))


def _cosine(a: Interval, shift: float = 0.0) -> Interval:
    """cos(a − shift). It reaches 1 at each whole number of turns, and −1 half way between."""
    angle = _outward(a.low - shift, a.high - shift, slack=_ROUNDING)
    first, last, ends = angle.low / math.tau, angle.high / math.tau, np.cos(angle[:2])
    low = np.where(np.ceil(first - 0.5) <= last - 0.5, -1.0, ends.min(axis=0))
    return Interval(low, np.where(np.ceil(first) <= last, 1.0, ends.max(axis=0)))


def _gamma(a: Interval) -> Interval:
    low, *ends = (OPERATIONS["gamma"](x) for x in (np.clip(_LEAST_GAMMA, *a[:2]), *a[:2]))
    return chosen(a.low > 0, _outward(low * (1 - 1e-12), np.maximum(*ends) * (1 + 1e-12)), ANYTHING)


def _less(name: str, a: Interval, b: Interval) -> Interval:
    return Interval(OPERATIONS[name](a.high, b.low), OPERATIONS[name](a.low, b.high))


def _equal(a: Interval, b: Interval) -> Interval:
    return _rising("and", _less("<=", a, b), _less("<=", b, a))


def _not(a: Interval) -> Interval:
    least, most, _ = _magnitude(a)
    return Interval(1 - np.sign(most), 1 - np.sign(least))


def _where(test: Interval, yes: Interval, no: Interval) -> Interval:
    is_false = _not(test)
    result = chosen(is_false.high == 0, yes, chosen(is_false.low == 1, no, hull(yes, no)))
    result = chosen(np.isnan(test.low), ANYTHING, result)
    return result._replace(defined=np.minimum(result.defined, test.defined))


RULES: dict[str, Callable[..., Interval]] = {
    **{name: partial(_monotone, name) for name in _MONOTONE},
    **{name: partial(_rising, name) for name in ("min", "max", "clip", "sign", "floor", "ceil")},
    "+": _sum,
    "-": lambda a, b: _sum(a, _negative(b)),
    "neg": _negative,
    "*": _product,
    "/": _quotient,
    "^": _power,
    "pow": _power,
    "abs": _magnitude,
    "cosh": lambda a: _rising("cosh", _magnitude(a)),
    "cos": _cosine,
    "sin": lambda a: _cosine(a, math.pi / 2),
    "tan": lambda a: _quotient(_cosine(a, math.pi / 2), _cosine(a)),
    "gamma": _gamma,
    "factorial": lambda a: _gamma(_sum(a, Interval(1.0, 1.0))),
    "<": partial(_less, "<"),
    "<=": partial(_less, "<="),
    ">": lambda a, b: _less("<", b, a),
    ">=": lambda a, b: _less("<=", b, a),
    "==": _equal,
    "!=": lambda a, b: _not(_equal(a, b)),
    "not": _not,
    "and": lambda *tests: _rising("and", *(_not(_not(test)) for test in tests)),
    "or": lambda *tests: _rising("or", *(_not(_not(test)) for test in tests)),
    "where": _where,
}
"""The operations that can be bounded."""
