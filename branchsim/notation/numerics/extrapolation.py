"""Where sequences are going, if they show it beyond doubt.

The terms are values at distances h that shrink by a fixed ratio. Richardson's rule removes whole
powers of h, and Wynn's ε algorithm any powers. Both give a finite number for a growing sequence
too, so each answer is held against all the later terms.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from branchsim._types import BoolArray, FloatArray
from branchsim.notation.numerics.arithmetic import NEGLIGIBLE, Bounded

_REMOVED = 8  # the most terms that one estimate spends
_AGREEING = 4  # estimates in a row
_SAFETY = 10  # times the spread of those estimates is taken for their error
_TOLERANCE = 1e-6  # the largest relative error of a limit that is given
_SLOWEST = 0.95  # ratio at which a sequence must close in on its limit
_NOISY = 1e-2  # the relative error at which rounding has swamped a term


def extrapolated(sequences: Bounded, ratio: float) -> Bounded:
    """The limit of each row and a bound on its error, or NaN.

    ``ratio`` is the factor by which h shrinks from one term to the next.
    """
    terms, errors = sequences
    rows = np.arange(len(terms))
    is_known = np.isfinite(terms) & np.isfinite(errors)
    first = np.abs(terms[rows, is_known.argmax(axis=1)])
    # Once rounding has swamped a sequence, its errors say no more than its values do.
    is_noisy = errors > _NOISY * np.fmax(np.abs(terms), first[:, None])
    has_begun = np.logical_or.accumulate(is_known & ~is_noisy, axis=1)
    is_swamped = np.logical_or.accumulate(is_noisy & has_begun, axis=1)
    # One that overflows or has no value halfway may do anything from there on.
    is_cut_short = ~(is_known | is_swamped)[:, terms.shape[1] // 2]
    is_known &= ~is_swamped & ~is_cut_short[:, None]
    terms, errors = np.where(is_known, terms, np.nan), np.where(is_known, errors, np.nan)

    limit, bound = np.full(len(terms), np.nan), np.full(len(terms), np.inf)
    for column in _estimates(terms, ratio):
        if column.shape[1] < _AGREEING:
            continue
        spent = terms.shape[1] - column.shape[1]
        estimates = sliding_window_view(column, _AGREEING, axis=1)
        noise = sliding_window_view(errors, _AGREEING + spent, axis=1).max(axis=2)
        doubt = np.nan_to_num(
            _SAFETY * (np.ptp(estimates, axis=2) + noise), nan=np.inf, posinf=np.inf
        )
        start = doubt.argmin(axis=1)
        value, error = estimates[rows, start, -1], doubt[rows, start]
        is_better = (error < bound) & _closes_in(terms, errors, value, error, start)
        limit, bound = np.where(is_better, value, limit), np.where(is_better, error, bound)
    is_sharp = bound <= _TOLERANCE * np.fmax(np.abs(limit), np.minimum(first, 1))
    # A limit of 0 is a true 0, even if the last terms on the way to it have underflowed.
    return Bounded(*np.where(is_sharp, [limit, np.maximum(bound, NEGLIGIBLE)], np.nan))


def _estimates(terms: FloatArray, ratio: float) -> Iterator[FloatArray]:
    """Ever shorter sequences, with the same limit if there is one."""
    yield terms
    before, wynn, richardson = np.zeros((len(terms), terms.shape[1] + 1)), terms, terms
    for spent in range(1, min(_REMOVED, terms.shape[1] - 1) + 1):
        before, wynn = wynn, before[:, 1:-1] + 1 / np.diff(wynn, axis=1)
        richardson = richardson[:, 1:] + np.diff(richardson, axis=1) / (ratio**-spent - 1)
        if spent % 2 == 0:
            yield from (richardson, wynn)


def _closes_in(
    terms: FloatArray, errors: FloatArray, limit: FloatArray, bound: FloatArray, start: FloatArray
) -> BoolArray:
    """Whether the terms from ``start`` on stay within a funnel that narrows to the limit."""
    steps = np.arange(terms.shape[1]) - start[:, None]
    gaps = np.abs(terms - limit[:, None]) - errors - bound[:, None]
    is_early = (steps >= 0) & (steps < 2)
    mouth = np.fmax.reduce(np.where(is_early, gaps, 0), axis=1, initial=0)
    funnel = mouth[:, None] * _SLOWEST ** np.maximum(steps - 1, 0)
    return np.asarray(~((steps >= 0) & (gaps > funnel)).any(axis=1))
