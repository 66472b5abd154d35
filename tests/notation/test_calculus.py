"""Derivatives, differentials, values at a point, relations and conditions."""

import math

import pytest

from branchsim.notation import (
    At,
    Derivative,
    Differential,
    Name,
    Number,
    derivative,
    evaluate,
    rounding,
)
from branchsim.notation.operations import FUNCTIONS
from tests.notation.claims import ALPHA, F_C, Q, assert_reads_back, read, scope, tree, value

S_N = Name("s_n")
SLOPE = Derivative(S_N, "F_c")


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (
            SLOPE,
            [
                "ds_n/dF_c", "d s_n(F_c) / d F_c", "∂s_n/∂F_c", "diff(s_n, F_c)", "d/dF_c s_n",
                r"\frac{\mathrm{d}s_n}{\mathrm{d}F_c}", r"\frac{{\rm d}{s_n}}{{\mathrm{d}}F_c}",
                r"\frac{\partial}{\partial F_c}\left[s_n\right]", r"\partial_{F_c} s_n",
                r"\dv{s_n}{F_c}", r"\pdv*{s_n}{F_c}", r"\dv{F_c}(s_n)",
            ],
        ),
        (
            Derivative(SLOPE, "F_c"),
            ["d²s_n/dF_c²", r"\frac{d^2 s_n}{dF_c^{2}}", r"\dv[2]{s_n}{F_c}", "diff(s_n, F_c, 2)"],
        ),
        (Derivative(S_N, "omega"), ["ds_n/dω", r"\dv{s_n}{\omega}"]),
        (Differential(S_N), ["ds_n", r"\mathrm{d}s_n", r"\dd{s_n}", "d(s_n)"]),
        (
            At(S_N, "F_c", Number(1)),
            ["s_n(F_c = 1)", "s_n|_{F_c=1}", r"\left. s_n \right|_{F_c=1}", r"\eval{s_n}_{F_c=1}"],
        ),
        (At(SLOPE, "F_c", Name("F_0")), [r"\frac{d}{dF_c} s_n \Big|_{F_c = F_0}"]),
    ],
)  # fmt: skip
def test_every_spelling_gives_one_tree(expected, spellings):
    for text in spellings:
        (claim,) = read(f"{text} = q")
        assert claim.left == expected, text
        assert_reads_back(claim)


@pytest.mark.parametrize(
    ("above", "text", "same"),
    [
        (r"δ = ω \frac{-dF_c}{F_c}", "δ", "ω*(-d(F_c)/F_c)"),
        ("A = ln(F_c)", "ds_n/dA", "d(s_n)/(d(ln(F_c)))"),
        ("h(F_c) = s_n + F_c", "h(1)", "s_n(F_c = 1) + 1"),
        ("", r"F_c \left. ω \right|_{F_c=1}", "F_c ω(F_c = 1)"),
        ("X = d n", "⟨X⟩", "⟨d*n⟩"),
        ("", "[s_n]_{F_c=0}^{1}", "s_n(F_c = 1) - s_n(F_c = 0)"),
        ("", "(⟨c²⟩ ⟨c⟩ ⟨d²⟩)|_{F_c=1}", "⟨c²⟩ ⟨c⟩ (⟨d²⟩|_{F_c=1})"),
    ],
)
def test_definitions_and_points_reach_what_is_measured(above, text, same):
    assert tree(text, above) == tree(same)


@pytest.mark.parametrize("text", ["∫_0^1 s_n dF_c", "∫_0^1 s_n(x) dx", "∫_0^1 ds_n/dF_c dF_c"])
def test_an_integral_along_the_leg_takes_what_is_measured_at_its_variable(text):
    integral = tree(text)
    assert integral.body == At(SLOPE if "/" in text else S_N, "F_c", Name(integral.variable))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dq/dα", 1 / (1 - ALPHA) ** 2),
        ("d(αq)/dq", ALPHA + Q / (1 + Q) ** 2),
        ("(dα/dq)|_{α = 1/2}", 0.25),
        ("q|_{α = 1/5}", 0.25),
        (r"\pdv{λ_4} \sum_z (2 - z) λ_z", -2),
        (r"\frac{\partial^2 (q F_c^3)}{\partial q \partial F_c}", 3 * F_C**2),
        (r"\left. \frac{d}{dx} x^3 \right|_{x=2}", 12),
        (r"\frac{d}{dx} x^3 \Big|_{x=2}", 12),
        ("diff(x^3, x)|_{x = 1}", 3),
        (r"\frac{d}{dF_c} \int_0^{F_c} \frac{dx}{\ell(x)}", 1 / (0.2 + 1.8 * F_C)),
        ("diff(∫_q^∞ e^{-q x} dx, q)", -math.exp(-Q * Q) * (2 + Q**-2)),
        ("diff(sum(q^k/k!, k = 0..∞), q)", math.exp(Q)),
        ("diff(prod(q + k, k = 0..1), q)", 2 * Q + 1),
    ],
)
def test_the_derivative_of_a_formula_follows_the_ties_between_parameters(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-9)


OF_TWO = [
    "x^q",
    "q^x",
    "x/q",
    "q/x",
    "x q - x",
    "binomial(x, q)",
    "binomial(q, x)",
    "polygamma(1, x)",
]
OF_MANY = ["min(1, x, 2)", "max(x, 0)", "clip(x, 0, 1)", "where(x < 1, x^2, x)", "pow(x, 3)"]
OF_ONE = [f"{name}(x)" for name, (_, _, most) in FUNCTIONS.items() if most == 1]


def test_every_operation_has_the_slope_that_its_values_show():
    for text in OF_ONE + OF_TWO + OF_MANY:
        node, at = tree(text, "x = F"), 1.6 if "arccosh" in text else 0.6
        low, high = (evaluate(node, scope(F=at + step)) for step in (-1e-6, 1e-6))
        slope = derivative(node, "F")
        assert evaluate(slope, scope(F=at)) == pytest.approx((high - low) / 2e-6, rel=1e-7), text
        assert rounding(slope, scope(F=at)) < 1e-9, text


@pytest.mark.parametrize(
    ("text", "claims"),
    [
        ("0 ≤ s_n < 1", ["0 ≤ s_n", "s_n < 1"]),
        ("s_n = ω = q ≥ α = F_c", ["s_n = ω", "s_n = q", "s_n ≥ α", "α = F_c"]),
        ("A = q ≈ s_n", ["A ≈ s_n"]),
        (r"\begin{align} s_n &\le 1 \\ &\approx q \end{align}", ["s_n ≤ 1", "1 ≈ q"]),
        (r"\boxed{s_n \le 1}" + "\ns_w > 0", ["s_n ≤ 1", "s_w > 0"]),
        (r"0 < s_n = q \text{ for } F_c < 1", ["0 < s_n for F_c < 1", "s_n = q for F_c < 1"]),
        (
            r"s_n = 1, \quad \text{if } F_c = 0 \text{ and } q > 1",
            ["s_n = 1 for F_c == 0 and q > 1"],
        ),
        (r"s_n = 1, \quad F_c \in [0, 0.5)", ["s_n = 1 for 0 ≤ F_c and F_c < 0.5"]),
        (r"s_n = 1 \qquad (α > 1/2)", ["s_n = 1 for α > 1/2"]),
        (r"$s_n = 1 \quad \text{for $F_c < 1$}$", ["s_n = 1 for F_c < 1"]),
        (r"s_n = 1 \quad \forall F_c", ["s_n = 1"]),
        ("s_n = 1, s_w < 1", ["s_n = 1", "s_w < 1"]),
        ("α < 1, q > 0", ["α < 1", "q > 0"]),
        ("s_n = 1 +\n 2 if F_c < 1 else 3", ["s_n = where(F_c < 1, 1 + 2, 3)"]),
    ],
)
def test_relations_and_conditions(text, claims):
    found = read(text)
    assert [claim.read_as for claim in found] == claims
    for claim in found:
        assert_reads_back(claim)


def test_a_definition_has_no_value_outside_its_condition():
    assert value("A", "A = q for F_c < 1") == Q
    assert math.isnan(value("A", "A = q for F_c > 1"))
