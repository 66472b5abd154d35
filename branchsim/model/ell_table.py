"""Reading a table of F and ℓ."""

import re
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray
from branchsim.tables import Column, Table, key, read_table
from branchsim.tables.meaning.columns import meanings
from branchsim.tables.meaning.samples import by_label, by_restart, refuse_several

_MAX_ROWS = 600_000  # holds the table of any function that could be tabulated
_SIZE = ("F", "pore size", "size", "volume fraction", "cdf")
_LENGTH = ("ell", "l", "segment length", "length")
_DERIVED = re.compile(r"\b1 ?[/−-] ?[a-z]|\^ ?-1|\binv|\balpha\b|α")


def read_points(path: Path) -> tuple[FloatArray, FloatArray, str]:
    """F rising from 0 to 1, ℓ at each, and a label that says which columns they were."""
    table = read_table(path, limit=32 * 2**20, max_rows=_MAX_ROWS)
    size, length = _columns(table)
    f, ell, lines = table.numbers(size, "F"), table.numbers(length, "ℓ"), table.lines
    if len(table.columns) > 2 or table.remarks:
        others = [m for m in meanings(table) if m.column not in (size, length)]
        refuse_several(table, by_label(table, others, (f, ell)))
    refuse_several(table, by_restart(table, f, ell))
    if key(size.unit or "") in ("percent", "pct") or size.unit == "%":
        f = f / 100
    for wrong, values, rule in (
        ((f < 0) | (f > 1), f, "F must lie from 0 to 1. If it is a percentage, head it 'F (%)'."),
        (ell <= 0, ell, "ℓ must be positive. Give it a floor, as in 0.01+F."),
    ):
        if wrong.any():
            row = np.argmax(wrong)
            raise InputError(
                f"{path}, line {lines[row]}, at F = {f[row]:g}: {values[row]:g} is out of range.\n"
                + rule
            )
    if len(np.unique(f)) < 2:
        raise InputError(f"{path} gives ℓ at one F only. Add rows, or give --ell a number.")
    if (np.diff(f) <= 0).all():
        f, ell = f[::-1], ell[::-1]
    order = np.argsort(f, kind="stable")  # the two rows of a step keep their order
    f, ell = f[order], ell[order]
    for note in table.notes:
        warn(f"{path}: {note}")
    if f[0] > 0 or f[-1] < 1:
        warn(f"{path} covers F from {f[0]:g} to {f[-1]:g} only; beyond that, ℓ is held constant.")
        f, ell = np.concatenate([[0], f, [1]]), np.concatenate([ell[:1], ell, ell[-1:]])
    return f, ell, f"the table {brief(path.name)} (F from {size.label}, ℓ from {length.label})"


def _columns(table: Table) -> tuple[Column, Column]:
    """By name, or else by what is left over; two unnamed columns are F and then ℓ."""
    size, length = table.find(*_SIZE), table.find(*_LENGTH)
    rest = [column for column in table.numeric if column not in (size, length)]
    for column in filter(None, (size, length, *(() if size and length else rest))):
        if column.logarithmic or _DERIVED.search(f"{column.title} {column.unit or ''}".lower()):
            raise InputError(
                f"{table.path}: {column.label} seems to hold something worked out from F or ℓ.\n"
                "Give F and ℓ themselves, headed F and ell."
            )
    if size and length:
        return size, length
    if len(rest) != (size is None) + (length is None):
        raise InputError(
            f"{table.path} does not say which columns are F and ℓ. It has: {table.summary()}.\n"
            "Head them F and ell, or keep just those two, in that order."
        )
    return size or rest[0], length or rest[-1]
