"""A table of quantities that depend on the size F, as those of ℓ and of the rates are."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, warn
from branchsim._types import FloatArray, IntArray
from branchsim.tables import Column, Table, key, read_table
from branchsim.tables.meaning.columns import meanings
from branchsim.tables.meaning.samples import in_any_order, refuse_several

SIZE_NAMES = ("F", "pore size", "size", "volume fraction", "cdf")
_MAX_ROWS = 600_000  # holds the table of any function that could be tabulated


def read_size_table(path: Path, limit: int) -> Table:
    """The file's one table, or the one of several that has a column for F."""
    return read_table(path, limit=limit, max_rows=_MAX_ROWS, suits=lambda t: bool(t.named("F")))


def along_size(
    table: Table, size: Column, others: Sequence[Column], what: str
) -> tuple[FloatArray, IntArray]:
    """F rising from 0 to 1, and the row that gives the ``others`` at each F.

    Beyond the first and the last row, ``what`` they give is held constant.
    """
    path, f = table.path, table.numbers(size, "F")
    rest = [meaning for meaning in meanings(table) if meaning.column not in (size, *others)]
    refuse_several(table, in_any_order(table, rest, f, others[0].values))
    if size.unit == "%" or key(size.unit or "") in ("percent", "pct"):
        # A spreadsheet stores a cell that it shows as 50% as 0.5.
        if f.max() <= 1:
            raise InputError(
                f"{path}: {size.label} says %, but never passes {f.max():g}.\nHead it F if it "
                "holds fractions, as cells that are formatted as percentages do."
            )
        f = f / 100
    for row in np.flatnonzero((f < 0) | (f > 1)):
        raise InputError(
            f"{path}, line {table.lines[row]}: F = {f[row]:g} is out of range.\n"
            "F must lie from 0 to 1. If it is a percentage, head it 'F (%)'."
        )
    if len(np.unique(f)) < 2:
        raise InputError(f"{path} gives {what} at one F only.\nAdd rows, or give no table.")
    rows = np.arange(len(f))[:: -1 if (np.diff(f) <= 0).all() else 1]
    rows = rows[np.argsort(f[rows], kind="stable")]  # the two rows of a step keep their order
    f = f[rows]
    for note in table.notes:
        warn(f"{path}: {note}")
    if f[0] > 0 or f[-1] < 1:
        warn(f"{path} covers F from {f[0]:g} to {f[-1]:g} only, so {what} is held constant beyond.")
        f, rows = np.concatenate([[0], f, [1]]), np.concatenate([rows[:1], rows, rows[-1:]])
    return f, rows
