"""The page of ``lattice``."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from branchsim.model.schedule import turns_text
from branchsim.pages import Page, Panel, Plot, Table, panels, series, setups
from branchsim.pages.digits import UNDEFINED, rounded, with_error
from branchsim.pages.labels import turning_point
from branchsim.pages.plots import ALPHA, BLACK, BLUE, F_C, GREEN, ORANGE, S_N, VERMILION, colour
from branchsim.studies.lattices import Lattice, Lattices

_CURVES, _PANELS, _LARGEST_DRAWN = 7, 5, 40


def page(result: Lattices) -> Page:
    every, schedule = result.lattices, result.schedule
    fewest, most = min(one.trials for one in every), max(one.trials for one in every)
    trials = f"{fewest:,}" + (f" to {most:,}" if most > fewest else "")
    return Page(
        title=f"Invasion of {result.shape} lattices",
        headline=_headline(result),
        setup=[
            f"{trials} trial{'s' * (most > 1)} of each size, seed {result.seed}.",
            f"{setups.schedule_words(schedule)}.",
        ],
        notes=[
            "± is one standard error. 'area' lies between primary drainage and s_n = 1 − F_c; "
            "'loop' lies between that curve and the imbibition that follows it.",
            *dict.fromkeys(note for one in every for note in one.notes),
        ],
        tables=[_accessivities(result), _turning_points(result)],
        plots=lambda: _plots(result),
        curves=lambda: series.stacked(map(_columns, every)),
        study={
            "sizes": ",".join(str(one.size) for one in every),
            "trials": fewest if fewest == most else [one.trials for one in every],
            "shape": result.shape,
            **setups.grid_flags(schedule, len(every[0].bin_edges) - 1),
            "seed": result.seed,
        },
    )


def _estimate(value: float, interval: tuple[float, float]) -> str:
    return rounded(value, (interval[1] - interval[0]) / 4)


def _headline(result: Lattices) -> str:
    def describe(one: Lattice) -> str:
        name, value, interval = "α_macro", one.alpha_macro, one.alpha_macro_ci
        if result.shape != "square":
            name, value, interval = "α_area", one.alpha_area, one.alpha_area_ci
        found = "is undefined" if math.isnan(value) else f"= {_estimate(value, interval)}"
        return f"At N = {one.size}, α_geom = {one.alpha_geom:.3g} and {name} {found}."

    ordered = sorted(result.lattices, key=lambda one: one.size)
    return " ".join(map(describe, dict.fromkeys([ordered[0], ordered[-1]])))


def _accessivities(result: Lattices) -> Table:
    square = result.shape == "square"
    rows = []
    for one in result.lattices:
        low, high = ends = one.alpha_macro_ci if square else one.alpha_area_ci
        rows.append([
            str(one.size),
            with_error(one.area, one.area_se),
            with_error(one.loop_area, one.loop_area_se),
            f"{one.alpha_geom:.3g}",
            _estimate(one.alpha_area, one.alpha_area_ci),
            *[_estimate(one.alpha_macro, ends)] * square,
            UNDEFINED if math.isnan(low) else f"{_estimate(low, ends)} to {_estimate(high, ends)}",
        ])  # fmt: skip
    names = ["N", "area", "loop", "α_geom", "α_area", *["α_macro"] * square, "its 95% interval"]
    return Table("Accessivity", names, rows)


def _turning_points(result: Lattices) -> Table:
    rows = [
        [str(one.size), turns_text([float(one.f_c[i])]), with_error(one.s_n[i], one.s_n_se[i])]
        for one in result.lattices
        for i in one.turn_index[1:]
    ]
    scans = any(0 < turn < 1 for turn in result.schedule.turns)
    return Table(
        "At the turning points", ["N", "F_c", "s_n"], rows, scans and len(rows) <= 20, scans
    )


def _columns(one: Lattice) -> dict[str, Any]:
    names = "size", "f_c", "s_n", "s_n_se", "psi_0", "psi_0_se"
    columns = {name: getattr(one, name) for name in names}
    for name in ("psi_n", "psi_n_se"):
        columns |= {f"{name}_{k}": column for k, column in enumerate(getattr(one, name).T, 1)}
    return columns


def _plots(result: Lattices) -> Iterator[Plot]:
    every = sorted(result.lattices, key=lambda one: one.size)
    caption = (
        "Left: saturation along the schedule, within two standard errors, and the "
        "capillary bundle dotted. Right: accessivity by size, with 95% intervals."
    )
    yield Plot("lattices", caption, [_saturations(every), _alphas(every)], "above")

    shown = min(every, key=lambda one: abs(math.log(one.size / 10)))  # the paper draws N = 10
    steps, caption, pictures = _panel_steps(shown), "ψ_n", []
    if result.shape == "square" and shown.size <= _LARGEST_DRAWN:
        pictures = list(_pictures(result, shown.size, steps))
        caption = (
            f"Above: two lattices of N = {shown.size}, with n in orange, w in blue and "
            "each bond as wide as its size. Below: ψ_n"
        )
    caption += (
        f" over all {shown.trials:,} lattices of N = {shown.size}, with two standard "
        "errors. Where the schedule starts with drainage, the dashed curve is the mean of "
        "ψ_n above F_c along that leg, against F_c."
    )
    grid = [*pictures, *(_profile(shown, step) for step in steps)]
    for top, step in zip(grid, steps, strict=False):
        top.set(title=f"$F_c = {turning_point(shown.f_c[step])}$")
    rows = {"sharey": "row"}
    yield Plot("profiles", caption, grid, across=len(steps), height=1.4, grid=rows, lettered=False)


def _saturations(every: list[Lattice]) -> Panel:
    panel = Panel(F_C, S_N, xlim=(0, 1), ylim=(0, 1))
    for index, one in enumerate(_drawn(every)):
        panel.line(one.f_c, one.s_n, color=colour(index), label=f"$N = {one.size}$")
        panel.arrows(one.f_c, one.s_n, colour(index), index)
        for first, last in zip(one.turn_index, one.turn_index[1:] + 1, strict=False):
            f_c, s_n, se = (values[first:last] for values in (one.f_c, one.s_n, one.s_n_se))
            panel.band(f_c, s_n, panels.two_errors(se), colour(index))
    panel.bundle()
    return panel


def _alphas(every: list[Lattice]) -> Panel:
    panel = Panel("$N$", ALPHA, xscale="log", ylim=(0, 1.03))
    sizes, geometric = [one.size for one in every], [one.alpha_geom for one in every]
    panel.line(sizes, geometric, ".-", color=BLACK, label=r"$\alpha_\mathrm{geom}$")
    for name, tint, mark in (("macro", VERMILION, "o"), ("area", GREEN, "s")):
        values = np.array([getattr(one, f"alpha_{name}") for one in every])
        errors = abs(np.array([getattr(one, f"alpha_{name}_ci") for one in every]).T - values)
        if not np.isnan(values).all():
            label = rf"$\alpha_\mathrm{{{name}}}$"
            panel.error_bars(sizes, values, errors, mark, color=tint, mfc="none", label=label)
    return panel


def _drawn(every: list[Lattice]) -> list[Lattice]:
    """All sizes if they are few; otherwise the paper's three, or a spread, and the largest."""
    if len(every) <= _CURVES:
        return every
    papers = [one for one in every[:-1] if one.size in (4, 9, 35)]
    return [*(papers if len(papers) == 3 else every[: -1 : len(every) // 4]), every[-1]]


def _panel_steps(one: Lattice) -> list[int]:
    """The turning points if several lie inside (0, 1); otherwise steps along the first leg."""
    inside = [int(i) for i in dict.fromkeys(one.turn_index) if 0 < one.f_c[i] < 1]
    if len(inside) > 1:
        return inside[:_PANELS]
    end = one.turn_index[one.turn_index > 0][0]
    steps = np.linspace(0, end, _PANELS + 1) if inside else np.arange(_PANELS + 1) * end / 6
    return sorted(set(np.maximum(steps[1:].round().astype(int), 1).tolist()))


def _pictures(result: Lattices, size: int, steps: list[int]) -> Iterator[Panel]:
    """Two lattices of this size, each at these steps."""
    limits = (-0.3, size - 0.7)
    for index in range(2):
        places, f, states = result._example(size, index, steps)
        for holds_n in states:
            panel = Panel(xlim=limits, ylim=limits, aspect="equal")
            tints, widths = np.where(holds_n, ORANGE, BLUE), (3 + 27 * f) / max(size, 8)
            panel.add("segments", places, colors=tints, linewidths=widths)
            panel.add("set_axis_off")
            yield panel


def _profile(one: Lattice, step: int) -> Panel:
    psi_n, margin, edges = one.psi_n[step], 2 * np.nan_to_num(one.psi_n_se[step]), one.bin_edges
    panel = panels.by_size(xticks=[0, 0.5, 1], xticklabels=["0", "0.5", "1"])
    panel.stairs(psi_n, edges, 0, fill=True, color=ORANGE, alpha=0.3)
    panel.stairs(psi_n + margin, edges, psi_n - margin, fill=True, color=VERMILION, alpha=0.4)
    panel.stairs(psi_n, edges, color=VERMILION)
    panel.line(one.f_c, one.psi_0, "--", color=BLACK, lw=0.8)
    return panel
