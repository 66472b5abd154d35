"""What hysteresis costs a continuum simulator: a step of Cells against the bare PSD.

Run: python benchmarks/cells.py [--cells 1000000] [--steps 20]

A step gives s_n and its slope, and commits them. The baseline is s_n = 1 − F(r_c) alone, with no
slope and no hysteresis. They are timed in turn on the same pressures, and the exit status is 1 if
a step of either rule takes more than 5 times the baseline.
"""

import argparse
import sys
import time
from functools import partial

import numpy as np
from _timing import Scoreboard, seconds, sized

import branchsim as bs

TARGET = 5
WATER = bs.Fluid("water")
RULES = ("inlet", "snap-off")
PSDS = {
    "lognormal": "lognormal:50um,0.8",
    "bimodal": "0.4*lognormal:10um,0.5+0.6*lognormal:100um,0.4",
    "van-genuchten": "van-genuchten:3kPa,2.5",
    "brooks-corey": "brooks-corey:1kPa,1.5",
    "weibull": "weibull:3kPa,2",
}


def waves(rng, cells):
    """A damped wave runs through the grid, so that neighbours turn together and loops nest."""
    phase = np.linspace(0, 40 * np.pi, cells)
    return lambda step: 3e3 * np.exp(1.5 * 0.98**step * np.sin(phase + 0.7 * step))


def noise(rng, cells):
    """Every cell jumps at random: two in three turn at each step, and none like its neighbour."""
    return lambda step: 3e3 * np.exp(rng.standard_normal(cells))


def saturation(psd, p_c):
    return 1 - psd.cdf(WATER.radius(p_c))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cells", type=lambda text: int(float(text)), default=sized(10**6, 1000))
    parser.add_argument("--steps", type=int, default=sized(20, 3))
    options = parser.parse_args()

    print(f"A step of {options.cells:,} cells over s_n alone, in {options.steps} steps")
    warm = bs.Cells(9, PSDS["weibull"], alpha=0.3)
    for p_c in (5e3, 2e3, 0):  # compiles every kernel before the clock starts
        warm.step(p_c)
    board = Scoreboard()
    for history in (waves, noise):
        pressures = history(np.random.default_rng(1), options.cells)
        steps = [pressures(step) for step in range(options.steps)]
        for name, text in PSDS.items():
            psd = bs.psd.parse(text)
            grids = [
                bs.Cells(options.cells, psd, alpha=0.3, kappa=0.8, fluid=WATER, rule=rule)
                for rule in RULES
            ]
            contenders = [partial(saturation, psd), *(cells.step for cells in grids)]
            alone, *full = np.transpose(
                [
                    [seconds(one, p_c, clock=time.process_time) for one in contenders]
                    for p_c in steps
                ]
            )
            for rule, step in zip(RULES, full, strict=True):
                board.ratio(f"{name}, {history.__name__}, {rule}", step / alone, most=TARGET)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
