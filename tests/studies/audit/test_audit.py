import pytest

import branchsim as bs
from branchsim import theory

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
    return {claim.id: claim for claim in bs.audit(trees=100_000, seed=1, tolerance=0.05).claims}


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


def test_verdicts_come_from_the_run(monkeypatch, cli):
    monkeypatch.setattr(theory, "loop_area", lambda alpha: 1 - alpha)
    outcome = cli("audit", "--trees", 2_000, "--seed", 2, "--json")
    verdicts = {claim["id"]: claim["verdict"] for claim in outcome.json["claims"]}
    assert outcome.status == 0
    assert verdicts["loop-area"] == "refuted"
    assert verdicts["primary-drainage"] == "inconclusive"
