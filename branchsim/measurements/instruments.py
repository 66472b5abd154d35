"""Sorption instruments' own exports, which the extra ``sorption`` leaves to a library."""

import contextlib
import csv
import io
import logging
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from branchsim.measurements.measurements import MAX_ROWS, MIN_ROWS
from branchsim.tables import MAX_BYTES, Table, read_table
from branchsim.tables.foreign import is_aif
from branchsim.tables.sources import Loaded
from branchsim.tables.workbooks import is_workbook, tidied

_LIBRARY = "adsorption_file_parser"


def exported(loaded: Loaded) -> Table | None:
    """The isotherm, or None if the library is absent, does not know the file or fails on it."""
    if loaded.separator or find_spec(_LIBRARY) is None:
        return None
    try:
        with _quiet(), tempfile.TemporaryDirectory() as folder:
            import adsorption_file_parser as library

            path = Path(folder, "export" + _suffix(loaded))
            path.write_bytes(tidied(loaded.data, loaded.path, MAX_BYTES))
            maker, form = library.guess_manufacturer_fmt(path)
            if maker in ("generic", "unknown"):
                return None
            text = _as_text(*library.read(path, maker, form))
        table = read_table(io.StringIO(text), max_rows=MAX_ROWS)
    except Exception:  # it fails in many ways, and then our own reader reads or refuses the file
        return None
    note = (
        "Read as an instrument's export by adsorption-file-parser. Columns and lines are those of "
        "its list of points; --sheet or --lines reads the file as a plain table."
    )
    return None if len(table) < MIN_ROWS else replace(
        table, path=loaded.path, lines=np.arange(len(table)) + 1, notes=(note,),
        remarks=tuple(replace(remark, where="the export's settings") for remark in table.remarks),
    )  # fmt: skip


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """The library logs to standard output, which belongs to ``--json``."""
    logger = logging.getLogger(_LIBRARY)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.disabled = was_disabled


def _suffix(loaded: Loaded) -> str:
    """The library goes by the name, and we by the content."""
    if is_workbook(loaded.data):
        return ".xlsx" if loaded.data.startswith(b"PK") else ".xls"
    return ".aif" if is_aif(loaded.data) else ".jwgbt" * (loaded.path.suffix.lower() == ".jwgbt")


def _as_text(meta: dict[str, Any], data: dict[str, list[Any]]) -> str:
    """A plain table of the points. An export without relative pressures raises a KeyError."""
    scale = {"relative": 1, "relative%": 100}.get(meta.get("pressure_mode", ""))
    if "pressure_relative" in data:
        x = np.array(data["pressure_relative"], float)
    else:
        x = np.array(data["pressure"], float) / np.array(
            scale or data["pressure_saturation"], float
        )
    unit = meta.get("units_sorbed_amount")
    columns = {"p/p0": x.tolist(), "Amount adsorbed" + f" ({unit})" * bool(unit): data["amount"]}
    if len(set(data.get("branch", ()))) > 1:
        columns["Branch"] = [("adsorption", "desorption")[int(way)] for way in data["branch"]]
    text = io.StringIO()
    if vapour := meta.get("adsorptive_name"):
        text.write(f"# Adsorptive: {vapour}\n")
    if temperature := meta.get("exptl_temperature"):
        text.write(f"# Temperature: {temperature} {meta.get('units_temperature') or ''}\n")
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()
