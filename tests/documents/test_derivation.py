"""Where claims begin and end, and what definitions and directives do."""

import pickle

import pytest

from branchsim.documents import read_derivation
from branchsim.notation import (
    Integral,
    Local,
    Name,
    Source,
    free_names,
    walk,
)
from tests.notation.claims import F_C, VOCABULARY, F, read, tree, value

BLOCK = r"""% volumes
\begin{align}
  \lambda_{\mathrm{all}} &= \sum\limits_{z \in \mathbb{Z}^+}
      \lambda_z, \label{total} \\[2pt]
  \langle b \rangle
  &= \frac{2}
     {2 \lambda_\text{all}} \nonumber \\
  &= \left( \frac{1}{2} \right)
     \left( q - q + \right. \\
  &  \left. 2 \right) / \lambda_{all} \\
  &\quad - 0 , \qquad s_w = 1 \implies s_n = 0. \tag{3}
\end{align}
"""


def shown(*texts):
    return [(claim.line, claim.read_as) for claim in read(*texts)]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_pasted_block_is_read_whole(line_end):
    assert shown(BLOCK.replace("\n", line_end)) == [
        (6, "⟨b⟩ = 2/(2·λ_all)"),
        (8, "⟨b⟩ = (1/2)·(q − q + 2)/λ_all − 0"),
        (11, "s_w = 1"),
        (11, "s_n = 0"),
    ]


@pytest.mark.parametrize(
    ("text", "claims"),
    [
        ("s_n = 1 +\n  q\n  - F_c\n= 2", ["s_n = 1 + q − F_c", "s_n = 2"]),
        ("s_n = (1\n  - q)  # open\n-s_w = 2", ["s_n = 1 − q", "−s_w = 2"]),
        ("s_n =\n = 1 +\n + q", ["s_n = 1 + q"]),
        ("s_n = 1; s_w = q.", ["s_n = 1", "s_w = q"]),
        ("$s_n = 1$, $$s_w\n= 2$$ \\[ q = 3 \\]", ["s_n = 1", "s_w = 2", "q = 3"]),
        (r"s_n &= 1 & s_w &= 0 \quad \text{and} \quad q = 2", ["s_n = 1", "s_w = 0", "q = 2"]),
        (r"\begin{eqnarray} s_n &=& 1 \\ &=& q \end{eqnarray}", ["s_n = 1", "s_n = q"]),
        ("s_n = \\frac{1}\n{q}\n\\omega\n= 2", ["s_n = 1/q", "ω = 2"]),
        ("s_n = A\nA = q", ["s_n = A"]),
        (r"$s_n = q {F_c - 1} + \ln{q}^2$", ["s_n = q·F_c − 1 + ln(q^2)"]),
        (r"s_n \le 1 \quad -1 \le F_c \le 1", ["s_n ≤ 1 for −1 ≤ F_c and F_c ≤ 1"]),
        (r"$s_n &= 1 \\ -s_w &= 0$", ["s_n = 1", "−s_w = 0"]),
        (r"d = 3; \frac{ds_n}{dF_c} = d", ["ds_n/dF_c = d"]),
        ("s_n = 0 if F_c == 1 else q", ["s_n = where(F_c == 1, 0, q)"]),
        ("A = 1 - F_c = s_n", ["A = s_n"]),
        ("A = q\nA = 2\nqF_c = 1", ["A = 2", "q·F_c = 1"]),
    ],
)
def test_equations_end_where_a_reader_would_end_them(text, claims):
    assert [claim.read_as for claim in read(text)] == claims


def test_definitions_and_directives_carry_to_later_sources():
    sources = [
        Source("# a note\ng(w) = α w\nA = g(2)\nturns: 1, F₀, 1  # up again", "one.txt"),
        Source("s_n = A   # first\nRule: snap-off\nturns: 1, 0\ns_n = 1 =  q", first_line=7),
    ]
    first, second, third = read_derivation(sources, VOCABULARY)
    assert (first.source, first.line, first.text) == (sources[1], 7, "s_n = A")
    assert [part.read_as for part in first.definitions] == ["g(w) = α·w", "A = g(2)"]
    assert {name: part.text for name, part in first.settings.items()} == {"turns": "1, F_0, 1"}
    assert str(first.settings["turns"].place) == "one.txt, line 4"
    assert (second.settings["rule"].text, second.settings["turns"].text) == ("snap-off", "1, 0")
    assert (third.line, third.text, third.definitions) == (10, "s_n = q", ())
    assert pickle.loads(pickle.dumps(first)) == first


@pytest.mark.parametrize(
    ("above", "text", "expected"),
    [
        (r"\mu_{r^+} = 2", "μ_{r⁺}", 2),
        (r"\Delta\omega_{\text{in}} = 3", "Δω_in", 3),
        (r"h_0\left(F_c\right) = 2F_c", "h_0 + h_0(1)", 2 * F_C + 2),
        ("A = 2\nB = 3", "AB(1 + A)", 18),
        ("e = 2", "e^2", 4),
        ("p_z = z λ_z", r"\sum_z p_z", 4),
        ("p(z) = ell(z)", "p(F)", 0.2 + 1.8 * F),
        # An argument is not caught by an integral's variable of the same name.
        ("g(w) = integral(w x, x, 0, 1)", "integral(g(x), x, 0, 2)", 1),
        ("g(w) = integral(w, F, 0, 1)", "g(F)", F),
        # A definition stands for its right side.
        ("h = 2F", "h + integral(h, F, 0, 1)", 2 * F + 1),
        ("k = 2F_c\ng(F_c) = k", "g(3)", 6),
    ],
)
def test_a_definition_means_what_it_says(above, text, expected):
    assert value(text, above) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["∫_0^1 ψ_n dF", "∫_0^1 ψ_n(F; F_c) dF", "∫_0^1 ψ_n(x) dx"])
def test_a_profile_inside_an_integral_is_taken_at_its_variable(text):
    integral = tree(text)
    assert integral.body == Local("psi_n", Name(integral.variable))
    assert free_names(integral) == set()


def test_a_bound_variable_never_has_the_name_of_a_free_one():
    node = tree("F ψ_n + integral(F integral(F, F, 0, F), F, 0, F_c)")
    bound = [part.variable for part in walk(node) if isinstance(part, Integral)]
    assert free_names(node) == {"F", "F_c", "psi_n"}
    assert len({"F", *bound}) == 3
