"""Things that are measured by way of a whole curve: its value at a point, an integral, a slope."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.algebra import is_linear
from branchsim.claims.calculus.curves import EVERY_STEP, Curve, powers_of
from branchsim.claims.calculus.formulas import Formula, stand_ins
from branchsim.claims.calculus.integration import Inputs, Mesh, integrated
from branchsim.claims.delta import Errors
from branchsim.claims.measurable import Case, Measurable, Measurement, Need, Obstacle, threshold_for
from branchsim.ensemble.run import Run
from branchsim.notation import Node, Place, Scope, refusal

OUTER = "<outer F_c>"
"""In the body of an integral along F_c, the F_c of the claim itself."""
_MOST_OUTER_STEPS = 600
_RARE = 1e-9  # bands with this chance to miss are as wide as any that a claim is given
_MOST_TREES = 2**19  # in the hope that a value will appear


@dataclass(frozen=True, kw_only=True)
class Functional(Measurable):
    """A measurable that is worked out from the measurements of others along the leg."""

    parts: tuple[Measurable, ...]
    """What it is made from."""
    place: Place = field(compare=False, repr=False)

    @property
    def formulas(self) -> tuple[Node, ...]:
        return tuple(formula for part in self.parts for formula in part.formulas)

    @property
    def is_linear(self) -> bool:
        return all(part.is_linear for part in self.parts)

    def columns(self, case: Case) -> tuple[FloatArray, FloatArray]:
        return self._binned.columns(case)

    def over_bins(self, formula: Node, case: Case, scope: Scope) -> tuple[Node, Scope]:
        return self._binned.over_bins(formula, case, scope)

    def needs(self, case: Case) -> tuple[Need, ...]:
        return tuple(need for part in self.parts for need in part.needs(case))

    @abstractmethod
    def prepare(self, case: Case) -> None:
        """Refuse what can be seen to be wrong before any tree is grown."""

    @property
    def _binned(self) -> Measurable:
        return next(part for part in self.parts if part.by_bin)

    def _places(self, point: Node, case: Case) -> FloatArray:
        """Where a point lies, in steps from the start of the leg. NaN where it is off the leg."""
        f_c = case.leg
        points = Formula(point, case, {"F_c": f_c if self.by_step else f_c[:1]})({})
        places = (points - f_c[0]) / (f_c[-1] - f_c[0]) * (len(f_c) - 1)
        places = np.where(abs(places - np.round(places)) < 1e-7, np.round(places), places)
        places = np.where((places >= 0) & (places < len(f_c) - 1 + 1e-9), places, np.nan)
        if np.isnan(places).all():
            raise refusal(
                self.place,
                f"F_c = {points[0]:.4g} is not on the last leg, which runs from {f_c[0]:.4g} to "
                f"{f_c[-1]:.4g} here.",
                "Choose a point on it, or set other turns above the claim.",
            )
        return places

    def _explained(self, measured: Measurement, known: BoolArray) -> Measurement:
        """Mark the cells with no value though their parts are ``known``: no trees will mend them.

        Such a cell gets a standard error of 0, and one that waits for more trees gets NaN.
        """
        missing, obstacle = np.isnan(measured.value), measured.obstacle
        if not obstacle and not self.by_step and missing.all():
            cause = "which is singular or has no value in these trees"
            obstacle = Obstacle(f"the steps cannot give {self.symbol}, {cause}", _MOST_TREES)
        se = np.where(missing, np.where(known, 0.0, np.nan), measured.se)
        return replace(measured, se=se, obstacle=obstacle)


@dataclass(frozen=True, kw_only=True)
class Slope(Functional):
    """The derivative of a curve along F_c. It is only ever integrated, so the curve is measured."""

    def measure(self, run: Run, case: Case) -> Measurement:
        return self.parts[0].measure(run, case)

    def prepare(self, case: Case) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class Point(Functional):
    """The value of a curve at one point of the leg, which need not be a step."""

    point: Node

    @property
    def formulas(self) -> tuple[Node, ...]:
        return self.point, *super().formulas

    def prepare(self, case: Case) -> None:
        self._places(self.point, case)

    def measure(self, run: Run, case: Case) -> Measurement:
        whole, f_c = self.parts[0].measure(run, case), case.leg
        places = self._places(self.point, case)
        off_leg, places = np.isnan(places)[:, None], np.nan_to_num(places)
        curve = Curve(whole, threshold_for([whole], _RARE), f_c[1] - f_c[0], EVERY_STEP)
        steps = np.minimum(places.astype(np.int64), len(f_c) - 2)
        powers = powers_of(places - steps)[0][:, None]
        value = curve.value(steps, powers).value[:, 0]
        between = curve.errors(steps, np.broadcast_to(powers, (*value.shape, 4)), 1.0)

        # On a step, nothing is taken from its neighbours, which may have no value.
        row = np.round(places).astype(np.int64)
        on_step = (row == places)[:, None]
        value = np.where(on_step, whole.value[row], value)
        errors = Errors(*(
            np.where(on_step, at_steps[..., row, :], elsewhere)
            for at_steps, elsewhere in zip(whole.errors[:3], between, strict=False)
        ))  # fmt: skip
        value = np.where(off_leg | np.isnan(errors.se), np.nan, value)
        point = Measurement.derived(value, errors, [whole], unit=whole.unit, floor=whole.floor)
        return self._explained(point, off_leg)


@dataclass(frozen=True, kw_only=True)
class Along(Functional):
    """An integral along the leg. In its body, F_c is the variable and `OUTER` the claim's own."""

    body: Node
    low: Node
    high: Node

    @property
    def formulas(self) -> tuple[Node, ...]:
        return self.body, self.low, self.high, *super().formulas

    @property
    def is_linear(self) -> bool:
        return super().is_linear and is_linear(self.body, {part.name for part in self.parts})

    def prepare(self, case: Case) -> None:
        f_c = case.leg
        if OUTER in self.body.variables and len(f_c) > _MOST_OUTER_STEPS + 1:
            raise refusal(
                self.place,
                f"this integral is another at each step, which is limited to {_MOST_OUTER_STEPS} "
                "steps.",
                "Take F_c out of the integral, or lower --steps.",
            )
        for end in (self.low, self.high):
            self._places(end, case)
        self._formula(case, f_c[:, None], f_c[-1])(stand_ins(part.name for part in self.parts))

    @np.errstate(all="ignore")
    def measure(self, run: Run, case: Case) -> Measurement:
        f_c = case.leg
        ends = np.stack([self._places(end, case) for end in (self.low, self.high)])
        off_leg, ends = np.isnan(ends.sum(axis=0))[:, None], np.nan_to_num(ends)
        mesh = Mesh(f_c, np.union1d(np.arange(len(f_c)), ends), self.by_bin)
        measured = {part.name: _ends_filled(part.measure(run, case)) for part in self.parts}
        slopes = [part.name for part in self.parts if isinstance(part, Slope)]
        inputs = Inputs(mesh, measured, slopes, threshold_for(measured.values(), _RARE))
        begin, end = np.searchsorted(mesh.cuts, np.sort(ends, axis=0))[..., None]

        def over(rows: slice) -> tuple[FloatArray, ...]:
            formula = self._formula(case, mesh.nodes, f_c[rows][0])
            span = integrated(formula, inputs).between(begin[rows], end[rows])
            return span.value, span.unit, *span.errors

        # With the claim's own F_c in its body, it is another integral at each step.
        one_by_one = [slice(row, row + 1) for row in range(len(f_c))]
        spans = map(over, one_by_one if OUTER in self.body.variables else [slice(None)])
        value, units, *errors = (np.concatenate(part, axis=-2) for part in zip(*spans, strict=True))
        direction = np.where(ends[1] < ends[0], -1.0, 1.0)[:, None]
        integral = Measurement.derived(
            np.where(off_leg, np.nan, direction * value),
            Errors(*errors).times(direction),
            measured.values(),
            unit=float(units.max()) or float(np.nan_to_num(abs(value)).max()) or 1.0,
            floor=-np.inf,
        )
        return self._explained(integral, off_leg | inputs.known.all(axis=0))

    def _formula(self, case: Case, f_c: FloatArray, outer: float) -> Formula:
        profiles = {part.name: part for part in self.parts if part.profile}
        return Formula(self.body, case, {"F_c": f_c, OUTER: np.full((1, 1), outer)}, profiles)


def with_parts(things: Iterable[Measurable]) -> Iterator[Measurable]:
    """The things themselves, and all that they are made from."""
    for thing in things:
        yield thing
        if isinstance(thing, Functional):
            yield from with_parts(thing.parts)


def _ends_filled(measured: Measurement) -> Measurement:
    """Give an end with no value, as ⟨d⟩ has at F_c = 1, its neighbour's. The roughness shows it."""
    rows = np.arange(len(measured.value))
    missing = np.asarray(np.isnan(measured.value).all(axis=1))
    if len(rows) < 3 or not missing[[0, -1]].any():
        return measured
    rows[0], rows[-1] = int(missing[0]), rows[-1] - missing[-1]
    return replace(
        measured,
        value=measured.value[rows],
        se=measured.se[rows],
        reach=measured.reach[rows],
        residuals=measured.residuals[:, rows],
        bias=measured.errors.bias[rows],
    )
