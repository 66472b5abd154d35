"""Rates as users give them: a mapping, text such as ``1:2.5-1.5*F,3:0.5``, or a table file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.model.profile import Context, Written, guarded, label_of, names_a_table
from branchsim.model.rates.growth import check_constants
from branchsim.model.rates.tabulated import Rate, on_one_mesh
from branchsim.reading.numbers import items, number

MAX_Z = 10_000
MAX_VARYING = 64
"""The most values of z that a medium may have if its rates depend on size."""
# Rates and lengths stay this close to 1, so that no product of them leaves floating point.
_MAX_SCALE = 1e60
# An expression holds no colon, so a new pair starts wherever one word and a colon follow.
_NEXT_PAIR = re.compile(r"(?: ?[,;] ?| )(?=[^ ,;:]{1,40} ?:)")
_NUMERAL = re.compile(r"[+−-]?(?:[\d.]+(?:e[+−-]?\d+)?|inf|infinity|nan)|", re.IGNORECASE)
_UNTABULATED = np.empty(0)


def as_rates(given: Any, context: Context) -> dict[int, float | Rate]:
    """Checked rates in rising z. A flat one becomes a number, and one that is 0 is dropped."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and names_a_table(given)):
        from branchsim.model.rates.table import read_rates

        pairs, shown = read_rates(Path(given)), f"--rates {brief(Path(given).name)}"
    else:
        pairs = _pairs(given)
        listed = (":".join(brief(_spelt(part)) for part in pair) for pair in pairs[:30])
        shown = "--rates " + brief(",".join(listed))
    rates: dict[int, float | Rate] = {}
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{shown} is not a list of z:rate pairs. Write it like 1:1.25,3:1.")
        z, rate = number(pair[0], shown), _rate(pair, context, shown)
        _check_z(z, shown)
        if z in rates:
            raise InputError(f"{shown} gives z = {z:g} twice. Give each z one rate.")
        if isinstance(rate, float) and rate < 0:
            raise InputError(f"{shown} has the negative rate {rate:g}. Give rates of 0 or more.")
        rates[int(z)] = rate
    rates = {z: rates[z] for z in sorted(rates) if rates[z]}
    if any(map(callable, rates.values())):
        if len(rates) > MAX_VARYING:
            raise InputError(
                f"{shown} has {len(rates)} values of z, past the limit of {MAX_VARYING} for rates "
                "that depend on size. Give fewer."
            )
        rates = {z: rate for z, rate in on_one_mesh(rates, shown).items() if rate}
    for rate in rates.values():
        check_scale(rate if isinstance(rate, float) else rate.values.max(), shown)
    constants = {z: rate for z, rate in rates.items() if isinstance(rate, float)}
    if len(constants) == len(rates):
        check_constants(constants, shown)
    return rates


def rates_text(rates: Mapping[int, float | Rate]) -> str:
    """The rates as ``--rates`` takes them. A Python function or a table gives only its label."""
    return ",".join(
        f"{z}:{rate.label if isinstance(rate, Rate) else repr(rate).removesuffix('.0')}"
        for z, rate in rates.items()
    )


def all_written(rates: Mapping[int, float | Rate]) -> bool:
    """Whether ``rates_text`` gives these rates back."""
    return all(rate.text for rate in rates.values() if isinstance(rate, Rate))


def as_typed(given: Any) -> str | None:
    """Rates that were given as numbers and expressions alone, as ``--rates`` takes them."""
    if not isinstance(given, Mapping):
        return given if isinstance(given, str) else ",".join(map(str, given))
    if any(map(callable, given.values())):
        return None
    return ",".join(f"{z}:{rate}" for z, rate in given.items())


def _pairs(given: Any) -> list[list[Any]]:
    if isinstance(given, Mapping):
        return [[z, rate] for z, rate in given.items()]
    if not (isinstance(given, str) and _has_expression(given)):
        return [str(pair).split(":") for pair in items(given, "--rates")]
    text = " ".join(given.split())
    if text[0] + text[-1] in ("[]", "()", "{}"):
        text = text[1:-1]
    return [pair.split(":") for pair in _NEXT_PAIR.split(text.strip().rstrip(", "))]


def _has_expression(text: str) -> bool:
    words = re.split(r"[\s,;:/]+", text.strip().strip("[](){}"))
    return not all(map(_NUMERAL.fullmatch, words))


def _spelt(part: Any) -> Any:
    if isinstance(part, Rate):
        return part.label
    return label_of(part) if callable(part) else part


def _rate(pair: list[Any], context: Context, shown: str) -> float | Rate:
    z, value = pair
    if isinstance(value, Rate):
        context.note(value.params)
        return value
    if callable(value):
        function = guarded(value, f"the function given as the rate for z = {brief(z)}")
        return Rate(_UNTABULATED, _UNTABULATED, label_of(value), function)
    if not isinstance(value, str) or all(map(_NUMERAL.fullmatch, value.strip().split("/", 1))):
        return number(value, shown)
    written = Written(value, context, "--rates", "the rate")
    text = written.text
    return Rate(_UNTABULATED, _UNTABULATED, text, written, text, params=written.params)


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


def check_scale(value: float, shown: str) -> None:
    if not 1 / _MAX_SCALE <= value <= _MAX_SCALE:
        raise InputError(
            f"{shown} has {value:g}, outside the limits of {1 / _MAX_SCALE:g} to {_MAX_SCALE:g}.\n"
            "Measure volumes in a unit closer to the size of a pore."
        )
