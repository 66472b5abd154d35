"""Numbers and lists as people type them, on the command line, in a study or in Python."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

from branchsim._errors import InputError, brief

if TYPE_CHECKING:
    from numpy.random import Generator

Seed: TypeAlias = "int | Generator | None"

_MAX_DIGITS = 200
T = TypeVar("T")


def number(value: Any, name: str, *, infinite: bool = False) -> float:
    """A real number, which may be written as a fraction such as ``2/6``."""
    try:
        if isinstance(value, bool):
            raise TypeError
        if isinstance(value, str):
            top, slash, bottom = value.replace("−", "-").partition("/")
            result = float(top) / float(bottom) if slash else float(top)
        else:
            result = float(value)
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        remedy = (
            "Give one value. For trees, 'sweep' takes a list of them."
            if isinstance(value, list)
            else "Write a decimal such as 0.25 or 1e-3, or a fraction such as 2/6."
        )
        raise InputError(f"{name} has '{brief(value)}', which is not a number.\n{remedy}") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} has {brief(value)}, which is not finite. Give a finite number.")
    return result


def share(value: Any, name: str, example: str, *, closed: bool = False) -> float:
    """A number in (0, 1), or in (0, 1] if ``closed``."""
    result = number(value, name)
    if not (0 < result < 1 or (closed and result == 1)):
        top = "at most 1" if closed else "below 1"
        raise InputError(
            f"{name} {brief(value)} is out of range: it must be above 0 and {top}. Try {example}."
        )
    return result


def whole(value: Any, name: str, low: int = 1, high: int | None = None) -> int:
    """A whole number in a range. ``1e6`` is one, and long integers keep every digit."""
    try:
        if isinstance(value, bool):
            raise InvalidOperation
        exact = Decimal(int(value)) if isinstance(value, Integral) else Decimal(str(value).strip())
        if not exact.is_finite() or exact != exact.to_integral_value():
            raise InvalidOperation
    except InvalidOperation:
        raise InputError(
            f"{name} {brief(value)} is not a whole number. Give one from {low} up."
        ) from None
    if exact < low:
        raise InputError(f"{name} {brief(value)} is too small. Give {low} or more.")
    if (high is not None and exact > high) or exact.adjusted() >= _MAX_DIGITS:
        limit = f"{high:,}" if high is not None else f"{_MAX_DIGITS} digits"
        raise InputError(f"{name} {brief(value)} is past the limit of {limit}. Give less.")
    return int(exact)


def seed_from(seed: Seed, rng: Seed = None) -> int | None:
    """The integer to record for a seed, which is drawn from a NumPy ``Generator`` if it is one."""
    if seed is not None and rng is not None:
        raise InputError("both --seed and --rng were given. Give only one of them.")
    given, name = (seed, "--seed") if rng is None else (rng, "--rng")
    if hasattr(given, "bit_generator"):
        return int(cast("Generator", given).integers(2**53))
    return None if given is None else whole(given, name, 0)


def items(value: Any, name: str) -> list[Any]:
    """The members of a list, or of text that separates them with commas or spaces."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, Iterable) else [value]
    text = re.sub(r" ?([/:]) ?", r"\1", " ".join(value.split())).strip("[](){} ").rstrip(", ")
    members = re.split(r" ?[,;] ?| ", text)
    if "" in members:
        raise InputError(
            f"{name} '{brief(value)}' has an empty entry. Put one value between each two commas."
        )
    return members


def spans(value: Any, name: str, last: int) -> list[tuple[int, int]]:
    """The two ends of each range in ``18-36,40``. One that is left open runs to ``last``."""
    if isinstance(value, range) and value and value.step == 1:
        value = f"{value[0]}-{value[-1]}"
    if isinstance(value, str):
        value = re.sub(r"\s*(?:[-–—:]|\.\.)\s*", "-", value)
    ranges = []
    for text in map(str, items(value, name) or [""]):
        ends = re.fullmatch(r"(\d+)(?:-(\d*))?", text)
        if ends is None:
            raise InputError(
                f"{name} has '{brief(text)}', which is neither a row nor a range of rows.\n"
                "Count from 1, as in 18-36 or 3,7,40-44."
            )
        low = whole(ends[1], name)
        high = low if ends[2] is None else whole(ends[2] or max(last, low), name)
        if low > high:
            raise InputError(f"{name} {brief(text)} is not a rising range.\nGive the lower first.")
        ranges.append((low, high))
    return ranges


def choice(value: Any, name: str, choices: Sequence[str]) -> str:
    """One of a few words, in any letter case."""
    word = str(value).strip().lower()
    if word in choices:
        return word
    raise InputError(
        f"{name} '{brief(value)}' is not known.{suggestion(word, choices)}\n"
        f"Choose from {', '.join(choices)}."
    )


def suggestion(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word[:100], list(choices), n=1)
    return f" Did you mean '{close[0]}'?" if close else ""


def given_or_default(value: T | None, kind: type[T]) -> T:
    """A medium or a schedule, or the default study's if there is none."""
    if value is None:
        return kind()
    if not isinstance(value, kind):
        name = kind.__name__
        raise InputError(f"{brief(repr(value))} is not a {name}. Make one with branchsim.{name}.")
    return value
