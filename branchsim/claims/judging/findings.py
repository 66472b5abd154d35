"""What the gap of one trial comes to: its worst cell, its resolution and any obstacle."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from branchsim._types import BoolArray
from branchsim.claims.judging.scales import Scale
from branchsim.claims.measurable import Measurement, Obstacle, Reading, obstacle_in
from branchsim.verification.checks import Check, has_inner_step, judge, widest_refuting
from branchsim.verification.gaps import Gap

if TYPE_CHECKING:
    from branchsim.claims.judging.trials import Trial
    from branchsim.claims.unknowns.fitting import Fit

MOST_FOR_A_COUNT = 2**19
"""The most trees that are grown in the hope that a count will rise from 0."""
FOR_A_PART = "For a part of the leg alone, end the claim with a test, as in 'for F_c > 0.5'"


@dataclass(frozen=True)
class Finding:
    """What one run says of one trial."""

    trial: Trial
    gap: Gap
    check: Check
    """The worst cell. Its estimate is the left side, and its expected value the right."""
    cell: tuple[int, ...]
    """Where that cell is in the arrays of the gap."""
    resolution: float
    """The smallest error that would be caught in the noisiest cell, in the tolerance's units. It is
    infinite while some cell has too few trees.
    """
    noise: float
    """The part of the resolution that more trees are sure to shrink."""
    obstacle: str | None
    """Why the claim cannot be called consistent, whatever its resolution."""
    most_trees: int | None
    """How many trees are worth growing, if the resolution is no guide to that."""
    trees: int
    relative_to: str | None
    """What the resolution is a share of, for a claim that is not linear."""
    floor: float = 0.0
    """What it is a share of in place of an average that is smaller still, if there is one."""
    since: float | None = None
    """For a differential equation, the F_c at which the span of the worst cell begins."""
    notes: tuple[str, ...] = ()
    """What was left out, in sentences."""
    readings: Mapping[str, Reading] = field(default_factory=dict)
    """What the run gave, by name, on which the repairs of a refuted claim are first tried."""
    fit: Fit | None = None
    """For a claim with unknowns, what was found of them. The `trial` then has the best values."""

    @property
    def refuted(self) -> bool:
        return self.check.verdict == "refuted"

    @property
    def verdict(self) -> str:
        if self.refuted:
            return "refuted"
        settled = self.resolution <= self.trial.tolerance and not self.obstacle
        return "consistent" if settled else "inconclusive"

    @property
    def severity(self) -> tuple[bool, float]:
        """Orders findings as cells are ordered: refuted ones by their gaps, others by deviation."""
        if not self.refuted:
            return False, float(np.nan_to_num(abs(self.check.deviation) / self.check.threshold))
        size = abs(self.check.gap) / self.gap.unit[self.cell]
        return True, size if math.isfinite(size) else 0.0


def finding(
    trial: Trial,
    name: str,
    gap: Gap,
    threshold: float,
    measured: Mapping[str, Measurement],
    trees: int,
    scale: Scale | None,
    obstacle: Obstacle | None,
) -> Finding:
    """Judge a trial's gap, and give its worst cell, its resolution and any obstacle.

    ``name`` says what was compared. For a claim that is not linear, ``scale`` is the size that the
    tolerance is relative to. ``obstacle`` is any that was met in working out the gap.
    """
    unknown = gap.counted & (np.isnan(gap.deviation) | np.isnan(gap.resolution))
    # These cannot count: 0/0 at one step between two good ones, or no value at an end.
    excused = alone(gap.undefined)
    excused[[0, -1]] |= unknown[[0, -1]]
    excused &= trial.claim.by_step
    counted = gap.counted & ~(gap.undefined | excused)
    resolution, noise = (
        float(np.where(unknown, np.inf, part)[counted].max(initial=0.0))
        for part in (gap.resolution, gap.noise)
    )
    without_value = gap.undefined & ~excused if counted.any() else gap.counted
    obstacle = (
        obstacle_in(measured.values())
        or obstacle
        or _no_value(trial, measured, without_value)
        or _no_test(trial, gap, counted, scale if resolution > 0 else None)
    )
    check, cell = judge(name, gap, threshold, widest_refuting)
    check = trial.located(check, cell, gap.left.shape[1])
    words, most_trees = obstacle or (None, None)
    relative_to = scale.name if scale else None
    floor = _floor(trial, measured)
    return Finding(
        trial, gap, check, cell, resolution, noise, words, most_trees, trees, relative_to, floor
    )


def _floor(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The largest unit of an average that is too near 0 to be resolved to a share of itself."""
    things = trial.measurables.values()
    averages = [measured[one.name] for one in things if one.kind == "average" and not one.by_bin]
    near_0 = [one for one in averages if (np.nan_to_num(abs(one.value)) < one.unit).all()]
    return max((float(one.unit) for one in near_0), default=0.0)


def alone(cells: BoolArray) -> BoolArray:
    """The marked cells that have no marked cell at the step before or after."""
    beside = np.pad(cells, ((1, 1), (0, 0)))
    return cells & ~beside[:-2] & ~beside[2:]


def _no_test(trial: Trial, gap: Gap, counted: BoolArray, scale: Scale | None) -> Obstacle | None:
    """Why the counted cells do not put the claim to a real test, if they do not."""
    if not counted.any():
        return Obstacle("no step or bin lies where it is claimed. Raise --steps or --bins")
    if scale and not scale.is_known:
        words = (
            f"the trees cannot tell {scale.name} from 0, and the tolerance is relative to it. Grow "
            "more trees or, if it is meant to be 0, say so in a form that is linear"
        )
        return Obstacle(words, MOST_FOR_A_COUNT)
    if gap.blurred[counted].any():
        return Obstacle("its rounding error could hide a gap")
    if trial.is_curve and not has_inner_step(trial.f_c[counted.any(axis=1)]):
        return Obstacle("no step lies between F_c = 0 and 1, so no curve is tested", None)
    return None


def _no_value(
    trial: Trial, measured: Mapping[str, Measurement], missing: BoolArray
) -> Obstacle | None:
    """Why the claim has no value in the first of the ``missing`` cells, and what would mend it."""
    if not missing.any():
        return None
    row, profile = int(np.argwhere(missing)[0][0]), next(iter(trial.profiles.values()), None)
    at = f" at F_c = {trial.f_c[row]:.4g}" if trial.claim.by_step else ""
    zeros = [
        f"{one.symbol} = 0"
        for name, one in trial.measurables.items()
        if not one.profile and not measured[name].value[row if one.by_step else 0].any()
    ]
    if zeros and trial.expected is None:
        words = (
            f"it has no finite value{at}, where the trees give {' and '.join(zeros)}. Write it so "
            "that it neither divides by 0 nor takes its logarithm"
        )
        return Obstacle(words, MOST_FOR_A_COUNT)
    if profile and profile.bins == "F":
        words = (
            f"it gives ψ_n no finite value for some F{at}. Bins are averaged over, so give ψ_n at "
            "every size, as in psi_n = where(F < F_c, 0, …)"
        )
    elif profile:
        words = (
            f"it gives {profile.symbol} no finite total over some bin{at}. The last bin has no "
            f"end, so give it at every {profile.bins}, as in where({profile.bins} < 1, …, 0)"
        )
    elif row > 1 and not trial.is_law:
        words = f"it has no finite value{at}. {FOR_A_PART}"
    else:
        words = f"it has no finite value{at}"
    return Obstacle(words, None)
