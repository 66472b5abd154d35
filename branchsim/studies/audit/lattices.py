"""The paper's statements about square lattices."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from branchsim.ensemble.lattices import LatticeSource, estimates
from branchsim.ensemble.source import Tally, child_seeds
from branchsim.model.schedule import Schedule
from branchsim.studies.audit.statement import Claim, Grow
from branchsim.studies.lattices import AREA_LIMIT, Lattice
from branchsim.verification.bands import band

Sample = tuple[LatticeSource, Tally]

_SOURCE = "Section 5.3"
_SIXTHS = Schedule([1, 2 / 6], steps=6)
_BINS = 50  # 0.02 wide, so that one is centred on the paper's F = 0.81
_PROFILE_TRIALS = {10: 400_000, 35: 30_000}
_ALPHA_TRIALS = dict.fromkeys((2, 3, 4, 6, 9, 10, 15, 20, 35), 4_000) | {
    50: 2_000,
    100: 800,
    200: 400,
}
_LARGE, _LARGE_TRIALS = 2_000, 8
_PAPER_VALUE, _PAPER_TRIALS = 0.717, 2_000
_TOLERANCE = 0.01


def lattice_claims(
    level: float, seed: int, grow: Grow, effort: float, tolerance: float
) -> list[Claim]:
    """``level`` is shared by the three statements that are tested. ``effort`` scales the trials."""
    plan = [
        (size, max(_LARGE_TRIALS, round(trials * effort)))
        for size, trials in (*_PROFILE_TRIALS.items(), *_ALPHA_TRIALS.items())
    ]
    # Fewer large lattices could settle nothing, so a mere trial run takes small ones instead.
    plan.append((_LARGE if effort >= 0.02 else _LARGE // 10, _LARGE_TRIALS))
    sources = [
        LatticeSource("square", size, _SIXTHS, _BINS, child)
        for (size, _), child in zip(plan, child_seeds(seed, len(plan)), strict=True)
    ]
    tallies = grow([(source, trials) for source, (_, trials) in zip(sources, plan, strict=True)])
    samples = list(zip(sources, tallies, strict=True))
    profiles = samples[: len(_PROFILE_TRIALS)]
    return [
        flat(profiles, level / 3, tolerance),
        paper_value(profiles[0], level / 3),
        _agreement([Lattice(*sample) for sample in samples[len(profiles) : -1]]),
        area_limit(Lattice(*samples[-1]), level / 3),
    ]


def flat(samples: Sequence[Sample], level: float, tolerance: float = _TOLERANCE) -> Claim:
    """Hold each bin above F_c to the mean of all such bins."""
    rows, refuted = [], False
    for source, tally in samples:
        estimated = estimates(source, tally)
        psi_n, psi_0 = estimated["psi_n"], estimated["psi_0"]
        above = np.arange(source.bins) / source.bins >= source.schedule.f_c[:, None]
        residuals = np.where(above, psi_n.residuals - psi_0.residuals[..., None], 0)
        departure = replace(
            psi_n,
            value=np.where(above, psi_n.value - psi_0.value[:, None], np.nan),
            se=np.sqrt(np.square(residuals, dtype=float).sum(axis=0)),
            residuals=np.nan_to_num(residuals),
        )
        cells = band(
            departure[above], level / len(samples), source.bonds / source.bins, share=False
        )
        worst = float(np.nanmax(abs(cells.deviation(0.0))))
        refuted |= worst > cells.threshold
        rows.append({
            "size": source.size,
            "trials": int(tally["samples"].sum()),
            "largest_gap": float(np.nanmax(abs(cells.value))),
            "deviation": worst,
            "threshold": cells.threshold,
            "resolution": cells.resolution,
        })  # fmt: skip
    gap, resolution = (max(row[key] for row in rows) for key in ("largest_gap", "resolution"))
    power = f"A departure of {resolution:.2g} would be caught."
    if not resolution < 1:
        power = "The trials are too few to catch any departure."
    return Claim(
        "lattice-flat",
        "In drainage of a square lattice, ψ_n does not depend on F above F_c.",
        _SOURCE,
        "refuted" if refuted else "consistent" if resolution <= tolerance else "inconclusive",
        f"At N = {' and '.join(str(row['size']) for row in rows)}, no bin above F_c is further "
        f"than {gap:.2g} from their mean. {power}",
        rows,
    )


def paper_value(sample: Sample, level: float) -> Claim:
    """The scatter of our own trials says how noisy the paper's 2,000 are."""
    source, tally = sample
    cell = estimates(source, tally)["psi_n"][2, int(0.81 * source.bins)]
    trials, value, se = int(tally["samples"].sum()), float(cell.value), float(cell.se)
    noise = se * math.sqrt(trials / _PAPER_TRIALS)
    deviation = (_PAPER_VALUE - value) / math.hypot(noise, se) if se else math.nan
    threshold = float(stdtrit(cell.dof, 1 - level / 2))
    verdict = "refuted" if abs(deviation) > threshold else "consistent"
    return Claim(
        "lattice-value",
        "At N = 10 and F_c = 4/6, 2,000 trials can give ψ_n = 0.717 for F from 0.80 to 0.82.",
        _SOURCE,
        verdict if trials >= _PAPER_TRIALS else "inconclusive",
        f"{trials:,} trials give {value:.4f} ± {se:.4f}. With 2,000 the standard error is "
        f"{noise:.4f}, and 0.717 is {abs(deviation):.1f} of those away.",
        [
            {
                "trials": trials,
                "psi_n": value,
                "psi_n_se": se,
                "paper": _PAPER_VALUE,
                "paper_se": noise,
                "deviation": deviation,
                "threshold": threshold,
            }
        ],
    )


def _agreement(every: Sequence[Lattice]) -> Claim:
    worst, last = max(every, key=lambda one: abs(one.alpha_macro - one.alpha_geom)), every[-1]
    return Claim(
        "lattice-alpha",
        "α_geom and α_macro agree for N from 2 to 200.",
        _SOURCE,
        "described",
        f"They differ most at N = {worst.size}: α_geom is {worst.alpha_geom:.2f} and α_macro "
        f"{worst.alpha_macro:.2f}. At N = {last.size}, α_macro is "
        f"{last.alpha_macro / last.alpha_geom:.2f} times α_geom.",
        [_row(one, "alpha_geom", "alpha_macro") for one in every],
    )


def area_limit(large: Lattice, level: float) -> Claim:
    """Each large lattice is a group of its own, so Student's t applies, on one side."""
    threshold = float(stdtrit(large.trials - 1, 1 - level))
    deviation = (large.area - AREA_LIMIT) / large.area_se
    stays_below = deviation < -threshold and large.size >= _LARGE
    side = "above" if deviation > 0 else "below"
    return Claim(
        "lattice-area-limit",
        "The area between a lattice's drainage curve and s_n = 1 − F_c never passes 1/8.",
        _SOURCE,
        "refuted" if deviation > threshold else "consistent" if stays_below else "inconclusive",
        f"{large.trials} lattices of N = {large.size} give {large.area:.5f} ± {large.area_se:.5f}, "
        f"which is {abs(deviation):.0f} standard errors {side} 1/8."
        + " They are too small to test the limit."
        * (large.size < _LARGE),
        [_row(large) | {"limit": AREA_LIMIT, "deviation": deviation, "threshold": threshold}],
    )


def _row(one: Lattice, *more: str) -> dict[str, Any]:
    return {name: getattr(one, name) for name in ("size", "trials", "area", "area_se", *more)}
