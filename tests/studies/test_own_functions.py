"""Convergence studies and sweeps under a user's rule, and with a user's variables."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import branchsim as bs
from branchsim._result import page_of
from branchsim.ensemble.folders import Folder
from branchsim.report.figures import draw
from branchsim.studies.errors import errors_of
from branchsim.studies.sweeps.grid import axes_of
from branchsim.studies.sweeps.plan import plans_of, with_defaults

EXAMPLE = Path(__file__).parents[2] / "examples" / "condensation.py"
CONDENSING, LAW, DEEPEST = (f"{EXAMPLE}:{name}" for name in ("condensing", "law", "deepest_n"))
MEDIUM, LOOP = bs.Medium("1:1"), bs.Schedule([1, 0.25, 0.75], 4)
GRID = {"rates": "1:1", "turns": LOOP, "bins": 2, "trees": 20_000, "seed": 1, "tolerance": 0.05}
Z = 4.0


def drawn(result):
    """The labels of the lines in each figure."""
    labels = {}
    for plot in page_of(result).plots():
        draw(plot, figure := Figure())
        labels[plot.name] = {line.get_label() for axes in figure.axes for line in axes.lines}
    return labels


@pytest.mark.long
def test_a_variable_converges_as_s_n_does_and_both_are_measured_against_no_law():
    own = {"rule": CONDENSING, "measure": DEEPEST, "bins": 2}
    result = bs.converge(MEDIUM, LOOP, 20_000, 1, repeats=12, **own)
    assert result.reference == "all runs together"
    for errors in (result, result.measured["deepest_n"]):
        low, high = errors.slope_ci
        assert abs(errors.slope + 0.5) < Z * (high - low) / 4 < 0.25
        assert abs(errors.coverage - 0.95) < Z * errors.coverage_se < 0.15
    alone = bs.simulate(MEDIUM, LOOP, 20_000, 1, **own).to_dict()["measured"]["deepest_n"]
    assert alone.items() < result.to_dict()["measured"]["deepest_n"].items()
    assert "measured" in drawn(result)


def test_a_folder_gives_each_variable_its_own_errors_in_whichever_order_they_come(tmp_path):
    def measured(names, out):
        given = {name: functions[name] for name in names}
        result = bs.converge(MEDIUM, LOOP, 5_000, 1, repeats=2, bins=1, measure=given, out=out)
        return result.to_dict()["measured"]

    functions = {"a": DEEPEST, "b": lambda tree: 1.0}
    first = measured("ba", tmp_path)
    assert (first["a"]["slope"] < 0, first["b"]["slope"]) == (True, None)
    assert measured("ab", tmp_path) == first


def test_steps_without_any_error_do_not_count_as_covered():
    sizes, summaries = np.array([10, 40]), np.ones((2, 4, 4, 2))
    assert np.isnan([errors_of(summaries, sizes).slope, errors_of(summaries, sizes).coverage]).all()
    summaries[:, :, 0, 1] = [-9, 9, -8, 8]
    assert errors_of(summaries, sizes).coverage == 0


@pytest.mark.long
def test_a_study_of_what_never_varies_says_so_and_can_be_drawn(tmp_path):
    def never(pore, f_c):
        return False

    result = bs.converge(MEDIUM, LOOP, 5_000, 1, repeats=2, bins=1, rule=never)
    assert result.to_dict()["slope"] is None
    assert "No slope" in bs.write_report(result, tmp_path).read_text("utf-8")


def test_two_rules_of_one_name_are_told_apart(tmp_path):
    edited = tmp_path / "edited.py"
    edited.write_text(
        EXAMPLE.read_text("utf-8").replace("pore.size >= f_c", "pore.size > f_c"), "utf-8"
    )
    axes = with_defaults(axes_of({"rule": f"{CONDENSING};{edited}:condensing"}), Folder(None, {}))
    plans = plans_of(axes, None, None, None)
    assert [plan.options["rule"] for plan in plans] == ["condensing #1", "condensing #2"]


def test_a_sweep_leaves_a_cell_without_a_law_unchecked_and_draws_none_for_it():
    result = bs.sweep(GRID | {"rule": ["inlet", CONDENSING]}, measure=[DEEPEST])
    inlet, own = result.cells
    assert (inlet.verdict, own.verdict) == ("consistent", "inconclusive")
    assert (own.checks, own.distances, "`law`" in own.reason) == ((), {}, True)
    assert np.isnan(own.s_n_law).all()
    assert "In 1 of the cells nothing is checked" in page_of(result).notes[-1]
    fields = result.to_dict()["cells"][1]
    assert (fields["law"], fields["loop_area"], fields["unchecked_legs"]) == (None, None, [1, 2])
    alone = bs.simulate(MEDIUM, LOOP, 20_000, 1, bins=2, rule=CONDENSING, measure=DEEPEST)
    assert result.to_frame()["deepest_n"].tolist()[6:] == alone.measured["deepest_n"].mean.tolist()
    assert {"rule inlet", "rule condensing"} == drawn(result)["measured"]
    lawless = drawn(bs.sweep(GRID | {"rule": alone.rule}))
    assert not [label for labels in lawless.values() for label in labels if "law" in label]


def test_a_sweep_judges_each_law_under_a_users_rule():
    result = bs.sweep(GRID | {"rule": CONDENSING, "law": [LAW, "exact"]})
    assert [cell.verdict for cell in result.cells] == ["consistent", "refuted"]


@pytest.mark.parametrize("law", [LAW, "exact"])
def test_a_verification_shows_no_law_but_the_one_that_was_given(law):
    medium = bs.Medium("1:1", "0.2+1.8*F")
    result = bs.verify(medium, law, schedule=LOOP, trees=500, seed=1, rule=CONDENSING)
    assert (result.distances, result.size_dependence) == ({}, None)
    labels = drawn(result)
    assert labels.keys() == {"verification"}
    assert len([label for label in labels["verification"] if "law" in label]) == 1
