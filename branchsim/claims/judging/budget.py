"""How many trees an average is worth. A high moment may need a million times those of s_n.

Every average first gets a short run, which shows a wide gap, and about how many trees it needs.
A claim gets more only if they can settle it in all of its media.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import ClaimTrial, Trial
from branchsim.ensemble.means.mean import F_C
from branchsim.trees.tables import events_per_tree

SHORT = 2**24
"""Events for one trial, which take about half a second."""
LONG = 2**32
"""Events for all the trials of a claim, which take about two minutes."""
_PER_VALUE, _STATES = 4, 3
"""About how many events a value costs to tally, and how many states a tree passes through."""


def trees_wanted(trial: Trial, finding: Finding, tolerance: float, events: int) -> float:
    """As the finding asks, but for an average no more than so many events allow."""
    if not trial.needs:
        return finding.trees_wanted(tolerance)
    most = events / _cost([trial])
    return min(_needed(finding, tolerance), most) * (finding.trees < most)


def worth_more(found: Mapping[Trial, Finding], tolerance: float) -> list[Trial]:
    """The unsettled trials of averages, less those of a claim that fails or is out of reach."""
    unsettled = [
        trial
        for trial, finding in found.items()
        if trial.needs and finding.verdict(tolerance) != "consistent"
    ]
    events: dict[int, float] = defaultdict(float)
    for group in on_the_same_trees(unsettled):
        needed = [_needed(found[trial], tolerance) or math.inf for trial in group]
        events[_claim_of(group[0])] += max(needed) * _cost(group)
    return [trial for trial in unsettled if events[_claim_of(trial)] <= LONG]


def on_the_same_trees(trials: Iterable[Trial]) -> list[list[Trial]]:
    """The trials in groups, within which they differ only in the values of a ``for:`` line."""
    groups = defaultdict(list)
    for trial in trials:
        groups[_claim_of(trial), trial.medium, trial.schedule].append(trial)
    return list(groups.values())


def _claim_of(trial: Trial) -> int:
    return id(trial.claim if isinstance(trial, ClaimTrial) else trial)


def _cost(trials: list[Trial]) -> float:
    """Of one tree, in events. A function of F_c is worked out at every step."""
    trial = trials[0]
    cost = events_per_tree(trial.medium)
    for mean in {need.mean for one in trials for need in one.needs}:
        values = _STATES * _PER_VALUE if mean.by_step else _PER_VALUE
        values = len(trial.schedule.f_c) if F_C in mean.variables else values
        cost += values * max(mean.columns / _PER_VALUE, 1)
    return cost


def _needed(finding: Finding, tolerance: float) -> float:
    """The scatter falls as 1/√trees, but what is allowed for rare trees falls as 1/trees."""
    wanted, gaps = finding.trees_wanted(tolerance), finding.gaps
    if not math.isfinite(finding.resolution):
        return wanted
    relative = float(np.nan_to_num(gaps.se / gaps.unit)[gaps.counted].max(initial=0))
    scatter = min((finding.check.threshold + 2) * relative, finding.resolution)
    rare = finding.resolution - scatter
    root = (scatter + math.hypot(scatter, 2 * math.sqrt(rare * tolerance))) / (2 * tolerance)
    return min(wanted, finding.trees * root * root)
