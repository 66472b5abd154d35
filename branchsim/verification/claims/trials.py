"""A claim or a law in one medium on one schedule, and what a run of trees says of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.ensemble import store
from branchsim.ensemble.run import Run
from branchsim.model.medium import Medium
from branchsim.model.schedule import Schedule
from branchsim.reading.expressions import Node, Number, Scope, average, evaluate, rounding
from branchsim.theory.laws import Law
from branchsim.theory.prediction import Prediction
from branchsim.verification.bands import bonferroni
from branchsim.verification.checks import Check, has_inner_step
from branchsim.verification.claims import gaps
from branchsim.verification.claims.algebra import ONE, ZERO, applied
from branchsim.verification.claims.claim import PROFILE, Claim
from branchsim.verification.claims.gaps import Gaps, Measurement
from branchsim.verification.claims.language import scope_of

# Sizes at which a claim about each size is tried. None is a step, where a formula may jump.
_SIZES = (np.arange(40) + (math.sqrt(5) - 1) / 2) / 40

_LEFT = "left side"
BLURRED = "its rounding error could hide a gap"

Measurements = dict[tuple[str, int], Measurement]
"""Those of one run that some trial has needed, by name and first step."""


@dataclass(frozen=True)
class Finding:
    trial: "Trial"
    gaps: Gaps
    check: Check
    """The worst cell. Its estimate is the left side, and its expected value the right."""
    unit: float
    """The gap there that a tolerance of 1 stands for."""
    resolution: float
    """Infinite while some cell has too few trees to say anything."""
    obstacle: str | None
    """Why no number of trees could make the claim consistent."""
    trees: int

    @property
    def refuted(self) -> bool:
        return self.check.verdict == "refuted"

    def verdict(self, tolerance: float) -> str:
        settled = self.resolution <= tolerance and not self.obstacle
        return "refuted" if self.refuted else "consistent" if settled else "inconclusive"


@dataclass(eq=False)
class Trial(ABC):
    medium: Medium
    schedule: Schedule
    rule: str
    edges: FloatArray

    @property
    @abstractmethod
    def needs_trees(self) -> bool: ...

    @property
    @abstractmethod
    def by_bin(self) -> bool: ...

    @property
    @abstractmethod
    def asked(self) -> object:
        """All that its findings depend on, apart from the trees."""

    @property
    def by_step(self) -> bool:
        return True

    @property
    def steps(self) -> slice:
        return slice(0, len(self.schedule.f_c))

    def sizes(self, columns: int) -> FloatArray:
        """The F of each column of its cells."""
        return (self.edges[1:] + self.edges[:-1]) / 2 if self.by_bin else _SIZES[:columns]

    @abstractmethod
    def _gaps(self, look: "_Look") -> Iterator[tuple[str, Gaps, float]]:
        """For each comparison that it makes: what is compared, the gaps and the threshold."""

    def judge(self, run: Run | None, level: float, known: Measurements) -> Finding:
        look = _Look(self, run, level, known)
        parts = [self._finding(*part, run.trees if run else 0) for part in self._gaps(look)]
        worst = max(parts, key=lambda part: severity(part.check))
        obstacle = next((part.obstacle for part in parts if part.obstacle), None)
        return replace(worst, resolution=max(p.resolution for p in parts), obstacle=obstacle)

    def _finding(self, name: str, found: Gaps, threshold: float, trees: int) -> Finding:
        f_c = self.schedule.f_c[self.steps]
        unknown = np.isnan(found.deviation) | np.isnan(found.resolution)
        excused = _excused(found.undefined, unknown) if self.by_step else np.zeros((), bool)
        counted = ~(found.undefined | excused)
        resolution = np.where(unknown, np.inf, found.resolution)[counted].max(initial=0.0)

        obstacle = None
        if (missing := found.undefined & ~excused).any() or not counted.any():
            step = np.argwhere(missing | ~counted.any())[0][0]
            obstacle = "it has no finite value" + f" at F_c = {f_c[step]:.4g}" * self.by_step
        elif found.blurred[counted].any():
            obstacle = BLURRED
        elif self.by_step and not has_inner_step(f_c[counted.any(axis=1)]):
            obstacle = "no step lies between F_c = 0 and 1, so no curve is tested"
        check, unit = self._worst(name, found, threshold)
        return Finding(self, found, check, unit, float(resolution), obstacle, trees)

    def _worst(self, name: str, found: Gaps, threshold: float) -> tuple[Check, float]:
        """The widest gap that refutes, or failing that the one that comes closest."""
        with np.errstate(invalid="ignore"):
            gap, size = found.left - found.right, np.nan_to_num(abs(found.deviation), nan=-1.0)
            refuting = size > threshold
            rank = np.where(refuting, abs(gap) / found.unit, -1.0) if refuting.any() else size
        row, column = cell = np.unravel_index(np.argmax(rank), rank.shape)
        step = self.steps.start + int(row)
        bounds = self.edges[column : column + 2] if self.by_bin else _SIZES[[column, column]]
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
            step=step if self.by_step else None,
            leg=max(1, int(np.searchsorted(self.schedule.turn_index, step)))
            if self.by_step
            else None,
            f_c=float(self.schedule.f_c[step]) if self.by_step else None,
            bin=(float(bounds[0]), float(bounds[1])) if rank.shape[1] > 1 else None,
        )
        return check, float(found.unit[cell])


def severity(check: Check) -> float:
    return float(np.nan_to_num(abs(check.deviation) / check.threshold))


def _excused(undefined: BoolArray, unknown: BoolArray) -> BoolArray:
    """Cells that cannot count: 0/0 at one step between two good ones, or no value at an end."""
    beside = np.pad(undefined, ((1, 1), (0, 0)))
    excused = undefined & ~beside[:-2] & ~beside[2:]
    excused[[0, -1]] |= unknown[[0, -1]]
    return excused


@dataclass(frozen=True)
class _Look:
    trial: Trial
    run: Run | None
    level: float
    known: Measurements

    def measured(self, name: str) -> Measurement:
        key = name, self.trial.steps.start
        if key not in self.known:
            assert self.run is not None
            self.known[key] = gaps.measure(self.run, name, self.trial.steps)
        return self.known[key]

    def threshold(self, *names: str, parts: int = 1, cells: int = 1) -> float:
        """Bonferroni's, which costs a tenth more trees than the sharper limit, and no time."""
        found = [self.measured(name) for name in names]
        count = math.prod(np.broadcast_shapes(*(one.band.value.shape for one in found)))
        dof = min(one.dof for one in found)
        return bonferroni(dof, self.level / parts, max(count, cells)) if dof >= 0.5 else math.nan


@dataclass(eq=False)
class LawTrial(Trial):
    """A law gives s_n, and perhaps ψ_n, on every leg."""

    law: Law

    @cached_property
    def expected(self) -> dict[str, FloatArray]:
        values = Prediction(self.medium, self.schedule, self.edges, self.law, self.rule)._values
        steps = len(self.schedule.f_c)
        return {n: values[n].reshape(steps, -1) for n in ("s_n", PROFILE) if n in values}

    @property
    def needs_trees(self) -> bool:
        return True

    @property
    def by_bin(self) -> bool:
        return PROFILE in self.expected

    @property
    def asked(self) -> object:
        return store.digest(self.expected)

    def _gaps(self, look: _Look) -> Iterator[tuple[str, Gaps, float]]:
        for name, expected in self.expected.items():
            threshold = look.threshold(name, parts=len(self.expected))
            yield name, gaps.against(look.measured(name), expected, threshold), threshold


@dataclass(eq=False)
class ClaimTrial(Trial):
    """A claim is about the last leg."""

    claim: Claim
    turning: Mapping[str, float]

    @property
    def needs_trees(self) -> bool:
        return bool(self.claim.measured) and not self._cancels

    @property
    def by_bin(self) -> bool:
        return self.claim.by_bin and not self._cancels

    @property
    def by_step(self) -> bool:
        return self.claim.by_step

    @property
    def asked(self) -> object:
        return self.claim.left, self.claim.right, self.turning, self.steps

    @cached_property
    def steps(self) -> slice:
        start, end = np.unique(self.schedule.turn_index)[-2:].tolist()
        return slice(start, end + 1)

    @cached_property
    def expected(self) -> FloatArray | None:
        """The values that the claim gives its one quantity, if it gives it one in every cell."""
        claim = self.claim
        if not claim.solved or len(claim.measured) > 1:
            return None
        if claim.subject == PROFILE:
            return self._profile({})
        return None if self._flat[1:-1].any() else self._value(self._solution, {})

    def prepare(self) -> None:
        """Evaluate what needs no trees, so that a refusal comes before any is grown."""
        if self.needs_trees and self.expected is None:
            self._sides(dict.fromkeys(self.claim.measured, np.full((1, 1, 1), 0.5)))

    def _gaps(self, look: _Look) -> Iterator[tuple[str, Gaps, float]]:
        claim = self.claim
        if not self.needs_trees:
            unused = dict.fromkeys(claim.measured, np.full((1, 1), 0.5))
            yield _LEFT, gaps.exactly(*self._plain_sides(unused)), 1.0
            return
        cells = len(self._f_c) * (len(_SIZES) if self._by_size else 1)
        threshold = look.threshold(*claim.measured, cells=cells)
        measured = {name: look.measured(name) for name in claim.measured}
        if self.expected is not None:
            [(name, only)] = measured.items()
            yield name, gaps.against(only, self.expected, threshold), threshold
        else:
            name = PROFILE if claim.subject == PROFILE else _LEFT
            yield name, gaps.related(self._sides, measured, threshold), threshold

    @cached_property
    def _cancels(self) -> bool:
        """Whether its one quantity drops out, as from ψ_n + ψ_w = 1."""
        return bool(self.claim.solved and len(self.claim.measured) == 1 and self._flat.all())

    @cached_property
    def _flat(self) -> BoolArray:
        """Where the claim does not depend on its one quantity."""
        assert self.claim.solved is not None
        slope = self.claim.solved[0]
        if isinstance(slope, Number):
            return np.full((1, 1), slope == ZERO)
        return abs(self._value(slope, {})) <= self._error(slope, {})

    @cached_property
    def _solution(self) -> Node:
        assert self.claim.solved is not None
        slope, offset = self.claim.solved
        if slope == applied("neg", ONE):
            return offset
        return applied("/", applied("neg", offset), slope)

    @property
    def _by_size(self) -> bool:
        return "F" in self.claim.names and not self.by_bin

    @cached_property
    def _f_c(self) -> FloatArray:
        return self.schedule.f_c[self.steps] if self.by_step else np.full(1, np.nan)

    def _sides(self, values: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray, FloatArray]:
        if self.claim.subject != PROFILE:
            return self._plain_sides(values)
        others = {name: value[..., 0] for name, value in values.items() if name != PROFILE}
        return values[PROFILE], self._profile(others), np.array(1e-7)

    def _plain_sides(
        self, values: Mapping[str, FloatArray]
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        left, right = self.claim.left, self.claim.right
        error = self._error(left, values) + self._error(right, values)
        return self._value(left, values), self._value(right, values), error

    def _profile(self, values: Mapping[str, FloatArray]) -> FloatArray:
        scope = scope_of(self.medium, {**self.turning, **values, "F_c": self._f_c})
        found = average(self._solution, "F", self.edges, scope)
        shape = np.broadcast_shapes(found.shape, (len(self._f_c), len(self.edges) - 1))
        return np.broadcast_to(found, shape)

    def _value(self, node: Node, values: Mapping[str, FloatArray]) -> FloatArray:
        return evaluate(node, self._scope(values))

    def _error(self, node: Node, values: Mapping[str, FloatArray]) -> FloatArray:
        return rounding(node, self._scope(values))

    def _scope(self, values: Mapping[str, FloatArray]) -> Scope:
        cell = {"F_c": self._f_c[:, None]} | ({"F": _SIZES} if "F" in self.claim.names else {})
        return scope_of(self.medium, {**self.turning, **values, **cell})
