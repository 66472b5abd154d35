"""Where an integrand changes its formula, so that no panel need straddle a jump or a kink."""

from collections.abc import Callable
from typing import Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.notation.numerics.quadrature import Integrand, Panels

# Turns a value into the number of its branch: its sign, say.
Branch = Callable[[FloatArray], Any]

# Changes are first looked for in the cells between these shares of each panel.
_NEAR_END = np.array([1e-13, 1e-6])
_GRID = np.concatenate([_NEAR_END, np.arange(1, 48) / 48, 1 - _NEAR_END[::-1]])
_ZOOM = np.linspace(0, 1, 9)  # shares of the two cells around a peak, in which its top is sought
_MOST_IN_A_CELL = 8  # changes; quadrature must find any further ones by halving


def panels_between(low: FloatArray, high: FloatArray, cuts: list[FloatArray]) -> Panels:
    """Each interval, cut at those of its cuts (one row each, or one for all) that are inside it."""
    low, high = low[:, None], high[:, None]
    inside = [np.fmin(np.fmax(cut, low), high) for cut in cuts]
    edges = np.sort(np.concatenate([low, *inside, high], axis=1), axis=1)
    owner = np.repeat(np.arange(len(edges)), edges.shape[1] - 1)
    return Panels(edges[:, :-1].ravel(), edges[:, 1:].ravel(), owner).with_room()


def cut_at_changes(panels: Panels, function: Integrand, branch: Branch) -> Panels:
    """The panels, cut wherever the function passes from one branch to another."""

    def branches(values: FloatArray) -> FloatArray:
        return np.where(np.isnan(values), np.inf, branch(values))

    points = panels.at(_GRID)
    values = np.array(function(points, panels.owner))
    _move_to_extremes(points, values, function, panels.owner)
    found = branches(values)
    panel, cell = np.nonzero(found[:, 1:] != found[:, :-1])
    low, high = points[panel, cell], points[panel, cell + 1]
    before, after = found[panel, cell], found[panel, cell + 1]
    starts, owners = [panels.low], [np.arange(len(points))]
    for _ in range(_MOST_IN_A_CELL):
        if not len(panel):
            break
        cells = Panels(low, high, panels.owner[panel])
        low = _first_change(cells, before, lambda x, owner: branches(function(x, owner)))
        starts.append(low)
        owners.append(panel)
        before = branches(function(low[:, None], cells.owner))[:, 0]
        more = before != after
        panel, low, high, before, after = (part[more] for part in (panel, low, high, before, after))

    # Each new panel ends where the next one of the same parent starts.
    start, parent = np.concatenate(starts), np.concatenate(owners)
    order = np.lexsort((start, parent))
    start, parent = start[order], parent[order]
    is_last = np.diff(parent, append=-1) != 0
    end = np.where(is_last, panels.high[parent], np.roll(start, -1))
    return Panels(start, end, panels.owner[parent]).with_room()


def _move_to_extremes(
    points: FloatArray, values: FloatArray, function: Integrand, owner: IntArray
) -> None:
    """Put a point on each peak and trough, which may cross zero between two points of the grid."""
    slopes = np.sign(np.diff(values, axis=1))
    panel, cell = np.nonzero(np.abs(slopes[:, :-1]) * (slopes[:, 1:] != slopes[:, :-1]) == 1)
    if not len(panel):
        return
    low, high, rows = points[panel, cell], points[panel, cell + 2], np.arange(len(panel))
    for _ in range(12):
        trial = low[:, None] + (high - low)[:, None] * _ZOOM
        found = function(trial, owner[panel])
        best = np.argmax(slopes[panel, cell, None] * found[:, 1:-1], axis=1) + 1
        low, high = trial[rows, best - 1], trial[rows, best + 1]
    points[panel, cell + 1], values[panel, cell + 1] = trial[rows, best], found[rows, best]
    order = np.argsort(points, axis=1)
    points[:], values[:] = (np.take_along_axis(part, order, 1) for part in (points, values))


def _first_change(cells: Panels, before: FloatArray, branches: Integrand) -> FloatArray:
    """The first point of each cell that is on another branch, to the last bit."""
    low, high, rows = cells.low, cells.high, np.arange(len(before))
    # Few cells cost the same however finely they are cut; many are cheapest to halve.
    bits = 4 if len(rows) < 500 else 1
    shares = np.linspace(0, 1, 2**bits + 1)
    for _ in range(52 // bits):
        trial = low[:, None] + (high - low)[:, None] * shares
        trial[:, -1] = high
        same = branches(trial[:, 1:-1], cells.owner) == before[:, None]
        last = np.logical_and.accumulate(same, axis=1).sum(axis=1)
        low, high = trial[rows, last], trial[rows, last + 1]
    return high
