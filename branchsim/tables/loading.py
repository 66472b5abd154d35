"""From a file, a workbook or a DataFrame to every table in it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from branchsim._errors import InputError, brief
from branchsim.reading.numbers import choice, spans
from branchsim.reading.sources import Readable
from branchsim.reading.text import decode
from branchsim.tables.body import Body
from branchsim.tables.foreign import refuse_by_content, refuse_by_name
from branchsim.tables.sheets import Lines, Sheet
from branchsim.tables.sources import Loaded, load
from branchsim.tables.splitting import Row, rows_of, separator_of
from branchsim.tables.table import Table, key
from branchsim.tables.workbooks import Workbook, is_workbook

MAX_BYTES = 8 * 2**20
MAX_ROWS = 100_000
_LAST_LINE = 10**9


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

    Of several, it is that which ``sample`` names, or else that which ``suits``. ``flag`` is the
    flag that gave ``sample``.
    """
    tables = Reader(load(source, limit, max_rows), limit, max_rows).tables()
    rivals = [table for table in tables if suits and suits(table)]
    rivals = rivals or [table for table in tables if any(c.name for c in table.columns)] or tables
    rivals = called(rivals, sample) or rivals
    beside = [table for table in rivals if table.sheet == rivals[0].sheet]
    if len(beside) > 1:
        names = ", ".join(f"'{table.place}'" for table in beside[:20])
        remedy = f"Choose one with {flag}." if flag else "Keep one table in the file."
        raise InputError(f"{tables[0].path} holds {len(beside)} tables: {names}.\n{remedy}")
    return replace(rivals[0].among(tables), like_sheets=tuple(str(t.sheet) for t in rivals[1:]))


def called(tables: Sequence[Table], sample: object) -> list[Table]:
    """The tables that ``sample`` names: by their place, their sheet or its last word."""
    ways: list[Callable[[Table], str]] = [
        lambda table: table.place,
        lambda table: table.sheet or "",
        lambda table: (table.sheet or "").rpartition(" ")[2],
    ]
    found = ([table for table in tables if key(name(table)) == key(str(sample))] for name in ways)
    return [] if sample is None else next(filter(None, found), [])


@dataclass(frozen=True)
class Reader:
    """A file, with the flags that say where its numbers are and how they are written."""

    loaded: Loaded
    limit: int
    max_rows: int
    sheet: str | int | None = None
    lines: object = None
    decimal: str | None = None
    encoding: str | None = None
    flags: bool = False
    """The caller has these flags, so that messages may offer them."""
    final: bool = False
    """The flags say just where the numbers are, so that no doubt may refuse them."""

    def tables(self, *, panels: bool = True) -> list[Table]:
        """Those of every visible sheet. Without ``panels``, each takes its sheet's whole width."""
        path, mark = self.loaded.path, self._mark()
        lines = None if self.lines is None else spans(self.lines, "--lines", _LAST_LINE)
        if not lines:
            refuse_by_content(self.loaded.data, path)
        try:
            sheets = [
                Sheet(name, self._head(rows, lines), separator, panels)
                for name, rows, separator in self._sheets(lines)
            ]
            tables = list(self._tables(sheets, lines, mark))
            if not tables:
                raise self._no_numbers(sheets)
        except InputError:
            refuse_by_name(path)
            raise
        return tables

    def _mark(self) -> str | None:
        if self.decimal is None:
            return None
        word = {".": "point", "dot": "point", ",": "comma"}.get(str(self.decimal), self.decimal)
        return "." if choice(word, "--decimal", ("point", "comma")) == "point" else ","

    def _sheets(self, lines: Lines | None) -> Iterator[tuple[str | None, Iterable[Row], str]]:
        """The name, the rows and the separator of each."""
        data, path = self.loaded.data, self.loaded.path
        if is_workbook(data):
            book = Workbook(data, path, self.limit)
            for name in book.sheets(self.sheet):
                yield name, book.rows(name), ""
            return
        text = decode(data, path, self.encoding).split("\n")
        declared = re.fullmatch(r'"?sep=([,;|\t])"?', text[0].strip(" "), re.IGNORECASE)
        if declared:
            text[0] = ""
        asked = [line for a, b in lines for line in text[a - 1 : b]] if lines else text
        separator = declared[1] if declared else self.loaded.separator or separator_of(asked)
        yield None, rows_of(text, separator), separator

    @property
    def _most_rows(self) -> int:
        """Of a sheet, which may hold text and other tables too."""
        return 2 * self.max_rows + 1_000

    def _head(self, rows: Iterable[Row], lines: Lines | None) -> list[Row]:
        """As much of a sheet as there is reason to read."""
        return list(islice(rows, self._most_rows + min(max(lines or [(0, 0)])[0], _LAST_LINE)))

    def _tables(
        self, sheets: list[Sheet], lines: Lines | None, mark: str | None
    ) -> Iterator[Table]:
        asked = sheets if self.sheet is None else sheets[:1]
        asked = [sheet for sheet in asked if sheet.has_table or lines] or asked
        covers = {sheet: sheet.cover() for sheet in sheets if not sheet.has_table and sheet.name}
        for sheet in asked:
            blocks = sheet.blocks(lines)
            text = sheet.text(blocks)
            cover = [remark for other in covers if other is not sheet for remark in covers[other]]
            for block in blocks:
                remarks, skipped = sheet.remarks(block, text)
                body = Body(self.loaded.path, block, mark, self.flags, self.final)
                was_cut = not lines and len(sheet.rows) == self._most_rows
                if was_cut or len(block.rows) > self.max_rows:
                    offer = ", or choose some with --lines" if self.flags else ""
                    body.faults.append(
                        f"{body.path} has more than the limit of {self.max_rows:,} rows.\n"
                        f"Check that it is the right file, and thin it out{offer}."
                    )
                table = body.table([*cover, *remarks])
                notes = (*table.notes, *skipped)
                if self.sheet is None and sum(bool(other.rows) for other in sheets) > 1:
                    names = brief(", ".join(f"'{s.name}'" for s in sheets if s.rows), 200)
                    offer = " --sheet chooses another." if self.flags else ""
                    notes = (f"Read the sheet '{brief(sheet.name)}', of {names}.{offer}", *notes)
                yield replace(table, sheet=sheet.name, notes=notes)

    def _no_numbers(self, sheets: list[Sheet]) -> InputError:
        path = self.loaded.path
        if self.lines is not None:
            last = max((row.line for sheet in sheets for row in sheet.rows[-1:]), default=0)
            return InputError(
                f"{path} has no numbers on --lines {brief(self.lines)}.\nCount the lines from 1, "
                f"as an editor or a spreadsheet shows them. The last is {last:,}."
            )
        holds = "has no numbers" if any(sheet.rows for sheet in sheets) else "is empty"
        return InputError(
            f"{path} {holds}.\nGive a table with a column for each quantity and a row for each "
            "point, as CSV, TSV, space-separated text, XLSX or XLS."
        )
