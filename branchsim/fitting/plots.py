"""The figures of ``fit``."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from branchsim._types import FloatArray
from branchsim.fitting.model import History
from branchsim.fitting.result import Fit
from branchsim.pages import Panel, Plot
from branchsim.pages.labels import literal, valued
from branchsim.pages.plots import ALPHA, BLACK, BLUE, GREEN, GREY, VERMILION, colour, marker
from branchsim.reading.units import fitting_unit, unit_factor


def plots(result: Fit) -> Iterator[Plot]:
    caption = "The measurements and the best fit, with the residuals beneath."
    caption += " Hollow points were left out of the fit." * bool(result.held_out.any())
    caption += " Zero pressure is drawn at the left end." * bool((result.data.pressure == 0).any())
    top, residuals = main(result), _points(result, result.residuals, "data − fit")
    top.set(xlabel="")
    residuals.level(0)
    grid = {"sharex": True, "height_ratios": [3, 1]}
    yield Plot("fit", caption, [top, residuals], "shared", across=1, height=2.2, grid=grid)
    if result.alpha_ci and result.kappa_ci:
        caption = (
            "The joint 95% region of α and κ for each family that fits about as well as any, with "
            "its best fit. A long, thin region means that one can stand in for the other."
        )
        yield Plot("region", caption, [_region(result)], "shared")
    if not result._failed:
        is_core = result.radius_kind == "core"
        sizes = "core radii, without the adsorbed film" if is_core else "pore sizes"
        caption = f"The {sizes}. Points are read straight off the first curve, and lines are fits."
        yield Plot("psd", caption, _psd(result), "shared", grid={"sharex": True})


def _axis_label(result: Fit) -> str:
    unit = (result.data.pressure_unit or "unit unknown").replace("H2O", " of water")
    return f"{result.data.size or 'capillary pressure'} ({unit})"


def main(result: Fit) -> Panel:
    """The measurements, with the fit and its rivals along the same history in fine steps."""
    panel = _points(result, result.saturation, literal(result.data._source.saturation[:50]))
    scaled, best = result._scaled, result._best
    x = scaled.x_of(_drive(result))
    steps = max(1, 1000 // len(x))
    fine = np.concatenate([x[:1], *(np.linspace(*ends, steps + 1)[1:] for ends in pairwise(x))])
    history, along = History(fine, scaled.dry), _as_given(result, scaled.typical * np.exp(fine))

    label = f"{'failed fit' if result._failed else 'fit'}: {result.family}"
    panel.line(along, result._along(best, history), color=BLACK, lw=1, label=label)
    panel.arrows(along, result._along(best, history), BLACK)
    if result.alpha_ci:
        bundle, label = result._along(result._bundle, history), f"best with {valued('α', 1)}"
        panel.line(along, bundle, "--", color=GREY, lw=0.9, label=label)
    if result.ell:
        constant, label = result._along(result._constant, history), r"best with a constant $\ell$"
        panel.line(along, constant, "-.", color=GREEN, lw=0.9, label=label)
    if other := result._by_other_law(best):
        label = f"{result._other_law} law, same parameters"
        panel.line(along, result._along(other, history), ":", c=GREEN, label=label, zorder=1.9)
    return panel


def _drive(result: Fit) -> FloatArray:
    """The pressures, with zero moved to where a logarithmic axis can show it."""
    drive = result.data._drive
    return np.maximum(drive, float(drive[drive > 0].min()) / 4)


def _as_given(result: Fit, drive: FloatArray) -> FloatArray:
    return 1 / drive if result.data.size else drive


def _points(result: Fit, y: FloatArray, ylabel: str) -> Panel:
    """A value at each measured point, marked by its branch and by whether it was fitted."""
    panel = Panel(_axis_label(result), ylabel, xscale="log")
    data, at = result.data, _as_given(result, _drive(result))
    size = 4 if len(at) < 300 else 1.5
    styles = ((data.drying, BLUE, "o"), (~data.drying, VERMILION, "s"))
    for name, (way, shade, symbol) in zip(data._branch_names[::-1], styles, strict=True):
        for left_out in (False, True):
            if (rows := way & (result.held_out == left_out)).any():
                label = ("data" if data.size else name) + ", left out" * left_out
                face = "none" if left_out else shade
                panel.line(at[rows], y[rows], symbol, c=shade, mfc=face, ms=size, label=label)
    return panel


def _region(result: Fit) -> Panel:
    panel = Panel(f"accessivity {ALPHA}", r"contact-angle hysteresis $\kappa$")
    for index, family in enumerate(result.families):
        if (name := family["family"]) in result.region:
            shade, best = colour(index), (family["alpha"], family["kappa"])
            panel.add("fill_between", *result.region[name].T, fc=(shade, 0.15), ec=shade, lw=0.8)
            panel.line(*best, marker(index), color=shade, label=name, clip_on=False)
    panel.bounds = (0, 1)
    return panel


def _psd(result: Fit) -> list[Panel]:
    sizes, table = result._sizes.points()[0], result.psd_table
    scale, label = 1.0, _axis_label(result)
    if result.psd:
        unit = fitting_unit(float(np.median(sizes)), "length")
        scale, label = unit_factor(unit, "length", ""), f"{result.radius_kind} radius ({unit})"
    along, conventional, corrected = result._sizes.lines()
    shares = Panel(label, "share in smaller pores, $F$", xscale="log")
    density = Panel(label, "share of volume per decade", xscale="log", ylim=(0, None))

    def add(name: str, line: FloatArray, shade: str, alpha: float) -> None:
        shares.line(sizes / scale, table[name], "o", c=shade, ms=3 if len(sizes) < 200 else 1)
        shares.line(
            along / scale, line, c=shade, lw=1, label=f"{name}, {valued('α', alpha, '.3g')}"
        )
        density.line(along / scale, abs(np.gradient(line, np.log10(along))), c=shade)

    add("conventional", conventional, GREY, 1)
    if result.alpha is not None and result.alpha < 1:
        add("corrected", corrected, BLUE, result.alpha)
    return [shares, density]
