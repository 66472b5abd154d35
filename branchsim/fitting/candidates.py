"""Each family's best fit, with an allowance for trapping where the loop needs one, ranked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim.fitting.data import CLOSED, Scaled
from branchsim.fitting.families import Family
from branchsim.fitting.intervals import Profile, profiles
from branchsim.fitting.noise import Noise, criterion
from branchsim.fitting.search import ALPHA, KAPPA, Problem, Solution, polished, search
from branchsim.fitting.shape import MOST_STRIPS

Interval = tuple[float, float]

AS_GOOD = 4.0
"""A family fits about as well as the best if its information criterion is within this."""
_SPARE_ROWS = 2
_NEGLIGIBLE = 0.1
"""A sum of squares below this share of the variance moves no estimate by a third of its error."""


@dataclass(frozen=True)
class Candidate:
    """One family's best fit. ``score`` is its information criterion above that of the best."""

    solution: Solution
    bundle: Solution
    """Its best fit with α = 1."""
    score: float
    plausible: bool
    profiles: Mapping[int, Profile]
    profiled: Solution
    """The fit behind the intervals, which may allow for trapping where ``solution`` has none."""

    @cached_property
    def noise(self) -> Noise:
        return Noise.of(self.profiled)

    @cached_property
    def intervals(self) -> dict[int, Interval]:
        return self._within(self.noise, self.profiles.keys())

    @cached_property
    def intervals_if_independent(self) -> dict[int, Interval]:
        return self._within(replace(self.noise, spreads={}), self.profiles.keys() & {ALPHA, KAPPA})

    @cached_property
    def constant(self) -> Solution:
        """Its best fit with a constant ℓ."""
        own = self.solution
        if not own.problem.shape:
            return own
        found = search(replace(own.problem, shape=None))
        return polished(found.problem, np.array([found.theta, own.theta[: len(found.theta)]]))

    @property
    def unknowns(self) -> dict[str, dict[str, Any]]:
        """Each unknown of ℓ, with the ends of its interval if the family is plausible."""
        found = {}
        for axis, unknown in self.solution.problem.of_ell.items():
            low, high = self.intervals.get(axis, (None, None))
            value = self.solution.ell_values[unknown.name]
            found[unknown.name] = {"value": value, "low": low, "high": high}
        return found

    def _within(self, noise: Noise, axes: Iterable[int]) -> dict[int, Interval]:
        best = self.profiled.sse
        allowances = {i: noise.allowance(i) for i in axes}
        if of_ell := self.profiled.problem.of_ell:
            # A needless allowance for trapping gains by chasing the noise, and only ever pulls ℓ
            # one way. So the intervals must also hold those of the fit without it.
            best = min(max(best, self.solution.sse), best + noise.allowance(ALPHA))
        if of_ell and ALPHA in self.profiles:
            # At α = 1 the unknowns of ℓ do nothing, so near it they are free to chase the noise
            # (Davies's problem). They then count with α, as in a joint region.
            joint = noise.allowance(ALPHA, *of_ell)
            if self.profiles[ALPHA].sse[-1] <= best + joint:
                allowances |= dict.fromkeys(allowances.keys() - {KAPPA}, joint)
        return {i: self.profiles[i].interval(best, rise) for i, rise in allowances.items()}


def ranked(
    base: Problem, families: Sequence[Family], scaled: Scaled, trapping: str
) -> tuple[Candidate, ...]:
    """The families that the rows can support, from best to worst."""
    candidates = _weigh(_solutions(base, families, scaled, trapping))
    if base.shape and base.shape.count < MOST_STRIPS:
        errors = (c.solution.error_of_strips / c.noise.variance for c in candidates if c.plausible)
        if (excess := max(errors) / _NEGLIGIBLE) > 1:
            # The error falls as the square of the strips' width, so its square as the fourth power.
            count = min(base.shape.count * math.ceil(1.5 * excess**0.25), MOST_STRIPS)
            finer = replace(base, shape=replace(base.shape, count=count))
            return ranked(finer, families, scaled, trapping)
    may_stay_open = scaled.stops_early or base.shape
    if trapping == "auto" and may_stay_open and candidates[0].solution.problem.traps:
        candidates = _without_needless_trapping(candidates)
    return tuple(candidates)


def rows_needed(problem: Problem) -> int:
    return problem.unknowns + _SPARE_ROWS


def _solutions(
    base: Problem, families: Sequence[Family], scaled: Scaled, trapping: str
) -> list[Solution]:
    count = int(base.fitted.sum())

    def fewest(traps: bool) -> int:
        return min(rows_needed(replace(base, family=family, traps=traps)) for family in families)

    def solved(traps: bool) -> list[Solution]:
        if count < (needed := fewest(traps)):
            remedy = "leave out --trapping" if traps else "fix --alpha or --kappa"
            raise InputError(
                f"{count} rows are too few to fit {needed - _SPARE_ROWS} unknowns and judge the "
                f"result.\nGive at least {needed} rows, or {remedy}."
            )
        problems = [replace(base, family=family, traps=traps) for family in families]
        return [search(problem) for problem in problems if rows_needed(problem) <= count]

    if trapping == "yes" and (scaled.dry or not scaled.has_loop):
        raise InputError(
            "--trapping yes needs a drying branch and then a wetting one, which the fitted rows "
            "do not have.\nLeave out --trapping."
        )
    gap = 0.0 if scaled.dry else scaled.gap[0]
    if trapping != "auto" or gap <= CLOSED or count < fewest(True):
        return solved(trapping == "yes")
    trapped = solved(True)
    noise = Noise.of(min(trapped, key=lambda solution: solution.sse))
    if noise.exceeded_by(gap):
        return trapped
    # One point cannot tell a small gap from noise, but the whole branch may.
    closed = solved(False)
    better = min(map(criterion, trapped)) < min(map(criterion, closed))
    return trapped if better else closed


def _weigh(solutions: list[Solution]) -> list[Candidate]:
    """The families from best to worst, with profiles for those that fit about as well."""
    profiled: dict[int, dict[int, Profile]] = {}
    while True:
        scores = np.array([criterion(solution) for solution in solutions])
        # Residuals that run in streaks tell families apart less well than their number suggests.
        inflation = Noise.of(solutions[scores.argmin()]).leniency
        lenient = np.array([criterion(solution, inflation) for solution in solutions])
        scores -= scores.min()
        plausible = np.minimum(scores, lenient - lenient.min()) <= AS_GOOD
        waiting = [i for i in np.flatnonzero(plausible).tolist() if i not in profiled]
        if not waiting:
            break
        for i in waiting:  # a profile may find a better minimum, and so change the ranking
            solutions[i], profiled[i] = profiles(solutions[i])
    candidates = []
    for i in np.argsort(scores, kind="stable").tolist():
        best, own_profiles = solutions[i], profiled[i] if plausible[i] else {}
        candidates.append(
            Candidate(best, _bundle(best), scores[i], bool(plausible[i]), own_profiles, best)
        )
    return candidates


def _bundle(best: Solution) -> Solution:
    return best if best.problem.alpha == 1 else search(replace(best.problem, alpha=1.0, shape=None))


def _without_needless_trapping(candidates: list[Candidate]) -> list[Candidate]:
    """The theory itself leaves a loop open if the way back stops early.

    A short ℓ among the large pores does the same, since they then refill only at the very end.
    If the theory fits within the noise, it gives the estimates. The intervals still allow for
    trapping.
    """
    closed = [search(replace(c.solution.problem, traps=False)) for c in candidates]
    if closed[0].sse > candidates[0].solution.sse + candidates[0].noise.allowance(ALPHA):
        return candidates
    return [
        replace(candidate, solution=solution, bundle=_bundle(solution))
        for candidate, solution in zip(candidates, closed, strict=True)
    ]
