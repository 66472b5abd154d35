"""The branch of each row, where a column or the headings among the rows name it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from branchsim._errors import brief
from branchsim.measurements.flags import Flags
from branchsim.measurements.log import Log
from branchsim.tables import Column, Table, key
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.meaning.curves import Curve
from branchsim.tables.meaning.samples import filled_down
from branchsim.tables.meaning.words import (
    DRYING,
    LEG_NAME,
    REMARKS,
    WETTING,
    direction_of,
    is_only_a_branch,
)


class Branches(NamedTuple):
    labels: list[str] | None
    origin: str
    """Where they were found, for a note."""
    flag: int | str | None = None
    """The value of ``--branch-column`` that finds them there."""


_UNLABELLED = Branches(None, "the pressures", "none")


def branches_of(
    table: Table,
    meanings: Sequence[Meaning],
    curve: Curve,
    flags: Flags,
    is_sorption: bool,
    log: Log,
) -> tuple[Curve, Branches]:
    """The curve's pairs of columns in the order measured, and the branch of each of their rows.

    Of two pairs, drying comes first, unless the test starts dry or a flag gives their order. A
    sorption test starts dry as often as wet, so it keeps the file's order.
    """
    if len(curve) == 1:
        return curve, _of_rows(table, meanings, flags.branch_column, log)
    is_open = flags.order == "auto" and flags.saturation_column is None
    if len(curve) == 2 and is_open and (flags.start or not is_sorption):
        leads = WETTING if flags.start == "nonwetting" else DRYING
        curve = sorted(curve, key=lambda pair: pair.branch != leads)
    labels = [
        f"{'drying' if pair.branch == DRYING else 'wetting'} {number}"
        for number, pair in enumerate(curve)
        for _ in table.lines
    ]
    return curve, Branches(labels, "the columns' names")


def _of_rows(table: Table, meanings: Sequence[Meaning], wanted: object, log: Log) -> Branches:
    """The labels of the column that ``--branch-column`` gives, or that the table's words do."""
    if key(str(wanted)) == "none" and wanted is not None:
        return _UNLABELLED
    if wanted is not None:
        column = table.pick(wanted, "--branch-column")
    elif named := [meaning.column for meaning in meanings if _names_branches(meaning)]:
        column = max(named, key=_is_headed_so)
    else:
        return _from_headings(table)
    labels = _labels(column)
    for line, label in zip(table.lines, labels, strict=True):
        if direction_of(label) is None:
            log.object(
                f"{table.path}, line {line}: {column.label} has '{brief(label)}', which names no "
                "branch",
                "Write drying or wetting (or drainage, imbibition, intrusion, extrusion), "
                "or add --branch-column none to go by the order of the rows.",
            )
            return _UNLABELLED
    return Branches(labels, column.label, column.position)


def _is_headed_so(column: Column) -> bool:
    return bool(re.fullmatch(LEG_NAME, key(column.name)))


def _names_branches(meaning: Meaning) -> bool:
    if meaning.column.numeric or meaning.kind == "sample" or meaning.says(REMARKS):
        return False
    labels = set(_labels(meaning.column))
    if any(key(label).startswith("nonwet") for label in labels):
        return False  # it names phases
    names_some = any(map(direction_of, labels))
    return names_some and (_is_headed_so(meaning.column) or all(map(is_only_a_branch, labels)))


def _labels(column: Column) -> list[str]:
    cells = list(column.cells)
    if key(cells[0]) in ("start", "initial"):
        cells[0] = cells[1 % len(cells)]
    if (marks := set(map(key, set(cells))) - {""}) in ({"a", "d"}, {"i", "e"}, {"d", "i"}):
        # Only the pair says whether I stands for intrusion or for imbibition.
        drying = "d" if "d" in marks else "i"
        cells = [cell and ("drying" if key(cell) == drying else "wetting") for cell in cells]
    return filled_down(cells)


def _from_headings(table: Table) -> Branches:
    """Headings label the rows if one stands above the first, and they name both branches."""
    headings = {r.row: r.text for r in table.remarks if r.row >= 0 and is_only_a_branch(r.text)}
    if 0 not in headings or len(set(map(direction_of, headings.values()))) < 2:
        return _UNLABELLED
    labels = filled_down([headings.get(row, "") for row in range(len(table))])
    return Branches(labels, "the headings among the rows")
