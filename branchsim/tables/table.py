"""A table once it has been read."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._naming import verbatim
from branchsim._types import FloatArray, IntArray
from branchsim.reading.numbers import suggestion
from branchsim.tables.numerals import is_missing

APART = -1
"""The ``row`` of a remark that stands beside, below or away from the table."""
_LOGARITHM = re.compile(r"(?<![a-z])(?:log(?:arithm\w*)?|lg|ln)(?:pc|[dehprs])?(?![a-z])")


def key(text: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def listed(noun: str, numbers: Sequence[int] | IntArray) -> str:
    """``line 3``, or ``lines 3, 5-9``, cut short if there are many."""
    values = np.asarray(numbers)
    runs = np.split(values, np.flatnonzero(np.diff(values) != 1)[:7] + 1)
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:7]]
    rest = f" and {len(runs[7]):,} more" if len(runs) > 7 else ""
    return f"{noun}{'s' * (len(values) > 1)} {', '.join(parts)}{rest}"


def lines_without(lines: IntArray, unwanted: Sequence[int] | IntArray = ()) -> str:
    """The value of ``--lines`` that reads a table's lines, but for some."""
    kept = np.flatnonzero(~np.isin(lines, unwanted))
    runs = np.split(lines[kept], np.flatnonzero(np.diff(kept) > 1) + 1) if len(kept) else [lines]
    return ",".join(f"{run[0]}-{run[-1]}" for run in runs)


def typed(name: str) -> str:
    """A name as it is typed after a flag."""
    return verbatim(shlex.quote(name))


@dataclass(frozen=True)
class Remark:
    """A line of text above, among or beside the data."""

    row: int
    """The index of the data row that follows it, or ``APART``."""
    where: str
    text: str


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    """Counted from 1, as the user sees it."""
    name: str = ""
    """Its cell in the line of names, without the unit."""
    unit: str | None = None
    title: str = ""
    """All that the lines of the header say of it, but for the unit."""
    cells: Sequence[str] = field(default=(), repr=False)
    values: FloatArray = field(default_factory=lambda: np.empty(0), repr=False)
    """NaN where a cell is empty or is text."""
    doubt: str | None = None
    """Why its numbers cannot be read in one way only, and the remedy."""
    decimal: str | None = None
    """The decimal mark, if some cell would be another number by the other one."""

    def only(self, rows: IntArray) -> "Column":
        return replace(self, values=self.values[rows], cells=[self.cells[i] for i in rows.tolist()])

    @property
    def label(self) -> str:
        """The column as a message names it."""
        return f"column {self.position}" + (f" '{brief(self.title, 40)}'" if self.title else "")

    @property
    def logarithmic(self) -> bool:
        """Whether the header says that the cells are logarithms, as ``log10 r`` and ``lgP`` do."""
        return bool(_LOGARITHM.search(f"{self.title} {self.unit or ''}".casefold()))

    @property
    def numeric(self) -> bool:
        """Whether most of the cells that hold anything hold numbers."""
        blank = np.flatnonzero(np.isnan(self.values)).tolist()
        texts = sum(not is_missing(self.cells[row]) for row in blank)
        return len(self.values) - len(blank) >= max(texts, 1)


def labels_of(columns: Iterable[Column]) -> str:
    """Some columns as a message lists them."""
    return brief(", ".join(dict.fromkeys(column.label for column in columns)), 600)


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: tuple[Column, ...]
    """The columns that are not empty."""
    lines: IntArray = field(repr=False)
    """The line of the file, or the row of the sheet, that each data row came from."""
    notes: tuple[str, ...] = ()
    """What was skipped, as sentences for the user."""
    remarks: tuple[Remark, ...] = field(default=(), repr=False)
    sheet: str | None = None
    fault: str | None = None
    """Why it cannot be used. That matters only if it is the table that is chosen."""
    unasked: Sequence[int] = ()
    """The lines of further rows of this table, which ``--lines`` leaves out."""
    has_flags: bool = False
    """The caller has ``--lines``, so messages may offer it."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def place(self) -> str:
        """Where it lies on its sheet, as in ``lines 3-20, columns 1-2``."""
        columns = f"{self.columns[0].position}-{self.columns[-1].position}"
        return f"lines {self.lines[0]}-{self.lines[-1]}, columns {columns}"

    @property
    def contents(self) -> str:
        names = brief(", ".join(column.title for column in self.columns if column.title), 60)
        return f"{len(self):,} rows of {names or 'unnamed numbers'}"

    @property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if column.numeric]

    def summary(self) -> str:
        return labels_of(self.columns)

    def among(self, tables: Sequence["Table"]) -> "Table":
        """The table once it is chosen from these, with a note of the others."""
        if self.fault:
            raise InputError(self.fault)
        others = [f"{t.where} ({t.contents})" for t in tables if t is not self]
        note = f"Read {self.where}. Other tables, not read: {brief('; '.join(others), 600)}."
        return replace(self, notes=(note, *self.notes)) if others else self

    @property
    def where(self) -> str:
        return self.place + (f" of the sheet '{brief(self.sheet)}'" if self.sheet else "")

    def leave_out(self, lines: Sequence[int] | IntArray) -> str:
        """The end of a remedy, for lines that cannot be used."""
        if not self.has_flags:
            return "delete the row"
        return f"leave it out with --lines {lines_without(self.lines, lines)}"

    def only(self, rows: IntArray) -> "Table":
        """These data rows, given in rising order, with the remarks that speak of them.

        Those above another sample's rows are dropped. Those above and below the whole table speak
        of every sample, unless the sample's own say otherwise.
        """
        place = {row: i for i, row in enumerate(rows.tolist())}
        remarks = (
            replace(remark, row=place.get(remark.row, APART))
            for remark in self.remarks
            if remark.row in place or not 0 < remark.row < len(self)
        )
        columns = tuple(column.only(rows) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows], remarks=tuple(remarks))

    def named(self, *aliases: str) -> list[Column]:
        """The columns named by the earliest alias that names any."""
        for alias in filter(None, map(key, aliases)):
            matches = [
                c for c in self.columns if alias in map(key, (c.name, c.title, f"{c.name}{c.unit}"))
            ]
            if matches:
                return matches
        return []

    def find(self, *aliases: str) -> Column | None:
        """The column of this name. Two of them are refused."""
        matches = self.named(*aliases)
        if len(matches) > 1:
            raise InputError(
                f"{self.path} has several columns of one name: {labels_of(matches)}.\n"
                "Keep one of them, or rename the others."
            )
        return matches[0] if matches else None

    def called(self, wanted: object) -> list[Column]:
        """The columns that a flag may mean: by their position from 1, or else by name."""
        text = str(wanted).strip()
        return [c for c in self.columns if text == str(c.position)] or self.named(text)

    def pick(self, wanted: object, flag: str) -> Column:
        """The one column that a flag gives."""
        matches = self.called(wanted)
        if len(matches) > 1:
            raise InputError(
                f"{flag} '{brief(wanted)}' names {labels_of(matches)} of {self.path}.\n"
                "Give its number instead."
            )
        if not matches:
            close = suggestion(str(wanted), [column.name for column in self.columns])
            raise InputError(
                f"{flag} '{brief(wanted)}' is not a column of {self.path}.{close}\n"
                f"Give the name or number of one of these: {self.summary()}."
            )
        return matches[0]

    def numbers(self, column: Column, what: str = "", *, gaps: bool = False) -> FloatArray:
        """A column's finite numbers, or a refusal that names the first line without one.

        With ``gaps``, a cell that is empty or says so (``n/a``, ``-``) is allowed and gives NaN.
        """
        if column.doubt:
            raise InputError(f"{self.path}, {column.label}: {column.doubt}")
        lacking = np.flatnonzero(~np.isfinite(column.values)).tolist()
        if bad := [row for row in lacking if not (gaps and is_missing(column.cells[row]))]:
            cell, lines = column.cells[bad[0]], self.lines[bad]
            holds = f"has '{brief(cell)}', which is not a finite number" if cell else "is empty"
            raise InputError(
                f"{self.path}, line {lines[0]}: {column.label} {holds}.\n"
                f"Write {what or 'the value'} there as a plain number, or {self.leave_out(lines)}."
            )
        return column.values
