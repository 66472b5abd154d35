"""Ratios of sums, with errors from the scatter between groups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from branchsim._jit import kernel
from branchsim._types import FloatArray, IntArray


@dataclass(frozen=True)
class Estimate:
    """NaN marks a value with an empty denominator, and an error where one group fills it."""

    value: FloatArray
    se: FloatArray
    residuals: NDArray[np.float32]
    """Each group's part in the error of each cell. It shows how the cells' errors go together."""
    total: FloatArray
    """The denominator's sum."""
    dof: float

    def __getitem__(self, cells: Any) -> "Estimate":
        index = np.index_exp[cells]
        return Estimate(
            self.value[index],
            self.se[index],
            self.residuals[:, *index],
            self.total[index],
            self.dof,
        )


def ratio(
    top: IntArray, bottom: IntArray, samples: IntArray, units: tuple[float, float] = (1.0, 1.0)
) -> Estimate:
    """Σ top / Σ bottom over the groups on the first axis, which hold ``samples`` samples each.

    One row of ``bottom`` is broadcast against one row of ``top``. ``units`` is what a count of 1
    stands for in each.
    """
    groups, shape = len(samples), top.shape[1:]
    below = np.ascontiguousarray(bottom).reshape(groups, -1)
    above = np.ascontiguousarray(top).reshape(groups, -1, below.shape[1])
    share = samples / samples.sum()
    value, variance = np.zeros(shape), np.zeros(shape)
    residuals = np.empty(top.shape, dtype=np.float32)
    # A group's sum fits an integer, but that of all groups need not.
    total = bottom.sum(axis=0, dtype=float)
    cells = above.shape[1:]
    views = value.reshape(cells), variance.reshape(cells), residuals.reshape(above.shape)
    _divide(above, below, np.ravel(total), share, *views)
    scale = units[0] / units[1]
    return Estimate(
        value=np.asarray(value * scale),
        se=np.asarray(np.sqrt(variance) * scale),
        residuals=residuals,
        total=np.broadcast_to(total * units[1], value.shape),
        dof=float(1 / (share**2).sum() - 1),  # Satterthwaite's, for groups of unequal size
    )


@kernel
def _divide(
    top: IntArray,
    bottom: IntArray,
    total: FloatArray,
    share: FloatArray,
    value: FloatArray,
    variance: FloatArray,
    residuals: NDArray[np.float32],
) -> None:
    """Fill the last three. Compiled, since a fine schedule has millions of groups × cells."""
    groups, rows, columns = top.shape
    for group in range(groups):
        for row in range(rows):
            for column in range(columns):
                value[row, column] += top[group, row, column]
    for row in range(rows):
        for column in range(columns):
            value[row, column] /= total[column]
    for group in range(groups):
        # The jackknife: how far the ratio moves without this group. One large tree may make up
        # most of a bin, and its plain residual is then small just when the error is large.
        others = total - bottom[group]
        weight = np.sqrt(1 - share[group]) / np.where(others > 0, others, np.nan)
        for row in range(rows):
            for column in range(columns):
                expected = value[row, column] * bottom[group, column]
                residual = (top[group, row, column] - expected) * weight[column]
                residuals[group, row, column] = residual
                variance[row, column] += residual * residual


def weighted(estimate: Estimate, weights: FloatArray) -> Estimate:
    """Weighted sums along the first axis of cells that are shares with one denominator."""
    value = np.asarray(weights @ estimate.value)
    total = np.broadcast_to(estimate.total[0], value.shape)
    return _from_residuals(value, estimate.residuals @ weights.T, total, estimate.dof)


def difference(first: Estimate, second: Estimate) -> Estimate:
    """One share less another. Pairing the groups holds whether or not both saw the same trees."""
    return _from_residuals(
        first.value - second.value,
        first.residuals - second.residuals,
        np.minimum(first.total, second.total),
        min(first.dof, second.dof),
    )


def _from_residuals(value: FloatArray, residuals: Any, total: FloatArray, dof: float) -> Estimate:
    se = np.sqrt(np.einsum("g...,g...->...", residuals, residuals, dtype=float))
    return Estimate(np.asarray(value), np.asarray(se), residuals.astype(np.float32), total, dof)
