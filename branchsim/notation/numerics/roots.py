"""The one point of a range at which a formula is 0, with a bound on its error, or else NaN."""

from typing import TYPE_CHECKING

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.notation.nodes import Root, ends
from branchsim.notation.numerics.arithmetic import EPSILON, Bounded
from branchsim.notation.numerics.rows import Rows, batches

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Names

# Roots are first looked for between these shares of the range. They crowd towards its ends, where
# a second root often lies close to the first.
_NEAR_END = 10.0 ** np.arange(-9, -2)
_GRID = np.concatenate([[0], _NEAR_END, np.arange(1, 128) / 128, 1 - _NEAR_END[::-1], [1]])
_HALVINGS = 60
_DISTANCES = 4.0 ** np.arange(-28, 0)  # from a root, as shares of the range
_CONTINUOUS = 1e-3  # how far the values must have fallen beside a root that is no jump or pole


def root(evaluator: "Evaluator", node: Root, names: "Names") -> Bounded:
    """The root by bisection. It is NaN unless a grid shows exactly one, and no gap."""
    table = Rows(evaluator, node, names, *(evaluator.bounded(e, names).value for e in ends(node)))
    for rows in batches(np.arange(len(table.ends[0])), len(_GRID)):
        low, high = (end[rows, None] for end in table.ends)
        points = low + (high - low) * _GRID
        values = table.at(node.body, rows, points)
        signs = _sure_signs(values)
        crosses = signs[:, :-1] * signs[:, 1:] < 0
        touches = (signs == 0) & (np.pad(signs, ((0, 0), (1, 0)), constant_values=1)[:, :-1] != 0)
        is_only = (crosses.sum(axis=1) + touches.sum(axis=1) == 1) & ~np.isnan(signs[:, 1:-1]).any(
            1
        )

        each, is_crossing = np.arange(len(rows)), crosses.any(axis=1)
        first = np.where(is_crossing, crosses.argmax(axis=1), touches.argmax(axis=1))
        bracket = points[each, first], points[each, first + is_crossing]
        found = _bisected(table, node, rows, *bracket, signs[each, first])
        there = table.at(node.body, rows, found[:, None])
        around = np.clip(first[:, None] + [-1, 0, 1], 0, len(_GRID) - 1)
        outer = np.fmax.reduce(np.abs(np.take_along_axis(values.value, around, 1)), axis=1)
        is_only &= (np.abs(there.value) + there.error)[:, 0] < _CONTINUOUS * outer
        error = _uncertainty(table, node, rows, found[:, None], low, high)
        table.results[:, rows] = np.where(is_only & np.isfinite(error), [found, error], np.nan)
    return table.gathered()


def _sure_signs(values: Bounded) -> FloatArray:
    """The sign of each value, or 0 where its error leaves that in doubt."""
    return np.where(values.is_swamped() & np.isfinite(values.value), 0.0, np.sign(values.value))


def _bisected(
    table: Rows, node: Root, rows: IntArray, low: FloatArray, high: FloatArray, sign: FloatArray
) -> FloatArray:
    """The last point of each bracket at which the formula has the sign of its lower end."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        found = table.at(node.body, rows, middle[:, None], quickly=True).value[:, 0]
        is_before = np.sign(found) == sign
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return low


def _uncertainty(
    table: Rows, node: Root, rows: IntArray, found: FloatArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """How far from the root the formula is surely not 0, on both sides. Infinite if nowhere."""
    distances = np.abs(high - low) * _DISTANCES
    is_clear = np.ones(distances.shape, dtype=bool)
    for points in found - distances, found + distances:
        is_outside = (points - low) * (points - high) > 0
        is_clear &= is_outside | (np.abs(_sure_signs(table.at(node.body, rows, points))) == 1)
    nearest = np.where(is_clear, distances, np.inf).min(axis=1)
    return np.asarray(nearest + EPSILON * np.abs(found[:, 0]))
