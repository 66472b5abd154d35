"""Tables that the reports on trees share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from branchsim.model.quantities import QUANTITIES, shares_by_step, symbol
from branchsim.report.digits import UNDEFINED, interval, rounded, with_error
from branchsim.report.page import Table
from branchsim.report.series import Series, quantities_of, variables_of
from branchsim.verification.checks import Check

_TERMINAL_ROWS, _VARIABLES_ABREAST = 12, 3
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
    shares = [
        series
        for name, series in quantities_of(source).items()
        if name in shares_by_step() and not QUANTITIES[name].by_bin
    ]
    if source._in_radii:  # pressures and radii take the room of the quadrants
        shares = shares[:1]
    tables = _along_schedule("Along the schedule", source, shares, source.turn_index.tolist())
    if source.tree_volume is not None:
        means = [name for name, q in QUANTITIES.items() if not (q.by_step or q.by_bin)]
        row = [_cell(getattr(source, n), getattr(source, f"{n}_se", None)) for n in means]
        tables.append(Table("Trees", [symbol(name) for name in means], [row]))
    return tables


def variable_tables(run: Any) -> list[Table]:
    """A user's variables along the schedule, a few to a table so that it fits a terminal."""
    variables, tables = list(variables_of(run).values()), []
    for first in range(0, len(variables), _VARIABLES_ABREAST):
        some = variables[first : first + _VARIABLES_ABREAST]
        title = "Your variables, as means over the trees"
        tables += _along_schedule(title, run, some, turns_and_middles(run))
    return tables


def turns_and_middles(run: Any) -> list[int]:
    """Steps at which to show a variable, which may well be 0 at every turning point."""
    turns = run.turn_index.tolist()
    return sorted({*turns, *((start + end) // 2 for start, end in pairwise(turns))})


def _along_schedule(
    title: str, source: Any, shown: Sequence[Series], steps: list[int]
) -> list[Table]:
    units = {"p_c": "Pa", "r_c": "m"} if source._in_radii else {}
    if len(source.turn_index) == 2:  # one leg has no turning point to show, so show its course
        steps = sorted({round(steps[-1] * k / 10) for k in range(11)})
    rows = [
        [f"{source.f_c[step]:.4g}"]
        + [rounded(source._in_radii[name][step]) for name in units]
        + [_cell(value[step], None if se is None else se[step]) for _, value, se in shown]
        for step in steps
    ]
    columns = ["F_c", *(f"{name} ({unit})" for name, unit in units.items())]
    return shortened(Table(title, columns + [symbol(s.name) for s in shown], rows), _TERMINAL_ROWS)


def _cell(value: float, error: float | None) -> str:
    if error is None and not math.isnan(value):
        return f"{value:.6g}"
    return with_error(value, error)


def shortened(table: Table, rows: int) -> list[Table]:
    """The table, and if it has more than so many rows, a copy of its ends for the terminal."""
    if len(table.rows) <= rows:
        return [table]
    ends = [*table.rows[: rows - 2], ["…"] * len(table.columns), table.rows[-1]]
    return [replace(table, in_terminal=False), replace(table, rows=ends, in_html=False)]
