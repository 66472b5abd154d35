"""The report of ``theory``."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from branchsim.report import series, setups
from branchsim.report.figures import BLUE, F_C, GREY, S_N, VERMILION
from branchsim.report.page import Page, Plot
from branchsim.report.plots import panels
from branchsim.report.tables import turning_point_tables
from branchsim.theory.prediction import Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def page(law: Prediction) -> Page:
    def loop(axes: Axes) -> None:
        marked = law.turn_index.tolist()
        axes.plot(law.f_c, law.s_n, color=BLUE, marker="o", markevery=marked, label="law")
        if law.trapped_n is not None:
            axes.plot(law.f_c, law.trapped_n, color=VERMILION, linewidth=0.8, label="trapped")
        axes.plot([0, 1], [1, 0], color=GREY, linestyle=":", label="capillary bundle")
        axes.set(xlabel=F_C, ylabel=S_N)
        axes.legend()

    def draw(figure: Figure) -> None:
        left, *right = figure.subplots(1, 1 + (law.psi_n is not None), squeeze=False)[0]
        loop(left)
        panels.legend_above(left)
        for axes in right:
            panels.profiles(axes, law, law.psi_n, points=False)
            panels.legend_above(axes)

    bins = len(law.bin_edges) - 1
    flags, files = setups.study_flags(law.medium, law.schedule, bins)
    headline = f"α = {law.alpha:.6g} and q = {law.q:.6g}."
    if law.loop_area is not None:
        headline += f" The primary loop has the area H = {law.loop_area:.6g}."
    notes = setups.size_notes(law.size_dependence)
    if math.isnan(law.s_n[-1]):
        notes.append(f"No law is known for rule {law.rule} after a reversal.")
    return Page(
        title=f"What {law._law.label} says",
        headline=headline,
        setup=setups.setup_lines(law.medium, law.schedule, bins, f"; rule {law.rule}"),
        notes=notes,
        tables=turning_point_tables(law),
        plots=[
            Plot(
                "theory",
                "s_n along the schedule, and ψ_n averaged over each bin.",
                draw,
                (7.2, 3.7),
            ),
            *panels.in_radii_plots(None, law),
            *panels.size_plots(law.size_dependence, law.alpha),
        ],
        main=loop,
        curves=lambda: series.step_columns({"": law}),
        study=flags | setups.function_flags(law.rule) | setups.law_flags(law._law),
        attachments=files,
    )
