import math

import numpy as np
import pytest
from scipy.integrate import quad

import branchsim as bs
from branchsim.model.ell import Ell
from tests import known

RISING = bs.Medium(known.VARYING_RATES, "0.2+1.8*F")


@pytest.mark.parametrize(("ell", "expected"), known.VARYING.items())
def test_the_law_has_its_known_values_on_the_papers_cycle(ell, expected):
    law = bs.predict(bs.Medium(known.VARYING_RATES, ell))
    assert law.s_n[law.turn_index[1:]] == pytest.approx(expected, abs=5e-7)


def test_psi_n_has_its_known_values_after_drainage_to_a_half():
    psi_n = bs.predict(RISING, bs.Schedule([1, 0.5]), bins=10).psi_n[-1]
    assert psi_n[[5, 9]] == pytest.approx(known.VARYING_PSI_N, abs=5e-7)


@pytest.mark.parametrize(
    "ell", ["0.7+0*F", lambda f: 0.7, Ell(np.array([0, 0.3, 1]), np.array([0.7, 0.7]), "flat")]
)
def test_a_constant_function_gives_the_constant_law(ell):
    flat, constant = bs.predict(bs.Medium(ell=ell)), bs.predict(bs.Medium(ell=0.7))
    for name, values in constant._values.items():
        assert flat._values[name] == pytest.approx(values, nan_ok=True, abs=1e-11), name
    assert flat.loop_area == pytest.approx(constant.loop_area)


def test_alpha_is_the_integral_of_alpha_of_f():
    law = bs.predict(RISING)
    assert law.alpha == pytest.approx(1 - math.log(2.5) / 1.8)
    found = law.size_dependence
    assert found.alpha_of_f == pytest.approx(1 - 1 / (1.2 + 1.8 * found.f))
    assert law.pores_per_tree == pytest.approx(1 + math.log(10) / 1.8)


def test_the_best_constant_alpha_beats_every_other():
    law = bs.predict(RISING)
    found = law.size_dependence

    def error(alpha):
        return abs(bs.theory.exact_s_n(alpha, law.f_c) - law.s_n).max()

    assert error(found.best_alpha) == pytest.approx(found.best_alpha_error)
    assert min(map(error, np.linspace(0.005, 1, 200))) >= found.best_alpha_error > 0.01


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    "ell",
    ["0.2+1.8*F", "F**0.5", "(1-F)**0.8", "0.01+F", "where(F<0.3137, 0.1, 2)", "1.1+sin(40*F)"],
)
def test_the_table_is_far_more_exact_than_a_billion_trees(ell):
    # Their standard error in s_n is above 1e-5.
    assert bs.predict(bs.Medium(ell=ell)).size_dependence.tabulation_error < 3e-7


@pytest.mark.parametrize("rate", ["2.5-1.5*F", "1+F**0.5", "where(F<0.3137, 1, 9)", "2+sin(40*F)"])
def test_the_table_of_rates_is_as_exact(rate):
    law = bs.predict(bs.Medium({1: rate, 3: 0.5}), bs.Schedule(steps=12))
    assert law.size_dependence.tabulation_error < 3e-7


@pytest.mark.parametrize(
    ("text", "ell", "corner"),
    [
        ("F**0.5", math.sqrt, 0.5),
        ("where(F<0.3137, 0.1, 2)", lambda f: 0.1 if f < 0.3137 else 2, 0.3137),
    ],
)
def test_drainage_agrees_with_independent_quadrature(text, ell, corner):
    def integral(function, low):
        return quad(function, low, 1, points=[corner], epsabs=1e-12)[0]

    def alpha(f):
        return ell(f) / (ell(f) + 4)

    total = integral(lambda f: 1 / ell(f), 0)
    a = integral(lambda f: 1 - alpha(f), 0.1)
    b = integral(lambda f: (1 - alpha(f)) / ell(f) / total, 0.1)
    s_n = integral(lambda f: alpha(f) * (1 + a / (1 - b) / ell(f) / total), 0.1)
    law = bs.predict(bs.Medium(ell=text), bs.Schedule([1, 0.1]))
    assert law.s_n[-1] == pytest.approx(s_n, abs=1e-7)
