"""Figures for a sweep. Which are drawn depends on the shape of the grid."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from branchsim._errors import brief
from branchsim.pages import Panel, Plot, panels
from branchsim.pages.labels import literal
from branchsim.pages.panels import LAW_STYLES, two_errors
from branchsim.pages.plots import (
    BLUE,
    COLOURS,
    F_C,
    GREEN,
    GREY,
    S_N,
    VERMILION,
    colour,
    marker,
)
from branchsim.pages.pressure import Curve, PressureAxis
from branchsim.studies.legends import Legends, symbol
from branchsim.studies.sweeps.grid import AXES
from branchsim.studies.sweeps.sweep import Cell
from branchsim.studies.sweeps.tables import of_the_trees, severity, value_text, worst_check
from branchsim.theory.fine import fine_curves, scans

_MAX_PANELS, _MAX_LINES, _MAX_SIDE = 12, len(COLOURS), 25
_KEY = " Points are the trees, and lines are the law where it is checked."
_PANEL_OPTIONS = ("rule", "turns", "steps")


def plots(cells: list[Cell]) -> Iterator[Plot]:
    label = _legends(cells)
    if 1 < len(cells) <= _MAX_LINES:
        yield Plot("overlay", f"s_n in every cell.{_KEY}", [overlay(cells)], "shared", height=3.4)
    if len(cells) <= _MAX_PANELS and cells[0]._plan.source.medium.psd:
        yield _by_pressure(cells, label)
    yield from _map_plots(cells)
    yield from _gap_plots(cells, label)
    if len(cells) <= _MAX_PANELS:
        caption = "s_n in each cell, with two standard errors, and the laws."
        yield _cell_plot("loops", caption, _one_per_run(cells), label, _loop)
        caption = "ψ_n in each cell: points are the trees, and lines the law where it is checked."
        own_legends = "turns" in cells[0].options
        yield _cell_plot("profiles", caption, cells, label, _profiles, own_legends)
        if twins := [cell for cell in cells if _twin_loops(cell)]:
            caption = (
                "Loops between the same two values of F_c, moved to a common corner. "
                "Congruent loops coincide."
            )
            yield _cell_plot("congruence", caption, twins, label, _congruence, own_legends)
    yield from _variable_plots(cells, label)
    if any(cell.checks for cell in cells):
        caption = (
            "Each cell's worst deviation over its limit, in the table's order. Past 1 is refuted."
        )
        yield Plot("verdicts", caption, [_verdicts(cells)], height=1.3)


def _one_per_run(cells: list[Cell]) -> list[Cell]:
    """After a reversal a panel shows both built-in laws, so neither needs a panel of its own."""
    if any(_third_law(cell) or not cell._scanning_laws for cell in cells):
        return cells
    runs = {str(of_the_trees(cell)): replace(cell, options=of_the_trees(cell)) for cell in cells}
    return list(runs.values())


def _third_law(cell: Cell) -> str | None:
    """The label of a cell's law, if it is neither of the two that are drawn after a reversal."""
    if cell._plan.law.function is not None:
        return "your law"
    is_interface = cell._plan.source.rule == "interface" and cell._extras["law"] == "exact"
    return "law of rule interface" if is_interface else None


def _legends(cells: list[Cell]) -> Legends:
    options = [cell._plan.options for cell in cells]
    return Legends(options, {name for cell in cells for name in cell._plan.params})


def _cell_plot(
    name: str,
    caption: str,
    cells: list[Cell],
    label: Legends,
    panel_of: Callable[[Cell], Panel],
    own_legends: bool = False,
) -> Plot:
    """A panel for each cell. Legends that differ need wider panels."""
    across = 2 if own_legends or len(cells) in (2, 4, 8) else 3
    each = [panel_of(cell) for cell in cells]
    for panel, cell in zip(each, cells, strict=True):
        panel.set(title=label(cell.options, 90 // across))
    return Plot(name, caption, each, "above" if own_legends else "shared", across)


def _loop(cell: Cell) -> Panel:
    panel = panels.loop(cell, cell.f_c, cell.s_n, two_errors(cell.s_n_se))
    for name, s_n in cell._scanning_laws.items():
        is_borrowed = name == "exact" and cell._plan.source.rule == "interface"
        drawn = "law of rule inlet" if is_borrowed else f"{name} law"
        panel.line(cell.f_c, s_n, label=drawn, **LAW_STYLES[name])
    if label := _third_law(cell):
        panel.line(cell.f_c, cell.s_n_law, label=label, color=GREEN, lw=1)
    elif not cell._scanning_laws and (name := cell._extras["law"]):
        panel.line(cell.f_c, cell.s_n_law, label=f"{name} law", **LAW_STYLES[name])
    return panel


def _profiles(cell: Cell) -> Panel:
    return panels.profiles(cell, cell._psi_n_law)


def _twin_loops(cell: Cell) -> list[tuple[int, int, int]]:
    """The steps of the loops that have the same two ends as another."""
    ends = [sorted(loop.f_c) for loop in cell.loops]
    return [loop.steps for loop in cell.loops if ends.count(sorted(loop.f_c)) > 1][:_MAX_LINES]


def _congruence(cell: Cell) -> Panel:
    panel = Panel(F_C, f"{S_N}, shifted")
    for index, (start, turn, end) in enumerate(_twin_loops(cell)):
        f_c, s_n = cell.f_c[start : end + 1], cell.s_n[start : end + 1]
        leg, dashes = np.searchsorted(cell.turn_index, turn), ("-", "--", ":")[index % 3]
        panel.line(f_c, s_n - s_n[f_c.argmax()], dashes, label=f"legs {leg} and {leg + 1}")
        panel.arrows(f_c, s_n - s_n[f_c.argmax()], colour(index), index)
    return panel


def overlay(cells: list[Cell]) -> Panel:
    """s_n of every cell in one panel."""
    return _overlay(cells, [(cell.f_c, cell.s_n_law) for cell in cells], lambda f_c: f_c)


def _by_pressure(cells: list[Cell], label: Legends) -> Plot:
    """All cells in one panel, unless scanning curves would hide each other there."""
    laws = {}
    for cell in cells:
        source = cell._plan.source
        laws[cell] = fine_curves(cell._plan.law, source.medium, source.rule, cell.f_c, cell.s_n_law)
    steps = np.concatenate([cell.f_c for cell in cells])
    axis = PressureAxis(source.medium, steps, chain(*laws.values()))
    caption = panels.PRESSURE_CAPTION + _KEY
    if len(cells) <= _MAX_LINES and not any(scans(cell.f_c) for cell in cells):
        panel = axis.label(_overlay(cells, [law for [law] in laws.values()], axis))
        return Plot("pressure", caption, [panel], "shared", height=3.7)

    def panel_of(cell: Cell) -> Panel:
        panel = panels.by_pressure(cell, axis, laws[cell], "law")
        panel.reciprocal = None  # the title needs the room
        return panel

    apart = _cell_plot("pressure", caption, cells, label, panel_of)
    return replace(apart, grid={"sharey": True}, height=2.3)


def _overlay(cells: list[Cell], laws: list[Curve], x_of: Callable[[Any], Any]) -> Panel:
    """Each cell's trees as points, and its law as a line."""
    panel, label = Panel(F_C, S_N), _legends(cells)
    for index, (cell, (f_c, s_n)) in enumerate(zip(cells, laws, strict=True)):
        style: dict[str, Any] = {"color": colour(index), "markersize": 3}
        name: str | None = label(cell.options) or "trees"
        if index >= _MAX_LINES:  # no colours are left to tell these apart
            style |= {"color": GREY, "zorder": 1}
            name = f"{len(cells) - index:,} more" if index == _MAX_LINES else None
        else:
            way = (f_c, s_n) if np.isfinite(s_n).all() else (cell.f_c, cell.s_n)
            panel.arrows(x_of(way[0]), way[1], colour(index), index)
        x = x_of(cell.f_c)
        every = panels.marked(x, panels.marker_spacing(cell.f_c))
        panel.line(x, cell.s_n, marker(index), markevery=every, label=name, **style)
        panel.line(x_of(f_c), s_n, linewidth=0.8, **style)
    return panel


def _variable_plots(cells: list[Cell], label: Legends) -> Iterator[Plot]:
    runs = {label(of_the_trees(cell)) or "trees": cell for cell in cells}
    shown, caption = list(runs)[: 2 * _MAX_LINES], panels.VARIABLES_CAPTION
    if len(shown) < len(runs):
        caption += f" These are the first {len(shown)} of {len(runs):,} runs; curves.csv has all."

    def panel_of(name: str) -> Panel:
        panel = Panel(F_C, literal(name))
        for index, run in enumerate(shown):
            f_c, variable = runs[run].f_c, runs[run].measured[name]
            panel.band(f_c, variable.mean, two_errors(variable.se), colour(index))
            dashes = "-" if index < _MAX_LINES else "--"
            panel.line(f_c, variable.mean, dashes, color=colour(index), label=run)
            panel.arrows(f_c, variable.mean, colour(index), index)
        return panel

    return panels.variable_plots([runs[run] for run in shown], panel_of, caption)


def _gap_plots(cells: list[Cell], label: Legends) -> Iterator[Plot]:
    """The trees less the exact law: a panel for each rule and schedule, and a line for the rest."""
    groups: dict[str, dict[str, Cell]] = {}
    for cell in cells:
        if cell._scanning_laws:
            shared = {n: value for n, value in cell.options.items() if n in _PANEL_OPTIONS}
            own = {n: value for n, value in of_the_trees(cell).items() if n not in shared}
            groups.setdefault(label(shared, 45), {})[label(own) or "trees"] = cell
    lines = list(dict.fromkeys(name for group in groups.values() for name in group))
    if 0 < len(groups) <= 6 and len(lines) <= _MAX_LINES:
        caption = (
            "The trees' s_n less the exact law, with two standard errors. "
            "Dashed: the published law less the exact law."
        )
        if any(cell._plan.source.rule == "interface" for cell in cells):
            caption += (
                " Rule interface is set against the law of rule inlet, to show how they differ."
            )
        each = [_gaps(title, group, lines) for title, group in groups.items()]
        yield Plot("gaps", caption, each, "shared", grid={"sharey": True})


def _gaps(title: str, cells: Mapping[str, Cell], lines: list[str]) -> Panel:
    """The gaps of cells on one schedule. ``lines`` are all the names, in the order of colours."""
    panel = panels.along_schedule(next(iter(cells.values())), f"{S_N} $-$ exact law")
    panel.set(title=title)
    laws = [cell._scanning_laws for cell in cells.values()]
    law_gaps = [law["published"] - law["exact"] for law in laws]
    # Media may share the published law's line, which then has no one colour.
    is_shared = np.ptp(law_gaps, axis=0).max() < 1e-9
    for (name, cell), law, law_gap in zip(cells.items(), laws, law_gaps, strict=True):
        shade = colour(lines.index(name))
        panels.add_gap(panel, cell.s_n - law["exact"], two_errors(cell.s_n_se), shade, name)
        panel.line(law_gap, **LAW_STYLES["published"] | {"color": GREY if is_shared else shade})
    panel.line([], label="published law", **LAW_STYLES["published"])
    return panel


def _map_plots(cells: list[Cell]) -> Iterator[Plot]:
    """The published law's error as a map, if just two options vary."""
    names = list(cells[0].options)
    if len(names) != 2 or not all(cell.distances for cell in cells):
        return
    rows, columns = (cells[-1]._plan.place[name] + 1 for name in names)
    if not 3 <= min(rows, columns) <= max(rows, columns) <= _MAX_SIDE:
        return
    distances = [cell.distances["published"] for cell in cells]
    gaps = np.reshape([abs(distance.gap) for distance in distances], (rows, columns))
    ylabel, yticks = _side(names[0], cells[::columns])
    xlabel, xticks = _side(names[1], cells[:columns])
    panel, label = Panel(xlabel, ylabel), f"widest gap in {S_N}"
    panel.add("imshow", gaps, cmap="cividis", vmin=0, aspect="auto", origin="lower", label=label)
    if max(gaps.shape) <= 12:
        for (row, column), gap in np.ndenumerate(gaps):
            shade = "black" if gap > 0.55 * gaps.max() else "white"
            panel.add("text", column, row, f"{gap:.3f}", ha="center", va="center", size=7, c=shade)
    slant = {"rotation": 30, "ha": "right"} if len("".join(xticks)) > 50 else {}
    panel.add("set_xticks", range(columns), xticks, **slant)
    panel.add("set_yticks", range(rows), yticks)
    caption = (
        "The widest gap in s_n between the trees and the published law after a reversal. "
        f"The largest standard error is {max(distance.se for distance in distances):.1g}."
    )
    yield Plot("published-error", caption, [panel], height=3.3)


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
    ticks = [literal(brief(text, 30)) for text in texts]
    is_symbol = name in ("alpha", "ell", "correlation") or name not in AXES
    return f"${symbol(name)}$" if is_symbol else name, ticks


def _verdicts(cells: list[Cell]) -> Panel:
    panel = Panel("cell", "deviation / limit")
    worst = [min(severity(worst_check(cell)), 1e3) for cell in cells]
    colours = [VERMILION if cell.verdict == "refuted" else BLUE for cell in cells]
    panel.add("bar", range(1, len(cells) + 1), worst, color=colours, width=0.6)
    panel.add("locator_params", axis="x", integer=True, min_n_ticks=1)
    panel.level(1)
    return panel
