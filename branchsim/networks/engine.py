"""Invasion of any graph under the rule ``inlet``.

The *elements* of a graph are its bonds and then, if sizes are given for them too, its vertices. An
element of size F favours n while F ≥ F_c. A vertex without a size, or of size NaN, is a mere
junction: it holds nothing and passes either phase.

Within a leg, an element *opens* at the step from which it holds or favours the invader, and the
invader reaches it once open elements connect it to the inlet. So the bonds are dealt into one
bucket per step, which needs no sort, and joined into clusters bucket by bucket. A leg costs little
more than bonds + steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from branchsim._jit import kernel
from branchsim._types import BoolArray, FloatArray, IndexArray
from branchsim.model.schedule import legs
from branchsim.networks.graph import INLET, Graph

_RUN = 256


@dataclass(frozen=True, eq=False)
class Leg:
    """The steps ``first`` to ``first + steps − 1`` of a history, in which F_c moves one way."""

    first: int
    steps: int
    draining: bool
    flip: IndexArray
    """For each element, how many steps after ``first`` it changes phase; ``steps`` if never."""

    @property
    def sign(self) -> int:
        """1 if a flip adds to the volume of n, and −1 if it takes from it."""
        return 1 if self.draining else -1


def invade(graph: Graph, size: FloatArray, f_c: FloatArray) -> Iterator[Leg]:
    """Follow a history leg by leg, from all w if it starts by falling and from all n if by rising.

    Only order matters, so sizes and ``f_c`` may be on any one scale, such as radii or ranks.
    """
    if len(size) not in (graph.bonds, graph.bonds + graph.vertices):
        raise ValueError("there must be a size for each bond, or for each bond and each vertex")
    if len(size) > graph.bonds and not np.isnan(size[graph.bonds + INLET]):
        raise ValueError("the inlet is a junction, so its size must be NaN")
    size = np.ascontiguousarray(size, dtype=np.float64)
    holds_n = np.full(len(size), f_c[1] > f_c[0])
    for begin, end in pairwise(legs(f_c).tolist()):
        draining = bool(f_c[end] < f_c[begin])
        levels = np.array(f_c[begin + 1 : end + 1], dtype=np.float64)
        step = np.empty(len(size), np.uint32)
        _open(size, holds_n, levels, draining, step)
        _flip(graph.ends, _arrivals(graph, step, len(levels)), holds_n, draining, len(levels), step)
        yield Leg(begin + 1, len(levels), draining, step)


def phases(graph: Graph, size: FloatArray, f_c: FloatArray) -> BoolArray:
    """Whether each element holds n, step × element. Junctions never do."""
    holds_n = np.empty((len(f_c), len(size)), np.bool_)
    holds_n[0] = f_c[1] > f_c[0]
    for leg in invade(graph, size, f_c):
        flipped = leg.flip <= np.arange(leg.steps)[:, None]
        holds_n[leg.first : leg.first + leg.steps] = holds_n[leg.first - 1] ^ flipped
    return holds_n & ~np.isnan(size)


def saturation(graph: Graph, size: FloatArray, volume: FloatArray, f_c: FloatArray) -> FloatArray:
    """s_n at every step, given the volume of each element."""
    change = np.zeros(len(f_c))
    total = volume.sum()
    change[0] = total * (f_c[1] > f_c[0])
    for leg in invade(graph, size, f_c):
        flipped = np.bincount(leg.flip, volume, leg.steps + 1)[:-1]
        change[leg.first : leg.first + leg.steps] = leg.sign * flipped
    s_n: FloatArray = np.clip(np.cumsum(change) / total, 0, 1)
    return s_n


def _arrivals(graph: Graph, opens: IndexArray, steps: int) -> IndexArray:
    """The step at which the invader passes each vertex; ``steps`` if it never does."""
    joins = opens[: graph.bonds]
    if len(opens) > graph.bonds:
        joins = np.maximum(joins, opens[graph.bonds :][graph.ends].max(axis=1))
    queue, start = np.empty_like(graph.ends), np.zeros(steps + 3, np.uint32)
    _deal(graph.ends, joins, steps, queue, start)
    parent = np.arange(steps + graph.vertices, dtype=np.uint32)
    parent[steps + INLET] = 0
    _join(queue, start, steps, parent)
    return np.minimum(parent[steps:], steps, out=parent[steps:])


@kernel
def _open(
    size: FloatArray, holds_n: BoolArray, levels: FloatArray, draining: bool, opens: IndexArray
) -> None:
    steps = len(levels)
    rising = levels[::-1].copy() if draining else levels
    bounds = np.concatenate((np.array([-np.inf]), rising, np.array([np.inf])))
    low, span = rising[0], rising[-1] - rising[0]
    scale = (steps - 1) / span if 0 < span < np.inf else 1e300
    for e in range(len(size)):
        f = size[e]
        if np.isnan(f):
            opens[e] = 0
            continue
        # How many levels are at most f. Equal steps make the guess right but for rounding.
        guess = (f - low) * scale + 1
        below = int(min(guess, steps) if guess > 0 else 0.0)
        if not bounds[below] <= f < bounds[below + 1]:
            below = int(np.searchsorted(rising, f, side="right"))
        opens[e] = (steps - below if draining else below) * (holds_n[e] != draining)


@kernel
def _deal(
    ends: IndexArray, step: IndexArray, steps: int, queue: IndexArray, start: IndexArray
) -> None:
    """Put the ends of step k's bonds in ``queue[start[k]:start[k + 1]]``, raised by ``steps``."""
    for k in step:
        start[k + 2] += 1
    for k in range(1, len(start)):
        start[k] += start[k - 1]
    for b in range(len(ends)):
        row = start[step[b] + 1]
        start[step[b] + 1] = row + 1
        queue[row, 0], queue[row, 1] = ends[b, 0] + steps, ends[b, 1] + steps


@kernel
def _join(queue: IndexArray, start: IndexArray, steps: int, parent: IndexArray) -> None:
    """Union-find whose first ``steps`` entries stand for the steps, and the rest for vertices.

    A cluster that meets the inlet's is hung under the current step and never moves again, so in the
    end each vertex's root says when it was reached. No parent has a higher index than its child.
    """
    for step in range(steps):
        for first in range(start[step], start[step + 1], _RUN):
            last = min(first + _RUN, start[step + 1])
            # These look-ups do not wait for one another, so their cache misses overlap.
            for _ in range(2):
                for row in range(first, last):
                    queue[row, 0], queue[row, 1] = parent[queue[row, 0]], parent[queue[row, 1]]
            for row in range(first, last):
                a, b = _root(parent, queue[row, 0]), _root(parent, queue[row, 1])
                low, high = min(a, b), max(a, b)
                target = step if low < steps else low
                parent[high] = high if high < steps else target
    for v in range(len(parent)):
        parent[v] = parent[parent[v]]


@kernel
def _root(parent: IndexArray, v: np.uint32) -> np.uint32:
    """The root of v's cluster, halving the path to it on the way."""
    above: np.uint32 = parent[v]
    while parent[above] != above:
        parent[v] = parent[above]
        v = parent[v]
        above = parent[v]
    return above


@kernel
def _flip(
    ends: IndexArray,
    arrival: IndexArray,
    holds_n: BoolArray,
    draining: bool,
    steps: int,
    step: IndexArray,
) -> None:
    """Turn ``step`` from when each element opens to when it flips, and bring ``holds_n`` along."""
    bonds, never = len(ends), np.uint32(steps)
    for b in range(bonds):
        step[b] = max(step[b], min(arrival[ends[b, 0]], arrival[ends[b, 1]]))
    for e in range(bonds, len(step)):
        step[e] = arrival[e - bonds]
    for e in range(len(step)):
        when = never if holds_n[e] == draining else step[e]
        step[e] = when
        holds_n[e] ^= when < never
