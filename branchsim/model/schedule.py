"""The history of the imposed F_c."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray, IntArray
from branchsim.reading.numbers import items, number, whole

PAPER_CYCLE = (1, 2 / 6, 4 / 6, 1 / 6, 5 / 6, 2 / 6)
MAX_TURNS = 1_000
MAX_STEPS = 100_000
MAX_CELLS = 500_000


@dataclass(frozen=True, init=False)
class Schedule:
    """A history of F_c: its turning points, with equal steps between them.

    A leg runs from one turning point to the next. It rounds its count of steps up, and ends exactly
    on its turning point. A repeated point makes a leg of no steps.

    Args:
        turns: The turning points, as a list or as text such as ``"1,1/3,1"``. The first is 1 (all
            wetting) or 0 (all nonwetting). By default they are the paper's cycle.
        steps: The steps per unit of F_c.

    Examples:
        >>> Schedule([1, 0.5, 0.75], steps=4).f_c.tolist()
        [1.0, 0.75, 0.5, 0.75]
    """

    turns: tuple[float, ...]
    steps: int

    def __init__(self, turns: Iterable[float | str] | str = PAPER_CYCLE, steps: int = 60) -> None:
        points = tuple(number(turn, "--turns") + 0.0 for turn in items(turns, "--turns"))
        _check(points)
        object.__setattr__(self, "turns", points)
        object.__setattr__(self, "steps", whole(steps, "--steps"))
        if self.steps > 1e18 or sum(self._counts()) > MAX_STEPS:
            raise InputError(
                f"--steps {brief(steps)} takes this schedule past the limit of {MAX_STEPS:,} steps "
                "in all.\nLower --steps: the state at a turning point does not depend on it."
            )

    def _counts(self) -> list[int]:
        # The allowance keeps 60 × (1 − 2/6) at 40 steps, not 41.
        return [
            max(1, math.ceil(abs(end - start) * self.steps - 1e-9)) if end != start else 0
            for start, end in pairwise(self.turns)
        ]

    @cached_property
    def turn_index(self) -> IntArray:
        """The turning points' places in ``f_c``."""
        index = np.cumsum([0, *self._counts()], dtype=np.int64)
        index.flags.writeable = False
        return index

    @cached_property
    def f_c(self) -> FloatArray:
        """F_c at every step, the start included."""
        parts = [np.array(self.turns[:1])]
        for (start, end), count in zip(pairwise(self.turns), self._counts(), strict=True):
            values = np.linspace(start, end, count + 1)[1:]
            # A step that is a multiple of 1/steps but for rounding gets exactly that value, so
            # that every leg agrees on which side of it a size lies.
            grid = np.round(values[:-1] * self.steps) / self.steps
            noise = min(1e-14, 1e-3 / self.steps)
            values[:-1] = np.where(abs(grid - values[:-1]) < noise, grid, values[:-1])
            parts.append(values)
        f_c = np.concatenate(parts)
        f_c.flags.writeable = False
        return f_c


def legs(f_c: FloatArray) -> IntArray:
    """The steps at which F_c starts, reverses and ends. Between two of them it moves one way."""
    direction = np.sign(np.diff(f_c))
    reversals = np.flatnonzero(direction[1:] != direction[:-1]) + 1
    return np.concatenate([[0], reversals, [len(f_c) - 1]]).astype(np.int64)


def bin_edges(bins: Any, schedule: Schedule) -> FloatArray:
    """Edges of equal bins of F, refused if there would be too many cells to tally."""
    count = whole(bins, "--bins", high=MAX_CELLS)
    steps = len(schedule.f_c) - 1
    if count * steps > MAX_CELLS:
        raise InputError(
            f"--bins {count} with {steps:,} steps makes {count * steps:,} cells, past the limit of "
            f"{MAX_CELLS:,} for steps × bins.\nLower --bins or --steps."
        )
    return np.arange(count + 1) / count


def turns_text(turns: Iterable[float]) -> str:
    """Turning points as ``--turns`` takes them, in the shortest form that loses nothing."""

    def spell(turn: float) -> str:
        decimal = repr(turn).removesuffix(".0")
        fractions = (f"{round(turn * d)}/{d}" for d in range(6, 61) if round(turn * d) / d == turn)
        return decimal if len(decimal) <= 8 else next(fractions, decimal)

    return ",".join(map(spell, turns))


def _check(turns: tuple[float, ...]) -> None:
    are_small = max(map(abs, turns), default=0) < 9
    shown = f"--turns {brief(turns_text(turns[:30]) if are_small else turns)}"
    if len(turns) > MAX_TURNS:
        raise InputError(
            f"{shown} has {len(turns):,} points, past the limit of {MAX_TURNS:,}. Give fewer."
        )
    for turn in turns:
        if not 0 <= turn <= 1:
            raise InputError(
                f"{shown} leaves [0, 1] at {turn:g}, but F_c is a share of the pore volume.\n"
                "Keep every turning point between 0 and 1."
            )
    if len(set(turns)) < 2:
        raise InputError(
            f"{shown} never moves F_c: a schedule needs two different points.\n"
            "Add where it should go, as in 1,0."
        )
    if turns[0] not in (0, 1):
        raise InputError(
            f"{shown} starts at {turns[0]:g}, where the state of the pores is unknown.\n"
            "Start at 1 (all wetting) or at 0 (all nonwetting)."
        )
