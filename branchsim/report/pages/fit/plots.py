"""The figures of ``fit``."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from branchsim._types import FloatArray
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
    caption = "The pore sizes. Points are read straight off the first curve, and lines are fits."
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


def _draw_fit(result: Fit, figure: Figure) -> None:
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    data = result.data
    along, lines = result._lines()
    at = np.maximum(data.pressure, along.min())
    names = ("intrusion", "extrusion") if data._likely_fluid == "mercury" else ("drying", "wetting")
    size = 4 if len(at) < 300 else 1.5
    styles = ((data.drying, VERMILION, "o"), (~data.drying, BLUE, "s"))
    for name, (way, shade, symbol) in zip(names, styles, strict=True):
        for left_out in (False, True):
            if (rows := way & (result.held_out == left_out)).any():
                label = ("data" if data.size else name) + ", left out" * left_out
                face = "none" if left_out else shade
                for axes, y in ((top, data.saturation), (bottom, result.residuals)):
                    axes.plot(at[rows], y[rows], symbol, c=shade, mfc=face, ms=size, label=label)
    top.plot(along, lines["fit"], color=BLACK, linewidth=1, label=f"fit: {result.family}")
    if result.alpha_ci:
        label = f"best with {ALPHA} = 1"
        top.plot(along, lines["bundle"], "--", color=GREY, linewidth=0.9, label=label)
    if "law" in lines:
        label = f"{result._other_law} law, same parameters"
        top.plot(along, lines["law"], ":", color=GREEN, linewidth=1.4, label=label, zorder=1.9)
    top.set_ylabel(literal(data._source.saturation[:50]))
    top.legend()
    bottom.axhline(0, color=GREY, linewidth=0.6)
    bottom.set(xlabel=_axis_label(result), ylabel="data − fit")
    _log_axis(bottom)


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
    sizes, table = result._sizes, result.psd_table
    scale, label = 1.0, _axis_label(result)
    if result.psd:
        unit = fitting_unit(float(np.median(sizes)), "length")
        scale, label = unit_factor(unit, "length", ""), f"pore radius ({unit})"
    along, conventional, corrected = result._distributions()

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
