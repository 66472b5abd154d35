"""Pore sizes read straight off the first curve, conventionally and corrected for α."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.fitting.data import Scaled
from branchsim.fitting.model import FAR, SNAP_OFF, History
from branchsim.fitting.search import KAPPA, Problem, Solution
from branchsim.fitting.shape import MOST_STRIPS
from branchsim.psd.fluids import Fluid


@dataclass(frozen=True)
class ApparentSizes:
    """A size is a radius in metres or, without a ``fluid``, the data's own value."""

    scaled: Scaled
    best: Solution
    fluid: Fluid | None
    alpha: float | None

    @cached_property
    def rows(self) -> BoolArray:
        return self.scaled.primary & (self.scaled.data._drive > 0)

    def points(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The size at each point of the first curve, with its conventional and corrected F."""
        return self._columns(self.scaled.data._drive[self.rows], self.scaled.y[self.rows])

    def lines(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The same along the fitted curve."""
        scaled = self.scaled
        x = scaled.x[self.rows]
        x = np.linspace(x.min(), x.max() + 1e-3, 400)[:: -1 if scaled.dry else 1]
        y = self._problem.predict(self.best.theta, History(x, scaled.dry))
        return self._columns(scaled.typical * np.exp(x), y)

    def at(self, shares: FloatArray) -> list[FloatArray]:
        """The conventional and the corrected size at each F, between the points."""
        x, y = self.scaled.trend(self.rows)
        sizes, *both = self._columns(self.scaled.typical * np.exp(x[::-1]), y[::-1])
        return [np.exp(np.interp(shares, f, np.log(sizes), np.nan, np.nan)) for f in both]

    def _columns(
        self, drive: FloatArray, y: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        s_w = 1 - np.clip(y, 0, 1)
        return self._size(drive), s_w, self._corrected(y, s_w)

    def _corrected(self, y: FloatArray, s_w: FloatArray) -> FloatArray:
        """F_c from y, or from s_w, which runs from 0 to 1 over the first curve."""
        alpha = self.alpha or math.nan
        if self.best.problem.shape and alpha < 1:
            return np.interp(y, *self._first_curve)
        if self.scaled.dry and self.best.problem.law == SNAP_OFF and alpha < 1:
            return np.asarray(alpha / (1 - alpha) * np.expm1(-s_w * math.log(alpha)))
        odds = 1 / alpha if self.scaled.dry else alpha
        return odds * s_w / (1 - s_w + odds * s_w)

    @cached_property
    def _first_curve(self) -> tuple[FloatArray, FloatArray]:
        """Rising y, with its F_c, along the fitted first curve, where ℓ leaves no simple inverse.

        It runs between the fitted end saturations and not the measured ones. A few short, narrow
        pores can keep much of the volume out of reach of the highest pressure measured.
        """
        problem, theta, dry = self._problem, self.best.theta, self.scaled.dry
        modes, _ = problem.ell_in_strips(theta[None])
        fills = np.sort(np.hstack([-FAR, *(mode.x[0] for mode in modes), FAR]))
        x, way = fills + dry * theta[KAPPA], slice(None, None, -1 if dry else 1)
        y = problem.predict(theta, History(x[way], dry))[way]
        return y, problem.strips(theta[None]).at(fills)[0, 0]

    @cached_property
    def _problem(self) -> Problem:
        """The fit's problem in the finest strips, since wider ones show as teeth in a density."""
        problem = self.best.problem
        return replace(problem, shape=problem.shape and replace(problem.shape, count=MOST_STRIPS))

    def _size(self, drive: FloatArray) -> FloatArray:
        data = self.scaled.data
        drive = drive / (math.exp(self.best.theta[KAPPA]) if self.scaled.dry else 1)
        if self.fluid and (pascals := data._pascals(self.fluid)):
            return self.fluid.radius(drive * pascals)
        return 1 / drive if data.size else drive
