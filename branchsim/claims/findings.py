"""What the gaps of one trial come to: its worst cell, its resolution and any obstacle."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from branchsim._types import BoolArray
from branchsim.claims.gaps import Gaps, alone
from branchsim.verification.checks import Check, has_inner_step

if TYPE_CHECKING:
    from branchsim.claims.trials import Look, Trial

BLURRED = "its rounding error could hide a gap"
_SPARE = 1.1
# The most trees that are grown in the hope that a count will rise from 0,
_MOST_FOR_A_COUNT = 2**19
# and that a claim will come to have a value all across the bands of its quantities.
_MOST_IN_THE_DARK = 2**25


@dataclass(frozen=True)
class Finding:
    trial: Trial
    gaps: Gaps
    check: Check
    """The worst cell. Its estimate is the left side, and its expected value the right."""
    unit: float
    """The gap there that a tolerance of 1 stands for."""
    resolution: float
    """Infinite while some cell has too few trees to say anything."""
    obstacle: str | None
    """Why the claim cannot be called consistent, whatever its resolution."""
    starved: bool
    """Whether the obstacle is a quantity measured as 0, which more trees might raise."""
    trees: int

    @property
    def refuted(self) -> bool:
        return self.check.verdict == "refuted"

    def verdict(self, tolerance: float) -> str:
        settled = self.resolution <= tolerance and not self.obstacle
        return "refuted" if self.refuted else "consistent" if settled else "inconclusive"

    def trees_wanted(self, tolerance: float) -> float:
        """About how many trees could settle it, or 0 if there is no use in more."""
        if self.refuted or self.obstacle == BLURRED:
            return 0
        if self.starved:
            return _MOST_FOR_A_COUNT * (self.trees < _MOST_FOR_A_COUNT)
        patience = _MOST_FOR_A_COUNT if self.obstacle else _MOST_IN_THE_DARK
        if self.resolution <= tolerance or (math.isinf(self.resolution) and self.trees >= patience):
            return 0
        return _SPARE * self.trees * min(self.resolution / tolerance, 1e3) ** 2


def trees_wanted(findings: Iterable[Finding], tolerance: float) -> float | None:
    return max(finding.trees_wanted(tolerance) for finding in findings) or None


def severity(check: Check) -> float:
    return float(np.nan_to_num(abs(check.deviation) / check.threshold))


def finding(look: Look, name: str, found: Gaps, threshold: float) -> Finding:
    trial = look.trial
    f_c = trial.schedule.f_c[trial.steps]
    unknown = np.isnan(found.deviation) | np.isnan(found.resolution)
    excused = _excused(found.undefined, unknown) if trial.by_step else np.zeros((), bool)
    counted = ~(found.undefined | excused)
    resolution = np.where(unknown, np.inf, found.resolution)[counted].max(initial=0.0)

    obstacle, starved = None, False
    if (missing := found.undefined & ~excused).any() or not counted.any():
        row = int(np.argwhere(missing | ~counted.any())[0][0])
        obstacle, starved = trial.why_undefined(look, row)
    elif found.blurred[counted].any():
        obstacle = BLURRED
    elif trial.by_step and not has_inner_step(f_c[counted.any(axis=1)]):
        obstacle = "no step lies between F_c = 0 and 1, so no curve is tested"
    check, unit = _worst(trial, name, found, threshold)
    trees = look.run.trees if look.run else 0
    return Finding(trial, found, check, unit, float(resolution), obstacle, starved, trees)


def _excused(undefined: BoolArray, unknown: BoolArray) -> BoolArray:
    """Cells that cannot count: 0/0 at one step between two good ones, or no value at an end."""
    excused = alone(undefined)
    excused[[0, -1]] |= unknown[[0, -1]]
    return excused


def _worst(trial: Trial, name: str, found: Gaps, threshold: float) -> tuple[Check, float]:
    """The widest gap that refutes, or failing that the one that comes closest."""
    with np.errstate(invalid="ignore"):
        gap, size = found.left - found.right, np.nan_to_num(abs(found.deviation), nan=-1.0)
        refuting = size > threshold
        rank = np.where(refuting, abs(gap) / found.unit, -1.0) if refuting.any() else size
    row, column = cell = np.unravel_index(np.argmax(rank), rank.shape)
    step, schedule = trial.steps.start + int(row), trial.schedule
    leg = max(1, int(np.searchsorted(schedule.turn_index, step)))
    check = Check(
        name=name,
        verdict="refuted" if refuting.any() else "consistent",
        estimate=float(found.left[cell]),
        se=float(found.se[cell]),
        expected=float(found.right[cell]),
        gap=float(gap[cell]),
        gap_ci=(float(gap[cell] - found.below[cell]), float(gap[cell] + found.above[cell])),
        deviation=float(found.deviation[cell]),
        threshold=threshold,
        step=step if trial.by_step else None,
        leg=leg if trial.by_step else None,
        f_c=float(schedule.f_c[step]) if trial.by_step else None,
        bin=trial.bounds(int(column)) if rank.shape[1] > 1 else None,
    )
    return check, float(found.unit[cell])
