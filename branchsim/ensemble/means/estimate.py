"""From a mean's tallies to its value, its errors and its tail."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.estimates import Estimate, ratio
from branchsim.ensemble.means import digits
from branchsim.ensemble.means.mean import Mean
from branchsim.ensemble.means.tail import Histogram, Tail
from branchsim.ensemble.source import Tally

_ROUNDING = 1e-16
"""A residual below this share of the largest value is no more than rounding."""


@dataclass(frozen=True)
class Measured:
    """A variable of your own, averaged over the trees."""

    mean: FloatArray
    """At each step."""
    se: FloatArray
    """The standard error of each mean."""
    caution: str | None
    """Why ``se`` may be far too small, as when a few trees carry the mean. Otherwise None."""

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]


def cautions(measured: Mapping[str, Measured]) -> list[str]:
    """A sentence for each variable whose mean is in doubt."""
    return [
        f"The mean of {name} and its error cannot be trusted, since {mean.caution}."
        for name, mean in measured.items()
        if mean.caution
    ]


@dataclass(frozen=True)
class MeanEstimate:
    estimate: Estimate
    """It has an axis of steps and one of columns, each only if the mean has."""
    tail: Tail
    unit: float
    """What a tolerance of 1 stands for."""

    @property
    def measured(self) -> Measured:
        return Measured(self.estimate.value, self.estimate.se, self.tail.doubt)


def estimate_of(mean: Mean, tally: Tally, f_c: FloatArray) -> MeanEstimate:
    """The value, the errors and the tail of one mean, from the tally of a whole run."""
    own = _named(tally, mean.prefix)
    trees, steps = tally["samples"], mean.steps(f_c)
    by_class = np.zeros((digits.PLACES, digits.SIZES_PER_PLACE), dtype=np.int64)
    for place, rows in _by_place(own, "size.").items():
        [by_class[place]] = rows
    magnitudes = Histogram.of_classes(by_class.ravel())
    non_finite = int(by_class.sum() - magnitudes.counts.sum())

    shape = (len(trees), steps, max(mean.columns, 1))
    exponent = math.frexp(magnitudes.upper.max(initial=0))[1] - 1  # in this unit no sum overflows
    if non_finite:
        sums = np.full(shape, np.nan)
    else:
        running = {place: rows.cumsum(axis=1) for place, rows in _by_place(own, "sum.").items()}
        sums = digits.as_floats(running, shape, exponent)
    counted = (tally["by_class"].sum(axis=1) if mean.by_pore else trees)[:, None]
    if mean.condition:
        counted = own.get("counted", np.zeros(shape[:2], dtype=np.int64)).cumsum(axis=1)
    scaled = ratio(sums, np.broadcast_to(counted[:, :, None], shape), trees)
    tail = Tail(magnitudes, non_finite, mean.bounds is not None, _widest_residuals(scaled))
    value, se = np.ldexp(scaled.value, exponent), np.ldexp(scaled.se, exponent)
    cells = slice(None) if mean.by_step else 0, slice(None) if mean.columns else 0, ...
    estimate = replace(scaled, value=value, se=se)[cells]

    signed = "negative" in own and bool(own["negative"].any())
    return MeanEstimate(estimate, tail, _unit(mean, estimate, magnitudes, signed))


def _widest_residuals(estimate: Estimate) -> FloatArray:
    """The groups' residuals in the cell with the largest error, with 0 for mere rounding."""
    cell = np.argmax(np.nan_to_num(estimate.se))
    residuals = estimate.residuals.reshape(len(estimate.residuals), -1)[:, cell].astype(float)
    return np.where(abs(residuals) > _ROUNDING, residuals, 0.0)


def _unit(mean: Mean, estimate: Estimate, magnitudes: Histogram, signed: bool) -> float:
    """A chance is found to within the tolerance, and any other mean to that share of its size."""
    if mean.bounds == (0, 1):
        return 1.0
    size = float(np.nan_to_num(abs(estimate.value)).max())
    if signed:  # its values may cancel, and leave a mean of 0
        size = max(size, float(magnitudes.lower @ (magnitudes.counts / estimate.total.max())))
    return size or 1.0


def _named(tally: Tally, prefix: str) -> Tally:
    return {name.removeprefix(prefix): tally[name] for name in tally if name.startswith(prefix)}


def _by_place(tally: Tally, prefix: str) -> dict[int, IntArray]:
    return {int(place): rows for place, rows in _named(tally, prefix).items()}
