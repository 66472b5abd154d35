"""Values over a grid of cells, as users give them and as messages name them."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.capillary.ends import Scale, two_ends
from branchsim.reading.numbers import items, whole

MAX_CELLS = 10**9


class Grid(NamedTuple):
    shape: tuple[int, ...]

    @classmethod
    def of(cls, shape: Any) -> Self:
        grid = cls(tuple(whole(side, "shape", 0) for side in items(shape, "shape")))
        whole(grid.size, "the number of cells", 0, MAX_CELLS)
        return grid

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def place(self, cell: int | tuple[int, ...]) -> int:
        """A cell's place in the flattened grid."""
        index = np.indices(self.shape, sparse=True)
        coordinates = [np.broadcast_to(axis, self.shape)[cell] for axis in index]
        if any(np.ndim(each) for each in coordinates):
            raise InputError(
                f"{brief(cell)} is not one cell of a grid of the shape {self.shape}.\n"
                "Give an index for each axis."
            )
        return int(np.ravel_multi_index(coordinates, self.shape)) if coordinates else 0

    def name(self, place: int) -> str:
        index = tuple(map(int, np.unravel_index(place, self.shape)))
        return f"cell {index if len(index) > 1 else place}"

    def flat(self, values: ArrayLike, name: str) -> FloatArray:
        """A number for each cell, in the one layout for which the kernels are compiled."""
        flat: FloatArray = np.require(self._spread(values, name), requirements=["C", "W"]).ravel()
        if np.isnan(flat.min(initial=0)):
            raise InputError(
                f"{name} is NaN in {self.name(int(np.argmax(np.isnan(flat))))}, "
                "and no cell has moved.\nGive every cell a number."
            )
        return flat

    def parameter(self, values: ArrayLike, name: str, high: float) -> FloatArray:
        """One value for all cells, or one for each. It must be finite, above 0 and at most
        ``high``.
        """
        flat = self._one_or_each(values, name)
        wrong = ~((flat > 0) & (flat <= high) & np.isfinite(flat))
        if wrong.any():
            raise InputError(
                f"{name} has the value {flat[wrong][0]:g}, which is out of range.\n"
                f"Keep it above 0 and {'at most 1' if high == 1 else 'finite'}."
            )
        return flat

    def ends(self, pair: Any) -> tuple[FloatArray, FloatArray]:
        first, last = (self._one_or_each(end, "end_saturations") for end in two_ends(pair))
        return Scale.between(first, last)[1:]

    def _one_or_each(self, values: ArrayLike, name: str) -> FloatArray:
        spread = self._spread(values, name)
        return np.array(spread if np.ndim(values) else values, dtype=float).reshape(-1)

    def _spread(self, values: ArrayLike, name: str) -> FloatArray:
        try:
            array = np.asarray(values, dtype=float)
            return array if array.shape == self.shape else np.broadcast_to(array, self.shape)
        except (TypeError, ValueError):
            given = (
                f"has the shape {values.shape}"
                if hasattr(values, "shape")
                else f"is {brief(values)}"
            )
            raise InputError(
                f"{name} {given}, which does not give a number to each cell.\n"
                f"Give one number, or an array of the shape {self.shape}."
            ) from None
