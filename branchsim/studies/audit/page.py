"""The page of ``audit``."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from branchsim.model.quantities import symbol
from branchsim.pages import Page, Panel, Plot, Table, panels, series
from branchsim.pages.digits import interval, rounded, with_error
from branchsim.pages.plots import ALPHA, BLACK, BLUE, F_C, S_N, VERMILION
from branchsim.studies.audit.audit import Audit
from branchsim.studies.audit.statement import Claim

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
        plots=lambda: _plots(result),
        curves=lambda: series.stacked(_rows(claims)),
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


def _rows(claims: list[Claim]) -> Iterator[dict[str, Any]]:
    """The rows of ``curves.csv``, in which an interval takes two columns."""
    for claim in claims:
        for figures in claim.figures or [{}]:
            row = {"id": claim.id, "claim_verdict": claim.verdict}
            for key, value in figures.items():
                if isinstance(value, tuple | list):
                    row[f"{key}_low"], row[f"{key}_high"] = value
                else:
                    row[key] = value
            yield row


def _plots(result: Audit) -> Iterator[Plot]:
    caption = (
        "The worst gap in each trial of each statement about trees, over the gap allowed. "
        "A point past 1 refutes the statement."
    )
    yield Plot("statements", caption, [_statements(result)])
    caption = (
        f"The paper's cycle at α = {_DRAWN_ALPHA}, and the widest gap in s_n between the "
        "trees and the published rule at each α, with its interval."
    )
    yield Plot("scanning-rule", caption, _scanning(result))


def _statements(result: Audit) -> Panel:
    claims = [claim for claim in result.claims if claim.figures and "rates" in claim.figures[0]]
    panel = Panel("gap / the gap that would refute", xscale="log", ylim=(len(claims) - 0.5, -0.5))
    for label, shape, shade in (("not refuted", "o", BLUE), ("refuted", "X", VERMILION)):
        points = [
            (np.maximum(abs(row["deviation"]) / row["threshold"], 0.02), index)
            for index, claim in enumerate(claims)
            for row in claim.figures
            if (row["verdict"] == "refuted") == (label == "refuted")
        ]
        if points:
            panel.line(*np.transpose(points), shape, color=shade, alpha=0.8, label=label)
    panel.add("axvline", 1, color=BLACK, linewidth=0.7)
    panel.add("set_yticks", range(len(claims)), [claim.id for claim in claims])
    return panel


def _scanning(result: Audit) -> list[Panel]:
    cycle, widest = Panel(F_C, S_N), Panel(ALPHA, f"widest gap in {S_N}", xlim=(0, 1))
    curves = min(result._scanning, key=lambda run: abs(run["alpha"] - _DRAWN_ALPHA))
    cycle.line(curves["f_c"], curves["s_n"], "o", markevery=3, markersize=3, label="trees")
    for name, style in panels.LAW_STYLES.items():
        cycle.line(curves["f_c"], curves[name], label=f"{name} law", **style)
    cycle.arrows(curves["f_c"], curves["s_n"], BLACK)
    [rows] = [claim.figures for claim in result.claims if claim.id == "scanning-rule"]
    points = [(row["alpha"], abs(row["gap"]), np.ptp(row["gap_ci"]) / 2) for row in rows]
    alphas, gaps, bars = np.transpose(points)
    widest.error_bars(alphas, gaps, bars, "o-", color=VERMILION)
    widest.level(0)
    return [cycle, widest]
