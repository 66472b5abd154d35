"""Runs with users' functions: their numbers, their folders, and what is never mixed."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import branchsim as bs
from branchsim.ensemble import store
from branchsim.ensemble.folders import Folder
from branchsim.ensemble.means import Mean
from branchsim.ensemble.run import Run, tree_source
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.trees import pilot
from branchsim.model.rules import rule_named
from branchsim.verification.tails import mean_band
from tests.runs import (
    OWN_FUNCTIONS,
    after_parts,
    contents,
    own_variables,
    press_ctrl_c,
    rewrite,
    run_file,
    skip_figures,
)

pytestmark = pytest.mark.filterwarnings("ignore:The mean of")

FORMAT_3 = Path(__file__).parents[1] / "format-3"
SCHEDULE = bs.Schedule("1,1/4,3/4", 4)
MEDIUM = bs.Medium("1:2.5,3:0.5,4:0.5", 1)


def c_squared(values):
    return values["c"] ** 2


def run_with(*means, trees=20_000, medium=MEDIUM):
    source = tree_source(medium, SCHEDULE, 1, "inlet", 5, means=means)
    [tally] = run_jobs([Job(source, trees)], 1)
    return Run(source, tally)


def test_means_of_built_in_variables_are_the_built_in_quantities_with_the_same_residuals():
    names = {"c": "tree_volume", "N": "pores_per_tree", "d": "displacement", "n": "descendants"}
    run = run_with(*(Mean(name, (name,)) for name in names))
    for name, quantity in names.items():
        ours, theirs = run._means[Mean(name, (name,))].estimate, run._estimates[quantity]
        np.testing.assert_allclose(ours.value, theirs.value, rtol=1e-7)
        np.testing.assert_allclose(ours.se, theirs.se, rtol=1e-5)
        last = (estimate.residuals.reshape(128, -1)[:, -1] for estimate in (ours, theirs))
        assert np.corrcoef(*last)[0, 1] > 0.99999


def test_a_mean_changes_neither_the_trees_nor_another_mean():
    square = Mean("c²", ("c",), c_squared)
    alone, beside = run_with(square), run_with(square, Mean("d", ("d",)))
    assert alone.to_json() == beside.to_json() == run_with().to_json()
    assert alone._means[square].estimate.value == beside._means[square].estimate.value


def test_a_band_refutes_a_wrong_mean_but_nothing_where_the_tail_is_in_doubt():
    square, inverse = Mean("c²", ("c",), c_squared), Mean("1/c", ("c",), lambda v: 1 / v["c"])
    huge = Mean("huge", ("N",), lambda v: 1e30 * (v["N"] > 1000))
    chance = Mean("chance", ("N",), lambda v: v["N"] > 1000, bounds=(0, 1))
    run = run_with(square, inverse, huge, chance, trees=200_000)

    def refuted(mean, value):
        band = mean_band(run, mean, 0.01)
        return abs(band.deviation(value)) > band.threshold

    assert (refuted(square, 6), refuted(square, 8)) == (False, True)
    assert (refuted(chance, 1e-5), refuted(chance, 1e-3)) == (False, True)
    for doubtful in (inverse, huge):
        assert not refuted(doubtful, 1e6)
        assert np.isnan(mean_band(run, doubtful, 0.01).resolution)


def test_a_pilot_has_the_values_that_count_and_is_the_same_each_time():
    source = tree_source(MEDIUM, SCHEDULE, 1, "inlet", 5)
    found = pilot(source, ["N", "d"], 500)
    assert len(found["N"]) == 500
    assert (found["d"] > 0).all()
    np.testing.assert_equal(pilot(source, ["N", "d"], 500), found)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    (file := tmp_path_factory.mktemp("own") / "mine.py").write_text(OWN_FUNCTIONS)
    return {"rule": rule_named(f"{file}:sticky"), "measure": own_variables(file, "deep")}


def simulate(trees=3000, **how):
    return bs.simulate(None, SCHEDULE, trees, 1, **{"bins": 2} | how)


def test_the_bits_depend_on_no_thread_no_interruption_and_no_earlier_size(
    own, tmp_path, monkeypatch
):
    trees = 2 * 65_536 + 77
    straight = simulate(trees, jobs=1, out=tmp_path / "straight", **own)
    assert simulate(trees, jobs=3, **own).to_json() == straight.to_json()
    for smaller in (50, 65_536 + 50):
        simulate(smaller, out=tmp_path / "grown", **own)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        after_parts(patch, 1, press_ctrl_c)
        simulate(trees, jobs=1, out=tmp_path / "grown", **own)
    assert simulate(trees, out=tmp_path / "grown", **own).to_json() == straight.to_json()
    tallies = (store.read(run_file(tmp_path / name)).tally for name in ("straight", "grown"))
    np.testing.assert_equal(*tallies)
    assert pickle.loads(pickle.dumps(straight)).to_json() == straight.to_json()


def test_a_saved_run_opens_and_reports_without_its_functions_but_cannot_grow(tmp_path, monkeypatch):
    skip_figures(monkeypatch)
    folder = shutil.copytree(FORMAT_3, tmp_path / "run")
    run, numbers = bs.load(folder), json.loads((folder / "numbers.json").read_text())
    assert (run.rule, run.s_n.tolist()) == ("sticky", numbers["s_n"])
    assert run.measured["deep"].mean.tolist() == numbers["mean"]
    assert run.measured["deep"].se == pytest.approx(numbers["se"], rel=1e-12)
    bs.write_report(run, folder)
    assert json.loads((folder / "results.json").read_text()) == run.to_dict()
    assert "deep" in (folder / "report.html").read_text()

    before = contents(folder)
    with pytest.raises(bs.InputError, match=r"`rule` sticky and `measure` deep.*holds no code"):
        simulate(out=folder)
    with pytest.raises(bs.InputError, match="only the name of the function"):
        simulate(out=folder, rule=run.rule, measure=run._source.measure)
    assert contents(folder) == before


@pytest.mark.parametrize("kept", ["the trees", "results.json", "many"])
def test_an_edited_function_is_never_added_to_a_folder(own, tmp_path, monkeypatch, kept):
    def command(rule, measure, seed=1):
        if kept != "many":
            return simulate(100, rule=rule, measure=measure, out=out)
        source = tree_source(None, SCHEDULE, 2, rule, seed, measure)
        return list(run_jobs([Job(source, 100, Folder(out, {}).file_of(source, "sweep"))]))

    skip_figures(monkeypatch)
    out, file = tmp_path / "out", tmp_path / "edited.py"
    result = command(**own)
    if kept == "results.json":
        bs.write_report(result, out)
        run_file(out).unlink()
    before = contents(out)
    for old, new, edited in [("= 0.2", "= 0.3", "sticky"), ("/ 3", "/ 4", "deep")]:
        file.write_text(OWN_FUNCTIONS.replace(old, new))
        with pytest.raises(bs.InputError, match=f"another version of .*{edited}"):
            command(f"{file}:sticky", f"{file}:deep", seed=2)
    assert contents(out) == before

    file.write_text("# A comment changes nothing.\n" + OWN_FUNCTIONS)
    command(f"{file}:sticky", f"{file}:deep", seed=2)


def test_a_folder_may_be_begun_with_two_functions_of_one_name(own, tmp_path):
    (file := tmp_path / "other.py").write_text(OWN_FUNCTIONS.replace("= 0.2", "= 0.3"))
    sources = [tree_source(None, SCHEDULE, 2, rule, 1) for rule in (own["rule"], f"{file}:sticky")]
    jobs = [Job(source, 100, Folder(tmp_path, {}).file_of(source, "sweep")) for source in sources]
    [first] = run_jobs(jobs[:1])
    again, _ = run_jobs(jobs)
    np.testing.assert_equal(again, first)


def test_the_order_of_the_variables_is_no_part_of_a_run(own, tmp_path):
    [deep] = own["measure"]
    simulate(100, out=tmp_path, measure={"a": deep, "b": deep})
    longer = simulate(200, out=tmp_path, measure={"b": deep, "a": deep})
    assert longer.to_json() == simulate(200, measure={"b": deep, "a": deep}).to_json()


def test_a_variable_cannot_be_added_to_trees_that_are_gone(own, tmp_path):
    simulate(out=tmp_path, rule=own["rule"])
    with pytest.raises(bs.InputError, match=r"made without .*deep"):
        simulate(out=tmp_path, **own)


@pytest.mark.parametrize("change", ["shape", "name"])
def test_a_tally_that_fits_no_mean_is_damage(tmp_path, change):
    saved = store.read(FORMAT_3 / "run.npz")
    name = next(name for name in saved.tally if ".sum." in name)
    rows = saved.tally.pop(name)
    wrong = {name: rows[:, 1:]} if change == "shape" else {name + "000": rows}
    rewrite(shutil.copy(saved.path, tmp_path), tally=wrong)
    with pytest.raises(bs.InputError, match="damaged"):
        bs.load(tmp_path)


def test_a_run_warns_of_a_variable_whose_mean_is_in_doubt(own):
    with pytest.warns(bs.BranchsimWarning, match="mean of deep .* cannot be trusted"):
        run = simulate(20, **own)
    assert "too few" in run.measured["deep"]["caution"]


READING = """\
import os
from pathlib import Path


def rule(pore, f_c):
    return pore.size >= f_c or (pore.holds_n and pore.chance < float(os.environ["STICKING"]))


def variable(tree):
    return tree.volume.sum() * float(Path(os.environ["SCALE_FILE"]).read_text())
"""


@pytest.mark.quick_cases(1)
@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
@pytest.mark.parametrize(
    "command",
    [
        ["simulate", "--trees", 60],
        ["sweep", "--trees", 60],
        ["converge", "--trees", 200, "--repeats", 2],
        ["check", "⟨variable⟩ = ⟨c⟩", "--trees", 60, "--rates", "1:1", "--ell", 1],
    ],
    ids=lambda command: command[0],
)
def test_a_function_that_reads_its_surroundings_is_not_served_old_trees(
    cli, tmp_path, monkeypatch, command
):
    skip_figures(monkeypatch)
    (file := tmp_path / "mine.py").write_text(READING)
    (scale := tmp_path / "scale.txt").write_text("1")
    monkeypatch.setenv("SCALE_FILE", str(scale))
    monkeypatch.setenv("STICKING", "0.2")
    line = [*command, "--turns", "1,0", "--steps", 2, "--bins", 1, "--seed", 1, "--json"]
    line += ["--rule", f"{file}:rule", "--measure", f"{file}:variable", "--out", tmp_path / "out"]
    first, before = cli(*line), contents(tmp_path / "out")
    for name, sticking, factor in [("rule", "0.21", "1"), ("variable", "0.2", "1.0001")]:
        monkeypatch.setenv("STICKING", sticking)
        scale.write_text(factor)
        outcome = cli(*line)
        assert outcome.status == 2
        assert f" {name}: its code is the same, but it now gives other answers" in outcome.err
    assert contents(tmp_path / "out") == before
    scale.write_text("1")
    assert cli(*line).json == first.json


def test_the_fixed_cases_are_those_that_saved_runs_have_answered(own):
    source = tree_source(None, SCHEDULE, 2, own["rule"], 1, own["measure"])
    assert source.answers["rule sticky"] == [426, 55139]
    assert sum(source.answers["measure deep"]) == pytest.approx(605.331547691068, rel=1e-12)
