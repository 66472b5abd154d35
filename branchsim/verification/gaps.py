"""The gap between what the trees give and what is claimed, in each cell, and the band about it.

A cell is a step and a bin. Every law and every claim comes down to `gap_between`: one measured
band, and the values that are allowed for it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.verification.bands import Band


@dataclass(frozen=True)
class Relation:
    """What a claim says of its left side less its right."""

    sign: str = "="
    tolerance: float = 0.0
    """What ≈ allows."""

    @property
    def side(self) -> int:
        """The sign of the gaps that an inequality allows. 0 for any other relation."""
        return {"<": -1, ">": 1}.get(self.sign[0], 0)

    def allowed(self, unit: Any, divisor_sign: Any = 1.0) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest gap. Dividing by a negative number turns < into >."""
        if side := self.side:
            low, high = side * divisor_sign > 0, side * divisor_sign < 0
            return np.where(low, 0.0, -np.inf), np.where(high, 0.0, np.inf)
        width = np.asarray(self.tolerance * unit if self.sign == "≈" else 0.0)
        return -width, width


EQUAL = Relation()


@dataclass(frozen=True)
class Gap:
    """The left side of a claim less its right side. Every field has a value for each cell."""

    left: Any
    right: Any
    deviation: Any
    """The gap in standard errors, to compare with a threshold. NaN where nothing is known yet."""
    unit: Any
    """The gap that a tolerance of 1 stands for."""
    undefined: Any
    """Where the claim has no value."""
    se: Any = 0.0
    below: Any = 0.0
    above: Any = 0.0
    """How far the band about the gap runs to each side."""
    resolution: Any = 0.0
    """The smallest error that would be caught 95% of the time, as a multiple of the unit."""
    noise: Any = 0.0
    """The part of the resolution that more trees are sure to shrink."""
    blurred: Any = False
    """Where the claim's rounding error is too large to vouch for it."""
    counted: Any = True
    """Where the claim is made."""

    def __post_init__(self) -> None:
        vars(self).update(zip(vars(self), np.broadcast_arrays(*vars(self).values()), strict=True))

    def within(self, inside: BoolArray) -> "Gap":
        """The same gap, with nothing said of the cells that are not ``inside``."""
        return replace(
            self,
            left=np.where(inside, self.left, np.nan),
            right=np.where(inside, self.right, np.nan),
            deviation=np.where(inside, self.deviation, np.nan),
            undefined=self.undefined & inside,
            counted=self.counted & inside,
        )


@np.errstate(all="ignore")
def gap_between(
    band: Band,
    expected: Any,
    unit: Any = 1.0,
    relation: Relation = EQUAL,
    divisor_sign: Any = 1.0,
    bias: Any = 0.0,
    remainder: Any = 0.0,
) -> Gap:
    """The gap between a measured band and the values that are expected of it.

    Args:
        band: What the trees give.
        expected: What the law or the claim gives.
        unit: The gap that a tolerance of 1 stands for. Where it is 0, no tree moves the gap.
        relation: Which gaps the claim allows.
        divisor_sign: The sign of whatever the claim was divided by, or NaN if that is not known.
        bias: A bound on errors that the band does not show. It is forgiven the gap on either side,
            and charged to the resolution.
        remainder: Likewise, but for errors that more trees shrink.
    """
    slack = np.where(np.isnan(divisor_sign), np.nan, bias + remainder)
    low, high = relation.allowed(unit, divisor_sign)
    nearest = np.clip(band.value, expected + low - slack, expected + high + slack)
    below, above = (margin + slack for margin in band.margins())
    gap = band.value - expected
    if relation.sign == "≈":  # what counts is the widest that the gap can be
        noise, total = np.maximum(below, above) - bias, np.maximum(gap + above, below - gap)
    else:
        with_room = (gap - below > low) & (gap + above < high)
        noise, total = (np.where(with_room, 0.0, band.caught + 2 * s) for s in (remainder, slack))
    return Gap(
        left=band.value,
        right=expected,
        deviation=np.where(np.isfinite(slack), band.deviation(nearest), np.nan),
        unit=np.where(unit == 0, 1.0, unit),
        # A value that the trees have yet to give has no error either.
        undefined=~np.isfinite(gap) & ~(np.isnan(band.se) & np.isfinite(expected)),
        se=band.se,
        below=below,
        above=above,
        resolution=np.where(unit == 0, 0.0, total / unit),
        noise=np.where(unit == 0, 0.0, noise / unit),
    )
