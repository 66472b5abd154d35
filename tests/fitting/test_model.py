import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import orth

import branchsim as bs
from branchsim.fitting.families import FAMILIES
from branchsim.fitting.model import History
from branchsim.fitting.noise import _autoregression, _gain

WATER, TYPICAL = bs.Fluid("water"), 2000.0


@settings(max_examples=120)
@given(
    st.lists(st.integers(-12, 12), min_size=3, max_size=10, unique=True),
    st.sampled_from(list(FAMILIES.values())),
    st.sampled_from(["exact", "published"]),
    st.sampled_from(["wetting", "nonwetting"]),
    st.sampled_from([0.05, 0.4, 1.0]),
    st.sampled_from([0.45, 1.0]),
)
def test_the_fitted_model_is_the_curve_of_the_psd_it_reports(
    steps, family, law, start, alpha, kappa
):
    x, theta = np.array(steps) / 6, [0.1, -0.5, *family.shapes[-1]]
    s_n = History(x, start == "nonwetting").s_n(
        law, lambda x: family.cumulative(x, *theta), np.array([[alpha]]), np.log([[kappa]])
    )
    curve = bs.curve(
        family.psd(WATER, TYPICAL, *theta),
        fluid=WATER,
        alpha=alpha,
        kappa=kappa,
        law=law,
        start=start,
        pressures=TYPICAL * np.exp(x),
        steps=1,
    )
    assert s_n[0] == pytest.approx(curve.s_n, abs=1e-9)


def covariance(rho, count):
    return rho ** abs(np.arange(count)[:, None] - np.arange(count)) / (1 - rho**2)


def test_the_gain_along_a_direction_is_that_of_the_full_covariance():
    g = np.random.default_rng(0).normal(size=30)
    assert _gain(g, 0.7) == pytest.approx(g @ covariance(0.7, 30) @ g / (g @ g))


def test_the_correlation_is_not_understated_by_what_the_fit_takes_up():
    rng, count = np.random.default_rng(0), 80
    basis = orth(np.vander(np.linspace(-1, 1, count), 8))
    errors = rng.multivariate_normal(np.zeros(count), covariance(0.5, count), 100)
    residuals = errors - errors @ basis @ basis.T
    found = [_autoregression(r, basis)[0] for r in residuals]
    plain = [r[1:] @ r[:-1] / (r @ r) for r in residuals]
    error = np.std(found) / np.sqrt(len(found))
    assert abs(np.mean(found) - 0.5) < 3 * error < 0.5 - np.mean(plain)
