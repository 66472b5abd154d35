"""Measure how often check and --trees auto refute what is true, and catch what is not.

Counts are judged as in calibrate.py. One medium and one claim is the hardest case for the level,
since that claim then has all of it.
"""

import argparse
import sys
from functools import partial

import numpy as np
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
    return bs.check(claims, seed=seed, level=LEVEL, jobs=1, progress=False, **options).verdict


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


def refuted(case, seeds):
    return sum(case(seed=seed) == "refuted" for seed in seeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", default="", help="the rows whose first cell has this text")
    options, _ = parser.parse_known_args()
    seeds, passed = options.seeds, True
    most, least = int(binom.isf(RARE, seeds, LEVEL)), int(binom.ppf(RARE, seeds, 0.95))
    print(f"In {seeds:,} runs, at most {most} true and at least {least} false claims must fail.\n")
    print("| Claims | Media | Trees | Refuted |\n" + "| --- " * 4 + "|")
    for place, (words, media, size, case) in enumerate(TRUE + FALSE):
        true = place < len(TRUE)
        words += "" if true else ", false"
        if options.only not in words:
            continue
        chunks = np.array_split(10**6 * (place + 1) + np.arange(seeds), max(1, seeds // 50))
        count = sum(Parallel(options.jobs)(delayed(refuted)(case, c.tolist()) for c in chunks))
        passed &= (ok := count <= most if true else count >= least)
        where = ", ".join(f"{name} `{value}`" for name, value in media.items()) or "all eight"
        trees = f"{size['trees']:,}" if "trees" in size else f"auto, to {size['tolerance']}"
        cells = words, where, trees, str(count)
        print("| " + " | ".join(cells) + " |" + ("" if ok else " FAILS"), flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
