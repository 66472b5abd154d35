"""The gap between the two sides of a claim in each cell of a run, and the band about it.

A cell is a step and a bin. Arrays have both axes, with a length of 1 for one that a claim lacks.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from branchsim._types import BoolArray, FloatArray
from branchsim.ensemble.run import Run
from branchsim.model.quantities import QUANTITIES
from branchsim.verification.bands import OWN_LIMIT, Band
from branchsim.verification.tails import band_of

_SHARP = 1e-5

Sides = Callable[[Mapping[str, FloatArray]], tuple[FloatArray, FloatArray, FloatArray]]
"""From values of the measured quantities: the left side, the right, and their numerical error."""


@dataclass(frozen=True)
class Measurement:
    band: Band
    residuals: NDArray[np.float32]
    dof: float
    unit: float
    """What a tolerance of 1 stands for: 1 for a share, and otherwise its largest value."""

    def at(self, threshold: float) -> Band:
        return replace(self.band, threshold=threshold)


def measure(run: Run, name: str, steps: slice) -> Measurement:
    quantity, estimate = QUANTITIES[name], run._estimates[name]
    band = band_of(run, name, OWN_LIMIT, steps if quantity.by_step else None)
    shape = (len(band.value) if quantity.by_step else 1, -1)
    value, se, reach = (
        np.broadcast_to(part, band.value.shape).reshape(shape)
        for part in (band.value, band.se, band.reach)
    )
    residuals = estimate.residuals[:, steps] if quantity.by_step else estimate.residuals
    largest = float(np.nan_to_num(abs(value)).max()) or 1.0
    # To find a rare count to 1% of itself would take trees without bound.
    unit = {"share": 1.0, "volume": largest, "count": max(largest, 1.0)}[quantity.kind]
    return Measurement(
        replace(band, value=value, se=se, reach=reach),
        residuals.reshape(-1, *value.shape),
        estimate.dof,
        unit,
    )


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
    unit: FloatArray
    """The change in left − right that a tolerance of 1 stands for."""
    undefined: BoolArray
    """Where the claim has no value."""
    blurred: BoolArray
    """Where its numerical error is too large to vouch for it."""


def alone(cells: BoolArray) -> BoolArray:
    """Those of the cells that have none at the step before or after."""
    beside = np.pad(cells, ((1, 1), (0, 0)))
    return cells & ~beside[:-2] & ~beside[2:]


def against(
    measured: Measurement, expected: FloatArray, threshold: float, error: FloatArray | float = 0.0
) -> Gaps:
    """One quantity and the values that it should have, to within their rounding ``error``."""
    band, undefined = measured.at(threshold), ~np.isfinite(expected)
    finite = np.where(undefined, np.nan, expected)
    deviation = band.deviation(finite)
    blurred = np.broadcast_to(
        error > 10 * _SHARP * np.fmax(abs(finite), measured.unit), deviation.shape
    )
    if blurred.any():
        # At one step, the bound may be that of a test such as F_c < 0.5, and the value be good.
        blurred = blurred & ~(alone(blurred) & (abs(deviation) <= threshold))
        nearest = np.clip(band.value, finite - error, finite + error)
        deviation = np.where(
            alone(blurred), 0, np.where(blurred, band.deviation(nearest), deviation)
        )
    parts = band.value, expected, band.se, *band.margins(), deviation, band.caught / measured.unit
    return Gaps(*np.broadcast_arrays(*parts, measured.unit, undefined, blurred))


def exactly(left: FloatArray, right: FloatArray, error: FloatArray) -> Gaps:
    """Two sides that no tree enters. Past rounding, any gap is infinitely many errors."""
    with np.errstate(invalid="ignore"):
        gap = np.where(left == right, 0.0, left - right)
        deviation = np.where(abs(gap) > error, np.copysign(np.inf, gap), 0.0)
    undefined = ~np.isfinite(gap)
    size = np.maximum(np.maximum(abs(left), abs(right)), error)
    zero = np.zeros(())
    deviation = np.where(undefined, np.nan, deviation)
    parts = left, right, zero, zero, zero, deviation, zero
    return Gaps(
        *np.broadcast_arrays(
            *parts, np.where(size > 0, size, 1.0), undefined, _blurred(error, _size(left, right))
        )
    )


def _blurred(error: FloatArray, unit: FloatArray) -> BoolArray:
    with np.errstate(invalid="ignore"):
        return error > _SHARP * unit


def _size(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.maximum(np.maximum(abs(left), abs(right)), 1)


def related(sides: Sides, measured: Mapping[str, Measurement], threshold: float) -> Gaps:
    """Any equation in measured quantities, whose errors go together.

    The equation is made linear across the quantities' bands, so that the groups' residuals add up
    to those of the gap. What the linear form misses anywhere in those bands is forgiven the gap,
    and charged to the resolution.
    """
    bands = {name: one.at(threshold) for name, one in measured.items()}
    count = len(bands)
    # The centre, then each quantity alone at either end of its band, then the corners.
    axes = [sign * row for row in np.eye(count) for sign in (-1, 1)]
    corners = list(itertools.product((-1, 1), repeat=count)) if count > 1 else []
    signs = np.array([np.zeros(count), *axes, *corners])[:, :, None, None]
    moves = {name: _moves(band, signs[:, i]) for i, (name, band) in enumerate(bands.items())}

    with np.errstate(all="ignore"):
        left, right, error = sides({name: bands[name].value + moves[name] for name in bands})
        left, right, error, _ = np.broadcast_arrays(left, right, error, signs[:, 0])
        gap = left - right
        missed, residuals, reach, unit = gap - gap[0], np.zeros(()), np.zeros(()), np.zeros(())
        for i, (name, one) in enumerate(measured.items()):
            down, up, move = 1 + 2 * i, 2 + 2 * i, moves[name]
            slope = (gap[up] - gap[down]) / (move[up] - move[down])
            missed = missed - slope * move
            residuals = residuals + slope * _in_units(one)
            reach = reach + abs(slope) * one.band.reach
            change = np.maximum(abs(gap[up] - gap[0]), abs(gap[down] - gap[0]))
            felt = change / np.maximum(move[up], -move[down])
            unit = np.maximum(unit, np.where(change > error[0], felt * one.unit, 0 * change))
        slack = abs(missed).max(axis=0)
        se = np.sqrt(np.square(residuals).sum(axis=0))
        beyond = np.sign(gap[0]) * np.maximum(abs(gap[0]) - slack - error[0], 0)
        band = Band(beyond, se, reach, False, threshold)
        below, above = (margin + slack for margin in band.margins())
        # Where no quantity moves the gap, the cell is settled by arithmetic.
        resolution = np.where(unit == 0, 0.0, (band.caught + 2 * (slack + error[0])) / unit)
        blurred = _blurred(error[0], np.where(unit == 0, _size(left[0], right[0]), 10 * unit))
        deviation = np.where(np.isfinite(slack), band.deviation(0.0), np.nan)
    known = np.all(np.broadcast_arrays(*(np.isfinite(move[1]) for move in moves.values())), axis=0)
    undefined = known & ~np.isfinite(gap[0])
    parts = left[0], right[0], se, below, above, deviation, resolution
    return Gaps(*np.broadcast_arrays(*parts, np.where(unit == 0, 1.0, unit), undefined, blurred))


def _moves(band: Band, signs: FloatArray) -> FloatArray:
    below, above = band.margins()
    return np.where(signs < 0, np.minimum(below, band.value), above) * signs


def _in_units(measured: Measurement) -> FloatArray:
    """The groups' residuals, scaled so that they add up to the band's own standard error."""
    norm = np.sqrt(np.square(measured.residuals, dtype=float).sum(axis=0))
    scale = np.where(norm == 0, 0.0, measured.band.se / norm)
    return np.asarray(measured.residuals * scale, dtype=float)
