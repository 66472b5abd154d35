"""How large the rare trees are that carry an estimate's variance.

This follows from the medium alone, so it is known even when a run has met no such tree, and it does
not depend on the law under test.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from branchsim._types import FloatArray
from branchsim.ensemble.run import Run
from branchsim.model.medium import Medium, cells
from branchsim.model.quantities import QUANTITIES
from branchsim.model.schedule import legs
from branchsim.theory.primary import mean_branch_volume, mean_tree_volume
from branchsim.verification.bands import Band, band


def large_volume(medium: Medium, pruning: ArrayLike = 0.0) -> FloatArray:
    """2⟨V³⟩ / 3⟨V²⟩ for the volume V of a tree whose branches also end at the rate ``pruning``.

    That is the term which cancels the skewness of Student's t to first order. The moments come from
    differentiating the equation for V's generating function.
    """
    forks = np.array([z - 1 for z in medium.rates], dtype=float)
    rates = np.array(list(medium.rates.values()))
    pairs, triples = rates @ (forks * (forks - 1)), rates @ (forks * (forks - 1) * (forks - 2))
    mean = 1 / (1 / mean_tree_volume(medium) + np.asarray(pruning, dtype=float))
    second = 2 + pairs * mean  # ⟨V²⟩ / ⟨V⟩², and below it ⟨V³⟩ / ⟨V⟩³
    third = 3 * second * (1 + pairs * mean) + triples * mean
    return np.asarray(2 / 3 * mean * third / second)


def large_contribution(run: Run, name: str) -> FloatArray | float:
    """What one large tree adds to the numerator of a quantity."""
    medium, tail = run.medium, QUANTITIES[name].tail
    edges, ell = cells(medium)
    tree = float(large_volume(medium))
    # Size changes per volume, in the trees that have them.
    density = float(np.diff(edges) @ (1 / ell)) / max(1 - medium.alpha, 1e-16)
    if tail == "bin":
        pore = float(large_volume(medium, 1 / ell.max()))
        return min(tree, tree / (len(run.bin_edges) - 1) + 2 * pore)
    if tail in ("reached", "pinned"):
        # What the invader reaches is itself a tree, pruned wherever a size pins it.
        pinning = 1 - abs(run.f_c[: legs(run.f_c)[1] + 1] - run.f_c[0])
        constant = len(ell) == 1
        reached = large_volume(medium, pinning / ell[0] if constant else 0 * pinning)
        if tail == "reached":
            return reached
        return max(medium.rates) + reached * (pinning / ell[0] if constant else density)
    if tail == "pores":
        return 1 + tree * density
    return 2 * mean_branch_volume(medium) if tail == "branch" else tree


def band_of(run: Run, name: str, level: float, steps: slice | None = None) -> Band:
    """The band for one of a run's quantities, over all of its cells or over some steps."""
    estimate, large = run._estimates[name], large_contribution(run, name)
    if steps is not None:
        estimate, large = estimate[steps], large[steps] if isinstance(large, np.ndarray) else large
    if QUANTITIES[name].tail == "branch":
        # One huge tree may hold most branches, and the groups' scatter is then a poor guide. But
        # branches are independent and exponential, so the error is known to be this at least.
        least = mean_branch_volume(run.medium) / np.sqrt(estimate.total)
        estimate = replace(estimate, se=np.maximum(estimate.se, least))
    return band(estimate, level, large, share=QUANTITIES[name].kind == "share")
