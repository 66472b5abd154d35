"""A wrong equation never passes, wherever in a manuscript it is planted."""

import os

import pytest

import branchsim as bs
from tests.documents.planted import write_manuscript

BATCHES = int(os.environ.get("BRANCHSIM_PLANTED", "50")) // 50
ONE_MEDIUM = {"rates": "1:2,3:1", "ell": 0.6, "steps": 2, "bins": 2, "seed": 1, "manuscript": True}


@pytest.mark.parametrize("batch", range(BATCHES))
def test_a_manuscript_with_a_planted_equation_is_never_consistent(tmp_path, batch):
    for seed in range(50 * batch, 50 * (batch + 1)):
        paper = write_manuscript(tmp_path, seed)
        assert bs.check(paper, **ONE_MEDIUM).verdict != "consistent", paper.read_text("utf-8")


def test_without_the_plant_none_is_refuted_and_many_are_consistent(tmp_path):
    papers = (write_manuscript(tmp_path, seed, planted=False) for seed in range(30))
    verdicts = [bs.check(paper, **ONE_MEDIUM).verdict for paper in papers]
    assert "refuted" not in verdicts
    assert verdicts.count("consistent") > 9
