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
from branchsim.ensemble.means.tail import Tail
from branchsim.ensemble.source import Tally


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
        f"The mean of {name} and its error cannot be trusted, since {found.caution}."
        for name, found in measured.items()
        if found.caution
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
    own = _named(tally, mean.prefix)
    trees, steps = tally["samples"], mean.steps(f_c)
    tail = Tail.of(_by_place(own, "size."), bounded=mean.bounds is not None)

    shape = (len(trees), steps, max(mean.columns, 1))
    exponent = math.frexp(tail.largest)[1] - 1  # in this unit no sum overflows
    if tail.non_finite:
        sums = np.full(shape, np.nan)
    else:
        running = {place: rows.cumsum(axis=1) for place, rows in _by_place(own, "sum.").items()}
        sums = digits.as_floats(running, shape, exponent)
    counted = trees[:, None]
    if mean.condition:
        counted = own.get("counted", np.zeros(shape[:2], dtype=np.int64)).cumsum(axis=1)
    found = ratio(sums, np.broadcast_to(counted[:, :, None], shape), trees)
    found = replace(found, value=np.ldexp(found.value, exponent), se=np.ldexp(found.se, exponent))
    found = found[slice(None) if mean.by_step else 0, slice(None) if mean.columns else 0, ...]

    signed = "negative" in own and bool(own["negative"].any())
    return MeanEstimate(found, tail, _unit(mean, found, tail, signed))


def _unit(mean: Mean, found: Estimate, tail: Tail, signed: bool) -> float:
    """A chance is found to within the tolerance, and any other mean to that share of its size."""
    if mean.bounds == (0, 1):
        return 1.0
    size = float(np.nan_to_num(abs(found.value)).max())
    if signed:  # its values may cancel, and leave a mean of 0
        size = max(size, float(tail.lower @ (tail.counts / found.total.max())))
    return size or 1.0


def _named(tally: Tally, prefix: str) -> Tally:
    return {name.removeprefix(prefix): tally[name] for name in tally if name.startswith(prefix)}


def _by_place(tally: Tally, prefix: str) -> dict[int, IntArray]:
    return {int(place): rows for place, rows in _named(tally, prefix).items()}
