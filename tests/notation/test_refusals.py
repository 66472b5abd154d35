"""What cannot be read in one way, or cannot be checked, is refused at its place."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchsim import InputError
from branchsim.documents import read_derivation
from branchsim.notation import (
    Differential,
    Source,
    evaluate,
    rounding,
    walk,
)
from tests.notation.claims import VOCABULARY, assert_reads_back, read, scope, value


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("s_n = 1 + 1/2F_c", "1/2F_c", "(1/2)*F_c or as 1/(2*F_c)"),
        ("s_n = α/q (1 - F_c)", "α/q (1 - F_c)", "α/(q*(1 - F_c))"),
        (r"s_n = 1/\alpha q", r"1/\alpha q", "ambiguous"),
        ("s_n = ln q F_c", "ln q F_c", "ln(q)*F_c or as ln(q*F_c)"),
        ("s_n = √q/2", "√q/2", "sqrt(q)/2 or as sqrt(q/2)"),
        ("s_n = 2^3q", "2^3q", "(2^3)*q or as 2^(3*q)"),
        ("s_n = e^-q F_c", "e^-q F_c", "e^(-q*F_c)"),
        ("s_n = q^1/2", "q^1/2", "q^(1/2)"),
        (r"s_n = \alpha^10", "^10", "^{10}"),
        ("α(q) = 1", "α(q)", "α*(q)"),
        ("s_n = q (F_c)", "q (F_c)", "at a point"),
        ("s_n = e[q]", "e[q]", "at a point"),
        ("s_n = ℓ(0.5)", "ℓ(0.5)", "at a point"),
        ("s_n(q) = 1", "s_n(q)", "at another point"),
        ("q = ∫_0^1 x(q) dx", "x(q)", "at a point"),
        ("R(F_c) = F_c\ns_n = R^2(1 - F_c)", "R^2(1 - F_c)", "at a point"),
        ("s_n = q{1 - F_c}", "{1 - F_c}", "prints none"),
        (r"s_n = \ln{1 - F_c}", "{1 - F_c}", "prints none"),
        ("s_n = q{-F_c}", "{-F_c}", "prints none"),
        ("$s_n = {q^2}^3$", "^", "cannot be read"),
        ("$s_n = 2e-1$", "2e-1", "one number"),
        (r"s_n = 1 - q \; (F_c < 1)", "(F_c < 1)", "a condition"),
        (r"s_n = \underbrace{q}_{= 0}", r"\underbrace{q}_{= 0}", "a claim of its own"),
        (r"s_n = 1 \quad \text{(drainage)}", r"\text{(drainage)}", "may be a condition"),
        (r"s_n = 1 \quad - q = 2", "-", "new equation"),
        (r"$s_n = 1 \\ & - q = 2$", "-", "new equation"),
        (r"s_n = \left(\begin{array}{c} 1 \\ -q \end{array}\right)", r"\begin{array}{c}", "array"),
        (r"s_n = \sin^{-1} q", r"\sin^{-1}", "inverse"),
        (r"s_n = \ell^{-1}(F)", r"\ell^{-1}(F)", "at a point"),
        ("s_n = ∫_0^1 F dF/(1 + F)", "∫_0^1 F dF/(1 + F)", "divisor"),
        ("s_n(F_0) = 1", "s_n(F_0)", "s_n*(F_0)"),
        ("s_w(1 - F_c) = 1", "s_w(1 - F_c)", "s_w(F_c)"),
        ("A = F_c\ns_n = A(F_0)", "A(F_0)", "at a point"),
        ("xy = 1\nx = 2\nyq = 3\ns_n = xyq", "xyq", "two ways"),
        ("s_n = (1 - F_c)2", "2", "sign is missing"),
        ("q = 1e-400", "1e-400", "too small"),
        ("s_n = q for F_c < 1\n = 1", "=", "more than one thing"),
        (r"$s_n &= q, \quad q > 0 \\ &\le 1$", r"\le", "more than one thing"),
        (r"$s_n &= 1 & s_w &= 0 \\ &\quad + q$", "+", "more than one thing"),
        (r"$s_n &= q \\ &= 0 \text{ for } F_c = 1$", "F_c = 1", "whole chain"),
        ("$s_n = q^(-1)$", "(", "Use braces"),
        (r"s_n = \sqrt(q + 1)", "(", "Use braces"),
        ("$s_n = q**2$", "**", "cannot be read"),
        (r"s_n = \frac{q}{2}^2", r"\frac{q}{2}^", "numerator"),
        (r"s_n = \nicefrac{q}{1 + q}", r"\nicefrac{q}{1 + q}", "no brackets"),
        (r"s_n = \ln(1 + q)^2", r"\ln(1 + q)^", "its argument"),
        ("q^{(2)} q = 1", "q^{(2)}", "not a known name"),
        ("s_n = 1½", "½", "sign is missing"),
        ("s_n = 50%", "%", "percentage"),
        ("s_n = 0,5", "5", "decimal points"),
        ("s_n = 1 - F_c  (12)", "(12)", "equation's number"),
        ("(2) s_n = 1", "(2)", "equation's number"),
        ("2. s_n = 1", "2.", "label"),
        ("- s_n = 1", "-", "dash of a list"),
        ("s_n = 1\n  - F_c = q", "-", "new equation"),
        ("s_n = 1 -\n - q", "-", "repeated"),
        ("s_n = d/dF_c q F_c", "d/dF_c q F_c", "whole product"),
        ("s_n = dF_c^2", "dF_c", "(dF_c)^…"),
        ("q = ds_n/dF_c (1)*2", "ds_n/dF_c (1)", "at a point"),
        ("F_c s_n|_{F_c=1} = 0", "F_c s_n|_{F_c=1}", "whole product"),
        (r"s_n = \lim_{α→1} 1 - q", r"\lim_{α→1} 1 - q", "whole sum"),
        ("s_n = ∂(αq)/∂α", "∂(αq)/∂α", "held fixed"),
        ("s_n = d(ℓ q)/dα", "d(ℓ q)/dα", "tied"),
        ("s_n = dq/dλ_1", "dq/dλ_1", "tied"),
        ("s_n = limit(α(F), q, 1)", "limit(α(F), q, 1)", "tied"),
        ("s_n = q^2!", "2!", "(…^2)!"),
        ("s_n = 3!!", "3!!", "double factorial"),
        (r"s_n = \lg q", r"\lg", "10 or 2"),
        (r"s_n = 2\underbrace{1 - q}_a", r"\underbrace{1 - q}_a", "brackets or without"),
        (r"s_n = 1/\textcolor{red}{2q}", r"\textcolor{red}{2q}", "brackets or without"),
        (r"s_n = \qty{3}{m}", r"\qty{3}", "unit"),
        ("s_n = 1 - ω or s_w = ω", "or", "two equations"),
        # Cannot be checked.
        ("s_n ≠ 1", "≠", "differ"),
        ("s_n ∼ 1", "∼", "how close"),
        ("s_n → 1", "→", "what tends to what"),
        ("α ∈ (0, 1)", "∈", "in a set"),
        ("s_n(α = 1) = 0", "s_n(α = 1)", "not as α changes"),
        ("ds_n/dα = 0", "ds_n/dα", "not as α changes"),
        ("ds_n/dF ≤ 0", "ds_n/dF", "Write F_c"),
        ("s_n|_{F=1} = 0", "s_n|_{F=1}", "Write F_c"),
        ("∂(F_c ω)/∂ω = F_c", "∂(F_c ω)/∂ω", "held fixed"),
        ("s_n = c", "c", "in no average"),
        ("s_n = ⟨q²⟩", "⟨q²⟩", "nothing that differs"),
        ("s_n = Pr(2N)", "Pr(2N)", "a test or one variable"),
        ("s_n = Var(c | N > 1)", "Var(c | N > 1)", "only a mean or a chance"),
        ("q = root(x - s_n, x, 0, 1)", "root(x - s_n, x, 0, 1)", "nothing measured"),
        ("Pr(c = x) = q", "x", "not a known name"),
        ("q = 2 I_x(q)", "I_x", "not a known name"),
        ("s_n = Cov(c)", "Cov(c)", "takes 2"),
        ("s_n = ⟨e^{-s c}⟩", "s", "for: s ="),
        ("s_n = dℓ(F)/dF", "ℓ(F)", "no formula"),
        ("s_n = diff(∫_0^1 (F < F_c) dF, F_c)", "∫_0^1 (F < F_c) dF", "jump"),
        (r"s_n = \sum_{k=0} q^k", r"\sum_{k=0} q^k", "range"),
        (r"s_n = \sum_{k \in \mathbb{N}} q^k", r"\sum_{k \in \mathbb{N}} q^k", "range"),
        (r"s_n = \sum_j \sum_k λ_j λ_k", "λ_j", "not a known name"),
        (r"s_n = \prod_z λ_z", r"\prod_z λ_z", "product over all"),
        ("for: q = 1\ns_n = q", "for: q = 1", "already has a meaning"),
        ("for: s = 1\ns_n = q", "for: s = 1", "no claim"),
        ("for: s = 1/0\ns_n = s", "for: s = 1/0", "finite"),
        ("for: 1, 2\ns_n = 1", "for: 1, 2", "a name and its values"),
        ("A = ⟨n⟩ + ⟨n²⟩\nfor: n = 1\ns_n = A n", "A = ⟨n⟩ + ⟨n²⟩", "variable of the trees"),
        ("s_n'(F_c) = q", "s_n'", "derivative"),
        ("h(F) = ψ_n\nq = h(F_0)", "ψ_n", "in bins"),
        ("q = ∫_0^1 dω", "∫", "measured"),
        ("q = ∫_0^1 q dα", "∫", "parameter"),
        ("q = ∫ x dx", "∫", "bounds"),
        ("q = ∫_0^1 (1 + dx)", "∫_0^1 (1 + dx)", "not a factor"),
        ("q = lambda_z", "lambda_z", "outside a sum"),
        (r"q = \sum_z 2 - z", r"\sum_z 2", "without the factor"),
        (r"q = \sum_{z=3} λ_z", r"\sum_{z=3} λ_z", "range"),
        (r"q = \sum_{z \in P} λ_z", "P", "cannot be read"),
        ("g(w) = sum(w λ_z)\nq = sum(g(z) λ_z)", "q = sum(g(z) λ_z)", "another sum"),
        # Slips.
        ("s_n = alhpa", "alhpa", "Did you mean 'alpha'?"),
        ("s_n = 1 - Fc", "Fc", "Did you mean 'F_c'?"),
        (r"s_n = \alfa", r"\alfa", r"\alpha"),
        ("sn = 1\ns_w = 0", "sn = 1", "Did you mean 's_n'?"),
        ("S_n = F_c\nS_n = q", "S_n = F_c", "Did you mean 's_n'?"),
        ("A = 1\nB = A\ns_n = 1", "A = 1", "no claim uses it"),
        ("A = A + 1\ns_n = A", "A", "in terms of itself"),
        ("g(w) = w\ns_n = g(1, 2)", "g(1, 2)", "defined with 1"),
        ("s_n = (1\ns_w = 2", "(", "never closed"),
        ("s_n = (1]", "(1]", "brackets match"),
        ("s_n = (1⟩", "⟩", "does not match"),
        ("s_n = 1\nand so we find", "so we find", "no ="),
        ("turn: 1, 0\ns_n = 1", "turn: 1, 0", "Did you mean 'turns'?"),
        ("s_n = 1\nrule: snap-off", "rule: snap-off", "no claim"),
        (r"\begin{align} s_n = 1", r"\begin{align}", "never closed"),
    ],
)
def test_a_refusal_marks_its_place_and_says_why(text, marked, words):
    with pytest.raises(InputError) as caught:
        read(text)
    assert caught.value.place.text == marked
    assert words in str(caught.value)


def test_a_refusal_gives_the_file_the_line_and_the_remedy():
    with pytest.raises(InputError) as caught:
        read_derivation([Source("# drainage\n\n  s_n = 1 - 1/2F_c", "steps.txt")], VOCABULARY)
    assert str(caught.value).splitlines() == [
        "steps.txt, line 3, column 13: this is ambiguous: it can be read as (1/2)*F_c or as "
        "1/(2*F_c).",
        "    s_n = 1 - 1/2F_c",
        "              ^^^^^^",
        "Write the one that you mean.",
    ]


def steps(first, step, count):
    lines = [step.replace("NEW", f"g_{i + 1}").replace("OLD", f"g_{i}") for i in range(count)]
    return "\n".join([first, *lines, f"s_n = g_{count}" + "(q)" * ("(" in first)])


TOO_MUCH = {
    "long text": "# " + "x" * 100_000,
    "long equation": "s_n = " + "1 + " * 3_000 + "1",
    "many equations": "q = q\n" * 1_001,
    "brackets": "s_n = " + "(" * 101 + "q" + ")" * 101,
    "signs": "s_n = " + "-" * 5_000 + "q",
    "powers": "s_n = " + "q^" * 2_000 + "q",
    "chained tests": "s_n = " + "(0 < " * 40 + "q" + " < 1)" * 40,
    "doubling": steps("g_0 = q", "NEW = OLD + OLD", 60),
    "doubling arguments": steps("g_0(w) = w + w", "NEW(w) = OLD(OLD(w))", 30),
    "ignored arguments": steps("g_0(w) = 1", "NEW(w) = OLD(OLD(w))", 30),
    "long line of definitions": steps("g_0 = q", "NEW = OLD", 900),
    "integrals": "s_n = " + "∫_0^1 " * 4 + "1 da db dc dx",
    "integrals in definitions": steps("g_0 = q", "NEW = integral(OLD, x, 0, 1)", 4),
    "sums": "s_n = " + "Σ λ_z " * 4,
    "limits": "s_n = " + "lim_{x→0} " * 3 + "x",
    "derivatives": "s_n = " + "d/dq " * 30 + "(q^q^q)",
    "values": "for: s = 1..20; x = 1..20\ns_n = s x",
    "endless values": "for: s = 1..1e300\ns_n = s",
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_text_past_a_limit_is_refused(name):
    with pytest.raises(InputError, match="the limit of"):
        read(TOO_MUCH[name])


def test_claims_that_are_too_large_only_together_are_refused(monkeypatch):
    monkeypatch.setattr("branchsim.notation.limits.DERIVATION_SIZE", 2_000)
    one_claim = steps("g_0 = q", "NEW = OLD + OLD", 7)
    assert len(read(one_claim)) == 1
    with pytest.raises(InputError, match="the limit of 2,000"):
        read(one_claim + "\ns_n = g_7" * 30)


def test_brackets_after_measured_names_are_read_once():
    assert value("qs_n(q + " * 35 + "0" + ")" * 35, q=1.0, s_n=1.0) == 35


def test_work_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("branchsim.notation.limits.WORK", 10**7)
    with pytest.raises(InputError, match=r"line 2, column 5: .* limit of 10,000,000 operations"):
        value("∫_0^1 ∫_0^1 ∫_0^1 sin(1e5 x y w) dx dy dw")


WORDS = (
    r"s_n ψ_n <d> F F_c q α ell λ_z z x d dx g A e 0 1 2.5 .. = = = + - * / ^ _ ( ) ( ) { } { } "
    r"[ ] | , ; . < > & ' ² ₀ ½ √ ∫ ∫_0^1 Σ ∞ ∈ # % $ \\ \frac \sqrt \left \right \quad \text "
    r"\Delta \{ \} \begin{cases} \end{cases} \begin{align} \end{align} ln min where if else "
    r"and not \hat \over integral( sum( g(x)= turns: "
    r"c N E Var Pr ⟨ ⟩ ≤ ≈ ! → ∂ dF_c ds_n k for for: diff( limit( \lim_{α\to1} |_{F_c=1} \dv "
    r"\prod \binom \log_ \boxed{ \underbrace{ \textcolor{red}{ \left. \right|"
)
PIECES = st.sampled_from([*WORDS.split(), " ", " ", "\n"])
SOUND = [
    r"g(x) = \frac{ α x }{ 1 + x }$s_n = \int_{ F_c }^1 g( x ) \, dx",
    r"ψ_n( F ; F_c ) = \begin{cases} 0 , & F < F_c \\ \sum_{ z > 1 } λ_z & else \end{cases}",
    r"<d> = integral( min( ell( x ) , q ) , x , 0 , 1 ) = | \sqrt[ 3 ]{ q } | ^ 2",
    r"for: s = 1 , 2$⟨ e ^ { - s c } ⟩ ≤ Var( N ) + < c ^ 2 > Pr( N = 1 ) \quad for F_c < 0.5",
    r"⟨c⟩ d s_n ≈ \frac{ d ω }{ d F_c } d F_c + \left. ω \right| _ { F_c = 1 }",
    r"\lim _ { α → 1 } s_n = \sum _ { k = 0 } ^ 3 \frac{ q ^ k }{ k ! } + \dv { q } { α }",
]


@st.composite
def damaged(draw):
    parts = draw(st.sampled_from(SOUND)).replace("$", " \n ").split(" ")
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(parts)))
        parts[at : at + draw(st.integers(0, 1))] = draw(st.lists(PIECES, max_size=1))
    return " ".join(parts)


ANY_TEXT = st.text() | damaged() | st.lists(PIECES, max_size=12).map(lambda p: "q=" + "".join(p))


@given(ANY_TEXT)
def test_any_text_gives_claims_or_a_refusal_and_what_is_shown_reads_back(text):
    claims = []
    with contextlib.suppress(InputError):
        claims = read(text)
    for claim in claims:
        assert_reads_back(claim)
        side = claim.right
        is_formula = not VOCABULARY.is_measured(side) and side.variables <= scope().values.keys()
        if is_formula and not any(isinstance(part, Differential) for part in walk(side)):
            assert evaluate(side, scope()).shape == rounding(side, scope()).shape
