"""How large the rare trees are that carry an estimate's variance.

This follows from the medium alone, so it is known even when a run has met no such tree, and it does
not depend on the law under test.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from branchsim._types import FloatArray
from branchsim.ensemble.means import Mean
from branchsim.ensemble.run import Run
from branchsim.model.local import mesh_of, varies
from branchsim.model.medium import Medium
from branchsim.model.quantities import QUANTITIES
from branchsim.model.rules import rule_record
from branchsim.model.schedule import legs
from branchsim.theory.moments import Moments
from branchsim.theory.primary import mean_branch_volume, mean_tree_volume
from branchsim.verification.bands import Band, band

_MOST_BINS = 32
"""A finer bin is allowed as much as a bin of this many, which errs on the safe side."""


class _Large(NamedTuple):
    """What a large tree holds, by the moments of each thing itself."""

    volume: float = 0.0
    changes: float = 0.0
    excess: float = 0.0
    """Volume beyond what its count of branches would hold at ⟨b⟩ each."""


def large_volume(medium: Medium, pruning: ArrayLike = 0.0) -> FloatArray:
    """2⟨V³⟩ / 3⟨V²⟩ for the volume V of a tree whose branches also end at the rate ``pruning``.

    That is the term which cancels the skewness of Student's t to first order. The moments come from
    differentiating the equation for V's generating function. Where the rates depend on size, no
    pruning is counted.
    """
    if "rates" in varies(medium):
        return np.full(np.shape(pruning), _by_size(medium).volume)
    forks = np.array([z - 1 for z in medium.rates], dtype=float)
    rates = np.array(list(medium.rates.values()))
    pairs, triples = rates @ (forks * (forks - 1)), rates @ (forks * (forks - 1) * (forks - 2))
    mean = 1 / (1 / mean_tree_volume(medium) + np.asarray(pruning, dtype=float))
    second = 2 + pairs * mean  # ⟨V²⟩ / ⟨V⟩², and below it ⟨V³⟩ / ⟨V⟩³
    third = 3 * second * (1 + pairs * mean) + triples * mean
    return np.asarray(2 / 3 * mean * third / second)


def large_contribution(run: Run, name: str) -> FloatArray | float:
    """What one large tree adds to the numerator of a quantity."""
    medium, tail, bins = run.medium, QUANTITIES[name].tail, len(run.bin_edges) - 1
    mesh, tree = mesh_of(medium), float(large_volume(medium))
    large, local = _Large(), 0.0
    if varies(medium) - {"ell"}:  # a large tree may then keep to a few sizes, unlike the rest
        large, local = _by_size(medium), _in_one_bin(medium, min(bins, _MOST_BINS))
    # Size changes per volume, in the trees that have them.
    density = float(np.diff(mesh.edges) @ (1 / mesh.ell)) / max(1 - medium.alpha, 1e-16)
    if tail == "bin":
        if local:
            return tree / bins + local
        return min(tree, tree / bins + 2 * float(large_volume(medium, 1 / mesh.ell.max())))
    tree = max(tree, local)
    if tail in ("reached", "pinned"):
        pinning = 1 - abs(run.f_c[: legs(run.f_c)[1] + 1] - run.f_c[0])
        snaps_off = run.rule == "snap-off" and run.f_c[0] == 0
        if varies(medium) or snaps_off or rule_record(run.rule).own:
            reached = np.full(len(pinning), tree)
            pinned = np.maximum(reached * density, large.changes)
        else:  # what the invader reaches is itself a tree, pruned wherever a size pins it
            reached = large_volume(medium, pinning / mesh.ell[0])
            pinned = reached * (pinning / mesh.ell[0])
        return reached if tail == "reached" else max(medium.rates) + pinned
    if tail == "pores":
        return 1 + max(tree * density, large.changes)
    return 2 * mean_branch_volume(medium) + large.excess if tail == "branch" else tree


@lru_cache(maxsize=256)
def _by_size(medium: Medium) -> _Large:
    """What a large tree holds, in a medium whose rates or correlation make the sizes matter."""
    moments = Moments(medium, np.empty(0))
    sizes = moments.sizes
    excess = abs(1 - moments.junctions * mean_branch_volume(medium))
    return _Large(*(_large(moments, w) for w in (np.ones_like(sizes.f), sizes.change, excess)))


@lru_cache(maxsize=256)
def _in_one_bin(medium: Medium, bins: int) -> float:
    """The most volume that a large tree puts in any one of so many bins."""
    edges = np.arange(bins + 1) / bins
    moments = Moments(medium, edges)
    f = moments.sizes.f
    return max(_large(moments, 1.0 * ((f > low) & (f < high))) for low, high in pairwise(edges))


def _large(moments: Moments, weight: FloatArray) -> float:
    """2⟨W³⟩ / 3⟨W²⟩, where W is a tree's volume with this weight at each size."""
    scale = float(weight.max())
    if scale == 0:
        return 0.0
    _, second, third = moments.of(weight / scale)
    return 2 / 3 * scale * third / second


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


def mean_band(run: Run, mean: Mean, level: float, steps: slice | None = None) -> Band:
    """The band for any mean. Where its tail is in doubt the errors are NaN, and refute nothing."""
    tallied = run._means[mean]
    estimate = tallied.estimate if steps is None else tallied.estimate[steps]
    if tallied.tail.doubt:
        estimate = replace(estimate, se=np.full_like(estimate.se, np.nan))
    large = mean.bounds[1] - mean.bounds[0] if mean.bounds else tallied.tail.large
    return band(estimate, level, large, share=mean.bounds == (0, 1))
