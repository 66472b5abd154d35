import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import branchsim as bs
from branchsim.claims.judging import budget

EXAMPLES = Path(__file__).parents[3] / "examples"
CHAIN = {"rates": "1:1", "ell": 0.5}
FORKED = {"rates": "1:2.5,3:0.5,4:0.5", "ell": 1}


def quick(claims, **options):
    return bs.check(claims, **{"seed": 1, "steps": 4, "tolerance": 0.1, "jobs": 1} | options)


def verdicts(result):
    return [claim.verdict for claim in result.claims]


@pytest.mark.long
def test_the_moments_and_distributions_hold_across_the_media():
    result = quick(EXAMPLES / "moments.txt", tolerance=0.2)
    assert verdicts(result) == ["consistent"] * 8
    assert [len(claim.holds_in) for claim in result.claims] == [8] * 6 + [2] * 2


@pytest.mark.long
def test_the_laws_of_condensation_hold_across_the_media():
    claims = [
        "ψ_0(x) = α/(α + (1 − α) x)",
        *("turns: 1, F_0, 1", "s_n = (1 − F_c) ψ_0(F_0)"),
        *("turns: 0, F_0, 0", "s_n = 1 − F_0 + (F_0 − F_c) ψ_0(F_c)"),
    ]
    rule = f"{EXAMPLES}/condensation.py:condensing"
    assert verdicts(quick(claims, rule=rule)) == ["consistent"] * 2
    assert verdicts(quick(claims, **FORKED)) == ["refuted"] * 2


def test_averages_have_their_known_values():
    known = {"⟨c²⟩": 6, "⟨exp(-c)⟩": 0.626486, "⟨N c⟩": 7, "⟨N²⟩": 10, "Var(c)": 5, "Cov(N, c)": 5}
    result = quick([f"{left} = {value}" for left, value in known.items()], trees=1e5, **FORKED)
    for claim, value in zip(result.claims, known.values(), strict=True):
        assert abs(claim.worst.estimate - value) < 4 * claim.worst.se < 0.2 * value


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    ("left", "value"),
    [
        ("⟨1e-30 c²⟩", 2e-30),
        ("⟨(1e40 c)²⟩", 2e80),
        ("⟨ln(c)⟩", -np.euler_gamma),
        ("Var(1e9 + c)", 1),
        ("⟨(c − ⟨c⟩)³⟩", 2),
        ("⟨(c/⟨c⟩)²⟩", 2),
        ("⟨(1 − exp(−c))/c⟩", np.log(2)),
        ("⟨integral(exp(−x c), x, 0, 1)⟩", np.log(2)),
    ],
)
def test_the_tolerance_is_relative_at_any_scale_and_of_either_sign(left, value):
    result = quick([f"{left} = {value}", f"{left} = {1.25 * value}"], **CHAIN)
    assert verdicts(result) == ["consistent", "refuted"]


def test_a_mean_of_0_is_measured_against_its_parts():
    claims = ["⟨c − 1⟩ = 0", "⟨c − 1⟩ = 0.05", "Var(c − b) = 0", "⟨c − b⟩ = 0.2", "Pr(c = b) = 1"]
    expected = ["consistent", "refuted", "consistent", "refuted", "consistent"]
    assert verdicts(quick(claims, **CHAIN)) == expected


def test_the_error_of_a_variance_allows_for_the_correlation_of_its_means():
    worst = quick("Var(c) = 1", trees=2e5, **CHAIN).claims[0].worst
    # It is √(8/n) for an exponential, and would be √(24/n) if ⟨c²⟩ and ⟨c⟩ were independent.
    assert worst.se == pytest.approx(np.sqrt(8 / 2e5), rel=4 / np.sqrt(2 * 127))


def test_averages_run_along_the_leg_and_d_counts_only_entered_trees():
    true = [
        "⟨d²⟩ = 2 (ℓ/(F_c + q))²",
        "⟨d² exp(−d)⟩ = 2 ((F_c + q)/ℓ)/(1 + (F_c + q)/ℓ)³",
        "Pr(n = 0) = q/(F_c + q)",
        "⟨d + N⟩ = ⟨d⟩ + ⟨N⟩",
        "Pr(d) = (F_c + q) exp(−(F_c + q) d/ℓ)/ℓ",
        "⟨exp(−F_c c)⟩ = 1/(1 + F_c)",
        "diff(⟨exp(−F_c c)⟩, F_c) = −⟨c exp(−F_c c)⟩",
        "⟨c s_w⟩ = 1 − s_n",
    ]
    result = quick([*true, "⟨d²⟩ = 2 (1 − F_c) (ℓ/(F_c + q))²"], steps=8, **CHAIN)
    assert verdicts(result) == ["consistent"] * len(true) + ["refuted"]


def test_a_listed_parameter_may_have_the_name_of_a_variable():
    claims = ["for: d = 2", "⟨exp(−d c) + n⟩ = 1/(1 + d) + ⟨n⟩"]
    claims += ["turns: 1, 0.5, 1", "⟨exp(−d c)⟩ = 1/(1 + d)"]
    assert verdicts(quick(claims, **CHAIN)) == ["consistent"] * 2


def test_a_slip_at_one_listed_value_is_named():
    result = quick(["for: x = 0, 2", "Pr(c > x) = exp(−x²)"], **CHAIN)
    assert (result.verdict, "x = 2" in result.reason) == ("refuted", True)


@pytest.mark.parametrize(
    ("claim", "place"),
    [
        ("Pr(c) = where(c < 30, exp(−c), 100/c²)", r"inf"),
        ("Pr(N) = α (1 − α)^(N − 1) + where(N == 500, 0.2, 0)", r"inf"),
        ("Pr(N) = α (1 − α)^N", "at N = 1,"),
    ],
)
def test_a_distribution_is_compared_in_every_bin_and_beyond_the_last(claim, place):
    result = quick(claim, **CHAIN)
    assert (result.verdict, place in result.reason) == ("refuted", True)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "claim", ["⟨1/c⟩ ≥ 0", "⟨1/c⟩ = ⟨1/c⟩", "⟨exp(5 c/ℓ)⟩ = λ_1/(λ_1 − 5/ℓ)", "⟨1/d⟩ = 1"]
)
def test_a_mean_that_does_not_exist_is_given_up_at_once(claim):
    result = quick(claim)
    assert (result.verdict, "seems not to exist" in result.reason) == ("inconclusive", True)
    assert max(medium.trees for medium in result.media) <= 2**16


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("⟨1/(N − 1)⟩ = 2", "not a finite number"),
        ("⟨ln(c − 1)⟩ = 2", "not a finite number"),
        ("⟨c + 1e-9/c⟩ = 1", "seems not to exist"),
        ("⟨c (1 + 1e-40 exp(2 c))⟩ = 1", "seems not to exist"),
        ("⟨c (c > 25)⟩ = 26 exp(−25)", "other than 0"),
        ("⟨c + 1e11 (c > 25)⟩ = 1", "too few"),
        ("⟨c + 1e11 (c > 25)⟩ = 1 + 1e11 exp(−25)", "too few"),
        ("⟨c (1 + 1e12 (c > 25))⟩ = 1 + 26e12 exp(−25)", "too few"),
    ],
)
def test_what_unseen_trees_would_decide_is_inconclusive(claim, words):
    result = quick(claim, trees=30_000, **CHAIN)
    assert (result.verdict, words in result.reason) == ("inconclusive", True)


def test_a_chance_that_no_tree_has_shown_refutes_only_a_large_claim():
    claims = ["Pr(c > 25) = exp(−25)", "Pr(c > 25) = 1e-4", "Pr(c > 25) = 0.01"]
    assert verdicts(quick(claims, **CHAIN)) == ["consistent", "consistent", "refuted"]


def test_a_claim_that_one_medium_cannot_settle_gets_no_long_run_in_any(monkeypatch):
    monkeypatch.setattr(budget, "SHORT", 2**16)
    lost = quick("⟨c² + 1e9 (c > 40)⟩ = ⟨c²⟩")
    assert (lost.verdict, max(m.trees for m in lost.media) <= 2**14) == ("inconclusive", True)
    assert quick("⟨c²⟩ = 2", tolerance=0.05, **CHAIN).verdict == "consistent"


def test_a_worker_averages_the_very_function_that_this_process_does():
    claims = ["⟨exp(−b/ell(F_c))⟩ = 1/(1 + 1/ell(F_c))"]
    claims += ["g(x) = ⟨sum(λ_z(x) exp(−z b))⟩", "g(0.3) = 1/2"]
    result = quick(claims, rates="1:1", ell="0.3+F")
    assert verdicts(result) == ["consistent"] * 2
    values = {"b": np.array([0.3, 2.0]), "F_c": np.array([0.25, 0.5])}
    for claim in result.claims:
        [(mean, _)] = claim._question.trials[0].needs
        sent = pickle.loads(pickle.dumps(mean))
        np.testing.assert_array_equal(sent.function(values), mean.function(values))


def moment(tree):
    return (tree.volume * tree.depth).sum()


def first(tree):
    return tree.size[0]


@pytest.mark.long
def test_a_variable_of_the_users_is_averaged_like_any_other():
    assert quick("⟨moment⟩ = ⟨c⟩²/ℓ", measure=moment, tolerance=0.2).verdict == "consistent"
    claims = {
        "Var(first) = 1/12": "consistent",
        "Pr(first) = where(first < 1, 1, 0)": "consistent",
        "Pr(first) = where(first < 1, 2 first, 0)": "refuted",
        "Pr(first) = 1": "inconclusive",
        "⟨1/first⟩ = 10": "inconclusive",
        "⟨first (1 + 1e9 (first > 1 − 1e-9))⟩ = 1.5": "inconclusive",
        "⟨where(first < 1e-9, 1/first^0.9, first)⟩ = 1.76": "inconclusive",
    }
    assert verdicts(quick(list(claims), measure=first, trees=3e4, **CHAIN)) == [*claims.values()]
    with pytest.raises(bs.InputError, match="no density: many trees give it the very value 0"):
        quick("Pr(moment) = 1", measure=moment, **CHAIN)


def test_a_saved_run_serves_for_what_it_measured_and_says_what_it_lacks():
    run = bs.simulate(bs.Medium(**CHAIN), bs.Schedule([1, 0], 4), 2e4, seed=1, measure=first)
    claims = ["⟨2 first⟩ = 1", "⟨N⟩ = 3"]
    assert bs.check(claims, run=run, measure=first, tolerance=0.1).verdict == "consistent"
    with pytest.raises(bs.InputError, match=r"no tally of Var\(c\)"):
        bs.check("Var(c) = 1", run=run)
    with pytest.raises(bs.InputError, match="another function"):
        bs.check(claims, run=run, measure={"first": moment})
    with pytest.raises(bs.InputError, match="another medium"):
        bs.check(["media: bundle", "s_n = 1 - F_c"], run=run)


def test_a_folder_keeps_its_runs_and_gives_what_a_fresh_one_would(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "SHORT", 2**16)  # so that the average needs its long run too
    plain, options = "ω + s_n = 1", {"out": tmp_path, **CHAIN}
    quick(plain, **options)
    [alone] = (tmp_path / "runs/check").iterdir()
    quick([plain, "⟨c²⟩ = 2", "⟨v²⟩ = 1/2"], measure={"v": first}, **options)
    before = set((tmp_path / "runs/check").iterdir())
    assert (len(before), alone in before) == (3, True)

    mended = {"claims": [plain, "⟨c²⟩ = 2", "⟨v⟩ = 1/2"], "measure": {"v": first}}
    assert quick(**mended, **options).to_dict() == quick(**mended, **CHAIN).to_dict()
    assert len(set((tmp_path / "runs/check").iterdir()) - before) == 1
    with pytest.raises(bs.InputError, match="another version"):
        quick("⟨v⟩ = 2", measure={"v": moment}, **options)


@pytest.mark.parametrize("claim", ["Pr(c > x) = exp(−x)", "diff(⟨c⟩ + ⟨exp(−x c)⟩ F_c, F_c) ≥ 0"])
def test_all_the_values_of_a_for_line_share_one_run(claim, tmp_path):
    result = quick(["for: x = 0.5, 1, 2, 3", claim], out=tmp_path, **CHAIN)
    assert result.verdict == "consistent"
    assert len(list((tmp_path / "runs/check").iterdir())) == 1


def test_two_averages_that_differ_only_in_whose_variable_is_whose_are_kept_apart():
    inner = ["g(y) = integral(x x y, x, 0, y)", "h(y) = integral(x y y, x, 0, y)"]
    first, second = (f"E[integral({name}(x), x, 0, c/(1 + c))]" for name in "gh")
    assert quick([*inner, f"{first} = {second}"], trees=5_000, **CHAIN).verdict == "refuted"


def test_the_verdict_names_the_floor_only_of_an_average_that_is_near_0():
    near_0, ordinary = quick(["⟨c − 1⟩ = 0", "⟨c²⟩ = 2"], **CHAIN).claims
    assert "of the value (or of 0.2" in near_0.reason
    assert "(or of" not in ordinary.reason
