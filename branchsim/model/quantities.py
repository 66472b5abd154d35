"""The names under which simulators and closed forms both report, and the paper's symbols."""

import numpy as np

from branchsim._types import FloatArray

SYMBOLS = {
    "s_n": "s_n",
    "psi_n": "ψ_n",
    "stable_w": "stable w",
    "metastable_w": "metastable w",
    "stable_n": "stable n",
    "metastable_n": "metastable n",
    "omega": "ω",
    "displacement": "⟨d⟩",
    "descendants": "⟨n⟩",
    "branch_volume": "⟨b⟩",
    "tree_volume": "⟨c⟩",
    "pores_per_tree": "pores per tree",
    "bin_volume": "volume per bin",
}
QUADRANTS = ("stable_w", "metastable_w", "stable_n", "metastable_n")
FIRST_LEG = ("omega", "displacement", "descendants")
"""Defined on the primary curve only."""
BY_STEP = ("s_n", "psi_n", *QUADRANTS, *FIRST_LEG)
BY_BIN = ("psi_n", "bin_volume")


def padded(values: FloatArray, steps: int) -> FloatArray:
    """Values on the first leg, with NaN for the other steps."""
    return np.concatenate([values, np.full(steps - len(values), np.nan)])
