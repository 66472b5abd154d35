"""A differential equation, judged in integrated form over short spans and long ones."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.claims.calculus.curves import SHORT_STEP, stretches
from branchsim.claims.calculus.forms import Form, beside_the_front
from branchsim.claims.calculus.formulas import Formula, stand_ins
from branchsim.claims.calculus.integration import Inputs, Mesh, Pieces, integrated
from branchsim.claims.delta import linearised
from branchsim.claims.judging.findings import MOST_FOR_A_COUNT, Finding, finding
from branchsim.claims.judging.scales import scale_of
from branchsim.claims.judging.steps import alone
from branchsim.claims.judging.trials import ClaimTrial, Measurements, cells_in
from branchsim.claims.measurable import Measurement, Obstacle, obstacle_in, threshold_for
from branchsim.ensemble.run import Run
from branchsim.verification.gaps import Gap, gap_between

_MOST_FOR_A_FACTOR = 2**22  # trees, in the hope of telling the factor of a slope from 0
_MOST_GAIN = 16  # an equation may magnify the noise of its curves, and need this squared in trees
_STANDS_OUT = 3  # times the gap in the steps around it


@dataclass(frozen=True, eq=False)
class SpanTrial(ClaimTrial):
    """The claim is solved for one slope, so that no factor of the whole equation matters.

    Each row of its cells holds the spans that end at that step.
    """

    @property
    def form(self) -> Form:
        assert self.claim.form is not None
        return self.claim.form

    @cached_property
    def has_slopes(self) -> bool:
        """False if they all drop out, as from ds_n + ds_w = 0."""
        factors = [self.formula(factor, self._mesh.nodes) for factor in self.form.factors.values()]
        if any(factor.node.variables & {*self.claim.measured} for factor in factors):
            return True
        return not all((abs(factor({})) <= factor.error({})).all() for factor in factors)

    @property
    def is_made(self) -> bool:
        return bool(self._usable.any())

    def prepare(self) -> None:
        self._integrand(next(iter(self.form.leads)))(stand_ins(self.claim.measured))

    @np.errstate(all="ignore")  # a step with no finite value is found and reported
    def judge(self, run: Run | None, level: float, known: Measurements) -> Finding:
        assert run is not None
        measured = {name: self.measured(one, run, known) for name, one in self.measurables.items()}
        lengths = 2 ** np.arange((len(self.f_c) - 2).bit_length() + 1)
        threshold = threshold_for(
            measured.values(), level / len(lengths), cells_in(measured.values())
        )
        inputs = Inputs(self._mesh, measured, self.form.curves, threshold, self._usable)
        lead = self._lead(inputs, measured)
        curve, scale = self.form.curves[lead].symbol, None
        if self.claim.nonlinear:  # as in d(ln y), which says much about a y that is small
            one = measured[lead]
            spread = one.range(threshold).above
            scale = scale_of(curve, one.value, spread, self.holds_at(self.f_c[:, None]))
            measured[lead] = replace(one, unit=np.minimum(one.unit, scale.size))
        pieces = integrated(self._integrand(lead), inputs)
        facing, vague = self._facing_by_step(lead, inputs)

        claimed = np.broadcast_to(self._usable, pieces.value.shape)
        good = claimed & pieces.finite & ~vague
        left_out = self._at_ends & claimed & ~good
        pieces.errors = pieces.errors._replace(
            bias=pieces.errors.bias + _jumps(pieces, good, threshold)
        )
        found, since = self._over_spans(pieces, measured[lead], good, facing, lengths, threshold)
        counted = np.pad(claimed & ~left_out, ((1, 0), (0, 0)))

        failing = claimed & ~good & ~left_out & inputs.known
        doubt = obstacle_in(measured.values()) or self._doubt_of(measured, curve, failing, vague)
        name, found = f"change in {curve}", found.within(counted)
        result = finding(self, name, found, threshold, run.trees, self.no_value, doubt, scale)
        own = np.nanmax(measured[lead].band(threshold).caught / measured[lead].unit, initial=0.0)
        if own <= self.tolerance and _MOST_GAIN * max(own, self.tolerance) < result.noise < np.inf:
            result = replace(result, patience=0)
        return replace(result, since=self._since(result, since), notes=self._notes(left_out))

    @cached_property
    def _cancels(self) -> bool:
        return False

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self.f_c, np.arange(len(self.f_c), dtype=float), self.claim.by_bin)

    @cached_property
    def _usable(self) -> BoolArray:
        """The steps that the claim speaks of. ψ has no slope where F_c passes F: it jumps."""
        f_c = self.f_c[:, None]
        middles = (f_c[1:] + f_c[:-1]) / 2
        ends = np.broadcast_to(self.holds_at(f_c), (len(f_c), len(self.sizes(1))))
        usable = ends[1:] & ends[:-1] & self.holds_at(middles)
        if self._has_front:
            apart = abs(middles - self.sizes(1)) - np.diff(self.edges) / 2
            usable = usable & (apart > abs(self._mesh.step) / 2 - 1e-12)
        return usable

    @property
    def _has_front(self) -> bool:
        return any(one.bins == "F" for one in self._profiles.values())

    @cached_property
    def _at_ends(self) -> BoolArray:
        """The first step and the last, if they are short enough to be done without."""
        ends = np.zeros((len(self.f_c) - 1, 1), bool)
        ends[[0, -1]] = abs(self._mesh.step) <= SHORT_STEP
        return ends

    def _lead(self, inputs: Inputs, measured: dict[str, Measurement]) -> str:
        """The slope to solve for: the first, unless another weighs far more in the equation."""
        centre = {name: one.value for name, one in inputs.ranges.items()}
        weights = {}
        for name in self.form.leads:
            factor = self.formula(self.form.factors[name], self._mesh.nodes)(centre)
            weights[name] = np.median(np.nan_to_num(abs(factor))) * np.max(measured[name].unit)
        return next(name for name in weights if 2 * weights[name] >= max(weights.values()))

    def _integrand(self, lead: str) -> Formula:
        node = self.form.solved_for(lead)
        even = self._has_front and "F" not in beside_the_front(node).variables
        return self.formula(node, self._mesh.nodes, over_bins=not even)

    def _facing_by_step(self, lead: str, inputs: Inputs) -> tuple[FloatArray, BoolArray]:
        """Which way an inequality faces once it is solved, and where solving may divide by 0."""
        node, mesh = self.form.factors[lead], self._mesh
        ranges = {name: one for name, one in inputs.ranges.items() if name in node.variables}
        signs = mesh.by_piece(linearised(self.formula(node, mesh.nodes), ranges).sign)
        vague = np.asarray(np.isnan(signs).any(axis=1))
        if not self.relation.side:
            return np.ones((1, 1)), vague
        # A step in which it turns round says nothing either way, which only a lone short one may.
        turning = np.ptp(signs, axis=1) > 0
        excused = alone(turning) & (abs(mesh.step) <= SHORT_STEP)
        return np.where(turning, 0.0, signs[:, 0] * np.sign(mesh.step)), vague | turning & ~excused

    def _over_spans(
        self,
        pieces: Pieces,
        lead: Measurement,
        good: BoolArray,
        facing: FloatArray,
        lengths: IntArray,
        threshold: float,
    ) -> tuple[Gap, IntArray]:
        """For each step: the widest gap that refutes, or else the longest span, and its start."""
        facing = np.broadcast_to(facing, good.shape)
        earliest, _ = stretches(good, apart=facing[1:] != facing[:-1])
        earliest = np.pad(earliest, ((1, 0), (0, 0)))
        end, between = np.arange(len(earliest))[:, None] + 0 * earliest, pieces.between
        facing = np.pad(np.where(good, facing, np.nan), ((1, 0), (0, 0)))
        curve = np.broadcast_to(lead.value, end.shape)
        begins, found = [np.maximum(end - length, earliest) for length in lengths[::-1]], []
        for begin in begins:
            span = between(begin, end)
            change = curve - np.take_along_axis(curve, begin, axis=0)
            claimed = change - span.value
            band = span.errors.band(span.value, threshold)
            found.append(
                replace(
                    gap_between(
                        band,
                        0.0,
                        lead.unit,
                        self.relation,
                        facing,
                        span.errors.bias,
                        span.errors.remainder,
                    ),
                    left=change,
                    right=np.where(abs(claimed) > 1e-7 * abs(change), claimed, 0 * claimed),
                    undefined=np.zeros((), bool),
                )
            )
        return _merged(found, begins, threshold)

    def _doubt_of(
        self, measured: dict[str, Measurement], curve: str, failing: BoolArray, vague: BoolArray
    ) -> Obstacle | None:
        """Why the claim was not put to the test in some step whose quantities are known."""
        divisors = [measured[name].value for name in self.form.divisors]
        if divisors and all(np.all(values == values[0]) for values in divisors):
            return Obstacle("it divides by the change in a curve that is flat", MOST_FOR_A_COUNT)
        if not failing.any():
            return None
        step = int(np.argwhere(failing)[0][0])
        where = f"between F_c = {self.f_c[step]:.4g} and {self.f_c[step + 1]:.4g}"
        remedy = "For a part of the leg alone, end the claim with a test, as in 'for F_c > 0.5'"
        if abs(self._mesh.step) > SHORT_STEP:
            remedy = "Raise the number of steps"
        if (failing & vague)[step].any():
            words = f"it may say nothing of the slope of {curve} {where}, as its factor may be 0"
        else:
            words = f"it is singular or has no finite value {where}"
        return Obstacle(f"{words}. {remedy}", _MOST_FOR_A_FACTOR)

    def _since(self, result: Finding, begins: IntArray) -> float:
        check = result.check
        assert check.step is not None
        lows, _ = self.columns(begins.shape[1])
        column = int(np.searchsorted(lows, check.bin[0])) if check.bin else 0
        return float(self.f_c[begins[check.step - self.steps.start, column]])

    def _notes(self, left_out: BoolArray) -> tuple[str, ...]:
        ends = [word for place, word in ((0, "first"), (-1, "last")) if left_out[place].any()]
        notes = []
        if ends:
            which = " and the ".join(ends)
            notes.append(f"That leaves out the {which} step, where it is singular or has no value.")
        if self._has_front:
            notes.append("Each bin is left out while F_c passes it, since ψ jumps there.")
        return tuple(notes)


def _jumps(pieces: Pieces, good: BoolArray, threshold: float) -> FloatArray:
    """The gaps that stand out at one step, so far as a jump in the curves could explain them.

    An equation may hold on both sides of a jump, and the steps cannot tell one from a steep rise.
    """
    with np.errstate(invalid="ignore"):
        excess = np.where(good, np.maximum(abs(pieces.value) - pieces.errors.bias, 0), np.inf)
        around = sliding_window_view(np.pad(excess, ((2, 2), (0, 0)), constant_values=np.inf), 5, 0)
        least, second, third = np.moveaxis(np.sort(np.delete(around, 2, axis=-1))[..., :3], -1, 0)
        usual = np.nan_to_num(np.where(np.isinf(third), least, second), posinf=0.0)
        noise = threshold * pieces.errors.se
        stands_out = good & (excess > np.maximum(_STANDS_OUT * usual, noise / 2))
    return np.where(stands_out, np.minimum(excess + noise, pieces.jump), 0.0)


def _merged(found: list[Gap], begins: list[IntArray], threshold: float) -> tuple[Gap, IntArray]:
    """The first of the spans stands for those that end at a step, unless another refutes."""
    stacked = {f.name: np.stack([getattr(one, f.name) for one in found]) for f in fields(Gap)}
    with np.errstate(invalid="ignore"):
        refuting = abs(stacked["deviation"]) > threshold
        chosen = np.where(refuting, abs(stacked["left"] - stacked["right"]), -1.0).argmax(axis=0)

    def pick(parts: Any) -> Any:
        return np.take_along_axis(parts, chosen[None], axis=0)[0]

    merged = {name: pick(parts) for name, parts in stacked.items()}
    merged |= {name: stacked[name].max(axis=0) for name in ("resolution", "noise")}
    return Gap(**merged), pick(np.stack(begins))
