"""Runs of any size at no cost: the true curves, with the noise of a real run scaled down.

The sums of a very large run are normal, with the covariance that a smaller one shows. So each
group's part is drawn anew as a normal mixture of the real groups' parts.
"""

import copy
from dataclasses import replace
from functools import cache

import numpy as np

import branchsim as bs


def as_if(run, trees, seed, **truth):
    """``run`` as if it had this many trees. A quantity not in ``truth`` follows the exact law."""
    law, scale = (
        bs.predict(run.medium, run.schedule, bins=len(run.bin_edges) - 1),
        run.trees / trees,
    )
    groups = len(run._estimates["s_n"].residuals)
    mixture = np.random.default_rng(seed).standard_normal((groups, groups)) / np.sqrt(groups)
    large = copy.copy(run)
    large.trees, large._estimates = int(trees), {}
    for name, estimate in run._estimates.items():
        real = np.nan_to_num(estimate.residuals).reshape(groups, -1)
        norm = np.linalg.norm(real, axis=0)
        parts = mixture @ real * estimate.se.ravel() * np.sqrt(scale) / np.where(norm, norm, 1)
        residuals = (parts - parts.mean(axis=0)) * np.sqrt(groups / (groups - 1))
        shape = estimate.value.shape
        large._estimates[name] = replace(
            estimate,
            value=truth.get(name, getattr(law, name)) + parts.sum(axis=0).reshape(shape),
            se=np.linalg.norm(residuals, axis=0).reshape(shape),
            residuals=residuals.reshape(groups, *shape).astype(np.float32),
            total=estimate.total / scale,
        )
    return large


@cache  # here, since a worker cannot find a cached function of the main script
def real_run(medium, steps):
    return bs.simulate(medium, bs.Schedule([1, 0], steps), 2**17, 0, 1, bins=5, progress=False)
