"""Tables that the reports on trees share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from branchsim.model.quantities import QUANTITIES, shares_by_step, symbol
from branchsim.report.digits import UNDEFINED, interval, rounded, with_error
from branchsim.report.page import Table
from branchsim.verification.checks import Check

_TERMINAL_ROWS = 12
ALLOWANCE = "gap/allowed"


def deviation(check: Check) -> str:
    """The gap as a share of the most that chance can explain. Past 100% the check fails."""
    if math.isnan(share := abs(check.deviation) / check.threshold):
        return UNDEFINED
    percent = math.ceil(100 * min(share, 100))  # up, so that a failing check never reads 100%
    return f"{percent}%" if percent < 10_000 else ">9999%"


def check_tables(checks: Sequence[Check], sides: tuple[str, str]) -> list[Table]:
    """Each quantity at its worst cell: in brief for the terminal, and in full for the page."""
    brief, full = [], []
    for check in checks:
        name, ours = symbol(check.name), check.estimate
        theirs, error = rounded(check.expected, check.se), rounded(check.se, check.se)
        step = ["", ""] if check.f_c is None else [str(check.leg), f"{check.f_c:.2f}"]
        size = f"{sum(check.bin) / 2:.3f}" if check.bin else ""
        brief.append([name, rounded(ours, check.se), error, theirs, deviation(check), *step, size])
        gap = f"{rounded(check.gap, check.se)} ({interval(*check.gap_ci)})"
        full.append(
            [
                name,
                check.verdict,
                with_error(ours, check.se),
                theirs,
                gap,
                deviation(check),
                check.place,
            ]
        )
    title = "Each quantity at its worst cell; a gap over 100% of the allowed fails"
    worst = ALLOWANCE
    columns = ["quantity", sides[0], "error", sides[1], worst, "leg", "F_c", "F"]
    return [
        Table(title, columns, brief, in_html=False),
        Table(
            title,
            ["quantity", "verdict", *sides, "gap (interval)", worst, "where"],
            full,
            in_terminal=False,
        ),
    ]


def turning_point_tables(source: Any) -> list[Table]:
    """s_n and the quadrants of a run or a law at each turning point, and its trees' means."""

    def cell(name: str, index: Any = ()) -> str:
        value, error = getattr(source, name), getattr(source, f"{name}_se", None)
        if index != ():
            value, error = value[index], None if error is None else error[index]
        return f"{value:.6g}" if error is None else with_error(value, error)

    names = [n for n in shares_by_step() if np.ndim(getattr(source, n, 0)) == 1]
    lab = {f"{n} ({unit})": source._in_radii.get(n) for n, unit in (("p_c", "Pa"), ("r_c", "m"))}
    lab = {name: values for name, values in lab.items() if values is not None}
    names = names[:1] if lab else names
    steps = source.turn_index.tolist()
    if len(steps) == 2:  # one leg has no turning point to show, so show its course
        steps = sorted({round(steps[1] * k / 10) for k in range(11)})
    rows = [
        [f"{source.f_c[step]:.4g}"]
        + [rounded(values[step]) for values in lab.values()]
        + [cell(name, step) for name in names]
        for step in steps
    ]
    columns = ["F_c", *lab, *(symbol(name) for name in names)]
    tables = [Table("Along the schedule", columns, rows, in_terminal=len(rows) <= _TERMINAL_ROWS)]
    if len(rows) > _TERMINAL_ROWS:
        cut = [*rows[: _TERMINAL_ROWS - 2], ["…"] * len(columns), rows[-1]]
        tables.append(Table("Along the schedule", columns, cut, in_html=False))
    means = [name for name, q in QUANTITIES.items() if not (q.by_step or q.by_bin)]
    if source.tree_volume is not None:
        tables.append(Table("Trees", [symbol(n) for n in means], [[cell(n) for n in means]]))
    return tables
