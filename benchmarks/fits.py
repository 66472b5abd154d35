"""A fit of one family with one unknown in ℓ, against the same fit with a constant ℓ."""

import sys
import time
import warnings
from functools import partial

import numpy as np
from _timing import Scoreboard, all_times, sized

import branchsim as bs

POWER = {"ell": "(r/um)^m", "unknown": {"m": (-4, 4)}}
CASES = (
    # The family, the true m and the rule.
    ("lognormal", 0, "inlet"),
    ("lognormal", 2, "inlet"),
    ("lognormal", -1, "snap-off"),
    ("van-genuchten", 0, "inlet"),
    ("bimodal", 2, "inlet"),
)


def measured(m, rule):
    curve = bs.curve(
        "lognormal:60um,0.5", fluid="water", alpha=0.4, kappa=0.8, ell="(r/um)^m", params={"m": m},
        pressures="0.3kPa,3kPa,1.2kPa,15kPa,0.3kPa", steps=20, rule=rule,
    )  # fmt: skip
    noise = np.random.default_rng(1).normal(0, 0.01, len(curve.p_c))
    return bs.Measurements(curve.p_c, curve.s_w + noise)


def fitted(data, **options):
    """Intervals and the comparison with a constant ℓ are worked out only when asked for."""
    return bs.fit(data, **options).to_dict()


def main():
    warnings.simplefilter("ignore", bs.BranchsimWarning)
    board = Scoreboard()
    print("A fit's CPU time with an unknown m in ℓ ∝ r^m, over that with a constant ℓ")
    for family, m, rule in sized(CASES, CASES[:1]):
        constant = partial(fitted, measured(m, rule), psd=family, rule=rule)
        power = partial(constant, **POWER)
        power()  # which loads the kernels
        times = all_times({"constant": constant, "power": power}, 3, time.process_time)
        board.ratio(f"{family}, {rule}, true m = {m}", times["power"] / times["constant"], most=5)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
