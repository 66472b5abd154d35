"""A user's rule and variables, from the command line to the report and back."""

import csv
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import branchsim as bs
from tests.runs import contents

pytestmark = pytest.mark.usefixtures("no_figures")

EXAMPLE = Path(__file__).parents[2] / "examples" / "condensation.py"
RULE, LAW = ("--rule", "mine.py:condensing"), ("--law", "mine.py:law")
MEASURE = ("--measure", "mine.py:deepest_n")
SMALL = ("--alpha", 0.5, "--turns", "1,1/4,3/4", "--steps", 4, "--bins", 2, "--seed", 1)
RUNS = {
    "simulate": (*RULE, *MEASURE, "--trees", 2_000),
    "verify": (*RULE, *MEASURE, *LAW, "--trees", 2_000),
    "converge": (*RULE, *MEASURE, "--trees", 2_000, "--repeats", 2),
    "sweep": ("--rule", "inlet,mine.py:condensing", *MEASURE, "--trees", 2_000),
}


@pytest.fixture(autouse=True)
def _beside_the_users_file(tmp_path, monkeypatch):
    folder = tmp_path / "my work"
    folder.mkdir()
    shutil.copy(EXAMPLE, folder / "mine.py")
    monkeypatch.chdir(folder)


def add(code):
    with Path("mine.py").open("a", encoding="utf-8") as file:
        file.write(f"\n\n{code}\n")


def repeat_command(folder):
    line = Path(folder, "study.toml").read_text("utf-8").splitlines()[0]
    return shlex.split(line.partition("with: branchsim")[2])


def columns_of(folder):
    with Path(folder, "curves.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def test_the_examples_law_is_consistent_and_the_papers_is_refuted(cli):
    flags = ["verify", "--alpha", 0.5, "--steps", 12, "--trees", 1e5, "--tolerance", 0.03, *RULE]
    own = cli(*flags, *LAW, "--seed", 1, "--out", "run", "--json")
    assert (own.status, own.json["distances"]) == (0, {})
    expected = [0, 0.5, 0.25, 0.714286, 0.142857, 0.517857]
    law = np.array(columns_of("run")["s_n_law"], dtype=float)
    assert law[own.json["turn_index"]] == pytest.approx(expected, abs=1e-6)
    papers = cli("verify", "--run", "run", "--law", "exact", "--json")
    assert papers.status == 1
    assert [check["name"] for check in papers.json["checks"]] == ["s_n", "psi_n"]
    assert "rule inlet" in papers.json["notes"][0]


@pytest.mark.parametrize("turns", ["1,0", "1,0,1"])
def test_verify_asks_for_a_law_before_it_grows_a_tree_even_for_primary_drainage(cli, turns):
    outcome = cli("verify", *RULE, "--turns", turns, "--trees", 1e11, "--out", "out")
    assert (outcome.status, "--law" in outcome.err) == (2, True)
    assert not list(Path().glob("out/*.npz"))


@pytest.mark.parametrize(
    "command", [("theory",), ("theory", "--law", "exact"), ("curve", "--psd", "lognormal:1um,0.8")]
)
def test_the_commands_that_only_know_laws_say_that_they_have_none(cli, command):
    outcome = cli(*command, *RULE)
    assert (outcome.status, "has no law for it" in outcome.err) == (2, True)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("command", RUNS)
def test_a_study_asks_for_its_functions_and_repeats_with_them(cli, command, monkeypatch, tmp_path):
    first = cli(command, *SMALL, *RUNS[command], "--out", "out", "--json")
    assert any(name.startswith("deepest_n") for name in columns_of("out"))
    assert re.search("deepest_n</(th|h2|caption)>", Path("out/report.html").read_text("utf-8"))
    add(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    monkeypatch.chdir("out")
    refusal = cli(command, "--study", "study.toml")
    assert (refusal.status, (tmp_path / "ran").exists()) == (2, False)
    offered = shlex.split(re.search("add (.*) to the command", refusal.err)[1])
    assert repeat_command(".") == [command, "--study", "study.toml", *offered]
    again = cli(*repeat_command("."), "--json").json
    assert again | {"law": "wherever it lies"} == first.json | {"law": "wherever it lies"}


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("command", ["verify", "converge", "sweep"])
def test_a_folder_refuses_an_edited_function_and_other_variables(cli, command):
    flags = [command, *SMALL, *RUNS[command], "--out", "out"]
    cli(*flags)
    before = contents("out")
    assert cli(*flags, "--measure", "mine.py:cut_off_n").status == 2
    add("def deepest_n(tree):\n    return tree.depth.max()")
    edited = cli(*flags)
    assert (edited.status, "another version of --measure deepest_n" in edited.err) == (2, True)
    assert contents("out") == before


def test_a_saved_run_is_reported_verified_and_compared_without_its_functions(cli):
    first = cli(
        "simulate", *SMALL, *RULE, *MEASURE, "--trees", 20_000, "--out", "own", "--json"
    ).json
    cli("simulate", *SMALL, "--trees", 20_000, "--out", "inlet")
    Path("mine.py").rename("gone.py")
    bs.write_report(bs.load("own"), "again")
    means = np.array(columns_of("again")["deepest_n"], dtype=float)
    assert means.tolist() == first["measured"]["deepest_n"]["mean"]
    assert cli("verify", "--run", "own").status == 2
    assert "deepest_n" in cli("verify", "--run", "own", "--law", "gone.py:law").out
    different = cli("compare", "own", "inlet", "--out", "gap", "--json")
    assert (different.status, different.json["checks"][0]["leg"]) == (1, 2)
    assert "deepest_n_first_se" in columns_of("gap")

    Path("gone.py").rename("mine.py")
    assert "add --first-rule " in cli("compare", "--study", "gap").err
    assert "add --second-rule " in cli("compare", "inlet", "own/study.toml").err
    again = cli("compare", "--study", "gap", "--first-rule", RULE[1], "--json")
    assert again.json["checks"] == different.json["checks"]
    assert cli("compare", "own", "inlet", "--first-rule", RULE[1]).status == 2


def test_a_function_from_python_is_asked_for_by_its_name(cli):
    rule, renamed = runpy.run_path("mine.py")["condensing"], {"depth": MEASURE[1]}
    run = bs.simulate(None, bs.Schedule([1, 0], 2), 500, 1, rule=rule, measure=renamed)
    bs.write_report(run, "out")
    study = tomllib.loads(Path("out/study.toml").read_text("utf-8"))
    assert (study["rule"], study["measure"]) == ("your_file.py:condensing", ["your_file.py:depth"])
    assert cli("simulate", "--study", "out").status == 2


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("command", RUNS)
def test_an_error_in_a_function_exits_2_with_the_users_file_and_line(cli, command):
    Path("bad.py").write_text("def slip(pore, f_c):\n    return pore.radius >= f_c\n")
    law = LAW if command == "verify" else ()
    outcome = cli(command, *SMALL, *law, "--trees", 500, "--rule", "bad.py:slip")
    assert (outcome.status, outcome.out) == (2, "")
    assert "bad.py, line 2" in outcome.err
    assert "Traceback" not in outcome.err


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("command", RUNS)
def test_a_mean_that_a_few_trees_carry_comes_with_a_warning(cli, command):
    add("def inverse(tree):\n    return 1 / tree.volume[0] ** 2")
    more = ("--repeats", 2) if command == "converge" else ()
    flags = "--measure", "mine.py:inverse", "--trees", 5_000, "--out", "out"
    outcome = cli(command, *SMALL, *more, *flags)
    for text in (outcome.out, outcome.err, Path("out/report.html").read_text("utf-8")):
        assert re.search("inverse.*a few trees carry", text)


def test_a_variable_never_takes_the_place_of_another_column():
    named = dict.fromkeys(["step", "x", "x_se"], MEASURE[1])
    run = bs.simulate(None, bs.Schedule([1, 0], 2), 500, 1, measure=named)
    frame, mean = run.to_frame(), run.measured["x"].mean.tolist()
    assert frame["step"].tolist() == [0, 1, 2]
    assert frame["x_se"].tolist() == run.measured["x"].se.tolist()
    assert frame["measured_step"].tolist() == frame["measured_x_se"].tolist() == mean
