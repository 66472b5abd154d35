"""A large factor on something that is truly 0 turns noise into room for any gap."""

import pytest

import branchsim as bs

QUICK = {"rates": "1:1.7,3:0.45", "ell": 0.6, "seed": 1, "tolerance": 0.05, "steps": 12, "bins": 4}
ZERO = "(s_n + ω − 1)"


@pytest.mark.quick_cases(2)
@pytest.mark.repairs
@pytest.mark.parametrize(
    ("unknowns", "form"),
    [
        ("A", f"F_c = A {ZERO}"),
        ("A", "s_n = F_c + A (ω − (q + 1) F_c/(F_c + q))"),
        ("A, B", "F_c = A s_n (q + F_c) + B (1 − F_c)"),
        ("A", "dF_c = A (ds_n + dω)"),
        ("A, B, C", "F_c = A s_n + B ω + C"),
        ("A, B, C", "F_c = A ⟨d⟩ + B ⟨n⟩ + C"),
        ("A", f"F_c = {ZERO}/A"),
        ("A", f"(F_c − A {ZERO})/2 = 0"),
        ("A", "2 (F_c + A s_n) = 2 A (1 − ω)"),
        ("A", "0 = F_c − A s_n² − A s_n ω + A s_n"),
        ("A", f"ψ_n = F + A {ZERO}"),
        ("A", f"1 + F_c ≤ A {ZERO}"),
    ],
)
def test_a_false_form_does_not_pass_on_large_values(unknowns, form):
    [claim] = bs.check([f"unknown: {unknowns}", form], **QUICK).claims
    assert (claim.verdict, claim.repairs) == ("inconclusive", [])
    assert "magnifies the errors" in claim.reason


@pytest.mark.parametrize("relation", ["=", "≈"])
@pytest.mark.parametrize(("factor", "verdict"), [(40, "refuted"), (20_000, "inconclusive")])
def test_a_quantity_that_stands_alone_is_held_to_the_tolerance(relation, factor, verdict):
    claim = f"s_n {relation} q (1 − F_c)/(F_c + q) + 0.5 + {factor} {ZERO}"
    assert bs.check(claim, trees=50_000, **QUICK).verdict == verdict


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    "claim",
    [
        f"F_c = 250 {ZERO}",
        f"F_c − 250 {ZERO} = 0",
        "F_c = 250 s_n + 250 ω − 250",
        "dF_c = 250 (ds_n + dω)",
        f"1 + F_c ≤ 900 {ZERO}",
        f"2 s_n = 1 + 900 {ZERO}",
        "s_n = 0.5 + 2000 (s_n − q (1 − F_c)/(F_c + q))",
        f"1/(F_c + 0.001) = 900 {ZERO} for F_c > 0.5",
    ],
)
def test_a_large_factor_on_one_side_does_not_hide_the_other(claim):
    assert bs.check(claim, **QUICK).verdict == "refuted"


@pytest.mark.parametrize(
    "lines", [["unknown: A", "F_c = A metastable_w"], ["F_c = 2500 Pr(N > 2)"]], ids=["A", "2500"]
)
def test_a_large_factor_on_a_small_share_is_a_large_factor(lines):
    result = bs.check(lines, trees=8192, **QUICK | {"ell": None, "alpha": 0.98})
    assert result.verdict == "inconclusive"
    assert "magnifies the errors" in result.reason


def test_a_true_claim_with_a_large_factor_gets_the_trees_that_settle_it():
    options = QUICK | {"ell": None, "alpha": 0.99, "tolerance": 0.1}
    assert bs.check("F_c s_n = q (1 − F_c − s_n)", **options).verdict == "consistent"


@pytest.mark.parametrize(
    "form",
    [
        "{k} (s_n + ω − 1) = 0",
        "{k} (s_n + ω) = {k}",
        "{k} (1 − F_c − s_n) = {k} metastable_w",
        "{k} ds_n = −{k} dω",
    ],
)
def test_a_large_factor_on_both_sides_changes_nothing(form):
    options = QUICK | {"ell": None, "alpha": 0.95}
    plain, scaled = (bs.check(form.format(k=factor), **options) for factor in (1, 250))
    assert (scaled.verdict, scaled.media[0].trees) == ("consistent", plain.media[0].trees)


def test_a_true_form_with_a_large_factor_takes_more_trees_and_holds():
    options = QUICK | {"ell": None, "alpha": 0.95}
    solved, cleared = (
        bs.check(["unknown: A", form], **options)
        for form in ("s_n = A (1 − F_c)/(F_c + A)", "(F_c + A) s_n = A (1 − F_c)")
    )
    assert (solved.verdict, cleared.verdict) == ("consistent", "consistent")
    assert cleared.media[0].trees > solved.media[0].trees


def test_a_small_share_that_stands_alone_takes_no_more_trees_than_a_large_one():
    options = QUICK | {"ell": None, "alpha": 0.95, "tolerance": 0.02}
    small, large = (
        bs.check(claim, **options)
        for claim in ("metastable_w = 1 − F_c − s_n", "s_n = 1 − F_c − metastable_w")
    )
    assert (small.verdict, small.media[0].trees) == ("consistent", large.media[0].trees)
