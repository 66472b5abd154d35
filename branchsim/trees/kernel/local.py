"""Bringing trees to rest under a user's rule, which sees one pore and its surroundings.

At each step, one sweep in vector instructions marks the pores that would flip as they stand. Only
their trees are visited, and in them only the pores that are marked or whose surroundings change.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from branchsim._jit import inlined
from branchsim._types import BoolArray, FloatArray, IndexArray
from branchsim.model.rules import MOST_FLIPS, Pore
from branchsim.trees.kernel.arrangement import Flips, Trees
from branchsim.trees.kernel.intervals import Unsigned, span
from branchsim.trees.kernel.llvm import trailing_zeros

AT_REST, RESTLESS, NO_ROOM = range(3)
_ALL = uint64(2**64 - 1)


class Surroundings(NamedTuple):
    holds_n: BoolArray
    n_reaches: BoolArray
    w_reaches: BoolArray
    n_neighbours: NDArray[np.int32]
    marked: BoolArray
    eights: NDArray[np.uint64]
    """The marks, eight at a time."""
    flipped: IndexArray
    """How often each pore has flipped within this step."""


def at_start(trees: Trees, all_n: bool) -> Surroundings:
    pores, first = len(trees.size), trees.depth == 0
    eights = np.zeros(pores // 8 + 1, uint64)
    return Surroundings(
        holds_n=np.full(pores, all_n),
        n_reaches=first | all_n,
        w_reaches=first | (not all_n),
        n_neighbours=trees.neighbours * all_n,
        marked=eights.view(bool),
        eights=eights,
        flipped=np.zeros(pores, uint32),
    )


def settling(rule: Callable[..., Any]) -> Callable[..., tuple[int, Unsigned]]:
    """The kernel for a compiled rule. It raises wherever Python must have the last word."""

    def settle(
        trees: Trees, around: Surroundings, f_c: FloatArray, flips: Flips, params: Any
    ) -> tuple[int, Unsigned]:
        """Return ``AT_REST`` and the number of flips, or else what went wrong and at which step.

        ``params`` is a tuple of the rule's further arguments.
        """
        holds_n, marked, flipped = around.holds_n, around.marked, around.flipped
        pores: Unsigned = uint64(len(holds_n))
        count: Unsigned = uint64(0)
        for step in span(0, len(f_c)):
            now = f_c[step]
            for pore in span(0, pores):
                wants_n = _truth(rule(_seen(trees, around, pore), now, *params))
                marked[pore] = wants_n != holds_n[pore]
            pore = _next_marked(around, uint64(0), pores)
            while pore < pores:
                tree, before = trees.tree[pore], count
                first, end = uint64(trees.start[tree]), uint64(trees.start[uint32(tree + 1)])
                if count + end - first > len(flips.pore):
                    return NO_ROOM, step
                while pore < end:
                    marked[pore] = False
                    reach_changed = _look_back(trees, around, pore, first)
                    if _truth(rule(_seen(trees, around, pore), now, *params)) != holds_n[pore]:
                        if not flipped[pore]:
                            flips.pore[count] = pore
                            count += uint64(1)
                        flipped[pore] += 1
                        if flipped[pore] == MOST_FLIPS:
                            return RESTLESS, step
                        _flip(trees, around, pore, first)
                    elif reach_changed:
                        _tell_children(trees, around, pore, 0)
                    pore = _next_marked(around, pore + uint64(1), end)
                    if pore >= end:  # the next visit
                        pore = _next_marked(around, first, end)
                count = _keep_odd(flips, flipped, before, count, step)
                pore = _next_marked(around, end, pores)
        return AT_REST, count

    return settle


@inlined
def _seen(trees: Trees, around: Surroundings, pore: int) -> Pore:
    n_neighbours: Any = int64(around.n_neighbours[pore])
    return Pore(
        trees.size[pore],
        trees.volume[pore],
        trees.depth[pore],
        around.holds_n[pore],
        around.n_reaches[pore],
        around.w_reaches[pore],
        n_neighbours,
        trees.neighbours[pore] - n_neighbours,
        trees.chance[pore],
        trees.parent_size[pore],
    )


@inlined
def _truth(answer: Any) -> bool:
    whole = answer + 0  # None raises here
    if whole != 0 and whole != 1:
        raise ValueError
    return bool(whole)


@inlined
def _next_marked(around: Surroundings, pore: Unsigned, end: Unsigned) -> Unsigned:
    """The next marked pore from this one on. If none lies before ``end``, at least ``end``."""
    word, last = pore >> uint64(3), end >> uint64(3)
    ahead = around.eights[word] & (_ALL << uint64(8) * (pore & uint64(7)))
    while not ahead and word < last:
        word += uint64(1)
        ahead = around.eights[word]
    return (word << uint64(3)) + (trailing_zeros(ahead) >> uint64(3))


@inlined
def _look_back(trees: Trees, around: Surroundings, pore: Unsigned, first: Unsigned) -> bool:
    """Take from its parent which phase reaches a pore. Gives whether that has changed."""
    if pore == first:
        return False
    above = first + uint64(trees.parent[pore])
    n_reaches = around.n_reaches[above] & around.holds_n[above]
    w_reaches = around.w_reaches[above] & (not around.holds_n[above])
    changed = (n_reaches != around.n_reaches[pore]) | (w_reaches != around.w_reaches[pore])
    around.n_reaches[pore], around.w_reaches[pore] = n_reaches, w_reaches
    return bool(changed)


@inlined
def _flip(trees: Trees, around: Surroundings, pore: Unsigned, first: Unsigned) -> None:
    gain = -1 if around.holds_n[pore] else 1
    around.holds_n[pore], around.marked[pore] = gain > 0, True
    if pore != first:
        above = first + uint64(trees.parent[pore])
        around.n_neighbours[above] += gain
        around.marked[above] = True
    _tell_children(trees, around, pore, gain)


@inlined
def _tell_children(trees: Trees, around: Surroundings, pore: Unsigned, gain: int) -> None:
    child, onward = pore, trees.to_child[pore]
    while onward:
        child += uint64(onward)
        around.n_neighbours[child] += gain
        around.marked[child] = True
        onward = trees.to_sibling[child]


@inlined
def _keep_odd(
    flips: Flips, flipped: IndexArray, first: Unsigned, stop: Unsigned, step: int
) -> Unsigned:
    """Keep those of a step's pores that did not flip back, and return the new number of flips."""
    kept = first
    for entry in span(first, stop):
        pore = flips.pore[entry]
        flips.pore[kept], flips.step[kept] = pore, step
        kept += uint64(flipped[pore] & 1)
        flipped[pore] = 0
    return kept
