"""Bringing trees to rest under a user's rule, which sees one pore and its surroundings.

At each step, one sweep in vector instructions marks the pores that would flip as they stand. Only
marked pores are visited. A visit changes what the pore, its parent and its children see, so it asks
the rule about those again, and marks any that would now flip.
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
from branchsim.trees.kernel.llvm import keep_loads_above, trailing_zeros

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
        marked, flipped = around.marked, around.flipped
        pores: Unsigned = uint64(len(flipped))
        count: Unsigned = uint64(0)

        def would_flip(pore: Unsigned, now: float) -> bool:
            seen = _seen(trees, around, pore)
            return _truth(rule(seen, now, *params)) != seen.holds_n

        for step in span(0, len(f_c)):
            now = f_c[step]
            for pore in span(0, pores):
                marked[pore] = would_flip(pore, now)
            pore = _next_marked(around, uint64(0))
            while pore < pores:
                tree, before, visit_again = trees.tree[pore], count, False
                first, end = uint64(trees.start[tree]), uint64(trees.start[uint32(tree + 1)])
                if count + end - first >= len(flips.pore):
                    return NO_ROOM, step
                while pore < end:
                    # Where it can, this counts in place of branching, which cannot be predicted.
                    flip = would_flip(pore, now)
                    flips.pore[count] = pore
                    count += uint64(flip & (flipped[pore] == 0))
                    flipped[pore] += flip
                    if flipped[pore] == MOST_FLIPS:
                        return RESTLESS, step
                    above, gain = _flip_if(flip, trees, around, pore, first)

                    onward = _next_marked(around, pore + uint64(1))
                    child, to_next = pore, trees.to_child[pore]
                    while to_next:
                        child += uint64(to_next)
                        passes_on = _tell_child(trees, around, pore, child, gain)
                        marked[child] = is_due = passes_on | would_flip(child, now)
                        onward = min(onward, child if is_due else pores)
                        to_next = trees.to_sibling[child]
                    marked[pore], marked[above] = would_flip(pore, now), would_flip(above, now)
                    visit_again |= bool(marked[pore] | marked[above])

                    pore = onward
                    if visit_again and pore >= end:
                        pore, visit_again = _next_marked(around, first), False
                count = _keep_odd(flips, flipped, before, count, step)
        return AT_REST, count

    return settle


@inlined
def _seen(trees: Trees, around: Surroundings, pore: int) -> Pore:
    n_neighbours: Any = int64(around.n_neighbours[pore])
    seen = Pore(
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
    # Loads that were moved into the branches of a rule would cost the sweep its vectors.
    keep_loads_above(True)
    return seen


@inlined
def _truth(answer: Any) -> bool:
    whole = answer + 0  # None raises here
    if whole != 0 and whole != 1:
        raise ValueError
    return bool(whole)


@inlined
def _next_marked(around: Surroundings, pore: Unsigned) -> Unsigned:
    """The next marked pore from this one on. If there is none, a place past the last pore."""
    word, last = pore >> uint64(3), uint64(len(around.eights) - 1)
    ahead = around.eights[word] & (_ALL << uint64(8) * (pore & uint64(7)))
    while not ahead and word < last:
        word += uint64(1)
        ahead = around.eights[word]
    return (word << uint64(3)) + (trailing_zeros(ahead) >> uint64(3))


@inlined
def _flip_if(
    flip: bool, trees: Trees, around: Surroundings, pore: Unsigned, first: Unsigned
) -> tuple[Unsigned, int]:
    """Gives the pore's parent, or itself if it has none, and the change in its count of n."""
    gain = flip * (-1 if around.holds_n[pore] else 1)
    around.holds_n[pore] ^= flip
    above = first + uint64(trees.parent[pore] + (pore == first))
    around.n_neighbours[above] += gain * (pore != first)
    return above, gain


@inlined
def _tell_child(
    trees: Trees, around: Surroundings, pore: Unsigned, child: Unsigned, gain: int
) -> bool:
    """Bring a child's surroundings up to date. Gives whether it must tell its own children."""
    holds_n, n_reaches, w_reaches = around.holds_n, around.n_reaches, around.w_reaches
    by_n, by_w = n_reaches[pore] & holds_n[pore], w_reaches[pore] & (not holds_n[pore])
    n_changes, w_changes = by_n != n_reaches[child], by_w != w_reaches[child]
    n_reaches[child], w_reaches[child] = by_n, by_w
    around.n_neighbours[child] += gain
    passes_on = (n_changes & holds_n[child]) | (w_changes & (not holds_n[child]))
    return bool(passes_on & (trees.to_child[child] != 0))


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
