"""What a page says and draws only for some results."""

import pytest
from matplotlib.figure import Figure

import branchsim as bs
from branchsim._result import page_of
from branchsim.report.figures import draw

LOOP, PSD = bs.Schedule([1, 0.25, 0.75], 4), "lognormal:1um,0.8"
GRID = {"turns": "1,0", "steps": 2, "bins": 1, "trees": 2_000, "seed": 1, "tolerance": 1}


def drawn(result, name=None):
    plots = page_of(result).plots()
    draw(next(plot for plot in plots if name in (None, plot.name)), figure := Figure())
    return figure.axes


def labels(axes):
    return axes.get_legend_handles_labels()[1]


def test_legs_without_a_law_are_shaded():
    result = bs.verify(bs.simulate(None, bs.Schedule(steps=6), 500, 1, bins=2, rule="interface"))
    assert [axes.get_title("right") for axes in drawn(result)[2:]] == ["shaded: unchecked"] * 2


def test_the_law_for_snap_off_shows_what_is_trapped():
    assert "trapped" in labels(drawn(bs.predict(None, LOOP, rule="snap-off"))[0])


def test_a_leg_of_no_length_is_not_drawn():
    run = bs.simulate(None, bs.Schedule([1, 0.5, 0.5, 0], 4), 500, 1)
    assert labels(drawn(run)[0]) == ["trees, drainage"]


def test_a_long_table_is_whole_on_the_page_and_cut_in_the_terminal():
    whole, cut, _ = page_of(bs.predict(None, bs.Schedule([1, *[0.25, 0.75] * 10], 2))).tables
    assert (len(whole.rows), whole.in_terminal, cut.in_html) == (21, False, False)
    assert (len(cut.rows), cut.rows[-2][0], cut.rows[-1]) == (12, "…", whole.rows[-1])


def test_a_check_without_an_error_has_no_share_of_the_allowed():
    table = page_of(bs.verify(bs.simulate(None, LOOP, 1, 1))).tables[0]
    assert table.rows[0][table.columns.index("gap/allowed")] == "n/a"


def test_a_large_sweep_sums_up_and_names_as_many_cells_as_it_has_colours():
    alphas = [k / 10 for k in range(1, 10)]
    result = bs.sweep(GRID | {"alpha": alphas, "law": "exact"}, psd=PSD, fluid="water")
    page = page_of(result)
    assert page.headline.startswith("No check fails in any of the 9 cells")
    assert any(line.startswith("Pore sizes") for line in page.setup)
    assert labels(result.plot(Figure().subplots()))[-1] == "2 more"


def test_a_curve_without_a_loop_says_how_to_open_one():
    assert "no hysteresis" in " ".join(page_of(bs.curve(PSD, fluid="water")).notes)


def test_curves_take_no_more_panels_than_they_fill():
    result = bs.curve(PSD, fluid="water", alpha=[0.3, 0.6], kappa=[0.5, 0.6, 0.7, 0.8, 0.9])
    assert len(drawn(result)) == 5


@pytest.mark.parametrize(("sizes", "shape"), [("3,4,5,6,7,8,9,10,11", "square"), ("4,5", "cubic")])
def test_lattices_of_many_sizes_or_in_three_dimensions_are_drawn(sizes, shape):
    result = bs.lattice(sizes, LOOP, 20, 1, bins=2, shape=shape)
    for plot in page_of(result).plots():
        assert all(axes.has_data() for axes in drawn(result, plot.name))
