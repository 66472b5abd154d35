import csv
import html
import math
import shlex

import numpy as np
import pytest
from matplotlib.figure import Figure

import branchsim as bs
from branchsim._result import page_of
from branchsim.report.figures import draw

SMALL = {"rates": "1:1", "turns": "1,0.25,0.75", "steps": 4, "bins": 2, "trees": 2_000, "seed": 1}
FLAGS = [word for name, value in SMALL.items() for word in (f"--{name}", value)]


def rows_of(out):
    with (out / "curves.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def drawn(result):
    figures = {}
    for plot in page_of(result).plots():
        draw(plot, figures.setdefault(plot.name, Figure(layout="constrained")))
    return figures


@pytest.mark.usefixtures("no_figures")
def test_the_csv_has_one_row_for_each_step_of_each_cell(cli, tmp_path):
    grid = "--alpha", "0.3,0.6", "--rule", "inlet,interface", "--turns", "1,0;1,0.2,0.9,0.4"
    found = cli("sweep", *FLAGS, *grid, "--out", tmp_path, "--json").json
    rows = rows_of(tmp_path)
    assert len(found["cells"]) == 8
    assert len(rows) == sum(len(cell["f_c"]) for cell in found["cells"])
    for row in rows:
        cell, step = found["cells"][int(row["cell"]) - 1], int(row["step"])
        for name, value in (found["fixed"] | cell["options"]).items():
            assert row[name] == str(value)
        for name in ("f_c", "s_n", "s_n_se", "s_n_law"):
            assert (float(row[name]) if row[name] else None) == cell[name][step]
        assert (row["s_n_law"] == "") == (row["rule"] == "interface" and row["leg"] == "3")


@pytest.mark.usefixtures("no_figures")
def test_the_saved_study_repeats_a_sweep_whose_seed_was_fresh(cli, tmp_path):
    (tmp_path / "ell.csv").write_text("F,ell\n0,1\n0.5,1\n0.5,2\n1,2\n")
    study = 'rule = ["inlet", "snap-off"]\nell = [1, "ell.csv"]\nturns = [1, "1/3"]\ntrees = 1e3'
    (tmp_path / "mine.toml").write_text(study)
    first = cli("sweep", "--study", tmp_path / "mine.toml", "--out", tmp_path / "a", "--json").json
    (tmp_path / "ell.csv").unlink()
    again = cli("sweep", "--study", tmp_path / "a/study.toml", "--json").json
    for cell in first["cells"] + again["cells"]:
        del cell["options"]["ell"]  # the copy of the table has its own name
    assert again == first


@pytest.mark.quick_cases(1)
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    "grid",
    [
        {"turns": [bs.Schedule([1, 1 / 3], 7), bs.Schedule([0, 1], 7)], "steps": None},
        {"ell": [math.inf, np.float64(2), lambda f: np.where(f < 0.5, 1, 2)]},
        {"rates": [{1: 1}, {1: 2, 3: 1}], "alpha": np.linspace(0.1, 0.4, 2)},
        {"seed": [1, 2**70]},
        {"formula": ["1-F_c", "min(1,1-F_c)"], "turns": None},
    ],
    ids=["schedules", "ell", "arrays", "long seed", "formulas"],
)
def test_the_study_of_a_sweep_made_in_python_repeats_it(cli, tmp_path, grid):
    result = bs.sweep(SMALL | grid, level=0.2)
    bs.write_report(result, tmp_path)
    again = cli("sweep", "--study", tmp_path / "study.toml", "--json").json
    for ours, theirs in zip(result.to_dict()["cells"], again["cells"], strict=True):
        assert (ours["s_n"], ours["checks"]) == (theirs["s_n"], theirs["checks"])


@pytest.mark.usefixtures("no_figures")
def test_a_listed_law_in_a_file_runs_only_from_the_flag_that_the_refusal_names(cli, tmp_path):
    (tmp_path / "law.py").write_text("def bundle(medium, f_c, edges):\n    return 1 - f_c\n")
    laws, study = f"exact,{tmp_path / 'law.py'}:bundle", tmp_path / "out/study.toml"
    first = cli("sweep", *FLAGS, "--law", laws, "--out", study.parent, "--json")
    assert (first.status, first.json["verdict"]) == (0, "refuted")
    refusal = cli("sweep", "--study", study)
    assert refusal.status == 2
    flag = shlex.split(refusal.err.partition("that file, add ")[2])[:2]
    assert cli("sweep", "--study", study, *flag, "--json").json == first.json


def test_users_text_stays_text(cli, tmp_path):
    table, title = tmp_path / "=<b>$^$.csv", "<script>alert(1)</script>"
    table.write_text("F,ell\n0,1\n0.5,1\n0.5,2\n1,2\n")
    study = tmp_path / "mine.toml"
    study.write_text(f"ell = ['-F+2', '{table.name}']\ntitle = '{title}'")
    out = tmp_path / "out"
    outcome = cli("sweep", *FLAGS, "--turns", "1,0", "--study", study, "--out", out)
    assert outcome.status == 0
    rows = rows_of(out)
    assert rows[0]["ell"] == "'-F+2"
    assert rows[-1]["ell"].startswith(f"the table {table.name}")
    page = (out / "report.html").read_text(encoding="utf-8")
    for text in (title, table.name):
        assert text not in page
        assert html.escape(text) in page


def test_the_setup_is_shown_in_plain_numbers(cli):
    lines = cli("sweep", *FLAGS, "--trees", "2e3", "--alpha", "1/2", "--bins", "2,3").out
    assert "trees = 2,000" in lines
    assert "α = 0.5" in lines


def test_a_list_where_one_value_holds_for_the_grid_is_refused(cli, tmp_path):
    (tmp_path / "study.toml").write_text("level = [0.01, 0.05]")
    outcome = cli("sweep", "--study", tmp_path / "study.toml")
    assert outcome.status == 2
    assert "`level` = [0.01, 0.05] is a list, but one value holds" in outcome.err


def test_the_map_goes_by_the_reversal_point_and_shows_each_cell_in_its_place():
    grid = {"alpha": [0.1, 0.3, 0.5, 0.7], "turns": ["1,0.25,1", "1,0.5,1", "1,0.75,1"]}
    result = bs.sweep(grid | {name: SMALL[name] for name in SMALL if name != "turns"})
    axes = drawn(result)["published-error"].axes[0]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["0.25", "0.5", "0.75"]
    [cell] = [c for c in result.cells if c.options == {"alpha": 0.5, "turns": "1,0.25,1"}]
    assert axes.images[0].get_array()[2, 0] == abs(cell.distances["published"].gap)


def test_a_users_law_is_drawn_beside_the_built_in_ones():
    result = bs.sweep(SMALL | {"law": lambda medium, f_c, edges: 1 - f_c})
    lines = {line.get_label(): line for line in drawn(result)["loops"].axes[0].lines}
    assert {"exact law", "published law"} < lines.keys()
    assert np.array_equal(lines["your law"].get_ydata(), 1 - result.cells[0].f_c)
