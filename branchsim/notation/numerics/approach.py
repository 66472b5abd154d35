"""The limit of a formula, with a bound on its error, or else NaN."""

from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.notation.nodes import Apply, Integral, Limit, Name, Node, Root, Series, walk
from branchsim.notation.numerics.arithmetic import EPSILON, Bounded
from branchsim.notation.numerics.extrapolation import extrapolated
from branchsim.notation.numerics.rows import Rows, batches
from branchsim.notation.operations import STEPS

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Names

# From 0.1 down to 1e-25. No period of a formula is likely to fit this ratio.
_RATIO = 0.6123
_DISTANCES = 0.1 * _RATIO ** np.arange(113)
_SHARP = 1e-10


def limit(evaluator: "Evaluator", node: Limit, names: "Names") -> Bounded:
    """The value at the point where the formula is continuous, and otherwise by extrapolation.

    A limit around an integral or a series that depends on its variable is NaN. On the way, the
    integrand may narrow to a peak, or the terms spread out, until no rule can follow them.
    """
    table = Rows(evaluator, node, names, *evaluator.bounded(node.point, names))
    for part in walk(node.body):
        if isinstance(part, Integral | Root | Series) and node.variable in part.variables:
            return table.gathered()
    for rows in batches(np.arange(len(table.ends[0])), len(_DISTANCES)):
        point, slip = (end[rows, None] for end in table.ends)
        value, error = _if_continuous(table, node.body, rows, point, slip)
        is_sharp = (error <= _SHARP * (1 + np.abs(value)))[:, 0]
        table.results[:, rows] = value[:, 0], error[:, 0]
        if not is_sharp.all():
            table.results[:, rows[~is_sharp]] = _approached(table, node, rows[~is_sharp])
    return table.gathered()


def _if_continuous(table: Rows, node: Node, *at: Any) -> Bounded:
    """The value at the point, or NaN unless every step to it is finite and has no jump there."""
    found = table.at(node, *at)
    is_fine = np.isfinite(found.value)
    if table.variable in node.variables and not isinstance(node, Name):
        if not isinstance(node, Apply) or node.operation in (*STEPS, "where", "tan"):
            return Bounded(np.nan * found.value, found.error)
        parts = [_if_continuous(table, part, *at) for part in node.arguments]
        is_fine &= np.isfinite([part.value for part in parts]).all(axis=0)
        if node.operation == "/":
            is_fine &= np.abs(parts[1].value) > 2 * parts[1].error
        elif node.operation in ("^", "pow") and table.variable in node.arguments[1].variables:
            is_fine &= parts[0].value > 2 * parts[0].error  # or it may be 0⁰
    return Bounded(np.where(is_fine, found.value, np.nan), found.error)


def _approached(table: Rows, node: Limit, rows: IntArray) -> FloatArray:
    """The limit from each side on which the formula has values. Two sides must agree."""
    point, slip = (end[rows, None] for end in table.ends)
    found, is_absent = [], []
    for side in [node.side] if node.side else [1, -1]:
        near = point + side * _DISTANCES * np.where(point == 0, 1, np.abs(point))
        points = np.where(np.isinf(point), np.sign(point) / _DISTANCES, near)
        terms, errors = table.at(node.body, rows, points, slip + EPSILON * np.abs(points))
        is_too_near = np.abs(points - point) <= 64 * (slip + np.spacing(np.abs(point)))
        errors[is_too_near] = np.inf
        table.evaluator.charge(40 * points.size)
        found.append(extrapolated(Bounded(terms, errors), _RATIO))
        is_absent.append((np.isnan(terms) | is_too_near)[:, 10:].all(axis=1))
    if node.side:
        return np.array(found[0])
    above, below = found
    error = above.error + below.error
    both = np.where(np.abs(above.value - below.value) <= error, [above.value, error], np.nan)
    return np.where(is_absent[1], above, np.where(is_absent[0], below, both))
