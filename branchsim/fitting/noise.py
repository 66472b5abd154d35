"""The scatter about a fit, and how much of a misfit it can excuse.

Errors follow e[i] = ρ e[i−1] + noise. A hundred rows fix ρ only roughly, so no one value is plugged
in: each ρ has a weight, and an interval has its 95% on average over them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.optimize import brentq
from scipy.special import fdtr, fdtri, ndtri

from branchsim._types import FloatArray
from branchsim.fitting.search import ALPHA, KAPPA, Solution

CONFIDENCE = 0.95

_FINEST = 1e-4
"""No measurement is trusted beyond this share of its range, whatever its residuals."""
_FEWEST_FOR_FAMILIES = 10
"""However long its streaks, a curve is worth this many points in comparing families."""
_CORRELATIONS = 1 - np.linspace(1, 0.05, 40) ** 2
_INDEPENDENT = 1 / 4
"""The weight of ρ = 0 beforehand. The rest is spread evenly in Fisher's z = artanh ρ."""
_CHANCE = float(ndtri(0.99)) ** 2
"""The likelihood ratio that independent errors pass one time in a hundred."""


@dataclass(frozen=True)
class Noise:
    count: int
    freedom: int
    variance: float
    correlation: float = 0.0
    """The correlation between neighbouring errors."""
    streaky: bool = False
    """Whether that is more than chance would explain."""
    weights: FloatArray = field(default_factory=lambda: np.ones(1))
    """How probable each value of ρ is."""
    spreads: Mapping[int, FloatArray] = field(default_factory=dict)
    """For each estimate, at each ρ: the variance of independent errors that move it as far."""

    @classmethod
    def of(cls, solution: Solution) -> "Noise":
        problem = solution.problem
        r = problem.residuals(solution.theta[None])[0]
        count, freedom = len(r), len(r) - problem.unknowns
        if solution.sse <= freedom * _FINEST**2:
            return cls(count, freedom, _FINEST**2)
        axes, slopes = _slopes(solution)
        autoregression = _autoregression(r, orth(slopes, 1e-6))
        spreads = {}
        for i, axis in enumerate(axes):
            if axis in (ALPHA, KAPPA, *problem.of_ell):
                # An error moves an estimate only by the part of its slope that no other can mimic.
                others = orth(np.delete(slopes, i, axis=1), 1e-6)
                own = slopes[:, i] - others @ (others.T @ slopes[:, i])
                spreads[axis] = autoregression.innovations * _gain(own, _CORRELATIONS)
        variance = solution.sse / freedom
        return cls(
            count,
            freedom,
            variance,
            autoregression.correlation,
            autoregression.streaky,
            autoregression.weights,
            spreads,
        )

    @property
    def leniency(self) -> float:
        """How many rows are worth one in comparing families, which differ by long bulges."""
        longest = (1 + self.correlation) / (1 - self.correlation)
        return max(1.0, min(longest, self.count / _FEWEST_FOR_FAMILIES))

    def allowance(self, *axes: int) -> float:
        """The rise in the sum of squares at the edge of an interval, or of a joint region."""
        size = len(axes)
        each = [self.spreads[axis] for axis in axes if axis in self.spreads]
        # No credit is taken for streaks that would make an estimate better than plain scatter.
        spread = size * np.max([*each, np.full(len(self.weights), self.variance)], axis=0)

        def shortfall(rise: float) -> float:
            return float(self.weights @ fdtr(size, self.freedom, rise / spread)) - CONFIDENCE

        quantile = fdtri(size, self.freedom, CONFIDENCE)
        low, high = quantile * spread.min() / 2, quantile * spread.max() * 2
        return float(brentq(shortfall, low, high, xtol=1e-9 * low))

    def exceeded_by(self, gap: float, *, streaks: bool = True) -> bool:
        """Whether the difference between two points is more than three standard errors.

        Leave out the ``streaks`` where the gap itself may have caused them.
        """
        share = 1 if streaks else 1 - self.correlation**2
        return abs(gap) > 3 * math.sqrt(2 * share * self.variance)


def criterion(solution: Solution, inflation: float = 1.0) -> float:
    """Schwarz's criterion (BIC), if ``inflation`` points are worth one that is independent."""
    count = int(solution.problem.fitted.sum())
    misfit = math.log(max(solution.sse, count * _FINEST**2))
    worth = count / inflation
    return worth * misfit + solution.problem.unknowns * max(2.0, math.log(worth))


def _slopes(solution: Solution) -> tuple[list[int], FloatArray]:
    """The free parameters, and a unit column for how each moves the curve, then for its ends."""
    problem, theta = solution.problem, solution.theta
    low, high = problem.bounds
    axes = np.flatnonzero(low < high)
    steps = np.diag(np.where(theta + problem.step > high, -problem.step, problem.step))[axes]
    s_n = problem.s_n(np.vstack([theta, theta + steps]))[:, problem.fitted]
    columns = np.vstack([s_n[1:] - s_n[0], s_n[0], 1 - s_n[0]]).T
    return axes.tolist(), columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-9)


class _Streaks(NamedTuple):
    correlation: float
    """The likeliest ρ."""
    streaky: bool
    """Whether it is clearly above zero."""
    weights: FloatArray
    innovations: FloatArray
    """At each ρ, the variance of the noise that drives the errors."""


def _autoregression(r: FloatArray, basis: FloatArray) -> _Streaks:
    """What the residuals say of ρ.

    A fit takes up part of any streak, so its residuals understate ρ. The restricted likelihood
    allows for that: it counts only what lies outside ``basis``, the ways the fit can move.
    """
    both, freedom = np.column_stack([basis, r]), len(r) - basis.shape[1]
    rho = _CORRELATIONS[:, None, None]
    white = np.concatenate([np.sqrt(1 - rho**2) * both[:1], both[1:] - rho * both[:-1]], axis=1)
    squares = np.maximum(np.einsum("ijj->ij", np.linalg.qr(white, mode="r")) ** 2, 1e-300)
    logs = np.log(squares)
    deviance = freedom * logs[:, -1] + logs[:, :-1].sum(axis=1) - np.log(1 - _CORRELATIONS**2)
    deviance -= deviance.min()
    prior = np.gradient(np.arctanh(_CORRELATIONS))
    prior *= (1 - _INDEPENDENT) / prior.sum()
    prior[0] += _INDEPENDENT
    weights = prior * np.exp(-deviance / 2)
    return _Streaks(
        float(_CORRELATIONS[deviance.argmin()]),
        bool(deviance[0] > _CHANCE),
        weights / weights.sum(),
        squares[:, -1] / freedom,
    )


def _gain(direction: FloatArray, rho: FloatArray) -> FloatArray:
    """At each ρ, the variance of the errors along a direction, over that of their driving noise."""
    lags = np.correlate(direction, direction, "full")[len(direction) - 1 :]
    overlap = rho[:, None] ** np.arange(len(lags)) @ (lags / max(lags[0], 1e-300))
    return np.asarray((2 * overlap - 1) / (1 - rho**2))
