"""Measure how often check and --trees auto refute what is true, and catch what is not.

Counts are judged as in calibrate.py. One medium and one claim is the hardest case for the level,
since that claim then has all of it.
"""

import argparse
import sys
from functools import partial

import numpy as np
from _examples import condensing, moment
from _timing import TINY, sized
from joblib import Parallel, delayed
from scipy.stats import binom

import branchsim as bs

RARE = 1e-3
LEVEL = 0.01
DRAINAGE = "s_n = q (1 − F_c)/(F_c + q)"
BALANCE = "⟨c⟩ s_n = (1 − F_c)⟨d⟩"
RECURSION = "⟨c⟩ = ⟨b⟩ + ⟨b⟩ ⟨c⟩ sum((z − 1) λ_z)"
RELATIONS = [BALANCE, RECURSION, "ω + s_n = 1", "ln(⟨n⟩) = ln(ω/(1 + q))", "q = ℓ/⟨c⟩"]
CHAIN, HEAVY = {"rates": "1:1", "ell": 1}, {"rates": "1:1.02,3:1", "ell": 1}
EDGE = {"rates": "1:1.0002,3:1", "alpha": 0.5}


def check(claims, seed, **options):
    options |= {"jobs": 1, "progress": False, "repairs": False}  # no repair changes a verdict
    return bs.check(claims, seed=seed, level=LEVEL, **options).verdict


def verify(seed, tolerance, **medium):
    options = {"trees": "auto", "bins": 5, "seed": seed, "jobs": 1, "progress": False}
    return bs.verify(bs.Medium(**medium), level=LEVEL, tolerance=tolerance, **options).verdict


def row(words, claims, media, **options):
    return words, media, options, partial(check, claims, **media, **options)


TRUE = [
    row("s_n", DRAINAGE, {}, trees=300),
    row("five relations", RELATIONS, {}, trees=300),
    row("five relations", RELATIONS, HEAVY, trees=300),
    row("five relations", RELATIONS, HEAVY, trees=5_000),
    row("five relations", RELATIONS, EDGE, trees=300),
    row("⟨c⟩ s_n and ⟨d⟩", BALANCE, CHAIN, trees=200_000),
    row("recursion for ⟨c⟩", RECURSION, {"rates": "1:3,3:1", "ell": 1}, trees=100_000),
    row("recursion for ⟨c⟩", RECURSION, HEAVY, trees=2_000),
    row("s_n", DRAINAGE, {}, tolerance=0.05),
    row("five relations", RELATIONS, CHAIN, tolerance=0.05),
    row("⟨c⟩ s_n and ⟨d⟩", BALANCE, HEAVY, tolerance=0.3),
    ("verify, exact law", CHAIN, {"tolerance": 0.02}, partial(verify, tolerance=0.02, **CHAIN)),
    ("verify, exact law", HEAVY, {"tolerance": 0.3}, partial(verify, tolerance=0.3, **HEAVY)),
]
# Wrong by the tolerance, at one noisy step alone.
_SLIP = " + where(F_c == 0.5, 0.02, 0)"
FALSE = [
    row("s_n", DRAINAGE + _SLIP, CHAIN, tolerance=0.02),
    row("ω and s_n", "ω + s_n = 1" + _SLIP, CHAIN, tolerance=0.02),
]


def first_size(tree):
    return tree.size[0]


SQUARE = "⟨c²⟩ = 2 (ℓ/q)² + (ℓ/q)³ sum((z − 1)(z − 2) λ_z)"
# For dead ends and z = 3 alone, with m = ⟨c⟩.
FOURTH = "m = ℓ/q", "y = m λ_3", "⟨c⁴⟩ = 24 m⁴ (1 + 6 y + 10 y² + 5 y³)"
D_SQUARE = "m = ℓ/(F_c + q)", "⟨d²⟩ = 2 m² + m³ sum((z − 1)(z − 2) λ_z)"
VARIANCE = "Var(c) = ⟨c⟩² + ⟨c⟩³ sum((z − 1)(z − 2) λ_z)"
GENERATING = "for: s = 1", "φ = ⟨exp(−s c)⟩", "(s + sum(λ_z)) φ = sum(λ_z φ^(z − 1))"
DENSITY = "Pr(b) = sum(λ_z) exp(−sum(λ_z) b)"
FORKED = {"rates": "1:3,3:1", "ell": 1}
OWN = {"measure": [first_size, moment], "steps": 4}
AVERAGES = [
    row("average c²", SQUARE, CHAIN, trees=2_000),
    row("average c²", SQUARE, HEAVY, trees=20_000),
    row("average c²", SQUARE, FORKED, tolerance=0.2),
    row("average c⁴", FOURTH, FORKED, trees=100_000),
    row("average c⁴", FOURTH, HEAVY, trees=20_000),
    row("average c^−0.4", "⟨c^(−0.4)⟩ = Γ(0.6)", CHAIN, trees=20_000),
    row("average ln c", "⟨ln(c)⟩ = −0.5772156649", CHAIN, trees=20_000),
    row("average, rare", "⟨c (c > 8)⟩ = 9 exp(−8)", CHAIN, trees=200_000),
    row("average, a rare chance", "Pr(c > 8) = exp(−8)", CHAIN, trees=10_000),
    row("average, variance", VARIANCE, FORKED, trees=20_000),
    row("average, covariance", "Cov(N, c) = Var(c)/ℓ", FORKED, trees=20_000),
    row("average, generating function", GENERATING, FORKED, trees=5_000),
    row("average d²", "⟨d²⟩ = 2⟨d⟩²", CHAIN, trees=20_000),
    row("average d²", D_SQUARE, FORKED, trees=20_000),
    row("average, density", DENSITY, FORKED, trees=5_000),
    row("average, count", "Pr(N) = α (1 − α)^(N − 1)", CHAIN, trees=5_000),
    row("average, own bounded", "Var(first_size) = 1/12", CHAIN, trees=5_000, **OWN),
    row("average, own heavy", "⟨moment⟩ = ⟨c⟩²/ℓ", FORKED, tolerance=0.1, **OWN),
    row("average, own rule", "⟨d⟩ = ℓ/(F_c + q)", FORKED, trees=5_000, rule=condensing),
]
FALSE_AVERAGES = [
    row("average c²", "⟨c²⟩ = 2.1", CHAIN, tolerance=0.05),
    row("average, variance", "Var(c) = 0.95", CHAIN, tolerance=0.05),
]
# Under CHAIN, Pr(c > x) = exp(−x). The small runs see the denominator's event only a few times.
RARE_QUOTIENT = "Pr(c > 7)/Pr(c > 6) = exp(−1)"
QUOTIENTS = [
    row("quotient of rare chances", RARE_QUOTIENT, CHAIN, trees=2_000),
    row("quotient of rare chances", RARE_QUOTIENT, CHAIN, trees=30_000),
    row("quotient of rare chances", RARE_QUOTIENT, CHAIN, trees=300_000),
    row("quotient of rare chances", "Pr(c > 4)/Pr(c > 3) = exp(−1)", CHAIN, tolerance=0.3),
    row("quotient, a rare conditional mean", "⟨c (c > 6)⟩/Pr(c > 6) = 7", CHAIN, trees=100_000),
    row("quotient, by a rare chance", "1/Pr(c > 6) = exp(6)", CHAIN, trees=100_000),
]
FALSE_QUOTIENTS = [
    row("quotient, too high", "Pr(c > 4)/Pr(c > 3) = 1.2 exp(−1)", CHAIN, tolerance=0.2),
    row("quotient, too low", "Pr(c > 4)/Pr(c > 3) = 0.8 exp(−1)", CHAIN, tolerance=0.2),
]

PURCELL = "integral(F² ψ_n, F, 0, 1) = q (1 − F_c³)/(3 (F_c + q))"
LOGNORMAL = "integral(exp(2 Φ⁻¹(F) − 2) ψ_n, F, 0, 1) = q Φ(2 − Φ⁻¹(F_c))/(F_c + q)"
WEIGHTED = [
    row("weighted by F²", PURCELL, CHAIN, trees=300),
    row("weighted by F²", PURCELL, HEAVY, trees=2_000),
    row("weighted by F²", PURCELL, CHAIN, trees=50_000),
    row("weighted by r², lognormal with σ = 1", LOGNORMAL, FORKED, trees=10_000, steps=12),
    row("conditional mean", "E[c | c > 2] = 3", CHAIN, trees=20_000),
    row("conditional chance", "Pr(N = 1 | c > 2) = exp(−2)/2", CHAIN, trees=20_000),
]
FALSE_WEIGHTED = [
    row("weighted by F²", PURCELL + " + where(F_c == 0.5, 0.05/3, 0)", CHAIN, tolerance=0.05),
    row("conditional mean", "E[c | c > 2] = 3.15", CHAIN, tolerance=0.05),
]


def refuted(case, seeds):
    return sum(case(seed=seed) == "refuted" for seed in seeds)


def main(
    true=TRUE + AVERAGES + QUOTIENTS + WEIGHTED,
    false=FALSE + FALSE_AVERAGES + FALSE_QUOTIENTS + FALSE_WEIGHTED,
    seeds=1000,
):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=sized(seeds, 2))
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", default="", help="the rows whose first cell has this text")
    options, _ = parser.parse_known_args()
    seeds, passed = options.seeds, True
    most, least = int(binom.isf(RARE, seeds, LEVEL)), int(binom.ppf(RARE, seeds, 0.95))
    print(f"In {seeds:,} runs, at most {most} true and at least {least} false claims must fail.\n")
    print("| Claims | Media | Trees | Refuted |\n" + "| --- " * 4 + "|")
    for place, (words, media, size, case) in enumerate(true + false):
        is_true = place < len(true)
        words += "" if is_true else ", false"
        if options.only not in words or (TINY and place not in (0, len(true))):
            continue
        chunks = np.array_split(10**6 * (place + 1) + np.arange(seeds), max(1, seeds // 50))
        count = sum(Parallel(options.jobs)(delayed(refuted)(case, c.tolist()) for c in chunks))
        passed &= (ok := TINY or (count <= most if is_true else count >= least))
        where = ", ".join(f"{name} `{value}`" for name, value in media.items()) or "all eight"
        trees = f"{size['trees']:,}" if "trees" in size else f"auto, to {size['tolerance']}"
        cells = words, where, trees, str(count)
        print("| " + " | ".join(cells) + " |" + ("" if ok else " FAILS"), flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
