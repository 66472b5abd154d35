"""What ``fit`` withholds, and the study that repeats its reading."""

import io
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import branchsim as bs
from branchsim._result import page_of
from tests.measurements.known_loop import HALVES, OTHER, PSI, RH, STEPS, UP, P, S, X, table, twice

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
SAND = Path(__file__).parents[2] / "examples/synthetic-sand.csv"
QUICK = {"psd": "lognormal", "alpha": 0.4, "kappa": 0.8}
QUICK_FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]
WAYS = np.where(UP, "drying", "wetting")
ISOTHERM = table("N2 at 77.35 K\np/p0,Uptake", RH, 1 - S)

READINGS = {
    "plain": (table("Contact angle: 130\np (MPa),S_Hg", P, S), {}),
    "gauge": (table("p (psig),S_Hg", (P * 1e6 - 101325) / PSI, S), {}),
    "steps": (table("p (MPa),Incremental intrusion", P, STEPS), {}),
    "sizes": (table("Radius (um),Volume", 1 / X[UP][::-1], S[UP][::-1]), {}),
    "side by side": (table("p (MPa),Extrusion,p (MPa),Intrusion", *HALVES[2:], *HALVES[:2]), {}),
    "labels": (table("Branch,pF,theta", WAYS, np.log10(80 * X), 1 - S), {}),
    "a sample": (
        table("Plug,p (MPa),S_Hg", twice("A" * 29, "B" * 29), twice(P), twice(OTHER, S)),
        {"sample": "B"},
    ),
    "a run": (table("p (MPa),S_Hg", twice(P[UP]), twice(OTHER[UP], S[UP])), {"sample": 2}),
    "humidity": (table("Temperature: 80 C\nRH,Moisture", 100 * RH, 1 - S), {}),
    "isotherm": (ISOTHERM, {}),
    "argon": (ISOTHERM.replace("N2", "Ar"), {"molar_volume": 28.7, "tension": 0.0125}),
    "oil": (table("Oil-water Pc (kPa),Sw", P, 1 - S), {}),
}


def save_study(result, folder):
    page = page_of(result)
    for name, text in page.attachments.items():
        (folder / name).write_text(text, encoding="utf-8")
    study = {key.replace("_", "-"): value for key, value in page.study.items() if value is not None}
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def assert_repeats(again, result):
    first = result.to_dict()
    for name in ("p_c", "saturation", "branch", "row", "rmse", "tension", "angle", "radius_kind"):
        assert again[name] == first[name], name


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("form", READINGS)
def test_a_study_records_the_reading_as_flags_and_repeats_it(cli, tmp_path, form):
    text, flags = READINGS[form]
    (file := tmp_path / "data.csv").write_text(text)
    result = bs.fit(file, **QUICK, **flags)
    study = save_study(result, tmp_path)
    recorded = {"lines", "pressure-column", "saturation-column", "pressure-unit", "order", "start"}
    assert recorded | {"volume", "fluid"} <= set(tomllib.loads(study.read_text(encoding="utf-8")))
    assert_repeats(cli("fit", "--study", study, "--json").json, result)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("form", ["plain", "gauge", "steps", "sizes", "humidity", "isotherm"])
def test_a_study_repeats_the_fit_though_the_files_words_say_nothing(cli, tmp_path, form):
    (file := tmp_path / "data.csv").write_text(text := READINGS[form][0])
    result = bs.fit(file, **QUICK)
    file.write_text("".join("?,?\n" if row[0].isalpha() else row for row in io.StringIO(text)))
    assert_repeats(cli("fit", "--study", save_study(result, tmp_path), "--json").json, result)


@pytest.mark.parametrize("form", ["humidity", "argon", "oil"])
def test_a_table_in_memory_repeats_with_the_same_radii_or_with_none(cli, tmp_path, form):
    text, flags = READINGS[form]
    result = bs.fit(io.StringIO(text), **QUICK, **flags)
    again = cli("fit", "--study", save_study(result, tmp_path), "--json").json
    assert again["psd_table"]["radius"] == pytest.approx(result.to_dict()["psd_table"]["radius"])
    assert again["radius_kind"] == result.radius_kind


def test_a_studys_reading_is_not_put_to_another_file_unasked(cli, tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(READINGS["plain"][0])
    command = "fit", tmp_path / "b.csv", "--study"
    study = save_study(bs.fit(tmp_path / "a.csv", **QUICK), tmp_path)
    refusal = cli(*command, study)
    assert (refusal.status, "--recorded-for b.csv" in refusal.err) == (2, True)
    assert cli(*command, study, "--recorded-for", "b.csv", "--json").json["rows"] == 29


def test_an_old_study_of_a_file_that_is_now_refused_gets_the_flag_to_add(cli, tmp_path):
    (tmp_path / "mip.txt").write_text(table("", 1e3 * P[UP][::-1], S[UP][::-1]))
    (study := tmp_path / "study.toml").write_text('file = "mip.txt"\npsd = "lognormal"\n')
    refusal = cli("fit", "--study", study)
    assert (refusal.status, "--order reversed" in refusal.err) == (2, True)
    again = cli("fit", "--study", study, *("--order", "reversed", "--json"))
    assert again.json["row"] == list(range(15, 0, -1))


def test_a_failed_fit_exits_3_and_gives_no_psd(cli, tmp_path):
    (file := tmp_path / "a.csv").write_text(table("p (kPa),S,Branch", P, S[::-1], WAYS))
    outcome = cli("fit", file, "--psd", "lognormal", "--json", "--out", tmp_path / "out")
    found = outcome.json
    assert (outcome.status, found["verdict"], found["psd"]) == (3, "inconclusive", None)
    assert (found["families"][0]["psd"], found["psd_table"]["radius"]) == (None, [])
    assert not list((tmp_path / "out").glob("*psd*"))


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("edited", [False, True])
def test_a_failed_fit_leaves_no_psd_of_an_earlier_fit(cli, tmp_path, edited):
    line = "fit", SAND, "--out", tmp_path
    assert cli(*line, "--psd", "lognormal").status == 0
    assert len([*tmp_path.glob("*psd*"), *tmp_path.glob("region*")]) == 5
    if edited:
        (tmp_path / "fit-psd.csv").write_text("mine")
    assert cli(*line, "--psd", "lognormal:1nm,0.1").status == 3
    left = {path.name: path.read_text() for path in tmp_path.glob("*psd*")}
    assert left == ({"fit-psd.original-1.csv": "mine"} if edited else {})
    assert not list(tmp_path.glob("region*"))
    assert "psd" not in (tmp_path / ".branchsim-checksums").read_text()


@pytest.mark.usefixtures("no_figures")
def test_the_study_of_a_failed_fit_repeats_it_with_the_psd_that_was_given(cli, tmp_path):
    first = cli("fit", SAND, "--psd", "lognormal:1nm,0.1", "--out", tmp_path, "--json").json
    again = cli("fit", "--study", tmp_path, "--json").json
    assert (again["verdict"], again["family"]) == ("inconclusive", "given")
    assert again["rmse"] == first["rmse"]


@pytest.mark.usefixtures("no_figures")
def test_a_study_of_a_fit_from_python_holds_no_absolute_path(tmp_path):
    file = Path(shutil.copy(SAND, tmp_path))
    (sizes := tmp_path / "sizes.csv").write_text("radius (um),cumulative volume\n1,0\n100,1\n")
    report = bs.write_report(bs.fit(file, **QUICK | {"psd": sizes}), tmp_path / "out")
    study = report.with_name("study.toml").read_text("utf-8")
    assert tomllib.loads(study)["file"] == f"../{SAND.name}"
    assert tmp_path.name not in study + report.read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (READINGS["oil"][0], "--tension=30mN/m"),
        (table("Contcat angle: 128\np (MPa),S_Hg", P, S), "--angle=128"),
    ],
    ids=["oil", "misspelt angle"],
)
def test_radii_are_withheld_until_a_flag_supplies_what_they_need(cli, tmp_path, text, flag):
    (file := tmp_path / "a.csv").write_text(text)
    found = cli("fit", file, *QUICK_FLAGS, "--json").json
    assert (found["psd"], found["tension"], set(found["psd_table"]["radius"])) == (
        None,
        None,
        {None},
    )
    assert any(flag.partition("=")[0] in warning for warning in found["warnings"])
    assert None not in found["p_c"]
    assert cli("fit", file, *QUICK_FLAGS, flag, "--json").json["psd"].startswith("lognormal")
    assert cli("fit", file, "--psd", "lognormal:1um,0.8").status == 2


def test_radii_from_sorption_are_called_core_radii_wherever_they_are_shown():
    result = bs.fit(io.StringIO(ISOTHERM), **QUICK)
    page = page_of(result)
    texts = [*page.setup, *page.notes, *(part.title for part in page.tables)]
    texts += [[*page.plots()][-1].caption, page.extras["fit-psd.csv"]]
    with_radii = [text.lower() for text in texts if "radi" in text.lower()]
    assert len(with_radii) >= 5
    assert all("core radi" in text for text in with_radii)
    assert result.to_dict()["radius_kind"] == "core"


@pytest.mark.parametrize(
    "shape",
    [
        {"ell": "(r/um)^m*(a+F)", "unknown": {"m": (-2, 2)}, "params": {"a": 3}},
        {"ell": lambda f: np.where(f < 0.5, 1, 1.2)},
    ],
    ids=["formula", "function"],
)
def test_a_study_repeats_a_fit_whose_ell_depends_on_size(cli, tmp_path, shape):
    result = bs.fit(SAND, **QUICK, **shape)
    again = cli("fit", "--study", save_study(result, tmp_path), "--json").json
    assert (again["unknowns"], again["params"]) == (result.unknowns, result.params)
    assert again["rmse"] == result.rmse != result.constant_ell["rmse"]
