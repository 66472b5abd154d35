"""``to_frame()`` and ``plot()``, on every kind of result."""

import sys
import warnings
from functools import cache
from pathlib import Path

import matplotlib
import pandas
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import branchsim as bs
from branchsim.cli.main import COMMANDS
from tests.runs import skip_figures

pytestmark = [
    pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning"),
    pytest.mark.usefixtures("short_audit"),
]

EXAMPLES = Path(__file__).parents[2] / "examples"
GRID = bs.Schedule([1, 0.25, 0.75], 4)
MAKERS = {
    "check": lambda: bs.check("s_n = 1 - F_c", steps=4, trees=500, seed=1),
    "verify": lambda: bs.verify(result_of("simulate")),
    "simulate": lambda: bs.simulate(bs.Medium(psd="lognormal:1um,0.8"), GRID, 500, 1, bins=2),
    "theory": lambda: bs.predict(None, GRID, bins=2),
    "compare": lambda: bs.compare(result_of("simulate"), bs.simulate(None, GRID, 500, 2, bins=2)),
    "converge": lambda: bs.converge(None, GRID, 500, 1, repeats=2, bins=2),
    "audit": lambda: bs.audit(trees=100, seed=1),
    "sweep": lambda: bs.sweep(
        {"alpha": [0.2, 0.7], "trees": 200, "steps": 6, "bins": 2, "seed": 1}
    ),
    "lattice": lambda: bs.lattice("4,6", GRID, 20, 1, bins=2),
    "network": lambda: bs.network(EXAMPLES / "synthetic-throats.csv", steps=10, bins=2),
    "curve": lambda: bs.curve("lognormal:1um,0.8", alpha=0.5),
    "fit": lambda: bs.fit(EXAMPLES / "synthetic-sand.csv", psd="lognormal"),
}


@cache
def result_of(command):
    return MAKERS[command]()


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("command", COMMANDS)
def test_the_frame_is_the_table_of_curves_csv(command, tmp_path, monkeypatch):
    skip_figures(monkeypatch)
    bs.write_report(result_of(command), tmp_path)
    with warnings.catch_warnings(action="error"):
        frame = result_of(command).to_frame()
    assert len(frame)
    pandas.testing.assert_frame_equal(frame, pandas.read_csv(tmp_path / "curves.csv"), rtol=1e-12)


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("command", COMMANDS)
def test_a_plot_goes_on_the_users_axes_and_touches_nothing_else(command):
    figure = Figure()
    other, axes = figure.subplots(1, 2)
    (own,) = axes.plot([0.4, 0.5], [0.4, 0.5])
    style, figures = matplotlib.rcParams.copy(), pyplot.get_fignums()
    assert result_of(command).plot(ax=axes) is axes
    figure.draw_without_rendering()
    assert own in axes.lines
    assert len(axes.lines) + len(axes.collections) + len(axes.patches) > 1
    assert axes.get_xlabel()
    assert axes.get_ylabel() or any(t.get_text()[:1].isalpha() for t in axes.get_yticklabels())
    assert axes.get_legend().get_texts()
    assert (figure.axes, figure.legends, other.has_data()) == ([other, axes], [], False)
    assert (matplotlib.rcParams.copy(), pyplot.get_fignums()) == (style, figures)


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("command", COMMANDS)
def test_a_result_names_its_class_in_a_line_or_two(command):
    result = result_of(command)
    parts = {"sweep": "cells", "lattice": "lattices"}
    for part in (result, *vars(result).get(parts.get(command), ())):
        assert repr(part)[1:4] == type(part).__name__[:3]
        assert len(repr(part)) < 400
        assert " at 0x" not in repr(part)


def test_without_axes_a_plot_makes_a_figure_of_its_own():
    before = pyplot.get_fignums()
    axes = result_of("theory").plot()
    assert pyplot.get_fignums() == [*before, axes.figure.number]
    pyplot.close(axes.figure)


def test_a_figure_or_several_axes_are_refused():
    for wrong in (Figure(), Figure().subplots(1, 2)):
        with pytest.raises(bs.InputError, match=r"`ax` is a \w+, not one pair"):
            result_of("theory").plot(wrong)


def test_pandas_is_needed_for_the_frame_alone(monkeypatch, tmp_path):
    skip_figures(monkeypatch)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert bs.write_report(result_of("theory"), tmp_path).exists()
    with pytest.raises(ImportError, match="pip install pandas"):
        result_of("theory").to_frame()
