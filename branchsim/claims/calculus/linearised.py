"""Any function of measured values, made linear across their bands."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from branchsim._types import FloatArray
from branchsim.claims.measurable import Measurement

Values = Mapping[str, FloatArray]


@dataclass(frozen=True)
class Range:
    """A value, and how far below and above it the truth may lie."""

    value: FloatArray
    below: FloatArray
    above: FloatArray

    @classmethod
    def of(cls, measured: Measurement, threshold: float) -> "Range":
        value = measured.band.value
        below, above = (margin + measured.bias for margin in measured.at(threshold).margins())
        return cls(value, np.minimum(below, value - measured.floor), above)


@dataclass(frozen=True)
class Linearised:
    value: FloatArray
    slopes: dict[str, FloatArray]
    changes: dict[str, FloatArray]
    """The most that each input moves the value by itself, within its range."""
    missed: FloatArray
    """The most that the linear form misses within the ranges."""
    spread: FloatArray
    """The most that the value moves within them."""

    @property
    def sign(self) -> FloatArray:
        """That of the true value, and NaN where that may be 0."""
        return np.where(abs(self.value) > self.spread, np.sign(self.value), np.nan)


def linearised(function: Callable[[Values], FloatArray], ranges: Mapping[str, Range]) -> Linearised:
    """``function`` is called once, with a first axis for the points at which it is tried."""
    count = len(ranges)
    # The centre, then each input alone at either end of its range, then the corners.
    axes = [sign * row for row in np.eye(count) for sign in (-1, 1)]
    corners = list(itertools.product((-1, 1), repeat=count)) if count > 1 else []
    signs = np.array([np.zeros(count), *axes, *corners])[:, :, None, None]
    moves = {
        name: np.where(sign < 0, -one.below, np.where(sign > 0, one.above, 0.0))
        for sign, (name, one) in zip(np.moveaxis(signs, 1, 0), ranges.items(), strict=True)
    }
    with np.errstate(all="ignore"):
        found = function({name: ranges[name].value + moves[name] for name in ranges})
        found = np.broadcast_to(found, np.broadcast_shapes(found.shape, (len(signs), 1, 1)))
        moved = missed = found - found[0]
        slopes, changes = {}, {}
        for place, (name, move) in enumerate(moves.items()):
            down, up = 1 + 2 * place, 2 + 2 * place
            width = move[up] - move[down]
            slopes[name] = np.where(width == 0, 0.0, (found[up] - found[down]) / width)
            changes[name] = np.maximum(abs(moved[up]), abs(moved[down]))
            missed = missed - slopes[name] * move
    return Linearised(found[0], slopes, changes, abs(missed).max(axis=0), abs(moved).max(axis=0))


def standard_error(residuals: NDArray[np.floating]) -> FloatArray:
    return np.asarray(np.sqrt(np.einsum("g...,g...->...", residuals, residuals, dtype=float)))
