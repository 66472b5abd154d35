"""The figures of ``curve``."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from branchsim.capillary import cycle
from branchsim.capillary.curves import Curve, Line
from branchsim.pages import Panel, Plot
from branchsim.pages.labels import valued
from branchsim.pages.plots import COLOURS, F_C, GREY, S_N, colour
from branchsim.pages.setups import shape_words

_DASHES = {"exact": "-", "published": (0, (4, 2))}
_SYMBOLS = {"alpha": "α", "kappa": "κ"}


def plots(result: Curve) -> Iterator[Plot]:
    lines = result._lines
    # Scanning loops are small and would hide each other, so each α gets a panel that zooms in.
    zoom = len(cycle.legs(result)) > 2
    apart = zoom or len(cycle.values(lines, "alpha")) > len(COLOURS)
    groups: dict[tuple[float, ...], list[Line]] = {}
    for line in lines:
        groups.setdefault((line.kappa, line.alpha) if apart else (line.kappa,), []).append(line)

    def plot(name: str, caption: str, *, by_pressure: bool) -> Plot:
        panels = []
        for group in groups.values():
            top = max(0.01, *(line.s_n.max() for line in group)) if zoom else 1
            ends = np.array([0.0, top])
            low, high = sorted(result._measured(ends) if by_pressure else ends)
            room = 0.03 * (high - low)
            shared = [name for name in _SYMBOLS if len(cycle.values(group, name)) == 1]
            title = _label(group[0], lines, shared)
            panels.append(loops(result, group, by_pressure=by_pressure))
            panels[-1].set(title=title, ylim=(low - room, high + room))
        across = 2 if len(panels) == 4 else 3
        common = [
            f"{symbol} = {getattr(lines[0], key):.4g}"
            for key, symbol in _SYMBOLS.items()
            if len(cycle.values(lines, key)) == 1
        ]
        if common:
            caption += f" All curves have {' and '.join(common)}."
        if result.ell:
            caption += f" {shape_words(result.ell, result.params)}"
        return Plot(name, caption, panels, "shared", across, grid={"sharey": not zoom})

    yield plot(
        "curve",
        f"{'Saturation' if result.end_saturations else 'Nonwetting saturation'} against "
        "capillary pressure. Arrows show the way round, and dots the turning points. "
        "Zero pressure lies off the axis to the left.",
        by_pressure=True,
    )
    yield plot(
        "curve-f_c",
        "Nonwetting saturation against F_c, the share of the volume in pores below r_c. "
        "The dotted line is the capillary bundle.",
        by_pressure=False,
    )
    caption = "The pore-size distribution: (a) its density and (b) its cumulative function."
    yield Plot("psd", caption, list(_psd(result)), height=1.7)


def _label(line: Line, among: Sequence[Line], names: Iterable[str] = _SYMBOLS) -> str:
    """Those of these values that tell a line from the others."""
    varied = (name for name in names if len(cycle.values(among, name)) > 1)
    return ", ".join(valued(_SYMBOLS[name], getattr(line, name)) for name in varied)


def loops(result: Curve, lines: Sequence[Line], *, by_pressure: bool = True) -> Panel:
    """Colour tells the lines apart by α and κ, or else the legs; dashes tell the law."""
    legs, laws = cycle.legs(result), cycle.values(lines, "law")
    p_c = np.where(result.p_c > 0, cycle.pressures(result), np.nan)
    if by_pressure:
        panel = Panel(
            f"$p_c$ ({result._pressure_unit})",
            "saturation" if result.end_saturations else S_N,
            xscale="log" if result.p_c.max() > 0 else "linear",
        )
    else:
        panel = Panel(F_C, S_N)
        panel.bundle(label=None)
    shades: dict[str, str] = {}
    for line in lines:
        x, y = (p_c, result._measured(line.s_n)) if by_pressure else (line.f_c, line.s_n)
        own = _label(line, lines)
        for leg, name in zip(legs, [own] * len(legs) if own else _leg_names(result), strict=True):
            key = None if name in shades else name
            shade = shades.setdefault(name, colour(len(shades)))
            dashes = _DASHES[line.law] if len(laws) > 1 else "-"
            panel.line(x[leg], y[leg], color=shade, linestyle=dashes, label=key)
            if line.law == laws[0] and len(legs) <= len(COLOURS):
                panel.arrows(x[leg], y[leg], shade)
        panel.line(x[result.turn_index], y[result.turn_index], "k.", markersize=3)
    for law in laws if len(laws) > 1 else ():
        panel.line([], color=GREY, linestyle=_DASHES[law], label=f"{law} law")
    return panel


def _leg_names(result: Curve) -> list[str]:
    branches = cycle.branches(result)
    names = [branches[leg.stop - 1] for leg in cycle.legs(result)]
    if 2 < len(names) <= len(COLOURS):
        return [f"{number}. {name}" for number, name in enumerate(names, 1)]
    return names


def _psd(result: Curve) -> Iterator[Panel]:
    psd = result.psd
    low, median, high = psd.radius([1e-3, 0.5, 1 - 1e-3])
    r = np.geomspace(max(low, 1e-6 * median) / 1.5, min(high, 1e6 * median) * 1.5, 500)
    for name, values in ((r"$\mathrm{d}F/\mathrm{d}\,\ln r$", psd.per_log(r)), ("$F$", psd.cdf(r))):
        panel = Panel(f"$r$ ({result._radius_unit})", name, xscale="log", ylim=(0, None))
        panel.line(cycle.radii(result, r), values)
        yield panel
