"""The verdict on a form: the usual judge's, on the claim with its best values in place.

A search may miss the values that fit. So the judge's refutation stands only if all values have been
ruled out, and the form is otherwise inconclusive.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from branchsim._types import FloatArray
from branchsim.claims.delta import linearised
from branchsim.claims.judging.findings import Finding
from branchsim.claims.measurable import Measurement
from branchsim.claims.unknowns.constraints import constraint_of
from branchsim.claims.unknowns.search import Search

if TYPE_CHECKING:
    from branchsim.claims.judging.trials import Trial

_NEAR = 3  # times the limit: a misfit that more trees would make plain
_FINER = 4  # times the usual resolution, to which they are then grown
_FELT = 1 / 4  # the least share of the tolerance's unit that must come from the curves
_TRIES_PAST_OBSTACLE = 2
_NOT_RULED_OUT = (
    "no values of {} were found that fit, nor could all be ruled out. Give each a narrower range, "
    "as in 'unknown: {} = 0.1..5', or use fewer unknowns"
)


class Evidence(NamedTuple):
    """A trial with unknowns, and what a run has measured for it."""

    trial: Trial
    measured: dict[str, Measurement]
    level: float
    trees: int


@dataclass(frozen=True)
class Fit:
    """What the search found for the trials that share their unknowns."""

    evidence: Sequence[Evidence]
    search: Search
    values: FloatArray
    """The best values that it found."""
    fits: bool
    """Whether the judge let them pass."""

    @cached_property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest value of each unknown that has not been ruled out."""
        return self.search.extent(self.values)

    def __str__(self) -> str:
        return listed(dict(zip(self.search.names, self.values, strict=True)))


def judge_unknowns(evidence: Sequence[Evidence]) -> list[Finding]:
    """A finding for each of some trials of one claim, whose unknowns must be the same in all."""
    search = Search([constraint_of(*one[:3]) for one in evidence], evidence[0].trial.claim.unknowns)
    attempts: list[_Attempt] = []
    for start in search.starts():
        attempts.append(_attempt(evidence, search, start))
        passed = [attempt for attempt in attempts if not attempt.refuted]
        if len(passed) > _TRIES_PAST_OBSTACLE or any(not one.obstructed for one in passed):
            break
    if not attempts:  # all values were ruled out at once
        attempts.append(_attempt(evidence, search, np.clip(1.0, search.least, search.most)))
    best = min(attempts, key=lambda one: (one.refuted, one.obstructed, one.misfit))
    if not len(search.boxes) and best.obstructed:  # such values only escape the judge
        best = min(attempts, key=lambda one: (not one.refuted, one.misfit))
    findings = best.findings
    if best.refuted and len(search.boxes):
        findings = [_withheld(finding, search, best.misfit) for finding in findings]
    fit = Fit(evidence, search, best.values, not best.refuted)
    return [replace(finding, fit=fit) for finding in findings]


def group_of(trial: Trial) -> Hashable:
    """What the trials that share their unknowns have in common.

    Each value of a parameter of the rule or of a variable has a claim of its own. And media that
    have one limit as α → 1 still differ in the values outside it.
    """
    return id(trial.claim), trial.medium, *map(trial.values.get, ("alpha", "q", "ell"))


def fitted_together(findings: Mapping[Trial, Finding]) -> dict[Trial, Finding]:
    """The findings, with one set of values for all the trials of a claim on the same trees.

    Each trial is first fitted alone, which shows how many trees it needs. But an unknown may depend
    neither on a turning point nor on a name that only the claim uses.
    """
    groups: dict[Hashable, list[Trial]] = defaultdict(list)
    for trial in (trial for trial, finding in findings.items() if finding.fit):
        groups[group_of(trial)].append(trial)
    joint = dict(findings)
    for trials in (trials for trials in groups.values() if trials[1:]):
        if not any(findings[trial].refuted for trial in trials):
            fits = filter(None, (findings[trial].fit for trial in trials))
            joint |= zip(trials, judge_unknowns([fit.evidence[0] for fit in fits]), strict=True)
    return joint


class _Attempt(NamedTuple):
    values: FloatArray
    findings: list[Finding]
    misfit: float
    """The widest gap, as a multiple of what the constraints allow."""

    @property
    def refuted(self) -> bool:
        return any(finding.refuted for finding in self.findings)

    @property
    def obstructed(self) -> bool:
        return any(finding.obstacle for finding in self.findings)


def _attempt(evidence: Sequence[Evidence], search: Search, start: FloatArray) -> _Attempt:
    """Fit from this start, and judge the claim with the values that come of it."""

    def residuals(values: FloatArray) -> FloatArray:
        return np.asarray(search.residuals(values[None])[0])

    def judged(values: FloatArray) -> _Attempt:
        findings = [_judged(one, values) for one in evidence]
        for constraint, finding in zip(search.constraints, findings, strict=True):
            constraint.attend_to(finding.gap.deviation)
        return _Attempt(values, findings, float(np.fmax.reduce(abs(residuals(values)), initial=0)))

    def deviations(values: FloatArray) -> FloatArray:
        findings = (_judged(one, values) for one in evidence)
        return np.concatenate([np.ravel(f.gap.deviation / f.check.threshold) for f in findings])

    attempt = judged(_fitted(residuals, start, search))
    # The judge sees every cell, and how the errors go together. So it may prefer values close by.
    if attempt.refuted and attempt.misfit < _NEAR and evidence[0].measured:
        second = judged(_fitted(deviations, attempt.values, search, patience=8))
        attempt = attempt if second.refuted else second
    return attempt


@np.errstate(all="ignore")
def _fitted(
    residuals: Callable[[FloatArray], FloatArray],
    start: FloatArray,
    search: Search,
    patience: int = 30,
) -> FloatArray:
    """The values near ``start`` with the least squares, or else with the least of the widest gaps.

    ``patience`` is the most steps that are taken towards each.
    """
    from scipy.optimize import least_squares  # slow to import

    values, had_value = start, np.isfinite(residuals(start))
    for power in (1, 8) if had_value.any() else ():
        worst = np.fmax.reduce(abs(residuals(values)))
        if power > 1 and not worst > 0.6:
            break
        # On this scale the start is at 2, with its neighbours in reach whatever its size.
        unit = np.where(values == 0, 1.0, abs(values))

        def scaled(x: FloatArray, unit: Any = unit, power: int = power, by: Any = worst) -> Any:
            gaps = np.nan_to_num(residuals(x * unit)[had_value] / (by or 1), nan=1e3).clip(
                -1e9, 1e9
            )
            return gaps * abs(gaps) ** (power - 1)

        ends = np.clip([search.least / unit, search.most / unit], -1e300, 1e300)
        ends = np.where(abs(ends) > 1e9, np.copysign(np.inf, ends), ends)
        limits = {"xtol": 1e-15, "gtol": None, "ftol": 1e-4, "max_nfev": patience}
        found = least_squares(scaled, np.clip(values / unit, *ends), bounds=ends, **limits)
        values = np.clip(found.x * unit, search.least, search.most)
    return values


def _judged(evidence: Evidence, values: FloatArray) -> Finding:
    """The judge's finding on the trial with these values for its unknowns."""
    trial, measured, level, trees = evidence
    named = dict(zip(trial.claim.unknowns, values.tolist(), strict=True))
    known = replace(trial, values={**trial.values, **named})
    finding = known.judge_measured(measured, level, trees)
    if finding.obstacle:
        return replace(finding, obstacle=f"with {listed(named)}, {finding.obstacle}")
    if finding.refuted or not _hides_the_trees(known, measured, finding):
        return finding
    words = (
        f"the values that fit, {listed(named)}, leave the claim all but blind to what is measured. "
        "Give ranges that keep them away from there, or solve the claim for one quantity"
    )
    return replace(finding, obstacle=words, most_trees=0)


@np.errstate(all="ignore")
def _hides_the_trees(trial: Trial, measured: Mapping[str, Measurement], finding: Finding) -> bool:
    """Whether the values make the claim hold by saying nothing, as A = 0 does in s_n^A = 1.

    The curves, or else whatever is measured, must move the gap by about what the tolerance is a
    share of. That is so in any claim that is solved for its quantity or for a slope.
    """
    if not measured or trial.claim.form:
        return False
    if trial.expected is None and finding.resolution == 0:
        return not trial.relation.side
    if trial.expected is not None or not math.isfinite(finding.resolution):
        return False
    ranges = {name: one.range(finding.check.threshold) for name, one in measured.items()}
    line = linearised(lambda values: np.subtract(*trial.sides(values)), ranges)
    curves = [name for name, one in trial.measurables.items() if one.by_step] or list(measured)
    felt = max(np.nan_to_num(abs(line.slopes[name]) * measured[name].unit).max() for name in curves)
    return bool(felt < _FELT * np.median(finding.gap.unit[finding.gap.counted]))


def _withheld(finding: Finding, search: Search, misfit: float) -> Finding:
    """The finding without its refutation, since other values than those tried may fit."""
    return replace(
        finding,
        check=replace(finding.check, verdict="inconclusive"),
        obstacle=_NOT_RULED_OUT.format(" and ".join(search.names), search.names[0]),
        resolution=_FINER * finding.resolution,
        noise=_FINER * finding.noise,
        most_trees=None if misfit < _NEAR else 0,
    )


def listed(values: Mapping[str, float]) -> str:
    """Some values in words, as in: A = 0.51 and B = 2."""
    *first, last = (f"{name} = {value:.4g}" for name, value in values.items())
    return f"{', '.join(first)} and {last}" if first else last
