"""The page of ``converge``."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from branchsim._result import page_of
from branchsim._types import FloatArray, IntArray
from branchsim.pages import Page, Panel, Plot, Table, setups
from branchsim.pages.digits import UNDEFINED, formatted, interval, rounded, with_error
from branchsim.pages.labels import literal
from branchsim.pages.panels import variable_plots
from branchsim.pages.plots import BLUE, GREY, PSI_N, S_N, VERMILION
from branchsim.pages.series import unused
from branchsim.pages.tables import turns_and_middles
from branchsim.studies.convergence import Convergence
from branchsim.studies.convergence_methods import methods
from branchsim.studies.errors import Errors
from branchsim.theory.page import law_flags

_MOST_ROWS = 21
_AGAINST_THE_FINEST = "turning_point_change", "interpolation_error", "detail_lost"


def page(result: Convergence) -> Page:
    source, largest = result._source, int(result.trees[-1])
    flags, files = setups.study_flags(source.medium, source.schedule, source.bins)
    flags |= setups.function_flags(source.rule, source.measure) | {"trees": largest}
    flags |= law_flags(result._law) | setups.param_flag(source.given_params | result._law.params)
    flags |= {name: getattr(result, name) for name in ("seed", "repeats", "level", "tolerance")}
    columns = {"trees": result.trees} | _columns(result)
    for name in ("psi_n_rms_error", "psi_n_rms_error_se", "psi_n_stated_error"):
        columns[name] = getattr(result, name)
    for variable, errors in result.measured.items():
        for name, values in _columns(errors).items():
            columns[unused(f"{variable}_{name}", columns)] = values
    rest = f"; rule {source.rule}; {result.repeats} runs of each size; seed {result.seed}"
    return Page(
        title=f"Convergence, against {result.reference}",
        headline=(
            f"{_fall(result, 's_n')} "
            f"About {result.trees_needed:,} trees catch an error of {result.tolerance:g} in s_n."
        ),
        setup=setups.setup_lines(source.medium, source.schedule, source.bins, rest, result.params),
        notes=[
            f"{_power('ψ_n', result.psi_n_slope, result.psi_n_slope_ci)}.",
            *(_fall(errors, name) for name, errors in result.measured.items()),
            *_verdict(result),
            *result.warnings,
        ],
        methods=methods(result),
        tables=[
            _both_by_size(result),
            *(_by_size(name, result.trees, errors) for name, errors in result.measured.items()),
            _effect(
                f"Steps, on the same {largest:,} trees",
                ["steps", "change at turning points", "error between steps", "resolution"],
                result.steps_effect,
            ),
            _effect(
                "Bins, on the same trees",
                ["bins", "standard error of ψ_n", "detail lost"],
                result.bins_effect,
            ),
            *_against_the_law(result),
        ],
        plots=lambda: _plots(result),
        curves=lambda: columns,
        study=flags,
        attachments=files,
    )


def _power(name: str, slope: float, ends: tuple[float, float]) -> str:
    if math.isnan(slope):
        return f"No slope can be fitted for {name}, since runs of some size have no error"
    low, high = ends
    return (
        f"The error in {name} goes as the number of trees to the power "
        f"{rounded(slope, (high - low) / 2)} (95% interval {interval(low, high)})"
    )


def _fall(errors: Errors, name: str) -> str:
    power = _power(name, errors.slope, errors.slope_ci)
    if math.isnan(errors.slope):
        return f"{power}."
    return (
        f"{power}, and its 95% intervals cover {errors.coverage:.1%} of the time "
        f"({_percent_range(*errors.coverage_ci)})."
    )


def _verdict(result: Convergence) -> list[str]:
    checked = result.verification
    if not checked.checks:
        return []
    run = f"One further run of {checked.trees:,} trees, against {result._law.label}"
    return [f"{run}: {checked.verdict}. {checked.reason}", *checked.notes]


def _percent_range(low: float, high: float) -> str:
    return f"{low:.1%} to {high:.1%}"


def _columns(errors: Errors) -> dict[str, FloatArray]:
    names = "rms_error", "rms_error_se", "stated_error", "coverage_by_size", "coverage_by_size_se"
    low, high = errors.coverage_by_size_ci.T
    ends = {"coverage_by_size_low": low, "coverage_by_size_high": high}
    return {name: getattr(errors, name) for name in names} | ends


def _by_size(name: str, sizes: IntArray, errors: Errors) -> Table:
    rows = []
    for trees, rms, rms_se, stated, coverage, _, low, high in zip(
        sizes, *_columns(errors).values(), strict=True
    ):
        covered = f"{coverage:.1%} ({_percent_range(low, high)})" if coverage >= 0 else UNDEFINED
        rows.append([f"{trees:,}", with_error(rms, rms_se), formatted(stated, ".2g"), covered])
    columns = ["trees", "rms error", "stated error", "coverage (95% interval)"]
    return Table(f"Error in {name}", columns, rows)


def _both_by_size(result: Convergence) -> Table:
    table = _by_size("s_n", result.trees, result)
    of_psi_n = map(with_error, result.psi_n_rms_error, result.psi_n_rms_error_se)
    rows = [[*row, error] for row, error in zip(table.rows, of_psi_n, strict=True)]
    return Table("Error in s_n, and in ψ_n", [*table.columns, "rms error in ψ_n"], rows)


def _effect(title: str, columns: list[str], rows: list[dict[str, float]]) -> Table:
    cells = []
    for row in rows:
        (_, count), *errors = row.items()
        cells.append([str(count)])
        for key, error in errors:
            is_reference = row is rows[-1] and key in _AGAINST_THE_FINEST
            cells[-1].append("reference" if is_reference else formatted(error, ".2g"))
    return Table(title, columns, cells)


def _against_the_law(result: Convergence) -> list[Table]:
    """The further run's s_n beside the law's, at the turning points and halfway between them."""
    run, law = result.verification.run, result.verification.prediction
    if not result.verification.checks:
        return []
    steps = [step for step in turns_and_middles(run) if 0 < run.f_c[step] < 1]
    rows = [
        [
            str(np.searchsorted(run.turn_index, step)),
            f"{run.f_c[step]:.4g}",
            with_error(run.s_n[step], run.s_n_se[step]),
            rounded(law.s_n[step], run.s_n_se[step]),
        ]
        for step in steps[:: 1 + len(steps) // _MOST_ROWS]
    ]
    title = f"s_n of {run.trees:,} trees, against {result._law.label}"
    return [Table(title, ["leg", "F_c", "trees", "law"], rows, in_terminal=False)]


def _plots(result: Convergence) -> Iterator[Plot]:
    of_psi_n = result.psi_n_rms_error, result.psi_n_rms_error_se, result.psi_n_stated_error
    yield Plot(
        "convergence",
        "The rms error in (a) s_n and (b) ψ_n, with one standard error. (c) How often the 95% "
        "intervals of s_n cover the reference, with a 95% interval for that share.",
        [
            _errors(result.trees, S_N, *_rms(result)),
            _errors(result.trees, PSI_N, *of_psi_n),
            _coverage(result),
        ],
        "shared",
        across=3,
        height=2.1,
    )
    checked = result.verification
    for plot in page_of(checked if checked.checks else checked.run).plots():
        if plot.name != "measured":  # that name is for the errors of the variables
            yield plot
    yield from variable_plots(
        [result],
        lambda name: _errors(result.trees, literal(name), *_rms(result.measured[name])),
        "The rms error in the mean of each further variable, against all runs together.",
    )
    steps = {"interpolation_error": "error between steps", "resolution": "resolution"}
    bins = {"detail_lost": "detail lost", "psi_n_se": "standard error"}
    yield Plot(
        "grids",
        "What the number of (a) steps and (b) bins does to the errors, on one set of trees. The "
        "error between steps and the detail lost are measured against the finest grid, and so "
        "have no point there.",
        [
            _grid(result.steps_effect, "steps", S_N, steps),
            _grid(result.bins_effect, "bins", PSI_N, bins),
        ],
        "above",
        height=2.1,
    )


def _along_sizes(trees: IntArray, ylabel: str) -> Panel:
    """The limits are given, since what never varies leaves no points to set them."""
    return Panel("trees", ylabel, xlim=(trees[0] / 1.4, trees[-1] * 1.4), xscale="log")


def _rms(errors: Errors) -> tuple[FloatArray, FloatArray, FloatArray]:
    return errors.rms_error, errors.rms_error_se, errors.stated_error


def _errors(trees: IntArray, name: str, rms: Any, rms_se: Any, stated: Any) -> Panel:
    panel = _along_sizes(trees, f"rms error in {name}")
    panel.error_bars(trees, rms, rms_se, color=BLUE, label="measured")
    panel.line(trees, stated, "s", color=VERMILION, mfc="none", ms=7, label="stated by the runs")
    guide = stated[-1] * (trees / trees[-1]) ** -0.5
    panel.line(trees, guide, color=GREY, linewidth=0.7, label="slope $-1/2$")
    panel.set(yscale="log" if (rms > 0).any() else "linear")
    return panel


def _coverage(result: Convergence) -> Panel:
    panel = _along_sizes(result.trees, "coverage of 95% intervals")
    coverage, ends = result.coverage_by_size, result.coverage_by_size_ci.T
    panel.error_bars(result.trees, coverage, abs(ends - coverage), color=BLUE)
    panel.level(0.95)
    panel.set(ylim=(np.nanmin([0.81, *ends[0]]) - 0.01, 1.005))
    return panel


def _grid(rows: list[dict[str, float]], count: str, symbol: str, labels: dict[str, str]) -> Panel:
    """Two kinds of error against the count of steps or bins. ``labels`` name them by their keys."""
    counts = [row[count] for row in rows]
    panel = Panel(count, f"error in {symbol}", xscale="log", ylim=(0, None))
    panel.set(xticks=counts, xticklabels=counts)
    for (key, label), style in zip(labels.items(), ("o-", "s--"), strict=True):
        shown = rows[:-1] if key in _AGAINST_THE_FINEST else rows
        panel.line(counts[: len(shown)], [row[key] for row in shown], style, label=label)
    return panel
