"""The page of ``compare``."""

from collections.abc import Iterator
from typing import Any

from branchsim.ensemble.page import run_flags, run_lines
from branchsim.model.rules import rule_record
from branchsim.pages import Page, Panel, Plot, panels, series, setups
from branchsim.pages.files import toml_text
from branchsim.pages.plots import BLUE, F_C, S_N, VERMILION
from branchsim.studies.comparison import Comparison
from branchsim.verification.tables import check_tables


def page(result: Comparison) -> Page:
    first, second = result.first, result.second
    first_lines, second_lines = run_lines(first), run_lines(second)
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
        plots=lambda: _plots(result),
        curves=lambda: series.step_columns({"_first": first, "_second": second}),
        study=flags,
        attachments=files,
    )


def _plots(result: Comparison) -> Iterator[Plot]:
    both = Panel(F_C, S_N)
    both.line(result.f_c, result.first.s_n, color=BLUE, label="first")
    both.line(result.f_c, result.second.s_n, "--", color=VERMILION, label="second")
    gap = panels.along_schedule(result, f"{S_N}, first $-$ second")
    panels.add_gap(gap, result.s_n_gap, result._band.margins())
    caption = "s_n of both runs, and their difference. They differ where its band leaves zero."
    yield Plot("comparison", caption, [both, gap])


def _study(result: Comparison) -> setups.Study:
    """Each run as a study of its own, since its folder may be moved, extended or lacking."""
    flags: dict[str, Any] = {}
    files: dict[str, str] = {}
    for side, run in (("first", result.first), ("second", result.second)):
        own, tables = run_flags(run)
        for key in ("ell", "rates"):  # each run has tables of its own
            if (name := own[key]) in tables:
                own[key] = f"study-{side}-{key}.csv"
                tables[own[key]] = tables.pop(name)
        flags[f"{side}_rule"] = own.pop("rule") if rule_record(run.rule).own else None
        flags[side] = f"study-{side}.toml"
        files |= tables | {flags[side]: toml_text(own | {"measure": None})}
    return flags | {"level": result.level, "tolerance": result.tolerance}, files
