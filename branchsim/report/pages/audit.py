"""The report of ``audit``."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim.model.quantities import symbol
from branchsim.report.digits import interval, rounded, with_error
from branchsim.report.figures import ALPHA, BLACK, BLUE, F_C, S_N, VERMILION
from branchsim.report.page import Page, Plot, Table
from branchsim.report.plots import panels
from branchsim.studies.audit.audit import Audit
from branchsim.studies.audit.statement import Claim

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DRAWN_ALPHA = 0.2


def page(result: Audit) -> Page:
    claims = result.claims
    counts = Counter(claim.verdict for claim in claims)
    refuted = ", ".join(claim.id for claim in claims if claim.verdict == "refuted")
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    return Page(
        title="An audit of the paper's statements",
        headline=f"Of {len(claims)} statements: {tally}." + f" Refuted: {refuted}." * bool(refuted),
        setup=[
            f"{result.trees:,} trees for each medium; seed {result.seed}; "
            f"one false-alarm level of {result.level:g} for them all"
        ],
        tables=[
            Table(
                "Statements",
                ["id", "verdict", "statement and finding"],
                [[c.id, c.verdict, f"{c.statement} ({c.source})\n{c.finding}"] for c in claims],
                in_html=False,
            ),
            Table(
                "Statements",
                ["id", "verdict", "statement", "where", "finding"],
                [[c.id, c.verdict, c.statement, c.source, c.finding] for c in claims],
                in_terminal=False,
            ),
            *(_figures(claim) for claim in claims if claim.figures),
        ],
        plots=[
            Plot(
                "statements",
                "The worst gap in each trial of each statement about trees, over the gap allowed. "
                "A point past 1 refutes the statement.",
                lambda figure: _draw_claims(result, figure.subplots()),
            ),
            Plot(
                "scanning-rule",
                f"The paper's cycle at α = {_DRAWN_ALPHA}, and the widest gap in s_n between the "
                "trees and the published rule at each α, with its interval.",
                partial(_draw_scanning, result),
            ),
        ],
        main=partial(_draw_claims, result),
        curves=partial(_columns, claims),
        study={name: getattr(result, name) for name in ("trees", "seed", "level", "tolerance")},
    )


def _figures(claim: Claim) -> Table:
    if "rates" in claim.figures[0]:
        columns = ["λ_z", "α", "quantity", "F_c", "trees", "expected", "gap's interval", "verdict"]
        rows = [
            [
                row["rates"],
                f"{row['alpha']:.4g}",
                symbol(row["name"]),
                "" if row["f_c"] is None else f"{row['f_c']:.3g}",
                with_error(row["estimate"], row["se"]),
                rounded(row["expected"], row["se"]),
                interval(*row["gap_ci"]),
                row["verdict"],
            ]
            for row in claim.figures
        ]
    else:
        columns = list(dict.fromkeys(key for row in claim.figures for key in row))
        rows = [[_cell(row, key) for key in columns] for row in claim.figures]
    return Table(f"The figures behind {claim.id}", columns, rows, in_terminal=False)


def _cell(row: dict[str, Any], key: str) -> str:
    value = row.get(key)
    if value is None or isinstance(value, float):
        return rounded(value, value if key.endswith("se") else row.get(f"{key}_se"))
    return str(value)


def _columns(claims: list[Claim]) -> dict[str, list[Any]]:
    rows = []
    for claim in claims:
        for figures in claim.figures or [{}]:
            rows.append({"id": claim.id, "claim_verdict": claim.verdict})
            for key, value in figures.items():
                pair = isinstance(value, tuple | list)
                rows[-1] |= (
                    {f"{key}_low": value[0], f"{key}_high": value[1]} if pair else {key: value}
                )
    return {
        key: [row.get(key) for row in rows] for key in dict.fromkeys(k for r in rows for k in r)
    }


def _draw_claims(result: Audit, axes: Axes) -> None:
    claims = [claim for claim in result.claims if claim.figures and "rates" in claim.figures[0]]
    for refuted, style in (
        (False, ("o", BLUE, "not refuted")),
        (True, ("X", VERMILION, "refuted")),
    ):
        points = [
            (np.maximum(abs(row["deviation"]) / row["threshold"], 0.02), index)
            for index, claim in enumerate(claims)
            for row in claim.figures
            if (row["verdict"] == "refuted") == refuted
        ]
        if points:
            axes.plot(*np.transpose(points), style[0], color=style[1], alpha=0.8, label=style[2])
    axes.legend(loc="upper right")
    axes.axvline(1, color=BLACK, linewidth=0.7)
    axes.set_yticks(range(len(claims)), [claim.id for claim in claims])
    axes.set(xscale="log", xlabel="gap / the gap that would refute", ylim=(len(claims) - 0.5, -0.5))


def _draw_scanning(result: Audit, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    curves = min(result._scanning, key=lambda run: abs(run["alpha"] - _DRAWN_ALPHA))
    left.plot(curves["f_c"], curves["s_n"], "o", markevery=3, markersize=3, label="trees")
    for name, style in panels.LAW_STYLES.items():
        left.plot(curves["f_c"], curves[name], label=f"{name} law", **style)
    left.set(xlabel=F_C, ylabel=S_N)
    left.legend()
    [rows] = [claim.figures for claim in result.claims if claim.id == "scanning-rule"]
    bars = [(row["gap_ci"][1] - row["gap_ci"][0]) / 2 for row in rows]
    alphas, gaps = [row["alpha"] for row in rows], [abs(row["gap"]) for row in rows]
    right.errorbar(alphas, gaps, bars, fmt="o-", color=VERMILION)
    right.axhline(0, color=BLACK, linewidth=0.7)
    right.set(xlabel=ALPHA, ylabel=f"widest gap in {S_N}", xlim=(0, 1))
