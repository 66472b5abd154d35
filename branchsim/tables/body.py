"""The rows under a header: every one is kept, or its line is named in a note."""

import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray
from branchsim.tables import numerals
from branchsim.tables.captions import is_caption, is_unit, is_unit_row, name_and_unit, unit_in
from branchsim.tables.headers import Header, placings
from branchsim.tables.splitting import GAPS, SPACES, Row
from branchsim.tables.start import Start
from branchsim.tables.table import Column, Remark, Table, key, listed

_MAX_COMPARED = 5_000
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|summe|mean|average|avg|min|max|count)\W*", re.I)


@dataclass
class Body:
    """The rows under the header, as one flat list of cells."""

    path: Path
    separator: str
    start: Start
    header: Header
    cells: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    skipped: dict[int, str] = field(default_factory=dict)
    overhanging: list[int] = field(default_factory=list)
    repeats: set[int] = field(default_factory=set)
    """The lines that repeat the header."""

    @property
    def width(self) -> int:
        return max(self.start.width, len(self.header.names))

    def pass_over(self, rows: Iterable[Row]) -> None:
        self.skipped.update((row.line, row.text) for row in rows)

    def take(self, rows: Iterable[Row], max_rows: int) -> None:
        width = self.width
        named = len(self.header.names)
        if self.separator == "," and 0 < named <= max(self.start.numbers):
            self._refuse_width(next(iter(rows)), named)
        for row in rows:
            cells = row.cells
            if row.comment or (len(cells) != width and not self._mend(row)):
                self.pass_over([row])
                self._compare_with_header(row)
                continue
            self.cells += cells
            self.lines.append(row.line)
            if len(self.lines) > max_rows:
                raise InputError(
                    f"{self.path} has more than the limit of {max_rows:,} rows.\n"
                    "Check that it is the right file, or thin it out."
                )

    def _mend(self, row: Row) -> bool:
        """Bring a row to the table's width, or say that it is a line of text."""
        cells, width = row.cells, self.width
        by_spaces = self.separator in (SPACES, GAPS)
        numbers = {i for i, cell in enumerate(cells) if numerals.is_number(cell)}
        if not numbers and (by_spaces or len(cells) == 1 or len(cells) > width):
            return False
        if self._is_caption(cells) or (by_spaces and ":" in row.text and 0 not in numbers):
            return False
        if by_spaces and not numbers >= self.start.numbers:
            if min(numbers) > min(self.start.numbers) or _SUMMARY.fullmatch(cells[0]):
                return False
            self._refuse_width(row, width)
        if len(cells) > width:
            if width in numbers and (by_spaces or self.separator == ","):
                self._refuse_width(row, width)
            self.overhanging.append(row.line)
        cells[:] = (cells + [""] * width)[:width]
        return True

    def _refuse_width(self, row: Row, width: int) -> None:
        remedy = (
            "If its numbers have commas in them, save the table with semicolons or tabs."
            if self.separator == ","
            else "Write n/a for a missing value, or save the table with commas or tabs."
        )
        raise InputError(
            f"{self.path}, line {row.line}: '{brief(row.text)}' splits into {len(row.cells)} where "
            f"the table has {width} columns, so its values cannot be placed.\n{remedy}"
        )

    def table(self, notes: list[str], mark: str | None, flags: bool) -> Table:
        width = self.width
        cells = [self.cells[i::width] for i in range(width)]
        commas = mark == "," or self.separator == ";"
        commas = commas or any(re.search(r"\d,\d", "\n".join(column)) for column in cells)
        parsed = [numerals.parse(column, commas) for column in cells]
        keep = self._data_rows(parsed)
        proven = set().union(*(column.marks for column in parsed))
        names = self._names(parsed, keep, notes)
        columns = []
        for i, (texts, numbers) in enumerate(zip(cells, parsed, strict=True)):
            name, unit, labels = names[i] if i < len(names) else ("", None, ())
            doubt = None
            if numbers.open:
                row, readings = next(iter(numbers.open.items()))
                taken = mark or numerals.decimal_mark(numbers, texts[row], proven, self.separator)
                where = f"'{texts[row]}' on line {self.lines[row]}"
                if taken is None:
                    offer = ", or add --decimal point or --decimal comma" if flags else ""
                    doubt = (
                        f"{where} may be {readings['.']:g} or {readings[',']:g}.\nSave the file "
                        f"with commas between the columns and no thousands separators{offer}."
                    )
                else:
                    for place, both in numbers.open.items():
                        numbers.values[place] = both[taken]
                    if not mark and (taken not in texts[row] or taken not in {*proven, "."}):
                        notes.append(f"Read {where} as {readings[taken]:g}, and others like it.")
            if numbers.unit and unit and key(numbers.unit) != key(unit):
                doubt = (
                    f"the header says {unit}, but a cell says {numbers.unit}.\n"
                    "Give the whole column in one unit."
                )
            if numbers.unit == "%" and numbers.bare and not unit:
                doubt = "only some cells have a % sign.\nGive the whole column in one unit."
            kept = texts if keep.all() else list(compress(texts, keep))
            if any(kept):
                unit = unit or numbers.unit
                values = numbers.values[keep]
                columns.append(Column(i + 1, name, unit, values, kept, doubt, labels))
        lines = np.array(self.lines, dtype=np.int64)[keep]
        if self.skipped:
            first = brief(" ".join(self.skipped[min(self.skipped)].split()), 40)
            skipped = listed("line", sorted(self.skipped))
            notes.append(f"Skipped {skipped} as text, not data ('{first}').")
        if self.overhanging:
            notes.append(
                f"Ignored cells past the last column on {listed('line', self.overhanging)}."
            )
        # A label may name a sample or an angle, but a name such as 'Temp' states nothing.
        labelled = {
            row.line: row.text
            for row in self.header.label_rows
            if re.search(r"\d", row.text) or sum(map(bool, row.cells)) < 3
        }
        remarks = tuple(
            Remark(int(lines.searchsorted(n)), f"line {n}", text, n in self.repeats)
            for n, text in sorted((self.skipped | labelled).items())
        )
        return Table(self.path, tuple(columns), lines, tuple(notes), remarks)

    def _names(
        self, parsed: Sequence[numerals.Numerals], keep: BoolArray, notes: list[str]
    ) -> list[tuple[str, str | None, tuple[str, ...]]]:
        """Each column's name, unit and labels. R gives its row names no header cell at all."""
        names = list(zip(self.header.names, self.header.units, self.header.labels, strict=True))
        if not names or len(names) != self.width - 1 or np.isnan(parsed[-1].values[keep]).all():
            return names
        first = parsed[0].values[keep]
        if np.isnan(first).all() or (np.diff(first) == 1).all():
            notes.append("The header is one name short, so column 1 was taken as row names.")
            return [("row", None, ()), *names]
        notes.append("The header is one name short, so the last column was taken to have none.")
        return names

    def _data_rows(self, parsed: Sequence[numerals.Numerals]) -> BoolArray:
        """Which rows are data, as against remarks, repeated headers and totals."""
        keep = np.zeros(len(self.lines), dtype=bool)
        for column in parsed:
            keep |= ~np.isnan(column.values)
            keep[list(column.open)] = True
        if not keep.any():
            raise InputError(f"{self.path} has no rows of numbers.\nGive a row for each point.")
        # The rows that lack some of the usual numbers, from the bottom up.
        lacking = np.zeros_like(keep)
        for column in (parsed[i] for i in self.start.numbers if i < len(parsed)):
            gaps = np.isnan(column.values)
            gaps[list(column.open)] = False
            lacking |= gaps
        worded = np.flatnonzero(lacking)[::-1].tolist()
        for row in worded:
            cells = self._row(row)
            if not keep[row] and sum(map(bool, cells)) > 1:
                self._compare_with_header(Row(self.lines[row], cells, ""))
        follows = self._before_a_header(worded)
        captions = {row for row in worded if row in follows or self._is_caption(self._row(row))}
        if len(captions) < keep.sum() / 2:
            keep[list(captions)] = False
        last = int(np.flatnonzero(keep)[-1])
        while keep.sum() > 1 and any(map(_SUMMARY.fullmatch, self._row(last))):
            keep[last] = False
            last = int(np.flatnonzero(keep)[-1])
        # Where rows have words in them anyway, one of words alone is data that lost its numbers.
        wordy = len(self.start.numbers) < self.start.width
        for row in np.flatnonzero(~keep).tolist():
            filled = [cell for cell in self._row(row) if cell]
            remark = row in captions or self.lines[row] in self.repeats
            keep[row] = wordy and row <= last and len(filled) > 1 and not remark
            if not keep[row]:
                gap = " " if self.separator == SPACES else "\t"
                self.skipped[self.lines[row]] = gap.join(filled)
        return keep

    def _row(self, row: int) -> list[str]:
        return self.cells[row * self.width : (row + 1) * self.width]

    def _is_caption(self, cells: Sequence[str]) -> bool:
        """Whether a row is such as 'Depth:, 12', and not data with a caption beside it."""
        numbers = sum(numerals.is_number(cells[i]) for i in self.start.numbers if i < len(cells))
        return numbers < min(len(self.start.numbers), 3) and is_caption(cells)

    def _before_a_header(self, worded: Sequence[int]) -> set[int]:
        """The rows of a later block's own preamble, which run down to its repeat of the header."""
        found: set[int] = set()
        repeats = sorted(self.repeats)
        for row in worded if repeats else ():
            after = self.lines[row + 1] if row + 1 < len(self.lines) else 0
            above = row + 1 in found or bisect(repeats, self.lines[row]) < bisect(repeats, after)
            cells = self._row(row)
            titled = not (numerals.is_missing(cells[0]) or numerals.is_number(cells[0]))
            if above and titled and sum(map(numerals.is_number, cells)) < 2:
                found.add(row)
        return found

    def _compare_with_header(self, row: Row) -> None:
        """Mark a line that repeats the header, and refuse one that starts another table."""
        header = self.header
        if not header.rows or len(self.skipped) > _MAX_COMPARED:
            return
        ours = [own for own in header.rows if own not in header.label_rows]
        if key("".join(row.cells)) in (key("".join(own.cells)) for own in ours):
            self.repeats.add(row.line)
            return
        names = {key(name) for name in header.names} - {""}
        units = [key(unit or "") for unit in header.units]
        placed = [(row.cells, False)]
        if row.text:
            placed = list(placings(row, self.start.width, self.separator))[:1]
        for cells, loose in placed:
            parts = [name_and_unit(cell) for cell in cells]
            if is_unit_row(cells):
                parts = [("", unit_in(cell)) for cell in cells]
            stated = [(unit, own) for (_, unit), own in zip(parts, units, strict=False) if unit]
            other_unit = any(is_unit(unit) and key(unit) != own for unit, own in stated)
            shared = any(key(name) in names for name, _ in parts)
            prose = loose or row.comment or is_caption(cells) or sum(map(bool, cells)) < 2
            if (other_unit and (shared or not prose)) or (
                not prose and (shared or (names and parts[0][0] and parts[0][1]))
            ):
                raise InputError(
                    f"{self.path}, line {row.line}: '{brief(', '.join(cells))}' starts a second "
                    "table with other columns.\nKeep one table in the file."
                )
