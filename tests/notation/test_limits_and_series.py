"""A limit or an endless sum is right to within its stated error, or has no value."""

import math

import numpy as np
import pytest

from branchsim.notation import average, evaluate, rounding
from tests.notation.claims import F_C, Q, assert_reads_back, read, scope, tree

ZETA_3_HALVES = 2.612375348685488
EXACT = {
    r"\lim_{α \to 1} \frac{α(1 - F_c)}{(1 - α)F_c + α}": 1 - F_C,
    r"\lim_{α \to 1} \frac{q(1 - F_c)}{F_c + q}": 1 - F_C,
    r"\lim_{q \to \infty} α^q": 1 / math.e,
    "limit(1 + (2α/(1 - α))*(ln(α)/(1 - α) + 1), α, 1)": 0,
    "limit((x - sin(x))/x^3, x, 0)": 1 / 6,
    "limit(x^2/(1 - cos(x)), x, 0)": 2,
    "limit((x^2 - q^2)/(x - q), x, q)": 2 * Q,
    "limit((1 + 1/x)^x, x, ∞)": math.e,
    "limit(ln(q)/sqrt(q), α, 1)": 0,
    r"\lim_{x \to 0^+} x^x": 1,
    r"\lim_{x \to 1^{-}} \lfloor x \rfloor": 0,
    "limit(x ln(x), x, 0)": 0,
    "limit((x^12/x^13) x, x, ∞)": 1,
    "limit((x^13/x^12)/x, x → 0+)": 1,
    "limit(integral(1/t, t, 1, 2) sin(x)/x, x → 0+)": math.log(2),
    r"\sum_{k=0}^\infty \frac{q^k}{k!}": math.exp(Q),
    "sum(exp(-50) 50^k/k!, k = 0..∞)": 1,
    "sum(binomial(2k, k) 0.22^k, k = 0..∞)": 0.12**-0.5,
    "sum(binomial(k, 200) 0.5^k, k = 0..∞)": 2,
    "sum(k 0.999^k, k = 0..∞)": 999_000,
    "sum(k^(-3/2), k = 1..∞)": ZETA_3_HALVES,
    "sum((-1)^k/(2k + 1), k = 0..∞)": math.pi / 4,
    "sum(2^(-k) + (k == 20000), k = 1..∞)": 2,
    "sum(2^(-abs(k)), k = -∞..∞)": 3,
    "prod(4k^2/(4k^2 - 1), k = 1..∞)": math.pi / 2,
    "integral(sum(x^k/k!, k = 0..∞), x, 0, 1)": math.e - 1,
}
ENDLESS = [
    *[f"limit({text}, x, 0)" for text in ("1/x", "1/x^2", "abs(x)/x", "exp(-1/x)", "sin(1/x)")],
    "limit(sin(ln(x)), x → 0+)",
    "limit(1 + 1e-12 ln(x), x → 0+)",
    "limit(ln(ln(x)), x, ∞)",
    "limit(q sqrt(1 - α), α, 1)",
    *[f"sum({text}, k = 2..∞)" for text in ("1/k", "1/sqrt(k)", "2^k", "(-1)^k", "1/(k ln(k))")],
    "sum(1.0000001^k/k^2, k = 1..∞)",
    "sum(2^(-k) + 1e-30/k, k = 1..∞)",
    "prod(1 + 1/k, k = 1..∞)",
    "sum(k, k = 1..2.5)",
]
# What these do near the limit, or far out, cannot be seen from their first values.
TREACHEROUS = {
    "limit(q/(q + 1e9), α, 1)": 1,
    "limit(x^1.0000001/x, x → 0+)": 0,
    "limit(ln(x)/ln(2x), x, ∞)": 1,
    "limit(x^100 exp(-x), x, ∞)": 0,
    "sum(0.9999999^k/k^2, k = 1..∞)": 1.644932355038579,
    "sum((15^k/k!) 15^k exp(-225), k = 0..∞)": 1,
    "sum((k/20 == floor(k/20))/k^2, k = 1..∞)": math.pi**2 / 2400,
}


@pytest.mark.quick_cases(10)
@pytest.mark.parametrize("text", EXACT)
def test_a_value_is_within_its_error_which_is_small(text):
    (claim,) = read(f"0 = {text}")
    value, error = evaluate(claim.right, scope()), rounding(claim.right, scope())
    assert abs(value - EXACT[text]) <= error < 1e-6 * max(1, EXACT[text])
    assert_reads_back(claim)


@pytest.mark.parametrize("text", ENDLESS)
def test_what_has_no_limit_has_no_value(text):
    assert math.isnan(evaluate(tree(text), scope()))


@pytest.mark.parametrize("text", TREACHEROUS)
def test_a_value_that_is_hard_to_find_is_never_guessed(text):
    value, error = evaluate(tree(text), scope()), rounding(tree(text), scope())
    assert math.isnan(value) or abs(value - TREACHEROUS[text]) <= error


def test_each_value_of_a_name_has_its_own_range_and_limit():
    steps = scope(F_c=np.array([0, 0.5, 0.9, 1]))
    np.testing.assert_allclose(evaluate(tree("sum(F_c^k, k = 0..∞)"), steps), [1, 2, 10, np.nan])
    np.testing.assert_allclose(evaluate(tree("sum(k, k = 1..10 F_c)"), steps), [0, 15, 45, 55])
    np.testing.assert_allclose(evaluate(tree("limit(F_c/(F_c + x), x → 0+)"), steps), [0, 1, 1, 1])


def test_a_limit_can_be_averaged_over_bins():
    profile = tree("limit(where(F > F_c, q/(F_c + q), 0), α, 1)")
    np.testing.assert_allclose(average(profile, "F", [0, 0.5, 1], scope()), [1 - 2 * F_C, 1])
