"""A refuted claim is offered what its author may have meant, and nothing that is false or empty."""

import pytest

import branchsim as bs
from branchsim.claims.judging import budget
from branchsim.claims.repairs import confirming

pytestmark = pytest.mark.repairs

QUICK = {"seed": 1, "tolerance": 0.05, "steps": 12, "bins": 4, "progress": False}
LAW = "s_n = q·(1 − F_c)/(F_c + q)"


def last(claims, **options):
    return bs.check(claims, **QUICK | options).claims[-1]


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("s_n = q (1 + F_c)/(F_c + q)", LAW),
        ("s_n = α (1 − F_c)/(F_c + α)", LAW),
        ("s_n = (1 − F_c)/(F_c + q)", LAW),
        ("s_n = q (1 − F_c)/(F_c + q)^2", LAW),
        ("s_n = q (1 − F_c)", LAW),
        ("ω = q F_c/(F_c + q)", "ω = (1 + q)·F_c/(F_c + q)"),
        ("s_n ≥ 1 − F_c", "s_n ≤ 1 − F_c"),
        ("q = α/(1 + α)", "q = α/(1 − α)"),
        ("ds_n/dF_c = −q (1 + q)/(F_c + q)", "ds_n/dF_c = −q·(1 + q)/(F_c + q)²"),
        ("Pr(b) = exp(−sum(λ_z) b)", "Pr(b) = sum(λ_z)·exp(−sum(λ_z)·b)"),
        ("ψ_n = where(F < F_c, 0, q/(F_c − q))", "ψ_n = where(F < F_c, 0, q/(F_c + q))"),
    ],
)
def test_a_single_slip_is_mended_and_stays_refuted(slip, meant):
    claim = last(slip)
    assert claim.verdict == "refuted"
    assert meant in claim.repairs
    assert len(claim.repairs) <= 3


def test_a_slip_in_a_definition_is_mended_and_can_be_pasted_back():
    [repair, *_] = last(["R(x) = q/(x − q)", "s_n = (1 − F_c) R(F_c)"]).repairs
    assert last(repair, seed=2).verdict == "consistent"


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("claim", ["s_n = s_n + F_c^7 (1 − F_c)^3 sin(9 q)", "s_n = cos(7 F_c)"])
def test_nothing_is_offered_that_cancels_the_quantity_or_is_false(claim):
    assert (last(claim).verdict, last(claim).repairs) == ("refuted", [])


def test_a_bound_is_mended_only_by_one_that_is_touched():
    """ω ≤ F_c/ℓ + ℓ holds in the usual media, but not in all."""
    repairs = last("ω ≤ F_c/ℓ").repairs
    assert "ω ≤ F_c/α" in repairs
    assert "ω ≤ F_c/ℓ + ℓ" not in repairs


def test_a_repair_needs_the_word_of_the_judge_on_fresh_trees(monkeypatch):
    """With the screen taken away, only the judge stands between an edit and the user."""
    monkeypatch.setattr(confirming, "plausible", lambda candidates, *_: iter(candidates))
    assert last("s_n = exp(−F_c/α)", rates="1:1", alpha=0.3).repairs == []
    assert confirming.fresh_seed(1) not in (1, confirming.fresh_seed(2))


def test_too_few_trees_confirm_no_repair():
    claim = last("s_n = q (1 + F_c)/(F_c + q)", trees=500, tolerance=0.01)
    assert (claim.verdict, claim.repairs) == ("refuted", [])


def test_a_candidate_that_no_run_could_settle_is_given_up(monkeypatch):
    monkeypatch.setattr(budget, "most_for_a_repair", lambda tolerance: 1e5)
    claim = last("s_n = q (1 + F_c)/(F_c + q)", rates="1:1", alpha=0.3, tolerance=1e-5)
    assert (claim.verdict, claim.repairs) == ("refuted", [])


def test_a_coarse_tolerance_leaves_time_for_a_rare_event():
    quotient = "Pr(b > 5)/Pr(b > 6)"
    claim = last(f"{quotient} = exp(−λ_1)", rates="1:1.1", alpha=0.3, tolerance=0.25, steps=1)
    assert any(repair.endswith("= exp(λ_1)") for repair in claim.repairs)


def test_a_given_run_has_no_fresh_trees():
    run = bs.simulate(schedule=bs.Schedule([1, 0], 12), trees=20_000, seed=1, progress=False)
    [claim] = bs.check("s_n = q (1 + F_c)/(F_c + q)", run=run, tolerance=0.05).claims
    assert (claim.verdict, claim.repairs) == ("refuted", [])


@pytest.mark.usefixtures("no_figures")
def test_the_command_shows_repairs_unless_it_is_told_not_to(cli, tmp_path):
    command = "check", "q = α/(1 + α)"
    outcome = cli(*command, "--out", tmp_path / "with")
    assert outcome.status == 1
    assert "The trees agree with q = α/(1 − α)" in " ".join(outcome.out.split())
    assert "The trees agree with" in (tmp_path / "with" / "report.html").read_text()

    assert cli(*command, "--no-repairs", "--out", tmp_path / "without").status == 1
    again = cli("check", "--study", tmp_path / "without" / "study.toml", "--json")
    assert again.json["claims"][0]["repairs"] == []
