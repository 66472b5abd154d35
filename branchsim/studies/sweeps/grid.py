"""The cells of a sweep: every combination of the values listed for some options."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from itertools import islice, product
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.model.params import listed_params
from branchsim.model.rules import OwnRule
from branchsim.model.schedule import MAX_TURNS, Schedule
from branchsim.reading.numbers import items, number, suggestion

AXES = (
    "rates", "ell", "alpha", "correlation", "rule", "turns", "steps", "bins",
    "trees", "seed", "law", "formula", "tolerance", "param",
)  # fmt: skip
_COLUMNS = re.compile(r"cell|verdict|step|leg|[rp]_c|s_n(_\w+)?")
MAX_CELLS = 1_000

Axes = dict[str, list[Any]]


def axes_of(grid: Mapping[str, Any]) -> Axes:
    """Each option's values as a list, in the order given. An option set to None is left out.

    Each parameter under ``param`` becomes an axis of its own name.
    """
    if not isinstance(grid, Mapping):
        raise InputError(
            f"{brief(repr(grid))} is not a grid.\n"
            'Give the values of each option by its name, as in {"alpha": [0.1, 0.5]}.'
        )
    axes: Axes = {}
    for name, given in grid.items():
        if name not in AXES:
            raise InputError(
                f"a sweep cannot vary '{brief(name)}'.{suggestion(str(name), AXES)}\n"
                f"Choose from {', '.join(AXES)}."
            )
        if given is None:
            continue
        if name == "param":
            axes |= _parameter_axes(given)
            continue
        axes[name] = _values(name, given)
        if not axes[name] or any(value is None for value in axes[name]):
            raise InputError(f"--{name} lacks a value. Give it one, or leave the option out.")
    if "formula" in axes and "law" in axes:
        raise InputError("--formula and --law set the same thing. Give only one of them.")
    if math.prod(map(len, axes.values())) > MAX_CELLS:
        varied = (name for name, values in axes.items() if len(values) > 1)
        listed = " × ".join(f"--{name}" if name in AXES else f"--param {name}" for name in varied)
        raise InputError(
            f"{listed} makes a grid past the limit of {MAX_CELLS:,} cells.\n"
            "List fewer values, or split the study in parts."
        )
    return _without_schedules(axes)


def cells_of(axes: Axes) -> list[dict[str, int]]:
    """For each cell, the place of its value in each list. The last option varies fastest."""
    places = product(*(range(len(values)) for values in axes.values()))
    return [dict(zip(axes, place, strict=True)) for place in places]


def params_among(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a grid's axes, or of a cell's options, that are parameters."""
    return {name: value for name, value in options.items() if name not in AXES}


def _parameter_axes(given: Any) -> Axes:
    listed = listed_params(given)
    for name in listed:
        if name in AXES or _COLUMNS.fullmatch(name):
            raise InputError(
                f"--param cannot set {name} in a sweep, whose results have a column of that name.\n"
                "Give the parameter another name."
            )
    return {name: list(values) for name, values in listed.items()}


def _values(name: str, given: Any) -> list[Any]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, OwnRule):
        return [given]
    if isinstance(given, str):
        return _split(name, given)
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        return [given]
    values = list(islice(given, max(MAX_CELLS, MAX_TURNS) + 1))
    if name == "turns" and values and all(map(_is_number, values)):
        return [values]
    if name == "rates" and _one_medium(values):
        return [values]
    if name == "ell":  # as a saved study spells the capillary bundle
        return [math.inf if isinstance(ell, str) and ell == "inf" else ell for ell in values]
    return values


def _split(name: str, text: str) -> list[str]:
    """Semicolons part the values in one text, and so do commas that no value could own."""
    may_be_functions = name == "law" or (name == "rule" and ":" in text)
    if name in ("rates", "turns"):
        parts = text.split(";")
    elif name not in ("ell", "formula") and not may_be_functions:
        return items(text, f"--{name}") if text.strip() else []
    elif os.path.isfile(re.sub(r":\w+$", "", text.strip()) if may_be_functions else text):
        return [text]
    else:
        parts, depth = [""], 0
        for piece in re.split(r"([(),;])", text):
            depth += (piece == "(") - (piece == ")")
            if piece == ";" or (piece == "," and depth == 0):
                parts.append("")
            else:
                parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def _without_schedules(axes: Axes) -> Axes:
    """A ``Schedule`` among the turns stands for two options."""
    turns = axes.get("turns", [])
    steps = sorted({value.steps for value in turns if isinstance(value, Schedule)})
    if not steps:
        return axes
    if len(steps) > 1 and "steps" not in axes:
        raise InputError(
            f"the schedules have different steps ({brief(steps)}), but a grid takes every "
            "combination of turns and steps.\nGive them the same steps, or list 'steps' as well."
        )
    axes["turns"] = [value.turns if isinstance(value, Schedule) else value for value in turns]
    axes.setdefault("steps", steps)
    return axes


def _one_medium(pairs: list[Any]) -> bool:
    """Whether a list such as ``["1:2", "3:1"]`` is the pairs of one medium."""
    single = all(isinstance(pair, str) and pair.count(":") == 1 for pair in pairs)
    return single and any(not re.match(r"\s*1\s*:", pair) for pair in pairs)


def _is_number(value: Any) -> bool:
    try:
        number(value, "")
    except InputError:
        return False
    return True
