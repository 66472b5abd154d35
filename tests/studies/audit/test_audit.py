import doctest

import pytest

import branchsim as bs
from branchsim import theory
from branchsim.studies.audit import lattices, trees
from tests.runs import after_parts, press_ctrl_c

TREE_CLAIMS = [
    "branch-size",
    "tree-size",
    "pores-per-tree",
    "displacement",
    "descendants",
    "menisci",
    "primary-drainage",
    "primary-imbibition",
    "radius-resolved",
    "alpha-only",
    "bundle-limit",
    "loop-area",
    "scanning-rule",
]
LATTICE_CLAIMS = ["lattice-flat", "lattice-value", "lattice-alpha", "lattice-area-limit"]


@pytest.fixture(scope="module")
def claims():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lattices, "_LARGE", 100)  # test_lattices.py has the large ones
        audit = bs.audit(trees=100_000, seed=1, tolerance=0.05)
    return {claim.id: claim for claim in audit.claims}


def test_only_the_scanning_rule_is_refuted_among_the_statements_about_trees(claims):
    assert list(claims) == TREE_CLAIMS + LATTICE_CLAIMS
    expected = dict.fromkeys(TREE_CLAIMS, "consistent") | {"scanning-rule": "refuted"}
    assert {name: claims[name].verdict for name in TREE_CLAIMS} == expected


def test_each_statement_has_its_source_and_was_tried_on_several_media(claims):
    for name in TREE_CLAIMS:
        assert claims[name].source.startswith("Section")
        assert len({(row["rates"], row["alpha"]) for row in claims[name].figures}) >= 3


def test_the_scanning_rules_gap_is_the_distance_between_the_laws(claims):
    f_c = bs.Schedule().f_c
    for row in claims["scanning-rule"].figures:
        gap = theory.exact_s_n(row["alpha"], f_c) - theory.published_s_n(row["alpha"], f_c)
        assert row["gap_ci"][0] < gap[row["step"]] < row["gap_ci"][1]
    assert "expectation" in claims["scanning-rule"].finding


def test_verdicts_come_from_the_run_and_the_claims(monkeypatch, cli):
    wrong = {
        "loop-area": "1 − 2 integral(s_n, F_c, 0, 1) = 1 + (α/(1 − α)) (1 + ln(α)/(1 − α))",
        "pores-per-tree": "pores_per_tree = 2/α",
        "menisci": "ds_n/dF_c = −ω q/(F_c + q)",
    }
    statements = {name: trees.Statement("", "", (claim,)) for name, claim in wrong.items()}
    statements["primary-drainage"] = trees.STATEMENTS["primary-drainage"]
    monkeypatch.setattr(trees, "STATEMENTS", statements)
    outcome = cli("audit", "--trees", 2_000, "--seed", 2, "--json")
    verdicts = {claim["id"]: claim["verdict"] for claim in outcome.json["claims"]}
    assert outcome.status == 0
    assert {verdicts[name] for name in wrong} == {"refuted"}
    assert verdicts["primary-drainage"] == "inconclusive"


@pytest.mark.long
def test_the_example_in_the_docstring_runs():
    [example] = doctest.DocTestFinder().find(bs.audit)
    outcome = doctest.DocTestRunner().run(example)
    assert (outcome.failed, outcome.attempted) == (0, 3)


@pytest.mark.long
@pytest.mark.usefixtures("short_audit")
def test_an_interrupted_audit_goes_on_with_its_own_seed(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        after_parts(patch, 26, press_ctrl_c)
        with pytest.raises(KeyboardInterrupt):
            bs.audit(trees=200, seed=5, out=tmp_path)
    with pytest.raises(bs.InputError, match="differs in its seed"):
        bs.audit(trees=200, seed=6, out=tmp_path)
    grown = after_parts(monkeypatch, 0, None)
    continued = bs.audit(trees=200, out=tmp_path)
    left = len(grown)
    assert continued.to_json() == bs.audit(trees=200, seed=5).to_json()
    assert len(grown) - left >= left + 26
