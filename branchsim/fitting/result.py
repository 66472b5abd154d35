"""The result of a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._result import Result
from branchsim._types import BoolArray, FloatArray
from branchsim.fitting import prediction
from branchsim.fitting.apparent_sizes import ApparentSizes
from branchsim.fitting.candidates import Candidate, Interval
from branchsim.fitting.data import Scaled
from branchsim.fitting.intervals import region
from branchsim.fitting.model import FAR, LAWS, MAX_TURNS_PUBLISHED, SNAP_OFF, History
from branchsim.fitting.noise import Noise, criterion
from branchsim.fitting.search import ALPHA, KAPPA, SHARE, Solution
from branchsim.fitting.shape import Shape
from branchsim.measurements.conditions import Conditions
from branchsim.measurements.measurements import Measurements
from branchsim.pages import Page
from branchsim.psd import families as psd_families
from branchsim.psd.fluids import Fluid

if TYPE_CHECKING:
    from branchsim.capillary.cells import Cells


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """α, κ and the PSD that best explain some measurements.

    A value that the data do not determine is None, and ``warnings`` says why. Intervals are 95%,
    and take in every family that fits about as well. Saturations and RMSEs are in the unit of the
    data, and arrays are in the order of measurement.
    """

    _kind = "fit"

    data: Measurements
    """The measurements as they were read."""
    _conditions: Conditions
    _scaled: Scaled
    _candidates: tuple[Candidate, ...]
    _settings: Mapping[str, Any]
    _reasons: Mapping[int | str, str] = field(default_factory=dict)
    """Why α, κ or a named unknown of ℓ is not given."""
    _failed: bool = False
    warnings: tuple[str, ...] = ()
    """What had to be assumed, and what the data cannot tell."""

    def predict(self, p_c: ArrayLike) -> FloatArray:
        """The fitted saturation, in the unit of the data, along a new history of pressures.

        ``p_c`` is in pascals, in the order applied. The sample starts as the measured one did:
        full of the wetting phase, unless the data start dry. Where the data do not determine α, κ
        or an unknown of ℓ, the best fit's values are used, with a warning. A fit that has failed
        is refused.
        """
        pascals = prediction.refuse_if_unusable(self._failed, self._pascals, "pressures in pascals")
        history = prediction.history_of(p_c, self._scaled, pascals, self.law)
        # Every α and κ that fit give the first curve alike, so only a reversal depends on them.
        if history.reversals > self._scaled.dry:
            prediction.warn_if_undetermined(self._taken)
        return self._along(self._best, history).reshape(np.shape(p_c))

    def cells(self, shape: int | Sequence[int]) -> "Cells":
        """``Cells`` with the fitted values, whose ``saturation`` is that of ``predict``.

        ``Cells`` has no published law, no empirical allowance for trapping and no ℓ that depends
        on size, so a fit that uses any of them is refused.
        """
        from branchsim.capillary.cells import Cells  # which loads Numba

        best = self.families[0]
        scale = self._pascals if self._has_radii else None
        prediction.refuse_if_unusable(self._failed, scale, "pressures in pascals, with radii")
        prediction.refuse_without_cells(
            self.trapped if self._best.problem.traps else None, self.law, self.ell
        )
        prediction.warn_if_undetermined(self._taken)
        return Cells(
            shape, self.psd, alpha=best["alpha"], kappa=best["kappa"], fluid=self.fluid,
            start=self.data.start, rule=self.rule, end_saturations=self.end_saturations,
        )  # fmt: skip

    @property
    def notes(self) -> tuple[str, ...]:
        """How the table was read: its columns, its units and what it said of itself."""
        return (*self.data.notes, *self._conditions.notes)

    @property
    def fluid(self) -> Fluid:
        """The fluid that ties pressures to radii."""
        return self._conditions.fluid

    @property
    def verdict(self) -> str | None:
        """It is "inconclusive" if the fit has failed, and otherwise None."""
        return "inconclusive" if self._failed else None

    @property
    def radius_kind(self) -> str | None:
        """What the radii are: "pore", or "core" for a sorption test. None if there are none."""
        if not self._has_radii:
            return None
        return "core" if self.data._source.setting.vapour else "pore"

    @property
    def alpha(self) -> float | None:
        """The accessivity α. None if the data do not determine it, or if the fit has failed."""
        return self._value(ALPHA, "alpha")

    @property
    def kappa(self) -> float | None:
        """The contact-angle hysteresis κ, or None as for ``alpha``."""
        return self._value(KAPPA, "kappa")

    @property
    def alpha_ci(self) -> Interval | None:
        """The 95% interval for α. None if α was fixed, or if the fit says nothing of it."""
        return self._interval(ALPHA)

    @property
    def kappa_ci(self) -> Interval | None:
        """The 95% interval for κ, or None as for ``alpha_ci``."""
        return self._interval(KAPPA)

    @property
    def ell(self) -> str | None:
        """The shape of ℓ as it was given, or None if ℓ is constant."""
        return self._shape.label if self._shape else None

    @property
    def params(self) -> dict[str, float]:
        """The parameters of ℓ that were fixed."""
        return dict(self._shape.params) if self._shape else {}

    @property
    def unknowns(self) -> dict[str, dict[str, Any]]:
        """Each unknown of ℓ by name: its ``value``, and the ``low`` and ``high`` of its interval.

        The value is None if the data do not determine it, and all three are if the fit has failed.
        """
        found = {}
        for name, least, most in self._best.problem.of_ell.values():
            spans = [c.unknowns[name] for c in self._candidates if c.plausible]
            ends = [span[end] for span in spans for end in ("low", "high")]
            low, high = (least, most) if self._any_ell_fits else (min(ends), max(ends))
            value = None if name in self._reasons else self._best.ell_values[name]
            own = {"value": value, "low": low, "high": high}
            found[name] = dict.fromkeys(own) if self._failed else own
        return found

    @property
    def constant_ell(self) -> dict[str, Any] | None:
        """The best fit with a constant ℓ, for comparison. None if this fit is that one.

        It has ``family``, ``alpha``, ``kappa``, ``rmse`` and ``rmse_held_out``, and ``delta_bic``,
        which is positive if the data favour the ℓ that depends on size.
        """
        if not self._shape:
            return None
        other = self._constant
        alpha, kappa = np.exp(other.theta[:2]).tolist()
        return {
            "family": other.problem.family.name,
            "alpha": other.problem.alpha or alpha,
            "kappa": other.problem.kappa or kappa,
            "rmse": self._rmse(other, ~self.held_out),
            "rmse_held_out": self._rmse(other, self.held_out),
            "delta_bic": criterion(other) - criterion(self._best),
        }

    @property
    def law(self) -> str:
        """The law that was fitted: "exact" or "published"."""
        return str(self._settings["law"])

    @property
    def rule(self) -> str:
        """The rule that was fitted: "inlet" or "snap-off"."""
        return str(self._settings["rule"])

    @property
    def family(self) -> str:
        """The name of the PSD family that fits best, or "given" for a known distribution."""
        return self._names[0]

    @property
    def psd(self) -> psd_families.PSD | None:
        """The best family's distribution, which ``curve`` takes.

        It is None if the fit has failed, or if the pressures give no radii. For a sorption test
        its radii are core radii, which leave out the adsorbed film. Where α is not determined, it
        goes with the best fit's α, which ``families[0]`` gives.
        """
        return self._psd(self._best)

    @property
    def rmse(self) -> float | None:
        """The root-mean-square error on the rows that were fitted."""
        return self._rmse(self._best, ~self.held_out)

    @property
    def rmse_held_out(self) -> float | None:
        """The same on the rows of ``hold_out``. None if there are none."""
        return self._rmse(self._best, self.held_out)

    @property
    def rmse_alpha_one(self) -> float | None:
        """The RMSE of the best fit with α = 1, the capillary bundle."""
        return self._rmse(self._bundle, ~self.held_out)

    @property
    def rmse_alpha_one_held_out(self) -> float | None:
        """The RMSE of that fit on the rows of ``hold_out``."""
        return self._rmse(self._bundle, self.held_out)

    @property
    def trapped(self) -> float | None:
        """The share of the nonwetting phase left behind after full drainage and rewetting.

        None if the fit traps nothing.
        """
        if self.rule == SNAP_OFF:
            loop = History(np.array([FAR, -FAR]), False)
            return float(self._best.problem.s_n(self._best.theta[None], loop)[0, -1])
        return float(self._best.theta[SHARE]) if self._best.problem.traps else None

    @property
    def end_saturations(self) -> Interval:
        """The fitted saturation at s_n = 0 and at s_n = 1."""
        ends = self._along(self._best, History(np.array([-FAR, FAR]), False))
        ends = np.where(abs(ends) < 1e-12 * np.ptp(ends), 0, ends)  # one held at zero is zero
        return float(ends[0]), float(ends[1])

    @property
    def rows(self) -> int:
        """The number of data rows that were read."""
        return len(np.unique(self.data.row))

    @property
    def p_c(self) -> FloatArray:
        """The pressures in pascals; NaN if their unit is unknown."""
        return self.data._drive * (self._pascals or math.nan)

    @property
    def saturation(self) -> FloatArray:
        """The measured saturation at each point."""
        return self.data.saturation

    @property
    def fitted(self) -> FloatArray:
        """The fitted saturation at each point, held out or not."""
        return self._along(self._best)

    @property
    def residuals(self) -> FloatArray:
        """The measured saturation less the fitted one."""
        return self.saturation - self.fitted

    @property
    def held_out(self) -> BoolArray:
        """Whether each point was left out of the fit."""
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
                "unknowns": c.unknowns,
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
            name: region(c.profiles[ALPHA], c.profiled.sse, c.noise.allowance(ALPHA, KAPPA))
            for name, c in zip(self._names, self._candidates, strict=True)
            if {ALPHA, KAPPA} <= c.profiles.keys()
        }

    @cached_property
    def psd_table(self) -> dict[str, Any]:
        """F at each point of the first curve, read straight off the data with no family assumed.

        ``conventional`` takes α = 1; ``corrected`` takes the fit's α, and is NaN if there is none.
        Both count the volume between the lowest and the highest saturation measured. With
        ``ell``, though, the corrected F rests on the fitted curve, and counts all of its volume. A
        fit that has failed has no rows here.
        """
        sizes, conventional, corrected = self._sizes.points()
        table = {
            "row": self.data.row[self._sizes.rows],
            "radius": sizes if self._has_radii else np.full(len(sizes), np.nan),
            "conventional": conventional,
            "corrected": corrected,
        }
        return {name: values[:0] if self._failed else values for name, values in table.items()}

    @property
    def _given_psd(self) -> psd_families.PSD | None:
        """The distribution that the user gave, if any. Unlike ``psd``, a failed fit has it too."""
        return self._best.problem.family.psd() if self.family == "given" else None

    @property
    def _has_radii(self) -> bool:
        """Sizes are radii whatever the fluid, but pressures need its tension and angle."""
        is_tied = self.data.size or not self._conditions.lacking
        return bool(self.data.pressure_unit and is_tied and not self._failed)

    @property
    def _pascals(self) -> float | None:
        """The pressure that the data count as 1, if it is known."""
        if self.data.size and self._conditions.lacking:
            return None
        return self.data._pascals(self.fluid)

    @cached_property
    def _sizes(self) -> ApparentSizes:
        return ApparentSizes(
            self._scaled, self._best, self.fluid if self._has_radii else None, self.alpha
        )

    @property
    def _best(self) -> Solution:
        return self._candidates[0].solution

    @property
    def _bundle(self) -> Solution:
        return min((c.bundle for c in self._candidates), key=criterion)

    @property
    def _constant(self) -> Solution:
        return min((c.constant for c in self._candidates), key=criterion)

    @property
    def _shape(self) -> Shape | None:
        return self._best.problem.shape

    @property
    def _any_ell_fits(self) -> bool:
        """Whether there is one curve and no known PSD, so that a PSD can make up for any ℓ."""
        return not self._scaled.has_loop and self.family != "given"

    @property
    def _taken(self) -> dict[str, float]:
        """The best fit's values of whatever the data do not determine."""
        best = self.families[0]
        values = {"α": best["alpha"], "κ": best["kappa"], **self._best.ell_values}
        known = [self.alpha, self.kappa, *(each["value"] for each in self.unknowns.values())]
        return {name: values[name] for name, own in zip(values, known, strict=True) if own is None}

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
        return (min(ends), max(ends)) if ends and not self._failed else None

    def _psd(self, solution: Solution) -> psd_families.PSD | None:
        pascals = self.data._pascals(self.fluid)
        if pascals is None or not self._has_radii:
            return None
        pressure = pascals * self._scaled.typical
        parameters = solution.theta[solution.problem.of_psd].tolist()
        return solution.problem.family.psd(self.fluid, pressure, *parameters)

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
        telling = self.held_out.any() and self._scaled.has_loop and self.rule != SNAP_OFF
        if not telling or self._shape or solution.problem.history.reversals > MAX_TURNS_PUBLISHED:
            return None
        return replace(solution, problem=replace(solution.problem, law=self._other_law))

    def _page(self) -> Page:
        from branchsim.fitting.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        names = [
            "alpha", "alpha_ci", "kappa", "kappa_ci", "rmse", "rmse_held_out", "rows", "warnings",
            "notes", "law", "rule", "family", "rmse_alpha_one", "rmse_alpha_one_held_out",
            "trapped", "end_saturations", "families", "p_c", "saturation", "fitted", "held_out",
            "psd_table", "radius_kind", "verdict", "ell", "params", "unknowns", "constant_ell",
        ]  # fmt: skip
        return {name: getattr(self, name) for name in names} | {
            "psd": self.families[0]["psd"],
            "tension": None if self._conditions.lacking else self.fluid.tension,
            "angle": None if self._conditions.lacking else self.fluid.angle,
            "row": self.data.row,
            "branch": self.data.branch,
        }

    def __repr__(self) -> str:
        alpha, kappa = (
            "undetermined" if v is None else f"{v:.3g}" for v in (self.alpha, self.kappa)
        )
        return f"<Fit: α {alpha}, κ {kappa}, {self.family}, RMSE {self.rmse:.3g}>"
