"""Arithmetic gives a right value or none, however floats, kinks and late terms may mislead."""

import math

import numpy as np
import pytest

import branchsim as bs
from branchsim.notation import ReadingError, evaluate, rounding
from tests.notation.claims import scope, tree, value

FALSE_CLAIMS = [
    "200! = 202!",
    "1/200! = 1/202!",
    "exp(-800) = exp(-900)",
    "exp(-800) = 0",
    "integral(exp(-x), x, 800, 900) = 0",
    "sum(1/k!, k = 200..∞) = 0",
    "prod(1/k, k = 1..200) = prod(1/k, k = 1..202)",
    r"\lim_{\ell \to 0} \int_0^\infty \frac{e^{-x/\ell}}{\ell} \, dx = 0",
    r"\frac{d^2}{dF_c^2} \int_0^1 |F - F_c| \, dF = 0",
    "sum(k!/1e20^k, k = 0..∞) = 1",
]
NO_VALUE = [
    # What has left the range of floats is scaled back into it, or compared.
    "(170! + 1)/(171! + 1)",
    "1/ln(exp(800))",
    "exp(-800)^0.001",
    "(exp(-800) - exp(-900)) * 1e300",
    "where(exp(800) < exp(900), 1, 2)",
    "where(exp(-800) == exp(-900), 1, 2)",
    "sign(erfc(30))",
    "1e300 integral(exp(-x), x, 800, 900)",
    "integral(exp(-800) exp(700 x) exp(100 x), x, 0, 1)",
    "prod(where(k < 400, 0.1, 10), k = 1..798)",
    # What has no value is tested, or raised to a power.
    "where(sqrt(-1) < 0, 1, 2)",
    "where(0/0, 1, 2)",
    "where(0/0 != 1, 1, 2)",
    "where(not ln(-1) > 0, 1, 2)",
    "where(1 < 2 and ln(-1) > 0, 1, 2)",
    "(0/0)^0",
    "1^(0/0)",
    # A limit is taken around an integral or a series.
    "limit(integral(1 + x/(x^2 + t^2), t, 0, 1), x → 0+)",
    "limit(integral(exp(-t), t, 0, x), x, ∞)",
    "limit(sum(x exp(-k x), k = 0..∞), x → 0+)",
    # A formula has no value on most of the way to its limit.
    "limit(1.0001^(x^2)/exp(x), x, ∞)",
    "limit(ln(min(1e9 - x, 2)), x, ∞)",
    # A derivative is taken at a kink or a jump.
    *[
        f"(diff({text}, x))|_{{x = 1}}"
        for text in (
            "abs(x - 1)",
            "min(x, 1)",
            "max(2, 3, 3x)",
            "clip(x, 0, 1)",
            "where(x < 1, x, 2x)",
            "where(x == 1, 0, x)",
            "where(x < 0, x, undefined)",
            "floor(x)",
            "ceil(x)",
            "sign(x - 1)",
            "sign(1/(x - 1))",
            "diff(sign(x - 1), x)",
            "integral(where(t < 1, 1, 2), t, 0, x)",
        )
    ],
    # A jump that moves is hidden in an integrand.
    "diff(integral(abs(x - F_c), x, 0, 1), F_c, 2)",
    "diff(integral(sqrt((x - F_c)^2), x, 0, 1), F_c, 2)",
    "diff(integral((x - F_c)/abs(x - F_c), x, 0, 1), F_c)",
    "diff(integral((x - F_c)/abs(x - F_c), x, 0, 1), F_c, 2)",
    "diff(integral(arctan(1/(x - F_c)), x, 0, 1), F_c)",
    "diff(integral(arctan(tan(x + 3 F_c)), x, 0, 1), F_c)",
    # Terms fall, and later grow.
    "sum(k!/1000^k, k = 0..∞)",
    "sum((-1)^k k! 1e-30^k, k = 0..∞)",
    "sum(1.0001^(k^2)/k!, k = 0..∞)",
    "sum(exp(1e-12 k^2 - k), k = 0..∞)",
    "sum(exp(1e-15 k)/k^2, k = 1..∞)",
    "prod(1 + k!/1e4^k, k = 1..∞)",
]
HARMLESS = {
    "1 + exp(-800)": 1,
    "q + 1/200! - q": 0,
    "1/(1 + exp(800)) + 1/cosh(800)^2 + 1": 1,
    "max(exp(-800), 2) + min(exp(800), 2) + tanh(exp(800))": 5,
    "where(1 < 2, 0, exp(-800))": 0,
    "exp(-1/0) + binomial(3, 5) + 0 exp(-800)": 0,
    "(F_c - 0.35)^8": 0,
    "binomial(0.001, 2)": -0.0004995,
    "where(1 > 2 and ln(-1) > 0, 1, 2) + where(1 < 2 or ln(-1) > 0, 1, 2)": 3,
    "integral(x^3/(exp(x) - 1), x, 0, ∞)": math.pi**4 / 15,
    "integral(x^40 exp(-x), x, 0, ∞)": math.factorial(40),
    "integral(exp(-1000 x), x, 0, 1)": 1e-3,
    "integral(sqrt(exp(-x)), x, 0, ∞)": 2,
    "integral(exp(-1/x)/x^2, x, 0, 1)": 1 / math.e,
    "limit(exp(-x), x, ∞)": 0,
    "sum(k^2 exp(-k^2), k = 1..∞)": sum(k**2 * math.exp(-(k**2)) for k in range(9)),
    "sum((-1)^k 3^(2k + 1)/(2k + 1)!, k = 0..∞)": math.sin(3),
    "sum(k!/(2k)!, k = 0..∞)": sum(1 / math.perm(2 * k, k) for k in range(30)),
    "sum(k/(2^k - 1), k = 1..∞)": sum(k / (2**k - 1) for k in range(1, 99)),
    "sum(0^k/k!, k = 0..∞)": 1,
    "sum(2^(-k) + exp(-(k - 5000)^2/2), k = 1..∞)": 1 + 2.5066282880429056,
    "(diff(min(x, 1) + floor(x), x))|_{x = 0.5}": 1,
    "diff(integral(abs(x - F_c), x, 0, 1), F_c)": 2 * 0.35 - 1,
    "diff(integral(1/(x + F_c), x, 0, 1), F_c, 2)": 0.35**-2 - 1.35**-2,
    "diff(integral(sqrt(F_c - x), x, 0, F_c), F_c)": math.sqrt(0.35),
}


@pytest.mark.parametrize("claim", FALSE_CLAIMS)
def test_a_false_claim_that_floats_cannot_tell_is_inconclusive(claim):
    assert bs.check(claim, seed=1, steps=4).verdict == "inconclusive"


@pytest.mark.quick_cases(16)
@pytest.mark.parametrize("text", NO_VALUE)
def test_what_cannot_be_vouched_for_has_no_value(text):
    assert math.isnan(value(text))


@pytest.mark.parametrize("text", HARMLESS)
def test_what_does_no_harm_keeps_its_value(text):
    error = rounding(tree(text), scope())
    assert abs(value(text) - HARMLESS[text]) <= error < 1e-6 * max(1, HARMLESS[text])


@pytest.mark.parametrize("step", ["min(x, F_c)", "max(x - F_c, 0)", "clip(x, F_c, 1)"])
def test_a_second_derivative_across_a_kink_in_an_integrand_is_refused(step):
    with pytest.raises(ReadingError, match="Split the integral"):
        tree(f"diff(integral({step}, x, 0, 1), F_c, 2)")


@pytest.mark.parametrize(("sign", "lost"), [(-1, 0), (1, math.inf)])
def test_a_whole_value_that_leaves_the_range_of_floats_vouches_for_nothing(sign, lost):
    node, steps = tree(f"exp({sign * 1000} F_c)"), scope(F_c=np.array([0.5, 1]))
    np.testing.assert_allclose(evaluate(node, steps), [math.exp(sign * 500), lost])
    np.testing.assert_array_equal(np.isinf(rounding(node, steps)), [False, True])


@pytest.mark.parametrize(
    "test", ["0.1 + 0.2 == 0.3", "1 + 1e-20 == 1", "0.1 + 0.2 > 0.3", "0.1 + 0.2 - 0.3"]
)
def test_a_choice_that_rounding_decides_says_so_in_its_error(test):
    assert rounding(tree(f"where({test}, 1, 2)"), scope()) >= 1
