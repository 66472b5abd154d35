"""Tables for a sweep, and its cells in words."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from branchsim._errors import brief
from branchsim.pages import Table
from branchsim.pages.digits import UNDEFINED, rounded, with_error
from branchsim.pages.tables import shortened, turns_and_middles
from branchsim.studies.sweeps.closed_loops import Loop
from branchsim.studies.sweeps.sweep import Cell
from branchsim.verification.checks import Check
from branchsim.verification.tables import ALLOWANCE, deviation

_SYMBOLS = {"alpha": "α", "ell": "ℓ", "rates": "λ_z", "correlation": "ρ"}
_TERMINAL_CELLS, _TERMINAL_ROWS, _PAGE_ROWS = 40, 18, 2_000


def value_text(name: str, value: Any) -> str:
    """The value of an option, as a table or a label shows it."""
    if isinstance(value, float):
        return f"{value:.9g}" if len(repr(value)) <= 11 else f"{value:.6g}"
    if name == "ell":  # a table goes by its file; the setup says which columns were read
        return re.sub(r" \(F from .*\)", "", value)
    return f"{value:,}" if name == "trees" else str(value)


def words(options: Mapping[str, Any], limit: int = 80) -> str:
    """Options as a line such as ``α = 0.2; rule = inlet``, each cut to ``limit`` letters."""
    return "; ".join(
        f"{_SYMBOLS.get(name, name)} = {brief(value_text(name, value), limit)}"
        for name, value in options.items()
    )


def of_the_trees(cell: Cell) -> dict[str, Any]:
    """The options that vary, without those that only say how the trees are judged."""
    return {name: v for name, v in cell.options.items() if name not in ("law", "tolerance")}


def severity(check: Check | None) -> float:
    """The check's worst deviation over its limit."""
    return float(np.nan_to_num(abs(check.deviation) / check.threshold)) if check else 0.0


def worst_check(cell: Cell) -> Check | None:
    """The check that comes nearest to failing, or None for a cell that has no law."""
    return max(cell.checks, key=severity, default=None)


def tables(cells: list[Cell]) -> list[Table]:
    """The verdicts, and each table of details that has rows and is not too long."""
    details = [
        _table("s_n at the turning points", cells, map(_turning_points, cells)),
        _table(
            "Your variables, as means over the trees",
            cells,
            map(_variables, cells),
            _TERMINAL_CELLS,
        ),
        _table("Closed loops, and how far s_n misses its start", cells, map(_loops, cells)),
        _table("Congruence: a loop against the first of its kind", cells, map(_twins, cells)),
        _table("How close does a constant α come?", cells, map(_size_dependence, cells)),
        _table("ψ_n at the turning points, and (the law)", cells, map(_profiles, cells), rows=0),
    ]
    return [*_verdicts(cells), *(table for table in details if 0 < len(table.rows) <= _PAGE_ROWS)]


def _table(
    title: str, cells: list[Cell], parts: Iterable[list[dict[str, str]]], rows: int = _TERMINAL_ROWS
) -> Table:
    """Rows by cell, each headed by its options. The terminal shows a table of up to ``rows``."""
    columns: list[str] = []
    body = []
    for cell, part in zip(cells, parts, strict=True):
        head = [value_text(name, value) for name, value in cell.options.items()]
        for row in part:
            columns = [*cell.options, *row]
            body.append([*head, *row.values()])
            head = [""] * len(head)
    return Table(title, columns, body, in_terminal=len(body) <= rows)


def _verdicts(cells: list[Cell]) -> list[Table]:
    gaps = ("exact", "published", "±") if any(cell.distances for cell in cells) else ()

    def row(cell: Cell) -> list[dict[str, str]]:
        found = {"verdict": cell.verdict, ALLOWANCE: UNDEFINED, "resolution": UNDEFINED}
        if worst := worst_check(cell):
            found |= {ALLOWANCE: deviation(worst), "resolution": f"{cell.resolution:.2g}"}
        if cell.distances:
            error = max(gap.se for gap in cell.distances.values())
            found |= {law: rounded(abs(gap.gap), error) for law, gap in cell.distances.items()}
            found["±"] = rounded(error, error)
        return [found | {column: "" for column in gaps if column not in found}]

    title = "Verdicts"
    if gaps:
        title += ", and the widest gap in s_n from each law after a reversal"
        if any(cell._plan.source.rule == "interface" for cell in cells):
            title += " (under rule interface, from the laws of rule inlet)"
    return shortened(_table(title, cells, map(row, cells), len(cells)), _TERMINAL_CELLS)


def _turning_points(cell: Cell) -> list[dict[str, str]]:
    steps = np.unique(cell.turn_index)
    return [
        {
            "F_c": f"{cell.f_c[step]:.4g}",
            "trees' s_n": with_error(cell.s_n[step], cell.s_n_se[step]),
            "the law's": rounded(cell.s_n_law[step], cell.s_n_se[step]),
        }
        for step in steps[(cell.f_c[steps] > 0) & (cell.f_c[steps] < 1)]
    ]


def _variables(cell: Cell) -> list[dict[str, str]]:
    rows = []
    for step in turns_and_middles(cell) if cell.measured else ():
        row = {"F_c": f"{cell.f_c[step]:.4g}"}
        rows.append(
            row | {n: with_error(m.mean[step], m.se[step]) for n, m in cell.measured.items()}
        )
    return rows


def _loops(cell: Cell) -> list[dict[str, str]]:
    return [
        {
            "F_c": _ends(loop),
            "height": with_error(loop.height, loop.height_se),
            "area": with_error(loop.area, loop.area_se or None),
            "law": rounded(loop.area_law, loop.area_se),
            "miss": with_error(loop.miss, loop.miss_se or None),
        }
        for loop in cell.loops
    ]


def _twins(cell: Cell) -> list[dict[str, str]]:
    return [
        {"F_c": _ends(loop), "excess height": with_error(loop.excess, loop.excess_se or None)}
        for loop in cell.loops
        if not np.isnan(loop.excess)
    ]


def _ends(loop: Loop) -> str:
    return f"{loop.f_c[0]:.3g}→{loop.f_c[1]:.3g}"


def _size_dependence(cell: Cell) -> list[dict[str, str]]:
    if not (found := cell._extras["size_dependence"]):
        return []
    row = {"∫α(F)dF": rounded(cell.alpha), "best constant α": rounded(found["best_alpha"])}
    return [row | {"its worst error in s_n": f"{found['best_alpha_error']:.2g}"}]


def _profiles(cell: Cell) -> list[dict[str, str]]:
    """ψ_n in the end bins, and in the whole bins on either side of F_c."""

    def entry(step: int, index: int) -> str:
        if not 0 <= index < cell.psi_n.shape[1]:
            return ""
        error = cell.psi_n_se[step, index]
        law = np.nan if cell._psi_n_law is None else cell._psi_n_law[step, index]
        ours = with_error(cell.psi_n[step, index], error or None)
        return ours if np.isnan(law) else f"{ours} ({rounded(round(law, 12), error)})"

    rows = []
    for step in np.unique(cell.turn_index):
        if 0 < (f_c := cell.f_c[step]) < 1:
            bins = {
                "first bin": 0,
                "bin below F_c": int(np.searchsorted(cell.bin_edges, f_c, "right")) - 2,
                "bin above F_c": int(np.searchsorted(cell.bin_edges, f_c)),
                "last bin": cell.psi_n.shape[1] - 1,
            }
            rows.append({"F_c": f"{f_c:.4g}"} | {n: entry(step, i) for n, i in bins.items()})
    return rows
