"""Simultaneous confidence bands that stay honest when events are rare or trees heavy-tailed.

A gap d between a law and an estimate is measured against √(se² + reach · |d|). The second term is
the variance that the run would have shown had it met the rare, large samples that could close the
gap; for a count of successes this is Wilson's interval. docs/statistics.md has the whole method.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from branchsim._types import FloatArray
from branchsim.ensemble.estimates import Estimate

_Z_POWER = 1.6448536269514722  # the normal's 95% point


@dataclass(frozen=True)
class Band:
    """Holds the true values of all of its cells at once, except with a chosen chance."""

    value: FloatArray
    se: FloatArray
    reach: FloatArray
    """How far one large sample moves the estimate."""
    share: bool
    """The quantity is a part of its own denominator, and so lies in [0, 1]."""
    threshold: float

    def margins(self, t: float | None = None) -> tuple[FloatArray, FloatArray]:
        """How far the band runs below and above the estimate."""
        t2 = (self.threshold if t is None else t) ** 2

        def margin(room: FloatArray | float) -> FloatArray:
            a, b = 1 + self.share * t2 * self.reach, t2 * self.reach * room
            root: FloatArray = (b + np.sqrt(b * b + 4 * a * t2 * self.se**2)) / (2 * a)
            return np.minimum(root, room) if self.share else root

        with np.errstate(invalid="ignore", over="ignore"):
            if self.share:
                return margin(self.value), margin(1 - self.value)
            return margin(1.0), margin(1.0)

    def deviation(self, expected: ArrayLike) -> FloatArray:
        """Estimate less expected, in units to compare with the threshold. NaN where unknown."""
        law = np.asarray(expected, dtype=float)
        gap = self.value - law
        # A missing tree can close the gap only with the part of its volume on the law's side.
        room = np.clip(np.where(gap > 0, law, 1 - law), 0, 1) if self.share else 1.0
        # A law's own rounding must not count against it where the estimate is exact.
        noise = 1e-9 * np.maximum(abs(self.value), self.share) + 1e-150
        with np.errstate(invalid="ignore", over="ignore"):
            spread = np.sqrt(self.se**2 + self.reach * room * abs(gap))
            deviation: FloatArray = gap / np.maximum(spread, noise)
        return deviation

    @property
    def resolution(self) -> float:
        """The smallest error that would be caught 95% of the time, in the noisiest cell."""
        caught = np.add(self.margins(), self.margins(_Z_POWER))
        return float(np.nanmax(caught)) if np.isfinite(caught).any() else math.nan

    def grown(self, factor: float) -> "Band":
        """The band to expect from this many times the samples."""
        return replace(self, se=self.se / math.sqrt(factor), reach=self.reach / factor)


def band(estimate: Estimate, level: float, large: ArrayLike, share: bool = True) -> Band:
    """The band that misses with chance at most ``level``.

    ``large`` is the most that one sample typically adds to the numerator, in its own units.
    """
    with np.errstate(divide="ignore"):
        reach = np.asarray(large, dtype=float) / estimate.total
    return Band(estimate.value, estimate.se, reach, share, threshold(estimate, level))


def threshold(estimate: Estimate, level: float) -> float:
    """The t that no cell passes, but with chance ``level``.

    A path that passes t must cross it between two neighbouring steps, which is unlikely where they
    are strongly correlated (Hunter's bound, with Hotelling's tube formula for each pair).
    """
    if estimate.dof < 0.5:
        return math.nan
    dof, angles = estimate.dof, np.sort(_angles(estimate))
    lengths = np.concatenate([[0], np.cumsum(np.minimum(angles, math.pi))])

    def chance(t: float) -> float:
        tail = float(stdtr(dof, -t))
        per_angle = (1 + t * t / dof) ** (-(dof - 1) / 2) / (2 * math.pi)
        close = int(np.searchsorted(angles, min(tail / per_angle, math.pi))) if per_angle else 0
        return 2 * (float(lengths[close]) * per_angle + max(len(angles) - close, 1) * tail)

    low, high = 1e-3, 1e30
    while high / low > 1 + 1e-6:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if chance(middle) > level else (low, middle)
    return high


def _angles(estimate: Estimate) -> FloatArray:
    """For each cell that varies, the angle between its residuals and those of the step before.

    A cell with no such neighbour gets an infinite angle, and so counts in full.
    """
    residuals = estimate.residuals.reshape(len(estimate.residuals), *estimate.value.shape or (1,))
    norm = np.sqrt(sum(np.square(row, dtype=float) for row in residuals))
    varies = norm > 0
    inverse = np.divide(1, norm, out=np.zeros_like(norm), where=varies)
    chord = np.sqrt(sum(np.diff(row * inverse, axis=0) ** 2 for row in residuals))
    angles = np.full(norm.shape, np.inf)
    angles[1:] = np.where(varies[:-1], 2 * np.arcsin(np.minimum(chord / 2, 1)), np.inf)
    return np.asarray(angles[varies])
