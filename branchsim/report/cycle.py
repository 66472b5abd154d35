"""A curve's history and lines, in the terms that its tables and figures share."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim.capillary.curves import Curve, Line
from branchsim.reading.units import unit_factor


def values(lines: Sequence[Line], name: str) -> list[Any]:
    return list(dict.fromkeys(getattr(line, name) for line in lines))


def label(line: Line, among: Sequence[Line]) -> str:
    """What tells a line from the others."""
    parts = {"alpha": f"α = {line.alpha:.4g}", "kappa": f"κ = {line.kappa:.4g}", "law": line.law}
    return ", ".join(text for name, text in parts.items() if len(values(among, name)) > 1)


def legs(result: Curve) -> list[slice]:
    ends = np.unique(result.turn_index).tolist()
    return [slice(first, last + 1) for first, last in pairwise(ends)]


def branches(result: Curve) -> list[str]:
    return ["start", *("drainage" if rise > 0 else "imbibition" for rise in np.diff(result.p_c))]


def pressures(result: Curve) -> Any:
    return result.p_c / unit_factor(result._pressure_unit, "pressure", "")


def radii(result: Curve, r: Any) -> Any:
    return r / unit_factor(result._radius_unit, "length", "")
