"""The result of a fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._result import Result
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.fitting.data import Scaled
from branchsim.fitting.intervals import Profile, region
from branchsim.fitting.measured.measurements import Measurements
from branchsim.fitting.model import FAR, LAWS, MAX_TURNS_PUBLISHED, History
from branchsim.fitting.noise import Noise, criterion
from branchsim.fitting.search import ALPHA, KAPPA, PSD, SHARE, Solution
from branchsim.psd import families as psd_families
from branchsim.psd.fluids import Fluid

Interval = tuple[float, float]


@dataclass(frozen=True)
class Candidate:
    """One family's best fit. ``score`` is its information criterion above that of the best."""

    solution: Solution
    bundle: Solution
    """Its best fit with α = 1."""
    score: float
    plausible: bool
    profiles: Mapping[int, Profile]
    profiled: Solution
    """The fit behind the intervals, which may allow for trapping where ``solution`` has none."""

    @cached_property
    def noise(self) -> Noise:
        return Noise.of(self.profiled)

    @cached_property
    def intervals(self) -> dict[int, Interval]:
        return self._within(self.noise)

    @cached_property
    def intervals_if_independent(self) -> dict[int, Interval]:
        plain = replace(self.noise, inflation=1.0)
        return self._within(plain) if self.noise.inflation > 1 else self.intervals

    def _within(self, noise: Noise) -> dict[int, Interval]:
        best, allowance = self.profiled.sse, noise.allowance()
        return {axis: profile.interval(best, allowance) for axis, profile in self.profiles.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """α, κ and the PSD that best explain some measurements.

    A value that the data do not determine is None, and ``warnings`` says why. Intervals are 95%,
    and take in every family that fits about as well. Saturations and RMSEs are in the unit of the
    data, and arrays are in the order of measurement.
    """

    _kind = "fit"

    data: Measurements
    fluid: Fluid
    _scaled: Scaled
    _candidates: tuple[Candidate, ...]
    _settings: Mapping[str, Any]
    _fluid_assumed: bool
    _reasons: Mapping[int, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def alpha(self) -> float | None:
        return self._value(ALPHA, "alpha")

    @property
    def kappa(self) -> float | None:
        return self._value(KAPPA, "kappa")

    @property
    def alpha_ci(self) -> Interval | None:
        """None if α was fixed, or if the data say nothing at all about it."""
        return self._interval(ALPHA)

    @property
    def kappa_ci(self) -> Interval | None:
        return self._interval(KAPPA)

    @property
    def law(self) -> str:
        return self._best.problem.law

    @property
    def family(self) -> str:
        return self._names[0]

    @property
    def psd(self) -> psd_families.PSD | None:
        """The best family's distribution, which ``curve`` takes. None without a pressure unit.

        Where α is not determined, it goes with the best fit's α, which ``families[0]`` gives.
        """
        return self._psd(self._best)

    @property
    def rmse(self) -> float | None:
        return self._rmse(self._best, ~self.held_out)

    @property
    def rmse_held_out(self) -> float | None:
        return self._rmse(self._best, self.held_out)

    @property
    def rmse_alpha_one(self) -> float | None:
        """The RMSE of the best fit with α = 1, the capillary bundle."""
        return self._rmse(self._bundle, ~self.held_out)

    @property
    def rmse_alpha_one_held_out(self) -> float | None:
        return self._rmse(self._bundle, self.held_out)

    @property
    def trapped(self) -> float | None:
        """The share of the nonwetting phase left behind, if the fit had to allow for any."""
        return float(self._best.theta[SHARE]) if self._best.problem.traps else None

    @property
    def end_saturations(self) -> Interval:
        """The fitted saturation at s_n = 0 and at s_n = 1."""
        ends = self._along(self._best, History(np.array([-FAR, FAR]), False))
        ends = np.where(abs(ends) < 1e-12 * np.ptp(ends), 0, ends)  # one held at zero is zero
        return float(ends[0]), float(ends[1])

    @property
    def rows(self) -> int:
        return len(np.unique(self.data.row))

    @property
    def p_c(self) -> FloatArray:
        """The pressures in pascals; NaN if their unit is unknown."""
        return self.data._drive * (self.data._pascals(self.fluid) or math.nan)

    @property
    def saturation(self) -> FloatArray:
        return self.data.saturation

    @property
    def fitted(self) -> FloatArray:
        return self._along(self._best)

    @property
    def residuals(self) -> FloatArray:
        return self.saturation - self.fitted

    @property
    def held_out(self) -> BoolArray:
        return ~self._scaled.fitted

    @cached_property
    def families(self) -> list[dict[str, Any]]:
        """Each family's own best fit, best first, whether or not the data determine it."""
        found = []
        for c in self._candidates:
            alpha, kappa = np.exp(c.solution.theta[:2]).tolist()
            psd, bundle, other = self._psd(c.solution), c.bundle, self._by_other_law(c.solution)
            found.append({
                "family": c.solution.problem.family.name,
                "alpha": c.solution.problem.alpha or alpha,
                "alpha_ci": c.intervals.get(ALPHA),
                "kappa": c.solution.problem.kappa or kappa,
                "kappa_ci": c.intervals.get(KAPPA),
                "rmse": self._rmse(c.solution, ~self.held_out),
                "rmse_held_out": self._rmse(c.solution, self.held_out),
                "rmse_held_out_other_law": self._rmse(other, self.held_out) if other else None,
                "kappa_alpha_one": math.exp(bundle.theta[KAPPA]),
                "rmse_alpha_one": self._rmse(bundle, ~self.held_out),
                "rmse_alpha_one_held_out": self._rmse(bundle, self.held_out),
                "delta_bic": float(c.score),
                "plausible": c.plausible,
                "psd": psd._text() if psd else None,
            })  # fmt: skip
        return found

    @cached_property
    def region(self) -> dict[str, FloatArray]:
        """Each plausible family's joint 95% region: rows of α and the least and greatest κ."""
        return {
            name: region(c.profiles[ALPHA], c.profiled.sse, c.noise.allowance(2))
            for name, c in zip(self._names, self._candidates, strict=True)
            if len(c.profiles) == 2
        }

    @cached_property
    def psd_table(self) -> dict[str, Any]:
        """F at each point of the first curve, read straight off the data with no family assumed.

        ``conventional`` takes α = 1; ``corrected`` takes the fit's α, and is NaN if there is none.
        Both count the volume between the lowest and the highest saturation measured.
        """
        rows = self._first_curve
        conventional = 1 - np.clip(self._scaled.y[rows], 0, 1)
        return {
            "row": self.data.row[rows],
            "radius": self._sizes if self.psd else np.full(len(rows), np.nan),
            "conventional": conventional,
            "corrected": self._corrected(conventional),
        }

    @property
    def _first_curve(self) -> IntArray:
        return np.flatnonzero(self._scaled.primary & (self.data._drive > 0))

    def _corrected(self, s_w: FloatArray) -> FloatArray:
        """F_c from s_w on the first curve, where α only scales the odds."""
        alpha = self.alpha or math.nan
        odds = 1 / alpha if self._scaled.dry else alpha
        return odds * s_w / (1 - s_w + odds * s_w)

    def _size_at(self, drive: FloatArray) -> FloatArray:
        """The radius that the first curve reaches or, with no unit, the data's own value."""
        drive = drive / (math.exp(self._best.theta[KAPPA]) if self._scaled.dry else 1)
        if pascals := self.data._pascals(self.fluid):
            return self.fluid.radius(drive * pascals)
        return 1 / drive if self.data.size else drive

    @property
    def _sizes(self) -> FloatArray:
        return self._size_at(self.data._drive[self._first_curve])

    def _sizes_at(self, shares: FloatArray) -> list[FloatArray]:
        """Conventional and corrected sizes at each F, from the points of ``psd_table``."""
        x, y = self._scaled.trend(self._scaled.primary & (self.data._drive > 0))
        s_w = 1 - np.clip(y[::-1], 0, 1)
        found = (np.interp(shares, f, x[::-1], np.nan, np.nan) for f in (s_w, self._corrected(s_w)))
        return [self._size_at(self._scaled.typical * np.exp(x)) for x in found]

    def _distributions(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Sizes, with the fit's conventional and corrected F on the scale of ``psd_table``."""
        scaled = self._scaled
        x = scaled.x[self._first_curve]
        x = np.linspace(x.min(), x.max() + 1e-3, 400)[:: -1 if scaled.dry else 1]
        y = self._best.problem.predict(self._best.theta, History(x, scaled.dry))
        s_w = 1 - np.clip(y, 0, 1)
        return self._size_at(scaled.typical * np.exp(x)), s_w, self._corrected(s_w)

    @property
    def _best(self) -> Solution:
        return self._candidates[0].solution

    @property
    def _bundle(self) -> Solution:
        return min((c.bundle for c in self._candidates), key=criterion)

    @property
    def _noise(self) -> Noise:
        return self._candidates[0].noise

    @property
    def _names(self) -> list[str]:
        return [c.solution.problem.family.name for c in self._candidates]

    def _value(self, axis: int, name: str) -> float | None:
        if self._settings[name] is not None:
            return float(self._settings[name])
        known = axis not in self._reasons and self._interval(axis)
        return math.exp(self._best.theta[axis]) if known else None

    def _interval(self, axis: int, independent: bool = False) -> Interval | None:
        each = (
            c.intervals_if_independent if independent else c.intervals for c in self._candidates
        )
        ends = [end for spans in each for end in spans.get(axis, ())]
        return (min(ends), max(ends)) if ends else None

    def _psd(self, solution: Solution) -> psd_families.PSD | None:
        pascals = self.data._pascals(self.fluid)
        if pascals is None:
            return None
        pressure = pascals * self._scaled.typical
        return solution.problem.family.psd(self.fluid, pressure, *solution.theta[PSD:].tolist())

    def _along(self, solution: Solution, history: History | None = None) -> FloatArray:
        return self._scaled.saturation(solution.problem.predict(solution.theta, history))

    def _rmse(self, solution: Solution, rows: BoolArray) -> float | None:
        errors = (self.saturation - self._along(solution))[rows]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else None

    @property
    def _other_law(self) -> str:
        return LAWS[1 - LAWS.index(self.law)]

    def _by_other_law(self, solution: Solution) -> Solution | None:
        """The same parameters under the other law, where rows left out can tell the two apart."""
        turns = len(solution.problem.history.turns) - 2
        if not (self.held_out.any() and self._scaled.has_loop) or turns > MAX_TURNS_PUBLISHED:
            return None
        return replace(solution, problem=replace(solution.problem, law=self._other_law))

    def _lines(self) -> tuple[FloatArray, dict[str, FloatArray]]:
        """The history in fine steps, in the data's units, with the fit and its rivals."""
        drive = self.data._drive
        x = self._scaled.x_of(np.maximum(drive, drive[drive > 0].min() / 4))
        steps = max(1, 1000 // len(x))
        fine = np.concatenate([x[:1], *(np.linspace(*ends, steps + 1)[1:] for ends in pairwise(x))])
        history = History(fine, self._scaled.dry)
        drive = self._scaled.typical * np.exp(fine)
        fits = {"fit": self._best, "bundle": self._bundle, "law": self._by_other_law(self._best)}
        curves = {name: self._along(fit, history) for name, fit in fits.items() if fit}
        return 1 / drive if self.data.size else drive, curves

    def _fields(self) -> dict[str, Any]:
        names = [
            "alpha", "alpha_ci", "kappa", "kappa_ci", "rmse", "rmse_held_out", "rows", "warnings",
            "law", "family", "rmse_alpha_one", "rmse_alpha_one_held_out", "trapped",
            "end_saturations", "families", "p_c", "saturation", "fitted", "held_out", "psd_table",
        ]  # fmt: skip
        return {name: getattr(self, name) for name in names} | {
            "psd": self.families[0]["psd"],
            "tension": self.fluid.tension,
            "angle": self.fluid.angle,
            "row": self.data.row,
            "branch": self.data.branch,
            "notes": self.data.notes,
        }

    def __repr__(self) -> str:
        alpha, kappa = (
            "undetermined" if v is None else f"{v:.3g}" for v in (self.alpha, self.kappa)
        )
        return f"<Fit: α {alpha}, κ {kappa}, {self.family}, RMSE {self.rmse:.3g}>"
