import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs
from tests.strategies import schedules


def test_the_default_schedule_is_the_papers_cycle():
    schedule = bs.Schedule()
    assert schedule.turn_index.tolist() == [0, 40, 60, 90, 130, 160]
    assert len(schedule.f_c) == 161


@given(schedules())
def test_a_leg_has_equal_steps_and_ends_exactly_on_its_turning_point(schedule):
    assert schedule.f_c[schedule.turn_index].tolist() == list(schedule.turns)
    counts, lengths = np.diff(schedule.turn_index), np.diff(schedule.turns)
    equal = np.repeat(lengths / np.maximum(counts, 1), counts)
    assert np.diff(schedule.f_c) == pytest.approx(equal, abs=1e-12)
    assert (abs(equal) <= (1 + 1e-8) / schedule.steps).all()


@pytest.mark.parametrize(("turns", "count"), [("1,0.7", 3), ("1,0.69", 4), ("0,1e-12", 1)])
def test_a_leg_rounds_its_steps_up_but_not_for_float_noise(turns, count):
    assert bs.Schedule(turns, 10).turn_index[-1] == count


def test_lists_may_have_spaces_fractions_and_repeats():
    schedule = bs.Schedule(" 1, 1 ,2 / 6,  1/3, .5 ", 6)
    assert schedule.turn_index.tolist() == [0, 0, 4, 4, 5]
    assert bs.Medium(" 3 : 1 , 1: 5/4, 4:0") == bs.Medium()


@given(st.floats(1e-6, 1), st.sampled_from(["1:1", "1:1.02,3:1", "1:9,6:2"]))
def test_a_medium_made_from_alpha_has_that_alpha(alpha, rates):
    assert bs.Medium.from_alpha(alpha, rates).alpha == pytest.approx(alpha, rel=1e-12)


def test_an_infinite_ell_is_the_capillary_bundle():
    assert bs.Medium(ell=math.inf) == bs.Medium.from_alpha(1)
    assert bs.Medium(ell=math.inf).alpha == 1


def test_a_function_gives_the_same_medium_however_it_is_written():
    by_array, by_value = bs.Medium(ell=lambda f: 1 + f), bs.Medium(ell=lambda f: 1 + float(f))
    assert by_array == by_value == bs.Medium(ell="1+F") == pickle.loads(pickle.dumps(by_array))


@pytest.mark.parametrize(
    ("ell", "message"),
    [
        ("F", r"at F = 0 .*endlessly many pores.\n.*0\.01\+F"),
        ("(1-F)^2", "at F = 1 "),
        ("F*(1-log(F))", "at F = 0 "),
        ("abs(F-0.5)", r"is 0 at F = 0\.5,.*\n.*0\.01\+F"),
        ("abs(F-1/pi)", r"F = 0\.318"),
        ("0.3-F", r"at F = 0\.3,"),
        ("1/abs(F-0.25)", r"is inf at F = 0\.25"),
        ("sqrt(F-0.5)", "is nan at F = "),
        ("r/um", "Add `psd`"),
        (lambda f: {}[f], "raised KeyError"),
    ],
)
def test_an_ell_that_gives_no_finite_trees_is_refused_at_the_f_at_fault(ell, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Medium(ell=ell)


@pytest.mark.parametrize(("ell", "integral"), [("F**0.5", 2), ("F**0.9", 10), ("1/F", 0.5)])
def test_an_ell_that_vanishes_or_diverges_gently_has_its_number_of_pores(ell, integral):
    pores = bs.predict(bs.Medium("1:1", ell)).pores_per_tree
    assert pores == pytest.approx(1 + integral, rel=1e-6)
