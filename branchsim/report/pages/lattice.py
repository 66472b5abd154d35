"""The report of ``lattice``."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim.model.schedule import turns_text
from branchsim.report import setups
from branchsim.report.digits import UNDEFINED, rounded, with_error
from branchsim.report.figures import (
    ALPHA,
    BLACK,
    BLUE,
    F_C,
    GREEN,
    GREY,
    ORANGE,
    PSI_N,
    S_N,
    VERMILION,
    colour,
    plain_log_ticks,
)
from branchsim.report.page import Page, Plot, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from branchsim.studies.lattices import Lattice, Lattices

_CURVES, _PANELS, _LARGEST_DRAWN = 7, 5, 40


def page(result: Lattices) -> Page:
    every, schedule = result.lattices, result.schedule
    fewest, most = min(one.trials for one in every), max(one.trials for one in every)
    trials = f"{fewest:,}" + (f" to {most:,}" if most > fewest else "")
    shown = min(every, key=lambda one: abs(math.log(one.size / 10)))  # the paper draws N = 10
    examples = 2 if result.shape == "square" and shown.size <= _LARGEST_DRAWN else 0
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
        plots=[
            Plot(
                "lattices",
                "Left: saturation along the schedule, within two standard errors, and the "
                "capillary bundle dotted. Right: accessivity by size, with 95% intervals.",
                partial(_draw_sizes, result),
            ),
            Plot(
                "profiles",
                (
                    f"Above: two lattices of N = {shown.size}, with n in orange, w in blue and "
                    "each bond as wide as its size. Below: ψ_n"
                    if examples
                    else "ψ_n"
                )
                + f" over all {shown.trials:,} lattices of N = {shown.size}, with two standard "
                "errors. Where the schedule starts with drainage, the dashed curve is the mean of "
                "ψ_n above F_c along that leg, against F_c.",
                partial(_draw_profiles, result, shown, examples),
                size=(7.2, 2.1 + 1.5 * examples),
            ),
        ],
        main=partial(_draw_curves, result),
        curves=partial(_curves, result),
        study={
            "sizes": ",".join(str(one.size) for one in every),
            "trials": fewest if fewest == most else [one.trials for one in every],
            "shape": result.shape,
            **setups.grid_flags(schedule, len(shown.bin_edges) - 1),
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


def _curves(result: Lattices) -> dict[str, Any]:
    def joined(name: str) -> Any:
        return np.concatenate([getattr(one, name) for one in result.lattices])

    columns = {"size": np.repeat([one.size for one in result.lattices], len(result.schedule.f_c))}
    columns |= {name: joined(name) for name in ("f_c", "s_n", "s_n_se", "psi_0", "psi_0_se")}
    for name in ("psi_n", "psi_n_se"):
        columns |= {f"{name}_{k}": column for k, column in enumerate(joined(name).T, 1)}
    return columns


def _draw_curves(result: Lattices, axes: Axes) -> None:
    for index, one in enumerate(_drawn(sorted(result.lattices, key=lambda one: one.size))):
        axes.plot(one.f_c, one.s_n, color=colour(index), label=f"$N$ = {one.size}")
        for first, last in zip(one.turn_index, one.turn_index[1:] + 1, strict=False):
            f_c, s_n, se = (values[first:last] for values in (one.f_c, one.s_n, one.s_n_se))
            axes.fill_between(
                f_c, s_n - 2 * se, s_n + 2 * se, color=colour(index), alpha=0.25, lw=0
            )
    axes.plot([0, 1], [1, 0], ":", color=GREY, label="capillary bundle", zorder=1)
    axes.set(xlabel=F_C, ylabel=S_N, xlim=(0, 1), ylim=(0, 1))
    axes.legend(loc="upper right")


def _draw_sizes(result: Lattices, figure: Figure) -> None:
    curves, alphas = figure.subplots(1, 2)
    _draw_curves(result, curves)
    every = sorted(result.lattices, key=lambda one: one.size)
    sizes = [one.size for one in every]
    geometric = [one.alpha_geom for one in every]
    alphas.plot(sizes, geometric, ".-", color=BLACK, label=r"$\alpha_\mathrm{geom}$")
    for name, tint, mark in (("macro", VERMILION, "o"), ("area", GREEN, "s")):
        values = np.array([getattr(one, f"alpha_{name}") for one in every])
        errors = abs(np.array([getattr(one, f"alpha_{name}_ci") for one in every]).T - values)
        if not np.isnan(values).all():
            label = rf"$\alpha_\mathrm{{{name}}}$"
            alphas.errorbar(sizes, values, errors, fmt=mark, color=tint, mfc="none", label=label)
    alphas.set(xlabel="$N$", ylabel=ALPHA, ylim=(0, 1.03))
    plain_log_ticks(alphas)
    alphas.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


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


def _draw_profiles(result: Lattices, one: Lattice, examples: int, figure: Figure) -> None:
    from matplotlib.collections import LineCollection

    steps = _panel_steps(one)
    grid = figure.subplots(examples + 1, len(steps), squeeze=False, sharey="row")
    for index, row in enumerate(grid[:-1]):
        places, f, states = result._example(one.size, index, steps)
        for axes, holds_n in zip(row, states, strict=True):
            tints, widths = np.where(holds_n, ORANGE, BLUE), (3 + 27 * f) / max(one.size, 8)
            axes.add_collection(LineCollection(list(places), colors=list(tints), linewidths=widths))
            limits = (-0.3, one.size - 0.7)
            axes.set(xlim=limits, ylim=limits, aspect="equal")
            axes.set_axis_off()
    for top, bottom, step in zip(grid[0], grid[-1], steps, strict=True):
        top.set_title(f"{F_C} = {one.f_c[step]:.3g}")
        _draw_profile(one, step, bottom)
    grid[-1, 0].set_ylabel(PSI_N)


def _draw_profile(one: Lattice, step: int, axes: Axes) -> None:
    psi_n, margin, edges = one.psi_n[step], 2 * np.nan_to_num(one.psi_n_se[step]), one.bin_edges
    axes.stairs(psi_n, edges, fill=True, color=ORANGE, alpha=0.3, lw=0)
    axes.stairs(
        psi_n + margin, edges, baseline=psi_n - margin, fill=True, color=VERMILION, alpha=0.4
    )
    axes.stairs(psi_n, edges, baseline=None, color=VERMILION)
    axes.plot(one.f_c, one.psi_0, "--", color=BLACK, lw=0.8)
    axes.set(xlabel="$F$", xlim=(0, 1), ylim=(0, 1.03))
    axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
