"""A side that is not linear in what is measured is resolved relative to its own size."""

import math

import pytest

import branchsim as bs

CHAIN = {"rates": "1:1", "ell": 0.5}


def judged(claim, **options):
    options = {"seed": 1, "steps": 8, "tolerance": 0.05, "jobs": 1} | CHAIN | options
    [result] = bs.check(claim, **options).claims
    return result


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize(
    "claim",
    [
        "Pr(b > 9)/Pr(b > 8) = 1.1",
        "1.1 = Pr(b > 9)/Pr(b > 8)",
        "Pr(b > 9)/Pr(b > 8) − 1.1 = 0",
        "Pr(b > 9)/Pr(b > 8) ≈ 1.1",
        "Pr(b > 9)/Pr(b > 8) ≥ 1.1",
        "Pr(b > 25)/Pr(b > 5) = 0",
        "1/Pr(b > 8) = 2000",
        "ln(Pr(b > 8)) = −7.3",
        "Pr(b > 8)^2 = 2e-7",
        "Pr(b > 25) Pr(b > 26) = 0",
        "ψ_n/Pr(b > 8) = where(F < F_c, 0, 3300 q/(F_c + q))",
        "integral(Pr(b > 8 + F_c)/Pr(b > 8), F_c, 0, 1) = 0.9",
        "diff(Pr(b > 8 + F_c), F_c)/Pr(b > 8) = 0.5",
    ],
)
def test_a_wrong_claim_about_rare_events_is_never_consistent(claim):
    assert judged(claim, trees=1e5, steps=20).verdict != "consistent"


@pytest.mark.long
def test_a_quotient_of_rare_chances_is_refuted_in_a_default_run():
    result = bs.check(["Λ = sum(λ_z)", "Pr(b > 9/Λ)/Pr(b > 8/Λ) = 1.1"], seed=1)
    assert result.verdict == "refuted"


def test_the_resolution_of_a_quotient_is_a_share_of_it_and_an_error_that_large_is_caught():
    side, truth = "Pr(b > 4)/Pr(b > 3)", math.exp(-1)
    true = judged(f"{side} = {truth}", trees=1e6, tolerance=0.1)
    assert true.verdict == "consistent"
    assert f"{100 * true.resolution:.2g}% of the left side would" in true.reason
    assert true.resolution * truth > (true.worst.threshold + 1.6) * true.worst.se
    for error in (-true.resolution, true.resolution):
        assert judged(f"{side} = {truth * (1 + error)}", trees=1e6).verdict == "refuted"


@pytest.mark.parametrize(
    "claim",
    [
        "⟨c⟩ s_n − (1 − F_c) ⟨d⟩ = 0",
        "⟨c⟩ − ⟨b⟩ = ⟨b⟩ ⟨c⟩ sum((z − 1) λ_z)",
        "(ω + s_n − 1)^2 ≤ 0.1",
        "ψ_n/ω = where(F < F_c, 0, q/((1 + q) F_c)) for F_c > 0.2",
    ],
)
def test_a_true_claim_that_is_not_linear_is_consistent(claim):
    assert judged(claim, bins=3).verdict == "consistent"


def test_a_side_that_cannot_be_told_from_0_has_no_scale():
    found = judged("(ω + s_n − 1)^2 = 0")
    assert found.verdict == "inconclusive"
    assert "cannot tell the left side from 0" in found.reason


@pytest.mark.parametrize("left", ["Pr(b > 9)", "sum(λ_z Pr(b > 9))"])
def test_a_linear_claim_keeps_the_scales_of_its_quantities(left):
    found = judged(f"{left} = 1.1 Pr(b > 8)")
    assert (found.verdict, "%" in found.reason) == ("consistent", False)
