"""The law of rule interface after one reversal, and where it is given."""

import numpy as np
import pytest

import branchsim as bs
from branchsim.theory.interface import memory_along
from tests import known

FORKED = bs.Medium("1:2.5,3:0.5,4:0.5")
BEYOND = [{"ell": "0.2+1.8*F"}, {"rates": "1:2.5-1.5*F,3:0.5"}, {"correlation": 0.5}]


def law(medium, turns, steps=6, **options):
    return bs.predict(medium, bs.Schedule(turns, steps), rule="interface", **options)


@pytest.mark.parametrize(("rates", "s_n"), [("1:1", 0.29), ("1:2.5,3:0.5,4:0.5", 0.280220)])
def test_the_return_has_its_known_value(rates, s_n):
    assert law(bs.Medium(rates), "1,1/3,2/3").s_n[-1] == pytest.approx(s_n, abs=1e-6)


@pytest.mark.parametrize("name", ["auto", "exact"])
@pytest.mark.parametrize("rates", known.INTERFACE)
def test_the_papers_cycle_has_values_except_inside_its_inner_loops(rates, name):
    with pytest.warns(bs.BranchsimWarning, match="no known law after a second reversal"):
        found = law(bs.Medium(rates), bs.Schedule().turns, law=name)
    expected = pytest.approx(known.INTERFACE[rates][:4], abs=3 * known.INTERFACE_SE)
    assert found.s_n[found.turn_index[1:5]] == expected
    for quantity in ("s_n", "psi_n", "stable_w", "metastable_w", "stable_n", "metastable_n"):
        steps = np.nonzero(np.isnan(getattr(found, quantity)))[0]
        assert set(steps) == {7, 14, 15, 16}
    assert found.to_dict()["s_n"][-1] is None


def test_a_start_at_0_is_the_mirror_image():
    down, up = law(FORKED, "1,0.25,1", 8), law(FORKED, "0,0.75,0", 8)
    assert up.psi_n == pytest.approx(1 - down.psi_n[:, ::-1], abs=1e-12)


@pytest.mark.parametrize("rates", ["1:1", "1:1.000001,3:1", "1:5,3:0.5,20:0.2"])
@pytest.mark.parametrize("alpha", [1e-4, 0.5, 1])
def test_a_return_from_next_to_an_end_is_the_other_primary_curve(rates, alpha):
    found = law(bs.Medium(rates, alpha=alpha), [1, 1e-30, 1], bins=1)
    imbibition = bs.theory.imbibition_s_n(alpha, found.f_c[6:])
    assert found.s_n[6:] == pytest.approx(imbibition, abs=1e-8)


@pytest.mark.parametrize("medium", BEYOND, ids=str)
def test_other_media_have_values_on_primary_curves_alone(medium):
    medium, turns = bs.Medium(**medium), "1,0.5,0.75,0,0.5,0.25"
    with pytest.warns(bs.BranchsimWarning, match="no known law after a reversal"):
        found = law(medium, turns, 4)
    inlet = bs.predict(medium, bs.Schedule(turns, 4)).s_n
    inlet[[3, 9]] = np.nan
    np.testing.assert_array_equal(found.s_n, inlet)


def test_the_best_constant_alpha_rests_on_the_primary_curves_alone():
    medium = bs.Medium(ell="0.2+1.8*F")
    with pytest.warns(bs.BranchsimWarning):
        found = bs.predict(medium, rule="interface").size_dependence
    drainage = bs.predict(medium, bs.Schedule("1,1/6")).size_dependence
    assert found.best_alpha == pytest.approx(drainage.best_alpha)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("seed", range(4))
def test_the_trees_forget_all_that_the_law_forgets(seed):
    """Wherever the law speaks, the same trees give the same volumes after the short history."""

    def psi_n(turns):
        options = {"seed": 1, "rule": "interface", "progress": False}
        return bs.simulate(FORKED, bs.Schedule(turns, 1), 300, **options).psi_n

    moves = np.random.default_rng(seed).integers(1, 9, 25)
    f_c = (8 * (seed % 2) + np.cumsum([0, *moves])) % 9 / 8
    whole, memory = psi_n(f_c), memory_along(f_c)
    for step in np.flatnonzero(f_c == memory.back):
        start, turn, back = (part[step] for part in memory)
        short = psi_n([1 - start, start, turn, back])
        np.testing.assert_array_equal(whole[step], short[-1])
