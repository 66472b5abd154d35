"""Does a law agree with a run of trees?"""

import math
import shlex
from dataclasses import asdict
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._naming import worded
from branchsim._result import Result
from branchsim._types import FloatArray
from branchsim.ensemble import store
from branchsim.ensemble.folders import Out, guarded
from branchsim.ensemble.means import cautions
from branchsim.ensemble.run import Run, job_in, source_in, tree_count
from branchsim.ensemble.runner import run_jobs
from branchsim.model.medium import Medium
from branchsim.model.params import ParamsLike
from branchsim.model.quantities import QUANTITIES
from branchsim.model.rules import rule_flag, rule_record
from branchsim.model.schedule import Schedule, legs
from branchsim.model.sharing import Functions, shared
from branchsim.pages import Page
from branchsim.reading.function_flags import placeholder
from branchsim.reading.numbers import Seed, seed_from
from branchsim.theory.interface import solved_steps, where_unsolved
from branchsim.theory.laws import Law, LawLike, as_law
from branchsim.theory.prediction import Prediction
from branchsim.verification import checks, looks
from branchsim.verification.bands import Band
from branchsim.verification.checks import Check
from branchsim.verification.tails import band_of


class Verification(Result):
    """A verdict on a law: ``consistent``, ``refuted`` or ``inconclusive``, with its ``reason``.

    ``run`` and ``prediction`` are the two sides. The run's arrays can be read from here as well.
    """

    _kind = "verify"

    def __init__(
        self,
        run: Run,
        law: Law,
        level: float,
        tolerance: float,
        prediction: Prediction | None = None,
        looks: int = 1,
    ) -> None:
        self.run, self.level, self.tolerance, self._looks = run, level, tolerance, looks
        self.prediction = prediction or Prediction(
            run.medium, run.schedule, run.bin_edges, law, run.rule
        )
        self.law = self.prediction.law
        self._primary = int(legs(run.f_c)[1]) + 1  # steps on the primary curve, the start included
        self.unchecked_legs = [
            leg
            for leg, (start, end) in enumerate(pairwise(run.turn_index), start=1)
            if not self.prediction._known[start + 1 : end + 1].all()
        ]

        self._bands: dict[str, Band] = {}
        each = []
        for name, part in checks.levels(self.prediction._values, level / looks).items():
            steps = slice(self._primary) if QUANTITIES[name].legs == "first" else None
            self._bands[name] = band_of(run, name, part, steps)
            each.append(checks.check(name, self._bands[name], self.prediction._values[name], run))

        self.verdict, self.resolution, reason = "inconclusive", math.nan, _no_law_for(run.rule)
        self.checks: tuple[Check, ...] = ()
        self.trees_needed: int | None = None
        if each:
            self.resolution = self._bands["s_n"].resolution
            self.verdict, self.checks, self.trees_needed = checks.settled(
                each, self._bands["s_n"], run.f_c, run.trees, tolerance
            )
            reason = self._why()
        if self.unchecked_legs and self.verdict == "consistent":
            self.verdict = "inconclusive"
        self.reason = worded(reason)

    def _why(self) -> str:
        if self.verdict == "inconclusive" and not self.trees_needed:
            return checks.NO_INNER_STEP
        reason = checks.why(self.checks, self.resolution, self.tolerance, self.trees_needed)
        if self.verdict == "refuted" or not self.unchecked_legs:
            return reason
        first, count = self.unchecked_legs[0], len(self.unchecked_legs)
        which = f"Leg {first} has" if count == 1 else f"{count} legs, from leg {first} on, have"
        return (
            f"{which} unchecked steps: rule {self.run.rule} has no known law "
            f"{where_unsolved(self.run.medium)}. Name a --law to check every step. "
            f"On the other steps: {reason}"
        )

    @cached_property
    def _scanning_laws(self) -> dict[str, FloatArray]:
        """s_n by each of the two laws, if the schedule reverses and the rule is built in.

        Rule ``interface`` has no law for every step, and so is set against that of ``inlet``.
        """
        run = self.run
        if self._primary == len(run.f_c) or rule_record(run.rule).own:
            return {}
        rule = run.rule if rule_record(run.rule).solved else "inlet"
        return {
            name: Prediction(run.medium, run.schedule, np.array([0.0, 1.0]), Law(name), rule).s_n
            for name in ("exact", "published")
        }

    @cached_property
    def distances(self) -> dict[str, Check]:
        """For ``exact`` and ``published``, the widest gap in s_n after the first reversal."""
        if not self._scanning_laws:
            return {}
        band, after = (
            band_of(self.run, "s_n", self.level / self._looks),
            np.arange(len(self.run.f_c)),
        )
        return {
            name: checks.check(
                "s_n", band, np.where(after >= self._primary, s_n, np.nan), self.run, checks.widest
            )
            for name, s_n in self._scanning_laws.items()
        }

    def _worst_by_step(self) -> dict[str, FloatArray]:
        """For each quantity that has steps, its worst deviation at each over its limit."""
        worst = {}
        for name, band in self._bands.items():
            if not QUANTITIES[name].by_step:
                continue
            size = abs(band.deviation(self.prediction._values[name]))
            worst[name] = np.fmax.reduce(size.reshape(len(size), -1), axis=1) / band.threshold
        return worst

    @property
    def notes(self) -> list[str]:
        """What the verdict does not say."""
        law, run = self.prediction._law, self.run
        if law.function is None and self.checks and rule_record(run.rule).own:
            return [
                f"Here {law.label} is the one for rule inlet, and only its s_n and ψ_n are checked."
            ]
        is_exact = law.function is None and law.name == "exact"
        if is_exact and run.rule == "interface" and not solved_steps(run.medium, run.f_c).all():
            return [
                f"Rule interface has no known law {where_unsolved(run.medium)}. There it is "
                "checked against the exact law for rule inlet."
            ]
        if law.flag != "formula":
            return []
        command = ["branchsim", "check", f"s_n = {law.name}"]
        if run.f_c[0] == 0:
            command += ["--turns", "0,1"]
        if run.rule != "inlet":
            command += ["--rule", rule_flag(run.rule) or placeholder(run.rule)]
        return [
            "This verdict is for one medium, in which a wrong formula can be right by coincidence. "
            f"To try it on many, run: {shlex.join(command)}"
        ]

    def _hold(self, folder: Any) -> None:
        self.run._hold(folder)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "run":
            raise AttributeError(name)
        return getattr(self.prediction if name == "size_dependence" else self.run, name)

    def __repr__(self) -> str:
        return f"<Verification of {self.prediction._law.label}: {self.verdict}. {self.reason}>"

    def _findings(self) -> dict[str, Any]:
        names = ("verdict", "reason", "resolution", "trees_needed", "law", "unchecked_legs")
        distances = {name: asdict(gap) for name, gap in self.distances.items()}
        for gap in distances.values():
            del gap["verdict"]  # a distance describes; it has no share of the level
        return {name: getattr(self, name) for name in names} | {
            "checks": [asdict(check) for check in self.checks],
            "distances": distances,
            **self.prediction._size_fields(),
        }

    def _page(self) -> Page:
        from branchsim.verification.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        limits = {"level": self.level, "tolerance": self.tolerance, "notes": self.notes}
        return self._findings() | limits | self.run._fields() | {"params": self.params}

    @property
    def params(self) -> dict[str, float]:
        """The value of each parameter, of the trees or of the formula."""
        return {**self.run.params, **self.prediction._law.params}


def _no_law_for(rule: str) -> str:
    return (
        f"No law is known for your rule {rule}, even on the first leg. Give yours with --law "
        "file.py:function or with --formula."
    )


def _check_there_is_a_law(rule: str, law: Law) -> None:
    if law.unnamed and rule_record(rule).own:
        raise InputError(
            f"--rule {rule} is your own, so no law is known for it, even on the first leg.\n"
            "Give yours with --law file.py:function or with --formula; or --law exact, to ask "
            "whether it follows the law of rule inlet. 'simulate' needs no law."
        )


def verify(
    run: Run | Medium,
    law: LawLike = "auto",
    level: float = 0.01,
    tolerance: float = 0.01,
    *,
    formula: str | None = None,
    params: ParamsLike = None,
    **growth: Any,
) -> Verification:
    """Check a law against a run of trees.

    Args:
        run: A run, or a medium in which to grow one.
        law: ``"auto"``, ``"exact"``, ``"published"``, ``"file.py:function"``, or a function
            ``law(medium, f_c, bin_edges)`` that gives ``s_n`` or ``(s_n, psi_n)``. Under a rule of
            your own no law is known, so one must be given.
        level: The most that the chance of refuting a true law may be.
        tolerance: The verdict is ``consistent`` only if this error in s_n would have been caught.
        formula: In place of a law, s_n on one leg, in ``F_c``, ``alpha``, ``q`` and parameters.
        params: The values of parameters, for the formula, the rule and the variables.
        **growth: For a medium, the keywords of ``simulate``. With ``trees="auto"``, trees are grown
            until the law is refuted or the tolerance is reached.

    Examples:
        >>> import branchsim as bs
        >>> run = bs.simulate(bs.Medium("1:1", alpha=0.2), trees=200_000, seed=1, progress=False)
        >>> bs.verify(run, tolerance=0.02).verdict
        'consistent'
        >>> bs.verify(run, "published").verdict
        'refuted'
    """
    limits = checks.checked_limits(level, tolerance)
    if isinstance(run, Medium):
        functions = Functions.read(growth.pop("rule", "inlet"), growth.pop("measure", None))
        functions, values = shared(run.params, functions, params, formula)
        result = _grown(run, as_law(law, formula, values), functions, *limits, **growth)
        for caution in cautions(result.run.measured):
            warn(caution)
        return result
    if growth:
        raise InputError(
            f"--{next(iter(growth))} says how to grow trees, but this run has been grown.\n"
            "Give its medium in its place."
        )
    _, values = shared(as_run(run).params, Functions("inlet"), params, formula)
    chosen = as_law(law, formula, values)
    _check_there_is_a_law(run.rule, chosen)
    return Verification(run, chosen, *limits)


def _grown(
    medium: Medium,
    law: Law,
    functions: Functions,
    level: float,
    tolerance: float,
    *,
    schedule: Schedule | None = None,
    trees: float | str | None = None,
    seed: Seed = None,
    rng: Seed = None,
    bins: int = 20,
    out: Out = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Verification:
    """Grow the trees of a medium, and verify the law on them."""
    schedule = schedule or (Schedule([1, 0]) if law.flag == "formula" else None)
    rule, measure, seed = functions.rule, functions.variables, seed_from(seed, rng)
    _check_there_is_a_law(rule, law)
    with guarded(out, "verify") as folder:
        source, earlier = source_in(folder, medium, schedule, bins, rule, seed, measure)
        # A bad law is refused before any tree is grown.
        prediction = Prediction(medium, source.schedule, source.bin_edges, law, source.rule)
        if not looks.is_auto(trees):
            job = job_in(folder, source, tree_count(source, earlier if trees is None else trees))
            [tally] = run_jobs([job], jobs, scheduler, progress)
            return Verification(Run(source, tally), law, level, tolerance, prediction)
        results: list[Verification] = []

        def wanted(run: Run) -> float | None:
            results[:] = [Verification(run, law, level, tolerance, prediction, looks.LOOKS)]
            needed = results[0].trees_needed  # it has a margin, and so has the next look
            return needed and needed / 1.3

        question = law.name, store.digest(prediction._values), level, tolerance
        looks.grow([job_in(folder, source, 0)], wanted, question, jobs, scheduler, progress)
    return results[0]


def as_run(run: Any) -> Run:
    """The argument, which is refused unless it is a run of trees."""
    if not isinstance(run, Run):
        raise InputError(
            f"{brief(repr(run))} is not a run of trees. Make one with branchsim.simulate or load."
        )
    return run
