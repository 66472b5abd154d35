"""Saturation along a history of capillary pressure."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._result import Result
from branchsim._types import FloatArray, IntArray
from branchsim.capillary import history, media
from branchsim.capillary.ends import Scale, two_ends
from branchsim.model.ell import Ell
from branchsim.model.medium import EllLike, Medium
from branchsim.model.params import ParamsLike
from branchsim.pages import Page
from branchsim.psd.fluids import Fluid, contact_angle, kappa_of
from branchsim.psd.making import PSD, psd_and_fluid
from branchsim.reading.numbers import choice, items, number, share
from branchsim.reading.units import fitting_unit, quantities, shown, unit_of, unit_symbol
from branchsim.theory.scanning import exact_s_n, published_s_n, snap_off_s_n

MAX_CURVES = 24
_ROUNDING = 1e-12
_LAWS = {
    "inlet": {"exact": exact_s_n, "published": published_s_n},
    "snap-off": {"exact": snap_off_s_n},
}


class Line(NamedTuple):
    """One combination of law, κ and α, along the whole history."""

    law: str
    kappa: float
    alpha: float
    r_c: FloatArray
    f_c: FloatArray
    s_n: FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Result):
    """Saturation at every step of a pressure history, in SI units. ``curve`` makes one.

    With several α, κ or laws, ``s_n``, ``s_w``, ``saturation``, ``f_c`` and ``r_c`` have a row for
    each combination, and ``alpha``, ``kappa`` and ``law`` list the rows' values.
    """

    _kind = "curve"

    psd: PSD
    """The pore-size distribution."""
    fluid: Fluid
    """The tension, and the contact angle of drainage."""
    p_c: FloatArray
    """The capillary pressure at each step, in pascals."""
    turn_index: IntArray
    """The places of the turning points in ``p_c``."""
    _lines: tuple[Line, ...]
    _start: str
    _steps: int
    _pressure_unit: str
    _radius_unit: str
    rule: str = "inlet"
    """``inlet``, which traps nothing, or ``snap-off``."""
    end_saturations: tuple[float, float] | None = None
    """The values of ``saturation`` at s_n = 0 and at s_n = 1, if they were given."""
    params: dict[str, float] = field(default_factory=dict)
    """The value of each parameter of ℓ."""
    _ell: Ell | None = None

    @property
    def ell(self) -> str | None:
        """The shape of ℓ, or None if it is constant."""
        return self._ell.label if self._ell else None

    def _each(self, name: str) -> Any:
        values = [getattr(line, name) for line in self._lines]
        return values[0] if len(values) == 1 else np.array(values)

    @property
    def alpha(self) -> Any:
        """The accessivity α, which is the mean of α(F) where ℓ depends on size."""
        return self._each("alpha")

    @property
    def kappa(self) -> Any:
        """κ, the pressure at which a pore empties over that at which it fills."""
        return self._each("kappa")

    @property
    def law(self) -> Any:
        """The law of the scanning curves: ``exact`` or ``published``."""
        return self._each("law")

    @property
    def s_n(self) -> FloatArray:
        """The nonwetting saturation at each step, from 0 to 1, trapped fluid included."""
        return np.asarray(self._each("s_n"))

    @property
    def s_w(self) -> FloatArray:
        """The wetting saturation, 1 − s_n."""
        return 1 - self.s_n

    @property
    def saturation(self) -> FloatArray | None:
        """The saturation in the measure of ``end_saturations``, or None without them."""
        return None if self.end_saturations is None else self._measured(self.s_n)

    @property
    def f_c(self) -> FloatArray:
        """F_c, the share of the pore volume in pores smaller than ``r_c``."""
        return np.asarray(self._each("f_c"))

    @property
    def r_c(self) -> FloatArray:
        """The radius in metres above which pores favour the nonwetting phase."""
        return np.asarray(self._each("r_c"))

    def _measured(self, s_n: FloatArray) -> FloatArray:
        return Scale.between(*self.end_saturations or (0.0, 1.0)).at(s_n)

    def _page(self) -> Page:
        from branchsim.capillary.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        names = ["alpha", "kappa", "law", "rule", "p_c", "s_n", "turn_index", "s_w", "f_c", "r_c"]
        names += ["ell", "params"]
        names += ["saturation", "end_saturations"] if self.end_saturations else []
        return {name: getattr(self, name) for name in names} | {
            "psd": str(self.psd),
            "tension": self.fluid.tension,
            "angle": self.fluid.angle,
            "notes": self.psd.notes,
        }

    def __repr__(self) -> str:
        line = self._lines[0]
        one = f"α = {line.alpha:g}, κ = {line.kappa:g}, {line.law} law"
        what = one if len(self._lines) == 1 else f"{len(self._lines)} combinations"
        return f"<Curve: {what}, rule {self.rule}, {len(self.p_c)} pressures>"


def curve(
    psd: Any,
    *,
    alpha: float | str | Sequence[float] = 1.0,
    kappa: float | str | Sequence[float] | None = None,
    ell: EllLike | None = None,
    params: ParamsLike = None,
    law: str | Sequence[str] = "exact",
    rule: str = "inlet",
    end_saturations: str | Sequence[float] | None = None,
    pressures: Any = None,
    radii: Any = None,
    turns: Any = None,
    steps: int | str | None = None,
    start: str = "wetting",
    fluid: Fluid | str | None = None,
    tension: float | str | None = None,
    angle: float | str | Sequence[float] | None = None,
    pressure_unit: str | None = None,
    radius_unit: str | None = None,
    psd_unit: str | None = None,
    psd_size: str | None = None,
    psd_columns: Any = None,
    psd_volume: str | None = None,
    psd_sample: str | int | None = None,
) -> Curve:
    """The capillary pressure curve of a pore-size distribution, along any history.

    Lists for ``alpha``, ``kappa`` or ``law`` give a curve for every combination.

    Args:
        psd: Text such as ``"lognormal:1um,0.8"``, a distribution from ``branchsim.psd``, a frozen
            SciPy distribution of radii in metres, or a table.
        alpha: The accessivity, above 0 and at most 1.
        kappa: A pore that fills at p empties at κ times p. It is 1 by default.
        ell: The shape of an ℓ that depends on size: an expression in ``F`` or ``r``, a function of
            F or a table. It is scaled so that the mean of α(F) is ``alpha``.
        params: The value of each new name in that expression.
        law: ``"exact"`` or ``"published"``.
        rule: ``"inlet"``, which traps nothing, or ``"snap-off"``, which leaves a residual.
        end_saturations: A pair such as ``(0.38, 0.05)``. It adds ``saturation``, which runs between
            the two as s_n goes from 0 to 1.
        pressures: The turning points of the history. By default it is one whole loop.
        radii: Instead of ``pressures``, turning points of r_c.
        turns: Instead of ``pressures``, turning points of F_c.
        steps: The steps in each leg. With 1, only the listed pressures are visited.
        start: The phase that fills the pores beforehand, ``"wetting"`` or ``"nonwetting"``.
        fluid: A preset tension and contact angle, which tie a radius to a pressure.
        tension: The interfacial tension, in place of the fluid's.
        angle: The contact angle of drainage. A second one, that of imbibition, sets κ.
        pressure_unit: The unit of pressures in the report. Arrays are always in SI units.
        radius_unit: The unit of radii in the report.
        psd_unit: The unit of the sizes, if ``psd`` is a table that does not give it.
        psd_size: Whether that table's sizes are a ``"radius"`` or a ``"diameter"``.
        psd_columns: Its column of sizes, and then its column of volumes.
        psd_volume: What its volumes are, such as ``"cumulative"``.
        psd_sample: The sample to take, if it has several.

    Examples:
        >>> drained = curve("lognormal:1um,0.8", alpha=0.5, turns=[1, 0.5], steps=1)
        >>> drained.s_n.round(4).tolist()
        [0.0, 0.3333]
    """
    alphas = _distinct([share(a, "--alpha", "0.5", closed=True) for a in _list(alpha, "--alpha")])
    rule = history.solved_rule(rule)
    laws = _laws(law, rule)
    ends = None if end_saturations is None else _ends(end_saturations)
    kappas, angle = _kappas(kappa, angle)
    if (count := len(alphas) * len(kappas) * len(laws)) > MAX_CURVES:
        raise InputError(
            f"--alpha, --kappa and --law make {count} curves, past the limit of {MAX_CURVES}.\n"
            "Give fewer values, or split them among several runs."
        )
    start = choice(start, "--start", history.STARTS)
    table = {"unit": psd_unit, "size": psd_size, "columns": psd_columns, "volume": psd_volume}
    sizes, liquid = psd_and_fluid(
        psd, fluid=fluid, tension=tension, angle=angle, sample=psd_sample, **table
    )
    if sizes is None:
        raise InputError(
            "--psd is missing, and a curve needs a pore-size distribution.\n"
            "Give one such as --psd lognormal:1um,0.8, or a table's file."
        )

    shape = Medium(ell=ell, psd=sizes, fluid=liquid, params=params)
    varying = shape.ell if isinstance(shape.ell, Ell) else None
    scaled = {a: Medium(ell=varying, alpha=a) for a in alphas if varying and a < 1}
    if varying:
        media.refuse_published(laws)
    if ell is not None and min(alphas) == 1:
        warn("at α = 1 every pore fills on its own, so --ell has no effect. Give a lower --alpha.")

    low, high = history.active_range(sizes, liquid, min(alphas), scaled.get(min(alphas)))
    points = history.turning_points(pressures, radii, turns, sizes, liquid, kappas, start)
    if points is None:
        top = float(f"{1.05 * high:.1e}")  # two digits, rounded up
        points = [0.0, top, 0.0] if start == "wetting" else [top, 0.0, top]
    p_c, turn_index, steps = history.stepped(points, steps, low * min(kappas))
    median = float(sizes.radius(0.5))
    unit = _pressure_unit(pressure_unit, pressures, float(liquid.pressure(median)))
    if 0 < max(points) < low * min(kappas):
        warn(
            f"the highest pressure, {shown(max(points), 'pressure')}, fills next to no pores: they "
            f"begin to fill at about {shown(low, 'pressure')}. A bare number is in pascals."
        )

    lines = []
    for ratio in kappas:
        r_c = liquid.radius(history.effective_pressure(p_c, ratio, start))
        f_c = sizes.cdf(r_c)
        whole = np.append(1.0 if start == "wetting" else 0.0, f_c)
        for a, name in product(alphas, laws):
            if a in scaled:
                s_n = media.s_n_by_size(scaled[a], rule, whole)[1:]
            else:
                s_n = _LAWS[rule][name](a, whole)[1:]
            s_n[(f_c == 1) & (s_n < _ROUNDING)] = 0.0  # every pore has emptied
            lines.append(Line(name, ratio, a, r_c, f_c, s_n))
    length = radius_unit or fitting_unit(median, "length")
    length = unit_symbol(length, "length", "--radius-unit")
    return Curve(
        sizes, liquid, p_c, turn_index, tuple(lines), start, steps, unit, length, rule, ends,
        shape.params if varying else {}, varying,
    )  # fmt: skip


def _list(value: Any, name: str) -> list[Any]:
    if not (entries := items(value, name)):
        raise InputError(f"{name} is empty. Give at least one value.")
    return entries


def _distinct(values: list[Any]) -> list[Any]:
    return list(dict.fromkeys(values))


def _laws(law: Any, rule: str) -> list[str]:
    laws = _distinct([choice(name, "--law", tuple(_LAWS["inlet"])) for name in _list(law, "--law")])
    for name in laws:
        if name not in _LAWS[rule]:
            raise InputError(
                f"--law {name} traps nothing, so it has no form for --rule {rule}.\n"
                "Leave out --law or --rule."
            )
    return laws


def _ends(pair: Any) -> tuple[float, float]:
    first, last = (number(end, "--end-saturations") for end in two_ends(pair))
    Scale.between(first, last)
    return first, last


def _kappas(kappa: Any, angle: Any) -> tuple[list[float], Any]:
    """The values of κ, and the angle of drainage."""
    angles = [None] if angle is None else quantities(angle, "--angle")
    if len(angles) == 1:
        values = _list(1 if kappa is None else kappa, "--kappa")
        return _distinct([share(k, "--kappa", "0.7", closed=True) for k in values]), angles[0]
    if len(angles) != 2:
        raise InputError(
            f"--angle {brief(angle)} has {len(angles)} values.\n"
            "Give the angle of drainage, or those of drainage and imbibition, as in 140,122."
        )
    if kappa is not None:
        raise InputError(
            f"--kappa {brief(kappa)} and the two angles of --angle {brief(angle)} both set κ.\n"
            "Leave out --kappa or the second angle."
        )
    drainage, imbibition = map(contact_angle, angles)
    return [kappa_of(drainage, imbibition)], f"{drainage!r}°"


def _pressure_unit(unit: Any, pressures: Any, typical: float) -> str:
    """The unit asked for, or else the one that the pressures were written in."""
    entries = [] if pressures is None else quantities(pressures, "--pressures")
    written = [own for own in map(unit_of, entries) if own]
    chosen = unit or (written[0] if written else fitting_unit(typical, "pressure"))
    symbol = unit_symbol(chosen, "pressure", "--pressure-unit")
    bare = [e for e in entries if isinstance(e, str) and not unit_of(e) and e.strip("0.")]
    thinks_in_another_unit = (unit or written) and symbol != "Pa"
    if bare and thinks_in_another_unit:
        warn(
            f"--pressures has {brief(bare[0])} with no unit, which is taken as pascals. "
            f"If it is in {symbol}, write {brief(bare[0])}{symbol}."
        )
    return symbol
