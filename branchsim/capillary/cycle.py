"""A curve's history and lines, in the terms that its tables and figures share."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim.capillary.curves import Curve, Line
from branchsim.reading.units import unit_factor


def values(lines: Sequence[Line], name: str) -> list[Any]:
    """The distinct values of α, κ or the law among some lines, in their order."""
    return list(dict.fromkeys(getattr(line, name) for line in lines))


def label(line: Line, among: Sequence[Line]) -> str:
    """The words that tell a line from the others, such as ``α = 0.3``."""
    parts = {"alpha": f"α = {line.alpha:.4g}", "kappa": f"κ = {line.kappa:.4g}", "law": line.law}
    return ", ".join(text for name, text in parts.items() if len(values(among, name)) > 1)


def legs(result: Curve) -> list[slice]:
    """The steps of each leg, with both of its turning points."""
    ends = np.unique(result.turn_index).tolist()
    return [slice(first, last + 1) for first, last in pairwise(ends)]


def branches(result: Curve) -> list[str]:
    """For each step, whether it was reached by drainage or by imbibition."""
    return ["start", *("drainage" if rise > 0 else "imbibition" for rise in np.diff(result.p_c))]


def pressures(result: Curve) -> Any:
    """The pressure at each step, in the unit of the report."""
    return result.p_c / unit_factor(result._pressure_unit, "pressure", "")


def radii(result: Curve, r: Any) -> Any:
    """Radii in metres, turned into the unit of the report."""
    return r / unit_factor(result._radius_unit, "length", "")
