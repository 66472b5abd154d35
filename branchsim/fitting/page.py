"""The page of ``fit``."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from branchsim._naming import worded
from branchsim.fitting import plots
from branchsim.fitting.candidates import AS_GOOD
from branchsim.fitting.noise import criterion
from branchsim.fitting.result import Fit
from branchsim.model.params import params_texts
from branchsim.pages import Page, Table
from branchsim.pages.digits import formatted, interval, rounded
from branchsim.pages.files import csv_text
from branchsim.pages.setups import ell_study, shape_words
from branchsim.psd.making import study_of
from branchsim.reading.units import shown
from branchsim.tables import listed

_INPUT_FILE, _PSD_FILE = "fit-input.csv", "fit-psd.csv"
_SHARES = (0.9, 0.75, 0.5, 0.25, 0.1)


def page(result: Fit) -> Page:
    study, attachments = _study(result)
    return Page(
        title=f"Fit of {result.data._source.name}",
        headline=_headline(result),
        setup=list(_setup(result)),
        notes=list(_notes(result)),
        tables=[*_warnings(result), _families(result), *_rivals(result), *_sizes(result)],
        plots=lambda: plots.plots(result),
        main=lambda: plots.main(result),
        curves=lambda: _curves(result),
        study=study,
        attachments=attachments,
        extras=_psd_file(result),
        optional=(_PSD_FILE, "psd.png", "psd.pdf", "region.png", "region.pdf"),
    )


def _estimate(symbol: str, value: float | None, span: tuple[float, float] | None) -> str:
    if span is None:
        return f"{symbol} is not determined" if value is None else f"{symbol} = {value:g} (fixed)"
    if value is None:
        return f"{symbol} is not determined ({interval(*span)})"
    return f"{symbol} = {rounded(value, (span[1] - span[0]) / 2)} (95%: {interval(*span)})"


def _span(unknown: dict[str, Any]) -> tuple[float, float] | None:
    return None if unknown["low"] is None else (unknown["low"], unknown["high"])


def _error(fitted: float | None, held_out: float | None) -> str:
    return _short(fitted) + (
        "" if held_out is None else f" ({_short(held_out)} on the rows left out)"
    )


def _short(value: float | None) -> str:
    return formatted(value, ".3g")


def _headline(result: Fit) -> str:
    alpha = _estimate("α", result.alpha, result.alpha_ci)
    kappa = _estimate("κ", result.kappa, result.kappa_ci)
    unknowns = (_estimate(name, u["value"], _span(u)) for name, u in result.unknowns.items())
    estimates = "; ".join([alpha, kappa, *unknowns])
    text = f"{estimates}. The RMSE is {_error(result.rmse, result.rmse_held_out)}."
    if result._failed:
        text = f"The fit has failed. {text}"
    elif result.trapped is not None and result._scaled.has_loop:
        cause = "Snap-off" if result.rule == "snap-off" else "This allows for trapping, which"
        text += f" {cause} leaves {result.trapped:.0%} behind."
    if count := len(result.warnings):
        text += f" See the {count} warnings." if count > 1 else " See the warning."
    return text


def _setup(result: Fit) -> Iterator[str]:
    data = result.data
    names = data._branch_names
    branch, drying = data.branch, data.drying
    count = int(branch[-1]) + 1
    parts = [
        f"{names[int(drying[branch == i][0])]} ({listed('row', np.unique(data.row[branch == i]))})"
        for i in range(min(count, 8))
    ]
    more = f", and {count - 8} more branches" if count > 8 else ""
    what = "pore sizes" if data.size and count == 1 else ", ".join(parts) + more
    yield f"{result.rows} data rows: {what}."
    yield from result.notes
    if result.held_out.any():
        yield f"Left out of the fit: {listed('row', np.unique(data.row[result.held_out]))}."
    assumed = worded(", by default; --fluid changes it") if result._conditions.assumed else ""
    radii = "Core radii" if result.radius_kind == "core" else "Radii"
    fluid = f" {radii} are for {result.fluid}{assumed}." if result.psd and not data.size else ""
    yield f"The {result.law} law{', with snap-off' * (result.rule == 'snap-off')}.{fluid}"
    if result.ell:
        yield shape_words(result.ell, result.params)


def _notes(result: Fit) -> Iterator[str]:
    for reason in dict.fromkeys(filter(None, result._reasons.values())):
        yield worded(reason.partition(". ")[0].rstrip(".") + ".")
    if result._failed:
        return
    wet, dry = result.end_saturations
    # The PSD belongs to one α, even where others fit about as well.
    open_ended = result.alpha is None and result.alpha_ci
    at = f", for α = {result.families[0]['alpha']:.3g}" if open_ended else ""
    psd = str(result.psd or f"{result.family}, with no radii")
    if result.radius_kind == "core":
        psd, at = psd.replace("radi", "core radi"), f" of core radii{at}"
    yield f"Best PSD{at}: {psd}. The curve runs from {wet:.3g} to {dry:.3g}."
    if result.constant_ell:
        yield _against_constant_ell(result, result.constant_ell)
    if result.alpha_ci and result._scaled.has_loop:
        bundle = _error(result.rmse_alpha_one, result.rmse_alpha_one_held_out)
        yield f"With α = 1, the capillary bundle, the best RMSE is {bundle}."
    if (rmse := result.families[0]["rmse_held_out_other_law"]) is not None:
        law = result._other_law
        yield f"With the same parameters, the {law} law gives {rmse:.3g} on the rows left out."


def _against_constant_ell(result: Fit, other: dict[str, Any]) -> str:
    # As between families, a lead counts only if it survives the streaks in the residuals.
    streaks = result._noise.leniency
    lenient = criterion(result._constant, streaks) - criterion(result._best, streaks)
    if min(other["delta_bic"], lenient) > AS_GOOD:
        verdict = "favour the ℓ that depends on size"
    elif max(other["delta_bic"], lenient) < -AS_GOOD:
        verdict = "favour the constant ℓ"
    else:
        verdict = "do not tell the two apart"
    return (
        f"With a constant ℓ, the best RMSE is {_error(other['rmse'], other['rmse_held_out'])}, "
        f"for {other['family']} with α = {other['alpha']:.3g} and κ = {other['kappa']:.3g}. "
        f"The fitted rows {verdict} (ΔBIC {other['delta_bic']:.1f})."
    )


def _warnings(result: Fit) -> Iterator[Table]:
    if result.warnings:
        heading = "What was assumed, and what the data cannot tell"
        yield Table("Warnings", [heading], [[text] for text in result.warnings], in_terminal=False)


def _families(result: Fit) -> Table:
    def cell(value: float, span: tuple[float, float] | None) -> str:
        return f"{value:#.3g}" + (f" ({span[0]:#.3g} to {span[1]:#.3g})" if span else "")

    rows = []
    for family in result.families:
        row = {"PSD": family["family"]}
        if result.alpha_ci:
            row["α"] = cell(family["alpha"], family["alpha_ci"])
        if result.kappa_ci:
            row["κ"] = cell(family["kappa"], family["kappa_ci"])
        if not result._any_ell_fits:
            row |= {name: cell(u["value"], _span(u)) for name, u in family["unknowns"].items()}
        row["RMSE"] = _short(family["rmse"])
        if result.held_out.any():
            row["left out"] = _short(family["rmse_held_out"])
        if len(result.families) > 1:
            row["ΔBIC"] = f"{family['delta_bic']:.1f}"
        rows.append(list(row.values()))
    title = "Each family's best fit"
    if len(rows) > 1 and (result.alpha_ci or result.kappa_ci):
        title += ", with a 95% interval if it fits about as well as any"
    return Table(title, list(row), rows)


def _rivals(result: Fit) -> Iterator[Table]:
    if not (result.alpha_ci and result.kappa_ci):
        return
    title = "With α = 1: κ alone"
    keys = {"κ": "kappa_alpha_one", "RMSE": "rmse_alpha_one"}
    if result.held_out.any():
        title = "RMSE on the rows left out"
        keys = {
            f"{result.law} law": "rmse_held_out",
            f"{result._other_law} law": "rmse_held_out_other_law",
            "α = 1": "rmse_alpha_one_held_out",
            "its κ": "kappa_alpha_one",
            "its fitted RMSE": "rmse_alpha_one",
        }
        if result.rule == "snap-off" or result.ell:  # which the published law does not have
            del keys["published law"]
    rows = [[f["family"], *(_short(f[key]) for key in keys.values())] for f in result.families]
    yield Table(title, ["PSD", *keys], rows, in_terminal=bool(result.held_out.any()))


def _sizes(result: Fit) -> Iterator[Table]:
    if result.alpha is None or result.alpha == 1 or result._failed:
        return
    conventional, corrected = result._sizes.at(np.array(_SHARES))
    rows = [
        [f"{share:.0%}", *(_size_text(result, size) for size in sizes)]
        for share, *sizes in zip(_SHARES, conventional, corrected, strict=True)
    ]
    if result.radius_kind:
        what = f"{result.radius_kind.capitalize()} radius below"
    elif result.data.size:
        what = f"Pore {result.data.size} (unit unknown) below"
    else:
        what = f"Filling pressure ({result.data.pressure_unit or 'unit unknown'}) above"
    yield Table(
        f"{what} which each share of the volume lies",
        ["F", "conventional (α = 1)", f"corrected (α = {result.alpha:.3g})"],
        rows,
        in_terminal=not result._scaled.has_loop,
    )


def _size_text(result: Fit, size: float) -> str:
    return shown(size, "length") if result.psd and not math.isnan(size) else rounded(size)


def _curves(result: Fit) -> dict[str, Any]:
    data = result.data
    return {
        "row": data.row,
        "branch": data.branch,
        "p_c": result.p_c,
        f"{data.size or 'pressure'}_as_given": data.pressure,
        "saturation": result.saturation,
        "fitted": result.fitted,
        "residual": result.residuals,
        "held_out": result.held_out.astype(int),
    }


def _psd_file(result: Fit) -> dict[str, str]:
    if result._failed:
        return {}
    table = result.psd_table
    radius = "core radius (m)" if result.radius_kind == "core" else "radius (m)"
    columns = {"row": table["row"], radius: table["radius"]}
    columns |= {name: table[name] for name in ("conventional", "corrected")}
    return {_PSD_FILE: csv_text(columns)}


def _points(result: Fit) -> dict[str, Any]:
    """The measurements as a table that gives the same radii again, or again gives none."""
    data, setting = result.data, result.data._source.setting
    drive = {data.size or "pressure": data.pressure}
    if setting.vapour:
        drive = {"p/p0": np.exp(-data.pressure / setting.kelvin)}
    elif data.pressure_unit and not result._conditions.lacking:
        drive = {f"{data.size or 'pressure'} ({data.pressure_unit})": data.pressure}
    branch = np.where(data.drying, "drying", "wetting")
    return drive | {"saturation": data.saturation, "branch": branch}


def _study(result: Fit) -> tuple[dict[str, Any], dict[str, str]]:
    data = result.data
    study = {**data._source.flags, **result._settings}
    attachments = {}
    held = np.unique(data.row[result.held_out])
    if "file" in study:
        study["recorded_for"] = data._source.name
    else:  # no file to name, so save the points as measured
        attachments[_INPUT_FILE] = csv_text(_points(result))
        study |= {"file": _INPUT_FILE, "order": "measured", "start": data.start}
        setting = data._source.setting
        study |= {"temperature": setting.temperature, "molar_volume": setting.molar_volume}
        held = np.flatnonzero(result.held_out) + 1
    runs = np.split(held, np.flatnonzero(np.diff(held) > 1) + 1) if len(held) else []
    study["hold_out"] = ",".join(f"{run[0]}-{run[-1]}" for run in runs) or None
    study |= {"ell": None, "param": params_texts(result.params) or None, "unknown": None}
    if shape := result._shape:
        study["ell"], files = ell_study(shape.given)
        study["unknown"] = list(map(str, shape.unknowns)) or None
        attachments |= files
    if result._given_psd:
        flags, files = study_of(result._given_psd, result.fluid)
        study, attachments = study | flags, attachments | files
    return study | result._conditions.flags, attachments
