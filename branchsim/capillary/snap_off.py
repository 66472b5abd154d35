"""Rule ``snap-off`` for many cells, each of which remembers only F_0, its lowest F_c so far.

With u = 1/q = (1 − α)/α, drainage to F_0 gives s_0 = (1 − F_0) / (1 + u F_0), and above F_0

    s_n = s_0 − ln((1 + u F_c) / (1 + u F_0)) / u
"""

from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray

_TINY = 1e-100  # a u at which the formulas give their limit for the capillary bundle


class LowestPoints:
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
        u, f_0 = _u(alpha), np.minimum(self.f_0[part], f_new)
        np.clip(_s_n(u, f_0, f_new), 0, 1, out=s_n)
        steepness = 1 / (1 + u * f_new)
        return np.where(draining & (f_new == f_0), steepness**2 / alpha, steepness)

    def invert(
        self, part: slice, alpha: FloatArray, f_old: FloatArray, s_old: FloatArray, s_n: FloatArray
    ) -> FloatArray:
        u, f_0 = _u(alpha), self.f_0[part]
        fall = _s_n(u, f_0, f_0) - s_n
        above = f_0 + (1 + u * f_0) * np.expm1(u * fall) / u
        f_c = np.where(fall >= 0, np.minimum(above, 1), np.minimum((1 - s_n) / (1 + u * s_n), f_0))
        return np.where(s_n > s_old, np.minimum(f_c, f_old), np.maximum(f_c, f_old))

    def residual(self, part: slice, alpha: FloatArray) -> FloatArray:
        return np.maximum(_s_n(_u(alpha), self.f_0[part], 1.0), 0)

    def commit(
        self, alpha: FloatArray, f_old: FloatArray, f_new: FloatArray, change: tuple[Any, ...]
    ) -> None:
        self.f_0 = np.minimum(self.f_0, f_new)

    def turns(self, cell: int, f_c: float) -> list[float]:
        return [self.f_0[cell]] if self.f_0[cell] < f_c else []


def _u(alpha: FloatArray) -> FloatArray:
    return (1 - alpha) / alpha + _TINY


def _s_n(u: FloatArray, f_0: FloatArray, f_c: FloatArray | float) -> FloatArray:
    reach = 1 / (1 + u * f_0)
    s_n: FloatArray = (1 - f_0) * reach - np.log1p(u * (f_c - f_0) * reach) / u
    return s_n
