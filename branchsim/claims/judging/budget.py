"""How many more trees a finding is worth.

A built-in quantity gets as many as its resolution asks for. But a high moment may need a million
times the trees of s_n. So every average first gets a short run, which shows a wide gap, and about
how many trees it needs. A claim gets more only if they can settle it in all of its media.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from branchsim.claims.judging.findings import MOST_FOR_A_COUNT, Finding
from branchsim.claims.judging.trials import Trial
from branchsim.ensemble.means.mean import F_C
from branchsim.trees.tables import events_per_tree

SHORT = 2**24
"""Events for one trial, which take about half a second."""
LONG = 2**32
"""Events for all the trials of a claim, which take about two minutes."""
_PER_VALUE, _STATES = 4, 3
"""About how many events a value costs to tally, and how many states a tree passes through."""
_MOST_IN_THE_DARK = 2**25
"""The most trees to grow in the hope that a claim will come to have a value across its bands."""
_SPARE = 1.1
_FARTHEST = 1e3  # a resolution that is more tolerances than this is no guide to the trees needed
_NEGLIGIBLE = 1 / 8  # noise that is this part of what else limits a claim is not worth more trees


def trees_wanted(finding: Finding, events: int) -> float:
    """The trees for the next look, or 0 for none. An average gets no more than ``events`` allow."""
    if not finding.trial.needs:
        return _needed(finding)
    most = events / _cost([finding.trial])
    return min(_needed_for_an_average(finding), most) if finding.trees < most else 0


def most_for_a_repair(tolerance: float) -> float:
    """The events after which a candidate is given up in one medium.

    They are several times what ⟨d⟩ takes, and two seconds' worth however coarse the tolerance.
    """
    return max(1e5 / tolerance**2, 4 * SHORT)


def worth_more(findings: Mapping[Trial, Finding]) -> list[Trial]:
    """The unsettled trials of averages, less those of a claim that fails or is out of reach."""
    unsettled = [
        t for t, finding in findings.items() if t.needs and finding.verdict != "consistent"
    ]
    events: dict[int, float] = defaultdict(float)
    for group in on_the_same_trees(unsettled):
        needed = max(_needed_for_an_average(findings[trial]) or math.inf for trial in group)
        events[id(group[0].claim)] += needed * _cost(group)
    return [trial for trial in unsettled if events[id(trial.claim)] <= LONG]


def on_the_same_trees(trials: Iterable[Trial]) -> list[list[Trial]]:
    """The trials in groups, within which they differ only in the values of a ``for:`` line."""
    groups = defaultdict(list)
    for trial in trials:
        groups[id(trial.claim), trial.medium, trial.schedule].append(trial)
    return list(groups.values())


def _cost(group: list[Trial]) -> float:
    """What one tree costs these trials, in events. A function of F_c costs at every step."""
    cost = events_per_tree(group[0].medium)
    for mean in {need.mean for trial in group for need in trial.needs}:
        values: float = _STATES * _PER_VALUE if mean.by_step else _PER_VALUE
        values = len(group[0].schedule.f_c) if F_C in mean.variables else values
        if mean.by_pore:
            values = (values if F_C in mean.variables else _PER_VALUE) / group[0].medium.alpha
        cost += values * max(mean.columns / _PER_VALUE, 1)
    return cost


def _needed(finding: Finding) -> float:
    """About how many trees could settle a finding, or 0 if there is no use in more."""
    tolerance, trees = finding.trial.tolerance, finding.trees
    if finding.refuted:
        return 0
    if finding.most_trees is not None:
        return finding.most_trees if trees < finding.most_trees else 0
    if math.isinf(finding.resolution):
        most = MOST_FOR_A_COUNT if finding.obstacle else _MOST_IN_THE_DARK
        return _SPARE * trees * _FARTHEST**2 if trees < most else 0
    rest = finding.resolution - finding.noise
    least_noise = min(_NEGLIGIBLE * max(rest, tolerance), tolerance)
    if finding.resolution <= tolerance or finding.noise <= least_noise:
        return 0
    excess = min(finding.resolution / tolerance, finding.noise / least_noise, _FARTHEST)
    return _SPARE * trees * excess**2


def _needed_for_an_average(finding: Finding) -> float:
    """The scatter falls as 1/√trees, but what is allowed for rare trees falls as 1/trees."""
    needed, gap, tolerance = _needed(finding), finding.gap, finding.trial.tolerance
    if not math.isfinite(finding.resolution):
        return needed
    relative = float(np.nan_to_num(gap.se / gap.unit)[gap.counted].max(initial=0))
    scatter = min((finding.check.threshold + 2) * relative, finding.resolution)
    rare = finding.resolution - scatter
    # The factor x by which to grow obeys scatter/√x + rare/x = tolerance.
    root = (scatter + math.hypot(scatter, 2 * math.sqrt(rare * tolerance))) / (2 * tolerance)
    return min(needed, finding.trees * root * root)
