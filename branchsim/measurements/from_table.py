"""Measurements from a table."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.measurements import sorption
from branchsim.measurements.branches import branch_labels
from branchsim.measurements.conditions import Setting, preset_of, unreadable
from branchsim.measurements.drive import DRIVES, Drive
from branchsim.measurements.evidence import fluid_in, said_in
from branchsim.measurements.measurements import MAX_ROWS, Measurements, Source
from branchsim.measurements.points import Points
from branchsim.measurements.series import Search, Series
from branchsim.psd.fluids import Fluid
from branchsim.reading.numbers import choice
from branchsim.tables import Column, Readable, Table, in_memory, key, listed, read_table
from branchsim.tables.meaning import samples
from branchsim.tables.meaning.columns import Meaning, meanings, of_kind, passed_over
from branchsim.tables.meaning.relations import correlation
from branchsim.tables.meaning.words import DRYING, OIL, WETTING, direction_of

_VOLUMES = ("cumulative", "incremental")
_JOIN = ", or add --sample all if the rows are one sample's history"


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
    """Read a table of pressures and saturations from a path, an open file or a DataFrame.

    The result's ``notes`` say what each column was taken for, and its ``warnings`` what had to be
    assumed. The keywords are flags of ``branchsim fit``, and settle what the table leaves open:
    ``sample`` names one of several, ``volume`` is "cumulative" or "incremental", and ``fluid`` and
    ``temperature`` (as in ``"25C"``) turn a humidity or a relative pressure into a capillary one.
    """
    flags = _Flags(
        pressure_column, saturation_column, branch_column, pressure_unit, size, order, start, sheet,
        decimal, sample, volume and choice(volume, "--volume", _VOLUMES), temperature,
    )  # fmt: skip
    table = read_table(
        path, max_rows=MAX_ROWS, sheet=sheet, decimal=decimal, flags=True, suits=_has_a_curve,
        sample=sample,
    )  # fmt: skip
    study = {"file": os.path.abspath(table.path), **vars(flags)}
    study |= {"order": None if order == "auto" else order}
    return _Reading(table, flags, fluid, {} if in_memory(path) else study).measurements()


def _has_a_curve(table: Table) -> bool:
    found = meanings(table)
    return bool(of_kind(found, *DRIVES) and of_kind(found, "amount"))


@dataclass(frozen=True)
class _Flags:
    pressure_column: str | int | None
    saturation_column: str | int | None
    branch_column: str | int | None
    pressure_unit: str | None
    size: str | None
    order: str
    start: str | None
    sheet: str | int | None
    decimal: str | None
    sample: str | int | None
    volume: str | None
    temperature: float | str | None


@dataclass
class _Reading:
    table: Table
    flags: _Flags
    fluid: Fluid | str | None
    study: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    wanted: str | int | None = None
    """``--sample``, until a sample has been chosen with it."""

    def measurements(self) -> Measurements:
        flags = self.flags
        found, series = self._one_sample()
        table, first = self.table, series[0]
        said = said_in(table, found)
        fluid = (
            preset_of(self.fluid)
            if self.fluid
            else fluid_in(table, found, said, first.drive, first.amount)
        )
        drive = Drive(table, first.drive, said, self.remarks, self.notes)
        kind = (
            None
            if flags.size
            else sorption.relative_kind(first.drive, first.amount, flags.pressure_unit)
        )
        points, origin = self._points(found, series, bool(kind))
        if kind:
            x = sorption.relative(drive, found, kind, points.p, points.rows, flags.pressure_unit)
            fluid = sorption.vapour_of(drive, kind, fluid)
            if (x <= 0).any():
                dry = listed("line", np.unique(table.lines[points.rows[x <= 0]]))
                self.remarks.append(f"Left out {dry}: with no vapour, p_c would be infinite.")
            points = replace(points.only(x > 0), p=x[x > 0])
            points.p = sorption.by_kelvin(drive, points.p, fluid, flags.temperature)
            size, unit = None, fluid and "MPa"
            taken = f"{kind} from {_joined(pair.drive.column for pair in series)}"
        else:
            self._without_temperature(drive)
            size = drive.size(flags.size)
            unit = drive.unit(flags.pressure_unit, size)
            rises = correlation(points.p, points.s, ranked=True) > 0
            if not size:
                self._refuse_hidden_sorption(first, points, unit)
                points.p = drive.absolute(points.p, unit, flags.pressure_unit, fluid, rises)
            fluid = None if fluid == "another vapour" else fluid
            columns = _joined(pair.drive.column for pair in series)
            taken = f"{size or 'pressure'} from {columns}, in {unit or 'an unknown unit'}"

        amount = first.amount.column
        used = [m.column for pair in series for m in (pair.drive, pair.amount)]
        read = (
            f"{taken[0].upper()}{taken[1:]}; saturation from {_joined(used[1::2])}"
            f"{f', in {amount.unit}' if amount.unit else ''}; branches from {origin}."
        )
        steps = points.are_steps(first.amount, flags.volume, unit, size)
        name = "saturation" if len(series) > 1 else "sum of steps" if steps else amount.name
        source = Source(
            name=table.path.name,
            saturation=(name or "saturation") + f" ({amount.unit})" * bool(amount.unit),
            headers=key(f"{first.drive.column.title} {amount.title}") + points.label_text,
            flags=self.study,
            setting=Setting(said, fluid, self.fluid, bool(kind), first.drive.says(OIL)),
        )
        # A sorption test starts dry as often as wet, so the file's order stands.
        one_way = points.labels or points.one_way
        order = "measured" if kind and flags.order == "auto" and one_way else flags.order
        points.settings = {
            "pressure_unit": unit,
            "size": size,
            "order": order,
            "start": flags.start,
        }
        points = self._one_history(points, source, steps)
        notes = (read, *passed_over(found, used), *self.notes, *table.notes)
        return points.measurements(replace(source, notes=notes), steps, self.remarks)

    def _one_sample(self) -> tuple[list[Meaning], list[Series]]:
        """The meaning of every column and the series to read, once other samples' rows are gone."""
        self.wanted = self.flags.sample
        found = meanings(self.table)
        if self.table.like_sheets:
            others = brief(", ".join(f"'{name}'" for name in self.table.like_sheets), 200)
            self.remarks.append(
                f"Only the sheet '{brief(self.table.sheet)}' was read. There are measurements in "
                f"{others} too; --sheet chooses one."
            )
        search, series = self._search(found)
        curve = series[0].drive.column.values, series[0].amount.column.values
        split = (
            None if samples.wants_all(self.wanted) else samples.by_label(self.table, found, curve)
        )
        if split:
            wanted = None if search.sample_used else self.wanted
            self.table, note = samples.take(self.table, split, wanted, "--sample", _JOIN)
            self.notes.append(note)
            self.wanted, found = None, meanings(self.table)
            search, series = self._search(found)
        if search.sample_used or samples.is_called(self.table, found, self.wanted):
            self.wanted = None
        self.notes += search.notes
        self.remarks += search.remarks
        return found, series

    def _search(self, found: list[Meaning]) -> tuple[Search, list[Series]]:
        flags, search = self.flags, Search(self.table, found, self.wanted)
        by_names = flags.branch_column is None
        return search, search.series(flags.pressure_column, flags.saturation_column, by_names)

    def _points(
        self, found: Sequence[Meaning], series: list[Series], sorbed: bool
    ) -> tuple[Points, str]:
        """The series end to end, and where their branches were found."""
        table, flags = self.table, self.flags
        if len(series) == 1:
            named = branch_labels(table, found, flags.branch_column, self.remarks)
            labels, origin = named or (None, "the pressures")
        else:
            if len(series) == 2 and flags.order == "auto" and (flags.start or not sorbed):
                leads = WETTING if flags.start == "nonwetting" else DRYING
                series = sorted(series, key=lambda pair: pair.branch != leads)
            labels = [pair.label for pair in series for _ in table.lines]
            origin = "the columns' names"
        columns = [(pair.drive.column, pair.amount.column) for pair in series]
        for side in zip(*columns, strict=True):
            if len({key(c.unit) for c in side if c.unit and direction_of(c.unit) is None}) > 1:
                raise InputError(
                    f"{table.path} has its branches in different units: "
                    f"{', '.join(f'{c.label} in {c.unit}' for c in side)}.\nGive them in one unit."
                )
        steps = (flags.volume or series[0].amount.form) == "incremental"
        return Points.of(table, columns, labels, steps, self.remarks), origin

    def _without_temperature(self, drive: Drive) -> None:
        if self.flags.temperature is not None:
            self.remarks.append(
                "--temperature was not used: it serves only a humidity or a relative pressure."
            )
        elif stated := drive.said.values.get("temperature"):
            self.notes.append(
                f"The temperature of {stated[0].value:.5g} K ({stated[0].where}) is not needed: "
                "only a humidity or a relative pressure depends on it."
            )
        else:
            self.remarks += [
                text.partition(" Give")[0] for text in unreadable(drive.said, "temperature")
            ]

    def _refuse_hidden_sorption(self, series: Series, points: Points, unit: str | None) -> None:
        """A humidity under a name that is not known would be fitted backwards, and wrongly."""
        drive, amount = series.drive, series.amount
        size = abs(points.p) if points.p.max() <= 0 and unit != "pF" else points.p
        rises = correlation(size, points.s, ranked=True) > 0
        held = amount.says("content|gehalt|moisture|theta|θ|teneur|含水|^sw$|adsorb|uptake")
        lost = not drive.column.title and any(
            r.row == 0 and sorption.SPOKEN_OF.search(r.text) for r in self.table.remarks
        )
        shares = unit is None and points.p.min() >= 0 and points.p.max() <= 100
        if shares and ((held and rises) or lost or drive.column.unit == "%"):
            raise InputError(
                f"{self.table.path}: {drive.column.label} may be a humidity or a relative pressure."
                "\nAdd --pressure-unit %RH or p/p0 if it is, or else the unit of its pressure."
            )
        if held and rises and amount.form != "incremental" and "mercury" not in amount.fluids:
            self.remarks.append(
                f"{amount.column.label.replace('c', 'C', 1)} rises with the pressure, so it was "
                "taken to count the nonwetting phase, although its name suggests otherwise."
            )

    def _one_history(self, points: Points, source: Source, steps: bool) -> Points:
        """The points of one sample, where several follow each other with no label."""
        if samples.wants_all(self.wanted):
            return points
        runs, how = points.runs(source, steps, self.wanted is not None, self.remarks)
        if len(runs) < 2:
            if self.wanted is not None and str(self.wanted) != "1":
                raise InputError(
                    f"--sample '{brief(self.wanted)}' was given, but {self.table.path} holds one "
                    "sample, and not by that name.\nLeave --sample out."
                )
            return points
        numbered = {str(i): run for i, run in enumerate(runs, 1)}
        name, run = samples.choose(numbered, self.wanted, self.table, how, "--sample", _JOIN)
        lines = listed("line", np.unique(self.table.lines[points.rows[run]]))
        self.notes.append(f"Read run {name} of {len(runs)}, from {lines}.")
        return points.only(np.sort(run))


def _joined(columns: Iterable[Column]) -> str:
    return " and ".join(dict.fromkeys(column.label for column in columns))
