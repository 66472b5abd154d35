"""All real values of the unknowns, out to infinity, as boxes that can be cut ever finer.

Each unknown is a sign times a product of powers of coordinates t, which run from 0 to 1. A small
one is its own t. Large ones are taken in order of size, as in B = 1/t₁ and A = 1/(t₁ t₂). So the
quotient A/B has bounds even where A and B have none. Each choice of signs and order is a sector.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.unknowns.intervals import Interval

_ROUNDING = 2e-13  # of a product that is found through logarithms
_NARROWEST, _SMALLEST = 1e-11, 1e-290


@dataclass(frozen=True)
class Boxes:
    """Some boxes. Every field has them on its first axis."""

    low: FloatArray
    high: FloatArray
    """The ends of each coordinate."""
    signs: FloatArray
    powers: FloatArray
    """For each unknown, the power of each coordinate."""
    cuts: FloatArray
    """How often each coordinate has been cut."""

    @classmethod
    def covering(cls, count: int) -> "Boxes":
        """A box for each sector of so many unknowns."""
        orders = [o for size in range(count + 1) for o in permutations(range(count), size)]
        sectors = list(product(product((1.0, -1.0), repeat=count), orders))
        powers = np.tile(np.eye(count), (len(sectors), 1, 1))
        for table, (_, large) in zip(powers, sectors, strict=True):
            for place, unknown in enumerate(large):
                table[unknown, list(large[: place + 1])] = -1
        zeros = np.zeros((len(sectors), count))
        return cls(zeros, zeros + 1, np.array([signs for signs, _ in sectors]), powers, zeros)

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, which: Any) -> "Boxes":
        return Boxes(*(part[which] for part in self._parts))

    def __add__(self, other: "Boxes") -> "Boxes":
        return Boxes(*map(np.concatenate, zip(self._parts, other._parts, strict=True)))

    @property
    def _parts(self) -> tuple[FloatArray, ...]:
        return self.low, self.high, self.signs, self.powers, self.cuts

    def monomial(self, powers: FloatArray) -> Interval:
        """Bounds on the product of these powers of the coordinates, as a column."""
        ends = [np.where(powers == 0, 0.0, powers * logs) for logs in self._logs]
        low, high = (np.exp(pick(*ends).sum(axis=1))[:, None] for pick in (np.minimum, np.maximum))
        return Interval(np.minimum(low, 1e308) * (1 - _ROUNDING), high * (1 + _ROUNDING) + 1e-320)

    @cached_property
    def _logs(self) -> tuple[FloatArray, FloatArray]:
        return np.log(self.low), np.log(self.high)

    @cached_property
    def values(self) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest value of each unknown."""
        sizes = [self.monomial(powers) for powers in self.powers.swapaxes(0, 1)]
        ends = [self.signs * np.hstack([size[end] for size in sizes]) for end in (0, 1)]
        return np.minimum(*ends), np.maximum(*ends)

    @property
    @np.errstate(over="ignore")
    def centres(self) -> FloatArray:
        """The unknowns at a point in each box."""
        sizes = np.prod(self._middles[:, None] ** self.powers, axis=2)
        return np.asarray(self.signs * np.minimum(sizes, 1e300))

    @property
    def _middles(self) -> FloatArray:
        """Half way on a scale of logarithms. Towards 0 the steps grow ever longer."""
        from_zero = np.maximum(self.high * np.minimum(0.5, np.sqrt(self.high)), _SMALLEST)
        return np.where(self.low == 0, from_zero, np.sqrt(self.low) * np.sqrt(self.high))

    @property
    def can_be_cut(self) -> BoolArray:
        return (self.high - self.low > _NARROWEST * self.high) & (self.high > _SMALLEST)

    def halves(self, axis: int) -> "Boxes":
        """All the lower halves along this coordinate, and then all the upper halves."""
        is_cut = np.arange(self.low.shape[1]) == axis
        middles, rest = self._middles, (self.signs, self.powers, self.cuts + is_cut)
        lower = Boxes(self.low, np.where(is_cut, middles, self.high), *rest)
        return lower + Boxes(np.where(is_cut, middles, self.low), self.high, *rest)
