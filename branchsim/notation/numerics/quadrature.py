"""Many integrals at once, each to seven digits or more, or else NaN.

SciPy's routines take one integral at a time or refine all alike, and these come in thousands, each
with its own jumps. Every panel gets Gauss's rule. One that fails at an end of its first interval
gets the tanh-sinh rule, which a singularity there does not slow. Any other is halved.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from branchsim._types import BoolArray, FloatArray, IntArray

# Values at points of shape (panels, nodes), given the integral that each panel belongs to.
Integrand = Callable[[FloatArray, IntArray], FloatArray]

_TOLERANCE = 1e-9
# The error of tanh-sinh is taken from a rule half as fine, so it is far overstated.
_TANH_SINH_TOLERANCE = 5e-8
_ROUNDS = 64
_MOST_PANELS = 2_000  # that one integral may add to those it starts with

_NODES, _WEIGHTS = legendre.leggauss(16)
# Two more points, next to the ends, see a jump that falls outside the outermost nodes.
_GUARDS = np.array([-1 + 2e-9, 1 - 2e-9])
_POINTS = (np.concatenate([_NODES, _GUARDS]) + 1) / 2
_SERIES = np.linalg.inv(legendre.legvander(_NODES, 15))
_PREDICTION = legendre.legvander(_GUARDS, 15) @ _SERIES
# Columns that turn the values at the nodes into their mean, the last two coefficients of their
# Legendre series, and what that series gives at the two guards.
_RULES = np.vstack([_WEIGHTS / 2, _SERIES[-2:], _PREDICTION]).T

# Half of the tanh-sinh rule: distances from the end, as shares of the width.
_STEPS = np.arange(49) / 8
_SHARES = 1 / (1 + np.exp(np.pi * np.sinh(_STEPS)))
_FINE = np.pi * np.cosh(_STEPS) * _SHARES * (1 - _SHARES) / np.where(_STEPS == 0, 16, 8)
_COARSE = np.where(np.arange(49) % 2, 0, 2 * _FINE)
_NEAREST = 1e-14  # no point is nearer to an end than this share of the width
_STEEPEST = -0.96  # power of the distance from an end that can be integrated
_SAMPLED = int(np.sum(_SHARES > _NEAREST))
_PROBES = np.array([1.0, 8.0, 64.0])  # multiples of that distance, for measuring the power


class Panels(NamedTuple):
    """Pieces of the ranges of many integrals. ``owner`` says which integral each belongs to."""

    low: FloatArray
    high: FloatArray
    owner: IntArray

    def only(self, chosen: BoolArray) -> "Panels":
        return Panels(self.low[chosen], self.high[chosen], self.owner[chosen])

    def halved(self) -> "Panels":
        middle = (self.low + self.high) / 2
        return Panels(
            np.append(self.low, middle), np.append(middle, self.high), np.tile(self.owner, 2)
        )

    def at(self, shares: FloatArray) -> FloatArray:
        """Points at these shares of each panel's width, never on its ends."""
        low, high = self.low[:, None], self.high[:, None]
        points = low + (high - low) * shares
        return np.minimum(np.maximum(points, np.nextafter(low, high)), np.nextafter(high, low))

    def nodes(self) -> FloatArray:
        """The points of Gauss's rule in each panel."""
        return self.at(_POINTS[:-2])

    def with_room(self) -> "Panels":
        """Without those so thin that they lie between two copies of one rounded number."""
        return self.only(self.high - self.low > 4 * np.spacing(np.abs(self.high)))


def integrate(function: Integrand, panels: Panels, noise: FloatArray) -> FloatArray:
    """For each integral: its value, its error, and the integral of its size.

    ``noise`` is what the integrand's own rounding adds to each, below which nothing can converge.
    """
    count = len(noise)
    totals = np.zeros((3, count))
    values, errors, sizes = totals
    errors += noise
    first_ends = np.concatenate([panels.low, panels.high])
    allowed = np.bincount(panels.owner, minlength=count) + _MOST_PANELS
    for turn in range(_ROUNDS):
        if not len(panels.low):
            break
        owner = panels.owner
        found = _gauss(function, panels)
        value, error, size = found
        values[owner[~np.isfinite(value)]] = np.nan
        slack = (0.1 * _TOLERANCE * (sizes + np.bincount(owner, size, count)) + noise)[owner]
        done = error <= _TOLERANCE * size + slack
        if turn % 4 == 0 and not done.all():
            retry = ~done & np.isin([panels.low, panels.high], first_ends).any(axis=0)
            found[:, retry] = _tanh_sinh(function, panels.only(retry))
            values[owner[np.isinf(value)]] = np.nan
            done |= retry & np.isfinite(size) & (error <= _TANH_SINH_TOLERANCE * size + slack)
        for total, part in zip(totals, found[:, done], strict=True):
            total += np.bincount(owner[done], part, count)

        is_thin = panels.high - panels.low < 64 * np.spacing(np.abs(panels.high))
        allowed -= np.bincount(owner[~done], minlength=count)
        values[owner[~done & (is_thin | (allowed[owner] < 0))]] = np.nan
        panels = panels.only(~done & ~np.isnan(values[owner])).halved()
    values[panels.owner] = np.nan
    return totals


def roughly(values: FloatArray, panels: Panels, count: int) -> FloatArray:
    """The integrals of values at the panels' nodes, leaving out whatever is not finite."""
    means = np.where(np.isfinite(values), values, 0) @ _WEIGHTS / 2
    return np.bincount(panels.owner, means * (panels.high - panels.low), count).astype(float)


def _gauss(function: Integrand, panels: Panels) -> FloatArray:
    """The value, the error and the size on each panel, by Gauss's rule.

    The error is the last two terms of the Legendre series through the nodes, and what that series
    misses next to the ends.
    """
    values = function(panels.at(_POINTS), panels.owner)
    inner, guards = values[:, :-2], values[:, -2:]
    sums = inner @ _RULES
    missed = np.abs(np.where(np.isfinite(guards), guards - sums[:, 3:], 0))
    error = np.abs(sums[:, 1]) + np.abs(sums[:, 2]) + _POINTS[0] * (missed[:, 0] + missed[:, 1])
    result = np.stack([sums[:, 0], error, np.abs(inner) @ _RULES[:, 0]])
    return np.asarray(result * (panels.high - panels.low))


def _tanh_sinh(function: Integrand, panels: Panels) -> FloatArray:
    """The value, the error and the size on each panel, by the tanh-sinh rule.

    Floats cannot come closer to an end at 1 than 1e-16, and (1 − x)^−0.9 has 3% of its integral
    there. So the power of the distance is measured close to each end, and followed from there on.
    The value is infinite if that power is too steep.
    """
    end = np.stack([panels.low, panels.high], axis=1)[..., None]
    width = (panels.high - panels.low)[:, None, None]
    nearest = np.maximum(_NEAREST * width, 16 * np.spacing(np.abs(end)))
    wanted = width * _SHARES
    distances = np.concatenate([np.maximum(wanted[..., :_SAMPLED], nearest), nearest * _PROBES], -1)
    points = end + np.minimum(distances, width / 2) * np.array([[1.0], [-1.0]])
    reached = np.abs(points - end)
    values = function(points.reshape(-1, 2 * points.shape[2]), panels.owner).reshape(points.shape)

    probes, probed = values[..., _SAMPLED:], reached[..., _SAMPLED:]
    powers = np.log(probes[..., 1:] / probes[..., :-1]) / np.log(probed[..., 1:] / probed[..., :-1])
    powers = np.where(np.isfinite(powers), powers, 0)
    power = powers[..., :1]
    source = np.minimum(np.arange(len(_SHARES)), _SAMPLED)
    values = values[..., source] * (wanted / reached[..., source]) ** np.minimum(power, 1)

    tail = np.abs(probes[..., :1] * probed[..., :1]) / (1 + np.minimum(power, 0))
    doubt = tail * np.minimum(1, np.abs(np.diff(powers)) / (1 + np.minimum(power, 0)))
    doubt = np.where((power > _STEEPEST) & (nearest * _PROBES[-1] < width / 4), doubt, np.inf)
    fine, coarse, size = (
        part.sum(axis=1) * width[:, 0, 0]
        for part in (values @ _FINE, values @ _COARSE, np.abs(values) @ _FINE)
    )
    has_pole = (powers < _STEEPEST) & (np.abs(np.diff(powers)) < 0.01)
    fine[has_pole.any(axis=(1, 2))] = np.inf
    return np.stack([fine, np.abs(fine - coarse) + doubt.sum(axis=(1, 2)), size])
