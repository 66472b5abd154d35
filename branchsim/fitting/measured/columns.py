"""Which columns of a table hold the pressure, the saturation and the branch."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.fitting.measured.order import DRYING, WETTING, direction_of
from branchsim.reading.tables import Column, Table, key
from branchsim.reading.units import unit_kinds

# Patterns for a name as `key` leaves it. In each list, an earlier one wins over a later one.
_PRESSURE = (
    r"suction|succi|saugspann|capillaryp|matric|^(pc|pcap|ψ|psi|pf)$",
    r"^(?!.*(surface|interfacial|confin|atmos|ambient|baromet)|cell|net|back)"
    r".*(press|druck|presi|head|potential|tension)|^[ph]$",
)
_SIZE = {"diameter": r"diam|durchm|^d$", "radius": r"radi|^r$", "size": r"(pore|throat)size"}
_SATURATION = (
    r"satur|sattig|ofsat$|^s(r|w|e|n|nw|hg|l|at)$|^theta|^θ"
    r"|watercont|wassergeh|moisture|^[gsv]?wc$",
    r"cum|intru",
    r"vol|void|content|fraction|^[swve]$",
)
_NOT_CUMULATIVE = r"incr|diff|delta|^dv|^log|area|error|std|uncert|^sd(?!ry|rain|esor)|sd$"
_BRANCH = (
    "branch",
    "process",
    "direction",
    "path",
    "curve",
    "leg",
    "stage",
    "phase",
    "type",
    "mode",
)
_WIDE = r"drying|wetting|drainage|imbibition|intrusion|extrusion|sorption"


def size_named(column: Column) -> str | None:
    """radius, diameter or size, if the column's name says that it holds pore sizes."""
    name = key(column.name)
    return next((size for size, words in _SIZE.items() if re.search(words, name)), None)


def _named(pattern: str) -> Callable[[Column], bool]:
    return lambda column: bool(re.search(pattern, key(column.name)))


def _has_pressure_unit(column: Column) -> bool:
    return unit_kinds(column.unit or "") == ("pressure",) or key(column.unit or "") == "pf"


def _best(columns: Sequence[Column], tests: Sequence[Callable[[Column], object]]) -> list[Column]:
    return next((found for test in tests if (found := list(filter(test, columns)))), [])


def _saturations(columns: Sequence[Column]) -> list[Column]:
    plain = [c for c in columns if not (_named(_NOT_CUMULATIVE)(c) or _has_pressure_unit(c))]
    return _best(plain, [*map(_named, _SATURATION)])


def _pressures(table: Table) -> list[Column]:
    def suction(column: Column) -> bool:
        return key(column.name) == "s" and _has_pressure_unit(column)

    tests = [*map(_named, _PRESSURE), suction, _has_pressure_unit]
    found = _best(table.numeric, tests) or _best(table.numeric, [size_named])
    # In soil mechanics s is the suction, if something else is the saturation.
    s = table.find("s")
    others = [column for column in table.numeric if column is not s]
    return found or ([s] if s and _saturations(others) else [])


def side_by_side(table: Table) -> list[tuple[Column, Column, str]]:
    """Pressure, saturation and branch name, if each branch has a column of its own."""
    pressures = [c for c in table.numeric if _best([c], [*map(_named, _PRESSURE)])]
    pressures = pressures or _pressures(table)
    found = []
    for column in table.numeric:
        name = re.sub("wetting(phase|fluid)", "", key(column.name + (column.unit or "")))
        word = re.search(_WIDE, name) or (re.search("dry$|wet$", name) and _saturations([column]))
        if word and pressures and column not in pressures and not _named(_NOT_CUMULATIVE)(column):
            left = [p for p in pressures if p.position < column.position] or pressures[:1]
            found.append((left[-1], column, name))
    for ways in (found, _under_titles(table, pressures)):
        if {direction_of(name) for *_, name in ways} == {DRYING, WETTING}:
            return ways
    return []


def _under_titles(table: Table, pressures: list[Column]) -> list[tuple[Column, Column, str]]:
    """Blocks of columns, each led by a pressure, whose branches a line above the header names."""
    titles = re.findall(rf"\w*(?:{_WIDE})", table.headings.get(0, "").casefold())
    starts = [column.position for column in pressures]
    blocks = [
        _saturations([column for column in table.numeric if start < column.position < end])
        for start, end in pairwise([*starts, math.inf])
    ]
    if len(titles) != len(blocks) or any(len(block) != 1 for block in blocks):
        return []
    return [(p, s, title) for p, [s], title in zip(pressures, blocks, titles, strict=True)]


def pressure_and_saturation(
    table: Table, pressure: Any, saturation: Any, remarks: list[str]
) -> tuple[Column, Column]:
    """The two columns. Whatever had to be assumed is added to ``remarks``."""
    p = None if pressure is None else table.pick(pressure, "--pressure-column")
    s = None if saturation is None else table.pick(saturation, "--saturation-column")
    if p is not None and p is s:
        raise InputError(
            f"--pressure-column and --saturation-column both give {p.label}.\nGive two columns."
        )
    p = p or _only(table, [c for c in _pressures(table) if c is not s], "pressure", remarks)
    free = [column for column in table.numeric if column is not p]
    s = s or _only(table, _saturations(free), "saturation", remarks)
    if p is None or s is None:
        p, s = _by_position(table, p, s, remarks)
    elif saturation is None and len(free) > 1 and not _best([s], [*map(_named, _SATURATION[:-1])]):
        remarks.append(
            f"No column is named as a saturation, so the fit took {s.label}. "
            "--saturation-column takes another."
        )
    return p, s


def _only(table: Table, found: list[Column], role: str, remarks: list[str]) -> Column | None:
    """The one candidate, or the first of several that are the same thing in other units."""
    if len(found) < 2:
        return found[0] if found else None
    labels = brief(", ".join(column.label for column in found), 300)
    values = np.array([column.values for column in found])
    values = values[:, np.isfinite(values).all(axis=0)]
    with np.errstate(all="ignore"):
        same = values.shape[1] > 2 and (abs(np.corrcoef(values)) > 0.9995).all()
    if not same:
        raise InputError(
            f"{table.path} has several columns that could be the {role}: {labels}.\n"
            f"Choose one by name or number with --{role}-column."
        )
    remarks.append(f"Took the first of {labels} as the {role}; --{role}-column takes another.")
    return found[0]


def _by_position(
    table: Table, p: Column | None, s: Column | None, remarks: list[str]
) -> tuple[Column, Column]:
    free = [column for column in table.numeric if column is not p and column is not s]
    missing = [role for role, column in (("pressure", p), ("saturation", s)) if column is None]
    if len(free) > len(missing):
        free = [column for column in free if not (np.diff(column.values) == 1).all()]
    if s is None:
        free = [column for column in free if not _named(_NOT_CUMULATIVE)(column)]
    if p is None:
        free = [column for column in free if not (s and _saturations([column]))]
    flags = " and ".join(f"--{role}-column" for role in missing)
    if len(free) != len(missing):
        raise InputError(
            f"{table.path} does not say which column is the {' and which the '.join(missing)}. "
            f"It has {table.summary()}.\nA fit needs a column of pressures and one of saturations "
            f"or cumulative volumes. Name them in a header, or give {flags}."
        )
    if len(free) == 2:
        tops = [np.nanmax(abs(column.values), initial=0) for column in free]
        if tops[0] <= 1.05 < tops[1] <= 105:
            raise InputError(
                f"{table.path} does not name its columns, and either could be the saturation: "
                f"{free[0].label} as a fraction, or {free[1].label} as a percentage.\n"
                f"Give --pressure-column {free[0].position} or {free[1].position}."
            )
        if tops[0] <= 1.05 < tops[1]:
            free.reverse()
    taken = " and ".join(f"{c.label} as the {role}" for c, role in zip(free, missing, strict=True))
    sizes = ", or --size for pore sizes in place of pressures" if p is None else ""
    remarks.append(f"No header settles it, so the fit took {taken}. If not, give {flags}{sizes}.")
    return p or free[0], s or free[-1]


def branch_labels(table: Table, wanted: Any, remarks: list[str]) -> tuple[list[str], str] | None:
    """Each row's branch and where it was found: in a column, or in headings among the rows."""
    if key(str(wanted)) == "none" and wanted is not None:
        return None
    words = [column for column in table.columns if not column.numeric]
    if wanted is not None:
        column = table.pick(wanted, "--branch-column")
    elif found := [c for c in words if _names_branches(c, key(c.name) in _BRANCH)]:
        column = max(found, key=lambda column: key(column.name) in _BRANCH)
    else:
        if unused := table.find(*_BRANCH[:2]):
            remarks.append(
                f"{unused.label.capitalize()} does not say drying or wetting, so the branches "
                "were found from the pressures."
            )
        return _from_headings(table)
    labels: list[str] = []
    cells = list(column.cells)
    if key(cells[0]) in ("start", "initial"):
        cells[0] = cells[1 % len(cells)]
    for cell, line in zip(cells, table.lines, strict=True):
        # A spreadsheet often names a branch only on its first row.
        labels.append(cell or (labels[-1] if labels else ""))
        if direction_of(labels[-1]) is None:
            raise InputError(
                f"{table.path}, line {line}: {column.label} has '{brief(cell)}', which names no "
                "branch.\nWrite drying or wetting (or drainage, imbibition, intrusion, extrusion), "
                "or add --branch-column none to go by the order of the rows."
            )
    return labels, column.label


def _names_branches(column: Column, titled: bool) -> bool:
    known = [direction_of(cell) is not None for cell in column.cells if cell]
    return any(known) if titled else bool(column.cells[0]) and sum(known) > 0.8 * len(known)


def _from_headings(table: Table) -> tuple[list[str], str] | None:
    named = {
        row: unicodedata.normalize("NFKC", text)
        for row, text in table.headings.items()
        if row < len(table) and re.search(_WIDE, key(text)) and direction_of(text)
    }
    if 0 not in named or len(named) < 2:
        return None
    labels = [""]
    for row in range(len(table)):
        labels.append(named.get(row, labels[-1]))
    return labels[1:], "the headings among the rows"
