from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.stats import binom, t

from branchsim.fitting import noise
from branchsim.fitting.noise import Noise, _autoregression, _gain
from branchsim.fitting.search import ALPHA


def covariance(rho, count):
    return rho ** abs(np.arange(count)[:, None] - np.arange(count)) / (1 - rho**2)


def test_the_gain_along_a_direction_is_that_of_the_full_covariance():
    g = np.random.default_rng(0).normal(size=30)
    assert _gain(g, np.array([0.7]))[0] == pytest.approx(g @ covariance(0.7, 30) @ g / (g @ g))


def test_the_correlation_is_not_understated_by_what_the_fit_takes_up():
    rng, count = np.random.default_rng(0), 80
    basis = orth(np.vander(np.linspace(-1, 1, count), 8))
    errors = rng.multivariate_normal(np.zeros(count), covariance(0.5, count), 100)
    residuals = errors - errors @ basis @ basis.T
    found = [_autoregression(r, basis).correlation for r in residuals]
    plain = [r[1:] @ r[:-1] / (r @ r) for r in residuals]
    error = np.std(found) / np.sqrt(len(found))
    assert abs(np.mean(found) - 0.5) < 3 * error < 0.5 - np.mean(plain)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("rho", [0, 0.6, 0.9])
def test_an_interval_keeps_its_95_percent_and_independent_errors_pay_little(rho, monkeypatch):
    """A linear model, whose estimates need no search, stands in for the fit."""
    rng, count, trials = np.random.default_rng(0), 80, 300
    basis = np.linalg.qr(np.cos(np.outer(np.linspace(0, np.pi, count), range(6))))[0][:, ::-1]
    monkeypatch.setattr(noise, "_slopes", lambda _: ([ALPHA], basis))
    covered, widths = 0, []
    for errors in rng.multivariate_normal(np.zeros(count), covariance(rho, count), trials):
        r = errors - basis @ (basis.T @ errors)
        problem = SimpleNamespace(residuals=lambda _, r=r: [r], unknowns=6, of_ell={})
        found = Noise.of(SimpleNamespace(problem=problem, theta=np.zeros(1), sse=r @ r))
        half = np.sqrt(found.allowance(ALPHA))
        covered += abs(basis[:, 0] @ errors) <= half
        widths.append(half / (t.ppf(0.975, found.freedom) * np.sqrt(found.variance)))
    assert covered >= binom.ppf(0.001, trials, 0.95)
    assert rho or 0.999 < np.mean(widths) < 1.25
