"""Measurements as the fit sees them, and what they can show before any model is fitted."""

from collections.abc import Sized
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray, FloatArray
from branchsim.fitting.model import FAR
from branchsim.measurements.measurements import Measurements
from branchsim.reading.numbers import spans
from branchsim.tables import listed

CLOSED = 0.03
"""A loop that ends within this share of the curve's height counts as closed."""
_TELLING = 0.1
"""A branch tells something once it has crossed this share of the curve."""


@dataclass(frozen=True)
class Scaled:
    """Pressure as x = ln(p / typical), and saturation as y, which rises with it from 0 to 1.

    Neither depends on the units, so the fit does not either. Rows left out do not set y's scale.
    """

    data: Measurements
    fitted: BoolArray

    @cached_property
    def typical(self) -> float:
        drive = self.data._drive
        return float(np.exp(np.median(np.log(drive[drive > 0]))))

    @cached_property
    def x(self) -> FloatArray:
        return self.x_of(self.data._drive)

    def x_of(self, drive: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.clip(np.log(drive / self.typical), -FAR, FAR)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The saturations at y = 0 and y = 1."""
        values = self.data.saturation[self.fitted]
        low, high = float(values.min()), float(values.max())
        return (low, high) if self.data.phase == "nonwetting" else (high, low)

    @cached_property
    def y(self) -> FloatArray:
        return (self.data.saturation - self.ends[0]) / (self.ends[1] - self.ends[0])

    @property
    def limits(self) -> tuple[float, float]:
        """How far y may run at s_n = 0 and 1: one range past the data, but not below nothing."""
        spare = min(max(min(self.ends), 0) / abs(self.ends[1] - self.ends[0]), 1)
        return (-spare, 2.0) if self.data.phase == "nonwetting" else (-1.0, 1 + spare)

    def saturation(self, y: FloatArray) -> FloatArray:
        return self.ends[0] + (self.ends[1] - self.ends[0]) * y

    @property
    def dry(self) -> bool:
        return self.data.start == "nonwetting"

    def trend(self, rows: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The curve that never falls and is closest to these rows, as x and y."""
        x, place, count = np.unique(self.x[rows], return_inverse=True, return_counts=True)
        means = np.bincount(place, self.y[rows]) / count
        return x, isotonic_regression(means, weights=count).x

    @cached_property
    def quartiles(self) -> FloatArray:
        first = self.fitted & (self.data.drying != self.dry) & (self.x > -FAR)
        x, y = self.trend(first if first.sum() > 3 else self.fitted & (self.x > -FAR))
        at_quartiles = np.interp(y[0] + np.array([0.25, 0.75]) * (y[-1] - y[0]), y, x)
        return np.array([at_quartiles[0], max(at_quartiles[1], at_quartiles[0] + 0.02)])

    @cached_property
    def telling(self) -> list[bool]:
        """For each branch whose fitted rows cross part of the curve, whether it is drying."""
        level = np.interp(self.x, *self.trend(self.fitted))
        branch, drying = self.data.branch, self.data.drying
        is_drying = []
        for rows in np.split(np.arange(len(branch)), np.flatnonzero(np.diff(branch)) + 1):
            used = rows[self.fitted[rows]]
            if len(used) > 1 and np.ptp(level[[max(rows[0] - 1, 0), *used]]) >= _TELLING:
                is_drying.append(bool(drying[rows[0]]))
        # A scanning loop that is held out leaves one branch, not two.
        return [way for way, _ in groupby(is_drying)]

    @property
    def has_loop(self) -> bool:
        return len(set(self.telling)) == 2

    @cached_property
    def primary(self) -> BoolArray:
        """The points at a pressure not reached before, which lie on the first curve."""
        reach = -self.x if self.dry else self.x
        return np.asarray(reach >= np.maximum.accumulate(reach))

    @cached_property
    def gap(self) -> tuple[float, int]:
        """How far short of the first curve the furthest return ends, in y, and at which point."""
        first = self.fitted & self.primary
        back = np.flatnonzero(self.fitted & (self.data.drying == self.dry) & ~self.primary)
        if not (self.has_loop and len(back) and first.any()):
            return 0.0, 0
        sign = -1 if self.dry else 1
        point = int(back[np.argmin(sign * self.x[back])])
        there = back[self.x[back] == self.x[point]]
        x, y = self.trend(first)
        gap = sign * (self.y[there].mean() - np.interp(self.x[point], x, y))
        if gap < 0 and not x[0] <= self.x[point] <= x[-1]:
            # The return goes on past where the first curve began, so they are compared there.
            start = -1 if self.dry else 0
            returning = np.isin(np.arange(len(first)), back)
            gap = min(sign * (np.interp(x[start], *self.trend(returning)) - y[start]), 0)
        return float(gap), point

    @property
    def stops_early(self) -> bool:
        """Whether that return ends where the first curve is already under way."""
        gap, point = self.gap
        return not self.dry and bool(self.y[point] - gap > CLOSED)


def rows_to_fit(data: Measurements, hold_out: Any) -> BoolArray:
    """All the points but those of ``--hold-out``, such as ``18-36,40``."""
    fitted = np.ones(len(data), dtype=bool)
    if hold_out is None or (isinstance(hold_out, Sized) and not len(hold_out)):
        return fitted
    last = int(data.row.max())
    for low, high in spans(hold_out, "--hold-out", last):
        if high > last:
            raise InputError(
                f"--hold-out goes to row {brief(high)}, past the {last} data rows.\n"
                f"Give rows from 1 to {last}."
            )
        fitted &= (data.row < low) | (data.row > high)
    drive = data._drive[fitted]
    if len(np.unique(drive)) < 4 or np.ptp(data.saturation[fitted]) == 0:
        raise InputError(
            f"--hold-out leaves out {listed('row', np.unique(data.row[~fitted]))}, and the rest "
            "make no curve.\nHold out fewer rows."
        )
    return fitted
