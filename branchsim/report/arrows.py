"""Arrowheads that show which way a loop runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEGS = 12
# Lengths along a leg are measured as shares of the axes.
_HEAD, _SHORTEST_LEG, _APART = 0.05, 0.12, 0.07


def draw_arrows(axes: Axes, x: Any, y: Any, colour: str, at: float) -> None:
    """Put an arrowhead on each leg of a curve, at the share ``at`` of the leg's length.

    An arrowhead that would cover another moves along its leg, or is left out. The axes must have
    their final scales and limits, since the length is the one that is seen.
    """
    axes.autoscale_view()
    to_axes = axes.transScale + axes.transLimits
    points = np.column_stack([x, y]).astype(float)
    points = to_axes.transform(points[np.isfinite(points).all(axis=1)])
    style = {"arrowstyle": "-|>,head_length=0.72,head_width=0.27", "mutation_scale": 11.5}
    style |= {"fc": colour, "ec": "white", "lw": 0.4, "shrinkA": 0, "shrinkB": 0}
    tips: list[FloatArray] = []
    for leg in _legs(points)[:_MOST_LEGS]:
        along = np.append(0, np.hypot(*np.diff(leg, axis=0).T).cumsum())
        for share in (at, at + 0.2, at - 0.2) if along[-1] > _SHORTEST_LEG else ():
            ends = share * along[-1] + np.array([-_HEAD, _HEAD]) / 2
            seen = np.column_stack([np.interp(ends, along, column) for column in leg.T])
            if all(np.hypot(*(seen[1] - other)) > _APART for other in tips):
                tips.append(seen[1])
                tail, tip = to_axes.inverted().transform(seen)
                # Halving the shaft leaves only the head, however large the axes are.
                axes.annotate("", tip, (tail + tip) / 2, arrowprops=style, in_layout=False)
                break


def _legs(points: FloatArray) -> list[FloatArray]:
    """The parts of a curve between the reversals of x."""
    moves = np.flatnonzero(np.diff(points[:, 0]))
    direction = np.sign(np.diff(points[:, 0]))[moves]
    reversals = moves[1:][direction[1:] != direction[:-1]].tolist()
    starts, ends = [0, *reversals], [*reversals, len(points)]
    return [points[start : end + 1] for start, end in zip(starts, ends, strict=True)]
