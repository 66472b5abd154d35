"""The delta method: the errors of any function of measured values.

The function is made linear in its inputs (`linearised`), and the inputs' errors are then added with
those slopes (`propagated`). Each group of trees keeps its own part of the error through this, so
errors that go together, because the same trees gave them, are added with their correlations.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from branchsim._types import FloatArray
from branchsim.verification.bands import Band

Values = Mapping[str, FloatArray]


class Errors(NamedTuple):
    """All that is known of the error in some values."""

    residuals: FloatArray
    """Each group's part in the error, with the groups on the first axis."""
    reach: Any = 0.0
    """How far one large tree could move the value."""
    bias: Any = 0.0
    """A bound on the error that more trees do not shrink, such as that of reading between steps."""
    remainder: Any = 0.0
    """A bound on what was lost in making a function linear. More trees do shrink it."""

    @property
    def se(self) -> FloatArray:
        """The standard error."""
        return np.asarray(np.sqrt(np.einsum("g...,g...->...", self.residuals, self.residuals)))

    def times(self, slope: FloatArray) -> "Errors":
        """The errors of ``slope`` times the value. Only the residuals keep their signs."""
        residuals, *bounds = self
        return Errors(slope * residuals, *(abs(slope) * bound for bound in bounds))

    def band(self, value: FloatArray, threshold: float) -> Band:
        """The band about a value that has these errors. It leaves out the bias and remainder."""
        return Band(value, self.se, self.reach, False, threshold)


def added(errors: Iterable[Errors]) -> Errors:
    """The errors of a sum of values."""
    total = Errors(np.zeros((1, 1, 1)))
    for term in errors:
        total = Errors(*map(np.add, total, term))
    return total


def propagated(terms: Iterable[tuple[FloatArray, Errors]]) -> Errors:
    """The errors of a linear function, from its slope in each input and that input's errors."""
    return added(errors.times(slope) for slope, errors in terms)


class Range(NamedTuple):
    """A value, and how far below and above it the truth may lie."""

    value: FloatArray
    below: FloatArray
    above: FloatArray


class Linearised(NamedTuple):
    """A function near the measured values of its inputs."""

    value: FloatArray
    slopes: dict[str, FloatArray]
    changes: dict[str, FloatArray]
    """The most that each input moves the value by itself, within its range."""
    remainder: FloatArray
    """The most that the linear form misses within the ranges."""
    spread: FloatArray
    """The most that the value moves within them."""

    @property
    def sign(self) -> FloatArray:
        """The sign of the true value, or NaN where that value may be 0."""
        return np.where(abs(self.value) > self.spread, np.sign(self.value), np.nan)


def linearised(function: Callable[[Values], FloatArray], ranges: Mapping[str, Range]) -> Linearised:
    """Make a function linear across the ranges of its inputs.

    Each slope is that of the chord across one input's range. The function is also tried at every
    corner of the ranges, to find the remainder. It is called once, with a first axis for the points
    at which it is tried, and then the axes of the steps and the bins.
    """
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
        tried = function({name: ranges[name].value + moves[name] for name in ranges})
        tried = np.broadcast_to(tried, np.broadcast_shapes(tried.shape, (len(signs), 1, 1)))
        moved = remainder = tried - tried[0]
        slopes, changes = {}, {}
        for place, (name, move) in enumerate(moves.items()):
            down, up = 1 + 2 * place, 2 + 2 * place
            width = move[up] - move[down]
            slopes[name] = np.where(width == 0, 0.0, (tried[up] - tried[down]) / width)
            changes[name] = np.maximum(abs(moved[up]), abs(moved[down]))
            remainder = remainder - slopes[name] * move
    return Linearised(tried[0], slopes, changes, abs(remainder).max(axis=0), abs(moved).max(axis=0))
