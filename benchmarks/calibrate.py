"""Measure how often a true law or mean is refuted, and how often a false law is caught.

Name tables or rows to run only those: calibrate.py variables mixed edge --seeds 200.

A count is judged by the binomial distribution: a row fails if a procedure that keeps its promise
would give so bad a count less than once in 1,000 times.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import _variables
import numpy as np
from _timing import TINY, sized
from _variables import LEVEL
from joblib import Parallel, delayed
from scipy.stats import binom

import branchsim as bs
from branchsim.theory.laws import Law
from branchsim.verification import bands, checks
from branchsim.verification.tails import band_of
from branchsim.verification.verify import Verification

RARE = 1e-3


@dataclass(frozen=True)
class Case:
    trees: int
    rates: str = "1:1.25,3:1"
    alpha: float | None = None
    ell: str = "1"
    turns: str = "1,2/6,4/6,1/6,5/6,2/6"
    rule: str = "inlet"
    correlation: float = 0.0
    name: str = field(default="", compare=False)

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
    Case(300, name="default-300"),
    Case(500, name="default-500"),
    Case(20_000, name="default-large"),
    Case(300, "1:1", 0.001, name="chains-low-alpha"),
    Case(1_000, alpha=0.001, name="low-alpha"),
    Case(300, "1:1", 0.5, name="chains"),
    Case(300, alpha=0.999, name="high-alpha"),
    Case(20_000, "1:1", 0.999, name="chains-high-alpha"),
    Case(300, "1:1.02,3:1", name="critical-300"),
    Case(500, "1:1.02,3:1", name="critical-500"),
    Case(20_000, "1:1.02,3:1", name="critical-large"),
    Case(500, "1:1.02,3:1", 0.9, name="critical-high-alpha"),
    Case(500, "1:5,3:0.5,20:0.2", 0.5, turns="0,1,0", name="wide-junctions"),
    Case(500, "1:1.5,3:0.5", ell="0.2+1.8*F", name="varying-ell"),
    Case(2_000, ell="F**0.5", rule="interface", name="interface"),
    Case(1_000_000, "1:1", 0.5, name="million"),
    Case(300, "1:1.0002,3:1", 0.5, name="nearly-endless"),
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
RETURNS = Case(20_000, turns="1,0.1,1,0,0.8,0", rule="interface", name="interface-returns")
ALPHA_OFF = Case(1_000_000, "1:1", 0.5, turns="1,0")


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


class FalseLaw(NamedTuple):
    name: str
    function: Callable
    case: Case
    promised: float


FALSE_LAWS = [
    FalseLaw("alpha-2%-high", alpha_off, ALPHA_OFF, 0.99),
    FalseLaw("off-by-resolution-500", off_by_the_resolution, Case(500), 0.95),
    FalseLaw("off-by-resolution", off_by_the_resolution, Case(20_000), 0.95),
    FalseLaw("off-by-resolution-critical", off_by_the_resolution, Case(20_000, "1:1.02,3:1"), 0.95),
]


def measure(function, case, options):
    # Each case has seeds of its own, so that the rows are independent.
    place = [*TRUE_LAWS, ALPHA_OFF, *WIDER, *_variables.ROWS, RETURNS].index(case)
    first = 10**6 * place + 10**9 * (function in (alpha_off, off_by_the_resolution))
    chunks = np.array_split(first + np.arange(options.seeds), max(1, options.seeds // 50))
    parts = Parallel(options.jobs)(delayed(function)(case, chunk.tolist()) for chunk in chunks)
    return np.concatenate(parts).T


def most_alarms(seeds):
    return int(binom.isf(RARE, seeds, LEVEL))


def law_row(case, options):
    ours, obvious, *limits = measure(false_alarms, case, options)
    limits = (f"{np.median(limit):.2f}" for limit in limits)
    cells = case.name, case, f"{case.trees:,}", int(ours.sum()), int(obvious.sum()), *limits
    return cells, ours.sum() <= most_alarms(options.seeds)


def variable_row(row, options):
    ours, doubted, obvious = measure(_variables.false_alarms, row, options).sum(axis=1)
    trees, obvious = ("auto", "") if row.trees == "auto" else (f"{row.trees:,}", obvious)
    return (row.name, row, trees, ours, doubted, obvious), ours <= most_alarms(options.seeds)


def power_row(trial, options):
    caught = int(measure(trial.function, trial.case, options).sum())
    least = int(binom.ppf(RARE, options.seeds, trial.promised))
    cells = trial.name, trial.case, f"{trial.case.trees:,}", caught, f"{trial.promised:.0%}", least
    return cells, caught >= least


TABLES = {
    "laws": (
        [*TRUE_LAWS, *WIDER, RETURNS],
        law_row,
        "Medium | Trees | Refuted | By Student and Bonferroni | Limit for s_n | Bonferroni's",
    ),
    "variables": (
        _variables.ROWS,
        variable_row,
        "Variable | Trees | Refuted | In doubt | By Student and Bonferroni",
    ),
    "power": (FALSE_LAWS, power_row, "Medium | Trees | Refuted | Promised | Bound"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*TABLES, *(row.name for rows, _, _ in TABLES.values() for row in rows)]
    parser.add_argument("names", nargs="*", help=f"tables or rows, of: {', '.join(names)}")
    parser.add_argument("--seeds", type=int, default=sized(1000, 2))
    parser.add_argument("--jobs", type=int, default=sized(-1, 1))
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"no table or row is named {', '.join(unknown)}")

    wanted, failed = set(options.names or TABLES), False
    print(f"Each row has {options.seeds:,} runs at level {LEVEL}.", end=" ")
    print(f"At most {most_alarms(options.seeds)} may be false alarms.")
    for table, (rows, measured, header) in TABLES.items():
        chosen = [row for row in sized(rows, [rows[0], rows[-1]]) if {table, row.name} & wanted]
        if chosen:
            print(f"\n| Row | {header} |\n" + "| --- " * (header.count("|") + 2) + "|")
        for row in chosen:
            cells, passed = measured(row, options)
            failed |= not passed
            print("| " + " | ".join(map(str, cells)) + " |" + " FAILS" * (not passed), flush=True)
    return int(failed and not TINY)


if __name__ == "__main__":
    sys.exit(main())
