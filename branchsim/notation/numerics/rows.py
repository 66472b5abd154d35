"""The body of a sum or a limit at many points, for each value of the other names in it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.notation.nodes import Node

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Values

_POINTS_AT_ONCE = 200_000
# In operations on single numbers: what a call costs however small it is.
_CALL = 1_500


class Rows:
    """One row for each combination of the values of the names in a body and of its ends."""

    def __init__(
        self,
        evaluator: "Evaluator",
        node: Node,
        variable: str,
        values: "Values",
        errors: "Values",
        *ends: Any,
    ) -> None:
        self.evaluator, self.variable = evaluator, variable
        names = [name for name in node.variables if name in values]
        own = {n: values[n] for n in names}, {n: errors[n] for n in names if n in errors}
        self.shape = np.broadcast_shapes(
            *map(np.shape, [*ends, *own[0].values(), *own[1].values()])
        )
        self.count = int(np.prod(self.shape))
        self._values, self._errors = ({n: self.flat(v) for n, v in part.items()} for part in own)

    def flat(self, value: Any) -> FloatArray:
        return np.broadcast_to(np.asarray(value, dtype=float), self.shape).ravel()

    def batches(self, rows: IntArray, points: int) -> Iterator[IntArray]:
        """The rows, few enough at a time to hold this many points of each."""
        step = max(1, _POINTS_AT_ONCE // points)
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def at(
        self, body: Node, rows: IntArray, points: FloatArray, slip: Any = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """The body and its error at points of shape (rows, any), which are good to ``slip``."""
        self.evaluator.charge(2 * body.size * (points.size + _CALL))
        values = {name: value[rows, None] for name, value in self._values.items()}
        errors = {name: error[rows, None] for name, error in self._errors.items()}
        found = self.evaluator.bounded(
            body, values | {self.variable: points}, errors | {self.variable: slip}
        )
        return np.broadcast_to(found[0], points.shape), np.broadcast_to(found[1], points.shape)
