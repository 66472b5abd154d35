import codecs
import itertools
import json
import secrets
import shutil
import tomllib
from pathlib import Path

import pytest

import branchsim as bs
from branchsim.cli.main import COMMANDS
from tests.release.snapshot import GRID, SAVED
from tests.runs import SMALL, contents, skip_figures

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDY = '# Grès, 20 µm\ntitle = "Grès"\nalpha = 0.5\nturns = "1,2/6"\nsteps = 6\n'
FLAGS = ["--alpha", 0.5, "--turns", "1,2/6", "--steps", 6]
LAW = (
    "from pathlib import Path\nPath(__file__).with_name('ran').touch()\n"
    "def mine(medium, f_c, bin_edges):\n    return 1 - f_c\n"
)
RUNS = {
    "verify": ["--formula", "1-F_c", "--alpha", 1, "--trees", 2000, "--steps", 4],
    "check": ["s_n = 1 - F_c", "--ell", "ell.csv", "--steps", 4, "--tolerance", 0.2],
    "verify a table": ["--ell", "ell.csv", "--trees", 2000, *SMALL],
    "simulate": ["--ell", "0.5+r/(r+um)", "--psd", "lognormal:1um,0.8", "--trees", 500, *SMALL],
    "simulate a PSD table": ["--psd", "psd.csv", "--psd-unit", "um", "--trees", 500, *SMALL],
    "simulate a long seed": ["--seed", 10**30, "--alpha", "1/3", "--trees", 500, *SMALL],
    "theory": ["--alpha", 0.3, "--law", "published", "--rates", "1:3,4:1"],
    "compare": ["a", "b", "--level", 0.05],
    "converge": ["--trees", 300, "--repeats", 2, *SMALL],
    "audit": ["--trees", 200],
    "sweep": ["--ell", "1;ell.csv", "--rule", "inlet,interface", "--trees", 500, *SMALL],
    "lattice": ["--sizes", "3,5", "--trials", 50, *SMALL],
    "network": [EXAMPLES / "synthetic-throats.csv", "--steps", 20],
    "curve": ["--psd", "psd.csv", "--psd-unit", "um", "--alpha", "0.3,1", "--angle", "140,120"],
    "fit": [EXAMPLES / "synthetic-sand.csv", "--psd", "lognormal", "--alpha", 0.4, "--kappa", 0.7],
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    skip_figures(monkeypatch)
    monkeypatch.chdir(tmp_path)
    fresh = itertools.count(100)
    monkeypatch.setattr(secrets, "randbelow", lambda _: next(fresh))


def study(text, name="study.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_the_study_of_every_command_is_tried():
    assert {name.split()[0] for name in RUNS} == set(COMMANDS)


@pytest.mark.quick_cases(2)
@pytest.mark.usefixtures("short_audit")
@pytest.mark.parametrize("name", RUNS)
def test_a_folders_study_repeats_its_run_from_anywhere(cli, tmp_path, monkeypatch, name):
    command = name.split()[0]
    study("F,ell\n0,0.3\n0.4,1.1\n1,2\n", "ell.csv")
    study("radius,cumulative volume\n0.1,0\n1,0.3\n3,0.8\n10,1\n", "psd.csv")
    for seed, folder in enumerate("ab" if command == "compare" else ""):
        bs.simulate(trees=500, seed=seed, out=folder)
    first = cli(command, *RUNS[name], "--json", "--out", "first")
    assert first.json == json.loads(Path("first/results.json").read_text())
    assert cli(command, *RUNS[name], "--json", "--out", "first").json == first.json
    assert not list(Path("first").glob("*.original-*"))

    Path("ell.csv").unlink()
    Path("psd.csv").unlink()
    monkeypatch.chdir(shutil.move("first", tmp_path / "moved"))
    monkeypatch.chdir(tmp_path.parent)
    again = cli(command, "--study", tmp_path / "moved" / "study.toml", "--json")
    assert (again.status, unlabelled(again.json)) == (first.status, unlabelled(first.json))


def unlabelled(value):
    """The results without the names of tables, since the folder's copies have other names."""
    value.pop("notes", None)
    for cell in value.get("cells", ()):
        del cell["options"]["ell"]
    return value


def test_a_function_for_ell_is_saved_as_a_table_that_repeats_and_extends_the_run(cli):
    def run(trees, **how):
        return bs.simulate(bs.Medium(ell=lambda f: 0.2 + f * f), trees=trees, seed=1, **how)

    bs.write_report(run(500, out="run"), "run")
    assert tomllib.loads(Path("run/study.toml").read_text())["ell"] == "study-ell.csv"
    assert cli("simulate", "--study", "run", "--json").json == run(500).to_dict()
    extended = cli("simulate", "--study", "run", "--trees", 900, "--out", "run", "--json")
    assert extended.json == run(900).to_dict()


@pytest.mark.parametrize(
    "data",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        codecs.BOM_UTF16_BE + STUDY.encode("utf-16-be"),
        codecs.BOM_UTF16_LE + STUDY.encode("utf-16-le"),
        STUDY.encode("cp1252"),
        STUDY.replace("\n", "\r\n").encode("utf-8-sig"),
        STUDY.replace("\n", "\r\n").encode("utf-16"),
        STUDY.replace("\n", "\r").encode(),
        STUDY.replace(" = ", "\xa0= ").encode(),
        STUDY.replace("alpha", "Alpha").replace("steps", "--steps").encode(),
        STUDY.replace('"1,2/6"', '[1, "2/6"]').encode(),
    ],
    ids=range(11),
)
def test_a_study_means_the_same_however_it_was_saved(cli, data):
    Path("study.toml").write_bytes(data)
    assert (
        cli("theory", "--study", "study.toml", "--json").json
        == cli("theory", *FLAGS, "--json").json
    )
    assert cli("theory", "--study", "study.toml").out.startswith("Grès\n")


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        (
            "verify",
            "tress = 10",
            "'tress', which is not a flag of this command. Did you mean 'trees'?",
        ),
        ("fit", "holdout = 3", "Did you mean 'hold-out'?"),
        ("lattice", "size = 9", "Did you mean 'sizes'?"),
        ("verify", "[verify]\ntrees = 10", "no [section]"),
        ("verify", "psd-unit = 'um'\npsd_unit = 'nm'", "twice"),
        ("verify", "seed = 1\nturns = 1,2/6", "turns = 1,2/6\nWrite one key = value"),
        ("verify", "title = “Sand”", "straight quotes"),
        ("fit", 'file = "C:\\Users\\sand.csv"', "single quotes"),
        ("verify", 'json = "yes"', "Write true or false"),
        ("verify", "law = 'exact'\nformula = '1 - F_c'", "set the same thing"),
        ("verify", "trees = 2020-01-01", "not a whole number"),
        ("verify", "trees = " + "[" * 5000, "not valid TOML"),
        ("verify", "#" * (2**24 + 1), "larger than the limit"),
        ("verify", "\0\1\2trees = 10" + " " * 99, "not a text file"),
        ("verify", "out = ''", "`out` is empty"),
        ("verify", "scheduler = 'tcp://host:port'", "add --scheduler tcp://host:port"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_bad_study_is_refused_with_its_cause(cli, command, text, words):
    outcome = cli(command, "--study", study(text))
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize(
    ("data", "words"), [(b"", "sets nothing"), ("title = '砂岩'".encode("gbk"), "is not Unicode")]
)
def test_a_doubtful_study_gets_a_warning(cli, data, words):
    Path("study.toml").write_bytes(data)
    outcome = cli("theory", "--study", "study.toml")
    assert outcome.status == 0
    assert words in outcome.err


def test_one_study_serves_several_commands_with_a_warning(cli):
    outcome = cli("theory", "--study", study(STUDY + "trees = 100"), "--json")
    assert outcome.json["alpha"] == 0.5
    assert "no use for trees" in outcome.err


@pytest.mark.parametrize(
    ("keys", "flags", "alpha"),
    [
        ("ell = 4", [], 0.5),
        ("rates = '1:3'\nrule = 'inlet'\ncorrelation = 0\ntrees = 10", [], 0.75),
        ("rates = '1:3'\nalpha = 0.4", [], 0.4),
        ("ell = '0.2+F'", ["--alpha", 0.3], 0.3),
    ],
)
def test_a_curve_has_the_alpha_of_the_studys_medium(cli, keys, flags, alpha):
    found = cli("curve", "--study", study(f"psd = 'lognormal:1um,0.8'\n{keys}"), *flags, "--json")
    assert found.json["alpha"] == pytest.approx(alpha)


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("curve", "rates = '1:1+F'"),
        ("curve", "correlation = 0.5"),
        ("curve", "formula = '1-F_c'"),
        ("fit", "correlation = 0.5"),
        ("theory", "kappa = 0.7"),
        ("verify", "pressures = '0,1MPa'"),
        ("simulate", "run = 'elsewhere'"),
        ("lattice", "rule = 'snap-off'"),
    ],
)
def test_a_key_that_would_change_the_result_is_never_passed_over(cli, command, line):
    outcome = cli(command, "--study", study(f"psd = 'lognormal:1um,0.8'\n{line}"))
    assert (outcome.status, outcome.out) == (2, "")
    assert line.split()[0] in outcome.err


@pytest.mark.parametrize(("flag", "alpha"), [(["--alpha", 0.25], 0.25), (["--ell", 1], 0.2)])
def test_a_flag_wins_over_the_study_and_over_its_rival_there(cli, flag, alpha):
    found = cli("theory", "--study", study(STUDY), *flag, "--json").json
    assert (found["alpha"], len(found["f_c"])) == (pytest.approx(alpha), 5)


def test_files_and_folders_in_a_study_are_found_beside_it(cli):
    bs.simulate(trees=500, seed=9, out="work/saved")
    study("F,ell\n0,4\n1,4\n", "work/ell.csv")
    assert (
        cli("theory", "--study", study("ell = 'ell.csv'", "work/a.toml"), "--json").json["alpha"]
        == 0.5
    )
    assert (
        cli("verify", "--study", study("run = 'saved'", "work/b.toml"), "--json").json["seed"] == 9
    )


@pytest.mark.parametrize("command", ["verify", "theory", "converge", "sweep"])
@pytest.mark.parametrize(
    "law", ["'law.py:mine'", "['law.py:mine']", "[['law.py:mine']]", "{'law.py:mine' = 1}"]
)
def test_a_study_never_runs_a_law_and_says_which_flag_would(cli, command, law):
    study(LAW, "law.py")
    outcome = cli(command, "--study", study(f"law = {law}"))
    assert outcome.status == 2
    assert "add --law law.py:mine to the command" in outcome.err
    assert not Path("ran").exists()


def test_the_flag_that_is_offered_for_a_law_works(cli):
    study(LAW, "work/law.py")
    command = ["theory", "--study", study("law = 'law.py:mine'", "work/study.toml"), "--json"]
    flag = cli(*command).err.partition("add ")[2].split()[:2]
    assert cli(*command, *flag, "--out", "out").json["s_n"][40] == pytest.approx(2 / 3)
    assert "--law ../work/law.py:mine" in Path("out/study.toml").read_text().splitlines()[0]


@pytest.mark.parametrize(
    ("first", "second"),
    [("simulate", "theory"), ("theory", "verify"), ("lattice", "sweep"), ("theory", "curve")],
)
def test_a_folder_with_another_commands_results_is_refused_and_left(cli, first, second):
    size = {"simulate": ["--trees", 100], "lattice": ["--sizes", 3, "--trials", 10]}
    cli(first, *SMALL, *size.get(first, []), "--out", "out")
    before = contents("out")
    outcome = cli(second, "--out", "out")
    assert outcome.status == 2
    assert f"holds the results of '{first}'" in outcome.err
    assert contents("out") == before


def test_a_saved_run_without_a_report_is_protected_too(cli):
    bs.lattice([3], trials=10, out="out")
    assert "holds the results of 'lattice'" in cli("theory", "--out", "out").err
    with pytest.raises(bs.InputError, match="holds the results of 'lattice'"):
        bs.simulate(trees=10, out="out")


@pytest.mark.parametrize("change", [["--seed", 2], ["--alpha", 0.5], ["--bins", 5]])
def test_converge_does_not_cover_the_report_of_a_different_run(cli, change):
    shutil.copytree(SAVED / "converge", "out")
    outcome = cli("converge", *GRID.split(), "--trees", 200, *change, "--out", "out")
    assert outcome.status == 2
    assert "holds a different run" in outcome.err


@pytest.mark.parametrize("name", ["report.html", "results.json", "curves.csv"])
def test_a_users_own_results_are_never_overwritten(cli, name):
    study("mine", name)
    assert cli("theory", "--out", ".").status == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_a_users_own_study_in_the_folder_is_kept_beside_ours(cli):
    outcome = cli("theory", "--study", study(STUDY), "--out", ".")
    assert "study.original-1.toml" in outcome.err
    assert Path("study.original-1.toml").read_text(encoding="utf-8") == STUDY


def test_bad_input_leaves_no_folder_behind(cli):
    assert cli("simulate", "--alpha", 7, "--out", "new/deeper").status == 2
    assert not list(Path().iterdir())


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_is_no_folder(cli, out):
    study("mine", "file")
    outcome = cli("theory", "--out", out)
    assert outcome.status == 2
    assert "cannot be used as a folder" in outcome.err


def test_a_folder_in_a_study_must_be_text(cli):
    outcome = cli("theory", "--study", study("out = 2024"))
    assert (outcome.status, "2024 is not a folder's name" in outcome.err) == (2, True)
