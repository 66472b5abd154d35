import numpy as np
import pytest
from scipy import stats

import branchsim as bs

PSD = "0.5*lognormal:100nm,0.5+0.5*lognormal:1um,0.5"
MERCURY = bs.Fluid("mercury")
CYCLE = "1,2/6,4/6,1/6,5/6,2/6"


def curve(**options):
    return bs.curve(PSD, **{"fluid": MERCURY, "alpha": 0.5} | options)


@pytest.mark.parametrize("kappa", [1, 0.7])
@pytest.mark.parametrize(
    ("law", "s_n"),
    [
        ("exact", [0, 0.5, 0.3, 0.714286, 0.214286, 0.547619]),
        ("published", [0, 0.5, 0.316667, 0.714286, 0.226190, 0.544643]),
    ],
)
def test_the_papers_cycle_has_its_saturations_whatever_the_pressures_behind_it(law, s_n, kappa):
    result = curve(turns=CYCLE, law=law, kappa=kappa)
    assert result.s_n[result.turn_index] == pytest.approx(s_n, abs=1e-6)


@pytest.mark.parametrize("kappa", [1, 0.7])
def test_snap_off_has_its_own_saturations_on_the_papers_cycle_and_at_zero_pressure(kappa):
    result = curve(turns=f"{CYCLE},1", rule="snap-off", kappa=kappa)
    residual = 5 / 7 - np.log(1 + 5 / 7)
    assert result.s_n[result.turn_index] == pytest.approx(
        [0, 0.5, 0.276856, 0.714286, 0.262301, 0.580754, residual], abs=1e-6
    )


@pytest.mark.parametrize("ends", [(0.38, 0.05), (0, 412.5)])
def test_end_saturations_add_a_saturation_and_leave_s_n_alone(ends):
    plain, result = curve(alpha=[0.2, 1]), curve(alpha=[0.2, 1], end_saturations=ends)
    assert result.s_n.tolist() == plain.s_n.tolist()
    assert result.saturation == pytest.approx(np.interp(plain.s_n, [0, 1], ends))
    assert plain.saturation is None
    assert "saturation" not in plain.to_dict()


def test_the_main_loop_follows_the_papers_primary_curves():
    alpha, kappa = 0.3, 0.7
    result = bs.curve(
        "lognormal:1um,0.8", alpha=alpha, kappa=kappa, fluid=MERCURY, pressures="0,1e6MPa,0"
    )
    p, top = result.p_c[1:-1], result.turn_index[1]
    sizes = stats.lognorm(0.8, scale=1e-6)
    f = sizes.cdf(0.97 * np.cos(np.radians(40)) / p)
    intrusion = alpha * (1 - f) / ((1 - alpha) * f + alpha)
    f = sizes.cdf(kappa * 0.97 * np.cos(np.radians(40)) / p)
    extrusion = (1 - f) / (1 - (1 - alpha) * f)
    assert result.s_n[1:-1] == pytest.approx([*intrusion[:top], *extrusion[top:]], abs=1e-12)


def test_nothing_moves_until_the_pressure_has_crossed_the_gap():
    s_n = curve(kappa=0.7, pressures="0,1MPa,0.71MPa,0.99MPa,0.69MPa", steps=1).s_n
    assert s_n[1] == s_n[2] == s_n[3] > s_n[4]


@pytest.mark.parametrize("law", ["exact", "published"])
def test_zero_pressure_gives_exactly_no_nonwetting_phase(law):
    result = curve(law=law, alpha=0.13, kappa=0.6, pressures="0,3MPa,0,1MPa,0.4MPa,9MPa,0")
    assert result.s_n[result.p_c == 0].tolist() == [0, 0, 0]


@pytest.mark.parametrize("steps", [1, 2, 7, 100])
def test_every_turning_point_is_reached_exactly_and_its_state_ignores_the_steps(steps):
    turns = [1e5, 2e6 / 3, 2e6 / 3, 0.0, 7.1e6, 3.3e5]
    result = curve(kappa=0.8, pressures=turns, steps=steps)
    assert result.p_c[result.turn_index].tolist() == turns
    assert result.turn_index[-1] == len(result.p_c) - 1 == 4 * steps
    assert result.s_n[result.turn_index] == pytest.approx(
        curve(kappa=0.8, pressures=turns, steps=1).s_n[[0, 1, 1, 2, 3, 4]], abs=1e-15
    )


def test_a_history_that_starts_above_zero_starts_on_primary_drainage():
    assert curve(pressures="1MPa,2MPa").s_n[0] == curve(pressures="1MPa").s_n[-1] > 0


def test_a_drained_start_is_a_history_that_has_been_to_a_very_high_pressure():
    drained = curve(kappa=0.7, start="nonwetting", pressures="5MPa,1MPa,3MPa", steps=1)
    pressed = curve(kappa=0.7, pressures="1e9MPa,5MPa,1MPa,3MPa", steps=1)
    assert drained.s_n == pytest.approx(pressed.s_n[1:], abs=1e-14)


def test_turning_points_may_be_radii():
    result = curve(kappa=0.7, radii="inf,50nm,1um,200nm")
    assert result.r_c[result.turn_index] == pytest.approx([np.inf, 50e-9, 1e-6, 200e-9])


@pytest.mark.parametrize("psd", [PSD, "van-genuchten:2kPa,3", "brooks-corey:2kPa,2"])
def test_the_default_history_shows_the_whole_loop(psd):
    result = bs.curve(psd, alpha=0.05, kappa=0.5, fluid="water")
    assert result.s_n.max() > 0.998
    assert result.s_n[[1, -2]].max() < 0.002


@pytest.mark.filterwarnings("error")
def test_the_default_history_of_a_clay_stops_at_pores_the_size_of_atoms():
    result = bs.curve("van-genuchten:0.008/cm,1.09", alpha=0.5)
    assert result.r_c.min() == pytest.approx(1e-10, rel=0.1)
    assert result.s_n[1] < 0.001


def test_two_contact_angles_are_a_kappa():
    kappa = np.cos(np.radians(122)) / np.cos(np.radians(140))
    assert curve(angle=(140, 122)).s_n == pytest.approx(curve(kappa=kappa).s_n)


def test_each_row_of_several_curves_is_that_curve_alone():
    options = {"pressures": "0,9MPa,1MPa,4MPa", "steps": 1}
    several = curve(alpha=[0.1, 0.9], kappa="1,0.7", law="exact,published", **options)
    assert several.s_n.shape == (8, 4)
    for row, (alpha, kappa, law) in enumerate(
        zip(several.alpha, several.kappa, several.law, strict=True)
    ):
        alone = curve(alpha=alpha, kappa=kappa, law=law, **options)
        assert several.s_n[row].tolist() == alone.s_n.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kappa": 0}, "`kappa` 0"),
        ({"kappa": 1.2}, "`kappa` 1.2"),
        ({"alpha": 0}, "`alpha` 0"),
        ({"alpha": []}, "empty"),
        ({"rule": "interface"}, "no known law"),
        ({"rule": "snap-off", "law": "exact,published"}, "traps nothing"),
        ({"end_saturations": "0.38"}, "not a pair"),
        ({"end_saturations": "0.3,0.3"}, "must differ"),
        ({"end_saturations": [0.3, "wet"]}, "not a number"),
        ({"angle": "140,90"}, "flat"),
        ({"angle": "140,122", "kappa": 0.7}, "both set"),
        ({"angle": "140,130,122"}, "has 3 values"),
        ({"radii": "1e-320m"}, "infinite pressure"),
        ({"pressures": "0,-1kPa"}, "never negative"),
        ({"pressures": "0,10nm"}, "`radii`"),
        ({"pressures": "0,inf"}, "not finite"),
        ({"pressures": np.ones(2001)}, "2,000"),
        ({"pressures": "0,1MPa", "turns": "1,0.5"}, "only one"),
        ({"turns": "1,0"}, "no finite pressure"),
        ({"turns": CYCLE, "kappa": [1, 0.7]}, "one `kappa`"),
        ({"steps": 10**9}, "limit"),
        ({"alpha": np.linspace(0.1, 1, 25)}, "limit"),
        ({"pressure_unit": "nm"}, "measures length"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(bs.InputError, match=cause):
        curve(**options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pressures": "0,2,0.3"}, "next to no pores"),
        ({"pressures": "0,2MPa,0.3"}, "write 0.3MPa"),
        ({"pressures": "0,2e6", "pressure_unit": "psi"}, "taken as pascals"),
    ],
)
def test_a_pressure_that_has_lost_its_unit_gets_a_warning(options, cause):
    with pytest.warns(bs.BranchsimWarning, match=cause):
        curve(**options)
