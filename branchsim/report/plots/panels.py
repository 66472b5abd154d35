"""Panels that the reports on trees share. Trees are bands or points, and laws are lines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.report import figures
from branchsim.report.figures import BLACK, BLUE, F_C, GREY, PSI_N, S_N, VERMILION
from branchsim.report.page import Plot
from branchsim.report.series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from branchsim.theory.size_dependence import SizeDependence

MAX_PROFILES = 7
LAW_STYLES: dict[str, dict[str, Any]] = {
    "published": {"color": GREY, "linestyle": (0, (4, 2)), "linewidth": 0.9},
    "exact": {"color": BLACK, "linewidth": 0.7},
}


def loop(
    axes: Axes,
    x: FloatArray,
    run: Any,
    margins: tuple[FloatArray, FloatArray],
    series: Series | None = None,
) -> None:
    """The trees' s_n, or another series, against x, leg by leg, inside a band."""
    name, value = (S_N, run.s_n) if series is None else (series.name, series.value)
    low, high = value - margins[0], value + margins[1]
    named = set()
    for start, end in pairwise(run.turn_index):
        if start == end:
            continue
        steps, draining = slice(start, end + 1), run.f_c[end] < run.f_c[start]
        colour, arrow, shape = (BLUE, "<", "o") if draining else (VERMILION, ">", "s")
        label = f"trees, {'drainage' if draining else 'imbibition'}"
        axes.fill_between(x[steps], low[steps], high[steps], color=colour, alpha=0.35, linewidth=0)
        axes.plot(
            x[steps],
            value[steps],
            linestyle="none",
            marker=arrow if x is run.f_c else shape,
            markersize=3.5,
            markevery=marker_spacing(run.f_c),
            color=colour,
            label=None if label in named else label,
        )
        named.add(label)
    axes.set(xlabel=F_C, ylabel=name)


def marker_spacing(f_c: FloatArray) -> int:
    """Steps between markers, for about twenty to a unit of F_c."""
    return max(1, round((len(f_c) - 1) / (20 * abs(np.diff(f_c)).sum())))


def plain_margins(run: Any) -> tuple[FloatArray, FloatArray]:
    return 2 * run.s_n_se, 2 * run.s_n_se


def shown_turns(run: Any) -> IntArray:
    """The turning points whose profiles are worth drawing: a full or empty medium has none."""
    turns: IntArray = np.unique(run.turn_index[1:])
    turns = turns[(run.f_c[turns] > 0) & (run.f_c[turns] < 1)]
    if not len(turns):
        legs = pairwise(np.unique(run.turn_index)[:3])
        turns = np.unique([round(a + (b - a) * k / 4) for a, b in legs for k in (1, 2, 3)])
    return turns[:MAX_PROFILES]


def profiles(axes: Axes, run: Any, law: FloatArray | None, *, points: bool = True) -> None:
    """ψ_n over F at the turning points: the trees as points and the law as stairs."""
    centres = (run.bin_edges[1:] + run.bin_edges[:-1]) / 2
    for index, step in enumerate(shown_turns(run)):
        colour = figures.colour(index)
        label = f"leg {np.searchsorted(run.turn_index, step)}, {F_C} = {run.f_c[step]:.3g}"
        if law is not None and np.isfinite(law[step]).all():
            axes.stairs(
                law[step],
                run.bin_edges,
                baseline=None,
                color=colour,
                label=None if points else label,
            )
        if points:
            axes.errorbar(
                centres,
                run.psi_n[step],
                2 * run.psi_n_se[step],
                fmt=figures.marker(index),
                markersize=3 if len(centres) <= 40 else 1.5,
                elinewidth=0.7,
                color=colour,
                label=label,
            )
    axes.set(xlabel="$F$", ylabel=PSI_N, xlim=(0, 1), ylim=(-0.04, 1.04))


def subplots(figure: Figure, count: int, shape: tuple[int, int], **shared: Any) -> Sequence[Axes]:
    grid = list(figure.subplots(*shape, squeeze=False, **shared).ravel())
    for axes in grid[count:]:
        axes.remove()
    return grid[:count]


def one_legend(figure: Figure, grid: Sequence[Axes], columns: int) -> None:
    keys: dict[str, Any] = {}
    for axes in grid:
        handles, labels = axes.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    columns = math.ceil(len(keys) / math.ceil(len(keys) / columns)) if keys else 1  # even rows
    figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=columns)


def legend_above(axes: Axes, columns: int = 2) -> None:
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=7, columnspacing=1.0
    )


def along_schedule(axes: Axes, run: Any) -> None:
    """A horizontal axis of steps, labelled with F_c at the turning points."""
    turns = np.unique(run.turn_index)
    turns = turns[:: 1 + len(turns) // 14]
    axes.set_xticks(turns, [f"{f_c:.2g}" for f_c in run.f_c[turns]], fontsize=7.5)
    axes.grid(axis="x", linewidth=0.4)
    axes.set(xlabel=f"{F_C}, along the schedule", xlim=(0, len(run.f_c) - 1))


def in_radii_plots(run: Any | None, law: Any | None) -> list[Plot]:
    """s_n against pressure and against radius, if the medium has a pore-size distribution."""
    either = run or law
    if either is None or not either._in_radii:
        return []

    def draw(figure: Figure) -> None:
        labels = {"p_c": "$p_c$ (Pa)", "r_c": "$r_c$ (m)"}
        for axes, name in zip(figure.subplots(1, 2), labels, strict=True):
            x = either._in_radii[name]
            x = np.where((x > 0) & np.isfinite(x), x, np.nan)
            if run is not None:
                loop(axes, x, run, plain_margins(run))
            if law is not None:
                axes.plot(x, law.s_n, label="law", **LAW_STYLES["exact"])
            axes.set(xscale="log" if np.isfinite(x).any() else "linear")
            axes.set(xlabel=labels[name], ylabel=S_N)
        axes.legend()

    return [Plot("pressure", "Saturation against capillary pressure and pore radius.", draw)]


def size_plots(found: SizeDependence | None, alpha: float) -> list[Plot]:
    if found is None:
        return []

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot(found.f, found.alpha_of_f, label=r"$\alpha(F)$")
        axes.axhline(alpha, color=GREY, linestyle=":", label="its integral")
        axes.axhline(found.best_alpha, color=VERMILION, linestyle="--", label="best constant")
        axes.set(xlabel="$F$", ylabel=figures.ALPHA, xlim=(0, 1), ylim=(0, 1))
        axes.legend()

    caption = "Accessivity by pore size, and the constant α that best mimics it on this schedule."
    return [Plot("accessivity", caption, draw, (4.2, 3.0))]
