"""How the error of one quantity falls, over independent runs of several sizes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from branchsim._types import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False, repr=False)
class Errors:
    rms_error: FloatArray
    """The root-mean-square distance from the reference, over steps and runs, at each size."""
    rms_error_se: FloatArray
    """The standard error of ``rms_error``."""
    stated_error: FloatArray
    """The error at each size that the runs' own standard errors claim."""
    slope: float
    """The power of the trees at which the error falls: −1/2 if the reference is right."""
    slope_ci: tuple[float, float]
    """The 95% interval of ``slope``."""
    coverage: float
    """How often the 95% intervals hold the reference."""
    coverage_ci: tuple[float, float]
    """The 95% interval of ``coverage``."""
    coverage_se: float
    """Half the distance from ``coverage`` to the farther end of its interval."""
    coverage_by_size: FloatArray
    """The coverage at each size."""
    coverage_by_size_ci: FloatArray
    """The 95% interval of the coverage at each size, as a row of its two ends."""
    coverage_by_size_se: FloatArray
    """Half the distance from each coverage to the farther end of its interval."""


def coverage_interval(shares: FloatArray) -> FloatArray:
    """Clopper and Pearson's 95% interval for the mean of the runs' shares, along the last axis.

    A run's steps see the same trees, so its intervals tend to miss all together. The scatter
    between a few runs that happened not to miss says nothing of that. So each run counts as a
    single trial, which is the most that a share from 0 to 1 can vary.
    """
    hits, misses = shares.sum(axis=-1), (1 - shares).sum(axis=-1)
    low = np.where(hits == 0, 0.0, betaincinv(hits, misses + 1, 0.025))
    high = np.where(misses == 0, 1.0, betaincinv(hits + 1, misses, 0.975))
    return np.stack([low, high], axis=-1)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def errors_of(summaries: FloatArray, sizes: IntArray, law: FloatArray | None = None) -> Errors:
    """The errors against the law, or else against all runs together. NaN for what never varies.

    ``summaries`` is size × repeat × (value, error, denominator, Student's point) × step or cell.
    """
    value, se, weight, t = np.moveaxis(summaries, 2, 0)
    repeats = value.shape[1]
    empty = weight == 0  # as a bin of a small run may be
    if law is None:
        # A run is part of the pool, so its distance from it understates its error by this factor.
        own = np.sqrt(1 - sizes / (repeats * sizes.sum()))[:, None, None]
        reference = (value * weight).sum(axis=(0, 1), where=~empty) / weight.sum(axis=(0, 1))
    else:
        own, reference = np.ones(1), law
    # A step at which every run gives the reference has no error, and would pass for coverage.
    exact = (np.isclose(value, reference, rtol=1e-12, atol=0) | empty).all(axis=(0, 1))
    error, counted = (value - reference) / own, ~exact & ~empty

    def mean(values: Any, where: BoolArray, axis: Any) -> FloatArray:
        return np.asarray(values.sum(axis, where=where) / where.sum(axis))

    squares, covered = mean(error**2, counted, 2), mean(abs(error) <= t * se, counted, 2)
    mean_square = squares.mean(axis=1)
    rms = np.sqrt(mean_square)
    log_rms_se = squares.std(axis=1, ddof=1) / np.sqrt(repeats) / (2 * mean_square)
    slope, slope_ci = _slope(np.log(sizes), np.log(rms), log_rms_se, repeats)
    overall, overall_ci = covered.mean(), coverage_interval(covered.ravel())
    by_size, by_size_ci = covered.mean(axis=1), coverage_interval(covered)
    return Errors(
        rms_error=rms,
        rms_error_se=rms * log_rms_se,
        stated_error=np.sqrt(mean(se**2, counted & ~np.isnan(se), (1, 2))),
        slope=slope,
        slope_ci=slope_ci,
        coverage=float(overall),
        coverage_ci=tuple(overall_ci.tolist()),
        coverage_se=float(abs(overall_ci - overall).max() / 2),
        coverage_by_size=by_size,
        coverage_by_size_ci=by_size_ci,
        coverage_by_size_se=abs(by_size_ci - by_size[:, None]).max(axis=1) / 2,
    )


def _slope(
    x: FloatArray, y: FloatArray, y_se: FloatArray, repeats: int
) -> tuple[float, tuple[float, float]]:
    """The least-squares slope of y against x, and its 95% interval by Welch's method."""
    centred = x - x.mean()
    weights = centred / (centred @ centred)
    slope, variances = float(weights @ y), (weights * y_se) ** 2
    dof = (repeats - 1) * variances.sum() ** 2 / (variances**2).sum()
    half = float(stdtrit(dof, 0.975) * np.sqrt(variances.sum()))
    return slope, (slope - half, slope + half)
