"""Any continuous SciPy distribution as a distribution of radii."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.psd.families import PSD, exact
from branchsim.reading.numbers import number, suggestion
from branchsim.reading.units import quantity, shown, spelt

_LENGTHS = ("loc", "scale")
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, repr=False)
class FromSciPy(PSD):
    distribution: Any

    def _below(self, r: FloatArray) -> Any:
        return np.where(r == 0, 0.0, self.distribution.cdf(r))[()]

    def _above(self, r: FloatArray) -> Any:
        return self._either("sf", "ccdf")(r)

    def _density(self, r: FloatArray) -> FloatArray:
        return np.where((r == 0) | (r == np.inf), 0.0, r * self.distribution.pdf(r))[()]

    def _radius(self, f: FloatArray) -> Any:
        return np.maximum(self._either("ppf", "icdf")(f), 0.0)

    def _either(self, frozen: str, newer: str) -> Any:
        return getattr(self.distribution, frozen, None) or getattr(self.distribution, newer)

    def _text(self) -> str | None:
        family: Any = getattr(self.distribution, "dist", None)
        name = str(getattr(family, "name", ""))
        if family is None or type(continuous_families().get(name)) is not type(family):
            return None
        values = dict(zip(_parameters(family), self.distribution.args, strict=False))
        values |= self.distribution.kwds
        values.setdefault("scale", 1.0)
        terms = (
            f"{key}={spelt(float(value), 'length') if key in _LENGTHS else exact(value)}"
            for key, value in values.items()
        )
        return f"scipy.{name}:{','.join(terms)}"

    def __str__(self) -> str:
        median = shown(float(self.radius(0.5)), "length")
        return f"{self._text() or 'a SciPy distribution'}, median radius {median}"


def is_distribution(value: Any) -> bool:
    return hasattr(value, "cdf") and (hasattr(value, "ppf") or hasattr(value, "icdf"))


def from_scipy(distribution: Any, label: str = "the SciPy distribution") -> PSD:
    """A frozen distribution, or one of SciPy's newer random variables, of radii in metres."""
    try:
        at_zero = np.asarray(distribution.cdf(0.0), dtype=float)
        smooth = _is_continuous(distribution)
    except (TypeError, ValueError):
        at_zero, smooth = np.array(np.nan), False
    if at_zero.ndim or np.isnan(at_zero) or not smooth:
        raise InputError(
            f"--psd: {label} is not one continuous distribution with valid parameters.\n"
            "Check each parameter's range in SciPy's manual, and give one value for each."
        )
    if at_zero > _NEGLIGIBLE:
        raise InputError(
            f"--psd: {label} puts {100 * at_zero:.3g}% of the volume at negative radii.\n"
            "Raise loc, or choose a distribution of positive values, such as gamma or truncnorm."
        )
    return FromSciPy(distribution)


def _is_continuous(distribution: Any) -> bool:
    """Whether a distribution is continuous.

    SciPy's newer variables all have both a density and a mass function, one of them trivial.
    """
    if not hasattr(distribution, "pdf") or not np.isfinite(distribution.pdf(-1.0)).all():
        return False
    if not hasattr(distribution, "pmf"):
        return True
    return not np.any(distribution.pmf(distribution.icdf(np.linspace(0.1, 0.9, 5))) > 0)


def continuous_families() -> dict[str, Any]:
    from scipy import stats

    return {name: v for name, v in vars(stats).items() if isinstance(v, stats.rv_continuous)}


def named(name: str, values: Sequence[str]) -> PSD:
    """The distribution that ``scipy.gamma:a=2,scale=1um`` names."""
    families = continuous_families()
    if name not in families:
        raise InputError(
            f"--psd names '{brief(name)}', which is not a continuous distribution in scipy.stats."
            f"{suggestion(name, families)}\nWrite one as in scipy.gamma:a=2,scale=1um."
        )
    keys = _parameters(families[name])
    given: dict[str, str] = {}
    for place, item in enumerate(values):
        key, _, value = item.rpartition("=")
        given[key or (keys[place] if place < len(keys) else "")] = value
    needed = [key for key in keys if key != "loc"]
    repeated = len(given) < len(values)
    if all("=" in item for item in values):  # as in a call of SciPy's, and in some saved runs
        given.setdefault("scale", "1m")
    if repeated or not set(needed) <= set(given) <= set(keys):
        form = ",".join(f"{key}=…" for key in needed)
        raise InputError(
            f"--psd scipy.{name}:{brief(','.join(values))} does not give each parameter once.\n"
            f"Write scipy.{name}:{form}, where scale and the optional loc are lengths."
        )
    arguments = {
        key: quantity(value, "length", "--psd") if key in _LENGTHS else _shape(value)
        for key, value in given.items()
    }
    return from_scipy(families[name](**arguments), f"scipy.{name}:{brief(','.join(values))}")


def _shape(text: str) -> float:
    """A shape parameter. It may be infinite, as a bound of ``truncnorm`` often is."""
    return float(text) if re.fullmatch("[+-]?inf", text) else number(text, "--psd")


def _parameters(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), *_LENGTHS]
