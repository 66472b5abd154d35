"""A measured curve between its steps: a cubic, and a bound on how far the truth strays from it.

Places along a leg are counted in steps from its start. Nothing here knows a law, or takes a curve
to be monotone.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.claims.calculus.linearised import Range, standard_error
from branchsim.claims.measurable import Measurement
from branchsim.verification.bands import Band

SHORT_STEP = 1 / 16
"""In F_c. A longer step could hide a whole feature of a curve."""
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
    """Arrays have an axis for steps, or for places, and a last one for bins."""

    measured: Measurement
    threshold: float
    step: float
    """The change in F_c at each."""
    usable: BoolArray
    """Steps that a cubic may reach across: one stops short of any other."""

    @cached_property
    def known(self) -> BoolArray:
        """The steps with a value and an error at both ends."""
        band = self.measured.band
        finite = np.isfinite(band.value) & np.isfinite(band.se)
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
        found = np.where(length < _FEW, np.maximum(fourth, between), fourth)
        if abs(self.step) > SHORT_STEP:
            anything = 1.0 if self.measured.band.share else _UNBOUNDED * self.measured.unit
            found = np.where(length < _POINTS, anything, found)
        return found

    @cached_property
    def reach(self) -> FloatArray:
        """In each step, how far one large tree moves the curve."""
        return self._in_steps(self.measured.band.reach)

    @cached_property
    def bias(self) -> FloatArray:
        """In each step, what the bias of its values can add to the cubic."""
        return _OVERSHOOT * self._in_steps(self.measured.bias)

    def value(self, steps: IntArray, powers: FloatArray) -> Range:
        """At points within these steps, given the powers of how far into its step each lies."""
        band = self.measured.at(self.threshold)
        floor, ceiling = self.measured.floor, 1.0 if band.share else np.inf
        value = np.clip(self._polynomial(steps, powers), floor, ceiling)
        margin = self._in_steps(np.maximum(*band.margins())) + self.bias + self.roughness
        margin = margin[steps, None]
        return Range(value, np.minimum(margin, value - floor), np.minimum(margin, ceiling - value))

    def slope(self, steps: IntArray, powers: FloatArray) -> Range:
        """Likewise, given the derivatives of those powers along F_c."""
        se = standard_error(np.diff(self._residuals, axis=1))
        rise = Band(np.zeros(()), se, 2 * self.reach, False, self.threshold)
        value = self._polynomial(steps, powers)
        margin = _SAFETY * rise.margins()[0][steps, None] / abs(self.step) + 0 * value
        return Range(value, margin, margin)

    def residuals(self, steps: IntArray, moments: FloatArray) -> FloatArray:
        """The groups' parts in Σ moments × the cubic's coefficients, in each of these steps."""
        weights = np.einsum("kbwp,kbp->kbw", self._bases[steps], moments)
        rows, bins = self._rows[steps], np.arange(self._value.shape[1])
        parts = (weights[..., w] * self._residuals[:, rows[..., w], bins] for w in range(_POINTS))
        return np.asarray(sum(parts))

    @cached_property
    def _value(self) -> FloatArray:
        return self.measured.band.value

    @cached_property
    def _residuals(self) -> FloatArray:
        return self.measured.errors

    @cached_property
    def _stretches(self) -> tuple[IntArray, IntArray]:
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
        first, last = self._rows[..., 0], self._rows[..., -1]
        return np.asarray(_lagrange()[last - first, np.arange(len(first))[:, None] - first])

    def _polynomial(self, steps: IntArray, powers: FloatArray) -> FloatArray:
        through = self._value[self._rows[steps], np.arange(self._value.shape[1])[:, None]]
        coefficients = np.einsum("kbwp,kbw->kpb", self._bases[steps], through)
        return np.asarray(powers @ coefficients)

    def _difference(self, order: int, first: IntArray) -> FloatArray:
        """The larger of two that begin at this step and the next, or as near as there is room."""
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
        sizes = np.broadcast_to(sizes, self._value.shape)
        return np.maximum(sizes[:-1], sizes[1:])


def powers_of(parts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Those that a cubic needs, on a new last axis, and their derivatives."""
    exponents = np.arange(_POINTS)
    return parts[..., None] ** exponents, exponents * parts[..., None] ** np.maximum(
        exponents - 1, 0
    )


@cache
def _lagrange() -> FloatArray:
    """By degree and by the step's place among its points: each point's polynomial in that step."""
    table = np.zeros((_POINTS,) * 4)
    for degree in range(1, _POINTS):
        for place in range(degree):
            points = np.vander(np.arange(degree + 1.0) - place, increasing=True)
            table[degree, place, : degree + 1, : degree + 1] = np.linalg.inv(points).T
    return table
