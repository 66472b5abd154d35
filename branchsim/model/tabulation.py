"""Turning a function of F into narrow strips of constant value, which is what the kernel runs.

A strip's 1/ℓ is the mean of 1/ℓ over it, so the table has the function's number of pores, and its
error is of second order in the strips' width.
"""

from collections.abc import Callable

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray

MAX_STRIPS = 2**18

# A strip is halved until its share of the pores, times the spread of 1/ℓ within it, is below this.
_TOLERANCE = 1e-7
# A spread this large marks a step, which is followed until it holds next to nothing.
_STEP, _STEP_SHARE = 0.1, 1e-13
# Within 2**-40 of either end, ℓ is taken to go on as a power law.
_DEPTH = 40
END = 2.0**-_DEPTH
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_FLOOR = "Give it a floor, as in 0.01+F."

Function = Callable[[FloatArray], FloatArray]
Measure = Callable[[FloatArray, FloatArray], tuple[FloatArray, ...]]


def tabulate(ell: Function, shown: str, knots: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Strip edges from 0 to 1, and ℓ in each strip. ``knots`` are known corners of the function."""

    def rate(f: FloatArray) -> FloatArray:
        values = ell(f.ravel())
        bad = ~((values > 1e-300) & (values < np.inf))
        if bad.any():
            at = np.flatnonzero(bad)[0]
            raise InputError(
                f"{shown} is {values[at]:g} at F = {f.flat[at]:.6g}, but ℓ must be positive and "
                "finite inside (0, 1).\n"
                + (_FLOOR if values[at] <= 1 else "Change it so that it has a value there.")
            )
        return 1 / values.reshape(f.shape)

    rate(np.arange(1, 10_000) / 10_000)  # the round values at which people put zeros and poles

    def measure(left: FloatArray, right: FloatArray) -> tuple[FloatArray, ...]:
        mean, least, most = _strips(rate, left, right)
        return mean[:, None], most, 1 - least / most

    edges, means, poles = refined(measure, knots, shown)
    if len(poles):
        raise _endless(shown, poles[0])
    mean = means[:, 0]
    total = float(np.diff(edges) @ mean)
    low, high = (_end_rate(rate, end, total, shown) for end in (0, 1))
    mean = np.concatenate([[low], mean, [high]])
    return merged(np.concatenate([[0.0], edges, [1.0]]), 1 / mean)


def merged(edges: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The same table without edges between equal strips. A strip may hold a row of values."""
    changes = (values[1:] != values[:-1]).any(axis=tuple(range(1, values.ndim)))
    starts = np.concatenate([[True], changes])
    return np.append(edges[:-1][starts], 1.0), values[starts]


def sampled(function: Function, left: FloatArray, right: FloatArray) -> FloatArray:
    """A function at five sizes in each strip: three for its mean, and one just inside each edge."""
    nodes = left[:, None] + (right - left)[:, None] * (_NODES + 1) / 2
    return function(np.column_stack([nodes, np.nextafter(left, 1), np.nextafter(right, 0)]))


def summary(samples: FloatArray) -> tuple[FloatArray, ...]:
    """The mean, the least and the greatest value in each strip, from the values of ``sampled``."""
    least, most = samples.min(axis=-1), samples.max(axis=-1)
    mean = (samples[..., :3] * _WEIGHTS).sum(axis=-1) / 2
    return np.where(least == most, most, mean), least, most


def _strips(rate: Function, left: FloatArray, right: FloatArray) -> tuple[FloatArray, ...]:
    return summary(sampled(rate, left, right))


def refined(measure: Measure, knots: FloatArray, shown: str) -> tuple[FloatArray, ...]:
    """Halve the strips of F until the rates are nearly constant within each.

    ``measure`` gives for each strip its mean rates, their greatest sum, and their relative spread.
    The result is the edges from ``END`` to 1 − ``END``, the mean rates between them, and the F of
    any poles.
    """
    shells = 2.0 ** -np.arange(1, _DEPTH + 1)
    inside = np.concatenate([np.arange(1, 1024) / 1024, shells, 1 - shells, knots])
    edges = np.unique(inside[(inside >= END) & (inside <= 1 - END)])
    left, right = edges[:-1], edges[1:]
    mean, most, spread = measure(left, right)
    while True:
        width = right - left
        share = width * np.maximum(1, most / (width * mean.sum(axis=1)).sum())
        rough = (share * spread > _TOLERANCE) | ((spread > _STEP) & (share > _STEP_SHARE))
        split = rough & (width > 8 * np.spacing(right))
        if not split.any():
            break
        if len(left) + split.sum() > MAX_STRIPS:
            raise InputError(
                f"{shown} varies too fast near F = {np.median(left[split]):.3g} to be held in "
                f"{MAX_STRIPS:,} strips.\nSmooth it there, or give it a floor, as in 0.01+F."
            )
        middle = (left + right)[split] / 2
        halves = np.concatenate([left[split], middle]), np.concatenate([middle, right[split]])
        left, right, mean, most, spread = (
            np.concatenate([old[~split], new])
            for old, new in zip(
                (left, right, mean, most, spread), (*halves, *measure(*halves)), strict=True
            )
        )
    order = np.argsort(left)
    poles = left[(spread > _STEP) & (share > _TOLERANCE)]
    return np.append(left[order], edges[-1]), mean[order], poles


def _end_rate(rate: Function, end: int, total: float, shown: str) -> float:
    """Mean 1/ℓ over the last strip before 0 or 1, as a geometric series of halving shells."""
    outer = 2.0 ** -np.arange(_DEPTH - 8, _DEPTH)
    cuts = np.outer(outer, np.linspace(0.5, 1, 5))
    near, far = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    bounds = (near, far) if end == 0 else (1 - far, 1 - near)
    mean = _strips(rate, *bounds)[0].reshape(len(outer), -1).mean(axis=1)
    if mean[-1] == mean[-2]:
        return float(mean[-1])
    mass = mean * outer / 2
    ratio = mass[1:] / mass[:-1]
    if ratio[-1] > 0.998:
        raise _endless(shown, end)
    tail = float(mass[-1] * ratio[-1] / (1 - ratio[-1]))
    # A tail that matters must be a true power law, which F·log(F) for one is not.
    if tail > 1e-4 * total and abs(ratio[-1] - ratio[0]) > 0.01 * (1 - ratio[-1]):
        raise _endless(shown, end)
    return max(tail * 2.0**_DEPTH, 1e-300)


def _endless(shown: str, f: float) -> InputError:
    return InputError(
        f"{shown} falls to 0 so fast at F = {f:.6g} that ∫ dF/ℓ does not converge: trees would "
        f"have endlessly many pores.\n{_FLOOR}"
    )
