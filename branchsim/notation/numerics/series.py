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
# The tail of an endless sum starts here or later, and is taken in blocks that double.
_HEAD = 16
_EDGES = _HEAD * (2 ** np.arange(16) - 1)
_FEWEST, _EXTRAPOLATED = 100, 8_000  # terms, before a tail counts as over or as a power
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
    first = np.where(np.isinf(low), np.minimum(high - 1, 1 - _HEAD), low)
    last = np.where(np.isinf(high), np.maximum(low + 1, _HEAD - 1), high)
    value, error = _finite(table, node.body, node.operation, rows, first, last)
    for end, start, step in (high, last + 1, 1), (low, first - 1, -1):
        part = np.flatnonzero(np.isinf(end))
        if node.operation == "+":
            tail = _Tail(table, node.body, rows[part], start[part], step, value[part])
            value[part], doubt = tail.total()
            error[part] += doubt
        else:
            logs = Apply("log", (node.body,))
            total, doubt = _Tail(
                table, logs, rows[part], start[part], step, np.ones(len(part))
            ).total()
            factor = np.exp(total - 1)
            error[part] = factor * (error[part] + np.abs(value[part]) * np.expm1(doubt))
            value[part] *= factor
    return np.array([value, error])


class _Tail:
    """Terms added to a head until the rest is below rounding, or can be extrapolated."""

    def __init__(
        self,
        table: Rows,
        body: Node,
        rows: IntArray,
        start: FloatArray,
        step: int,
        head: FloatArray,
    ) -> None:
        self._table, self._body, self._rows = table, body, rows
        self._start, self._step = start[:, None], step
        self._switches = [
            Apply("-", part.arguments)
            for part in walk(body)
            if isinstance(part, Apply) and part.operation in COMPARISONS
            if table.variable in part.variables and part.variables <= body.variables
        ]
        # Of the head and of each block.
        self._sums, self._errors, self._sizes = np.zeros((3, len(rows), len(_EDGES)))
        self._sums[:, 0], self._sizes[:, 0] = head, np.abs(head)

    def total(self) -> FloatArray:
        result = np.full((2, len(self._rows)), np.nan)
        left = np.flatnonzero(np.isfinite(self._sums[:, 0]))
        for block in range(1, len(_EDGES)):
            is_open = np.zeros(len(self._rows), dtype=bool)
            for part in self._table.batches(left, _EDGES[block] - _EDGES[block - 1]):
                result[:, part], is_open[part] = self._with_block(part, block)
            left = np.flatnonzero(is_open)
        return result

    def _with_block(self, part: IntArray, block: int) -> tuple[FloatArray, BoolArray]:
        """The totals so far as they are known, and whether more terms may tell."""
        has_died_out, has_overflowed = self._add(part, block)
        count, floor = _EDGES[block], _EPSILON * self._sizes[part].sum(axis=1)
        reach = (np.abs(self._start[part]) + count) * _FAR
        far, far_errors = self._table.at(self._body, self._rows[part], self._step * reach)
        is_settled = np.ones(len(part), dtype=bool)
        for switch in self._switches:
            signs = np.sign(self._table.at(switch, self._rows[part], self._step * reach)[0])
            is_settled &= (signs == signs[:, :1]).all(axis=1)
        weights = np.where(np.isfinite(far), np.abs(far) * reach, 0)
        fades = (weights <= floor[:, None]).all(axis=1) & (weights[:, -1] <= 0.9 * weights[:, -2])
        has_begun = (floor > 0) & (has_overflowed | (count >= _FEWEST)) & (not self._switches)
        is_long = count >= _EXTRAPOLATED
        is_over = is_settled & fades & has_died_out & (has_begun | is_long)
        sums, errors = (np.cumsum(a[part, : block + 1], axis=1) for a in (self._sums, self._errors))
        result = np.where(is_over, [sums[:, -1], errors[:, -1] + 32 * floor], np.nan)
        is_open = ~is_over & ~has_overflowed
        if is_long:
            is_power = is_open & is_settled & _falls_as_power(far, far_errors)
            goes_to_zero = self._sizes[part, block] < 1.9 * self._sizes[part, block - 1]
            sums_shrink = np.abs(self._sums[part, block]) <= 0.95 * np.abs(
                self._sums[part, block - 1]
            )
            chosen = is_power & goes_to_zero & sums_shrink
            result[:, chosen] = extrapolated(sums[chosen], errors[chosen], 0.5)
            is_open &= np.isnan(result[0]) & (chosen | ~is_power)
        return result, is_open

    def _add(self, part: IntArray, block: int) -> tuple[BoolArray, BoolArray]:
        """Whether the terms fall below rounding, and whether floating point can hold no more."""
        offsets = np.arange(_EDGES[block - 1], _EDGES[block])
        indices = self._start[part] + self._step * offsets
        terms, errors = self._table.at(self._body, self._rows[part], indices)
        is_held = np.logical_and.accumulate(np.isfinite(terms + errors), axis=1)
        terms, errors = np.where(is_held, terms, 0), np.where(is_held, errors, 0)
        rest = np.cumsum(np.abs(terms)[:, ::-1], axis=1)[:, ::-1]
        self._sums[part, block], self._sizes[part, block] = terms.sum(axis=1), rest[:, 0]
        floor = _EPSILON * self._sizes[part].sum(axis=1, keepdims=True)
        # x^k/k! leaves the range of floating point, and must be seen to die out before it does.
        is_lost = ~is_held[:, -1] | ((terms[:, -1] == 0) & (errors[:, -1] > floor[:, 0]))
        is_negligible = is_held & (rest <= floor) & (errors <= floor)
        is_dead = np.where(is_lost, is_negligible.sum(axis=1) >= 4, rest[:, 0] <= floor[:, 0])
        errors = np.where((is_lost & is_dead)[:, None] & (rest <= floor), 0, errors)
        self._errors[part, block] = errors.sum(axis=1) + 16 * _EPSILON * rest[:, 0]
        return is_dead & np.isfinite(floor[:, 0]), ~is_held[:, -1] | (is_lost & is_dead)


def _falls_as_power(far: FloatArray, errors: FloatArray) -> BoolArray:
    """Whether the terms keep to one power of the index, as far out as they can be told from 0."""
    sizes = np.where(np.abs(far) > 1e3 * errors, np.abs(far), np.nan)
    powers = np.diff(np.log2(sizes), axis=1)
    drifts = (np.abs(powers - powers[:, :1]) > _STEADY).any(axis=1)
    return np.asarray(np.isfinite(powers[:, 0]) & ~drifts)
