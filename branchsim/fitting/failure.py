"""Whether a fit has plainly failed, and what most likely went wrong."""

import math

import numpy as np
from scipy.optimize import isotonic_regression

from branchsim._types import BoolArray
from branchsim.fitting.data import CLOSED, Scaled
from branchsim.fitting.model import SNAP_OFF
from branchsim.fitting.result import Fit
from branchsim.fitting.search import ALPHA, KAPPA, MIN_ALPHA, MIN_KAPPA
from branchsim.tables import listed

_POOR = 0.1
"""An RMSE above this share of the curve's height is no fit. Real soils leave half as much."""


def failure(result: Fit) -> str | None:
    """The sign of failure and its likely cause, or None for a fit that may be believed."""
    best, scaled = result._best, result._scaled
    if jump := result.data._source.jump:
        return f"The fit has failed: the rows are not one sample's history, as they jump at {jump}."
    rmse = math.sqrt(best.sse / result._noise.count)
    floors = [
        f"{symbol} = {floor:g}"
        for axis, symbol, floor in ((ALPHA, "α", MIN_ALPHA), (KAPPA, "κ", MIN_KAPPA))
        if best.at_floor(axis)
        # Where values far from the edge fit too, it is the data that fall short, and not the fit.
        if (span := result._interval(axis)) and span[1] < 0.5
    ]
    inverted = _inverted(scaled, rmse)
    if rmse > _POOR:
        sign = f"it is poor, with an RMSE of {rmse:.0%} of the curve's height"
    elif inverted:
        sign = "no α or κ can make a loop that runs this way round"
    elif floors:
        sign = f"it ran to the edge of its search, at {' and '.join(floors)}"
    else:
        return None
    return f"The fit has failed: {sign}. {_cause(result, inverted)}"


def _inverted(scaled: Scaled, rmse: float) -> bool:
    """Whether the way back runs ahead of the first curve, where hysteresis can only lag."""
    first = scaled.fitted & scaled.primary
    if not (scaled.has_loop and first.any()):
        return False
    x, y = scaled.trend(first)
    back = scaled.fitted & ~scaled.primary & (scaled.x >= x[0]) & (scaled.x <= x[-1])
    lag = (scaled.y[back] - np.interp(scaled.x[back], x, y)) * (-1 if scaled.dry else 1)
    return len(lag) > 2 and bool(lag.mean() < -max(CLOSED, 3 * rmse / math.sqrt(len(lag))))


def _cause(result: Fit, inverted: bool) -> str:
    """The first explanation that the data bear out, from the most specific."""
    scaled, data = result._scaled, result.data
    squares = result._best.problem.residuals(result._best.theta[None])[0] ** 2
    worst = np.argsort(-squares)[: max(1, len(squares) // 15)]
    worst = worst[squares[worst] > squares.max() / 5]
    if squares[worst].sum() > 0.75 * squares.sum():
        rows = listed("row", np.unique(data.row[scaled.fitted][worst]))
        return f"Most of the misfit is in data {rows}. Correct that, or use --hold-out."

    branches = [scaled.fitted & (data.branch == i) for i in np.unique(data.branch)]
    if len(branches) > max(8, len(data) / 3):
        return (
            "The pressure keeps turning back, so the rows are probably not in the order measured. "
            "Sort them, or name each row's branch in a column."
        )
    branches = [rows for rows in branches if rows.sum() > 3]
    stray = [_scatter(scaled, rows, 1) > _POOR for rows in branches]
    if any(s and _scatter(scaled, b, -1) < _POOR / 2 for s, b in zip(stray, branches, strict=True)):
        return (
            "The saturation rises with pressure on one branch and falls on another, so they "
            "probably count different phases. Give one quantity for all, or name its column with "
            "--saturation-column."
        )
    if any(stray):
        return (
            "The saturation does not follow the pressure even within one branch, so a column "
            "probably holds something else, or the rows mix samples. Check --pressure-column and "
            "--saturation-column."
        )
    if len(scaled.telling) > 2:
        return (
            "The passes do not agree, so the table probably joins several samples or runs. Fit "
            "one at a time."
        )
    if inverted:
        return (
            "The way back runs ahead of the first branch, where it should lag, so the branches "
            "are probably exchanged or the rows reversed. Check their names, and --order."
        )
    imposed = [f"--{name}" for name in ("alpha", "kappa") if result._settings[name]]
    imposed += ["--psd"] * (len(result._candidates) == 1)
    imposed += ["--ell"] * bool(result.ell)
    imposed += ["--rule"] * (result.rule == SNAP_OFF)
    imposed += ["--trapping"] * (result._settings["trapping"] == "no")
    return (
        "The model cannot take the shape of these data. Check that all branches are of one sample "
        f"and in the same units{', or leave out ' * bool(imposed)}{' or '.join(imposed)}."
    )


def _scatter(scaled: Scaled, rows: BoolArray, way: int) -> float:
    """The RMS distance of these rows from the nearest curve that only rises, or only falls."""
    y = way * scaled.y[rows][np.argsort(scaled.x[rows], kind="stable")]
    return float(np.sqrt(np.mean((y - isotonic_regression(y).x) ** 2)))
