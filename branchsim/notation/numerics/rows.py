"""The body of an integral, a sum or a limit at many points, for each value of its other names."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.notation.nodes import Binder, Node
from branchsim.notation.numerics.arithmetic import Bounded

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Names

_POINTS_AT_ONCE = 100_000
# In operations on single numbers: what a call costs however small it is, and what a point does.
_CALL = 1_500
_POINT = 10


def batches(rows: IntArray, points: int) -> Iterator[IntArray]:
    """The rows, few enough at a time to hold this many points of each."""
    step = max(1, _POINTS_AT_ONCE // points)
    return (rows[start : start + step] for start in range(0, len(rows), step))


class Rows:
    """A table with a row for each combination of the values of some names and of a node's ends."""

    def __init__(self, evaluator: "Evaluator", node: Binder, names: "Names", *ends: Any) -> None:
        self.evaluator, self.variable = evaluator, node.variable
        used = {
            name: names[name] for name in node.body.variables - {node.variable} if name in names
        }
        arrays = [part for pair in used.values() for part in pair]
        self._shape = np.broadcast_shapes(*set(map(np.shape, [*ends, *arrays])))
        self.ends = [self._flat(end) for end in ends]
        self._columns = {
            name: [
                self._flat(part) if np.size(part) != 1 else np.reshape(part, ()) for part in pair
            ]
            for name, pair in used.items()
        }
        self.only_ends_differ = all(np.size(part) == 1 for part in arrays)
        self.results = np.full((2, len(self.ends[0])), np.nan)
        """The value and the error of each row, for the caller to fill in."""

    def at(
        self, body: Node, rows: IntArray, points: FloatArray, slip: Any = 0.0, quickly: bool = False
    ) -> Bounded:
        """The body at points of shape (rows, any), whose own error is ``slip``."""
        evaluator = self.evaluator
        evaluator.charge((body.size * (1 if quickly else 3) + _POINT) * (points.size + _CALL))
        work = evaluator.quickly if quickly else evaluator.bounded
        found = np.empty((2, *points.shape))
        for part in batches(np.arange(len(rows)), points.shape[1]):
            names = {
                name: Bounded(*[one[rows[part], None] if one.ndim else one for one in columns])
                for name, columns in self._columns.items()
            }
            names[self.variable] = Bounded(points[part], slip[part] if np.ndim(slip) else slip)
            found[0, part], found[1, part] = work(body, names)
        return Bounded(*found)

    def gathered(self) -> Bounded:
        """The results, in the shape that the names and the ends had together."""
        return Bounded(*self.results.reshape(2, *self._shape))

    def _flat(self, array: Any) -> FloatArray:
        return np.broadcast_to(np.asarray(array, dtype=float), self._shape).ravel()
