"""Reading a table of F and ℓ."""

import re
from pathlib import Path

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.size_table import SIZE_NAMES, along_size, read_size_table
from branchsim.tables import Column, Table

_LENGTH = ("ell", "l", "segment length", "length")
_DERIVED = re.compile(r"\b1 ?[/−-] ?[a-z]|\^ ?-1|\binv|\balpha\b|α")


def read_points(path: Path) -> tuple[FloatArray, FloatArray, str]:
    """F rising from 0 to 1, ℓ at each, and a label that says which columns they were."""
    table = read_size_table(path, 32 * 2**20)
    size, length = _columns(table)
    ell = table.numbers(length, "ℓ")
    for row in np.flatnonzero(ell <= 0):
        raise InputError(
            f"{path}, line {table.lines[row]}: ℓ = {ell[row]:g} is out of range.\n"
            "ℓ must be positive. Give it a floor, as in 0.01+F."
        )
    f, rows = along_size(table, size, [length], "ℓ")
    label = f"the table {brief(path.name)} (F from {size.label}, ℓ from {length.label})"
    return f, ell[rows], label


def _columns(table: Table) -> tuple[Column, Column]:
    """The columns of F and ℓ, by name or else by elimination. If neither is named, F is first."""
    size, length = table.find(*SIZE_NAMES), table.find(*_LENGTH)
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
