"""The kernel as Python calls it. Only the parts that a medium and a rule need are compiled."""

import threading
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from numpy.random import Generator

from branchsim._jit import assembled
from branchsim._types import FloatArray, IntArray
from branchsim.trees.kernel.growth import CHUNK, Events, Forest, Sizes, grow, new_forest
from branchsim.trees.kernel.rules import LEGS
from branchsim.trees.kernel.states import measure_fixed
from branchsim.trees.kernel.stream import Stream, go_on_from, stream_of
from branchsim.trees.kernel.tallies import (
    Plan,
    Pores,
    Tallies,
    classify,
    close_leg,
    count_menisci,
    pores_of,
)

_FIRST_ROWS, _KEPT_ROWS = 2**16, 2**20
_NO_COLUMNS = new_forest(0), pores_of(new_forest(0))
_thread = threading.local()
compiled = cache(assembled)


class Work(NamedTuple):
    """Trees to grow, and what to do with them."""

    growth: tuple[Events, Sizes | None]
    plan: Plan
    rule: str
    counts: IntArray
    """The trees for each group."""
    block: int
    """The trees that are grown at a time."""
    max_rows: int


class Block(NamedTuple):
    """Trees that were grown together, in the first ``rows`` of some columns."""

    forest: Forest
    pores: Pores
    rows: int
    trees: int
    branches: int


class TooLargeError(Exception):
    """A block of trees has outgrown the limit on its pores."""


@cache
def _batch_kernel(rule: str) -> Callable[..., tuple[bool, int]]:
    move = LEGS[rule]

    def batch(
        stream: Stream,
        events: Events,
        sizes: Sizes | None,
        plan: Plan,
        counts: IntArray,
        block: int,
        forest: Forest,
        stem: FloatArray | None,
        pores: Pores,
        tallies: Tallies,
        fixed: FloatArray | None,
        done: int,
    ) -> tuple[bool, int]:
        """Whether the columns had room, and the trees tallied. The first ``done`` were before."""
        grown = 0
        for group in range(len(counts)):
            moved, left = tallies.moved[group], counts[group]
            for line in range(len(moved) // 8):  # one sweep caches what random writes would miss
                moved[0] ^= moved[8 * line]  # step 0 is never read
            while left:
                trees = block if block < left else left
                left -= trees
                stream, rows, branches = grow(stream, events, sizes, trees, forest, stem)
                if not rows:
                    return False, grown
                grown += trees
                if grown <= done:
                    continue
                if fixed is not None:
                    measure_fixed(forest, rows, events.per_volume, fixed[grown - trees : grown])
                tallies.pores[group] += rows - 1
                tallies.branches[group] += branches
                classify(pores, rows, forest.volume, plan, tallies.by_class[group])
                for leg in range(len(plan.first_step)):
                    move(pores, rows, plan, leg, tallies.trapped[group])
                    close_leg(pores, rows, plan, moved)
                    if leg == 0:
                        menisci, entered = tallies.menisci[group], tallies.entered[group]
                        count_menisci(pores, rows, trees, menisci, entered)
        return True, grown

    return assembled(batch, move.__name__)


def run_batch(
    rng: Generator, work: Work, tallies: Tallies, fixed: FloatArray | None = None
) -> None:
    """Add the trees to their groups' tallies.

    ``fixed`` is zeros to be filled with each tree's c, N and b.
    """
    growth, plan, rule, counts, block, max_rows = work
    kernel, flat, done = _batch_kernel(rule), _flat(tallies), 0
    for stream, forest, pores in _attempts(rng, growth[0], max_rows):
        columns = forest, None if fixed is None else forest.stem, pores
        finished, done = kernel(stream, *growth, plan, counts, block, *columns, flat, fixed, done)
        if finished:
            return
    raise TooLargeError


def grow_block(
    rng: Generator, growth: tuple[Events, Sizes | None], trees: int, max_rows: int
) -> Block:
    """The next trees, in columns that this thread's next block overwrites. It moves ``rng`` on."""
    for stream, forest, pores in _attempts(rng, growth[0], max_rows):
        stream, rows, branches = compiled(grow)(stream, *growth, trees, forest, forest.stem)
        if rows:
            go_on_from(stream, rng)
            return Block(forest, pores, rows, trees, branches)
    raise TooLargeError


def grow_forest(
    rng: Generator, growth: tuple[Events, Sizes | None], trees: int, max_rows: int
) -> Forest:
    """One block of trees, in columns of its own length. It moves ``rng`` on."""
    forest, _, rows, _, _ = grow_block(rng, growth, trees, max_rows)
    return Forest(*(column[:rows].copy() for column in forest))  # type: ignore[arg-type]


def as_block(forest: Forest) -> Block:
    """A copy of a given forest, whose first pores come first."""
    rows, trees = len(forest.parent), int((forest.parent[1:] == 0).sum())
    forest = new_forest(rows)._replace(
        parent=forest.parent, size=forest.size.copy(), volume=forest.volume.copy()
    )
    return Block(forest, pores_of(forest), rows, trees, 0)


def tally_sizes(block: Block, plan: Plan, tallies: Tallies, group: int) -> None:
    """Tally what no rule bears on. The block's pores are then ready, and its forest is used up."""
    forest, pores, rows, _, branches = block
    tallies.pores[group] += rows - 1
    tallies.branches[group] += branches
    compiled(classify)(pores, rows, forest.volume, plan, tallies.by_class[group])


def legs_of(block: Block, plan: Plan, rule: str, tallies: Tallies, group: int) -> Iterator[int]:
    """Tally the legs of a built-in rule, one at a time.

    It yields each leg's number while ``block.pores.passed`` still describes that leg.
    """
    _, pores, rows, trees, _ = block
    moved = tallies.moved[group].reshape(-1)
    for leg in range(len(plan.first_step)):
        compiled(LEGS[rule])(pores, rows, plan, leg, tallies.trapped[group])
        compiled(close_leg)(pores, rows, plan, moved)
        if leg == 0:
            menisci, entered = tallies.menisci[group], tallies.entered[group]
            compiled(count_menisci)(pores, rows, trees, menisci, entered)
        yield leg


def follow(forest: Forest, plan: Plan, rule: str, tallies: Tallies, group: int) -> Iterator[int]:
    """Tally a given forest under a built-in rule."""
    block = as_block(forest)
    tally_sizes(block, plan, tallies, group)
    return legs_of(block, plan, rule, tallies, group)


def _flat(tallies: Tallies) -> Tallies:
    return tallies._replace(moved=tallies.moved.reshape(len(tallies.moved), -1))


def _attempts(
    rng: Generator, events: Events, max_rows: int
) -> Iterator[tuple[Stream, Forest, Pores]]:
    """Attempts at one block, with the same random numbers and ever longer columns.

    A thread keeps columns of a modest length for its next block.
    """
    state, most = rng.bit_generator.state, max_rows + CHUNK + 2
    forest, pores = getattr(_thread, "columns", _NO_COLUMNS)
    rows = min(most, max(_FIRST_ROWS, len(forest.parent)))
    while True:
        tips = rows + CHUNK * (events.widest + 16)
        if len(forest.parent) != rows or len(forest.tips) < tips:
            forest = new_forest(rows, tips)
            pores = pores_of(forest)
        if rows <= _KEPT_ROWS:
            _thread.columns = forest, pores
        yield stream_of(rng), forest, pores
        if rows == most:
            return
        rng.bit_generator.state, rows = state, min(most, 4 * rows)
