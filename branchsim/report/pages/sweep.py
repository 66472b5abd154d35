"""The report of ``sweep``."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from branchsim.inputs.medium import rates_text
from branchsim.inputs.schedule import Schedule, turns_text
from branchsim.report import studies, sweep_plots
from branchsim.report.digits import rounded, with_error
from branchsim.report.page import Page, Table
from branchsim.report.tables import deviation
from branchsim.verification.sweeps import Cell, Sweep

_TERMINAL_CELLS = 40


def page(result: Sweep) -> Page:
    cells, first = result.cells, result.cells[0]
    counts = Counter(cell.verdict for cell in cells)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    telling = next(cell for cell in cells if cell.verdict == result.verdict)
    flags, files = _study(result)
    fixed = [
        f"{name} = {value}"
        for name, value in flags.items()
        if name not in first.options and value is not None
    ]
    return Page(
        title=f"A sweep of {len(cells)} cells",
        headline=f"Of {len(cells)} cells: {tally}."
        + f" For {sweep_plots.label(telling)}: {telling.reason}" * (result.verdict != "consistent"),
        verdict=result.verdict,
        setup=["In every cell: " + "; ".join(fixed)],
        tables=[*_summary(cells), _turning_points(cells), *_size_dependence(cells)],
        plots=sweep_plots.plots(cells),
        curves=partial(_columns, cells),
        study=flags,
        attachments=files,
    )


def _options(cell: Cell) -> list[str]:
    return [f"{v:g}" if isinstance(v, float) else str(v) for v in cell.options.values()]


def _summary(cells: list[Cell]) -> list[Table]:
    laws = ("exact", "published") if any(cell.distances for cell in cells) else ()
    columns = [*cells[0].options, "verdict", "worst σ / limit", "resolution"]
    columns += [f"from {law}" for law in laws]
    rows = []
    for cell in cells:
        worst = max(cell.checks, key=lambda c: np.nan_to_num(abs(c.deviation) / c.threshold))
        gaps = [cell.distances.get(law) for law in laws]
        rows.append(
            [*_options(cell), cell.verdict, deviation(worst), f"{cell.resolution:.2g}"]
            + [rounded(abs(gap.gap), gap.se) if gap else "" for gap in gaps]
        )
    title = "Verdicts" + ", and the widest gap in s_n from each law after a reversal" * bool(laws)
    if len(rows) <= _TERMINAL_CELLS:
        return [Table(title, columns, rows)]
    cut = [*rows[: _TERMINAL_CELLS - 2], ["…"] * len(columns), rows[-1]]
    return [
        Table(title, columns, rows, in_terminal=False),
        Table(title, columns, cut, in_html=False),
    ]


def _turning_points(cells: list[Cell]) -> Table:
    rows = [
        [
            *(_options(cell) if leg == 0 else [""] * len(cell.options)),
            f"{cell.f_c[step]:.4g}",
            with_error(cell.s_n[step], cell.s_n_se[step]),
            rounded(cell.s_n_law[step], cell.s_n_se[step]),
            with_error(cell.leg_change[leg], cell.leg_change_se[leg]),
        ]
        for cell in cells
        for leg, step in enumerate(cell.turn_index[1:])
    ]
    columns = [*cells[0].options, "F_c", "s_n", "law", "change along the leg"]
    return Table("At the turning points", columns, rows, in_terminal=False)


def _size_dependence(cells: list[Cell]) -> list[Table]:
    rows = [
        [
            *_options(cell),
            rounded(cell.alpha),
            rounded(cell._extras["loop_area"]),
            rounded(found["best_alpha"]),
            f"{found['best_alpha_error']:.2g}",
        ]
        for cell in cells
        if (found := cell._extras["size_dependence"])
    ]
    columns = [*cells[0].options, "∫α(F)dF", "loop area", "best constant α", "its worst error"]
    short = len(rows) <= _TERMINAL_CELLS
    return [Table("Does size dependence matter?", columns, rows, short)] if rows else []


def _columns(cells: list[Cell]) -> dict[str, list[Any]]:
    """One row for each step of each cell."""
    columns: dict[str, list[Any]] = {}
    for index, cell in enumerate(cells, start=1):
        steps = np.arange(len(cell.f_c))
        legs = np.searchsorted(cell.turn_index, steps).clip(1)
        row = {"cell": index, "alpha": cell.alpha, **cell.options, "verdict": cell.verdict}
        row |= {"step": steps, "leg": legs, "f_c": cell.f_c}
        row |= {name: cell._extras[name] for name in ("r_c", "p_c") if name in cell._extras}
        row |= {name: getattr(cell, name) for name in ("s_n", "s_n_se", "s_n_law")}
        for name, value in row.items():
            values = value.tolist() if isinstance(value, np.ndarray) else [value] * len(steps)
            columns.setdefault(name, []).extend(values)
    return columns


def _study(result: Sweep) -> studies.Study:
    flags, files = studies.psd_study(result.cells[0]._source.medium)
    stride = len(result.cells)
    for name, values in result._axes.items():
        stride //= len(values)
        written = []
        for index, value in enumerate(values):
            if name == "ell":
                ell = result.cells[index * stride]._source.medium.ell
                value, table = studies.ell_study(ell, f"study-ell-{index + 1}.csv")
                files |= table
            written.append(_written(value))
        flags[name] = written if len(written) > 1 else written[0]
    return flags | {"level": result.level}, files


def _written(value: Any) -> Any:
    if isinstance(value, Schedule):
        return turns_text(value.turns)
    if isinstance(value, Mapping):
        return rates_text(value)
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(str, value))
    return f"your_file.py:{getattr(value, '__name__', 'law')}" if callable(value) else value
