"""The cells of a sweep: every combination of the values listed for some options."""

import math
import re
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.inputs.numbers import items, number, suggestion

AXES = (
    "rates", "ell", "alpha", "rule", "turns", "steps", "bins",
    "trees", "seed", "law", "formula", "tolerance",
)  # fmt: skip
MAX_CELLS = 1_000
# One value of these has commas of its own, so several in one text are parted by semicolons.
_COMPOUND = ("rates", "turns", "ell", "formula", "law")


def axes_of(grid: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each option's values as a list, in the order given."""
    axes = {}
    for name, given in grid.items():
        if name not in AXES:
            raise InputError(
                f"a sweep cannot vary '{brief(name)}'.{suggestion(str(name), AXES)}\n"
                f"Choose from {', '.join(AXES)}."
            )
        axes[name] = _values(name, given.tolist() if isinstance(given, np.ndarray) else given)
        if not axes[name]:
            raise InputError(f"--{name} is an empty list. Give it a value, or leave it out.")
    for first, second in (("alpha", "ell"), ("formula", "law")):
        if first in axes and second in axes:
            raise InputError(f"--{first} and --{second} set the same thing. Give only one of them.")
    count = math.prod(map(len, axes.values()))
    if count > MAX_CELLS:
        raise InputError(
            f"the grid has {count:,} cells, past the limit of {MAX_CELLS:,}.\n"
            "List fewer values, or split the study in parts."
        )
    return axes


def cells_of(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """The last option varies fastest."""
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _values(name: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        parts = items(given, f"--{name}") if given.strip() and ",," not in given else [given]
        plain = all(_is_number(part) or part.isalpha() for part in parts)
        if name not in _COMPOUND or (name in ("ell", "law") and plain and "," in given):
            return parts
        return [part.strip() for part in given.split(";") if part.strip()]
    if not isinstance(given, list | tuple | range):
        return [given]
    if name == "turns" and len(given) and all(map(_is_number, given)):
        return [given]  # one schedule
    if name == "rates" and _one_medium(given):
        return [given]
    return list(given)


def _one_medium(pairs: Any) -> bool:
    """Whether a list such as ``["1:2", "3:1"]`` is the pairs of one medium."""
    single = all(isinstance(pair, str) and pair.count(":") == 1 for pair in pairs)
    return single and any(not re.match(r"\s*1\s*:", pair) for pair in pairs)


def _is_number(value: Any) -> bool:
    try:
        number(value, "")
    except InputError:
        return False
    return True
