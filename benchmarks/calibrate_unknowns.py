"""Measure how often the intervals of a claim's unknowns miss the truth, and its form is misjudged.

A run misses if any interval in any medium leaves out the true value, as all do once the form is
refuted. The level is 0.1, so that a few hundred runs can show an excess. Counts are judged as in
calibrate.py, and the large runs are made as in calibrate_calculus.py.
"""

import argparse
import sys
from typing import Any, NamedTuple

import numpy as np
from _endless import as_if, real_run
from _timing import TINY, sized
from calibrate_claims import CHAIN, HEAVY, RARE
from joblib import Parallel, delayed
from scipy.stats import binom

import branchsim as bs

LEVEL = 0.1
LARGE = 10**8
STEEP = {"rates": "1:1", "alpha": 0.02}


class Row(NamedTuple):
    claim: str
    truth: Any
    """Gives the true values from a medium's q. It is None for a wrong form."""
    media: dict
    trees: int | str
    options: dict = {}  # noqa: RUF012 (never changed)


def in_q(q):
    return {"A": q}


DRAINAGE = "unknown: A; s_n = A (1 − F_c)/(F_c + A)"
SLOPE = "unknown: A; (F_c + A) ds_n/dF_c = −A − s_n"
ROWS = [
    Row(DRAINAGE, in_q, {}, 300, {"steps": 12}),
    Row(DRAINAGE, in_q, CHAIN, "auto", {"tolerance": 0.03}),
    Row(DRAINAGE, in_q, STEEP, LARGE),
    Row("unknown: A, B; s_n = A (1 − F_c) (F_c + q)^B", lambda q: {"A": q, "B": -1}, HEAVY, 5_000),
    Row("unknown: A; ψ_n = where(F < F_c, 0, A/(F_c + A))", in_q, CHAIN, 5_000, {"bins": 5}),
    Row("unknown: A; ⟨c⟩ s_n = A (1 − F_c) ⟨d⟩", lambda _: {"A": 1}, CHAIN, 20_000),
    Row("unknown: A; ⟨c⟩ = A", lambda q: {"A": 1 / q}, CHAIN, 100_000, {"steps": 1}),
    Row("unknown: A; for: s = 0.5, 2; ⟨exp(−s c)⟩ = A/(A + s)", in_q, CHAIN, 5_000, {"steps": 1}),
    Row(SLOPE, in_q, CHAIN, 5_000),
    Row(SLOPE, in_q, STEEP, LARGE),
    Row("unknown: A, B; s_n = A (1 − F_c)^B", None, CHAIN, "auto", {"tolerance": 0.01}),
]


def is_wrong(row, seed):
    """Whether a true value is missed, or a wrong form is not refuted."""
    options = {"level": LEVEL, "repairs": False, "jobs": 1, "progress": False, **row.options}
    if row.trees == LARGE:
        options["run"] = as_if(real_run(bs.Medium(**row.media), 60), LARGE, seed)
    else:
        options |= {**row.media, "trees": row.trees, "seed": seed}
    result = bs.check(row.claim.replace("; ", "\n"), **options)
    if row.truth is None or result.verdict == "refuted":
        return (result.verdict == "refuted") == bool(row.truth)
    for name, found in result.claims[0].unknowns.items():
        for one in found:
            alpha = result.media[one.medium].alpha
            if not one.low <= row.truth(alpha / (1 - alpha))[name] <= one.high:
                return True
    return False


def wrong_runs(row, seeds):
    return sum(is_wrong(row, seed) for seed in seeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=sized(200, 2))
    parser.add_argument("--jobs", type=int, default=-1)
    options, _ = parser.parse_known_args()
    most, passed = int(binom.isf(RARE, options.seeds, LEVEL)), True
    print(f"In {options.seeds:,} runs, at most {most} may miss. A wrong form must fail in all.\n")
    print("| Claim | Media | Trees | Missed |\n" + "| --- " * 4 + "|")
    for place, row in enumerate(ROWS[:1] if TINY else ROWS):
        seeds = 10**6 * (place + 1) + np.arange(options.seeds)
        chunks = np.array_split(seeds, max(1, options.seeds // 50))
        count = sum(Parallel(options.jobs)(delayed(wrong_runs)(row, c.tolist()) for c in chunks))
        passed &= (ok := TINY or count <= (most if row.truth else 0))
        claim = f"`{row.claim}`" + ("" if row.truth else ", false")
        where = ", ".join(f"{name} `{value}`" for name, value in row.media.items()) or "all eight"
        trees = f"auto, to {row.options['tolerance']}" if row.trees == "auto" else f"{row.trees:,}"
        print(f"| {claim} | {where} | {trees} | {count} |" + ("" if ok else " FAILS"), flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
