"""The figures of ``curve``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim.capillary.curves import Curve, Line
from branchsim.report import cycle
from branchsim.report.figures import COLOURS, F_C, GREY, S_N, colour
from branchsim.report.page import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DASHES = {"exact": "-", "published": (0, (4, 2))}


def of(result: Curve) -> list[Plot]:
    lines = result._lines
    # Scanning loops of several α would hide each other, so each gets a panel.
    scanning = len(cycle.legs(result)) > 2 or len(cycle.values(lines, "alpha")) > len(COLOURS)
    panels: dict[tuple[float, ...], list[Line]] = {}
    for line in lines:
        panels.setdefault((line.kappa, line.alpha) if scanning else (line.kappa,), []).append(line)
    groups = list(panels.values())
    size = (7.2, 0.8 + (2.8 if len(groups) < 3 else 2.2) * math.ceil(len(groups) / _across(groups)))
    return [
        Plot(
            "curve",
            f"{'Saturation' if result.end_saturations else 'Nonwetting saturation'} against "
            "capillary pressure. Arrows show the way round, and dots the turning points. "
            "Zero pressure lies off the axis to the left.",
            partial(_draw_panels, result, groups, True),
            size,
        ),
        Plot(
            "curve-f_c",
            "Nonwetting saturation against F_c, where neither the pore sizes nor the fluid shape "
            "the loops. The dotted line is the capillary bundle.",
            partial(_draw_panels, result, groups, False),
            size,
        ),
        Plot(
            "psd",
            "The pore-size distribution: its density (left) and cumulative function (right).",
            partial(_draw_psd, result),
            (7.2, 2.6),
        ),
    ]


def draw_main(result: Curve, axes: Axes) -> None:
    _draw_lines(result, result._lines, True, axes)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def _across(groups: Sequence[Sequence[Line]]) -> int:
    return 2 if len(groups) == 4 else min(len(groups), 3)


def _draw_panels(
    result: Curve, groups: Sequence[Sequence[Line]], by_pressure: bool, figure: Figure
) -> None:
    across = _across(groups)
    # Scanning loops are small, so each panel zooms in on its own.
    zoom = len(cycle.legs(result)) > 2
    grid = figure.subplots(math.ceil(len(groups) / across), across, sharey=not zoom, squeeze=False)
    for spare in grid.flat[len(groups) :]:
        spare.remove()
    for axes, group in zip(grid.flat, groups, strict=False):
        _draw_lines(result, group, by_pressure, axes)
        top = max(0.01, *(line.s_n.max() for line in group)) if zoom else 1
        ends = np.array([0.0, top])
        low, high = sorted(result._measured(ends) if by_pressure else ends)
        title = f"κ = {group[0].kappa:.4g}"
        if len(cycle.values(group, "alpha")) == 1:
            title = f"α = {group[0].alpha:.4g}, {title}"
        axes.set(
            title=title,
            ylim=(low - 0.03 * (high - low), high + 0.03 * (high - low)),
        )
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    keys, names = grid[0, 0].get_legend_handles_labels()
    if keys:
        figure.legend(keys, names, loc="outside lower center", ncols=min(len(keys), 5))


def _draw_lines(result: Curve, lines: Sequence[Line], by_pressure: bool, axes: Axes) -> None:
    """Colour tells the lines apart by α and κ, or else the legs; dashes tell the law."""
    legs, laws = cycle.legs(result), cycle.values(lines, "law")
    first_law = [line for line in lines if line.law == laws[0]]
    p_c = np.where(result.p_c > 0, cycle.pressures(result), np.nan)
    shades: dict[str, str] = {}
    for line in lines:
        x = p_c if by_pressure else line.f_c
        y = result._measured(line.s_n) if by_pressure else line.s_n
        own = cycle.label(line, first_law)
        for leg, name in zip(legs, [own] * len(legs) if own else _leg_names(result), strict=True):
            key = None if name in shades else name
            shade = shades.setdefault(name, colour(len(shades)))
            dashes = _DASHES[line.law] if len(laws) > 1 else "-"
            axes.plot(x[leg], y[leg], color=shade, linestyle=dashes, label=key)
            if line.law == laws[0] and len(legs) <= len(COLOURS):
                _arrow(axes, x[leg], y[leg], line.s_n[leg], shade)
        axes.plot(x[result.turn_index], y[result.turn_index], "k.", markersize=3)
    for law in laws if len(laws) > 1 else ():
        axes.plot([], [], color=GREY, linestyle=_DASHES[law], label=f"{law} law")
    if not by_pressure:
        axes.plot([0, 1], [1, 0], ":", color=GREY, linewidth=0.8, zorder=0, scaley=False)
    elif np.isfinite(p_c).any():
        axes.set_xscale("log")
        within_a_decade = bool(np.nanmax(p_c) < 10 * np.nanmin(p_c))
        axes.tick_params(axis="x", which="minor", labelbottom=within_a_decade)
    axes.set(
        xlabel=f"$p_c$ ({result._pressure_unit})" if by_pressure else F_C,
        ylabel="saturation" if by_pressure and result.end_saturations else S_N,
    )


def _leg_names(result: Curve) -> list[str]:
    branches = cycle.branches(result)
    names = [branches[leg.stop - 1] for leg in cycle.legs(result)]
    if 2 < len(names) <= len(COLOURS):
        return [f"{number}. {name}" for number, name in enumerate(names, 1)]
    return names


def _arrow(axes: Axes, x: Any, y: Any, s_n: Any, shade: str) -> None:
    """An arrowhead where the leg has made half of its change."""
    step = int(np.argmax(abs(s_n - s_n[0]) >= abs(s_n[-1] - s_n[0]) / 2))
    if step and abs(s_n[-1] - s_n[0]) > 0.02 and np.isfinite(x[step - 1 : step + 1]).all():
        style = {"arrowstyle": "-|>", "color": shade, "lw": 0, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (x[step], y[step]), (x[step - 1], y[step - 1]), arrowprops=style)


def _draw_psd(result: Curve, figure: Figure) -> None:
    psd = result.psd
    low, median, high = psd.radius([1e-3, 0.5, 1 - 1e-3])
    r = np.geomspace(max(low, 1e-6 * median) / 1.5, min(high, 1e6 * median) * 1.5, 500)
    curves = ((psd.per_log(r), r"$dF/d\ln r$"), (psd.cdf(r), "$F$"))
    for axes, (values, name) in zip(figure.subplots(1, 2), curves, strict=True):
        axes.semilogx(cycle.radii(result, r), values)
        axes.set(xlabel=f"$r$ ({result._radius_unit})", ylabel=name, ylim=(0, None))
