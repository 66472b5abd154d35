from pathlib import Path

import branchsim as bs


def test_the_citation_names_this_version():
    citation = Path(__file__).parents[1] / "CITATION.cff"
    assert f"version: {bs.__version__}" in citation.read_text("utf-8").splitlines()
