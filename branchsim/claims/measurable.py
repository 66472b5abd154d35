"""One record for everything that a claim can ask of the trees: a quantity, or any average.

A cell is a step and a bin. Arrays have both axes, with a length of 1 for one that a thing lacks.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from branchsim._types import FloatArray
from branchsim.claims.delta import Errors, Range
from branchsim.ensemble.estimates import Estimate
from branchsim.ensemble.means import Mean
from branchsim.ensemble.run import Run
from branchsim.model.medium import Medium
from branchsim.model.quantities import QUANTITIES
from branchsim.model.schedule import Schedule
from branchsim.notation import Node, Scope, over_bins
from branchsim.verification.bands import OWN_LIMIT, Band, bonferroni
from branchsim.verification.tails import band_of


@dataclass(frozen=True, eq=False)
class Case:
    """The medium, schedule, rule and values with which a claim is tried."""

    medium: Medium
    schedule: Schedule
    rule: str
    edges: FloatArray
    """The edges of the bins of F."""
    values: Mapping[str, Any]
    """The values of the named turning points, of the names on `for:` lines, and of a law."""
    steps: slice
    """The steps of the schedule that are judged: the last leg for a claim, and all for a law."""

    @property
    def leg(self) -> FloatArray:
        """F_c at those steps."""
        return self.schedule.f_c[self.steps]


def last_leg(schedule: Schedule) -> slice:
    """The steps of a schedule's last leg, its start included."""
    start, end = np.unique(schedule.turn_index)[-2:].tolist()
    return slice(start, end + 1)


class Need(NamedTuple):
    """A mean that a run must tally."""

    mean: Mean
    symbol: str


class Reading(NamedTuple):
    """The little that is kept of a measurement once it has been judged."""

    value: FloatArray
    se: FloatArray


class Obstacle(NamedTuple):
    """Why a claim cannot be called consistent, however small its gap."""

    words: str
    most_trees: int | None = 0
    """How many trees are worth growing in the hope that it will pass. None sets no limit."""


@dataclass(frozen=True)
class Measurement:
    """What one run gives for one measurable, in each cell."""

    value: FloatArray
    se: FloatArray
    reach: FloatArray
    """How far one large tree could move the value."""
    residuals: NDArray[np.floating]
    """Each group's part in the error, in any unit. They show how errors go together."""
    dof: float
    unit: float | FloatArray
    """What a tolerance of 1 stands for: 1 for a share, and otherwise its largest size. The bins
    of a density differ in width, and so each has its own."""
    is_share: bool = False
    floor: float = 0.0
    """The least value that it can have."""
    obstacle: Obstacle | None = None
    """The cells that it concerns have an error of NaN, and so refute nothing."""
    bias: FloatArray | float = 0.0
    """A bound on the error that the band does not show, such as that of reading between steps."""

    @classmethod
    def tallied(
        cls, band: Band, estimate: Estimate, steps: slice | None, **rest: Any
    ) -> "Measurement":
        """From a run's estimate, and its band at these steps. None stands for a thing with none."""
        shape = (len(band.value) if steps else 1, -1)
        value, se, reach = (
            np.broadcast_to(part, band.value.shape).reshape(shape)
            for part in (band.value, band.se, band.reach)
        )
        residuals = estimate.residuals[:, steps or ...].reshape(-1, *value.shape)
        return cls(value, se, reach, residuals, estimate.dof, is_share=band.share, **rest)

    @classmethod
    def derived(
        cls, value: FloatArray, errors: Errors, parts: Collection["Measurement"], **rest: Any
    ) -> "Measurement":
        """A function of other measurements, with the errors that the delta method gives it."""
        return cls(
            value=value,
            se=np.broadcast_to(errors.se, value.shape),
            reach=np.broadcast_to(errors.reach, value.shape),
            residuals=errors.residuals,
            dof=min(part.dof for part in parts),
            obstacle=obstacle_in(parts),
            bias=errors.bias + errors.remainder,
            **rest,
        )

    def band(self, threshold: float) -> Band:
        return Band(self.value, self.se, self.reach, self.is_share, threshold)

    def range(self, threshold: float) -> Range:
        below, above = (margin + self.bias for margin in self.band(threshold).margins())
        return Range(self.value, np.minimum(below, self.value - self.floor), above)

    @cached_property
    def errors(self) -> Errors:
        """Its errors, with the residuals scaled so that they add up to its standard error."""
        norm = np.sqrt(np.square(self.residuals, dtype=float).sum(axis=0))
        residuals = self.residuals * (self.se / np.where(norm == 0, np.inf, norm))
        return Errors(residuals, self.reach, np.broadcast_to(self.bias, self.value.shape))


def largest_finite(values: float | FloatArray) -> float:
    """The largest magnitude among the values that are finite, or 0 if none is."""
    return float(np.max(np.abs(values), initial=0, where=np.isfinite(values)))


def obstacle_in(measured: Iterable[Measurement]) -> Obstacle | None:
    """The obstacle that is least likely to pass, if any of the measurements has one."""
    obstacles = (one.obstacle for one in measured if one.obstacle)
    return min(obstacles, key=lambda obstacle: obstacle.most_trees or 0, default=None)


def threshold_for(measured: Collection[Measurement], level: float, cells: int = 1) -> float:
    """The deviation that some one of ``cells`` cells passes with chance at most ``level``.

    This is Bonferroni's bound. It needs a tenth more trees than the threshold of `verify`, but
    takes no time to compute.
    """
    dof = min(one.dof for one in measured)
    return bonferroni(dof, level, cells) if dof >= 0.5 else math.nan


@dataclass(frozen=True, kw_only=True)
class Measurable(ABC):
    """Something that a claim can ask of the trees, such as a quantity, an average or a slope."""

    name: str
    """What stands for it in the sides of a claim."""
    symbol: str
    kind: Literal["share", "volume", "count", "average"]
    """The tolerance is absolute for a share, and relative for the rest."""
    legs: Literal["every", "first"] | None = None
    """The legs on which it has a value at each step. None if it has no steps."""
    rules: tuple[str, ...] | None = None
    """The only rules under which it is measured. None for all."""
    bins: str | None = None
    """The variable in whose bins it is measured: F, or that of a distribution."""
    profile: bool = False
    """Whether claims give it at each value of that variable, as they give ψ_n at each F. The trees
    give only its mean in each bin, so the claim is averaged by `over_bins`.
    """

    @property
    def by_step(self) -> bool:
        return self.legs is not None

    @property
    def by_bin(self) -> bool:
        return self.bins is not None

    @property
    def is_linear(self) -> bool:
        """False for the integral of a product or a quotient of measured curves."""
        return True

    @property
    def formulas(self) -> tuple[Node, ...]:
        """What is averaged. The parameters in these are the claim's too."""
        return ()

    def columns(self, case: Case) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest value in each of its bins. The last may be infinite."""
        return case.edges[:-1], case.edges[1:]

    def over_bins(self, formula: Node, case: Case, scope: Scope) -> tuple[Node, Scope]:
        """What a formula for a profile gives for each bin, as a tree and a scope to evaluate."""
        assert self.bins is not None
        return over_bins(formula, self.bins, case.edges, scope)

    def needs(self, case: Case) -> tuple[Need, ...]:
        """The means that a run must tally for it, besides what every run does."""
        return ()

    @abstractmethod
    def measure(self, run: Run, case: Case) -> Measurement:
        """Its value at the steps of the case, with its errors."""


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Measurable):
    """One of the quantities that every run reports."""

    def measure(self, run: Run, case: Case) -> Measurement:
        steps = case.steps if self.by_step else None
        band = band_of(run, self.name, OWN_LIMIT, steps)
        largest = float(np.nan_to_num(abs(band.value)).max()) or 1.0
        # To find a rare count to 1% of itself would take trees without bound.
        unit = {"share": 1.0, "volume": largest, "count": max(largest, 1.0)}[self.kind]
        return Measurement.tallied(band, run._estimates[self.name], steps, unit=unit)


BUILT_IN: dict[str, Measurable] = {
    name: BuiltIn(
        name=name,
        symbol=quantity.symbol,
        kind=quantity.kind,
        legs=quantity.legs,
        rules=quantity.rules,
        bins="F" if quantity.by_bin else None,
        profile=name == "psi_n",
    )
    for name, quantity in QUANTITIES.items()
}


def built_in_readings(run: Run, case: Case) -> dict[str, Reading]:
    """The quantities that need no bins, and that the run has measured on all the case's steps."""
    readings = {}
    for name, estimate in run._estimates.items():
        one = BUILT_IN[name]
        if not one.by_bin and (not one.by_step or len(estimate.value) >= case.steps.stop):
            rows = case.steps if one.by_step else None
            readings[name] = Reading(estimate.value[rows, None], estimate.se[rows, None])
    return readings
