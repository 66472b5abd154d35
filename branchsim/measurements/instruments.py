"""Sorption instruments' own exports, which the extra ``sorption`` leaves to a library."""

import csv
import io
import logging
import re
import tempfile
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.measurements.log import Log
from branchsim.tables import Table, read_table
from branchsim.tables.loading import Reader
from branchsim.tables.sheets import check_size, is_workbook

_LIBRARY = "adsorption_file_parser"
_AIF = re.compile(rb"(?m)^\s*loop_\s+_(?:ad|de)sorp_|^_(?:exptl|units|adsnt)_\w+\s")


def exported(reader: Reader, log: Log) -> Table | None:
    """The isotherm of an export that the library knows, or None for any other file.

    The library knows a maker, and not the instrument. So a porosimeter's report, or any workbook
    with a sheet called Summary, gives an error there. That is shown, and the file is a plain table.
    """
    suffix = _suffix(reader)
    if find_spec(_LIBRARY) is None and suffix == ".aif":
        raise InputError(
            f"{reader.path} is an adsorption information file (AIF).\nExport the isotherm as CSV, "
            "with p/p0 and the amount adsorbed, or run: pip install 'branchsim[sorption]'"
        )
    if find_spec(_LIBRARY) is None or not reader.data:
        return None
    check_size(reader.data, reader.path, reader.limit)
    try:
        text = _isotherm(reader.data, suffix)
    except Exception as error:  # the library has no exception of its own for a file it cannot read
        cause = (
            f"adsorption-file-parser found no isotherm in {reader.path.name}: {brief(error, 200)}"
        )
        if suffix == ".aif":
            raise InputError(f"{cause}.\nExport it as CSV, with p/p0 and the amount.") from None
        log.notes.append(f"Read as a plain table, since {cause}.")
        return None
    if text is None:
        return None
    table = read_table(io.StringIO(text))
    note = (
        "Read as an instrument's export by adsorption-file-parser. Columns and lines are those of "
        "its list of points; --sheet or --lines reads the file as a plain table."
    )
    remarks = tuple(replace(remark, where="the export's settings") for remark in table.remarks)
    lines = np.arange(len(table)) + 1
    return replace(table, path=reader.path, lines=lines, notes=(note,), remarks=remarks)


def _suffix(reader: Reader) -> str:
    """The library goes by a file's name, which an open file may not have."""
    if is_workbook(reader.data):
        return ".xlsx" if reader.data.startswith(b"PK") else ".xls"
    if _AIF.search(reader.data[:65536]):
        return ".aif"
    return ".jwgbt" if reader.path.suffix.lower() == ".jwgbt" else ""


def _isotherm(content: bytes, suffix: str) -> str | None:
    """The library's points as a plain table, or None if it does not know the maker."""
    import adsorption_file_parser as library

    logging.getLogger(_LIBRARY).disabled = True  # it logs to standard output, where --json goes
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"export{suffix}")
        path.write_bytes(content)
        maker, form = library.guess_manufacturer_fmt(path)
        if maker in ("generic", "unknown"):
            return None
        meta, data = library.read(path, maker, form)
    unit = meta.get("units_sorbed_amount")
    columns = {"p/p0": _relative(meta, data), f"Amount adsorbed ({unit or '-'})": data["amount"]}
    if len(set(data.get("branch", ()))) > 1:
        columns["Branch"] = [("adsorption", "desorption")[int(way)] for way in data["branch"]]
    text = io.StringIO()
    if vapour := meta.get("adsorptive_name"):
        text.write(f"# Adsorptive: {vapour}\n")
    if temperature := meta.get("exptl_temperature"):
        text.write(f"# Temperature: {temperature} {meta.get('units_temperature') or ''}\n")
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()


def _relative(meta: dict[str, Any], data: dict[str, list[Any]]) -> Any:
    if "pressure_relative" in data:
        x = np.array(data["pressure_relative"], float)
    else:
        scale = {"relative": 1, "relative%": 100}.get(meta.get("pressure_mode", ""))
        p_0 = scale or data.get("pressure_saturation") or meta.get("exptl_p0")
        x = np.array(data["pressure"], float) / np.array(p_0, float)
    if not len(x) or not np.isfinite(x).all():
        raise ValueError("not every point has a relative pressure, or a p0 to work it out from")
    return x.tolist()
