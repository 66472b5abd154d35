"""The page of ``curve``."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from branchsim.capillary import cycle, plots
from branchsim.capillary.curves import Curve, Line
from branchsim.model.params import params_texts
from branchsim.pages import Page, Table
from branchsim.pages.series import stacked
from branchsim.pages.setups import ell_study, shape_words
from branchsim.psd.making import study_of
from branchsim.reading.units import shown, spelt

_ROWS_IN_TERMINAL = 30
_ROWS_IN_HTML = 1_000
_COLUMNS_IN_TERMINAL = 4


def page(result: Curve) -> Page:
    lines = result._lines
    flags, attachments = study_of(result.psd, result.fluid)
    flags |= {name: _one_or_all(cycle.values(lines, name)) for name in ("alpha", "kappa", "law")}
    flags |= {
        "pressures": [spelt(p, "pressure") for p in result.p_c[result.turn_index].tolist()],
        "rule": result.rule,
        "end_saturations": result.end_saturations and list(result.end_saturations),
        "radii": None,
        "turns": None,
        "steps": result._steps,
        "start": result._start,
        "pressure_unit": result._pressure_unit,
        "radius_unit": result._radius_unit,
    }
    # α stands for the rates of a study of trees, whose parameters are not kept.
    flags |= {"rates": None, "ell": None, "param": params_texts(result.params) or None}
    if result._ell:
        flags["ell"], files = ell_study(result._ell)
        attachments |= files
    alphas, kappas = (
        ", ".join(f"{v:.4g}" for v in cycle.values(lines, n)) for n in ("alpha", "kappa")
    )
    laws = cycle.values(lines, "law")
    return Page(
        title="Capillary pressure curve" + "s" * (len(lines) > 1),
        headline=_headline(result),
        setup=[
            f"Pore sizes: {result.psd}",
            *result.psd.notes,
            f"Fluid: {result.fluid}",
            f"α = {alphas}; κ = {kappas}; {' and '.join(laws)} law{'s' * (len(laws) > 1)}; "
            f"rule {result.rule}; full of the {result._start} phase at first",
            *([shape_words(result.ell, result.params)] if result.ell else []),
            *([_ends(*result.end_saturations)] if result.end_saturations else []),
        ],
        notes=_notes(result),
        tables=_tables(result),
        plots=lambda: plots.plots(result),
        main=lambda: plots.loops(result, lines),
        curves=lambda: stacked(_blocks(result)),
        study=flags,
        attachments=attachments,
    )


def _ends(first: float, last: float) -> str:
    return f"The saturation runs from {first:g} at s_n = 0 to {last:g} at s_n = 1."


def _notes(result: Curve) -> list[str]:
    notes = []
    if len(result.p_c) > _ROWS_IN_TERMINAL + 1:
        notes.append(
            f"All {len(result.p_c):,} pressures are in --json, and in curves.csv with --out."
        )
    if all(line.alpha == line.kappa == 1 for line in result._lines):
        notes.append("With α = 1 and κ = 1 there is no hysteresis. Lower either to open a loop.")
    return notes


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _form(result: Curve) -> str:
    """As many decimals as show a change of 0.0001 in s_n."""
    first, last = result.end_saturations or (0, 1)
    return f".{min(max(4 - round(math.log10(abs(last - first))), 0), 12)}f"


def _headline(result: Curve) -> str:
    def at(step: int) -> str:
        values = sorted(result._measured(line.s_n)[step] for line in result._lines)
        span = "–".join(dict.fromkeys(f"{s:{_form(result)}}" for s in (values[0], values[-1])))
        return f"{span} at {shown(result.p_c[step], 'pressure', result._pressure_unit)}"

    peak, last = int(np.argmax(result.p_c)), len(result.p_c) - 1
    name = "The saturation" if result.end_saturations else "s_n"
    if peak in (0, last):
        return f"{name} goes from {at(0)} to {at(last)}."
    return f"{name} is {at(peak)}, the highest pressure, and ends at {at(last)}."


def _blocks(result: Curve) -> Iterator[dict[str, Any]]:
    """The columns of ``curves.csv`` for each curve, in the order of the history."""
    steps = np.arange(len(result.p_c))
    length = result._radius_unit.replace("µ", "u").replace("Å", "angstrom")
    for line in result._lines:
        block = {
            "step": steps,
            "leg": np.searchsorted(np.unique(result.turn_index), steps),
            "branch": cycle.branches(result),
            "p_c": result.p_c,
            f"p_c_{result._pressure_unit}": cycle.pressures(result),
            "s_n": line.s_n,
            "s_w": 1 - line.s_n,
            "f_c": line.f_c,
            "r_c": line.r_c,
            f"r_c_{length}": cycle.radii(result, line.r_c),
            "alpha": line.alpha,
            "kappa": line.kappa,
            "law": line.law,
        }
        if result.end_saturations:
            block["saturation"] = result._measured(line.s_n)
        yield block


def _tables(result: Curve) -> list[Table]:
    """One table of the cycle, thinned further for a terminal than for a page."""
    lines, p_c, branches = result._lines, cycle.pressures(result), cycle.branches(result)

    def table(some: Sequence[Line], limit: int, terminal: bool) -> Table:
        shared = {f"p_c ({result._pressure_unit})": (p_c, ".5g")}
        if len(lines) == 1 or not (terminal or len(cycle.values(lines, "kappa")) > 1):
            shared[f"r_c ({result._radius_unit})"] = (cycle.radii(result, lines[0].r_c), ".5g")
            shared["F_c"] = (lines[0].f_c, ".4f")
        if len(lines) == 1:
            shared["s_n"] = (lines[0].s_n, ".4f")
        measure = "saturation" if result.end_saturations else "s_n"
        names = (f"{measure} {cycle.label(line, lines)}".strip() for line in some)
        if terminal:  # a line for each part, so that no name is folded in the middle
            names = (name.replace(" ", "\n", 1).replace(", ", "\n") for name in names)
        own = ((result._measured(line.s_n), _form(result)) for line in some)
        cells = shared | dict(zip(names, own, strict=True))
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
    legs = cycle.legs(result)
    per_leg = math.ceil(result._steps / stride)
    steps = [np.linspace(leg.start, leg.stop - 1, per_leg + 1).round() for leg in legs]
    return [int(step) for step in np.unique(np.concatenate([[0], *steps]))]
