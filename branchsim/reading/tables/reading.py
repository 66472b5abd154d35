"""From a file to a table: every row is kept, or its line is named in a note."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, islice
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray
from branchsim.reading.numbers import choice
from branchsim.reading.tables import numerals
from branchsim.reading.tables.foreign import refuse_by_content
from branchsim.reading.tables.headers import Header, Start, find_header, find_start, name_and_unit
from branchsim.reading.tables.sources import Readable, load
from branchsim.reading.tables.splitting import GAPS, SPACES, Row, rows_of, separator_of
from branchsim.reading.tables.table import Column, Remark, Table, key, listed
from branchsim.reading.tables.workbooks import is_workbook, sheets_of
from branchsim.reading.text import decode

MAX_BYTES = 8 * 2**20
MAX_ROWS = 100_000
MAX_COLUMNS = 200
_HEAD = 1_000
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|summe|mean|average|avg|min|max|count)\W*", re.I)


def read_table(
    source: Readable,
    *,
    limit: int = MAX_BYTES,
    max_rows: int = MAX_ROWS,
    sheet: str | int | None = None,
    decimal: str | None = None,
    flags: bool = False,
) -> Table:
    """Read a text file or a spreadsheet of at most ``limit`` bytes and ``max_rows`` data rows.

    ``decimal`` is ``point`` or ``comma``, for a file that does not prove which it uses. ``flags``
    says that the caller has ``--sheet`` and ``--decimal``, so that messages may offer them.
    """
    mark = None
    if decimal is not None:
        word = {".": "point", "dot": "point", ",": "comma"}.get(str(decimal), decimal)
        mark = "." if choice(word, "--decimal", ("point", "comma")) == "point" else ","
    loaded = load(source, limit, max_rows)
    file, data = loaded.path, loaded.data
    refuse_by_content(data, file)
    notes: list[str] = []
    rows: Iterable[Row]
    if is_workbook(data):
        separator, rows = "", _sheet(sheets_of(data, file, limit), sheet, file, notes, flags)
    else:
        lines = decode(data, file).split("\n")
        declared = re.fullmatch(r'"?sep=([,;|\t])"?', lines[0].strip(" "), re.IGNORECASE)
        if declared:
            lines[0] = ""
        separator = declared[1] if declared else loaded.separator or separator_of(lines)
        rows = rows_of(lines, separator)

    rows = iter(rows)
    head = list(islice(rows, _HEAD))
    widest = max((len(row.cells) for row in head if not row.comment), default=0)
    if widest > MAX_COLUMNS:
        raise InputError(
            f"{file} has a row of {widest:,} cells, past the limit of {MAX_COLUMNS} columns.\n"
            "Give each quantity a column, and each point a row."
        )
    start = find_start(head)
    if start is None:
        holds = f"has no numbers in its first {_HEAD:,} rows" if head else "is empty"
        raise InputError(
            f"{file} {holds}.\nGive a table with a column for each quantity and a row for each "
            "point, as CSV, TSV, space-separated text or XLSX."
        )
    header = find_header(head[: start.index], start.width, separator)
    body = _Body(file, separator, start, header)
    body.pass_over([row for row in head[: start.index] if row not in header.rows])
    body.take(chain(head[start.index :], rows), max_rows)
    return body.table(notes, mark, flags)


def _sheet(
    sheets: dict[str, list[Row]], wanted: object, path: Path, notes: list[str], flags: bool
) -> list[Row]:
    names = brief(", ".join(f"'{name}'" for name in sheets), 200)
    if wanted is not None:
        matches = [name for name in sheets if name == str(wanted)]
        matches += [name for name in sheets if key(name) == key(str(wanted))]
        matches += [name for i, name in enumerate(sheets, 1) if str(i) == str(wanted)]
        if not matches:
            raise InputError(
                f"--sheet '{brief(wanted)}' is not a sheet of {path} with anything in it.\n"
                f"Choose from {names}."
            )
        return sheets[matches[0]]
    starts = {name: find_start(rows[:_HEAD]) for name, rows in sheets.items()}
    tables = [name for name, start in starts.items() if start and len(start.numbers) > 1]
    tables = tables or [name for name, start in starts.items() if start]
    if tables and len(sheets) > 1:
        offer = " --sheet chooses another." if flags else ""
        notes.append(f"Read the sheet '{brief(tables[0])}', of {names}.{offer}")
    return sheets[tables[0]] if tables else next(iter(sheets.values()), [])


@dataclass
class _Body:
    """The rows under the header, as one flat list of cells."""

    path: Path
    separator: str
    start: Start
    header: Header
    cells: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    skipped: dict[int, str] = field(default_factory=dict)
    overhanging: list[int] = field(default_factory=list)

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
            name, unit = names[i] if i < len(names) else ("", None)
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
                columns.append(Column(i + 1, name, unit, numbers.values[keep], kept, doubt))
        lines = np.array(self.lines, dtype=np.int64)[keep]
        if self.skipped:
            first = brief(" ".join(self.skipped[min(self.skipped)].split()), 40)
            skipped = listed("line", sorted(self.skipped))
            notes.append(f"Skipped {skipped} as text, not data ('{first}').")
        if self.overhanging:
            notes.append(
                f"Ignored cells past the last column on {listed('line', self.overhanging)}."
            )
        remarks = tuple(
            Remark(int(lines.searchsorted(n)), f"line {n}", text)
            for n, text in sorted(self.skipped.items())
        )
        return Table(self.path, tuple(columns), lines, tuple(notes), remarks)

    def _names(
        self, parsed: Sequence[numerals.Numerals], keep: BoolArray, notes: list[str]
    ) -> list[tuple[str, str | None]]:
        """Each column's name and unit. R gives its column of row names no header cell at all."""
        names = list(zip(self.header.names, self.header.units, strict=True))
        if not names or len(names) != self.width - 1 or np.isnan(parsed[-1].values[keep]).all():
            return names
        first = parsed[0].values[keep]
        if np.isnan(first).all() or (np.diff(first) == 1).all():
            notes.append("The header is one name short, so column 1 was taken as row names.")
            return [("row", None), *names]
        notes.append("The header is one name short, so the last column was taken to have none.")
        return names

    def _data_rows(self, parsed: Sequence[numerals.Numerals]) -> BoolArray:
        """Which rows are data, as against remarks, repeated headers and totals."""
        width = self.width
        keep = np.zeros(len(self.lines), dtype=bool)
        for column in parsed:
            keep |= ~np.isnan(column.values)
            keep[list(column.open)] = True
        last = int(np.flatnonzero(keep)[-1])
        while last and any(map(_SUMMARY.fullmatch, self.cells[last * width : (last + 1) * width])):
            keep[last] = False
            last = int(np.flatnonzero(keep)[-1])
        repeats = [[key(cell) for cell in row.cells] for row in self.header.rows]
        for row in np.flatnonzero(~keep):
            cells = self.cells[row * width : (row + 1) * width]
            filled = [cell for cell in cells if cell]
            if row <= last and len(filled) > 1 and [key(cell) for cell in cells] not in repeats:
                self._refuse_second_table(cells, self.lines[row])
                # Where rows have words in them anyway, this one is data that lost its numbers.
                keep[row] = len(self.start.numbers) < self.start.width
            if not keep[row]:
                self.skipped[self.lines[row]] = " ".join(filled)
        return keep

    def _refuse_second_table(self, cells: Sequence[str], line: int) -> None:
        names = {key(name) for name in self.header.names} - {""}
        parts = [name_and_unit(cell) for cell in cells]
        if any(key(name) in names for name, _ in parts) or (names and parts[0][1]):
            raise InputError(
                f"{self.path}, line {line}: '{brief(', '.join(cells))}' starts a second table "
                "with other columns.\nKeep one table in the file."
            )
