"""The report of ``converge``."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from branchsim._types import FloatArray, IntArray
from branchsim.report import setups
from branchsim.report.digits import UNDEFINED, interval, rounded, with_error
from branchsim.report.figures import BLACK, BLUE, GREY, PSI_N, S_N, VERMILION
from branchsim.report.page import Page, Plot, Table
from branchsim.report.plots import variables
from branchsim.report.series import unused
from branchsim.studies.convergence import Convergence
from branchsim.studies.errors import Errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def page(result: Convergence) -> Page:
    source, largest = result._source, int(result.trees[-1])
    flags, files = setups.study_flags(source.medium, source.schedule, source.bins)
    flags |= setups.function_flags(source.rule, source.measure) | {"trees": largest}
    flags |= setups.law_flags(result._law)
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
        setup=setups.setup_lines(source.medium, source.schedule, source.bins, rest),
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
        plots=[
            Plot(
                "convergence",
                "The root-mean-square error in s_n, and how often its 95% intervals cover. "
                "Bars are one standard error on the left, and 95% intervals on the right.",
                partial(_draw_errors, result),
            ),
            *variables.panel_each(
                "measured",
                "The error in the mean of each of your variables, against all runs together.",
                [result],
                lambda axes, name: _draw_fall(result.trees, result.measured[name], name, axes),
            ),
            Plot(
                "grids",
                "More steps trace the curve better at almost no cost in resolution; more bins show "
                "more of ψ_n, with more noise. Both are measured against the finest grid.",
                partial(_draw_grids, result),
                (7.2, 3.0),
            ),
        ],
        main=partial(_main, result),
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
        rows.append([f"{trees:,}", with_error(rms, rms_se), _short(stated), covered])
    columns = ["trees", "rms error", "stated error", "coverage (95% interval)"]
    return Table(f"Error in {name}", columns, rows)


def _short(value: float) -> str:
    return UNDEFINED if math.isnan(value) else f"{value:.2g}"


def _effect(title: str, columns: list[str], rows: list[dict[str, float]]) -> Table:
    cells = [[str(count), *map(_short, rest)] for count, *rest in map(dict.values, rows)]
    return Table(title, columns, cells)


def _draw_fall(trees: IntArray, errors: Errors, name: str, axes: Axes) -> None:
    rms, stated = errors.rms_error, errors.stated_error
    axes.errorbar(trees, rms, errors.rms_error_se, fmt="o", color=BLUE, label="measured")
    axes.plot(trees, stated, "x", color=VERMILION, label="stated by the runs")
    guide = stated[-1] * (trees / trees[-1]) ** -0.5
    axes.plot(trees, guide, color=GREY, linewidth=0.7, label="slope $-1/2$")
    _along_sizes(axes, trees)
    axes.set(yscale="log" if (rms > 0).any() else "linear", ylabel=f"error in {name}")


def _along_sizes(axes: Axes, trees: IntArray) -> None:
    """The limits are given, since what never varies leaves no points to set them."""
    axes.set_xlim(trees[0] / 1.4, trees[-1] * 1.4)
    axes.set(xscale="log", xlabel="trees")


def _main(result: Convergence, axes: Axes) -> None:
    _draw_fall(result.trees, result, S_N, axes)
    axes.legend()


def _draw_errors(result: Convergence, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    _main(result, left)
    bars = abs(result.coverage_by_size_ci.T - result.coverage_by_size)
    right.errorbar(result.trees, result.coverage_by_size, bars, fmt="o")
    right.axhline(0.95, color=BLACK, linewidth=0.7)
    _along_sizes(right, result.trees)
    right.set(ylabel="coverage of 95% intervals")
    right.set_ylim(min(0.8, right.get_ylim()[0]), 1.005)


def _draw_grids(result: Convergence, figure: Figure) -> None:
    panels = (
        (result.steps_effect, "steps", S_N, "interpolation_error", "resolution"),
        (result.bins_effect, "bins", PSI_N, "detail_lost", "psi_n_se"),
    )
    names = {"interpolation_error": "error between steps", "psi_n_se": "standard error"}
    for axes, (rows, count, symbol, *keys) in zip(figure.subplots(1, 2), panels, strict=True):
        counts = [row[count] for row in rows]
        for key, style in zip(keys, ("o-", "s--"), strict=True):
            label = names.get(key, key.replace("_", " "))
            axes.plot(counts, [row[key] for row in rows], style, label=label)
        axes.set(xscale="log", xlabel=count, ylabel=f"error in {symbol}")
        axes.set_ylim(bottom=0)
        axes.set_xticks(counts, map(str, counts))
        axes.minorticks_off()
        axes.legend()
