"""The compiled simulator: grow a block of trees, then move menisci through it leg by leg.

A block is a forest in flat columns, small enough to stay in cache. Row 0 stands for the inlet, and
every pore comes after its parent. The inner loops choose by arithmetic where they could branch,
because random outcomes defeat branch prediction. Indices are unsigned, which spares Numba a test
for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64
from numpy.random import Generator
from numpy.typing import NDArray

from branchsim._jit import kernel
from branchsim._types import FloatArray, IndexArray, IntArray

VOLUME_UNIT = 2.0**-24
"""Volumes are tallied as whole multiples of this share of the mean volume per event."""
RULES = ("inlet", "interface")
"""Those that the kernel can run. A plan names one by its place here."""

INLET, INTERFACE = range(len(RULES))

_CHUNK = 256
"""Events between two checks that the columns have room."""


class Intervals(NamedTuple):
    """Intervals of [0, 1], with a guide that finds the one holding a value in about one step."""

    upper: FloatArray
    guide: IndexArray


class Growth(NamedTuple):
    """A medium, with volume in units of the mean volume per event."""

    junction_rate: float
    junctions: Intervals
    """Kinds of junction by their share of the junction rate. The value 1 is a size change."""
    branches: IndexArray
    """Branches that go on from each kind of event."""
    widest: int
    by_size: Intervals
    """Cells of constant ℓ, by F."""
    by_draw: Intervals
    """The same cells, by the chance that a size change lands in them."""
    cells: FloatArray
    """For each cell: its first and last F, its first draw, F per draw, and its event rate."""


class Plan(NamedTuple):
    """A schedule. Sizes fall into classes that no step and no bin can tell apart."""

    classes: Intervals
    bin_of: IndexArray
    gives_way: IndexArray
    """For each leg and class: the step from which it favours the invader; 0 if it did already."""
    first_step: IndexArray
    never: int
    """One past the last step."""
    bins: int
    rule: int


class Forest(NamedTuple):
    parent: IndexArray
    size: FloatArray
    rate: FloatArray
    volume: FloatArray


class Pores(NamedTuple):
    """A forest as the menisci meet it."""

    parent: IndexArray
    size_class: IndexArray
    size_bin: IndexArray
    volume: IntArray
    invaded: NDArray[np.uint8]
    """1 where a pore holds the phase that invades on the coming leg."""
    passed: IndexArray
    """The step at which the last leg's invader came to fill or pass through each pore."""
    own: IndexArray
    """Within a leg, the step at which each pore's own size gives way. Afterwards, scratch."""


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


@kernel
def _locate(upper: FloatArray, guide: IndexArray, value: float) -> uint32:
    index = guide[uint32(value * (len(guide) - 1))]
    while value >= upper[index]:
        index = uint32(index + 1)
    return uint32(index)


@kernel
def _locate_all(upper: FloatArray, guide: IndexArray, values: FloatArray) -> IndexArray:
    """``_locate`` for many values. Its first step takes no branch, so a small guide will do."""
    found, slots = np.empty(len(values), uint32), len(guide) - 1
    for i in range(len(values)):
        found[i] = np.int32(values[i] * slots)
    for i in range(len(values)):
        index = guide[found[i]]
        index = uint32(index + (values[i] >= upper[index]))
        while values[i] >= upper[index]:
            index = uint32(index + 1)
        found[i] = index
    return found


@kernel
def new_forest(rows: int) -> Forest:
    return Forest(np.empty(rows, uint32), np.empty(rows), np.empty(rows), np.empty(rows))


@kernel
def _draw_sizes(
    rng: Generator, growth: Growth, forest: Forest, start: int, stop: int, first: bool
) -> None:
    """First pores are uniform in F. Later ones are drawn in proportion to 1/ℓ."""
    size, rate, cells = forest.size[start:stop], forest.rate[start:stop], growth.cells
    forest.volume[start:stop] = 0.0
    for pore in range(len(size)):
        size[pore] = rng.random()
    if len(cells) == 1:
        rate[:] = cells[0, 4]
        return
    upper, guide = growth.by_size if first else growth.by_draw
    for pore, cell in enumerate(_locate_all(upper, guide, size)):
        rate[pore] = cells[cell, 4]
        if not first:
            within = (size[pore] - cells[cell, 2]) * cells[cell, 3]
            size[pore] = min(cells[cell, 0] + within, cells[cell, 1])


@kernel
def _extend(
    rng: Generator,
    growth: Growth,
    forest: Forest,
    tips: IndexArray,
    head: int,
    tail: int,
    rows: int,
) -> tuple[int, int, int, int]:
    """Take queued branch tips, each to its next event. A tip is the number of its pore."""
    parent, rate, volume = forest.parent, forest.rate, forest.volume
    upper, guide = growth.junctions
    branches, per_junction = growth.branches, 1 / growth.junction_rate
    size_change = len(branches) - 1
    start = head
    while head < min(tail, start + _CHUNK):
        pore = tips[uint64(head)]
        head += 1
        volume[pore] += rng.standard_exponential()  # divided by the pore's rate once it is whole
        event = _locate(upper, guide, min(rng.random() * (rate[pore] * per_junction), 1.0))
        changed = event == size_change
        # Write a new pore and two tips whatever happened, and keep only what the event made.
        parent[uint64(rows)] = pore
        tips[uint64(tail)] = pore + changed * (rows - pore)
        tips[uint64(tail + 1)] = pore
        count = branches[event]
        if count > 2:
            for tip in range(tail + 2, tail + count):
                tips[uint64(tip)] = pore
        tail += count
        rows += changed
    return head, tail, rows, head - start


@kernel
def grow(
    rng: Generator, growth: Growth, trees: int, forest: Forest, max_rows: int
) -> tuple[Forest, int, int]:
    """Grow trees breadth first, widening the columns as needed.

    Gives the columns, the rows in use (more than ``max_rows`` if it gave up), and the branches.
    """
    room = _CHUNK * growth.widest + 2
    tips = np.empty(2 * (trees + room) + 16 * _CHUNK, uint32)
    for tree in range(trees):
        tips[tree] = tree + 1
    head, tail, rows, drawn, events = 0, trees, trees + 1, 0, 0
    while head < tail and rows <= max_rows:
        if rows + _CHUNK >= len(forest.parent):
            old, forest = forest, new_forest(2 * (rows + _CHUNK))
            for row in range(drawn):
                forest.parent[row], forest.size[row] = old.parent[row], old.size[row]
                forest.rate[row], forest.volume[row] = old.rate[row], old.volume[row]
        if tail + room > len(tips):
            waiting, tail, head = tips[head:tail], tail - head, 0
            if 2 * (tail + room) > len(tips):
                tips = np.empty(4 * (tail + room), uint32)
            for tip in range(tail):
                tips[tip] = waiting[tip]
        if drawn == 0:
            forest.parent[:rows] = 0
            _draw_sizes(rng, growth, forest, 1, rows, True)
            drawn = rows
        # Sizes are independent of all else, so they can be drawn before their pores exist.
        _draw_sizes(rng, growth, forest, drawn, rows + _CHUNK, False)
        drawn = rows + _CHUNK
        head, tail, rows, taken = _extend(rng, growth, forest, tips, head, tail, rows)
        events += taken
    volume, rate = forest.volume[1:rows], forest.rate[1:rows]
    for pore in range(rows - 1):
        volume[pore] /= rate[pore]
    size_changes = rows - 1 - trees
    return forest, rows, events - size_changes


@kernel
def classify(forest: Forest, rows: int, plan: Plan, by_class: IntArray) -> Pores:
    """The pores at the start of the schedule, when none holds the invading phase."""
    forest.size[0] = 0.0  # the inlet has none
    size_class = _locate_all(plan.classes.upper, plan.classes.guide, forest.size[:rows])
    size_bin, volume, bin_of = np.empty(rows, uint32), np.empty(rows, np.int64), plan.bin_of
    for pore in range(1, rows):
        volume[pore] = np.int64(forest.volume[pore] * (1 / VOLUME_UNIT) + 0.5)
    for pore in range(1, rows):
        found = size_class[pore]
        size_bin[pore] = bin_of[found]
        by_class[found] += volume[pore]
    invaded, passed, own = np.zeros(rows, np.uint8), np.empty(rows, uint32), np.empty(rows, uint32)
    return Pores(forest.parent[:rows], size_class, size_bin, volume, invaded, passed, own)


@kernel
def _reach_from_below(pores: Pores, plan: Plan, leg: int) -> None:
    """Rule ``interface``: note when each pore is touched by invader left in its own subtree."""
    parent, size_class, _, _, invaded, passed, _ = pores
    gives_way, first, never = plan.gives_way[leg], plan.first_step[leg], uint32(plan.never)
    for pore in range(1, len(parent)):
        passed[pore] = never - invaded[pore] * (never - first)
    for back in range(1, len(parent)):
        child = uint64(len(parent) - back)
        filled = max(passed[child], uint32(gives_way[size_class[child]] * (1 - invaded[child])))
        passed[parent[child]] = min(passed[parent[child]], filled)


@kernel
def advance(pores: Pores, plan: Plan, leg: int, moved: IntArray) -> None:
    """Move the menisci through one leg.

    A pore fills at the later of the step at which the invader touches it and the step at which its
    own size gives way. One that holds the invading phase already lets it through at once.
    """
    parent, size_class, _, _, invaded, passed, own = pores
    gives_way, from_below = plan.gives_way[leg], plan.rule == INTERFACE and leg > 0
    if from_below:
        _reach_from_below(pores, plan, leg)
    passed[0] = plan.first_step[leg]
    for pore in range(1, len(parent)):
        touched = passed[parent[pore]]
        if from_below:
            touched = min(touched, passed[pore])
        own[pore] = step = gives_way[size_class[pore]]
        passed[pore] = max(touched, uint32(step & (invaded[pore] - 1)))  # no wait if it is held
    _close_leg(pores, plan, moved.reshape(-1))


@kernel
def _close_leg(pores: Pores, plan: Plan, moved: IntArray) -> None:
    """Tally what a leg did, and turn to the next, whose invader is the other phase."""
    _, _, size_bin, volume, invaded, passed, own = pores
    never, bins, width = uint32(plan.never), uint32(plan.bins), uint32(plan.bins + 1)
    slot = own  # found in a loop of their own, the slots take vector instructions
    for pore in range(1, len(volume)):
        held, step = invaded[pore], passed[pore]
        relax, flip = uint32(own[pore] * width + bins), uint32(step * width + size_bin[pore])
        slot[pore] = relax if held else flip
        invaded[pore] = (step == never) & (held == 0)
    for pore in range(1, len(volume)):
        moved[slot[pore]] += volume[pore]


@kernel
def _count_menisci(pores: Pores, trees: int, menisci: IntArray, entered: IntArray) -> None:
    """A meniscus is pinned at a pore from when its parent fills until it fills itself."""
    parent, passed, beyond = pores.parent, pores.passed, uint32(len(menisci) - 1)
    for pore in range(1, trees + 1):
        entered[min(passed[pore], beyond)] += 1
    pinning, count = pores.own, uint32(0)
    for pore in range(trees + 1, len(parent)):  # most pores never pin one, so list those that do
        pinning[count] = pore
        count = uint32(count + (passed[parent[pore]] < passed[pore]))
    for place in range(count):
        pore = pinning[place]
        menisci[passed[parent[pore]]] += 1
        menisci[min(passed[pore], beyond)] -= 1


@kernel
def tally_forest(
    forest: Forest, rows: int, trees: int, plan: Plan, tallies: Tallies, group: int
) -> None:
    """Take a forest, whose first pores come first, through the whole schedule."""
    pores = classify(forest, rows, plan, tallies.by_class[group])
    tallies.pores[group] += rows - 1
    for leg in range(len(plan.first_step)):
        advance(pores, plan, leg, tallies.moved[group])
        if leg == 0:
            _count_menisci(pores, trees, tallies.menisci[group], tallies.entered[group])


@kernel
def run_batch(
    rng: Generator,
    growth: Growth,
    plan: Plan,
    counts: IntArray,
    block: int,
    max_rows: int,
    tallies: Tallies,
) -> bool:
    """Fill empty tallies with ``counts[group]`` trees each. False if a block outgrew its limit."""
    forest = new_forest(16 * _CHUNK)
    for group in range(len(counts)):
        tallies.moved[group].reshape(-1).fill(0)  # one sweep caches what random writes would miss
        for done in range(0, counts[group], block):
            trees = min(block, counts[group] - done)
            forest, rows, branches = grow(rng, growth, trees, forest, max_rows)
            if rows > max_rows:
                return False
            tallies.branches[group] += branches
            tally_forest(forest, rows, trees, plan, tallies, group)
    return True
