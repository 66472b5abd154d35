"""What a fit cannot tell, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from branchsim.fitting import shape_cautions
from branchsim.fitting.candidates import rows_needed
from branchsim.fitting.data import CLOSED
from branchsim.fitting.failure import failure
from branchsim.fitting.families import Family
from branchsim.fitting.model import SNAP_OFF
from branchsim.fitting.result import Fit
from branchsim.fitting.search import ALPHA, KAPPA, MIN_ALPHA, MIN_KAPPA

_WIDE = 0.5
"""An interval that covers more than this much of (0, 1] determines nothing."""
_ANYTHING = 0.9
"""The same, for the interval that is shown when the user has chosen the family."""
_EXCHANGED = 0.2
"""The same, where α alone and κ alone can each make the whole loop."""
_FAR_FROM_DATA = 0.15
_OPEN = 0.05


def judged(result: Fit, untried: Sequence[Family]) -> Fit:
    """The result with its warnings, and without any value that the data do not determine."""
    read = (*result.data.warnings, *result._conditions.warnings)
    if result._conditions.lacking and result.data.pressure_unit:
        what = "pressure" if result.data.size else "pore radius"
        read += (f"No {what} is given, since {result._conditions.lacking}.",)
    if why := failure(result):
        warnings = (*read, why)
        return replace(result, _reasons={ALPHA: why, KAPPA: why}, _failed=True, warnings=warnings)
    reasons: dict[int | str, str | None] = {i: _undetermined(result, i) for i in (ALPHA, KAPPA)}
    for unknown in result._best.problem.of_ell.values():
        reasons[unknown.name] = _open_loop(result) or shape_cautions.undetermined(result, unknown)
    result = replace(result, _reasons={axis: why for axis, why in reasons.items() if why})
    messages = [*read, *dict.fromkeys(filter(None, reasons.values()))]
    messages += _cautions(result)
    if result.ell:
        messages += shape_cautions.cautions(result)
    if untried:
        names = ", ".join(family.name for family in untried)
        messages.append(f"There are too few rows to try {names}.")
    return replace(result, warnings=tuple(messages))


def _undetermined(result: Fit, axis: int) -> str | None:
    name, symbol = (("alpha", "α"), ("kappa", "κ"))[axis]
    scaled = result._scaled
    if result._settings[name] is not None:
        return None
    if result._interval(axis) is None:
        if axis == ALPHA:
            return _one_curve(result)
        explained = result.alpha_ci is None and result._settings["alpha"] is None
        return None if explained else "One curve cannot determine κ. Measure the way back too."
    if why := _open_loop(result):
        return why
    # A family that the user chose is taken at its word, misfit and all.
    chosen = len(result._candidates) == 1
    spans = [result._interval(i, independent=chosen) for i in (ALPHA, KAPPA)]
    low, high = spans[axis] or (0, 1)
    remedy = "Scanning curves" if len(scaled.telling) < 3 else "More or better points"
    if all(span and span[1] == 1 for span in spans) and high - low > _EXCHANGED:
        return (
            "These data cannot determine α or κ: either one alone makes the loop about as well as "
            f"the two together. {remedy} would separate them, or fix one with --kappa or --alpha."
        )
    shown = result._interval(axis) or (0, 1)
    if anything := shown[1] - shown[0] > _ANYTHING or result._best.at_floor(axis):
        low, high = shown
    if anything or high - low > _WIDE:
        return (
            f"These data cannot determine {symbol}: values from {low:.2g} to {high:.2g} fit about "
            f"equally well. {remedy} would narrow that, as would fixing "
            f"--{'kappa' if axis == ALPHA else 'alpha'}{'' if chosen else ' or --psd'}."
        )
    if axis == ALPHA and low <= MIN_ALPHA * 1.001 and high > 0.1:
        return f"These data cannot determine α: every value below {high:.2g} fits about as well."
    return None


def _open_loop(result: Fit) -> str | None:
    """Why nothing is determined, if the loop has a gap that the estimates would absorb."""
    if _too_short_for_trapping(result) and result._scaled.gap[0] > _OPEN:
        return (
            f"The loop does not close: {_gap(result)} There are too few rows to allow for "
            "trapping, and α and κ would absorb the gap, so neither is given. Try --rule snap-off, "
            "which traps with no more parameters, or add --trapping no to fit it as it is."
        )
    if result._settings["trapping"] == "auto" and _left_open(result):
        return (
            f"The loop does not close: {_gap(result)} Trapping during wetting cannot account for "
            "that, and α and κ would absorb it, so neither is given. Check the branches, or add "
            "--trapping no to fit it as it is."
        )
    return None


def _too_short_for_trapping(result: Fit) -> bool:
    """Whether the loop called for an allowance that the rows could not support."""
    scaled = result._scaled
    wanted = result._settings["trapping"] == "auto" and result.rule != SNAP_OFF and not scaled.dry
    needed = min(rows_needed(replace(c.solution.problem, traps=True)) for c in result._candidates)
    return wanted and scaled.gap[0] > CLOSED and result._noise.count < needed


def _left_open(result: Fit) -> bool:
    """Whether the loop has a gap for which the fit made no allowance."""
    gap = result._scaled.gap[0]
    if result._candidates[0].profiled.problem.traps or abs(gap) <= _OPEN:
        return False
    # A shortfall from a wet start has been weighed already, against a fit that allowed for it.
    allowed = result._settings["trapping"] == "auto" or result.rule == SNAP_OFF
    weighed = gap > 0 and not result._scaled.dry and allowed
    return not weighed and result._noise.exceeded_by(gap, streaks=False)


def _one_curve(result: Fit) -> str:
    if result.data.size:
        what = "A pore-size distribution"
    elif result.held_out.any():
        what = "The one curve that is left after --hold-out"
    else:
        what = f"One {result.data._branch_names[False not in result._scaled.telling]} curve"
    return (
        f"{what} cannot determine α or κ: each α has a PSD that fits it exactly. The PSD given is "
        "the conventional one, for α = 1. Measure the way back too, or give --alpha to correct "
        "the PSD."
    )


def _gap(result: Fit) -> str:
    gap, point = result._scaled.gap
    return (
        f"on the way back, data row {result.data.row[point]} ends {abs(gap):.0%} of the curve's "
        f"height {'short of' if gap > 0 else 'past'} the first branch."
    )


def _trapping(result: Fit) -> Iterator[str]:
    scaled, problem = result._scaled, result._best.problem
    gap = scaled.gap[0]
    if problem.traps:
        opening = f"The loop does not close: {_gap(result)} " if gap > 0.01 else ""
        yield (
            f"{opening}The rule inlet traps nothing, so the fit leaves a share of the nonwetting "
            f"phase behind ({result.trapped:.0%} at best) to keep that out of α and κ. They rest "
            "on this allowance, which is no part of the theory."
        )
    elif result._candidates[0].profiled.problem.traps:
        cause = "The way back stops early, and the model" if scaled.stops_early else "The fitted ℓ"
        yield (
            f"The loop does not close: {_gap(result)} {cause} "
            "explains the gap with nothing trapped. Trapping cannot be ruled out, so the intervals "
            "allow for it; --trapping no narrows them."
        )
    elif result._settings["trapping"] == "no" and _left_open(result):
        yield f"The loop does not close: {_gap(result)} With --trapping no, α and κ absorb that."
    elif _too_short_for_trapping(result) and gap <= _OPEN:
        yield (
            f"The loop does not quite close: {_gap(result)} There are too few rows to allow for "
            "trapping, so the fit makes no allowance."
        )
    elif result.rule == SNAP_OFF and result.alpha and result.alpha_ci and scaled.has_loop:
        yield (
            "Under snap-off, α alone sets how much stays trapped, so it rests on the gap "
            "in the loop, whatever caused that. A loop that closes gives α = 1."
        )


def _cautions(result: Fit) -> Iterator[str]:
    scaled, problem, noise = result._scaled, result._best.problem, result._noise
    yield from _trapping(result)
    free = result.alpha_ci or result.kappa_ci
    if free and noise.streaky:
        yield (
            f"The residuals run in streaks (neighbours correlate by {noise.correlation:.2f}), so "
            "the model misses part of the curve's shape. The intervals are widened to allow for it."
        )
    one_family = len(result._candidates) == 1 and problem.family.bounds
    if result.alpha and result.alpha_ci and one_family and len(scaled.telling) < 3:
        yield (
            "With no scanning curve among the fitted rows, α rests on the shape of the "
            f"{result.family} family. Leave out --psd to see how it changes with the family."
        )
    if scaled.dry and result.kappa_ci is None and result.kappa is None:
        yield "The radii take κ = 1, which a wetting curve cannot check. --kappa changes it."
    for span, floor, symbol in (
        (result.alpha_ci, MIN_ALPHA, "α"),
        (result.kappa_ci, MIN_KAPPA, "κ"),
    ):
        if span and span[0] <= floor * 1.001 and span[1] - span[0] <= _WIDE:
            yield f"The interval for {symbol} ends at {floor:g} only because the search does."
    ends = problem.ends(problem.s_n(result._best.theta[None])[:, problem.fitted])
    if np.abs(np.ravel(ends) - [0, 1]).max() > _FAR_FROM_DATA:
        wet, dry = result.end_saturations
        yield (
            f"The fitted curve runs from {wet:.3g} to {dry:.3g}, well past the data, so much "
            "of the PSD is extrapolated. Points on both plateaus would settle it."
        )
