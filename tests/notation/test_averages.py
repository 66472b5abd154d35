"""Averages over trees, and the definitions that may take their names."""

import pytest

from branchsim.notation import Apply, Average, Name, Number
from tests.notation.claims import F_C, Q, assert_reads_back, read, tree, value

C, N = Name("c"), Name("N")


def mean(node, *over):
    return Average("mean", (node,), frozenset(over))


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (
            mean(Apply("^", (C, Number(2))), "c"),
            ["⟨c²⟩", "<c^2>", r"\left< c^2 \right>", r"\langle c^{2} \rangle", r"\expval{c^2}"],
        ),
        (mean(Apply("*", (N, C)), "N", "c"), ["E[N c]", "⟨Nc⟩", r"\mathbb{E}\left(N c\right)"]),
        (mean(N, "N"), ["⟨N⟩", "<N>", r"\mathbb{E}[N]"]),
        (mean(Apply("*", (Name("d"), Name("n"))), "d", "n"), ["⟨d n⟩", "⟨dn⟩"]),
        (Average("variance", (C,), {"c"}), ["Var(c)", r"\operatorname{Var}[c]"]),
        (Average("covariance", (N, C), {"N", "c"}), ["Cov(N, c)", r"\mathrm{Cov}{(N, c)}"]),
        (
            Average("chance", (Apply("==", (N, Number(1))),), {"N"}),
            ["Pr(N = 1)", r"\Pr[N == 1]", r"\mathbb{P}\{N = 1\}"],
        ),
        (Name("displacement"), ["⟨d⟩", r"\expval{d}"]),
    ],
)
def test_every_spelling_of_an_average_is_that_average(expected, spellings):
    for text in spellings:
        (claim,) = read(f"{text} = 2{text}")
        assert (claim.left, claim.right) == (expected, Apply("*", (Number(2), expected)))
        assert_reads_back(claim)


def test_a_variable_is_free_only_beside_its_law():
    assert tree("⟨(c - ⟨c⟩)^2 q⟩").variables == {"tree_size", "q"}
    (claim,) = read("Pr(d) = q exp(-q d)")
    assert (claim.left.kind, claim.right.variables) == ("law", {"q", "d"})


def test_for_gives_values_to_the_claims_that_use_the_name():
    first, second, third = read(
        "for: s = 1/2, 4; n = 1..3\nφ(x) = ⟨e^{-xc}⟩\nφ(s) = q\nfor: s = 2\nPr(N = n) = s\nq = q"
    )
    assert [dict(claim.values) for claim in (first, second, third)] == [
        {"s": (0.5, 4)},
        {"s": (2,), "n": (1, 2, 3)},
        {},
    ]
    assert second.left.over == {"N"}


def test_a_short_sum_of_averages_is_written_out():
    assert tree(r"\sum_{k=1}^2 Pr(N = k)") == tree("Pr(N = 1) + Pr(N = 2)")


@pytest.mark.parametrize(
    ("above", "text", "expected"),
    [
        ("c = 2\nN = 3", "Nc", 6),
        ("Nc = 5", "Nc", 5),
        ("d = 2", "dF_c", 2 * F_C),
        ("E(x) = 1 - x", "E[q]", 1 - Q),
        ("Pr(x) = 2x", "∫_0^1 Pr(x) dx", 1),
        ("Cov(x, y) = x/y", "Cov(1, 4)", 0.25),
        ("Γ = 2\ndiff = 3", "Γ(1 + q) diff", 6 * (1 + Q)),
    ],
)
def test_a_definition_keeps_a_name_that_would_mean_something_else(above, text, expected):
    assert value(text, above) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "Var(c) = q\nVar(N) = q",
        "⟨N⟩ = 1/α = 1 + 1/q",
        "⟨N⟩ = 1/α\n⟨N⟩ ≥ 1",
        "⟨depth⟩ = q\nℓ⟨depth⟩ = qℓ",
        "dω = ω dF_c\n⟨c⟩ ds_n = -dω",
        "Pr(N) = α\ndiff(s_n, F_c) = q",
        "E(x) = 1 - x\ns_n ≤ E(F_c)\n⟨N⟩ = q",
        "⟨N⟩ = 1/α\npores_per_tree = ⟨N⟩",
        "X = c^2\nE(X) = q\n⟨X⟩ = q",
    ],
)
def test_what_only_looks_like_a_definition_is_a_claim(text):
    assert len(read(text)) == 2


@pytest.mark.parametrize("second", ["⟨c⟩² = Var(c)/2", "Var(c) ≥ 1", "v = Var(c)\nq v = 2 q"])
def test_a_formula_for_a_variance_stays_a_claim_when_a_later_line_uses_the_variance(second):
    first, _ = read(f"Var(c) = 2\n{second}")
    assert first.left == Average("variance", (C,), {"c"})
