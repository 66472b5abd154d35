"""The paper's two differential equations for primary drainage, integrated numerically."""

import numpy as np
from scipy.integrate import solve_ivp

from branchsim._types import FloatArray


def integrate_drainage(q: float, f_c: FloatArray) -> tuple[FloatArray, FloatArray]:
    """s_n and ω at falling values of F_c, from s_n = 0 and ω = 1 at F_c = 1."""

    def slopes(f: float, state: FloatArray) -> list[float]:
        advancing = state[1] / f
        return [-advancing * q / (f + q), advancing * q / (f + q)]

    points = np.maximum(f_c, 1e-12)  # both equations divide by F_c
    solution = solve_ivp(
        slopes, (1, points[-1]), [0, 1], "DOP853", t_eval=points, rtol=1e-11, atol=1e-20
    )
    return solution.y[0], solution.y[1]
