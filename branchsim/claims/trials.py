"""A claim or a law in one medium on one schedule, and what a run of trees says of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims import gaps
from branchsim.claims.algebra import ONE, ZERO, applied
from branchsim.claims.claim import PROFILE, Claim
from branchsim.claims.findings import Finding, finding, severity
from branchsim.claims.gaps import Gaps, Measurement
from branchsim.claims.language import scope_of
from branchsim.ensemble import store
from branchsim.ensemble.run import Run
from branchsim.model.medium import Medium
from branchsim.model.quantities import QUANTITIES, symbol
from branchsim.model.schedule import Schedule
from branchsim.notation import Node, Number, Scope, evaluate, over_bins, rounding
from branchsim.theory.laws import Law
from branchsim.theory.prediction import Prediction
from branchsim.verification.bands import bonferroni

# Sizes at which a claim about each size is tried. None is a step, where a formula may jump.
_SIZES = (np.arange(40) + (math.sqrt(5) - 1) / 2) / 40

_LEFT = "left side"

Measurements = dict[tuple[str, int], Measurement]
"""Those of one run that some trial has needed, by name and first step."""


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

    def bounds(self, column: int) -> tuple[float, float]:
        low, high = self.edges[column : column + 2] if self.by_bin else _SIZES[[column, column]]
        return float(low), float(high)

    @abstractmethod
    def _gaps(self, look: "Look") -> Iterator[tuple[str, Gaps, float]]:
        """For each comparison that it makes: what is compared, the gaps and the threshold."""

    def judge(self, run: Run | None, level: float, known: Measurements) -> Finding:
        look = Look(self, run, level, known)
        parts = [finding(look, *part) for part in self._gaps(look)]
        worst = max(parts, key=lambda part: severity(part.check))
        obstacle = next((part.obstacle for part in parts if part.obstacle), None)
        return replace(worst, resolution=max(p.resolution for p in parts), obstacle=obstacle)

    def why_undefined(self, look: "Look", row: int) -> tuple[str, bool]:
        """Words for a row of cells with no value, and whether more trees might give it one."""
        return f"it has no finite value{self._at(row)}", False

    def _at(self, row: int) -> str:
        return f" at F_c = {self.schedule.f_c[self.steps][row]:.4g}" * self.by_step


@dataclass(frozen=True)
class Look:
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

    def _gaps(self, look: Look) -> Iterator[tuple[str, Gaps, float]]:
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

    def why_undefined(self, look: Look, row: int) -> tuple[str, bool]:
        words, _ = super().why_undefined(look, row)
        unsolved = self.claim.measured if self.needs_trees and self.expected is None else ()
        zeros = [
            f"{symbol(name)} = 0"
            for name in unsolved
            if name != PROFILE
            and not look.measured(name).band.value[row if QUANTITIES[name].by_step else 0].any()
        ]
        if zeros:
            remedy = "Write it so that it neither divides by 0 nor takes its logarithm"
            return f"{words}, where the trees give {' and '.join(zeros)}. {remedy}", True
        if self.claim.subject == PROFILE:
            return (
                f"it gives ψ_n no finite value for some F{self._at(row)}. Bins are averaged over, "
                "so give ψ_n at every size, as in psi_n = where(F < F_c, 0, …)"
            ), False
        remedy = ". For a part of the leg alone, end the turns sooner, as in 'turns: 1, 0.5'"
        return words + remedy * (self.by_step and row > 1), False

    def _gaps(self, look: Look) -> Iterator[tuple[str, Gaps, float]]:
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
            yield name, gaps.against(only, self.expected, threshold, self._doubt), threshold
        else:
            name = PROFILE if claim.subject == PROFILE else _LEFT
            yield name, gaps.related(self._sides, measured, threshold), threshold

    @cached_property
    def _doubt(self) -> FloatArray:
        """The rounding error of `expected`. That of an integral would cost five times its value."""
        if not self._solution.plain:
            return np.zeros(())
        if self.claim.subject == PROFILE:
            return rounding(*self._over_bins({}))
        return self._error(self._solution, {})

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
        found = evaluate(*self._over_bins(values))
        shape = np.broadcast_shapes(found.shape, (len(self._f_c), len(self.edges) - 1))
        return np.broadcast_to(found, shape)

    def _over_bins(self, values: Mapping[str, FloatArray]) -> tuple[Node, Scope]:
        scope = scope_of(self.medium, {**self.turning, **values, "F_c": self._f_c})
        return over_bins(self._solution, "F", self.edges, scope)

    def _value(self, node: Node, values: Mapping[str, FloatArray]) -> FloatArray:
        return evaluate(node, self._scope(values))

    def _error(self, node: Node, values: Mapping[str, FloatArray]) -> FloatArray:
        return rounding(node, self._scope(values))

    def _scope(self, values: Mapping[str, FloatArray]) -> Scope:
        cell = {"F_c": self._f_c[:, None]} | ({"F": _SIZES} if "F" in self.claim.names else {})
        return scope_of(self.medium, {**self.turning, **values, **cell})
