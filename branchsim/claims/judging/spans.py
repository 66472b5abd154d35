"""A differential equation, rewritten as claims about integrals over spans of steps.

Trees give no slopes. So the equation is solved for one of its slopes, as y′ = f, which also removes
any factor that it was multiplied by. It then claims that ∫(y′ − f) dF_c = 0 over every span. Spans
of 1, 2, 4, … steps end at each step, and the row of a step holds the spans that end there.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.claims.calculus.curves import SHORT_STEP, stretches
from branchsim.claims.calculus.forms import Form, beside_the_front
from branchsim.claims.calculus.formulas import Formula
from branchsim.claims.calculus.integration import Inputs, Mesh, Pieces, integrated
from branchsim.claims.delta import linearised
from branchsim.claims.judging.findings import FOR_A_PART, MOST_FOR_A_COUNT, Finding, alone, finding
from branchsim.claims.judging.scales import scale_of
from branchsim.claims.measurable import Measurement, Obstacle, threshold_for
from branchsim.verification.gaps import Gap, Relation, gap_between

if TYPE_CHECKING:
    from branchsim.claims.judging.trials import Trial

_MOST_FOR_A_FACTOR = 2**22  # trees, in the hope of telling the factor of a slope from 0
_MOST_GAIN = 16  # an equation may magnify the noise of its curves, and need this squared in trees
_STANDS_OUT = 3  # times the gap in the steps around it


def has_slopes(trial: Trial, form: Form) -> bool:
    """False if the slopes all drop out in this medium, as they do from ds_n + ds_w = 0."""
    if any(factor.variables & {*trial.claim.measured} for factor in form.factors.values()):
        return True
    factors = (trial.formula(factor, _mesh(trial).nodes) for factor in form.factors.values())
    return not all(factor.vanishes().all() for factor in factors)


def claimed_steps(trial: Trial) -> BoolArray:
    """The steps that the claim speaks of. ψ has no slope where F_c passes F, since it jumps."""
    f_c, sizes = trial.f_c[:, None], trial.middles(1)
    middles = (f_c[1:] + f_c[:-1]) / 2
    ends = np.broadcast_to(trial.holds_at(f_c), (len(f_c), len(sizes)))
    claimed = ends[1:] & ends[:-1] & trial.holds_at(middles)
    if _has_front(trial):
        apart = abs(middles - sizes) - np.diff(trial.edges) / 2
        claimed = claimed & (apart > abs(_mesh(trial).step) / 2 - 1e-12)
    return claimed


def integrand(trial: Trial, form: Form, slope: str) -> Formula:
    """y′ − f, where y′ is the named slope."""
    node = form.solved_for(slope)
    even_in_a_bin = _has_front(trial) and "F" not in beside_the_front(node).variables
    return trial.formula(node, _mesh(trial).nodes, over_bins=not even_in_a_bin)


@np.errstate(all="ignore")  # a step with no finite value is found and reported
def judge_spans(
    trial: Trial, form: Form, measured: dict[str, Measurement], level: float, trees: int
) -> Finding:
    """What the measurements say of a differential equation. Each length shares the ``level``."""
    lengths = 2 ** np.arange((len(trial.f_c) - 2).bit_length() + 1)
    threshold = threshold_for(measured.values(), level / len(lengths), trial.cells(measured))
    claimed = claimed_steps(trial)
    inputs = Inputs(_mesh(trial), measured, form.curves, threshold, claimed)
    slope = _leading_slope(trial, form, inputs)
    curve, symbol, scale = measured[slope], form.curves[slope].symbol, None
    if trial.claim.nonlinear:  # as in d(ln y), which says much about a y that is small
        inside = trial.holds_at(trial.f_c[:, None])
        scale = scale_of(symbol, curve.value, curve.range(threshold).above, inside)
        curve = replace(curve, unit=np.minimum(curve.unit, scale.size))

    pieces = integrated(integrand(trial, form, slope), inputs)
    sign, unsure = _factor_sign(trial, form, slope, inputs)
    claimed = np.broadcast_to(claimed, pieces.value.shape)
    good = claimed & pieces.finite & ~unsure
    bias = _with_jumps(pieces, good, threshold)
    pieces = replace(pieces, errors=pieces.errors._replace(bias=bias))
    gap, begins = _over_spans(pieces, curve, good, sign, lengths, threshold, trial.relation)

    left_out = claimed & ~good  # but only the first step or the last, and only if it is short
    left_out[1:-1] = False
    left_out &= abs(inputs.mesh.step) <= SHORT_STEP
    untested = claimed & ~good & ~left_out & inputs.known
    obstacle = _why_untested(form, inputs, symbol, untested, unsure)
    gap = gap.within(np.pad(claimed & ~left_out, ((1, 0), (0, 0))))
    result = finding(trial, f"change in {symbol}", gap, threshold, measured, trees, scale, obstacle)

    own = np.nanmax(curve.band(threshold).caught / curve.unit, initial=0.0)
    if own <= trial.tolerance and _MOST_GAIN * trial.tolerance < result.noise < np.inf:
        result = replace(result, most_trees=0)
    since = float(trial.f_c[begins[result.cell]])
    return replace(result, since=since, notes=_notes(trial, left_out))


def _mesh(trial: Trial) -> Mesh:
    return Mesh(trial.f_c, np.arange(len(trial.f_c), dtype=float), trial.claim.by_bin)


def _has_front(trial: Trial) -> bool:
    """Whether the claim is about ψ, which jumps at F = F_c."""
    return any(one.bins == "F" for one in trial.profiles.values())


def _leading_slope(trial: Trial, form: Form, inputs: Inputs) -> str:
    """The slope to solve for: the first, unless another weighs far more in the equation."""
    centre = {name: one.value for name, one in inputs.ranges.items()}
    weights = {}
    for name in form.leads:
        factor = trial.formula(form.factors[name], inputs.mesh.nodes)(centre)
        weights[name] = np.median(np.nan_to_num(abs(factor))) * np.max(inputs.measured[name].unit)
    return next(name for name in weights if 2 * weights[name] >= max(weights.values()))


def _factor_sign(
    trial: Trial, form: Form, slope: str, inputs: Inputs
) -> tuple[FloatArray, BoolArray]:
    """In each step, how solving turns an inequality, and whether it may divide by 0."""
    factor, mesh = form.factors[slope], inputs.mesh
    ranges = {name: one for name, one in inputs.ranges.items() if name in factor.variables}
    signs = mesh.by_piece(linearised(trial.formula(factor, mesh.nodes), ranges).sign)
    unsure = np.asarray(np.isnan(signs).any(axis=1))
    if not trial.relation.side:
        return np.ones((1, 1)), unsure
    # A step in which it turns round says nothing either way, which only a lone short one may.
    turning = np.ptp(signs, axis=1) > 0
    excused = alone(turning) & (abs(mesh.step) <= SHORT_STEP)
    return np.where(turning, 0.0, signs[:, 0] * np.sign(mesh.step)), unsure | turning & ~excused


def _with_jumps(pieces: Pieces, good: BoolArray, threshold: float) -> FloatArray:
    """The bias, with any gap that stands out at one step, so far as a jump could explain it.

    An equation may hold on both sides of a jump, and the steps cannot tell one from a steep rise.
    """
    bias, noise = pieces.errors.bias, threshold * pieces.errors.se
    excess = np.where(good, np.maximum(abs(pieces.value) - bias, 0), np.inf)
    around = sliding_window_view(np.pad(excess, ((2, 2), (0, 0)), constant_values=np.inf), 5, 0)
    least, second, third = np.moveaxis(np.sort(np.delete(around, 2, axis=-1))[..., :3], -1, 0)
    usual = np.nan_to_num(np.where(np.isinf(third), least, second), posinf=0.0)
    stands_out = good & (excess > np.maximum(_STANDS_OUT * usual, noise / 2))
    return np.asarray(bias + np.where(stands_out, np.minimum(excess + noise, pieces.jump), 0.0))


def _over_spans(
    pieces: Pieces,
    curve: Measurement,
    good: BoolArray,
    sign: FloatArray,
    lengths: IntArray,
    threshold: float,
    relation: Relation,
) -> tuple[Gap, IntArray]:
    """The gap over a span that ends at each step, and the step at which that span begins.

    A span stops short of any step that is not ``good``, and of any change of ``sign``.
    """
    sign = np.broadcast_to(sign, good.shape)
    earliest = np.pad(stretches(good, apart=sign[1:] != sign[:-1])[0], ((1, 0), (0, 0)))
    sign = np.pad(np.where(good, sign, np.nan), ((1, 0), (0, 0)))
    end = np.indices(earliest.shape)[0]
    values = np.broadcast_to(curve.value, end.shape)

    def gap_from(begin: IntArray) -> Gap:
        integral, errors, _ = pieces.between(begin, end)
        band = errors.band(integral, threshold)
        gap = gap_between(band, 0.0, curve.unit, relation, sign, errors.bias, errors.remainder)
        # The two sides are shown as the change in the curve, and what the equation gives for it.
        change = values - np.take_along_axis(values, begin, axis=0)
        claimed = np.where(abs(change - integral) <= 1e-7 * abs(change), 0.0, change - integral)
        return replace(gap, left=change, right=claimed, undefined=False)

    begins = np.maximum(end - lengths[::-1, None, None], earliest)
    return _worst_span([gap_from(begin) for begin in begins], begins, threshold)


def _worst_span(gaps: list[Gap], begins: IntArray, threshold: float) -> tuple[Gap, IntArray]:
    """In each cell, the widest gap that refutes, or else the first, that of the longest span."""
    every = Gap(**{name: np.stack([vars(gap)[name] for gap in gaps]) for name in vars(gaps[0])})
    refuting = abs(every.deviation) > threshold
    chosen = np.where(refuting, abs(every.left - every.right), -1.0).argmax(axis=0)

    def pick(parts: Any) -> Any:
        return np.take_along_axis(parts, chosen[None], axis=0)[0]

    worst = Gap(*map(pick, vars(every).values()))
    resolution, noise = every.resolution.max(axis=0), every.noise.max(axis=0)
    return replace(worst, resolution=resolution, noise=noise), pick(begins)


def _why_untested(
    form: Form, inputs: Inputs, curve: str, untested: BoolArray, unsure: BoolArray
) -> Obstacle | None:
    """Why the claim was not put to the test in some step whose quantities are known."""
    divisors = [inputs.measured[name].value for name in form.divisors]
    if divisors and all(np.all(values == values[0]) for values in divisors):
        return Obstacle("it divides by the change in a curve that is flat", MOST_FOR_A_COUNT)
    if not untested.any():
        return None
    step, f_c = int(np.argwhere(untested)[0][0]), inputs.mesh.f_c
    where = f"between F_c = {f_c[step]:.4g} and {f_c[step + 1]:.4g}"
    remedy = "Raise the number of steps" if abs(inputs.mesh.step) > SHORT_STEP else FOR_A_PART
    if (untested & unsure)[step].any():
        words = f"it may say nothing of the slope of {curve} {where}, as its factor may be 0"
    else:
        words = f"it is singular or has no finite value {where}"
    return Obstacle(f"{words}. {remedy}", _MOST_FOR_A_FACTOR)


def _notes(trial: Trial, left_out: BoolArray) -> tuple[str, ...]:
    ends = [word for place, word in ((0, "first"), (-1, "last")) if left_out[place].any()]
    notes = []
    if ends:
        which = " and the ".join(ends)
        notes.append(f"That leaves out the {which} step, where it is singular or has no value.")
    if _has_front(trial):
        notes.append("Each bin is left out while F_c passes it, since ψ jumps there.")
    return tuple(notes)
