"""The branch of each row, where a column or the headings among the rows name it."""

import re
from collections.abc import Sequence
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.tables import Column, Table, key
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.meaning.words import DRYING, LEG_NAME, WETTING, branch_in, direction_of


def branch_labels(
    table: Table, found: Sequence[Meaning], wanted: Any, remarks: list[str]
) -> tuple[list[str], str] | None:
    """Each row's branch, and where that was found."""
    if key(str(wanted)) == "none" and wanted is not None:
        return None
    texts = [m.column for m in found if not m.column.numeric and m.kind != "sample"]
    if wanted is not None:
        column = table.pick(wanted, "--branch-column")
    elif named := [column for column in texts if _names_branches(column)]:
        column = max(named, key=_titled)
    else:
        if unused := table.named("branch", "process"):
            remarks.append(
                f"{unused[0].label.capitalize()} does not say drying or wetting, so the branches "
                "were found from the pressures."
            )
        return _from_headings(table)
    labels: list[str] = []
    cells = list(column.cells)
    if key(cells[0]) in ("start", "initial"):
        cells[0] = cells[1 % len(cells)]
    if {key(cell) for cell in cells} - {""} in ({"a", "d"}, {"i", "e"}, {"d", "i"}):
        cells = _initials(cells)
    known = {cell: direction_of(cell) is not None for cell in set(cells)}
    for cell, line in zip(cells, table.lines, strict=True):
        # A spreadsheet often names a branch only on its first row.
        labels.append(cell or (labels[-1] if labels else ""))
        if not known.get(labels[-1]):
            raise InputError(
                f"{table.path}, line {line}: {column.label} has '{brief(cell)}', which names no "
                "branch.\nWrite drying or wetting (or drainage, imbibition, intrusion, extrusion), "
                "or add --branch-column none to go by the order of the rows."
            )
    return labels, column.label


def _initials(cells: list[str]) -> list[str]:
    """A and D, I and E, or D and I: only the pair says what I stands for."""
    drying = "d" if "d" in map(key, cells) else "i"
    return [cell and ("drying" if key(cell) == drying else "wetting") for cell in cells]


def _titled(column: Column) -> bool:
    return bool(re.fullmatch(LEG_NAME, key(column.name)))


def _names_branches(column: Column) -> bool:
    ways = {cell: direction_of(cell) for cell in set(column.cells) - {""}}
    # A column of phases says wetting and non-wetting, and one word on every row marks nothing.
    if any(re.match("nonwet", key(cell)) for cell in ways):
        return False
    known = [ways[cell] is not None for cell in column.cells if cell]
    if _titled(column):
        return any(known) and any(way in (DRYING, WETTING) for way in ways.values())
    return bool(column.cells[0]) and sum(known) > 0.8 * len(known) and any(ways.values())


def _from_headings(table: Table) -> tuple[list[str], str] | None:
    named = {
        remark.row: f"{'drying' if way == DRYING else 'wetting'} {remark.row}"
        for remark in table.remarks
        if 0 <= remark.row < len(table) and not remark.header and (way := branch_in(remark.text))
    }
    if 0 not in named or len({label.split()[0] for label in named.values()}) < 2:
        return None
    labels = [named[0]]
    for row in range(1, len(table)):
        label = named.get(row, labels[-1])
        # A heading that a new page repeats starts no new branch.
        labels.append(labels[-1] if label.split()[0] == labels[-1].split()[0] else label)
    return labels, "the headings among the rows"
