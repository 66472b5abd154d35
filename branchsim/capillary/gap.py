"""The gap that κ opens, for many cells: an effective pressure stays within [p_c, p_c/κ]."""

from branchsim._jit import kernel
from branchsim._types import BoolArray, FloatArray


@kernel
def clamp(
    given: FloatArray, held: FloatArray, kappa: FloatArray, p_c: FloatArray, effective: FloatArray
) -> None:
    """Fill in the pressures, none of them negative, and the effective ones that follow."""
    for i in range(len(given)):
        p_c[i] = p = given[i] if given[i] > 0 else 0.0
        effective[i] = min(max(held[i], p), p / kappa[i])


@kernel
def hold(held: FloatArray, effective: FloatArray, f_old: FloatArray, f_c: FloatArray) -> None:
    """Keep F_c from moving against its effective pressure by rounding, which would be a turn."""
    for i in range(len(held)):
        f, old = f_c[i], f_old[i]
        f = min(f, old) if effective[i] >= held[i] else f
        f_c[i] = max(f, old) if effective[i] <= held[i] else f


@kernel
def slopes(
    p_c: FloatArray,
    effective: FloatArray,
    kappa: FloatArray,
    draining: BoolArray,
    per_log: FloatArray,
    slope: FloatArray,
) -> None:
    """ds_n/dp_c from ds_n/d ln p, which counts only on the side of the gap that a cell pushes."""
    for i in range(len(p_c)):
        p = p_c[i]
        edge = p / (1.0 if draining[i] else kappa[i])
        rise = per_log[i] / p
        slope[i] = rise if (p > 0) & (effective[i] == edge) else 0.0
