import pytest
from matplotlib.figure import Figure

import branchsim as bs

QUICK = {"rates": "1:2", "ell": 1, "steps": 5, "tolerance": 0.1}


def test_a_function_is_asserted_as_a_law():
    with pytest.raises(AssertionError, match="refuted"):
        bs.assert_consistent(lambda medium, f_c, edges: 1 - f_c, **QUICK)


def test_a_run_is_taken_as_it_is():
    run = bs.simulate(trees=500, seed=1)
    with pytest.raises(bs.InputError, match="`alpha` cannot change it"):
        bs.assert_consistent(run, "s_n = 1 - omega", alpha=0.3)
    with pytest.raises(bs.InputError, match="`rule` cannot change it"):
        bs.assert_consistent(run, "s_n = 1 - omega", rule=lambda pore, f_c: pore.size >= f_c)


def test_the_result_plots_the_gap_in_each_medium():
    axes = bs.assert_consistent("s_n = 1 - omega", **QUICK).plot(Figure().add_subplot())
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["A: $α = 0.67$"]


def test_the_table_tells_the_values_of_a_name_apart():
    frame = bs.check(["for: s = 1, 2", "s q = s α/(1 − α)", "q > 0"], **QUICK).to_frame()
    assert list(frame["for"].fillna("")) == ["s = 1", "s = 2", ""]
