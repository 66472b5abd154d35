"""Measurements from a file."""

import os
from collections.abc import Iterable

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.fitting.measured.columns import (
    branch_labels,
    pressure_and_saturation,
    side_by_side,
    size_named,
)
from branchsim.fitting.measured.conditions import Setting, preset_of
from branchsim.fitting.measured.measurements import MAX_ROWS, Measurements, Source
from branchsim.fitting.measured.order import DRYING, WETTING, direction_of
from branchsim.psd.fluids import Fluid
from branchsim.reading.meaning.statements import statements
from branchsim.reading.tables import Column, Readable, in_memory, key, listed, read_table
from branchsim.reading.units import unit_kinds, unit_symbol


def read_measurements(
    path: Readable,
    *,
    pressure_column: str | int | None = None,
    saturation_column: str | int | None = None,
    branch_column: str | int | None = None,
    pressure_unit: str | None = None,
    size: str | None = None,
    order: str = "auto",
    start: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    sample: str | int | None = None,
    volume: str | None = None,
    fluid: Fluid | str | None = None,
    temperature: float | str | None = None,
) -> Measurements:
    """Read a table of pressures and saturations. The keywords are flags of ``branchsim fit``."""
    flags = {
        "pressure_column": pressure_column,
        "saturation_column": saturation_column,
        "branch_column": branch_column,
        "pressure_unit": pressure_unit,
        "size": size,
        "order": None if order == "auto" else order,
        "start": start,
        "sheet": sheet,
        "decimal": decimal,
    }
    table = read_table(path, max_rows=MAX_ROWS, sheet=sheet, decimal=decimal, flags=True)
    if (sample, volume, temperature) != (None, None, None):
        raise InputError("--sample, --volume and --temperature are not read yet. Leave them out.")
    remarks: list[str] = []
    chosen = (pressure_column, saturation_column, branch_column) != (None, None, None)
    labels: list[str] | None
    if wide := [] if chosen else side_by_side(table):
        if len(wide) == 2 and order == "auto":  # left and right say nothing of which came first
            leads = WETTING if start == "nonwetting" else DRYING
            wide.sort(key=lambda block: direction_of(block[2]) != leads)
        pairs = [(p, s) for p, s, _ in wide]
        labels, origin = [name for *_, name in wide for _ in table.lines], "the columns' names"
    else:
        pairs = [pressure_and_saturation(table, pressure_column, saturation_column, remarks)]
        labels, origin = branch_labels(table, branch_column, remarks) or (None, "the pressures")
    for side in zip(*pairs, strict=True):
        if len({key(c.unit) for c in side if c.unit and direction_of(c.unit) is None}) > 1:
            raise InputError(
                f"{table.path} has its branches in different units: "
                f"{', '.join(f'{c.label} in {c.unit}' for c in side)}.\nGive them in one unit."
            )
    p = np.concatenate([table.numbers(column, "the pressure", gaps=True) for column, _ in pairs])
    s = np.concatenate([table.numbers(column, "the saturation", gaps=True) for _, column in pairs])
    whole = ~(np.isnan(p) | np.isnan(s))
    if len(lost := table.lines[~whole.reshape(len(pairs), -1).any(axis=0)]):
        remarks.append(f"Left out {listed('line', lost)}, with no pressure or no saturation.")

    first, amount = pairs[0]
    size = size or _size(first, remarks)
    unit = _unit(first, pressure_unit, size, remarks)
    if first.logarithmic and unit != "pF":
        raise InputError(
            f"{table.path}: {first.label} seems to hold logarithms.\nGive the values themselves, "
            "or add --pressure-unit pF if they are the log10 of a head in cm."
        )
    saturation = (amount.name or "saturation") + (f" ({amount.unit})" if amount.unit else "")
    read = (
        f"{size or 'Pressure'} from {_joined(c for c, _ in pairs)}, in {unit or 'an unknown unit'}"
        f"; saturation from {_joined(c for _, c in pairs)}"
        f"{f', in {amount.unit}' if amount.unit else ''}; branches from {origin}."
    )
    source = Source(
        name=table.path.name,
        saturation="saturation" if wide else saturation,
        headers=key(f"{first.name} {amount.name}" + "".join(set(labels or ()))),
        rows=np.tile(np.arange(1, len(table) + 1), len(pairs))[whole],
        notes=(read[0].upper() + read[1:], *table.notes),
        warnings=tuple(remarks),
        flags={} if in_memory(path) else {"file": os.path.abspath(table.path), **flags},
        setting=Setting(statements(table.remarks), preset_of(fluid) if fluid else None, fluid),
    )
    if labels:
        labels = [label for label, keep in zip(labels, whole, strict=True) if keep]
    return Measurements(
        p[whole], s[whole], labels,
        pressure_unit=unit, size=size, order=order, start=start, _source=source,
    )  # fmt: skip


def _joined(columns: Iterable[Column]) -> str:
    return " and ".join(dict.fromkeys(column.label for column in columns))


def _size(column: Column, remarks: list[str]) -> str | None:
    size = None if unit_kinds(column.unit or "") == ("pressure",) else size_named(column)
    if size == "size":
        remarks.append(f"Took {column.label} as diameters. If they are radii, add --size radius.")
        return "diameter"
    return size


def _unit(column: Column, given: str | None, size: str | None, remarks: list[str]) -> str | None:
    kind = "length" if size else "pressure"

    def symbol(unit: str) -> str:
        return "pF" if key(unit) == "pf" else unit_symbol(unit, kind, "--pressure-unit")

    own = "pF" if key(column.name) == "pf" else column.unit or ""  # as in 'pF (cm)'
    known = symbol(own) if kind in unit_kinds(own) or key(own) == "pf" else None
    if given is not None:
        if known not in (None, symbol(str(given))):
            remarks.append(f"The file says {own}, but --pressure-unit {given} was used instead.")
        return symbol(str(given))
    if known is None:
        cause = f"has the unknown unit '{brief(own)}'" if own else "has no unit"
        remarks.append(
            f"{column.label.replace('c', 'C', 1)} {cause}, so no pore radius is given. α, κ and "
            "the RMSE do not depend on it. Add --pressure-unit to get the radii."
        )
    return known
