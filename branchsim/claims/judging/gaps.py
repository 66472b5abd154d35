"""The gap between the two sides of a claim in each cell of a run, and the band about it.

A cell is a step and a bin. Arrays have both axes, with a length of 1 for one that a claim lacks.
Every claim comes down to `compared`: one measurement, and the values that the claim allows it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.delta import Values, linearised, propagated
from branchsim.claims.measurable import Measurement
from branchsim.verification.bands import Band

_SHARP = 1e-5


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

    def allowed(self, unit: Any, facing: Any = 1.0) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest gap. ``facing`` is the sign of any divisor of the claim."""
        if side := self.side:
            low, high = side * facing > 0, side * facing < 0
            return np.where(low, 0.0, -np.inf), np.where(high, 0.0, np.inf)
        width = np.asarray(self.tolerance * unit if self.sign == "≈" else 0.0)
        return -width, width


EQUAL = Relation()


@dataclass(frozen=True)
class Gaps:
    left: FloatArray
    right: FloatArray
    se: FloatArray
    below: FloatArray
    above: FloatArray
    """How far the band of left − right runs to each side."""
    deviation: FloatArray
    """To compare with the threshold. NaN where the run can say nothing yet."""
    resolution: FloatArray
    noise: FloatArray
    """The part of the resolution that more trees are sure to shrink."""
    unit: FloatArray
    """The change in left − right that a tolerance of 1 stands for."""
    undefined: BoolArray
    """Where the claim has no value."""
    blurred: BoolArray
    """Where its numerical error is too large to vouch for it."""
    counted: BoolArray
    """Where the claim is made."""

    def __post_init__(self) -> None:
        names = [field.name for field in fields(self)]
        parts = np.broadcast_arrays(*(getattr(self, name) for name in names))
        for name, part in zip(names, parts, strict=True):
            object.__setattr__(self, name, part)

    def within(self, inside: BoolArray) -> "Gaps":
        """With nothing said of the other cells."""
        names = "left", "right", "deviation"
        blank: Any = {name: np.where(inside, getattr(self, name), np.nan) for name in names}
        counted = self.counted & inside
        return replace(self, **blank, undefined=self.undefined & inside, counted=counted)


def alone(cells: BoolArray) -> BoolArray:
    """Those of the cells that have none at the step before or after."""
    beside = np.pad(cells, ((1, 1), (0, 0)))
    return cells & ~beside[:-2] & ~beside[2:]


def compared(
    band: Band,
    expected: Any,
    unit: Any,
    relation: Relation,
    facing: Any,
    bias: Any,
    missed: Any = 0.0,
) -> Gaps:
    """``bias`` and ``missed`` are forgiven the gap on either side, and charged to the resolution.

    More trees shrink the second. ``facing`` is NaN where it is not yet known.
    """
    with np.errstate(all="ignore"):
        slack = np.where(np.isnan(facing), np.nan, bias + missed)
        low, high = relation.allowed(unit, facing)
        nearest = np.clip(band.value, expected + low - slack, expected + high + slack)
        below, above = (margin + slack for margin in band.margins())
        gap = band.value - expected
        if relation.sign == "≈":  # the widest that the gap can be
            noise, total = np.maximum(below, above) - bias, np.maximum(gap + above, below - gap)
        else:
            clear = (gap - below > low) & (gap + above < high)
            noise, total = (np.where(clear, 0.0, band.caught + 2 * s) for s in (missed, slack))
        # Where no quantity moves the gap, the cell is settled by arithmetic.
        resolution, noise = (np.where(unit == 0, 0.0, part / unit) for part in (total, noise))
    return Gaps(
        left=band.value,
        right=expected,
        se=band.se,
        below=below,
        above=above,
        deviation=np.where(np.isfinite(slack), band.deviation(nearest), np.nan),
        resolution=resolution,
        noise=noise,
        unit=np.where(unit == 0, 1.0, unit),
        # A value that the trees have yet to give has no error either.
        undefined=~np.isfinite(gap) & ~(np.isnan(band.se) & np.isfinite(expected)),
        blurred=np.zeros((), bool),
        counted=np.ones((), bool),
    )


def against(
    measured: Measurement,
    expected: FloatArray,
    threshold: float,
    error: FloatArray | float = 0.0,
    relation: Relation = EQUAL,
    facing: FloatArray | float = 1.0,
) -> Gaps:
    """One quantity and the values that it should have, to within their rounding ``error``."""
    band, finite = measured.band(threshold), np.where(np.isfinite(expected), expected, np.nan)
    found = compared(band, finite, measured.unit, relation, facing, measured.bias)
    deviation = found.deviation
    large = error > 10 * _SHARP * np.fmax(abs(finite), measured.unit)
    blurred = np.broadcast_to(large, deviation.shape)
    if blurred.any():
        # At one step, the bound may be that of a test such as F_c < 0.5, and the value be good.
        blurred = blurred & ~(alone(blurred) & (abs(deviation) <= threshold))
        loose = compared(band, finite, measured.unit, relation, facing, measured.bias + error)
        deviation = np.where(alone(blurred), 0, np.where(blurred, loose.deviation, deviation))
    return replace(found, right=expected, deviation=deviation, blurred=blurred)


def exactly(left: FloatArray, right: FloatArray, error: FloatArray, relation: Relation) -> Gaps:
    """Two sides that no tree enters. Past rounding, any gap is infinitely many errors."""
    with np.errstate(invalid="ignore"):
        gap = np.where(left == right, 0.0, left - right)
        low, high = relation.allowed(_size(left, right))
        beyond = (gap < low - error) | (gap > high + error)
        clear = (gap > low + error) & (gap < high - error)
        deviation = np.where(beyond, np.copysign(np.inf, gap), 0.0)
    undefined = ~np.isfinite(gap)
    size = np.maximum(np.maximum(abs(left), abs(right)), error)
    zero = np.zeros(())
    return Gaps(
        left=left,
        right=right,
        se=zero,
        below=zero,
        above=zero,
        deviation=np.where(undefined, np.nan, deviation),
        resolution=zero,
        noise=zero,
        unit=np.where(size > 0, size, 1.0),
        undefined=undefined,
        blurred=_blurred(error, _size(left, right)) & ~clear,
        counted=np.ones((), bool),
    )


def related(
    sides: Callable[[Values], tuple[FloatArray, FloatArray]],
    rounding: Callable[[Values], FloatArray],
    measured: Mapping[str, Measurement],
    threshold: float,
    relation: Relation,
    facing: FloatArray | float = 1.0,
    own_unit: FloatArray | None = None,
) -> Gaps:
    """Any equation in measured quantities, whose errors go together.

    The equation is made linear across the quantities' bands, so that the groups' residuals add up
    to those of the gap. What the linear form misses anywhere in those bands is forgiven.
    """
    ranges = {name: one.range(threshold) for name, one in measured.items()}
    centre = {name: one.value for name, one in ranges.items()}
    line = linearised(lambda values: np.subtract(*sides(values)), ranges)
    with np.errstate(all="ignore"):
        (left, right), error = sides(centre), rounding(centre)
        errors = propagated((line.slopes[name], one.errors) for name, one in measured.items())
        unit = np.zeros(())
        for name, one in measured.items():
            change = line.changes[name]
            felt = change / np.maximum(ranges[name].below, ranges[name].above)
            unit = np.maximum(unit, np.where(change > error, felt * one.unit, 0 * change))
        unit = unit if own_unit is None else own_unit
        band = errors.band(line.value, threshold)
        size = _size(left, right)
        blurred = _blurred(error, np.where(unit == 0, size, 10 * unit))
        if relation.sign == "≈":  # where no quantity moves the gap, the sides give the scale
            unit = np.where(unit == 0, size, unit)
        found = compared(band, 0.0, unit, relation, facing, errors.bias + error, line.remainder)
    known = np.all(np.broadcast_arrays(*(np.isfinite(r.above) for r in ranges.values())), axis=0)
    undefined = known & ~np.isfinite(line.value)
    return replace(found, left=left, right=right, undefined=undefined, blurred=blurred)


def _blurred(error: FloatArray, unit: FloatArray) -> BoolArray:
    with np.errstate(invalid="ignore"):
        return error > _SHARP * unit


def _size(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.maximum(np.maximum(abs(left), abs(right)), 1)
