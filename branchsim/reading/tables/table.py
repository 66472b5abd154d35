"""A table once it has been read."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray, IntArray
from branchsim.reading.numbers import suggestion
from branchsim.reading.tables.numerals import is_missing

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


@dataclass(frozen=True)
class Remark:
    """A line of text above, among or below the data."""

    row: int
    """The index of the data row that follows."""
    where: str
    text: str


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

    @property
    def label(self) -> str:
        """The column as a message names it."""
        return f"column {self.position}" + (f" '{brief(self.name, 40)}'" if self.name else "")

    @property
    def logarithmic(self) -> bool:
        """Whether the header says that the cells are logarithms, as ``log10 r`` and ``lgP`` do."""
        return bool(_LOGARITHM.search(f"{self.name} {self.unit or ''}".casefold()))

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

    @property
    def headings(self) -> dict[int, str]:
        return {remark.row: remark.text for remark in self.remarks}

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if column.numeric]

    def find(self, *aliases: str) -> Column | None:
        """The column named by the earliest alias that names one."""
        names = [(key(column.name), column) for column in self.columns if column.name]
        names += [(name + key(column.unit), column) for name, column in names if column.unit]
        return next((c for alias in aliases for name, c in names if name == key(alias)), None)

    def pick(self, wanted: object, flag: str) -> Column:
        """The column that a flag gives by name, or by position from 1."""
        text = str(wanted).strip()
        found = next((c for c in self.columns if text == str(c.position)), None) or self.find(text)
        if found is None:
            close = suggestion(text, [column.name for column in self.columns])
            raise InputError(
                f"{flag} '{brief(text)}' is not a column of {self.path}.{close}\n"
                f"Give the name or number of one of these: {self.summary()}."
            )
        return found

    def summary(self) -> str:
        return brief(", ".join(column.label for column in self.columns), 400)

    def numbers(self, column: Column, what: str = "", *, gaps: bool = False) -> FloatArray:
        """A column's finite numbers, or a refusal that names the first line without one.

        With ``gaps``, a cell that is empty or says so (``n/a``, ``-``) is allowed and gives NaN.
        """
        if column.doubt:
            raise InputError(f"{self.path}, {column.label}: {column.doubt}")
        for row in np.flatnonzero(~np.isfinite(column.values)).tolist():
            cell = column.cells[row]
            if not (gaps and is_missing(cell)):
                holds = f"has '{brief(cell)}', which is not a finite number" if cell else "is empty"
                raise InputError(
                    f"{self.path}, line {self.lines[row]}: {column.label} {holds}.\n"
                    f"Write {what or 'the value'} there as a plain number, or delete the row."
                )
        return column.values
