"""What the largest values of a variable say about whether its mean can be trusted.

No moments are known of a user's expression. So the band leans on the largest value that the run has
met, which is enough unless larger ones fall off too slowly. docs/statistics.md has the method.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.means.digits import least_in

_MOST_SHAPE = 0.8
"""The Pareto shape, with two standard errors added, above which a mean is in doubt."""
_TAIL_LENGTH = 500
_TAIL_SHARE = 1 / 5
"""The tail is the largest values: about so many of them, but never more than this share."""
_FEWEST_VALUES, _FEWEST_TO_FIT = 50, 10
_FAR_OUT = 5
"""An outlier is this many times the threshold of the tail, or the ninth decile of the groups."""
_SHAPES = np.arange(1, 151)[:, None, None] / 50
_SCALES = np.geomspace(1e-2, 1e1, 60)[:, None]
"""The fit tries each pair of these. A scale is a multiple of the median exceedance."""
_MOST_TREES = 2**20
_ORDINARY = 1e-100, 1e100
"""Errors are squared, and must stay within the range of a float."""


class Histogram(NamedTuple):
    """Magnitudes, counted in classes a quarter of an octave wide. The largest come first."""

    lower: FloatArray
    upper: FloatArray
    counts: IntArray

    @classmethod
    def of_classes(cls, counts: IntArray) -> Self:
        """The histogram with these counts by class, without infinite and undefined values."""
        classes = np.flatnonzero(counts > 0)[::-1]
        classes = classes[np.isfinite(least_in(classes))]
        upper = np.minimum(least_in(classes + 1), np.finfo(float).max)
        return cls(least_in(classes), upper, counts[classes])

    def tail(self, share: float) -> "Histogram":
        """The largest values, which are at most this share of all.

        Each class reaches down to the next that has a value. Otherwise the empty classes between
        whole numbers would pass for the long gaps of a heavy tail.
        """
        above = np.cumsum(self.counts)
        within_share = np.count_nonzero(above <= share * self.counts.sum())
        classes = min(within_share, np.count_nonzero(above < _TAIL_LENGTH) + 1)
        return Histogram(self.upper[1 : classes + 1], self.upper[:classes], self.counts[:classes])


class Shape(NamedTuple):
    """The Pareto shape k of a tail. No variance exists from 1/2, and no mean from 1."""

    estimate: float
    highest: float
    """Two standard errors above the estimate."""


@np.errstate(all="ignore")
def pareto_shape(tail: Histogram) -> Shape:
    """Fit a generalised Pareto distribution to the exceedances of a tail, by maximum likelihood.

    The chance of exceeding the threshold by y is (1 + k y / σ)^(−1/k). Adding a constant to a
    variable moves the threshold with it, and so leaves k alone. Every tail that is exponential or
    lighter gives about 0.
    """
    counts = tail.counts
    if counts.sum() < _FEWEST_TO_FIT:
        return Shape(0.0, 0.0)
    threshold = tail.lower[-1]
    lower, upper = tail.lower - threshold, tail.upper - threshold
    median = upper[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
    log_above_lower, log_above_upper = (
        -np.log1p(_SHAPES * (edge / median) / _SCALES) / _SHAPES for edge in (lower, upper)
    )
    log_chance = log_above_lower + np.log(-np.expm1(log_above_upper - log_above_lower))
    likelihood = (log_chance @ counts).max(axis=1)
    k = float(_SHAPES.flat[np.argmax(likelihood)])
    return Shape(k, k + 2 * (1 + k) / math.sqrt(counts.sum()))


@dataclass(frozen=True)
class Tail:
    """The largest values of a variable, and what they say about its mean."""

    trees: Histogram
    """Trees by the largest magnitude of their values, over all steps."""
    non_finite: int
    """The trees with an infinite or undefined value."""
    bounded: bool
    """Bounds are known, so that the values met so far are not needed."""
    residuals: FloatArray
    """Each group's part in the error of the mean, at the step where that is largest."""

    @property
    def largest(self) -> float:
        """No finite value was larger."""
        return float(self.trees.upper.max(initial=0.0))

    @property
    def nonzero(self) -> int:
        return int(self.trees.counts.sum())

    @cached_property
    def shape(self) -> Shape:
        return pareto_shape(self.trees.tail(_TAIL_SHARE))

    @property
    def _has_outliers(self) -> bool:
        """Some trees stand far apart from the rest, where the fit has too little to go on.

        That is so in a small run, and for values far from 0: those of 10⁶ + 1/c share one class.
        The groups' residuals still show an outlier then, since no constant changes them.
        """
        tail = self.trees.tail(_TAIL_SHARE)
        if tail.counts[:-1].sum() >= _FEWEST_VALUES:
            return False
        if 0 < tail.counts.sum() < _FEWEST_VALUES and self.largest / _FAR_OUT > tail.lower[-1]:
            return True
        sizes = abs(self.residuals)
        return bool(sizes.max() > _FAR_OUT * np.quantile(sizes, 0.9))

    @property
    def large(self) -> float:
        """What a band must allow for in one rare tree.

        For each tree that a run has missed beyond its largest value, a Pareto tail holds
        k / (1 − k) of that value.
        """
        k = np.fmin(self.shape.highest, _MOST_SHAPE)
        return self.largest * max(1.0, float(k / (1 - k)))

    @property
    def _extreme(self) -> bool:
        return self.nonzero > 0 and not _ORDINARY[0] < self.largest < _ORDINARY[1]

    @property
    def doubt(self) -> str | None:
        """Why the mean's errors cannot be trusted, if they cannot."""
        if self.non_finite:
            return f"it is not a finite number in {_trees(self.non_finite)}, so it may have no mean"
        if self.bounded:
            return None
        if not self.nonzero:
            return "no tree has given it a value other than 0, and a rare one could give it any"
        if self.nonzero < _FEWEST_VALUES:
            return (
                f"it has had a value other than 0 in only {_trees(self.nonzero)}, too few to tell "
                "how large it can be"
            )
        if self.shape.highest > _MOST_SHAPE:
            k = self.shape.estimate
            return f"a few trees carry its mean, which may not exist (Pareto k̂ = {k:.2g})"
        if self._has_outliers:
            return "a few trees carry its scatter, and they are too few to tell that it has a mean"
        if self._extreme:
            return (
                f"its values, of up to {self.largest:.0e}, are too extreme to work out errors for"
            )
        return None

    @property
    def most_trees(self) -> int:
        """The most trees that are worth growing in the hope that the doubt will pass."""
        return 0 if self.non_finite or self._extreme else _MOST_TREES


def _trees(count: int) -> str:
    return f"{count:,} tree{'' if count == 1 else 's'}"
