"""Growing a block of trees, breadth first. Volume is in units of the mean volume per event."""

import math
from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64

from branchsim._jit import inlined, part
from branchsim._types import FloatArray, IndexArray
from branchsim.trees.kernel.intervals import (
    Intervals,
    TickIntervals,
    locate,
    locate_all,
    locate_tick,
    span,
)
from branchsim.trees.kernel.llvm import likely
from branchsim.trees.kernel.stream import TICKS, Stream, exponential, normals, tick, uniform

CHUNK = 256
"""Events between two checks that the columns have room."""
FEW = 3
"""Most media have no more kinds of junction than this. Lists of fewer are padded with infinity."""
SCORES = 18.0
"""A normal score x is kept as the draw 1/2 + x / SCORES, which lies in [0, 1]."""

LOW, HIGH, DRAW, STRETCH, SHARES, RATE = 0, 1, 2, 3, 4, -1


class Events(NamedTuple):
    """What can happen along a branch: each kind of junction, and last a size change."""

    rate: float
    """The rate of all events together, if it does not depend on size."""
    kinds: TickIntervals
    """The kind of event that each draw gives, if nothing depends on size."""
    per_junction: float
    """A draw, times a pore's rate of events and this, is a share of the junction rate."""
    junctions: Intervals
    """Kinds of junction by their share of the junction rate. The value 1 is a size change."""
    branches: IndexArray
    """Branches that go on from each kind of event."""
    widest: int
    per_volume: float
    """Events in the medium's own unit of volume."""


class Sizes(NamedTuple):
    """What depends on size. The paper's media have None instead, and compile none of this."""

    strips: FloatArray
    """Strips of F in which the medium is constant. Each has its LOW and HIGH size, the first DRAW
    that gives a later pore a size in it, and its STRETCH in F per draw. If the junction rates vary,
    their running SHARES of all events follow. Its event RATE comes last, so that reading it brings
    the whole row into the cache."""
    later: Intervals
    """The strips, by the draws of later pores."""
    first: Intervals
    """The strips, by the draws of first pores."""
    mixed: bool
    """Whether the junction rates depend on size."""
    correlation: float


class Forest(NamedTuple):
    parent: IndexArray
    size: FloatArray
    volume: FloatArray
    rate: FloatArray
    strip: IndexArray
    score: FloatArray
    """With correlation: each pore's normal score, as a draw."""
    stem: FloatArray
    """If asked for: each pore's volume up to its first event, negative if that is a junction."""
    tips: IndexArray
    """The queue of growing branches. A tip is the number of its pore."""


def new_forest(rows: int, tips: int = 0) -> Forest:
    size, volume, rate, score, stem = (np.empty(rows) for _ in range(5))
    parent, strip = (np.empty(rows, uint32) for _ in range(2))
    return Forest(parent, size, volume, rate, strip, score, stem, np.empty(tips, uint32))


@part
def grow(
    stream: Stream,
    events: Events,
    sizes: Sizes | None,
    trees: int,
    forest: Forest,
    stem: FloatArray | None,
) -> tuple[Stream, int, int]:
    """Grow a block of trees, and return the stream, the rows in use and the branches.

    It returns 0 rows if the columns are too short.
    """
    parent, size, volume, rate, _, _, _, tips = forest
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
        # A size that depends on nothing can be drawn before its pore exists.
        if sizes is None or not sizes.correlation:
            for pore in span(ready, rows + CHUNK):
                volume[pore] = 0.0
                size[pore], stream = uniform(stream)
            if sizes is not None:
                _size_later_pores(sizes, forest, span(ready, rows + CHUNK))
            ready = rows + CHUNK
        stream, head, tail, rows = _extend(stream, events, sizes, forest, stem, head, tail, rows)
    for pore in span(1, rows):
        volume[pore] /= events.rate if sizes is None else rate[pore]
        if stem is not None:
            stem[pore] /= events.rate if sizes is None else rate[pore]
    size_changes = rows - 1 - trees
    return stream, rows, taken + head - size_changes


@inlined
def _extend(
    stream: Stream,
    events: Events,
    sizes: Sizes | None,
    forest: Forest,
    stem: FloatArray | None,
    head: int,
    tail: int,
    rows: int,
) -> tuple[Stream, int, int, int]:
    """Take queued tips, each to its next event."""
    parent, volume, tips = forest.parent, forest.volume, forest.tips
    branches, size_change = events.branches, len(events.branches) - 1
    stop, born = head + CHUNK, rows
    if sizes is not None and sizes.correlation and tail < stop:
        stop = tail  # later tips may be in pores that have no size yet
    while head < min(tail, stop):
        end = min(tail, stop)  # known ahead, so that no event waits for the outcome of the last
        for place in span(head, end):
            pore = tips[place]
            length, stream = exponential(stream)
            ticks, stream = tick(stream)
            if sizes is None:
                event = locate_tick(events.kinds, ticks)
            else:
                event = _kind(events, sizes, forest, pore, ticks)
            changed = event == size_change
            # Write a new pore and two tips whatever happened, and keep only what the event made.
            parent[uint64(rows)] = pore
            tips[uint64(tail)] = pore + changed * (rows - pore)
            tips[uint64(tail + 1)] = pore
            count = branches[event]
            if not likely(count <= 2):
                for tip in span(tail + 2, tail + count):
                    tips[tip] = pore
            tail += count
            rows += changed
            if stem is not None:
                earlier, signed = stem[pore], length * (2 * changed - 1)
                stem[pore] = earlier if volume[pore] else signed
            volume[pore] += length  # divided by the pore's rate once it is whole
        head = end
    if sizes is not None and sizes.correlation:
        stream = _inherit(stream, sizes, forest, born, rows)
    return stream, head, tail, rows


@inlined
def _kind(events: Events, sizes: Sizes, forest: Forest, pore: uint32, ticks: int64) -> uint32:
    """The kind of an event, where it depends on size. Among a few, counting beats a search."""
    if sizes.mixed:
        return _mixed_kind(sizes.strips, forest.strip[pore], ticks * (1 / TICKS))
    share, upper = ticks * (forest.rate[pore] * events.per_junction), events.junctions.upper
    if likely(len(events.branches) <= FEW + 1):
        return uint32((share >= upper[0]) + (share >= upper[1]) + (share >= upper[2]))
    return locate(events.junctions, share if share < 1 else 1.0)


@inlined
def _mixed_kind(strips: FloatArray, strip: uint32, chance: float) -> uint32:
    kind = 0
    for column in range(SHARES, SHARES + FEW):
        kind += chance >= strips[strip, column]
    if strips.shape[1] > SHARES + FEW + 1:
        for column in range(SHARES + FEW, strips.shape[1] - 1):
            kind += chance >= strips[strip, column]
    return uint32(kind)


@part
def _size_first_pores(sizes: Sizes, forest: Forest, rows: int) -> None:
    """Turn the draws in the size column into sizes, and note each pore's strip and rate."""
    size, strips, upper = forest.size, sizes.strips, sizes.first.upper
    locate_all(sizes.first, size, forest.strip, span(1, rows))
    for pore in span(1, rows):
        strip = forest.strip[pore]
        forest.rate[pore] = strips[strip, RATE]
        if sizes.mixed:  # with constant rates, first sizes are uniform like the draws
            lower = upper[uint32(strip - 1)] if strip else 0.0
            across = (size[pore] - lower) / (min(upper[strip], 1.0) - lower)
            low, high = strips[strip, LOW], strips[strip, HIGH]
            size[pore] = min(low + across * (high - low), high)
    if sizes.correlation:
        for pore in span(1, rows):
            strip = forest.strip[pore]
            within = (size[pore] - strips[strip, LOW]) / strips[strip, STRETCH]
            forest.score[pore] = strips[strip, DRAW] + within


@inlined
def _size_later_pores(sizes: Sizes, forest: Forest, pores: range) -> None:
    size, strips = forest.size, sizes.strips
    locate_all(sizes.later, size, forest.strip, pores)
    for pore in pores:
        strip = forest.strip[pore]
        within = (size[pore] - strips[strip, DRAW]) * strips[strip, STRETCH]
        size[pore] = min(strips[strip, LOW] + within, strips[strip, HIGH])
        forest.rate[pore] = strips[strip, RATE]


@inlined
def _inherit(stream: Stream, sizes: Sizes, forest: Forest, born: int, rows: int) -> Stream:
    """x′ = ρ x + √(1 − ρ²) ε, for the normal scores of a parent and its child."""
    score, rho = forest.score, sizes.correlation
    for pore in range(born, rows, 2):
        score[uint64(pore)], score[uint64(pore + 1)], stream = normals(stream)
    spread = math.sqrt(1 - rho * rho) / SCORES
    for child in span(born, rows):
        draw = 0.5 + rho * (score[forest.parent[child]] - 0.5) + spread * score[child]
        forest.size[child] = score[child] = min(max(draw, 0.0), 1.0)
        forest.volume[child] = 0.0
    _size_later_pores(sizes, forest, span(born, rows))
    return stream
