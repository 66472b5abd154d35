"""The report of ``simulate``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from branchsim.ensemble.means import cautions
from branchsim.ensemble.run import Run
from branchsim.report import series, setups
from branchsim.report.page import Page, Plot
from branchsim.report.plots import panels, variables
from branchsim.report.tables import turning_point_tables, variable_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def page(run: Run) -> Page:
    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        panels.loop(left, run.f_c, run, panels.plain_margins(run))
        panels.profiles(right, run, None)
        panels.legend_above(left)
        panels.legend_above(right)

    def main(axes: Axes) -> None:
        panels.loop(axes, run.f_c, run, panels.plain_margins(run))
        axes.legend()

    flags, files = setups.run_flags(run)
    caption = "s_n along the schedule, and ψ_n by pore size, each with two standard errors."
    return Page(
        title="What the trees do",
        headline=f"The standard error of s_n is at most {np.max(run.s_n_se):.2g}."
        if run.trees > 1
        else "One tree gives no standard error.",
        setup=setups.run_lines(run),
        notes=cautions(run.measured),
        tables=[*turning_point_tables(run), *variable_tables(run)],
        plots=[
            Plot("simulation", caption, draw, (7.2, 3.7)),
            *variables.plots(run),
            *panels.in_radii_plots(run, None),
        ],
        main=main,
        curves=lambda: series.step_columns({"": run}),
        study=flags,
        attachments=files,
    )
