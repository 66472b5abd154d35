"""The examples in the docstrings of the public functions and classes give what they say."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

MODULES = [
    "capillary.cells",
    "capillary.curves",
    "claims.asserting",
    "claims.check",
    "ensemble.run",
    "model.medium",
    "model.schedule",
    "networks.sources",
    "psd.families",
    "psd.files",
    "psd.fluids",
    "psd.making",
    "psd.tabulated",
    "report.folder",
    "studies.comparison",
    "studies.convergence",
    "studies.lattices",
    "studies.rock",
    "studies.sweeps.sweep",
    "theory.prediction",
    "theory.primary",
    "theory.scanning",
    "trees.single",
]


@pytest.mark.usefixtures("no_figures")
@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_a_module_run_as_printed(name, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    failed, attempted = doctest.testmod(import_module(f"branchsim.{name}"))
    assert (failed, attempted > 0) == (0, True)
