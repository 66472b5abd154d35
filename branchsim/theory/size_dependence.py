"""How much it matters that a medium depends on size, and how well its table stands for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.local import alpha_at, varies
from branchsim.model.medium import Medium
from branchsim.model.profile import Profile
from branchsim.theory.scanning import EXACT
from branchsim.theory.windows import ConstantWindows, windows_of


@dataclass(frozen=True)
class SizeDependence:
    f: FloatArray
    alpha_of_f: FloatArray
    best_alpha: float
    """The constant α with the smallest worst error in s_n on the schedule."""
    best_alpha_error: float
    tabulation_error: float
    """The most that s_n or ψ_n changes when the simulator's table stands for the medium."""


def size_dependence(
    medium: Medium, f_c: FloatArray, bin_edges: FloatArray, rule: str
) -> SizeDependence:
    points, cuts = np.union1d(f_c, bin_edges), np.tile(bin_edges, (len(f_c), 1))
    law, error = EXACT[rule], 0.0
    true = law(windows_of(medium, points), f_c, cuts)
    if varies(medium) - {"correlation"}:
        gap = true - law(windows_of(_tabled(medium), points), f_c, cuts)
        error = max(abs(gap[:, -1]).max(), abs(np.diff(gap) / np.diff(bin_edges)).max())
    f = (np.arange(200) + 0.5) / 200
    best = _best_constant(lambda a: law(ConstantWindows(a), f_c, cuts[:, -1:])[:, 0], true[:, -1])
    return SizeDependence(f, alpha_at(medium, f), *best, float(error))


def _tabled(medium: Medium) -> Medium:
    def table(part: Any) -> Any:
        return replace(part, function=None) if isinstance(part, Profile) else part

    rates = {z: table(rate) for z, rate in medium.rates.items()}
    return Medium(rates, table(medium.ell), correlation=medium.correlation)


def _best_constant(law: Callable[[float], FloatArray], s_n: FloatArray) -> tuple[float, float]:
    def alpha(log_q: float) -> float:
        return float(1 / (1 + np.exp(-log_q)))

    # The worst error has corners and may have several dips, so scan, and zoom in on the lowest.
    grid = np.linspace(-18, 18, 73)
    for _ in range(12):
        errors = [float(abs(law(alpha(x)) - s_n).max()) for x in grid]
        centre, step = float(grid[np.argmin(errors)]), grid[1] - grid[0]
        grid = np.linspace(centre - step, centre + step, 9)
    return alpha(centre), min(errors)
