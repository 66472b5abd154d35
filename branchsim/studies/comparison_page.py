"""The page of ``compare``."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from branchsim._types import FloatArray
from branchsim.ensemble.page import run_flags, run_lines
from branchsim.ensemble.run import Run
from branchsim.model.ell import Ell
from branchsim.model.medium import rates_text
from branchsim.model.rules import rule_record
from branchsim.pages import Page, Panel, Plot, panels, series, setups
from branchsim.pages.files import toml_text
from branchsim.pages.plots import BLUE, F_C, S_N, VERMILION
from branchsim.pages.pressure import PressureAxis
from branchsim.studies.comparison import Comparison
from branchsim.studies.legends import Legends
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
    runs, both = (result.first, result.second), Panel(F_C, S_N)
    labels = _labels(runs)

    def add_both(panel: Panel, x: FloatArray) -> Panel:
        for place, (dashes, shade) in enumerate((("-", BLUE), ("--", VERMILION))):
            panel.line(x, runs[place].s_n, dashes, color=shade, label=labels[place])
            panel.arrows(x, runs[place].s_n, shade, place)
        return panel

    gap = panels.along_schedule(result, f"{S_N}, first $-$ second")
    panels.add_gap(gap, result.s_n_gap, result._band.margins())
    caption = "s_n of both runs, and their difference. They differ where its band leaves zero."
    yield Plot("comparison", caption, [add_both(both, result.f_c), gap], "shared")
    ours, theirs = (run._in_radii.get("r_c", np.empty(0)) for run in runs)
    if len(ours) and np.array_equal(ours, theirs) and runs[0].medium.fluid == runs[1].medium.fluid:
        axis = PressureAxis(runs[0].medium, result.f_c, [])
        panel = axis.label(add_both(Panel(), axis(result.f_c)))
        yield Plot("pressure", panels.PRESSURE_CAPTION, [panel], "shared", height=3.2)


def _labels(runs: Sequence[Run]) -> list[str]:
    """Each run's place, and what its medium and rule have that the other's have not."""
    media, options = [run.medium for run in runs], []
    ells = [medium.ell for medium in media]
    # Of ℓ and α, one follows from the other, unless ℓ is a shape that was scaled.
    by_alpha = all(not isinstance(ell, Ell) or (ell.text and ell.scale != 1) for ell in ells)
    for run, medium, ell in zip(runs, media, ells, strict=True):
        own: dict[str, Any] = {"rates": medium.typed_flags.get("rates") or rates_text(medium.rates)}
        if by_alpha:
            shape = medium.typed_flags.get("ell") or (ell.text if isinstance(ell, Ell) else 1.0)
            own |= {"ell": shape, "alpha": round(medium.alpha, 12)}
        else:
            own["ell"] = ell.label if isinstance(ell, Ell) else ell
        options.append(
            run.params | own | {"correlation": medium.correlation, "rule": f"{run.rule}"}
        )
    legends = Legends(options, runs[0].params | runs[1].params)
    named = zip(("first", "second"), map(legends, options), strict=True)
    return [f"{place}: {words}" if words else place for place, words in named]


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
