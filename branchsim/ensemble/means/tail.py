"""What the largest values of a variable say about whether its mean can be trusted.

No moments are known of a user's expression. So the band leans on the largest value that the run has
met, which is enough unless larger ones fall off too slowly. docs/statistics.md has the method.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.means.digits import SIZES_PER_PLACE, least_in

_MOST_SHAPE = 0.8
"""With its error. For a full tail that is k̂ = 0.7, the limit of Vehtari and others (2024)."""
_FEWEST_IN_TAIL, _MOST_IN_TAIL = 10, 200
_TAIL_SHARE = 5  # the tail is at most one in this many of the values other than 0
_PATIENCE = 2**20
_ORDINARY = 1e-100, 1e100
"""Errors are squared, and must stay within the range of a float."""


@dataclass(frozen=True)
class Tail:
    """Trees by the largest magnitude of their values, over all steps. The largest come first."""

    lower: FloatArray
    upper: FloatArray
    counts: IntArray
    non_finite: int
    bounded: bool
    """Bounds are known, so that the values met so far are not needed."""

    @classmethod
    def of(cls, by_place: Mapping[int, IntArray], bounded: bool) -> "Tail":
        counts = np.zeros((max(by_place, default=0) + 1, SIZES_PER_PLACE), dtype=np.int64)
        for place, rows in by_place.items():
            counts[place] = rows.sum(axis=0)
        sizes = np.flatnonzero(counts > 0)[::-1]
        found, lower = counts.ravel()[sizes], least_in(sizes)
        finite = np.isfinite(lower)
        upper = np.minimum(least_in(sizes[finite] + 1), np.finfo(float).max)
        return cls(lower[finite], upper, found[finite], int(found[~finite].sum()), bounded)

    @property
    def largest(self) -> float:
        """No finite value was larger."""
        return float(self.upper.max(initial=0.0))

    @property
    def nonzero(self) -> int:
        return int(self.counts.sum())

    @property
    def _length(self) -> int:
        return min(self.nonzero // _TAIL_SHARE, _MOST_IN_TAIL)

    @cached_property
    def shape(self) -> float:
        """Hill's estimate of the Pareto shape k. No variance exists from 1/2, nor a mean from 1."""
        if self._length < _FEWEST_IN_TAIL:
            return math.nan
        # The values in a class are taken to be evenly spread over it.
        rank, before = np.arange(self._length + 1), np.cumsum(self.counts) - self.counts
        size = np.searchsorted(before, rank, side="right") - 1
        down = (rank - before[size] + 0.5) / self.counts[size]
        logs = np.log(self.upper[size] - down * (self.upper[size] - self.lower[size]))
        return float(logs[:-1].mean() - logs[-1])

    @property
    def _worst_shape(self) -> float:
        """Two standard errors above the estimate."""
        return self.shape * (1 + 2 / math.sqrt(max(self._length, 1)))

    @property
    def large(self) -> float:
        """What a band must allow for in one rare tree.

        For each tree that a run has missed beyond its largest value, a Pareto tail holds
        k / (1 − k) of that value.
        """
        k = np.fmin(self._worst_shape, _MOST_SHAPE)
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
        if self._length < _FEWEST_IN_TAIL:
            return (
                f"it has had a value other than 0 in only {_trees(self.nonzero)}, too few to tell "
                "how large it can be"
            )
        if self._worst_shape > _MOST_SHAPE:
            return f"a few trees carry its mean, which may not exist (Pareto k̂ = {self.shape:.2g})"
        if self._extreme:
            return (
                f"its values, of up to {self.largest:.0e}, are too extreme to work out errors for"
            )
        return None

    @property
    def patience(self) -> int:
        """The most trees that are worth growing in the hope that the doubt will pass."""
        return 0 if self.non_finite or self._extreme else _PATIENCE


def _trees(count: int) -> str:
    return f"{count:,} tree{'s' * (count != 1)}"
