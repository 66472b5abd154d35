"""One record for everything that a claim can ask of the trees: a quantity, or any average.

A cell is a step and a bin. Arrays have both axes, with a length of 1 for one that a thing lacks.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from branchsim._types import FloatArray
from branchsim.ensemble.means import Mean
from branchsim.ensemble.run import Run
from branchsim.model.medium import Medium
from branchsim.model.quantities import QUANTITIES
from branchsim.model.schedule import Schedule
from branchsim.notation import Node, Scope, over_bins
from branchsim.verification.bands import OWN_LIMIT, Band
from branchsim.verification.tails import band_of


@dataclass(frozen=True, eq=False)
class Case:
    """Where a claim is tried."""

    medium: Medium
    schedule: Schedule
    rule: str
    edges: FloatArray
    """Of the bins of F."""
    values: Mapping[str, float]
    """Of the named turning points, and of the parameters on `for:` lines."""


class Need(NamedTuple):
    """A mean that a run must tally."""

    mean: Mean
    symbol: str


@dataclass(frozen=True)
class Obstacle:
    """Why a run cannot vouch for a measurement."""

    words: str
    patience: int = 0
    """The most trees that are worth growing in the hope that it will pass."""


@dataclass(frozen=True)
class Measurement:
    band: Band
    residuals: NDArray[np.float32]
    dof: float
    unit: float | FloatArray
    """What a tolerance of 1 stands for: 1 for a share, and otherwise its largest size. The bins
    of a density differ in width, and so each has its own."""
    floor: float = 0.0
    """The least value that it can have."""
    obstacle: Obstacle | None = None
    """The cells that it concerns have an error of NaN, and so refute nothing."""
    bias: FloatArray | float = 0.0
    """A bound on the error that the band does not show, such as that of reading between steps."""

    @classmethod
    def in_cells(
        cls, band: Band, residuals: NDArray[np.float32], dof: float, by_step: bool, **rest: Any
    ) -> "Measurement":
        """From arrays that lack the axis of the steps, or that of the bins, or both."""
        shape = (len(band.value) if by_step else 1, -1)
        value, se, reach = (
            np.broadcast_to(part, band.value.shape).reshape(shape)
            for part in (band.value, band.se, band.reach)
        )
        band = replace(band, value=value, se=se, reach=reach)
        return cls(band, residuals.reshape(-1, *value.shape), dof, **rest)

    def at(self, threshold: float) -> Band:
        return replace(self.band, threshold=threshold)

    @property
    def errors(self) -> FloatArray:
        """The groups' residuals, scaled so that they add up to the band's own standard error."""
        norm = np.sqrt(np.square(self.residuals, dtype=float).sum(axis=0))
        return np.asarray(self.residuals * self.band.se / np.where(norm == 0, np.inf, norm))


@dataclass(frozen=True, kw_only=True)
class Measurable(ABC):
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
    """Whether claims give it at each value of that variable, to be compared `over_bins`."""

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
    def measure(self, run: Run, case: Case, steps: slice) -> Measurement:
        """Its value at these steps, with its errors."""


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Measurable):
    """One of the quantities that every run reports."""

    def measure(self, run: Run, case: Case, steps: slice) -> Measurement:
        estimate = run._estimates[self.name]
        band = band_of(run, self.name, OWN_LIMIT, steps if self.by_step else None)
        residuals = estimate.residuals[:, steps] if self.by_step else estimate.residuals
        largest = float(np.nan_to_num(abs(band.value)).max()) or 1.0
        # To find a rare count to 1% of itself would take trees without bound.
        unit = {"share": 1.0, "volume": largest, "count": max(largest, 1.0)}[self.kind]
        return Measurement.in_cells(band, residuals, estimate.dof, self.by_step, unit=unit)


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
