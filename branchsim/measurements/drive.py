"""The column that drives a test, turned into a capillary pressure or a pore size."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray, IntArray
from branchsim.measurements.conditions import doubt_of, overridden, stated_value
from branchsim.measurements.log import Log
from branchsim.psd.fluids import GAS_CONSTANT, VAPOURS, liquid_at
from branchsim.reading.numbers import number
from branchsim.reading.units import is_gauge, temperature_of, unit_factor, unit_kinds, unit_symbol
from branchsim.tables import Column, Table, key
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import CAPILLARY, RELATIVE, Meaning
from branchsim.tables.meaning.curves import Pair
from branchsim.tables.meaning.statements import Statements

_ATMOSPHERE = 101325.0
_OVERSHOOT = 1.02  # a sensor at saturation may read a little above it
_SCALED = re.compile(r"(?<![a-z])[x×*/÷] ?10|10 ?(?:\^|\*\*)|10+ ?[x×]|(?<![a-z\d])1e-?\d")
_RELATIVE_UNITS = {
    "humidity": r"rh|humidity|relativehumidity|aw",
    "relative pressure": r"pp[0o]|relative|relativepressure",
}
_FRACTION = {"humidity": "aw", "relative pressure": "p/p0"}
_PERCENTAGE = {"humidity": "%RH", "relative pressure": "%p/p0"}


def is_vapour_pressure(pair: Pair) -> bool:
    """Whether the pressure is that of a gas above the sample, and so no capillary pressure."""
    is_plain_pressure = pair.drive.kind == "pressure" and pair.drive.rank != CAPILLARY
    return is_plain_pressure and (pair.drive.says(words.VAPOUR) or pair.amount.says(words.SORBED))


@dataclass
class Drive:
    """What a column's header, the file's remarks and ``--pressure-unit`` make of it."""

    table: Table
    meaning: Meaning
    said: Statements
    flag: str | None
    log: Log

    @property
    def _name(self) -> str:
        return f"{self.table.path}: {self.meaning.column.label}"

    @property
    def relative_kind(self) -> str | None:
        """humidity or relative pressure, if the flag, the header or a remark says so."""
        is_open = not self.meaning.column.unit and self.meaning.kind in ("pressure", "")
        stated = [unit for unit, _ in self.said.units if is_open]
        for kind, pattern in _RELATIVE_UNITS.items():
            if any(
                re.fullmatch(pattern, key(unit)) for unit in ([self.flag] if self.flag else stated)
            ):
                return kind
        is_overruled = self.flag not in (None, "%")
        return self.meaning.kind if self.meaning.kind in RELATIVE and not is_overruled else None

    def as_fractions(self, x: FloatArray, kind: str) -> tuple[FloatArray, str]:
        """A humidity or a relative pressure from 0 to 1, and the flag that names its scale."""
        column = self.meaning.column
        stated = self.flag or f"{column.title} {column.unit}"
        is_percent = bool(re.search("%|percent|pct", stated.lower()))
        if kind == "humidity" and not is_percent and key(stated) != "aw":
            is_percent = bool(np.median(x) > 2)  # with no unit, only one scale is possible
        if is_percent and x.max() <= _OVERSHOOT and not self.flag:
            raise InputError(
                f"{self._name} says %, but never passes {x.max():g}.\nAdd --pressure-unit "
                f"{_FRACTION[kind]} if it holds fractions, or --pressure-unit {_PERCENTAGE[kind]} "
                "if not."
            )
        return (x / 100, _PERCENTAGE[kind]) if is_percent else (x, _FRACTION[kind])

    def over_saturation(self, p: FloatArray, p_0: Column, rows: IntArray) -> FloatArray:
        """A vapour's pressure as a share of that at saturation. ``rows`` has each point's row."""
        column = self.meaning.column
        units = [c.unit or "" for c in (column, p_0)]
        sizes = [unit_factor(u, "pressure", "") for u in units if "pressure" in unit_kinds(u)]
        self.log.notes.append(f"Divided {column.label} by {p_0.label} for the relative pressure.")
        saturated = self.table.numbers(p_0, "p0")[rows]
        x = np.divide(p, saturated, out=np.zeros(len(p)), where=saturated != 0)
        return np.asarray(x * (sizes[0] / sizes[1] if len(sizes) == 2 else 1))

    def check_fractions(self, x: FloatArray, lines: IntArray) -> None:
        self._object_to_logarithms()
        if (wrong := (x < -0.01) | (x > _OVERSHOOT)).any():
            lines = lines[wrong]
            remedy = self.table.leave_out(lines)
            if wrong.mean() > 0.2:
                remedy = "add --pressure-unit %p/p0 if it is a percentage"
            raise InputError(
                f"{self._name} gives a relative pressure of {x[wrong][0]:.4g} on line {lines[0]}, "
                f"but one runs from 0 to 1.\nCorrect it, or {remedy}."
            )

    def _object_to_logarithms(self) -> None:
        if self.meaning.column.logarithmic:
            self.log.object(
                f"{self._name} seems to hold logarithms",
                "Give the values themselves, or add --pressure-unit pF if they are the log10 of a "
                "head in cm.",
            )

    def size(self) -> str | None:
        """radius or diameter, if the header says that the column holds one."""
        is_overruled = self.flag and "length" not in unit_kinds(self.flag)
        if self.meaning.size == "size" and not is_overruled:
            raise InputError(
                f"{self._name} does not say whether it holds radii or diameters.\n"
                "Add --size radius or --size diameter."
            )
        return None if is_overruled else self.meaning.size

    def unit(self, size: str | None) -> str | None:
        """The symbol of the unit of pressures or sizes, or None if it is unknown."""
        column, kind = self.meaning.column, "length" if size else "pressure"

        def symbol(unit: str) -> str:
            return "pF" if key(unit) == "pf" else unit_symbol(unit, kind, "--pressure-unit")

        own = self._own_unit(kind)
        known = symbol(own) if kind in unit_kinds(own) or key(own) == "pf" else None
        unit = symbol(self.flag) if self.flag else known
        if known not in (None, unit):
            self.log.warnings.append(
                f"The file says {own}, but --pressure-unit {self.flag} was used instead."
            )
        if unit is None and own == "%":
            raise InputError(
                f"{self._name} may be a humidity or a relative pressure.\nAdd --pressure-unit %RH "
                "or --pressure-unit %p/p0 if it is, or else its own unit."
            )
        if unit is None:
            cause = f"has the unknown unit '{brief(own)}'" if own else "has no unit"
            self.log.warnings.append(
                f"No pore radius is given, since {column.label} {cause}. Add --pressure-unit. α, κ "
                "and the RMSE do not depend on it."
            )
        if unit != "pF":
            self._object_to_logarithms()
        return unit

    def _own_unit(self, kind: str) -> str:
        column = self.meaning.column
        if re.match(r"pf\b", column.name.lower()):  # as in 'pF (cm)'
            return "pF"
        if _SCALED.search(column.title.lower()) and not column.logarithmic:
            return f"{column.title} {column.unit or ''}".strip()
        stated = {unit: where for unit, where in self.said.units if kind in unit_kinds(unit)}
        if column.unit or not stated:
            return column.unit or ""
        if len({unit_symbol(unit, kind, "") for unit in stated}) > 1:
            self.log.object(
                f"{self.table.path} gives several units of {kind}: {', '.join(stated)}",
                "Give them all in one, and name it in the header.",
            )
        unit, where = stated.popitem()
        self.log.notes.append(f"The file gives the unit {unit_symbol(unit, kind, '')} in {where}.")
        return unit

    def gains_atmosphere(self, unit: str | None, fluid: str | None) -> bool:
        """Whether this is a gauge pressure of mercury. One of air is the capillary pressure."""
        own = [self.meaning.column.unit or "", *(stated for stated, _ in self.said.units)]
        says_gauge = any(map(is_gauge, own)) or self.meaning.says("gau?ge|uberdruck|manometri|表压")
        # A bare --pressure-unit psi only repeats the unit, while psia says that the file is wrong.
        flag = self.flag or ""
        is_overruled = self.log.final or re.search(r"(?:psia|bara|abs\w*\W*|\(a\))$", flag.lower())
        if not (is_gauge(flag) or (says_gauge and not is_overruled)):
            return False
        if fluid is None or (fluid == "mercury" and unit in (None, "pF")):
            self.log.object(
                f"{self._name} is a gauge pressure. For mercury, which starts under vacuum, it "
                "needs one atmosphere more; for air on a porous plate it does not",
                "Add --pressure-unit psig, or the like."
                if fluid
                else "Add --fluid mercury or --fluid water.",
            )
            return False
        return fluid == "mercury"

    def absolute(self, p: FloatArray, unit: str) -> FloatArray:
        atmosphere = _ATMOSPHERE / unit_factor(unit, "pressure", "")
        self.log.warnings.append(
            f"A porosimeter starts under vacuum, so one atmosphere ({atmosphere:.5g} {unit}) was "
            f"added to the gauge pressure in {self.meaning.column.label}."
        )
        # A full vacuum is often written as -14.7 psig, a little beyond the exact value.
        return np.where(abs(p / atmosphere + 1.001) < 0.001, 0.0, p + atmosphere)


def temperature_in(said: Statements, flag: Any, vapour: str | None, log: Log) -> float | None:
    """The flag's temperature in kelvins, else the file's, else the usual one of the vapour."""
    if flag is not None:
        kelvins = temperature_of(flag, "--temperature")
        log.warnings += overridden(said, "temperature", kelvins, "temperature")
        origin = f"--temperature {brief(flag)}"
    elif stated := stated_value(said, "temperature"):
        kelvins, origin = stated.value, f"the temperature in {stated.where}"
        log.notes.append(f"Took the temperature {kelvins:.5g} K ({stated.where}) from the file.")
    elif vapour in VAPOURS and not doubt_of(said, "temperature"):
        return VAPOURS[vapour].usual
    else:
        return None
    if vapour in VAPOURS and not VAPOURS[vapour].coldest <= kelvins < VAPOURS[vapour].critical:
        raise InputError(
            f"{origin} is {kelvins:g} K, at which {vapour} has no liquid to fill the pores.\n"
            "If the test was at another, give it with its unit, as in "
            f"--temperature {VAPOURS[vapour].usual}K."
        )
    return kelvins


def kelvin_factor(vapour: str | None, kelvins: float | None, flag: Any, log: Log) -> float | None:
    """RT/V_m in MPa, by which −ln(p/p0) becomes p_c. ``flag`` is the molar volume in cm³/mol."""
    liquid = liquid_at(vapour, kelvins) if vapour and kelvins else None
    volume = liquid and liquid.molar_volume
    if flag is not None:
        volume = number(flag, "--molar-volume") * 1e-6
        if not 5e-6 < volume < 1e-3:
            raise InputError(
                f"--molar-volume {brief(flag)} is that of no liquid.\nGive it in cm³/mol."
            )
    if not (volume and kelvins):
        if vapour is None:
            cause = "the file does not name its vapour. Add --fluid nitrogen or --fluid water"
        elif kelvins is None and (volume or vapour in VAPOURS):
            cause = "the temperature is not known. Add --temperature"
        else:
            cause = "the liquid's constants are not known. Add --molar-volume and --tension"
            cause += "" if kelvins else ", with --temperature"
        log.warnings.append(
            f"No pore radius is given, since {cause}. α, κ and the RMSE do not depend on that."
        )
        return None
    factor = GAS_CONSTANT * kelvins / volume / 1e6
    log.notes.append(
        f"Kelvin's equation at {kelvins:.5g} K gives p_c = −{factor:.1f} MPa × ln(p/p0). It leaves "
        "out the adsorbed film, so its radii are core radii, smaller than the pores' by that film."
    )
    return factor
