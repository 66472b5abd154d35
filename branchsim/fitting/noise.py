"""The scatter about a fit, and how much of a misfit it can excuse."""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.linalg import orth
from scipy.special import fdtri, ndtri

from branchsim._types import FloatArray
from branchsim.fitting.search import ALPHA, KAPPA, Solution

CONFIDENCE = 0.95

_FINEST = 1e-4
"""No measurement is trusted beyond this share of its range, whatever its residuals."""
_FEWEST = 4
"""However long its streaks, a curve is worth this many independent points."""
_FEWEST_FOR_FAMILIES = 10
"""The same in comparing families. An RMSE a fifth higher is then still about as good."""
_CORRELATIONS = 1 - np.linspace(1, 0.05, 40) ** 2
_CHANCE = float(ndtri(0.99)) ** 2
"""The likelihood ratio that independent errors pass one time in a hundred."""


@dataclass(frozen=True)
class Noise:
    count: int
    freedom: int
    variance: float
    correlation: float = 0.0
    """That of neighbouring errors."""
    streaky: bool = False
    """Whether that is more than chance would explain."""
    inflation: float = 1.0
    """How many points in a row tell as much about α and κ as one independent point."""

    @classmethod
    def of(cls, solution: Solution) -> "Noise":
        problem = solution.problem
        r = problem.residuals(solution.theta[None])[0]
        count, freedom = len(r), len(r) - problem.unknowns
        if solution.sse <= freedom * _FINEST**2:
            return cls(count, freedom, _FINEST**2)
        variance = solution.sse / freedom
        axes, slopes = _slopes(solution)
        rho, innovation, streaky = _autoregression(r, orth(slopes, 1e-6))
        if not rho:
            return cls(count, freedom, variance)
        # An error moves an estimate only through the part of its slope that no other can mimic.
        spreads = [variance]
        for i in [i for i, axis in enumerate(axes) if axis in (ALPHA, KAPPA)] or range(len(axes)):
            others = orth(np.delete(slopes, i, axis=1), 1e-6)
            own = slopes[:, i] - others @ (others.T @ slopes[:, i])
            spreads.append(innovation * _gain(own, rho))
        inflation = min(max(spreads) / variance, count / _FEWEST)
        return cls(count, freedom, variance, rho, streaky, inflation)

    @property
    def leniency(self) -> float:
        """The inflation in comparing families, which may differ by a long, smooth bulge."""
        longest = (1 + self.correlation) / (1 - self.correlation)
        return max(1.0, min(longest, self.count / _FEWEST_FOR_FAMILIES))

    def allowance(self, parameters: int = 1) -> float:
        """The rise in the sum of squares at the edge of an interval, or of a joint region."""
        # The inflation is itself an estimate, and costs degrees of freedom.
        freedom = max(self.freedom / (2 * self.inflation - 1), min(self.freedom, _FEWEST))
        quantile = float(fdtri(parameters, freedom, CONFIDENCE))
        return parameters * quantile * self.variance * self.inflation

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
    steps = np.diag(np.where(theta + 1e-6 > high, -1e-6, 1e-6))[axes]
    s_n = problem.s_n(np.vstack([theta, theta + steps]))[:, problem.fitted]
    columns = np.vstack([s_n[1:] - s_n[0], s_n[0], 1 - s_n[0]]).T
    return axes.tolist(), columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-9)


def _autoregression(r: FloatArray, basis: FloatArray) -> tuple[float, float, bool]:
    """ρ of errors e[i] = ρ e[i−1] + noise, the variance of that noise, and whether ρ > 0 is clear.

    A fit takes up part of any streak, so its residuals understate ρ. The restricted likelihood
    allows for that: it counts only what lies outside ``basis``, the ways the fit can move.
    """
    both, freedom = np.column_stack([basis, r]), len(r) - basis.shape[1]
    deviances, variances = [], []
    for rho in _CORRELATIONS:
        white = np.vstack([math.sqrt(1 - rho**2) * both[0], both[1:] - rho * both[:-1]])
        squares = np.maximum(np.diag(np.linalg.qr(white, mode="r")) ** 2, 1e-300)
        variances.append(float(squares[-1]) / freedom)
        logs = np.log(squares)
        deviances.append(freedom * logs[-1] + logs[:-1].sum() - math.log(1 - rho**2))
    best = int(np.argmin(deviances))
    return (
        float(_CORRELATIONS[best]),
        variances[best],
        bool(deviances[0] - deviances[best] > _CHANCE),
    )


def _gain(direction: FloatArray, rho: float) -> float:
    """The variance of such errors along a direction, in units of the noise that drives them."""
    reach = np.array(list(accumulate(direction[::-1].tolist(), lambda h, g: g + rho * h)))
    reach[-1] /= math.sqrt(1 - rho**2)
    return float(reach @ reach / max(direction @ direction, 1e-300))
