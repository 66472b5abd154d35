"""Quantities with units. Everything past this module is in SI."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.reading.numbers import items, number, suggestion

_METRE_OF_WATER = 9806.65  # the conventional value: 1000 kg/m³ under standard gravity
_PSI = 6894.757293168362

# Each unit's proper symbol, its size in SI, and its other spellings as `_key` leaves them.
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "pressure": {
        "Pa": (1.0, "pascal pascals n/m2 па"),
        "hPa": (1e2, "hectopascal hectopascals"),
        "kPa": (1e3, "kilopascal kilopascals kn/m2 j/kg кпа"),
        "MPa": (1e6, "megapascal megapascals mn/m2 n/mm2 мпа"),
        "GPa": (1e9, ""),
        "mbar": (1e2, "millibar millibars"),
        "cbar": (1e3, "centibar centibars"),
        "bar": (1e5, "bars bara бар"),
        "atm": (101325.0, "atmosphere atmospheres атм"),
        "kgf/cm2": (98066.5, "kg/cm2 kp/cm2 kgfcm-2 kgcm-2 kgfcm2 kgcm2 ksc кгс/см2"),
        "dyn/cm2": (0.1, "dyne/cm2 dynes/cm2"),
        "psi": (_PSI, "psia psid lbf/in2 lb/in2 lbs/in2"),
        "kpsi": (1e3 * _PSI, "ksi kpsia"),
        "psf": (_PSI / 144, "lbf/ft2 lb/ft2"),
        "mmHg": (133.322387415, ""),
        "cmHg": (1333.22387415, ""),
        "inHg": (3386.388640341, ""),
        "Torr": (101325 / 760, ""),
        "mmH2O": (9.80665, "mm"),
        "cmH2O": (98.0665, "cm см"),
        "mH2O": (_METRE_OF_WATER, "m"),
        "inH2O": (249.08891, "in"),
        "ftH2O": (2989.06692, "ft"),
    },
    "length": {
        "Å": (1e-10, "angstrom angstroms ångström"),
        "nm": (1e-9, "nanometer nanometers nanometre nanometres нм"),
        "µm": (1e-6, "um micron microns micrometer micrometers micrometre micrometres мкм"),
        "mm": (1e-3, "мм"),
        "cm": (1e-2, "см"),
        "m": (1.0, ""),
        "in": (0.0254, ""),
        "ft": (0.3048, ""),
    },
    "tension": {
        "N/m": (1.0, "j/m2"),
        "mN/m": (1e-3, "mj/m2 dyn/cm dyne/cm dynes/cm erg/cm2 ergs/cm2 мн/м"),
    },
}
_EXAMPLES = {"pressure": "2.5kPa", "length": "80um", "tension": "72mN/m"}
_ON_SCALE = {"pressure": ("Pa", "kPa", "MPa"), "length": ("nm", "µm", "mm", "m")}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,4})?)\s*([^\W\d].*)")
_SPELT_OUT = {
    "mm": "millimet(?:er|re)s?",
    "cm": "centimet(?:er|re)s?",
    "m": "met(?:er|re)s?",
    "in": "inch(?:es)?",
    "ft": "f(?:ee|oo)t",
}
_HEAD = re.compile(
    r"(mm|cm|m|in|ft)(?:of|de)?(?:(hg|mercury)|h20|h2o|water|w[csg]|c[ae]|agua|d?'?eau)?"
    r"(?:head|column)?"
)
_REFERENCE = re.compile(r",?(?:(g|gauge|gage|ü|rel)|abs|absolute)")
_TEMPERATURE = re.compile(r"(?:°|deg(?:rees?|\.)?)?\s*(?:([cс]|celsius)|(f|fahrenheit)|k|kelvins?)")


def _key(text: str) -> str:
    # NFKC makes one letter of the two µ, and plain digits of ² and ₂.
    key = re.sub(r"[\s_.^()\[\]]", "", unicodedata.normalize("NFKC", text).lower())
    key = key.lstrip("-−")  # a potential is often headed '-kPa'
    for symbol, word in _SPELT_OUT.items():
        key = re.sub(f"^{word}", symbol, key)
    head = _HEAD.fullmatch(key)
    return f"{head[1]}{'hg' if head[2] else 'h2o'}" if head and key != head[1] else key


_SYMBOLS = {
    kind: {
        _key(spelling): symbol
        for symbol, (_, others) in units.items()
        for spelling in (symbol, *others.split())
    }
    for kind, units in _UNITS.items()
}

# A true unit of pressure, unlike a head, may say what it is measured from: psia, barg, kPa (abs).
_REFERRED = {key for key in _SYMBOLS["pressure"] if key not in _SYMBOLS["length"]}


def _unreferred(text: str) -> tuple[str, bool]:
    """A unit's key without its mark of absolute or gauge pressure, and whether it is gauge."""
    key = _key(re.sub(r"[(\[][aA][)\]]", "abs", text))
    for end in range(2, len(key)) if key not in _REFERRED and len(key) < 30 else ():
        if key[:end] in _REFERRED and (match := _REFERENCE.fullmatch(key[end:])):
            return key[:end], bool(match[1])
    return key, False


def is_gauge(unit: str) -> bool:
    """Whether the unit counts from the atmosphere, as psig does."""
    return _unreferred(unit)[1]


def kelvins(value: float, unit: str) -> float | None:
    """A temperature in °C, °F or K, in kelvins. None if there is no such unit or temperature."""
    match = _TEMPERATURE.fullmatch(unicodedata.normalize("NFKC", unit.replace("º", "°")).lower())
    if match is None:
        return None
    result = value + 273.15 if match[1] else (value + 459.67) / 1.8 if match[2] else value
    return round(result, 9) if result > 0 else None


def temperature_of(value: Any, name: str) -> float:
    """A temperature such as ``25C`` or ``77.35 K``, in kelvins. A bare number is in kelvins."""
    parts = _split(value.replace("°", "deg").replace("℃", "C")) if isinstance(value, str) else None
    result = kelvins(float(parts[0]), parts[1]) if parts else kelvins(number(value, name), "K")
    if result is None:
        raise InputError(
            f"{name} has '{brief(value)}', which is not a temperature.\nWrite it as in 25C or 77K."
        )
    return result


def unit_kinds(text: str) -> tuple[str, ...]:
    """The kinds of quantity that a unit measures: none if unknown, two for a head such as cm."""
    key = _unreferred(text)[0]
    return tuple(kind for kind, symbols in _SYMBOLS.items() if key in symbols)


def unit_symbol(unit: Any, kind: str, name: str) -> str:
    """The proper symbol for any spelling of a unit."""
    key = _unreferred(str(unit))[0]
    if key in _SYMBOLS[kind]:
        return _SYMBOLS[kind][key]
    other = unit_kinds(key)
    cause = f"measures {other[0]}, not {kind}." if other else f"is not a known unit of {kind}."
    raise InputError(
        f"{name} has the unit '{brief(unit)}', which {cause}"
        f"{'' if other else suggestion(str(unit), _UNITS[kind])}\n"
        f"Choose from {', '.join(_UNITS[kind])}."
    )


def unit_factor(unit: Any, kind: str, name: str) -> float:
    """The size of a unit in SI. ``kind`` is pressure, length or tension; ``name`` is the flag."""
    return _UNITS[kind][unit_symbol(unit, kind, name)][0]


def unit_of(value: Any) -> str | None:
    """The text that follows a quantity's number, if there is any."""
    parts = _split(value)
    return parts[1] if parts else None


def quantity(value: Any, kind: str, name: str) -> float:
    """A quantity such as ``80um`` or ``2.5 kPa``, in SI. A bare number is SI already."""
    if parts := _split(value):
        # In decimal, so that 80um is the same float as 80e-6.
        value = float(Decimal(parts[0]) * Decimal(repr(unit_factor(parts[1], kind, name))))
    elif isinstance(value, str) and not re.fullmatch(r"[\s\d.eE+−/-]+|[-+]?(inf|nan)", value):
        raise InputError(
            f"{name} has '{brief(value)}', which is not a {kind}.\n"
            f"Write a number and then its unit, as in {_EXAMPLES[kind]}."
        )
    return number(value, name) + 0.0


def quantities(value: Any, name: str) -> list[Any]:
    """The members of a list of quantities. A space may part a number from its unit."""
    if isinstance(value, str):
        value = re.sub(r"(?<=[\d.])\s+(?=[^\W\d]|°)(?!inf\b)", "", value)
        value = re.sub(r"(?<=[^\W\d])\s+(?!inf\b)(?=[^\W\d])", "", value)  # as in cm H2O
    return items(value, name)


def positive(value: Any, kind: str, name: str) -> float:
    """A quantity that must be above zero."""
    result = quantity(value, kind, name)
    if result <= 0:
        raise InputError(
            f"{name} has the {kind} {brief(value)}, which is not above zero.\n"
            f"Give a positive one, such as {_EXAMPLES[kind]}."
        )
    return result


def fitting_unit(value: float, kind: str) -> str:
    """The metric unit in which a pressure or a length reads best."""
    scale = _ON_SCALE[kind]
    return next((u for u in reversed(scale) if abs(value) >= _UNITS[kind][u][0]), scale[0])


def shown(value: float, kind: str, unit: str | None = None) -> str:
    """An SI value for people to read, such as ``1.5 µm``."""
    if not math.isfinite(value):
        return "∞" if value > 0 else "n/a"
    unit = unit or fitting_unit(value, kind)
    return f"{float(f'{value / _UNITS[kind][unit][0]:.4g}'):g} {unit}"


def spelt(value: float, kind: str) -> str:
    """An SI value as a flag takes it, which reads back as the very same float."""
    if value == 0:
        return "0"
    unit = fitting_unit(value, kind)
    text = f"{value / _UNITS[kind][unit][0]:.12g}{unit}".replace("µ", "u")
    return text if quantity(text, kind, "") == value else f"{float(value)!r}{_si(kind)}"


def _si(kind: str) -> str:
    return next(symbol for symbol, (size, _) in _UNITS[kind].items() if size == 1)


def _split(value: Any) -> tuple[str, str] | None:
    if not isinstance(value, str) or len(value) > 200:
        return None
    match = _QUANTITY.fullmatch(value.replace("−", "-").strip())
    # The exponent of a bare 1e3 is not a unit.
    return (match[1], match[2]) if match and not re.match(r"[eE][-+]?\d", match[2]) else None
