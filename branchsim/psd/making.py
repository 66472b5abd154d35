"""Pore-size distributions from flags, studies and Python values.

``psd_and_fluid`` turns the settings of ``--psd``, ``--fluid`` and their companions into a
distribution and a fluid, and ``study_of`` turns those back into settings.
"""

import os
import re
import zlib
from collections.abc import Callable, Iterable
from typing import Any

from branchsim._errors import InputError, brief, warn
from branchsim._naming import as_arguments
from branchsim.psd.families import (
    PSD,
    BrooksCorey,
    Lognormal,
    Mixture,
    VanGenuchten,
    Weibull,
    exact,
)
from branchsim.psd.fluids import Fluid, as_fluid
from branchsim.psd.from_scipy import continuous_families, from_scipy, is_distribution, named
from branchsim.reading.numbers import number, suggestion
from branchsim.reading.sources import in_memory, is_table_text
from branchsim.reading.units import positive, shown, unit_factor

__all__ = ["PSD", "as_psd", "psd_and_fluid", "study_of"]

MAX_PARTS = 20
_MAX_TEXT = 5_000
_NO_PORE_ABOVE = 0.05  # metres
_TABLE_FLAGS = ("psd_unit", "psd_size", "psd_columns", "psd_volume", "psd_sample")


def lognormal(median: float | str, sigma: float | str) -> PSD:
    """The distribution in which ln r is normal.

    Args:
        median: The median radius, in metres or with its unit, as in ``"1um"``.
        sigma: The standard deviation of ln r.

    Examples:
        >>> round(float(lognormal("1um", 0.8).cdf(2e-6)), 4)
        0.8069
    """
    return Lognormal(positive(median, "length", "--psd lognormal"), _shape(sigma, "σ", 30))


def van_genuchten(p0: float | str, n: float | str, m: float | str | None = None) -> PSD:
    """Van Genuchten's distribution, F = (1 + (p/p₀)ⁿ)^(−m), where pores fill at the pressure p.

    Args:
        p0: The pressure p₀, in pascals or with its unit, as in ``"2kPa"``. It may be given
            inverted, as soil physics does: ``"0.04/cm"``.
        n: The exponent n. A larger one makes the distribution narrower.
        m: The exponent m, by default 1 − 1/n.

    Examples:
        >>> at_p0 = Fluid("water").radius(2000)
        >>> round(float(van_genuchten("2kPa", 2).cdf(at_p0)), 4)
        0.7071
    """
    exponent = _shape(n, "n")
    if m is None and exponent <= 1:
        raise InputError(
            f"--psd van-genuchten has n = {exponent:g}, so m = 1 − 1/n is not positive.\n"
            "Give n above 1, or give m as a third value."
        )
    inverse = re.fullmatch(r"([^/]+)/\s*([^\W\d].*)", p0) if isinstance(p0, str) else None
    if inverse:
        p0 = unit_factor(inverse[2], "pressure", "--psd van-genuchten") / _shape(inverse[1], "1/p0")
    scale = positive(p0, "pressure", "--psd van-genuchten")
    return VanGenuchten(Fluid(), scale, exponent, 1 - 1 / exponent if m is None else _shape(m, "m"))


def brooks_corey(entry: float | str, index: float | str) -> PSD:
    """Brooks and Corey's distribution, F = (p/p_e)^(−λ), where pores fill at a pressure p ≥ p_e.

    Args:
        entry: The entry pressure p_e, in pascals or with its unit, as in ``"2kPa"``.
        index: The pore-size index λ.

    Examples:
        >>> at_twice_entry = Fluid("water").radius(4000)
        >>> round(float(brooks_corey("2kPa", 2).cdf(at_twice_entry)), 4)
        0.25
    """
    pressure = positive(entry, "pressure", "--psd brooks-corey")
    return BrooksCorey(Fluid(), pressure, _shape(index, "λ"))


def weibull(p0: float | str, n: float | str) -> PSD:
    """Weibull's distribution, F = exp(−(p/p₀)ⁿ), where pores fill at the pressure p.

    Args:
        p0: The pressure p₀, in pascals or with its unit, as in ``"2kPa"``.
        n: The exponent n. A larger one makes the distribution narrower.

    Examples:
        >>> at_p0 = Fluid("water").radius(2000)
        >>> round(float(weibull("2kPa", 3).cdf(at_p0)), 4)
        0.3679
    """
    return Weibull(Fluid(), positive(p0, "pressure", "--psd weibull"), _shape(n, "n"))


def mixture(parts: Iterable[Any], weights: Iterable[float | str] | None = None) -> PSD:
    """Several distributions, each with a share of the volume in proportion to its weight.

    Args:
        parts: The distributions, or their text for ``--psd``.
        weights: A positive number for each part. By default they are equal.

    Examples:
        >>> two_modes = mixture(["lognormal:10nm,0.3", "lognormal:100um,0.3"], [1, 3])
        >>> round(float(two_modes.cdf(1e-6)), 4)
        0.25
    """
    members = tuple(_psd(part) for part in parts)
    shares = tuple(
        _shape(w, "weight") for w in ([1] * len(members) if weights is None else weights)
    )
    if not 0 < len(members) <= MAX_PARTS or len(shares) != len(members):
        raise InputError(
            f"--psd mixes {len(members)} distributions with {len(shares)} weights.\n"
            f"Give from 1 to {MAX_PARTS} distributions, and a weight for each or for none."
        )
    return Mixture(members, shares)


_FAMILIES: dict[str, tuple[Callable[..., PSD], tuple[int, ...], str]] = {
    "lognormal": (lognormal, (2,), "the median radius and σ of ln r, as in lognormal:1um,0.8"),
    "van-genuchten": (van_genuchten, (2, 3), "p0, n and perhaps m, as in van-genuchten:2kPa,3"),
    "brooks-corey": (brooks_corey, (2,), "the entry pressure and λ, as in brooks-corey:2kPa,1.5"),
    "weibull": (weibull, (2,), "p0 and n, as in weibull:2kPa,3"),
}


def as_psd(value: Any, fluid: Fluid | None = None) -> PSD:
    """A distribution from any of the forms in which one can be given.

    Args:
        value: The text of ``--psd``, a table's path, a SciPy distribution of radii in metres, or a
            ``PSD``.
        fluid: The fluid that gives radii to the families that are written in pressures. They are
            made with water.

    Examples:
        >>> import branchsim as bs
        >>> float(bs.psd.parse("lognormal:1um,0.8").radius(0.5))
        1e-06
    """
    psd = _psd(value)
    return psd if fluid is None else psd._with(fluid)


@as_arguments(**{f"psd_{n}": f"psd_{n}" for n in ("unit", "size", "columns", "volume", "sample")})
def psd_and_fluid(
    psd: Any = None, *, fluid: Any = None, tension: Any = None, angle: Any = None, **table: Any
) -> tuple[PSD | None, Fluid]:
    """The distribution and the fluid that ``--psd``, ``--fluid`` and their companions describe.

    ``table`` holds the settings that say how to read a table of sizes.
    """
    reading = {key.removeprefix("psd_"): value for key, value in table.items() if value is not None}
    if reading and not _is_file(psd):
        raise InputError(
            f"--psd-{next(iter(reading))} says how to read a table, but --psd names no file.\n"
            "Leave it out, or give the table's file to --psd."
        )
    liquid = as_fluid(fluid, tension, angle)
    if psd is None:
        return None, liquid
    if reading:
        from branchsim.psd.files import read

        psd = read(psd, **reading)
    sizes = as_psd(psd, liquid)
    if fluid is None and tension is None and angle is None and not sizes._in_pressures:
        warn(f"no fluid was given, so pressures are for {liquid}. Give --fluid to settle it.")
    if not 1e-100 < (median := float(sizes.radius(0.5))) < 1e100:
        raise InputError(
            f"--psd {brief(psd, 100)} has a median radius of {median:.3g} m, too extreme to "
            "compute with.\nCheck its units and its exponents."
        )
    if median > _NO_PORE_ABOVE:
        warn(
            f"--psd has a median pore radius of {shown(median, 'length')}. "
            "A bare number is in metres or pascals: is a unit missing?"
        )
    return sizes, liquid


def study_of(psd: PSD, fluid: Fluid) -> tuple[dict[str, Any], dict[str, str]]:
    """The flags that give this distribution and fluid again, and the files that they name."""
    flags: dict[str, Any] = dict.fromkeys(("tension", "angle", *_TABLE_FLAGS))
    flags |= {"psd": psd._text(), "fluid": fluid.name}
    if not fluid.name:
        flags |= {"tension": fluid.tension, "angle": fluid.angle}
    if flags["psd"]:
        return flags, {}
    rows = (f"{exact(r)},{exact(f)}\n" for r, f in zip(*psd._table(), strict=True))
    text = "radius (m),cumulative volume fraction\n" + "".join(rows)
    # Named for its content, so that it never takes the place of the user's own psd.csv.
    name = f"psd-{zlib.crc32(text.encode()):08x}.csv"
    return flags | {"psd": name}, {name: text}


def _psd(value: Any) -> PSD:
    if isinstance(value, PSD):
        return value
    if is_distribution(value):
        return from_scipy(value)
    if _is_file(value):
        from branchsim.psd.files import read

        return read(value)
    if isinstance(value, str) and len(value) <= _MAX_TEXT:
        return _parsed(value.strip())
    raise InputError(
        f"--psd {brief(value)} is not a pore-size distribution.\n"
        "Give text such as lognormal:1um,0.8, a table's file, or a frozen SciPy distribution."
    )


def _is_file(value: Any) -> bool:
    """Whether the value is meant as a file's name, even if there is no such file."""
    if not isinstance(value, str):
        return isinstance(value, os.PathLike) or in_memory(value)
    if is_table_text(value) and ":" not in value.split()[0]:
        return True  # the reader says what to do with it
    path_like = re.search(r"[/\\]|\.[A-Za-z]{2,4}$", value) and ":" not in value[2:]
    return os.path.isfile(value) or bool(path_like)


def _parsed(text: str) -> PSD:
    # A plus sign after a digit and an e belongs to an exponent.
    terms = re.split(r"(?<![\d.][eE])\+", text)
    weights, parts = [], []
    for term in terms:
        head, _, values = term.partition(":")
        weight, star, family = head.rpartition("*")
        if star:
            weights.append(weight)
        parts.append(_family(family.strip(), values))
    return parts[0] if len(parts) == 1 and not weights else mixture(parts, weights or None)


def _family(name: str, text: str) -> PSD:
    values = [re.sub(r"\s*=\s*", "=", item.strip()) for item in re.split("[,;]", text)]
    values = values if text.strip() else []
    if scipy := re.fullmatch(r"scipy\.(?:stats\.)?(.*)", name.lower()):
        return named(scipy[1], values)
    key = re.sub(r"[\s_–-]", "", name.lower())
    for family, (make, counts, form) in _FAMILIES.items():
        if key == family.replace("-", ""):
            if len(values) not in counts:
                given = "1 value" if len(values) == 1 else f"{len(values)} values"
                raise InputError(f"--psd {family}:{brief(text)} has {given}.\nGive {form}.")
            return make(*values)
    if values and name.lower() in continuous_families():
        return named(name.lower(), values)
    raise InputError(
        f"--psd '{brief(name)}' is neither a family nor a file.{suggestion(name, _FAMILIES)}\n"
        f"Choose from {', '.join(_FAMILIES)}, or scipy.NAME for one of SciPy's, or name a table."
    )


def _shape(value: Any, symbol: str, limit: float = 1e6) -> float:
    result = number(value, f"--psd's {symbol}")
    if not 1e-9 <= result <= limit:
        raise InputError(
            f"--psd has {symbol} = {brief(value)}, which is out of range.\n"
            f"Give a positive value, from 1e-9 to {limit:g}."
        )
    return result
