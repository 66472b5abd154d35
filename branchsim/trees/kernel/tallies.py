"""A forest as the menisci meet it, and the sums that are kept of what they do."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64

from branchsim._jit import part
from branchsim._types import FloatArray, IndexArray, IntArray
from branchsim.trees.kernel.growth import Forest
from branchsim.trees.kernel.intervals import Intervals, locate_all, span

VOLUME_UNIT = 2.0**-24
"""Volumes are tallied as whole multiples of this share of the mean volume per event."""


class Plan(NamedTuple):
    """A schedule as the kernel reads it.

    Sizes fall into classes that no step and no bin can tell apart.
    """

    classes: Intervals
    bin_of: IndexArray
    gives_way: IndexArray
    """For each leg and class: the step from which it favours the invader; 0 if it did already."""
    first_step: IndexArray
    drains_first: bool
    never: int
    """One past the last step."""
    bins: int
    f_c: FloatArray


class Pores(NamedTuple):
    parent: IndexArray
    size: FloatArray
    size_class: IndexArray
    size_bin: IndexArray
    volume: IntArray
    invaded: IndexArray
    """1 where a pore holds the phase that invades on the coming leg."""
    passed: IndexArray
    """The step at which the last leg's invader came to fill or pass through each pore."""
    own: IndexArray
    """Within a leg, the step at which each pore's own size gives way. Afterwards, scratch."""
    scratch: IndexArray


class Tallies(NamedTuple):
    """Sums with one row for each group of trees. Steps 0 and ``never`` catch what does not move."""

    moved: IntArray
    """By step and bin, the volume that changes phase. One more bin has the volume that held the
    invading phase already and comes to favour it."""
    by_class: IntArray
    menisci: IntArray
    """By step of the first leg, the change in pinned menisci."""
    entered: IntArray
    """By step of the first leg, the trees whose first pore fills."""
    pores: IntArray
    branches: IntArray
    trapped: IntArray
    """By step, the change in trapped volume. It has no columns under a rule that traps nothing."""
    at_start: IntArray
    """Only under a user's rule: by bin, the volume of n once the trees are at rest at step 0."""
    front: IntArray
    """Only under a user's rule, in place of ``menisci`` and ``entered``: by step of the first leg,
    the change in each of ``states.FRONT``."""


def pores_of(forest: Forest) -> Pores:
    """It overwrites the columns that only growth needs, which keeps a block in the cache."""
    rows = len(forest.parent)
    passed, own = np.split(forest.rate.view(uint32), 2)
    size_bin, scratch = np.split(forest.score.view(uint32), 2)
    volume, invaded = forest.volume.view(int64), np.empty(rows, uint32)
    return Pores(
        forest.parent, forest.size, forest.strip, size_bin, volume, invaded, passed, own, scratch
    )


@part
def classify(pores: Pores, rows: int, volume: FloatArray, plan: Plan, by_class: IntArray) -> None:
    """Set up the start of the schedule, when no pore holds the invading phase."""
    locate_all(plan.classes, pores.size, pores.size_class, span(1, rows))
    for pore in span(1, rows):
        found, units = pores.size_class[pore], int64(volume[pore] * (1 / VOLUME_UNIT) + 0.5)
        pores.size_bin[pore], pores.volume[pore] = plan.bin_of[found], units
        pores.invaded[pore] = 0
        by_class[found] += units


@part
def close_leg(pores: Pores, rows: int, plan: Plan, moved: IntArray) -> None:
    """Tally what a leg did, and turn to the next, whose invader is the other phase."""
    _, _, _, size_bin, volume, invaded, passed, own, _ = pores
    never, bins, width = uint32(plan.never), uint32(plan.bins), uint32(plan.bins + 1)
    slot = own  # found in a loop of their own, the slots take vector instructions
    for pore in span(1, rows):
        held, step, gave_way, in_bin = invaded[pore], passed[pore], own[pore], size_bin[pore]
        when = gave_way if held else step
        # What does not move is spread over the bins too, since sums into one slot must take turns.
        where = bins if (held != 0) & (when != 0) & (when != never) else in_bin
        slot[pore] = uint32(when * width) + where
        invaded[pore] = (step == never) & (held == 0)
    for pore in span(1, rows):
        moved[slot[pore]] += volume[pore]


@part
def count_menisci(
    pores: Pores, rows: int, trees: int, menisci: IntArray, entered: IntArray
) -> None:
    """A meniscus is pinned at a pore from when its parent fills until it fills itself."""
    parent, passed, beyond = pores.parent, pores.passed, uint32(len(menisci) - 1)
    for pore in span(1, trees + 1):
        entered[min(passed[pore], beyond)] += 1
    pinning, count = pores.scratch, 0
    for pore in span(trees + 1, rows):  # most pores never pin one, so list those that do
        pinning[uint64(count)] = pore
        count += passed[parent[pore]] < passed[pore]
    for place in span(0, count):
        pinned = pinning[place]
        menisci[passed[parent[pinned]]] += 1
        menisci[min(passed[pinned], beyond)] -= 1
