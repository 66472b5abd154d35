"""A claim in one case: its formulas there, and what a run of trees says of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.calculus.formulas import Formula
from branchsim.claims.claim import Claim
from branchsim.claims.delta import Values
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.gain import held_to_what_it_states
from branchsim.claims.judging.spans import judge_spans
from branchsim.claims.judging.steps import judge_arithmetic, judge_steps
from branchsim.claims.measurable import (
    Case,
    Measurable,
    Measurement,
    Need,
    Obstacle,
    Reading,
    built_in_readings,
)
from branchsim.claims.sides import Sides
from branchsim.claims.unknowns.fitting import Evidence, judge_unknowns
from branchsim.ensemble.run import Run
from branchsim.notation import Node, applied
from branchsim.notation.nodes import ONE
from branchsim.verification.checks import Check, at_step
from branchsim.verification.gaps import Relation

# Sizes at which a claim about each size is tried. None is a step, where a formula may jump.
_SIZES = (np.arange(40) + (math.sqrt(5) - 1) / 2) / 40
_BETWEEN = (np.arange(1000) + (math.sqrt(5) - 1) / 2)[:, None] / 1000  # likewise, along a leg

MeasurementCache = dict[Any, Measurement]
"""What has been measured in one run so far, which its trials share."""


@dataclass(frozen=True, eq=False)
class Trial(Case):
    """One claim in one medium, on one schedule, with one value for each of its names.

    Its cells have a row for each step, and a column for each bin or size. What needs no trees is
    worked out once, and kept from one look at the trees to the next. To judge another claim on the
    same run, take ``replace(trial, claim=other)``.
    """

    claim: Sides
    tolerance: float
    points: tuple[FloatArray, FloatArray] | None = None
    """For a probe, the values of F_c and of F to try in place of the usual ones."""

    def judge(self, run: Run | None, level: float, cache: MeasurementCache) -> Finding:
        """What the run says of the claim, refuting a true one with chance at most ``level``.

        The ``run`` is None for a trial that needs no trees. What is measured here is added to
        ``cache``, for the run's other trials.
        """
        if not self.needs_trees:
            return self._judge({}, level, 0)
        assert run is not None
        measured = {name: self._measured(one, run, cache) for name, one in self.measurables.items()}
        finding = self._judge(measured, level, run.trees)
        readings = {name: Reading(one.value, one.se) for name, one in measured.items()}
        return replace(finding, readings=built_in_readings(run, self) | readings)

    def _judge(self, measured: dict[str, Measurement], level: float, trees: int) -> Finding:
        if self.claim.unknowns:
            return judge_unknowns([Evidence(self, measured, level, trees)])[0]
        return self.judge_measured(measured, level, trees)

    def judge_measured(self, measured: dict[str, Measurement], level: float, trees: int) -> Finding:
        """What these measurements say of the claim, with the values that its names have here."""
        if not measured:
            return judge_arithmetic(self)

        def judge(trial: Trial) -> Finding:
            if trial.claim.form:
                return judge_spans(trial, trial.claim.form, measured, level, trees)
            return judge_steps(trial, measured, level, trees)

        return held_to_what_it_states(self, measured, judge)

    def _measured(self, one: Measurable, run: Run, cache: MeasurementCache) -> Measurement:
        used = (name for name in self.values if any(name in f.variables for f in one.formulas))
        key = one, self.steps.start, *((name, self.values[name]) for name in used)
        if key not in cache:
            cache[key] = one.measure(run, self)
        return cache[key]

    # What it asks of the trees

    @cached_property
    def measurables(self) -> dict[str, Measurable]:
        """What the claim measures, unless its one quantity drops out, as from ψ_n + ψ_w = 1."""
        kinds = [one.kind for one in self.claim.measurables.values()]
        # An average never drops out, since it may not exist.
        may_drop_out = len(kinds) == 1 and kinds != ["average"] and not self.claim.form
        may_drop_out &= not self.claim.unknowns
        if may_drop_out and self.claim.solved and self._drops_out.all():
            return {}
        return self.claim.measurables

    @cached_property
    def profiles(self) -> dict[str, Measurable]:
        """The measurables that the claim gives at each point, and the trees over each bin."""
        return {name: one for name, one in self.measurables.items() if one.profile}

    @property
    def needs_trees(self) -> bool:
        return bool(self.measurables)

    @cached_property
    def needs(self) -> tuple[Need, ...]:
        return tuple(need for one in self.measurables.values() for need in one.needs(self))

    @property
    def relation(self) -> Relation:
        return Relation(self.claim.relation, self.tolerance)

    @property
    def asked(self) -> object:
        """Everything but the trees that the trial's findings depend on, for use as a key."""
        claim = self.claim
        values = {**self.values, **claim.unknowns}
        return claim.left, claim.right, claim.condition, self.relation, values, self.steps

    @property
    def is_law(self) -> bool:
        return not isinstance(self.claim, Claim)

    @property
    def is_probe(self) -> bool:
        return self.points is not None

    # Its cells

    @cached_property
    def f_c(self) -> FloatArray:
        """F_c in each row. A claim that has no steps has one row."""
        if not self.claim.by_step:
            return np.full(1, np.nan)
        return self.points[0] if self.points else self.leg

    @property
    def _sizes(self) -> FloatArray:
        return self.points[1] if self.points else _SIZES

    def columns(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Where each column begins and ends: the bins, or else ``count`` single sizes."""
        binned = (one.columns(self) for one in self.measurables.values() if one.by_bin)
        return next(binned, (self._sizes[:count], self._sizes[:count]))

    def middles(self, count: int) -> FloatArray:
        """The middle of each column, or its start if it has no end."""
        low, high = self.columns(count)
        return np.where(np.isinf(high), low, (low + high) / 2)

    def cells(self, measured: Mapping[str, Measurement]) -> int:
        """How many cells share the trial's level."""
        by_size = self.claim.across and not self.claim.by_bin
        columns = len(_SIZES) if by_size else max(one.value.shape[1] for one in measured.values())
        return len(self.f_c) * columns

    def located(self, check: Check, cell: tuple[int, ...], columns: int) -> Check:
        """The check, with the place of this cell. A probe gets the step that is nearest."""
        row, column = cell
        if self.claim.by_step:
            step = np.argmin(abs(self.leg - self.f_c[row])) if self.is_probe else row
            check = at_step(check, self.schedule, self.steps.start + int(step))
            check = replace(check, f_c=float(self.f_c[row]))
        if columns > 1:
            low, high = self.columns(columns)
            check = replace(check, bin=(float(low[column]), float(high[column])))
        return check

    def holds_at(self, f_c: FloatArray) -> BoolArray:
        """Where the claim's condition is met, all across a bin."""
        condition = self.claim.condition
        if condition is None:
            return np.ones((1, 1), bool)
        if any(one.bins in condition.variables for one in self.profiles.values()):
            return self.formula(applied("not", condition), f_c, over_bins=True)({}) < 1e-9
        return self.formula(condition, f_c)({}) > 0

    @cached_property
    def is_curve(self) -> bool:
        """Whether the claim is made over a stretch of F_c, and not only at single steps."""
        condition = self.claim.condition
        is_made = condition is None or self.formula(condition, self._between)({}).any()
        return self.claim.by_step and bool(is_made)

    @property
    def _between(self) -> FloatArray:
        start, end = float(self.f_c[0]), float(self.f_c[-1])
        return start + (end - start) * _BETWEEN

    # Its formulas

    def formula(self, node: Node, f_c: FloatArray, *, over_bins: bool = False) -> Formula:
        """A piece of the claim at these F_c: in the middle of each column, or averaged over it."""
        across = self.middles(0) if self.profiles else self._sizes
        fixed = {"F_c": f_c} | dict.fromkeys(self.claim.across, across)
        return Formula(node, self, fixed, self.profiles if over_bins else {})

    def sides(self, values: Values) -> tuple[FloatArray, FloatArray]:
        """Both sides, given the measured values. A claim about a profile is solved for it."""
        if self.profiles:
            assert self.claim.subject is not None
            return values[self.claim.subject], self._solution(values)
        left, right = self._formulas
        return left(values), right(values)

    def rounding(self, values: Values) -> FloatArray:
        """A bound on the rounding error in the difference of the `sides`."""
        if self.profiles:
            return np.array(1e-7)
        left, right = self._formulas
        return left.error(values) + right.error(values)

    @cached_property
    def expected(self) -> FloatArray | None:
        """The value that the claim predicts for its one measured quantity, in each cell.

        It is None if the claim cannot be solved for one quantity everywhere. The gap then comes
        from the delta method.
        """
        claim = self.claim
        if not claim.solved or len(claim.measured) > 1 or claim.nonlinear or claim.form:
            return None
        if self.profiles or not (self._drops_out[1:-1].any() or self._drops_out.all()):
            return self._solution({})
        return None

    @cached_property
    def expected_rounding(self) -> FloatArray:
        """The rounding error of `expected`. That of an integral costs too much, and is left out."""
        return self._solution.error({}) if self._solution.node.plain else np.zeros(())

    @cached_property
    def unseen(self) -> Obstacle | None:
        """The obstacle for a quantity that drops out at every step, but not between them."""
        if (
            not (self.claim.measured and self.claim.by_step)
            or self._drops_out_at(self._between).all()
        ):
            return None
        return Obstacle("it speaks of the trees only between the steps. Take other steps")

    @cached_property
    def _drops_out(self) -> BoolArray:
        return self._drops_out_at(self.f_c[:, None])

    def _drops_out_at(self, f_c: FloatArray) -> BoolArray:
        """Where the claim does not depend on its one quantity."""
        assert self.claim.solved is not None
        fixed = {"F_c": f_c} | dict.fromkeys(self.claim.across, self._sizes)
        return Formula(self.claim.solved[0], self, fixed).vanishes()

    @cached_property
    def _solution(self) -> Formula:
        """The formula for the claim's subject, −b/a, where the claim is a · subject + b = 0."""
        assert self.claim.solved is not None
        slope, offset = self.claim.solved
        if slope != applied("neg", ONE):
            offset = applied("/", applied("neg", offset), slope)
        return self.formula(offset, self.f_c[:, None], over_bins=True)

    @cached_property
    def _formulas(self) -> list[Formula]:
        sides = self.claim.left, self.claim.right
        return [self.formula(side, self.f_c[:, None]) for side in sides]
