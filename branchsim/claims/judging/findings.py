"""What the gaps of one trial come to: its worst cell, its resolution and any obstacle."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.judging.scales import Scale
from branchsim.claims.judging.steps import alone
from branchsim.claims.measurable import Case, Obstacle
from branchsim.verification.checks import Check, at_step, has_inner_step, judge, widest_refuting
from branchsim.verification.gaps import Gap

BLURRED = Obstacle("its rounding error could hide a gap")
MOST_FOR_A_COUNT = 2**19
"""The most trees that are grown in the hope that a count will rise from 0,"""
_MOST_IN_THE_DARK = 2**25
"""and that a claim will come to have a value all across the bands of its quantities."""
_SPARE = 1.1
_FARTHEST = 1e3  # a resolution that is more tolerances than this is no guide to the trees needed
_NEGLIGIBLE = 1 / 8  # noise that is this part of what else limits a claim is not worth more trees


@dataclass(frozen=True, eq=False)
class Grid(Case, ABC):
    """The cells in which a case is judged."""

    @property
    @abstractmethod
    def by_step(self) -> bool: ...

    @property
    @abstractmethod
    def steps(self) -> slice: ...

    @cached_property
    def f_c(self) -> FloatArray:
        """F_c in each row."""
        return self.schedule.f_c[self.steps] if self.by_step else np.full(1, np.nan)

    @abstractmethod
    def columns(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Where each of this many columns begins and ends."""

    @property
    def is_curve(self) -> bool:
        """Whether what is judged runs over a stretch of F_c, and not only over single steps."""
        return self.by_step

    def sizes(self, count: int) -> FloatArray:
        """The middle of each column, or its one end if the other is infinite."""
        low, high = self.columns(count)
        return np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))


@dataclass(frozen=True)
class Finding:
    trial: Grid
    gaps: Gap
    check: Check
    """The worst cell. Its estimate is the left side, and its expected value the right."""
    unit: float
    """The gap there that a tolerance of 1 stands for."""
    resolution: float
    """Infinite while some cell has too few trees to say anything."""
    noise: float
    """The part of it that more trees are sure to shrink."""
    obstacle: str | None
    """Why the claim cannot be called consistent, whatever its resolution."""
    patience: int | None
    """If the obstacle alone decides how many trees are worth growing, that number."""
    trees: int
    since: float | None = None
    """Where the span begins that ends at the worst cell, for a differential equation."""
    notes: tuple[str, ...] = ()
    """What was left out."""
    relative_to: str | None = None
    """What the resolution is a share of, for a claim that is not linear."""

    @property
    def refuted(self) -> bool:
        return self.check.verdict == "refuted"

    def verdict(self, tolerance: float) -> str:
        settled = self.resolution <= tolerance and not self.obstacle
        return "refuted" if self.refuted else "consistent" if settled else "inconclusive"

    def trees_wanted(self, tolerance: float) -> float:
        """About how many trees could settle it, or 0 if there is no use in more."""
        if self.refuted:
            return 0
        if self.patience is not None:
            return self.patience * (self.trees < self.patience)
        if math.isinf(self.resolution):
            patience = MOST_FOR_A_COUNT if self.obstacle else _MOST_IN_THE_DARK
            return _SPARE * self.trees * _FARTHEST**2 * (self.trees < patience)
        rest = self.resolution - self.noise
        least = min(_NEGLIGIBLE * max(rest, tolerance), tolerance)
        if self.resolution <= tolerance or self.noise <= least:
            return 0
        excess = min(self.resolution / tolerance, self.noise / least, _FARTHEST)
        return _SPARE * self.trees * excess**2


def severity(check: Check) -> float:
    return float(np.nan_to_num(abs(check.deviation) / check.threshold))


def finding(
    grid: Grid,
    name: str,
    found: Gap,
    threshold: float,
    trees: int,
    why_undefined: Callable[[int], Obstacle],
    doubt: Obstacle | None = None,
    scale: Scale | None = None,
) -> Finding:
    """``why_undefined`` speaks for a row with no value, and ``doubt`` for a measurement."""
    unknown = found.counted & (np.isnan(found.deviation) | np.isnan(found.resolution))
    excused = _excused(found.undefined, unknown) if grid.by_step else np.zeros((), bool)
    counted = found.counted & ~(found.undefined | excused)
    resolution = np.where(unknown, np.inf, found.resolution)[counted].max(initial=0.0)
    noise = np.where(unknown, np.inf, found.noise)[counted].max(initial=0.0)

    missing, words, patience = found.undefined & ~excused, None, None
    if doubt:
        words, patience = doubt.words, doubt.most_trees
    elif not found.counted.any():
        words, patience = "no step or bin lies where it is claimed. Raise --steps or --bins", 0
    elif missing.any() or not counted.any():
        why = why_undefined(int(np.argwhere(missing if counted.any() else found.counted)[0][0]))
        words, patience = why.words, why.most_trees or None
    elif scale and not scale.is_known and resolution > 0:
        words = f"the trees cannot tell {scale.name} from 0, so no error in it can be called small"
        patience = MOST_FOR_A_COUNT
    elif found.blurred[counted].any():
        words, patience = BLURRED.words, BLURRED.most_trees
    elif grid.is_curve and not has_inner_step(grid.f_c[counted.any(axis=1)]):
        words = "no step lies between F_c = 0 and 1, so no curve is tested"
    check, unit = _worst(grid, name, found, threshold)
    result = Finding(
        grid, found, check, unit, float(resolution), float(noise), words, patience, trees
    )
    return replace(result, relative_to=scale.name if scale else None)


def _excused(undefined: BoolArray, unknown: BoolArray) -> BoolArray:
    """Cells that cannot count: 0/0 at one step between two good ones, or no value at an end."""
    excused = alone(undefined)
    excused[[0, -1]] |= unknown[[0, -1]]
    return excused


def _worst(grid: Grid, name: str, found: Gap, threshold: float) -> tuple[Check, float]:
    """The check, with the place of its worst cell, and the unit there."""
    check, (row, column) = judge(name, found, threshold, widest_refuting)
    if grid.by_step:
        f_c, at_steps = grid.f_c[row], grid.schedule.f_c[grid.steps]
        step = row if np.array_equal(grid.f_c, at_steps) else np.argmin(abs(at_steps - f_c))
        check = replace(at_step(check, grid.schedule, grid.steps.start + int(step)), f_c=float(f_c))
    if (columns := found.left.shape[1]) > 1:
        low, high = grid.columns(columns)
        check = replace(check, bin=(float(low[column]), float(high[column])))
    return check, float(found.unit[row, column])
