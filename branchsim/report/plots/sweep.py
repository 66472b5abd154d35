"""Figures for a sweep. Which are drawn depends on the shape of the grid."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._errors import brief
from branchsim.report import figures
from branchsim.report.figures import BLACK, BLUE, F_C, GREY, S_N, VERMILION
from branchsim.report.page import Plot
from branchsim.report.plots import panels, variables
from branchsim.report.sweep_tables import of_the_trees, severity, value_text, words, worst_check
from branchsim.studies.sweeps.sweep import Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS, _MAX_LINES, _MAX_SIDE = 12, len(figures.COLOURS), 25
_WIDTH = 7.2
_PANEL_OPTIONS = ("rule", "turns", "steps")


def plots(cells: list[Cell]) -> list[Plot]:
    found = [*_overlay_plots(cells), *_map_plots(cells), *_gap_plots(cells)]
    if len(cells) <= _MAX_PANELS:
        caption = "s_n in each cell, with two standard errors, and the laws."
        found.append(_cell_plot("loops", caption, _one_per_run(cells), _loop))
        caption = "ψ_n in each cell: points are the trees, and lines the law where it is checked."
        own_legends = len({cell._plan.options["turns"] for cell in cells}) > 1
        found.append(_cell_plot("profiles", caption, cells, _profile, own_legends))
        if twins := [cell for cell in cells if _twin_loops(cell)]:
            caption = (
                "Loops between the same two values of F_c, moved to a common corner. "
                "Congruent loops coincide."
            )
            found.append(_cell_plot("congruence", caption, twins, _congruence, own_legends))
    runs = {_label(of_the_trees(cell), 40) or "trees": cell for cell in cells}
    found += variables.overlay_plots(runs)
    if not any(cell.checks for cell in cells):
        return found
    caption = "Each cell's worst deviation over its limit, in the table's order. Past 1 is refuted."
    return [*found, Plot("verdicts", caption, partial(_verdicts, cells), (6.4, 2.2))]


def _one_per_run(cells: list[Cell]) -> list[Cell]:
    """After a reversal a panel shows both built-in laws, so neither needs a panel of its own."""
    if any(cell._plan.law.function or not cell._scanning_laws for cell in cells):
        return cells
    runs = {str(of_the_trees(cell)): replace(cell, options=of_the_trees(cell)) for cell in cells}
    return list(runs.values())


def _label(options: Mapping[str, Any], width: int) -> str:
    text = textwrap.fill(words(options, 40).replace(" = ", "\xa0=\xa0"), width)
    return figures.literal(text).replace("λ_z", r"$\lambda_z$")


def _shape(count: int, most_columns: int = 3) -> tuple[int, int]:
    columns = min(count, 2 if count in (4, 8) else 3, most_columns)
    return math.ceil(count / columns), columns


def _cell_plot(
    name: str,
    caption: str,
    cells: list[Cell],
    panel: Callable[[Axes, Cell], None],
    own_legends: bool = False,
) -> Plot:
    """A panel for each cell. Legends that differ need wider panels, and room beneath each."""
    rows, columns = _shape(len(cells), 2 if own_legends else 3)

    def draw(figure: Figure) -> None:
        grid = panels.subplots(figure, len(cells), (rows, columns))
        for axes, cell in zip(grid, cells, strict=True):
            panel(axes, cell)
            axes.set_title(_label(cell.options, 110 // max(columns, 2)), fontsize=8)
            if own_legends:
                axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)
        if not own_legends:
            panels.one_legend(figure, grid, min(4, 2 * columns))

    height = 3.1 * rows if own_legends else 0.7 + 2.3 * rows
    return Plot(name, caption, draw, (min(_WIDTH, 4.4 * columns), height))


def _laws(cell: Cell) -> dict[str, tuple[Any, dict[str, Any]]]:
    """The laws worth drawing in a cell, by name, each with its style."""
    scanning, law, styles = cell._scanning_laws, cell._plan.law, panels.LAW_STYLES
    drawn = {f"{name} law": (s_n, styles[name]) for name, s_n in scanning.items()}
    if law.function is not None:
        drawn["your law"] = cell.s_n_law, {"color": figures.GREEN, "linewidth": 1.0}
    elif not scanning and (name := cell._extras["law"]):
        drawn[f"{name} law"] = cell.s_n_law, styles[name]
    return drawn


def _loop(axes: Axes, cell: Cell) -> None:
    panels.loop(axes, cell.f_c, cell, panels.plain_margins(cell))
    for name, (s_n, style) in _laws(cell).items():
        axes.plot(cell.f_c, s_n, label=name, **style)


def _profile(axes: Axes, cell: Cell) -> None:
    panels.profiles(axes, cell, cell._psi_n_law)


def _twin_loops(cell: Cell) -> list[tuple[int, int, int]]:
    """The steps of the loops that have the same two ends as another."""
    ends = [sorted(loop.f_c) for loop in cell.loops]
    return [loop.steps for loop in cell.loops if ends.count(sorted(loop.f_c)) > 1][:_MAX_LINES]


def _congruence(axes: Axes, cell: Cell) -> None:
    for index, (start, turn, end) in enumerate(_twin_loops(cell)):
        f_c, s_n = cell.f_c[start : end + 1], cell.s_n[start : end + 1]
        leg = np.searchsorted(cell.turn_index, turn)
        style: dict[str, Any] = {"linestyle": ("-", "--", ":")[index % 3], "linewidth": 1.4}
        axes.plot(f_c, s_n - s_n[f_c.argmax()], label=f"legs {leg} and {leg + 1}", **style)
    axes.set(xlabel=F_C, ylabel=f"{S_N}, shifted")


def _overlay(cells: list[Cell], axes: Axes) -> None:
    for index, cell in enumerate(cells):
        style: dict[str, Any] = {"color": figures.colour(index), "markersize": 3}
        every, marker = panels.marker_spacing(cell.f_c), figures.marker(index)
        name = (_label(cell.options, 32) or "trees") if index < _MAX_LINES else None
        if name is None:  # no colours are left to tell these apart
            style |= {"color": GREY, "zorder": 1}
            name = f"{len(cells) - index:,} more" if index == _MAX_LINES else None
        axes.plot(cell.f_c, cell.s_n, marker, markevery=every, label=name, **style)
        axes.plot(cell.f_c, cell.s_n_law, linewidth=0.8, **style)
    axes.set(xlabel=F_C, ylabel=S_N)


def main(cells: list[Cell], axes: Axes) -> None:
    _overlay(cells, axes)
    axes.legend(title="points: trees; lines: law", fontsize="small")


def _overlay_plots(cells: list[Cell]) -> list[Plot]:
    def draw(figure: Figure) -> None:
        _overlay(cells, figure.subplots())
        figure.legend(loc="outside right upper")

    caption = "s_n in every cell: points are the trees, and lines are the law where it is checked."
    return [Plot("overlay", caption, draw, (6.4, 3.8))] if 1 < len(cells) <= _MAX_LINES else []


def _gap_plots(cells: list[Cell]) -> list[Plot]:
    """The trees less the exact law: a panel for each rule and schedule, and a line for the rest."""
    groups: dict[str, dict[str, Cell]] = {}
    for cell in cells:
        if cell._scanning_laws:
            shared = {n: value for n, value in cell.options.items() if n in _PANEL_OPTIONS}
            own = {n: value for n, value in of_the_trees(cell).items() if n not in shared}
            groups.setdefault(_label(shared, 50), {})[_label(own, 40) or "trees"] = cell
    lines = list(dict.fromkeys(name for group in groups.values() for name in group))
    if not 0 < len(groups) <= 6 or len(lines) > _MAX_LINES:
        return []
    shape = _shape(len(groups), 2)

    def draw(figure: Figure) -> None:
        grid = panels.subplots(figure, len(groups), shape, sharey=True)
        for axes, (title, group) in zip(grid, groups.items(), strict=True):
            for name, cell in group.items():
                # Media may share the published law's line, which then has no one colour.
                one_law = np.ptp([_law_gap(other) for other in group.values()], axis=0).max() < 1e-9
                colour = figures.colour(lines.index(name))
                _gap(axes, cell, name, colour, GREY if one_law else colour)
            axes.axhline(0, color=BLACK, linewidth=0.7)
            axes.plot([], label="published law", **panels.LAW_STYLES["published"])
            panels.along_schedule(axes, cell)
            axes.set_title(title, fontsize=8)
        for axes in grid[:: shape[1]]:
            axes.set(ylabel=f"{S_N} $-$ exact law")
        panels.one_legend(figure, grid, 4 if max(map(len, lines)) < 20 else 3)

    caption = (
        "The trees' s_n less the exact law, with two standard errors. Rule interface has none of "
        "its own, and is set against that of rule inlet. "
        "Dashed: the published law less the exact law."
    )
    return [Plot("gaps", caption, draw, (_WIDTH, 0.9 + 2.5 * shape[0]))]


def _law_gap(cell: Cell) -> Any:
    return cell._scanning_laws["published"] - cell._scanning_laws["exact"]


def _gap(axes: Axes, cell: Cell, name: str, colour: str, law_colour: str) -> None:
    gap, error = cell.s_n - cell._scanning_laws["exact"], 2 * cell.s_n_se
    band = range(len(gap)), gap - error, gap + error
    axes.fill_between(*band, color=colour, alpha=0.25, linewidth=0)
    axes.plot(gap, color=colour, label=name)
    style: dict[str, Any] = panels.LAW_STYLES["published"] | {"color": law_colour}
    axes.plot(_law_gap(cell), **style)


def _map_plots(cells: list[Cell]) -> list[Plot]:
    names = list(cells[0].options)
    if len(names) != 2 or not all(cell.distances for cell in cells):
        return []
    rows, columns = (cells[-1]._plan.place[name] + 1 for name in names)
    if not 3 <= min(rows, columns) <= max(rows, columns) <= _MAX_SIDE:
        return []
    gaps = np.reshape([abs(cell.distances["published"].gap) for cell in cells], (rows, columns))
    error = max(cell.distances["published"].se for cell in cells)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        image = axes.imshow(gaps, cmap="cividis", vmin=0, aspect="auto", origin="lower")
        if max(gaps.shape) <= 12:
            for (row, column), gap in np.ndenumerate(gaps):
                colour = "black" if gap > 0.55 * gaps.max() else "white"
                axes.text(column, row, f"{gap:.3f}", ha="center", va="center", size=7, c=colour)
        ylabel, ticks = _side(names[0], cells[::columns])
        axes.set_yticks(range(rows), ticks)
        xlabel, ticks = _side(names[1], cells[:columns])
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"}
        axes.set_xticks(range(columns), ticks, **(slant if len("".join(ticks)) > 50 else {}))
        axes.set(xlabel=xlabel, ylabel=ylabel)
        figure.colorbar(image, label=f"widest gap in {S_N}")

    caption = (
        "The widest gap in s_n between the trees and the published law after a reversal. "
        f"The largest standard error is {error:.1g}."
    )
    return [Plot("published-error", caption, draw, (6.4, 4.2))]


def _side(name: str, cells: list[Cell]) -> tuple[str, list[str]]:
    """An axis's label and ticks. Schedules that differ in one turning point go by that point."""
    texts = [value_text(name, cell.options[name]) for cell in cells]
    points = [text.split(",") for text in texts]
    if name == "turns" and len(set(map(len, points))) == 1:
        differing = [
            k for k, column in enumerate(zip(*points, strict=True)) if len(set(column)) > 1
        ]
        if len(differing) == 1:
            [k] = differing
            path = " → ".join([*points[0][:k], "$x$", *points[0][k + 1 :]])
            label = f"turning point $x$ of {F_C}" + f" = {path}" * (len(path) < 40)
            return label, [turns[k] for turns in points]
    ticks = [figures.literal(brief(text, 30)) for text in texts]
    return {"alpha": figures.ALPHA, "ell": "ℓ", "correlation": "ρ"}.get(name, name), ticks


def _verdicts(cells: list[Cell], figure: Figure) -> None:
    axes = figure.subplots()
    worst = [min(severity(worst_check(cell)), 1e3) for cell in cells]
    colours = [VERMILION if cell.verdict == "refuted" else BLUE for cell in cells]
    axes.bar(range(1, len(cells) + 1), worst, color=colours, width=0.6)
    axes.axhline(1, color=BLACK, linewidth=0.7)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="cell", ylabel="deviation / limit")
