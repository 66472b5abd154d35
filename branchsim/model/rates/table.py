"""A table of F and the rates: reading one, and writing one that gives the same strips back."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray
from branchsim.model.rates.tabulated import Rate
from branchsim.model.size_table import SIZE_NAMES, along_size, read_size_table

_RATE = re.compile(r"(?:\\?lambda|λ|rate|z)[\s_={]*(?:z[\s_=]*)?(\d{1,9})}?", re.IGNORECASE)


def read_rates(path: Path) -> list[list[Any]]:
    """z and its rate for each column. Rows are joined by straight lines, and a repeated F steps."""
    table = read_size_table(path, 64 * 2**20)
    size = table.find(*SIZE_NAMES)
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
    f, rows = along_size(table, size, used[1:], "each rate")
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
