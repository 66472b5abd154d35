"""What the numbers say of two columns: one quantity twice, or one the steps of the other."""

import numpy as np

from branchsim._types import FloatArray

_FEWEST = 5


def rounding(values: FloatArray) -> FloatArray:
    """The step to which each value was rounded, whether to fixed decimals or to fixed digits."""
    known = np.isfinite(values) & (values != 0)
    if not known.any():
        return np.zeros(len(values))
    size = np.floor(np.log10(abs(np.where(known, values, 1e-300))))
    mantissa = abs(values[known]) / 10.0 ** size[known].clip(-300, 300)
    scaled = mantissa[:, None] * 10.0 ** np.arange(7)
    whole = abs(scaled - scaled.round()) < 1e-7
    decimals = np.where(whole.any(axis=1), whole.argmax(axis=1), 6)
    fixed = 10.0 ** (size[known] - decimals).min()
    return np.asarray(np.maximum(fixed, 10.0 ** (size - decimals.max())))


def _proportional(a: FloatArray, b: FloatArray, slack_a: FloatArray, offset: bool) -> bool:
    """Whether b is a multiple of a, perhaps plus a constant, to within their rounding."""
    both = np.isfinite(a) & np.isfinite(b)
    if both.sum() < max(_FEWEST, 0.8 * max(np.isfinite(a).sum(), np.isfinite(b).sum())):
        return False
    x, y, slack_x, slack_y = a[both], b[both], slack_a[both], rounding(b)[both]
    if not (0 < np.ptp(x) < 1e150 and 0 < np.ptp(y) < 1e150):
        return False
    slack = slack_y / np.ptp(y) + slack_x / np.ptp(x) + 1e-9
    x, y = x / np.ptp(x), y / np.ptp(y)
    terms = np.column_stack([x, np.full(len(x), float(offset))])
    weights = np.linalg.lstsq(terms / slack[:, None], y / slack, rcond=None)[0]
    misfit = abs(terms @ weights - y)
    return bool((misfit <= 1.5 * slack).all() and misfit.max() < 0.03)


def same_quantity(a: FloatArray, b: FloatArray) -> bool:
    """Whether one is the other in other units, or its complement."""
    return _proportional(a, b, rounding(a), offset=True)


def are_steps(steps: FloatArray, total: FloatArray) -> bool:
    """Whether ``steps`` holds the changes of ``total`` from row to row, in any unit or sign."""
    change, slack = np.diff(total), 2 * rounding(total)[1:]
    if same_quantity(steps, total):  # a geometric series is its own steps
        return False
    return any(
        _proportional(ours, theirs, slack, offset=False)
        for theirs in (steps[1:], steps[:-1])
        for ours in (change, abs(change))
    )


def is_counter(values: FloatArray) -> bool:
    """Whether the values count the rows, perhaps afresh on each branch or page."""
    known = values[np.isfinite(values)]
    is_whole = len(known) >= _FEWEST and bool((known == known.round()).all())
    return is_whole and bool(max(np.mean(np.diff(known) == step) for step in (1, -1)) >= 0.75)


def correlation(a: FloatArray, b: FloatArray, *, ranked: bool = False) -> float:
    """Over the rows that have both. It is 0 where they are too few, or one is constant."""
    both = np.isfinite(a) & np.isfinite(b)
    x, y = a[both], b[both]
    if ranked:
        x, y = (np.unique(values, return_inverse=True)[1].astype(float) for values in (x, y))
    if len(x) < 3 or not (0 < np.ptp(x) < 1e150 and 0 < np.ptp(y) < 1e150):
        return 0.0
    return float(np.corrcoef(x / np.ptp(x), y / np.ptp(y))[0, 1])
