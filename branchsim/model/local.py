"""A medium at one size: its true functions of F, and the strips that stand for them."""

import numpy as np
from numpy.typing import ArrayLike

from branchsim._types import FloatArray
from branchsim.model.medium import Medium
from branchsim.model.mesh import Mesh
from branchsim.model.profile import Profile


def mesh_of(medium: Medium) -> Mesh:
    return medium._mesh


def varies(medium: Medium) -> set[str]:
    """Which of ``ell``, ``rates`` and ``correlation`` take the medium beyond the paper's."""
    tests = {
        "ell": callable(medium.ell),
        "rates": any(map(callable, medium.rates.values())),
        "correlation": medium.correlation != 0,
    }
    return {name for name, present in tests.items() if present}


def ell_at(medium: Medium, f: ArrayLike) -> FloatArray:
    return _at(medium.ell, f)


def rate_at(medium: Medium, z: int, f: ArrayLike) -> FloatArray:
    """λ_z(F), which is 0 for a z that the medium does not have."""
    return _at(medium.rates.get(z, 0.0), f)


def net_at(medium: Medium, f: ArrayLike) -> FloatArray:
    """1/c(F), which is Σ (2 − z) λ_z(F)."""
    if "rates" not in varies(medium):
        return _at(medium._mesh.net[0], f)
    return np.asarray(sum((2 - z) * _at(rate, f) for z, rate in medium.rates.items()))


def alpha_at(medium: Medium, f: ArrayLike) -> FloatArray:
    """α(F): the share of the volume at one size that lies in first pores."""
    return np.asarray(1 / (1 + 1 / (ell_at(medium, f) * net_at(medium, f))))


def jumps(medium: Medium) -> FloatArray:
    """The sizes inside (0, 1) at which a table has a corner, or a function is found to jump."""
    parts = [part for part in (medium.ell, *medium.rates.values()) if isinstance(part, Profile)]
    return np.unique(np.concatenate([np.empty(0), *(part._jumps for part in parts)]))


def _at(part: float | Profile, f: ArrayLike) -> FloatArray:
    return part._finite(f) if isinstance(part, Profile) else np.full(np.shape(f), part)
