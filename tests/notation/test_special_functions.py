"""Roots, special functions, steps and conditional averages."""

import math

import mpmath
import pytest

import branchsim as bs
from branchsim.notation import evaluate, rounding
from tests.notation.claims import ALPHA, Q, assert_reads_back, read, scope, tree, value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\Phi(q)", mpmath.ncdf(Q)),
        (r"\Phi^{-1}(α)", mpmath.sqrt(2) * mpmath.erfinv(2 * ALPHA - 1)),
        (r"\operatorname{erf}^{-1}(α) + erfinv(α)", 2 * mpmath.erfinv(ALPHA)),
        ("I_1(q) + I_{1/2}(q)", mpmath.besseli(1, Q) + mpmath.besseli(0.5, Q)),
        ("J_0(2.404825557695773)", mpmath.besselj(0, 2.404825557695773)),
        ("sum(J_k(q)^2, k = 1..40)", (1 - mpmath.besselj(0, Q) ** 2) / 2),
        ("W(q)", mpmath.lambertw(Q)),
        (r"\Theta(F - F_c) + 2 Θ(-q) + 4 \mathbb{1}_{\{F > F_c\}} + 8 𝟙_{F = 0}", 5),
        ("root(x^2 - q, x, 0, 2)", math.sqrt(Q)),
        ("root((x - α)^3, x, 1, 0)", ALPHA),
        ("root(x, x, 0, 1)", 0),
        ("diff(root(x^2 - q, x, 0, 2), q)", 0.5 / math.sqrt(Q)),
        ("170!/171! + exp(-800) exp(700) exp(100)", 1 + 1 / 171),
        ("200!/199! + (-2)^1501/2^1500", 198),
        ("binomial(2000, 1000)/4^1000", mpmath.binomial(2000, 1000) / mpmath.mpf(4) ** 1000),
        ("I_1(800) exp(-800)", mpmath.besseli(1, 800) * mpmath.exp(-800)),
        ("sum(e^(-100) 100^k/k!, k = 0..∞)", 1),
    ],
)
def test_the_value_is_right_within_a_bound_that_is_tight(text, expected):
    (claim,) = read(f"0 = {text}")
    found, error = evaluate(claim.right, scope()), rounding(claim.right, scope())
    assert abs(found - float(expected)) <= error < 1e-6
    assert_reads_back(claim)


@pytest.mark.parametrize(
    "text",
    [
        "root(x^2 + 1, x, -1, 1)",
        "root(x^2 - 1/4, x, -1, 1)",
        "root(x (x - 1/3), x, 0, 1)",
        "root(1/(x - 0.3), x, 0, 1)",
        "root(sign(x - 0.31), x, 0, 1)",
        "root(sqrt(x - 0.5) - 0.1, x, 0, 1)",
        "root(0 x, x, 0, 1)",
        "Θ(0)",
        "W(-1)",
        "(-2)^1500.5/2^1500",
    ],
)
def test_what_has_no_one_value_is_undefined(text):
    assert math.isnan(value(text))


def test_an_authors_definition_of_the_name_wins():
    assert value("W(2) + Φ + I_1", "W(x) = x\nΦ = 3\nI_1 = 4") == 9


@pytest.mark.parametrize(
    ("text", "same"),
    [
        (r"P(N = 1) \mathrm{Prob}(c > 1)", "Pr(N = 1) Pr(c > 1)"),
        (r"\operatorname{var}(c) \operatorname{cov}(N, c)", "Var(c) Cov(N, c)"),
        ("E[c | c > 1]", "⟨where(c > 1, c, 0)⟩/Pr(c > 1)"),
    ],
)
def test_other_spellings_of_averages(text, same):
    assert tree(text) == tree(same)
    assert_reads_back(read(f"q = {text}")[0])


def test_both_halves_of_a_conditional_mean_count_the_same_trees():
    assert [part.over for part in tree("E[d | N > 1]").arguments] == [{"d", "N"}] * 2


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (r"\Pr(N = k) = α (1 - α)^{k - 1}, \quad k \ge 1", "consistent"),
        (r"\Pr(N = k) = α (1 - α)^k, \quad k \ge 1", "refuted"),
        ("E[c | c > 1] = 1 + 1/λ_1", "consistent"),
        ("E[c | c > 1] = 1/λ_1", "refuted"),
    ],
)
def test_the_trees_judge_them(claim, verdict):
    assert bs.check(claim, rates="1:0.7", ell=1, tolerance=0.05, seed=1).verdict == verdict
