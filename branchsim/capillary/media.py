"""The media behind a curve: one shape of ℓ, scaled to each α."""

from collections.abc import Sequence

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.model.local import mesh_of
from branchsim.model.medium import Medium
from branchsim.theory.scanning import EXACT
from branchsim.theory.windows import windows_of


def refuse_published(laws: Sequence[str]) -> None:
    if "published" in laws:
        raise InputError(
            "--law published has one α for all sizes, so it has no form for an --ell that depends "
            "on size.\nLeave out one of them."
        )


def s_n_by_size(medium: Medium, rule: str, f_c: FloatArray) -> FloatArray:
    """The exact law along a history of F_c that starts at 1 or 0."""
    return EXACT[rule](windows_of(medium, f_c), f_c, np.ones((len(f_c), 1)))[:, 0]


def tails(medium: Medium, change: float) -> tuple[float, float]:
    """The F_c near 0 and near 1 at which a primary curve is within ``change`` of its end.

    The last pores to give way hold back 1/α(F) times their own volume.
    """
    mesh = mesh_of(medium)
    held = np.diff(mesh.edges) * (1 + 1 / (mesh.ell * mesh.net))
    low = np.interp(change, np.cumsum([0, *held]), mesh.edges)
    high = np.interp(change, np.cumsum([0, *held[::-1]]), mesh.edges[::-1])
    return float(low), min(float(high), 1 - 1e-15)
