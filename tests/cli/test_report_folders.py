import errno
import os
import shlex
import shutil
import zipfile
from pathlib import Path

import filelock
import pytest

import branchsim as bs
from branchsim.cli import main
from branchsim.ensemble import runner
from branchsim.report import folder as report_folder
from tests.runs import OWN_FUNCTIONS, contents

pytestmark = pytest.mark.usefixtures("no_figures")

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK_FIT = ("--psd", "lognormal", "--alpha", 0.4, "--kappa", 0.7)
SMALL = ("--trees", 100, "--turns", "1,0", "--steps", 4, "--bins", 2)


def small_run(medium=None, seed=1, **options):
    return bs.simulate(medium, bs.Schedule([1, 0], 4), 100, seed, bins=2, **options)


def test_a_report_without_its_trees_is_kept_from_any_other_run(cli, tmp_path):
    rising, falling = bs.Medium(ell="0.2+1.8*F"), bs.Medium(ell="2-1.8*F")
    folder = tmp_path / "report"
    bs.write_report(small_run(rising), folder)
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(bs.InputError, match="it has tables = "):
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


@pytest.mark.parametrize("name", ["curves.csv", "results.json", "report.html", "theory.pdf"])
def test_a_file_that_was_edited_is_kept_beside_the_new_one(cli, tmp_path, name):
    cli("theory", "--steps", 4, "--out", tmp_path)
    edited = (tmp_path / name).read_bytes() + b" "
    (tmp_path / name).write_bytes(edited)
    assert ".original-1." in cli("theory", "--steps", 5, "--out", tmp_path).err
    assert [path.read_bytes() for path in tmp_path.glob("*.original-*")] == [edited]


def test_the_files_of_a_report_without_checksums_are_kept_since_they_may_be_edited(cli, tmp_path):
    cli("theory", "--steps", 4, "--out", tmp_path)
    (tmp_path / report_folder.CHECKSUMS).unlink()
    earlier = (tmp_path / "curves.csv").read_bytes()
    cli("theory", "--steps", 5, "--out", tmp_path)
    assert (tmp_path / "curves.original-1.csv").read_bytes() == earlier


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("command", "sample", "same", "other"),
    [
        ("fit", "synthetic-sand.csv", QUICK_FIT, ("--alpha", 0.5)),
        ("network", "synthetic-throats.csv", ("--steps", 4), ("--bins", 3)),
    ],
)
def test_a_samples_report_gives_way_to_its_own_but_not_to_another_samples(
    cli, tmp_path, command, sample, same, other
):
    file = Path(shutil.copy(EXAMPLES / sample, tmp_path))
    line = command, file, *same, "--out", tmp_path / "out"
    assert (cli(*line).status, cli(*line, *other).status) == (0, 0)
    assert not list((tmp_path / "out").glob("*.original-*"))
    before = contents(tmp_path / "out")
    file.write_bytes(b"".join(file.read_bytes().splitlines(keepends=True)[:-1]))
    outcome = cli(*line)
    assert (outcome.status, "holds a different run" in outcome.err) == (2, True)
    assert contents(tmp_path / "out") == before


def test_a_report_from_python_never_covers_another_sweep(tmp_path):
    grid = {"trees": 100, "turns": "1,0", "steps": 2, "bins": 1, "seed": 1}
    bs.sweep(grid, out=tmp_path)
    with pytest.raises(bs.InputError, match="different sweep"):
        bs.write_report(bs.sweep(grid | {"alpha": 0.5}), tmp_path)


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    "line",
    [
        "verify --rule {0}/mine.py:sticky --measure {0}/mine.py:deep --law {0}/mine.py:law",
        "verify --rule {0}/mine.py:sticky --formula 1-F_c",
        "simulate --ell {0}/ell.csv --psd {0}/psd.csv --psd-unit um",
        "sweep --ell {0}/ell.csv --law {0}/mine.py:law",
        "converge --law {0}/mine.py:law --repeats 2",
        "check {0}/claims.txt --law {0}/mine.py:law --rates 1:1 --ell 1",
        "check {0}/paper.tex --rates 1:1 --ell 1",
        "fit {0}/synthetic-sand.csv --psd {0}/psd.csv --psd-unit um --alpha 0.4 --kappa 0.7",
        "network {0}/synthetic-throats.csv --steps 4",
        "curve --psd {0}/psd.csv --psd-unit um",
    ],
    ids=lambda line: line.split()[0],
)
def test_no_file_tells_whose_folder_it_was_written_in(cli, tmp_path, monkeypatch, line):
    (home := tmp_path / "ada-lovelace").mkdir()
    inputs = {
        "mine.py": OWN_FUNCTIONS + "def law(medium, f_c, edges):\n    return 1 - f_c\n",
        "ell.csv": "F,ell\n0.1,0.3\n1,2\n",
        "psd.csv": "radius,cumulative volume\n1,0\n10,0.3\n30,0.8\n100,1\n",
        "claims.txt": "s_n = 1 - F_c\n",
        "paper.tex": "\\begin{document}\n\\[ s_n = 1 - F_c \\]\n\\end{document}\n",
    }
    for name, text in inputs.items():
        (home / name).write_text(text)
    for name in ("synthetic-sand.csv", "synthetic-throats.csv"):
        shutil.copy(EXAMPLES / name, home)
    words = line.format(home).split()
    size = [] if words[0] in ("fit", "network", "curve") else [*SMALL, "--trees", 200]
    first = cli(*words, *size, "--json", "--out", home / "out").json
    for path in contents(home / "out"):
        data = (
            zipfile.ZipFile(path).read("header.npy") if path.suffix == ".npz" else path.read_bytes()
        )
        assert b"ada-lovelace" not in data, path.name
    assert "../" not in (home / "out/report.html").read_text("utf-8")

    monkeypatch.chdir(home.rename(tmp_path / "moved") / "out")
    command = Path("study.toml").read_text("utf-8").splitlines()[0].split("with: branchsim")[1]
    again = cli(*shlex.split(command), "--json").json
    assert [again.get(name) for name in ("s_n", "verdict", "rmse")] == [
        first.get(name) for name in ("s_n", "verdict", "rmse")
    ]


def test_a_moved_run_still_knows_where_its_functions_are(tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "mine.py").write_text(OWN_FUNCTIONS)
    small_run(rule=f"{home}/mine.py:sticky", out=home / "out")
    moved = home.rename(tmp_path / "moved")
    bs.write_report(bs.load(moved / "out"), moved / "out")
    assert 'rule = "../mine.py:sticky"' in (moved / "out/study.toml").read_text("utf-8")


@pytest.fixture(params=["with links", "without links"])
def _no_locks(request, monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(filelock.FileLock, "acquire", unsupported)
    if request.param == "without links":
        monkeypatch.setattr(os, "link", unsupported)


@pytest.mark.usefixtures("_no_locks")
@pytest.mark.filterwarnings("ignore:.*without locks")
@pytest.mark.parametrize(("seed", "trees"), [(2, 100), (1, 500)], ids=["another", "a longer one"])
def test_without_locks_a_save_never_replaces_another_runs_file(tmp_path, monkeypatch, seed, trees):
    def overtaken(*_):
        monkeypatch.setattr(runner, "add", add)
        bs.simulate(None, bs.Schedule([1, 0], 4), trees, seed, bins=2, out=tmp_path)
        add(*_)

    add = runner.add
    monkeypatch.setattr(runner, "add", overtaken)
    with pytest.raises(bs.InputError, match="another process has written"):
        small_run(out=tmp_path)
    assert (bs.load(tmp_path).seed, bs.load(tmp_path).trees) == (seed, trees)


@pytest.mark.usefixtures("_no_locks")
def test_without_locks_a_folder_of_many_runs_goes_to_the_first_that_saves(
    cli, tmp_path, monkeypatch
):
    line = "lattice", "--sizes", 3, "--trials", 10, "--steps", 2, "--out", tmp_path

    def overtaken(*_):
        monkeypatch.setattr(runner, "add", add)
        assert main.run([*map(str, line), "--seed", "2"]) == 0
        written.update(contents(tmp_path))
        add(*_)

    add, written = runner.add, {}
    monkeypatch.setattr(runner, "add", overtaken)
    assert cli(*line, "--seed", 1).status == 2
    assert contents(tmp_path) == written


@pytest.mark.usefixtures("_no_locks")
def test_without_locks_only_the_first_of_two_reports_is_written(tmp_path):
    first, second = bs.predict(bs.Medium(alpha=0.5)), bs.predict()
    with pytest.warns(bs.BranchsimWarning), report_folder.reporting(tmp_path, "theory") as write:  # noqa: PT031
        bs.write_report(first, tmp_path)
        with pytest.raises(bs.InputError, match="another process has written"):
            write(second, {})
    assert (tmp_path / "results.json").read_text() == first.to_json() + "\n"
