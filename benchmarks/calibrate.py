"""Measure how often verify refutes a true law, and how often it catches a false one.

Name cases to run only those, for false alarms alone: calibrate.py mixed edge --seeds 200.

A count is judged by the binomial distribution: a row fails if a procedure that keeps its promise
would give so bad a count less than once in 1,000 times.
"""

import argparse
import sys
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binom

import branchsim as bs
from branchsim.theory.laws import Law
from branchsim.verification import bands, checks
from branchsim.verification.tails import band_of
from branchsim.verification.verify import Verification

RARE = 1e-3
LEVEL = 0.01


@dataclass(frozen=True)
class Case:
    trees: int
    rates: str = "1:1.25,3:1"
    alpha: float | None = None
    ell: str = "1"
    turns: str = "1,2/6,4/6,1/6,5/6,2/6"
    rule: str = "inlet"
    correlation: float = 0.0
    name: str = ""

    def __str__(self):
        parts = [f"`{self.rates}`", f"α = {self.alpha}" if self.alpha else f"ℓ = `{self.ell}`"]
        parts += [f"ρ = {self.correlation}"] * (self.correlation != 0)
        parts += [f"turns `{self.turns}`"] * (self.turns != Case.turns)
        parts += [f"rule {self.rule}"] * (self.rule != Case.rule)
        return ", ".join(parts)

    def runs(self, seeds):
        size = {"alpha": self.alpha} if self.alpha else {"ell": self.ell}
        medium = bs.Medium(self.rates, **size, correlation=self.correlation)
        for seed in seeds:
            schedule = bs.Schedule(self.turns)
            yield bs.simulate(medium, schedule, self.trees, seed, 1, rule=self.rule, progress=False)


TRUE_LAWS = [
    Case(300),
    Case(500),
    Case(20_000),
    Case(300, "1:1", 0.001),
    Case(1_000, alpha=0.001),
    Case(300, "1:1", 0.5),
    Case(300, alpha=0.999),
    Case(20_000, "1:1", 0.999),
    Case(300, "1:1.02,3:1"),
    Case(500, "1:1.02,3:1"),
    Case(20_000, "1:1.02,3:1"),
    Case(500, "1:1.02,3:1", 0.9),
    Case(500, "1:5,3:0.5,20:0.2", 0.5, turns="0,1,0"),
    Case(500, "1:1.5,3:0.5", ell="0.2+1.8*F"),
    Case(2_000, ell="F**0.5", rule="interface"),
    Case(1_000_000, "1:1", 0.5),
    Case(300, "1:1.0002,3:1", 0.5),
]
MIXED = {"rates": "1:2.5-1.5*F,3:0.2+0.4*F", "ell": "0.2+1.8*F", "correlation": 0.6}
EDGE = "1:1.02+2*(1-F),3:1"  # nearly critical in the widest pores alone
WIDER = [
    Case(300, **MIXED, name="mixed"),
    Case(500, **MIXED, rule="snap-off", name="mixed-snap-off"),
    Case(300, rule="snap-off", name="snap-off"),
    Case(300, alpha=0.02, turns="0,1,0", rule="snap-off", name="snap-off-from-0"),
    Case(500, "1:1.02,3:1", correlation=0.99, name="heavy-correlated"),
    Case(300, correlation=-0.99, rule="snap-off", name="alternating"),
    Case(300, EDGE, ell="100", name="edge"),
    Case(500, EDGE, correlation=0.99, turns="0,1,0", rule="snap-off", name="edge-correlated"),
    Case(20_000, EDGE, ell="100", correlation=0.9, name="edge-large"),
    Case(500, "1:where(F<0.02,1.002,3),3:1", ell="1000", name="rare-giants"),
    Case(500, "1:5,3:0.5,20:0.24*F^4", 0.5, correlation=0.95, name="wide-forks"),
    Case(300_000, **MIXED, rule="snap-off", name="mixed-large"),
]
ALPHA_OFF = Case(1_000_000, "1:1", 0.5, turns="1,0")
AT_RESOLUTION = [Case(500), Case(20_000), Case(20_000, "1:1.02,3:1")]


def false_alarms(case, seeds):
    """For each run: is it refuted, would the obvious test refute it, and the band's thresholds."""
    rows, law = [], None
    for run in case.runs(seeds):
        result = Verification(run, Law("auto"), LEVEL, 0.01, prediction=law)
        law = result.prediction
        steps = len(result._bands["s_n"].value)
        gaps, errors = (
            np.concatenate([s_n[:steps], psi_n[:steps].ravel()])
            for s_n, psi_n in (
                (run.s_n - result.prediction.s_n, run.psi_n - result.prediction.psi_n),
                (run.s_n_se, run.psi_n_se),
            )
        )
        dof, part = run._estimates["s_n"].dof, checks.levels(result._bands, LEVEL)["s_n"]
        obvious = (abs(gaps) > bands.bonferroni(dof, LEVEL, len(gaps)) * errors + 1e-9).any()
        random = np.count_nonzero(run.s_n_se[:steps])
        thresholds = result._bands["s_n"].threshold, bands.bonferroni(dof, part, random)
        rows.append((result.verdict == "refuted", obvious, *thresholds))
    return rows


def alpha_off(case, seeds):
    formula = "1.02*alpha*(1-F_c)/((1-1.02*alpha)*F_c+1.02*alpha)"
    return [(bs.verify(run, formula=formula).verdict == "refuted",) for run in case.runs(seeds)]


def off_by_the_resolution(case, seeds):
    """Is a law refuted that is wrong by the run's own resolution, at the noisiest step alone?"""
    rows = []
    for run in case.runs(seeds):
        part = checks.levels(bs.predict(run.medium, run.schedule)._values, LEVEL)["s_n"]
        band, truth = band_of(run, "s_n", part), bs.theory.exact_s_n(run.alpha, run.f_c)
        step = np.argmax(band.se)
        truth[step] += band.resolution * (-1) ** run.seed
        rows.append((checks.check("s_n", band, truth).verdict == "refuted",))
    return rows


def measure(function, case, seeds, jobs):
    # Each case has seeds of its own, so that the rows are independent.
    place = [*TRUE_LAWS, ALPHA_OFF, *WIDER].index(case)
    first = 10**6 * place + 10**9 * (function is not false_alarms)
    chunks = np.array_split(first + np.arange(seeds), max(1, seeds // 50))
    parts = Parallel(jobs)(delayed(function)(case, chunk.tolist()) for chunk in chunks)
    return np.concatenate(parts).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    names = {case.name: case for case in WIDER}
    parser.add_argument("cases", nargs="*", help=f"only these, of: {', '.join(names)}")
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    if unknown := set(options.cases) - names.keys():
        parser.error(f"no case is named {', '.join(unknown)}")
    seeds, passed = options.seeds, []

    def show(*cells, ok):
        passed.append(ok)
        print("| " + " | ".join(map(str, cells)) + " |" + ("" if ok else " FAILS"), flush=True)

    most = int(binom.isf(RARE, seeds, LEVEL))
    print(f"False alarms in {seeds:,} runs at level {LEVEL}. The bound is {most}.\n")
    print("| Medium | Trees | Refuted | By Student and Bonferroni | Limit for s_n | Bonferroni's |")
    print("| --- " * 6 + "|")
    for case in [names[name] for name in options.cases] or [*TRUE_LAWS, *WIDER]:
        ours, obvious, *limits = measure(false_alarms, case, seeds, options.jobs)
        counts = int(ours.sum()), int(obvious.sum())
        limits = (f"{np.median(limit):.2f}" for limit in limits)
        show(case, f"{case.trees:,}", *counts, *limits, ok=counts[0] <= most)
    if options.cases:
        return 0 if all(passed) else 1

    print(f"\nPower in {seeds:,} runs.\n")
    print("| False law | Medium | Trees | Refuted | Promised | Bound |")
    print("| --- " * 6 + "|")
    trials = [("α 2% too high", alpha_off, ALPHA_OFF, 0.99)]
    trials += [("off by `resolution`", off_by_the_resolution, c, 0.95) for c in AT_RESOLUTION]
    for name, function, case, promised in trials:
        caught = int(measure(function, case, seeds, options.jobs).sum())
        least = int(binom.ppf(RARE, seeds, promised))
        show(name, case, f"{case.trees:,}", caught, f"{promised:.0%}", least, ok=caught >= least)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
