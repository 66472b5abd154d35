"""Growing a block of trees, breadth first. Volume is in units of the mean volume per event."""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from branchsim._jit import part
from branchsim._types import FloatArray, IndexArray
from branchsim.trees.kernel.intervals import Intervals, locate, locate_all, span
from branchsim.trees.kernel.stream import Stream, exponential, normals, uniform

CHUNK = 256
"""Events between two checks that the columns have room."""
SCORES = 18.0
"""A normal score x is kept as the draw 1/2 + x / SCORES, which lies in [0, 1]."""

LOW, HIGH, DRAW, STRETCH, RATE = range(5)


class Events(NamedTuple):
    """What can happen along a branch: each kind of junction, and last a size change."""

    rate: float
    """Of all events together, if it does not depend on size."""
    per_junction: float
    junctions: Intervals
    """Kinds of junction by their share of the junction rate. The value 1 is a size change."""
    branches: IndexArray
    """Branches that go on from each kind of event."""
    widest: int


class Draws(NamedTuple):
    """Turns a draw from [0, 1] into a size, through cells of F in which the medium is constant."""

    cells: Intervals
    table: FloatArray
    """For each cell: its LOW and HIGH size, its first DRAW, F per draw, and its event RATE."""


class Sizes(NamedTuple):
    """What depends on size. The paper's media have None instead, and compile none of this."""

    first: Draws
    later: Draws
    junctions: FloatArray
    """For each cell, the running shares of its events. It has no columns if no λ_z varies."""
    correlation: float


class Forest(NamedTuple):
    parent: IndexArray
    size: FloatArray
    volume: FloatArray
    rate: FloatArray
    cell: IndexArray
    score: FloatArray
    """With correlation: a pore's draw, and until the pore exists the noise that will enter it."""
    tips: IndexArray
    """The queue of growing branches. A tip is the number of its pore."""


def new_forest(rows: int, tips: int = 0) -> Forest:
    size, volume, rate, score = (np.empty(rows) for _ in range(4))
    parent, cell = (np.empty(rows, uint32) for _ in range(2))
    return Forest(parent, size, volume, rate, cell, score, np.empty(tips, uint32))


@part
def grow(
    stream: Stream, events: Events, sizes: Sizes | None, trees: int, forest: Forest
) -> tuple[Stream, int, int]:
    """Gives the stream, the rows in use and the branches. No rows mean that it needs more room."""
    parent, size, volume, rate, _, _, tips = forest
    if trees + 2 * CHUNK > len(parent):
        return stream, 0, 0
    for tree in span(0, trees):
        tips[tree] = tree + uint64(1)
    head, tail, rows, taken = 0, trees, trees + 1, 0
    for pore in span(1, rows):
        parent[pore], volume[pore] = 0, 0.0
        size[pore], stream = uniform(stream)
    if sizes is not None:
        _size_first_pores(sizes, forest, rows)
    ready = rows
    while head < tail:
        if head > 8 * CHUNK and 2 * head > tail:  # keeps the queue in cache
            for tip in span(head, tail):
                tips[tip - uint64(head)] = tips[tip]
            head, tail, taken = 0, tail - head, taken + head
        if rows + CHUNK + 2 > len(parent) or tail + CHUNK * events.widest + 2 > len(tips):
            return stream, 0, 0
        # What is random in a size depends on nothing, so it is drawn before its pore exists.
        if sizes is None:
            for pore in span(ready, rows + CHUNK):
                volume[pore] = 0.0
                size[pore], stream = uniform(stream)
            ready = rows + CHUNK
        else:
            stream, ready = _draw_ahead(stream, sizes, forest, ready, rows + CHUNK)
        stream, head, tail, rows = _extend(stream, events, sizes, forest, head, tail, rows)
    for pore in span(1, rows):
        volume[pore] /= events.rate if sizes is None else rate[pore]
    size_changes = rows - 1 - trees
    return stream, rows, taken + head - size_changes


@part
def _extend(
    stream: Stream,
    events: Events,
    sizes: Sizes | None,
    forest: Forest,
    head: int,
    tail: int,
    rows: int,
) -> tuple[Stream, int, int, int]:
    """Take queued tips, each to its next event."""
    parent, _, volume, rate, cell, _, tips = forest
    branches, size_change = events.branches, len(events.branches) - 1
    stop, born = head + CHUNK, rows
    if sizes is not None and sizes.correlation and tail < stop:
        stop = tail  # later tips may be in pores that have no size yet
    while head < tail and head < stop:
        pore = tips[uint64(head)]
        head += 1
        length, stream = exponential(stream)
        volume[pore] += length  # divided by the pore's rate once it is whole
        chance, stream = uniform(stream)
        if sizes is not None and sizes.junctions.shape[1]:
            event = uint32(0)
            for kind in span(0, size_change):
                event = uint32(event + (chance >= sizes.junctions[cell[pore], kind]))
        else:
            chance *= (events.rate if sizes is None else rate[pore]) * events.per_junction
            event = locate(events.junctions, chance if chance < 1 else 1.0)
        changed = event == size_change
        # Write a new pore and two tips whatever happened, and keep only what the event made.
        parent[uint64(rows)] = pore
        tips[uint64(tail)] = pore + changed * (rows - pore)
        tips[uint64(tail + 1)] = pore
        count = branches[event]
        if count > 2:
            for tip in span(tail + 2, tail + count):
                tips[tip] = pore
        tail += count
        rows += changed
    if sizes is not None and sizes.correlation:
        _inherit(sizes, forest, span(born, rows))
    return stream, head, tail, rows


@part
def _size_first_pores(sizes: Sizes, forest: Forest, rows: int) -> None:
    # With constant rates first sizes are uniform, so that the draw is the size already.
    _settle(sizes.first, forest, span(1, rows), sizes.junctions.shape[1] > 0)
    if sizes.correlation:
        table = sizes.later.table
        for pore in span(1, rows):
            cell = forest.cell[pore]
            within = (forest.size[pore] - table[cell, LOW]) / table[cell, STRETCH]
            forest.score[pore] = table[cell, DRAW] + within


@part
def _draw_ahead(
    stream: Stream, sizes: Sizes, forest: Forest, ready: int, wanted: int
) -> tuple[Stream, int]:
    """Prepare rows for later pores. Gives the stream and how many rows are ready."""
    coming = span(ready, wanted)
    if sizes.correlation:
        while ready < wanted:
            first, second, stream = normals(stream)
            forest.score[uint64(ready)], forest.score[uint64(ready + 1)] = first, second
            ready += 2
        return stream, ready
    for pore in coming:
        forest.size[pore], stream = uniform(stream)
    _settle(sizes.later, forest, coming, sizes.correlation == 0)
    return stream, wanted


@part
def _inherit(sizes: Sizes, forest: Forest, pores: range) -> None:
    """x′ = ρ x + √(1 − ρ²) ε, for the normal scores of a parent and its child."""
    score, rho = forest.score, sizes.correlation
    spread = math.sqrt(1 - rho * rho) / SCORES
    for pore in pores:
        draw = 0.5 + rho * (score[forest.parent[pore]] - 0.5) + spread * score[pore]
        forest.size[pore] = score[pore] = min(max(draw, 0.0), 1.0)
    _settle(sizes.later, forest, pores, rho != 0)


@part
def _settle(draws: Draws, forest: Forest, pores: range, convert: bool) -> None:
    """Give new pores their cell and rate, and turn the draw in the size column into a size."""
    size, table = forest.size, draws.table
    locate_all(draws.cells, size, forest.cell, pores)
    for pore in pores:
        cell = forest.cell[pore]
        forest.volume[pore], forest.rate[pore] = 0.0, table[cell, RATE]
        if convert:
            within = (size[pore] - table[cell, DRAW]) * table[cell, STRETCH]
            size[pore] = min(table[cell, LOW] + within, table[cell, HIGH])
