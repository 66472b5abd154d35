"""What a figure needs before it goes into a paper: its legend, its arrows and its pressure axis."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import branchsim as bs
from branchsim._result import page_of
from branchsim.report.figures import draw
from branchsim.studies.legends import Legends

LAB = {"psd": "lognormal:1um,0.5", "fluid": "water"}
LOOP = bs.Schedule([1, 0, 1], 4)


def drawn(result, name):
    [plot] = [plot for plot in page_of(result).plots() if plot.name == name]
    draw(plot, figure := Figure(dpi=30))
    return figure


def line(axes, label):
    [found] = [each for each in axes.lines if each.get_label() == label]
    return found.get_xydata()[np.isfinite(found.get_xdata())].T


def rightwards(axes):
    """For each arrow, whether it points to the right."""
    return [text.xy[0] > text.xyann[0] for text in axes.texts if text.arrow_patch]


@pytest.mark.parametrize(
    ("schedule", "label"), [(bs.Schedule([1, 0, 1]), "law"), (bs.Schedule(), "its main loop")]
)
def test_the_law_reaches_both_ends_of_a_pressure_axis_where_the_steps_do_not(schedule, label):
    medium = bs.Medium(ell="(r/um)^3", alpha=0.3, **LAB)
    steps = bs.predict(medium, bs.Schedule([1, 0]))
    assert steps.s_n[-2] == pytest.approx(0.44, abs=0.005)
    [axes] = drawn(bs.predict(medium, schedule), "pressure").axes
    kilopascals, s_n = line(axes, label)
    assert max(s_n[0], 1 - s_n.max(), s_n[-1]) < 0.002
    assert abs(np.diff(s_n)).max() < 0.04
    drainage = slice(kilopascals.argmax() + 1)
    joined = np.interp(steps.p_c[1:-1] / 1e3, kilopascals[drainage], s_n[drainage])
    assert joined == pytest.approx(steps.s_n[1:-1], abs=0.001)


def test_each_radius_stands_above_its_own_pressure():
    figure = drawn(bs.predict(bs.Medium(**LAB), LOOP), "pressure")
    figure.draw_without_rendering()
    [axes] = figure.axes
    [top] = axes.child_axes
    assert (axes.get_xlabel(), top.get_xlabel()) == ("$p_c$ (kPa)", "$r_c$ (µm)")
    for radius in (0.5, 2):
        place = axes.transData.transform((2 * 72 / radius, 0))[0]
        assert top.transData.transform((radius, 0))[0] == pytest.approx(place)


def test_a_formula_is_drawn_finely_and_a_function_only_at_the_steps_that_it_was_asked_for():
    medium, leg = bs.Medium(**LAB), bs.Schedule([1, 0], 4)
    [axes] = drawn(bs.predict(medium, leg, formula="1 - F_c"), "pressure").axes
    assert line(axes, "law")[1].max() > 0.998
    [axes] = drawn(bs.predict(medium, leg, law=lambda _, f_c, edges: 1 - f_c), "pressure").axes
    assert line(axes, "law")[1].tolist() == [0.25, 0.5, 0.75]


def test_a_run_with_no_step_on_the_pressure_axis_is_still_drawn():
    run = bs.simulate(bs.Medium(**LAB), bs.Schedule([1, 0], 1), 100, 1)
    assert not rightwards(drawn(run, "pressure").axes[0])


def test_arrows_follow_drainage_and_then_imbibition():
    run = bs.simulate(bs.Medium("1:1", **LAB), LOOP, 500, 1, bins=1)
    for result, name in ((run, "simulation"), (bs.predict(None, LOOP), "theory")):
        assert rightwards(drawn(result, name).axes[0]) == [False, True]
    assert rightwards(drawn(bs.verify(run), "pressure").axes[0]) == [True, False]


def test_a_network_drains_toward_small_radii():
    result = bs.network(Path(__file__).parents[2] / "examples/synthetic-throats.csv")
    assert [rightwards(axes) for axes in drawn(result, "network").axes] == [[False, True]] * 2


@pytest.mark.parametrize(("turns", "panels"), [("1,0,1", 1), ("1,0.25,0.75", 2)])
def test_a_family_goes_by_its_parameter_and_scanning_curves_stand_apart(turns, panels):
    grid = {"ell": "(r/um)^m", "alpha": 0.3, "turns": turns, "steps": 4, "trees": 200, "seed": 1}
    figure = drawn(bs.sweep(grid, params={"m": [-1, 2]}, **LAB), "pressure")
    titles = [axes.get_title() for axes in figure.axes]
    keys = [text.get_text() for text in figure.legends[0].get_texts()]
    assert len(titles) == panels
    assert (keys if panels == 1 else titles) == ["$m = -1$", "$m = 2$"]


def test_two_runs_go_by_what_differs_between_them():
    runs = [bs.simulate(bs.Medium(alpha=alpha), LOOP, 200, 1) for alpha in (0.3, 0.6)]
    keys = drawn(bs.compare(*runs), "comparison").axes[0].get_legend_handles_labels()[1]
    assert keys == ["first: $α = 0.3$", "second: $α = 0.6$"]


@pytest.mark.parametrize(("fluid", "is_shared"), [("water", True), ("mercury", False)])
def test_two_runs_have_a_pressure_axis_only_if_it_is_that_of_both(fluid, is_shared):
    media = bs.Medium(**LAB), bs.Medium(**LAB | {"fluid": fluid})
    result = bs.compare(*(bs.simulate(one, LOOP, 200, seed) for seed, one in enumerate(media)))
    assert ("pressure" in [plot.name for plot in page_of(result).plots()]) == is_shared


@pytest.mark.parametrize(
    ("name", "values", "labels"),
    [
        ("alpha", [1 / 3, 0.33334], ["$α = 0.33333$", "$α = 0.33334$"]),
        ("phi", [1e-7, 2.0], ["$φ = 10^{-7}$", "$φ = 2$"]),
        ("rates", ["1:2", "1:2,3:F/2"], ["$λ_{3} = 0$", "$λ_{3} = F/2$"]),
        (
            "ell",
            ["(r/um)^2", "the table $a$.csv"],
            [r"$ℓ = {\left(r/\mathrm{µm}\right)}^{2}$", r"ℓ = the table \$a\$.csv"],
        ),
        ("turns", ["1,0", "1,2/6,1"], [r"$F_c$: $1 \to 0$", r"$F_c$: $1 \to 2/6 \to 1$"]),
    ],
)
def test_a_legend_is_typeset_and_names_only_what_varies(name, values, labels):
    runs = [{"rule": "inlet", name: value} for value in values]
    assert list(map(Legends(runs, ["phi"]), runs)) == labels


def test_long_schedules_that_differ_only_in_the_middle_are_told_apart():
    runs = [{"turns": f"1,0,1,0,1,0,{turn},0,1,0,1"} for turn in (0.5, 0.6)]
    assert len(set(map(Legends(runs), runs))) == 2
