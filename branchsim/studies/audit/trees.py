"""The paper's statements about trees, each tried on several media.

Those that are equations are claims, and go through `check`. The rest compare runs with each other,
or with the paper's rule for scanning curves.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from branchsim._naming import worded
from branchsim.claims.check import check
from branchsim.ensemble.run import Run, tree_count
from branchsim.ensemble.source import child_seeds
from branchsim.ensemble.trees import TreeSource
from branchsim.model.medium import Medium, rates_text
from branchsim.model.quantities import symbol
from branchsim.model.schedule import Schedule
from branchsim.studies.audit.statement import Claim, Grow
from branchsim.studies.comparison import compare
from branchsim.theory.scanning import published_s_n
from branchsim.verification import checks
from branchsim.verification.checks import Check
from branchsim.verification.tails import band_of

CHAIN, FORKED, BUSHY, WIDE = "1:1", "1:1.25,3:1", "1:2.5,3:0.5,4:0.5", "1:4,3:0.5,6:0.5"
_MEDIA = ((CHAIN, 0.05), (FORKED, 0.2), (BUSHY, 0.5), (WIDE, 0.9))
_SCANNING_ALPHAS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
_FINE = 240  # steps, so that little is in doubt between them


@dataclass(frozen=True)
class Runs:
    drainage: list[Run]
    imbibition: list[Run]
    same_alpha: list[Run]
    bundle: list[Run]
    scanning: list[Run]


Outcome = tuple[Run, Check]


class Statement(NamedTuple):
    """One of the paper's statements, and how it is tested."""

    words: str
    source: str
    drainage: tuple[str, ...] = ()
    """What it claims of primary drainage."""
    imbibition: tuple[str, ...] = ()
    """What it claims of primary imbibition."""
    test: Callable[[Runs, float], list[Outcome]] | None = None
    """Its own test, at a given level, if it is no equation."""


def simulate_all(trees: Any, seed: int, grow: Grow) -> Runs:
    """Grow the runs that all the statements share."""
    groups = [
        [(*medium, Schedule([1, 0], _FINE)) for medium in _MEDIA],
        [(*medium, Schedule([0, 1], _FINE)) for medium in _MEDIA],
        [(rates, 0.5, Schedule()) for rates in (CHAIN, FORKED, BUSHY, WIDE)],
        [(BUSHY, alpha, Schedule([1, 0, 1])) for alpha in (0.9, 0.99, 0.999, 1)],
        [(CHAIN, alpha, Schedule()) for alpha in _SCANNING_ALPHAS],
    ]
    cases = [case for group in groups for case in group]
    sources = [
        TreeSource(Medium.from_alpha(alpha, rates), schedule, 20, "inlet", child)
        for (rates, alpha, schedule), child in zip(
            cases, child_seeds(seed, len(cases)), strict=True
        )
    ]
    tallies = grow([(source, tree_count(source, trees)) for source in sources])
    runs = iter([Run(source, tally) for source, tally in zip(sources, tallies, strict=True)])
    drainage, imbibition, same_alpha, bundle, scanning = ([next(runs) for _ in g] for g in groups)
    return Runs(drainage, imbibition, same_alpha, bundle, scanning)


def _as_claims(statement: Statement, runs: Runs, level: float) -> list[Outcome]:
    tried = [(text, run) for text in statement.drainage for run in runs.drainage]
    tried += [(text, run) for text in statement.imbibition for run in runs.imbibition]
    outcomes = []
    for text, run in tried:
        worst = check(text, run=run, level=level / len(tried)).claims[0].worst
        if "integral(" in text:
            worst = replace(worst, name="the area under s_n")
        outcomes.append((run, worst))
    return outcomes


def _against_the_paper(runs: Sequence[Run], level: float, rank: checks.Rank) -> list[Outcome]:
    """Each run's s_n against the paper's formulas, on every leg."""
    bands = {run: band_of(run, "s_n", level / len(runs)) for run in runs}
    return [
        (run, checks.check("s_n", band, published_s_n(run.alpha, run.f_c), run, rank))
        for run, band in bands.items()
    ]


def _alpha_only(runs: Runs, level: float) -> list[Outcome]:
    chain, *others = runs.same_alpha
    results = [compare(run, chain, level / len(others), tolerance=1) for run in others]
    return [(result.first, worst) for result in results for worst in result.checks]


def _bundle(runs: Runs, level: float) -> list[Outcome]:
    """The trees must be a bundle at α = 1, and on the way there as close as the formulas say."""
    *near, limit = runs.bundle
    on_the_line = checks.check("s_n", band_of(limit, "s_n", level / 2), 1 - limit.f_c, limit)
    return [*_against_the_paper(near, level / 2, checks.most_significant), (limit, on_the_line)]


def _scanning(runs: Runs, level: float) -> list[Outcome]:
    return _against_the_paper(runs.scanning, level, checks.widest)


_MORPHOLOGY, _MOVEMENT = "Section 4.1", "Section 4.2"
_AREA = "1 + (2α/(1 − α)) (1 + ln(α)/(1 − α))"
STATEMENTS = {
    "branch-size": Statement(
        "A branch has mean volume ⟨b⟩ = 1 / Σ λ_z.",
        f"{_MORPHOLOGY}, on junctions",
        ("⟨b⟩ = 1/sum(λ_z)",),
    ),
    "tree-size": Statement(
        "A tree has mean volume ⟨c⟩ = 1 / Σ (2 − z) λ_z.",
        f"{_MORPHOLOGY}, on junctions",
        ("⟨c⟩ = 1/sum((2 − z) λ_z)",),
    ),
    "pores-per-tree": Statement(
        "A tree has 1/α pores on average.",
        f"{_MORPHOLOGY}, on accessivity",
        ("pores_per_tree = 1/α",),
    ),
    "displacement": Statement(
        "An advancing meniscus and its descendants fill ⟨d⟩ = ℓ / (F_c + q).",
        f"{_MOVEMENT}, on mean displacement (which prints F for F_c)",
        ("⟨d⟩ = ℓ/(F_c + q)",),
    ),
    "descendants": Statement(
        "An advancing meniscus leaves ⟨n⟩ = F_c / (F_c + q) pinned ones.",
        f"{_MOVEMENT}, on descendants",
        ("⟨n⟩ = F_c/(F_c + q)",),
    ),
    "menisci": Statement(
        "Two ODEs govern s_n and the pinned menisci, and give ω = (q + 1) F_c / (F_c + q).",
        f"{_MOVEMENT}, on the ODEs and their solutions",
        (
            "ω = (q + 1) F_c/(F_c + q)",
            "ds_n/dF_c = −ω q/(F_c (F_c + q))",
            "dω/dF_c = ω q/(F_c (F_c + q))",
        ),
    ),
    "primary-drainage": Statement(
        "In primary drainage, s_n = α (1 − F_c) / ((1 − α) F_c + α).",
        f"{_MOVEMENT}, on the analytical solutions",
        ("s_n = α (1 − F_c)/((1 − α) F_c + α)",),
    ),
    "primary-imbibition": Statement(
        "Primary imbibition is the mirror image of primary drainage.",
        f"{_MOVEMENT}, on the analytical solutions",
        imbibition=("s_w = α F_c/((1 − α) (1 − F_c) + α)",),
    ),
    "radius-resolved": Statement(
        "On a primary curve, ψ_n is one step in F, at F_c, whose height α fixes.",
        f"{_MOVEMENT}, on updating ψ_n",
        ("ψ_n = where(F < F_c, 0, α/((1 − α) F_c + α))",),
        ("ψ_w = where(F < F_c, α/((1 − α) (1 − F_c) + α), 0)",),
    ),
    "alpha-only": Statement(
        "Media with different λ_z and the same α have the same curves.",
        "Section 4, opening: α as the sole parameter",
        test=_alpha_only,
    ),
    "bundle-limit": Statement(
        "As α nears 1, s_n nears the capillary bundle's 1 − F_c, and hysteresis vanishes.",
        f"{_MOVEMENT}, on the analytical solutions",
        test=_bundle,
    ),
    # Each primary curve encloses half of the loop with the line s_n = 1 − F_c.
    "loop-area": Statement(
        "The primary loop has area H = 1 + 2α/(1 − α) · (ln α/(1 − α) + 1).",
        "Section 5.3, on estimating α",
        (f"1 − 2 integral(s_n, F_c, 0, 1) = {_AREA}",),
        (f"2 integral(s_n, F_c, 0, 1) − 1 = {_AREA}",),
    ),
    "scanning-rule": Statement(
        "After a reversal, ψ_n is expected to follow a min/max update between two bounds.",
        f"{_MOVEMENT}, on scanning cycles",
        test=_scanning,
    ),
}


def tree_claims(runs: Runs, level: float, tolerance: float) -> list[Claim]:
    """The verdict on each statement, each at this ``level``.

    As in `verify`, none is consistent unless its runs resolve s_n to the ``tolerance``.
    """
    claims = []
    for name, statement in STATEMENTS.items():
        test = statement.test
        outcomes = test(runs, level) if test else _as_claims(statement, runs, level)
        used = {run for run, _ in outcomes}
        resolution = float(np.max([band_of(r, "s_n", level / len(used)).resolution for r in used]))
        worst_cells = [worst for _, worst in outcomes]
        verdict, final = checks.verdict_on(worst_cells, resolution <= tolerance)
        figures = [
            {"rates": rates_text(run.medium.rates), "alpha": run.alpha, **asdict(worst)}
            for (run, _), worst in zip(outcomes, final, strict=True)
        ]
        finding = _finding(name, outcomes, runs)
        if verdict == "inconclusive":
            finding += worded(f" These runs resolve only {resolution:.2g} in s_n; raise --trees.")
        claims.append(Claim(name, statement.words, statement.source, verdict, finding, figures))
    return claims


def _finding(name: str, outcomes: list[Outcome], runs: Runs) -> str:
    if name == "scanning-rule":
        gaps = ", ".join(f"{abs(c.gap):.2g} at α = {run.alpha:.3g}" for run, c in outcomes)
        return (
            f"Widest gap in s_n on the paper's cycle: {gaps}. The paper offers this rule as an "
            "expectation, not a derivation, and it is close for large α."
        )
    run, worst = max(outcomes, key=lambda t: np.nan_to_num(abs(t[1].deviation) / t[1].threshold))
    finding = (
        f"The worst gap is {worst.gap:+.2g} in {symbol(worst.name)} at α = {run.alpha:.3g}: "
        f"{abs(worst.deviation):.1f} standard errors, where {worst.threshold:.1f} would refute."
    )
    if name == "bundle-limit":
        gaps = ", ".join(
            f"{abs(r.s_n - (1 - r.f_c)).max():.2g} at α = {r.alpha:.3g}" for r in runs.bundle
        )
        finding += f" Distance from 1 − F_c: {gaps}."
    return finding
