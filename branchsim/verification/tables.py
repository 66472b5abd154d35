"""Checks as tables, for the pages of ``verify``, ``compare`` and ``sweep``."""

import math
from collections.abc import Sequence

from branchsim.model.quantities import symbol
from branchsim.pages import Table
from branchsim.pages.digits import UNDEFINED, interval, rounded, with_error
from branchsim.verification.checks import Check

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
    columns = ["quantity", sides[0], "error", sides[1], ALLOWANCE, "leg", "F_c", "F"]
    return [
        Table(title, columns, brief, in_html=False),
        Table(
            title,
            ["quantity", "verdict", *sides, "gap (interval)", ALLOWANCE, "where"],
            full,
            in_terminal=False,
        ),
    ]
