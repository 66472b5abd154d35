"""Rows keep the file's order unless a flag or a label says otherwise. Numbers can only object."""

import numpy as np
import pytest

import branchsim as bs
from tests.measurements.known_loop import OTHER, UP, P, S, X, assert_is_the_loop, read, table, twice

HEADER = "Suction (kPa),Water content"


def rows_of(data):
    return data.row.tolist()


def test_an_isotherm_whose_desorption_lies_a_little_low_keeps_its_order():
    x = np.array([0.001, 0.02, 0.1, 0.4, 0.8, 0.95, 0.85, 0.45, 0.12, 0.06])
    held = 220 * x / (0.02 + x) * np.where(np.arange(10) > 5, 0.99, 1)
    data = read(table("Adsorptive: N2\np/p0,Amount adsorbed", x, held))
    assert (rows_of(data), data.drying.tolist()) == ([*range(1, 11)], [False] * 6 + [True] * 4)


@pytest.mark.parametrize("jitter", [False, True])
def test_a_pressure_that_only_falls_is_refused_until_its_order_is_given(jitter):
    p = P[UP][::-1].copy()
    p[-1] *= 1.6 if jitter else 1
    text = table(HEADER, p, 1 - S[UP][::-1])
    with pytest.raises(bs.InputError, match=r"only falls.*\n.*`order` measured.*`order` reversed"):
        read(text)
    wetting, drying = read(text, order="measured"), read(text, order="reversed")
    assert (rows_of(wetting), wetting.start) == ([*range(1, 16)], "nonwetting")
    assert (rows_of(drying), drying.start) == ([*range(15, 0, -1)], "wetting")
    assert rows_of(read(text, start="nonwetting")) == rows_of(wetting)


def test_a_loop_that_is_listed_backwards_is_refused_until_its_order_is_given():
    text = table("p (MPa),S_Hg", P[::-1], S[::-1])
    with pytest.raises(bs.InputError, match="runs backwards"):
        read(text)
    assert_is_the_loop(read(text, order="reversed"))


def test_two_drying_curves_are_not_joined_into_a_loop():
    text = table(HEADER, twice(P[UP]), twice(1 - S[UP], 1 - OTHER[UP]))
    with pytest.raises(
        bs.InputError, match=r"starts again on line 17(.|\n)*`order` drying-wetting"
    ):
        read(text)
    with pytest.raises(bs.InputError, match="starts again"):
        bs.Measurements(twice(P[UP]), twice(S[UP], OTHER[UP]))


def test_labelled_branches_whose_first_is_listed_from_its_end_are_refused():
    rows = np.lexsort([P, UP])
    text = table("p (MPa),S_Hg,Branch", P[rows], S[rows], np.where(UP, "drying", "wetting")[rows])
    with pytest.raises(bs.InputError, match="which came first"):
        read(text)
    assert_is_the_loop(read(text, order="reversed"))


def test_the_steep_end_of_a_long_curve_is_no_code_for_a_missing_value():
    p = np.arange(1, 2000)
    assert len(bs.Measurements(p, 1 / p)) == 1999


def test_a_loop_under_one_label_is_not_sorted_into_one_curve():
    text = table("p (MPa),S_Hg,Branch", P, S, ["intrusion"] * 29)
    with pytest.raises(bs.InputError, match="line 16: the pressure turns back within one branch"):
        read(text)


def test_a_trace_of_invaded_pores_is_one_intrusion_with_the_flag_that_the_refusal_names():
    p = np.geomspace(3, 10, 120) * np.random.default_rng(0).uniform(0.6, 1, 120)
    text = table("pc (kPa),snwp", p, np.linspace(0.01, 0.95, 120))
    with pytest.raises(bs.InputError, match="`order` invasion"):
        read(text)
    data = read(text, order="invasion")
    assert data.drying.all()
    assert data.pressure == pytest.approx(np.maximum.accumulate(p), rel=1e-5)


@pytest.mark.parametrize("step", [1, -1])
def test_a_list_of_sizes_counts_as_drainage_whichever_way_it_runs(step):
    text = table("Radius (um),Cumulative intrusion", 1 / X[UP][::step], S[UP][::step])
    assert_is_the_loop(read(text), rows=UP)
