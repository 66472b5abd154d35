"""Things that are measured by way of a whole curve: its value at a point, an integral, a slope."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.algebra import is_linear
from branchsim.claims.calculus.curves import Curve, powers_of
from branchsim.claims.calculus.formulas import Formula, stand_ins
from branchsim.claims.calculus.integration import Inputs, Mesh, Pieces, integrated
from branchsim.claims.calculus.linearised import standard_error
from branchsim.claims.measurable import Case, Measurable, Measurement, Need, Obstacle
from branchsim.ensemble.run import Run
from branchsim.notation import Node, Place, Scope, refusal
from branchsim.verification.bands import OWN_LIMIT, Band, bonferroni

OUTER = "<outer F_c>"
"""In the body of an integral along F_c, the F_c of the claim itself."""
_MOST_OUTER_STEPS = 600
_RARE = 1e-9  # bands with this chance to miss are as wide as any that a claim is given
_PATIENCE = 2**19


@dataclass(frozen=True, kw_only=True)
class Functional(Measurable):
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
    def prepare(self, case: Case, steps: slice) -> None:
        """Refuse what can be seen to be wrong before any tree is grown."""

    @property
    def _binned(self) -> Measurable:
        return next(part for part in self.parts if part.by_bin)

    def _places(self, point: Node, case: Case, steps: slice) -> FloatArray:
        """Those of a point, in steps from the start of the leg. NaN where it is off the leg."""
        f_c = case.schedule.f_c[steps]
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

    def _measurement(
        self, measured: list[Measurement], value: FloatArray, known: BoolArray, **errors: Any
    ) -> Measurement:
        """Where it has no value though its parts are ``known``, more trees will not give it one."""
        se = standard_error(errors["residuals"])
        se = np.where(np.isnan(value), np.where(known, 0.0, np.nan), se)
        obstacle = next((one.obstacle for one in measured if one.obstacle), None)
        if not obstacle and not self.by_step and np.isnan(value).all():
            cause = "which is singular or has no value in these trees"
            obstacle = Obstacle(f"the steps cannot give {self.symbol}, {cause}", _PATIENCE)
        return Measurement(
            Band(value, se, errors["reach"] + 0 * se, False, OWN_LIMIT),
            errors["residuals"].astype(np.float32),
            min(one.dof for one in measured),
            errors["unit"],
            errors.get("floor", -np.inf),
            obstacle,
            errors["bias"],
        )


@dataclass(frozen=True, kw_only=True)
class Slope(Functional):
    """The derivative of a curve along F_c. It is only ever integrated, so the curve is measured."""

    def measure(self, run: Run, case: Case, steps: slice) -> Measurement:
        return self.parts[0].measure(run, case, steps)

    def prepare(self, case: Case, steps: slice) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class Point(Functional):
    point: Node

    @property
    def formulas(self) -> tuple[Node, ...]:
        return self.point, *super().formulas

    def prepare(self, case: Case, steps: slice) -> None:
        self._places(self.point, case, steps)

    def measure(self, run: Run, case: Case, steps: slice) -> Measurement:
        whole, f_c = self.parts[0].measure(run, case, steps), case.schedule.f_c[steps]
        places = self._places(self.point, case, steps)
        off_leg, places = np.isnan(places)[:, None], np.nan_to_num(places)
        curve = Curve(whole, _threshold([whole]), f_c[1] - f_c[0], np.ones((1, 1), bool))
        within = np.minimum(places.astype(np.int64), len(f_c) - 2)
        powers, _ = powers_of(places - within)
        value = curve.value(within, powers[:, None]).value[:, 0]
        moments = np.broadcast_to(powers[:, None], (*value.shape, powers.shape[-1]))
        residuals = curve.residuals(within, moments)
        bias = curve.bias[within] + curve.roughness[within]

        # On a step, nothing is taken from its neighbours, which may have no value.
        row = np.round(places).astype(np.int64)
        on_step, shape = (row == places)[:, None], whole.band.value.shape
        value = np.where(on_step, whole.band.value[row], value)
        residuals = np.where(on_step, whole.errors[:, row], residuals)
        return self._measurement(
            [whole],
            np.where(off_leg | np.isnan(residuals[0]), np.nan, value),
            off_leg,
            residuals=residuals,
            reach=np.where(on_step, whole.band.reach[row], curve.reach[within]),
            bias=np.where(on_step, np.broadcast_to(whole.bias, shape)[row], bias),
            unit=whole.unit,
            floor=whole.floor,
        )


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

    def prepare(self, case: Case, steps: slice) -> None:
        f_c = case.schedule.f_c[steps]
        if OUTER in self.body.variables and len(f_c) > _MOST_OUTER_STEPS + 1:
            raise refusal(
                self.place,
                f"this integral is another at each step, which is limited to {_MOST_OUTER_STEPS} "
                "steps.",
                "Take F_c out of the integral, or lower --steps.",
            )
        for end in (self.low, self.high):
            self._places(end, case, steps)
        self._formula(case, f_c[:, None], f_c[-1])(stand_ins(part.name for part in self.parts))

    @np.errstate(all="ignore")
    def measure(self, run: Run, case: Case, steps: slice) -> Measurement:
        f_c = case.schedule.f_c[steps]
        ends = np.stack([self._places(end, case, steps) for end in (self.low, self.high)])
        off_leg, ends = np.isnan(ends.sum(axis=0))[:, None], np.nan_to_num(ends)
        mesh = Mesh(f_c, np.union1d(np.arange(len(f_c)), ends), self.by_bin)
        measured = {part: _ends_filled(part.measure(run, case, steps)) for part in self.parts}
        inputs = inputs_of(mesh, measured, _threshold(list(measured.values())))
        begin, end = np.searchsorted(mesh.cuts, np.sort(ends, axis=0))[..., None]

        def over(rows: slice) -> Pieces:
            formula = self._formula(case, mesh.nodes, f_c[rows][0])
            return integrated(formula, inputs).spans()(begin[rows], end[rows])

        one_by_one = [slice(row, row + 1) for row in range(len(f_c))]
        found = list(map(over, one_by_one if OUTER in self.body.variables else [slice(None)]))
        value, residuals, reach, bias, missed, weight = (
            np.concatenate([getattr(one, name) for one in found], axis=-2)
            for name in ("value", "residuals", "reach", "bias", "missed", "weight")
        )
        direction = np.where(ends[1] < ends[0], -1.0, 1.0)[:, None]
        return self._measurement(
            list(measured.values()),
            np.where(off_leg, np.nan, direction * value),
            off_leg | inputs.known.all(axis=0),
            residuals=direction * residuals,
            reach=reach,
            bias=bias + missed,
            unit=float(weight.max()) or float(np.nan_to_num(abs(value)).max()) or 1.0,
        )

    def _formula(self, case: Case, f_c: FloatArray, outer: float) -> Formula:
        profiles = {part.name: part for part in self.parts if part.profile}
        return Formula(self.body, case, {"F_c": f_c, OUTER: np.full((1, 1), outer)}, profiles)


def inputs_of(
    mesh: Mesh,
    measured: Mapping[Measurable, Measurement],
    threshold: float,
    usable: BoolArray | None = None,
) -> Inputs:
    usable = np.ones((1, 1), bool) if usable is None else usable
    curves = {
        thing: Curve(one, threshold, mesh.step, usable)
        for thing, one in measured.items()
        if thing.by_step
    }
    return Inputs(
        mesh,
        {thing.name: curve for thing, curve in curves.items() if not isinstance(thing, Slope)},
        {thing.name: curve for thing, curve in curves.items() if isinstance(thing, Slope)},
        {thing.name: one for thing, one in measured.items() if not thing.by_step},
        threshold,
    )


def with_parts(things: Iterable[Measurable]) -> Iterator[Measurable]:
    """Each, and all that it is made from."""
    for thing in things:
        yield thing
        if isinstance(thing, Functional):
            yield from with_parts(thing.parts)


def _threshold(measured: list[Measurement]) -> float:
    dof = min(one.dof for one in measured)
    return bonferroni(dof, _RARE, 1) if dof >= 0.5 else np.nan


def _ends_filled(measured: Measurement) -> Measurement:
    """An end with no value, as ⟨d⟩ has at F_c = 1, gets its neighbour's: the roughness shows it."""
    band = measured.band
    rows, missing = np.arange(len(band.value)), np.asarray(np.isnan(band.value).all(axis=1))
    if len(rows) < 3 or not missing[[0, -1]].any():
        return measured
    rows[0], rows[-1] = int(missing[0]), rows[-1] - missing[-1]
    return replace(
        measured,
        band=replace(band, value=band.value[rows], se=band.se[rows], reach=band.reach[rows]),
        residuals=measured.residuals[:, rows],
        bias=np.broadcast_to(measured.bias, band.value.shape)[rows],
    )
