"""Drain a column of sand and wet it again, with branchsim.Cells as the retention law.

Run: python examples/column.py

Richards' equation in finite volumes, implicit in the suction p_c, with the conductivity of the
step before. The conductivity, s_w³, is only an illustration: the theory gives none.

The top is closed. At the bottom, a reservoir lowers the water table from the top of the column to
its foot, and then raises it again.
"""

import numpy as np
from scipy.linalg import solveh_banded

import branchsim as bs

HEIGHT = 1.0  # m
WEIGHT = 9806.65  # of water, in Pa/m
CONDUCTIVITY = 1e-4  # of the saturated sand, in m/s
WET, DRY = 0.38, 0.05  # the water content at s_n = 0 and at s_n = 1
DAY = 86400.0  # s


def advance(cells, p_c, reservoir, dt):
    """One step of time. Returns the new suctions and the depth of water that came in."""
    dz = HEIGHT / len(p_c)
    stored = cells.saturation * dz
    k = CONDUCTIVITY * ((1 - cells.s_n) ** 3 + 1e-9)
    # What passes the lower face of each cell in this step, per pascal. Water moves to high suction.
    passes = dt / WEIGHT / dz * np.append(2 * k[0], (k[1:] + k[:-1]) / 2)
    gravity = WEIGHT * dz * np.append(0.5, np.ones(len(p_c) - 1))

    def balance(p_c):
        """The water that each cell fails to account for, with the slope of its storage."""
        water, capacity = cells.trial_saturation(p_c)
        rising = passes * (np.diff(p_c, prepend=reservoir) - gravity)
        return water * dz - stored + np.diff(rising, append=0), capacity * dz, rising[0]

    excess, capacity, inflow = balance(p_c)
    for _ in range(100):
        if abs(excess).max() < 1e-13:
            cells.commit()  # only now does the last trial become history
            return p_c, inflow
        diagonal = passes + np.append(passes[1:], 0) - capacity
        newton = solveh_banded([-passes, diagonal], excess)
        # The slope jumps at a reversal, so a full step can overshoot. Halve it until it does not.
        for share in 0.5 ** np.arange(30):
            excess, capacity, inflow = balance(p_c + share * newton)
            if excess @ newton >= 0 or abs(excess).max() < 1e-13:
                break
        p_c = p_c + share * newton
    raise RuntimeError("Newton's method did not converge: take shorter steps")


def run(rule, count=100, steps=200):
    """The depth of water in the column at each step, and the sum of what has come in, in metres."""
    cells = bs.Cells(
        count, "van-genuchten:2kPa,4", alpha=0.3, kappa=0.8, rule=rule, end_saturations=(WET, DRY)
    )
    p_c = WEIGHT * HEIGHT * ((np.arange(count) + 0.5) / count - 1)  # under water, and at rest
    held, inflows = [HEIGHT * cells.saturation.mean()], [0.0]
    for time in np.linspace(0, 2, steps + 1)[1:]:  # in days
        table = HEIGHT * np.interp(time, [0, 0.5, 1, 1.5], [1, 0, 0, 1])
        p_c, inflow = advance(cells, p_c, -WEIGHT * table, 2 * DAY / steps)
        held.append(HEIGHT * cells.saturation.mean())
        inflows.append(inflow)
    return np.array(held), np.cumsum(inflows)


if __name__ == "__main__":
    print("Water in the column, in mm")
    print("rule       at first   drained  rewetted   worst error of mass")
    for rule in ("inlet", "snap-off"):
        held, came_in = (1e3 * depth for depth in run(rule))
        error = abs(held - held[0] - came_in).max()
        print(f"{rule:9}{held[0]:10.1f}{held.min():10.1f}{held[-1]:10.1f}{error:22.0e}")
