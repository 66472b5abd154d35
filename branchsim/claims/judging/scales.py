"""What the tolerance is relative to, for a claim that is not linear in what is measured.

A chance is resolved to the tolerance itself. But two rare chances can each be known that well while
nothing is known of their quotient. So a side that is not linear is held to its own size.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.algebra import terms_of
from branchsim.claims.delta import Linearised
from branchsim.notation import Node
from branchsim.notation.nodes import ZERO


class Scale(NamedTuple):
    """The largest magnitude of something on the leg."""

    size: float
    name: str
    is_known: bool
    """False while the trees cannot tell it from 0. The size is then only an upper bound."""


def scale_of(name: str, value: FloatArray, spread: FloatArray, inside: BoolArray) -> Scale:
    """The scale of values that the trees give to within ``spread``, over the cells ``inside``."""
    size, spread, inside = np.broadcast_arrays(abs(value), spread, inside)
    inside = inside & np.isfinite(size + spread)
    clear = inside & (size > spread)
    if clear.any():
        return Scale(float(size[clear].max()), name, True)
    return Scale(float((size + spread)[inside].max(initial=0)) or 1.0, name, False)


def scale_of_sides(
    nonlinear: Mapping[str, Node],
    sides: tuple[Node, Node],
    measure: Callable[[Node], Linearised],
    inside: BoolArray,
) -> Scale | None:
    """The smaller scale of the ``nonlinear`` sides, or None if the trees move neither here.

    A claim such as a b − c = 0 says that its terms cancel, so its largest term gives the scale.
    """
    scales = []
    for which, side in nonlinear.items():
        parts = terms_of(side) if ZERO in sides else [side]
        name = f"the {which} side" if len(parts) == 1 else f"a term on the {which}"
        moving = [line for line in map(measure, parts) if line.spread.any()]
        if candidates := [scale_of(name, line.value, line.spread, inside) for line in moving]:
            scales.append(max(candidates, key=_surest_and_largest))
    return min(scales, key=_surest_and_largest, default=None)


def _surest_and_largest(scale: Scale) -> tuple[bool, float]:
    """Orders scales by size, with any that is not yet known below the rest."""
    return scale.is_known, scale.size
