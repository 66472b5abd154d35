"""Means of values that the tests make up, so that the right answers are known exactly."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchsim.ensemble.means import Mean, digits, estimate_of, tallies_of
from branchsim.ensemble.source import GROUPS, add_rows
from branchsim.model.functions import UserFunction
from branchsim.trees.blocks import Values

F_C = np.array([1, 0.5, 0, 0.5])
PLAIN = Mean("c", ("c",))
NONE = np.zeros(0, dtype=np.int64)


def tallied(mean, trees):
    tally = {"samples": np.bincount(trees.group, minlength=GROUPS)}
    for name, rows in tallies_of(mean, trees, GROUPS, F_C):
        add_rows(tally, name, slice(None), rows, GROUPS)
    return tally


def one_for_each_tree(values):
    group = np.sort(np.arange(len(values)) % GROUPS)
    return Values(group, {"c": np.asarray(values, dtype=float)}, NONE, NONE, NONE, {})


def mean_of(values, mean=PLAIN):
    return estimate_of(mean, tallied(mean, one_for_each_tree(values)), F_C)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_floats_of_any_magnitude_are_summed_exactly(values):
    sums = {
        int(name.rpartition(".")[2]): sum(rows.ravel().tolist())
        for name, rows in tallied(PLAIN, one_for_each_tree(values)).items()
        if ".sum." in name
    }
    total = sum(count * 2 ** (place * digits.DIGIT_BITS) for place, count in sums.items())
    assert Fraction(total, 2**1075) == sum(map(Fraction, values))


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1, -1e30, 1e307])
def test_the_mean_and_its_error_are_right_in_any_unit(scale):
    values = np.random.default_rng(1).random(GROUPS)
    found = mean_of(values * scale)
    assert found.estimate.value / scale == pytest.approx(values.mean(), rel=1e-14)
    assert found.estimate.se / abs(scale) == pytest.approx(values.std(ddof=1) / GROUPS**0.5)
    assert ("too extreme" in (found.tail.doubt or "")) == (not 1e-100 < abs(scale) < 1e100)


def two_trees():
    """The second is entered at step 1, and the first at step 2 with a huge value for one step."""
    tree, step, until = np.array([[1, 0, 1, 0, 0], [1, 0, 0, 2, 3], [4, 2, 1, 3, 4]])
    d = np.array([0.1, np.nan, np.nan, 1e40, np.nan])
    return Values(np.array([0, 1]), {"c": np.array([2.0, 6.0])}, tree, step, until, {"d": d})


@pytest.mark.parametrize(
    ("mean", "expected"),
    [
        (Mean("d", ("d",)), [np.nan, 0.1, 5e39]),
        (Mean("c", ("d", "c"), lambda v: v["c"]), [np.nan, 6, 4]),
        (Mean("c F_c", ("c", "F_c"), lambda v: v["c"] * v["F_c"]), [4, 2, 0, 2]),
        (Mean("F_c", ("d", "F_c"), lambda v: v["F_c"]), [np.nan, 0.5, 0]),
        (Mean("bins", ("c",), lambda v: v["c"][:, None] > [0, 3, 9], 3, (0, 1)), [1, 0.5, 0]),
        (Mean("7", (), lambda _: 7), 7),
    ],
)
def test_a_mean_counts_the_right_trees_at_each_step(mean, expected):
    found = estimate_of(mean, tallied(mean, two_trees()), F_C).estimate
    np.testing.assert_allclose(found.value, expected, rtol=1e-15, strict=False)
    assert found.residuals.shape == (GROUPS, *np.shape(expected))


def test_a_huge_value_leaves_no_trace_at_later_steps():
    own = UserFunction("own", "0" * 16)
    trees = two_trees()._replace(moving={own: np.array([0.1, 0.3, 0.1, 1e40, 0.3])})
    mean = Mean.of(own)
    assert estimate_of(mean, tallied(mean, trees), F_C).estimate.value[[0, 3]].tolist() == [
        0.2,
        0.2,
    ]


UNIFORM = np.random.default_rng(2).random(20_000)


@pytest.mark.parametrize("shift", [0, 30])
@pytest.mark.parametrize("shape", [0.5, 1, 2])
def test_the_shape_of_a_pareto_tail_is_found_within_its_error_whatever_is_added(shape, shift):
    found = mean_of(shift + 5 * UNIFORM**-shape).tail.shape
    assert found.estimate == pytest.approx(shape, abs=3 * (1 + shape) / 500**0.5)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (1 / UNIFORM, "may not exist"),
        (-1 / UNIFORM, "may not exist"),
        *((shift + 1 / UNIFORM, "a few trees carry") for shift in (20, 300, 1e4, 1e6, -1e9)),
        (np.where(UNIFORM < 0.002, 1e6, 1.0), "a few trees carry"),
        (0 * UNIFORM, "no tree has given it a value other than 0"),
        (np.arange(500) < 3, "in only 3 trees"),
        (np.append(UNIFORM, np.inf), "not a finite number in 1 tree,"),
        (np.append(UNIFORM, [np.nan, -np.inf]), "not a finite number in 2 trees"),
    ],
)
def test_a_mean_that_cannot_be_trusted_says_why(values, words):
    assert words in mean_of(values).tail.doubt


@pytest.mark.parametrize(
    "values", [np.log(UNIFORM), np.log(UNIFORM) ** 2, UNIFORM < 0.01, 1 + 0 * UNIFORM, UNIFORM]
)
def test_a_light_tail_raises_no_doubt(values):
    assert mean_of(values).tail.doubt is None
    assert mean_of(300.1 + values).tail.doubt is None
    assert mean_of(np.ceil(values)).tail.doubt is None


def test_a_tolerance_is_a_share_of_the_mean_unless_the_values_cancel_or_are_chances():
    assert mean_of(6 * UNIFORM).unit == pytest.approx(3, rel=0.02)
    assert mean_of(np.append(UNIFORM, -UNIFORM)).unit == pytest.approx(0.5, rel=0.15)
    assert mean_of(UNIFORM < 0.01, Mean("rare", ("c",), bounds=(0, 1))).unit == 1
