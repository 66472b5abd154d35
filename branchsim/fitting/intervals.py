"""Profile-likelihood intervals for α, κ and the unknowns of ℓ, and the joint region of α and κ."""

import math
from dataclasses import dataclass

import numpy as np

from branchsim._types import FloatArray
from branchsim.fitting.search import ALPHA, KAPPA, Problem, Solution, descend, polished

_GRID = 12
_BISECTIONS = 6
_REGION_POINTS = 31
_ANOTHER_VALLEY = 0.9


@dataclass(frozen=True)
class Profile:
    """The best fit at each of several values of one parameter, in rising order."""

    problem: Problem
    axis: int
    theta: FloatArray
    sse: FloatArray

    def edges(self, best: float, allowance: float) -> FloatArray:
        """The parameters at the lowest and the highest value that fits within the allowance."""
        inside = np.flatnonzero(self.sse <= best + allowance)[[0, -1]]
        outside = np.clip(inside + np.array([-1, 1]), 0, len(self.sse) - 1)
        limits = self.theta[outside, self.axis]
        return _crossing(self.problem, self.theta[inside], limits, (self.axis,), best, allowance)

    def interval(self, best: float, allowance: float) -> tuple[float, float]:
        low, high = self.problem.value(self.axis, self.edges(best, allowance)[:, self.axis])
        return float(low), float(high)


def profiles(solution: Solution) -> tuple[Solution, dict[int, Profile]]:
    """The profiles of α, κ and ℓ's unknowns, if free, and the best fit, which they may improve."""
    first, problem = solution, solution.problem
    low, high = problem.bounds
    axes = [axis for axis in (ALPHA, KAPPA, *problem.of_ell) if low[axis] < high[axis]]
    tables = {axis: _scan(solution, axis) for axis in axes}
    for theta, sse in tables.values():
        if sse.min() < solution.sse:
            solution = polished(problem, theta[[sse.argmin()]])
    if problem.of_ell and solution.sse < _ANOTHER_VALLEY * first.sse:
        return profiles(solution)  # the scans set out from a shape of ℓ that is not the best
    by_axis = {}
    for axis, (theta, sse) in tables.items():
        theta, sse = np.vstack([theta, solution.theta]), np.append(sse, solution.sse)
        order = np.argsort(theta[:, axis], kind="stable")
        by_axis[axis] = Profile(problem, axis, theta[order], sse[order])
    return solution, by_axis


def _scan(solution: Solution, axis: int) -> tuple[FloatArray, FloatArray]:
    """The best fit on a grid over the parameter's whole range, so as to miss no minimum."""
    problem, best = solution.problem, solution.theta
    low, high = problem.bounds[:, axis]
    if axis in problem.of_ell:
        grid = np.linspace(low, high, _GRID)
    else:
        grid = np.log(np.linspace(math.exp(low / 3), 1, _GRID)) * 3
    near = best[axis] + np.array([-0.1, -0.02, 0.02, 0.1])
    grid = np.unique(np.clip([*grid, *near], low, high))
    starts = []
    for value in grid:
        rows = np.vstack([best, problem.starts(*_fresh(problem, axis, value))])
        rows[:, axis] = value
        starts.append(rows)
    theta, sse = descend(problem.coarse, np.concatenate(starts), (axis,), 1e-3)
    theta = _best_of(theta, sse, len(grid))[0]
    # A neighbour may have found a valley that this point's own starts missed.
    places = np.clip(np.arange(len(grid))[:, None] + np.arange(-1, 2), 0, len(grid) - 1)
    shared = theta[places]
    shared[:, :, axis] = grid[:, None]
    theta, sse = _best_of(*descend(problem.coarse, np.concatenate(shared), (axis,)), len(grid))
    return (theta, sse) if problem.coarse is problem else descend(problem, theta, (axis,))


def _fresh(problem: Problem, axis: int, value: float) -> list[FloatArray]:
    """The α and the κ from which to search afresh, with one parameter held at a value."""
    tried = {ALPHA: [math.log(0.3)], KAPPA: [math.log(0.3), 0]}
    if axis == KAPPA:
        tried[ALPHA] = tried[KAPPA]
    tried[axis] = [value]
    return [np.exp(np.unique(np.clip(tried[i], *problem.bounds[:, i]))) for i in (ALPHA, KAPPA)]


def _best_of(theta: FloatArray, sse: FloatArray, groups: int) -> tuple[FloatArray, FloatArray]:
    sums = sse.reshape(groups, -1)
    pick = np.arange(groups), sums.argmin(axis=1)
    return theta.reshape(*sums.shape, -1)[pick], sums[pick]


def _crossing(
    problem: Problem,
    inside: FloatArray,
    limits: FloatArray,
    hold: tuple[int, ...],
    best: float,
    allowance: float,
    bisections: int = _BISECTIONS,
) -> FloatArray:
    """Move parameter ``hold[0]`` of each row towards its limit, until the allowance is used up."""
    axis = hold[0]

    def refitted(rows: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows = rows.copy()
        rows[:, axis] = values
        theta, sse = descend(problem, rows, hold)
        # The root of the rise is nearly straight in the parameter, and 1 at the edge.
        return theta, np.sqrt(np.maximum(sse - best, 0) / allowance)

    inside, near = refitted(inside, inside[:, axis])
    far = refitted(inside, limits)[1]
    for _ in range(bisections):
        middle = (inside[:, axis] + limits) / 2
        theta, rise = refitted(inside, middle)
        within = rise <= 1
        inside, near = np.where(within[:, None], theta, inside), np.where(within, rise, near)
        limits, far = np.where(within, limits, middle), np.where(within, far, rise)
    share = np.where(far <= 1, 1, np.clip((1 - near) / np.maximum(far - near, 1e-12), 0, 1))
    inside[:, axis] = (1 - share) * inside[:, axis] + share * limits
    return inside


def region(profile: Profile, best: float, allowance: float) -> FloatArray:
    """Rows of α and the lowest and highest κ that fit within the allowance; NaN where none does."""
    problem = profile.problem
    edges = profile.edges(best, allowance)
    # Points crowd towards the ends, where the outline turns fastest.
    spacing = (1 - np.cos(np.linspace(0, np.pi, _REGION_POINTS))) / 2
    alphas = edges[0, ALPHA] + spacing * (edges[1, ALPHA] - edges[0, ALPHA])
    known = np.vstack([edges, profile.theta])
    starts = known[np.argsort(abs(known[:, ALPHA] - alphas[:, None]), axis=1)[:, :3]]
    starts[:, :, ALPHA] = alphas[:, None]
    ridge, sse = _best_of(*descend(problem, np.concatenate(starts), (ALPHA,)), len(alphas))
    limits = np.repeat(problem.bounds[:, KAPPA], len(ridge))
    sides = _crossing(
        problem, np.vstack([ridge, ridge]), limits, (KAPPA, ALPHA), best, allowance, 9
    )
    kappas = np.where(sse <= best + 1.05 * allowance, sides[:, KAPPA].reshape(2, -1), np.nan)
    return np.asarray(np.exp(np.column_stack([alphas, *kappas])))
