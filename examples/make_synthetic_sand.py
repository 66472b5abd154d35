"""Write synthetic-sand.csv: made-up measurements with a known answer.

Run: python examples/make_synthetic_sand.py
"""

from pathlib import Path

import numpy as np

import branchsim as bs

PSD, ALPHA, KAPPA = "lognormal:60um,0.5", 0.35, 0.8
SATURATED, RESIDUAL, NOISE = 0.38, 0.05, 0.003
TURNS = "0.4kPa,3.2kPa,1.4kPa,12kPa,0.4kPa"  # drying, a scanning loop, drying on, wetting


def text() -> str:
    curve = bs.curve(PSD, fluid="water", alpha=ALPHA, kappa=KAPPA, pressures=TURNS, steps=15)
    theta = RESIDUAL + (SATURATED - RESIDUAL) * curve.s_w
    theta += np.random.default_rng(1).normal(0, NOISE, len(theta))
    head = (
        "# SYNTHETIC DATA, not a measurement. Made by make_synthetic_sand.py.\n"
        f"# alpha = {ALPHA}, kappa = {KAPPA}, PSD {PSD}, noise of {NOISE} in water content\n"
        "suction (kPa),water content\n"
    )
    return head + "".join(f"{p / 1e3:.4g},{t:.4f}\n" for p, t in zip(curve.p_c, theta, strict=True))


if __name__ == "__main__":
    Path(__file__).with_name("synthetic-sand.csv").write_text(text(), encoding="utf-8")
