"""The report of ``curve``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim.capillary.curves import Curve, Line
from branchsim.psd.making import study_of
from branchsim.reading.units import shown, spelt, unit_factor
from branchsim.report.figures import F_C, GREY, S_N, colour
from branchsim.report.page import Page, Plot, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROWS_IN_TERMINAL = 30
_ROWS_IN_HTML = 1_000
_COLUMNS_IN_TERMINAL = 4
_LEGS_WITH_COLOURS = 7
_DASHES = {"exact": "-", "published": (0, (4, 2))}


def page(result: Curve) -> Page:
    lines = result._lines
    flags, attachments = study_of(result.psd, result.fluid)
    flags |= {name: _one_or_all(_values(lines, name)) for name in ("alpha", "kappa", "law")}
    flags |= {
        "pressures": [spelt(p, "pressure") for p in result.p_c[result.turn_index].tolist()],
        "radii": None,
        "turns": None,
        "steps": result._steps,
        "start": result._start,
        "pressure_unit": result._pressure_unit,
        "radius_unit": result._radius_unit,
    }
    alphas, kappas = (", ".join(f"{v:.4g}" for v in _values(lines, n)) for n in ("alpha", "kappa"))
    laws = _values(lines, "law")
    return Page(
        title="Capillary pressure curve" + "s" * (len(lines) > 1),
        headline=_headline(result),
        setup=[
            f"Pore sizes: {result.psd}",
            *result.psd.notes,
            f"Fluid: {result.fluid}",
            f"α = {alphas}; κ = {kappas}; {' and '.join(laws)} law{'s' * (len(laws) > 1)}; "
            f"full of the {result._start} phase at first",
        ],
        notes=_notes(result),
        tables=_tables(result),
        plots=_plots(result),
        curves=partial(_columns, result),
        study=flags,
        attachments=attachments,
    )


def _notes(result: Curve) -> list[str]:
    notes = []
    if len(result.p_c) > _ROWS_IN_TERMINAL + 1:
        notes.append(
            f"All {len(result.p_c):,} pressures are in --json, and in curves.csv with --out."
        )
    if all(line.alpha == line.kappa == 1 for line in result._lines):
        notes.append("With α = 1 and κ = 1 there is no hysteresis. Lower either to open a loop.")
    return notes


def _values(lines: Sequence[Line], name: str) -> list[Any]:
    return list(dict.fromkeys(getattr(line, name) for line in lines))


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _label(line: Line, among: Sequence[Line]) -> str:
    """What tells a line from the others."""
    parts = {"alpha": f"α = {line.alpha:.4g}", "kappa": f"κ = {line.kappa:.4g}", "law": line.law}
    return ", ".join(text for name, text in parts.items() if len(_values(among, name)) > 1)


def _headline(result: Curve) -> str:
    def at(step: int) -> str:
        values = sorted(line.s_n[step] for line in result._lines)
        span = "–".join(dict.fromkeys(f"{s:.4f}" for s in (values[0], values[-1])))
        return f"{span} at {shown(result.p_c[step], 'pressure', result._pressure_unit)}"

    peak, last = int(np.argmax(result.p_c)), len(result.p_c) - 1
    if peak in (0, last):
        return f"s_n goes from {at(0)} to {at(last)}."
    return f"s_n is {at(peak)}, the highest pressure, and ends at {at(last)}."


def _legs(result: Curve) -> list[slice]:
    ends = np.unique(result.turn_index).tolist()
    return [slice(first, last + 1) for first, last in pairwise(ends)]


def _branches(result: Curve) -> list[str]:
    return ["start", *("drainage" if rise > 0 else "imbibition" for rise in np.diff(result.p_c))]


def _pressures(result: Curve) -> Any:
    return result.p_c / unit_factor(result._pressure_unit, "pressure", "")


def _radii(result: Curve, r: Any) -> Any:
    return r / unit_factor(result._radius_unit, "length", "")


def _columns(result: Curve) -> dict[str, Any]:
    """Every curve in turn, each in the order of the history."""
    lines, steps = result._lines, np.arange(len(result.p_c))
    shared = {
        "step": steps,
        "leg": np.searchsorted(np.unique(result.turn_index), steps),
        "branch": _branches(result),
        "p_c": result.p_c,
        f"p_c_{result._pressure_unit}": _pressures(result),
    }
    columns: dict[str, Any] = {name: np.tile(values, len(lines)) for name, values in shared.items()}
    length = result._radius_unit.replace("µ", "u").replace("Å", "angstrom")
    columns |= {name: getattr(result, name).ravel() for name in ("s_n", "s_w", "f_c", "r_c")}
    columns[f"r_c_{length}"] = _radii(result, columns["r_c"])
    for name in ("alpha", "kappa", "law"):
        columns[name] = np.repeat(getattr(result, name), len(steps))
    return columns


def _tables(result: Curve) -> list[Table]:
    """One table of the cycle, thinned further for a terminal than for a page."""
    lines, p_c, branches = result._lines, _pressures(result), _branches(result)

    def table(some: Sequence[Line], limit: int, terminal: bool) -> Table:
        shared = {f"p_c ({result._pressure_unit})": (p_c, ".5g")}
        if len(lines) == 1 or not (terminal or len(_values(lines, "kappa")) > 1):
            shared[f"r_c ({result._radius_unit})"] = (_radii(result, lines[0].r_c), ".5g")
            shared["F_c"] = (lines[0].f_c, ".4f")
        names = (f"s_n {_label(line, lines)}".strip() for line in some)
        if terminal:  # a line for each part, so that no name is folded in the middle
            names = (name.replace(" ", "\n", 1).replace(", ", "\n") for name in names)
        cells = shared | {name: (line.s_n, ".4f") for name, line in zip(names, some, strict=True)}
        steps = _thinned(result, limit)
        rows = [
            [str(i), branches[i], *(_cell(values[i], form) for values, form in cells.values())]
            for i in steps
        ]
        whole = len(steps) == len(p_c)
        title = "The cycle" + ("" if whole else f", at {len(steps):,} of {len(p_c):,} pressures")
        return Table(title, ["step", "branch", *cells], rows, terminal, not terminal)

    count = math.ceil(len(lines) / _COLUMNS_IN_TERMINAL)
    width, rows = math.ceil(len(lines) / count), max(10, _ROWS_IN_TERMINAL // count)
    narrow = [table(lines[i : i + width], rows, True) for i in range(0, len(lines), width)]
    return [*narrow, table(lines, _ROWS_IN_HTML, False)]


def _cell(value: float, form: str) -> str:
    return "∞" if math.isinf(value) else f"{value:{form}}"


def _thinned(result: Curve, limit: int) -> list[int]:
    """Every turning point, and evenly spaced steps between them up to about ``limit``."""
    stride = max(1, math.ceil((len(result.p_c) - 1) / limit))
    legs = _legs(result)
    per_leg = math.ceil(result._steps / stride)
    steps = [np.linspace(leg.start, leg.stop - 1, per_leg + 1).round() for leg in legs]
    return [int(step) for step in np.unique(np.concatenate([[0], *steps]))]


def _plots(result: Curve) -> list[Plot]:
    lines = result._lines
    # Scanning loops of several α would hide each other, so each gets a panel.
    scanning = len(_legs(result)) > 2 or len(_values(lines, "alpha")) > _LEGS_WITH_COLOURS
    panels: dict[tuple[float, ...], list[Line]] = {}
    for line in lines:
        panels.setdefault((line.kappa, line.alpha) if scanning else (line.kappa,), []).append(line)
    groups = list(panels.values())
    size = (7.2, 0.8 + (2.8 if len(groups) < 3 else 2.2) * math.ceil(len(groups) / _across(groups)))
    return [
        Plot(
            "curve",
            "Nonwetting saturation against capillary pressure. Arrows show the way round, and "
            "dots the turning points. Zero pressure lies off the axis to the left.",
            partial(_draw_curves, result, groups, True),
            size,
        ),
        Plot(
            "curve-f_c",
            "The same against F_c, where neither the pore sizes nor the fluid shape the loops. "
            "The dotted line is the capillary bundle.",
            partial(_draw_curves, result, groups, False),
            size,
        ),
        Plot(
            "psd",
            "The pore-size distribution: its density (left) and cumulative function (right).",
            partial(_draw_psd, result),
            (7.2, 2.6),
        ),
    ]


def _across(groups: Sequence[Sequence[Line]]) -> int:
    return 2 if len(groups) == 4 else min(len(groups), 3)


def _draw_curves(
    result: Curve, groups: Sequence[Sequence[Line]], by_pressure: bool, figure: Figure
) -> None:
    from matplotlib.lines import Line2D

    across, legs = _across(groups), _legs(result)
    # Scanning loops are small, so each panel zooms in on its own.
    zoom = len(legs) > 2
    grid = figure.subplots(math.ceil(len(groups) / across), across, sharey=not zoom, squeeze=False)
    for spare in grid.flat[len(groups) :]:
        spare.remove()
    p_c = np.where(result.p_c > 0, _pressures(result), np.nan)
    alphas, laws = _values(groups[0], "alpha"), _values(groups[0], "law")
    if len(alphas) > 1:
        names = [f"α = {alpha:.4g}" for alpha in alphas]
    else:
        branches = _branches(result)
        names = [branches[leg.stop - 1] for leg in legs]
        if 2 < len(legs) <= _LEGS_WITH_COLOURS:
            names = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    colours = {name: colour(index) for index, name in enumerate(dict.fromkeys(names))}

    for axes, group in zip(grid.flat, groups, strict=False):
        for line in group:
            x = p_c if by_pressure else line.f_c
            own = [f"α = {line.alpha:.4g}"] * len(legs) if len(alphas) > 1 else names
            for leg, name in zip(legs, own, strict=True):
                dashes = _DASHES[line.law] if len(laws) > 1 else "-"
                axes.plot(x[leg], line.s_n[leg], color=colours[name], linestyle=dashes)
                if line.law == laws[0] and len(legs) <= _LEGS_WITH_COLOURS:
                    _arrow(axes, x[leg], line.s_n[leg], colours[name])
            axes.plot(x[result.turn_index], line.s_n[result.turn_index], "k.", markersize=3)
        if not by_pressure:
            axes.plot([0, 1], [1, 0], ":", color=GREY, linewidth=0.8, zorder=0, scaley=False)
        elif np.isfinite(p_c).any():
            axes.set_xscale("log")
            axes.tick_params(axis="x", which="minor", labelbottom=_within_a_decade(p_c))
        top = max(0.01, *(line.s_n.max() for line in group)) if zoom else 1
        title = f"κ = {group[0].kappa:.4g}"
        axes.set(
            title=title if len(alphas) > 1 else f"α = {group[0].alpha:.4g}, {title}",
            xlabel=f"$p_c$ ({result._pressure_unit})" if by_pressure else F_C,
            ylim=(-0.02 * top, 1.04 * top),
        )
    for axes in grid[:, 0]:
        axes.set_ylabel(S_N)
    keys = [Line2D([], [], color=value, label=name) for name, value in colours.items()]
    if len(laws) > 1:
        keys += [Line2D([], [], color=GREY, ls=_DASHES[law], label=f"{law} law") for law in laws]
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 5))


def _within_a_decade(p_c: Any) -> bool:
    return bool(np.nanmax(p_c) < 10 * np.nanmin(p_c))


def _arrow(axes: Axes, x: Any, s_n: Any, shade: str) -> None:
    """An arrowhead where the leg has made half of its change."""
    step = int(np.argmax(abs(s_n - s_n[0]) >= abs(s_n[-1] - s_n[0]) / 2))
    if step and abs(s_n[-1] - s_n[0]) > 0.02 and np.isfinite(x[step - 1 : step + 1]).all():
        style = {"arrowstyle": "-|>", "color": shade, "lw": 0, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (x[step], s_n[step]), (x[step - 1], s_n[step - 1]), arrowprops=style)


def _draw_psd(result: Curve, figure: Figure) -> None:
    psd = result.psd
    low, median, high = psd.radius([1e-3, 0.5, 1 - 1e-3])
    r = np.geomspace(max(low, 1e-6 * median) / 1.5, min(high, 1e6 * median) * 1.5, 500)
    curves = ((psd.per_log(r), r"$dF/d\ln r$"), (psd.cdf(r), "$F$"))
    for axes, (values, name) in zip(figure.subplots(1, 2), curves, strict=True):
        axes.semilogx(_radii(result, r), values)
        axes.set(xlabel=f"$r$ ({result._radius_unit})", ylabel=name, ylim=(0, None))
