"""How much an ℓ that depends on size matters, and how well its table stands for it."""

from dataclasses import dataclass, replace

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.ell import Ell
from branchsim.theory.scanning import exact_s_n, exact_volume
from branchsim.theory.windows import VaryingWindows


@dataclass(frozen=True)
class SizeDependence:
    f: FloatArray
    alpha_of_f: FloatArray
    best_alpha: float
    """The constant α with the smallest worst error in s_n on the schedule."""
    best_alpha_error: float
    tabulation_error: float
    """The most that s_n or ψ_n changes when ℓ(F) is replaced by the simulator's table."""


def size_dependence(
    ell: Ell, tree_volume: float, f_c: FloatArray, bin_edges: FloatArray
) -> SizeDependence:
    points, cuts = np.union1d(f_c, bin_edges), np.tile(bin_edges, (len(f_c), 1))
    true, tabled = (
        exact_volume(VaryingWindows(version, tree_volume, points), f_c, cuts)
        for version in (ell, replace(ell, function=None))
    )
    gap = true - tabled
    error = max(abs(gap[:, -1]).max(), abs(np.diff(gap) / np.diff(bin_edges)).max())
    f = (np.arange(200) + 0.5) / 200
    best = _best_constant(f_c, true[:, -1])
    return SizeDependence(f, ell(f) / (ell(f) + tree_volume), *best, float(error))


def varying_loop_area(ell: Ell, tree_volume: float) -> float:
    """The area between the primary curves, on a mesh that is fine where they are steep."""
    ends = 2.0 ** -np.arange(1, 40, 0.25)
    mesh = np.union1d(ell.edges, np.concatenate([np.linspace(0, 1, 513), ends, 1 - ends]))
    nodes, weights = np.polynomial.legendre.leggauss(3)
    width = np.diff(mesh)[:, None]
    f_c = mesh[:-1, None] + width * (nodes + 1) / 2
    windows = VaryingWindows(ell, tree_volume, f_c.ravel())
    zero, one = np.zeros(1), np.ones(1)
    between = 1 - windows.volume(f_c, one, one) - windows.volume(zero, f_c, one)
    return float((between * width * weights / 2).sum())


def _best_constant(f_c: FloatArray, s_n: FloatArray) -> tuple[float, float]:
    def alpha(log_q: float) -> float:
        return float(1 / (1 + np.exp(-log_q)))

    # The worst error has corners and may have several dips, so scan, and zoom in on the lowest.
    grid = np.linspace(-18, 18, 73)
    for _ in range(12):
        errors = [float(abs(exact_s_n(alpha(x), f_c) - s_n).max()) for x in grid]
        centre, step = float(grid[np.argmin(errors)]), grid[1] - grid[0]
        grid = np.linspace(centre - step, centre + step, 9)
    return alpha(centre), min(errors)
