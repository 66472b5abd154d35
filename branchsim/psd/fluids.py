"""The pair of fluids, which ties a capillary pressure to a pore radius."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray
from branchsim.reading.numbers import choice, number
from branchsim.reading.units import positive

# Tension in N/m and contact angle in degrees, against air or vapour near room temperature,
# and for nitrogen at its boiling point.
PRESETS = {"water": (0.072, 0.0), "mercury": (0.485, 140.0), "nitrogen": (0.00885, 0.0)}
_NO_LIQUID_ABOVE = 3.0  # N/m; molten tungsten has about 2.5
_ONLY_METALS_ABOVE = 0.2
GAS_CONSTANT = 8.314462618


class Vapour(NamedTuple):
    """The temperatures, in kelvins, of a usual sorption test and of the liquid's range."""

    usual: float
    coldest: float
    critical: float


VAPOURS = {"water": Vapour(293.15, 250.0, 647.096), "nitrogen": Vapour(77.35, 63.0, 126.0)}

_WATER_DENSITY = {
    1: 1.99274064, 2: 1.09965342, 5: -0.510839303, 16: -1.75493479, 43: -45.5170352,
    110: -6.74694450e5,
}  # fmt: skip
"""ρ/ρ_c − 1 of the saturated liquid: the coefficient of each power of τ^(1/3)."""


class Liquid(NamedTuple):
    tension: float
    """Against its vapour, in N/m."""
    molar_volume: float
    """In m³/mol."""


def liquid_at(name: str, kelvins: float) -> Liquid | None:
    """A preset's constants at a temperature, or None if they are not known there.

    Water follows the IAPWS equations for its surface tension and its density at saturation.
    Nitrogen is known only at its boiling point, where its tension changes by 2.5% a kelvin.
    """
    if name == "nitrogen" and abs(kelvins - VAPOURS[name].usual) <= 0.5:
        return Liquid(PRESETS[name][0], 34.7e-6)
    if name != "water" or not VAPOURS[name].coldest <= kelvins < VAPOURS[name].critical:
        return None
    tau = 1 - kelvins / VAPOURS[name].critical
    density = 322 * (1 + sum(b * tau ** (power / 3) for power, b in _WATER_DENSITY.items()))
    return Liquid(0.2358 * tau**1.256 * (1 - 0.625 * tau), 0.018015268 / density)


@dataclass(frozen=True, init=False)
class Fluid:
    """A pair of fluids, given by their interfacial tension γ and the contact angle θ of drainage.

    Only |cos θ| counts, so the angle may be measured through either phase.

    Args:
        name: A preset: ``"mercury"``, ``"water"`` or ``"nitrogen"``.
        tension: γ in place of the preset's, in N/m or as text with its unit.
        angle: θ in place of the preset's, in degrees.

    Examples:
        >>> round(float(Fluid("water").pressure(1e-6)))  # 2γ/r, in pascals
        144000
    """

    tension: float
    angle: float

    def __init__(
        self,
        name: str | None = None,
        *,
        tension: float | str | None = None,
        angle: float | str | None = None,
    ) -> None:
        gamma = None if tension is None else _tension(tension)
        theta = None if angle is None else contact_angle(angle)
        if name is None:
            name = "mercury" if preset_like(gamma, theta) == "mercury" else "water"
            if (gamma is None) != (theta is None):
                flag, index, unit = ("--angle", 1, "°") if gamma else ("--tension", 0, " N/m")
                warn(
                    f"{flag} was not given, so it is {name}'s, {PRESETS[name][index]:g}{unit}. "
                    f"Give {flag} or --fluid to settle it."
                )
        preset = PRESETS[choice(name, "--fluid", tuple(PRESETS))]
        object.__setattr__(self, "tension", preset[0] if gamma is None else gamma)
        object.__setattr__(self, "angle", preset[1] if theta is None else theta)

    @property
    def washburn(self) -> float:
        """2γ |cos θ|, the product of a pore's radius and the pressure at which it fills."""
        return 2 * self.tension * abs(math.cos(math.radians(self.angle)))

    def radius(self, p_c: ArrayLike) -> FloatArray:
        """The radius in metres of the pore that fills at each pressure: infinite at zero."""
        with np.errstate(divide="ignore", over="ignore"):
            r_c: FloatArray = self.washburn / (np.asarray(p_c, dtype=float) + 0.0)
        return r_c

    def pressure(self, r: ArrayLike) -> FloatArray:
        """The pressure in pascals at which a pore of each radius fills."""
        return self.radius(r)  # the relation is its own inverse

    @property
    def name(self) -> str | None:
        """The preset that has these values, if one does."""
        return next((n for n, v in PRESETS.items() if v == (self.tension, self.angle)), None)

    def __str__(self) -> str:
        values = f"γ = {self.tension:g} N/m, θ = {self.angle:g}°"
        return f"{self.name} ({values})" if self.name else values


def preset_like(tension: float | None, angle: float | None) -> str:
    """The preset that a tension, or failing that an angle, is most like."""
    if tension is None:
        return "mercury" if (angle or 0) > 90 else "water"
    if tension > _ONLY_METALS_ABOVE:
        return "mercury"
    return "nitrogen" if math.isclose(tension, PRESETS["nitrogen"][0], rel_tol=0.2) else "water"


def as_fluid(fluid: Any = None, tension: Any = None, angle: Any = None) -> Fluid:
    """The fluid that --fluid, --tension and --angle describe. With none of them it is water."""
    if not isinstance(fluid, Fluid):
        return Fluid(fluid, tension=tension, angle=angle)
    if tension is None and angle is None:
        return fluid
    return Fluid(
        tension=fluid.tension if tension is None else tension,
        angle=fluid.angle if angle is None else angle,
    )


def contact_angle(value: Any) -> float:
    """An angle in degrees that gives a meniscus some curvature."""
    marked = isinstance(value, str) and re.search(r"(°|º|deg|degrees)\s*$", value, re.IGNORECASE)
    angle = number(value[: marked.start()] if marked else value, "--angle") + 0.0
    if not 0 <= angle <= 180:
        raise InputError(
            f"--angle {brief(value)} is not a contact angle. Give degrees from 0 to 180."
        )
    if abs(angle - 90) < 1e-9:
        raise InputError(
            f"--angle {brief(value)} makes every meniscus flat, so no pore needs any pressure to "
            "fill.\nGive an angle on either side of 90, such as 0 for water or 140 for mercury."
        )
    if 0 < angle < 3.15 and not marked:
        warn(
            f"--angle {angle:g} looks like radians, but is taken as degrees. "
            f"If it is radians, give {math.degrees(angle):.4g}."
        )
    return angle


def kappa_of(drainage: float, imbibition: float) -> float:
    """κ, the ratio of the cosines of the contact angles of imbibition and of drainage."""
    kappa = math.cos(math.radians(imbibition)) / math.cos(math.radians(drainage))
    if not 0 < kappa <= 1:
        raise InputError(
            f"--angle {drainage:g},{imbibition:g} gives κ = {kappa:.3g}, outside (0, 1].\n"
            "Give the angle of drainage (intrusion) first, then one that is closer to 90 and on "
            "the same side of it, as in 140,122."
        )
    return kappa


def _tension(value: Any) -> float:
    tension = positive(value, "tension", "--tension")
    if tension > _NO_LIQUID_ABOVE:
        raise InputError(
            f"--tension {brief(value)} is {tension:g} N/m, more than any liquid has.\n"
            f"If it is in mN/m or dyn/cm, write {tension:g}mN/m."
        )
    return tension
