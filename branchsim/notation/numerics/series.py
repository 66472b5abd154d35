"""Sums and products over whole numbers, with a bound on their error, or else NaN."""

from typing import TYPE_CHECKING

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.notation.nodes import Apply, Node, Series, walk
from branchsim.notation.numerics.extrapolation import extrapolated
from branchsim.notation.numerics.plans import TooMuchWork
from branchsim.notation.numerics.rows import Rows
from branchsim.notation.operations import COMPARISONS

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Values

_EPSILON = float(np.finfo(float).eps)
# An endless sum is taken in blocks that double. These are numbers of terms.
_FEWEST, _EXTRAPOLATED, _MOST = 2**6, 2**13, 2**17
_LONGEST = 1_000_000
_FAR = 2.0 ** np.arange(25)  # multiples of the last index, at which the tail is sounded
_STEADY = 0.01  # how far the power of a tail may drift


def bounded(
    evaluator: "Evaluator", node: Series, values: "Values", errors: "Values"
) -> tuple[FloatArray, FloatArray]:
    low, high = (evaluator.value(end, values) for end in (node.low, node.high))
    table = Rows(evaluator, node.body, node.variable, values, errors, low, high)
    low, high = _whole(table.flat(low)), _whole(table.flat(high))
    result = np.full((2, table.count), np.nan)
    rows = np.flatnonzero(np.isfinite(high - low))
    result[:, rows] = _finite(table, node.body, node.operation, rows, low[rows], high[rows])
    rows = np.flatnonzero(np.isposinf(high - low))
    result[:, rows] = _endless(table, node, rows, low[rows], high[rows])
    return result[0].reshape(table.shape), result[1].reshape(table.shape)


def _whole(ends: FloatArray) -> FloatArray:
    nearest = np.round(ends)
    return np.where(np.isinf(ends) | (np.abs(ends - nearest) < 1e-9), nearest, np.nan)


def _finite(
    table: Rows, body: Node, operation: str, rows: IntArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    result = np.empty((2, len(rows)))
    count = np.max(high - low, initial=0) + 1
    if count > _LONGEST:
        raise TooMuchWork
    for part in table.batches(np.arange(len(rows)), int(count)):
        indices = low[part, None] + np.arange(count)
        terms, errors = table.at(body, rows[part], indices)
        inside = indices <= high[part, None]
        terms, errors = np.where(inside, terms, operation == "*"), np.where(inside, errors, 0)
        if operation == "+":
            slack = _EPSILON * np.log2(2 * count) * np.abs(terms).sum(axis=1)
            result[:, part] = terms.sum(axis=1), errors.sum(axis=1) + slack
        else:
            value = terms.prod(axis=1)
            largest = (np.abs(terms) + errors).prod(axis=1)
            result[:, part] = value, largest - np.abs(value) + 3 * count * _EPSILON * largest
    return result


def _endless(
    table: Rows, node: Series, rows: IntArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """A stretch of terms, and the tail on each side of it that has no end."""
    first = np.where(np.isinf(low), np.minimum(high, 0) - _FEWEST, low)
    last = np.where(np.isinf(high), np.maximum(first, 0) + _FEWEST, high)
    is_product = node.operation == "*"
    if not is_product:  # the first terms of a sum help to extrapolate it
        last = np.where(np.isinf(high), first - 1, high)
    value, error = _finite(table, node.body, node.operation, rows, first, last)
    body = Apply("log", (node.body,)) if is_product else node.body
    for end, start, step in (high, last + 1, 1), (low, first - 1, -1):
        part = np.flatnonzero(np.isinf(end))
        tail, doubt = _tail(table, body, rows[part], start[part], step)
        if is_product:
            error[part] = np.exp(tail) * (error[part] + np.abs(value[part]) * np.expm1(doubt))
            value[part] *= np.exp(tail)
        else:
            value[part] += tail
            error[part] += doubt
    return np.array([value, error])


def _tail(table: Rows, body: Node, rows: IntArray, start: FloatArray, step: int) -> FloatArray:
    """Add terms until the rest is below rounding, or falls as a power that can be extrapolated."""
    has_cases = any(
        isinstance(part, Apply)
        and part.operation in COMPARISONS
        and table.variable in part.variables
        for part in walk(body)
    )
    counts = 2 ** np.arange(3, _MOST.bit_length())
    result = np.full((2, len(rows)), np.nan)
    sums, errors, sizes = np.zeros((3, len(rows), len(counts)))  # of each block
    left = np.arange(len(rows))
    for block, count in enumerate(counts):
        offsets = step * np.arange(counts[block - 1] if block else 0, count)
        for part in table.batches(left, len(offsets)):
            terms, doubts = table.at(body, rows[part], start[part, None] + offsets)
            sums[part, block], sizes[part, block] = terms.sum(axis=1), np.abs(terms).sum(axis=1)
            errors[part, block] = doubts.sum(axis=1) + 16 * _EPSILON * sizes[part, block]
        left = left[np.isfinite(sums[left, block])]
        if not len(left) or count < (_EXTRAPOLATED if has_cases else _FEWEST):
            continue
        reach = (np.abs(start[left, None]) + count) * _FAR
        far, far_errors = table.at(body, rows[left], step * reach)
        floor = _EPSILON * sizes[left].sum(axis=1)
        is_loud = np.isfinite(far) & (np.abs(far) * reach > floor[:, None])
        is_over = (sizes[left, block] <= floor) & ~is_loud.any(axis=1)
        is_over &= (floor > 0) | (count >= _EXTRAPOLATED)  # the terms may not have begun
        over = left[is_over]
        result[:, over] = sums[over].sum(axis=1), errors[over].sum(axis=1) + 32 * floor[is_over]
        is_power = (count >= _EXTRAPOLATED) & ~is_over & _falls_as_power(far, far_errors)
        slow = left[is_power]
        if len(slow):
            partial = (np.cumsum(part[slow, : block + 1], axis=1) for part in (sums, errors))
            falls = sizes[slow, block] < 1.9 * sizes[slow, block - 1]  # so its terms go to 0
            result[:, slow] = np.where(falls, extrapolated(*partial), np.nan)
        left = left[~is_over & ~is_power]
    return result


def _falls_as_power(far: FloatArray, errors: FloatArray) -> BoolArray:
    """Whether the terms keep to one power of the index, as far out as they can be told from 0."""
    sizes = np.where(np.abs(far) > 1e3 * errors, np.abs(far), np.nan)
    powers = np.diff(np.log2(sizes), axis=1)
    return np.isfinite(powers[:, 0]) & ~(np.abs(powers - powers[:, :1]) > _STEADY).any(axis=1)
