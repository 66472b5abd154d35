from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import branchsim as bs
from branchsim import theory
from tests import known

ALPHAS = [1e-6, 1e-3, 0.1, 0.5, 0.74, 0.76, 0.9, 0.999, 1 - 1e-6, 1 - 1e-12]
F_C = np.array([0, 1e-9, 1e-6, 0.25, 0.5, 0.9, 1 - 1e-9, 1])


def test_the_default_medium_has_its_means_and_accessivity():
    medium = bs.Medium()
    assert theory.mean_branch_volume(medium) == pytest.approx(1 / 2.25)
    assert theory.mean_tree_volume(medium) == 4
    assert (medium.q, medium.alpha) == pytest.approx((0.25, 0.2))
    assert bs.predict().pores_per_tree == pytest.approx(5)


@pytest.mark.parametrize(("alpha", "area"), known.LOOP_AREA.items())
def test_the_loop_area_has_its_known_values(alpha, area):
    assert theory.loop_area(alpha) == pytest.approx(area, rel=3e-10, abs=0)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_the_loop_area_and_its_inverse_keep_their_digits(alpha):
    with localcontext(prec=80):
        a = Decimal(alpha)
        area = float(1 + 2 * a / (1 - a) * (a.ln() / (1 - a) + 1))
    assert theory.loop_area(alpha) == pytest.approx(area, rel=1e-13, abs=0)
    assert theory.alpha_from_area(area) == pytest.approx(alpha, rel=1e-9, abs=0)


@pytest.mark.parametrize("alpha", [0.05, 0.6])
def test_the_loop_area_is_the_area_between_the_primary_curves(alpha):
    area, _ = quad(lambda f: theory.imbibition_s_n(alpha, f) - theory.drainage_s_n(alpha, f), 0, 1)
    assert theory.loop_area(alpha) == pytest.approx(area)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_the_primary_forms_agree_with_exact_arithmetic(alpha):
    a, medium = Fraction(alpha), bs.Medium.from_alpha(alpha)
    q = a / (1 - a)

    def drained(f):
        return a * (1 - f) / ((1 - a) * f + a)

    pairs = [
        (theory.drainage_s_n(alpha, F_C), drained),
        (theory.imbibition_s_n(alpha, F_C), lambda f: 1 - drained(1 - f)),
        (theory.drainage_psi_n(alpha, F_C, 1), lambda f: a / ((1 - a) * f + a)),
        (theory.imbibition_psi_n(alpha, F_C[1:], 0), lambda f: 1 - a / ((1 - a) * (1 - f) + a)),
        (theory.menisci(alpha, F_C), lambda f: (q + 1) * f / (f + q)),
        (theory.descendants(alpha, F_C), lambda f: f / (f + q)),
        (theory.displacement(medium, F_C), lambda f: 4 * q / (f + q)),
    ]
    for ours, formula in pairs:
        expected = [float(formula(Fraction(f))) for f in F_C[-len(ours) :]]
        assert ours == pytest.approx(expected, rel=1e-12, abs=0)


def test_psi_n_is_flat_on_the_side_of_f_c_that_cannot_be_invaded():
    assert theory.drainage_psi_n(0.5, 0.5, [0.49, 0.5]) == pytest.approx([0, 2 / 3])
    assert theory.imbibition_psi_n(0.5, 0.5, [0.49, 0.5]) == pytest.approx([1 / 3, 1])


def test_the_capillary_bundle_has_no_hysteresis():
    law = bs.predict(bs.Medium.from_alpha(1))
    assert law.s_n == pytest.approx(1 - law.f_c)
    assert law.metastable_n == pytest.approx(0)
    assert (law.loop_area, theory.alpha_from_area(0)) == (0, 1)


@pytest.mark.parametrize("law", ["exact", "published"])
@pytest.mark.parametrize("alpha", [1e-6, 0.3, 1])
def test_a_prediction_reduces_to_the_primary_forms(alpha, law):
    medium = bs.Medium.from_alpha(alpha)
    down, up = (bs.predict(medium, bs.Schedule(turns), law=law) for turns in ([1, 0], [0, 1]))
    f_c = down.f_c[1:]
    assert down.s_n[1:] == pytest.approx(theory.drainage_s_n(alpha, f_c), rel=1e-9, abs=0)
    assert up.s_n == pytest.approx(theory.imbibition_s_n(alpha, up.f_c), abs=1e-13)
    assert down.omega == pytest.approx(1 - down.s_n)
    assert down.displacement[1:] == pytest.approx(theory.displacement(medium, f_c))
    assert down.descendants[1:] == pytest.approx(theory.descendants(alpha, f_c))
    assert up.displacement[1:] == pytest.approx(down.displacement[1:])


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.99])
def test_the_two_odes_integrate_to_the_closed_forms(alpha):
    q, f_c = alpha / (1 - alpha), np.linspace(1, 1e-12, 41)  # both equations divide by F_c

    def slopes(f, state):
        advancing = state[1] / f
        return [-advancing * q / (f + q), advancing * q / (f + q)]

    s_n, omega = solve_ivp(slopes, f_c[[0, -1]], [0, 1], "DOP853", f_c, rtol=1e-11, atol=1e-20).y
    assert s_n == pytest.approx(theory.drainage_s_n(alpha, f_c), abs=1e-8)
    assert omega == pytest.approx(theory.menisci(alpha, f_c), abs=1e-8)


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.drainage_s_n(0, 0.5),
        lambda: theory.drainage_s_n(1.1, 0.5),
        lambda: theory.imbibition_s_n(0.5, [0.2, float("nan")]),
        lambda: theory.alpha_from_area(1),
        lambda: theory.exact_s_n(0.5, [0.5, 0.2]),
        lambda: theory.displacement(bs.Medium(ell="1+F"), 0.5),
    ],
)
def test_a_form_refuses_values_outside_its_domain(call):
    with pytest.raises(bs.InputError):
        call()
