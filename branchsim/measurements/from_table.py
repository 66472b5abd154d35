"""Measurements from a table."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import IntArray
from branchsim.measurements import sorption
from branchsim.measurements.branches import branch_labels
from branchsim.measurements.choosing import chosen
from branchsim.measurements.conditions import Setting, other_vapour, preset_of
from branchsim.measurements.drive import Drive
from branchsim.measurements.evidence import liquid_in, said_in, vapour_in
from branchsim.measurements.instruments import exported
from branchsim.measurements.log import Log
from branchsim.measurements.measurements import MAX_ROWS, Measurements, Source
from branchsim.measurements.points import Points, offers
from branchsim.measurements.series import Search, Series
from branchsim.psd.fluids import Fluid
from branchsim.reading.numbers import choice, spans
from branchsim.reading.sources import Readable, in_memory
from branchsim.reading.text import better_encoding
from branchsim.tables import MAX_BYTES, Column, Table, key, listed
from branchsim.tables.loading import Reader
from branchsim.tables.meaning import samples
from branchsim.tables.meaning.columns import Meaning, meanings, passed_over
from branchsim.tables.meaning.relations import correlation
from branchsim.tables.meaning.words import DRYING, OIL, WETTING, direction_of
from branchsim.tables.sources import load
from branchsim.tables.workbooks import is_workbook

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
    lines: str | Sequence[int] | None = None,
    encoding: str | None = None,
) -> Measurements:
    """Read a table of pressures and saturations from a path, an open file or a DataFrame.

    The result's ``notes`` say what each column was taken for, and its ``warnings`` what had to be
    assumed. The keywords are flags of ``branchsim fit``, and settle what the table leaves open:
    ``sample`` names one of several, ``volume`` is "cumulative" or "incremental", and ``fluid`` and
    ``temperature`` (as in ``"25C"``) turn a humidity or a relative pressure into a capillary one.

    ``lines`` (as in ``"6-38"``) gives the lines or the sheet's rows that hold the numbers. With it,
    both columns and the unit, those numbers are read whatever else the file says.
    """
    if lines is not None and not isinstance(lines, str):
        lines = ",".join(f"{first}-{last}" for first, last in spans(lines, "--lines", 0))
    flags = _Flags(
        pressure_column, saturation_column, branch_column, pressure_unit, size, order, start, sheet,
        decimal, sample, volume and choice(volume, "--volume", _VOLUMES), temperature, lines,
        encoding,
    )  # fmt: skip
    loaded = load(path, MAX_BYTES, MAX_ROWS)
    study = {"file": os.path.abspath(loaded.path), **vars(flags)}
    study |= {"order": None if order == "auto" else order}
    log = Log(final=None not in (lines, pressure_column, saturation_column, pressure_unit))
    if encoding is None and not is_workbook(loaded.data) and (page := better_encoding(loaded.data)):
        log.warnings.append(f"The file's units make more sense with --encoding {page}.")
    reader = Reader(loaded, MAX_BYTES, MAX_ROWS, sheet, lines, decimal, encoding, True, log.final)
    hints = list(log.warnings)  # the ways to read the file anew, which a refusal should name too
    try:
        table = None if flags.name_a_place else exported(loaded)
        table = table or chosen(reader, pressure_column, saturation_column, sample, log)
        hints = list(log.warnings)
        return _Reading(table, flags, fluid, {} if in_memory(path) else study, log).measurements()
    except InputError as error:
        if not hints:
            raise
        raise InputError("\n".join([str(error), *hints])) from None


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
    lines: str | None
    encoding: str | None

    @property
    def name_a_place(self) -> bool:
        """Whether they speak of the file's own layout, which is then for our reader to read."""
        places = self.sheet, self.lines, self.pressure_column, self.saturation_column
        return any(flag is not None for flag in (*places, self.branch_column, self.encoding))


@dataclass
class _Reading:
    table: Table
    flags: _Flags
    fluid: Fluid | str | None
    study: dict[str, Any]
    log: Log
    wanted: str | int | None = None
    """``--sample``, until a sample has been chosen with it."""

    def measurements(self) -> Measurements:
        flags, log = self.flags, self.log
        found, series = self._one_sample()
        table, first = self.table, series[0]
        drive = Drive(table, first.drive, said_in(table, found), log)
        kind = None
        if not flags.size:
            kind = sorption.relative_kind(drive, found, first.amount, flags.pressure_unit)
        points, origin = self._points(found, series, bool(kind))
        columns = _joined(pair.drive.column for pair in series)
        if kind:
            points, fluid = self._sorbed(points, drive, found, first.amount, kind)
            taken = f"{kind} from {columns}"
        else:
            fluid = self._pressed(points, drive, found, first)
            size, unit = points.settings["size"], points.settings["pressure_unit"]
            taken = f"{size or 'pressure'} from {columns}, in {unit or 'an unknown unit'}"

        amount = first.amount.column
        used = [m.column for pair in series for m in (pair.drive, pair.amount)]
        read = (
            f"{taken[0].upper()}{taken[1:]}; saturation from {_joined(used[1::2])}"
            f"{f', in {amount.unit}' if amount.unit else ''}; branches from {origin}."
        )
        steps = points.are_steps(first.amount, flags.volume, log)
        name = "saturation" if len(series) > 1 else "sum of steps" if steps else amount.name
        is_oil = first.drive.says(OIL)
        source = Source(
            name=table.path.name,
            saturation=(name or "saturation") + f" ({amount.unit})" * bool(amount.unit),
            headers=key(f"{first.drive.column.title} {amount.title}") + points.label_text,
            flags=self.study,
            setting=Setting(drive.said, fluid, self.fluid, bool(kind), is_oil, log.final),
            lines=table.lines if table.flags else None,
        )
        points, source = self._one_history(points, found, source, steps)
        notes = (read, *passed_over(found, used), *log.notes, *table.notes)
        return points.measurements(replace(source, notes=notes), steps, log)

    def _sorbed(
        self, points: Points, drive: Drive, found: list[Meaning], amount: Meaning, kind: str
    ) -> tuple[Points, str | None]:
        """The points at the pressures of Kelvin's equation, and the vapour's preset."""
        flags = self.flags
        x = sorption.relative(drive, found, kind, points.p, points.rows, flags.pressure_unit)
        if self.fluid:
            name: str | None = other_vapour(self.fluid) or preset_of(self.fluid)
        else:
            name = vapour_in(drive.said, drive.meaning, amount, kind)
        vapour = sorption.vapour_of(drive, kind, name)
        if (x <= 0).any():
            dry = listed("line", np.unique(self.table.lines[points.rows[x <= 0]]))
            self.log.warnings.append(f"Left out {dry}: with no vapour, p_c would be infinite.")
        points = points.only(x > 0)
        points.p = sorption.by_kelvin(drive, x[x > 0], vapour, flags.temperature)
        points.settings |= {"pressure_unit": vapour and "MPa", "size": None}
        if flags.order == "auto" and (points.labels or points.one_way):
            points.settings["order"] = "measured"  # a sorption test starts dry as often as wet
        return points, vapour

    def _pressed(
        self, points: Points, drive: Drive, found: list[Meaning], series: Series
    ) -> str | None:
        """Settle the unit of pressures or sizes, and give the liquid's preset."""
        flags = self.flags
        if self.fluid:
            fluid: str | None = preset_of(self.fluid)
        else:
            fluid = liquid_in(self.table, found, drive.said, series.drive, series.amount, self.log)
        sorption.without_temperature(drive, flags.temperature)
        drive.refuse_mixed_units(found)
        size = drive.size(flags.size, flags.pressure_unit)
        unit = drive.unit(flags.pressure_unit, size)
        if not size:
            sorption.refuse_if_hidden(drive, series.amount, points.p, points.s, unit)
            rises = correlation(points.p, points.s, ranked=True) > 0
            points.p = drive.absolute(points.p, unit, flags.pressure_unit, fluid, rises)
        points.settings |= {"pressure_unit": unit, "size": size}
        return fluid

    def _one_sample(self) -> tuple[list[Meaning], list[Series]]:
        """The meaning of every column and the series to read, once other samples' rows are gone."""
        self.wanted = self.flags.sample
        found = meanings(self.table)
        search, series = self._search(found)
        curve = series[0].drive.column.values, series[0].amount.column.values
        self.wanted = None if search.sample_used else self.wanted
        split = samples.by_label(self.table, found, curve)
        if split and not samples.wants_all(self.wanted, split):
            if self._can_choose:
                self.table, note = samples.take(self.table, split, self.wanted, "--sample", _JOIN)
                self.log.notes.append(note)
                self.wanted, found = None, meanings(self.table)
                search, series = self._search(found)
            else:
                self._offer_lines(list(split.rows.values()), split.how)
        self.log.notes += search.log.notes
        self.log.warnings += search.log.warnings
        return found, series

    @property
    def _can_choose(self) -> bool:
        """Whether ``--sample`` is still there to choose with, or can be asked for."""
        return self.wanted is not None or (self.flags.sample is None and not self.log.final)

    def _offer_lines(self, parts: Sequence[IntArray], how: str) -> None:
        self.log.doubt(
            f"{self.table.path} has {len(parts):,} samples or runs in these rows, {how}",
            f"Choose one with {offers(self.table, parts)}.",
        )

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
            named = branch_labels(
                table, found, series[0].drive.column.values, flags.branch_column, self.log
            )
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
                    f"{', '.join(f'{c.label} in {c.unit}' for c in side)}.\nGive them in one "
                    f"unit, or choose one, as in --saturation-column {columns[0][1].position}."
                )
        form = flags.volume or (None if self.log.final else series[0].amount.form)
        points = Points.of(table, columns, labels, form == "incremental", self.log)
        points.settings = {"order": flags.order, "start": flags.start}
        return points, origin

    def _one_history(
        self, points: Points, found: list[Meaning], source: Source, steps: bool
    ) -> tuple[Points, Source]:
        """The points of one sample, where several follow each other with no label."""
        if samples.wants_all(self.wanted):
            return points, source
        is_asked = self.wanted is not None and not samples.is_called(self.table, found, self.wanted)
        runs, how = points.runs(source, steps, is_asked, self.log)
        if len(runs) < 2:
            if is_asked and self.flags.lines:
                self.log.notes.append("--sample was not needed: --lines gives just one.")
            elif is_asked and str(self.wanted) != "1":
                raise InputError(
                    f"--sample '{brief(self.wanted)}' was given, but {self.table.path} holds one "
                    "sample, and not by that name.\nLeave it out."
                )
            return points, source
        if not (is_asked or str(self.wanted).isdigit()):
            self.wanted = None  # it named the table, and not a run
        if not self._can_choose:
            self._offer_lines([points.rows[run] for run in runs], how)
            return points, replace(
                source, jump=f"line {self.table.lines[points.rows[runs[1].min()]]}"
            )
        numbered = {str(i): run for i, run in enumerate(runs, 1)}
        name, run = samples.choose(numbered, self.wanted, self.table, how, "--sample", _JOIN)
        lines = listed("line", np.unique(self.table.lines[points.rows[run]]))
        self.log.notes.append(f"Read run {name} of {len(runs)}, from {lines}.")
        return points.only(np.sort(run)), source


def _joined(columns: Iterable[Column]) -> str:
    return " and ".join(dict.fromkeys(column.label for column in columns))
