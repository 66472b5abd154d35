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
_RULES = np.vstack([_WEIGHTS / 2, _SERIES[-2:], _PREDICTION]).T

# Half of the tanh-sinh rule: distances from the end, as shares of the width.
_STEPS = np.arange(49) / 8
_SHARES = 1 / (1 + np.exp(np.pi * np.sinh(_STEPS)))
_FINE = np.pi * np.cosh(_STEPS) * _SHARES * (1 - _SHARES) / np.where(_STEPS == 0, 16, 8)
_COARSE = np.where(np.arange(49) % 2, 0, 2 * _FINE)
_NEAREST = 1e-14
_SAMPLED = int(np.sum(_SHARES > _NEAREST))
_PROBES = np.array([1.0, 8.0, 64.0])


class Panels(NamedTuple):
    low: FloatArray
    high: FloatArray
    owner: IntArray

    def only(self, chosen: BoolArray) -> "Panels":
        return Panels(self.low[chosen], self.high[chosen], self.owner[chosen])

    def at(self, shares: FloatArray) -> FloatArray:
        """Points at these shares of each panel's width, never on its ends."""
        low, high = self.low[:, None], self.high[:, None]
        points = low + (high - low) * shares
        return np.minimum(np.maximum(points, np.nextafter(low, high)), np.nextafter(high, low))

    def with_room(self) -> "Panels":
        """Without those so thin that they lie between two copies of one rounded number."""
        return self.only(self.high - self.low > 4 * np.spacing(np.abs(self.high)))


def integrate(
    function: Integrand, noise: Integrand, panels: Panels, count: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each of ``count`` integrals: its value, its error, and the integral of its size.

    ``noise`` gives the integrand's own rounding error, below which nothing can converge.
    """
    totals = np.zeros((3, count))
    first, floor = panels, np.zeros(count)
    ends = np.ones((2, len(panels.low)), dtype=bool)
    allowed = np.bincount(panels.owner, minlength=count) + _MOST_PANELS
    for turn in range(_ROUNDS):
        if not len(panels.low):
            break
        owner = panels.owner
        found = _gauss(function, panels)
        totals[0, owner[~np.isfinite(found[0])]] = np.nan
        if turn == 2:
            floor = rough(noise, first.only(np.isin(first.owner, owner)), count)
        slack = (0.1 * _TOLERANCE * (totals[2] + np.bincount(owner, found[2], count)) + floor)[
            owner
        ]
        done = found[1] <= _TOLERANCE * found[2] + slack
        retry = ~done & ends.any(axis=0) & ~np.isnan(totals[0, owner])
        if turn % 4 == 0 and retry.any():
            found[:, retry] = _tanh_sinh(function, panels.only(retry))
            is_close = found[1] <= _TANH_SINH_TOLERANCE * found[2] + slack
            done |= retry & np.isfinite(found[2]) & is_close
        if turn == 4 and (stuck := retry & ~done).any():
            is_endless = _has_pole(function, panels.only(stuck), ends[:, stuck], found[2, stuck])
            totals[0, owner[stuck][is_endless]] = np.nan
        for total, part in zip(totals, found[:, done], strict=True):
            total += np.bincount(owner[done], part, count)
        if done.all():
            return totals[0], totals[1], totals[2]
        is_thin = panels.high - panels.low < 64 * np.spacing(np.abs(panels.high))
        allowed -= np.bincount(owner[~done], minlength=count)
        totals[0, owner[~done & (is_thin | (allowed[owner] < 0))]] = np.nan
        again = ~done & ~np.isnan(totals[0, owner])
        panels, ends = _halved(panels.only(again), ends[:, again])
    totals[0, panels.owner] = np.nan
    return totals[0], totals[1], totals[2]


def rough(function: Integrand, panels: Panels, count: int) -> FloatArray:
    """Gauss's rule with no refinement, leaving out whatever is not finite."""
    values = function(panels.at(_POINTS[:-2]), panels.owner)
    means = np.where(np.isfinite(values), values, 0) @ _RULES[:, 0]
    return np.bincount(panels.owner, means * (panels.high - panels.low), count).astype(float)


def _has_pole(function: Integrand, panels: Panels, ends: BoolArray, size: FloatArray) -> BoolArray:
    """Whether it grows like 1/x or faster at an end, even nearer to it than halving could come."""
    end = np.stack([panels.low, panels.high], axis=1)[..., None]
    reach = (panels.high - panels.low)[:, None, None] * _NEAREST / 2**_ROUNDS
    steps = np.maximum(reach, 16 * np.spacing(np.abs(end))) * _PROBES
    points = end + steps * np.array([[1.0], [-1.0]])
    values = function(points.reshape(len(end), -1), panels.owner).reshape(points.shape)
    weights = np.abs(values * (points - end))
    grows = (weights[..., :-1] >= 0.99 * weights[..., 1:]).all(axis=2)
    matters = np.isfinite(weights[..., 0]) & (weights[..., 0] > 1e-3 * size[:, None])
    return np.asarray((ends.T & grows & matters).any(axis=1))


def _halved(panels: Panels, ends: BoolArray) -> tuple[Panels, BoolArray]:
    low, high, owner = panels
    middle = (low + high) / 2
    halves = Panels(
        np.concatenate([low, middle]), np.concatenate([middle, high]), np.tile(owner, 2)
    )
    keeps = np.eye(2, dtype=bool)
    return halves, np.concatenate([ends & keeps[:, :1], ends & keeps[:, 1:]], axis=1)


def _gauss(function: Integrand, panels: Panels) -> FloatArray:
    """Value, error and size. The error is that of the last two terms of Legendre's series."""
    values = function(panels.at(_POINTS), panels.owner)
    inner, guards = values[:, :-2], values[:, -2:]
    sums = inner @ _RULES
    missed = np.abs(np.where(np.isfinite(guards), guards - sums[:, 3:], 0))
    error = np.abs(sums[:, 1]) + np.abs(sums[:, 2]) + _POINTS[0] * (missed[:, 0] + missed[:, 1])
    result = np.stack([sums[:, 0], error, np.abs(inner) @ _RULES[:, 0]])
    return np.asarray(result * (panels.high - panels.low))


def _tanh_sinh(function: Integrand, panels: Panels) -> FloatArray:
    """Value, error and size.

    Floats cannot come closer to an end at 1 than 1e-16, and (1 − x)^−0.9 has 3% of its integral
    there. So the power of the distance is measured close to each end, and followed from there on.
    """
    end = np.stack([panels.low, panels.high], axis=1)[..., None]
    width = (panels.high - panels.low)[:, None, None]
    nearest = np.maximum(_NEAREST * width, 16 * np.spacing(np.abs(end)))
    wanted = width * _SHARES
    distances = np.concatenate([np.maximum(wanted[..., :_SAMPLED], nearest), nearest * _PROBES], -1)
    points = end + np.minimum(distances, width / 2) * np.array([[1.0], [-1.0]])
    reached = np.abs(points - end)
    values = function(points.reshape(len(end), -1), panels.owner).reshape(points.shape)

    probes, probed = values[..., _SAMPLED:], reached[..., _SAMPLED:]
    powers = np.log(probes[..., 1:] / probes[..., :-1]) / np.log(probed[..., 1:] / probed[..., :-1])
    powers = np.where(np.isfinite(powers), powers, 0)
    power = powers[..., :1]
    source = np.minimum(np.arange(len(_SHARES)), _SAMPLED)
    values = values[..., source] * (wanted / reached[..., source]) ** np.minimum(power, 1)

    tail = np.abs(probes[..., :1] * probed[..., :1]) / (1 + np.minimum(power, 0))
    doubt = tail * np.minimum(1, np.abs(np.diff(powers)) / (1 + np.minimum(power, 0)))
    doubt = np.where((power > -0.96) & (nearest * _PROBES[-1] < width / 4), doubt, np.inf)
    fine, coarse, size = (
        part.sum(axis=1) * width[:, 0, 0]
        for part in (values @ _FINE, values @ _COARSE, np.abs(values) @ _FINE)
    )
    return np.stack([fine, np.abs(fine - coarse) + doubt.sum(axis=(1, 2)), size])
