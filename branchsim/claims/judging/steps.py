"""The gap of a claim at each step: by arithmetic, by one quantity, or by the delta method."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.delta import Values, linearised, propagated
from branchsim.claims.measurable import Measurement
from branchsim.verification.gaps import EQUAL, Gap, Relation, gap_between

_SHARP = 1e-5


def alone(cells: BoolArray) -> BoolArray:
    """Those of the cells that have none at the step before or after."""
    beside = np.pad(cells, ((1, 1), (0, 0)))
    return cells & ~beside[:-2] & ~beside[2:]


def against(
    measured: Measurement,
    expected: FloatArray,
    threshold: float,
    error: FloatArray | float = 0.0,
    relation: Relation = EQUAL,
    facing: FloatArray | float = 1.0,
) -> Gap:
    """One quantity and the values that it should have, to within their rounding ``error``."""
    band, finite = measured.band(threshold), np.where(np.isfinite(expected), expected, np.nan)
    found = gap_between(band, finite, measured.unit, relation, facing, measured.bias)
    deviation = found.deviation
    large = error > 10 * _SHARP * np.fmax(abs(finite), measured.unit)
    blurred = np.broadcast_to(large, deviation.shape)
    if blurred.any():
        # At one step, the bound may be that of a test such as F_c < 0.5, and the value be good.
        blurred = blurred & ~(alone(blurred) & (abs(deviation) <= threshold))
        loose = gap_between(band, finite, measured.unit, relation, facing, measured.bias + error)
        deviation = np.where(alone(blurred), 0, np.where(blurred, loose.deviation, deviation))
    return replace(found, right=expected, deviation=deviation, blurred=blurred)


def exactly(left: FloatArray, right: FloatArray, error: FloatArray, relation: Relation) -> Gap:
    """Two sides that no tree enters. Past rounding, any gap is infinitely many errors."""
    with np.errstate(invalid="ignore"):
        gap = np.where(left == right, 0.0, left - right)
        low, high = relation.allowed(_size(left, right))
        beyond = (gap < low - error) | (gap > high + error)
        clear = (gap > low + error) & (gap < high - error)
        deviation = np.where(beyond, np.copysign(np.inf, gap), 0.0)
    undefined = ~np.isfinite(gap)
    size = np.maximum(np.maximum(abs(left), abs(right)), error)
    return Gap(
        left=left,
        right=right,
        deviation=np.where(undefined, np.nan, deviation),
        unit=np.where(size > 0, size, 1.0),
        undefined=undefined,
        blurred=_blurred(error, _size(left, right)) & ~clear,
    )


def related(
    sides: Callable[[Values], tuple[FloatArray, FloatArray]],
    rounding: Callable[[Values], FloatArray],
    measured: Mapping[str, Measurement],
    threshold: float,
    relation: Relation,
    facing: FloatArray | float = 1.0,
    own_unit: FloatArray | None = None,
) -> Gap:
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
        found = gap_between(band, 0.0, unit, relation, facing, errors.bias + error, line.remainder)
    known = np.all(np.broadcast_arrays(*(np.isfinite(r.above) for r in ranges.values())), axis=0)
    undefined = known & ~np.isfinite(line.value)
    return replace(found, left=left, right=right, undefined=undefined, blurred=blurred)


def _blurred(error: FloatArray, unit: FloatArray) -> BoolArray:
    with np.errstate(invalid="ignore"):
        return error > _SHARP * unit


def _size(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.maximum(np.maximum(abs(left), abs(right)), 1)
