import csv
import json

import pytest
from matplotlib.figure import Figure

import branchsim as bs
from branchsim._result import page_of
from branchsim.report.figures import render

EXAMPLE = (
    "curve", "--psd", "lognormal:1um,0.8", "--alpha", 0.5, "--kappa", 0.7,
    "--tension", 0.485, "--angle", 140, "--pressures", "0,2MPa,0.3MPa",
)  # fmt: skip


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a report's time, and one test of it is enough."""
    monkeypatch.setattr("branchsim.capillary.plots.plots", lambda result: [])


def test_the_json_is_in_si_whatever_the_unit_of_the_report(cli):
    outcome = cli(*EXAMPLE, "--pressure-unit", "psi", "--json")
    result = outcome.json
    assert (outcome.status, outcome.err) == (0, "")
    assert [result["p_c"][i] for i in result["turn_index"]] == [0, 2e6, 3e5]
    assert [result["s_n"][i] for i in result["turn_index"]] == pytest.approx(
        [0, 0.8052, 0.3277], abs=1e-4
    )
    assert (result["alpha"], result["r_c"][0]) == (0.5, None)


def test_the_summary_is_in_the_units_asked_for(cli):
    out = cli(*EXAMPLE, "--pressure-unit", "bar", "--radius-unit", "nm").out
    assert "0.8052 at 20 bar" in out
    assert "r_c (nm)" in out
    assert "371.53" in out


def test_a_folder_repeats_its_run_without_the_table_that_it_came_from(cli, tmp_path, no_figures):
    table, first = tmp_path / "sizes.txt", tmp_path / "first"
    table.write_text("0.1 0\n0.5 0.2\n1 0.9\n7 1.3\n")
    outcome = cli(
        "curve", "--psd", table, "--psd-unit", "um", "--psd-size", "diameter", "--alpha", "0.2,0.8",
        "--fluid", "mercury", "--angle", "135,120", "--turns", "1,1/6,5/6", "--steps", 5,
        "--pressure-unit", "psi", "--out", first,
        "--rule", "snap-off", "--end-saturations", "0,0.42",
    )  # fmt: skip
    assert "column 1 as diameter in µm" in outcome.out
    table.unlink()
    saved = json.loads((first / "results.json").read_text())
    again = cli("curve", "--study", first / "study.toml", "--json").json
    assert again | {"notes": []} == saved | {"notes": []}

    with (first / "curves.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["s_n"]) for row in rows] == saved["s_n"][0] + saved["s_n"][1]
    assert [float(row["saturation"]) / 0.42 for row in rows[:11]] == pytest.approx(saved["s_n"][0])
    assert [row["branch"] for row in rows[:11]] == ["start", *["drainage"] * 5, *["imbibition"] * 5]
    assert float(rows[5]["p_c_psi"]) == pytest.approx(saved["p_c"][5] / 6894.757)


@pytest.mark.parametrize(
    "change", [("--angle", 90), ("--kappa", 1.1), ("--kappa", 0), ("--psd", "nothing.csv")]
)
def test_bad_input_gives_status_two_and_names_the_value(cli, change):
    outcome = cli(*EXAMPLE, *change, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert str(change[1]) in outcome.err


def test_another_curve_replaces_the_report_in_its_folder(cli, tmp_path, no_figures):
    for alpha in ("0.5", "0.4", "0.2,0.3"):
        assert cli(*EXAMPLE, "--alpha", alpha, "--out", tmp_path).status == 0
    assert json.loads((tmp_path / "results.json").read_text())["alpha"] == [0.2, 0.3]


def test_the_main_figure_has_every_combination_in_the_users_own_measure():
    result = bs.curve("weibull:2kPa,3", alpha=[0.2, 1], kappa=[1, 0.5], end_saturations=(38, 5))
    axes = result.plot(Figure().subplots())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$p_c$ (kPa)", "saturation")
    assert len(axes.get_legend().get_texts()) == 4
    assert axes.lines[0].get_ydata().tolist() == result.saturation[0, :101].tolist()


def test_one_sample_of_a_table_can_be_named(cli, tmp_path):
    table = tmp_path / "sizes.csv"
    table.write_text(
        "sample,radius (um),cumulative volume\nA,1,0\nA,2,0.5\nA,4,1\nB,10,0\nB,20,0.5\nB,40,1\n"
    )
    options = ("--fluid", "water", "--radii", "20um", "--json")
    result = cli("curve", "--psd", table, "--psd-sample", "B", *options).json
    assert result["s_n"][-1] == pytest.approx(0.5)


def test_a_missing_distribution_is_asked_for(cli):
    outcome = cli("curve", "--alpha", 0.5)
    assert outcome.status == 2
    assert "--psd is missing" in outcome.err


def test_a_warning_stays_out_of_the_json(cli):
    outcome = cli(*EXAMPLE, "--angle", 2.44, "--json")
    assert outcome.json["angle"] == 2.44
    assert "radians" in outcome.err


@pytest.mark.quick_cases(1)
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("pressures", ["0", "2kPa,2kPa", "0,3kPa,1kPa,2kPa"])
def test_even_a_history_that_goes_nowhere_can_be_drawn(pressures):
    page = page_of(bs.curve("weibull:2kPa,3", alpha=[0.2, 0.5], pressures=pressures))
    assert render(next(page.plots()), ["svg"])["svg"].count(b'id="axes_') == 1 + (
        len(pressures) > 9
    )


def test_a_curve_takes_the_ell_of_a_study_of_trees_and_its_own_study_repeats_it(
    cli, tmp_path, no_figures
):
    study = tmp_path / "trees.toml"
    study.write_text(
        "psd = 'lognormal:1um,0.6'\nrates = '1:k,3:1'\nell = '(r/um)^m'\nparam = ['m=2', 'k=2']\n"
        "turns = '1,0.3,0.7'\nsteps = 1"
    )
    law = cli("theory", "--study", study, "--json").json
    first = cli("curve", "--study", study, "--out", tmp_path / "out", "--json").json
    assert first["s_n"] == pytest.approx(law["s_n"], abs=1e-7)
    again = cli("curve", "--study", tmp_path / "out", "--json").json
    assert (again["s_n"], again["params"]) == (first["s_n"], {"m": 2})
