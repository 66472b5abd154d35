"""A measured curve between its steps: a cubic, and a bound on how far the truth strays from it.

Places along a leg are counted in steps from its start. Nothing here knows a law, or takes a curve
to be monotone.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.claims.delta import Errors, Range, propagated
from branchsim.claims.measurable import Measurement

SHORT_STEP = 1 / 16
"""In F_c. A longer step could hide a whole feature of a curve."""
EVERY_STEP = np.ones((1, 1), bool)
_POINTS = 4
_FEW = 8  # steps, below which their differences may vanish by chance
_SAFETY = 1.5
_UNBOUNDED = 1e6
_OVERSHOOT = 1.7  # the most that the cubic's weights add up to, in size


def stretches(usable: BoolArray, apart: BoolArray | None = None) -> tuple[IntArray, IntArray]:
    """For each step, where its unbroken run of usable steps begins and ends.

    ``apart`` marks further breaks between neighbours. A step that is not usable stands alone.
    """
    joined = usable[:-1] & usable[1:] & (True if apart is None else ~apart)
    place = np.arange(len(usable))[:, None]
    begins = np.where(np.pad(joined, ((1, 0), (0, 0))), 0, place)
    ends = np.where(np.pad(joined, ((0, 1), (0, 0))), len(usable), place + 1)
    return np.maximum.accumulate(begins), np.minimum.accumulate(ends[::-1])[::-1]


@dataclass(frozen=True)
class Curve:
    """A measurement along a leg, read between its steps from the cubic through four of them.

    Arrays have an axis for steps, or for places, and a last one for bins.
    """

    measured: Measurement
    threshold: float
    step: float
    """The change in F_c from one step to the next."""
    usable: BoolArray
    """The steps that a cubic may reach across."""

    @cached_property
    def known(self) -> BoolArray:
        """The steps with a value and an error at both ends."""
        finite = np.isfinite(self._value) & np.isfinite(self.measured.se)
        return np.asarray(finite[:-1] & finite[1:])

    @cached_property
    def roughness(self) -> FloatArray:
        """In each step, the most that the true curve strays from the cubic.

        A jump J within a step shows as fourth differences of 3 J about it, or of J if the step is
        the first or the last. A kink shows likewise, and a smooth curve strays far less than this.
        """
        begin, end = self._stretches
        place, length = np.arange(len(begin))[:, None], end - begin
        at_end = (place == begin) | (place == end - 1)
        fourth = self._difference(4, place - 2) * _SAFETY * np.where(at_end, 1, 1 / 3)
        # With few steps it may also be anywhere between its values at the ends of the step.
        between = abs(np.diff(self._value, axis=0)) + self._difference(2, place - 1) / 4
        bound = np.where(length < _FEW, np.maximum(fourth, between), fourth)
        if abs(self.step) > SHORT_STEP:
            anything = 1.0 if self.measured.is_share else _UNBOUNDED * self.measured.unit
            bound = np.where(length < _POINTS, anything, bound)
        return bound

    @cached_property
    def reach(self) -> FloatArray:
        """In each step, how far one large tree moves the curve."""
        return self._in_steps(self.measured.reach)

    @cached_property
    def bias(self) -> FloatArray:
        """In each step, what the bias of its values can add to the cubic."""
        return _OVERSHOOT * self._in_steps(self.measured.bias)

    def value(self, steps: IntArray, powers: FloatArray) -> Range:
        """Its values at points in these steps, given the powers of their places in the steps."""
        band = self.measured.band(self.threshold)
        floor, ceiling = self.measured.floor, 1.0 if band.share else np.inf
        value = np.clip(self._polynomial(steps, powers), floor, ceiling)
        margin = self._in_steps(np.maximum(*band.margins())) + self.bias + self.roughness
        margin = margin[steps, None]
        return Range(value, np.minimum(margin, value - floor), np.minimum(margin, ceiling - value))

    def slope(self, steps: IntArray, powers: FloatArray) -> Range:
        """Its slope at such points, given the derivatives of those powers along F_c."""
        errors = Errors(np.diff(self.measured.errors.residuals, axis=1), 2 * self.reach)
        rise = errors.band(np.zeros(()), self.threshold)
        value = self._polynomial(steps, powers)
        margin = _SAFETY * rise.margins()[0][steps, None] / abs(self.step) + 0 * value
        return Range(value, margin, margin)

    def errors(self, steps: IntArray, moments: FloatArray, size: Any) -> Errors:
        """The errors of a weighted sum of the curve's values within each of these steps.

        ``moments`` are the sums of the weights times each power of the place in the step, and
        ``size`` is the sum of the weights without their signs.
        """
        weights = np.einsum("kbwp,kbp->wkb", self._bases[steps], moments)
        rows, bins = np.moveaxis(self._rows[steps], -1, 0), np.arange(self._value.shape[1])
        points = (Errors(self.measured.errors.residuals[:, row, bins]) for row in rows)
        residuals = propagated(zip(weights, points, strict=True)).residuals
        return Errors(
            residuals, size * self.reach[steps], size * (self.bias + self.roughness)[steps]
        )

    @property
    def _value(self) -> FloatArray:
        return self.measured.value

    @cached_property
    def _stretches(self) -> tuple[IntArray, IntArray]:
        """For each step, where the run of steps that its cubic may use begins and ends."""
        # A curve with no bins is one for all the bins of a claim.
        usable = self.usable if self.known.shape[1] > 1 else self.usable.any(axis=1, keepdims=True)
        return stretches(usable & self.known)

    @cached_property
    def _rows(self) -> IntArray:
        """The values that each step's cubic goes through. A short stretch repeats its last."""
        begin, end = self._stretches
        place = np.arange(len(begin))[:, None]
        first = np.clip(place - 1, begin, np.maximum(begin, end - _POINTS + 1))
        return np.asarray(np.minimum(first[..., None] + np.arange(_POINTS), end[..., None]))

    @cached_property
    def _bases(self) -> FloatArray:
        """For each step, the coefficients of Lagrange's polynomials through its `_rows`."""
        first, last = self._rows[..., 0], self._rows[..., -1]
        return np.asarray(_lagrange()[last - first, np.arange(len(first))[:, None] - first])

    def _polynomial(self, steps: IntArray, powers: FloatArray) -> FloatArray:
        through = self._value[self._rows[steps], np.arange(self._value.shape[1])[:, None]]
        coefficients = np.einsum("kbwp,kbw->kpb", self._bases[steps], through)
        return np.asarray(powers @ coefficients)

    def _difference(self, order: int, first: IntArray) -> FloatArray:
        """The larger of two differences: from step ``first`` and the next, or as near as fits."""
        if len(self._value) <= order:
            return np.zeros(())
        (begin, end), differences = self._stretches, abs(np.diff(self._value, order, axis=0))
        early = np.clip(first, begin, np.maximum(begin, end - order - 1))
        both = (
            np.clip(row, 0, len(differences) - 1)
            for row in (early, np.minimum(early + 1, end - order))
        )
        larger = np.maximum(*(np.take_along_axis(differences, row, axis=0) for row in both))
        return np.where(end - begin >= order, larger, 0.0)

    def _in_steps(self, sizes: FloatArray | float) -> FloatArray:
        """For each step, the larger of these sizes at its two ends."""
        sizes = np.broadcast_to(sizes, self._value.shape)
        return np.maximum(sizes[:-1], sizes[1:])


def powers_of(parts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The powers 0 to 3 of some places in a step, on a new last axis, and their derivatives."""
    exponents = np.arange(_POINTS)
    lowered = parts[..., None] ** np.maximum(exponents - 1, 0)
    return parts[..., None] ** exponents, exponents * lowered


@cache
def _lagrange() -> FloatArray:
    """Lagrange's polynomials, by degree, by the step's place among its points, and by point."""
    table = np.zeros((_POINTS,) * 4)
    for degree in range(1, _POINTS):
        for place in range(degree):
            points = np.vander(np.arange(degree + 1.0) - place, increasing=True)
            table[degree, place, : degree + 1, : degree + 1] = np.linalg.inv(points).T
    return table
