"""From a file, a workbook or a DataFrame to a table."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from branchsim._errors import InputError, brief
from branchsim.reading.numbers import choice
from branchsim.reading.text import decode
from branchsim.tables.body import Body
from branchsim.tables.foreign import refuse_by_content, refuse_by_name
from branchsim.tables.headers import find_header
from branchsim.tables.sources import Loaded, Readable, load
from branchsim.tables.splitting import Row, rows_of, separator_of
from branchsim.tables.start import find_start
from branchsim.tables.table import Remark, Table, key
from branchsim.tables.workbooks import is_workbook, sheets_of

MAX_BYTES = 8 * 2**20
MAX_ROWS = 100_000
MAX_COLUMNS = 200
_HEAD = 1_000


def read_table(
    source: Readable,
    *,
    limit: int = MAX_BYTES,
    max_rows: int = MAX_ROWS,
    sheet: str | int | None = None,
    decimal: str | None = None,
    flags: bool = False,
    suits: Callable[[Table], bool] | None = None,
    sample: object = None,
) -> Table:
    """Read a table of at most ``limit`` bytes and ``max_rows`` data rows.

    ``decimal`` is ``point`` or ``comma``, for a file that does not prove which it uses. ``flags``
    says that the caller has ``--sheet`` and ``--decimal``, so that messages may offer them. Of a
    workbook's sheets, that named ``sample`` is preferred, and then the first that ``suits``.
    """
    mark = None
    if decimal is not None:
        word = {".": "point", "dot": "point", ",": "comma"}.get(str(decimal), decimal)
        mark = "." if choice(word, "--decimal", ("point", "comma")) == "point" else ","
    loaded = load(source, limit, max_rows)
    refuse_by_content(loaded.data, loaded.path)
    reader = _Reader(loaded.path, max_rows, mark, flags)
    try:
        if is_workbook(loaded.data):
            sheets = sheets_of(loaded.data, loaded.path, limit)
            return reader.workbook(sheets, sheet, sample, suits)
        return reader.text(loaded)
    except InputError:
        refuse_by_name(loaded.path)
        raise


@dataclass(frozen=True)
class _Reader:
    path: Path
    max_rows: int
    mark: str | None
    flags: bool

    def text(self, loaded: Loaded) -> Table:
        lines = decode(loaded.data, self.path).split("\n")
        declared = re.fullmatch(r'"?sep=([,;|\t])"?', lines[0].strip(" "), re.IGNORECASE)
        if declared:
            lines[0] = ""
        separator = declared[1] if declared else loaded.separator or separator_of(lines)
        return self.table(rows_of(lines, separator), separator)

    def table(self, rows: Iterable[Row], separator: str = "") -> Table:
        rows = iter(rows)
        head = list(islice(rows, _HEAD))
        widest = max((len(row.cells) for row in head if not row.comment), default=0)
        if widest > MAX_COLUMNS:
            raise InputError(
                f"{self.path} has a row of {widest:,} cells, past the limit of {MAX_COLUMNS} "
                "columns.\nGive each quantity a column, and each point a row."
            )
        start = find_start(head)
        if start is None:
            holds = f"has no numbers in its first {_HEAD:,} rows" if head else "is empty"
            raise InputError(
                f"{self.path} {holds}.\nGive a table with a column for each quantity and a row for "
                "each point, as CSV, TSV, space-separated text or XLSX."
            )
        above, below = head[: start.index], head[start.index :]
        first = next((row for row in below if len(row.cells) == start.width), below[0])
        header = find_header(above, first, start, separator)
        body = Body(self.path, separator, start, header)
        body.pass_over([row for row in above if row not in header.rows])
        body.take(chain(below, rows), self.max_rows)
        return body.table([], self.mark, self.flags)

    def workbook(
        self,
        sheets: dict[str, list[Row]],
        wanted: object,
        sample: object,
        suits: Callable[[Table], bool] | None,
    ) -> Table:
        starts = {name: find_start(rows[:_HEAD]) for name, rows in sheets.items()}
        tables = [name for name, start in starts.items() if start and len(start.numbers) > 1]
        covers = [name for name in sheets if name not in tables] if tables else []
        tables = tables or [name for name, start in starts.items() if start] or list(sheets)
        names = brief(", ".join(f"'{name}'" for name in sheets), 200)
        if wanted is not None and not (chosen := _named(list(sheets), wanted)):
            raise InputError(
                f"--sheet '{brief(wanted)}' is not a sheet of {self.path} with anything in it.\n"
                f"Choose from {names}."
            )
        if wanted is None:
            chosen = [name for name in tables if suits and self._suits(sheets[name], suits)]
            chosen = chosen or tables[:1]
        by_sample = sample is not None and len(chosen) > 1 and _named(chosen, sample, False)
        name = (by_sample or chosen or [""])[0]
        table = self.table(sheets.get(name, []))
        offer = " --sheet chooses another." if self.flags else ""
        note = f"Read the sheet '{brief(name)}', of {names}.{offer}"
        cover = (
            Remark(-1, f"row {row.line} of the sheet '{brief(other)}'", row.text)
            for other in covers
            for row in sheets[other][:_HEAD]
            if other != name
        )
        return replace(
            table,
            notes=(note,) * (wanted is None and len(sheets) > 1) + table.notes,
            remarks=(*cover, *table.remarks),
            sheet=name,
            like_sheets=() if wanted is not None or by_sample else tuple(chosen[1:]),
        )

    def _suits(self, rows: list[Row], suits: Callable[[Table], bool]) -> bool:
        """By its top alone, so that a fault further down is reported and not passed over."""
        start = find_start(rows[:_HEAD])
        top = rows[: start.index + 8] if start else []
        try:
            return suits(self.table(top))
        except InputError:
            return False


def _named(names: list[str], wanted: object, by_number: bool = True) -> list[str]:
    text = str(wanted)
    found = [name for name in names if name == text]
    found += [name for name in names if key(name) == key(text)]
    if by_number:
        return found + [name for i, name in enumerate(names, 1) if str(i) == text]
    return found or [name for name in names if key(text) in map(key, name.split()[-1:])]
