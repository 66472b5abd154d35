import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import branchsim as bs

pytestmark = pytest.mark.filterwarnings("error")

PSDS = {
    "lognormal": bs.psd.lognormal("50um", 0.8),
    "van-genuchten": bs.psd.van_genuchten("3kPa", 1.4),
    "brooks-corey": bs.psd.brooks_corey("1kPa", 1.5),
    "weibull": bs.psd.weibull("3kPa", 2),
    "scipy": stats.uniform(20e-6, 100e-6),
    # F stands still at 0.4 from 1.8 to 4.8 kPa, and between the two narrow modes.
    "flat table": bs.psd.table([5e-6, 30e-6, 80e-6, 200e-6], [0, 0.4, 0.4, 1]),
    "two modes": bs.psd.parse("0.4*lognormal:10um,0.1+0.6*lognormal:100um,0.1"),
}
RULES = ["inlet", "snap-off"]
ROUND = [0, 500, 1e3, 2e3, 4e3, 8e3, 16e3, 1e12, np.inf]
MEDIA = st.fixed_dictionaries(
    {
        "psd": st.sampled_from(list(PSDS.values())[:5]),
        "alpha": st.sampled_from([0.01, 0.3, 1]),
        "kappa": st.sampled_from([1, 0.5, 0.7]),
        "start": st.sampled_from(["wetting", "nonwetting"]),
        "rule": st.sampled_from(RULES),
    }
)


def make(shape, psd=PSDS["lognormal"], **options):
    return bs.Cells(shape, psd, **{"alpha": 0.3, "kappa": 0.7, "fluid": "water"} | options)


def varied(count, rng):
    alpha, kappa = np.minimum(rng.uniform(0.01, 1.2, (2, count)), 1)  # some are exactly 1
    return {"alpha": alpha, "kappa": kappa, "scale": rng.uniform(0.5, 2, count)}


def history(count, steps, rng):
    """Swings of every size, rests, returns to old pressures, and the two extremes."""
    p = 3e3 * np.exp(rng.standard_normal((steps, count)) * rng.uniform(0, 1.5, (steps, 1)))
    for step in range(1, steps):
        draw = rng.random(count)
        again = p[rng.integers(step, size=count), np.arange(count)]
        kinds = [draw < 0.1, draw < 0.3, draw < 0.33, draw < 0.36]
        p[step] = np.select(kinds, [p[step - 1], again, 0, np.inf], p[step])
    return p


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", PSDS)
def test_cells_led_by_saturation_follow_those_led_by_pressure(name, rule):
    rng, count = np.random.default_rng(1), 200
    for start in ("wetting", "nonwetting"):
        options = varied(count, rng) | {"rule": rule, "start": start}
        leader, follower = (make(count, PSDS[name], **options) for _ in range(2))
        for p in history(count, 20, rng):
            before = leader.s_n
            s_n, ds_dp = leader.step(p)
            p_c, dp_ds = follower.trial_pressure(s_n)
            # Elsewhere a range of pressures gives one saturation, or all but.
            sharp = (ds_dp * np.minimum(p, 1e300) > 1e-4) & (abs(s_n - before) > 1e-12)
            np.testing.assert_allclose(p_c[sharp], p[sharp], rtol=1e-9)
            assert not np.isnan(dp_ds).any()
            np.testing.assert_allclose(follower.trial(p_c)[0], s_n, rtol=0, atol=2e-13)
            follower.trial_pressure(s_n)
            follower.commit()
            np.testing.assert_allclose(follower.s_n, s_n, rtol=0, atol=2e-13)


@given(MEDIA, st.lists(st.sampled_from(ROUND) | st.floats(100, 1e5), min_size=1, max_size=12))
def test_a_cell_at_rest_keeps_its_pressure_even_inside_the_gap(medium, pressures):
    cell = make(1, **medium)
    for p in pressures:
        s_n, ds_dp = cell.step(p)
        turns = cell.turning_points(0).tolist()
        p_c, dp_ds = cell.trial_pressure(s_n)
        cell.commit()
        assert (p_c[0], cell.s_n[0], cell.turning_points(0).tolist()) == (p, s_n[0], turns)
        # Exactly where the largest pore empties there is a kink, and one side of it is flat.
        is_at_kink = medium["psd"] is PSDS["brooks-corey"] and p == 1e3 * medium["kappa"]
        with np.errstate(divide="ignore", over="ignore"):
            assert dp_ds == 1 / ds_dp or (is_at_kink and dp_ds == np.inf)


@given(MEDIA, st.lists(st.sampled_from([0, 0.25, 0.5, 1]) | st.floats(0, 1), max_size=12))
def test_any_saturation_in_reach_is_met_and_asking_again_moves_nothing(medium, shares):
    cell = make(1, **medium, end_saturations=(0.38, 0.31))
    for share in shares:
        wettest = cell.trial_saturation(0)[0]
        wanted = wettest + share * (0.31 - wettest)
        found = cell.trial_pressure(saturation=wanted)
        cell.commit()
        assert cell.saturation == pytest.approx(wanted, abs=1e-13)
        for again in (wanted, cell.saturation):
            assert cell.trial_pressure(saturation=again)[0] == found[0]
        assert cell.trial_saturation(found[0])[0] == cell.saturation


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", ["lognormal", "brooks-corey"])
def test_the_slope_is_the_derivative_and_a_resting_cell_keeps_it(name, rule):
    rng = np.random.default_rng(2)
    cells = make(300, PSDS[name], rule=rule, **varied(300, rng))
    for share in rng.uniform(0.05, 0.95, (10, 300)):
        lowest = cells.trial(0)[0]
        s_n = lowest + share * (1 - lowest)
        above, below = (cells.trial_pressure(s_n + nudge)[0] for nudge in (1e-8, -1e-8))
        _, slope = cells.trial_pressure(s_n)
        np.testing.assert_allclose(slope, (above - below) / 2e-8, rtol=1e-5)
        cells.commit()
        assert cells.trial_pressure(s_n)[1].tolist() == slope.tolist()


@pytest.mark.parametrize("rule", RULES)
def test_turning_back_crosses_the_gap_at_once(rule):
    cell = make(1, rule=rule)
    s_n, _ = cell.step(4e3)
    assert cell.trial_pressure(s_n + 1e-10)[0] == pytest.approx(4e3)
    assert cell.trial_pressure(s_n - 1e-10)[0] == pytest.approx(0.7 * 4e3)


def test_a_trace_of_the_nonwetting_phase_is_not_rounded_to_none_and_then_drained_again():
    cell = make(1, alpha=1e-3, start="nonwetting")
    p_c, _ = cell.trial_pressure(1e-14)
    cell.commit()
    assert cell.trial_pressure(1e-14)[0] == p_c > 0


def test_coming_back_to_a_saturation_closes_the_loop_at_the_pressure_that_opened_it():
    cell = make(1)
    s_n = [cell.step(p)[0] for p in (9e3, 1e3, 5e3, 2e3, 4e3)]
    for turn, p in ((3, 2e3), (2, 5e3), (1, 1e3), (0, 9e3)):
        assert cell.trial_pressure(s_n[turn])[0] == pytest.approx(p, rel=1e-14)
        cell.commit()
        assert len(cell.turning_points(0)) == turn + 2


@pytest.mark.parametrize("rule", RULES)
def test_a_grid_of_several_chunks_keeps_each_cells_own_ends(rule):
    rng, shape = np.random.default_rng(3), (100, 100)
    porosity = rng.uniform(0.2, 0.5, shape)
    cells = make(shape, rule=rule, end_saturations=(porosity, 0.05))
    for p in 3e3 * np.exp(rng.uniform(-1, 1, (3, *shape))):
        s_n, ds_dp = cells.trial(p)
        theta, capacity = cells.trial_saturation(p)
        np.testing.assert_allclose(theta, porosity + (0.05 - porosity) * s_n, rtol=1e-15)
        np.testing.assert_allclose(capacity, (0.05 - porosity) * ds_dp, rtol=1e-15)
        p_c, slope = cells.trial_pressure(saturation=theta)
        moving = ds_dp > 0
        np.testing.assert_allclose(p_c[moving], p[moving], rtol=1e-11)
        np.testing.assert_allclose((slope[moving] * capacity[moving]), 1, rtol=1e-9)
        cells = pickle.loads(pickle.dumps(cells))
        cells.commit()
        np.testing.assert_allclose(cells.saturation, theta, rtol=1e-14)


@pytest.mark.parametrize(
    ("rule", "asked", "reach"),
    [
        ("inlet", {"s_n": 1.001}, (0, 1)),
        ("inlet", {"s_n": -1e-9}, (0, 1)),
        ("inlet", {"s_n": np.inf}, (0, 1)),
        ("inlet", {"saturation": 0.5}, (0.1, 0.4)),
        ("snap-off", {"s_n": 0.3}, (1 - np.log(2), 1)),
        ("snap-off", {"saturation": 0.35}, (0.1, 0.1 + 0.3 * np.log(2))),
    ],
)
def test_a_saturation_out_of_reach_is_refused_with_the_range(rule, asked, reach):
    cells = make((2, 3), alpha=0.5, rule=rule, start="nonwetting", end_saturations=(0.4, 0.1))
    ((name, value),) = asked.items()
    values = getattr(cells, name)
    values[1, 2] = value
    cells.trial(3e3)
    with pytest.raises(bs.InputError, match=rf"{name} is .* in cell \(1, 2\)") as refusal:
        cells.trial_pressure(**{name: values})
    named = [
        float(end) for end in re.search(r"only (\S+) to ([\d.]*\d)", str(refusal.value)).groups()
    ]
    assert named == pytest.approx(reach, abs=1e-15)
    with pytest.raises(bs.InputError, match="no trial"):
        cells.commit()
    for end in named:
        cells.trial_pressure(**{name: end})


def test_a_saturation_that_no_floating_point_pressure_gives_is_refused():
    with pytest.raises(bs.InputError, match="range of floating point"):
        make(1, "van-genuchten:3kPa,1.005").trial_pressure(0.999)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({}, "either"),
        ({"s_n": 0.5, "saturation": 0.2}, "either"),
        ({"saturation": 0.2}, "no end_saturations"),
        ({"s_n": [0.1, np.nan]}, "NaN in cell 1"),
        ({"s_n": np.zeros(3)}, r"shape \(3,\)"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(asked, cause):
    with pytest.raises(bs.InputError, match=cause):
        make(2).trial_pressure(**asked)
