"""From measurements and flags to the best fit of each family."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from branchsim._errors import InputError, brief, warn
from branchsim._naming import worded
from branchsim.capillary.media import refuse_published
from branchsim.fitting import cautions
from branchsim.fitting.candidates import ranked
from branchsim.fitting.data import Scaled, rows_to_fit
from branchsim.fitting.families import FAMILIES, Family, given
from branchsim.fitting.model import LAWS, SNAP_OFF
from branchsim.fitting.result import Fit
from branchsim.fitting.search import Problem
from branchsim.fitting.shape_reading import read_shape, refuse_unless_positive
from branchsim.measurements.conditions import Conditions
from branchsim.measurements.from_table import read_measurements
from branchsim.measurements.measurements import Measurements
from branchsim.model.medium import EllLike
from branchsim.model.params import ParamsLike
from branchsim.psd.fluids import Fluid
from branchsim.psd.making import psd_and_fluid
from branchsim.reading.numbers import choice, items, share
from branchsim.reading.sources import Readable
from branchsim.tables import key


def fit(
    data: "Measurements | Readable",
    *,
    psd: Any = None,
    alpha: float | str | None = None,
    kappa: float | str | None = None,
    ell: EllLike | None = None,
    unknown: Mapping[str, Sequence[float]] | str | Sequence[str] | None = None,
    params: ParamsLike = None,
    law: str = "exact",
    rule: str = "inlet",
    hold_out: str | Sequence[int] | None = None,
    trapping: str = "auto",
    fluid: Fluid | str | None = None,
    tension: float | str | None = None,
    angle: float | str | None = None,
    psd_unit: str | None = None,
    psd_size: str | None = None,
    psd_columns: Any = None,
    psd_volume: str | None = None,
    psd_sample: str | int | None = None,
    **reading: Any,
) -> Fit:
    """Find the α, κ and PSD that best explain measurements, by least squares in the saturation.

    Args:
        data: A file's name, an open file, a DataFrame or ``Measurements``.
        psd: The families to try, by default all. Or a known distribution, as ``curve`` takes it.
        alpha: Fixes the accessivity.
        kappa: Fixes the contact-angle hysteresis.
        ell: The shape of an ℓ that depends on size: an expression in ``F`` or ``r``, a function of
            F or a table. α is then the mean of α(F), and sets the scale.
        unknown: The range of each parameter of ``ell`` to fit, as in ``{"m": (-4, 4)}``.
        params: The values of its other parameters.
        law: "exact" or "published".
        rule: "inlet", or "snap-off", which traps by the theory and adds no parameter.
        hold_out: Data rows, counted from 1, that stay in the history but are only predicted.
        trapping: "auto", "yes" or "no": whether to allow empirically, with three more parameters,
            for a loop that does not close.
        fluid: The fluid that ties pressures to radii, if not the file's.
        tension: Its interfacial tension, in N/m or with its unit.
        angle: Its contact angle in drainage, in degrees.
        psd_unit: The ``unit`` of ``psd.read``, for a known distribution in a table.
        psd_size: Its ``size``.
        psd_columns: Its ``columns``.
        psd_volume: Its ``volume``.
        psd_sample: Its ``sample``.
        **reading: Keywords of ``read_measurements``, such as ``pressure_unit`` and ``sample``.

    Examples:
        >>> result = fit("examples/synthetic-sand.csv", psd="lognormal")
        >>> round(result.alpha, 2), round(result.kappa, 2)
        (0.35, 0.79)
    """
    alpha = None if alpha is None else share(alpha, "--alpha", "0.5", closed=True)
    kappa = None if kappa is None else share(kappa, "--kappa", "0.7", closed=True)
    law = choice(law, "--law", LAWS)
    trapping = choice(trapping, "--trapping", ("auto", "yes", "no"))
    rule = _rule(rule, law, trapping)
    data = _measurements(data, fluid, reading)
    scaled = Scaled(data, rows_to_fit(data, hold_out))
    conditions = data._conditions(fluid, tension, angle)
    table = {
        "unit": psd_unit,
        "size": psd_size,
        "columns": psd_columns,
        "volume": psd_volume,
        "sample": psd_sample,
    }
    families = _families(psd, scaled, conditions, table)
    shape = read_shape(ell, params, unknown, scaled.x, _typical_radius(scaled, conditions))
    if shape:
        refuse_published([law])
    elif ell is not None:
        raise InputError(
            f"--ell '{brief(ell)}' does not depend on size, and a fit takes only its shape.\n"
            "Write it in F or r, or leave it out. To fix the scale of ℓ, give --alpha."
        )

    # One curve fits every α equally well, unless its PSD is known; and κ only shifts it.
    known = not families[0].bounds
    base = Problem(
        families[0], scaled.x, scaled.y, scaled.fitted, scaled.dry, scaled.quartiles,
        scaled.limits, SNAP_OFF if rule == SNAP_OFF else law, shape=shape,
        alpha=alpha or (None if scaled.has_loop or known else 1.0),
        kappa=kappa or (None if scaled.has_loop or (known and False in scaled.telling) else 1.0),
    )  # fmt: skip
    base.history.refuse_if_too_long(
        law, "Use the exact law, or name the branches in a column so that each is sorted."
    )
    candidates = ranked(base, families, scaled, "no" if rule == SNAP_OFF else trapping)
    if shape:
        best = candidates[0].solution
        lengths = best.problem.ell_in_strips(best.theta[None])[1]
        refuse_unless_positive(shape, lengths, best.ell_values, "in a tail of the fitted PSD")
    settings = {
        "psd": None if psd is None or known else ",".join(family.name for family in families),
        "alpha": alpha,
        "kappa": kappa,
        "law": law,
        "rule": rule,
        "trapping": trapping,
    }
    result = Fit(data, conditions, scaled, candidates, settings)
    result = cautions.judged(result, [f for f in families if f.name not in result._names])
    for message in result.warnings:
        warn(message)
    return replace(result, warnings=tuple(map(worded, result.warnings)))


def _rule(rule: str, law: str, trapping: str) -> str:
    if str(rule).strip().lower() == "interface":
        raise InputError(
            "--rule interface has no known law in α alone after a reversal, so there is nothing to "
            "fit.\nUse inlet or snap-off."
        )
    rule = choice(rule, "--rule", ("inlet", SNAP_OFF))
    if rule == SNAP_OFF and law == "published":
        raise InputError(
            "--law published traps nothing, so it has no form for --rule snap-off.\n"
            "Leave out one of them."
        )
    if rule == SNAP_OFF and trapping == "yes":
        raise InputError(
            "--trapping yes and --rule snap-off would each account for what stays trapped.\n"
            "Leave out one of them."
        )
    return rule


def _measurements(data: Any, fluid: Fluid | str | None, reading: dict[str, Any]) -> Measurements:
    if data is None or (isinstance(data, str) and not data):
        raise InputError(
            "no file was given, so there is nothing to fit.\n"
            "Name a table of pressures and saturations."
        )
    if not isinstance(data, Measurements):
        return read_measurements(data, fluid=fluid, **reading)
    if reading:
        raise InputError(
            f"{next(iter(reading))} says how to read a file, but the measurements are read already."
            "\nGive it to read_measurements or Measurements instead."
        )
    return data


def _typical_radius(scaled: Scaled, conditions: Conditions) -> float | str:
    """The radius of the pores that fill at x = 0, or else why the pressures give no radii."""
    pascals = scaled.data._pascals(conditions.fluid)
    if pascals is None or conditions.lacking:
        return conditions.lacking or "their unit is unknown. Add --pressure-unit"
    return conditions.fluid.washburn / (pascals * scaled.typical)


def _families(
    psd: Any, scaled: Scaled, conditions: Conditions, table: dict[str, Any]
) -> list[Family]:
    fluid = conditions.fluid
    named = isinstance(psd, list | tuple) or (
        isinstance(psd, str) and not (re.search(r"[:./\\]", psd) or os.path.isfile(psd))
    )
    sizes = psd_and_fluid(None if named else psd, fluid=fluid, **table)[0]
    if sizes is not None:
        if isinstance(radius := _typical_radius(scaled, conditions), str):
            raise InputError(
                f"--psd {brief(sizes)} has a scale, but the pressures give no radii.\n"
                f"That is because {radius}, or name only a family, as in --psd lognormal."
            )
        return [given(sizes, fluid, fluid.washburn / radius)]
    by_key = {key(name): name for name in FAMILIES}
    if isinstance(psd, str):
        psd = re.sub(r"(?i)(van|brooks|log) +", r"\1-", psd)
    words = list(FAMILIES) if psd is None else items(psd, "--psd") or [""]
    names = [choice(by_key.get(key(str(word)), word), "--psd", tuple(FAMILIES)) for word in words]
    return [FAMILIES[name] for name in dict.fromkeys(names)]
