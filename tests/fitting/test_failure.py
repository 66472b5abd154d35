import numpy as np
import pytest

import branchsim as bs
from tests.fitting.synthetic import MAIN, made, noisy, says

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")


def other_phase_on_the_way_back(p, s):
    return p, np.where(np.arange(len(p)) > len(p) // 2, 1 - 0.8 * s, s)


def two_samples(p, s):
    return np.r_[p, p], np.r_[s, np.interp(p / 6, p[:21], s[:21])]


def shuffled_rows(p, s):
    order = np.random.default_rng(0).permutation(len(p))
    return p[order], s[order]


def another_quantity(p, s):
    return p, s * 0.3 + np.random.default_rng(0).random(len(p))


def slip_of_the_pen(p, s):
    return p, np.where(np.arange(len(p)) == 17, 0.01, s)


def exchanged_branches(p, s):
    return p, s[::-1]


def way_back_in_another_unit(p, s):
    return np.where(np.arange(len(p)) > len(p) // 2, p / 100, p), s


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (other_phase_on_the_way_back, "different phases"),
        (two_samples, "several samples"),
        (shuffled_rows, "not in the order measured"),
        (another_quantity, "holds something else"),
        (slip_of_the_pen, "data row 18"),
        (exchanged_branches, "probably exchanged"),
        (way_back_in_another_unit, "same units"),
    ],
)
def test_a_failed_fit_gives_no_alpha_and_names_the_likely_cause(spoil, cause):
    p, s = spoil(*made(MAIN, steps=20))
    data = bs.Measurements(
        p, s + np.random.default_rng(0).normal(0, 0.005, len(s)), order="measured"
    )
    result = bs.fit(data, psd="lognormal")
    assert (result.alpha, result.alpha_ci, result.kappa, result.kappa_ci) == (None,) * 4
    assert (result.psd, result.verdict) == (None, "inconclusive")
    assert says(result, "The fit has failed")
    assert says(result, cause)
    for use in (result.predict, result.cells):
        with pytest.raises(bs.InputError, match="has failed"):
            use(1)


def test_an_alpha_at_the_edge_of_the_search_is_no_estimate():
    result = bs.fit(bs.Measurements(*made(alpha=1e-5)), psd="lognormal", kappa=0.7)
    assert (result.alpha, result.kappa) == (None, 0.7)
    assert says(result, "edge of its search, at α = 0.001")


def test_a_chosen_family_gives_no_alpha_whose_interval_is_the_whole_range():
    """Humidity taken for a pressure is fitted smoothly, but in the wrong shape."""
    p, s_n = made("1MPa,40MPa,8MPa,400MPa,1MPa", "lognormal:10nm,0.8", kappa=0.8)
    result = bs.fit(noisy(np.exp(-p / 135e6), s_n, 0.002), psd="lognormal")
    assert result.rmse < 0.1
    assert np.ptp(result.alpha_ci) > 0.9
    assert result.alpha is None


@pytest.mark.parametrize(("alpha", "kappa", "noise"), [(0.4, 0.7, 0.06), (1, 1, 0.02)])
def test_plain_scatter_or_a_loop_of_no_width_is_no_failure(alpha, kappa, noise):
    result = bs.fit(noisy(*made(alpha=alpha, kappa=kappa), noise), psd="lognormal")
    assert result.alpha is not None
