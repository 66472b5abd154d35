import numpy as np
import pytest
from scipy.stats import binom

import branchsim as bs
from tests.fitting.synthetic import MAIN, PSD, close_to, made, noisy, says

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("family", "psd", "law"),
    [
        ("lognormal", PSD, "exact"),
        ("lognormal", PSD, "published"),
        ("van-genuchten", "van-genuchten:0.5MPa,2.5", "exact"),
        ("van-genuchten-free", "van-genuchten:0.8MPa,2,1.5", "exact"),
        ("brooks-corey", "brooks-corey:0.4MPa,1.5", "exact"),
        ("weibull", "weibull:0.9MPa,1.5", "exact"),
        ("bimodal", "0.4*lognormal:200nm,0.4+0.6*lognormal:1um,0.5", "exact"),
    ],
)
def test_exact_data_give_back_alpha_kappa_and_the_psd(family, psd, law):
    p, s_n = made(psd=psd, law=law)
    result = bs.fit(bs.Measurements(p, s_n), psd=family, law=law)
    assert (result.alpha, result.kappa) == pytest.approx((0.4, 0.7), abs=1e-4)
    radii = np.geomspace(1e-7, 1e-5, 20)
    truth = bs.psd.parse(psd, bs.Fluid("mercury"))
    assert result.psd.cdf(radii) == pytest.approx(truth.cdf(radii), abs=1e-4)


def test_noisy_data_give_back_the_truth_without_being_told_the_family():
    result = bs.fit(noisy(*made()))
    assert close_to(0.4, result.alpha, result.alpha_ci)
    assert close_to(0.7, result.kappa, result.kappa_ci)
    assert np.ptp(result.alpha_ci) < 0.1
    assert result.rmse_alpha_one > 3 * result.rmse
    plausible = {f["family"]: f["alpha_ci"] for f in result.families if f["plausible"]}
    assert "lognormal" in plausible
    assert result.alpha_ci == (np.min([*plausible.values()]), np.max([*plausible.values()]))


def test_the_intervals_cover_the_truth_and_are_no_wider_than_the_scatter_needs():
    p, s_n = made(steps=10)
    fits = [bs.fit(noisy(p, s_n, 0.01, seed), psd="lognormal") for seed in range(20)]
    for name, truth in (("alpha", 0.4), ("kappa", 0.7)):
        low, high = np.array([getattr(fit, f"{name}_ci") for fit in fits]).T
        assert np.sum((low <= truth) & (truth <= high)) >= binom.ppf(0.001, len(fits), 0.95)
        scatter = np.std([getattr(fit, name) for fit in fits], ddof=1)
        error = 1 / np.sqrt(2 * (len(fits) - 1))
        assert abs(np.log(np.median(high - low) / 4 / scatter)) < 3 * error


def test_the_joint_region_is_where_the_fixed_fit_stays_within_its_allowance():
    data = noisy(*made())
    result = bs.fit(data, psd="lognormal")
    outline = result.region["lognormal"]
    assert outline[0, 0] < result.alpha_ci[0] < result.alpha_ci[1] < outline[-1, 0]
    for kappa in outline[10, 1:]:
        edge = bs.fit(data, psd="lognormal", alpha=outline[10, 0], kappa=kappa)
        rise = (edge.rmse**2 - result.rmse**2) * len(data) / np.ptp(data.saturation) ** 2
        assert rise == pytest.approx(result._noise.allowance(0, 1), rel=0.01)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("offset", "scale"), [(0, 100), (0.4, -0.3)])
def test_the_unit_of_saturation_scales_the_rmse_and_nothing_else(offset, scale):
    data = noisy(*made())
    first = bs.fit(data, psd="lognormal", hold_out="20-30")
    data = bs.Measurements(
        data.pressure / 1e6, offset + scale * data.saturation, pressure_unit="MPa"
    )
    other = bs.fit(data, psd="lognormal", hold_out="20-30", fluid="mercury")
    assert other.alpha_ci == pytest.approx(first.alpha_ci, rel=1e-4)
    assert other.psd.radius(0.5) == pytest.approx(first.psd.radius(0.5), rel=1e-4)
    assert other.rmse == pytest.approx(abs(scale) * first.rmse, rel=1e-4)
    assert other.rmse_held_out == pytest.approx(abs(scale) * first.rmse_held_out, rel=1e-4)


def test_rows_held_out_are_predicted_and_do_not_move_the_fit():
    p, s_n = made()
    spoilt = s_n + 0.1 * np.isin(np.arange(len(p)) + 1, range(17, 32))
    result = bs.fit(bs.Measurements(p, spoilt), psd="lognormal", hold_out="17-31")
    assert result.data.row[result.held_out].tolist() == list(range(17, 32))
    assert result.fitted == pytest.approx(s_n, abs=1e-5)
    assert result.rmse_held_out == pytest.approx(0.1, abs=1e-5)


def test_a_sample_that_starts_dry_is_fitted_from_there():
    p, s_n = made("30MPa,0.2MPa,1.5MPa,20kPa,30MPa", start="nonwetting")
    result = bs.fit(bs.Measurements(p, s_n), psd="lognormal")
    assert (result.alpha, result.kappa) == pytest.approx((0.4, 0.7), abs=1e-4)
    assert says(result, "start fully drained")


def test_intrusion_alone_determines_nothing_and_says_so():
    result = bs.fit(noisy(*made("20kPa,30MPa")), psd="lognormal")
    assert (result.alpha, result.alpha_ci, result.kappa) == (None, None, None)
    assert says(result, "One intrusion curve cannot determine α")


def test_intrusion_with_alpha_gives_the_true_psd_beside_the_conventional_one():
    p, s_n = made("1kPa,300MPa", steps=40)
    result = bs.fit(bs.Measurements(p, s_n), psd="lognormal", alpha=0.4)
    table = result.psd_table
    assert table["conventional"] == pytest.approx(1 - s_n, abs=1e-9)
    assert table["corrected"] == pytest.approx(bs.psd.parse(PSD).cdf(table["radius"]), abs=1e-9)
    assert result.psd.radius(0.5) == pytest.approx(1e-6, rel=1e-4)


def test_intrusion_determines_alpha_once_the_psd_is_known():
    result = bs.fit(bs.Measurements(*made("20kPa,30MPa")), psd=PSD)
    assert result.alpha == pytest.approx(0.4, abs=1e-4)
    assert result.kappa is None
    assert says(result, "cannot determine κ")


def test_a_main_loop_of_a_log_logistic_psd_cannot_separate_alpha_from_kappa():
    data = noisy(*made(MAIN, "van-genuchten:0.7MPa,2,1", steps=25))
    result = bs.fit(data, psd="van-genuchten-free")
    assert (result.alpha, result.kappa) == (None, None)
    assert says(result, "cannot determine α")
    fixed = bs.fit(data, psd="van-genuchten-free", kappa=0.7)
    assert close_to(0.4, fixed.alpha, fixed.alpha_ci)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("alpha", [0.4, 1.0])
@pytest.mark.parametrize(
    "trap",
    [lambda s, most: s + 0.3 * (most - s), lambda s, most: np.maximum(s, 0.3 * most)],
    ids=["in step", "floor"],
)
def test_alpha_does_not_absorb_what_stays_trapped(alpha, trap):
    p, s_n = made(alpha=alpha)
    result = bs.fit(noisy(p, trap(s_n, np.maximum.accumulate(s_n))), psd="lognormal")
    assert says(result, "The loop does not close")
    assert close_to(alpha, result.alpha, result.alpha_ci)
    assert np.ptp(result.alpha_ci) < 0.1
    assert result.trapped == pytest.approx(0.3, abs=4 * 0.005)


def test_a_gap_that_trapping_cannot_explain_gives_no_alpha():
    p, s_n = made()
    data = noisy(p, s_n - 0.2 * (np.maximum.accumulate(s_n) - s_n))
    result = bs.fit(data, psd="lognormal")
    assert (result.alpha, result.kappa) == (None, None)
    assert says(result, "past the first branch")
    assert says(bs.fit(data, psd="lognormal", trapping="no"), "α and κ absorb that")


def test_a_way_back_that_stops_early_is_not_reported_as_trapping():
    data = noisy(*made("20kPa,1.5MPa,0.4MPa,30MPa"))
    result, closed = (bs.fit(data, psd="lognormal", trapping=t) for t in ("auto", "no"))
    assert (result.trapped, result.alpha) == (None, closed.alpha)
    assert result.alpha_ci[1] > closed.alpha_ci[1]
    assert says(result, "stops early")


def test_a_way_back_that_goes_on_past_the_first_row_is_no_open_loop():
    result = bs.fit(noisy(*made("0.7MPa,30MPa,0.3MPa,2MPa,20kPa")), psd="lognormal")
    assert not says(result, "does not close")
    assert close_to(0.4, result.alpha, result.alpha_ci)


def test_the_wrong_family_is_noticed_and_widens_the_intervals():
    result = bs.fit(noisy(*made(psd="weibull:1MPa,1.5", steps=25)), psd="lognormal")
    assert says(result, "streaks")
    assert np.ptp(result.alpha_ci) > 2 * np.ptp(result._interval(0, independent=True))


def test_the_fitted_curve_never_ends_below_an_empty_sample():
    p = np.linspace(1e3, 4e3, 20)
    result = bs.fit(bs.Measurements(p, np.linspace(0.3, 0.05, 20)), psd="brooks-corey")
    assert result.end_saturations[1] == 0


def test_python_callers_get_each_warning():
    with pytest.warns(bs.BranchsimWarning) as caught:
        result = bs.fit(noisy(*made("20kPa,30MPa")), psd="lognormal")
    assert tuple(str(warning.message) for warning in caught) == result.warnings


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("alpha", [0.15, 0.5, 1.0])
def test_snap_off_gives_back_alpha_and_what_it_traps(alpha):
    p, s_n = made("1kPa,1.5MPa,0.4MPa,300MPa,1kPa", alpha=alpha, rule="snap-off")
    result = bs.fit(bs.Measurements(p, s_n), psd="lognormal", rule="snap-off")
    assert (result.alpha, result.kappa) == pytest.approx((alpha, 0.7), abs=1e-4)
    assert result.trapped == pytest.approx(s_n[-1], abs=1e-4)
    assert (result.rule, result.law) == ("snap-off", "exact")


def test_snap_off_corrects_the_psd_of_a_wetting_curve_by_its_own_law():
    p, s_n = made("300MPa,1kPa", start="nonwetting", rule="snap-off", steps=40)
    options = {"psd": "lognormal", "alpha": 0.4, "kappa": 0.7, "rule": "snap-off"}
    table = bs.fit(bs.Measurements(p, s_n, order="measured"), **options).psd_table
    assert table["corrected"] == pytest.approx(bs.psd.parse(PSD).cdf(table["radius"]), abs=1e-6)


@pytest.mark.parametrize(("gap", "words"), [(0.04, "no allowance"), (0.3, "neither is given")])
def test_a_loop_too_short_for_trapping_is_fitted_without_it(gap, words):
    p, s_n = made("40kPa,10MPa,40kPa", steps=4)
    data = bs.Measurements(p, s_n + gap * (np.maximum.accumulate(s_n) - s_n))
    result = bs.fit(data)
    assert (result.rows, result.trapped) == (9, None)
    assert says(result, words)
    assert gap < 0.05 or (result.alpha, result.kappa) == (None, None)
    with pytest.raises(bs.InputError, match="leave out `trapping`"):
        bs.fit(data, trapping="yes")
