"""Measured pressures and saturations, put in the order in which they were measured."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._naming import worded
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.measurements.conditions import Conditions, Setting, resolve
from branchsim.measurements.log import Log
from branchsim.measurements.order import ORDERS, at_labels, jump_in, measured_order, turns_of
from branchsim.psd.fluids import Fluid
from branchsim.reading.numbers import choice
from branchsim.reading.units import unit_factor, unit_symbol
from branchsim.tables import key, listed
from branchsim.tables.meaning.words import WETTING, direction_of
from branchsim.tables.table import lines_flag

MAX_ROWS = 10_000
MIN_ROWS = 6
PHASES = ("wetting", "nonwetting")
_LARGEST = 1e30
_UNKNOWN = Setting()
_BRANCH_NAMES = {"mercury": ("extrusion", "intrusion"), "vapour": ("adsorption", "desorption")}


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
    """Empty unless there is a file to read again."""
    setting: Setting = _UNKNOWN
    lines: IntArray | None = None
    """The line of each data row, if ``--lines`` can choose among them."""
    jump: str | None = None
    """Where the rows stop being one sample's history, if they do."""

    def leave_out(self, rows: IntArray) -> str:
        """The end of a remedy, for data rows that cannot be used."""
        if self.lines is None:
            return f"delete data {listed('row', np.unique(rows))}"
        return f"leave that out with {lines_flag(self.lines, self.lines[np.unique(rows) - 1])}"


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
    _order: IntArray
    """Each point's place among those that were given."""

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
        log = Log(source.setting.final, warnings=list(source.warnings))
        remarks = log.warnings
        p, s = _arrays(pressure, saturation, source.name)
        row = np.arange(1, len(p) + 1) if source.rows is None else source.rows
        size = None if size is None else choice(size, "--size", ("radius", "diameter"))
        if key(str(pressure_unit)) == "pf" and not size:
            p, pressure_unit = 10 ** np.clip(p, -20, 20), "cm"
        if pressure_unit is not None:
            kind = "length" if size else "pressure"
            pressure_unit = unit_symbol(pressure_unit, kind, "--pressure-unit")
        p = _positive(p, row, size, source, remarks)
        _refuse_strays(s, row, source, log)
        drive = 1 / p if size else p
        rises = _rises(drive, s, source.name)
        start = None if start is None else choice(start, "--start", PHASES)
        labels = _labels(branch, len(p))
        order = choice(order, "--order", ORDERS)
        s_n = s if rises else -s
        found = measured_order(drive, s_n, labels, order, start == PHASES[1])
        drive = drive[found.rows]
        if not source.jump and (point := jump_in(drive, s_n[found.rows])):
            source = _with_jump(source, row[found.rows], point, remarks)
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
            "notes": tuple(map(worded, source.notes)),
            "warnings": tuple(map(worded, remarks)),
            "_source": source,
            "_turns": tuple(turns),
            "_order": found.rows,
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
        if self._source.setting.fluid:
            return self._source.setting.fluid
        if re.search("hg|mercur|intru|extru", self._source.headers):
            return "mercury"
        water = re.search("water|outflow|suction|matric|head|dry", self._source.headers)
        return "water" if water or self.phase == "wetting" else "mercury"

    @property
    def _branch_names(self) -> tuple[str, str]:
        """What the field calls the branch of falling pressure, and that of rising pressure."""
        kind = "vapour" if self._source.setting.vapour else self._likely_fluid
        return _BRANCH_NAMES.get(kind, ("wetting", "drying"))

    def _conditions(self, fluid: Any = None, tension: Any = None, angle: Any = None) -> Conditions:
        """The fluid that these flags and the file describe together. A flag wins."""
        source = self._source
        return resolve(
            source.setting, self._likely_fluid, source.name, bool(source.flags),
            fluid, tension, angle,
        )  # fmt: skip


def _with_jump(source: Source, row: IntArray, point: int, remarks: list[str]) -> Source:
    later = int(row[point - 1 : point + 1].max())
    jump = f"data row {later}" if source.lines is None else f"line {source.lines[later - 1]}"
    shorter = min(row[:point], row[point:], key=len)
    remarks.append(
        f"The curve jumps at {jump}, as one sample's history does not: data "
        f"{listed('row', np.unique(shorter))} may be of another specimen or method. If so, "
        f"{source.leave_out(shorter)}."
    )
    return replace(source, jump=jump)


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
    p: FloatArray, row: IntArray, size: str | None, source: Source, remarks: list[str]
) -> FloatArray:
    if size is None and p.max() <= 0 and p.min() < 0:
        remarks.append(
            "The pressures are all negative, as potentials are, so the sign was dropped."
        )
        return abs(p)
    if (bad := p <= 0 if size else p < 0).any():
        what = f"a {size} must be above zero" if size else "capillary pressures all have one sign"
        raise InputError(
            f"data {listed('row', row[bad])} of {source.name}: {p[bad][0]:g} is not usable, as "
            f"{what}.\nCorrect the value, or {source.leave_out(row[bad])}."
        )
    return p + 0.0


def _refuse_strays(s: FloatArray, row: IntArray, source: Source, log: Log) -> None:
    """A code such as -999 would dwarf the whole curve."""
    spare = max(1, len(s) // 10)
    low, high = np.sort(s)[[spare, -1 - spare]]
    inner = abs(s - np.clip(s, low, high)) <= 3 * (high - low)
    low, high = s[inner].min(), s[inner].max()
    beyond = abs(s - np.clip(s, low, high))[~inner]
    if len(beyond) and 0 < 20 * (high - low) < beyond.min():
        log.doubt(
            f"data {listed('row', row[~inner])} of {source.name}: the saturation {s[~inner][0]:g} "
            f"lies far outside all the others, which run from {low:g} to {high:g}",
            f"Write n/a if it stands for a missing value, or {source.leave_out(row[~inner])}.",
        )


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
