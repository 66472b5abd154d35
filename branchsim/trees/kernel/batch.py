"""The kernel as Python calls it. Only the parts that a medium and a rule need are compiled."""

import threading
from collections.abc import Callable, Iterator
from functools import cache

from numpy.random import Generator

from branchsim._jit import assembled
from branchsim._types import IndexArray, IntArray
from branchsim.trees.kernel.growth import CHUNK, Events, Forest, Sizes, grow, new_forest
from branchsim.trees.kernel.rules import LEGS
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
_compiled = cache(assembled)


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
        pores: Pores,
        tallies: Tallies,
        done: int,
    ) -> tuple[bool, int]:
        """Whether the columns had room, and the blocks tallied. The first ``done`` were before."""
        grown = 0
        for group in range(len(counts)):
            moved, left = tallies.moved[group], counts[group]
            for line in range(len(moved) // 8):  # one sweep caches what random writes would miss
                moved[0] ^= moved[8 * line]  # step 0 is never read
            while left:
                trees = block if block < left else left
                left -= trees
                stream, rows, branches = grow(stream, events, sizes, trees, forest)
                if not rows:
                    return False, grown
                grown += 1
                if grown <= done:
                    continue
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
    rng: Generator,
    growth: tuple[Events, Sizes | None],
    plan: Plan,
    rule: str,
    counts: IntArray,
    block: int,
    max_rows: int,
    tallies: Tallies,
) -> None:
    """Add ``counts[group]`` trees to each group's tallies, growing them ``block`` at a time."""
    kernel, flat, done = _batch_kernel(rule), _flat(tallies), 0
    for stream, forest, pores in _attempts(rng, growth[0], max_rows):
        finished, done = kernel(stream, *growth, plan, counts, block, forest, pores, flat, done)
        if finished:
            return
    raise TooLargeError


def grow_forest(
    rng: Generator, growth: tuple[Events, Sizes | None], trees: int, max_rows: int
) -> Forest:
    """One block of trees, in columns of its own length. It moves ``rng`` on."""
    for stream, forest, _ in _attempts(rng, growth[0], max_rows):
        stream, rows, _ = _compiled(grow)(stream, *growth, trees, forest)
        if rows:
            go_on_from(stream, rng)
            return Forest(*(column[:rows].copy() for column in forest))  # type: ignore[arg-type]
    raise TooLargeError


def follow(
    forest: Forest, plan: Plan, rule: str, tallies: Tallies, group: int
) -> Iterator[IndexArray]:
    """Tally a given forest, whose first pores come first. Yields ``passed`` after each leg."""
    rows, trees = len(forest.parent), int((forest.parent[1:] == 0).sum())
    forest = new_forest(rows)._replace(
        parent=forest.parent, size=forest.size.copy(), volume=forest.volume.copy()
    )
    pores = pores_of(forest)
    tallies.pores[group] += rows - 1
    _compiled(classify)(pores, rows, forest.volume, plan, tallies.by_class[group])
    for leg in range(len(plan.first_step)):
        _compiled(LEGS[rule])(pores, rows, plan, leg, tallies.trapped[group])
        _compiled(close_leg)(pores, rows, plan, _flat(tallies).moved[group])
        if leg == 0:
            menisci, entered = tallies.menisci[group], tallies.entered[group]
            _compiled(count_menisci)(pores, rows, trees, menisci, entered)
        yield pores.passed


def _flat(tallies: Tallies) -> Tallies:
    return tallies._replace(moved=tallies.moved.reshape(len(tallies.moved), -1))


def _attempts(
    rng: Generator, events: Events, max_rows: int
) -> Iterator[tuple[Stream, Forest, Pores]]:
    """The same random numbers with ever longer columns. A thread keeps those of a modest length."""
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
