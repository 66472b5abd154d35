"""The page of ``simulate``, with the parts that other pages on a run of trees borrow."""

from collections.abc import Iterator, Mapping

from branchsim.ensemble.means import cautions
from branchsim.ensemble.run import Run
from branchsim.pages import Page, Panel, Plot, panels, series
from branchsim.pages.labels import literal
from branchsim.pages.setups import Study, function_flags, param_flag, setup_lines, study_flags
from branchsim.pages.tables import turning_point_tables, variable_tables


def page(run: Run) -> Page:
    flags, files = run_flags(run)
    return Page(
        title="What the trees do",
        headline=f"The standard error of s_n is at most {run.s_n_se.max():.2g}."
        if run.trees > 1
        else "One tree gives no standard error.",
        setup=run_lines(run),
        notes=cautions(run.measured),
        tables=[*turning_point_tables(run), *variable_tables(run)],
        plots=lambda: _plots(run),
        curves=lambda: series.step_columns({"": run}),
        study=flags,
        attachments=files,
    )


def _plots(run: Run) -> Iterator[Plot]:
    caption = "s_n along the schedule, and ψ_n by pore size, each with two standard errors."
    loop = panels.loop(run, run.f_c, run.s_n, panels.two_errors(run.s_n_se))
    yield Plot("simulation", caption, [loop, panels.profiles(run, None)], "above")
    yield from measured_plots(run)
    if run.medium.psd:
        yield from panels.pressure_plots(run)


def measured_plots(run: Run) -> Iterator[Plot]:
    """The user's variables, drawn as s_n is."""

    def panel_of(name: str) -> Panel:
        variable = run.measured[name]
        margins = panels.two_errors(variable.se)
        return panels.loop(run, run.f_c, variable.mean, margins, literal(name))

    return panels.variable_plots([run], panel_of)


def run_lines(run: Run, params: Mapping[str, float] | None = None) -> list[str]:
    """What was run, in words. ``params`` stand in for the run's, where a formula has more."""
    rest = f"; rule {run.rule}; {run.trees:,} tree{'' if run.trees == 1 else 's'}; seed {run.seed}"
    return setup_lines(run.medium, run.schedule, len(run.bin_edges) - 1, rest, params or run.params)


def run_flags(run: Run) -> Study:
    """The study that repeats a run."""
    flags, files = study_flags(run.medium, run.schedule, len(run.bin_edges) - 1)
    flags |= function_flags(run.rule, run._source.measure) | param_flag(run._source.given_params)
    return flags | {"trees": run.trees, "seed": run.seed, "run": None}, files
