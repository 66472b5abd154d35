"""Humidity and relative pressure as capillary pressure, by Kelvin's equation."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.measurements.conditions import only, shown, unreadable
from branchsim.measurements.drive import RELATIVE, Drive
from branchsim.psd.fluids import VAPOURS
from branchsim.reading.units import temperature_of, unit_factor, unit_kinds
from branchsim.tables import key
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import Meaning, of_kind

_FLAGGED = {
    "humidity": r"rh|humidity|relativehumidity|aw",
    "relative pressure": r"pp[0o]|relative|relativepressure",
}
SPOKEN_OF = re.compile(r"humid|feucht|\brh\b|relative? ?press|p ?/ ?p[0o]|isotherm", re.IGNORECASE)
_OVERSHOOT = 1.02  # a sensor at saturation may read a little above it
_TENSION_HOLDS = 0.04
"""A preset's tension serves within this share of its temperature."""


def relative_kind(drive: Meaning, amount: Meaning, unit: Any) -> str | None:
    """humidity, relative pressure or vapour pressure, if the column or its flag says so."""
    for kind, pattern in _FLAGGED.items():
        if re.fullmatch(pattern, key(str(unit))):
            return kind
    if drive.kind in RELATIVE:
        return drive.kind if unit is None or "%" in str(unit) else None
    vapour = drive.kind == "pressure" and drive.rank > 0
    return (
        "vapour pressure"
        if vapour and (drive.says(words.VAPOUR) or amount.says(words.SORBED))
        else None
    )


def relative(
    drive: Drive, found: Sequence[Meaning], kind: str, x: FloatArray, rows: Any, unit: Any
) -> FloatArray:
    """The column as a share of the pressure of saturation. ``rows`` says where each x stands."""
    column, path = drive.meaning.column, drive.table.path
    if kind == "vapour pressure":
        saturated = of_kind(found, "saturated vapour")
        if not saturated:
            raise InputError(
                f"{path}: {column.label} seems to be the pressure of a vapour, which is no "
                "capillary pressure.\nDivide it by the pressure of saturation, and head it p/p0."
            )
        p_0 = saturated[0].column
        units = [c.unit or "" for c in (column, p_0)]
        sizes = [unit_factor(u, "pressure", "") for u in units if "pressure" in unit_kinds(u)]
        drive.notes.append(f"Divided {column.label} by {p_0.label} for the relative pressure.")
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
        x = x / 100 if percent or x.max() > 2 else x
    if column.logarithmic or x.min() < -0.01 or x.max() > _OVERSHOOT:
        worst = x.max() if x.max() > _OVERSHOOT else x.min()
        raise InputError(
            f"{path}: {column.label} gives a relative pressure of {worst:.4g}, but one runs from 0 "
            "to 1.\nCorrect it, or give its unit with --pressure-unit if it is a pressure."
        )
    return x


def vapour_of(drive: Drive, kind: str, fluid: str | None) -> str | None:
    """The vapour, or None for one that has no preset."""
    fluid = fluid or ("water" if kind == "humidity" else None)
    if fluid in VAPOURS or fluid == "another vapour":
        return fluid if fluid in VAPOURS else None
    cause = "mercury is not sorbed" if fluid else "does not say of which vapour"
    raise InputError(
        f"{drive.table.path} has a {kind} in {drive.meaning.column.label}, but {cause}.\n"
        "Add --fluid nitrogen or --fluid water. α and κ are the same for either."
    )


def by_kelvin(drive: Drive, x: FloatArray, vapour: str | None, temperature: Any) -> FloatArray:
    """p_c in MPa, or in no known unit for an unknown vapour."""
    drive.remarks.append(
        "Kelvin's equation leaves out the adsorbed film, so radii of a few nanometres come out too "
        "small."
        if vapour
        else "The vapour is neither water nor nitrogen, so no pore radius is given. α, κ and the "
        "RMSE do not depend on it. Kelvin's equation leaves out the adsorbed film."
    )
    factor = 1.0
    if vapour:
        kelvins, origin = _temperature(drive, vapour, temperature)
        factor = VAPOURS[vapour].kelvin(kelvins) / 1e6
        celsius = f" ({kelvins - 273.15:.4g} °C)" if vapour == "water" else ""
        drive.notes.append(
            f"Kelvin's equation gives the pressures, for {vapour} at {kelvins:.5g} K{celsius}, "
            f"{origin}: p_c = −{factor:.1f} MPa × ln(p/p0)."
        )
        if abs(kelvins / VAPOURS[vapour].usual - 1) > _TENSION_HOLDS:
            drive.remarks.append(
                f"The preset tension of {vapour} is not that at {kelvins:.5g} K. For exact radii, "
                "give the right one with --tension."
            )
    return -factor * np.log(np.minimum(x, 1)) + 0.0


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
            drive.remarks.append(
                f"The file gives the temperature {shown('temperature', stated[0])}, but "
                f"--temperature wins, with {kelvins:g} K."
            )
        return kelvins, "as given"
    drive.remarks += unreadable(drive.said, "temperature")
    if possible:
        taken = only("temperature", possible, str(drive.table.path))
        return taken.value, f"from {taken.where}"
    if stated:
        drive.remarks.append(
            f"The file gives the temperature {shown('temperature', stated[0])}, at which {name} is "
            "no liquid, so it was not used. Give that of the test with --temperature."
        )
    return vapour.usual, "by default (--temperature changes it)"
