"""The inner loops of ``strips.py``. Only a fit in which ℓ depends on size loads them, and Numba."""

import math
from functools import partial

from branchsim._jit import filling, part
from branchsim._types import FloatArray, IntArray

LEAST_Q = 1e-24
"""A q below this gives the same curve as 0."""
_ENDLESS = 1e6
"""An end strip whose ∫ dF/ℓ diverges counts this many times."""
_NEWTON_STEPS = 100


@partial(part, fastmath={"reassoc"})  # so that the sums over strips are vectorised
def _log_scale(ell: FloatArray, volume: FloatArray, alpha: float, guess: float) -> float:
    """ln(1/⟨c⟩) for which the mean of ℓ/(ℓ + ⟨c⟩) is α.

    This is Newton's method on the log odds of that mean, which are nearly straight in it.
    """
    low, high, log_scale = -400.0, 400.0, guess
    for _ in range(_NEWTON_STEPS):
        scale, mean, mean_square = math.exp(log_scale), 0.0, 0.0
        for j in range(len(ell)):
            later = 1 / (1 + scale * ell[j])
            mean += volume[j] * later
            mean_square += volume[j] * later * later
        miss = math.log(alpha / (1 - alpha) * mean / (1 - mean))
        step = miss * (1 - mean) / (1 - mean_square / mean)
        if abs(step) < 1e-6:
            return log_scale + step
        if mean > 1 - alpha:
            low = log_scale
        else:
            high = log_scale
        # Between two modes far apart the mean stands still, and a step may overshoot.
        log_scale = log_scale + step if low < log_scale + step < high else (low + high) / 2
    return log_scale


@filling
def scale(q: FloatArray, volume: FloatArray, alpha: FloatArray) -> None:
    """Turn each trial's row of ℓ into q = ℓ/⟨c⟩, with the ⟨c⟩ that gives the trial's α."""
    for i in range(len(q)):
        ell, a = q[i], min(alpha[i], 1 - 1e-15)
        for j in range(len(ell)):
            # A trial far from the data may overflow, or leave the formula's domain.
            ell[j] = min(ell[j], 1e100) if ell[j] > 1e-100 else 1e-100
        guess = math.log(a / (1 - a) / ell[len(ell) // 2 - 1])
        factor = math.exp(_log_scale(ell, volume[i], a, guess))
        for j in range(len(ell)):
            ell[j] = max(factor * ell[j], LEAST_Q)


@filling
def add_up(
    q: FloatArray, volume: FloatArray, step: float, running: FloatArray, power: FloatArray
) -> None:
    """Fill in the integrals of ``Strips.at`` at every edge, for each row of strips.

    In the two end strips, ℓ goes on as a power of F or of 1 − F. ``step`` is the change of ln F
    from the first strip to the second, and ``power`` gets the greater of the two exponents.
    """
    count = q.shape[1]
    for i in range(len(q)):
        first = math.log(q[i, 1] / q[i, 0]) / step
        last = math.log(q[i, count - 2] / q[i, count - 1]) / step
        power[i], sums = max(first, last), running[i]
        for j in range(count):
            change = volume[i, j] / q[i, j]
            if j == 0 or j == count - 1:
                change /= max(1 - (last if j else first), 1 / _ENDLESS)
            sums[j + 1, 0] = sums[j, 0] + volume[i, j]
            sums[j + 1, 1] = sums[j, 1] + volume[i, j] / (1 + q[i, j])
            sums[j + 1, 2] = sums[j, 2] + change
            sums[j, 3] = change
        for j in range(count - 1, -1, -1):
            sums[j, 3] += sums[j + 1, 3]


@filling
def look_up(running: FloatArray, edges: FloatArray, f: FloatArray, sums: FloatArray) -> None:
    """Add each trial's running sums at each of its sizes, by straight lines between the edges."""
    for i in range(len(f)):
        j = 0
        for point in range(f.shape[1]):
            while j > 0 and f[i, point] < edges[j]:
                j -= 1
            while j < len(edges) - 2 and f[i, point] >= edges[j + 1]:
                j += 1
            along = (f[i, point] - edges[j]) / (edges[j + 1] - edges[j])
            for k in range(len(sums)):
                sums[k, i, point] += running[i, j, k] * (1 - along) + running[i, j + 1, k] * along


@filling
def reach(sums: FloatArray, low: IntArray, high: IntArray, volume: FloatArray) -> None:
    """Fill in w − L O / (L + O) for each trial and window, from ``Strips.at`` its two ends."""
    for i in range(len(volume)):
        for window in range(len(low)):
            a, b = low[window], high[window]
            width = max(sums[0, i, b] - sums[0, i, a], 0.0)
            later = max(sums[1, i, b] - sums[1, i, a], 0.0)
            outside = sums[2, i, a] + sums[3, i, b]
            volume[i, window] = width - later * outside / (later + outside + 1e-300)
