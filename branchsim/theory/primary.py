"""The paper's closed forms for trees and for the primary curves, at a constant ℓ."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.model.local import varies
from branchsim.model.medium import Medium
from branchsim.model.rates import Rate
from branchsim.reading.numbers import number, share


def mean_branch_volume(medium: Medium) -> float:
    """⟨b⟩, the volume between two junctions: 1 / Σ λ_z, with each rate averaged over F.

    Args:
        medium: Any medium.

    Examples:
        >>> mean_branch_volume(Medium("1:3,3:1"))
        0.25
    """
    return 1 / math.fsum(_mean_rates(medium).values())


def mean_tree_volume(medium: Medium) -> float:
    """⟨c⟩, the volume of a whole tree: 1 / Σ (2 − z) λ_z, with each rate averaged over F.

    Args:
        medium: Any medium.

    Examples:
        >>> mean_tree_volume(Medium("1:3,3:1"))
        0.5
    """
    return 1 / math.fsum((2 - z) * rate for z, rate in _mean_rates(medium).items())


def _mean_rates(medium: Medium) -> dict[int, float]:
    return {
        z: float(np.diff(rate.edges) @ rate.values) if isinstance(rate, Rate) else rate
        for z, rate in medium.rates.items()
    }


def reached_share(alpha: Any, outside: Any) -> FloatArray:
    """The share of a window of sizes that the invader reaches from the inlet.

    ``outside`` is the share of all volume whose sizes lie outside the window, and so block it.
    Every law for a constant α is built from this. It checks nothing, and arrays broadcast.
    """
    return np.asarray(alpha / ((1 - alpha) * outside + alpha))[()]


def drainage_s_n(alpha: float, f_c: ArrayLike) -> FloatArray:
    """s_n in primary drainage from F_c = 1: q (1 − F_c) / (F_c + q).

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c, as a number or an array.

    Examples:
        >>> drainage_s_n(0.5, [1, 0.25, 0]).round(4).tolist()
        [0.0, 0.6, 1.0]
    """
    return (1 - fractions(f_c)) * _drained_share(alpha, f_c)


def imbibition_s_n(alpha: float, f_c: ArrayLike) -> FloatArray:
    """s_n in primary imbibition from F_c = 0.

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c, as a number or an array.

    Examples:
        >>> imbibition_s_n(0.5, [0, 0.75, 1]).round(4).tolist()
        [1.0, 0.4, 0.0]
    """
    # The n that is left in imbibition has the form of the menisci that are left in drainage.
    return menisci(alpha, 1 - fractions(f_c))


def drainage_psi_n(alpha: float, f_c: ArrayLike, f: ArrayLike) -> FloatArray:
    """ψ_n, the share of the pores of size ``f`` that hold n, in primary drainage.

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c, as a number or an array.
        f: The pore size F, as a number or an array.

    Examples:
        >>> drainage_psi_n(0.5, 0.25, [0.1, 0.9]).round(4).tolist()
        [0.0, 0.8]
    """
    return np.where(fractions(f) >= fractions(f_c), _drained_share(alpha, f_c), 0.0)


def imbibition_psi_n(alpha: float, f_c: ArrayLike, f: ArrayLike) -> FloatArray:
    """ψ_n, the share of the pores of size ``f`` that hold n, in primary imbibition.

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c, as a number or an array.
        f: The pore size F, as a number or an array.

    Examples:
        >>> imbibition_psi_n(0.5, 0.75, [0.1, 0.9]).round(4).tolist()
        [0.2, 1.0]
    """
    left = (1 - accessivity(alpha)) * imbibition_s_n(alpha, f_c)
    return np.where(fractions(f) >= fractions(f_c), 1.0, left)


def menisci(alpha: float, f_c: ArrayLike) -> FloatArray:
    """ω, the pinned menisci per tree in primary drainage: (q + 1) F_c / (F_c + q).

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c, as a number or an array.

    Examples:
        >>> menisci(0.5, [1, 0.25]).round(4).tolist()
        [1.0, 0.4]
    """
    return fractions(f_c) * _drained_share(alpha, f_c) / accessivity(alpha)


def descendants(alpha: float, f_c: ArrayLike) -> FloatArray:
    """⟨n⟩, the pinned menisci that one advancing meniscus leaves: F_c / (F_c + q).

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c, as a number or an array.

    Examples:
        >>> descendants(0.5, [1, 0.25]).round(4).tolist()
        [0.5, 0.2]
    """
    return (1 - accessivity(alpha)) * menisci(alpha, f_c)


def displacement(medium: Medium, f_c: ArrayLike) -> FloatArray:
    """⟨d⟩, the volume that one advancing meniscus and its descendants fill: ℓ / (F_c + q).

    Args:
        medium: A medium with a constant ℓ, constant rates and no correlation.
        f_c: F_c, as a number or an array.

    Examples:
        >>> displacement(Medium("1:1", ell=1), [1, 0.25]).round(4).tolist()
        [0.5, 0.8]
    """
    if varies(medium) or not isinstance(medium.ell, float):
        raise InputError(
            f"this form needs a constant ℓ, constant rates and no correlation, not {medium}.\n"
            "Use predict(medium, schedule).displacement, which takes any medium."
        )
    return 1 / (fractions(f_c) / medium.ell + 1 / mean_tree_volume(medium))


def loop_area(alpha: float) -> float:
    """H, the area between the primary drainage and imbibition curves.

    Args:
        alpha: The accessivity, above 0 and at most 1.

    Examples:
        >>> round(loop_area(0.5), 4)
        0.2274
    """
    alpha = accessivity(alpha)
    x = 1 - alpha
    if x < 0.25:  # the closed form cancels near α = 1; its series does not
        return math.fsum(2 * x**k / ((k + 1) * (k + 2)) for k in range(1, 30))
    return 1 + 2 * alpha / x * (math.log(alpha) / x + 1)


def alpha_from_area(area: float) -> float:
    """The α whose loop has a given area. It is the inverse of ``loop_area``.

    Args:
        area: The area H, from 0 up to below 1.

    Examples:
        >>> round(alpha_from_area(0.2274), 3)
        0.5
    """
    from scipy.optimize import brentq

    area = number(area, "the loop area")
    if not 0 <= area < 1:
        raise InputError(f"no α has a loop of area {area:g}. Give an area from 0 up to below 1.")
    log_alpha = brentq(lambda x: loop_area(math.exp(x)) - area, -60, 0, xtol=1e-16, rtol=1e-15)
    return math.exp(log_alpha)


def accessivity(alpha: float) -> float:
    return share(alpha, "alpha", "0.5", closed=True)


def fractions(values: ArrayLike) -> FloatArray:
    """F or F_c as an array, refused if it leaves [0, 1]."""
    array = np.asarray(values, dtype=float)
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        raise InputError(
            f"{array[outside].flat[0]:g} is no value of F or F_c, which are shares of the pore "
            "volume. Give values from 0 to 1."
        )
    return array


def _drained_share(alpha: float, f_c: ArrayLike) -> FloatArray:
    return reached_share(accessivity(alpha), fractions(f_c))
