"""Humidity and relative pressure as capillary pressure, by Kelvin's equation."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.measurements.conditions import only, shown, unreadable
from branchsim.measurements.drive import Drive
from branchsim.psd.fluids import VAPOURS
from branchsim.reading.units import temperature_of, unit_factor, unit_kinds
from branchsim.tables import key
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import RELATIVE, Meaning, of_kind
from branchsim.tables.meaning.relations import correlation

_FLAGGED = {
    "humidity": r"rh|humidity|relativehumidity|aw",
    "relative pressure": r"pp[0o]|relative|relativepressure",
}
_SPOKEN_OF = re.compile(r"humid|feucht|\brh\b|relative? ?press|p ?/ ?p[0o]|isotherm", re.IGNORECASE)
_OVERSHOOT = 1.02  # a sensor at saturation may read a little above it
_PRESET_HOLDS = 0.04
"""A preset's tension and molar volume serve within this share of its temperature."""


def relative_kind(drive: Drive, found: Sequence[Meaning], amount: Meaning, unit: Any) -> str | None:
    """humidity, relative pressure or vapour pressure, if a flag, the column or the file says so."""
    meaning = drive.meaning
    is_open = unit is None and not meaning.column.unit and meaning.kind in ("pressure", "")
    given = [stated for stated, _ in drive.said.units] if is_open else [str(unit)]
    for kind, pattern in _FLAGGED.items():
        if any(re.fullmatch(pattern, key(text)) for text in given):
            return kind
    if meaning.kind in RELATIVE:
        return meaning.kind if unit is None or "%" in str(unit) else None
    if not is_vapour_pressure(meaning, amount):
        return None
    if of_kind(found, "saturated vapour"):
        return "vapour pressure"
    drive.log.doubt(
        f"{drive.table.path}: {meaning.column.label} seems to be the pressure of a vapour, which "
        "is no capillary pressure",
        "Divide it by the pressure of saturation, and head it p/p0.",
    )
    return None


def is_vapour_pressure(drive: Meaning, amount: Meaning) -> bool:
    is_plain_pressure = drive.kind == "pressure" and drive.rank > 0
    return is_plain_pressure and (drive.says(words.VAPOUR) or amount.says(words.SORBED))


def relative(
    drive: Drive, found: Sequence[Meaning], kind: str, x: FloatArray, rows: Any, unit: Any
) -> FloatArray:
    """The column as a share of the pressure of saturation. ``rows`` says where each x stands."""
    column, path = drive.meaning.column, drive.table.path
    if kind == "vapour pressure":
        p_0 = of_kind(found, "saturated vapour")[0].column
        units = [c.unit or "" for c in (column, p_0)]
        sizes = [unit_factor(u, "pressure", "") for u in units if "pressure" in unit_kinds(u)]
        drive.log.notes.append(f"Divided {column.label} by {p_0.label} for the relative pressure.")
        with np.errstate(all="ignore"):
            x = x / drive.table.numbers(p_0, "p0", gaps=True)[rows]
        x = np.where(np.isfinite(x), x, 0) * (sizes[0] / sizes[1] if len(sizes) == 2 else 1)
    else:
        stated = f"{column.title} {column.unit}" if unit is None else str(unit)
        percent = bool(re.search("%|percent|pct", stated.lower()))
        if percent and x.max() <= _OVERSHOOT and unit is None:
            raise InputError(
                f"{path}: {column.label} says %, but never passes {x.max():g}.\nAdd "
                "--pressure-unit p/p0 if it holds fractions, or --pressure-unit %RH if not."
            )
        x = x / 100 if percent or np.sort(x)[-1 - len(x) // 10] > 2 else x
    if column.logarithmic:
        drive.log.doubt(f"{path}: {column.label} seems to hold logarithms", "Give p/p0 itself.")
    if (wrong := (x < -0.01) | (x > _OVERSHOOT)).any():
        lines = drive.table.lines[rows[wrong]]
        remedy = (
            drive.table.leave_out(lines)
            if wrong.mean() < 0.2
            else "give its unit with --pressure-unit"
        )
        raise InputError(
            f"{path}, line {lines[0]}: {column.label} gives a relative pressure of "
            f"{x[wrong][0]:.4g}, but one runs from 0 to 1.\nCorrect it, or {remedy}."
        )
    return x


def vapour_of(drive: Drive, kind: str, name: str | None) -> str | None:
    """The vapour's preset, or None with a warning that there will be no radii."""
    if name in VAPOURS:
        return name
    stated = [temperature.value for temperature in drive.said.values.get("temperature", [])]
    possible = [
        f"--fluid {preset}"
        for preset, vapour in VAPOURS.items()
        if not stated or any(vapour.coldest <= kelvins <= vapour.critical for kelvins in stated)
    ]
    if name == "mercury" or (name is None and possible):
        cause = "mercury is not sorbed" if name else "does not say of which vapour"
        drive.log.doubt(
            f"{drive.table.path} has a {kind} in {drive.meaning.column.label}, but {cause}",
            f"Add {' or '.join([*possible, '--fluid other'])}. α and κ are the same for any "
            "vapour, but another gets no radii.",
        )
    drive.log.warnings.append(
        f"There are no constants for {brief(name or 'this vapour')}, so no pore radius is given. "
        "α, κ and the RMSE do not depend on them."
    )
    return None


def by_kelvin(drive: Drive, x: FloatArray, vapour: str | None, temperature: Any) -> FloatArray:
    """p_c in MPa, or in no known unit for an unknown vapour."""
    drive.log.warnings.append(
        "Kelvin's equation leaves out the adsorbed film"
        + (", so radii of a few nanometres come out too small." if vapour else ".")
    )
    factor = 1.0
    if vapour:
        kelvins, origin = _temperature(drive, vapour, temperature)
        factor = VAPOURS[vapour].kelvin(kelvins) / 1e6
        celsius = f" ({kelvins - 273.15:.4g} °C)" if vapour == "water" else ""
        drive.log.notes.append(
            f"Kelvin's equation gives the pressures, for {vapour} at {kelvins:.5g} K{celsius}, "
            f"{origin}: p_c = −{factor:.1f} MPa × ln(p/p0)."
        )
        if abs(kelvins / VAPOURS[vapour].usual - 1) > _PRESET_HOLDS:
            drive.log.warnings.append(
                f"The tension and the molar volume of {vapour} are those at "
                f"{VAPOURS[vapour].usual:g} K, not at {kelvins:.5g} K, so the radii are only "
                "approximate. --tension corrects the first. α and κ depend on neither."
            )
    return -factor * np.log(np.minimum(x, 1)) + 0.0


def refuse_if_hidden(
    drive: Drive, amount: Meaning, p: FloatArray, s: FloatArray, unit: str | None
) -> None:
    """A humidity under a name that is not known would be fitted backwards, and wrongly."""
    column = drive.meaning.column
    rises = correlation(abs(p) if p.max() <= 0 and unit != "pF" else p, s, ranked=True) > 0
    is_held = amount.says("content|gehalt|moisture|theta|θ|teneur|含水|^sw$|adsorb|uptake")
    lost_its_name = not column.title and any(
        remark.row == 0 and _SPOKEN_OF.search(remark.text) for remark in drive.table.remarks
    )
    may_be_shares = unit is None and p.min() >= 0 and p.max() <= 100
    if may_be_shares and ((is_held and rises) or lost_its_name or column.unit == "%"):
        raise InputError(
            f"{drive.table.path}: {column.label} may be a humidity or a relative pressure.\n"
            "Add --pressure-unit %RH or --pressure-unit p/p0 if it is, or else its own unit."
        )
    if is_held and rises and amount.form != "incremental" and "mercury" not in amount.fluids:
        drive.log.warnings.append(
            f"{amount.column.opening_label} rises with the pressure, so it was "
            "taken to count the nonwetting phase, although its name suggests otherwise."
        )


def without_temperature(drive: Drive, given: Any) -> None:
    """Say that a temperature was of no use, since nothing is sorbed."""
    if given is not None:
        drive.log.warnings.append(
            "--temperature was not used: it serves only a humidity or a relative pressure."
        )
    elif stated := drive.said.values.get("temperature"):
        drive.log.notes.append(
            f"The temperature of {stated[0].value:.5g} K ({stated[0].where}) is not needed: "
            "only a humidity or a relative pressure depends on it."
        )


def _temperature(drive: Drive, name: str, given: Any) -> tuple[float, str]:
    vapour, stated = VAPOURS[name], drive.said.values.get("temperature", [])
    possible = [s for s in stated if vapour.coldest <= s.value <= vapour.critical]
    if given is not None:
        kelvins = temperature_of(given, "--temperature")
        if not vapour.coldest <= kelvins <= vapour.critical:
            raise InputError(
                f"--temperature {brief(given)} is {kelvins:g} K, at which {name} is no liquid.\n"
                f"Give one from {vapour.coldest:g}K to {vapour.critical:g}K, with its unit, as in "
                "25C or 77K."
            )
        if stated and not any(math.isclose(s.value, kelvins, abs_tol=0.2) for s in stated):
            drive.log.warnings.append(
                f"The file gives the temperature {shown('temperature', stated[0])}, but "
                f"--temperature wins, with {kelvins:g} K."
            )
        return kelvins, "as given"
    drive.log.warnings += unreadable(drive.said, "temperature")
    if possible:
        taken = only("temperature", possible, str(drive.table.path), drive.log)
        return taken.value, f"from {taken.where}"
    if stated:
        drive.log.warnings.append(
            f"The file gives the temperature {shown('temperature', stated[0])}, at which {name} is "
            "no liquid, so it was not used. Give that of the test with --temperature."
        )
    return vapour.usual, "by default (--temperature changes it)"
