"""The paper's statements about trees, each tried on several media."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._naming import worded
from branchsim.claims.claim import Claim as Equation
from branchsim.ensemble.estimates import difference, weighted
from branchsim.ensemble.run import Run, tree_count
from branchsim.ensemble.source import child_seeds
from branchsim.ensemble.trees import TreeSource
from branchsim.model.medium import Medium, rates_text
from branchsim.model.quantities import symbol
from branchsim.model.schedule import Schedule
from branchsim.studies.audit import written
from branchsim.studies.audit.statement import Claim, Grow
from branchsim.studies.comparison import compare
from branchsim.theory.odes import integrate_drainage
from branchsim.theory.prediction import predict
from branchsim.verification.bands import band
from branchsim.verification.checks import Check, check, judged, widest
from branchsim.verification.tails import band_of, large_volume

CHAIN, FORKED, BUSHY, WIDE = "1:1", "1:1.25,3:1", "1:2.5,3:0.5,4:0.5", "1:4,3:0.5,6:0.5"
_MEDIA = ((CHAIN, 0.05), (FORKED, 0.2), (BUSHY, 0.5), (WIDE, 0.9))
_SCANNING_ALPHAS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
_FINE = 240  # steps: even, and enough to put Simpson's error in the area below 1e-7


@dataclass(frozen=True)
class Runs:
    drainage: list[Run]
    imbibition: list[Run]
    same_alpha: list[Run]
    bundle: list[Run]
    scanning: list[Run]
    written: dict[str, list[Equation]]


Trial = tuple[Run, Check]
Test = Callable[[Runs, float], list[Trial]]


def simulate_all(trees: Any, seed: int, grow: Grow) -> Runs:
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
    return Runs(drainage, imbibition, same_alpha, bundle, scanning, written.claims_by_id())


def _against(
    runs: Sequence[Run], name: str, law: Callable[[Run], ArrayLike], level: float
) -> list[Trial]:
    return [(r, check(name, band_of(r, name, level / len(runs)), law(r), r)) for r in runs]


def _as_written(name: str, runs: Runs, level: float) -> list[Trial]:
    claims = runs.written[name]
    return [
        trial
        for claim in claims
        for trial in _against(
            runs.drainage if written.drains(claim) else runs.imbibition,
            claim.measured[0],
            partial(written.expected, claim),
            level / len(claims),
        )
    ]


def _menisci(runs: Runs, level: float) -> list[Trial]:
    solved = {run: integrate_drainage(run.medium.q, run.f_c) for run in runs.drainage}
    return [
        *_as_written("menisci", runs, level / 3),
        *(
            (run, replace(found, name=f"{symbol(name)} by ODE"))
            for name, law in (("s_n", lambda r: solved[r][0]), ("omega", lambda r: solved[r][1]))
            for run, found in _against(runs.drainage, name, law, level / 3)
        ),
    ]


def _published(run: Run, name: str) -> Any:
    return getattr(predict(run.medium, run.schedule, law="published"), name)


def _alpha_only(runs: Runs, level: float) -> list[Trial]:
    chain, *others = runs.same_alpha
    results = [compare(run, chain, level / len(others), tolerance=1) for run in others]
    return [(result.first, found) for result in results for found in result.checks]


def _bundle(runs: Runs, level: float) -> list[Trial]:
    """The trees must be a bundle at α = 1, and on the way there as close as the formulas say."""
    *near, limit = runs.bundle
    return [
        *_against(near, "s_n", lambda run: _published(run, "s_n"), level / 2),
        *_against([limit], "s_n", lambda run: 1 - run.f_c, level / 2),
    ]


def _loop_area(runs: Runs, level: float) -> list[Trial]:
    simpson = np.array([1, *[4, 2] * (_FINE // 2 - 1), 4, 1]) / (3 * _FINE)
    trials = []
    for down, up in zip(runs.drainage, runs.imbibition, strict=True):
        area = difference(*(weighted(run._estimates["s_n"], simpson) for run in (up, down)))
        within = band(area, level / len(_MEDIA), 2 * large_volume(down.medium), share=False)
        trials.append(
            (down, check("H", within, written.expected(runs.written["loop-area"][0], down)))
        )
    return trials


def _scanning(runs: Runs, level: float) -> list[Trial]:
    part = level / len(runs.scanning)
    return [
        (r, check("s_n", band_of(r, "s_n", part), _published(r, "s_n"), r, widest))
        for r in runs.scanning
    ]


_MORPHOLOGY, _MOVEMENT = "Section 4.1", "Section 4.2"
# Each in words, its place in the paper, and its test unless the derivation's equations are all.
STATEMENTS: dict[str, tuple[str, str, Test | None]] = {
    "branch-size": (
        "A branch has mean volume ⟨b⟩ = 1 / Σ λ_z.",
        f"{_MORPHOLOGY}, on junctions",
        None,
    ),
    "tree-size": (
        "A tree has mean volume ⟨c⟩ = 1 / Σ (2 − z) λ_z.",
        f"{_MORPHOLOGY}, on junctions",
        None,
    ),
    "pores-per-tree": (
        "A tree has 1/α pores on average.",
        f"{_MORPHOLOGY}, on accessivity",
        None,
    ),
    "displacement": (
        "An advancing meniscus and its descendants fill ⟨d⟩ = ℓ / (F_c + q).",
        f"{_MOVEMENT}, on mean displacement (which prints F for F_c)",
        None,
    ),
    "descendants": (
        "An advancing meniscus leaves ⟨n⟩ = F_c / (F_c + q) pinned ones.",
        f"{_MOVEMENT}, on descendants",
        None,
    ),
    "menisci": (
        "Two ODEs govern s_n and the pinned menisci, and give ω = (q + 1) F_c / (F_c + q).",
        f"{_MOVEMENT}, on the ODEs and their solutions",
        _menisci,
    ),
    "primary-drainage": (
        "In primary drainage, s_n = α (1 − F_c) / ((1 − α) F_c + α).",
        f"{_MOVEMENT}, on the analytical solutions",
        None,
    ),
    "primary-imbibition": (
        "Primary imbibition is the mirror image of primary drainage.",
        f"{_MOVEMENT}, on the analytical solutions",
        None,
    ),
    "radius-resolved": (
        "On a primary curve, ψ_n is one step in F, at F_c, whose height α fixes.",
        f"{_MOVEMENT}, on updating ψ_n",
        None,
    ),
    "alpha-only": (
        "Media with different λ_z and the same α have the same curves.",
        "Section 4, opening: α as the sole parameter",
        _alpha_only,
    ),
    "bundle-limit": (
        "As α nears 1, s_n nears the capillary bundle's 1 − F_c, and hysteresis vanishes.",
        f"{_MOVEMENT}, on the analytical solutions",
        _bundle,
    ),
    "loop-area": (
        "The primary loop has area H = 1 + 2α/(1 − α) · (ln α/(1 − α) + 1).",
        "Section 5.3, on estimating α",
        _loop_area,
    ),
    "scanning-rule": (
        "After a reversal, ψ_n is expected to follow a min/max update between two bounds.",
        f"{_MOVEMENT}, on scanning cycles",
        _scanning,
    ),
}


def tree_claims(runs: Runs, level: float, tolerance: float) -> list[Claim]:
    """``level`` is for each claim."""
    claims = []
    for name, (statement, source, test) in STATEMENTS.items():
        trials = test(runs, level) if test else _as_written(name, runs, level)
        used = {run for run, _ in trials}
        resolution = float(np.max([band_of(r, "s_n", level / len(used)).resolution for r in used]))
        verdict, found = judged([found for _, found in trials], resolution <= tolerance)
        figures = [
            {"rates": rates_text(run.medium.rates), "alpha": run.alpha, **asdict(result)}
            for (run, _), result in zip(trials, found, strict=True)
        ]
        finding = _finding(name, trials, runs)
        if verdict == "inconclusive":
            finding += worded(f" These runs resolve only {resolution:.2g} in s_n; raise --trees.")
        claims.append(Claim(name, statement, source, verdict, finding, figures))
    return claims


def _finding(name: str, trials: list[Trial], runs: Runs) -> str:
    if name == "scanning-rule":
        gaps = ", ".join(f"{abs(c.gap):.2g} at α = {run.alpha:.3g}" for run, c in trials)
        return (
            f"Widest gap in s_n on the paper's cycle: {gaps}. The paper offers this rule as an "
            "expectation, not a derivation, and it is close for large α."
        )
    run, worst = max(trials, key=lambda t: np.nan_to_num(abs(t[1].deviation) / t[1].threshold))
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
