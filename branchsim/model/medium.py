"""A porous medium: junction rates λ_z and a segment length ℓ."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.ell import Ell, as_ell
from branchsim.reading.numbers import items, number, share

if TYPE_CHECKING:
    from branchsim.psd.fluids import Fluid
    from branchsim.psd.making import PSD

DEFAULT_RATES: Mapping[int, float] = MappingProxyType({1: 1.25, 3: 1.0})
MAX_Z = 10_000
# Rates and lengths stay this close to 1, so that no product of them leaves floating point.
_MAX_SCALE = 1e60

Rates = Mapping[int, float] | str
EllLike = float | str | PathLike[str] | Callable[[Any], Any]


@dataclass(frozen=True, init=False, repr=False)
class Medium:
    """Along a branch, junctions of coordination z come at ``rates[z]``, and size changes at 1/ℓ.

    ``ell`` is a number, ``math.inf``, a function of F, an expression in ``F``, or a table file.
    Given a ``psd``, an expression may also use the radius ``r``, and results also report radii and,
    for the ``fluid``, capillary pressures.
    """

    rates: Mapping[int, float]
    ell: float | Ell
    psd: "PSD | None" = field(compare=False)
    fluid: "Fluid | None" = field(compare=False)

    def __init__(
        self,
        rates: Rates = DEFAULT_RATES,
        ell: EllLike = 1.0,
        *,
        psd: Any = None,
        fluid: Any = None,
    ) -> None:
        if psd is not None:
            from branchsim.psd.making import psd_and_fluid

            psd, fluid = psd_and_fluid(psd, fluid=fluid)
        elif fluid is not None:
            raise InputError(
                "a fluid was given, but without pore radii it gives no pressures.\n"
                "Add --psd, or leave out --fluid, --tension and --angle."
            )
        object.__setattr__(self, "psd", psd)
        object.__setattr__(self, "fluid", fluid)
        object.__setattr__(self, "rates", MappingProxyType(_checked(rates)))
        object.__setattr__(self, "ell", as_ell(ell, psd))
        if isinstance(self.ell, float) and self.ell != math.inf:
            _check_scale(self.ell, f"--ell {self.ell:g}")

    @classmethod
    def from_alpha(
        cls, alpha: float | str, rates: Rates = DEFAULT_RATES, *, psd: Any = None, fluid: Any = None
    ) -> "Medium":
        """The medium whose constant ℓ gives this accessivity. 1 is the capillary bundle."""
        value, checked = share(alpha, "--alpha", "0.5", closed=True), _checked(rates)
        _check_scale(value, f"--alpha {value:g}")
        ell = value / (1 - value) / net_rate(checked) if value < 1 else math.inf
        return cls(checked, ell, psd=psd, fluid=fluid)

    @property
    def alpha(self) -> float:
        """Accessivity: q / (1 + q), averaged over F where ℓ varies."""
        edges, ell = cells(self)
        return float(np.diff(edges) @ (1 / (1 + 1 / (ell * net_rate(self.rates)))))

    @property
    def q(self) -> float:
        """ℓ / ⟨c⟩, which is α / (1 − α)."""
        if isinstance(self.ell, float):
            return self.ell * net_rate(self.rates)
        return self.alpha / (1 - self.alpha) if self.alpha < 1 else math.inf

    def __repr__(self) -> str:
        return f"Medium(rates={dict(self.rates)}, ell={self.ell!r})"

    def __hash__(self) -> int:
        return hash((tuple(self.rates.items()), self.ell))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Medium, psd=self.psd, fluid=self.fluid), (dict(self.rates), self.ell)


def net_rate(rates: Mapping[int, float]) -> float:
    """The rate at which branches end, less the rate at which they begin."""
    return math.fsum((2 - z) * rate for z, rate in rates.items())


def cells(medium: Medium) -> tuple[FloatArray, FloatArray]:
    """Edges in F, and the constant ℓ between each two."""
    if isinstance(medium.ell, Ell):
        return medium.ell.edges, medium.ell.values
    return np.array([0.0, 1.0]), np.array([medium.ell])


def in_radii(medium: Medium, f_c: FloatArray, bin_edges: FloatArray) -> dict[str, FloatArray]:
    """``r_c``, ``p_c`` and ``bin_radii`` in SI units, if the medium has a PSD."""
    if medium.psd is None or medium.fluid is None:
        return {}
    r_c = medium.psd.radius(f_c)
    return {
        "r_c": r_c,
        "p_c": medium.fluid.pressure(r_c),
        "bin_radii": medium.psd.radius(bin_edges),
    }


def rates_text(rates: Mapping[int, float]) -> str:
    return ",".join(f"{z}:{rate!r}".removesuffix(".0") for z, rate in rates.items())


def _checked(given: Any) -> dict[int, float]:
    if isinstance(given, Mapping):
        pairs = [[z, rate] for z, rate in given.items()]
    else:
        pairs = [str(pair).split(":") for pair in items(given, "--rates")]
    shown = "--rates " + brief(",".join(":".join(map(brief, pair)) for pair in pairs[:30]))
    rates: dict[int, float] = {}
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{shown} is not a list of z:rate pairs. Write it like 1:1.25,3:1.")
        z, rate = number(pair[0], shown), number(pair[1], shown)
        _check_z(z, shown)
        if z in rates:
            raise InputError(f"{shown} gives z = {z:g} twice. Give each z one rate.")
        if rate < 0:
            raise InputError(f"{shown} has the negative rate {rate:g}. Give rates of 0 or more.")
        if rate:
            _check_scale(rate, shown)
        rates[int(z)] = rate
    rates = {z: rate for z, rate in sorted(rates.items()) if rate > 0}
    ends = rates.get(1, 0.0)
    births = math.fsum((z - 2) * rate for z, rate in rates.items() if z > 2)
    # Rates that balance in decimals may miss by a rounding error in floats.
    if ends - births <= 1e-14 * ends:
        raise InputError(
            f"{shown} makes trees grow without end: dead ends ({ends:g}) must outweigh new "
            f"branches ({births:g}).\nRaise the rate for z = 1 above {births:g}"
            + (", or lower the other rates." if births else ".")
        )
    return rates


def _check_z(z: float, shown: str) -> None:
    if z == 2:
        raise InputError(
            f"{shown} has z = 2, which is no junction: the branch simply goes on.\n"
            "Leave it out, and use z = 1, 3, 4, …"
        )
    if z < 1 or z != int(z):
        raise InputError(
            f"{shown} has z = {z:g}, but z counts the branches that meet at a junction.\n"
            "Use z = 1 for a dead end, and 3, 4, … for a fork."
        )
    if z > MAX_Z:
        raise InputError(f"{shown} has z = {z:g}, past the limit of {MAX_Z:,}. Use a smaller z.")


def _check_scale(value: float, shown: str) -> None:
    if not 1 / _MAX_SCALE <= value <= _MAX_SCALE:
        raise InputError(
            f"{shown} has {value:g}, outside the limits of {1 / _MAX_SCALE:g} to {_MAX_SCALE:g}.\n"
            "Measure volumes in a unit closer to the size of a pore."
        )
