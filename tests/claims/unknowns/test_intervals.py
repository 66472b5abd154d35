"""Whatever an operation gives from arguments within bounds lies within its own bounds."""

import numpy as np
import pytest

from branchsim.claims.unknowns.boxes import Boxes
from branchsim.claims.unknowns.intervals import ALWAYS, NEVER, RULES, Interval, operated
from branchsim.notation.operations import OPERATIONS

BINARY = {*"+-*/^<>", "pow", "min", "max", "<=", ">=", "==", "!=", "and", "or"}
COUNT = 20_000


def numbers(rng):
    """Small whole numbers, at which operations have their special cases, among all sizes."""
    sizes = 10 ** (rng.standard_normal(COUNT) * rng.choice([0.3, 3, 50], COUNT)).clip(-300, 300)
    any_size = rng.choice([-1, 1], COUNT) * sizes
    return np.where(rng.random(COUNT) < 0.4, rng.integers(-3, 4, COUNT), any_size)


def point_in_bounds(rng):
    low, point, high = np.sort([numbers(rng) for _ in range(3)], axis=0)
    low = np.choose(rng.choice(3, COUNT, p=[0.5, 0.4, 0.1]), [low, point, -np.inf])
    high = np.choose(rng.choice(3, COUNT, p=[0.5, 0.4, 0.1]), [high, point, np.inf])
    return point, Interval(low, high)


@pytest.mark.quick_cases(10)
@pytest.mark.parametrize("operation", RULES)
@np.errstate(all="ignore")
def test_bounds_hold_every_value(operation):
    rng = np.random.default_rng(1)
    count = 3 if operation in ("where", "clip") else 2 if operation in BINARY else 1
    points, bounds = zip(*(point_in_bounds(rng) for _ in range(count)), strict=True)
    value = OPERATIONS[operation](*points)
    low, high, defined = np.broadcast_arrays(*operated(operation, *bounds))
    is_finite = np.isfinite(value)
    assert not (is_finite & ((value < low) | (value > high) | (defined == NEVER))).any()
    assert not (np.isnan(value) & (defined == ALWAYS)).any()
    assert np.isfinite(high - low).sum() > 100  # or else the bounds would say nothing


@pytest.mark.parametrize("count", [1, 2, 3])
@np.errstate(all="ignore")
def test_the_boxes_cover_all_real_values_however_they_are_cut(count):
    boxes = Boxes.covering(count)
    for axis in range(count):
        boxes = boxes.halves(axis)
    low, high = boxes.values
    points = numbers(np.random.default_rng(1))[: 300 * count].reshape(-1, 1, count)
    assert ((low <= points) & (points <= high)).all(axis=2).any(axis=1).all()
