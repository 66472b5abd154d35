"""The states that each tree passes through, and the variables and tallies that follow from them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import uint32, uint64

from branchsim._jit import inlined, part
from branchsim._types import BoolArray, FloatArray, IndexArray, IntArray
from branchsim.trees.kernel.arrangement import Flips, Trees
from branchsim.trees.kernel.growth import Forest
from branchsim.trees.kernel.intervals import span
from branchsim.trees.kernel.tallies import Plan, Pores

FIXED = ("c", "N", "b")
FRONT = ("entered", "pinned", "invaded volume", "menisci")
"""What is counted of one tree's front: whether its first pore holds the invader, the menisci that
bound the invader that is joined to the inlet, the volume of that invader, and all places where the
phases meet.
"""


class States(NamedTuple):
    """Each time that a tree has changed, by step. Every tree has one at step 0."""

    tree: IndexArray
    step: IndexArray
    flips: IndexArray
    """How many flips have been made before each state's own, and last the number of all."""


def new_states(most: int) -> States:
    return States(np.empty(most, uint32), np.empty(most, uint32), np.zeros(most + 1, uint32))


@part
def measure_fixed(forest: Forest, rows: int, per_volume: float, fixed: FloatArray) -> None:
    """Add each tree's ``FIXED`` to its row. Volumes are summed in one order, so that b ≤ c."""
    parent, stem, tree_of, trees = forest.parent, forest.stem, forest.tips, len(fixed)
    stem[0] = 1.0
    for pore in span(1, rows):
        tree_of[pore] = tree = uint32(pore - uint64(1) if pore <= trees else tree_of[parent[pore]])
        stem[pore] *= stem[parent[pore]] > 0  # the first branch ends at its first junction
        fixed[tree, 0] += forest.volume[pore] / per_volume
        fixed[tree, 1] += 1
        fixed[tree, 2] += abs(stem[pore]) / per_volume


@part
def flips_of_leg(
    trees: Trees, passed: IndexArray, plan: Plan, leg: int, holds_n: BoolArray, flips: Flips
) -> int:
    """List the flips of one leg under a built-in rule, and return their number.

    ``flips`` must have room for twice the pores, plus the steps.
    """
    first, last = _steps_of(plan, leg)
    invader, pores, count = _drains(plan, leg), len(holds_n), 0
    listed, slot = flips.pore[pores:], flips.step[pores:]
    for pore in span(0, pores):
        listed[uint64(count)] = pore
        count += (holds_n[pore] != invader) & (passed[trees.row[pore]] <= last)
    slot[first : last + 2] = 0
    for place in span(0, count):  # a counting sort by step
        slot[uint32(passed[trees.row[listed[place]]] + 1)] += 1
    for step in span(first, last + 1):
        slot[step + uint64(1)] += slot[step]
    for place in span(0, count):
        pore = listed[place]
        step = passed[trees.row[pore]]
        flips.pore[slot[step]], flips.step[slot[step]], holds_n[pore] = pore, step, invader
        slot[step] += 1
    return count


@part
def tally_flips(
    trees: Trees,
    flips: Flips,
    pores: Pores,
    plan: Plan,
    holds_n: BoolArray,
    at_start: IntArray,
    moved: IntArray,
) -> None:
    """``close_leg`` for pores that may flip either way, any number of times, and at step 0."""
    row, volume, size_bin, made = trees.row, pores.volume, pores.size_bin, 0
    while made < len(flips.step) and flips.step[made] == 0:
        holds_n[flips.pore[made]] ^= True
        made += 1
    for pore in span(0, len(row)):
        at_start[size_bin[row[pore]]] += holds_n[pore] * volume[row[pore]]
    for leg in range(len(plan.first_step)):
        invader, last = _drains(plan, leg), _steps_of(plan, leg)[1]
        gives_way, relaxes = plan.gives_way[leg], uint64(plan.bins)
        for pore in span(0, len(row)):
            held = (holds_n[pore] == invader) * volume[row[pore]]
            moved[gives_way[pores.size_class[row[pore]]], relaxes] += held
        while made < len(flips.step) and flips.step[uint64(made)] <= last:
            pore, step = flips.pore[uint64(made)], flips.step[uint64(made)]
            made += 1
            holds_n[pore] ^= True
            gain = volume[row[pore]] * (2 * (holds_n[pore] == invader) - 1)
            moved[step, size_bin[row[pore]]] += gain
            # Until its size gives way, a pore that holds the invader is metastable.
            own = gives_way[pores.size_class[row[pore]]]
            early = gain * (step < own)
            moved[step, relaxes] -= early
            moved[own, relaxes] += early


@part
def list_spells_of_n(flips: Flips, never: int, since: IntArray, spells: IntArray) -> int:
    """List each spell in which a pore holds n as its pore, start and stop. Gives their number.

    ``since`` has 0 for a pore that starts with n, and ``never`` for one that starts with w.
    """
    count = 0
    for entry in span(0, len(flips.step)):
        pore, step = flips.pore[entry], flips.step[entry]
        if since[pore] == never:
            since[pore] = step
        else:
            spells[0, count], spells[1, count], spells[2, count] = pore, since[pore], step
            since[pore] = never
            count += 1
    for pore in range(len(since)):
        spells[0, count], spells[1, count], spells[2, count] = pore, since[pore], never
        count += since[pore] != never
    return count


@part
def list_states(trees: Trees, flips: Flips, steps: int, renewed: int, states: States) -> int:
    """List the states that the trees pass through, and return their number.

    Every tree has a state at the step ``renewed``, whether or not it changes there. If that is
    negative, it has one at every step.
    """
    count, made, all_flips = uint64(0), uint64(0), len(flips.step)
    for step in span(0, steps):
        every, tree = step == 0 or step == renewed or renewed < 0, uint32(0)
        while tree < len(trees.start) - 1:
            if not every:
                if made == all_flips or flips.step[made] != step:
                    break
                tree = trees.tree[flips.pore[made]]
            end = trees.start[uint32(tree + 1)]
            while made < all_flips and flips.step[made] == step and flips.pore[made] < end:
                made += uint64(1)
            states.tree[count], states.step[count] = tree, step
            count += uint64(1)
            states.flips[count] = made
            tree = uint32(tree + 1)
    return int(count)


@inlined
def enter(
    trees: Trees, flips: Flips, states: States, state: int, holds_n: BoolArray
) -> tuple[int, int]:
    """Make a state's flips. Gives where its tree's pores start and end."""
    for entry in span(states.flips[state], states.flips[state + 1]):
        holds_n[flips.pore[entry]] ^= True
    tree = states.tree[state]
    return int(trees.start[tree]), int(trees.start[tree + 1])


@part
def measure_fronts(
    trees: Trees,
    flips: Flips,
    states: States,
    units: IntArray,
    holds_n: BoolArray,
    joined: BoolArray,
    fronts: IntArray,
    invaded: FloatArray,
) -> None:
    """``FRONT`` for the first states, which lie on the first leg, and its volume unrounded."""
    invader = not holds_n[0]
    for state in range(len(fronts)):
        first, end = enter(trees, flips, states, state, holds_n)
        joined[first] = entered = holds_n[first] == invader
        whole, volume = entered * units[trees.row[first]], entered * trees.volume[first]
        pinned, menisci = 0, 1 - entered
        for pore in span(first + 1, end):
            above, held = uint64(first + trees.parent[pore]), holds_n[pore] == invader
            joined[pore] = reached = joined[above] & held
            pinned += joined[above] != reached
            menisci += holds_n[pore] != holds_n[above]
            whole += reached * units[trees.row[pore]]
            volume += reached * trees.volume[pore]
        fronts[state, 0], fronts[state, 1] = entered, pinned
        fronts[state, 2], fronts[state, 3], invaded[state] = whole, menisci, volume


@part
def tally_fronts(states: States, fronts: IntArray, latest: IntArray, changes: IntArray) -> None:
    """Add the change in ``FRONT`` at each state to the tally of its step.

    ``latest`` starts as zeros, with a row for each tree.
    """
    for state in span(0, len(fronts)):
        tree, step = states.tree[state], states.step[state]
        for column in span(0, len(FRONT)):
            changes[step, column] += fronts[state, column] - latest[tree, column]
            latest[tree, column] = fronts[state, column]


def measuring(variable: Callable[..., Any], tree_of: Callable[..., Any]) -> Callable[..., None]:
    """The kernel for a compiled variable. It raises wherever Python must have the last word."""

    def measure(
        trees: Trees,
        flips: Flips,
        states: States,
        holds_n: BoolArray,
        values: FloatArray,
        reached: IntArray,
        params: Any,
    ) -> None:
        """It goes on from the state ``reached[0]``, and keeps the one that it has entered there."""
        for state in range(reached[0], len(values)):
            first, end = enter(trees, flips, states, state, holds_n)
            reached[0] = state
            values[state] = value = variable(tree_of(trees, holds_n, first, end), *params) + 0.0
            if value - value != 0:  # it is not finite
                raise ValueError
        reached[0] = len(values)

    return measure


@part
def merge_equal(
    states: States, values: FloatArray, steps: int, latest: IndexArray, until: IndexArray
) -> int:
    """Keep only the states in which a value changes, and say until when each holds.

    ``values`` has a row for each variable. Gives the number kept, which now come first.
    """
    kept = uint64(0)
    for state in span(0, values.shape[1]):
        tree, step = states.tree[state], states.step[state]
        if step:
            before, same = latest[tree], True
            for row in span(0, len(values)):
                old, new = values[row, before], values[row, state]
                same &= (old == new) | ((old != old) & (new != new))
            if same:
                continue
            until[before] = step
        for row in span(0, len(values)):
            values[row, kept] = values[row, state]
        states.tree[kept], states.step[kept], until[kept], latest[tree] = tree, step, steps, kept
        kept += uint64(1)
    return int(kept)


@inlined
def _drains(plan: Plan, leg: int) -> bool:
    return plan.drains_first == (leg % 2 == 0)


@inlined
def _steps_of(plan: Plan, leg: int) -> tuple[int, int]:
    """A leg's first step and its last."""
    after = plan.first_step[leg + 1] if leg + 1 < len(plan.first_step) else plan.never
    return int(np.int64(plan.first_step[leg])), int(np.int64(after)) - 1
