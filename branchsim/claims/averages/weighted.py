"""The integral of ψ_n with a weight, which is summed pore by pore and so needs no bins.

Sizes are uniform by volume. So ∫ w(F) ψ_n dF is the sum of volume × w(size) over the pores that
hold n, divided by the volume of all pores. docs/statistics.md has the method for its band.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.claims.averages.expressions import Expression, expression_in
from branchsim.claims.averages.means import CANCELLED, REACHES
from branchsim.claims.language import RADIUS, scope_of
from branchsim.claims.measurable import (
    Case,
    Measurable,
    Measurement,
    Need,
    Obstacle,
    largest_finite,
)
from branchsim.ensemble import store
from branchsim.ensemble.means.mean import F_C, Mean
from branchsim.ensemble.run import Run
from branchsim.model.medium import Medium
from branchsim.model.schedule import legs
from branchsim.notation import Apply, Integral, Local, Name, Node, Scope, evaluate, walk
from branchsim.trees.blocks import SIZE
from branchsim.verification.bands import OWN_LIMIT, Band
from branchsim.verification.tails import band_of

_CAPS = 4.0 ** np.arange(14)[:, None]
"""Levels at which the weight is cut off, as multiples of its mean magnitude."""
_QUADRATURE = 1e-7
"""The relative error of an integral in the formula that the trees are compared with."""
_ORDINARY = 1e-100, 1e100
"""Errors are squared, and must stay within the range of a float."""


@dataclass(frozen=True, kw_only=True)
class WeightedIntegral(Measurable):
    """The integral over F of a weight times ψ_n. The weight and the limits may depend on F_c."""

    weight: Integral
    """The integral of the weight alone."""

    @property
    def formulas(self) -> tuple[Node, ...]:
        return (self.weight,)

    def needs(self, case: Case) -> tuple[Need, ...]:
        return (Need(self._in(case).mean, self.symbol),)

    def _in(self, case: Case) -> "_Weight":
        scope = scope_of(case.medium, {**case.values, F_C: case.leg})
        low, high = (evaluate(end, scope) for end in (self.weight.low, self.weight.high))
        expression = expression_in(case, self.weight.body, [SIZE])
        local = {part.name for part in walk(expression.node) if isinstance(part, Local)}
        limits = _Limits.between(low, high, case.steps.start)
        key = f"{expression.key} between the limits {limits.digest}"
        medium = case.medium if local - {RADIUS} else None
        return _Weight(key, tuple(case.leg), medium, expression, limits, scope)

    @np.errstate(all="ignore")
    def measure(self, run: Run, case: Case) -> Measurement:
        weight = self._in(case)
        estimate = run._means[weight.mean].estimate
        whole, caps, beyond = _magnitudes(weight)
        # The rarest sizes may have the largest weights. A share of the sizes carries at most
        # cap × share + beyond, for any cap, whether or not the run has met those sizes.
        share = REACHES * band_of(run, "s_n", OWN_LIMIT, case.steps).reach
        reach = np.fmin(whole, np.fmin.reduce(caps * share + beyond)) / REACHES

        exists = np.isfinite(whole)
        value = np.where(exists, estimate.value[case.steps], np.nan)
        se = np.where(exists, estimate.se[case.steps], 0.0)  # no more trees would give it a value
        most = largest_finite(whole)
        unit = max(float(np.nan_to_num(abs(value)).max()), CANCELLED * most) or 1.0
        obstacle = self._obstacle(whole)
        band = Band(value, se * np.nan if obstacle else se, reach, False, np.nan)
        measured = Measurement.tallied(band, estimate, case.steps, unit=unit, floor=-np.inf)
        direction = weight.limits.direction[:, None]
        return replace(
            measured,
            value=direction * measured.value,
            residuals=direction * measured.residuals,
            obstacle=obstacle,
            bias=_QUADRATURE * most,
        )

    def _obstacle(self, whole: FloatArray) -> Obstacle | None:
        """Why no step has a value worth judging, given the integral of the weight's magnitude."""
        most = largest_finite(whole)
        if not most and not np.isfinite(whole).all():
            why = (
                "its weight has no finite integral there, or its limits lie outside 0 and 1. Keep "
                "the limits to sizes where the weight is finite, as from F_c to 1"
            )
        elif most and not _ORDINARY[0] < most < _ORDINARY[1]:
            why = f"weights of about {most:.0e} are too extreme to work out errors for"
        else:
            return None
        return Obstacle(f"the trees cannot vouch for {self.symbol}, since {why}")


@dataclass(frozen=True, eq=False)
class _Limits:
    """The range of sizes at each step of the last leg. It is empty where it leaves [0, 1]."""

    lesser: FloatArray
    greater: FloatArray
    direction: FloatArray
    """−1 where the integral runs downwards, 1 where upwards, and NaN where it has no value."""
    first_step: int

    @classmethod
    def between(cls, low: FloatArray, high: FloatArray, first_step: int) -> "_Limits":
        ends = np.stack([low, high])
        inside = (abs(ends - 0.5) < 0.5 + 1e-12).all(axis=0)
        lesser, greater = np.sort(np.where(inside, np.clip(ends, 0, 1), 0), axis=0)
        direction = np.where(inside, np.where(high < low, -1.0, 1.0), np.nan)
        return cls(lesser, greater, direction, first_step)

    @property
    def digest(self) -> str | None:
        # A digest keeps seven digits, and a limit such as 1 − 1e-9 needs them from the other end.
        ends = np.stack([self.lesser, self.greater])
        return store.digest({"from 0": ends, "from 1": 1 - ends})

    def __call__(self, sizes: FloatArray) -> Iterator[tuple[IntArray, IntArray]]:
        """The steps at which each size is in range: a window while each limit moves one way."""
        turns = np.union1d(legs(self.lesser), legs(self.greater))
        for start, stop in pairwise([*turns[:-1], turns[-1] + 1]):
            lesser, greater = self.lesser[start:stop], self.greater[start:stop]
            windows = _steps_at_or_below(lesser, sizes), _steps_at_or_below(-greater, -sizes)
            opens, closes = zip(*windows, strict=True)
            offset = self.first_step + start
            yield offset + np.maximum(*opens), offset + np.minimum(*closes)


def _steps_at_or_below(limit: FloatArray, sizes: FloatArray) -> tuple[IntArray, IntArray]:
    """The start and the stop of the steps in which a monotone limit is at most each size."""
    first, last = np.zeros(len(sizes), np.int64), np.full(len(sizes), len(limit))
    if limit[0] == limit[-1]:
        return first, last * (limit[0] <= sizes)
    if limit[0] < limit[-1]:
        return first, np.searchsorted(limit, sizes, side="right")
    return np.searchsorted(-limit, -sizes), last


@dataclass(frozen=True)
class _Weight:
    """A weight and its limits in one case. Equal ones have equal integrals."""

    key: str
    f_c: tuple[float, ...]
    medium: Medium | None
    """Only if the weight has one of its functions, such as ℓ(F)."""
    expression: Expression = field(compare=False)
    limits: _Limits = field(compare=False)
    scope: Scope = field(compare=False)

    @property
    def mean(self) -> Mean:
        variables = (SIZE, F_C) if F_C in self.expression.node.variables else (SIZE,)
        return Mean(self.key, variables, _Finite(self.expression), windows=self.limits)


@dataclass(frozen=True)
class _Finite:
    """A weight with 0 wherever it has no finite value.

    Single sizes add nothing to an integral. A step with more such sizes is given no value, since
    the integral of its weight has none, and it must not spoil the sums of the other steps.
    """

    expression: Expression

    def __call__(self, variables: Mapping[str, FloatArray]) -> FloatArray:
        weights = self.expression(variables)
        return np.where(np.isfinite(weights), weights, 0.0)


@lru_cache(maxsize=1024)
def _magnitudes(weight: _Weight) -> tuple[FloatArray, FloatArray, FloatArray]:
    """At each step: ∫|w| dF, some caps on |w|, and the part of that integral beyond each cap."""
    limits, size = weight.limits, Apply("abs", (weight.expression.node,))
    ranges = np.stack([limits.lesser, limits.greater, np.array(weight.f_c)])
    ranges[2] *= F_C in size.variables
    (low, high, f_c), row = np.unique(ranges, axis=1, return_inverse=True)

    def integral(body: Node, more: Mapping[str, FloatArray]) -> FloatArray:
        values = {**weight.scope.values, F_C: f_c, "<low>": low, "<high>": high, **more}
        whole = Integral(body, SIZE, Name("<low>"), Name("<high>"))
        return evaluate(whole, replace(weight.scope, values=values))

    whole = integral(size, {})
    caps = _CAPS * whole / (high - low)
    beyond = np.maximum(whole - integral(Apply("min", (size, Name("<cap>"))), {"<cap>": caps}), 0)
    row = row.ravel()
    return whole[row] * abs(limits.direction), caps[:, row], beyond[:, row]
