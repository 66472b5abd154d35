import numpy as np
import pytest

import branchsim as bs
from branchsim._result import page_of
from branchsim.studies.errors import coverage_interval

Z = 4.0


def assert_converges(result):
    low, high = result.slope_ci
    assert abs(result.slope + 0.5) < Z * (high - low) / 4 < 0.1
    assert 0.85 < result.coverage_ci[0] < 0.95 < result.coverage_ci[1]


@pytest.fixture(scope="module")
def default():
    return bs.converge(seed=1, repeats=16)


def test_the_default_study_has_a_slope_of_minus_a_half_and_95_percent_coverage(default):
    assert_converges(default)
    assert default.trees[[0, -1]].tolist() == [1_000, 1_000_000]
    assert (default.reference, default.warnings) == ("the exact law", [])


def test_psi_n_converges_as_s_n_does_and_is_noisier(default):
    low, high = default.psi_n_slope_ci
    assert abs(default.psi_n_slope + 0.5) < Z * (high - low) / 4 < 0.1
    gap = default.psi_n_rms_error - default.psi_n_stated_error
    assert (abs(gap) < Z * default.psi_n_rms_error_se).all()
    assert (default.psi_n_rms_error > default.rms_error).all()


def test_in_a_single_bin_the_error_of_psi_n_is_that_of_s_n():
    result = bs.converge(bs.Medium("1:1"), bs.Schedule(steps=6), 5_000, 1, repeats=2, bins=1)
    assert result.psi_n_rms_error == pytest.approx(result.rms_error, rel=1e-9)


@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
def test_psi_n_has_an_error_though_bins_are_empty_and_the_law_gives_none():
    grid = {"schedule": bs.Schedule([1, 0], 4), "trees": 200, "seed": 1, "repeats": 2}
    result = bs.converge(formula="q*(1 - F_c)/(q + F_c)", **grid)
    assert result.psi_n_reference == "all runs together" != result.reference
    assert (result.psi_n_rms_error > 0).all()


def test_the_report_sets_the_trees_against_the_law_and_draws_no_error_of_the_finest_grid(default):
    page = page_of(default)
    plots = {plot.name: plot for plot in page.plots()}
    assert "verification" in plots
    assert default.to_dict()["verification"]["verdict"] == "consistent"
    for panel in plots["grids"].panels:
        assert all(min(errors) > 0 for _, (_, errors, _), _ in panel.series)
    assert page.tables[2].rows[-1][-1] == "reference"


def test_the_trees_needed_reach_the_tolerance(default):
    resolution = bs.verify(bs.simulate(trees=default.trees_needed, seed=2)).resolution
    assert 0.007 < resolution <= 0.01


def test_steps_leave_turning_points_alone_and_bins_trade_detail_for_noise(default):
    def column(rows, name):
        return [row[name] for row in rows]

    assert column(default.steps_effect, "steps") == [15, 30, 60, 120, 240]
    assert set(column(default.steps_effect, "turning_point_change")) == {0}
    for falling in (
        column(default.steps_effect, "interpolation_error"),
        column(default.bins_effect, "detail_lost"),
        column(default.bins_effect, "psi_n_se")[::-1],
    ):
        assert falling == sorted(falling, reverse=True)


def test_it_works_where_there_is_no_closed_form():
    result = bs.converge(bs.Medium("1:1"), bs.Schedule(steps=12), 1e5, 3, rule="interface")
    assert result.reference == "all runs together"
    assert_converges(result)


@pytest.mark.long
def test_rule_interface_is_measured_against_its_law_if_that_covers_the_schedule():
    schedule = bs.Schedule("1,0.2,1", 5)
    result = bs.converge(bs.Medium("1:1"), schedule, 5e4, 3, rule="interface")
    assert result.reference == "the exact law"
    assert_converges(result)


def test_the_error_of_a_wrong_law_stops_falling():
    medium, schedule = bs.Medium.from_alpha(0.1, "1:1"), bs.Schedule(steps=12)
    result = bs.converge(medium, schedule, 5e4, 4, repeats=4, law="published")
    assert result.slope_ci[0] > -0.2
    assert result.coverage < 0.8


def test_heavy_tails_get_a_warning():
    with pytest.warns(bs.BranchsimWarning, match="heavy-tailed"):
        result = bs.converge(bs.Medium("1:1.02,3:1"), bs.Schedule(steps=6), 2_000, 5, repeats=2)
    assert "unreliable below" in result.to_dict()["warnings"][0]


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("rule", ["inlet", "snap-off"])
def test_the_exact_law_is_that_of_the_runs_own_medium_and_rule(rule):
    medium = bs.Medium("1:2.5-1.5*F,3:0.2+0.4*F", "0.2+1.8*F", correlation=0.6)
    result = bs.converge(medium, bs.Schedule(steps=6), 5e4, 6, repeats=12, bins=2, rule=rule)
    low, high = result.slope_ci
    assert result.reference == "the exact law"
    assert abs(result.slope + 0.5) < Z * (high - low) / 4 < 0.2
    assert 0.8 < result.coverage_ci[0] < 0.95 < result.coverage_ci[1]


@pytest.mark.parametrize("repeats", [2, 8, 32, 200])
@pytest.mark.parametrize("together", [0, 0.9, 1])
def test_the_interval_of_a_coverage_holds_however_the_steps_of_a_run_go_together(repeats, together):
    rng, studies = np.random.default_rng(repeats), 1000
    shared, own = rng.normal(size=(studies, repeats, 1)), rng.normal(size=(studies, repeats, 10))
    errors = together**0.5 * shared + (1 - together) ** 0.5 * own
    low, high = coverage_interval((abs(errors) < 1.96).mean(axis=2)).T
    assert ((low < 0.95) & (high > 0.95)).mean() > 0.95


def test_runs_that_never_missed_leave_room_for_the_true_coverage(default):
    assert coverage_interval(np.ones(32)).tolist() == pytest.approx([0.025 ** (1 / 32), 1])
    assert (abs(default.coverage_by_size - 0.95) < 2 * default.coverage_by_size_se).all()
    for low, high in default.to_dict()["coverage_by_size_ci"]:
        assert low < 0.95 < high
