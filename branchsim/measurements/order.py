"""The order in which rows were measured: the file's, unless a flag or a label says otherwise."""

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray, IntArray
from branchsim.tables import key
from branchsim.tables.meaning.runs import restarts, turning_rows
from branchsim.tables.meaning.words import UNSTATED, direction_of

SORTED_BRANCHES = ("drying-wetting", "wetting-drying")
ORDERS = ("auto", "measured", "reversed", *SORTED_BRANCHES, "invasion")

_JITTER = 0.03
"""A retreat of ln p by less than this is the gauge's noise, and starts no new branch."""


def turns_of(pressure: FloatArray) -> list[int]:
    """The first and the last row, and those between at which the pressure turns back."""
    return turning_rows(np.log(np.maximum(pressure, 1e-300)), _JITTER)


def labelled_groups(labels: Sequence[str]) -> list[IntArray]:
    """The rows of each branch. Where labels take turns, as after sorting, each name is one."""
    names = [key(label) for label in labels]
    groups = [np.array(list(run)) for _, run in groupby(range(len(names)), names.__getitem__)]
    distinct = dict.fromkeys(names)
    if len(groups) > 2 * len(distinct) and np.median([len(rows) for rows in groups]) < 3:
        return [np.flatnonzero(np.array(names) == name) for name in distinct]
    return groups


def runs_against(pressure: FloatArray, rows: IntArray, label: str) -> bool:
    """Whether a branch is listed from its last pressure to its first."""
    return bool((pressure[rows[-1]] - pressure[rows[0]]) * (direction_of(label) or UNSTATED) < 0)


def branches_in_order(
    pressure: FloatArray, labels: Sequence[str] | None, order: str
) -> list[IntArray]:
    """The rows of each labelled branch, turned the way that its label says, but not yet sorted.

    Rows without labels count as one branch.
    """
    groups = labelled_groups(labels or [""] * len(pressure))
    if order == "reversed":
        groups = [rows[::-1] for rows in reversed(groups)]
    if labels is None:
        return groups
    return [
        rows[::-1] if runs_against(pressure, rows, labels[rows[0]]) else rows for rows in groups
    ]


def measured_order(pressure: FloatArray, labels: Sequence[str] | None, order: str) -> IntArray:
    """The rows in the order measured. A labelled branch is sorted in its own direction."""
    parts = []
    for rows in branches_in_order(pressure, labels, order):
        way = direction_of(labels[rows[0]]) if labels else None
        parts.append(rows[np.argsort((way or UNSTATED) * pressure[rows], kind="stable")])
    return np.concatenate(parts)


def named_by_order(pressure: FloatArray, order: str, starts_dry: bool) -> tuple[list[str], str]:
    """The labels that one of ``SORTED_BRANCHES`` gives the rows, and the order of the two."""
    cuts = restarts(pressure)
    if len(cuts) != 1:
        raise InputError(
            f"--order {order} needs two branches, each sorted by pressure the same way, but the "
            f"rows make {len(cuts) + 1}.\nLeave it out, or name each row's branch in a column."
        )
    first, second = order.split("-")
    labels = [first] * cuts[0] + [second] * (len(pressure) - cuts[0])
    return labels, "measured" if (first == "wetting") == starts_dry else "reversed"


def at_labels(turns: list[int], pressure: FloatArray, ways: Sequence[int | None]) -> list[int]:
    """The same turns, but where both branches repeat the turning pressure each keeps its row."""
    moved = list(turns)
    for i, turn in enumerate(turns[1:-1], 1):
        row = turn
        while row > turns[i - 1] + 1 and pressure[row - 1] == pressure[turn]:
            row -= 1
            if ways[row] != ways[row + 1]:
                moved[i] = row
    return moved


def summed(pressure: FloatArray, steps: FloatArray) -> FloatArray:
    """The running total of steps in the order measured. Those of the way back undo the others."""
    way = np.zeros(len(pressure))
    for a, b in reversed(list(pairwise(turns_of(pressure)))):
        way[a : b + 1] = np.sign(pressure[b] - pressure[a])
    back = way != way[0]
    lack_their_sign = steps[back].sum() * steps[~back].sum() > 0
    return np.cumsum(np.where(back & lack_their_sign, -steps, steps))
