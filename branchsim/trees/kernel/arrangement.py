"""A block sorted by tree, which is how users' functions see it."""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64
from numpy.typing import NDArray

from branchsim._jit import part
from branchsim._types import FloatArray, IndexArray, IntArray
from branchsim.trees.kernel.growth import Forest
from branchsim.trees.kernel.intervals import Unsigned, span


class Trees(NamedTuple):
    """Each tree's pores lie together, in the order in which they grew."""

    start: IndexArray
    """Each tree's first pore, and last the number of pores. The other columns go by pore."""
    tree: IndexArray
    row: IndexArray
    """Each pore's row in the forest."""
    to_child: IndexArray
    """The distance from a pore's index to that of its first child, or 0 if it has none."""
    to_sibling: IndexArray
    """The distance to its parent's next child, or 0 if there is none."""
    neighbours: NDArray[np.int32]
    parent: IntArray
    """The index of its parent, counted from its tree's first pore. The first pore has −1."""
    depth: IntArray
    size: FloatArray
    volume: FloatArray
    """Its volume, in the medium's own unit."""
    chance: FloatArray
    parent_size: FloatArray


class Flips(NamedTuple):
    """The pores that end a step in the other phase, by step and then by tree."""

    pore: IndexArray
    step: IndexArray


def new_trees(trees: int, pores: int) -> Trees:
    tree, row, to_child, to_sibling = np.zeros((4, pores), uint32)
    parent, depth = np.empty((2, pores), np.int64)
    floats = np.empty((4, pores))
    links = to_child, to_sibling, np.empty(pores, np.int32), parent
    return Trees(np.zeros(trees + 1, uint32), tree, row, *links, depth, *floats)


def new_flips(count: int) -> Flips:
    return Flips(np.empty(count, uint32), np.empty(count, uint32))


def some_of(trees: Trees, first: int, stop: int) -> Trees:
    """These trees alone, numbered from 0."""
    start = trees.start[first : stop + 1]
    tree, *rest = (column[start[0] : start[-1]] for column in trees[1:])
    return Trees(start - start[0], tree - uint32(first), *rest)  # type: ignore[arg-type]


@part
def arrange(
    forest: Forest, per_volume: float, chances: FloatArray, place: IndexArray, trees: Trees
) -> None:
    """Fill in ``new_trees``. ``chances`` starts at row 1, and ``place`` has room for each row."""
    start, tree, row, to_child, to_sibling, neighbours, parent, depth = trees[:8]
    size, volume, chance, parent_size = trees[8:]
    count, rows = len(start) - 1, len(tree) + 1
    at: Unsigned
    for at in span(1, rows):  # for now, each row's place is its tree
        place[at] = at - uint64(1) if at <= count else place[forest.parent[at]]
        start[place[at]] += 1
    for each in span(1, count + 1):
        start[each] += start[each - uint64(1)]
    for back in span(1, rows):  # each tree fills from its end, which so moves to its start
        at = uint64(rows) - back
        its_tree = place[at]
        start[its_tree] -= 1
        place[at] = pore = start[its_tree]
        tree[pore], row[pore], chance[pore] = its_tree, at, chances[at - uint64(1)]
        size[pore], volume[pore] = forest.size[at], forest.volume[at] / per_volume
    for at in span(1, count + 1):
        pore = place[at]
        parent[pore], depth[pore], neighbours[pore], parent_size[pore] = -1, 0, 0, np.nan
    for at in span(count + 1, rows):
        pore, above = place[at], place[forest.parent[at]]
        parent[pore], depth[pore] = above - start[tree[pore]], depth[above] + 1
        neighbours[pore], parent_size[pore] = 1, size[above]
        neighbours[above] += 1
    for back in span(1, rows - count):
        at = uint64(rows) - back
        pore, above = place[at], place[forest.parent[at]]
        to_sibling[pore] = (to_child[above] != 0) * (above + to_child[above] - pore)
        to_child[above] = pore - above
