"""The examples in the docstrings of the public functions and classes give what they say."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import branchsim as bs

MODULES = [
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


def test_the_example_of_cells_runs_as_printed():
    # For the sake of its pickles, Cells does not name the module that defines it.
    [example] = doctest.DocTestFinder(recurse=False).find(bs.Cells, globs={"Cells": bs.Cells})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def test_whatever_a_user_calls_lists_its_arguments_and_has_an_example():
    public = [getattr(part, name) for part in (bs, bs.psd, bs.theory) for name in part.__all__]
    classes = [bs.Cells, bs.Fluid, bs.Measurements, bs.Medium, bs.Schedule]
    called = [*filter(inspect.isfunction, public), *classes]
    lacking = [f.__name__ for f in called if "Args:" not in f.__doc__ or ">>>" not in f.__doc__]
    assert lacking == []
