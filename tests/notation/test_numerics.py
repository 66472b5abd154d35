"""Values, integrals and bin averages against answers worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from branchsim.notation import average, evaluate, over_bins, rounding
from tests.notation.claims import read, scope, tree, value

C = np.array([0, 1e-4, 0.137, 0.25, 0.5, 0.861, 1])
EDGES = np.linspace(0, 1, 21)
RIGHT = {
    "x^-0.5, x, 0, 1": 2,
    "(1 - x)^-0.9, x, 0, 1": 10,
    "ln(x) + ln(1 - x), x, 0, 1": -2,
    "ln(1 - x)/sqrt(1 - x), x, 0, 1": -4,
    "abs(x - 0.3)^-0.5, x, 0, 1": 2 * 0.3**0.5 + 2 * 0.7**0.5,
    "(x - F_c)^-0.5, x, F_c, 1": 2 * np.sqrt(1 - C),
    "x^-0.5, x, F_c, 1": 2 - 2 * np.sqrt(C),
    "x^-4, x, 1e-6 + F_c, 2": ((1e-6 + C) ** -3 - 1 / 8) / 3,
    "x, x, 1, F_c": (C**2 - 1) / 2,
    "where(x < F_c, 1, 1/0 - 1/0), x, 0, F_c": C,
    "where(1 - x < F_c, 1, 0), x, 0, 1": C,
    "where(x^2 < F_c, 1, 0), x, 0, 1": np.sqrt(C),
    "where(abs(x - 0.31) < 1e-6, 1e6, 0), x, 0, 1": 2,
    "where(x(1 - x) > 0.249999, 1e3, 0), x, 0, 0.93": 2,
    "min(x, F_c), x, 0, 1": C - C**2 / 2,
    "floor(100x), x, 0, 1": 49.5,
    "1e5 exp(-((x - 0.31)/1e-5)^2), x, 0, 1": math.sqrt(math.pi),
    "1e5 exp(-1e10 (x - 0.31)(x - 0.31)), x, 0, 1": math.sqrt(math.pi),
    "1e5 exp(-1e5 abs(x - 0.31)), x, 0, 1": 2,
    "1e3/cosh(1e3 (x - 0.31)), x, 0, 1": math.pi,
    "tanh(1e8 (x - 0.501)), x, 0, 1": -0.002,
    "1e4 (tanh(1e6 (x - 0.31)) - tanh(1e6 (x - 0.3101))), x, 0, 1": 2,
    "(x + 1)^2 - x^2 - 2x - 1, x, 0, 1": 0,
    "1e12 x exp(-1e6 x), x, 0, ∞": 1,
    "exp(-x^2), x, -∞, ∞": math.sqrt(math.pi),
    "sum(λ_z x^z), x, 0, 1": 2.3 / 2 + 0.4 / 4 + 0.1 / 6,
    "integral(1/y, y, x, 1), x, 0, 1": 1,
    "integral(where(y < F_c, 1, 0), y, 0, x), x, 0, 1": C - C**2 / 2,
    "integral(where(x^2 + y^2 < F_c, 1, 0), y, 0, 1), x, 0, 1": math.pi * C / 4,
    "integral(integral(x y w F_c, w, 0, y), y, 0, x), x, 0, 1": C / 48,
}


@pytest.mark.quick_cases(10)
@pytest.mark.parametrize("inside", RIGHT)
def test_an_integral_is_right_and_within_its_own_bound(inside):
    node, exact = tree(f"integral({inside})"), RIGHT[inside]
    found, bound = evaluate(node, scope(F_c=C)), rounding(node, scope(F_c=C))
    assert np.all(np.abs(found - exact) <= bound)
    assert np.all(bound <= 1e-7 * np.abs(exact) + 1e-9)


@pytest.mark.parametrize(
    "body",
    ["1/x", "1/(1 - x)^2", "1/(x - 0.5)", "1 + 1e-6/x", "sqrt(x - 0.001)", "sin(1e9 x)"],
)
def test_an_integral_that_cannot_be_found_is_not_a_number(body):
    assert np.isnan(value(f"integral({body}, x, 0, 1)"))


def test_one_integral_that_diverges_does_not_spoil_the_others():
    found = value("integral(1/x, x, F_c, 1)", F_c=C)
    assert np.isnan(found[0])
    np.testing.assert_allclose(found[1:], -np.log(C[1:]), rtol=1e-10)


@pytest.mark.parametrize("point", ["x", "1 - x"])
def test_a_narrow_step_of_a_local_function_is_not_missed(point):
    breaks = [0.4, 0.400001]
    ell = {"ell": lambda x: np.where((x > breaks[0]) & (x < breaks[1]), 1e6 + 1, 1)}
    node = tree(f"integral(g({point}), x, 0, 1)", "g(w) = ell(w)")
    assert evaluate(node, replace(scope(), local=ell, breaks=breaks)) == pytest.approx(2, rel=1e-8)


def test_a_double_integral_over_a_long_table_is_within_the_limit_of_work():
    node = tree("integral(integral(ell(y), y, x, 1), x, F_c, 1)")
    tabulated = replace(scope(F_c=C), breaks=np.linspace(0, 1, 1000))
    exact = 1.1 * (1 - C) - 0.1 * (1 - C**2) - 0.3 * (1 - C**3)
    np.testing.assert_allclose(evaluate(node, tabulated), exact, atol=1e-12)


def test_a_jump_inside_a_bin_is_averaged_exactly():
    node = tree(r"\begin{cases} 0 & F < F_c \\ q & F > F_c \end{cases}")
    q = np.array([[1.0], [3.0]])
    share = np.clip((EDGES[1:] - C[:, None]) * 20, 0, 1)
    found = average(node, "F", EDGES, scope(F_c=C, q=q))
    np.testing.assert_allclose(found, q[..., None] * share, atol=1e-13)
    assert rounding(*over_bins(node, "F", EDGES, scope(F_c=C, q=q))).max() < 1e-11


def test_an_integral_that_is_the_same_in_every_bin_is_found_once():
    (claim,) = read(
        "p(x) = (1/ell(x))/integral(1/ell(y), y, 0, 1)\n"
        "A = integral(1 - alpha(x), x, F_c, 1)\n"
        "psi_n = where(F < F_c, 0, p(F) A)"
    )
    usual, points = scope(F_c=np.linspace(1, 0, 61)), []
    ell, alpha = usual.local["ell"], usual.local["alpha"]
    counted = {"ell": ell, "alpha": lambda x: points.append(x.size) or alpha(x)}
    found = average(claim.right, "F", EDGES, replace(usual, local=counted))
    assert sum(points) <= 61 * 40  # the points of one integral for each step, and not for each bin
    f_c = usual.values["F_c"][40]  # a third, which is inside the bin from 0.3 to 0.35
    p = quad(lambda x: 1 / ell(x), f_c, 0.35)[0] / quad(lambda x: 1 / ell(x), 0, 1)[0]
    assert found[40, 6] == pytest.approx(20 * p * quad(lambda x: 1 - alpha(x), f_c, 1)[0])


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("alpha - q/(1 + q) = 0", True),
        ("q = alpha/(1 - alpha)", True),
        ("(1e8 + q) - 1e8 = q", True),
        ("sqrt(q^2 - q q + F_c) = F_c^0.5", True),
        ("where(F_c > 0, ln(F_c), 0) = where(F_c > 0, 2 ln(sqrt(F_c)), 0)", True),
        ("∫_0^{F_c} dx/(x + q) = ln(1 + F_c/q)", True),
        ("1e-20*alpha = 0", False),
        ("alpha = q/(1 + q) + 1e-11", False),
        ("sum(where(z > 1, λ_z, 0)) = sum(where(z > 3, λ_z, 0))", False),
        ("∫_0^1 dx/(x + q) = ln(1 + 1/q) + 1e-7", False),
    ],
)
def test_rounding_excuses_cancellation_and_nothing_more(claim, holds):
    (equation,), there = read(claim), scope(F_c=C)
    gap = np.abs(evaluate(equation.left, there) - evaluate(equation.right, there))
    allowed = rounding(equation.left, there) + rounding(equation.right, there)
    assert np.all(gap <= allowed) if holds else np.all(gap > allowed)


def test_a_rate_that_varies_is_not_taken_for_one_that_is_absent():
    varying = replace(scope(), values={}, local={"lambda_1": lambda x: 1 + x})
    assert np.isnan(evaluate(tree("lambda_1"), varying))
    assert evaluate(tree("∫_0^1 sum(λ_z(x)) dx + lambda_3"), varying) == pytest.approx(1.5)


@pytest.mark.filterwarnings("error")
def test_what_is_undefined_is_not_a_number_and_gives_no_warning():
    np.testing.assert_equal(value("ln(F_c)/F_c", F_c=[-1, 0, 1]), [np.nan, -np.inf, 0])
