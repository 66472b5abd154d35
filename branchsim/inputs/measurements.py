"""Measured pressures and saturations, put in the order in which they were measured."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.inputs.fluids import Fluid
from branchsim.inputs.measured_columns import (
    branch_labels,
    pressure_and_saturation,
    side_by_side,
    size_named,
)
from branchsim.inputs.measured_order import (
    ORDERS,
    WETTING,
    at_labels,
    direction_of,
    measured_order,
    turns_of,
)
from branchsim.inputs.numbers import choice
from branchsim.inputs.tables import Column, key, listed, read_table
from branchsim.inputs.units import unit_factor, unit_kinds, unit_symbol

MAX_ROWS = 10_000
MIN_ROWS = 6
PHASES = ("wetting", "nonwetting")
_LARGEST = 1e30


@dataclass(frozen=True)
class Source:
    """Where measurements came from, for messages and for the study that reads them again."""

    name: str = "the data"
    saturation: str = "saturation"
    headers: str = ""
    rows: IntArray | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    flags: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Measurements:
    """Points on drying and wetting, or intrusion and extrusion, curves.

    ``saturation`` may be of either phase and in any unit: a fraction, a percentage, a water content
    or a volume. ``branch`` names each point's branch; without it the pressures show the reversals.
    ``pressure_unit`` is None if it is unknown. With ``size`` ("radius" or "diameter"), ``pressure``
    holds pore sizes instead. ``order`` is "auto", "measured" or "reversed". ``start`` is the
    phase that filled the sample at first. The arrays are kept in the order of measurement.
    """

    pressure: FloatArray
    saturation: FloatArray
    row: IntArray
    """Each point's data row, counted from 1."""
    pressure_unit: str | None
    size: str | None
    start: str
    phase: str
    """The phase that ``saturation`` counts: "wetting" or "nonwetting"."""
    notes: tuple[str, ...]
    """What was read."""
    warnings: tuple[str, ...]
    """What had to be assumed."""
    _source: Source
    _turns: tuple[int, ...]

    def __init__(
        self,
        pressure: ArrayLike,
        saturation: ArrayLike,
        branch: Iterable[str] | None = None,
        *,
        pressure_unit: str | None = "Pa",
        size: str | None = None,
        order: str = "auto",
        start: str | None = None,
        _source: Source | None = None,
    ) -> None:
        source = _source or Source()
        remarks = list(source.warnings)
        p, s = _arrays(pressure, saturation, source.name)
        row = np.arange(1, len(p) + 1) if source.rows is None else source.rows
        size = None if size is None else choice(size, "--size", ("radius", "diameter"))
        if key(str(pressure_unit)) == "pf" and not size:
            p, pressure_unit = 10 ** np.clip(p, -20, 20), "cm"
        if pressure_unit is not None:
            kind = "length" if size else "pressure"
            pressure_unit = unit_symbol(pressure_unit, kind, "--pressure-unit")
        p = _positive(p, row, size, source.name, remarks)
        drive = 1 / p if size else p
        rises = _rises(drive, s, source.name)
        start = None if start is None else choice(start, "--start", PHASES)
        labels = _labels(branch, len(p))
        order = choice(order, "--order", ORDERS)
        found = measured_order(drive, s if rises else -s, labels, order, start == PHASES[1])
        drive = drive[found.rows]
        turns = turns_of(drive)
        if found.remark and not (size and len(turns) == 2):  # a list of sizes has no direction
            remarks.append(found.remark)
        if start is None:
            falls = drive[turns[1]] < drive[0]
            if labels:
                falls = direction_of(labels[found.rows[0]]) == WETTING
            elif turns[1] < 3 and len(turns) > 2:  # a stray first reading, not a branch
                falls = falls and drive[0] > np.median(drive)
            start = PHASES[bool(falls)]
            if falls:
                remarks.append(
                    "The pressure falls first, so the sample was taken to start fully drained. If "
                    "it was drained only as far as the first row, add --start wetting."
                )
        if len(turns) > max(8, len(p) / 3):
            remarks.append(
                f"The pressure turns back {len(turns) - 2} times in {len(p)} rows, and each turn "
                "is fitted as a scanning curve. Check that the rows are in the order measured."
            )
        if labels:
            turns = at_labels(turns, drive, [direction_of(labels[i]) for i in found.rows])
        values = {
            "pressure": p[found.rows],
            "saturation": s[found.rows],
            "row": row[found.rows],
            "pressure_unit": pressure_unit,
            "size": size,
            "start": start,
            "phase": PHASES[rises],
            "notes": source.notes,
            "warnings": tuple(remarks),
            "_source": source,
            "_turns": tuple(turns),
        }
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.row)

    def __repr__(self) -> str:
        return f"<Measurements: {len(self)} rows on {self.branch[-1] + 1} branches>"

    @property
    def branch(self) -> IntArray:
        """Each point's branch, counted from 0. A turning point ends the branch that leads to it."""
        return np.searchsorted(self._turns[1:], np.arange(len(self))).astype(np.int64)

    @property
    def drying(self) -> BoolArray:
        """Whether the pressure was rising at each point."""
        return np.asarray(np.diff(self._drive[list(self._turns)]) >= 0)[self.branch]

    @property
    def _drive(self) -> FloatArray:
        """Something in proportion to the capillary pressure."""
        return 1 / self.pressure if self.size else self.pressure

    def _pascals(self, fluid: Fluid) -> float | None:
        """The pressure at which ``_drive`` is 1."""
        if self.pressure_unit is None:
            return None
        if self.size is None:
            return unit_factor(self.pressure_unit, "pressure", "")
        radius = unit_factor(self.pressure_unit, "length", "") / (1 + (self.size == "diameter"))
        return fluid.washburn / radius

    @property
    def _likely_fluid(self) -> str:
        named = re.search(r"hg|mercur|intru|extru", self._source.headers)
        return "mercury" if named or self.phase == "nonwetting" else "water"


def _arrays(pressure: ArrayLike, saturation: ArrayLike, name: str) -> tuple[FloatArray, FloatArray]:
    try:
        p, s = np.array(pressure, dtype=float), np.array(saturation, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} are not numbers: {error}.\nGive two lists of numbers.") from None
    if p.ndim != 1 or p.shape != s.shape:
        raise InputError(
            f"{name} have pressures of shape {p.shape} and saturations of shape {s.shape}.\n"
            "Give two flat lists of one length."
        )
    if not MIN_ROWS <= len(p) <= MAX_ROWS:
        raise InputError(
            f"there are {len(p):,} points in {name}, but a fit takes from {MIN_ROWS} to "
            f"{MAX_ROWS:,}.\n{'Add more points' if len(p) < MIN_ROWS else 'Thin them out'}."
        )
    for values, role in ((p, "pressure"), (s, "saturation")):
        tiny = (values != 0) & (abs(values) < 1 / _LARGEST) & (role == "pressure")
        if len(bad := np.flatnonzero(~(abs(values) < _LARGEST) | tiny)):
            raise InputError(
                f"point {bad[0] + 1} of {name} has the {role} {values[bad[0]]}, which no "
                "instrument reads.\nCorrect it, or leave the point out."
            )
    return p, s


def _positive(
    p: FloatArray, row: IntArray, size: str | None, name: str, remarks: list[str]
) -> FloatArray:
    if size is None and p.max() <= 0 and p.min() < 0:
        remarks.append(
            "The pressures are all negative, as potentials are, so the sign was dropped."
        )
        return abs(p)
    if (bad := p <= 0 if size else p < 0).any():
        what = f"a {size} must be above zero" if size else "capillary pressures all have one sign"
        raise InputError(
            f"data {listed('row', row[bad])} of {name}: {p[bad][0]:g} is not usable, as {what}.\n"
            "Correct the value, or delete the row."
        )
    return p + 0.0


def _rises(drive: FloatArray, s: FloatArray, name: str) -> bool:
    """Whether the saturation rises with the pressure, as that of the nonwetting phase does."""
    if len(np.unique(drive)) < 4 or drive.max() < 1.05 * drive.min() or np.ptp(s) == 0:
        role = "saturation" if np.ptp(s) == 0 else "pressure"
        raise InputError(
            f"the {role} in {name} hardly changes, so there is no curve to fit.\n"
            f"Check the column, or choose another with --{role}-column."
        )
    rank = np.unique(drive, return_inverse=True)[1]
    return bool(np.dot(rank - rank.mean(), s - s.mean()) > 0)


def _labels(branch: Iterable[str] | None, count: int) -> list[str] | None:
    if branch is None:
        return None
    labels = [str(label) for label in branch]
    unknown = [label for label in dict.fromkeys(labels) if direction_of(label) is None]
    if unknown or len(labels) != count:
        fault = f"has '{brief(unknown[0])}'" if unknown else f"has {len(labels)} names"
        raise InputError(f"branch {fault}.\nGive drying or wetting for each of the {count} points.")
    return labels


def read_measurements(
    path: str | os.PathLike[str],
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
) -> Measurements:
    """Read a table of pressures and saturations. The keywords are flags of ``branchsim fit``."""
    flags = {
        "file": os.path.abspath(path),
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
    remarks: list[str] = []
    chosen = (pressure_column, saturation_column, branch_column) != (None, None, None)
    labels: list[str] | None
    if wide := [] if chosen else side_by_side(table):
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
    saturation = (amount.name or "saturation") + (f" ({amount.unit})" if amount.unit else "")
    read = (
        f"{size or 'Pressure'} from {_joined(c for c, _ in pairs)}, in {unit or 'an unknown unit'}"
        f"; saturation from {_joined(c for _, c in pairs)}"
        f"{f', in {amount.unit}' if amount.unit else ''}; branches from {origin}."
    )
    source = Source(
        name=Path(path).name,
        saturation="saturation" if wide else saturation,
        headers=key(amount.name + "".join(set(labels or ()))),
        rows=np.tile(np.arange(1, len(table) + 1), len(pairs))[whole],
        notes=(read[0].upper() + read[1:], *table.notes),
        warnings=tuple(remarks),
        flags=flags,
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

    own = column.unit or ("pF" if key(column.name) == "pf" else "")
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
