"""From a file or a DataFrame to every table in it, each with the text that stands around it."""

import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import IntArray
from branchsim.reading.numbers import choice, spans
from branchsim.reading.sources import Readable, is_frame
from branchsim.reading.text import decode
from branchsim.tables import sheets
from branchsim.tables.blocks import Block, find_blocks
from branchsim.tables.headers import Line, aligned, cells_in, header_of
from branchsim.tables.meaning.statements import starts_a_fact
from branchsim.tables.numerals import Numerals, read_columns
from branchsim.tables.sheets import EMPTY, MAX_COLUMNS, NUMBER, SPACES, WORD, Row, Sheet
from branchsim.tables.table import APART, Column, Remark, Table, key, lines_without, listed

MAX_BYTES = 8 * 2**20
MAX_ROWS = 100_000
_MOST_TABLES = 100
_MOST_REMARKS = 5_000
_LAST_LINE = 10**9
_MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


def read_table(
    source: Readable,
    *,
    limit: int = MAX_BYTES,
    max_rows: int = MAX_ROWS,
    suits: Callable[[Table], bool] | None = None,
    sample: object = None,
    flag: str | None = None,
) -> Table:
    """The one table of a file, for a reader that has no ``--sheet`` and no ``--lines``.

    Of several, it is that which ``suits``, or that which ``sample`` names. ``flag`` is the flag
    that gave ``sample``. ``limit`` is the most bytes that the file may have.
    """
    tables = Reader.of(source, limit, max_rows=max_rows).tables()
    rivals = [table for table in tables if suits and suits(table)] or tables
    rivals = called(rivals, sample) or rivals
    if len(rivals) > 1:
        names = ", ".join(f"'{brief(_name(table, rivals))}'" for table in rivals[:20])
        remedy = f"Choose one with {flag}." if flag else "Keep one table in the file."
        raise InputError(f"{tables[0].path} holds {len(rivals)} tables: {names}.\n{remedy}")
    return rivals[0].among(tables)


def _name(table: Table, tables: Sequence[Table]) -> str:
    is_alone = sum(other.sheet == table.sheet for other in tables) == 1
    return table.sheet if table.sheet and is_alone else table.place


def called(tables: Sequence[Table], sample: object) -> list[Table]:
    """The tables that ``sample`` names: by their place, their sheet or its last word."""
    wanted = key(str(sample)) if sample is not None else None
    by_name = [t for t in tables if wanted in (key(t.place), key(t.sheet or t.place))]
    return by_name or [t for t in tables if t.sheet and wanted == key(t.sheet.split(" ")[-1])]


@dataclass(frozen=True)
class Reader:
    """A file or a DataFrame, with the flags that say where its numbers are."""

    path: Path
    """What messages call it."""
    data: bytes = b""
    frame: Any = None
    limit: int = MAX_BYTES
    max_rows: int = MAX_ROWS
    sheet: str | int | None = None
    lines: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    has_flags: bool = False
    """The caller has these flags, so messages may offer them."""
    final: bool = False
    """The flags say just where the numbers are, so nothing in the file may move them."""

    @classmethod
    def of(cls, source: Readable, limit: int, **flags: Any) -> "Reader":
        if is_frame(source):
            return cls(Path("the DataFrame"), frame=source, **flags)
        return cls(*sheets.content_of(source, limit), limit=limit, **flags)

    def tables(self, *, panels: bool = True) -> list[Table]:
        """The tables of every visible sheet. Without ``panels``, each is as wide as its sheet."""
        if self.frame is not None:
            tables = [self._table(self._frame_block(), "", ())]
        else:
            tables = list(self._file_tables(panels))
        tables = [table for table in tables if table.columns]
        if tables:
            return tables
        if self.lines:
            raise InputError(
                f"{self.path} has no table on --lines {brief(self.lines)}.\n"
                "Count the lines from 1, as an editor or a spreadsheet shows them."
            )
        raise InputError(
            f"{self.path} is empty, or has no table of numbers.\nGive a column for each quantity "
            "and a row for each point, as CSV, TSV, space-separated text, XLSX or XLS."
        )

    def _frame_block(self) -> Block:
        """A DataFrame's columns as they are. An index counts as one unless it numbers the rows."""
        frame = self.frame.to_frame() if self.frame.ndim == 1 else self.frame
        frame = frame.iloc[: self.max_rows + 1]
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":
            frame = frame.reset_index(names=[name or "" for name in frame.index.names])
        levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
        names = [[_without_filler(name) for name in level] for level in levels]
        values = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
        rows = [
            sheets.row_of(line, [*map(sheets.cell_text, cells)], "")
            for line, cells in enumerate([*names, *values], 1)
        ]
        columns = range(frame.shape[1])
        header = header_of([Line(rows[i], cells) for i, cells in enumerate(names)], columns)
        return Block(columns, header, frozenset(), rows[0], rows[len(names) :])

    def _file_tables(self, panels: bool) -> Iterator[Table]:
        every = self._sheets()
        asked = self._asked_sheets(every)
        blocks_by_sheet = {}
        for sheet in every:
            if sheet in asked or not sheet.is_hidden:
                blocks = find_blocks(sheet, self._are_joined, panels=panels)
                blocks_by_sheet[sheet.name] = [b for b in blocks if b.is_table or self._is_final(b)]
        # A sheet with no table may state the conditions of the others.
        cover = [
            Remark(APART, f"row {row.line} of the sheet '{brief(sheet.name)}'", row.text)
            for sheet in every
            if blocks_by_sheet.get(sheet.name) == []
            for row in sheet.rows[:_MOST_REMARKS]
        ]
        for sheet in asked:
            blocks = blocks_by_sheet[sheet.name]
            if len(blocks) > _MOST_TABLES and not self.lines:
                raise InputError(
                    f"{self.path} has more than the limit of {_MOST_TABLES} tables on one sheet.\n"
                    "Copy the one that you need into a file of its own."
                )
            text = _text_around(sheet, blocks)
            for block in filter(self._is_asked, blocks):
                remarks = [*cover, *_remarks(block, blocks, text, sheet.separator)]
                yield replace(self._table(block, sheet.separator, remarks), sheet=sheet.name)

    def _sheets(self) -> list[Sheet]:
        # A sheet may hold text and other tables too, and --lines may lie far down.
        most = 2 * self.max_rows + 1_000 + (max(self._spans)[0] if self.lines else 0)
        if sheets.is_workbook(self.data):
            every = sheets.workbook_sheets(self.data, self.path, self.limit, most)
        else:
            every = [
                sheets.text_sheet(decode(self.data, self.path, self.encoding), self.path, most)
            ]
        if not self.lines and any(len(sheet.rows) == most for sheet in every):
            raise InputError(self._too_many_rows)
        return every

    def _asked_sheets(self, every: list[Sheet]) -> list[Sheet]:
        if self.sheet is None or not any(sheet.name for sheet in every):
            return [sheet for sheet in every if not sheet.is_hidden]
        wanted = str(self.sheet)
        matches = [sheet for sheet in every if sheet.name == wanted]
        matches += [sheet for sheet in every if key(str(sheet.name)) == key(wanted)]
        matches += [sheet for number, sheet in enumerate(every, 1) if str(number) == wanted]
        if not matches:
            names = brief(", ".join(f"'{sheet.name}'" for sheet in every), 400)
            raise InputError(
                f"--sheet '{brief(wanted)}' is not a sheet of {self.path} with anything in it.\n"
                f"Choose from {names}."
            )
        return matches[:1]

    @property
    def _spans(self) -> list[tuple[int, int]]:
        return spans(self.lines or "1-", "--lines", _LAST_LINE)

    def _wanted(self, rows: Sequence[Row]) -> list[Row]:
        ranges = self._spans
        return [row for row in rows if any(first <= row.line <= last for first, last in ranges)]

    def _is_asked(self, block: Block) -> bool:
        return bool(self._wanted(block.rows))

    def _is_final(self, block: Block) -> bool:
        return self.final and len(block.numbers) > 1

    def _are_joined(self, upper: int, lower: int) -> bool:
        """Whether ``--lines`` has both lines, and leaves out the text between or is final."""
        ranges = [[a <= line <= b for a, b in self._spans] for line in (upper, lower)]
        return all(map(any, ranges)) and (self.final or ranges[0] != ranges[1])

    @property
    def _too_many_rows(self) -> str:
        offer = ", or choose some with --lines" if self.has_flags else ""
        return (
            f"{self.path} has more than the limit of {self.max_rows:,} rows.\n"
            f"Check that it is the right file, and thin it out{offer}."
        )

    def _table(self, block: Block, separator: str, remarks: Sequence[Remark]) -> Table:
        """The block's cells placed in columns, and read as numbers."""
        rows = self._wanted(block.rows)
        if separator == "\t":
            rows = _without_padding(rows, block)
        lines = np.array([row.line for row in rows], dtype=np.int64)
        placed = [_placed(row, block, separator) for row in rows]
        strays = [row for row, cells in zip(rows, placed, strict=True) if cells is None]
        grid = [c or cells_in(row, block.columns) for row, c in zip(rows, placed, strict=True)]
        texts = list(zip(*grid, strict=True))
        mark = self.decimal and _MARKS[choice(self.decimal, "--decimal", tuple(_MARKS))]
        columns = [
            self._column(column, cells, numerals)
            for column, cells, numerals in zip(
                block.header.columns, texts, read_columns(texts, separator, mark), strict=False
            )
            if any(cells)
        ]
        fault = None
        if len(rows) > self.max_rows:
            fault = self._too_many_rows
        elif block.columns.stop > MAX_COLUMNS:
            fault = (
                f"{self.path} has rows past the limit of {MAX_COLUMNS} columns.\n"
                "Give each quantity a column, and each point a row."
            )
        elif strays and not self.final:
            fault = self._cannot_place(strays, lines, separator)
        # Remarks were given by line, and now go with the data row that follows them.
        own = [remark for remark in remarks if remark.row != APART]
        notes = []
        if own:
            skipped = listed("line", [remark.row for remark in own])
            notes.append(f"Skipped {skipped} as text, not data ('{brief(own[0].text, 40)}').")
        remarks = [
            replace(r, row=bisect_left(lines, r.row)) if r.row != APART else r for r in remarks
        ]
        unasked = sorted({row.line for row in block.rows} - set(lines.tolist()))
        return Table(
            self.path, tuple(columns), lines, tuple(notes), tuple(remarks),
            fault=fault, unasked=unasked, has_flags=self.has_flags,
        )  # fmt: skip

    def _column(self, named: Column, cells: Sequence[str], numerals: Numerals) -> Column:
        doubt = None
        if numerals.doubt and numerals.mark:
            offer = ", or add --decimal point or --decimal comma" if self.has_flags else ""
            doubt = f"{numerals.doubt}.\nSave it with commas between columns and no others{offer}."
        elif numerals.doubt:
            doubt = f"{numerals.doubt}.\nGive the whole column in one unit."
        elif named.unit and numerals.unit and key(named.unit) != key(numerals.unit):
            doubt = f"the header says {named.unit}, but a cell says {numerals.unit}.\nCorrect one."
        unit = named.unit or numerals.unit
        return replace(
            named,
            unit=unit,
            cells=cells,
            values=numerals.values,
            doubt=doubt,
            decimal=numerals.mark,
        )

    def _cannot_place(self, strays: Sequence[Row], lines: IntArray, separator: str) -> str:
        if separator == SPACES:
            remedy = "Write n/a for a missing value, or save the table with commas or tabs."
        else:
            remedy = "If its numbers have commas in them, save the table with semicolons or tabs."
        if self.has_flags and len(strays) < len(lines):
            remedy += (
                f" Or leave it out with --lines {lines_without(lines, [r.line for r in strays])}."
            )
        row = strays[0]
        return (
            f"{self.path}, line {row.line}: '{brief(row.text)}' splits into {len(row.cells)} "
            f"cells, which do not match the table's columns.\n{remedy}"
        )


def _without_filler(name: object) -> str:
    """A column's name, without what pandas invents for a missing or a repeated one."""
    return re.sub(r"^Unnamed: .*|(?<=\D)\.\d+$", "", name) if isinstance(name, str) else ""


def _without_padding(rows: list[Row], block: Block) -> list[Row]:
    """Where every row has one value for each name, further tabs only pad the columns."""
    names = [column.name for column in block.header.columns]
    closed = [row._replace(cells=list(filter(None, row.cells))) for row in rows]
    count = len(list(takewhile(bool, names)))
    is_padded = block.columns.start == 0 and not any(names[count:])
    return closed if is_padded and all(len(row.cells) == count for row in closed) else rows


def _placed(row: Row, block: Block, separator: str) -> list[str] | None:
    """A row's cell for each column, or None if a separator may have shifted them."""
    if separator == SPACES and len(row.cells) != len(block.columns):
        return aligned(row, block.model)
    named = [column.position for column in block.header.columns if column.name]
    end = named[-1] if len(named) > 1 else block.columns.stop
    # A decimal comma between commas gives a row more numbers than the header has names.
    if separator == "," and row.shape[end : end + 1] == NUMBER:
        return None
    return cells_in(row, block.columns)


def _text_around(sheet: Sheet, tables: Collection[Block]) -> list[Row]:
    """What is left of a sheet once the tables' numbers and headers are taken out."""
    taken: dict[int, list[range]] = {}
    for block in tables:
        columns = range(MAX_COLUMNS) if sheet.separator == SPACES else block.columns
        for row in (*block.header.rows, *block.rows):
            taken.setdefault(row.line, []).append(columns)
    text = []
    for row in sheet.rows:
        if row.line not in taken:
            text.append(row)
        elif WORD in row.shape and len(text) < _MOST_REMARKS:
            inside = taken[row.line]
            # A fact may stand against a table, or in one, with its value and its unit after it.
            kept = set()
            for i, cell in enumerate(row.cells):
                if starts_a_fact(cell, row.shape[i + 1 : i + 2] == NUMBER):
                    kept |= set(range(i, min(i + 3, f"{row.shape}{EMPTY}".index(EMPTY, i))))
            cells = [
                cell if i in kept or not any(i in columns for columns in inside) else ""
                for i, cell in enumerate(row.cells)
            ]
            if any(cells):
                text.append(Row(row.line, cells, "", "\t".join(cells).strip()))
    return text[:_MOST_REMARKS]


def _remarks(
    block: Block, tables: Sequence[Block], text: Sequence[Row], separator: str
) -> Iterator[Remark]:
    """The sheet's text as one table sees it. Its own remarks have their line for a ``row``."""
    lines = {row.line for row in block.rows}
    top = block.header.rows[0].line if block.header.rows else min(lines)
    # Text below the last row is the table's own, unless another table follows.
    end = max(lines) if any(other.rows[0].line > max(lines) for other in tables) else _LAST_LINE
    floor = max((other.rows[-1].line for other in tables if other.rows[-1].line < top), default=0)
    for row in text:
        where = f"line {row.line}"
        is_among = (
            top < row.line < end and row.line not in lines and any(cells_in(row, block.columns))
        )
        if floor < row.line < top or (is_among and separator == SPACES):
            yield Remark(row.line, where, row.text)
            continue
        yield Remark(APART, where, row.text)
        if is_among:  # it may be a heading, whatever stands beside it
            yield Remark(row.line, where, "\t".join(cells_in(row, block.columns)).strip())
