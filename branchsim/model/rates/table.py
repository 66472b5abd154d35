"""A table of F and the rates: reading one, and writing one that gives the same strips back."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray
from branchsim.model.rates.tabulated import Rate
from branchsim.tables import read_table

_MAX_ROWS = 600_000  # holds the table of any function that could be tabulated
_RATE = re.compile(r"(?:\\?lambda|λ|rate|z)[\s_={]*(?:z[\s_=]*)?(\d{1,9})}?", re.IGNORECASE)


def read_rates(path: Path) -> list[list[Any]]:
    """z and its rate for each column. Rows are joined by straight lines, and a repeated F steps."""
    table = read_table(path, limit=64 * 2**20, max_rows=_MAX_ROWS)
    size = table.find("F", "pore size", "size", "volume fraction", "cdf")
    named = [(_RATE.fullmatch(column.name.strip()), column) for column in table.columns]
    rates = [(match[1], column) for match, column in named if match]
    if size is None or not rates:
        raise InputError(
            f"{path} does not say which columns are F and the rates. It has: {table.summary()}.\n"
            "Head them F, lambda_1, lambda_3 and so on."
        )
    used = [size, *(column for _, column in rates)]
    if unused := [column.label for column in table.numeric if column not in used]:
        warn(f"{path}: {brief(', '.join(unused))} is not read, since a rate is headed lambda_z.")
    f = table.numbers(size, "F") / (100 if size.unit == "%" else 1)
    for row in np.flatnonzero((f < 0) | (f > 1)):
        raise InputError(
            f"{path}, line {table.lines[row]}: F = {f[row]:g} is out of range.\n"
            "F must lie from 0 to 1. If it is a percentage, head it 'F (%)'."
        )
    if len(np.unique(f)) < 2:
        raise InputError(f"{path} gives rates at one F only. Add rows, or give z:rate pairs.")
    rows = np.arange(len(f))[:: -1 if (np.diff(f) <= 0).all() else 1]
    rows = rows[np.argsort(f[rows], kind="stable")]  # the two rows of a step keep their order
    f = f[rows]
    for note in table.notes:
        warn(f"{path}: {note}")
    if f[0] > 0 or f[-1] < 1:
        warn(f"{path} covers F from {f[0]:g} to {f[-1]:g} only; beyond that, rates are constant.")
        f, rows = np.concatenate([[0], f, [1]]), np.concatenate([rows[:1], rows, rows[-1:]])
    label = f"from {brief(path.name)}"
    return [[z, _joined(f, table.numbers(column, "a rate")[rows], label)] for z, column in rates]


def _joined(f: FloatArray, values: FloatArray, label: str) -> Rate:
    wide = np.diff(f) > 0
    if np.array_equal(values[:-1][wide], values[1:][wide]):
        return Rate(np.unique(f), values[:-1][wide], label)
    return Rate(f[:0], f[:0], label, lambda sizes: np.interp(sizes, f, values), points=(f, values))


def table_text(rates: Mapping[int, float | Rate]) -> str:
    """A CSV file that gives these very strips when it is read."""
    varying = [rate for rate in rates.values() if isinstance(rate, Rate)]
    f = np.repeat(varying[0].edges, 2)[1:-1]
    columns = [
        np.repeat(rate.values, 2) if isinstance(rate, Rate) else np.full(len(f), rate)
        for rate in rates.values()
    ]
    rows = np.column_stack([f, *columns]).tolist()
    head = ",".join(["F", *(f"lambda_{z}" for z in rates)])
    return "\n".join([head, *(",".join(map(repr, row)) for row in rows)]) + "\n"
