"""What the numbers can say against a reading. They refuse it, and never choose another."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.measurements.log import Log
from branchsim.measurements.order import labelled_groups, runs_against, turns_of
from branchsim.tables.meaning.curves import correlation
from branchsim.tables.meaning.runs import is_scattered, legs, ranks, restarts
from branchsim.tables.meaning.words import DRYING, WETTING, direction_of

AS_ONE_LOOP = "--order drying-wetting or --order wetting-drying"
_EITHER_WAY = (
    "Add --order measured if the first row was measured first, or --order reversed if the last was."
)
# Each of these is a share of the curve's height.
_AHEAD = 0.03
"""How far the way back may run ahead of the way out, where it should lag."""
_OUTSIDE = 0.06
"""How far a later cycle may leave the first loop."""
_LEAP, _AGAINST = 0.1, 0.15
"""The least steps that make a jump: with the pressure, and against it."""


def to_the_order(p: FloatArray, s_n: FloatArray, may_fall: bool, name: str, log: Log) -> None:
    """Object to unlabelled rows that were not measured in this order.

    ``s_n`` need only rise with the nonwetting saturation. ``may_fall`` says that the test is known
    to be one that can start dry.
    """
    long_legs = legs(p)
    if is_scattered(p):
        invasion = ", or --order invasion if each row is one more pore invaded at its own pressure"
        log.object(
            f"the pressure in {name} turns back {len(turns_of(p)) - 2} times in {len(p)} rows",
            "Add --order measured to fit each turn as a scanning curve"
            f"{invasion if (np.diff(s_n) >= 0).all() else ''}. Or name each row's branch.",
        )
    elif restarts(p):
        log.object(
            f"the pressure in {name} jumps back and starts again, as for another sample",
            f"If these are the branches of one loop, add {AS_ONE_LOOP}. If the rows are one "
            "history, add --order measured.",
        )
    elif len(long_legs) == 1 and p[0] > p[-1] and not may_fall:
        log.object(
            f"the pressure in {name} only falls, so this is either wetting or extrusion, or drying "
            "or intrusion that is listed backwards",
            _EITHER_WAY,
        )
    elif len(long_legs) > 1 and _mean_lag(p, s_n, long_legs) < -_AHEAD * np.ptp(s_n):
        log.object(
            f"the loop in {name} runs backwards: its saturation leads the pressure", _EITHER_WAY
        )


def to_the_labelled_order(p: FloatArray, labels: Sequence[str], name: str, log: Log) -> None:
    """Object where the first branch is listed backwards, since it may then have come last."""
    groups = labelled_groups(labels)
    ways = [direction_of(labels[rows[0]]) for rows in groups]
    backwards = [runs_against(p, rows, labels[rows[0]]) for rows in groups]
    is_sorted_loop = ways == [DRYING, WETTING] and not backwards[1]
    if len(groups) > 1 and backwards[0] and not is_sorted_loop:
        log.object(
            f"the first branch in {name} is listed backwards, so it is not clear which came first",
            "Add --order measured if the first branch did, or --order reversed if the last did.",
        )


def _along(p: FloatArray, s: FloatArray, rows: IntArray, at: FloatArray) -> FloatArray:
    """The saturation of one leg at other pressures; NaN beyond its ends."""
    rows = rows[np.argsort(p[rows], kind="stable")]
    x, known = (np.log(np.maximum(values, p[p > 0].min() / 10)) for values in (at, p[rows]))
    return np.asarray(np.interp(x, known, s[rows], left=np.nan, right=np.nan))


def _mean_lag(p: FloatArray, s_n: FloatArray, long_legs: Sequence[IntArray]) -> float:
    """How far each leg stays behind the one before it, as hysteresis makes it."""
    lags = [
        (_along(p, s_n, out, p[back]) - s_n[back]) * np.sign(p[back[-1]] - p[back[0]])
        for out, back in pairwise(long_legs)
    ]
    return float(np.nanmean(np.concatenate(lags)))


def other_loops(p: FloatArray, s_n: FloatArray, marked: Collection[int]) -> list[int]:
    """The rows at which further loops start, if they cannot be of the first one's sample.

    Every later point of one sample lies within its first loop. ``marked`` has the rows above which
    the file has some text.
    """
    leg_rows, rank = legs(p), ranks(p)
    y = s_n / np.ptp(s_n)
    again = [
        int(rows[0])
        for rows in leg_rows[2::2]
        if np.ptp(y[rows]) > 0.8
        or (abs(rank[rows[0]] - rank[0]) < 0.15 and np.ptp(rank[rows]) > 0.6)
    ]
    if not again or is_scattered(p) or _mean_lag(p, y, leg_rows[:2]) < -_AHEAD:
        return []
    later = slice(again[0] + 1, None)
    noise = np.median(abs(np.diff(y, 2))) / 1.65
    slack = _OUTSIDE + 2 * min(noise, 0.03)
    way = np.sign(p[leg_rows[0][-1]] - p[0])
    leads = way * (y[later] - _along(p, y, leg_rows[0], p[later]))
    lags = way * (_along(p, y, leg_rows[1], p[later]) - y[later])
    # The way back is a bound only until the pressure goes further than it went the first time.
    is_bounded = np.maximum.accumulate(way * p[later]) <= way * p[leg_rows[1][0]]
    if np.sum(leads < -slack) + np.sum(is_bounded & (lags < -slack)) < 2:
        return []
    return [_first_row(p, turn, marked) for turn in again]


def _first_row(p: FloatArray, turn: int, marked: Collection[int]) -> int:
    """The row at a turn goes with the loop whose even steps of pressure it continues."""
    if turn in marked or p[turn] == p[turn - 1]:
        return turn
    steps = np.diff(np.log(np.maximum(p[max(turn - 2, 0) : turn + 3], 1e-300)))
    ends_a_loop = abs(steps[-2] - steps[-1]) > abs(steps[1] - steps[0])
    return turn + 1 if turn + 1 in marked or ends_a_loop else turn


def jump_in(p: FloatArray, s_n: FloatArray) -> int | None:
    """The first point after a step that one sample's history does not make, if there is one.

    Either the step passes over the rows on one side, to pressures that they never share, as rows
    from another method do. Or the saturation moves far against the pressure, and stays there.
    """
    y = (s_n - s_n.min()) / np.ptp(s_n)
    is_noisy = np.sum(np.sign(np.diff(p)) * np.diff(y) < -_LEAP) > 2
    for i in np.flatnonzero(abs(np.diff(y)) > _LEAP)[:200].tolist():
        before, after, step = p[: i + 1], p[i + 1 :], p[i : i + 2]
        if min(len(set(before)), len(set(after))) < 2:
            continue
        passes_over = max(_share_within(before[:-1], step), _share_within(after[1:], step)) >= 0.8
        are_apart = max(_share_within(before, after), _share_within(after, before)) <= 0.25
        way = np.sign(step[1] - step[0])
        shift = (way * y[i + 1 : i + 3]).max() - (way * y[i - 1 : i + 1]).min()
        if (passes_over and are_apart) or (shift < -_AGAINST and not is_noisy):
            return int(i + 1)
    return None


def _share_within(values: FloatArray, others: FloatArray) -> float:
    return float(np.mean((values >= others.min()) & (values <= others.max())))


def strays_in(s: FloatArray) -> IntArray:
    """The points that dwarf the whole curve, as a code such as -999 does."""
    spare = max(1, len(s) // 10)
    low, high = np.sort(s)[[spare, -1 - spare]]
    is_inner = abs(s - np.clip(s, low, high)) <= 3 * (high - low)
    inner, outer = s[is_inner], np.flatnonzero(~is_inner)
    # The steep end of a curve leads up to its outer points, but a code stands far from all.
    beyond = abs(s[outer] - np.clip(s[outer], inner.min(), inner.max()))
    return outer if 0 < 20 * np.ptp(inner) < beyond.min(initial=np.inf) else outer[:0]


def rises_with(p: FloatArray, s: FloatArray) -> bool:
    """Whether the amount rises with the pressure, as that of the nonwetting phase does."""
    return correlation(ranks(p), s) > 0


def looks_like_steps(p: FloatArray, s: FloatArray) -> bool:
    """Whether the amount rises and then falls along one branch, as steps do and no total does."""
    a, b = max(pairwise(turns_of(p)), key=lambda ends: ends[1] - ends[0])
    if b - a < 5:
        return False
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(s[a : b + 1], 3), axis=1)
    back = min((np.maximum.accumulate(way) - way).max() for way in (smooth, -smooth))
    return bool(back > 0.5 * np.ptp(smooth) and np.ptp(smooth) > 0.2 * np.ptp(s))


def looks_like_totals(p: FloatArray, s: FloatArray) -> bool:
    return abs(correlation(ranks(p), ranks(s))) > 0.8 and not looks_like_steps(p, s)
