"""The figures of ``fit``."""

from __future__ import annotations

import math
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from branchsim._types import FloatArray
from branchsim.fitting.model import History
from branchsim.reading.units import fitting_unit, shown, unit_factor
from branchsim.report.digits import UNDEFINED
from branchsim.report.figures import (
    ALPHA,
    BLACK,
    BLUE,
    GREEN,
    GREY,
    VERMILION,
    colour,
    literal,
    marker,
)
from branchsim.report.page import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from branchsim.fitting import Fit


def plots(result: Fit) -> list[Plot]:
    caption = "The measurements and the best fit, with the residuals beneath."
    caption += " Hollow points were left out of the fit." * bool(result.held_out.any())
    caption += " Zero pressure is drawn at the left end." * bool((result.data.pressure == 0).any())
    found = [Plot("fit", caption, partial(_draw_fit, result), (7.2, 4.8))]
    if result.alpha_ci and result.kappa_ci:
        caption = (
            "The joint 95% region of α and κ for each family that fits about as well as any, with "
            "its best fit. A long, thin region means that one can stand in for the other."
        )
        found.append(Plot("region", caption, partial(_draw_region, result), (6.0, 3.6)))
    if result._failed:
        return found
    sizes = (
        "core radii, without the adsorbed film" if result.radius_kind == "core" else "pore sizes"
    )
    caption = f"The {sizes}. Points are read straight off the first curve, and lines are fits."
    return [*found, Plot("psd", caption, partial(_draw_psd, result), (7.2, 3.2))]


def size_text(result: Fit, size: float) -> str:
    if math.isnan(size):
        return UNDEFINED
    return shown(size, "length") if result.psd else f"{size:.4g}"


def _axis_label(result: Fit) -> str:
    unit = (result.data.pressure_unit or "unit unknown").replace("H2O", " of water")
    return f"{result.data.size or 'capillary pressure'} ({unit})"


def _log_axis(axes: Axes) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 300:
        steps = (1, 2, 5) if high / low > 8 else range(1, 10)
        axes.xaxis.set_major_locator(LogLocator(subs=list(steps)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def draw_main(result: Fit, axes: Axes) -> None:
    along, lines = _lines(result)
    _draw_points(result, axes, result.saturation)
    label = f"{'failed fit' if result._failed else 'fit'}: {result.family}"
    axes.plot(along, lines["fit"], color=BLACK, linewidth=1, label=label)
    if result.alpha_ci:
        label = f"best with {ALPHA} = 1"
        axes.plot(along, lines["bundle"], "--", color=GREY, linewidth=0.9, label=label)
    if "law" in lines:
        label = f"{result._other_law} law, same parameters"
        axes.plot(along, lines["law"], ":", color=GREEN, linewidth=1.4, label=label, zorder=1.9)
    axes.set(xlabel=_axis_label(result), ylabel=literal(result.data._source.saturation[:50]))
    axes.legend()
    _log_axis(axes)


def _lines(result: Fit) -> tuple[FloatArray, dict[str, FloatArray]]:
    """The history in fine steps, in the data's units, with the fit and its rivals."""
    scaled = result._scaled
    x = scaled.x_of(_drive(result))
    steps = max(1, 1000 // len(x))
    fine = np.concatenate([x[:1], *(np.linspace(*ends, steps + 1)[1:] for ends in pairwise(x))])
    history, best = History(fine, scaled.dry), result._best
    fits = {"fit": best, "bundle": result._bundle, "law": result._by_other_law(best)}
    curves = {name: result._along(fit, history) for name, fit in fits.items() if fit}
    return _as_given(result, scaled.typical * np.exp(fine)), curves


def _drive(result: Fit) -> FloatArray:
    """The pressures, with zero moved to where a logarithmic axis can show it."""
    drive = result.data._drive
    return np.maximum(drive, float(drive[drive > 0].min()) / 4)


def _as_given(result: Fit, drive: FloatArray) -> FloatArray:
    return 1 / drive if result.data.size else drive


def _draw_points(result: Fit, axes: Axes, y: FloatArray) -> None:
    data, at = result.data, _as_given(result, _drive(result))
    size = 4 if len(at) < 300 else 1.5
    styles = ((data.drying, VERMILION, "o"), (~data.drying, BLUE, "s"))
    for name, (way, shade, symbol) in zip(data._branch_names[::-1], styles, strict=True):
        for left_out in (False, True):
            if (rows := way & (result.held_out == left_out)).any():
                label = ("data" if data.size else name) + ", left out" * left_out
                face = "none" if left_out else shade
                axes.plot(at[rows], y[rows], symbol, c=shade, mfc=face, ms=size, label=label)


def _draw_fit(result: Fit, figure: Figure) -> None:
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    draw_main(result, top)
    _draw_points(result, bottom, result.residuals)
    bottom.axhline(0, color=GREY, linewidth=0.6)
    bottom.set(xlabel=top.get_xlabel(), ylabel="data − fit")
    top.set_xlabel("")


def _draw_region(result: Fit, figure: Figure) -> None:
    axes = figure.subplots()
    for index, family in enumerate(result.families):
        if family["family"] in result.region:
            outline = result.region[family["family"]].T
            shade = colour(index)
            axes.fill_between(*outline, facecolor=(shade, 0.15), edgecolor=shade, linewidth=0.8)
            point = family["alpha"], family["kappa"]
            axes.plot(*point, marker(index), color=shade, label=family["family"], clip_on=False)
    axes.set(xlabel=f"accessivity {ALPHA}", ylabel=r"contact-angle hysteresis $\kappa$")
    for get, put in ((axes.get_xlim, axes.set_xlim), (axes.get_ylim, axes.set_ylim)):
        put(max(get()[0], 0), min(get()[1], 1))
    figure.legend(loc="outside right upper")


def _draw_psd(result: Fit, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    sizes, table = result._sizes.points()[0], result.psd_table
    scale, label = 1.0, _axis_label(result)
    if result.psd:
        unit = fitting_unit(float(np.median(sizes)), "length")
        scale, label = unit_factor(unit, "length", ""), f"{result.radius_kind} radius ({unit})"
    along, conventional, corrected = result._sizes.lines()

    def draw(name: str, line: FloatArray, shade: str, words: str) -> None:
        left.plot(sizes / scale, table[name], "o", c=shade, ms=3 if len(sizes) < 200 else 1)
        left.plot(along / scale, line, color=shade, linewidth=1, label=words)
        right.plot(along / scale, abs(np.gradient(line, np.log10(along))), color=shade)

    draw("conventional", conventional, GREY, f"conventional, {ALPHA} = 1")
    if result.alpha is not None and result.alpha < 1:
        draw("corrected", corrected, BLUE, f"corrected, {ALPHA} = {result.alpha:.3g}")
    left.set(xlabel=label, ylabel="share in smaller pores, $F$")
    right.set(xlabel=label, ylabel="share of volume per decade")
    right.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=2)
    _log_axis(left)
