"""What the numbers show of the rows' order: where they turn, and where they start again.

Nothing here chooses a reading. It only gives the grounds on which one is refused.
"""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from branchsim._types import FloatArray, IntArray

_LEG = 0.2
"""A retreat over less than this share of the values is only a step back, and no leg."""


def turning_rows(values: FloatArray, tolerance: float) -> list[int]:
    """The first and the last row, and those at which the values turn back by over a tolerance."""
    x = values.tolist()
    turns, low, high, direction = [0], 0, 0, 0
    for row, value in enumerate(x):
        low = row if value <= x[low] else low
        high = row if value >= x[high] else high
        if direction <= 0 and value > x[low] + tolerance:
            turns += [low] if direction else []
            direction, high = 1, row
        elif direction >= 0 and value < x[high] - tolerance:
            turns += [high] if direction else []
            direction, low = -1, row
    return [*turns, len(x) - 1]


def ranks(x: FloatArray) -> FloatArray:
    """Each value's place among the distinct values, from 0 to 1."""
    place = np.unique(x, return_inverse=True)[1]
    return np.asarray(place / max(place.max(initial=0), 1))


def legs(x: FloatArray) -> list[IntArray]:
    """The rows of each long stretch along which x goes one way. Neighbours share a row."""
    return [np.arange(a, b + 1) for a, b in pairwise(turning_rows(ranks(x), _LEG))]


def is_scattered(x: FloatArray) -> bool:
    """Whether x turns back so often that the rows seem to be in no order."""
    return len(turning_rows(ranks(x), 0.02)) > max(8, len(x) / 3)


def restarts(x: FloatArray) -> list[int]:
    """The rows at which x has jumped back in one step, and sets out again the way that it went."""
    leg_rows, rank = legs(x), ranks(x)
    cuts = []
    for before, back, after in zip(leg_rows, leg_rows[1:], leg_rows[2:], strict=False):
        steps = abs(np.diff(rank[back]))
        is_one_step = steps.max() > max(0.85 * steps.sum(), 0.5 * np.ptp(rank[before]))
        if is_one_step and min(len(before), len(after)) > 2:
            cuts.append(int(back[steps.argmax() + 1]))
    return [] if is_scattered(x) else cuts


def are_different_curves(groups: Collection[IntArray], rows: IntArray, y: FloatArray) -> bool:
    """Whether y zigzags along these rows, where the groups take turns, but not within each."""
    apart = sum(np.nansum(abs(np.diff(y[rows[np.isin(rows, group)]]))) for group in groups)
    return bool(np.nansum(abs(np.diff(y[rows]))) > 1.2 * apart)
