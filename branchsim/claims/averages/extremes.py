"""What the trees that are too rare for a run would add to a mean.

No sample shows that ⟨exp(s c)⟩ is infinite, or that an expression leaps beyond the largest tree.
But the medium says how the chances of c, N and b fall off, whatever the rule. So an expression in
the built-in variables is tried on ever larger and ever smaller trees, each weighted by its chance.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.local import mesh_of, varies
from branchsim.model.medium import Medium
from branchsim.theory.primary import mean_branch_volume
from branchsim.verification.tails import large_volume

_STEP = 0.125
RARITY = np.arange(0, 200, _STEP)
"""About one tree in exp(rarity) is more extreme. The last is short of any overflow."""

Size = Callable[[Mapping[str, FloatArray]], FloatArray]
"""From the variables: the least that |expression| can be, with the rarities as the last axis."""


def unseen(size: Size, medium: Medium, trees: FloatArray) -> FloatArray:
    """For each count of trees: the part of the mean of |expression| that rarer trees carry.

    It is infinite if the parts do not die away, so that there is no mean.
    """
    with np.errstate(all="ignore"):
        sizes = sum(np.nan_to_num(size(ray), posinf=np.inf) for ray in _rays(medium))
        parts = np.atleast_2d(sizes * np.exp(-RARITY) * _STEP)
        rarer = np.log(np.maximum(trees, 1))[:, None] <= RARITY
        carried = np.where(rarer, parts, 0).sum(axis=1)
        _, _, nearer, farthest = (quarter.sum(axis=1) for quarter in np.split(parts, 4, axis=1))
    return np.where((farthest > nearer / 2) & (nearer > 0), np.inf, carried)


def largest(size: Size, medium: Medium, trees: int) -> FloatArray:
    """For each row of ``size``: about the most that any of so many trees gives."""
    met = math.log(trees) >= RARITY
    sizes = [np.nan_to_num(size(ray))[..., met].max(axis=-1) for ray in _rays(medium)]
    return np.asarray(np.max(sizes, axis=0))


@lru_cache(maxsize=64)
def _rays(medium: Medium) -> tuple[dict[str, FloatArray], ...]:
    """The variables of ever larger trees, and of ever smaller ones, at each `RARITY`.

    The invader may have filled all of either.
    """
    branch, tree = mean_branch_volume(medium), _tail_volume(medium)
    mesh = mesh_of(medium)
    changes = tree * float(np.diff(mesh.edges) @ (1 / mesh.ell))
    per_pore = math.log1p(1 / changes) if changes else math.inf  # the rarity that a pore adds
    large, small = tree * RARITY + branch, branch * np.exp(-RARITY)
    pores, one = 1 + np.floor(RARITY / per_pore), np.ones(len(RARITY))
    return (
        {"c": large, "b": branch * (RARITY + 1), "N": pores, "d": large, "n": pores - 1},
        {"c": small, "b": small, "N": one, "d": small, "n": 0 * one},
    )


def _tail_volume(medium: Medium) -> float:
    """The T for which Pr(c > x) falls as exp(−x/T), or somewhat more than that.

    φ = ⟨exp(s c)⟩ obeys s = Σ λ_z (1 − φ^(z − 2)), and 1/T is the largest s that any φ gives.
    """
    if "rates" in varies(medium):
        return float(large_volume(medium))
    log_phi = np.geomspace(1e-12, 40, 2000)
    with np.errstate(over="ignore"):
        s = -sum(rate * np.expm1((z - 2) * log_phi) for z, rate in medium.rates.items() if rate)
    return 1 / float(np.max(s))
