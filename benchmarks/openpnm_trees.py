"""The tree kernel against OpenPNM's drainage, on the same trees and the same 60 pressures.

Run: python benchmarks/openpnm_trees.py

Our time includes growing the trees and tallying ψ_n; OpenPNM is handed its network ready made. Both
are warm and on one core. The exit status is 1 if the saturations differ, or if the kernel is less
than 100 times as fast.
"""

import sys

import _openpnm
import numpy as np
from _timing import Scoreboard, sized

import branchsim as bs
from branchsim.ensemble.trees import TreeSource
from branchsim.trees import tables
from branchsim.trees.kernel import batch

TARGET = 100
DRAINAGE = bs.Schedule([1, 0], steps=60)
MEDIA = {
    "the default medium": (bs.Medium(), 40_000),
    "unbranched trees, α = 0.5": (bs.Medium({1: 1.0}, 1.0), 100_000),
}


def same_trees(source, trees):
    """The trees that the source grows from seed 1, as columns. Pore 0 is the inlet."""
    growth, parts, pores = tables.growth_of(source.medium), [], 0
    rng, block = np.random.default_rng(1), source.block
    for done in range(0, trees, block):
        forest = batch.grow_forest(rng, growth, min(block, trees - done), tables.MAX_PORES)
        parent = forest.parent[1:].astype(np.int64)
        parent[parent > 0] += pores
        parts.append((parent, forest.size[1:], forest.volume[1:]))
        pores += len(parent)
    return map(np.concatenate, zip(*parts, strict=True))


def race(board, name, medium, trees):
    source = TreeSource(medium, DRAINAGE, 20, "inlet", 1)
    parent, size, volume = same_trees(source, trees)
    # To OpenPNM a tree's pore is a throat, from the end of its parent to an end of its own.
    ends = np.column_stack([parent, np.arange(1, len(parent) + 1)])
    theirs = _openpnm.drainage(ends, size, volume, np.zeros(len(size) + 1), [0], DRAINAGE.f_c[1:])

    def ours():
        tally = source.tally(np.random.default_rng(1), np.array([trees]))
        return tally["moved"][0, :, :-1].sum(axis=1).cumsum() / tally["by_class"].sum()

    # The kernel adds volumes in fixed point, which is all that the tolerance allows for.
    name = f"{trees:,} trees ({len(size):,} pores), {name}"
    _openpnm.race(board, name, theirs, ours, 1e-8, TARGET)


def main():
    if not _openpnm.AVAILABLE:
        print(_openpnm.MISSING)
        return 0
    board = Scoreboard()
    for name, (medium, trees) in MEDIA.items():
        race(board, name, medium, sized(trees, 2000))
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
