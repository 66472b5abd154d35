"""The families of pore-size distribution that a fit searches, as functions of x = ln p.

A family's parameters are a position on the axis of x, the logarithm of a width, and perhaps more.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from branchsim._types import FloatArray
from branchsim.fitting.model import FAR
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


def _lognormal(x: FloatArray, position: FloatArray, log_width: FloatArray) -> FloatArray:
    return np.asarray(ndtr(-_z(x, position, log_width)))


def _lognormal_psd(fluid: Fluid, p: float, position: float, log_width: float) -> PSD:
    return Lognormal(fluid.washburn / (p * math.exp(position)), math.exp(log_width))


def _free(
    x: FloatArray, position: FloatArray, log_width: FloatArray, log_m: FloatArray
) -> FloatArray:
    return np.exp(van_genuchten_log_f(_z(x, position, log_width), np.exp(log_m)))


def _free_psd(fluid: Fluid, p: float, position: float, log_width: float, log_m: float) -> PSD:
    return VanGenuchten(fluid, p * math.exp(position), math.exp(-log_width), math.exp(log_m))


def _mualem(x: FloatArray, position: FloatArray, log_width: FloatArray) -> FloatArray:
    # The width is 1/(n − 1), so that every width gives a positive m = 1 − 1/n.
    log_n = np.logaddexp(0, -log_width)
    return _free(x, position, -log_n, -log_width - log_n)


def _mualem_psd(fluid: Fluid, p: float, position: float, log_width: float) -> PSD:
    n = 1 + math.exp(-log_width)
    return VanGenuchten(fluid, p * math.exp(position), n, 1 - 1 / n)


def _modes(
    position: FloatArray, log_width: FloatArray, offset: FloatArray, log_ratio: FloatArray
) -> list[tuple[FloatArray, FloatArray]]:
    second = position + offset * np.exp(log_width), np.minimum(log_width + log_ratio, _WIDTH[1])
    return [(position, log_width), (np.clip(second[0], *_POSITION), second[1])]


def _bimodal(x: FloatArray, *parameters: FloatArray) -> FloatArray:
    first, second = (_lognormal(x, *mode) for mode in _modes(*parameters[:4]))
    return np.asarray(first + expit(parameters[4]) * (second - first))


def _bimodal_psd(fluid: Fluid, p: float, *parameters: float) -> PSD:
    modes = _modes(*map(np.asarray, parameters[:4]))
    parts = tuple(_lognormal_psd(fluid, p, float(a), float(b)) for a, b in modes)
    return Mixture(parts, (float(expit(-parameters[4])), float(expit(parameters[4]))))


FAMILIES = {
    family.name: family
    for family in (
        Family("lognormal", _lognormal, _lognormal_psd),
        Family("van-genuchten", _mualem, _mualem_psd),
        Family(
            "van-genuchten-free",
            _free,
            _free_psd,
            (_POSITION, _WIDTH, _M),
            ((math.log(0.3),), (math.log(3),)),
        ),
        Family(
            "brooks-corey",
            lambda x, *theta: np.exp(brooks_corey_log_f(np.minimum(_z(x, *theta), 100))),
            lambda fluid, p, a, b: BrooksCorey(fluid, p * math.exp(a), math.exp(-b)),
        ),
        Family(
            "weibull",
            lambda x, *theta: np.exp(weibull_log_f(np.clip(_z(x, *theta), -100, 5))),
            lambda fluid, p, a, b: Weibull(fluid, p * math.exp(a), math.exp(-b)),
        ),
        # The second mode's distance in widths of the first, its relative width, and its log odds.
        Family(
            "bimodal",
            _bimodal,
            _bimodal_psd,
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

    return Family("given", cumulative, lambda *_: psd, ())
