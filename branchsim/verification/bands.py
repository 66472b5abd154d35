"""Simultaneous confidence bands that stay honest when events are rare or trees heavy-tailed.

A gap d between a law and an estimate is measured against √(se² + reach · |d|). The second term is
the variance that the run would have shown had it met the rare, large samples that could close the
gap; for a count of successes this is Wilson's interval. docs/statistics.md has the whole method.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr, stdtrit

from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.estimates import Estimate

OWN_LIMIT = float("nan")
"""In place of a level, for a band whose threshold the caller will set."""

_Z_POWER = 1.6448536269514722  # the normal's 95% point
_DIRECTIONS = 400


@dataclass(frozen=True)
class Band:
    """A simultaneous confidence band: it holds all of its cells at once, but for a set chance."""

    value: FloatArray
    se: FloatArray
    reach: FloatArray
    """How far one large sample moves the estimate."""
    share: bool
    """The quantity is a part of its own denominator, and so lies in [0, 1]."""
    threshold: float
    """The deviation at the edge of the band."""

    def margins(self, t: float | None = None) -> tuple[FloatArray, FloatArray]:
        """How far the band runs below and above the estimate, at the deviation ``t``.

        Each margin m solves m² = t² (se² + reach · room · m). By default t is the band's threshold.
        """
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
        if self.share:  # an integrator may overshoot 0 or 1, which is no worse than falling short
            room = np.where(abs(self.value - (gap < 0)) < 1e-9, 1.0, room)
        # A law's own rounding must not count against it where the estimate is exact.
        noise = 1e-9 * np.maximum(abs(self.value), self.share) + 1e-150
        with np.errstate(invalid="ignore", over="ignore"):
            spread = np.sqrt(self.se**2 + self.reach * room * abs(gap))
            deviation: FloatArray = gap / np.maximum(spread, noise)
        return deviation

    @property
    def caught(self) -> FloatArray:
        """In each cell, the smallest error that would be caught 95% of the time."""
        return np.asarray(np.add(self.margins(), self.margins(_Z_POWER)).max(axis=0))

    @property
    def resolution(self) -> float:
        """The smallest error that would be caught 95% of the time in the noisiest cell."""
        caught = self.caught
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

    It is Bonferroni's, for the effective number of cells: neighbouring steps tend to pass together,
    and so count for less than one each.
    """
    if estimate.dof < 0.5 or level is OWN_LIMIT:
        return math.nan
    residuals = estimate.residuals.reshape(len(estimate.residuals), -1)
    residuals = residuals[:, (estimate.se > 0).ravel()]
    residuals = residuals[residuals.any(axis=1)]
    groups, cells = residuals.shape
    t = bonferroni(estimate.dof, level, max(cells, 1))
    if cells > 1 and groups > 3 and t < 1e6:
        effective_cells = _effective_cells(residuals, estimate.dof)
        # The effective number grows with t, so each pass stays on the safe side of the answer.
        for _ in range(2):
            t = bonferroni(estimate.dof, level, effective_cells(t))
    return t


def bonferroni(dof: float, level: float, cells: float) -> float:
    """Student's t that none of so many cells passes, on either side, but with chance ``level``."""
    return float(min(abs(stdtrit(dof, level / (2 * cells))), 1e30))


def _effective_cells(residuals: NDArray[np.float32], dof: float) -> Callable[[float], float]:
    """For any t, the chance that any cell passes it, over the chance that one given cell does.

    Under a true law, a cell's t is set by the cosine between its residuals and one random
    direction. Draw directions in which a chosen cell passes, and count the cells that pass with it:
    the ratio is the mean of cells / count. This importance sampling is as precise at any level.
    """
    groups, cells = residuals.shape
    picks, across, depths = _quadrature(groups, cells)
    chosen = _normalised(residuals[:, picks])
    across = math.sqrt(dof) * _normalised(across - chosen * (chosen * across).sum(axis=0))
    parts = [_normalised(residuals[:, start : start + 256]) for start in range(0, cells, 256)]

    def at(t: float) -> float:
        beyond = abs(stdtrit(dof, stdtr(dof, -t) * depths))
        directions = ((beyond * chosen + across) / np.sqrt(dof + beyond**2)).astype(np.float32)
        cosine, passing = t / math.sqrt(dof + t * t), np.zeros(_DIRECTIONS)
        for part in parts:
            cosines = directions.T @ part
            passing += np.count_nonzero(np.abs(cosines, out=cosines) >= cosine, axis=1)
        shares = 1 / np.maximum(passing, 1)
        # Two standard errors of this sampling are added, on the safe side.
        share = shares.mean() + 2 * shares.std() / _DIRECTIONS**0.5
        return float(np.clip(cells * share, 1, cells))

    return at


@lru_cache(maxsize=32)
def _quadrature(groups: int, cells: int) -> tuple[IntArray, NDArray[np.float32], FloatArray]:
    """The random numbers for `_effective_cells`, which are the same in every run.

    For each direction: its chosen cell, its part across that cell, and how far past t it lies.
    """
    rng = np.random.Generator(np.random.PCG64(0))
    picks = rng.integers(cells, size=_DIRECTIONS)
    across = rng.standard_normal((groups, _DIRECTIONS), dtype=np.float32)
    return picks, across, 1 - rng.random(_DIRECTIONS)


def _normalised(columns: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-30))
