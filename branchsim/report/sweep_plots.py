"""Figures for a sweep. Which are drawn depends on the shape of the grid."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._errors import brief
from branchsim.report import figures, panels
from branchsim.report.figures import BLACK, BLUE, F_C, S_N, VERMILION
from branchsim.report.page import Plot
from branchsim.verification.sweeps import Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SYMBOLS = {"alpha": "α", "ell": "ℓ", "rates": "λ"}
_MAX_PANELS, _MAX_SIDE = 12, 25


def label(cell: Cell) -> str:
    words = (f"{_SYMBOLS.get(name, name)} = {_text(value)}" for name, value in cell.options.items())
    return ", ".join(words) or "the only cell"


def plots(cells: list[Cell]) -> list[Plot]:
    found = []
    if 1 < len(cells) <= len(figures.COLOURS):
        caption = "s_n in every cell: points are the trees, and lines are the law where checked."
        found.append(Plot("overlay", caption, partial(_overlay, cells), (6.4, 3.8)))
    if len(cells) <= _MAX_PANELS:
        columns = len(cells) if len(cells) <= 3 else 2 if len(cells) == 4 else 3
        size = (min(7.2, 4.0 * columns), 0.7 + 2.3 * math.ceil(len(cells) / columns))
        for name, caption, draw in (
            ("loops", "s_n in each cell, with two standard errors, and the laws.", _loop),
            ("profiles", "ψ_n in each cell: points are the trees, and lines the law.", _profile),
        ):
            found.append(Plot(name, caption, partial(_multiples, cells, columns, draw), size))
    sides = [list(dict.fromkeys(c.options[name] for c in cells)) for name in cells[0].options]
    if len(sides) == 2 and max(map(len, sides)) <= _MAX_SIDE and all(c.distances for c in cells):
        caption = "The widest gap in s_n between the trees and the published law after a reversal."
        found.append(Plot("published-error", caption, partial(_map, cells, sides), (6.4, 4.2)))
    caption = "The worst deviation in each cell, over its limit. A cell past 1 is refuted."
    return [*found, Plot("verdicts", caption, partial(_verdicts, cells), (6.4, 2.2))]


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else brief(value, 40)


def _title(cell: Cell, width: int) -> str:
    return figures.literal(textwrap.fill(label(cell).replace(" = ", "\xa0=\xa0"), width))


def _overlay(cells: list[Cell], figure: Figure) -> None:
    axes = figure.subplots()
    for index, cell in enumerate(cells):
        style: dict[str, Any] = {"color": figures.colour(index), "markersize": 3}
        every = panels.marker_spacing(cell.f_c)
        marker, name = figures.marker(index), _title(cell, 32)
        axes.plot(cell.f_c, cell.s_n, marker, markevery=every, label=name, **style)
        axes.plot(cell.f_c, cell.s_n_law, linewidth=0.8, **style)
    axes.set(xlabel=F_C, ylabel=S_N)
    figure.legend(loc="outside right upper")


def _multiples(
    cells: list[Cell], columns: int, draw: Callable[[Axes, Cell], None], figure: Figure
) -> None:
    grid = figure.subplots(math.ceil(len(cells) / columns), columns, squeeze=False).ravel()
    for axes, cell in zip(grid, cells, strict=False):
        draw(axes, cell)
        axes.set_title(_title(cell, 110 // max(columns, 2)), fontsize=8)
    for axes in grid[len(cells) :]:
        axes.remove()
    keys = [axes.get_legend_handles_labels() for axes in grid[: len(cells)]]
    if all(labels == keys[0][1] for _, labels in keys):
        figure.legend(*keys[0], loc="outside lower center", ncols=min(4, 2 * columns), fontsize=7)
    else:
        for axes in grid[: len(cells)]:
            axes.legend(fontsize=5)


def _loop(axes: Axes, cell: Cell) -> None:
    panels.loop(axes, cell.f_c, cell, panels.plain_margins(cell))
    laws = {f"{name} law": (s_n, name) for name, s_n in cell._scanning_laws.items()}
    for name, (s_n, style) in (laws or {"law": (cell.s_n_law, "exact")}).items():
        axes.plot(cell.f_c, s_n, label=name, **panels.LAW_STYLES[style])


def _profile(axes: Axes, cell: Cell) -> None:
    panels.profiles(axes, cell, cell._psi_n_law)


def _map(cells: list[Cell], sides: list[list[Any]], figure: Figure) -> None:
    axes = figure.subplots()
    gaps = np.full([len(side) for side in sides], np.nan)
    for cell in cells:
        place = (
            side.index(value) for side, value in zip(sides, cell.options.values(), strict=True)
        )
        gaps[*place] = abs(cell.distances["published"].gap)
    image = axes.imshow(gaps, cmap="cividis", vmin=0, aspect="auto", origin="lower")
    if max(gaps.shape) <= 12:
        for (row, column), gap in np.ndenumerate(gaps):
            colour = "black" if gap > 0.55 * np.nanmax(gaps) else "white"
            axes.text(column, row, f"{gap:.3f}", ha="center", va="center", fontsize=7, color=colour)
    names = [figures.ALPHA if name == "alpha" else name for name in cells[0].options]
    ticks = [[figures.literal(_text(value)) for value in side] for side in sides]
    axes.set_yticks(range(len(sides[0])), ticks[0])
    axes.set_xticks(range(len(sides[1])), ticks[1], rotation=30, ha="right")
    axes.set(ylabel=names[0], xlabel=names[1])
    figure.colorbar(image, label=f"widest gap in {S_N}")


def _verdicts(cells: list[Cell], figure: Figure) -> None:
    axes = figure.subplots()
    worst = [max(np.nan_to_num(abs(c.deviation) / c.threshold) for c in x.checks) for x in cells]
    colours = [VERMILION if cell.verdict == "refuted" else BLUE for cell in cells]
    axes.bar(range(1, len(cells) + 1), worst, color=colours, width=0.6)
    axes.axhline(1, color=BLACK, linewidth=0.7)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="cell", ylabel="deviation / limit")
