"""The page of ``verify``."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from branchsim.ensemble.means import cautions
from branchsim.ensemble.page import measured_plots, run_flags, run_lines
from branchsim.pages import Page, Panel, Plot, panels, series
from branchsim.pages.digits import interval, rounded
from branchsim.pages.plots import BLUE, GREY, PSI_N, S_N, VERMILION
from branchsim.pages.setups import param_flag
from branchsim.pages.tables import variable_tables
from branchsim.theory.page import law_flags, pressure_plots, size_notes, size_plots
from branchsim.verification.tables import check_tables
from branchsim.verification.verify import Verification


def page(result: Verification) -> Page:
    run, prediction = result.run, result.prediction
    flags, files = run_flags(run)
    flags |= param_flag({**run._source.given_params, **prediction._law.params})
    limits = {"level": result.level, "tolerance": result.tolerance}
    flags |= {"trees": "auto"} if result._looks > 1 else {}
    return Page(
        title=f"Trees against {prediction._law.label}, at a false-alarm level of {result.level:g}",
        headline=result.reason,
        verdict=result.verdict,
        setup=run_lines(run, result.params),
        notes=[
            *_distances(result),
            *size_notes(prediction.size_dependence),
            *result.notes,
            *cautions(run.measured),
        ],
        tables=[*check_tables(result.checks, ("estimate", "closed form")), *variable_tables(run)],
        plots=lambda: _plots(result),
        main=lambda: _loop(result),
        curves=lambda: series.step_columns({"": run, "_law": prediction}),
        study=flags | law_flags(prediction._law) | limits,
        attachments=files,
    )


def _distances(result: Verification) -> list[str]:
    notes = []
    exact_law_is_checked = result.law == "exact" and result.run.rule != "interface"
    for name, gap in result.distances.items():
        if name == "published" or not exact_law_is_checked:
            low, high = sorted(np.sign(gap.gap) * np.array(gap.gap_ci))
            low = max(low, 0.0)
            span = f" ({interval(low, high)})" if np.isfinite(high) else ""
            notes.append(
                f"The {_label(result, name)} is up to {rounded(abs(gap.gap), (high - low) / 2)}"
                f"{span} from the trees' s_n, at {gap.place}."
            )
    return notes


def _label(result: Verification, law: str) -> str:
    """The name of one of the two laws that a run is set against after a reversal."""
    return f"{law} law" + " for rule inlet" * (law == "exact" and result.run.rule == "interface")


def _checked_law(result: Verification) -> str:
    return "your law" if result.prediction._law.function else f"{result.law} law"


def _plots(result: Verification) -> Iterator[Plot]:
    run, prediction = result.run, result.prediction
    gap, deviations = panels.along_schedule(run, f"{S_N}, trees $-$ law"), _deviations(result)
    panels.add_gap(gap, run.s_n - prediction.s_n, result._bands["s_n"].margins())
    if result.unchecked_legs:
        ends = np.flatnonzero(np.diff(prediction._known, append=True))
        for panel in (gap, deviations):
            for last_checked, last_unchecked in ends.reshape(-1, 2):
                panel.add("axvspan", last_checked, last_unchecked, fc=GREY, alpha=0.12)
            panel.remark("shaded: unchecked")
    four = [_loop(result), panels.profiles(run, prediction.psi_n), gap, deviations]
    caption = (
        f"(a) The trees' s_n in its simultaneous error band, over {prediction._law.label}. "
        "(b) ψ_n: points are the trees, with two standard errors, and lines are the law's bin "
        "averages. (c) The trees' s_n less the law's; the law is refuted where the shaded band "
        "leaves zero. (d) Each quantity's worst gap at each step; past 1 it refutes the law."
    )
    yield Plot("verification", caption, four, "above", grid={"height_ratios": [3, 2]})
    yield from measured_plots(run)
    yield from pressure_plots(run, prediction, _checked_law(result))
    yield from size_plots(prediction)


def _loop(result: Verification) -> Panel:
    """The trees' s_n, with the law that was checked and a built-in one to compare."""
    run, law = result.run, result.prediction
    panel = panels.loop(run, run.f_c, run.s_n, result._bands["s_n"].margins())
    built_in = law._law.function is None
    panel.line(run.f_c, law.s_n, label=_checked_law(result), **panels.LAW_STYLES["exact"])
    other = "published" if built_in and law.law == "exact" else "exact"
    if (s_n := result._scanning_laws.get(other)) is not None:
        panel.line(run.f_c, s_n, label=_label(result, other), **panels.LAW_STYLES["published"])
    return panel


def _deviations(result: Verification) -> Panel:
    styles: dict[str, dict[str, Any]] = {
        "s_n": {"color": BLUE, "label": S_N, "zorder": 3},
        "psi_n": {"color": VERMILION, "label": PSI_N, "linestyle": "--", "linewidth": 0.9},
    }
    others = {"color": GREY, "linewidth": 0.4, "alpha": 0.6, "label": "others"}
    panel, worst = panels.along_schedule(result.run, "gap / allowed", level=1), 1.0
    for name, ratio in result._worst_by_step().items():
        panel.line(ratio, **styles.get(name, others))
        if name not in styles:
            others["label"] = ""  # they share one entry in the legend
        worst = max(worst, np.nan_to_num(ratio).max())
    panel.set(ylim=(0, 1.1 * worst))
    return panel
