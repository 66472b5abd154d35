"""``fit`` with an ℓ that depends on size."""

import math
from dataclasses import replace

import numpy as np
import pytest

import branchsim as bs
from branchsim._result import page_of
from branchsim.fitting.families import FAMILIES
from branchsim.fitting.search import ALPHA, Problem
from branchsim.fitting.shape_reading import read_shape
from tests.fitting.synthetic import MAIN, PSD, close_to, made, noisy, says

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")

WATER, TYPICAL = bs.Fluid("water"), 2000.0
POWER = {"ell": "(r/um)^m", "unknown": {"m": (-4, 4)}}
HISTORY = "0.1MPa,1.5MPa,0.3MPa,10MPa,0.1MPa"


def measured(m, pressures=HISTORY, **options):
    p, s = made(pressures, ell="(r/um)^m", params={"m": m}, **options)
    return noisy(p, s)


@pytest.fixture(scope="module")
def result():
    return bs.fit(measured(1.5), psd="lognormal", **POWER)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("name", "ell", "rule", "start"),
    [
        ("lognormal", "r^2", "snap-off", "nonwetting"),
        ("van-genuchten", "r^1.2", "inlet", "wetting"),
        ("van-genuchten-free", "1/r", "inlet", "wetting"),
        ("brooks-corey", "r^1.2", "snap-off", "wetting"),
        ("weibull", "(0.1+F)/r", "inlet", "nonwetting"),
        ("bimodal", "(0.1+F)/r", "snap-off", "wetting"),
    ],
)
def test_the_fitted_model_is_the_curve_of_the_medium_it_reports(name, ell, rule, start):
    family = FAMILIES[name]
    x, theta = np.array([-1, 0.5, 0.4, -0.4, 0.2, 1.5, -2, 1]), [0.1, -1, *family.shapes[-1]]
    shape = replace(read_shape(ell, None, None, x, WATER.washburn / TYPICAL), count=1024)
    law, dry = "exact" if rule == "inlet" else rule, start == "nonwetting"
    problem = Problem(family, x, x, x < 9, dry, x[:2], (0, 1), law, shape=shape)
    s_n = problem.s_n(np.array([[math.log(0.3), math.log(0.8), 0, 0, 0, *theta]]))[0]
    curve = bs.curve(
        family.psd(WATER, TYPICAL, *theta), fluid=WATER, alpha=0.3, kappa=0.8, ell=ell, rule=rule,
        start=start, pressures=TYPICAL * np.exp(x), steps=1,
    )  # fmt: skip
    assert s_n == pytest.approx(curve.s_n, abs=1e-5)


def test_the_exponent_is_found_beside_alpha_and_kappa(result):
    m = result.unknowns["m"]
    assert close_to(1.5, m["value"], (m["low"], m["high"]))
    assert m["high"] - m["low"] < 0.2
    assert close_to(0.4, result.alpha, result.alpha_ci)
    assert close_to(0.7, result.kappa, result.kappa_ci)
    assert says(result, "rests on that of the lognormal family")


def test_it_is_compared_with_the_fit_for_a_constant_ell(result):
    constant = bs.fit(result.data, psd="lognormal")
    assert result.constant_ell["rmse"] == pytest.approx(constant.rmse, rel=1e-4)
    assert result.constant_ell["delta_bic"] > 10
    assert "favour the ℓ that depends on size" in " ".join(page_of(result).notes)
    assert (constant.unknowns, constant.constant_ell) == ({}, None)


def test_predict_follows_the_fitted_ell_and_cells_refuses_it(result):
    curve = bs.curve(
        result.psd, fluid="mercury", alpha=result.alpha, kappa=result.kappa, ell=result.ell,
        params={"m": result.unknowns["m"]["value"]}, end_saturations=result.end_saturations,
        pressures="0,2MPa,0.5MPa,1MPa,0.2MPa", steps=5,
    )  # fmt: skip
    assert result.predict(curve.p_c) == pytest.approx(curve.saturation, abs=3e-4)
    with pytest.raises(bs.InputError, match="one α for all sizes"):
        result.cells(3)


@pytest.mark.parametrize(
    ("start", "pressures"), [("wetting", "1kPa,300MPa"), ("nonwetting", "300MPa,1kPa")]
)
def test_the_corrected_psd_allows_for_the_shape(start, pressures):
    p, s = made(pressures, ell="0.1+F", start=start, steps=30)
    data = bs.Measurements(p, s, start=start)
    table = bs.fit(data, psd="lognormal", alpha=0.4, kappa=0.7, ell=lambda f: 0.1 + f).psd_table
    assert table["corrected"] == pytest.approx(bs.psd.parse(PSD).cdf(table["radius"]), abs=1e-3)


def test_one_curve_determines_the_shape_only_with_a_known_psd():
    data = measured(1.5, "0.1MPa,10MPa", steps=30)
    open_psd = bs.fit(data, psd="lognormal", alpha=0.4, **POWER)
    assert open_psd.unknowns == {"m": {"value": None, "low": -4, "high": 4}}
    assert says(open_psd, "stand in for each other")
    m = bs.fit(data, psd=PSD, fluid="mercury", **POWER).unknowns["m"]
    assert close_to(1.5, m["value"], (m["low"], m["high"]))


def test_a_shape_that_mimics_the_skew_of_another_family_is_not_determined():
    p, s = made(MAIN, "weibull:1MPa,2", alpha=0.5, steps=20)  # with a constant ℓ
    found = bs.fit(noisy(p, s, noise=0.03), psd="lognormal,weibull", **POWER)
    own = {family["family"]: family["unknowns"]["m"] for family in found.families}
    assert own["lognormal"]["high"] < 0 < own["weibull"]["high"]
    span = {"low": own["lognormal"]["low"], "high": own["weibull"]["high"]}
    assert found.unknowns["m"] == {"value": None, **span}
    assert says(found, "stand in for each other. lognormal gives")


def test_a_shape_that_chases_the_noise_does_not_rule_out_the_capillary_bundle():
    found = bs.fit(noisy(*made(alpha=1.0), seed=5), psd="lognormal", **POWER)
    best = found._candidates[0]
    assert best.bundle.sse - best.solution.sse > best.noise.allowance(ALPHA)  # as α alone would
    assert found.alpha_ci[1] == 1
    assert found.unknowns == {"m": {"value": None, "low": -4, "high": 4}}


def test_a_mere_factor_is_not_determined_since_alpha_sets_the_scale(result):
    scaled = bs.fit(result.data, psd="lognormal", ell="k*r^1.5", unknown="k=0.1..10")
    assert scaled.unknowns == {"k": {"value": None, "low": 0.1, "high": 10}}
    with pytest.warns(bs.BranchsimWarning, match="takes k = "):
        scaled.predict([2e6, 1e6])


def test_a_range_that_cuts_off_the_best_value_gives_none(result):
    cut = bs.fit(result.data, psd="lognormal", ell="r^m", unknown="m=-2..1.3")
    assert cut.unknowns["m"]["value"] is None
    assert says(cut, "may lie beyond")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"unknown": "m=-4..4"}, "no parameter of an ℓ"),
        ({"ell": "m", "unknown": "m=1..4"}, "no parameter of an ℓ"),
        ({"ell": 2}, "does not depend on size"),
        ({"ell": "r^m"}, "give it a value"),
        ({"ell": "r^m", "unknown": "m=4..-4"}, "not a rising range"),
        ({"ell": "r^m", "unknown": "m=2"}, "not a rising range"),
        ({"ell": "r^m", "unknown": "m=0..1", "params": "m=1"}, "both fixed"),
        ({"ell": "r", "params": "m=1"}, "nothing here uses"),
        ({"ell": "1+a*F", "unknown": "a=-2..2"}, "must be positive"),
        ({"ell": "1+r/um"}, "give no radii"),
        ({"ell": "r", "law": "published"}, "one α for all sizes"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, words):
    with pytest.raises(bs.InputError, match=words):
        bs.fit(bs.Measurements(*made(), pressure_unit=None), **options)


def test_a_gap_that_the_shape_explains_is_not_reported_as_trapping():
    shape = {"ell": "(r/um)^m", "params": {"m": -1}, "alpha": 0.4, "kappa": 0.8, "steps": 20}
    curve = bs.curve("weibull:2.2kPa,2.5", fluid=WATER, pressures="0.3kPa,15kPa,0.3kPa", **shape)
    noise = np.random.default_rng(0).normal(0, 0.01, len(curve.s_n))
    data = bs.Measurements(curve.p_c, 1 - curve.s_n + noise)
    result, closed = (bs.fit(data, psd="weibull", trapping=t, **POWER) for t in ("auto", "no"))
    m, without = result.unknowns["m"], closed.unknowns["m"]
    assert result.trapped is None
    assert says(result, "The fitted ℓ explains the gap")
    assert m["low"] <= without["low"] + 0.01
    assert m["high"] > without["high"]
