import json
import shlex
import tomllib
from pathlib import Path

import pytest

from experiments import run

STUDIES = sorted(run.HERE.glob("*.toml"))


@pytest.fixture
def add(tmp_path, monkeypatch, cli, no_figures):
    """Write an experiment into an empty folder. Its command will run in this process."""
    monkeypatch.setattr(run.subprocess, "call", lambda words, cwd: cli(*words[3:]).status)

    def write(name, command, text=""):
        path = tmp_path / f"{name}.toml"
        line = f"# Run: branchsim {command} --study {shlex.quote(str(path))} --out out/{name}"
        path.write_text(f"# Why?\n{line}\n{text}", encoding="utf-8")

    return write


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_study_states_its_question_its_command_and_its_title(path):
    text = path.read_text(encoding="utf-8")
    question, command = text.splitlines()[:2]
    assert question.startswith("# ")
    assert "?" in question
    assert command.startswith("# Run: branchsim ")
    assert f"--study experiments/{path.name} --out out/{path.stem}" in command
    assert tomllib.loads(text)["title"]


def test_small_overrides_only_the_flags_that_a_command_has(tmp_path):
    def words(name):
        return run.command_of(run.HERE / f"{name}.toml", tmp_path, small=True)[3:]

    assert words("memory") == ["--out", str(tmp_path), "--trees", "20000"]
    assert words("porosimetry") == ["--out", str(tmp_path)]


def test_the_data_folder_is_one_word_and_without_it_the_experiment_is_skipped(
    add, tmp_path, monkeypatch, capsys
):
    add("sand", 'fit "$BRANCHSIM_DATA/sand.dat"')
    monkeypatch.setenv("BRANCHSIM_DATA", str(tmp_path / "my data"))
    command = run.command_of(tmp_path / "sand.toml", tmp_path, small=False)
    assert Path(command[1]) == tmp_path / "my data" / "sand.dat"
    monkeypatch.delenv("BRANCHSIM_DATA")
    assert run.main(["--out", str(tmp_path / "out")], tmp_path) == 0
    assert "skipped: it needs the folder in BRANCHSIM_DATA" in capsys.readouterr().out


def test_a_verdict_is_an_answer_but_bad_input_stops_the_rest(add, tmp_path, capsys):
    add("a", "verify", 'formula = "1-F_c"\nseed = 1\ntrees = 1e9\nsteps = 4\nbins = 2')
    add("b", "theory", "alpha = 7")
    add("c", "theory")
    assert run.main(["--small", "--out", str(tmp_path / "out")], tmp_path) == 2
    lines = capsys.readouterr().out.splitlines()[-3:-1]
    assert lines[0].endswith(" s  refuted")
    assert lines[1].endswith("FAILED with exit status 2")
    assert json.loads((tmp_path / "out/a/results.json").read_bytes())["trees"] == 20_000
    assert not (tmp_path / "out/c").exists()


def test_a_python_that_cannot_start_is_not_taken_for_a_refutation(add, tmp_path, monkeypatch):
    add("a", "theory")
    monkeypatch.setattr(run.subprocess, "call", lambda words, cwd: 1)
    assert run.main(["--out", str(tmp_path / "out")], tmp_path) == 4


def test_an_unknown_name_is_refused_with_the_choices(capsys):
    with pytest.raises(SystemExit, match="2"):
        run.main(["memroy"])
    assert "memory" in capsys.readouterr().err.splitlines()[-1]


def test_a_script_is_told_its_folder_and_size_and_its_crash_is_a_failure(tmp_path):
    scripts = tmp_path / "scripts"
    scripts.mkdir()
    (scripts / "_helper.py").write_text("raise SystemExit(2)")
    (scripts / "a.py").write_text("import sys; open(sys.argv[2], 'w').write(sys.argv[3])")
    assert run.main(["--small", "--out", str(tmp_path)], tmp_path) == 0
    assert (tmp_path / "a").read_text() == "--small"
    (scripts / "b.py").write_text("1 / 0")
    assert run.main(["b", "--out", str(tmp_path)], tmp_path) == 4
