"""The loops that a schedule closes: their height and area, and whether the trees come back."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from branchsim._types import FloatArray
from branchsim.ensemble.estimates import Estimate, difference, weighted
from branchsim.ensemble.run import Run
from branchsim.model.schedule import legs

_ROUNDING = 1e-14


@dataclass(frozen=True)
class Loop:
    """F_c leaves a turning point, reverses once, and comes back to it."""

    steps: tuple[int, int, int]
    """Where it leaves, reverses and is back."""
    f_c: tuple[float, float]
    """Where it leaves and reverses."""
    height: float
    """How far s_n moves on the way out."""
    height_se: float
    area: float
    """The area between the way out and the way back, by the trapezoid rule over the steps."""
    area_se: float
    area_law: float
    """The law's area by the same rule. It is NaN if the law does not cover the loop."""
    miss: float
    """s_n on coming back less s_n on leaving: 0 if there is return-point memory."""
    miss_se: float
    excess: float
    """The height less that of the first loop with the same ends, if any: 0 if congruent."""
    excess_se: float


def closed_loops(run: Run, s_n_law: FloatArray) -> tuple[Loop, ...]:
    s_n, loops = run._estimates["s_n"], []
    first_heights: dict[tuple[float, float], Estimate] = {}
    for start, turn, end in _closed(run.f_c):
        steps = slice(start, end + 1)
        moves = np.diff(run.f_c[steps])
        weights = (np.append(moves, 0) + np.append(0, moves)) / 2  # of ∮ s_n dF_c
        area, area_se = _cleaned(weighted(s_n[steps], weights))
        area_law = float(weights @ s_n_law[steps])
        low, high = sorted((start, turn), key=run.f_c.__getitem__)
        height, miss = difference(s_n[low], s_n[high]), difference(s_n[end], s_n[start])
        first = first_heights.setdefault((run.f_c[low], run.f_c[high]), height)
        excess = (np.nan, np.nan) if first is height else _cleaned(difference(height, first))
        loop = Loop(
            steps=(start, turn, end),
            f_c=(float(run.f_c[start]), float(run.f_c[turn])),
            height=float(height.value),
            height_se=float(height.se),
            area=area,
            area_se=area_se,
            area_law=0.0 if abs(area_law) < _ROUNDING else area_law,
            miss=float(miss.value),
            miss_se=float(miss.se),
            excess=excess[0],
            excess_se=excess[1],
        )
        loops.append(loop)
    return tuple(loops)


def _cleaned(estimate: Estimate) -> tuple[float, float]:
    """The value and its error, which are both 0 if there is nothing to them but rounding."""
    value, error = float(estimate.value), float(estimate.se)
    return (0.0, 0.0) if abs(value) < _ROUNDING and error < 1e-7 else (value, error)


def _closed(f_c: FloatArray) -> Iterator[tuple[int, int, int]]:
    """Loops that share no step and pass no earlier turning point, which would wipe out memory."""
    ends = legs(f_c).tolist()
    spans, free = abs(np.diff(f_c[ends])), 0
    for leg, (start, turn, stop) in enumerate(zip(ends, ends[1:], ends[2:], strict=False)):
        inside = f_c[start] in (0, 1) or spans[leg] <= spans[leg - 1]
        back = np.flatnonzero(f_c[turn : stop + 1] == f_c[start])
        if start >= free and inside and len(back):
            free = turn + int(back[0])
            yield start, turn, free
