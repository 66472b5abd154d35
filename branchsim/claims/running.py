"""Grows the trees that a set of trials needs, and judges each trial on them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.claims.judging import budget
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import MeasurementCache, Trial
from branchsim.claims.measurable import Need
from branchsim.ensemble.folders import Folder
from branchsim.ensemble.run import Run, tree_count, tree_source
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.trees import TreeSource
from branchsim.model.functions import UserFunction
from branchsim.verification import looks

_MEANS_AT_ONCE = 64

Findings = dict[Trial, Finding]


def judge_trials(trials: Iterable[Trial], run: Run, level: float) -> Findings:
    """Judge each trial on one run, at this ``level``. No quantity is measured twice."""
    cache: MeasurementCache = {}
    return {trial: trial.judge(run, level, cache) for trial in trials}


@dataclass(frozen=True)
class TrialRunner:
    """Grows and saves the trees for some trials. Each ``level`` below is that of one trial."""

    trials: list[Trial]
    seed: int
    folder: Folder
    workers: tuple[int | None, str | None, bool]
    """The number of workers, the address of their scheduler, and whether to show progress."""
    most_events: float = math.inf
    """A run that grows stops at the first look with this many, whether or not it is settled."""

    def of_size(self, trees: Any, level: float) -> Findings:
        """The findings on runs of a fixed size."""
        served, findings = _sources(self.trials, self.seed), Findings()
        with closing(run_jobs(_jobs(served, trees, self.folder), *self.workers)) as tallies:
            for (source, group), tally in zip(served.items(), tallies, strict=True):
                findings |= judge_trials(group, Run(source, tally), level)
        return findings

    def grown(self, level: float, tolerance: float) -> Findings:
        """The findings on runs that grow until each trial is settled, or is not worth more."""
        findings = self._grown(self.trials, level, tolerance, budget.SHORT)
        if more := budget.worth_more(findings):
            findings |= self._grown(more, level, tolerance, budget.LONG)
        return findings

    def _grown(self, trials: list[Trial], level: float, tolerance: float, events: int) -> Findings:
        served, findings = _sources(trials, self.seed), Findings()

        def wanted(run: Run) -> float | None:
            cache: MeasurementCache = {}
            need, is_spent = 0.0, run.trees * run._source.events >= self.most_events
            for trial in served[run._source]:
                findings[trial] = trial.judge(run, level / looks.LOOKS, cache)
                need = max(need, budget.trees_wanted(findings[trial], events))
                if looks.grows_most(run, need) and not is_spent:  # the others can wait
                    break
            if is_spent or not need:
                return None
            return min(need, self.most_events / run._source.events)

        question = [trial.asked for trial in trials], level, tolerance, events
        jobs = _jobs(served, looks.FIRST_LOOK, self.folder)
        # A run's tallies stay in memory between its looks, so runs of many means take turns.
        most_means = max((len(source.means) for source in served), default=0)
        at_once = max(1, _MEANS_AT_ONCE // most_means if most_means else len(jobs))
        for start in range(0, len(jobs), at_once):
            looks.grow(jobs[start : start + at_once], wanted, question, *self.workers)
        return findings


def on_run(trials: list[Trial], run: Run, level: float) -> Findings:
    """The findings on a run that the user gave. It is refused if it cannot serve every trial."""
    if any((trial.schedule, trial.rule) != (run.schedule, run.rule) for trial in trials):
        raise InputError(
            "the derivation asks for other turns or another rule than those of --run.\n"
            "Leave out --run, or the lines that set them."
        )
    if any(trial.medium != run.medium for trial in trials):
        raise InputError(
            "the derivation asks for another medium than that of --run, such as the capillary "
            "bundle.\nLeave out --run, or the lines that ask for it."
        )
    for need in (need for trial in trials for need in trial.needs):
        _check_tallied(need, run._source)
    return judge_trials(trials, run, level)


def _check_tallied(need: Need, source: TreeSource) -> None:
    saved = {function.name: function for function in source.measure}
    for function in (one for one in need.mean.variables if isinstance(one, UserFunction)):
        if saved.get(function.name, function) != function:
            raise InputError(
                f"--run measured {function.name} with another function than this one.\n"
                "Leave out --measure to use what was measured, or --run to grow new trees."
            )
    if need.mean not in source.means:
        raise InputError(
            f"--run has no tally of {brief(need.symbol)}, and a run does not keep its trees.\n"
            "Leave out --run, and pin its medium with --rates and --ell."
        )


def _sources(trials: list[Trial], seed: int) -> dict[TreeSource, list[Trial]]:
    """Group the trials by the run that serves them.

    There is a run for each medium, schedule, rule and set of means. Bins cost time, so a run has
    them only if one of its trials needs them.

    All the values of a ``for:`` line share one run. Claims about other means have runs of their
    own, on the same trees. So a cheap claim never pays for a costly one, and a line that is mended
    leaves the saved runs of the other lines as they are.
    """
    shared: dict[Any, list[Trial]] = defaultdict(list)
    for group in budget.on_the_same_trees(trials):
        means = frozenset(need.mean for trial in group for need in trial.needs)
        shared[group[0].medium, group[0].schedule, group[0].rule, means] += group
    return {
        tree_source(medium, schedule, _bins(group), rule, seed, means=means): group
        for (medium, schedule, rule, means), group in shared.items()
    }


def _bins(trials: list[Trial]) -> int:
    by_bin = (t for t in trials if any(one.bins == "F" for one in t.measurables.values()))
    return max((len(trial.edges) - 1 for trial in by_bin), default=1)


def _jobs(sources: Iterable[TreeSource], trees: Any, folder: Folder) -> list[Job]:
    """A job for each run. A folder takes other claims only if they are about some of its media."""

    def medium_of(identity: dict[str, Any]) -> list[Any]:
        return [identity.get(name) for name in ("rates", "ell", "correlation")]

    jobs = [
        Job(source, tree_count(source, trees), folder.file_of(source, "check"))
        for source in sources
    ]
    theirs = [medium_of(header["identity"]) for header in folder.saved_headers("check")]
    if theirs and jobs and not any(medium_of(job.source.identity()) in theirs for job in jobs):
        raise InputError(
            f"--out {folder.path} holds a different run: none of its media is among these. One has "
            f"the rates {brief(theirs[0][0])} and ℓ = {brief(theirs[0][1])}.\n"
            "Choose another folder; this one has been left as it is."
        )
    return jobs
