"""A history of capillary pressure: its turning points, and the steps between them."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray, IntArray
from branchsim.capillary.media import tails
from branchsim.model.functions import names_a_function
from branchsim.model.medium import Medium
from branchsim.model.rules import RULES, OwnRule
from branchsim.psd.fluids import Fluid
from branchsim.psd.making import PSD
from branchsim.reading.numbers import choice, items, number, whole
from branchsim.reading.units import positive, quantities, quantity, unit_kinds, unit_of

STARTS = ("wetting", "nonwetting")
MAX_TURNS = 2_000
MAX_STEPS = 100_000
_UNSEEN = 1e-3  # a change of saturation too small to show in a plot
_ATOM = 1e-10  # metres


def solved_rule(name: Any) -> str:
    """The name of a rule whose law is known along any history."""
    solved = [rule.name for rule in RULES.values() if rule.solved]
    if callable(name) or names_a_function(name) or isinstance(name, OwnRule):
        raise InputError(
            "--rule is a function of your own, and branchsim has no law for it, so only a "
            f"simulation can follow it.\nChoose from {', '.join(solved)}; or use 'simulate', "
            "which gives pressures too with --psd."
        )
    if (rule := str(name).strip().lower()) in RULES and rule not in solved:
        raise InputError(
            f"--rule {rule} has no known law after a second reversal, so only a simulation can "
            f"follow it.\nChoose from {', '.join(solved)}."
        )
    return choice(name, "--rule", tuple(solved))


def effective_pressure(p_c: FloatArray, kappa: float, start: str) -> FloatArray:
    """The pressure that sets F_c. It stands still until p_c has crossed the gap that κ opens."""
    effective = np.empty(len(p_c))
    held = 0.0 if start == "wetting" else math.inf
    for step, p in enumerate(p_c.tolist()):
        effective[step] = held = min(max(held, p), p / kappa)
    return effective


def active_range(
    psd: PSD, fluid: Fluid, alpha: float, medium: Medium | None
) -> tuple[float, float]:
    """The effective pressures outside which the saturation hardly changes.

    ``medium`` is that with this α, if its ℓ depends on size.
    """
    # The last pores to give way hold back 1/α times their own volume.
    small, large = tails(medium, _UNSEEN) if medium else (_UNSEEN * alpha, 1 - _UNSEEN * alpha)
    low, onset, high = fluid.pressure(psd.radius([large, 0.95, small])).tolist()
    # A heavy tail would stretch the axis over pores smaller than atoms.
    ceiling = max(float(fluid.pressure(_ATOM)), 100 * onset)
    return max(low, onset / 1e4), min(high, ceiling)


def turning_points(
    pressures: Any, radii: Any, turns: Any, psd: PSD, fluid: Fluid, kappas: list[float], start: str
) -> list[float] | None:
    """The pressures at which the history turns, or None if no flag gives them."""
    ways = {"--pressures": pressures, "--radii": radii, "--turns": turns}
    given = [flag for flag, value in ways.items() if value is not None]
    if not given:
        return None
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each set the history. Give only one of them.")
    if pressures is not None:
        points = _listed_pressures(pressures)
    elif len(kappas) > 1:
        raise InputError(
            f"{given[0]} needs other pressures for each κ, but the curves share one history.\n"
            "Give one --kappa, or give --pressures."
        )
    else:
        r_c = _radii_at(turns, psd) if radii is None else _listed_radii(radii)
        points = _pressures_reaching(r_c, fluid, kappas[0], start)
    if not math.isfinite(max(points)):
        raise InputError(f"{given[0]} asks for an infinite pressure. Give larger values.")
    return [0.0, *points] if len(points) == 1 and start == "wetting" else points


def _listed_pressures(value: Any) -> list[float]:
    entries = _few(quantities(value, "--pressures"), "--pressures")
    for entry in entries:
        if unit_kinds(unit_of(entry) or "") == ("length",):
            raise InputError(
                f"--pressures has {brief(entry)}, which is a length.\n"
                "Give pressures, or give the history as pore radii with --radii."
            )
    pressures = [quantity(entry, "pressure", "--pressures") for entry in entries]
    for entry, p in zip(entries, pressures, strict=True):
        if p < 0:
            raise InputError(
                f"--pressures has {brief(entry)}, but a capillary pressure is never negative.\n"
                "Give its magnitude: the suction, or the pressure of the mercury."
            )
    return pressures


def _listed_radii(value: Any) -> FloatArray:
    entries = _few(quantities(value, "--radii"), "--radii")
    return np.array(
        [math.inf if str(r).lower() == "inf" else positive(r, "length", "--radii") for r in entries]
    )


def _radii_at(turns: Any, psd: PSD) -> FloatArray:
    f_c = np.array([number(turn, "--turns") for turn in _few(items(turns, "--turns"), "--turns")])
    radii = np.where(f_c == 1, math.inf, psd.radius(f_c))
    if not (radii > 0).all():
        raise InputError(
            f"--turns has F_c = {f_c[~(radii > 0)][0]:g}, which no finite pressure reaches.\n"
            "Keep every turning point above 0 and at most 1, as in 1,0.001,1."
        )
    return radii


def _pressures_reaching(radii: FloatArray, fluid: Fluid, kappa: float, start: str) -> list[float]:
    """The pressures that take r_c to each radius in turn."""
    pressures = []
    last = 0.0 if start == "wetting" else math.inf
    factor = 1.0  # it is κ while the pressure falls
    for p in fluid.pressure(radii).tolist():
        if p != last:
            factor = 1.0 if p > last else kappa
        pressures.append(factor * p)
        last = p
    return pressures


def stepped(turns: list[float], steps: Any, lowest: float) -> tuple[FloatArray, IntArray, int]:
    """Every pressure, the turning points' places among them, and the steps in a leg.

    Steps are equal in ln p_c. A leg that ends at zero takes its last one from ``lowest``.
    """
    legs = max(1, sum(start != end for start, end in pairwise(turns)))
    count = min(100, MAX_STEPS // legs) if steps is None else whole(steps, "--steps")
    if count * legs > MAX_STEPS:
        raise InputError(
            f"--steps {brief(steps)} takes this history past the limit of {MAX_STEPS:,} steps in "
            "all.\nLower --steps: the state at a turning point does not depend on it."
        )
    parts = [np.array(turns[:1])]
    for start, end in pairwise(turns):
        low, high = sorted((start, end))
        if low == high:
            parts.append(np.empty(0))
            continue
        if low > 0:
            leg = np.clip(np.geomspace(low, high, count + 1), low, high)
        else:
            first_above_zero = min(lowest, high / 10) or high
            leg = np.append(0.0, np.geomspace(first_above_zero, high, count))
        leg[-1] = high
        parts.append(leg[1:] if start < end else leg[-2::-1])
    index = np.cumsum([len(part) for part in parts], dtype=np.int64) - 1
    return np.concatenate(parts), index, count


def _few(entries: list[Any], name: str) -> list[Any]:
    if not 0 < len(entries) <= MAX_TURNS:
        raise InputError(
            f"{name} has {len(entries):,} points, but takes from 1 to {MAX_TURNS:,}.\n"
            "Give only the turning points. branchsim.Cells follows a history of any length."
        )
    return entries
