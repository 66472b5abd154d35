"""The page of ``converge``."""

import math
from collections.abc import Iterator

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.pages import Page, Panel, Plot, Table, setups
from branchsim.pages.digits import UNDEFINED, formatted, interval, rounded, with_error
from branchsim.pages.panels import variable_plots
from branchsim.pages.plots import BLUE, GREY, PSI_N, S_N, VERMILION
from branchsim.pages.series import unused
from branchsim.studies.convergence import Convergence
from branchsim.studies.errors import Errors
from branchsim.theory.page import law_flags


def page(result: Convergence) -> Page:
    source, largest = result._source, int(result.trees[-1])
    flags, files = setups.study_flags(source.medium, source.schedule, source.bins)
    flags |= setups.function_flags(source.rule, source.measure) | {"trees": largest}
    flags |= law_flags(result._law) | setups.param_flag(source.given_params | result._law.params)
    flags |= {name: getattr(result, name) for name in ("seed", "repeats", "level", "tolerance")}
    columns = {"trees": result.trees} | _columns(result)
    for variable, errors in result.measured.items():
        for name, values in _columns(errors).items():
            columns[unused(f"{variable}_{name}", columns)] = values
    rest = f"; rule {source.rule}; {result.repeats} runs of each size; seed {result.seed}"
    return Page(
        title=f"Convergence, against {result.reference}",
        headline=(
            f"{_fall(result)} "
            f"About {result.trees_needed:,} trees catch an error of {result.tolerance:g} in s_n."
        ),
        setup=setups.setup_lines(source.medium, source.schedule, source.bins, rest, result.params),
        notes=[
            *(f"For {name}: {_fall(e)}" for name, e in result.measured.items()),
            *result.warnings,
        ],
        tables=[
            _by_size("s_n", result.trees, result),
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
        ],
        plots=lambda: _plots(result),
        curves=lambda: columns,
        study=flags,
        attachments=files,
    )


def _fall(errors: Errors) -> str:
    if math.isnan(errors.slope):
        return "No slope can be fitted, since runs of some size have no error."
    low, high = errors.slope_ci
    return (
        f"The error falls as trees to the power {rounded(errors.slope, (high - low) / 2)} "
        f"(95% interval {interval(low, high)}), and the 95% intervals cover "
        f"{errors.coverage:.1%} of the time ({_percent_range(*errors.coverage_ci)})."
    )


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


def _effect(title: str, columns: list[str], rows: list[dict[str, float]]) -> Table:
    cells = [
        [str(count), *(formatted(error, ".2g") for error in errors)]
        for count, *errors in map(dict.values, rows)
    ]
    return Table(title, columns, cells)


def _plots(result: Convergence) -> Iterator[Plot]:
    yield Plot(
        "convergence",
        "The root-mean-square error in s_n, and how often its 95% intervals cover. "
        "Bars are one standard error on the left, and 95% intervals on the right.",
        [_errors(result.trees, result, S_N), _coverage(result)],
    )
    yield from variable_plots(
        [result],
        lambda name: _errors(result.trees, result.measured[name], name),
        "The error in the mean of each of your variables, against all runs together.",
    )
    steps = {"interpolation_error": "error between steps", "resolution": "resolution"}
    bins = {"detail_lost": "detail lost", "psi_n_se": "standard error"}
    yield Plot(
        "grids",
        "More steps trace the curve better at almost no cost in resolution; more bins show "
        "more of ψ_n, with more noise. Both are measured against the finest grid.",
        [
            _grid(result.steps_effect, "steps", S_N, steps),
            _grid(result.bins_effect, "bins", PSI_N, bins),
        ],
    )


def _along_sizes(trees: IntArray, ylabel: str) -> Panel:
    """The limits are given, since what never varies leaves no points to set them."""
    return Panel("trees", ylabel, xlim=(trees[0] / 1.4, trees[-1] * 1.4), xscale="log")


def _errors(trees: IntArray, errors: Errors, name: str) -> Panel:
    panel = _along_sizes(trees, f"error in {name}")
    rms, stated = errors.rms_error, errors.stated_error
    panel.error_bars(trees, rms, errors.rms_error_se, color=BLUE, label="measured")
    panel.line(trees, stated, "x", color=VERMILION, label="stated by the runs")
    guide = stated[-1] * (trees / trees[-1]) ** -0.5
    panel.line(trees, guide, color=GREY, linewidth=0.7, label="slope $-1/2$")
    panel.set(yscale="log" if (rms > 0).any() else "linear")
    return panel


def _coverage(result: Convergence) -> Panel:
    panel = _along_sizes(result.trees, "coverage of 95% intervals")
    coverage, ends = result.coverage_by_size, result.coverage_by_size_ci.T
    panel.error_bars(result.trees, coverage, abs(ends - coverage))
    panel.level(0.95)
    panel.set(ylim=(np.nanmin([0.81, *ends[0]]) - 0.01, 1.005))
    return panel


def _grid(rows: list[dict[str, float]], count: str, symbol: str, labels: dict[str, str]) -> Panel:
    """Two kinds of error against the count of steps or bins. ``labels`` name them by their keys."""
    counts = [row[count] for row in rows]
    panel = Panel(count, f"error in {symbol}", xscale="log", ylim=(0, None))
    panel.set(xticks=counts, xticklabels=counts)
    for (key, label), style in zip(labels.items(), ("o-", "s--"), strict=True):
        panel.line(counts, [row[key] for row in rows], style, label=label)
    return panel
