"""Pore-size distributions in closed form, and what every distribution can do.

F(r) is the share of the pore volume in pores of radius below r, and radii are in metres.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from branchsim._types import FloatArray
from branchsim.psd.fluids import Fluid
from branchsim.reading.units import shown, spelt

_BISECTIONS = 64
_LOG_LIMIT = 700.0


class PSD(ABC):
    """A pore-size distribution: F(r) is the share of the pore volume in pores of radius below r.

    Make one with a function of ``branchsim.psd``, such as ``lognormal``, ``read`` or ``parse``. Its
    methods take numbers or arrays, with radii in metres.

    Examples:
        >>> import branchsim as bs
        >>> sizes = bs.psd.lognormal("1um", 0.8)
        >>> float(sizes.cdf(1e-6)), float(sizes.radius(0.5))
        (0.5, 1e-06)
    """

    notes: tuple[str, ...] = ()
    """How a file was read, for the output to repeat."""

    def cdf(self, r: ArrayLike) -> FloatArray:
        """F, the share of the pore volume in pores smaller than r."""
        return _quietly(self._below, r)

    def pdf(self, r: ArrayLike) -> FloatArray:
        """dF/dr, the density by volume, per metre."""
        return _quietly(lambda r: np.where(r == 0, 0.0, self._density(r) / r)[()], r)

    def per_log(self, r: ArrayLike) -> FloatArray:
        """dF/d ln r, the density to plot on a logarithmic axis."""
        return _quietly(self._density, r)

    def radius(self, f: ArrayLike) -> FloatArray:
        """The radius with the share F of the volume below it: the inverse of ``cdf``.

        It is NaN for an F outside [0, 1].
        """
        f = np.asarray(f, dtype=float)
        return _quietly(self._radius, np.where((f >= 0) & (f <= 1), f, np.nan))

    # The next five may assume an array that is nowhere negative, and need not silence NumPy.
    @abstractmethod
    def _below(self, r: FloatArray) -> FloatArray: ...

    def _above(self, r: FloatArray) -> FloatArray:
        return 1 - self._below(r)

    @abstractmethod
    def _density(self, r: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _radius(self, f: FloatArray) -> FloatArray: ...

    def _both(self, r: FloatArray) -> tuple[FloatArray, FloatArray]:
        """F and dF/d ln r at once, which a family may give for less than the two apart."""
        return self._below(r), self._density(r)

    def _text(self) -> str | None:
        """What ``--psd`` takes for this distribution, or None if only a table can hold it."""
        return None

    def _table(self) -> tuple[FloatArray, FloatArray]:
        """Radii and F, close enough to stand in for the distribution."""
        r = self.radius(expit(np.linspace(-25, 25, 2001)))
        log_r = np.log(r[np.isfinite(r) & (r > 0)])
        # Steps that are even along the curve resolve both narrow modes and the gaps between them.
        along = np.linspace(0, 1, len(log_r)) + (log_r - log_r[0]) / np.ptp(log_r)
        r = np.exp(np.interp(np.linspace(0, 2, 4001), along, log_r))
        r = r[np.diff(np.log(r), prepend=-np.inf) > 1e-12]
        return r, np.concatenate([[0], np.maximum.accumulate(self.cdf(r[1:-1])), [1]])

    def _with(self, fluid: Fluid) -> Self:
        """The distribution under this fluid. Only one that was given in pressures changes."""
        return self

    @property
    def _in_pressures(self) -> bool:
        """Whether F(p_c) is the same for every fluid."""
        return False

    def __repr__(self) -> str:
        return f"<PSD: {self}>"


def _quietly(function: Callable[[FloatArray], FloatArray], x: ArrayLike) -> FloatArray:
    # The formulas reach their limits at r = 0 and r = ∞ through IEEE infinities.
    with np.errstate(all="ignore"):
        return function(np.maximum(np.asarray(x, dtype=float), 0.0) + 0.0)


def bisect(psd: PSD, f: FloatArray, low: ArrayLike, high: ArrayLike) -> FloatArray:
    """The smallest radius between two bounds at which F is reached, for many F at once."""
    left, right = (np.clip(np.log(end), -_LOG_LIMIT, _LOG_LIMIT) for end in (low, high))
    for _ in range(_BISECTIONS):
        middle = (left + right) / 2
        r = np.exp(middle)
        # Close to 1, F has lost the digits that 1 − F still holds.
        short = np.where(f < 0.5, psd._below(r) < f, psd._above(r) > 1 - f)
        left, right = np.where(short, middle, left), np.where(short, right, middle)
    return np.select([f == 0, f == 1, f > 0], [low, high, np.exp(right)], np.nan)[()]


def exact(value: float) -> str:
    """A number as the shortest text that reads back to the same value."""
    return repr(float(value)).removesuffix(".0")


# Each family's ln F, as a function of ln x = n ln(p/p₀). A fit searches these same functions.


def van_genuchten_log_f(log_x: FloatArray, m: FloatArray | float) -> FloatArray:
    # This is −m ln(1 + x), several times faster than by np.logaddexp.
    rest = np.log1p(np.exp(-np.minimum(abs(log_x), _LOG_LIMIT)))
    return np.asarray(-m * (np.maximum(log_x, 0) + rest))


def brooks_corey_log_f(log_x: FloatArray) -> FloatArray:
    return -np.maximum(log_x, 0)


def weibull_log_f(log_x: FloatArray) -> FloatArray:
    return -np.exp(log_x)


@dataclass(frozen=True, repr=False)
class Lognormal(PSD):
    median: float
    sigma: float

    def _z(self, r: FloatArray) -> FloatArray:
        return np.log(r / self.median) / self.sigma

    def _below(self, r: FloatArray) -> Any:
        return ndtr(self._z(r))

    def _above(self, r: FloatArray) -> Any:
        return ndtr(-self._z(r))

    def _density(self, r: FloatArray) -> FloatArray:
        return self._bell(self._z(r))

    def _both(self, r: FloatArray) -> tuple[FloatArray, FloatArray]:
        z = self._z(r)
        return ndtr(z), self._bell(z)

    def _bell(self, z: FloatArray) -> FloatArray:
        return np.exp(-0.5 * z**2) / (self.sigma * math.sqrt(2 * math.pi))

    def _radius(self, f: FloatArray) -> Any:
        return self.median * np.exp(self.sigma * ndtri(f))

    def _text(self) -> str:
        return f"lognormal:{spelt(self.median, 'length')},{exact(self.sigma)}"

    def __str__(self) -> str:
        return f"lognormal, median radius {shown(self.median, 'length')}, σ = {self.sigma:.4g}"


@dataclass(frozen=True, repr=False)
class _Retention(PSD):
    """A family written in x = (p/p₀)ⁿ, where p is the pressure at which a pore fills."""

    family: ClassVar[str]
    fluid: Fluid
    p0: float
    n: float

    def _log_x(self, r: FloatArray) -> FloatArray:
        return self.n * np.log(self.fluid.washburn / self.p0 / r)

    def _radius_at(self, log_x: FloatArray) -> FloatArray:
        return self.fluid.washburn / self.p0 * np.exp(-log_x / self.n)

    @abstractmethod
    def _log_f(self, log_x: FloatArray) -> FloatArray: ...

    def _below(self, r: FloatArray) -> FloatArray:
        return np.exp(self._log_f(self._log_x(r)))

    def _above(self, r: FloatArray) -> FloatArray:
        return -np.expm1(self._log_f(self._log_x(r)))

    @abstractmethod
    def _both(self, r: FloatArray) -> tuple[FloatArray, FloatArray]: ...

    def _density(self, r: FloatArray) -> FloatArray:
        return self._both(r)[1]

    def _with(self, fluid: Fluid) -> Self:
        return replace(self, fluid=fluid)

    @property
    def _in_pressures(self) -> bool:
        return True

    def _text(self) -> str:
        return f"{self.family}:{spelt(self.p0, 'pressure')},{exact(self.n)}"


@dataclass(frozen=True, repr=False)
class VanGenuchten(_Retention):
    """F = (1 + x)^(−m)."""

    family = "van-genuchten"
    m: float

    def _log_f(self, log_x: FloatArray) -> FloatArray:
        return van_genuchten_log_f(log_x, self.m)

    def _both(self, r: FloatArray) -> tuple[FloatArray, FloatArray]:
        log_x = self._log_x(r)
        f = np.exp(self._log_f(log_x))
        return f, self.m * self.n * expit(log_x) * f

    def _radius(self, f: FloatArray) -> FloatArray:
        y = -np.log(f) / self.m
        return self._radius_at(y + np.log(-np.expm1(-y)))  # ln(eʸ − 1), safe from overflow

    def _text(self) -> str:
        return super()._text() + ("" if self.m == 1 - 1 / self.n else f",{exact(self.m)}")

    def __str__(self) -> str:
        return (
            f"van Genuchten, p0 = {shown(self.p0, 'pressure')}, n = {self.n:.4g}, m = {self.m:.4g}"
        )


@dataclass(frozen=True, repr=False)
class BrooksCorey(_Retention):
    """F = 1/x above the entry pressure p₀, with n for the pore-size index λ."""

    family = "brooks-corey"

    def _log_f(self, log_x: FloatArray) -> FloatArray:
        return brooks_corey_log_f(log_x)

    def _both(self, r: FloatArray) -> tuple[FloatArray, FloatArray]:
        log_x = self._log_x(r)
        f = np.exp(self._log_f(log_x))
        return f, self.n * f * (log_x >= 0)

    def _radius(self, f: FloatArray) -> FloatArray:
        return self._radius_at(-np.log(f))

    def __str__(self) -> str:
        return f"Brooks–Corey, entry pressure {shown(self.p0, 'pressure')}, λ = {self.n:.4g}"


@dataclass(frozen=True, repr=False)
class Weibull(_Retention):
    """F = exp(−x)."""

    family = "weibull"

    def _log_f(self, log_x: FloatArray) -> FloatArray:
        return weibull_log_f(log_x)

    def _both(self, r: FloatArray) -> tuple[FloatArray, FloatArray]:
        x = np.exp(np.minimum(self._log_x(r), _LOG_LIMIT))
        f = np.exp(-x)
        return f, self.n * (x * f)

    def _radius(self, f: FloatArray) -> FloatArray:
        return self._radius_at(np.log(-np.log(f)))

    def __str__(self) -> str:
        return f"Weibull, p0 = {shown(self.p0, 'pressure')}, n = {self.n:.4g}"


@dataclass(frozen=True, repr=False)
class Mixture(PSD):
    parts: tuple[PSD, ...]
    weights: tuple[float, ...]

    def _mean(self, values: Iterable[FloatArray]) -> FloatArray:
        # Both sums round alike, so that F ends at exactly 1.
        total, weight = np.zeros(()), 0.0
        for w, value in zip(self.weights, values, strict=True):
            total, weight = total + w * value, weight + w
        return total / weight

    def _below(self, r: FloatArray) -> FloatArray:
        return self._mean(part._below(r) for part in self.parts)

    def _above(self, r: FloatArray) -> FloatArray:
        return self._mean(part._above(r) for part in self.parts)

    def _density(self, r: FloatArray) -> FloatArray:
        return self._mean(part._density(r) for part in self.parts)

    def _both(self, r: FloatArray) -> tuple[FloatArray, FloatArray]:
        f, density = zip(*(part._both(r) for part in self.parts), strict=True)
        return self._mean(f), self._mean(density)

    def _radius(self, f: FloatArray) -> FloatArray:
        radii = [part._radius(f) for part in self.parts]
        return bisect(self, f, np.min(radii, axis=0), np.max(radii, axis=0))

    def _with(self, fluid: Fluid) -> Self:
        return replace(self, parts=tuple(part._with(fluid) for part in self.parts))

    @property
    def _in_pressures(self) -> bool:
        return all(part._in_pressures for part in self.parts)

    def _text(self) -> str | None:
        texts = [None if isinstance(part, Mixture) else part._text() for part in self.parts]
        terms = (f"{exact(w)}*{text}" for w, text in zip(self.weights, texts, strict=True))
        return "+".join(terms) if all(texts) else None

    def __str__(self) -> str:
        shares = (100 * w / sum(self.weights) for w in self.weights)
        return "; ".join(f"{s:.3g}% {part}" for s, part in zip(shares, self.parts, strict=True))
