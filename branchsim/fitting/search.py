"""Least squares from many starts at once.

Profiles and the joint region need thousands of small fits. They advance together, as the rows of
one array, which takes a small part of the time of as many calls to SciPy.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.fitting.families import Family
from branchsim.fitting.model import History, with_trapping
from branchsim.fitting.shape import SPAN, Shape, Unknown
from branchsim.fitting.strips import Mode, Strips, cuts_of

ALPHA, KAPPA, SHARE, POWER, BEND, PSD = range(6)
"""Places in a row of parameters: ln α, ln κ, three for trapping, the PSD's, then ℓ's unknowns."""
MIN_ALPHA, MIN_KAPPA = 1e-3, 0.02

_STEP, _STEP_OVER_JUMPS = 1e-6, 1e-2
_ITERATIONS = 80
_COARSE_ROWS = 150
_CHUNK = 2**15  # values in an array that stays in the processor's cache


@dataclass(frozen=True)
class Problem:
    """One family against the data. ``y`` is the saturation, scaled to rise from 0 to 1 with p."""

    family: Family
    x: FloatArray
    y: FloatArray
    fitted: BoolArray
    dry: bool
    quartiles: FloatArray
    """x where y is about 1/4 and 3/4, for a first guess."""
    limits: tuple[float, float]
    """The least y at s_n = 0, and the greatest at s_n = 1."""
    law: str = "exact"
    alpha: float | None = None
    kappa: float | None = None
    traps: bool = False
    shape: Shape | None = None
    """That of ℓ, if it depends on size."""

    @property
    def of_psd(self) -> slice:
        """The places of the PSD's parameters."""
        return slice(PSD, PSD + len(self.family.bounds))

    @cached_property
    def of_ell(self) -> dict[int, Unknown]:
        """The unknowns of ℓ, by their places."""
        return dict(enumerate(self.shape.unknowns if self.shape else (), self.of_psd.stop))

    def value(self, axis: int, place: FloatArray) -> FloatArray:
        """α, κ or an unknown of ℓ, from the form in which it is searched."""
        return self.of_ell[axis].at(place) if axis in self.of_ell else np.exp(place)

    @cached_property
    def history(self) -> History:
        return History(self.x, self.dry)

    @cached_property
    def bounds(self) -> FloatArray:
        """The lowest and the highest value of each parameter, which are equal if it is fixed."""
        alpha = (self.alpha, self.alpha) if self.alpha else (MIN_ALPHA, 1)
        kappa = (self.kappa, self.kappa) if self.kappa else (MIN_KAPPA, 1)
        trap = [(0, 1), (math.log(0.7), math.log(30)), (-8, 1.5)] if self.traps else [(0, 0)] * 3
        ell = [(0, SPAN)] * len(self.of_ell)
        return np.array([np.log(alpha), np.log(kappa), *trap, *self.family.bounds, *ell]).T

    @property
    def unknowns(self) -> int:
        """The free parameters, with the two end saturations."""
        return int(np.sum(self.bounds[0] < self.bounds[1])) + 2

    def s_n(self, theta: FloatArray, history: History | None = None) -> FloatArray:
        columns, history = theta.T[:, :, None], history or self.history
        if self.shape:
            s_n = history.s_n_by_size(self.law, self.strips(theta), columns[KAPPA])
        else:
            s_n = history.s_n(
                self.law,
                lambda x: self.family.cumulative(x, *columns[self.of_psd]),
                np.exp(columns[ALPHA]),
                columns[KAPPA],
            )
        if not self.traps:
            return s_n
        return with_trapping(s_n, columns[SHARE], np.exp(columns[POWER]), columns[BEND])

    def strips(self, theta: FloatArray) -> Strips:
        """The medium of each row, where ℓ has a shape."""
        return Strips(*self.ell_in_strips(theta), np.exp(theta[:, ALPHA]))

    def ell_in_strips(self, theta: FloatArray) -> tuple[list[Mode], FloatArray]:
        """The modes of each row's PSD, and ℓ in their strips."""
        assert self.shape
        columns = theta.T[:, :, None]
        modes = self.family.modes(cuts_of(self.shape.count), *columns[self.of_psd])
        return modes, self.shape.in_strips(modes, columns[self.of_psd.stop :])

    @property
    def step(self) -> float:
        """That of a difference quotient. A jump in ℓ must cross several strips to show a slope."""
        return _STEP_OVER_JUMPS if self.shape and self.shape.jumps else _STEP

    def ends(self, s_n: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The best y at s_n = 0 and at s_n = 1, within the limits."""
        y = self.y[self.fitted]
        count, s, ss, sy = len(y), s_n.sum(axis=1), np.einsum("ij,ij->i", s_n, s_n), s_n @ y
        ww, ws, wy = count - 2 * s + ss + 1e-12, s - ss, y.sum() - sy
        ss = ss + 1e-12
        determinant = np.maximum(ww * ss - ws**2, 1e-12)
        least, most = self.limits
        wet = np.clip((wy * ss - sy * ws) / determinant, least, 1)
        dry = np.clip((sy - wet * ws) / ss, 0, most)
        return np.clip((wy - dry * ws) / ww, least, 1)[:, None], dry[:, None]

    def residuals(self, theta: FloatArray) -> FloatArray:
        parts = []
        size = max(1, _CHUNK // (len(self.x) + (2 * self.shape.count if self.shape else 0)))
        for first in range(0, len(theta), size):
            s_n = self.s_n(theta[first : first + size])[:, self.fitted]
            wet, dry = self.ends(s_n)
            parts.append(wet + (dry - wet) * s_n - self.y[self.fitted])
        return np.concatenate(parts)

    def predict(self, theta: FloatArray, history: History | None = None) -> FloatArray:
        """y at every point, or along another history, for one row of parameters."""
        wet, dry = self.ends(self.s_n(theta[None])[:, self.fitted])
        return np.asarray((wet + (dry - wet) * self.s_n(theta[None], history))[0])

    def starts(self, alphas: FloatArray, kappas: FloatArray) -> FloatArray:
        """A row for each α, κ and shape of the family, with the PSD placed to suit that α.

        The unknowns of ℓ are in the middle of their ranges.
        """
        rows, middle = [], [SPAN / 2] * len(self.of_ell)
        s_n = np.array([0.25, 0.75])
        for alpha, kappa in product(alphas, kappas):
            w = 1 - s_n if self.dry else s_n
            w = w / (alpha + (1 - alpha) * w)
            x = self.quartiles - self.dry * math.log(kappa)
            for psd in self.family.starts(x, w if self.dry else 1 - w):
                rows.append([math.log(alpha), math.log(kappa), 0.15, 0.3, 0.0, *psd, *middle])
        return np.clip(rows, *self.bounds)

    @cached_property
    def coarse(self) -> "Problem":
        """The same with fewer points and strips, on which a search from far away is quicker."""
        shape = self.shape and replace(self.shape, count=self.shape.count // 4)
        if self.fitted.sum() <= 2 * _COARSE_ROWS:
            return replace(self, shape=shape) if shape else self
        rows = np.flatnonzero(self.fitted)
        fitted = np.zeros_like(self.fitted)
        fitted[rows[np.linspace(0, len(rows) - 1, _COARSE_ROWS).astype(int)]] = True
        keep = fitted.copy()
        keep[np.array(self.history.turns[1:]).clip(2) - 2] = True
        return replace(self, x=self.x[keep], y=self.y[keep], fitted=fitted[keep], shape=shape)


@dataclass(frozen=True)
class Solution:
    problem: Problem
    theta: FloatArray
    sse: float

    def at_floor(self, axis: int) -> bool:
        """Whether a free parameter has run down to the edge of its search."""
        low, high = self.problem.bounds[:, axis]
        return bool(low < high and self.theta[axis] < low + 1e-3)

    @property
    def ell_values(self) -> dict[str, float]:
        """The value of each unknown of ℓ."""
        return {u.name: float(u.at(self.theta[axis])) for axis, u in self.problem.of_ell.items()}

    @cached_property
    def error_of_strips(self) -> float:
        """The sum of squares by which the curve moves if ℓ is cut into far more strips."""
        problem, theta = self.problem, self.theta[None]
        if not problem.shape:
            return 0.0
        finer = replace(problem, shape=replace(problem.shape, count=8 * problem.shape.count))
        return float(((finer.residuals(theta) - problem.residuals(theta)) ** 2).sum())


def search(problem: Problem) -> Solution:
    """The best of the minima reached from starts across α, κ, the family's shapes and ℓ's."""
    alphas = [problem.alpha] if problem.alpha else [0.02, 0.1, 0.3, 0.6, 1.0]
    kappas = [problem.kappa] if problem.kappa else [0.4, 0.7, 1.0]
    starts = problem.starts(np.array(alphas), np.array(kappas))
    if len(alphas) * len(kappas) < 5 and problem.family.bounds:
        shifts = np.zeros((5, 1, starts.shape[1]))
        shifts[1:3, 0, PSD] = np.diff(problem.quartiles) * [-0.5, 0.5]
        shifts[3:, 0, PSD + 1] = -1, 1
        starts = np.concatenate(starts + shifts)
    # Each unknown of ℓ starts a quarter of its range to either side too.
    aside = np.eye(starts.shape[1])[list(problem.of_ell), None] * SPAN / 4
    starts = np.concatenate([starts, *(starts[::2] - aside), *(starts[::2] + aside)])
    theta, sse = descend(problem.coarse, starts)
    return polished(problem, theta[np.argsort(sse)[:3]])


def polished(problem: Problem, starts: FloatArray) -> Solution:
    theta, sse = descend(problem, starts, tolerance=1e-11)
    return Solution(problem, theta[sse.argmin()], float(sse.min()))


def descend(
    problem: Problem, starts: FloatArray, hold: tuple[int, ...] = (), tolerance: float = 1e-5
) -> tuple[FloatArray, FloatArray]:
    """Levenberg–Marquardt within bounds from each row, and the sum of squares where it ends.

    The parameters in ``hold`` keep their starting values. A row stops once a step gains less than
    ``tolerance`` of its sum of squares.
    """
    low, high = problem.bounds
    free = np.array([i for i in np.flatnonzero(low < high) if i not in hold], dtype=int)
    theta = np.clip(starts, low, high)
    residuals = problem.residuals(theta)
    sse = np.einsum("ij,ij->i", residuals, residuals)
    damping = np.full(len(theta), 1e-2)
    active = np.arange(len(theta) if len(free) else 0)
    unit, factors = np.eye(theta.shape[1])[free], np.array([0.03, 1, 30])
    for _ in range(_ITERATIONS):
        if not len(active):
            break
        now, r, count = theta[active], residuals[active], len(active)
        h = np.where(now[:, free] + problem.step > high[free], -1, 1)[:, :, None] * problem.step
        moved = problem.residuals((now[:, None] + h * unit).reshape(-1, theta.shape[1]))
        jacobian = (moved.reshape(count, len(free), -1) - r[:, None]) / h
        slope = (jacobian @ r[:, :, None])[:, :, 0]
        # A parameter that presses against its bound sits this step out.
        moves = np.where(slope > 0, now[:, free] > low[free], now[:, free] < high[free])
        jacobian, slope = jacobian * moves[:, :, None], slope * moves
        curvature = jacobian @ jacobian.transpose(0, 2, 1)
        diagonal = np.einsum("ijj->ij", curvature)
        scale = (diagonal + 1e-3 * diagonal.max(axis=1, keepdims=True) + 1e-12)[:, :, None]
        # Three dampings at once, so that few Jacobians are spent on a step that fails.
        tried = damping[active, None] * factors
        damped = curvature[:, None] + tried[:, :, None, None] * (scale * np.eye(len(free)))[:, None]
        steps = np.linalg.solve(damped, -slope[:, None, :, None])[..., 0]
        trials = np.clip(now[:, None] + steps @ unit, low, high)
        new = problem.residuals(trials.reshape(-1, theta.shape[1])).reshape(count, len(factors), -1)
        sums = np.einsum("ijk,ijk->ij", new, new)
        pick = np.arange(count), sums.argmin(axis=1)
        gain = sse[active] - sums[pick]
        better = gain > 0
        rows = active[better]
        theta[rows], residuals[rows] = trials[pick][better], new[pick][better]
        sse[rows] = sums[pick][better]
        damping[active] = np.where(better, np.maximum(tried[pick], 1e-9), tried[:, -1] * 100)
        settled = np.where(better, gain < tolerance * sse[active] + 1e-18, damping[active] > 1e3)
        active = active[~settled]
    return theta, sse
