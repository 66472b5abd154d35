"""How often do fit's 95% intervals hold the true α and κ, and the true m of ℓ ∝ r^m?

Run: python benchmarks/fit_coverage.py [--trials N] [--only WORD]

The cases that fit an m are those of --only 'm ='.

It fails if any coverage is lower than a true 95% would give in one run out of a hundred, all cases
taken together. It also fails below 93% for a case with correlated noise, and for m over all its
cases. Two cases break the fit's assumptions on purpose, and are shown but not judged. "Widening"
is the median width of the interval for α, over that of one that takes the errors to be independent.
"""

import argparse
import sys
import time
import warnings
from dataclasses import dataclass

import numpy as np
from _timing import TINY
from scipy.stats import binom

import branchsim as bs

SCANNING, MAIN = "0.3kPa,3kPa,1.2kPa,15kPa,0.3kPa", "0.3kPa,15kPa,0.3kPa"
LOGNORMAL, WEIBULL = "lognormal:60um,0.5", "weibull:2.2kPa,2.5"
GAMMA = "scipy.gamma:a=4,scale=16um"
LEVEL = 0.01
LEAST = 0.93
POWER, RANGE = "(r/um)^m", {"m": (-4, 4)}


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
    rule: str = "inlet"
    m: float | None = None
    """The true exponent of ℓ ∝ r^m, if the fit is to find it."""
    trials: int = 300
    judged: bool = True


CASES = (
    Case("scanning loop"),
    Case("scanning loop, family unknown", family=None, trials=100),
    Case("25 rows, noise 0.03", steps=6, noise=0.03),
    Case("α = 0.1", alpha=0.1),
    Case("α = 1, κ = 0.6", alpha=1.0, kappa=0.6),
    Case("main loop, Weibull", psd=WEIBULL, pressures=MAIN, family="weibull", steps=40),
    Case("main loop, family unknown", pressures=MAIN, family=None, steps=40, trials=100),
    Case("noise correlated by 0.6", correlation=0.6, trials=600),
    Case("Land's trapping of 25%", trapped=0.25, trials=150),
    Case("way back stops early", pressures="0.3kPa,15kPa,1.2kPa,3kPa", trials=100),
    Case("PSD in none of the families", psd=GAMMA, family=None, trials=60, judged=False),
    Case("noise correlated by 0.9", correlation=0.9, trials=600),
    Case("snap-off", rule="snap-off", trials=150),
    Case("m = 0", m=0),
    Case("m = 2", m=2),
    Case("m = 0, family unknown", m=0, family=None, trials=100),
    Case("m = −1, Weibull, family unknown", m=-1, psd=WEIBULL, family=None, trials=400),
    Case("m = 1, main loop, family unknown", m=1, pressures=MAIN, steps=40, family=None, trials=60),
    Case("m = 1, noise correlated by 0.6", m=1, correlation=0.6, trials=600),
    Case("m = 0, α = 1, κ = 0.6", m=0, alpha=1.0, kappa=0.6, trials=200),
    Case("m = 0, PSD in no family", m=0, psd=GAMMA, family=None, trials=40, judged=False),
    Case("m = −1, Weibull given", m=-1, psd=WEIBULL, family="weibull"),
)


def with_land_trapping(s_n, residual):
    """Land's rule, which is not the form that the fit uses to allow for trapping."""

    def stays(s):
        return s / (1 + (1 / residual - 1) * s)

    return s_n + stays(np.maximum.accumulate(s_n)) - stays(s_n)


def trial(case, rng):
    shape = {} if case.m is None else {"ell": POWER, "params": {"m": case.m}}
    curve = bs.curve(
        case.psd,
        fluid="water",
        alpha=case.alpha,
        kappa=case.kappa,
        pressures=case.pressures,
        steps=case.steps,
        rule=case.rule,
        **shape,
    )
    s_n = with_land_trapping(curve.s_n, case.trapped) if case.trapped else curve.s_n
    noise = rng.normal(0, case.noise, len(s_n))
    for i in range(1, len(noise)):
        noise[i] = case.correlation * noise[i - 1] + np.sqrt(1 - case.correlation**2) * noise[i]
    data = bs.Measurements(curve.p_c, 1 - s_n + noise)
    unknown = {"ell": POWER, "unknown": RANGE} if shape else {}
    return bs.fit(data, psd=case.family, rule=case.rule, **unknown)


def covered(intervals, truth):
    """A fit that gives no interval has not covered the truth."""
    return np.mean([bool(span and span[0] <= truth <= span[1]) for span in intervals])


def interval_of_m(fit):
    m = fit.unknowns["m"]
    return None if m["low"] is None else (m["low"], m["high"])


def percent(share, trials):
    return f"{100 * share:.1f} ± {100 * np.sqrt(share * (1 - share) / trials):.1f}%"


def widening(fit):
    return np.ptp(fit.alpha_ci) / np.ptp(fit._interval(0, independent=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, help="for every case, in place of its own number")
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bs.BranchsimWarning)
    share = LEVEL / sum(2 + (case.m is not None) for case in CASES if case.judged)
    print(
        "| Case | Fits | α given | Median α | α covered | κ covered | m covered | m given | Bound "
        "| Widening | CPU s |"
    )
    print("| --- " * 11 + "|")
    short, m_held = [], []
    for index, case in enumerate(CASES):
        if arguments.only not in case.name:
            continue
        trials = 1 if TINY else arguments.trials or case.trials
        rng, start = np.random.default_rng(index), time.process_time()
        fits = [trial(case, rng) for _ in range(trials)]
        seconds = (time.process_time() - start) / trials
        given = [fit.alpha for fit in fits if fit.alpha is not None]
        alpha = covered((fit.alpha_ci for fit in fits), case.alpha)
        kappa = covered((fit.kappa_ci for fit in fits), case.kappa)
        coverages, of_m = [alpha, kappa], ["", ""]
        if case.m is not None:
            held = [covered([interval_of_m(fit)], case.m) for fit in fits]
            m_held += held if case.judged else []
            coverages.append(np.mean(held))
            m_given = np.mean([fit.unknowns["m"]["value"] is not None for fit in fits])
            of_m = [percent(np.mean(held), trials), f"{m_given:.0%}"]
        least = binom.ppf(share, trials, 0.95) / trials
        if case.correlation and trials >= case.trials:
            least = max(least, LEAST)
        if case.judged and min(coverages) < least:
            short.append(case.name)
        cells = [
            case.name,
            trials,
            f"{len(given) / trials:.0%}",
            f"{np.median(given):.3f}" if given else "none",
            percent(alpha, trials),
            percent(kappa, trials),
            *of_m,
            f"{least:.1%}" if case.judged else "none",
            f"{np.median([widening(fit) for fit in fits if fit.alpha_ci]):.2f}",
            f"{seconds:.2f}",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    if m_held:
        print(f"\nm is covered in {percent(np.mean(m_held), len(m_held))} of {len(m_held)} fits.")
        # With fewer fits, a true 95% would too often fall below 93% by chance.
        if np.mean(m_held) < min(LEAST, binom.ppf(LEVEL, len(m_held), 0.95) / len(m_held)):
            short.append("m over all its cases")
    if short:
        sys.exit(f"Coverage is below the bound for: {'; '.join(short)}")


if __name__ == "__main__":
    main()
