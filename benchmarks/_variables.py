"""Variables whose means are known exactly, and the rows of calibrate.py that try them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import branchsim as bs
from branchsim.ensemble.means import Mean
from branchsim.ensemble.run import Run, tree_source
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.model.variables import as_variables
from branchsim.verification import bands
from branchsim.verification.tails import mean_band

LEVEL = 0.01


def bounded(tree):
    return math.exp(-tree.volume.sum())


def rare(tree):
    return tree.volume.sum() > 6


def square(tree):
    return tree.volume.sum() ** 2


def n_volume(tree):
    return (tree.volume * tree.holds_n).sum()


def power(k, above=0):
    """As a claim averages it. A user's function would give the same numbers, more slowly."""
    return Mean(
        f"c^{k}" + f" where c > {above}" * bool(above),
        ("c",),
        lambda values: values["c"] ** k * (values["c"] > above),
    )


def moment(k, ends, forks):
    """⟨c^k⟩, from the powers of s in (s + λ_1 + λ_3) φ = λ_1 + λ_3 φ²."""
    if k == 0:
        return 1.0
    pairs = sum(
        math.comb(k, j) * moment(j, ends, forks) * moment(k - j, ends, forks) for j in range(1, k)
    )
    return (k * moment(k - 1, ends, forks) + forks * pairs) / (ends - forks)


def transform(ends, forks):
    """φ(1), the smaller root of that equation."""
    total = 1 + ends + forks
    return 2 * ends / (total + math.sqrt(total**2 - 4 * ends * forks))


def saturation(run):
    return bs.theory.exact_s_n(run.alpha, run.f_c)


@dataclass(frozen=True)
class Row:
    name: str
    variable: Callable | Mean
    rates: str
    trees: int | str
    truth: float | Callable
    """The mean, or a function of a run that gives it at each step."""
    ell: float = 100.0
    """Long where it does not matter, since every pore costs time."""
    tolerance: float = 0.01

    def __str__(self):
        name = self.variable.key if isinstance(self.variable, Mean) else self.variable.__name__
        return f"`{name}` in `{self.rates}`"


# Under the rates 1:1, c is exponential. The sizes of the heavy rows are about where doubt ends,
# since that is where the band is most likely to fail.
ROWS = [
    Row("bounded", bounded, "1:1.25,3:1", 300, transform(1.25, 1)),
    Row("rare-unseen", rare, "1:1", 300, math.exp(-6)),
    Row("rare", power(0, above=6), "1:1", 30_000, math.exp(-6)),
    Row("rare-and-large", power(3, above=6), "1:1", 30_000, 366 * math.exp(-6)),
    Row("stepped", n_volume, "1:2,3:1", 2_000, saturation, ell=1.0),
    Row("square", power(2), "1:3,3:1", 10_000, moment(2, 3, 1)),
    Row("square-near-critical", power(2), "1:1.25,3:1", 150_000, moment(2, 1.25, 1)),
    Row("square-critical", power(2), "1:1.02,3:1", 2_000, moment(2, 1.02, 1)),
    Row("fourth", power(4), "1:1", 30_000, 24),
    Row("fourth-near-critical", power(4), "1:1.25,3:1", 30_000, moment(4, 1.25, 1)),
    Row("fourth-critical", power(4), "1:1.02,3:1", 2_000, moment(4, 1.02, 1)),
    Row("no-variance", power(-0.7), "1:1", 2_000, math.gamma(0.3)),
    Row("barely-a-mean", power(-0.8), "1:1", 2_000, math.gamma(0.2)),
    Row("rare-auto", rare, "1:1", "auto", math.exp(-6), tolerance=1),
    Row("square-auto", square, "1:3,3:1", "auto", moment(2, 3, 1), tolerance=1),
]


def false_alarms(row, seeds):
    """For each run: is the true mean refuted, is it in doubt, and does the obvious test refute."""
    if row.trees == "auto":
        measure = as_variables(row.variable)
        return [_grown(row, measure, seed) for seed in seeds]
    own = not isinstance(row.variable, Mean)
    mean = Mean.of(*as_variables(row.variable)) if own else row.variable
    schedule = bs.Schedule("1,0", 20 if callable(row.truth) else 1)
    source = tree_source(bs.Medium(row.rates, row.ell), schedule, 1, "inlet", 0, means=[mean])
    jobs = [Job(replace(source, seed=seed), row.trees) for seed in seeds]
    tallies = run_jobs(jobs, 1, progress=False)
    return [
        _judged(row, Run(job.source, tally), mean) for job, tally in zip(jobs, tallies, strict=True)
    ]


def _judged(row, run, mean):
    truth = row.truth(run) if callable(row.truth) else row.truth
    band, found = mean_band(run, mean, LEVEL), run._means[mean]
    limit = bands.bonferroni(found.estimate.dof, LEVEL, np.size(truth))
    obvious = np.any(abs(found.estimate.value - truth) > limit * found.estimate.se + 1e-9)
    return np.any(abs(band.deviation(truth)) > band.threshold), bool(found.tail.doubt), obvious


def _grown(row, measure, seed):
    how = {"seed": seed, "jobs": 1, "level": LEVEL, "tolerance": row.tolerance, "progress": False}
    where = {"rates": row.rates, "ell": row.ell, "turns": "1,0", "steps": 2}
    claim = f"⟨{row.variable.__name__}⟩ = {row.truth!r}"
    verdict = bs.check(claim, measure=measure, **where, **how).verdict
    return verdict == "refuted", verdict == "inconclusive", False
