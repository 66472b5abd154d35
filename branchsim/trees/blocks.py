"""A batch of trees under any rule, with the values of variables for each tree.

A built-in rule needs only the one kernel of ``kernel.batch``. A user's rule, and any variable that
changes as pores flip, take the same trees a block at a time.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from branchsim._types import FloatArray, IntArray
from branchsim.model.functions import UserFunction
from branchsim.model.rules import OwnRule
from branchsim.trees import tables
from branchsim.trees.kernel import batch, states
from branchsim.trees.kernel.arrangement import Flips, Trees, arrange, new_flips, new_trees
from branchsim.trees.kernel.batch import Block, Work, compiled
from branchsim.trees.kernel.states import FIXED, FRONT, States
from branchsim.trees.kernel.tallies import Plan, Tallies
from branchsim.trees.own import plain, running

Variable = str | UserFunction
"""A built-in variable's name, or a user's function."""

SIZE = "F"
"""The one variable that belongs to a pore, and not to a tree. It asks for ``Values.filled``."""

_RECORDS_AT_ONCE = 2**16
_EVERY_STEP = -1
_NONE = np.empty(0, np.int64)


class Filled(NamedTuple):
    """Each row is a spell of steps, from a start up to a stop, in which one pore holds n."""

    tree: IntArray = _NONE
    start: IntArray = _NONE
    stop: IntArray = _NONE
    size: FloatArray = np.empty(0)
    volume: IntArray = _NONE
    """In the unit of the tallies."""


class Values(NamedTuple):
    """The variables of some whole trees. A record says what a tree's values are for some steps."""

    group: IntArray
    """The group of each tree, as an index into the batch's ``counts``. The groups are in order."""
    fixed: dict[Variable, FloatArray]
    """For each tree: c, N and b."""
    tree: IntArray
    """The tree of each record. The fields below also go by record. There are no records if every
    variable is fixed.
    """
    step: IntArray
    until: IntArray
    """The step of the tree's next record, or one past the last."""
    moving: dict[Variable, FloatArray]
    """Users' variables, and d and n, which are NaN where a tree does not count."""
    filled: Filled = Filled()


class Watch(NamedTuple):
    """The variables to work out for each tree, and the function that is handed their values."""

    variables: tuple[Variable, ...]
    take: Callable[[Values], None]


def prepare(rule: str, variables: Iterable[Variable]) -> None:
    """Compile users' functions, so that any warning reaches the user and not a worker's log."""
    if isinstance(rule, OwnRule):
        running.prepare(plain.RULE, rule.function)
    for variable in variables:
        if isinstance(variable, UserFunction):
            running.prepare(plain.VARIABLE, variable)


def run_batch(rng: Generator, work: Work, tallies: Tallies, watch: Watch | None = None) -> None:
    """Add the trees to their groups' tallies, and hand over their variables.

    The trees, their chances and the tallies do not depend on what is watched.
    """
    variables = watch.variables if watch else ()
    if isinstance(work.rule, OwnRule) or any(variable not in FIXED for variable in variables):
        for values in _joined(_by_block(rng, work, tallies, variables)):
            if watch:
                watch.take(values)
    elif watch:
        fixed = np.zeros((work.counts.sum(), len(FIXED)))
        batch.run_batch(rng, work, tallies, fixed)
        groups = np.repeat(np.arange(len(work.counts)), work.counts)
        watch.take(Values(groups, _by_name(fixed, variables), _NONE, _NONE, _NONE, {}))
    else:
        batch.run_batch(rng, work, tallies)


def arranged(block: Block, per_volume: float, chances: FloatArray) -> Trees:
    """A block's pores sorted by tree, as users' functions see them."""
    trees = new_trees(block.trees, block.rows - 1)
    compiled(arrange)(block.forest, per_volume, chances, np.empty(block.rows, np.uint32), trees)
    return trees


def moved(block: Block, trees: Trees, plan: Plan, rule: str, tallies: Tallies, group: int) -> Flips:
    """Take a block along the schedule, add it to the tallies, and return every flip."""
    batch.tally_sizes(block, plan, tallies, group)
    holds_n = np.full(len(trees.size), not plan.drains_first)
    if not isinstance(rule, OwnRule):
        legs, room = [], new_flips(2 * len(holds_n) + plan.never + 1)
        for leg in batch.legs_of(block, plan, rule, tallies, group):
            count = compiled(states.flips_of_leg)(
                trees, block.pores.passed, plan, leg, holds_n, room
            )
            legs.append((room.pore[:count].copy(), room.step[:count].copy()))
        return Flips(*map(np.concatenate, zip(*legs, strict=True)))
    flips = running.settle(rule.function, trees, plan.f_c)
    sums = tallies.at_start[group], tallies.moved[group]
    compiled(states.tally_flips)(trees, flips, block.pores, plan, holds_n, *sums)
    passed = _states(trees, flips, tables.after_first_leg(plan))
    fronts, _ = _fronts(block, trees, flips, passed, plan)
    latest = np.zeros((block.trees, len(FRONT)), np.int64)
    compiled(states.tally_fronts)(passed, fronts, latest, tallies.front[group])
    return flips


def _by_block(
    rng: Generator, work: Work, tallies: Tallies, variables: tuple[Variable, ...]
) -> Iterator[Values]:
    growth, plan, rule, counts, block_size, max_rows = work
    chances = Generator(rng.bit_generator.jumped())  # type: ignore[attr-defined]
    moving = [variable for variable in variables if variable not in (*FIXED, SIZE)]
    per_volume = growth[0].per_volume
    for group, count in enumerate(counts.tolist()):
        for done in range(0, count, block_size):
            block = batch.grow_block(rng, growth, min(block_size, count - done), max_rows)
            fixed = np.zeros((block.trees, len(FIXED)))
            if any(variable in FIXED for variable in variables):
                compiled(states.measure_fixed)(block.forest, block.rows, per_volume, fixed)
            trees = arranged(block, per_volume, chances.random(block.rows - 1))
            flips = moved(block, trees, plan, rule, tallies, group)
            if variables:
                records = _records(block, trees, flips, plan, moving)
                filled = _filled(block, trees, flips, plan) if SIZE in variables else Filled()
                groups = np.full(block.trees, group)
                yield Values(groups, _by_name(fixed, variables), *records, filled)


def _by_name(fixed: FloatArray, variables: tuple[Variable, ...]) -> dict[Variable, FloatArray]:
    return {name: fixed[:, column].copy() for column, name in enumerate(FIXED) if name in variables}


def _records(
    block: Block, trees: Trees, flips: Flips, plan: Plan, moving: list[Variable]
) -> tuple[IntArray, IntArray, IntArray, dict[Variable, FloatArray]]:
    if not moving:
        return _NONE, _NONE, _NONE, {}
    of_front = "d" in moving or "n" in moving
    renewed = tables.after_first_leg(plan) if of_front else 0
    if any(isinstance(variable, UserFunction) and variable.takes_f_c for variable in moving):
        renewed = _EVERY_STEP
    passed = _states(trees, flips, plan.never, renewed)
    values = np.full((len(moving), len(passed.tree)), np.nan)
    if of_front:
        fronts, invaded = _fronts(block, trees, flips, passed, plan)
        entered, pinned = fronts[:, 0] == 1, fronts[:, 1]
    for row, variable in zip(values, moving, strict=True):
        if isinstance(variable, UserFunction):
            row[:] = running.measure(variable, trees, flips, passed, plan.f_c)
        else:
            np.copyto(row[: len(entered)], invaded if variable == "d" else pinned, where=entered)
    latest, until = np.empty(block.trees, np.uint32), np.empty(len(passed.tree), np.uint32)
    kept = compiled(states.merge_equal)(passed, values, plan.never, latest, until)
    tree, step, end = (each[:kept].astype(np.int64) for each in (passed.tree, passed.step, until))
    return tree, step, end, dict(zip(moving, values[:, :kept], strict=True))


def _filled(block: Block, trees: Trees, flips: Flips, plan: Plan) -> Filled:
    since = np.full(len(trees.size), plan.never if plan.drains_first else 0)
    room = np.empty((3, len(since) + len(flips.step)), np.int64)
    count = compiled(states.list_spells_of_n)(flips, plan.never, since, room)
    pore, start, stop = room[:, :count]
    volume = block.pores.volume[trees.row[pore]]
    return Filled(trees.tree[pore].astype(np.int64), start, stop, trees.size[pore], volume)


def _states(trees: Trees, flips: Flips, steps: int, renewed: int = 0) -> States:
    renewals = steps if renewed == _EVERY_STEP else 2
    room = states.new_states(len(flips.step) + renewals * len(trees.start))
    count = compiled(states.list_states)(trees, flips, steps, renewed, room)
    return States(room.tree[:count], room.step[:count], room.flips[: count + 1])


def _fronts(
    block: Block, trees: Trees, flips: Flips, passed: States, plan: Plan
) -> tuple[IntArray, FloatArray]:
    """For each state of the first leg: ``FRONT``, and the invaded volume unrounded."""
    count = int(passed.step.searchsorted(np.uint32(tables.after_first_leg(plan))))
    holds_n, joined = np.full((2, len(trees.size)), not plan.drains_first)
    fronts = np.empty((count, len(FRONT)), np.int64), np.empty(count)
    compiled(states.measure_fronts)(
        trees, flips, passed, block.pores.volume, holds_n, joined, *fronts
    )
    return fronts


def _joined(blocks: Iterator[Values]) -> Iterator[Values]:
    """Join the values of several blocks, which spares calls to whatever takes them."""
    parts: list[Values] = []
    records = 0
    for part in blocks:
        parts.append(part)
        records += max(len(part.tree), len(part.group), len(part.filled.tree))
        if records >= _RECORDS_AT_ONCE:
            yield _join(parts)
            parts, records = [], 0
    if parts:
        yield _join(parts)


def _join(parts: list[Values]) -> Values:
    groups, fixed, trees, steps, untils, moving, filled = zip(*parts, strict=True)
    before = np.cumsum([0, *map(len, groups[:-1])])
    renumbered = (
        spells._replace(tree=spells.tree + first)
        for spells, first in zip(filled, before, strict=True)
    )
    return Values(
        group=np.concatenate(groups),
        fixed={name: np.concatenate([each[name] for each in fixed]) for name in fixed[0]},
        tree=np.concatenate([tree + first for tree, first in zip(trees, before, strict=True)]),
        step=np.concatenate(steps),
        until=np.concatenate(untils),
        moving={name: np.concatenate([each[name] for each in moving]) for name in moving[0]},
        filled=Filled(*map(np.concatenate, zip(*renumbered, strict=True))),
    )
