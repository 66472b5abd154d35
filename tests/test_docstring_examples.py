"""The examples in the docstrings of the simulator's public functions give what they say."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

MODULES = [
    "capillary.curves",
    "ensemble.run",
    "report.folder",
    "studies.comparison",
    "studies.convergence",
    "studies.lattices",
    "studies.rock",
    "studies.sweeps.sweep",
    "theory.prediction",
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
