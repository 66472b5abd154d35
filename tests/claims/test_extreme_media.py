"""A claim in parameters alone is also tried close to the ends of every range."""

import math

import pytest

import branchsim as bs

pytestmark = pytest.mark.extreme_media


def checked(text, **pins):
    return bs.check(text, seed=0, progress=False, **pins)


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize(
    "text",
    [
        "ln(q) <= 3 alpha",
        "alpha >= 0.01",
        "lambda_1 <= 50",
        "ell <= 100",
        "sum((2 - z) lambda_z) >= 0.1 lambda_1",
        "rho^2 <= 0.9",
        "sqrt(F_c) <= 10 F_c",
        "F <= 0.995",
        "alpha(F) <= 0.995",
        "lambda_1(F) <= 90",
        "turns: 1, F_0, 1\nF_0 <= 0.95",
        "turns: 1, F_0, 1\nF_0 >= 0.02",
        "media: bundle\nlambda_1 <= 50",
        "for: k = 4, 3\nln(q) <= k alpha",
        "s_n + s_w + ln(q) <= 1 + 3 alpha",
        r"\int_0^1 \frac{1}{x + q} dx \le 3",
    ],
)
def test_a_claim_that_is_false_only_near_an_end_is_refuted(text):
    [claim] = checked(text).claims
    assert claim.verdict == "refuted"
    assert "outside the usual media" in claim.reason


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    "text",
    [
        "q = alpha/(1 - alpha)",
        "q = ell sum((2 - z) lambda_z)",
        "1 - alpha = 1/(1 + q)",
        "ln(exp(q)) = q",
        "exp(-q) exp(q) = 1",
        "exp(q)/exp(q + 1) = exp(-1)",
        "(1 + q)^2 - q^2 - 2 q = 1",
        "ln(1 + q) <= q",
        "q (1 - F_c)/(F_c + q) = alpha (1 - F_c)/((1 - alpha) F_c + alpha)",
        "ln(q) <= 3 alpha for alpha < 0.94",
        "turns: 1, F_0, F_1, F_2, 1\n(F_1 - F_2) (F_2 - F_0) (F_c - F_2 + 1e-12) >= 0",
        r"\int_0^1 \frac{q}{(x + q)^2} dx = 1 - \alpha",
        r"\sum_{k=0}^\infty \alpha^k = 1 + q",
        r"\lim_{x \to 0} \frac{q}{x + q} = 1",
        r"\lim_{x \to \infty} \frac{x}{x + \ell} = 1",
        "alpha(F) = ell(F)/(ell(F) + 1/sum((2 - z) lambda_z))",
        r"\int_0^\infty e^{-x/\ell} dx = \ell",
        r"\int_0^\infty x e^{-x q} dx = 1/q^2",
    ],
)
def test_rounding_in_an_extreme_medium_refutes_no_true_claim(text):
    result = checked(text)
    assert result.verdict == "consistent", result.reason
    assert len(result.media) == 8


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("text", "pins"),
    [
        ("ln(q) <= 3 alpha", {"alpha": 0.9}),
        ("ell <= 100", {"ell": 2}),
        ("lambda_1 <= 50", {"rates": "1:2,3:1"}),
        ("rho^2 <= 0.9", {"correlation": 0.5}),
        ("ln(q) <= 3 alpha", {"rates": "1:2,3:1", "ell": 2}),
    ],
)
def test_what_is_pinned_stays_pinned(text, pins):
    assert checked(text, **pins).verdict == "consistent"


@pytest.mark.parametrize("pins", [{}, {"ell": 2}, {"rates": "1:2,3:1"}])
def test_the_refuting_medium_is_listed_and_refutes_by_itself(pins):
    result = checked("ln(q) <= 3 alpha", **pins)
    [claim] = result.claims
    medium = result.media[claim.worst_in]
    assert claim.refuted_in == [8]
    assert claim.holds_in == [*range(8)]
    assert f"medium I (rates {medium.rates}; ℓ = {medium.ell}" in claim.reason
    assert claim.worst.estimate == pytest.approx(math.log(medium.alpha / (1 - medium.alpha)))
    assert checked("ln(q) <= 3 alpha", rates=medium.rates, ell=medium.ell).verdict == "refuted"


def test_the_report_shows_the_values_of_f_c_that_were_tried():
    result = checked("sqrt(F_c) <= 10 F_c")
    columns = result.to_frame()
    worst = result.claims[0].worst
    assert 0 < worst.f_c < 0.01
    assert worst.estimate == pytest.approx(math.sqrt(worst.f_c))
    assert worst.f_c in set(columns["f_c"])
