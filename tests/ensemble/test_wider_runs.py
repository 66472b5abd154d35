"""Saving and repeating runs whose rates vary, whose sizes correlate, or that trap."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import branchsim as bs
from branchsim.ensemble import store
from tests import known
from tests.runs import SMALL, run_file, skip_figures

FORMAT_2 = Path(__file__).with_name("format-2")
SCHEDULE = bs.Schedule("1,1/4,3/4", 4)


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    skip_figures(monkeypatch)


def simulate(medium, out=None, trees=500, rule="inlet"):
    return bs.simulate(medium, SCHEDULE, trees, 1, 1, bins=2, rule=rule, out=out)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("given", "rule"),
    [
        ({"ell": "1+F"}, "interface"),
        ({}, "snap-off"),
        ({"alpha": 0.5, "correlation": -0.25}, "inlet"),
        (known.WIDER["D"], "snap-off"),
        ({"rates": {1: lambda f: 2 - f, 3: "where(F<0.5, 0, 0.5)", 4: 0.1}}, "inlet"),
    ],
)
def test_a_run_opens_as_it_was_and_its_study_extends_it(given, rule, tmp_path, cli):
    medium = bs.Medium(**given)
    run = simulate(medium, tmp_path, rule=rule)
    bs.write_report(run, tmp_path)
    assert store.read(run_file(tmp_path)).header["format"] == store.FORMAT
    opened = bs.load(tmp_path)
    assert opened.medium == medium
    np.testing.assert_equal(opened.to_dict(), run.to_dict())
    longer = cli("simulate", "--study", tmp_path, "--out", tmp_path, "--trees", 900, "--json")
    assert longer.json["s_n"] == simulate(medium, trees=900, rule=rule).s_n.tolist()


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"correlation": 0.5}, {}, "correlation = 0.5, not 0"),
        ({}, {"correlation": 0.5}, "correlation = 0, not 0.5"),
        ({"rates": "1:1+F"}, {"rates": "1:2-F"}, "table of"),
    ],
)
def test_a_folder_is_kept_from_another_medium(first, second, message, tmp_path):
    simulate(bs.Medium(**first), tmp_path)
    with pytest.raises(bs.InputError, match=message):
        simulate(bs.Medium(**second), tmp_path)


def test_a_run_of_format_2_opens_and_is_extended_by_its_study(cli, tmp_path):
    saved = json.loads((FORMAT_2 / "numbers.json").read_text())
    run = bs.load(FORMAT_2)
    assert (run.medium.correlation, run.rule) == (0.6, "snap-off")
    for name, values in saved.items():
        assert getattr(run, name) == pytest.approx(values, rel=1e-9)
    shutil.copytree(FORMAT_2, tmp_path / "saved")
    line = "simulate", "--study", tmp_path / "saved", "--trees", 3000, "--json"
    assert cli(*line, "--out", tmp_path / "saved").json == cli(*line).json


@pytest.mark.long
def test_a_sweep_over_functions_is_repeated_by_its_study(cli, tmp_path):
    grid = {"rates": [{1: lambda f: 1 + f}, {1: lambda f: 2 - f}, "1:max(1,2*F)"]}
    grid |= {"correlation": [0, 0.5], "turns": "1,0", "steps": 4, "bins": 2, "trees": 300}
    result = bs.sweep(grid, rng=np.random.default_rng(1), jobs=1, out=tmp_path)
    bs.write_report(result, tmp_path)
    assert len({cell.options["rates"] for cell in result.cells}) == 3
    again = cli("sweep", "--study", tmp_path, "--json").json
    assert [c["s_n"] for c in again["cells"]] == [c.s_n.tolist() for c in result.cells]


def test_theory_takes_a_rule_and_its_study_keeps_it(cli, tmp_path):
    line = "--rates", "1:max(1, 2*F),3:0.5", "--correlation", "-0.5", "--rule", "snap-off"
    first = cli("theory", *SMALL, *line, "--out", tmp_path, "--json").json
    assert first["trapped_n"][-1] > 0
    assert cli("theory", "--study", tmp_path, "--json").json == first
