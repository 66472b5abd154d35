"""A network as a table with one row per throat."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray, IntArray
from branchsim.networks.network import INLET_END, OUTLET_END, Network
from branchsim.reading.units import unit_factor
from branchsim.tables import Column, Table, key, read_table
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.meaning.samples import by_name, refuse_several
from branchsim.tables.meaning.statements import statements
from branchsim.tables.meaning.words import SAMPLE_NAME
from branchsim.tables.numerals import is_missing

MAX_BYTES = 64 * 2**20
MAX_ROWS = 500_000
_END_NAMES = (
    ("pore1", "pore2"), ("node1", "node2"), ("from", "to"), ("source", "target"),
    ("end1", "end2"), ("u", "v"), ("i", "j"),
)  # fmt: skip
_MEASURES = {"radius": ("radius", "r", "diameter"), "volume": ("volume",), "length": ("length",)}
_LITRES = {"l": 1e-3, "ml": 1e-6, "cc": 1e-6, "μl": 1e-9, "ul": 1e-9, "nl": 1e-12, "pl": 1e-15}
_NETWORK_NAME = rf"{SAMPLE_NAME}|^network(?:id|name)?$"
_ROW_NAMES = ("id", "no", "nr", "number", "name", "label")  # these mark throats, or their kinds
_LARGEST_PORE = 0.1


def read_throats(path: Path) -> Network:
    table = read_table(path, limit=MAX_BYTES, max_rows=MAX_ROWS)
    notes = list(table.notes)
    ends, labels = _ends(table, notes)
    refuse_several(table, by_name(table, _sample_columns(table)))
    columns = _columns(table, notes)
    radius = _measure(table, columns, "radius")
    if radius is None:
        _no_column(table, "radius")
    pore_radius, pore_volume = (
        _bodies(table, columns, ends, labels, name) for name in ("radius", "volume")
    )
    volume = _measure(table, columns, "volume")
    if volume is None and (length := _measure(table, columns, "length")) is not None:
        volume = np.pi * radius**2 * length
        notes.append("There is no volume column, so each throat is taken as a cylinder.")
    elif volume is None:
        volume = np.full(len(radius), 0.0 if pore_volume.any() else 1.0)
        notes.append(f"There is no volume column, so a throat's volume counts as {volume[0]:g}.")
    if np.median(radius) > _LARGEST_PORE:
        notes.append(
            f"The median radius reads as {np.median(radius):g} m. If that is wrong, put the unit "
            "in the header, as in 'radius (um)'."
        )
    taken = ", ".join(f"{c.label} in {c.unit or 'SI units'}" for c in columns.values())
    said = (*notes, f"Read {len(table):,} throats, from {taken}.")
    sample = Network(
        path.stem, ends, radius, volume, pore_radius, pore_volume, path.absolute(), said
    )
    # A title is worth a note, but no warning.
    has_only_a_title = all(remark.row <= 0 for remark in table.remarks)
    for note in notes:
        if not (has_only_a_title and note.startswith("Skipped")):
            warn(f"{path}: {note}")
    return sample


def _no_column(table: Table, name: str) -> NoReturn:
    raise InputError(
        f"{table.path} has no column named {name}; it has {table.summary()}.\n"
        "A list of throats starts with a header such as pore1,pore2,radius,volume. Statoil files "
        "are named PREFIX_link1.dat and so on."
    )


def _fail(table: Table, row: int, column: Column, reason: str) -> NoReturn:
    raise InputError(
        f"{table.path}, line {table.lines[row]}: {column.label} has "
        f"'{brief(column.cells[row])}', {reason}"
    )


def _ends(table: Table, notes: list[str]) -> tuple[IntArray, list[str]]:
    """The throats' ends, with pores numbered as they first appear, and the pores' own labels."""
    candidates = ([c for name in names if (c := table.find(name))] for names in _END_NAMES)
    columns = next((pair for pair in candidates if len(pair) == 2), None)
    if columns is None:
        _no_column(table, "pore2" if table.find("pore1") else "pore1")
    rows = list(zip(*(_labels(table, column) for column in columns), strict=True))
    present = {label for row in rows for label in row}
    number = {"inlet": INLET_END, "outlet": OUTLET_END}
    if "-1" in present and "inlet" not in present:
        number["-1"] = INLET_END
        if "0" in present and "outlet" not in present:
            number["0"] = OUTLET_END
            notes.append(
                "Took -1 as the inlet and 0 as the outlet, as in Statoil files. "
                "If 0 is a pore, write 'inlet' for -1."
            )
    numbered = any(column.numeric for column in columns)
    labels: list[str] = []
    for row, pair in enumerate(rows):
        for label, column in zip(pair, columns, strict=True):
            if label in number:
                continue
            if is_missing(label) or (numbered and not label.isdecimal()):
                _fail(
                    table, row, column,
                    "which is no pore.\nAn end is a pore's number from 0 up, 'inlet' or 'outlet'.",
                )  # fmt: skip
            labels.append(label)
            number[label] = len(labels)
    return np.array([[number[u], number[v]] for u, v in rows], np.int64), labels


def _labels(table: Table, column: Column) -> list[str]:
    """One spelling for each end, so that 7 and 7.0 are one pore."""
    if column.doubt:
        raise InputError(f"{table.path}, {column.label}: {column.doubt}")
    words = (c.lower() if c.lower() in ("inlet", "outlet") else c for c in column.cells)
    return [
        str(int(value)) if value.is_integer() and abs(value) < 2**53 else word
        for word, value in zip(words, column.values.tolist(), strict=True)
    ]


def _sample_columns(table: Table) -> list[Meaning]:
    named = (c for c in table.columns if re.search(_NETWORK_NAME, key(c.name)))
    return [Meaning(column, "sample") for column in named if key(column.name) not in _ROW_NAMES]


def _columns(table: Table, notes: list[str]) -> dict[str, Column]:
    """The columns in use, by what they give: radius, volume2 and so on."""
    candidates = {}
    for name, words in _MEASURES.items():
        throat = [alias for word in words for alias in (word, f"throat {word}")]
        candidates[name] = table.find(*throat)
        for end in (1, 2) if name != "length" else ():
            forms = ("{}{}", "pore{1} {0}", "pore {}{}")
            candidates[f"{name}{end}"] = table.find(
                *(f.format(w, end) for w in words for f in forms)
            )
    if candidates["volume"]:
        del candidates["length"]
    columns = {name: column for name, column in candidates.items() if column}
    bare = [name for name, column in columns.items() if not column.unit]
    if bare and (stated := statements(table.remarks).unit("length")):
        notes.append(f"Took lengths in {stated[0]}, and volumes in its cube, from {stated[1]}.")
        for name in bare:
            unit = f"{stated[0]}3" if name.startswith("volume") else stated[0]
            columns[name] = replace(columns[name], unit=unit)
    # A bare column is in SI units, which beside its like in µm is a slip.
    for volumes in (True, False):
        alike = [c for name, c in columns.items() if name.startswith("volume") == volumes]
        plain, marked = [c for c in alike if not c.unit], [c for c in alike if c.unit]
        if plain and marked:
            raise InputError(
                f"{table.path}: {marked[0].label} is in {marked[0].unit}, but {plain[0].label} has "
                "no unit.\nPut its unit in the header too."
            )
    return columns


def _measure(
    table: Table, columns: dict[str, Column], name: str, end: int | str = ""
) -> FloatArray | None:
    if (column := columns.get(f"{name}{end}")) is None:
        return None
    is_diameter = "diameter" in key(column.title)
    values = _in_si(table, column, "diameter" if is_diameter else name, gaps=bool(end))
    return values / (2 if is_diameter else 1)


def _bodies(
    table: Table, columns: dict[str, Column], ends: IntArray, labels: list[str], name: str
) -> FloatArray:
    """The pores' radii or volumes, which any of the rows that lead to them may give."""
    values: FloatArray = np.full(len(labels) + 1, np.nan)
    for side in (1, 2):
        if (given := _measure(table, columns, name, side)) is None:
            continue
        column, pore = columns[f"{name}{side}"], ends[:, side - 1]
        rows = np.flatnonzero(~np.isnan(given) & (pore > 0))
        pores, first = np.unique(pore[rows], return_index=True)
        values[pores] = np.where(np.isnan(values[pores]), given[rows[first]], values[pores])
        for row in rows[~np.isclose(values[pore[rows]], given[rows], rtol=1e-9, atol=0)]:
            _fail(
                table, row, column,
                f"but another row gives pore {brief(labels[pore[row] - 1])} a different {name}.\n"
                "Make them agree, or leave all but one empty.",
            )  # fmt: skip
    return np.nan_to_num(values[1:])


def _in_si(table: Table, column: Column, name: str, gaps: bool) -> FloatArray:
    values = table.numbers(column, f"the {name}", gaps=gaps)
    for row in np.flatnonzero(values < 0):
        _fail(table, int(row), column, f"but a {name} cannot be negative.\nGive one from 0 up.")
    if column.unit is None:
        return values
    where = f"{table.path}, {column.label},"
    if name != "volume":
        return values * unit_factor(column.unit, "length", where)
    unit = unicodedata.normalize("NFKC", column.unit).lower()
    if cube := re.fullmatch(r"(.+?)(?:\^|\*\*)?3", unit):
        return values * unit_factor(cube[1], "length", where) ** 3
    if unit not in _LITRES:
        raise InputError(
            f"{where} has the unit '{brief(column.unit)}', which is not a known unit of volume.\n"
            "Give a length cubed, such as um3 or m3."
        )
    return values * _LITRES[unit]
