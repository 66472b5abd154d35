"""How often do fit's 95% intervals hold the true α and κ?

Run: python benchmarks/fit_coverage.py [--trials N] [--only WORD]

It fails if any coverage is lower than a true 95% would give in one run out of a hundred, all cases
taken together. The last case breaks the fit's assumptions on purpose, and is shown but not judged.
"""

import argparse
import sys
import time
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

import branchsim as bs

SCANNING, MAIN = "0.3kPa,3kPa,1.2kPa,15kPa,0.3kPa", "0.3kPa,15kPa,0.3kPa"
LOGNORMAL, WEIBULL = "lognormal:60um,0.5", "weibull:2.2kPa,2.5"
GAMMA = "scipy.gamma:a=4,scale=16um"
LEVEL = 0.01


@dataclass(frozen=True)
class Case:
    name: str
    psd: str = LOGNORMAL
    alpha: float = 0.4
    kappa: float = 0.8
    pressures: str = SCANNING
    family: str | None = "lognormal"
    steps: int = 20
    noise: float = 0.01
    correlation: float = 0.0
    trapped: float = 0.0
    trials: int = 300
    judged: bool = True


CASES = (
    Case("scanning loop"),
    Case("scanning loop, family unknown", family=None, trials=100),
    Case("25 rows, noise 0.03", steps=6, noise=0.03),
    Case("small α", alpha=0.1),
    Case("α = 1", alpha=1.0, kappa=0.6),
    Case("main loop, Weibull", psd=WEIBULL, pressures=MAIN, family="weibull", steps=40),
    Case("main loop, family unknown", pressures=MAIN, family=None, steps=40, trials=100),
    Case("noise correlated by 0.6", correlation=0.6),
    Case("Land's trapping of 25%", trapped=0.25, trials=150),
    Case("way back stops early", pressures="0.3kPa,15kPa,1.2kPa,3kPa", trials=100),
    Case("PSD in none of the families", psd=GAMMA, family=None, trials=60, judged=False),
)


def with_land_trapping(s_n, residual):
    """Land's rule, which is not the form that the fit uses to allow for trapping."""

    def stays(s):
        return s / (1 + (1 / residual - 1) * s)

    return s_n + stays(np.maximum.accumulate(s_n)) - stays(s_n)


def trial(case, rng):
    curve = bs.curve(
        case.psd,
        fluid="water",
        alpha=case.alpha,
        kappa=case.kappa,
        pressures=case.pressures,
        steps=case.steps,
    )
    s_n = with_land_trapping(curve.s_n, case.trapped) if case.trapped else curve.s_n
    noise = rng.normal(0, case.noise, len(s_n))
    for i in range(1, len(noise)):
        noise[i] = case.correlation * noise[i - 1] + np.sqrt(1 - case.correlation**2) * noise[i]
    return bs.fit(bs.Measurements(curve.p_c, 1 - s_n + noise), psd=case.family)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, help="for every case, in place of its own number")
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bs.BranchsimWarning)
    share = LEVEL / (2 * sum(case.judged for case in CASES))
    print("| Case | Fits | True α | α given | Median α | α covered | κ covered | Bound | CPU s |")
    print("| --- " * 9 + "|")
    short = []
    for index, case in enumerate(CASES):
        if arguments.only not in case.name:
            continue
        trials = arguments.trials or case.trials
        rng, start = np.random.default_rng(index), time.process_time()
        fits = [trial(case, rng) for _ in range(trials)]
        seconds = (time.process_time() - start) / trials
        given = [fit.alpha for fit in fits if fit.alpha is not None]
        alpha = sum(fit.alpha_ci[0] <= case.alpha <= fit.alpha_ci[1] for fit in fits)
        kappa = sum(fit.kappa_ci[0] <= case.kappa <= fit.kappa_ci[1] for fit in fits)
        fewest = binom.ppf(share, trials, 0.95)
        if case.judged and min(alpha, kappa) < fewest:
            short.append(case.name)
        median = f"{np.median(given):.3f}" if given else "none"
        bound = f"{fewest / trials:.1%}" if case.judged else "none"
        print(
            f"| {case.name} | {trials} | {case.alpha:g} | {len(given) / trials:.0%} | {median} "
            f"| {alpha / trials:.1%} | {kappa / trials:.1%} | {bound} | {seconds:.2f} |",
            flush=True,
        )
    if short:
        sys.exit(f"Coverage is below the bound for: {'; '.join(short)}")


if __name__ == "__main__":
    main()
