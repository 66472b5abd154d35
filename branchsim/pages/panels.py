"""Panels that the pages on trees share. Trees are bands or points, and laws are lines.

A ``run`` here is anything with a run's arrays: a run, a law's prediction or a cell of a sweep.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.pages import Panel, Plot
from branchsim.pages.labels import turning_point
from branchsim.pages.plots import BLACK, BLUE, F_C, GREY, PSI_N, S_N, VERMILION, colour, marker
from branchsim.pages.pressure import Curve, PressureAxis

MAX_PROFILES = 7
VARIABLES_CAPTION = (
    "The mean of each of your variables along the schedule, with two standard errors."
)
PRESSURE_CAPTION = (
    "s_n against the capillary pressure p_c. Arrows show the way round. "
    "A pressure of zero or infinity lies off the axis."
)
LAW_STYLES: dict[str, dict[str, Any]] = {
    "published": {"color": GREY, "linestyle": (0, (4, 2)), "linewidth": 0.9},
    "exact": {"color": BLACK, "linewidth": 0.7},
}


def loop(run: Any, x: FloatArray, y: FloatArray, margins: Any, name: str = S_N) -> Panel:
    """A mean over the trees against x, leg by leg, inside a band with these margins."""
    panel, named, every = Panel(F_C, name), set(), marker_spacing(run.f_c)
    for start, end in pairwise(np.unique(run.turn_index)):
        leg, draining = slice(start, end + 1), run.f_c[end] < run.f_c[start]
        shade, shape = (BLUE, "o") if draining else (VERMILION, "s")
        label = f"trees, {'drainage' if draining else 'imbibition'}"
        panel.band(x[leg], y[leg], [margin[leg] for margin in margins], shade, 0.35)
        panel.line(
            x[leg],
            y[leg],
            shape,
            markersize=2.8,
            markevery=marked(x[leg], every),
            color=shade,
            label=None if label in named else label,
        )
        named.add(label)
    panel.arrows(x, y, BLACK)
    return panel


def two_errors(se: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The margins of a band that reaches two standard errors each way."""
    return 2 * se, 2 * se


def marker_spacing(f_c: FloatArray) -> int:
    """Steps between markers, for about twenty to a unit of F_c."""
    return max(1, round((len(f_c) - 1) / (20 * abs(np.diff(f_c)).sum())))


def marked(x: FloatArray, every: int) -> list[int]:
    """The steps that get a marker. Among them is the last before a curve leaves its axis."""
    is_off = np.pad(np.isnan(x), 1)
    return np.flatnonzero((np.arange(len(x)) % every == 0) | is_off[2:] | is_off[:-2]).tolist()


def _shown_turns(run: Any) -> IntArray:
    """The turning points whose profiles are worth drawing: a full or empty medium has none."""
    turns: IntArray = np.unique(run.turn_index[1:])
    turns = turns[(run.f_c[turns] > 0) & (run.f_c[turns] < 1)]
    if not len(turns):
        legs = pairwise(np.unique(run.turn_index)[:3])
        turns = np.unique([round(a + (b - a) * k / 4) for a, b in legs for k in (1, 2, 3)])
    return turns[:MAX_PROFILES]


def by_size(**settings: Any) -> Panel:
    """An empty panel for ψ_n over F."""
    return Panel("$F$", PSI_N, xlim=(0, 1), ylim=(-0.04, 1.04), **settings)


def profiles(run: Any, law: FloatArray | None, *, points: bool = True) -> Panel:
    """ψ_n over F at the turning points: the trees as points and the law as stairs."""
    panel, centres = by_size(), (run.bin_edges[1:] + run.bin_edges[:-1]) / 2
    for index, step in enumerate(_shown_turns(run)):
        shade = colour(index)
        leg = np.searchsorted(run.turn_index, step)
        label = f"leg {leg}, $F_c = {turning_point(run.f_c[step])}$"
        if law is not None and np.isfinite(law[step]).all():
            panel.stairs(law[step], run.bin_edges, color=shade, label=None if points else label)
        if points:
            panel.error_bars(
                centres,
                run.psi_n[step],
                2 * run.psi_n_se[step],
                marker(index),
                markersize=3 if len(centres) <= 40 else 1.5,
                elinewidth=0.7,
                color=shade,
                label=label,
            )
    return panel


def along_schedule(run: Any, ylabel: str, level: float = 0) -> Panel:
    """An empty panel over the steps, labelled with F_c at the turning points."""
    turns = np.unique(run.turn_index)
    turns = turns[:: 1 + len(turns) // 14]
    panel = Panel(f"{F_C}, along the schedule", ylabel, xlim=(0, len(run.f_c) - 1))
    panel.add("set_xticks", turns, [turning_point(f_c) for f_c in run.f_c[turns]], fontsize=7.5)
    panel.add("grid", axis="x", linewidth=0.4)
    panel.level(level)
    return panel


def add_gap(
    panel: Panel, gap: FloatArray, margins: Any, shade: str = BLUE, label: str = ""
) -> None:
    """Add a difference at each step, inside its band."""
    panel.band(range(len(gap)), gap, margins, shade)
    panel.line(gap, color=shade, label=label)


def pressure_plots(run: Any, laws: Sequence[Curve] = (), name: str = "law") -> Iterator[Plot]:
    """The figure of ``by_pressure``, for a medium with a PSD."""
    panel = by_pressure(run, PressureAxis(run.medium, run.f_c, laws), laws, name)
    caption = PRESSURE_CAPTION + " The trees have two standard errors." * hasattr(run, "s_n_se")
    yield Plot("pressure", caption, [panel], "shared", height=3.2)


def by_pressure(run: Any, axis: PressureAxis, laws: Sequence[Curve], name: str) -> Panel:
    """s_n of the trees if ``run`` has any, with the law and its main loop if those are given."""
    has_trees = hasattr(run, "s_n_se")
    panel = loop(run, axis(run.f_c), run.s_n, two_errors(run.s_n_se)) if has_trees else Panel()
    for f_c, s_n in laws[:1]:
        panel.line(axis(f_c), s_n, label=name, color=BLACK, linewidth=0.8)
        if np.isfinite(s_n).all() or not has_trees:
            panel.arrowed.clear()  # the law reaches further than the trees' steps
            panel.arrows(axis(f_c), s_n, BLACK)
    for f_c, s_n in laws[1:]:
        panel.line(axis(f_c), s_n, label="its main loop", color=GREY, lw=0.7, alpha=0.6, zorder=1)
    return axis.label(panel)


def variable_plots(
    results: Sequence[Any], panel_of: Callable[[str], Panel], caption: str = VARIABLES_CAPTION
) -> Iterator[Plot]:
    """One figure with a panel for each variable of these results, or none if they have none."""
    panels = []
    for name in results[0].measured:
        panels.append(panel_of(name))
        if any(result.measured[name].caution for result in results):
            panels[-1].remark("not to be trusted: see the notes")
    if panels:
        yield Plot("measured", caption, panels, "shared")
