"""Sums and products over whole numbers, with a bound on their error, or else NaN.

An endless one is added up until its terms are below rounding, or extrapolated if they fall as a
power of the index. Either way, its terms are also sounded far beyond the last one added, since
they may grow again. That is done in logarithms, where k! and x^k do not overflow.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.notation.nodes import ONE, Apply, Node, Series, ends
from branchsim.notation.numerics.arithmetic import EPSILON, TINY, Bounded
from branchsim.notation.numerics.extrapolation import extrapolated
from branchsim.notation.numerics.plans import TooMuchWork, switches
from branchsim.notation.numerics.rows import Rows, batches
from branchsim.notation.operations import special

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Names

_LONGEST = 1_000_000  # terms of a finite sum
_COUNTS = [128 * 4**n for n in range(7)]  # terms of an endless one, at each try
_EXTRAPOLATED = 8_000  # terms, before a tail counts as a power
_STEADY = 0.01  # how far the power of a tail may drift
# Multiples of the last index at which the terms are sounded. They run from 1 to about 1e50.
_FAR = np.exp(np.arange(36) ** 2 / 11 + np.arange(36) / 7)


def series(evaluator: "Evaluator", node: Series, names: "Names") -> Bounded:
    """The sum or the product, from a finite start. It is NaN where an end is no whole number."""
    given = [evaluator.bounded(end, names).value for end in ends(node)]
    table = Rows(evaluator, node, names, *map(_whole, given))
    low, high = table.ends
    counts = np.maximum(high - low + 1, 0)

    finite = np.flatnonzero(np.isfinite(counts))
    longest = int(counts[finite].max(initial=1))
    if longest > _LONGEST:
        raise TooMuchWork
    for rows in batches(finite, longest):
        terms = table.at(node.body, rows, low[rows, None] + np.arange(longest))
        partial = _accumulated(terms, node.operation)
        table.results[:, rows] = partial[:, np.arange(len(rows)), counts[rows].astype(int)]

    is_open = np.isinf(counts) & np.isfinite(low)
    for count in _COUNTS:
        for rows in batches(np.flatnonzero(is_open), count):
            table.results[:, rows], is_open[rows] = _endless(table, node, rows, count)
    return table.gathered()


def _whole(end: Any) -> Any:
    return np.where(np.abs(end - np.round(end)) > 1e-9, np.nan, np.round(end))


def _accumulated(terms: Bounded, operation: str) -> FloatArray:
    """The values and the errors of the first 0, 1, 2, … terms. NaN once floats cannot hold them."""
    values = np.pad(terms.value, ((0, 0), (1, 0)), constant_values=operation == "*")
    errors = np.pad(terms.error, ((0, 0), (1, 0)))
    if operation == "+":
        value = values.cumsum(axis=1)
        # No addition is off by more than its result's rounding, or by more than the term.
        error = (errors + np.minimum(EPSILON * np.abs(value), np.abs(values))).cumsum(axis=1)
    else:
        value = values.cumprod(axis=1)
        error = (np.abs(values) * (1 + 4 * EPSILON) + errors).cumprod(axis=1) - np.abs(value)
        has_zero = np.logical_or.accumulate(values == 0, axis=1)
        value[(np.abs(value) < TINY) & ~has_zero] = np.nan
    is_held = np.logical_and.accumulate(np.isfinite(value + error), axis=1)
    return np.where(is_held, [value, error], np.nan)


def _endless(table: Rows, node: Series, rows: IntArray, count: int) -> tuple[FloatArray, BoolArray]:
    """The value and the error that so many terms show, and whether more terms may yet tell."""
    low = table.ends[0][rows, None]
    terms = table.at(node.body, rows, low + np.arange(count))
    partial = _accumulated(terms, node.operation)
    held = np.isfinite(partial[0]).sum(axis=1) - 1  # x^k/k! must die out before it overflows
    # A product converges as the sum of its factors less 1 does.
    is_product = node.operation == "*"
    change = Apply("-", (node.body, ONE)) if is_product else node.body
    changes = np.where(np.isfinite(partial[0, :, 1:]), terms.value - is_product, 0)
    floor = EPSILON * (np.abs(changes).sum(axis=1, keepdims=True) + is_product)

    far = np.floor(np.maximum(np.abs(low) + held[:, None], 1) * _FAR)
    sizes = _log_size(change, lambda part: table.at(part, rows, far))
    weights = sizes + np.log(far)  # of all the terms about as far out as each of those
    is_settled = _has_passed_switches(table, node, rows, far)

    is_late = np.arange(count) >= np.where(held == count, count // 2, held - 4)[:, None]
    has_died_out = (np.abs(changes * is_late) <= floor).all(axis=1) & (held > 8)
    stays_dead = (weights <= np.log(floor)).all(axis=1) & (weights[:, -1] <= weights[:, -2] - 0.1)
    is_over = is_settled & has_died_out & stays_dead
    value, error = partial[:, np.arange(len(rows)), held]
    rest = 32 * floor[:, 0] * (np.abs(value) if is_product else 1)
    result = np.where(is_over, [value, error + rest], np.nan)

    grows_in_the_end = sizes[:, -1] > sizes[:, -2]
    is_open = ~is_over & (held == count) & ~grows_in_the_end
    if count >= _EXTRAPOLATED:
        is_power = is_open & is_settled & _falls_as_power(sizes, far)
        _, _, third, fourth = np.split(changes, [count // 8, count // 4, count // 2], axis=1)
        converges = is_power & (np.abs(fourth.sum(axis=1)) <= 0.95 * np.abs(third.sum(axis=1)))
        doubling = 2 ** np.arange(3, int(count).bit_length())
        result[:, converges] = extrapolated(Bounded(*partial[:, converges][..., doubling]), 0.5)
        is_open &= np.isnan(result[0]) & (converges | ~is_power)
    return result, is_open


def _has_passed_switches(table: Rows, node: Series, rows: IntArray, far: FloatArray) -> BoolArray:
    """Whether the terms keep to one formula from here on, with no peak that could be foreseen."""
    is_settled = np.ones(len(rows), dtype=bool)
    for switch in switches(node):
        if node.variable in switch.difference.variables <= node.body.variables:
            found = table.at(switch.difference, rows, far)
            signs = np.where(found.is_lost(), np.nan, np.sign(found.value))
            is_settled &= ~(np.abs(signs - signs[:, :1]) > 0).any(axis=1)
    return is_settled


def _falls_as_power(sizes: FloatArray, far: FloatArray) -> BoolArray:
    """Whether the terms keep to one negative power of the index, wherever they are not 0."""
    powers = np.diff(np.where(sizes == -np.inf, np.nan, sizes)) / np.diff(np.log(far))
    drifts = (np.abs(powers - powers[:, :1]) > _STEADY) | np.isnan(sizes[:, 1:])
    return np.asarray((powers[:, 0] < -_STEADY) & ~drifts.any(axis=1))


def _log_size(node: Node, at: Callable[[Node], Bounded], is_whole_term: bool = True) -> Any:
    """About ln |node|, even where floats cannot hold the node itself. NaN if that is not known.

    What has cancelled down to rounding counts as 0, and so does a whole term that has underflowed.
    """
    found = at(node)
    is_noise = (np.abs(found.value) <= 1e3 * found.error) & (found.error < 1e-10)
    size = np.where(is_noise & np.isfinite(found.value), -np.inf, np.log(np.abs(found.value)))
    is_unknown = np.isnan(found.value) | (found.is_lost() & (not is_whole_term))
    if not is_unknown.any():
        return size

    def log(part: Node) -> Any:
        return _log_size(part, at, is_whole_term=False)

    def log_factorial(value: Any) -> Any:
        return special("gammaln")(value + 1)

    estimate = np.nan
    match node:
        case Apply("*", (left, right)):
            estimate = log(left) + log(right)
        case Apply("/", (top, bottom)):
            estimate = log(top) - log(bottom)
        case Apply("+" | "-" | "neg" | "abs", parts):
            estimate = np.max([log(part) for part in parts], axis=0)
        case Apply("^" | "pow", (base, exponent)):
            estimate = log(base) * at(exponent).value
        case Apply("sqrt", (x,)):
            estimate = log(x) / 2
        case Apply("exp", (x,)):
            estimate = at(x).value
        case Apply("factorial" | "gamma" as name, (x,)):
            estimate = log_factorial(at(x).value - (name == "gamma"))
        case Apply("binomial", parts):
            n, k = (at(part).value for part in parts)
            estimate = log_factorial(n) - log_factorial(k) - log_factorial(n - k)
        case Apply("where", (test, yes, no)):
            estimate = np.where(at(test).value, log(yes), log(no))
    return np.where(is_unknown, estimate, size)
