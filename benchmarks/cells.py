"""What hysteresis costs a continuum simulator: a step of Cells against the bare PSD.

Run: python benchmarks/cells.py [--cells 1000000] [--steps 40]

Without hysteresis a step is s_n = 1 − F(r_c) and its slope, which is what Cells returns too. The
two are timed in turn on the same pressures, and the exit status is 1 if a ratio is above 5.
The last column compares with s_n alone, with no slope.
"""

import argparse
import sys
import time

import numpy as np

import branchsim as bs

TARGET = 5.0
WATER = bs.Fluid("water")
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


def saturation_and_slope(psd, p_c):
    r_c = WATER.radius(p_c)
    return 1 - psd.cdf(r_c), psd.per_log(r_c) / p_c


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cells", type=lambda text: int(float(text)), default=10**6)
    parser.add_argument("--steps", type=int, default=40)
    options = parser.parse_args()

    print(f"{options.cells:,} cells, means over {options.steps} steps, alpha 0.3, kappa 0.8")
    print("PSD            history  bare ms  step ms  ratio  bytes/cell  ratio to s_n alone")
    warm = bs.Cells(9, PSDS["weibull"], alpha=0.3)
    for p_c in (5e3, 2e3, 0):  # compiles every kernel before the clock starts
        warm.step(p_c)
    worst = 0.0
    for name, text in PSDS.items():
        for history in (waves, noise):
            cells = bs.Cells(options.cells, text, alpha=0.3, kappa=0.8, fluid=WATER)
            pressures = history(np.random.default_rng(1), options.cells)
            times = []
            for step in range(options.steps):
                p_c = pressures(step)
                times.append(
                    [
                        seconds(saturation, cells.psd, p_c),
                        seconds(saturation_and_slope, cells.psd, p_c),
                        seconds(cells.step, p_c),
                    ]
                )
            alone, bare, full = np.mean(times, axis=0)
            worst = max(worst, full / bare)
            print(
                f"{name:15}{history.__name__:7}{1e3 * bare:9.1f}{1e3 * full:9.1f}{full / bare:7.1f}"
                f"{cells.nbytes / options.cells:12.0f}{full / alone:20.1f}"
            )
    print(f"Worst ratio {worst:.1f}; the target is at most {TARGET:g}.")
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
