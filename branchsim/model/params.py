"""Parameters: numbers that the medium, the rule, the variables and the claims share by name."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

from branchsim._errors import InputError, brief
from branchsim.notation.syntax.spelling import GREEK, folded, key
from branchsim.reading.numbers import items, number, suggestion

ParamsLike: TypeAlias = Mapping[str, Any] | str | Iterable[str] | None
"""Values by name, or texts such as ``phi=0.3``."""

_SPELT_OUT = str.maketrans({letter: name for name, letter in reversed(GREEK.items())})
_NEXT_NAME = re.compile(r"[,;\s]\s*(?=[^\W\d]\w*\s*=)")
_OF_THE_MODEL = re.compile(r"alpha|q|ell|rho|lambda_\d+|F|F_\d+|[Ff]_c")
_IN_FORMULAS = {"e", "π", "r", "nm", "um", "mm"}


class Offered(dict[str, float]):
    """Values of which a medium takes those that it names, and leaves the rest for others."""


def usual_name(name: str) -> str:
    """The one spelling of a parameter's name: ``φ`` and ``varphi`` are both ``phi``."""
    known = key(folded(name))
    spelt_out = known.translate(_SPELT_OUT)
    return spelt_out if key(spelt_out) == known else known


def is_of_the_model(name: str) -> bool:
    """Whether this usual name is one of the model's own, which no parameter can take."""
    return bool(_OF_THE_MODEL.fullmatch(name))


def is_new_name(name: str) -> bool:
    """Whether this usual name has no meaning in a formula until the user gives it one."""
    from branchsim.notation.syntax.symbols import RESERVED  # it brings NumPy

    return key(name) not in RESERVED | _IN_FORMULAS


def listed_params(given: ParamsLike) -> dict[str, tuple[float, ...]]:
    """The values of each parameter by its usual name, from texts such as ``m=-1,0,1`` or a dict."""
    listed: dict[str, tuple[float, ...]] = {}
    for name, values in named_values(given).items():
        shown = f"--param {name}"
        members = [] if isinstance(values, str) and not values.strip() else items(values, shown)
        if not members:
            raise InputError(f"{shown} has no value. Write it like {name}=0.3.")
        listed[name] = tuple(dict.fromkeys(number(value, shown) + 0.0 for value in members))
    return listed


def as_params(given: ParamsLike) -> dict[str, float]:
    """The one value of each parameter, by its usual name."""
    listed = listed_params(given)
    for name, values in listed.items():
        if len(values) > 1:
            raise InputError(
                f"--param {name} has {len(values)} values, but this command takes one.\n"
                "Give one value. 'sweep' and 'check' take a list of them."
            )
    return {name: value for name, (value,) in listed.items()}


def joined(first: Mapping[str, float], second: Mapping[str, float]) -> dict[str, float]:
    """The values of both, which must agree wherever they share a name."""
    for name in first.keys() & second.keys():
        if first[name] != second[name]:
            raise InputError(
                f"the parameter {name} is both {first[name]:g} and {second[name]:g}, but a name "
                "means one thing throughout.\nMake the medium or the run with the value that you "
                "mean, or rename one of the two."
            )
    return {**first, **second}


def check_used(given: Iterable[str], used: Collection[str]) -> None:
    """Refuse a parameter that nothing uses, since it is most likely a slip."""
    for name in given:
        if name not in used:
            raise InputError(
                f"--param gives {name} a value, but nothing here uses that name."
                f"{suggestion(name, used)}\nA parameter is a new name in --ell or --rates, or a "
                "further argument of your rule or variable. Correct it, or leave it out."
            )


def params_texts(params: Mapping[str, Any]) -> list[str]:
    """A text for each parameter, as ``--param`` takes it. A value may be a list."""
    return [
        f"{name}={','.join(repr(value).removesuffix('.0') for value in items(values, name))}"
        for name, values in params.items()
    ]


def params_words(params: Mapping[str, float]) -> str:
    """The parameters in a line such as ``m = 2; phi = 0.3``."""
    return "; ".join(f"{name} = {value:.9g}" for name, value in params.items())


def named_values(given: Any, flag: str = "--param", example: str = "0.3") -> dict[str, Any]:
    """What is given for each parameter, by its usual name and not yet read as numbers."""
    named = {}
    for typed, values in _pairs(given, flag, example):
        if (name := _checked_name(typed, flag)) in named:
            raise InputError(f"{flag} gives {name} twice. Keep one of them.")
        named[name] = values
    return named


def _pairs(given: Any, flag: str, example: str) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, list | tuple):
        return [pair for item in given for pair in _pairs(item, flag, example)]
    if given is None:
        return []
    if not (isinstance(given, str) and "=" in given):
        raise InputError(
            f"{flag} '{brief(given)}' does not give a name and its value.\n"
            f"Write it like m={example}. In Python, give a dict by name."
        )
    parts = (text.partition("=") for text in _NEXT_NAME.split(given.strip()))
    return [(name, values) for name, _, values in parts]


def _checked_name(typed: Any, flag: str) -> str:
    name = usual_name(typed.strip().removeprefix("\\")) if isinstance(typed, str) else ""
    if not name.isidentifier():
        raise InputError(
            f"{flag} cannot name a parameter '{brief(typed)}'.\n"
            "Start with a letter, and use letters, digits and underscores."
        )
    if is_of_the_model(name):
        raise InputError(
            f"{flag} cannot set {name}, which has its own meaning in the model.\nSet the medium "
            "with --alpha, --ell, --rates or --correlation, and give a parameter another name."
        )
    return name
