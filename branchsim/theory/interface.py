"""The law of rule ``interface`` after one reversal, and the steps at which it holds.

The rule forgets a loop once that has closed, and it forgets everything at F_c = 0 or 1. So the law
serves wherever no more than one reversal is still remembered. docs/model.md derives it.
"""

from typing import NamedTuple

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.model.local import varies
from branchsim.model.medium import Medium
from branchsim.theory.primary import mean_tree_volume, reached_share


class Memory(NamedTuple):
    """What the trees remember at each step of a history."""

    start: FloatArray
    """The end, 0 or 1, at which F_c last stood."""
    turn: FloatArray
    """The furthest that F_c has been from there. It is F_c itself on a primary curve."""
    back: FloatArray
    """The furthest that F_c has come back since. It is F_c itself until a second reversal."""


def memory_along(f_c: FloatArray) -> Memory:
    rows = []
    for value in f_c.tolist():
        if value in (0, 1):  # every history begins so
            start = turn = back = value
        elif value <= turn if start == 1 else value >= turn:
            turn = back = value
        else:
            back = max(back, value) if start == 1 else min(back, value)
        rows.append((start, turn, back))
    return Memory(*np.transpose(rows))


def solved_steps(medium: Medium, f_c: FloatArray) -> BoolArray:
    """The steps with a known law: a primary curve in any medium, and a return in the paper's."""
    memory = memory_along(f_c)
    return np.asarray(f_c == (memory.turn if varies(medium) else memory.back))


def where_unsolved(medium: Medium) -> str:
    """The steps that ``solved_steps`` leaves out, in words."""
    if varies(medium):
        return "after a reversal, if ℓ or the rates depend on size or sizes are correlated"
    return "after a second reversal"


def with_returns(
    inlet: FloatArray, medium: Medium, f_c: FloatArray, below: FloatArray
) -> FloatArray:
    """The n volumes of rule ``inlet``, with this rule's own on each return from a primary curve.

    Both are the volumes in pores smaller than each of ``below[step]``.
    """
    memory, volume = memory_along(f_c), inlet.copy()
    steps = solved_steps(medium, f_c) & (f_c != memory.turn)
    if not steps.any():
        return volume
    start, turn, back = (part[steps, None] for part in memory)
    cuts = below[steps]

    def between(a: FloatArray, b: FloatArray) -> FloatArray:
        low, high = np.minimum(a, b), np.maximum(a, b)
        return np.asarray(np.clip(cuts, low, high) - low)

    shut, held = abs(1 - start - turn), abs(start - back)
    filled = reached_share(medium.alpha, shut)
    invader = filled * (between(start, back) + _kept(medium, shut, held) * between(back, turn))
    volume[steps] = np.clip(np.where(start == 1, invader, cuts - invader), 0, cuts)
    return volume


def _kept(medium: Medium, shut: FloatArray, held: FloatArray) -> FloatArray:
    """Of the filled pores that no longer favour their phase, the share of volume that keeps it.

    ``shut`` is the share of sizes that the first leg did not invade, and ``held`` the share that
    still favours its invader. After a drainage to F_0 they are F_0 and 1 − F_c.
    """
    assert isinstance(medium.ell, float)
    change = 1 / medium.ell

    def any_of(branches: int, v: FloatArray) -> FloatArray:
        return np.asarray(-np.expm1(branches * np.log1p(-v)))

    # Bisect for v = 1 − u, the chance that a branch leads to a shut pore. Unlike u, it keeps its
    # digits in a nearly critical medium.
    v = np.full(shut.shape, 0.5)
    for halving in range(2, 54):
        at_junctions = sum(rate * (any_of(z - 1, v) - v) for z, rate in medium.rates.items())
        at_changes = change * (shut * (1 - v) - held * v)
        v += np.sign(at_junctions + at_changes) * 0.5**halving
    k = sum((z - 1) * rate * any_of(z - 2, v) for z, rate in medium.rates.items())
    return np.asarray(
        change * held * (1 - v) / (1 / mean_tree_volume(medium) + k + change * (shut + held))
    )
