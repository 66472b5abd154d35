"""Measured pressures and saturations, put in the order in which they were measured."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._naming import worded
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.measurements import objections
from branchsim.measurements import order as ordering
from branchsim.measurements.conditions import Conditions, Setting, resolve
from branchsim.measurements.log import Log
from branchsim.psd.fluids import Fluid
from branchsim.reading.numbers import choice
from branchsim.reading.units import unit_factor, unit_symbol
from branchsim.tables import key, listed
from branchsim.tables.meaning.runs import legs
from branchsim.tables.meaning.words import WETTING, direction_of
from branchsim.tables.table import lines_without

MAX_ROWS = 10_000
MIN_ROWS = 6
PHASES = ("wetting", "nonwetting")
SIZES = ("radius", "diameter")
_LARGEST = 1e30
_BRANCH_NAMES = {"mercury": ("extrusion", "intrusion"), "vapour": ("adsorption", "desorption")}


@dataclass(frozen=True)
class Source:
    """Where measurements came from, for messages and for the study that reads them again."""

    name: str = "the data"
    saturation: str = "saturation"
    """What to call the amounts."""
    rows: IntArray | None = None
    """Each point's data row, counted from 1."""
    lines: IntArray | None = None
    """The line of each data row, if ``--lines`` can choose among them."""
    are_steps: bool = False
    """The amounts have still to be summed."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    flags: Mapping[str, Any] = field(default_factory=dict)
    """The flags that repeat the reading. There are none unless there is a file to read again."""
    setting: Setting = field(default_factory=Setting)
    final: bool = False
    jump: str | None = None
    """Where the rows stop being one sample's history, if they do."""

    def leave_out(self, rows: IntArray) -> str:
        """The end of a remedy, for data rows that cannot be used."""
        if self.lines is None:
            return f"delete data {listed('row', np.unique(rows))}"
        return f"leave that out with --lines {lines_without(self.lines, self.lines[rows - 1])}"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Measurements:
    """Points on drying and wetting, or intrusion and extrusion, curves.

    The arrays are kept in the order of measurement.

    Args:
        pressure: The capillary pressures, or pore sizes if ``size`` is given.
        saturation: The amount of either phase, in any unit. One that rises with the pressure is
            taken to count the nonwetting phase.
        branch: Each point's branch, such as "drying". Without it the pressures show the reversals.
        pressure_unit: The unit of ``pressure``, or None if it is unknown.
        size: "radius" or "diameter".
        order: With "auto", the points are in the order measured, and are refused if their numbers
            contradict that. "measured" and "reversed" settle it. "drying-wetting" and
            "wetting-drying" name two branches that are each sorted by pressure, and "invasion"
            takes each point as one more pore invaded at its own pressure.
        start: The phase that filled the sample at first: "wetting" or "nonwetting".

    Examples:
        >>> Measurements([1, 2, 4, 8, 4, 1], [1, 0.9, 0.5, 0.1, 0.3, 1], pressure_unit="kPa")
        <Measurements: 6 rows on 2 branches>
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
        log = Log(source.final, warnings=list(source.warnings))
        size = size and choice(size, "--size", SIZES)
        start = start and choice(start, "--start", PHASES)
        order = choice(order, "--order", ordering.ORDERS)
        p, s = _arrays(pressure, saturation, source.name)
        labels = _labels(branch, len(p))
        row = np.arange(1, len(p) + 1) if source.rows is None else source.rows
        if key(str(pressure_unit)) == "pf" and not size:
            p, pressure_unit = 10 ** np.clip(p, -20, 20), "cm"
        if pressure_unit is not None:
            kind = "length" if size else "pressure"
            pressure_unit = unit_symbol(pressure_unit, kind, "--pressure-unit")
        p = _positive(p, row, size, source, log)
        if order == "invasion":
            p = (np.minimum if size else np.maximum).accumulate(p)
        drive = 1 / p if size else p
        _check_curve(drive, s, row, source, log)

        if order in ordering.SORTED_BRANCHES:
            labels, order = ordering.named_by_order(drive, order, start == PHASES[1])
        elif order == "auto" and labels and start is None:
            objections.to_the_labelled_order(drive, labels, source.name, log)
        elif order == "auto" and size and not labels and len(legs(drive)) == 1:
            # A list of sizes has no order of its own. It counts as drainage unless it starts dry.
            order = "reversed" if (drive[0] > drive[-1]) != (start == PHASES[1]) else "measured"
        rows = ordering.measured_order(drive, labels, order)
        p, s, drive, row = p[rows], s[rows], drive[rows], row[rows]
        if source.are_steps:
            s = ordering.summed(drive, s)
        rises = objections.rises_with(drive, s)
        s_n = s if rises else -s
        if order == "auto" and not labels:
            may_fall = source.setting.vapour or start == PHASES[1]
            objections.to_the_order(drive, s_n, may_fall, source.name, log)
        if not source.jump and (point := objections.jump_in(drive, s_n)):
            source = _with_jump(source, row, point, log)

        turns = ordering.turns_of(drive)
        ways = [direction_of(labels[i]) for i in rows] if labels else None
        values = {
            "pressure": p,
            "saturation": s,
            "row": row,
            "pressure_unit": pressure_unit,
            "size": size,
            "start": start or _start(drive, turns, ways, log),
            "phase": PHASES[rises],
            "notes": tuple(map(worded, source.notes)),
            "warnings": tuple(map(worded, log.warnings)),
            "_source": source,
            "_turns": tuple(ordering.at_labels(turns, drive, ways) if ways else turns),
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
        """The one that is named, or else mercury if the amount rises with pressure."""
        return self._source.setting.fluid or ("water" if self.phase == "wetting" else "mercury")

    @property
    def _branch_names(self) -> tuple[str, str]:
        """What the field calls the branch of falling pressure, and that of rising pressure."""
        kind = "vapour" if self._source.setting.vapour else self._likely_fluid
        return _BRANCH_NAMES.get(kind, ("wetting", "drying"))

    def _conditions(self, fluid: Any = None, tension: Any = None, angle: Any = None) -> Conditions:
        """The fluid that these flags and the file describe together. A flag wins."""
        return resolve(self._source.setting, self._likely_fluid, fluid, tension, angle)


def _start(drive: FloatArray, turns: list[int], ways: list[int | None] | None, log: Log) -> str:
    """A sample is taken to start dry if its first branch wets it."""
    if ways:
        falls = ways[0] == WETTING
    elif turns[1] < 3 and len(turns) > 2:  # the first readings only waver, and are no branch
        falls = drive[0] > np.median(drive)
    else:
        falls = drive[turns[1]] < drive[0]
    if falls:
        log.warnings.append(
            "The pressure falls first, so the sample was taken to start fully drained. If it was "
            "drained only as far as the first row, add --start wetting."
        )
    return PHASES[bool(falls)]


def _with_jump(source: Source, row: IntArray, point: int, log: Log) -> Source:
    later = int(row[point - 1 : point + 1].max())
    jump = f"data row {later}" if source.lines is None else f"line {source.lines[later - 1]}"
    shorter = min(row[:point], row[point:], key=len)
    log.warnings.append(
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
    check_count(len(p), name)
    for values, role in ((p, "pressure"), (s, "saturation")):
        tiny = (values != 0) & (abs(values) < 1 / _LARGEST) & (role == "pressure")
        if len(bad := np.flatnonzero(~(abs(values) < _LARGEST) | tiny)):
            raise InputError(
                f"point {bad[0] + 1} of {name} has the {role} {values[bad[0]]}, which no "
                "instrument reads.\nCorrect it, or leave the point out."
            )
    return p, s


def check_count(count: int, name: str) -> None:
    if not MIN_ROWS <= count <= MAX_ROWS:
        raise InputError(
            f"there are {count:,} points in {name}, but a fit takes from {MIN_ROWS} to "
            f"{MAX_ROWS:,}.\n{'Add more points' if count < MIN_ROWS else 'Thin them out'}."
        )


def _labels(branch: Iterable[str] | None, count: int) -> list[str] | None:
    if branch is None:
        return None
    labels = [str(label) for label in branch]
    unknown = [label for label in dict.fromkeys(labels) if direction_of(label) is None]
    if unknown or len(labels) != count:
        fault = f"has '{brief(unknown[0])}'" if unknown else f"has {len(labels)} names"
        raise InputError(f"branch {fault}.\nGive drying or wetting for each of the {count} points.")
    return labels


def _positive(
    p: FloatArray, row: IntArray, size: str | None, source: Source, log: Log
) -> FloatArray:
    if size is None and p.max() <= 0 and p.min() < 0:
        log.warnings.append(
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


def _check_curve(drive: FloatArray, s: FloatArray, row: IntArray, source: Source, log: Log) -> None:
    if len(np.unique(drive)) < 4 or drive.max() < 1.05 * drive.min() or np.ptp(s) == 0:
        role = "saturation" if np.ptp(s) == 0 else "pressure"
        raise InputError(
            f"the {role} in {source.name} hardly changes, so there is no curve to fit.\n"
            f"Check the column, or choose another with --{role}-column."
        )
    if len(strays := objections.strays_in(s)):
        log.object(
            f"data {listed('row', row[strays])} of {source.name}: the saturation {s[strays[0]]:g} "
            "lies far outside all the others",
            f"Write n/a if it stands for a missing value, or {source.leave_out(row[strays])}.",
        )
