"""A table once it has been read."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._naming import verbatim
from branchsim._types import FloatArray, IntArray
from branchsim.reading.numbers import suggestion
from branchsim.tables.numerals import is_missing

APART = -1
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


def lines_flag(lines: Sequence[int] | IntArray, without: Sequence[int] | IntArray = ()) -> str:
    """The flag that reads these lines, but for some."""
    kept = np.setdiff1d(lines, without) if len(lines) > len(without) else np.unique(lines)
    ends = np.diff(kept) > 1
    if ends.sum() > 8:  # then most gaps are only text or empty lines, which do no harm
        ends = np.diff(np.searchsorted(np.sort(without), kept)) > 0
    parts = np.split(kept, np.flatnonzero(ends) + 1)
    return "--lines " + ",".join(f"{part[0]}-{part[-1]}" for part in parts)


def typed(name: str) -> str:
    """A name as it is typed after a flag."""
    return verbatim(shlex.quote(name))


@dataclass(frozen=True)
class Remark:
    """A line of text above, among or below the data."""

    row: int
    """The index of the data row that follows, or ``APART`` if it is not of these rows."""
    where: str
    text: str
    header: bool = False
    """It repeats a line of the header."""


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    """Counted from 1, as the user sees it."""
    name: str
    """The header without its unit; empty if there is none."""
    unit: str | None
    values: FloatArray = field(repr=False)
    """NaN where a cell is empty or is text."""
    cells: Sequence[str] = field(repr=False)
    doubt: str | None = None
    """Why some of the numbers cannot be read one way only. Those are NaN."""
    labels: tuple[str, ...] = ()
    """What further lines of the header say of it."""

    def only(self, rows: IntArray) -> "Column":
        return replace(self, values=self.values[rows], cells=[self.cells[i] for i in rows.tolist()])

    @property
    def title(self) -> str:
        """All that the header says, but for the unit."""
        return " ".join((*self.labels, self.name)).strip()

    @property
    def label(self) -> str:
        """The column as a message names it."""
        return f"column {self.position}" + (f" '{brief(self.title, 40)}'" if self.title else "")

    @property
    def opening_label(self) -> str:
        """The same at the start of a sentence."""
        return self.label.replace("c", "C", 1)

    @property
    def logarithmic(self) -> bool:
        """Whether the header says that the cells are logarithms, as ``log10 r`` and ``lgP`` do."""
        return bool(_LOGARITHM.search(f"{self.title} {self.unit or ''}".casefold()))

    @property
    def numeric(self) -> bool:
        """Whether most of the cells that hold anything hold numbers."""
        blank = np.flatnonzero(np.isnan(self.values)).tolist()
        count = len(self.values) - len(blank)
        if self.doubt or count > len(blank):
            return True
        return count > 0 and count >= sum(not is_missing(self.cells[row]) for row in blank)


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: tuple[Column, ...]
    """Those that hold anything."""
    lines: IntArray = field(repr=False)
    """The line of the file, or row of the sheet, that each data row came from."""
    notes: tuple[str, ...] = ()
    """What was assumed or skipped, as sentences for the user."""
    remarks: tuple[Remark, ...] = field(default=(), repr=False)
    sheet: str | None = None
    like_sheets: tuple[str, ...] = ()
    """The other sheets of its workbook that hold the same kind of table."""
    fault: str | None = None
    """Why it cannot be used. That matters only if it is the table that is chosen."""
    flags: bool = False
    """The caller has ``--lines``, so that messages may offer it."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def place(self) -> str:
        """Where it lies in its file, as in ``lines 3-20, columns 1-2``."""
        columns = f"{self.columns[0].position}-{self.columns[-1].position}"
        return f"lines {self.lines[0]}-{self.lines[-1]}, columns {columns}"

    @property
    def contents(self) -> str:
        names = brief(", ".join(column.title for column in self.columns if column.title), 60)
        return f"{len(self):,} rows of {names or 'unnamed numbers'}"

    def among(self, tables: Sequence["Table"]) -> "Table":
        """The table once it is chosen, with a note of the others on its sheet."""
        if self.fault:
            raise InputError(self.fault)
        others = [table for table in tables if table is not self and table.sheet == self.sheet]
        listing = brief("; ".join(f"{table.place} ({table.contents})" for table in others), 600)
        note = f"Read {self.place}. Other tables, not read: {listing}."
        return replace(self, notes=(note, *self.notes)) if others else self

    def leave_out(self, lines: Sequence[int] | IntArray) -> str:
        """The end of a remedy, for lines that cannot be used."""
        if not self.flags:
            return "delete the row"
        return f"leave it out with {lines_flag(self.lines, lines)}"

    @property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if column.numeric]

    def only(self, rows: IntArray, remarks: Sequence[Remark] | None = None) -> "Table":
        """These data rows, given in rising order, as a table with all its remarks or these."""
        columns = (column.only(rows) for column in self.columns)
        moved = (
            replace(remark, row=int(rows.searchsorted(remark.row))) if remark.row > 0 else remark
            for remark in (self.remarks if remarks is None else remarks)
        )
        return replace(
            self,
            columns=tuple(column for column in columns if any(column.cells)),
            lines=self.lines[rows],
            remarks=tuple(moved),
        )

    def named(self, *aliases: str) -> list[Column]:
        """The columns named by the earliest alias that names any."""
        for alias in map(key, aliases):
            for names in (_own_names, _further_names):
                if found := [c for c in self.columns if alias and alias in map(key, names(c))]:
                    return found
        return []

    def find(self, *aliases: str) -> Column | None:
        """The column of this name. Two of them are refused."""
        found = self.named(*aliases)
        if len({tuple(column.cells) for column in found}) > 1:
            raise InputError(
                f"{self.path} has several columns of one name: {found[0].label} and "
                f"{found[1].label}.\nKeep one of them, or rename the others."
            )
        return found[0] if found else None

    def pick(self, wanted: object, flag: str) -> Column:
        """The column that a flag gives by name, or by position from 1."""
        text = str(wanted).strip()
        found = [c for c in self.columns if text == str(c.position)] or self.named(text)
        if len({tuple(column.cells) for column in found}) > 1:
            numbers = listed("column", [column.position for column in found])
            raise InputError(
                f"{flag} '{brief(text)}' names {numbers} of {self.path}.\nGive its number instead."
            )
        if not found:
            close = suggestion(text, [column.name for column in self.columns])
            raise InputError(
                f"{flag} '{brief(text)}' is not a column of {self.path}.{close}\n"
                f"Give the name or number of one of these: {self.summary()}."
            )
        return found[0]

    def summary(self) -> str:
        return brief(", ".join(column.label for column in self.columns), 400)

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


def _own_names(column: Column) -> tuple[str, ...]:
    return column.name, column.name and f"{column.name} {column.unit or ''}"


def _further_names(column: Column) -> tuple[str, ...]:
    return column.title, " ".join((column.name, *column.labels)), *column.labels
