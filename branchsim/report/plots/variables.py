"""Users' variables along the schedule, drawn as s_n is."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from branchsim.report import figures
from branchsim.report.figures import F_C
from branchsim.report.page import Plot
from branchsim.report.plots import panels
from branchsim.report.series import Series, variables_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LINES = 2 * len(figures.COLOURS)
_CAPTION = "The mean of each of your variables along the schedule, with two standard errors."


def plots(run: Any) -> list[Plot]:
    def panel(axes: Axes, name: str) -> None:
        series = variables_of(run)[name]
        panels.loop(axes, run.f_c, run, _margins(series), series)

    return panel_each("measured", _CAPTION, [run], panel)


def overlay_plots(cells: Mapping[str, Any]) -> list[Plot]:
    """Several runs, each with its label, in each panel."""
    shown = dict(islice(cells.items(), _MAX_LINES))
    caption = _CAPTION
    if len(shown) < len(cells):
        caption += f" These are the first {len(shown)} of {len(cells):,} runs; curves.csv has all."

    def panel(axes: Axes, name: str) -> None:
        for index, (label, cell) in enumerate(shown.items()):
            series, colour = variables_of(cell)[name], figures.colour(index)
            below, above = _margins(series)
            band = cell.f_c, series.value - below, series.value + above
            axes.fill_between(*band, color=colour, alpha=0.3, linewidth=0)
            dashes = "-" if index < len(figures.COLOURS) else "--"
            axes.plot(cell.f_c, series.value, dashes, color=colour, label=label)
        axes.set(xlabel=F_C, ylabel=name)

    return panel_each("measured", caption, list(shown.values()), panel)


def panel_each(
    name: str, caption: str, results: list[Any], panel: Callable[[Axes, str], None]
) -> list[Plot]:
    """One figure with a panel for each variable of these results, or none if they have none."""
    doubtful = {
        variable: any(result.measured[variable].caution for result in results)
        for variable in results[0].measured
    }
    if not doubtful:
        return []
    shape = math.ceil(len(doubtful) / 2), min(len(doubtful), 2)
    size = 2.4 + 2.4 * shape[1], 0.6 + 2.7 * shape[0]
    return [Plot(name, caption, partial(_draw, doubtful, shape, panel), size)]


def _draw(
    doubtful: dict[str, bool],
    shape: tuple[int, int],
    panel: Callable[[Axes, str], None],
    figure: Figure,
) -> None:
    grid = panels.subplots(figure, len(doubtful), shape)
    for axes, name in zip(grid, doubtful, strict=True):
        panel(axes, name)
        if doubtful[name]:
            axes.set_title("not to be trusted: see the notes", loc="right", fontsize=7)
    panels.one_legend(figure, grid, 1 + shape[1])


def _margins(series: Series) -> tuple[Any, Any]:
    assert series.se is not None
    return 2 * series.se, 2 * series.se
