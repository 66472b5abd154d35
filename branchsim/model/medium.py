"""A porous medium: junction rates λ_z, a segment length ℓ, and a correlation between sizes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.ell import Ell, as_ell
from branchsim.model.mesh import Mesh, common_mesh
from branchsim.model.params import Offered, ParamsLike, as_params, check_used, joined
from branchsim.model.profile import Context
from branchsim.model.rates import as_rates, as_typed, check_scale, rates_text
from branchsim.reading.numbers import number, share

if TYPE_CHECKING:
    from branchsim.psd.fluids import Fluid
    from branchsim.psd.making import PSD

__all__ = ["DEFAULT_RATES", "Medium", "in_radii", "rates_text", "with_params"]

DEFAULT_RATES: Mapping[int, float] = MappingProxyType({1: 1.25, 3: 1.0})
MAX_CORRELATION = 0.99

Rates = Mapping[int, float | str | Callable[[Any], Any]] | str | PathLike[str]
EllLike = float | str | PathLike[str] | Callable[[Any], Any]


@dataclass(frozen=True, init=False, repr=False)
class Medium:
    """A porous medium, given by its junction rates, its segment length and a correlation of sizes.

    Along a branch, junctions of coordination z come at the rate ``rates[z]`` per unit of volume,
    and the pore size changes at the rate 1/ℓ.

    Args:
        rates: The rate for each z, as a number, a function of F or an expression in ``F``. All of
            them may also be given as text, as in ``"1:2.5-1.5*F,3:0.5"``, or as a table file with
            the columns F, lambda_1, lambda_3, ….
        ell: The segment length ℓ, as a number (1 by default), ``math.inf``, a function of F, an
            expression in ``F``, or a table file.
        alpha: The accessivity, which is the mean of α(F). ℓ keeps the shape of ``ell``, or is
            constant without one, and is scaled to give it.
        correlation: A number from −0.99 to 0.99 that ties the size of a pore to that of its parent.
        psd: A pore-size distribution. With it an expression may also use the radius ``r``, and
            results also report radii and capillary pressures.
        fluid: The fluid for those pressures.
        params: The value of each new name in the expressions for ``rates`` and ``ell``.

    Examples:
        >>> medium = Medium({1: 1.25, 3: 1.0}, ell=4.0)
        >>> medium.alpha, medium.q
        (0.5, 1.0)
        >>> round(Medium(ell="(1 + F)^m", alpha=0.3, params={"m": 2}).alpha, 9)
        0.3
    """

    rates: Mapping[int, Any]
    """For each z, a number or a function of F."""
    ell: float | Ell
    correlation: float
    psd: "PSD | None" = field(compare=False)
    fluid: "Fluid | None" = field(compare=False)
    params: dict[str, float] = field(compare=False)
    """The value of each parameter in its expressions."""
    typed_flags: dict[str, Any] = field(compare=False)
    """The flags that name parameters. At some values, what they give is a mere number."""

    def __init__(
        self,
        rates: Rates = DEFAULT_RATES,
        ell: EllLike | None = None,
        *,
        alpha: float | str | None = None,
        correlation: float | str = 0.0,
        psd: Any = None,
        fluid: Any = None,
        params: ParamsLike = None,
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
        object.__setattr__(self, "correlation", _correlation(correlation))
        offered = as_params(params)
        of_rates, of_ell = Context(psd, offered), Context(psd, offered)
        object.__setattr__(self, "rates", MappingProxyType(as_rates(rates, of_rates)))
        shape = as_ell(1.0 if ell is None else ell, of_ell)
        scaled = shape if alpha is None else _with_alpha(shape, self.rates, alpha)
        object.__setattr__(self, "ell", scaled)
        object.__setattr__(self, "params", joined(of_rates.used, of_ell.used))
        object.__setattr__(self, "typed_flags", {})
        if of_rates.used and (text := as_typed(rates)):
            self.typed_flags["rates"] = text
        if of_ell.used and isinstance(ell, str):
            self.typed_flags.update(ell=ell, alpha=alpha and number(alpha, "--alpha"))
        if not isinstance(params, Offered):
            check_used(offered, self.params)
        if isinstance(self.ell, float) and self.ell != math.inf:
            check_scale(self.ell, f"--ell {self.ell:g}")

    @classmethod
    def from_alpha(
        cls,
        alpha: float | str,
        rates: Rates = DEFAULT_RATES,
        *,
        correlation: float | str = 0.0,
        psd: Any = None,
        fluid: Any = None,
        params: ParamsLike = None,
    ) -> "Medium":
        """The medium whose constant ℓ gives the accessivity ``alpha``. 1 is the capillary bundle.

        The other arguments are those of ``Medium``.

        Examples:
            >>> Medium.from_alpha(0.5, "1:1").ell
            1.0
        """
        value = share(alpha, "--alpha", "0.5", closed=True)
        return cls(rates, alpha=value, correlation=correlation, psd=psd, fluid=fluid, params=params)

    @property
    def alpha(self) -> float:
        """Accessivity: q / (1 + q), averaged over F where ℓ or the rates vary."""
        return _alpha(self._mesh, self._mesh.ell)

    @property
    def q(self) -> float:
        """α / (1 − α), which is ℓ / ⟨c⟩ unless ℓ or the rates vary."""
        if len(self._mesh.ell) == 1:
            return float(self._mesh.ell[0] * self._mesh.net[0])
        return self.alpha / (1 - self.alpha) if self.alpha < 1 else math.inf

    @cached_property
    def _mesh(self) -> Mesh:
        return common_mesh(self.rates, self.ell)

    def __repr__(self) -> str:
        rest = f", correlation={self.correlation!r}" if self.correlation else ""
        rest += f", params={self.params}" if self.params else ""
        return f"Medium(rates={dict(self.rates)}, ell={self.ell!r}{rest})"

    def __hash__(self) -> int:
        return hash((tuple(self.rates.items()), self.ell, self.correlation))

    def __reduce__(self) -> tuple[Any, ...]:
        rest = {"correlation": self.correlation, "psd": self.psd, "fluid": self.fluid}
        state = {"params": self.params, "typed_flags": self.typed_flags}
        return partial(Medium, **cast(Any, rest)), (dict(self.rates), self.ell), state


def with_params(medium: Medium, params: Mapping[str, float], typed: Mapping[str, Any]) -> Medium:
    """A medium that was just made from the parts of another, with what that knew of parameters."""
    vars(medium).update(params=dict(params), typed_flags=dict(typed))
    return medium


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


def _correlation(given: Any) -> float:
    value = number(given, "--correlation") + 0.0
    if abs(value) > MAX_CORRELATION:
        raise InputError(
            f"--correlation {brief(given)} is out of range: it must lie from "
            f"-{MAX_CORRELATION} to {MAX_CORRELATION}. Try 0.8, or 0 for independent sizes."
        )
    return value


def _alpha(mesh: Mesh, ell: FloatArray | float) -> float:
    """The mean over F of q / (1 + q), where q is ℓ times the net rate at which branches end."""
    q = ell * mesh.net
    by_strip = 1 / (1 + 1 / q)  # in this form an infinite q gives 1
    return min(float(np.diff(mesh.edges) @ by_strip), 1.0)


def _with_alpha(shape: float | Ell, rates: Mapping[int, Any], alpha: float | str) -> float | Ell:
    """The ℓ of this shape that gives the accessivity, by bisection in the log of its scale."""
    value = share(alpha, "--alpha", "0.5", closed=True)
    check_scale(value, f"--alpha {value:g}")
    if value == 1:
        return math.inf
    mesh = common_mesh(rates, shape if isinstance(shape, Ell) else 1.0)
    q = np.clip(mesh.ell * mesh.net, 1e-90, 1e90)
    low, high = (value / (1 - value) / float(end) for end in (q.max(), q.min()))
    while low < (middle := math.sqrt(low * high)) < high:
        low, high = (middle, high) if _alpha(mesh, middle * mesh.ell) < value else (low, middle)
    if not isinstance(shape, Ell):
        return high
    if not math.isclose(_alpha(mesh, high * mesh.ell), value):
        raise InputError(
            f"--ell '{brief(shape.label)}' is too far from 1 to be scaled to --alpha {value:g}.\n"
            "Divide it by its usual size, as in (r/um)^3."
        )
    return shape.times(high)
