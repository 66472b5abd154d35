import numpy as np
import pytest
from scipy import stats

import branchsim as bs
from branchsim.psd.making import as_psd, psd_and_fluid, study_of

pytestmark = pytest.mark.filterwarnings("error")

WATER, MERCURY = bs.Fluid("water"), bs.Fluid("mercury")
BIMODAL = "0.4*lognormal:50nm,0.5+0.6*lognormal:2e+0um,0.4"
TEXTS = [
    "lognormal:1um,0.8",
    BIMODAL,
    "van-genuchten:2kPa,3",
    "van-genuchten:0.04/cm,0.9,2",
    "brooks-corey:20cm,1.5",
    "weibull:2kPa,3",
    "weibull:2kPa,3+brooks-corey:1bar,2",
    "scipy.gamma:2,scale=1um",
    "lognorm:s=0.5,scale=2um",
]


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("van-genuchten:2kPa,3", lambda p: (1 + (p / 2e3) ** 3) ** (-2 / 3)),
        ("Van_Genuchten: 0.5/kPa, 3, 4", lambda p: (1 + (p / 2e3) ** 3) ** -4.0),
        ("brooks-corey:2kPa,1.5", lambda p: np.minimum(1, (p / 2e3) ** -1.5)),
        ("weibull:2kPa,3", lambda p: np.exp(-((p / 2e3) ** 3))),
    ],
)
@pytest.mark.parametrize("fluid", [WATER, MERCURY])
def test_a_family_in_pressures_follows_its_formula_under_any_fluid(text, formula, fluid):
    p = np.geomspace(100, 1e4, 30)
    psd = as_psd(bs.psd.parse(text), fluid)
    assert psd.cdf(fluid.radius(p)) == pytest.approx(formula(p), rel=1e-11)


def test_a_mixture_is_the_weighted_mean_of_scipys_lognormals():
    r = np.geomspace(1e-8, 1e-5, 30)
    fine, coarse = stats.lognorm(0.5, scale=50e-9), stats.lognorm(0.4, scale=2e-6)
    built = bs.psd.mixture([bs.psd.lognormal("50nm", 0.5), coarse], [2, 3])
    for psd in (as_psd(BIMODAL), built):
        assert psd.cdf(r) == pytest.approx(0.4 * fine.cdf(r) + 0.6 * coarse.cdf(r), rel=1e-12)
        assert psd.pdf(r) == pytest.approx(0.4 * fine.pdf(r) + 0.6 * coarse.pdf(r), rel=1e-12)


@pytest.mark.parametrize("text", TEXTS)
def test_the_quantile_inverts_the_distribution_far_into_both_tails(text):
    psd = as_psd(text)
    tail = 2.0 ** -np.arange(1, 45, 4)
    assert psd.cdf(psd.radius(tail)) == pytest.approx(tail, rel=1e-9, abs=0)
    # A distribution with a largest pore has too few floats just below it to tell 1 − F apart.
    slack = 1e-14 if "brooks" in text else 0
    assert psd._above(psd.radius(1 - tail)) == pytest.approx(tail, rel=1e-9, abs=slack)


@pytest.mark.parametrize("text", TEXTS)
def test_the_density_is_the_slope_of_the_distribution(text):
    psd = as_psd(text)
    r = psd.radius([0.01, 0.2, 0.45, 0.7, 0.99])
    slope = (psd.cdf(r * (1 + 1e-6)) - psd.cdf(r * (1 - 1e-6))) / (2e-6 * r)
    assert psd.pdf(r) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("text", TEXTS)
def test_the_ends_are_exact(text):
    psd = as_psd(text)
    assert psd.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert psd.pdf([-1, 0, np.inf]).tolist() == [0, 0, 0]
    assert psd.radius(0) == 0
    assert psd.cdf(psd.radius(1)) == pytest.approx(1, abs=1e-14)
    assert np.isnan(psd.radius([-0.1, 1.1, np.nan])).all()


@pytest.mark.parametrize("given", [*TEXTS, stats.weibull_min(1.7, 1e-8, scale=np.pi * 1e-6)])
def test_a_study_gives_the_same_distribution_to_the_last_digit(given):
    psd, fluid = psd_and_fluid(given, tension=0.03, angle=20)
    flags, files = study_of(psd, fluid)
    again, same_fluid = psd_and_fluid(**flags)
    r = psd.radius(np.linspace(0.01, 0.99, 9))
    assert (again.cdf(r).tolist(), same_fluid, files) == (psd.cdf(r).tolist(), fluid, {})


def test_a_distribution_with_no_name_is_saved_as_a_close_table(tmp_path):
    class Rayleigh(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(-(x**2))

        def _pdf(self, x):
            return 2 * x * np.exp(-(x**2))

        def _ppf(self, f):
            return np.sqrt(-np.log1p(-f))

    psd = as_psd(Rayleigh(a=0, name="gamma")(scale=1e-6))
    flags, files = study_of(psd, WATER)
    path = tmp_path / flags["psd"]
    path.write_text(files[path.name])
    r = np.geomspace(1e-9, 1e-5, 500)
    assert as_psd(path).cdf(r) == pytest.approx(psd.cdf(r), abs=1e-7)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("lognormal", "0 values"),
        ("lognormal:1um", "1 value"),
        ("lognormal:1um,0", "σ = 0"),
        ("lognormal:-1um,1", "not above zero"),
        ("lognormal:1kPa,1", "measures pressure"),
        ("lognorml:1um,1", "Did you mean 'lognormal'"),
        ("van-genuchten:1kPa,1", "n above 1"),
        ("0.5*lognormal:1um,1+lognormal:2um,1", "1 weights"),
        ("-1*lognormal:1um,1+2*lognormal:2um,1", "weight = -1"),
        ("+".join(["weibull:1,1"] * 21), "1 to 20"),
        ("scipy.describe:1", "not a continuous distribution"),
        ("scipy.gamma:2", "scale="),
        ("scipy.gamma:-2,scale=1um", "valid parameters"),
        ("scipy.norm:loc=1um,scale=1um", "15.9% of the volume at negative radii"),
        (stats.gamma, "valid parameters"),
        (stats.poisson(3), "continuous"),
        ("no-such-file.csv", "cannot read"),
        (3, "not a pore-size distribution"),
    ],
)
def test_a_bad_distribution_is_refused_with_its_cause(given, cause):
    with pytest.raises(bs.InputError, match=cause):
        as_psd(given)


def test_water_is_assumed_aloud_only_where_the_fluid_matters():
    assert psd_and_fluid("weibull:2kPa,3")[1] == WATER
    with pytest.warns(bs.BranchsimWarning, match="no fluid was given"):
        psd_and_fluid("lognormal:1um,0.8")


def test_a_radius_that_has_lost_its_unit_gets_a_warning():
    with pytest.warns(bs.BranchsimWarning, match="unit missing"):
        psd_and_fluid("lognormal:1,0.8", fluid="water")


def test_a_distribution_beyond_the_range_of_floats_is_refused():
    with pytest.raises(bs.InputError, match="too extreme"):
        psd_and_fluid("van-genuchten:1kPa,1.0001")


def test_a_flag_for_tables_is_refused_without_a_table():
    with pytest.raises(bs.InputError, match="`psd_unit`"):
        psd_and_fluid("lognormal:1,0.8", psd_unit="um")
