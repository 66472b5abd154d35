import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs
from branchsim.model import local
from branchsim.model.profile import Context, Written
from branchsim.model.rates.bounds import bounds
from branchsim.model.rates.table import table_text

RATES = "1:max(1, 2.5 - 1.5*F),3:where(F<0.3, 0, 0.5)"


def test_rates_give_the_same_medium_however_they_are_written(tmp_path):
    medium = bs.Medium(RATES, correlation=0.5)
    (tmp_path / "rates.csv").write_text(table_text(medium.rates))
    for rates in (
        "{1: max(1,2.5-1.5*F); 3: where(F<0.3,0,0.5)}",
        {3: lambda f: 0 if f < 0.3 else 0.5, 1: "max(1, 2.5 - 1.5*F)"},
        tmp_path / "rates.csv",
    ):
        assert bs.Medium(rates, correlation="1/2") == medium
    assert pickle.loads(pickle.dumps(medium)) == medium != bs.Medium(RATES)


def test_a_table_of_rates_is_joined_by_straight_lines(tmp_path):
    (tmp_path / "rates.csv").write_text("λ_3;F (%);lambda_1\n0,5;100;1\n0,5;0;2,5\n", "utf-8")
    medium = bs.Medium(str(tmp_path / "rates.csv"))
    assert medium.rates[3] == 0.5
    assert medium.rates[1](0.2) == pytest.approx(2.2)


def test_flat_rates_are_the_papers_medium():
    assert bs.Medium({1: "1.25+0*F", 3: lambda f: 1, 4: "0*F"}, correlation=-0.0) == bs.Medium()


def test_local_values_are_those_of_the_functions():
    medium = bs.Medium(RATES, "1+F")
    assert local.varies(medium) == {"ell", "rates"}
    assert local.alpha_at(medium, [0, 0.5]) == pytest.approx([2.5 / 3.5, 1.875 / 2.875])
    assert local.rate_at(medium, 4, 0.5) == 0
    assert local.jumps(medium) == pytest.approx([0.3], abs=1e-15)


def test_alpha_sets_the_constant_ell_that_has_that_mean_accessivity():
    medium = bs.Medium("1:1+F", alpha=0.3)
    ell = medium.ell
    assert 1 - np.log((1 + 2 * ell) / (1 + ell)) / ell == pytest.approx(0.3, abs=1e-8)
    assert bs.Medium(alpha=0.5) == bs.Medium.from_alpha(0.5) == bs.Medium(ell=4)


def test_a_nearly_critical_balance_keeps_its_digits():
    medium = bs.Medium("1:1.00001+F^2,3:1+F*F")
    assert local.mesh_of(medium).net == pytest.approx(1e-5, rel=1e-9)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ("1:2.5-1.5*F,3:1.5", "without end at sizes from F = 0.666667 to 1"),
        ("1:1+F,3:1", "without end at F = 0:"),
        ("1:2-F,3:1", "without end at F = 1:"),
        ("1:2,3:where(abs(F-0.31234567)<1e-10,3,0)", "from F = 0.3123456699 to 0.3123456701"),
        ("1:2,3:5*exp(-((F-1/pi)/1e-9)^2)", "from F = 0.31830988"),
        ("1:2,3:where(F<1e-15,3,1)", "without end at F = 0:"),
        ({1: lambda f: 1 + abs(f - 1 / np.pi), 3: 1}, "F = 0.31830988"),
        ("1:1,3:F-0.5", "for z = 3 at F = 0.2"),
        ("1:sqrt(F-0.5)", "rate nan for z = 1"),
        ("1:1/F", "rises so fast at F = 0 "),
        ("1:1+r/um", "Add --psd|Add `psd`"),
        ("1:1+F,1:2", "twice"),
        ({1: lambda f: {}[f]}, "rate for z = 1 raised"),
        ({1: "1e4+F"} | dict.fromkeys(range(3, 70), 1), "limit of 64"),
    ],
)
def test_rates_that_give_no_finite_trees_are_refused_at_the_size_at_fault(rates, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Medium(rates)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"correlation": 1}, "from -0.99 to 0.99"), ({"alpha": 2, "ell": "1+F"}, "at most 1")],
)
def test_other_bad_arguments_are_refused(arguments, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Medium(**arguments)


SHAPES = "(F-0.4)^2 1/(F-0.4) -1/(F-0.4)^3 tan(9*F) sin(20*F)*cos(7*F) where(0.3<F<0.4,F,-F)"


@given(st.sampled_from(SHAPES.split()), st.floats(0, 1), st.floats(0, 1))
def test_an_expression_stays_within_its_bounds(text, left, right):
    written = Written(text, Context(), "--rates", "the rate")
    ends = tuple(written.variables(np.array([f])) for f in (left, right))
    low, high = bounds(written.expression._tree, ends)
    values = written(np.linspace(left, right, 50))
    assert not ((values < low - 1e-9) | (values > high + 1e-9))[np.isfinite(values)].any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F,rate\n0,1\n1,2\n", "Head them F, lambda_1"),
        ("F,lambda_1\n0,1\n100,2\n", "line 3: F = 100 is out of range"),
        ("F,lambda_1\n0.5,1\n0.5,2\n", "at one F only"),
    ],
)
def test_a_table_that_does_not_give_rates_over_f_is_refused(tmp_path, text, cause):
    (tmp_path / "rates.csv").write_text(text)
    with pytest.raises(bs.InputError, match=cause):
        bs.Medium(tmp_path / "rates.csv")


def test_a_table_of_rates_says_what_it_leaves_out_and_what_it_extends(tmp_path):
    (tmp_path / "rates.csv").write_text("F,lambda_1,count\n0.25,1,7\n0.75,2,9\n")
    with pytest.warns(bs.BranchsimWarning) as caught:
        medium = bs.Medium(tmp_path / "rates.csv")
    unread, extended = (str(warning.message) for warning in caught)
    assert "count" in unread
    assert "from 0.25 to 0.75 only" in extended
    assert local.rate_at(medium, 1, [0.1, 0.5, 0.9]) == pytest.approx([1, 1.5, 2])


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        ("1:1,1e9:1e-12", "Use a smaller z"),
        ("1:1e200", "outside the limits"),
        ("1:2,3:where(F==0.3, 5, 1)", "without end"),
        ({1: lambda f: 1 + np.minimum(1, 1e6 * abs(f - 0.3141592)), 3: 1.001}, "without end"),
        ("1:2+sin(1e6*F)", "varies too fast"),
    ],
    ids=range(5),
)
def test_rates_past_a_limit_are_refused(rates, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.Medium(rates)
