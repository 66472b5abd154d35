"""The limit of a formula, with a bound on its error, or else NaN."""

from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.notation.nodes import Apply, Limit, Name, Node
from branchsim.notation.numerics.extrapolation import extrapolated
from branchsim.notation.numerics.rows import Rows
from branchsim.notation.operations import COMPARISONS

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Values

# From 0.1 down to 1e-25. No period of a formula is likely to fit this ratio.
_RATIO = 0.6123
_DISTANCES = 0.1 * _RATIO ** np.arange(113)
_EPSILON = float(np.finfo(float).eps)
_JUMPING = (*COMPARISONS, "where", "and", "or", "not", "sign", "floor", "ceil", "tan")
_SHARP = 1e-10


def bounded(
    evaluator: "Evaluator", node: Limit, values: "Values", errors: "Values"
) -> tuple[FloatArray, FloatArray]:
    point, slip = evaluator.bounded(node.point, values, errors)
    table = Rows(evaluator, node.body, node.variable, values, errors, point, slip)
    point = table.flat(point)
    slip = np.where(np.isinf(point), 0, table.flat(slip))
    result = np.full((2, table.count), np.nan)
    for rows in table.batches(np.arange(table.count), 1):
        at = rows, point[rows, None], slip[rows, None]
        value, error = table.at(node.body, *at)
        is_there = _is_continuous(table, node.body, *at) & (error <= _SHARP * (1 + np.abs(value)))
        result[:, rows] = np.where(is_there, [value, error], np.nan)[..., 0]
    for rows in table.batches(np.flatnonzero(np.isnan(result[0])), 4 * len(_DISTANCES)):
        result[:, rows] = _approached(table, node, rows, point[rows, None], slip[rows, None])
    return result[0].reshape(table.shape), result[1].reshape(table.shape)


def _is_continuous(table: Rows, node: Node, *at: Any) -> BoolArray:
    """Whether every step of the formula is finite and has no jump at the point."""
    value, _ = table.at(node, *at)
    fine = np.isfinite(value)
    if table.variable not in node.variables or isinstance(node, Name):
        return fine
    if not isinstance(node, Apply) or node.operation in _JUMPING:
        return np.zeros_like(fine)
    if node.operation in ("/", "^", "pow"):
        (first, first_error), (second, second_error) = (
            table.at(part, *at) for part in node.arguments
        )
        if node.operation == "/":
            fine &= np.abs(second) > 2 * second_error
        elif table.variable in node.arguments[1].variables:
            fine &= first > 2 * first_error  # or it may be 0⁰
    for part in node.arguments:
        fine &= _is_continuous(table, part, *at)
    return fine


def _approached(
    table: Rows, node: Limit, rows: IntArray, point: FloatArray, slip: FloatArray
) -> FloatArray:
    """From each side on which the formula has values. If those are two, they must agree."""
    found, is_absent = [], []
    for side in [node.side] if node.side else [1, -1]:
        near = point + side * _DISTANCES * np.where(point == 0, 1, np.abs(point))
        points = np.where(np.isinf(point), np.sign(point) / _DISTANCES, near)
        terms, errors = table.at(node.body, rows, points, slip + _EPSILON * np.abs(points))
        is_apart = np.isinf(point) | (
            np.abs(points - point) > 64 * (slip + np.spacing(np.abs(point)))
        )
        table.evaluator.charge(40 * points.size)
        found.append(extrapolated(np.where(is_apart, terms, np.nan), errors, _RATIO))
        is_absent.append((np.isnan(terms) | ~is_apart)[:, 10:].all(axis=1))
    if node.side:
        return np.array(found[0])
    (above, above_error), (below, below_error) = found
    agree = np.abs(above - below) <= above_error + below_error
    both = np.where(agree, [above, above_error + below_error], np.nan)
    return np.where(is_absent[1], found[0], np.where(is_absent[0], found[1], both))
