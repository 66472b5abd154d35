import shlex

import pytest

import branchsim as bs

pytestmark = pytest.mark.usefixtures("no_figures")

SMALL = ("--trees", 100, "--turns", "1,0", "--steps", 4, "--bins", 2)


def small_run(medium=None, seed=1, **options):
    return bs.simulate(medium, bs.Schedule([1, 0], 4), 100, seed, bins=2, **options)


def test_a_report_without_its_trees_is_kept_from_any_other_run(cli, tmp_path):
    rising, falling = bs.Medium(ell="0.2+1.8*F"), bs.Medium(ell="2-1.8*F")
    folder = tmp_path / "report"
    bs.write_report(small_run(rising), folder)
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(bs.InputError, match="differs in its ℓ"):
        bs.write_report(small_run(falling), folder)
    small_run(rising, seed=2, out=tmp_path / "other")
    for flags in (("--run", tmp_path / "other"), (*SMALL, "--alpha", 0.5)):
        outcome = cli("verify", *flags, "--out", folder)
        assert (outcome.status, "a different run" in outcome.err) == (2, True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    found = cli("simulate", *SMALL, "--ell", "0.2+1.8*F", "--out", folder, "--json").json
    assert (found["seed"], found["medium"]["ell"]) == (1, "0.2+1.8*F")


def test_a_study_with_a_law_in_a_file_repeats_from_its_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def law(medium, f_c, edges):\n    return 1 - f_c\n")
    first = cli("verify", *SMALL, "--law", "mine.py:law", "--out", "out", "--json").json
    monkeypatch.chdir(tmp_path / "out")
    line = (tmp_path / "out/study.toml").read_text(encoding="utf-8").splitlines()[0]
    assert cli(*shlex.split(line.split("with: branchsim")[1]), "--json").json["s_n"] == first["s_n"]
    assert cli("compare", ".", "study.toml", "--json").json["s_n_gap"] == [0] * 5


def test_a_comment_added_to_a_study_is_not_lost(cli, tmp_path):
    command = "theory", "--steps", 4, "--title", 'No. "#1"', "--out", tmp_path
    cli(*command)
    cli(*command, "--bins", 3)
    assert not list(tmp_path.glob("*original*"))
    with (tmp_path / "study.toml").open("a") as study:
        study.write("# for figure 2\n")
    cli(*command)
    assert "figure 2" in (tmp_path / "study.original-1.toml").read_text(encoding="utf-8")


def test_a_tilde_is_the_home_folder_in_python_too(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    small_run(out="~/run")
    assert bs.write_report(bs.load("~/run"), "~/run") == tmp_path / "run/report.html"


def test_a_law_that_raises_is_reported_with_its_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def law(medium, f_c, edges):\n    return f_c[99]\n")
    outcome = cli("verify", *SMALL, "--law", f"{tmp_path}/mine.py:law")
    assert (outcome.status, "mine.py, line 2" in outcome.err) == (2, True)
