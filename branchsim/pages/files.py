"""The text of the files that a page may bring with it: studies and tables."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import tomli_w

from branchsim._result import plain


def toml_text(study: Mapping[str, Any]) -> str:
    """A study as a file holds it, without the flags that are None."""

    def in_toml(value: Any) -> Any:
        if isinstance(value, int) and abs(value) >= 2**63:  # past TOML's integers, as a seed may be
            return str(value)
        return value if isinstance(value, float) else plain(value)

    given = {key: value for key, value in study.items() if value is not None}
    return tomli_w.dumps({key.replace("_", "-"): in_toml(value) for key, value in given.items()})


def csv_text(columns: Mapping[str, Any]) -> str:
    """Named columns as CSV, in which what is undefined is left empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    for row in zip(*map(plain, columns.values()), strict=True):
        writer.writerow(map(_inert, row))
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
