"""A parameter has one value in the claim, the rule, the variables and the medium."""

import pytest

import branchsim as bs
from tests.trees import local_rules

QUICK = {"seed": 1, "tolerance": 0.05, "steps": 8, "progress": False, "repairs": False}
CHAIN = QUICK | {"rates": "1:1", "alpha": 0.3}
LAW = "s_n = q (1 − F_c (1 − phi))/(q + F_c (1 − phi))"
MIXED = f"{local_rules.__file__}:mixed"


def fixed(phi):
    return LAW.replace("phi", str(phi))


def verdicts(claims, **options):
    return [claim.verdict for claim in bs.check(claims, **CHAIN | options).claims]


def test_a_for_line_wins_over_param_and_that_over_the_default():
    both = [fixed(0.3), fixed(0.6)]
    assert verdicts([*both, LAW], rule=MIXED) == ["consistent", "refuted", "consistent"]
    claims = [*both, "for: φ = 0.3", *both, "for: phi = 0.1, 0.8", LAW, fixed(0.1)]
    assert verdicts(claims, rule=MIXED, params={"phi": 0.6}) == [
        *("refuted", "consistent"),
        *("consistent", "refuted"),
        *("consistent", "refuted"),
    ]


@pytest.mark.repairs
def test_a_repair_may_bring_in_the_parameter():
    slip = "s_n = q (1 − F_c (1 − phi))/(q + F_c (1 + phi))"
    [claim] = bs.check(
        ["for: phi = 0.1, 0.5", slip], rule=MIXED, **CHAIN | {"repairs": True}
    ).claims
    assert "s_n = q·(1 − F_c·(1 − φ))/(q + F_c·(1 − φ))" in claim.repairs


def test_a_variable_gets_each_value_and_its_default_hides_no_variable_of_the_trees():
    def scaled(tree, k, c=5):
        return k * tree.volume.sum()

    claims = ["for: k = 1, 3", "⟨scaled⟩ = k ⟨c⟩", "⟨scaled⟩ = ⟨c⟩"]
    assert verdicts(claims, measure=[scaled]) == ["consistent", "refuted"]
    with pytest.raises(bs.InputError, match="parameter k, which has no value"):
        verdicts("⟨scaled⟩ = ⟨c⟩", measure=[scaled])
    with pytest.raises(bs.InputError, match="It is a parameter, and needs a value"):
        verdicts("⟨scaled⟩ = k ⟨c⟩", measure=[scaled])


def test_the_medium_takes_its_values_from_a_for_line():
    claims = ["for: m = 0, 2", "ℓ(F)/ℓ(F_c) ≈ ((1 + F)/(1 + F_c))^m", "ℓ(F)/ℓ(F_c) ≈ 1"]
    result = bs.check(claims, ell="(1 + F)^m", **CHAIN)
    assert [claim.verdict for claim in result.claims] == ["consistent", "refuted"]
    assert [medium.params for medium in result.media] == [{"m": 0}, {"m": 2}]
    assert result.params == {"m": [0, 2]}
    assert result.claims[1].refuted_in == [1]
    with pytest.raises(bs.InputError, match="parameter m, which has no value here"):
        bs.check(["ω + s_n = 1", *claims], ell="(1 + F)^m", **CHAIN)


def test_a_parameter_that_nothing_uses_is_refused():
    with pytest.raises(bs.InputError, match=r"nothing here uses that name.*phi"):
        verdicts(LAW, rule=MIXED, params={"phii": 0.1})
    with pytest.raises(bs.InputError, match="applies to no claim"):
        verdicts(["for: chi = 0.1", LAW], rule=MIXED)


def test_a_given_run_lends_its_values_and_takes_no_others():
    schedule, options = bs.Schedule([1, 0], 8), {"tolerance": 0.05, "progress": False}
    run = bs.simulate(None, schedule, rule=MIXED, params={"phi": 0.6}, trees=50_000, seed=1)
    assert bs.check(LAW, run=run, rule=MIXED, **options).verdict == "consistent"
    with pytest.raises(bs.InputError, match=r"grown with phi = 0\.6"):
        bs.check(["for: phi = 0.3", LAW], run=run, **options)


@pytest.mark.usefixtures("no_figures")
def test_a_study_repeats_a_list_of_values(cli, tmp_path):
    flags = "--rates", "1:1", "--ell", "(1+F)^m", "--alpha", 0.3, "--param", "m=0,2", "--json"
    first = cli("check", "ω + s_n = 1", *flags, "--tolerance", 0.1, "--out", tmp_path / "a").json
    assert (first["verdict"], first["params"]) == ("consistent", {"m": [0, 2]})
    assert cli("check", "--study", tmp_path / "a" / "study.toml", "--json").json == first


@pytest.mark.parametrize("name", ["omega", "e", "s_n"])
def test_a_parameter_cannot_be_set_under_a_name_that_claims_read_otherwise(name):
    def scaled(tree, omega=1.0, e=1.0, s_n=1.0):
        return omega * e * s_n * tree.volume.sum()

    with pytest.raises(bs.InputError, match=f"cannot set {name}, which has its own meaning"):
        verdicts(f"⟨scaled⟩ = {name} ⟨c⟩", measure=[scaled], params={name: 2})


def test_a_verdict_says_when_a_default_has_fixed_a_name_of_the_claim():
    def at_depth(tree, k=1):
        return (tree.depth == k).sum()

    options = {"rates": "1:1", "alpha": 0.4, "seed": 1, "tolerance": 0.1}
    assert bs.check("Pr(N = k) = α", **options).verdict == "refuted"
    assert "only at k = 1" in bs.check("Pr(N = k) = α", measure=[at_depth], **options).reason
