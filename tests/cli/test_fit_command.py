import io
import json
import runpy
from pathlib import Path

import numpy as np
import pandas
import pytest
import tomli_w

import branchsim as bs
from branchsim._result import page_of

EXAMPLES = Path(__file__).parents[2] / "examples"
SAND = EXAMPLES / "synthetic-sand.csv"
HOSTUN = ("--pressure-unit", "kPa", "--hold-out", "18-36", "--json")


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a report's time, and one test of it is enough."""
    monkeypatch.setattr("branchsim.fitting.plots.plots", lambda result: [])


def test_the_example_is_what_its_script_writes_and_is_labelled_synthetic():
    text = runpy.run_path(str(EXAMPLES / "make_synthetic_sand.py"))["text"]()
    assert SAND.read_text(encoding="utf-8") == text
    assert text.startswith("# SYNTHETIC")


def test_the_json_has_the_promised_fields(cli):
    outcome = cli("fit", SAND, "--psd", "lognormal", *HOSTUN)
    found = outcome.json
    assert (outcome.status, found["rows"]) == (0, 61)
    assert ["no scanning curve" in warning for warning in found["warnings"]] == [True]
    assert found["alpha_ci"][0] < found["alpha"] < found["alpha_ci"][1]
    assert found["kappa_ci"][0] < found["kappa"] < found["kappa_ci"][1]
    pressure, theta = np.loadtxt(SAND, delimiter=",", skiprows=3).T
    assert found["p_c"] == pytest.approx(pressure * 1e3)
    errors = theta - found["fitted"]
    assert found["rmse_held_out"] == pytest.approx(np.sqrt(np.mean(errors[17:36] ** 2)))
    assert found["rmse"] == pytest.approx(np.sqrt(np.mean(np.delete(errors, range(17, 36)) ** 2)))


def test_the_report_shows_the_fit_keeps_text_inert_and_repeats(cli, tmp_path):
    file, out = tmp_path / "sand.csv", tmp_path / "out"
    file.write_text(SAND.read_text().replace("water content\n", "water content <b>$\\x$\n"))
    outcome = cli("fit", file, "--psd", "lognormal", "--hold-out", "20-25", "--out", out)
    for words in ("column 1 'suction', in kPa", "wetting (rows 17-31)", "With α = 1"):
        assert words in outcome.out
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "joint 95% region" in page
    assert "residuals" in page
    assert "<b>" not in page
    again = cli("fit", "--study", out / "study.toml", "--json").json
    assert again == json.loads((out / "results.json").read_text())


def test_a_fit_of_arrays_repeats_from_its_report(cli, tmp_path, no_figures):
    curve = bs.curve("lognormal:1um,0.8", fluid="mercury", alpha=0.3, pressures="0,50MPa", steps=20)
    data = bs.Measurements(curve.p_c / 1e6, curve.s_n, pressure_unit="MPa")
    with pytest.warns(bs.BranchsimWarning):
        result = bs.fit(data, psd="weibull", alpha=0.3, angle=130, tension=0.48, hold_out=[4, 5])
    bs.write_report(result, tmp_path)
    outcome = cli("fit", "--study", tmp_path / "study.toml", "--json")
    for name in ("psd", "rmse", "rmse_held_out", "psd_table"):
        assert outcome.json[name] == result.to_dict()[name]
    assert "corrected (α = 0.3)" in cli("fit", "--study", tmp_path / "study.toml").out


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("kind", ["frame", "text", "bytes"])
def test_a_table_in_memory_is_fitted_as_its_file_and_repeats_from_its_study(cli, tmp_path, kind):
    table = {
        "frame": lambda: pandas.read_csv(SAND, comment="#"),
        "text": lambda: io.StringIO(SAND.read_text(encoding="utf-8")),
        "bytes": lambda: io.BytesIO(SAND.read_bytes()),
    }[kind]()
    options = {"psd": "lognormal", "hold_out": "20-25"}
    result, from_disk = bs.fit(table, **options), bs.fit(SAND, **options).to_dict()
    page = page_of(result)
    for name, text in page.attachments.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    study = {key.replace("_", "-"): v for key, v in page.study.items() if v is not None}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    again = cli("fit", "--study", tmp_path / "study.toml", "--json").json
    for name in ("alpha", "alpha_ci", "kappa", "psd", "rmse_held_out", "branch", "p_c"):
        assert result.to_dict()[name] == from_disk[name] == again[name]
    assert "kPa" in result.notes[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "no file was given"),
        (("missing.csv",), "cannot read"),
        ((SAND, "--psd", "lognromal"), "Did you mean 'lognormal'"),
        ((SAND, "--alpha", "0"), "--alpha 0 is out of range"),
        ((SAND, "--kappa", "1.2"), "--kappa 1.2 is out of range"),
        ((SAND, "--law", "auto"), "exact, published"),
        ((SAND, "--rule", "interface"), "no known law"),
        ((SAND, "--rule", "snap-off", "--law", "published"), "traps nothing"),
        ((SAND, "--rule", "snap-off", "--trapping", "yes"), "Leave out one"),
        ((SAND, "--hold-out", "50-70"), "61 data rows"),
        ((SAND, "--hold-out", "9-3"), "lower first"),
        ((SAND, "--hold-out", "0-3"), "too small"),
        ((SAND, "--hold-out", "some"), "neither a row nor a range"),
        ((SAND, "--hold-out", "1-61"), "Hold out fewer rows"),
        ((SAND, "--hold-out", "17-", "--trapping", "yes"), "Leave out --trapping"),
        ((SAND, "--pressure-unit", "nm"), "measures length"),
        ((SAND, "--saturation-column", "7"), "not a column"),
        ((SAND, "--angle", "90"), "flat"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, arguments, cause):
    outcome = cli("fit", *arguments, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("name", "flags", "rows"),
    [
        ("retention/unsoda_1410.csv", (), 35),
        ("retention/unsoda_2150.csv", (), 10),
        ("retention/unsoda_4890.csv", (), 24),
        ("retention/unsoda_4940.csv", (), 36),
        ("mercury/Sandstone.csv", (), 44),
        ("mercury/input_g4.txt", (), 470),
        ("mercury/input_mip.txt", ("--order", "reversed"), 1037),
        ("psd/input_cpd.txt", ("--size", "diameter", "--pressure-unit", "um"), 40),
        ("psd/nmr.csv", (), 111),
    ],
)
def test_a_public_file_with_no_scanning_curve_is_fitted_but_gives_no_alpha(
    cli, data, name, flags, rows
):
    found = cli("fit", data / name, *flags, "--json").json
    assert (found["rows"], found["alpha"]) == (rows, None)
    assert any("cannot determine α" in warning for warning in found["warnings"])
    assert found["rmse"] < 0.05 * np.ptp(found["saturation"])


def test_hostun_sand_gives_what_an_independent_prototype_gave(cli, data):
    found = cli("fit", data / "retention" / "hostun_sand.dat", *HOSTUN).json
    families = {family["family"]: family for family in found["families"]}
    names = ("alpha", "kappa", "rmse", "rmse_held_out")
    for family, expected in {
        "weibull": (0.23, 1, 0.041, 0.026),
        "van-genuchten-free": (0.23, 1, 0.041, 0.024),
        "van-genuchten": (1, 0.48, 0.054, 0.082),
    }.items():
        rounded = (round(families[family][n], 3 if "rmse" in n else 2) for n in names)
        assert tuple(rounded) == expected
    # The main loop alone is fitted about as well at α = 0.23 as at 1.
    assert (found["rows"], found["alpha"]) == (71, None)
    assert found["alpha_ci"][0] < 0.23 < found["alpha_ci"][1] == 1


@pytest.mark.long
def test_the_scanning_loop_of_hostun_sand_rules_out_the_capillary_bundle(cli, data):
    found = cli("fit", data / "retention" / "hostun_sand.dat", "--json").json
    assert found["alpha_ci"][0] < found["alpha"] < found["alpha_ci"][1] < 1
    assert np.flatnonzero(np.diff(found["branch"])).tolist() == [16, 27, 43]


def test_a_refit_replaces_its_own_results_and_never_its_input(cli, tmp_path, no_figures):
    flags = "--psd", "lognormal", "--out", tmp_path
    assert [cli("fit", SAND, "--kappa", kappa, *flags).status for kappa in (0.8, 1)] == [0, 0]
    assert not list(tmp_path.glob("*original*"))
    (tmp_path / "curves.csv").write_bytes(SAND.read_bytes())
    outcome = cli("fit", tmp_path / "curves.csv", *flags)
    assert (outcome.status, "is an input" in outcome.err) == (2, True)
    assert (tmp_path / "curves.csv").read_bytes() == SAND.read_bytes()
