"""The report of ``verify``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim.ensemble.means import cautions
from branchsim.report import series, setups
from branchsim.report.digits import interval, rounded
from branchsim.report.figures import BLACK, BLUE, GREY, PSI_N, S_N, VERMILION
from branchsim.report.page import Page, Plot
from branchsim.report.plots import panels, variables
from branchsim.report.tables import check_tables, variable_tables
from branchsim.verification.verify import Verification

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def page(result: Verification) -> Page:
    run, prediction = result.run, result.prediction
    flags, files = setups.run_flags(run)
    limits = {"level": result.level, "tolerance": result.tolerance}
    flags |= {"trees": "auto"} if result._looks > 1 else {}
    caption = (
        f"(a) The trees' s_n in its simultaneous error band, over {prediction._law.label}. "
        "(b) ψ_n: points are the trees, with two standard errors, and lines are the law's bin "
        "averages. (c) The trees' s_n less the law's; the law is refuted where the shaded band "
        "leaves zero. (d) Each quantity's worst gap at each step; past 1 it refutes the law."
    )
    return Page(
        title=f"Trees against {prediction._law.label}, at a false-alarm level of {result.level:g}",
        headline=result.reason,
        verdict=result.verdict,
        setup=setups.run_lines(run),
        notes=[
            *_distances(result),
            *setups.size_notes(prediction.size_dependence),
            *result.notes,
            *cautions(run.measured),
        ],
        tables=[*check_tables(result.checks, ("estimate", "closed form")), *variable_tables(run)],
        plots=[
            Plot("verification", caption, partial(_draw, result), (7.2, 6.0)),
            *variables.plots(run),
            *panels.in_radii_plots(run, prediction),
            *panels.size_plots(prediction.size_dependence, run.alpha),
        ],
        main=partial(_main, result),
        curves=lambda: series.step_columns({"": run, "_law": prediction}),
        study=flags | setups.law_flags(prediction._law) | limits,
        attachments=files,
    )


def _distances(result: Verification) -> list[str]:
    notes = []
    exact_law_is_checked = result.law == "exact" and not result.unchecked_legs
    for name, gap in result.distances.items():
        if name == "published" or not exact_law_is_checked:
            low, high = sorted(np.sign(gap.gap) * np.array(gap.gap_ci))
            low = max(low, 0.0)
            span = f" ({interval(low, high)})" if np.isfinite(high) else ""
            notes.append(
                f"The {name} law is up to {rounded(abs(gap.gap), (high - low) / 2)}{span} "
                f"from the trees' s_n, at {gap.place}."
            )
    return notes


def _main(result: Verification, axes: Axes) -> None:
    _loop(result, axes)
    axes.legend()


def _loop(result: Verification, axes: Axes) -> None:
    run, law = result.run, result.prediction
    panels.loop(axes, run.f_c, run, result._margins)
    built_in = law._law.function is None
    name = f"{law.law} law" if built_in else "your law"
    axes.plot(run.f_c, law.s_n, label=name, **panels.LAW_STYLES["exact"])
    other = "published" if built_in and law.law == "exact" else "exact"
    if (s_n := result._scanning_laws.get(other)) is not None:
        axes.plot(run.f_c, s_n, label=f"{other} law", **panels.LAW_STYLES["published"])


def _draw(result: Verification, figure: Figure) -> None:
    run, law = result.run, result.prediction
    axes = figure.subplot_mosaic("ab;cd", height_ratios=[3, 2])
    checked, margins = len(result._bands["s_n"].value), result._margins
    _loop(result, axes["a"])
    panels.profiles(axes["b"], run, law.psi_n)

    steps, gap = np.arange(len(run.f_c)), run.s_n - law.s_n
    axes["c"].fill_between(steps, gap - margins[0], gap + margins[1], alpha=0.25, linewidth=0)
    axes["c"].plot(steps, gap, color=BLUE)
    axes["c"].axhline(0, color=BLACK, linewidth=0.7)
    axes["c"].set(ylabel=f"{S_N}, trees $-$ law")
    _deviations(axes["d"], result)
    for name in "cd":
        panels.along_schedule(axes[name], run)
        if checked < len(steps):
            axes[name].axvspan(checked - 1, steps[-1], color=GREY, alpha=0.12, linewidth=0)
            axes[name].set_title("shaded: unchecked", loc="right", fontsize=7)
    for name in "abd":
        panels.legend_above(axes[name], 3 if name == "d" else 2)
    for name, panel in axes.items():
        panel.text(-0.2, 1.04, f"({name})", transform=panel.transAxes, fontweight="bold")


def _deviations(axes: Axes, result: Verification) -> None:
    styles: dict[str, dict[str, Any]] = {
        "s_n": {"color": BLUE, "label": S_N, "zorder": 3},
        "psi_n": {"color": VERMILION, "label": PSI_N, "linestyle": "--", "linewidth": 0.9},
    }
    others: dict[str, Any] = {"color": GREY, "linewidth": 0.4, "alpha": 0.6, "label": "others"}
    worst = 1.0
    for name, ratio in result._worst_by_step().items():
        axes.plot(ratio, **styles.get(name, others))
        others = others if name in styles else others | {"label": ""}
        worst = max(worst, np.nan_to_num(ratio).max())
    axes.axhline(1, color=BLACK, linewidth=0.7)
    axes.set(ylabel="gap / allowed", ylim=(0, 1.1 * worst))
