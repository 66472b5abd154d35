"""An expression has one value, however it is written."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from branchsim import InputError
from branchsim.notation import evaluate, rounding, sympy_text
from tests.notation.claims import (
    ALPHA,
    ELL,
    F_0,
    F_C,
    RATES,
    S_N,
    F,
    Q,
    read,
    scope,
    value,
)

# Each form is plain text, Unicode, LaTeX and a function for SymPy.
LEAVES = [
    ("alpha", "𝛼", r"\alpha ", ALPHA), ("ell", "ℓ", r"\ell ", ELL), ("q", "𝑞", "q", Q),
    ("F_c", "𝐹_𝑐", r"F_{\mathrm{c}}", F_C), ("F_0", "F₀", "F_{0}", F_0),
    ("lambda_3", "λ₃", r"\lambda_3 ", RATES[3]), ("s_n", "sₙ", r"s_\text{n}", S_N),
    ("displacement", "⟨d⟩", r"\left\langle d \right\rangle ", S_N),
    ("(2)", "(2)", "{2}", 2), ("(1/2)", "(½)", r"\left(\frac12\right)", 0.5),
    ("sum(z*lambda_z)", "(∑ z λ_z)", r"\left(\sum\limits_{z\in\mathbb{Z}^+} z\lambda_z\right)", 4),
]  # fmt: skip
FORMS = [
    ("(A + B)", "(A + B)", r"\left(A+B\right)", lambda a, b: a + b),
    ("(A - B)", "[A − B]", r"\left[A - B\right]", lambda a, b: a - b),
    ("(A*B)", "(A×B)", r"\bigl(A\cdot B\bigr)", lambda a, b: a * b),
    ("(A*(q + B))", "(A(q + B))", r"(A\,\left(q + B\right))", lambda a, b: a * (Q + b)),
    ("(A/(1 + B**2))", "(A ÷ (1 + B²))", r"(\frac{A}{1+B^2})", lambda a, b: a / (1 + b**2)),
    ("(-A^2)", "(−A²)", "(-A^{2})", lambda a, _: -(a**2)),
    ("sqrt(abs(A))", "(√(|A|))", r"{\sqrt{\left|A\right|}}", lambda a, _: sympy.sqrt(abs(a))),
    ("exp(-A**2)", "(e^(−A²))", r"(\mathrm{e}^{-A^2})", lambda a, _: sympy.exp(-(a**2))),
    ("log(1 + A^2)", "ln(1 + A²)", r"(\ln{\left(1+A^2\right)})", lambda a, _: sympy.log(1 + a**2)),
    ("min(A, B)", "min[A, B]", r"\text{min}\left\{A, B\right\}", sympy.Min),
    (
        "(A if F <= F_c else B)", "where(F ≤ F_c, A, B)",
        r"\begin{cases} A, & F \le F_c \\ B & \text{otherwise} \end{cases}", lambda _, b: b,
    ),
]  # fmt: skip


def combined(form, first, second):
    texts = [form[i].translate({ord("A"): first[i], ord("B"): second[i]}) for i in range(3)]
    return *texts, form[3](sympy.Float(first[3], 40), sympy.Float(second[3], 40))


EXPRESSIONS = st.recursive(
    st.sampled_from(LEAVES),
    lambda parts: st.builds(combined, st.sampled_from(FORMS), parts, parts),
    max_leaves=10,
)


@given(EXPRESSIONS)
def test_an_expression_keeps_its_value_in_every_notation(forms):
    *texts, exact = forms
    for text in texts:
        (claim,) = read(f"1 = {text}")
        found = evaluate(claim.right, scope())
        assert abs(found - float(exact)) <= rounding(claim.right, scope()) + 1e-30
        (again,) = read(claim.read_as)
        assert (again.right, again.read_as) == (claim.right, claim.read_as)
        assert ElementTree.fromstring(claim.mathml).tag == "math"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("αF_c + qF_c + 2q", ALPHA * F_C + Q * F_C + 2 * Q),
        ("alphaF_c^2", ALPHA * F_C**2),
        (r"\alpha F_c^2q + F_c^2(1 - q)", ALPHA * F_C**2 * Q + F_C**2 * (1 - Q)),
        (r"\sqrt[3]{q} + \sqrt[4]{q} + \sqrt2 q", Q ** (1 / 3) + Q**0.25 + math.sqrt(2) * Q),
        (r"\frac qF + \frac1q + {1 \over 4} + ¾", Q / F + 1 / Q + 1),
        (r"\ln q \ln F_c + \ln^2 q", math.log(Q) * math.log(F_C) + math.log(Q) ** 2),
        (r"\log_{10} 100 + 2|q - 2||F| + q⁻¹", 2 + 2 * (2 - Q) * F + 1 / Q),
        (r"2.5 \times 10^{-1} + 1e-2 + 2e", 0.26 + 2 * math.e),
        ("ell(F) + ell (F_c) + ell[F]", 0.6 + 1.8 * (2 * F + F_C)),
        (r"\ell{\left(F \right)}", 0.2 + 1.8 * F),
        ("ell(1 - F) + ell(2q) + q(αF)", ELL * (1 - F) + 2 * ELL * Q + Q * ALPHA * F),
        ("lambda_1(F) + lambda_4 + λ_4(F)", RATES[1]),
        (r"s_n(F_c) + \psi_n\left(F;F_c\right) + <d>(F_c)", 3 * S_N),
        ("s_n (F_c + q) + <d>(1 - F_c)", S_N * (1 + Q)),
        (r"\sum_z (2 - z) λ_z ℓ + 1", Q + 1),
        (r"\sum_{z>1} λ_z", 0.5),
        (r"\sum_{z \ge 4} λ_z", 0.1),
        (r"\sum_{z \neq 3} λ_z", 2.4),
        (r"\sum_{z=3}^\infty λ_z", 0.5),
        (r"\sum^{3}_{z=1} λ_z", 2.7),
        (r"\sum_{z=1..\infty} λ_z", 2.8),
        (r"\sum_{z \in \{1, 5\}} λ_z", 2.4),
        ("sum(lambda_z, z > 3) + Σ_z lambda_z", 2.9),
        (r"\sum_z \frac{z λ_z}{\sum_z λ_z}", 4 / 2.8),
        (r"∫₀¹ x dx + \int^1_0 xdx + ∫_0^1 1 - x dx", 1.5),
        (r"\int_0^1 \frac{\mathrm{d}\hat{F}}{1 + \widehat{F}}", math.log(2)),
        (r"\int_0^1 dx \int_0^x dy\, x y", 1 / 8),
        (r"\int_0^1\int_0^x x y\,dy\,dx / \int_0^2 F dF", 1 / 16),
        (r"\int_0^{F_c} F_c \, dF_c + F_c", F_C**2 / 2 + F_C),
        ("integral(z sum(z λ_z), z, 0, 1)", 2),
        (r"\sum_k k λ_k + \sum_{j \ge 3} λ_j(F)", 4.5),
        (r"\sum_{z=1}^3 z + \sum^{3}_{k=2} k + \sum_{0 < j \le 3} j + sum(k, k = 1..3)", 23),
        (r"\sum_{k=1, k \ne 2}^3 k 2^{-k} + \sum_{k \in \mathbb{Z}^+} 2^{-k}", 15 / 8),
        (r"\prod_{k=1}^4 k + ∏_{k=3}^2 k + prod(k, k = 2..3)", 31),
        (r"3! + 2!3! + \binom{5}{2} + {4 \choose 2} + \Gamma(4) + gamma(1/2)^2", 40 + math.pi),
        (r"\log_3 9 + \log_{q^2} q + log(8, 2) + \log_\alpha \alpha + \cot(1) \tan(1)", 7.5),
        (r"F^2_c + F^{2}_{0} + {F}_{c} + F²_c", 2 * F_C**2 + F_0**2 + F_C),
        (r"\int^q_F dx + \int^{1}_0 x \dd{x}", Q - F + 0.5),
        (r"2\boxed{1 + q} \textcolor{red}{- q} + {\color{blue} F - 1}", 1 + Q + F),
        (
            r"\underbrace{1 - F_c}_{\text{all}} - \overbrace{2q}^{a} \underbrace{F}_b",
            1 - F_C - 2 * Q * F,
        ),
        (r"\qty(1 + q) \qty[2] \abs{-q}^2 \pqty{F + 1}", 2 * (1 + Q) * Q**2 * (F + 1)),
        (r"\left\{\begin{array}{ll} 1 & F<F_c \\ 2 & \mbox{else} \end{array}\right.", 2),
        (r"\begin{cases} 1 & \text{for $0 \le F<F_c$}, \\ 2 & F = F_c. \\ \end{cases}", math.nan),
    ],
)
def test_mathematics_is_read_as_it_is_meant(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-12, nan_ok=True)
    (claim,) = read(f"1 = {text}")
    assert read(claim.read_as)[0].right == claim.right


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("psi_n", [r"\psi_n", "psi_n", "ψₙ", r"\psi_{\mathrm{n}}", "𝜓_𝑛", r"\psi_{\rm n}"]),
        (
            "displacement",
            ["<d>", r"\langle d \rangle", r"\left< d \right>", "〈𝑑〉", "displacement"],
        ),
        ("pores_per_tree", ["pores_per_tree", r"\text{pores\_per\_tree}"]),
    ],
)
def test_every_spelling_of_a_name_is_that_name(name, spellings):
    assert {read(f"{spelling}=1")[0].left.name for spelling in spellings} == {name}


def test_a_claim_is_shown_back_with_one_reading():
    (claim,) = read(r"\langle c \rangle s_n = \frac{\alpha}{2}\left(1-F_c\right)^{-q}")
    assert claim.read_as == "⟨c⟩·s_n = (α/2)·(1 − F_c)^(−q)"
    tags = [part.tag for part in ElementTree.fromstring(claim.mathml).iter()]
    assert (tags.count("mfrac"), tags.count("msup"), tags.count("msub")) == (1, 1, 2)


def test_users_text_stays_text_when_typeset():
    (claim,) = read("A_{<img/src=x>&} = 1\ns_n = where(F < 1, A_{<img/src=x>&}, 0)")
    for markup in claim.mathml, claim.definitions[0].mathml:
        assert "<img" not in markup
        assert "<img/src=x>&" in "".join(ElementTree.fromstring(markup).itertext())


def test_sympy_equations_keep_their_value():
    names = {r"\alpha": ALPHA, "F_c": F_C, "q": Q, "lambda_1": RATES[1], "F": F}
    alpha, f_c, q, lambda_1, f = symbols = [sympy.Symbol(name) for name in names]
    x = sympy.Symbol("x")
    for side in [
        alpha * (1 - f_c) / ((1 - alpha) * f_c + alpha),
        -sympy.Rational(2, 3) * q / lambda_1**2 - 1 / (q * f_c) + (-2) ** (q - q + 3) * f_c**-q,
        sympy.Piecewise((0, f < f_c), (sympy.sqrt(q), (f > 0.5) & ~(q > 9)), (1, True)),
        sympy.Integral(sympy.exp(-x) / (x + q), (x, f_c, 1)) - sympy.log(sympy.pi * q) / sympy.E,
        sympy.Max(q, 2, f) * sympy.Abs(f - q) * 1e-20 + sympy.cbrt(f) ** q + 0.1 * (q - f) ** -1,
    ]:
        (claim,) = read(sympy_text(sympy.Eq(sympy.Symbol("s_n"), side)))
        exact = side.subs(dict(zip(symbols, names.values(), strict=True))).evalf()
        assert evaluate(claim.right, scope()) == pytest.approx(float(exact), rel=1e-10)


def test_sympy_functions_and_sums_are_local_values_and_sums():
    s_n, ell, z = sympy.Function("s_n"), sympy.Function("ell"), sympy.Symbol("z")
    f_c = sympy.Symbol("F_c")
    total = sympy.Sum(sympy.IndexedBase("lambda")[z] * z, (z, 3, sympy.oo))
    (claim,) = read(sympy_text(sympy.Eq(s_n(f_c), ell(f_c) * total)))
    np.testing.assert_allclose(evaluate(claim.right, scope()), (0.2 + 1.8 * F_C) * 1.7)
    with pytest.raises(InputError, match="not a SymPy equation"):
        sympy_text(sympy.Eq(f_c, f_c))
