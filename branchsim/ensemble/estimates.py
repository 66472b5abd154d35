"""Ratios of sums, with errors from the scatter between groups."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from branchsim._jit import filling
from branchsim._types import FloatArray, IndexArray, IntArray

_CELLS_AT_ONCE = 2**15  # stay in the cache

Sums = NDArray[np.int64 | np.float64]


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
    top: Sums, bottom: IntArray, samples: IntArray, units: tuple[float, float] = (1.0, 1.0)
) -> Estimate:
    """Σ top / Σ bottom over the groups on the first axis, which hold ``samples`` samples each.

    One row of ``bottom`` is broadcast against one row of ``top``. ``units`` is what a count of 1
    stands for in each.
    """
    return ratio_in_parts(top.__getitem__, top.shape[1:], bottom, samples, units)


def ratio_in_parts(
    top: Callable[[slice], Sums],
    shape: tuple[int, ...],
    bottom: IntArray,
    samples: IntArray,
    units: tuple[float, float],
) -> Estimate:
    """``ratio`` for a top with rows of this shape, which is made a few groups at a time.

    A fine schedule has millions of groups × cells, and storing them costs more than making them.
    """
    groups, cells = len(samples), math.prod(shape)
    below = bottom.reshape(groups, -1).astype(float, order="C")
    share = samples / samples.sum()
    total = below.sum(axis=0)  # a group's sum fits an integer, but that of all groups need not
    # The jackknife: how far the ratio moves without a group. One large tree may make up most of a
    # bin, and its plain residual is then small just when the error is large.
    others = total - below
    weight = np.sqrt(1 - share)[:, None] / np.where(others > 0, others, np.nan)
    value, variance = np.zeros(cells), np.zeros(cells)
    residuals = np.empty((groups, cells), dtype=np.float32)
    step = max(1, _CELLS_AT_ONCE // cells)
    parts = [slice(start, start + step) for start in range(0, groups, step)]

    def rows(part: slice) -> Sums:
        return np.ascontiguousarray(top(part)).reshape(-1, cells)

    for part in parts:
        _add_rows(rows(part), value)
    column = np.arange(cells, dtype=np.uint32) % len(total)
    with np.errstate(divide="ignore", invalid="ignore"):
        value /= total[column]
    for part in parts:
        _scatter(rows(part), value, column, below[part], weight[part], residuals[part], variance)
    scale = units[0] / units[1]
    return Estimate(
        value=(value * scale).reshape(shape),
        se=(np.sqrt(variance) * scale).reshape(shape),
        residuals=residuals.reshape(groups, *shape),
        total=np.broadcast_to(total.reshape(bottom.shape[1:]) * units[1], shape),
        dof=float(1 / (share**2).sum() - 1),  # Satterthwaite's, for groups of unequal size
    )


@filling
def _add_rows(rows: Sums, sums: FloatArray) -> None:
    for group in range(len(rows)):
        for cell in range(len(sums)):
            sums[cell] += rows[group, cell]


@filling
def _scatter(
    top: Sums,
    value: FloatArray,
    column: IndexArray,
    bottom: FloatArray,
    weight: FloatArray,
    residuals: NDArray[np.float32],
    variance: FloatArray,
) -> None:
    """Fill in these groups' residuals, and add their squares to the variance."""
    for group in range(len(top)):
        tops, bottoms, weights, found = top[group], bottom[group], weight[group], residuals[group]
        for cell in range(len(value)):
            under = column[cell]
            found[cell] = residual = (tops[cell] - value[cell] * bottoms[under]) * weights[under]
            variance[cell] += residual * residual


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
