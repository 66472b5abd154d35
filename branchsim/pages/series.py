"""What a result holds along its schedule. A user's variable is shown as any quantity is."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.quantities import QUANTITIES


class Series(NamedTuple):
    name: str
    value: FloatArray
    """At each step, and for a profile in each bin."""
    se: FloatArray | None
    """None for a law."""


def quantities_of(result: Any) -> dict[str, Series]:
    """The built-in quantities that this run, law or cell of a sweep has at each step."""
    return {
        name: Series(name, value, getattr(result, f"{name}_se", None))
        for name, quantity in QUANTITIES.items()
        if quantity.by_step and (value := getattr(result, name, None)) is not None
    }


def variables_of(result: Any) -> dict[str, Series]:
    """The user's variables that this run or cell has measured."""
    measured = getattr(result, "measured", {})
    return {name: Series(name, each.mean, each.se) for name, each in measured.items()}


def place_columns(result: Any, in_radii: Mapping[str, Any]) -> dict[str, Any]:
    """Where each row of ``curves.csv`` lies. ``in_radii`` has r_c and p_c if there is a PSD."""
    steps = np.arange(len(result.f_c))
    legs = np.searchsorted(result.turn_index, steps).clip(1)
    radii = {name: in_radii[name] for name in ("r_c", "p_c") if name in in_radii}
    return {"step": steps, "leg": legs, "f_c": result.f_c} | radii


def step_columns(sides: Mapping[str, Any]) -> dict[str, Any]:
    """A row for each step of some runs and laws, each given by the ending of its columns' names."""
    first = next(iter(sides.values()))
    columns = place_columns(first, vars(first))
    by_bin: dict[str, FloatArray] = {}
    quantities = {ending: quantities_of(side) for ending, side in sides.items()}
    for name, values in side_by_side(quantities):
        if values.ndim == 1:
            columns[name] = values
        else:
            by_bin |= {f"{name}_bin{k}": row for k, row in enumerate(values.T, start=1)}
    variables = {ending: variables_of(side) for ending, side in sides.items()}
    for name, values in side_by_side(variables):
        columns[unused(name, columns | by_bin)] = values
    return columns | by_bin


def side_by_side(sides: Mapping[str, Mapping[str, Series]]) -> list[tuple[str, FloatArray]]:
    """Named columns, in which a quantity's values and errors on all sides stand together."""
    present = dict.fromkeys(name for side in sides.values() for name in side)
    order = [name for name in dict.fromkeys(QUANTITIES) | present if name in present]
    columns = []
    for name in order:
        for ending, side in sides.items():
            if series := side.get(name):
                columns.append((name + ending, series.value))
                if series.se is not None:
                    columns.append((f"{name}{ending}_se", series.se))
    return columns


def unused(name: str, columns: Collection[str]) -> str:
    """A name that no column has yet. A user may well call a variable ``step`` or ``trees``."""
    return unused(f"measured_{name}", columns) if name in columns else name


def stacked(blocks: Iterable[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """One table made of blocks of rows, such as one for each cell of a sweep.

    A block gives its columns by name. They are broadcast together, so a single value fills its
    column. A column that a block lacks is left empty in its rows.
    """
    columns: dict[str, list[Any]] = {}
    rows = 0
    for block in blocks:
        arrays = np.broadcast_arrays(*block.values())
        for name, values in zip(block, arrays, strict=True):
            if name not in columns:
                columns[name] = [None] * rows
            columns[name] += values.ravel().tolist()
        rows += arrays[0].size
        for column in columns.values():
            column += [None] * (rows - len(column))
    return columns
