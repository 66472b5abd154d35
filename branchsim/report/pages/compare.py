"""The report of ``compare``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from branchsim.model.rules import rule_record
from branchsim.report import series, setups
from branchsim.report.figures import BLACK, BLUE, F_C, S_N, VERMILION
from branchsim.report.folder import toml_text
from branchsim.report.page import Page, Plot
from branchsim.report.plots import panels
from branchsim.report.tables import check_tables
from branchsim.studies.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def page(result: Comparison) -> Page:
    first, second = result.first, result.second

    def main(axes: Axes) -> None:
        axes.plot(first.f_c, first.s_n, color=BLUE, label="first")
        axes.plot(second.f_c, second.s_n, "--", color=VERMILION, label="second")
        axes.set(xlabel=F_C, ylabel=S_N)
        axes.legend()

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        main(left)
        gap, (below, above) = result.s_n_gap, result._band.margins()
        right.fill_between(range(len(gap)), gap - below, gap + above, alpha=0.25, linewidth=0)
        right.plot(gap)
        right.axhline(0, color=BLACK, linewidth=0.7)
        right.set(ylabel=f"{S_N}, first $-$ second")
        panels.along_schedule(right, first)

    caption = "s_n of both runs, and their difference. They differ where its band leaves zero."
    first_lines, second_lines = setups.run_lines(first), setups.run_lines(second)
    flags, files = _study(result)
    notes = ["Each error is that of the gap between the two runs."]
    if first.measured or second.measured:
        notes.append(
            "Your variables are in curves.csv and the JSON, but are no part of the verdict."
        )
    return Page(
        title=f"Two runs compared, at a false-alarm level of {result.level:g}",
        headline=result.reason,
        verdict=result.verdict,
        setup=[f"First: {first_lines[0]}", f"Second: {second_lines[0]}", first_lines[1]],
        notes=notes,
        tables=check_tables(result.checks, ("first", "second")),
        plots=[Plot("comparison", caption, draw)],
        main=main,
        curves=lambda: series.step_columns({"_first": first, "_second": second}),
        study=flags,
        attachments=files,
    )


def _study(result: Comparison) -> setups.Study:
    """Each run as a study of its own, since its folder may be moved, extended or lacking."""
    flags: dict[str, Any] = {}
    files: dict[str, str] = {}
    for side, run in (("first", result.first), ("second", result.second)):
        own, tables = setups.run_flags(run)
        for key in ("ell", "rates"):  # each run has tables of its own
            if (name := own[key]) in tables:
                own[key] = f"study-{side}-{key}.csv"
                tables[own[key]] = tables.pop(name)
        flags[f"{side}_rule"] = own.pop("rule") if rule_record(run.rule).own else None
        flags[side] = f"study-{side}.toml"
        files |= tables | {flags[side]: toml_text(own | {"measure": None})}
    return flags | {"level": result.level, "tolerance": result.tolerance}, files
