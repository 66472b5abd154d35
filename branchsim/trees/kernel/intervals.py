"""Finding the interval of [0, 1] that holds a value, in about one step."""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from branchsim._jit import inlined, part
from branchsim._types import FloatArray, IndexArray, IntArray
from branchsim.trees.kernel.llvm import likely
from branchsim.trees.kernel.stream import TICKS

_TICKS_IN_A_SLOT = TICKS // 2**10

Unsigned = Any
"""An index that is kept as a ``uint64``. Mixed with a signed one, it would become signed."""


class Intervals(NamedTuple):
    upper: FloatArray
    guide: IndexArray
    """For each of many equal slots, the interval in which it starts."""


def intervals(cuts: FloatArray, least: int = 1) -> Intervals:
    """A value equal to a cut lies above it. A power of two keeps the guide's arithmetic exact."""
    # Slots should seldom hold two cuts, but beyond that more of them only crowd the cache.
    slots = 2**10
    while slots < 2**18 and (np.bincount((cuts * slots).astype(int)) > 1).sum() > 0.02 * slots:
        slots *= 2
    guide = np.searchsorted(cuts, np.arange(slots + 1) / slots, side="right")
    return Intervals(np.append(cuts, [np.inf] * max(1, least - len(cuts))), guide.astype(uint32))


@inlined
def locate(among: Intervals, value: float) -> uint32:
    upper, guide = among
    index = guide[uint32(value * (len(guide) - 1))]
    while value >= upper[index]:
        index = uint32(index + 1)
    return uint32(index)


@part
def locate_all(among: Intervals, values: FloatArray, found: IndexArray, rows: range) -> None:
    """``locate`` for many values. Its first step takes no branch, so a small guide will do."""
    upper, guide = among
    for row in rows:
        found[row] = int32(values[row] * (len(guide) - 1))
    for row in rows:
        index = guide[found[row]]
        index = uint32(index + (values[row] >= upper[index]))
        while values[row] >= upper[index]:
            index = uint32(index + 1)
        found[row] = index


class TickIntervals(NamedTuple):
    """The same for a uniform number that is still a whole count, which spares converting it."""

    upper: IntArray
    guide: IndexArray


def tick_intervals(cuts: IntArray) -> TickIntervals:
    guide = np.searchsorted(cuts, np.arange(0, TICKS, _TICKS_IN_A_SLOT), side="right")
    return TickIntervals(np.append(cuts, TICKS), guide.astype(uint32))


@inlined
def locate_tick(among: TickIntervals, ticks: int64) -> uint32:
    index = among.guide[uint64(ticks) // uint64(_TICKS_IN_A_SLOT)]
    while not likely(ticks < among.upper[index]):
        index = uint32(index + 1)
    return uint32(index)


@inlined
def span(start: int, stop: int) -> range:
    """A range of unsigned indices."""
    return range(uint64(start), uint64(stop))
