"""The families of pore-size distribution that a fit searches, as functions of x = ln p.

A family's parameters are a position on the axis of x, the logarithm of a width, and perhaps more.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit, ndtr, ndtri_exp

from branchsim._types import FloatArray
from branchsim.fitting.model import FAR
from branchsim.fitting.strips import Cuts, Mode
from branchsim.psd.families import (
    PSD,
    BrooksCorey,
    Lognormal,
    Mixture,
    VanGenuchten,
    Weibull,
    brooks_corey_log_f,
    van_genuchten_log_f,
    weibull_log_f,
)
from branchsim.psd.fluids import Fluid

_POSITION = (-40.0, 40.0)
_WIDTH = (math.log(0.005), math.log(20))
_M = (math.log(0.02), math.log(20))


@dataclass(frozen=True)
class Family:
    name: str
    cumulative: Callable[..., FloatArray]
    """F, given x and then each parameter as a column."""
    psd: Callable[..., PSD]
    """The distribution, given the fluid, the pressure at x = 0 and then each parameter."""
    modes: Callable[..., list[Mode]]
    """Its parts in strips, for an ℓ that depends on size, given the cuts and then each column."""
    bounds: Sequence[tuple[float, float]] = (_POSITION, _WIDTH)
    shapes: Sequence[tuple[float, ...]] = ((),)
    """Values of the further parameters from which to search."""

    def starts(self, x: FloatArray, f: FloatArray) -> list[list[float]]:
        """Parameters for which F passes near two points, once for each of ``shapes``."""
        if not self.bounds:
            return [[]]
        grid = np.linspace(-30, 30, 601)
        guesses = []
        for shape in self.shapes:
            # A width of 0.2 is typical, for the one family whose shape changes with its width.
            standard = self.cumulative(0.2 * grid, 0.0, math.log(0.2), *shape)
            z = np.interp(-f, -standard, grid)
            width = (x[1] - x[0]) / max(z[1] - z[0], 1e-3)
            guesses.append([x[0] - width * z[0], math.log(width), *shape])
        return guesses


def _z(x: FloatArray, position: FloatArray, log_width: FloatArray) -> FloatArray:
    return np.asarray((x - position) * np.exp(-log_width))


def _one_mode(
    cumulative: Callable[..., FloatArray], quantile: Callable[..., FloatArray]
) -> Callable[..., list[Mode]]:
    """``quantile`` is the inverse of ``cumulative``: x less the position, given ln F."""

    def modes(cuts: Cuts, position: FloatArray, *rest: FloatArray) -> list[Mode]:
        x = position + quantile(cuts.log_f, *rest)
        return [Mode(1.0, lambda x: cumulative(x, position, *rest), x)]

    return modes


def _lognormal(x: FloatArray, position: FloatArray, log_width: FloatArray) -> FloatArray:
    return np.asarray(ndtr(-_z(x, position, log_width)))


_lognormal_modes = _one_mode(_lognormal, lambda log_f, b: -np.exp(b) * ndtri_exp(log_f))


def _lognormal_psd(fluid: Fluid, p: float, position: float, log_width: float) -> PSD:
    return Lognormal(fluid.washburn / (p * math.exp(position)), math.exp(log_width))


def _free(
    x: FloatArray, position: FloatArray, log_width: FloatArray, log_m: FloatArray
) -> FloatArray:
    return np.exp(van_genuchten_log_f(_z(x, position, log_width), np.exp(log_m)))


def _free_quantile(log_f: FloatArray, log_width: FloatArray, log_m: FloatArray) -> FloatArray:
    y = -log_f * np.exp(-log_m)
    return np.asarray(np.exp(log_width) * (y + np.log(-np.expm1(-y))))


def _free_psd(fluid: Fluid, p: float, position: float, log_width: float, log_m: float) -> PSD:
    return VanGenuchten(fluid, p * math.exp(position), math.exp(-log_width), math.exp(log_m))


def _as_free(log_width: FloatArray) -> tuple[FloatArray, FloatArray]:
    # The width is 1/(n − 1), so that every width gives a positive m = 1 − 1/n.
    log_n = np.logaddexp(0, -log_width)
    return -log_n, -log_width - log_n


def _mualem(x: FloatArray, position: FloatArray, log_width: FloatArray) -> FloatArray:
    return _free(x, position, *_as_free(log_width))


def _mualem_psd(fluid: Fluid, p: float, position: float, log_width: float) -> PSD:
    n = 1 + math.exp(-log_width)
    return VanGenuchten(fluid, p * math.exp(position), n, 1 - 1 / n)


def _brooks_corey(x: FloatArray, position: FloatArray, log_width: FloatArray) -> FloatArray:
    return np.exp(brooks_corey_log_f(np.minimum(_z(x, position, log_width), 100)))


def _weibull(x: FloatArray, position: FloatArray, log_width: FloatArray) -> FloatArray:
    return np.exp(weibull_log_f(np.clip(_z(x, position, log_width), -100, 5)))


def _two_lognormals(
    position: FloatArray, log_width: FloatArray, offset: FloatArray, log_ratio: FloatArray
) -> list[tuple[FloatArray, FloatArray]]:
    second = position + offset * np.exp(log_width), np.minimum(log_width + log_ratio, _WIDTH[1])
    return [(position, log_width), (np.clip(second[0], *_POSITION), second[1])]


def _bimodal(x: FloatArray, *parameters: FloatArray) -> FloatArray:
    first, second = (_lognormal(x, *mode) for mode in _two_lognormals(*parameters[:4]))
    return np.asarray(first + expit(parameters[4]) * (second - first))


def _bimodal_modes(cuts: Cuts, *parameters: FloatArray) -> list[Mode]:
    shares = expit(-parameters[4]), expit(parameters[4])
    parts = [_lognormal_modes(cuts, *mode)[0] for mode in _two_lognormals(*parameters[:4])]
    return [part._replace(share=share) for part, share in zip(parts, shares, strict=True)]


def _bimodal_psd(fluid: Fluid, p: float, *parameters: float) -> PSD:
    modes = _two_lognormals(*map(np.asarray, parameters[:4]))
    parts = tuple(_lognormal_psd(fluid, p, float(a), float(b)) for a, b in modes)
    return Mixture(parts, (float(expit(-parameters[4])), float(expit(parameters[4]))))


FAMILIES = {
    family.name: family
    for family in (
        Family("lognormal", _lognormal, _lognormal_psd, _lognormal_modes),
        Family(
            "van-genuchten",
            _mualem,
            _mualem_psd,
            _one_mode(_mualem, lambda log_f, b: _free_quantile(log_f, *_as_free(b))),
        ),
        Family(
            "van-genuchten-free",
            _free,
            _free_psd,
            _one_mode(_free, _free_quantile),
            (_POSITION, _WIDTH, _M),
            ((math.log(0.3),), (math.log(3),)),
        ),
        Family(
            "brooks-corey",
            _brooks_corey,
            lambda fluid, p, a, b: BrooksCorey(fluid, p * math.exp(a), math.exp(-b)),
            _one_mode(_brooks_corey, lambda log_f, b: -np.exp(b) * log_f),
        ),
        Family(
            "weibull",
            _weibull,
            lambda fluid, p, a, b: Weibull(fluid, p * math.exp(a), math.exp(-b)),
            _one_mode(_weibull, lambda log_f, b: np.exp(b) * np.log(-log_f)),
        ),
        # The second mode's distance in widths of the first, its relative width, and its log odds.
        Family(
            "bimodal",
            _bimodal,
            _bimodal_psd,
            _bimodal_modes,
            (_POSITION, _WIDTH, (-100, 100), (-4, 4), (-5, 5)),
            ((5, 0, 0), (3, 1, -1), (-3, 1, -1), (8, 0, 1)),
        ),
    )
}


def given(psd: PSD, fluid: Fluid, pressure: float) -> Family:
    """A distribution that is known already. ``pressure`` is that at x = 0."""

    def cumulative(x: FloatArray) -> FloatArray:
        f = psd.cdf(fluid.radius(pressure * np.exp(np.clip(x, -200, 200))))
        return np.where(abs(x) > FAR / 2, x < 0, f)

    @cache
    def modes(cuts: Cuts) -> list[Mode]:
        with np.errstate(divide="ignore"):
            x = np.log(fluid.pressure(psd.radius(np.exp(cuts.log_f))) / pressure)
        return [Mode(1.0, cumulative, x[None])]

    return Family("given", cumulative, lambda *_: psd, modes, ())
