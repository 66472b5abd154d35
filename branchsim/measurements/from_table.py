"""Measurements from a table, one step of the reading after another."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.measurements import objections
from branchsim.measurements.branches import Branches, branches_in
from branchsim.measurements.choosing import chosen_curve, chosen_table
from branchsim.measurements.conditions import Setting, liquid_in, preset_of, said_in, vapour_in
from branchsim.measurements.drive import Drive, is_vapour_pressure, kelvin_factor, temperature_in
from branchsim.measurements.instruments import exported
from branchsim.measurements.log import Log
from branchsim.measurements.measurements import MAX_ROWS, SIZES, Measurements, Source, check_count
from branchsim.measurements.order import ORDERS, SORTED_BRANCHES, branches_in_order, summed
from branchsim.psd.fluids import Fluid
from branchsim.reading.numbers import choice, spans
from branchsim.reading.sources import Readable, in_memory
from branchsim.tables import MAX_BYTES, Table, key, listed
from branchsim.tables.loading import Reader
from branchsim.tables.meaning import runs, samples, words
from branchsim.tables.meaning.columns import meanings, of_kind, passed_over
from branchsim.tables.meaning.statements import OTHER
from branchsim.tables.table import labels_of, lines_without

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
    molar_volume: float | str | None = None,
) -> Measurements:
    """Read a table of pressures and saturations.

    The file's words and these keywords choose the reading. If its numbers contradict that, the
    file is refused with the keywords that settle it. With ``lines``, both columns and the unit,
    those numbers are read whatever else the file says. The result's ``notes`` say what was read.

    Args:
        path: A file's name, an open file or a pandas DataFrame.
        pressure_column: A name, or a number from 1. "1,3" gives one for each branch.
        saturation_column: The same for the saturation, water content or volume.
        branch_column: The column that says drying or wetting, or "none".
        pressure_unit: Such as "kPa", "psig", "pF", "%RH" or "p/p0".
        size: "radius" or "diameter", if the pressure column holds pore sizes.
        order: The order of the rows, as ``Measurements`` takes it.
        start: The phase that filled the sample at first: "wetting" or "nonwetting".
        sheet: A workbook's sheet, by name or number.
        decimal: "point" or "comma", where numbers such as 1,234 leave it open.
        sample: One of several samples or runs, or "all" to join them.
        volume: "cumulative", or "incremental" if the amounts are steps to be summed.
        fluid: "water", "mercury", "nitrogen", "other" or a ``Fluid``.
        temperature: That of the test, as in "25C" or "77K".
        lines: The lines, or a sheet's rows, that hold the numbers, as in "6-38".
        encoding: The code page of a text file, such as "cp1251".
        molar_volume: That of a sorbed liquid with no preset, in cm³/mol.

    Example:
        >>> data = read_measurements("examples/synthetic-sand.csv")
        >>> data, data.pressure_unit
        (<Measurements: 61 rows on 4 branches>, 'kPa')
    """
    if lines is not None:
        lines = ",".join(f"{first}-{last}" for first, last in spans(lines, "--lines", 10**9))
    flags: dict[str, Any] = {
        "pressure_column": pressure_column,
        "saturation_column": saturation_column,
        "branch_column": branch_column,
        "pressure_unit": pressure_unit and str(pressure_unit),
        "size": size and choice(size, "--size", SIZES),
        "order": choice(order, "--order", ORDERS),
        "start": start,
        "sample": sample,
        "volume": volume and choice(volume, "--volume", ("cumulative", "incremental")),
        "temperature": temperature,
        "molar_volume": molar_volume,
    }
    place = {"sheet": sheet, "lines": lines, "decimal": decimal, "encoding": encoding}
    log = Log(final=None not in (lines, pressure_column, saturation_column, pressure_unit))
    reader = Reader.of(path, MAX_BYTES, max_rows=MAX_ROWS, has_flags=True, final=log.final, **place)
    # Flags that speak of the file's own layout are for our reader, and not for the library.
    layout = sheet, lines, encoding, pressure_column, saturation_column, branch_column
    table = exported(reader, log) if all(flag is None for flag in layout) else None
    table = table or chosen_table(reader, pressure_column, saturation_column, sample)
    reading = _Reading(table, flags, fluid, log)
    data = reading.measurements()
    if not in_memory(path):
        study = {"file": os.path.abspath(reader.path), **place, **flags, **reading.as_flags(data)}
        object.__setattr__(data, "_source", replace(data._source, flags=study))
    return data


class _Reading:
    """A table's points on their way to being measurements."""

    def __init__(self, table: Table, flags: dict[str, Any], fluid: Any, log: Log) -> None:
        self.whole = self.table = table
        self.flags, self.fluid, self.log = flags, fluid, log
        self.wanted = flags["sample"]
        """``--sample``, until something has been chosen with it."""
        self.sample = "all" if samples.wants_all(self.wanted) else None
        """The name of the rows that were chosen."""
        self.jump: str | None = None
        if table.unasked:
            log.warnings.append(f"--lines leaves out {listed('line', table.unasked)} of the table.")
        self.found = meanings(table)
        self._take_named_sample()
        self.curve, chose_sample = chosen_curve(
            self.table, self.found, flags | {"sample": self.wanted}, not self.sample, log
        )
        self.wanted = None if chose_sample else self.wanted
        self.said = said_in(self.table, self.found)
        self.drive = Drive(self.table, self.curve[0].drive, self.said, flags["pressure_unit"], log)
        self.are_steps = flags["volume"] == "incremental"
        if flags["volume"] is None and not log.final:
            self.are_steps = self.curve[0].amount.form == "incremental"

    def measurements(self) -> Measurements:
        pair, flags = self.curve[0], self.flags
        kind = None if flags["size"] else self.drive.relative_kind
        saturated = of_kind(self.found, "saturated vapour")
        is_sorption = bool(kind or (is_vapour_pressure(pair) and saturated and not self.log.final))
        self._take_points(is_sorption)
        setting = self._sorbed(kind) if is_sorption else self._pressed()
        self._take_one_run()
        self._check_amounts()

        amounts = [each.amount.column for each in self.curve]
        drives = [each.drive.column for each in self.curve]
        in_unit = f", in {amounts[0].unit}" if amounts[0].unit else ""
        read = (
            f"{(kind or self.size or 'pressure').capitalize()} from {labels_of(drives)}, in "
            f"{self.unit_flag or drives[0].unit or 'an unknown unit'}; saturation from "
            f"{labels_of(amounts)}{in_unit}; branches from {self.branches.origin}."
        )
        name = amounts[0].name if len(amounts) == 1 and not self.are_steps else ""
        source = Source(
            name=self.table.path.name,
            saturation=(name or "saturation") + (f" ({amounts[0].unit})" if in_unit else ""),
            rows=self.rows + 1,
            lines=self.table.lines if self.table.has_flags else None,
            are_steps=self.are_steps,
            notes=(
                read,
                *passed_over(self.found, drives + amounts),
                *self.log.notes,
                *self.table.notes,
            ),
            warnings=tuple(self.log.warnings),
            setting=setting,
            final=self.log.final,
            jump=self.jump,
        )
        self.order = flags["order"]
        if self.order == "auto" and (len(self.curve) > 1 or self.sample == "all"):
            self.order = "measured"
        return Measurements(
            self.p, self.s, self.labels, pressure_unit=self.unit, size=self.size, order=self.order,
            start=flags["start"], _source=source,
        )  # fmt: skip

    def as_flags(self, data: Measurements) -> dict[str, Any]:
        """The flags that leave a later reader nothing to choose."""
        is_reversed = not self.labels and data.row[0] > data.row[-1]
        order = self.order if self.order != "auto" else "reversed" if is_reversed else "measured"
        flags = {
            "order": order,
            "start": data.start,
            "temperature": data._source.setting.temperature,
        }
        if not self.table.has_flags:  # an instrument's export, which has no layout of ours
            return flags
        columns = [meaning.column for pair in self.curve for meaning in pair[:2]]
        return flags | {
            "sheet": self.table.sheet,
            "lines": lines_without(
                np.union1d(self.whole.lines, self.whole.unasked).astype(int), self.whole.unasked
            ),
            "sample": self.sample,
            "pressure_column": ",".join(str(column.position) for column in columns[::2]),
            "saturation_column": ",".join(str(column.position) for column in columns[1::2]),
            "branch_column": self.branches.flag,
            "pressure_unit": self.unit_flag,
            "size": self.size,
            "volume": "incremental" if self.are_steps else "cumulative",
            "decimal": next((column.decimal for column in columns if column.decimal), None),
        }

    def _take_named_sample(self) -> None:
        split = samples.by_name(self.table, self.found)
        if split and not samples.wants_all(self.wanted, list(split.rows)):
            rows = self._choose(split, _JOIN)
            self.table = self.table.only(rows)
            self.found = meanings(self.table)

    def _choose(self, split: samples.Split, also: str) -> IntArray:
        """The rows that ``--sample`` names. Once it is used up, only ``--lines`` can choose."""
        table = self.table
        if self.wanted is None and (self.log.final or self.flags["sample"] is not None):
            others = [np.setdiff1d(table.lines, table.lines[rows]) for rows in split.rows.values()]
            offers = [f"--lines {lines_without(table.lines, lines)}" for lines in others[:10]]
            self.log.object(
                f"{table.path} has {len(others):,} samples or runs in these rows, {split.how}",
                f"Choose one with {' or '.join(offers)}.",
            )
            self.jump = f"line {others[0][0]}"
            return np.arange(len(table))
        self.sample, rows = samples.choose(
            split.rows, self.wanted, table, split.how, "--sample", also
        )
        self.wanted = None
        self.log.notes.append(
            f"Read the sample or run '{self.sample}', one of {len(split.rows)}, from "
            f"{listed('line', table.lines[rows])}."
        )
        return rows

    def _take_points(self, is_sorption: bool) -> None:
        """The pairs of columns end to end, without the rows that lack a value."""
        table, flags = self.table, self.flags
        if len(self.curve) == 1:
            self.branches = branches_in(table, self.found, flags["branch_column"], self.log)
        else:
            is_open = flags["order"] == "auto" and flags["saturation_column"] is None
            if len(self.curve) == 2 and is_open and (flags["start"] or not is_sorption):
                leads = words.WETTING if flags["start"] == "nonwetting" else words.DRYING
                self.curve.sort(key=lambda pair: pair.branch != leads)
            names = {words.DRYING: "drying", words.WETTING: "wetting"}
            labels = [
                f"{names[pair.branch or words.DRYING]} {i}" for i, pair in enumerate(self.curve)
            ]
            self.branches = Branches(np.repeat(labels, len(table)).tolist(), "the columns' names")
        p = np.array([table.numbers(c.drive.column, "the pressure", gaps=True) for c in self.curve])
        s = np.array(
            [table.numbers(c.amount.column, "the saturation", gaps=True) for c in self.curve]
        )
        if self.are_steps:
            s[0, 0] = np.nan_to_num(s[0, 0])  # the first point has no step
        is_whole = ~(np.isnan(p) | np.isnan(s))
        self._check_gaps(~is_whole.any(axis=0))
        self.p, self.s, self.labels = p.ravel(), s.ravel(), self.branches.labels
        self.rows = np.tile(np.arange(len(table)), len(self.curve))
        self._keep(is_whole.ravel())
        self._check_branches(np.where(is_whole, abs(s), 0).max(axis=1))

    def _keep(self, kept: BoolArray) -> None:
        self.p, self.s, self.rows = self.p[kept], self.s[kept], self.rows[kept]
        self.labels = self.labels and np.array(self.labels)[kept].tolist()
        check_count(len(self.p), self.table.path.name)

    def _check_gaps(self, is_lost: BoolArray) -> None:
        table = self.table
        if not is_lost.any():
            return
        where = f"{table.path}, {listed('line', table.lines[is_lost])}"
        if self.are_steps and (is_lost[:-1] & ~is_lost[1:]).any():
            raise InputError(
                f"{where}: a step or its pressure is missing, so the later steps cannot be summed."
                "\nFill it in, or give cumulative volumes."
            )
        unnamed = [column.values for column in table.numeric if not column.title]
        if any((np.isfinite(values) == is_lost).all() for values in unnamed):
            self.log.object(
                f"{where}: a number seems to have slipped into the next column",
                "Put one separator between each two cells.",
            )
        lost = listed("line", table.lines[is_lost])
        self.log.warnings.append(f"Left out {lost}, with no pressure or no saturation.")

    def _check_branches(self, heights: Any) -> None:
        """Branches in columns of their own must be in the same units."""
        columns = [
            [meaning.column for meaning in side] for side in list(zip(*self.curve, strict=True))[:2]
        ]
        units = [
            {key(c.unit) for c in side if c.unit and not words.branch_in(c.unit)}
            for side in columns
        ]
        differ_in_scale = heights.max() > 20 * heights.min() and not self.are_steps
        if differ_in_scale or any(len(side) > 1 for side in units):
            raise InputError(
                f"{self.table.path} has its branches in different units or on different scales, in "
                f"{labels_of(columns[0] + columns[1])}.\nGive them in one, or read one branch, as "
                f"with --pressure-column {columns[0][0].position} "
                f"--saturation-column {columns[1][0].position}."
            )

    def _sorbed(self, kind: str | None) -> Setting:
        """Turn a humidity or a vapour's pressure into p_c, by Kelvin's equation."""
        drive, flags, log = self.drive, self.flags, self.log
        self.size = self.unit_flag = None
        if kind:
            self.p, self.unit_flag = drive.as_fractions(self.p, kind)
        else:
            p_0 = of_kind(self.found, "saturated vapour")[0].column
            self.p = drive.over_saturation(self.p, p_0, self.rows)
        drive.check_fractions(self.p, self.rows)
        if (self.p <= 0).any():
            dry = listed("line", np.unique(self.table.lines[self.rows[self.p <= 0]]))
            log.warnings.append(f"Left out {dry}: with no vapour, p_c would be infinite.")
            self._keep(self.p > 0)
        if self.fluid:
            vapour: str | None = preset_of(self.fluid)
        else:
            vapour = vapour_in(self.said, self.curve[0], "humidity" in (kind, drive.meaning.kind))
        kelvins = temperature_in(self.said, flags["temperature"], vapour, log)
        factor = kelvin_factor(vapour, kelvins, flags["molar_volume"], log)
        self.p = -(factor or 1) * np.log(np.minimum(self.p, 1)) + 0.0
        self.unit = "MPa" if factor else None
        return Setting(
            self.said,
            vapour or OTHER,
            self.fluid,
            kelvins,
            True,
            factor or 1,
            flags["molar_volume"],
        )

    def _pressed(self) -> Setting:
        """Settle the unit of pressures or sizes, and the liquid."""
        drive, pair, log = self.drive, self.curve[0], self.log
        if is_vapour_pressure(pair):
            log.object(
                f"{self.table.path}: {pair.drive.column.label} seems to be the pressure of a vapour, "
                "which is no capillary pressure",
                "Divide it by the pressure of saturation, and head it p/p0. If it is that already, "
                "add --pressure-unit p/p0.",
            )
        if self.flags["molar_volume"] is not None:
            raise InputError(
                "--molar-volume serves only a humidity or a relative pressure.\nLeave it out."
            )
        if self.fluid:
            fluid: str | None = preset_of(self.fluid)
        else:
            labels = key(" ".join(set(self.labels or ())))
            fluid = liquid_in(self.said, pair, self.found, labels, str(self.table.path), log)
        self.size = self.flags["size"] or drive.size()
        self.unit = self.unit_flag = drive.unit(self.size)
        if not self.size and drive.gains_atmosphere(self.unit, fluid) and self.unit:
            self.p, self.unit_flag = drive.absolute(self.p, self.unit), f"{self.unit}g"
        kelvins = temperature_in(self.said, self.flags["temperature"], None, log)
        if any(meaning.says(words.OIL) for meaning in pair[:2]) or "oil" in self.said.mentioned:
            return Setting(self.said, fluid or "water", self.fluid, kelvins, oil=True)
        return Setting(self.said, fluid, self.fluid, kelvins)

    @property
    def _rising(self) -> FloatArray:
        """Something that rises with the capillary pressure, in the order of the file."""
        p = 10 ** np.clip(self.p, -20, 20) if self.unit == "pF" else abs(self.p)
        return 1 / np.maximum(p, 1e-300) if self.size else p

    def _take_one_run(self) -> None:
        """Refuse rows that cannot be one sample's history, unless ``--sample`` chooses among them."""
        order = self.flags["order"]
        is_settled = order in (*SORTED_BRANCHES, "invasion") and self.wanted is None
        if self.sample == "all" or self.jump or is_settled:
            return
        split = self._runs()
        if split is None:
            if not self.table.unasked:
                samples.refuse_another_name(self.table, self.wanted, "--sample")
            self._check_labels()
            return
        also = _JOIN
        if len(split.rows) == 2 and not self.labels and runs.restarts(self._rising):
            also += f". If they are the branches of one loop, add {objections.AS_ONE_LOOP}"
        self._keep(np.isin(self.rows, self._choose(split, also)))

    def _runs(self) -> samples.Split | None:
        """The runs that the numbers show, where no words part them."""
        table, order = self.table, self.flags["order"]
        points = np.concatenate(branches_in_order(self._rising, self.labels, order))
        p, s, rows = self._rising[points], self.s[points], self.rows[points]
        if np.ptp(s) == 0 or np.ptp(p) == 0:
            return None
        s = summed(p, s) if self.are_steps else s
        others = [m for m in self.found if not any(m in pair for pair in self.curve)]
        for split in samples.by_other_columns(others):
            groups = [np.flatnonzero(np.isin(rows, own)) for own in split.rows.values()]
            take_turns = any(a.max(initial=0) > b.min(initial=len(p)) for a, b in pairwise(groups))
            if take_turns and runs.are_different_curves(groups, np.arange(len(p)), s):
                return split
        if len(self.curve) > 1:
            return None
        # With --order, a jump back is part of the history, unless a run is asked for.
        cuts, how = [], "the pressure jumps, and starts again"
        if order == "auto" or self.labels or self.wanted is not None:
            cuts = runs.restarts(p)
        if not cuts:
            marked = np.flatnonzero(np.isin(rows, [remark.row for remark in table.remarks]))
            s_n = s if objections.rises_with(p, s) else -s
            cuts = objections.other_loops(p, s_n, marked.tolist())
            how = "a loop that does not lie within the first starts"
        starts = sorted(int(part.min()) for part in np.split(rows, cuts))[1:]
        return samples.at_rows(table, others, starts, how) if cuts else None

    def _check_labels(self) -> None:
        """Sorting a branch would spoil it if its pressure goes a long way both up and down."""
        for points in branches_in_order(self._rising, self.labels, "measured"):
            p, label = self._rising[points], self.labels and self.labels[points[0]]
            long_legs = [leg for leg in runs.legs(p) if len(leg) > 3]
            if label and words.direction_of(label) and len(long_legs) > 1:
                turn = self.table.lines[self.rows[points[long_legs[0][-1]]]]
                self.log.object(
                    f"{self.table.path}, line {turn}: the pressure turns back within one branch",
                    "Correct the labels, or add --branch-column none to go by the order of the rows.",
                )

    def _check_amounts(self) -> None:
        """The numbers must bear out what the header says of the amounts."""
        amount, p, log = self.curve[0].amount, self._rising, self.log
        name, fault = f"{self.table.path}: {amount.column.label}", None
        if amount.form in ("density", "log-density"):
            fault = "is named as a derivative, but a fit needs cumulative volumes or their steps"
        elif self.are_steps and objections.looks_like_totals(p, self.s):
            fault = "is named as steps, but follows the pressure as cumulative volumes do"
        elif not self.are_steps and objections.looks_like_steps(p, self.s):
            fault = "rises and falls while the pressure goes one way, as steps do"
        if fault and self.flags["volume"] is None:
            log.object(f"{name} {fault}", "Add --volume incremental or --volume cumulative.")
        if self.are_steps:
            log.notes.append("The saturation column holds steps, which were summed.")
        elif amount.says(words.HELD) and not self.size and objections.rises_with(p, self.s):
            if self.flags["saturation_column"] is None:
                raise InputError(
                    f"{name} names the wetting phase, but rises with the capillary pressure.\nIf the "
                    "pressure is a humidity, give its unit with --pressure-unit. If this is the "
                    f"nonwetting phase, add --saturation-column {amount.column.position}."
                )
