"""The order in which rows were measured, which a file may not keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.tables import key
from branchsim.tables.meaning.words import DRYING, UNSTATED, WETTING, direction_of

ORDERS = ("auto", "measured", "reversed")

_JITTER = 0.03
"""A retreat of ln p by less than this is the gauge's noise, and starts no new branch."""
_LEAP, _AGAINST = 0.1, 0.15
"""The least shares of the curve's height that make a jump: with the pressure, and against it."""
_KEEP = "--order measured keeps the file's order."


def turns_of(pressure: FloatArray) -> list[int]:
    """The first and last row, and those between at which the pressure turns back."""
    values, factor = pressure.tolist(), float(np.exp(_JITTER))
    turns, low, high, direction = [0], 0, 0, 0
    for row, p in enumerate(values):
        low, high = (row if p <= values[low] else low), (row if p >= values[high] else high)
        if direction != DRYING and p > values[low] * factor:
            turns += [low] * bool(direction)
            direction, high = DRYING, row
        elif direction != WETTING and p * factor < values[high]:
            turns += [high] * bool(direction)
            direction, low = WETTING, row
    return [*turns, len(values) - 1]


def jump_in(pressure: FloatArray, s_n: FloatArray) -> int | None:
    """The first point after a step that one sample's history does not make, if there is one.

    Either the step passes over the rows on one side, to pressures that they never share, as rows
    from another method do. Or the saturation moves far against the pressure, and stays there.
    """
    y = (s_n - s_n.min()) / np.ptp(s_n)
    is_scattered = np.sum(np.sign(np.diff(pressure)) * np.diff(y) < -_LEAP) > 2
    for i in np.flatnonzero(abs(np.diff(y)) > _LEAP)[:200].tolist():
        before, after = pressure[: i + 1], pressure[i + 1 :]
        if min(len(set(before)), len(set(after))) < 2:
            continue
        low, high = sorted(pressure[i : i + 2])
        passes_over = (
            max(share_within(side[1:], low, high) for side in (before[::-1], after)) >= 0.8
        )
        shared = max(
            share_within(a, b.min(), b.max()) for a, b in ((before, after), (after, before))
        )
        way = np.sign(pressure[i + 1] - pressure[i])
        shift = (way * y[i + 1 : i + 3]).max() - (way * y[i - 1 : i + 1]).min()
        if (passes_over and shared <= 0.25) or (shift < -_AGAINST and not is_scattered):
            return int(i + 1)
    return None


def share_within(values: FloatArray, low: float, high: float) -> float:
    return float(np.mean((values >= low) & (values <= high)))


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


@dataclass(frozen=True)
class Order:
    rows: IntArray
    remark: str | None = None


def measured_order(
    pressure: FloatArray, s_n: FloatArray, labels: Sequence[str] | None, order: str, dry: bool
) -> Order:
    """``s_n`` need only rise with the nonwetting saturation. ``dry`` is a known dry start."""
    rows = np.arange(len(pressure))[:: -1 if order == "reversed" else 1]
    if labels is not None:
        return _by_labels(pressure, rows, labels, order == "auto" and not dry)
    if order != "auto":
        return Order(rows)
    turns = turns_of(pressure)
    if len(turns) == 2:
        if (pressure[0] > pressure[-1]) == dry:
            return Order(rows)
        if dry:
            return Order(rows[::-1], f"Read the rows from last to first, as wetting. {_KEEP}")
        return Order(
            rows[::-1],
            "The pressure only falls, so the rows were read from last to first, as drying or "
            "intrusion. If this is wetting or extrusion, add --order measured.",
        )
    if halves := sorted_halves(pressure, s_n, turns):
        drying, wetting = (_along(pressure, half, way) for half, way in halves)
        return Order(
            np.concatenate([wetting, drying] if dry else [drying, wetting]),
            "The file holds two branches, each sorted by pressure. The one with more of the "
            f"wetting phase was taken as drying. {_KEEP} If they are two samples, --sample 1 "
            "takes the first.",
        )
    lags = [
        lag_of(pressure, s_n, rows[a : b + 1], rows[b : c + 1])
        for a, b, c in zip(turns, turns[1:], turns[2:], strict=False)
    ]
    # Saturation lags behind pressure, so a loop that runs the other way was stored backwards.
    # Where there is next to no loop, the likelier start is the wet one.
    lag = np.concatenate(lags)
    one_sided = len(lag) > 3 and abs(lag.sum()) > 0.95 * abs(lag).sum()
    is_clear = one_sided or abs(lag.mean()) > 3 * lag.std() / np.sqrt(len(lag))
    ends_wetter = pressure[0] > pressure[turns[1]] and pressure[-1] < pressure[0]
    if lag.mean() < 0 if is_clear else ends_wetter:
        return Order(
            rows[::-1], f"The loop runs backwards, so the last row was read first. {_KEEP}"
        )
    return Order(rows)


def _along(pressure: FloatArray, rows: IntArray, direction: int) -> IntArray:
    if direction == UNSTATED:
        return rows
    if (pressure[rows[-1]] - pressure[rows[0]]) * direction < 0:
        rows = rows[::-1]  # so that repeated pressures come in the same order either way
    return rows[np.argsort(direction * pressure[rows], kind="stable")]


def lag_of(pressure: FloatArray, s_n: FloatArray, one: IntArray, other: IntArray) -> FloatArray:
    """How far s_n on the falling one of two branches lies above s_n on the rising one."""
    if pressure[one[0]] > pressure[one[-1]]:
        one, other = other, one
    rising, falling = (rows[np.argsort(pressure[rows], kind="stable")] for rows in (one, other))
    at = np.union1d(pressure[rising], pressure[falling])
    low = max(pressure[rising[0]], pressure[falling[0]])
    high = min(pressure[rising[-1]], pressure[falling[-1]])
    at = at[(at >= low) & (at <= high)]
    above, below = (np.interp(at, pressure[rows], s_n[rows]) for rows in (falling, rising))
    return np.asarray(above - below)


def sorted_halves(
    pressure: FloatArray, s_n: FloatArray, turns: Sequence[int]
) -> list[tuple[IntArray, int]] | None:
    """Two branches that both run the same way, with one jump between them: drying, then wetting."""
    if len(turns) != 4 or min(turns[1], turns[3] - turns[2]) < 3:
        return None
    # A repeated pressure at either end of the jump belongs to the branch beside it.
    between = pressure[turns[1] : turns[2] + 1]
    jumps = np.flatnonzero(np.diff(between))
    if len(jumps) != 1:
        return None
    cut = turns[1] + int(jumps[0]) + 1
    first, second = np.arange(cut), np.arange(cut, len(pressure))
    low, high = sorted((between[0], between[-1]))
    if share_within(pressure, low, high) < 0.6:
        return None
    lag = lag_of(pressure, s_n, _along(pressure, first, DRYING), _along(pressure, second, WETTING))
    if not len(lag):  # they share no pressures, so they are no loop
        return None
    drying, wetting = (first, second) if lag.sum() >= 0 else (second, first)
    return [(drying, DRYING), (wetting, WETTING)]


def _by_labels(pressure: FloatArray, rows: IntArray, labels: Sequence[str], free: bool) -> Order:
    """Each branch in its own direction. If ``free``, the branches may change places too."""
    names = [key(label) for label in labels]
    groups = [np.array(list(run)) for _, run in groupby(rows.tolist(), names.__getitem__)]
    distinct = list(dict.fromkeys(names[row] for row in rows.tolist()))
    remark = None
    if len(groups) > 2 * len(distinct) and np.median([len(group) for group in groups]) < 3:
        groups = [rows[[names[row] == name for row in rows.tolist()]] for name in distinct]
        remark = "The branches' rows are interleaved, so each name was taken as one branch."
    ways = [direction_of(labels[group[0]]) or UNSTATED for group in groups]
    stored = [
        np.sign(pressure[group[-1]] - pressure[group[0]]) * way
        for group, way in zip(groups, ways, strict=True)
    ]
    backwards = min(stored) < 0 and max(stored) <= 0
    wetting_first = ways == [WETTING, DRYING] and (min(stored) < 0 or remark is not None)
    if free and len(groups) > 1 and (wetting_first or (backwards and len(groups) > 2)):
        groups, ways = [group[::-1] for group in reversed(groups)], ways[::-1]
        remark = f"The branches were read from last to first. {_KEEP}"
    if any(a == b != UNSTATED for a, b in pairwise(ways)):
        remark = (
            "Two branches in a row go the same way. The pressure was taken to move straight from "
            "the end of one to the start of the next."
        )
    parts = [_along(pressure, group, way) for group, way in zip(groups, ways, strict=True)]
    return Order(np.concatenate(parts), remark)
