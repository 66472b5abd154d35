"""The column that drives a test, as a capillary pressure: chosen, and then converted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.measurements.log import Log
from branchsim.reading.units import is_gauge, unit_factor, unit_kinds, unit_symbol
from branchsim.tables import Column, Table, key
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import RELATIVE, Meaning, distinct, of_kind, plainest
from branchsim.tables.meaning.relations import correlation
from branchsim.tables.meaning.statements import Statements
from branchsim.tables.table import lines_flag

_ATMOSPHERE = 101325.0
_SCALED = re.compile(r"(?<![a-z])[x×*/÷] ?10|10 ?(?:\^|\*\*)|10+ ?[x×]|(?<![a-z\d])1e-?\d")


def drive_among(
    table: Table, found: Sequence[Meaning], amounts: Sequence[Meaning], log: Log
) -> Meaning:
    """The one of several pressures, humidities and sizes that the sample was taken through."""
    pressures, relative = of_kind(found, "pressure"), of_kind(found, *RELATIVE)
    amount = amounts[0]

    def follows(meaning: Meaning) -> float:
        return abs(correlation(meaning.column.values, amount.column.values, ranked=True))

    if pressures and relative:
        # Beside a suction, a humidity is the room's or gave that suction. Beside a relative
        # pressure, a pressure is the vapour's or the room's.
        p, x = max(plainest(pressures), key=follows), max(relative, key=follows)
        link = correlation(p.column.values, x.column.values, ranked=True)
        sorption = link > 0.99 or (link > -0.99 and follows(x) > follows(p) + 0.2)
        pressures = [] if sorption else pressures
    if pressures:
        return _one_pressure(table, pressures, amount, log)
    best = plainest(relative or found)
    if relative:
        best = [m for m in best if not m.says("target|nominal|setpoint|soll")] or best
        best = [m for m in best if follows(m) > max(map(follows, best)) - 0.2]
    return _only(table, best, log)


def _one_pressure(table: Table, found: list[Meaning], amount: Meaning, log: Log) -> Meaning:
    found = [m for m in found if not m.says(words.CONVERTED)] or found
    # Core analysis lists the mercury's pressure beside those it works out for other fluids.
    wet = [m for m in found if "water" in m.fluids and not m.says("head|potential")]
    metal = [m for m in found if "mercury" in m.fluids or m.says("inject|intru")]
    if wet and len(wet) < len(found) and "mercury" in amount.fluids:
        found = [m for m in found if m not in wet]
    elif wet and metal:
        found = metal
    best = plainest(found)
    best.sort(key=lambda m: "pressure" not in unit_kinds(m.column.unit or ""))
    if any(_gauge(m) for m in best) and not all(_gauge(m) for m in best):
        # A porosimeter starts from a vacuum, and a porous plate from the atmosphere.
        mercury = "mercury" in amount.fluids or amount.says("intru")
        if mercury or "water" in amount.fluids:
            best = [m for m in best if _gauge(m) != mercury]
    scales = [_largest(m.column) for m in best if "pressure" in unit_kinds(m.column.unit or "")]
    if scales and max(scales) > 1.05 * min(scales):
        raise _several(table, best)
    plain = [m for m in best if not (m.column.logarithmic or m.says("pf$"))]
    return _only(table, plain or best, log)


def _largest(column: Column) -> float:
    return float(np.nanmax(abs(column.values), initial=0)) * unit_factor(
        column.unit, "pressure", ""
    )


def _only(table: Table, found: list[Meaning], log: Log) -> Meaning:
    kept = distinct(found)
    if len(kept) > 1:
        if any(abs(correlation(kept[0].column.values, m.column.values)) <= 0.9995 for m in kept):
            raise _several(table, kept)
        log.warnings.append(
            f"Took the first of {_labels(kept)} as the pressure; --pressure-column takes another."
        )
    return kept[0]


def _several(table: Table, found: list[Meaning]) -> InputError:
    return InputError(
        f"{table.path} has several columns that could be the pressure: {_labels(found)}.\n"
        f"Choose one by name or number, as in --pressure-column {found[0].column.position}."
    )


def _labels(found: list[Meaning]) -> str:
    return brief(", ".join(meaning.column.label for meaning in found), 300)


def _gauge(meaning: Meaning) -> bool:
    return is_gauge(meaning.column.unit or "") or meaning.says("gau?ge|uberdruck|manometri|表压")


@dataclass
class Drive:
    """What a column's header, the remarks above it and the flags make of it."""

    table: Table
    meaning: Meaning
    said: Statements
    log: Log

    def refuse_mixed_units(self, found: Sequence[Meaning]) -> None:
        """Where a column gives each row's unit, all must be the same."""
        for column in (meaning.column for meaning in found if meaning.says("units?$")):
            units = [cell for cell in set(column.cells) if "pressure" in unit_kinds(cell)]
            if len({unit_symbol(unit, "pressure", "") for unit in units}) > 1:
                lines = lines_flag(self.table.lines[np.array(column.cells) == min(units)])
                self.log.doubt(
                    f"{self.table.path}: {column.label} gives several units of pressure",
                    f"Give them all in one, or read only those in one, as with {lines}.",
                )

    def size(self, given: str | None, unit: Any) -> str | None:
        if self.log.final and "length" not in unit_kinds(str(unit)):
            return given
        if given or self.meaning.size != "size":
            return given or self.meaning.size
        label = self.meaning.column.label
        self.log.warnings.append(
            f"Took {label} as diameters. If they are radii, add --size radius."
        )
        return "diameter"

    def unit(self, given: Any, size: str | None) -> str | None:
        column, kind = self.meaning.column, "length" if size else "pressure"

        def symbol(unit: str) -> str:
            return "pF" if key(unit) == "pf" else unit_symbol(unit, kind, "--pressure-unit")

        own = column.unit or ""
        if "pf" in self.meaning.words[:1]:  # as in 'pF (cm)'
            own = "pF"
        elif _SCALED.search(column.title.lower()) and not column.logarithmic:
            own = f"{column.title} {own}".strip()
        elif not own and (stated := self.said.unit(kind)):
            own = stated[0]
            self.log.notes.append(f"Took the unit {symbol(own)} from {stated[1]}.")
        known = symbol(own) if kind in unit_kinds(own) or key(own) == "pf" else None
        unit = known if given is None else symbol(str(given))
        if known not in (None, unit):
            self.log.warnings.append(
                f"The file says {own}, but --pressure-unit {given} was used instead."
            )
        if unit is None:
            cause = f"has the unknown unit '{brief(own)}'" if own else "has no unit"
            self.log.warnings.append(
                f"{column.opening_label} {cause}, so no pore radius is given. α, κ "
                "and the RMSE do not depend on it. Add --pressure-unit to get the radii."
            )
        if column.logarithmic and unit != "pF":
            self.log.doubt(
                f"{self.table.path}: {column.label} seems to hold logarithms",
                "Give the values themselves, or add --pressure-unit pF if they are the log10 of a "
                "head in cm.",
            )
        return unit

    def absolute(
        self, p: FloatArray, unit: str | None, given: Any, fluid: str | None, rises: bool
    ) -> FloatArray:
        """A gauge pressure of mercury gains an atmosphere. One of air is the capillary pressure."""
        stated = self.said.unit("pressure")
        gauge = _gauge(self.meaning) or bool(
            not self.meaning.column.unit and stated and is_gauge(stated[0])
        )
        if given is not None:
            # A bare --pressure-unit psi only repeats the unit. psia says that the file is wrong.
            absolute = re.search(r"(?:psia|bara|abs\w*\W*|\(a\))$", str(given).lower())
            if gauge and self.log.final and not (absolute or is_gauge(str(given))):
                self.log.warnings.append(
                    f"The file gives a gauge pressure, but --pressure-unit {given} was taken as it "
                    "stands. A unit such as psig adds one atmosphere for mercury."
                )
            gauge = is_gauge(str(given)) or (gauge and not absolute and not self.log.final)
        if not gauge or fluid not in (None, "mercury") or (fluid is None and not rises):
            return p
        column = self.meaning.column
        if unit is None or unit == "pF" or (fluid is None and not p.min() < 0 < p.max()):
            need = (
                "--fluid mercury or --fluid water" if unit else "--pressure-unit psig, or the like"
            )
            self.log.doubt(
                f"{self.table.path}: {column.label} is a gauge pressure. For mercury, which starts "
                "under vacuum, it needs one atmosphere more; for air on a porous plate it does not",
                f"Add {need}.",
            )
            return p
        atmosphere = _ATMOSPHERE / unit_factor(unit, "pressure", "")
        self.log.warnings.append(
            f"{column.opening_label} is a gauge pressure, and a porosimeter starts under "
            f"vacuum, so one atmosphere ({atmosphere:.5g} {unit}) was added."
        )
        # A full vacuum is often written as -14.7 psig, a little beyond the exact value.
        return np.where(abs(p / atmosphere + 1.001) < 0.001, 0.0, p + atmosphere)
