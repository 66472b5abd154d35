"""Arrowheads that show which way a loop runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEGS = 12
# Lengths along a leg are measured as shares of the axes.
_HEAD, _SHORTEST_LEG = 0.05, 0.12


def draw_arrows(axes: Axes, x: Any, y: Any, colour: str, at: float) -> None:
    """Put an arrowhead on each leg of a curve, at the share ``at`` of the leg's length.

    The axes must have their final scales and limits, since the length is the one that is seen.
    """
    axes.autoscale_view()
    to_axes = axes.transScale + axes.transLimits
    points = np.column_stack([x, y]).astype(float)
    points = to_axes.transform(points[np.isfinite(points).all(axis=1)])
    style = {"arrowstyle": "-|>,head_length=0.8,head_width=0.32", "mutation_scale": 11.5}
    style |= {"fc": colour, "ec": "white", "lw": 0.4, "shrinkA": 0, "shrinkB": 0}
    for leg in _legs(points)[:_MOST_LEGS]:
        along = np.append(0, np.hypot(*np.diff(leg, axis=0).T).cumsum())
        if along[-1] > _SHORTEST_LEG:
            ends = at * along[-1] + np.array([-_HEAD, _HEAD]) / 2
            seen = np.column_stack([np.interp(ends, along, column) for column in leg.T])
            tail, tip = to_axes.inverted().transform(seen)
            # Halving the shaft leaves only the head, however large the axes are.
            tail = tip + (tail - tip) / 2
            axes.annotate("", tip, tail, arrowprops=style, in_layout=False)


def _legs(points: FloatArray) -> list[FloatArray]:
    """The parts of a curve between the reversals of x."""
    moves = np.flatnonzero(np.diff(points[:, 0]))
    direction = np.sign(np.diff(points[:, 0]))[moves]
    reversals = moves[1:][direction[1:] != direction[:-1]].tolist()
    starts, ends = [0, *reversals], [*reversals, len(points)]
    return [points[start : end + 1] for start, end in zip(starts, ends, strict=True)]
