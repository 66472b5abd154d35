"""Rule ``snap-off`` for many cells, each of which remembers only F_0, its lowest F_c so far.

With u = 1/q = (1 − α)/α, drainage to F_0 gives s_0 = (1 − F_0) / (1 + u F_0), and above F_0

    s_n = s_0 − ln((1 + u F_c) / (1 + u F_0)) / u

This is the law of ``theory.snap_off_s_n``, written again as a kernel for the sake of speed.
"""

from typing import Any

import numpy as np

from branchsim._jit import kernel
from branchsim._types import BoolArray, FloatArray

_TINY = 1e-100  # added to 1 − α, so that the formulas give their limit at α = 1


class LowestPoints:
    """The ``Memory`` of rule ``snap-off``: the lowest F_c that each cell has reached."""

    def __init__(self, f_c: FloatArray) -> None:
        self.f_0 = f_c.copy()

    def blank_change(self) -> tuple[Any, ...]:
        return ()

    def follow(
        self,
        part: slice,
        alpha: FloatArray,
        f_old: FloatArray,
        f_new: FloatArray,
        draining: BoolArray,
        change: tuple[Any, ...],
        s_n: FloatArray,
    ) -> FloatArray:
        return _law(alpha, self.f_0[part], f_new, draining, s_n)

    def invert(
        self, part: slice, alpha: FloatArray, f_old: FloatArray, s_old: FloatArray, s_n: FloatArray
    ) -> FloatArray:
        u, f_0 = (1 - alpha + _TINY) / alpha, self.f_0[part]
        fall = (1 - f_0) / (1 + u * f_0) - s_n
        above = f_0 + (1 + u * f_0) * np.expm1(u * fall) / u
        in_drainage = (1 - s_n) / (1 + u * s_n)
        f_c = np.where(fall >= 0, np.minimum(above, 1), np.minimum(in_drainage, f_0))
        return np.where(s_n > s_old, np.minimum(f_c, f_old), np.maximum(f_c, f_old))

    def residual(self, part: slice, alpha: FloatArray) -> FloatArray:
        s_n = np.empty(len(alpha))
        _law(alpha, self.f_0[part], np.ones(len(s_n)), np.zeros(len(s_n), dtype=np.bool_), s_n)
        return s_n

    def commit(
        self, alpha: FloatArray, f_old: FloatArray, f_new: FloatArray, change: tuple[Any, ...]
    ) -> None:
        self.f_0 = np.minimum(self.f_0, f_new)

    def turns(self, cell: int, f_c: float) -> list[float]:
        return [self.f_0[cell]] if self.f_0[cell] < f_c else []


def _law(
    alpha: FloatArray, f_0: FloatArray, f_c: FloatArray, draining: BoolArray, s_n: FloatArray
) -> FloatArray:
    """Fill in s_n, and return |ds_n/dF_c|. The logarithm is NumPy's, which is vectorised."""
    q, excess, steepness = np.empty((3, len(s_n)))
    _terms(alpha, f_0, f_c, draining, s_n, q, excess, steepness)
    s_n -= q * np.log1p(excess, out=excess)
    s_n.clip(0, 1, out=s_n)
    return np.asarray(steepness)


@kernel
def _terms(
    alpha: FloatArray,
    f_0: FloatArray,
    f_c: FloatArray,
    draining: BoolArray,
    s_0: FloatArray,
    q: FloatArray,
    excess: FloatArray,
    steepness: FloatArray,
) -> None:
    for i in range(len(f_c)):
        a, b, f, lowest = alpha[i], 1 - alpha[i] + _TINY, f_c[i], min(f_0[i], f_c[i])
        at_lowest, here = 1 / (a + b * lowest), 1 / (a + b * f)
        s_0[i] = a * (1 - lowest) * at_lowest
        q[i], excess[i] = a / b, b * (f - lowest) * at_lowest
        steepness[i] = a * here * (here if draining[i] & (f == lowest) else 1.0)
