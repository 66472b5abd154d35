"""Whether unlabelled rows can be the history of one sample, and the sum of a column of steps."""

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.measurements.order import lag_of, share_within, sorted_halves, turns_of
from branchsim.tables.meaning.relations import correlation

_FRESH = 0.04
_OUTSIDE = 0.06
"""The share of the curve's height by which a later cycle may leave the first loop."""


def restarts(p: FloatArray, labels: Sequence[str] | None) -> list[int]:
    """The rows at which the pressure jumps back over most of its range, and sets out again."""
    found: list[int] = []
    start = 0
    for _, run in groupby(labels or [""] * len(p)):
        own = p[start : start + len(list(run))]
        turns = turns_of(own)
        for before, a, b, after in zip(turns, turns[1:], turns[2:], turns[3:], strict=False):
            if min(a - before, after - b) >= 3 and (step := _jump_back(own, before, a, b, after)):
                found.append(start + step)
        start += len(own)
    return found


def _jump_back(p: FloatArray, before: int, a: int, b: int, after: int) -> int | None:
    """The row after the jump, if the leg from a to b is one step over most of its neighbours."""
    beside = np.sort(p[before : after + 1])
    steps = abs(np.diff(np.searchsorted(beside, p[a : b + 1])))
    low, high = sorted((p[a], p[b]))
    if share_within(beside, low, high) < 0.6:
        return None
    # Between two runs over the same ground, a reading or two may wander before the jump.
    one, other = p[before : a + 1], p[b : after + 1]
    overlap = min(one.max(), other.max()) > max(one.min(), other.min())
    wanders = overlap and b - a < 5 and steps.max() > 0.85 * steps.sum()
    return a + int(steps.argmax()) + 1 if np.count_nonzero(steps) == 1 or wanders else None


def is_sorted_loop(p: FloatArray, s: FloatArray) -> bool:
    """Whether two runs could be a loop's branches: they meet at the top, and do not cross."""
    s_n = s * np.sign(correlation(p, s, ranked=True))
    halves = sorted_halves(p, s_n, turns_of(p))
    if halves is None:
        return False
    drying, wetting = (rows[np.argsort(p[rows], kind="stable")] for rows, _ in halves)
    lag = lag_of(p, s_n, drying, wetting[::-1]) / np.ptp(s)
    reaches = p[wetting[-1]] <= 1.05 * p[drying[-1]]
    top = s_n[wetting[-1]] - s_n[drying[-1]] < 0.05 * np.ptp(s)
    meets = p[wetting[-1]] < 0.95 * p[drying[-1]] or abs(lag[-1]) < 0.1
    return bool(reaches and top and meets and lag.sum() > 0.7 * abs(lag).sum())


def cycles(p: FloatArray, s_n: FloatArray) -> tuple[list[int], bool]:
    """The rows at which another sample may start, and whether one sample could give them all.

    The points are in the order measured. Every later point of one sample lies within its first
    loop, so a cycle that leaves it by more than the noise belongs to another.
    """
    turns = turns_of(p)
    y = (s_n - s_n.min()) / np.ptp(s_n)
    legs = [np.arange(a, b + 1) for a, b in pairwise(turns)]
    legs = [rows for rows in legs if len(rows) > 3]
    if len(legs) < 3 or (p[legs[0][0]] < p[legs[0][-1]]) == (p[legs[1][0]] < p[legs[1][-1]]):
        return [], True
    rank = np.argsort(np.argsort(p)) / len(p)
    full = [np.ptp(rank[rows]) > 0.6 or np.ptp(y[rows]) > 0.8 for rows in legs]
    way = p[legs[0][0]] < p[legs[0][-1]]
    first = int(legs[0][0])
    again = [
        int(rows[0])
        for rows, whole in zip(legs[2:], full[2:], strict=True)
        if whole and full[0] and (p[rows[0]] < p[rows[-1]]) == way
    ]
    fresh = [row for row in again if abs(y[row : row + 2] - y[first]).min() < _FRESH]
    starts = [
        row + _joins(p, y, row)
        for row in again
        if row in fresh or abs(rank[row] - rank[first]) < 0.15
    ]
    if not starts:
        return [], True
    later = np.arange(starts[0], len(p))
    noise = np.median(abs(np.diff(y, 2))) / 1.65
    slack = _OUTSIDE + 2 * min(noise, 0.03)
    outside = np.zeros(len(later), dtype=bool)
    # The second branch is a bound only if the first went about as far as any.
    furthest = abs(rank[legs[0][-1]] - way) < 0.15
    for rows in legs[: 1 + bool(furthest)]:
        rises = p[rows[0]] < p[rows[-1]]
        rows = rows[np.argsort(p[rows], kind="stable")]
        logs = np.log(np.maximum(p, p[p > 0].min() / 10))
        bound = np.interp(logs[later], logs[rows], y[rows], left=np.nan, right=np.nan)
        outside |= (bound - y[later] if rises else y[later] - bound) > slack
    possible = outside.sum() < 2
    # A cycle that starts with some of the sample still drained is no new sample.
    return [] if possible and not fresh else starts, possible


def _joins(p: FloatArray, y: FloatArray, turn: int) -> int:
    """1 if the row at a turn ends the cycle before it, and 0 if it starts the next.

    The break is on the side that has a jump in saturation, or else the odder step in pressure.
    """
    jumps = abs(np.diff(y[turn - 1 : turn + 2]))
    if p[turn] == p[turn - 1] or p[turn] == 0 or jumps.max() > _FRESH:
        return int(p[turn] != p[turn - 1] and jumps[1] > jumps[0])
    steps = np.diff(np.log(np.maximum(p[turn - 2 : turn + 3], 1e-300)))
    return int(abs(steps[2] - steps[3]) > abs(steps[1] - steps[0]))


def turns_back(p: FloatArray, s: FloatArray) -> bool:
    """Whether the amount rises and then falls along one branch, as steps do and no total does."""
    a, b = max(pairwise(turns_of(p)), key=lambda ends: ends[1] - ends[0])
    if b - a < 5:
        return False
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(s[a : b + 1], 3), axis=1)
    back = min((np.maximum.accumulate(way) - way).max() for way in (smooth, -smooth))
    return bool(back > 0.5 * np.ptp(smooth) and np.ptp(smooth) > 0.2 * np.ptp(s))


def looks_summed(p: FloatArray, s: FloatArray) -> bool:
    return abs(correlation(p, s, ranked=True)) > 0.8 and not turns_back(p, s)


def summed(p: FloatArray, steps: FloatArray, order: IntArray) -> tuple[FloatArray, bool]:
    """The running total in this order of the rows, and whether returning steps lacked a sign."""
    d, way = steps[order], np.zeros(len(p))
    for a, b in pairwise(turns_of(p[order])):
        way[a + bool(a) : b + 1] = np.sign(p[order[b]] - p[order[a]])
    back = way != way[0]
    unsigned = bool(d[back].sum() * d[~back].sum() > 0)
    total = np.empty(len(p))
    total[order] = np.cumsum(np.where(back & unsigned, -d, d))
    return total, unsigned
