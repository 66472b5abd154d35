"""Small manuscripts, each of a kind that a reader which guesses would judge wrongly."""

import pytest

import branchsim as bs

ONE_MEDIUM = {"rates": "1:2,3:1", "ell": 0.6, "tolerance": 0.05, "seed": 1, "progress": False}
TRUE = r"\[ s_n + s_w = 1 \] "
RENAMED = "% branchsim: u = F_c\n% branchsim: S = s_n\n"


def statuses(body, **options):
    text = body if body.startswith(("$$", "```")) else rf"\begin{{document}} {body}"
    result = bs.check(text, manuscript=True, **options or ONE_MEDIUM)
    found = " ".join(equation.status for equation in result.equations)
    assert (result.verdict == "consistent") == (set(found.split()) == {"consistent"})
    return found


WRONG = {
    "a plain P": (r"\[ P(N = 1) = 0.99 \]", "refuted"),
    "glued names": (r"\[ \langle e^{-sc} \rangle = 1/s \]", "unchecked"),
    "a link that cannot be read": (r"\[ \alpha = q/(1 - q) \in (0, 1) \]", "refuted unchecked"),
    "dots for a left side": (r"\[ \dots = 1 - F_c \]", "unchecked"),
    "an unused definition": (TRUE + r"\[ k_{rn} = 17 \]", "consistent unchecked"),
    "a mean": (r"\[ ⟨N⟩ = 5/α \] \[ ⟨N⟩ α = 5 \]", "refuted refuted"),
    "words": (r"\[ s_n = q (1 - F_c)/(F_c + q) \quad \text{(imbibition)} \]", "unchecked"),
    "a conditional": (r"\def\blind{1} \if1\blind \[ s_n = F_c \] \fi", "refuted"),
    "an excluded environment": (r"\excludecomment{x} \begin{x} \[ s_n = F_c \] \end{x}", "refuted"),
    "an unknown environment": (TRUE + r"\beq \Sn = 1 - F_c \eeq", "consistent unchecked"),
    "a note in MyST": ("```{note}\n$$ s_n = F_c $$\n```", "refuted"),
    "a footnote": ("$$ q = q $$\n\n[^1]: So\n\n    $$ s_n = F_c $$", "consistent refuted"),
    "bare braces": (r"\[ s_n = \frac{q}{F_c + q} {1 - F_c} \]", "unchecked"),
    "braces after ln": (r"\[ \ln{1 - s_n} = \ln\frac{F_c (1 + q)}{F_c + q} \]", "refuted"),
    "a renamed argument": (RENAMED + r"\[ S(u) = q u (1 - u)/(u + q) \]", "refuted"),
    "an argument as a factor": (r"\[ \alpha(q) = q^2/(1 + q) \]", "unchecked"),
    "a law under another name": (r"\[ S = F_c \] \[ 1 - S = 1 - F_c \]", "unchecked consistent"),
}
TRUE_STATEMENTS = {
    "large terms": (
        r"\[ \sum_{k=1}^\infty \frac{e^{-0.6 k} (0.6 k)^{k-1}}{k!} = 1 \]",
        "consistent",
    ),
    "one condition for two": (
        r"\[ \psi_n = 0, \quad \psi_w = 1 \quad \text{for } F < F_c \]",
        "unchecked consistent",
    ),
    "a condition for a block": (
        r"\[ \begin{aligned} ψ_n &= 0 \\ ψ_w &= 1 \end{aligned} \quad \text{for } F < F_c \]",
        "unchecked consistent",
    ),
    "a range in the next row": (r"\[ \psi_n &= 0, \\ & F < F_c \]", "unchecked unchecked"),
    "an implication": (r"\[ F_c = 0 \Rightarrow s_n = 1 \]", "unchecked unchecked"),
    "an equivalence": (r"\[ q = 1 \iff \alpha = 1/2 \]", "unchecked unchecked"),
    "words": (r"\[ ⟨c⟩ = 1/\lambda_1 \quad \text{for unbranched trees} \]", "unchecked"),
    "other meanings": (r"\[ F(q) = q \] \[ β = 5/36 \] \[ β = 1 \]", "unchecked " * 3),
    "a range after a gap": (r"\[ s_n \le 1 - F_c \quad -1 \le F_c \le 1 \]", "consistent"),
    "a renamed argument": (RENAMED + r"\[ S(u) = q (1 - u)/(u + q) \]", "consistent"),
    "a rounded number": (r"\[ \ln 2 = 0.693 \] \[ -3.1 \approx -\pi \]", "consistent consistent"),
    "macros in comments": (
        "\\def\\fs{f_\\ast} % branchsim: \\fs = F_c\n" r"\[ s_n = q (1 - \fs)/(\fs + q) \]",
        "consistent",
    ),
}


@pytest.mark.parametrize("kind", WRONG)
def test_a_wrong_equation_never_passes(kind):
    body, expected = WRONG[kind]
    assert statuses(body) == expected


@pytest.mark.parametrize("kind", TRUE_STATEMENTS)
def test_a_true_statement_is_never_refuted(kind):
    body, expected = TRUE_STATEMENTS[kind]
    assert statuses(body) == expected.strip()


@pytest.mark.parametrize(
    "formula",
    [
        r"\frac{1}{200!} = \frac{1}{202!}",
        r"\lim_{\ell \to 0} \int_0^\infty \frac{e^{-x/\ell}}{\ell} \, dx = 0",
        r"\frac{d^2}{dF_c^2} \int_0^1 |F - F_c| \, dF = 0",
        r"\ln q \le 3 \alpha",
    ],
)
def test_arithmetic_passes_nothing_wrong(formula):
    assert statuses(rf"\[ {formula} \]", seed=1) != "consistent"


def test_a_label_in_myst_is_kept():
    result = bs.check("```{math}\n:label: one\n\nq = q\n```", manuscript=True)
    assert [(one.label, one.status) for one in result.equations] == [("one", "consistent")]


def test_the_end_of_a_subfile_hides_no_later_one(tmp_path):
    files = {
        "main": r"\begin{document} \subfile{one} \subfile{two} \end{document}",
        "one": r"\documentclass[main]{subfiles} \begin{document} \[ q = q \] \input{tail}",
        "tail": r"\end{document}",
        "two": r"\documentclass[main]{subfiles} \begin{document} \[ q = 2q \] \end{document}",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.tex").write_text(text)
    assert bs.check(tmp_path / "main.tex").verdict == "refuted"
