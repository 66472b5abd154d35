"""How the error of one quantity falls, over independent runs of several sizes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from branchsim._types import FloatArray, IntArray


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
    coverage_se: float
    """The standard error of ``coverage``."""
    coverage_by_size: FloatArray
    """The coverage at each size."""
    coverage_by_size_se: FloatArray
    """The standard error of ``coverage_by_size``."""


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def errors_of(summaries: FloatArray, sizes: IntArray, law: FloatArray | None = None) -> Errors:
    """Against the law, or else against all runs together. NaN for what never varies.

    ``summaries`` is size × repeat × (value, error, denominator, Student's point) × step.
    """
    value, se, weight, t = np.moveaxis(summaries, 2, 0)
    repeats = value.shape[1]
    if law is None:
        # A run is part of the pool, so its distance from it understates its error by this factor.
        own = np.sqrt(1 - sizes / (repeats * sizes.sum()))[:, None, None]
        reference = (value * weight).sum(axis=(0, 1)) / weight.sum(axis=(0, 1))
    else:
        own, reference = np.ones(1), law
    # A step at which every run gives the reference has no error, and would pass for coverage.
    exact = np.isclose(value, reference, rtol=1e-12, atol=0).all(axis=(0, 1))
    error, se, t = (
        values.compress(~exact, axis=2) for values in ((value - reference) / own, se, t)
    )

    def over_steps(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        each = values.sum(axis=2) / values.shape[2]
        return each.mean(axis=1), each.std(axis=1, ddof=1) / np.sqrt(repeats)

    mean_square, mean_square_se = over_steps(error**2)
    covered, covered_se = over_steps(1.0 * (abs(error) <= t * se))
    rms, log_se = np.sqrt(mean_square), mean_square_se / (2 * mean_square)
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = centred / (centred @ centred)
    slope, variances = float(weights @ np.log(rms)), (weights * log_se) ** 2
    dof = (repeats - 1) * variances.sum() ** 2 / (variances**2).sum()
    half = float(stdtrit(dof, 0.975) * np.sqrt(variances.sum()))
    return Errors(
        rms_error=rms,
        rms_error_se=rms * log_se,
        stated_error=np.sqrt((se**2).sum(axis=(1, 2)) / se[0].size),
        slope=slope,
        slope_ci=(slope - half, slope + half),
        coverage=float(covered.mean()),
        coverage_se=float(np.linalg.norm(covered_se) / len(sizes)),
        coverage_by_size=covered,
        coverage_by_size_se=covered_se,
    )
