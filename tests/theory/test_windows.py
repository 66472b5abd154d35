"""The one law for all media, against known values, closed forms and another way to solve it."""

import numpy as np
import pytest
from scipy.stats import norm

import branchsim as bs
from branchsim.theory.scanning import EXACT
from branchsim.theory.windows import windows_of
from branchsim.theory.windows.correlated import CorrelatedWindows
from branchsim.theory.windows.quadrature import SizeNodes
from tests import known

TURNS = bs.Schedule(steps=1)


def gauss(low, high, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2


def nystrom(rho, low, high):
    """Medium D by Gauss nodes on the normal kernel itself: the volume, and ψ at the low end.

    Its ℓ is 0.2 · 10^u in the rank u, so nothing here comes from the package.
    """

    def alpha(x):
        ell = 0.2 * 10 ** norm.cdf(x)
        q = ell * (2.3 - 1.9 * (ell - 0.2) / 1.8)
        return q / (1 + q)

    ends = norm.ppf(np.log10(1 + 9 * np.array([low, high]))).clip(-6.5, 6.5)
    x, weights = gauss(*ends, 160)
    rows = np.append(x, ends[0])
    step = (1 - alpha(rows))[:, None] * norm.pdf(x, rho * rows[:, None], (1 - rho**2) ** 0.5)
    psi = np.linalg.solve(np.eye(len(x)) - step[:-1] * weights, alpha(x))
    df_dx = np.log(10) / 9 * 10 ** norm.cdf(x) * norm.pdf(x)
    return psi @ (weights * df_dx), alpha(ends[0]) + step[-1] @ (weights * psi)


@pytest.mark.parametrize(("name", "rule"), known.WIDER_S_N)
def test_the_law_has_its_known_values(name, rule):
    law = bs.predict(bs.Medium(**known.WIDER[name]), TURNS, rule=rule)
    assert law.s_n[1:] == pytest.approx(known.WIDER_S_N[name, rule], abs=6e-5)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("rho", [-0.99, 0.3, 0.99])
def test_the_law_agrees_with_nystroms_method(rho):
    medium = bs.Medium(**known.WIDER["D"] | {"correlation": rho})
    schedule = bs.Schedule([1, 0.05, 0.7, 0.3], 1)
    windows = [nystrom(rho, *window)[0] for window in ((0.05, 1), (0.05, 0.7), (0.3, 0.7))]
    expected = np.cumsum(np.multiply(windows, [1, -1, 1]))
    assert bs.predict(medium, schedule).s_n[1:] == pytest.approx(expected, abs=1e-7)
    f, weights = gauss(0.05, 0.7, 32)
    emptied = weights @ [nystrom(rho, size, 1)[1] for size in f]
    s_n = bs.predict(medium, schedule, rule="snap-off").s_n[2]
    assert s_n == pytest.approx(windows[0] - emptied, abs=1e-6)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "given", [{"alpha": 1e-4}, {"alpha": 1}, {"rates": "1:2-F,4:0.3", "ell": "where(F<0.4,0.1,3)"}]
)
def test_the_general_solver_gives_the_closed_forms(given):
    medium, f_c = bs.Medium(**given), bs.Schedule(steps=12).f_c
    closed, general = windows_of(medium, f_c), CorrelatedWindows(SizeNodes(medium, f_c), 0.0)
    cuts, one = np.tile(f_c[::5], (len(f_c), 1)), np.ones_like(f_c)
    for rule, law in EXACT.items():
        assert law(general, f_c, cuts) == pytest.approx(law(closed, f_c, cuts), abs=1e-6)
        assert general.loop_area(rule) == pytest.approx(closed.loop_area(rule), abs=1e-6)
    assert general.pinned(f_c, one) == pytest.approx(closed.pinned(f_c, one), rel=1e-9)
    assert general.stranded(f_c) == pytest.approx(closed.stranded(f_c), rel=1e-4)


@pytest.mark.parametrize("rule", ["inlet", "snap-off"])
def test_the_loop_area_is_the_area_between_the_laws_own_curves(rule):
    law = bs.predict(bs.Medium(**known.WIDER["D"]), bs.Schedule([1, 0, 1], 200), rule=rule)
    assert law.loop_area == pytest.approx(np.trapezoid(law.s_n, law.f_c), abs=5e-5)


def test_correlation_weakens_hysteresis_and_leaves_alpha_alone():
    laws = [bs.predict(bs.Medium(correlation=rho), TURNS) for rho in (-0.5, 0, 0.5)]
    assert [law.alpha for law in laws] == [0.2] * 3
    assert laws[0].loop_area > laws[1].loop_area > laws[2].loop_area


@pytest.mark.parametrize("alpha", known.SNAP_OFF)
def test_snap_off_has_its_known_values_for_a_constant_alpha(alpha):
    s_n = bs.theory.snap_off_s_n(alpha, TURNS.f_c)
    assert s_n[1:] == pytest.approx(known.SNAP_OFF[alpha], abs=5e-7)
    law = bs.predict(bs.Medium(alpha=alpha), bs.Schedule([0, 1]), rule="snap-off")
    assert law.s_n[-1] == law.trapped_n[-1] == pytest.approx(known.RESIDUAL[alpha], abs=5e-7)


def test_under_snap_off_draining_again_retraces_the_curve():
    schedule = bs.Schedule([1, 0.25, 1, 0.25], 8)
    law = bs.predict(bs.Medium(**known.WIDER["D"]), schedule, rule="snap-off")
    assert law.psi_n[6:13] == pytest.approx(law.psi_n[:11:-1], abs=1e-12)
    assert law.trapped_n[:7] == pytest.approx(0, abs=1e-12)


def test_only_snap_off_has_a_trapped_volume_and_the_published_law_traps_nothing():
    assert bs.predict().trapped_n is None
    assert "trapped_n" not in bs.predict().to_dict()
    published = bs.predict(law="published", rule="snap-off")
    assert (published.s_n == bs.predict(law="published").s_n).all()
    assert not published.trapped_n.any()


def test_the_papers_displacement_refuses_other_media():
    with pytest.raises(bs.InputError, match="no correlation"):
        bs.theory.displacement(bs.Medium(correlation=0.5), 0.5)
