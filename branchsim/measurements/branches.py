"""The branch of each row, where a column or the headings among the rows name it."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.measurements.log import Log
from branchsim.tables import Column, Table, key
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.meaning.relations import correlation
from branchsim.tables.meaning.samples import legs
from branchsim.tables.meaning.words import (
    DRYING,
    LEG_NAME,
    WETTING,
    branch_in,
    direction_of,
    is_only_a_branch,
)


def branch_labels(
    table: Table, found: Sequence[Meaning], p: FloatArray, wanted: Any, log: Log
) -> tuple[list[str], str] | None:
    """Each row's branch, and where that was found."""
    if wanted is not None and key(str(wanted)) == "none":
        return None
    texts = [m for m in found if not m.column.numeric and m.kind != "sample"]
    if wanted is not None:
        column = table.pick(wanted, "--branch-column")
    elif named := [meaning.column for meaning in texts if _names_branches(meaning, p)]:
        column = max(named, key=_titled)
    else:
        if unused := table.named("branch", "process"):
            log.warnings.append(
                f"The branches were found from the pressures, since {unused[0].label} does not "
                "say drying or wetting."
            )
        return _from_headings(table, p)
    labels = _labels(column)
    known = {label: direction_of(label) is not None for label in set(labels)}
    if all(known.values()):
        return labels, column.label
    row = next(row for row, label in enumerate(labels) if not known[label])
    cause = (
        f"{table.path}, line {table.lines[row]}: {column.label} has '{brief(labels[row])}', which "
        "names no branch"
    )
    remedy = (
        "Write drying or wetting (or drainage, imbibition, intrusion, extrusion), or add "
        "--branch-column none to go by the order of the rows."
    )
    if wanted is not None:
        raise InputError(f"{cause}.\n{remedy}")
    log.doubt(cause, "The branches were found from the pressures." if log.final else remedy)
    return None


def _labels(column: Column) -> list[str]:
    cells = list(column.cells)
    if key(cells[0]) in ("start", "initial"):
        cells[0] = cells[1 % len(cells)]
    if (marks := set(map(key, cells)) - {""}) in ({"a", "d"}, {"i", "e"}, {"d", "i"}):
        # Only the pair says what I stands for.
        drying = "d" if "d" in marks else "i"
        cells = [cell and ("drying" if key(cell) == drying else "wetting") for cell in cells]
    return _filled_down(cells)


def _filled_down(cells: list[str]) -> list[str]:
    """A branch is often named on its first row only."""
    for row in range(1, len(cells)):
        cells[row] = cells[row] or cells[row - 1]
    return cells


def _titled(column: Column) -> bool:
    return bool(re.fullmatch(LEG_NAME, key(column.name)))


def _names_branches(meaning: Meaning, p: FloatArray) -> bool:
    column = meaning.column
    ways = {cell: direction_of(cell) for cell in set(column.cells) - {""}}
    if any(re.match("nonwet", key(cell)) for cell in ways):
        return False  # it names phases
    if _titled(column):
        return any(ways.values())
    labels = _labels(column)
    ways = {label: direction_of(label) for label in set(labels)}
    if None in ways.values() or not any(ways.values()):
        return False
    is_pure = all(map(is_only_a_branch, ways))
    if meaning.is_remarks:
        return is_pure and _one_way_each(labels, p)
    return {DRYING, WETTING} <= set(ways.values()) or (is_pure and _one_way_each(labels, p))


def _one_way_each(labels: Sequence[str], p: FloatArray) -> bool:
    """Whether the pressures bear out these labels, by turning back between them, not under one."""
    cuts = np.cumsum([len(list(run)) for _, run in groupby(labels)])[:-1]
    if len(cuts) and len(legs(p)) == 1:
        return False
    return all(
        len(legs(part)) < 2
        or abs(correlation(np.arange(len(part), dtype=float), part, ranked=True)) > 0.95
        for part in np.split(p, cuts)
    )


def _from_headings(table: Table, p: FloatArray) -> tuple[list[str], str] | None:
    headings = [r for r in table.remarks if 0 <= r.row < len(table) and not r.header]
    # Where a heading is nothing but a branch's name, a remark that mentions one is no heading.
    headings = [remark for remark in headings if is_only_a_branch(remark.text)] or headings
    ways = {remark.row: way for remark in headings if (way := branch_in(remark.text))}
    if 0 not in ways or len(set(ways.values())) < 2:
        return None
    names = {DRYING: "drying", WETTING: "wetting"}
    if any("intru" in key(remark.text) for remark in headings):
        names = {DRYING: "intrusion", WETTING: "extrusion"}  # which tell the fluid too
    labels = _filled_down([names[ways[row]] if row in ways else "" for row in range(len(table))])
    return (labels, "the headings among the rows") if _one_way_each(labels, p) else None
