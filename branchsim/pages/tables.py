"""Tables that the reports on trees share."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from branchsim.model.quantities import QUANTITIES, shares_by_step, symbol
from branchsim.pages import Table
from branchsim.pages.digits import formatted, rounded, with_error
from branchsim.pages.series import Series, quantities_of, variables_of

_TERMINAL_ROWS, _VARIABLES_ABREAST = 12, 3


def turning_point_tables(source: Any) -> list[Table]:
    """s_n and the quadrants of a run or a law at each turning point, and its trees' means."""
    shares = [
        series
        for name, series in quantities_of(source).items()
        if name in shares_by_step() and not QUANTITIES[name].by_bin
    ]
    if source.medium.psd:  # pressures and radii take the room of the quadrants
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
    units = {"p_c": "Pa", "r_c": "m"} if source.medium.psd else {}
    if len(source.turn_index) == 2:  # one leg has no turning point to show, so show its course
        steps = sorted({round(steps[-1] * k / 10) for k in range(11)})
    rows = [
        [f"{source.f_c[step]:.4g}"]
        + [rounded(getattr(source, name)[step]) for name in units]
        + [_cell(value[step], None if se is None else se[step]) for _, value, se in shown]
        for step in steps
    ]
    columns = ["F_c", *(f"{name} ({unit})" for name, unit in units.items())]
    return shortened(Table(title, columns + [symbol(s.name) for s in shown], rows), _TERMINAL_ROWS)


def _cell(value: float, error: float | None) -> str:
    return formatted(value, ".6g") if error is None else with_error(value, error)


def shortened(table: Table, rows: int) -> list[Table]:
    """The table, and if it has more than so many rows, a copy of its ends for the terminal."""
    if len(table.rows) <= rows:
        return [table]
    ends = [*table.rows[: rows - 2], ["…"] * len(table.columns), table.rows[-1]]
    return [replace(table, in_terminal=False), replace(table, rows=ends, in_html=False)]
