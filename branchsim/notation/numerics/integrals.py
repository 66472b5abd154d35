"""The value of an integral, for every value of the names in it at once."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.notation.nodes import Integral, Node
from branchsim.notation.numerics.jumps import Branch, cut_at_changes, panels_between
from branchsim.notation.numerics.plans import plan
from branchsim.notation.numerics.quadrature import Integrand, integrate, rough

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Values

_ROWS_AT_ONCE = 4_096
_POINTS_AT_ONCE = 100_000
# In operations on single numbers: what a call costs however small it is, and what a point does.
_CALL = 1_500
_POINT = 10
_ROUNDED = 2e-15


def value(evaluator: "Evaluator", node: Integral, values: "Values") -> FloatArray:
    constants = plan(node.body, node.variable).constants
    found = {name: evaluator.value(part, values) for name, part in constants.items()}
    low, high = (evaluator.value(end, values) for end in (node.low, node.high))
    return np.asarray(_Integrals(evaluator, node, found, None).between(low, high)[0])


def bounded(
    evaluator: "Evaluator", node: Integral, values: "Values", errors: "Values"
) -> tuple[FloatArray, FloatArray]:
    constants = plan(node.body, node.variable).constants
    found = {name: evaluator.bounded(part, values, errors) for name, part in constants.items()}
    (low, d_low), (high, d_high) = (
        evaluator.bounded(end, values, errors) for end in (node.low, node.high)
    )
    given, doubts = ({name: pair[i] for name, pair in found.items()} for i in range(2))
    total, error, size = _Integrals(evaluator, node, given, doubts).between(low, high)
    return total, error + np.where(high == low, 0, size * (d_low + d_high) / np.abs(high - low))


class _Integrals:
    """One integrand, with a row of constants for each integral of it."""

    def __init__(
        self, evaluator: "Evaluator", node: Integral, constants: "Values", errors: "Values | None"
    ) -> None:
        self._evaluator, self._variable = evaluator, node.variable
        self._plan = plan(node.body, node.variable)
        self._constants, self._errors = constants, errors
        breaks = evaluator.breaks if self._plan.has_locals else ()
        self._breaks = np.sort(np.asarray(breaks, dtype=float))

    def between(self, low: Any, high: Any) -> FloatArray:
        """The values, their errors and the integrals of their sizes, along a new first axis."""
        given = [*self._constants.values(), *(self._errors or {}).values()]
        shape = np.broadcast_shapes(*map(np.shape, [low, high, *given]))
        self._constants = _as_rows(self._constants, shape)
        self._errors = self._errors and _as_rows(self._errors, shape)
        low, high = (np.broadcast_to(end, shape).ravel() for end in (low, high))
        start, end = np.minimum(low, high), np.maximum(low, high)
        result = np.full((3, len(low)), np.nan)
        rows = np.flatnonzero(np.isfinite(end - start))
        if len(rows) > 1 and all(np.size(part) == 1 for part in given):
            result[:, rows] = self._from_pieces(start[rows], end[rows])
            rows = rows[np.isnan(result[0, rows])]
        result[:, rows] = self._directly(start[rows], end[rows], rows)
        result[0] *= np.where(high < low, -1, 1)
        return result.reshape(3, *shape)

    def _from_pieces(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """If only the bounds differ, integrate once between them all. NaN if digits are lost."""
        points, places = np.unique(np.concatenate([low, high]), return_inverse=True)
        first, last = places.reshape(2, -1)
        pieces = self._directly(points[:-1], points[1:], np.zeros(len(points) - 1, dtype=np.int64))
        failed = np.isnan(pieces[0])
        pieces = np.vstack([np.where(failed, 0, pieces), failed])
        before = np.pad(np.cumsum(pieces, axis=1), ((0, 0), (1, 0)))
        after = np.pad(np.cumsum(pieces[:, ::-1], axis=1), ((0, 0), (1, 0)))[:, ::-1]
        lost = 1e-15 * np.minimum(before[2, last], after[2, first])
        total, error, size, failures = np.where(
            before[2, last] < after[2, first],
            before[:, last] - before[:, first],
            after[:, first] - after[:, last],
        )
        total[(failures > 0) | (lost > 1e-11 * size)] = np.nan
        return np.stack([total, error + lost, size])

    def _directly(self, low: FloatArray, high: FloatArray, rows: IntArray) -> FloatArray:
        result = np.empty((3, len(rows)))
        step = max(1, _ROWS_AT_ONCE // (1 + len(self._breaks) // 16))
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            result[:, part] = self._some(low[part], high[part], rows[part])
        return result

    def _some(self, low: FloatArray, high: FloatArray, rows: IntArray) -> FloatArray:
        body, constants = self._plan.body, _chosen(self._constants, rows)
        cuts = [np.reshape(self._evaluator.value(c, constants), (-1, 1)) for c in self._plan.cuts]
        breaks = self._breaks[(self._breaks > low.min()) & (self._breaks < high.max())]
        self._evaluator.charge(_POINT * len(rows) * (len(cuts) + len(breaks)))
        panels = panels_between(low, high, [*cuts, breaks[None]])
        branches: dict[str, Branch] = {
            "sign": np.sign,
            "floor": np.floor,
            "cell": lambda values: np.searchsorted(self._breaks, values).astype(float),
        }
        for kind, switch in self._plan.switches:
            panels = cut_at_changes(panels, self._function(switch, rows), branches[kind])
        function, noise = self._function(body, rows), self._function(body, rows, of_error=True)
        result = np.stack(integrate(function, noise, panels, len(rows)))
        if self._errors is not None:
            # The ends of a panel are rounded too.
            slip = (_ROUNDED * np.abs(panels.high) / (panels.high - panels.low))[:, None]
            result[1] += rough(
                lambda *at: noise(*at) + slip * np.abs(function(*at)), panels, len(rows)
            )
        return result

    def _function(self, node: Node, rows: IntArray, *, of_error: bool = False) -> Integrand:
        evaluator = self._evaluator

        def function(points: FloatArray, owner: IntArray) -> FloatArray:
            cost = (node.size + _POINT) * (4 if of_error else 1)
            evaluator.charge(cost * (points.size + _CALL))
            result = np.empty(points.shape)
            step = _POINTS_AT_ONCE // points.shape[1]
            for start in range(0, len(points), step):
                part = slice(start, start + step)
                chosen = rows[owner[part]]
                values = _chosen(self._constants, chosen) | {self._variable: points[part]}
                if of_error:
                    errors = _chosen(self._errors or {}, chosen)
                    result[part] = evaluator.bounded(node, values, errors)[1]
                else:
                    result[part] = evaluator.value(node, values)
            return result

        return function


def _as_rows(values: "Values", shape: tuple[int, ...]) -> dict[str, FloatArray]:
    return {
        name: np.reshape(value, ())
        if np.size(value) == 1
        else np.broadcast_to(value, shape).ravel()
        for name, value in values.items()
    }


def _chosen(values: Mapping[str, FloatArray], rows: IntArray) -> dict[str, FloatArray]:
    return {name: value[rows, None] if value.ndim else value for name, value in values.items()}
