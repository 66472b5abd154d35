"""The gap of a claim at each step: by arithmetic, by one quantity, or by the delta method."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray
from branchsim.claims.calculus.formulas import stand_ins
from branchsim.claims.delta import Linearised, linearised, propagated
from branchsim.claims.judging.findings import Finding, alone, finding
from branchsim.claims.judging.scales import scale_of_sides
from branchsim.claims.measurable import Measurement, threshold_for
from branchsim.notation import Node
from branchsim.verification.gaps import Gap, Relation, gap_between

if TYPE_CHECKING:
    from branchsim.claims.judging.trials import Trial

_SHARP = 1e-5  # a rounding error of more than this share of the unit could hide a gap
_LEFT = "left side"


def judge_arithmetic(trial: Trial) -> Finding:
    """Judge a claim that has no measured quantity in it, by evaluating both of its sides."""
    unused = stand_ins(trial.claim.measured)
    # Lengths are in metres, and any two would be equal to within an absolute tolerance.
    least = 0.0 if trial.medium.psd is not None and trial.claim.has_lengths else 1.0
    gap = exact_gap(*trial.sides(unused), trial.rounding(unused), trial.relation, least)
    inside = trial.holds_at(trial.f_c[:, None])
    if trial.is_probe:  # it passes over what rounding cannot decide
        inside = inside & ~gap.blurred
    return finding(trial, _LEFT, gap.within(inside), 1.0, {}, 0, None, trial.unseen)


def judge_steps(
    trial: Trial, measured: dict[str, Measurement], level: float, trees: int
) -> Finding:
    """Judge a claim that has no slope in it, at each step and in each bin.

    If the claim can be solved for its one quantity, that quantity's band is compared with the
    solution. Otherwise the delta method gives the error of the difference between the sides.
    """
    claim, inside = trial.claim, trial.holds_at(trial.f_c[:, None])
    threshold = threshold_for(measured.values(), level, trial.cells(measured))

    def measure(node: Node) -> Linearised:
        ranges = {n: one.range(threshold) for n, one in measured.items() if n in node.variables}
        return linearised(trial.formula(node, trial.f_c[:, None]), ranges)

    name, divisor, sign = _LEFT, np.ones(()), np.ones(())
    if trial.expected is not None or trial.profiles:  # the claim is solved for its subject
        assert claim.subject is not None
        assert claim.solved is not None
        name = claim.subject
        if trial.relation.side or claim.nonlinear:
            factor = measure(claim.solved[0])
            divisor = factor.value
            if trial.relation.side:  # dividing by a negative factor turns an inequality round
                sign = factor.sign

    scale = scale_of_sides(claim.nonlinear, (claim.left, claim.right), measure, inside)
    if trial.expected is not None:
        gap = _gap_of_one(trial, measured[name], trial.expected, threshold, sign)
    else:
        with np.errstate(all="ignore"):
            unit = scale.size / abs(divisor) if scale else None
            gap = _gap_of_relation(trial, measured, threshold, sign, unit)
    return finding(trial, name, gap.within(inside), threshold, measured, trees, scale, None)


@np.errstate(invalid="ignore")
def exact_gap(
    left: FloatArray, right: FloatArray, error: FloatArray, relation: Relation, least: float = 1.0
) -> Gap:
    """The gap between two formulas. Past their rounding ``error``, its deviation is infinite.

    The tolerance of ≈ is relative to the larger side, or to ``least`` if that is more.
    """
    gap = np.where(left == right, 0.0, left - right)
    low, high = relation.allowed(_size(left, right, least))
    beyond = (gap < low - error) | (gap > high + error)
    with_room = (gap > low + error) & (gap < high - error)
    deviation = np.where(beyond, np.copysign(np.inf, gap), 0.0)
    size = np.maximum(np.maximum(abs(left), abs(right)), error)
    return Gap(
        left=left,
        right=right,
        deviation=np.where(np.isfinite(gap), deviation, np.nan),
        unit=np.where(size > 0, size, 1.0),
        undefined=~np.isfinite(gap),
        blurred=((error > _SHARP * _size(left, right)) | np.isinf(error)) & ~with_room,
    )


def _gap_of_one(
    trial: Trial, measured: Measurement, expected: FloatArray, threshold: float, sign: FloatArray
) -> Gap:
    """The gap between one quantity and the values that the claim gives it."""
    finite, error = np.where(np.isfinite(expected), expected, np.nan), trial.expected_rounding

    def forgiving(bias: Any) -> Gap:
        band = measured.band(threshold)
        return gap_between(band, finite, measured.unit, trial.relation, sign, bias)

    gap = forgiving(measured.bias)
    deviation = gap.deviation
    large = error > 10 * _SHARP * np.fmax(abs(finite), measured.unit)
    blurred = np.broadcast_to(large, deviation.shape)
    if blurred.any():
        # At one step, the bound may be that of a test such as F_c < 0.5, and the value be good.
        blurred = blurred & ~(alone(blurred) & (abs(deviation) <= threshold))
        loose = forgiving(measured.bias + error).deviation
        deviation = np.where(blurred, loose, deviation)
        deviation = np.where(alone(blurred), 0, deviation)
    return replace(gap, right=expected, deviation=deviation, blurred=blurred)


def _gap_of_relation(
    trial: Trial,
    measured: dict[str, Measurement],
    threshold: float,
    sign: FloatArray,
    unit: FloatArray | None,
) -> Gap:
    """The gap of any claim in measured quantities, with its errors from the delta method.

    Unless a ``unit`` is given, the tolerance applies to whichever quantity moves the gap most.
    """
    ranges = {name: one.range(threshold) for name, one in measured.items()}
    centre = {name: one.value for name, one in measured.items()}
    line = linearised(lambda values: np.subtract(*trial.sides(values)), ranges)
    errors = propagated((line.slopes[name], one.errors) for name, one in measured.items())
    (left, right), rounding = trial.sides(centre), trial.rounding(centre)
    if unit is None:
        unit = np.zeros(())
        for name, change in line.changes.items():
            slope = change / np.maximum(ranges[name].below, ranges[name].above)
            felt = np.where(change > rounding, slope * measured[name].unit, 0 * change)
            unit = np.maximum(unit, felt)
    size = _size(left, right)
    blurred = rounding > _SHARP * np.where(unit == 0, size, 10 * unit)
    if trial.relation.sign == "≈":  # where no quantity moves the gap, the sides give the scale
        unit = np.where(unit == 0, size, unit)
    band, bias = errors.band(line.value, threshold), errors.bias + rounding
    gap = gap_between(band, 0.0, unit, trial.relation, sign, bias, line.remainder)
    known = np.all(np.broadcast_arrays(*(np.isfinite(r.above) for r in ranges.values())), axis=0)
    undefined = known & ~np.isfinite(line.value)
    return replace(gap, left=left, right=right, undefined=undefined, blurred=blurred)


def _size(left: FloatArray, right: FloatArray, least: float = 1.0) -> FloatArray:
    """What a gap between two formulas is relative to: the larger of them, or ``least``."""
    return np.maximum(np.maximum(abs(left), abs(right)), least)
