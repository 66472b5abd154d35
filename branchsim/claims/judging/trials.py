"""A claim or a law in one medium on one schedule, and what a run of trees says of it."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.calculus.formulas import Formula, stand_ins
from branchsim.claims.claim import Claim
from branchsim.claims.delta import Linearised, Values, linearised
from branchsim.claims.judging import steps as gaps
from branchsim.claims.judging.findings import MOST_FOR_A_COUNT, Finding, Grid, finding, severity
from branchsim.claims.judging.scales import Scale, scale_of_sides
from branchsim.claims.measurable import (
    BUILT_IN,
    Measurable,
    Measurement,
    Need,
    Obstacle,
    obstacle_in,
    threshold_for,
)
from branchsim.ensemble import store
from branchsim.ensemble.run import Run
from branchsim.notation import Node, applied
from branchsim.notation.nodes import ONE
from branchsim.theory.laws import Law
from branchsim.theory.prediction import Prediction
from branchsim.verification.gaps import Gap, Relation

# Sizes at which a claim about each size is tried. None is a step, where a formula may jump.
_SIZES = (np.arange(40) + (math.sqrt(5) - 1) / 2) / 40
_BETWEEN = (np.arange(1000) + (math.sqrt(5) - 1) / 2)[:, None] / 1000  # likewise, along a leg
_LEFT = "left side"

_Compared = tuple[str, Gap, float, Scale | None]
"""What is compared, the gaps, the threshold, and the scale of a side that is not linear."""
Measurements = dict[Any, Measurement]
"""Those of one run that some trial has needed."""


@dataclass(frozen=True, eq=False)
class Trial(Grid):
    @property
    @abstractmethod
    def measurables(self) -> dict[str, Measurable]:
        """What it needs of the trees."""

    @property
    @abstractmethod
    def asked(self) -> object:
        """All that its findings depend on, apart from the trees."""

    @abstractmethod
    def judge(self, run: Run | None, level: float, known: Measurements) -> Finding: ...

    @property
    def needs_trees(self) -> bool:
        return bool(self.measurables)

    @property
    def by_bin(self) -> bool:
        """Whether it needs the bins of F."""
        return any(one.bins == "F" for one in self.measurables.values())

    @cached_property
    def needs(self) -> tuple[Need, ...]:
        return tuple(need for one in self.measurables.values() for need in one.needs(self))

    @property
    def binned(self) -> Measurable | None:
        return next((one for one in self.measurables.values() if one.by_bin), None)

    def columns(self, count: int) -> tuple[FloatArray, FloatArray]:
        if self.binned is None:
            return self._sizes[:count], self._sizes[:count]
        return self.binned.columns(self)

    @property
    def _sizes(self) -> FloatArray:
        return _SIZES

    def measured(self, one: Measurable, run: Run, known: Measurements) -> Measurement:
        key = one, self.steps.start, tuple(self.values.items())
        if key not in known:
            known[key] = one.measure(run, self)
        return known[key]

    def no_value(self, row: int) -> Obstacle:
        return Obstacle(f"it has no finite value{self._at(row)}")

    def _at(self, row: int) -> str:
        return f" at F_c = {self.f_c[row]:.4g}" * self.by_step


def cells_in(measured: Iterable[Measurement]) -> int:
    return math.prod(np.broadcast_shapes(*(one.value.shape for one in measured)))


@dataclass(frozen=True, eq=False)
class LawTrial(Trial):
    """A law gives s_n, and perhaps ψ_n, on every leg."""

    law: Law

    @cached_property
    def expected(self) -> dict[str, FloatArray]:
        values = Prediction(self.medium, self.schedule, self.edges, self.law, self.rule)._values
        steps = len(self.schedule.f_c)
        return {n: values[n].reshape(steps, -1) for n in ("s_n", "psi_n") if n in values}

    @property
    def measurables(self) -> dict[str, Measurable]:
        return {name: BUILT_IN[name] for name in self.expected}

    @property
    def by_step(self) -> bool:
        return True

    @property
    def steps(self) -> slice:
        return slice(0, len(self.schedule.f_c))

    @property
    def asked(self) -> object:
        return store.digest(self.expected)

    def judge(self, run: Run | None, level: float, known: Measurements) -> Finding:
        assert run is not None
        parts = []
        for name, expected in self.expected.items():
            measured = self.measured(BUILT_IN[name], run, known)
            threshold = threshold_for([measured], level / len(self.expected), expected.size)
            found = gaps.against(measured, expected, threshold)
            parts.append(finding(self, name, found, threshold, run.trees, self.no_value))
        return replace(
            max(parts, key=lambda part: severity(part.check)),
            resolution=max(part.resolution for part in parts),
            noise=max(part.noise for part in parts),
            obstacle=next((part.obstacle for part in parts if part.obstacle), None),
        )


@dataclass(frozen=True, eq=False)
class ClaimTrial(Trial):
    """A claim is about the last leg."""

    claim: Claim
    tolerance: float = 0.0

    @property
    def measurables(self) -> dict[str, Measurable]:
        return {} if self._cancels else self.claim.measurables

    @property
    def by_step(self) -> bool:
        return self.claim.by_step

    @property
    def relation(self) -> Relation:
        return Relation(self.claim.equation.relation, self.tolerance)

    @property
    def asked(self) -> object:
        claim = self.claim
        return claim.left, claim.right, claim.condition, self.relation, self.values, self.steps

    @cached_property
    def steps(self) -> slice:
        start, end = np.unique(self.schedule.turn_index)[-2:].tolist()
        return slice(start, end + 1)

    @cached_property
    def is_curve(self) -> bool:
        condition = self.formula(self.claim.condition or ONE, self._between)
        return self.by_step and bool(condition({}).any())

    @cached_property
    def _between(self) -> FloatArray:
        start, end = float(self.f_c[0]), float(self.f_c[-1])
        return start + (end - start) * _BETWEEN

    @property
    def is_made(self) -> bool:
        """Whether any of its cells lies where the claim is made."""
        return bool(self.holds_at(self.f_c[:, None]).any())

    def holds_at(self, f_c: FloatArray) -> BoolArray:
        """Where the claim's condition is met, all across a bin."""
        condition = self.claim.condition
        if condition is None:
            return np.ones((1, 1), bool)
        if any(one.bins in condition.variables for one in self._profiles.values()):
            return self.formula(applied("not", condition), f_c, over_bins=True)({}) < 1e-9
        return self.formula(condition, f_c)({}) > 0

    def formula(self, node: Node, f_c: FloatArray, *, over_bins: bool = False) -> Formula:
        across = self.sizes(0) if self._profiles else self._sizes
        fixed = {"F_c": f_c} | dict.fromkeys(self.claim.across, across)
        return Formula(node, self, fixed, self._profiles if over_bins else {})

    @cached_property
    def expected(self) -> FloatArray | None:
        """The values that the claim gives its one quantity, if it gives it one in every cell."""
        if not self.claim.solved or len(self.claim.measured) > 1 or self.claim.nonlinear:
            return None
        if self._profiles or not (self._flat[1:-1].any() or self._flat.all()):
            return self._solution({})
        return None

    def prepare(self) -> None:
        """Evaluate what needs no trees, so that a refusal comes before any is grown."""
        if not self.needs_trees or self.expected is None:
            self._sides(stand_ins(self.claim.measured))

    def judge(self, run: Run | None, level: float, known: Measurements) -> Finding:
        measured: dict[str, Measurement] = {}
        if self.needs_trees:
            assert run is not None
            measured = {n: self.measured(one, run, known) for n, one in self.measurables.items()}
        name, found, threshold, scale = self._gaps(measured, level)
        found = found.within(self.holds_at(self.f_c[:, None]))
        why, trees = partial(self._why_undefined, measured), run.trees if run else 0
        doubt = obstacle_in(measured.values()) or self._unseen
        return finding(self, name, found, threshold, trees, why, doubt, scale)

    def _gaps(self, measured: dict[str, Measurement], level: float) -> _Compared:
        claim, relation = self.claim, self.relation
        if not measured:
            unused = stand_ins(claim.measured)
            found = gaps.exactly(*self._sides(unused), self._rounding(unused), relation)
            return _LEFT, found, 1.0, None
        by_size = claim.across and not claim.by_bin
        cells = len(self.f_c) * (len(_SIZES) if by_size else 1)
        threshold = threshold_for(measured.values(), level, max(cells, cells_in(measured.values())))
        scale, unit = self._own_scale(measured, threshold)
        related = partial(gaps.related, self._sides, self._rounding, measured, threshold, relation)
        if self.expected is None and not self._profiles:
            return _LEFT, related(own_unit=unit), threshold, scale
        assert claim.subject is not None
        facing = self._facing(measured, threshold)
        if self.expected is None:
            found = related(facing, unit)
        else:
            only = measured[claim.subject]
            found = gaps.against(only, self.expected, threshold, self._doubt, relation, facing)
        return claim.subject, found, threshold, scale

    def _own_scale(
        self, measured: dict[str, Measurement], threshold: float
    ) -> tuple[Scale | None, FloatArray | None]:
        """The scale of a side that is not linear, and the gap that it stands for."""
        claim, f_c = self.claim, self.f_c[:, None]

        def measure(node: Node) -> Linearised:
            ranges = {n: measured[n].range(threshold) for n in measured if n in node.variables}
            return linearised(self.formula(node, f_c), ranges)

        sides = claim.left, claim.right
        scale = scale_of_sides(claim.nonlinear, sides, measure, self.holds_at(f_c))
        if scale is None:
            return None, None
        # A claim about a profile has been divided by that profile's factor.
        factor = measure(claim.solved[0]).value if self._profiles and claim.solved else np.ones(())
        with np.errstate(divide="ignore"):
            return scale, scale.size / abs(factor)

    def _facing(self, measured: dict[str, Measurement], threshold: float) -> FloatArray:
        """−1 where solving for the subject turns an inequality round, and NaN where it may."""
        if not self.relation.side:
            return np.ones(())
        assert self.claim.solved is not None
        slope = self.claim.solved[0]
        ranges = {n: measured[n].range(threshold) for n in measured if n in slope.variables}
        return linearised(self.formula(slope, self.f_c[:, None]), ranges).sign

    def _why_undefined(self, measured: dict[str, Measurement], row: int) -> Obstacle:
        words, claim = self.no_value(row).words, self.claim
        zeros = [
            f"{one.symbol} = 0"
            for name, one in self.measurables.items()
            if self.expected is None
            and not one.profile
            and not measured[name].value[row if one.by_step else 0].any()
        ]
        if zeros:
            remedy = "Write it so that it neither divides by 0 nor takes its logarithm"
            words = f"{words}, where the trees give {' and '.join(zeros)}. {remedy}"
            return Obstacle(words, MOST_FOR_A_COUNT)
        if claim.subject == "psi_n":
            return Obstacle(
                f"it gives ψ_n no finite value for some F{self._at(row)}. Bins are averaged over, "
                "so give ψ_n at every size, as in psi_n = where(F < F_c, 0, …)"
            )
        if (law := self.binned) and law.bins != "F":
            return Obstacle(
                f"it gives {law.symbol} no finite total over some bin{self._at(row)}. The last bin "
                f"has no end, so give it at every {law.bins}, as in where({law.bins} < 1, …, 0)"
            )
        remedy = ". For a part of the leg alone, end the claim with a test, as in 'for F_c > 0.5'"
        return Obstacle(words + remedy * (self.by_step and row > 1))

    @cached_property
    def _profiles(self) -> dict[str, Measurable]:
        """Those that are measured over bins, unless they drop out."""
        profiles = {name: one for name, one in self.claim.measurables.items() if one.profile}
        return {} if self._cancels else profiles

    @cached_property
    def _doubt(self) -> FloatArray:
        """The rounding error of `expected`. That of an integral would cost five times its value."""
        return self._solution.error({}) if self._solution.node.plain else np.zeros(())

    @cached_property
    def _cancels(self) -> bool:
        """Whether its one quantity drops out, as from ψ_n + ψ_w = 1. An average may not exist."""
        kinds = [one.kind for one in self.claim.measurables.values()]
        is_sure = len(kinds) == 1 and kinds != ["average"]
        return bool(is_sure and self.claim.solved and self._flat.all())

    @cached_property
    def _unseen(self) -> Obstacle | None:
        if not (self._cancels and self.by_step) or self._is_flat_at(self._between).all():
            return None
        return Obstacle("it speaks of the trees only between the steps. Take other steps")

    @cached_property
    def _flat(self) -> BoolArray:
        return self._is_flat_at(self.f_c[:, None])

    def _is_flat_at(self, f_c: FloatArray) -> BoolArray:
        """Where the claim does not depend on its one quantity."""
        assert self.claim.solved is not None
        fixed = {"F_c": f_c} | dict.fromkeys(self.claim.across, _SIZES)
        formula = Formula(self.claim.solved[0], self, fixed)
        return abs(formula({})) <= formula.error({})

    @cached_property
    def _solution(self) -> Formula:
        assert self.claim.solved is not None
        slope, offset = self.claim.solved
        if slope != applied("neg", ONE):
            offset = applied("/", applied("neg", offset), slope)
        return self.formula(offset, self.f_c[:, None], over_bins=True)

    def _sides(self, values: Values) -> tuple[FloatArray, FloatArray]:
        if self._profiles:
            assert self.claim.subject is not None
            return values[self.claim.subject], self._solution(values)
        left, right = self._formulas
        return left(values), right(values)

    def _rounding(self, values: Values) -> FloatArray:
        if self._profiles:
            return np.array(1e-7)
        left, right = self._formulas
        return left.error(values) + right.error(values)

    @cached_property
    def _formulas(self) -> list[Formula]:
        return [
            self.formula(side, self.f_c[:, None]) for side in (self.claim.left, self.claim.right)
        ]


@dataclass(frozen=True, eq=False)
class Probe(ClaimTrial):
    """A claim that needs no trees, in an extreme medium and close to the ends of F_c and of F.

    It can only refute. Cells in which rounding could decide the matter are passed over.
    """

    place: int = 0
    """Among the claim's probes, each of which has other values of F_c and F."""

    @cached_property
    def f_c(self) -> FloatArray:
        if not self.by_step:
            return np.full(1, np.nan)
        start, *_, end = self.schedule.f_c[self.steps]
        return np.asarray(start + (end - start) * _crowding_the_ends(self.place * math.sqrt(19)))

    @cached_property
    def _sizes(self) -> FloatArray:
        return _crowding_the_ends((self.place + 1) * math.sqrt(23))

    def refutes(self) -> bool:
        if self.needs_trees:
            return False
        # Most probes show no gap at all, and are spared the cost of bounding their rounding.
        left, right = self._sides(stand_ins(self.claim.measured))
        differ = gaps.exactly(left, right, 1e-9 * abs(left), self.relation).deviation
        return bool(np.isinf(differ).any()) and self.judge(None, 0.0, {}).refuted

    def _gaps(self, measured: dict[str, Measurement], level: float) -> _Compared:
        name, found, threshold, scale = super()._gaps(measured, level)
        return name, found.within(~found.blurred), threshold, scale


def _crowding_the_ends(shift: float) -> FloatArray:
    """Sixteen points between 0 and 1, evenly spaced in log odds, out to about 10⁻⁶ from each."""
    return np.asarray(1 / (1 + 1e6 ** (1 - (np.arange(16) + shift % 1) / 8)))
