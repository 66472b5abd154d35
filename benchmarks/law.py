"""The exact law on the default schedule: its time against a million trees, and its convergence."""

import sys
import time
from functools import partial

import numpy as np
from _timing import Scoreboard, all_times, sized

import branchsim as bs
from branchsim.theory.scanning import EXACT
from branchsim.theory.windows.correlated import CorrelatedWindows
from branchsim.theory.windows.quadrature import SizeNodes

VARYING = "1:2.5-1.5*F,3:0.2+0.4*F", "0.2+1.8*F"
RHO = 0, 0.6, 0.99, -0.99
MEDIA = {
    "ρ = 0.8": bs.Medium(correlation=0.8),
    "ρ = 0.99, α = 0.001": bs.Medium(alpha=0.001, correlation=0.99),
    "ρ = 0.95, ℓ steps": bs.Medium(ell="where(F<0.3137, 0.01, 20)", correlation=0.95),
    **{f"ρ = {rho}, λ_z(F), ℓ(F)": bs.Medium(*VARYING, correlation=rho) for rho in RHO},
}


def refinement(medium, rule):
    """The most that s_n moves with twice the hidden states and 4,000 more strips."""
    law = bs.predict(medium, rule=rule)
    sizes = SizeNodes(medium, np.union1d(law.f_c, np.linspace(0, 1, 4001)))
    finer = CorrelatedWindows(sizes, medium.correlation, spacing=0.55)
    return abs(EXACT[rule](finer, law.f_c, np.ones((len(law.f_c), 1)))[:, 0] - law.s_n).max()


def main():
    board = Scoreboard()
    media = sized(MEDIA, dict([*MEDIA.items()][:1]))
    cases = {f"{name}, {r}": (m, r) for name, m in media.items() for r in ("inlet", "snap-off")}
    laws = {name: partial(bs.predict, medium, rule=rule) for name, (medium, rule) in cases.items()}
    trees = partial(bs.simulate, trees=10**6, seed=1, jobs=1, progress=False)
    trees()
    times = all_times(laws | {"trees": trees}, 5, time.process_time)
    print("The law's CPU time, over that of a million default trees on one core")
    for name in cases:
        board.ratio(name, times[name] / times["trees"], most=1)
    print("How far s_n moves when the solver is refined, in units of 1e-7")
    for name, case in cases.items():
        board.ratio(name, 1e7 * refinement(*case), most=100)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
