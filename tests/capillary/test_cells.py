import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import branchsim as bs

PSD = bs.psd.lognormal("50um", 0.8)
WATER = bs.Fluid("water")
RULES = ["inlet", "snap-off"]


def make(shape, psd=PSD, **options):
    return bs.Cells(shape, psd, **{"alpha": 0.3, "kappa": 0.8, "fluid": WATER} | options)


def wander(shape, steps, seed=1):
    return 3e3 * np.exp(np.random.default_rng(seed).standard_normal((steps, *np.atleast_1d(shape))))


def by_curve(pressures, psd=PSD, **options):
    """The same history through the closed form, which keeps no stack per cell."""
    options = {"alpha": 0.3, "kappa": 0.8, "fluid": WATER, "steps": 1} | options
    result = bs.curve(psd, pressures=[*pressures, 1e9], **options)
    return result.s_n[result.turn_index[:-1]]


@given(
    st.lists(st.sampled_from([0, 500, 1e3, 2e3, 4e3, 8e3, 16e3, 1e12]), min_size=1, max_size=30),
    st.sampled_from([1, 0.5]),
    st.sampled_from(["wetting", "nonwetting"]),
    st.sampled_from([PSD, "brooks-corey:1kPa,1.5"]),
    st.sampled_from(RULES),
    st.sampled_from([0.3, 1 - 1e-9, 1]),
)
def test_a_cell_follows_the_curve_even_when_it_lands_on_old_turning_points(
    ps, kappa, start, psd, rule, alpha
):
    options = {"kappa": kappa, "start": start, "rule": rule, "alpha": alpha}
    cell = make(1, psd, **options)
    s_n = [cell.step(p)[0][0] for p in ps]
    assert s_n == pytest.approx(by_curve(ps, psd, **options), abs=1e-13)


@pytest.mark.parametrize("rule", RULES)
def test_each_cell_of_a_large_grid_keeps_its_own_history_and_parameters(rule):
    shape = (130, 130)  # more than one chunk
    alpha, kappa, scale = np.random.default_rng(2).uniform(0.1, 1, (3, *shape))
    cells = make(shape, alpha=alpha, kappa=kappa[0], scale=scale, rule=rule)
    history = wander(shape, 40)
    history[20] = 0  # every stack empties, so the pool is packed and then grows again
    history[20, ::7, ::7] = 3e3
    s_n = np.array([cells.step(np.asfortranarray(p))[0] for p in history])
    assert cells.s_n.tolist() == s_n[-1].tolist()
    for i, j in [(0, 0), (7, 14), (64, 3), (126, 126), (129, 129)]:
        psd = bs.psd.lognormal(50e-6 * scale[i, j], 0.8)
        expected = by_curve(history[:, i, j], psd, alpha=alpha[i, j], kappa=kappa[0, j], rule=rule)
        assert s_n[:, i, j] == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("kappa", [1, 0.7])
@pytest.mark.parametrize("rule", RULES)
def test_the_slope_is_the_derivative_of_the_trial(kappa, rule):
    cells = make(500, kappa=kappa, rule=rule)
    for p in wander(500, 12):
        difference = (cells.trial(p * (1 + 1e-7))[0] - cells.trial(p * (1 - 1e-7))[0]) / 2e-7
        assert cells.step(p)[1] * p == pytest.approx(difference, abs=1e-6)


@pytest.mark.parametrize("kappa", [1, 0.7])
@pytest.mark.parametrize("rule", RULES)
def test_a_cell_at_rest_has_the_slope_with_which_it_arrived(kappa, rule):
    cells = make(500, kappa=kappa, rule=rule)
    for p in wander(500, 8):
        arrived = cells.step(p)
        assert np.array_equal(cells.trial(p), arrived)


@pytest.mark.parametrize("rule", RULES)
def test_discarded_trials_leave_no_trace(rule):
    plain, tried = make(300, rule=rule), make(300, rule=rule)
    for p, guess in zip(wander(300, 15), wander(300, 15, seed=2), strict=True):
        tried.trial(guess)
        tried.discard()
        tried.trial(guess / 3)
        assert np.array_equal(tried.step(p), plain.step(p))


def test_a_commit_keeps_the_trial_even_if_the_caller_reuses_its_arrays():
    cells, p = make(3), np.array([1e3, 3e3, 9e3])
    s_n, _ = cells.trial(p)
    expected = s_n.copy()
    p[:] = s_n[:] = 0
    cells.commit()
    assert cells.s_n.tolist() == expected.tolist()


def test_newtons_method_finds_the_pressure_that_balances_a_cell():
    cell = make(1, kappa=1)
    cell.step(6e3)
    cell.step(2e3)

    def residual(p):  # storage, and exchange with a reservoir at 4 kPa
        return cell.trial(p)[0][0] - cell.s_n[0] + 1e-4 * (p - 4e3)

    p = 2e3
    for _ in range(6):
        p -= residual(p) / (cell.trial(p)[1][0] + 1e-4)
    assert p == pytest.approx(brentq(residual, 2e3, 4e3, xtol=1e-10), rel=1e-12)


def test_a_cell_remembers_only_the_turning_points_that_survive():
    cell = make(1, kappa=1)
    for f_c in [0.6, 0.1, 0.9, 0.3, 0.7, 0.5]:
        cell.step(WATER.pressure(PSD.radius(f_c)))
    assert cell.turning_points(0) == pytest.approx([1, 0.1, 0.9, 0.3, 0.7, 0.5])
    cell.step(WATER.pressure(PSD.radius(0.2)))
    assert cell.turning_points(0) == pytest.approx([1, 0.1, 0.9, 0.2])


def test_under_snap_off_a_cell_remembers_its_deepest_drainage_and_keeps_a_residual():
    cells = make((2, 2), alpha=[0.5, 0.2], kappa=1, rule="snap-off")
    for f_c in [0.6, 0.1, 0.9, 0.3, 0.7]:
        cells.step(WATER.pressure(PSD.radius(f_c)))
    assert cells.turning_points((1, -1)) == pytest.approx([1, 0.1, 0.7])
    cells.step(np.inf)
    assert cells.step(0)[0][0] == pytest.approx([0.306853, 0.597641], abs=1e-6)


def test_memory_follows_the_surviving_turning_points_and_not_the_steps():
    cells = make(1000, kappa=1)
    empty = cells.nbytes
    for _ in range(100):
        cells.step(5e3)
        cells.step(2e3)
    assert cells.nbytes - empty <= 3 * 20 * 1000

    p = np.full(1000, 2e3)
    for turn in range(400):  # one cell nests its loops, and the others pay nothing for it
        p[0] = 3e3 + (-1) ** turn * (900 - turn)
        cells.step(p)
    assert len(cells.turning_points(0)) > 400
    assert cells.nbytes - empty <= 3 * 20 * (1000 + 402)

    cells.step(0)
    assert cells.nbytes == empty


@pytest.mark.parametrize("rule", RULES)
def test_a_pickled_copy_goes_on_as_the_original_does(rule):
    cells, history = make(50, rule=rule), wander(50, 10)
    for p in history[:5]:
        cells.step(p)
    copy = pickle.loads(pickle.dumps(cells))
    for p in history[5:]:
        assert np.array_equal(copy.step(p), cells.step(p))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("psd", [PSD, "weibull:2kPa,3", "van-genuchten:2kPa,3"])
def test_pressures_beyond_the_ends_give_the_ends_and_no_slope(psd):
    cells = make(4, psd)
    cells.step(3e3)
    s_n, slope = cells.step([-5.0, 0.0, 1e300, np.inf])
    assert s_n == pytest.approx([0, 0, 1, 1], abs=1e-15)
    assert slope.tolist() == [0, 0, 0, 0]


def test_a_refused_trial_leaves_nothing_to_commit_and_no_cell_moved():
    cells = make(3)
    before, _ = cells.step(3e3)
    cells.trial(9e3)
    with pytest.raises(bs.InputError, match="NaN in cell 1"):
        cells.step([1e3, np.nan, 1e3])
    with pytest.raises(bs.InputError, match="no trial"):
        cells.commit()
    assert cells.s_n.tolist() == before.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": 0}, "alpha has the value 0"),
        ({"kappa": [1, 1.5, 1]}, "kappa has the value 1.5"),
        ({"scale": np.nan}, "scale"),
        ({"alpha": np.ones(2)}, r"shape \(2,\)"),
        ({"start": "dry"}, "wetting, nonwetting"),
        ({"rule": "interface"}, "no known law"),
        ({"rule": "snapoff"}, "Did you mean 'snap-off'"),
        ({"end_saturations": 0.4}, "not a pair"),
        ({"end_saturations": ([0.4, 0.1, 0.3], 0.1)}, "0.1 and 0.1"),
        ({"end_saturations": (0.4, np.nan)}, "finite"),
        ({"end_saturations": (np.ones(2), 0)}, r"shape \(2,\)"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_cause(options, cause):
    with pytest.raises(bs.InputError, match=cause):
        make(3, **options)


def test_cells_need_a_distribution_and_a_cell_needs_an_index_for_each_axis():
    with pytest.raises(bs.InputError, match="psd is None"):
        bs.Cells(3, None, alpha=0.3)
    cells = make((2, 3))
    assert repr(cells).startswith("<Cells: 2 × 3 under rule inlet")
    with pytest.raises(bs.InputError, match="an index for each axis"):
        cells.turning_points(1)


def test_more_turning_points_than_can_be_counted_are_refused(monkeypatch):
    monkeypatch.setattr("branchsim.capillary.stacks._MAX_NODES", 4)
    cells = make(100)
    cells.step(4e3)
    with pytest.raises(bs.InputError, match="turning points"):
        cells.step(1e3)
