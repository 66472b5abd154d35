import csv
import json
from functools import cache

import numpy as np
import pytest
from scipy.stats import binom

import branchsim as bs

CYCLE = bs.Schedule([1, 0.25, 0.75], steps=8)
CHAINS, FORKS = "1:1", "1:2.5,3:0.5,4:0.5"


@cache
def run(rates=CHAINS, alpha=0.5, seed=1, trees=100_000, rule="inlet"):
    medium = bs.Medium.from_alpha(alpha, rates)
    return bs.simulate(medium, CYCLE, trees, seed, jobs=1, bins=4, rule=rule)


def test_media_of_one_alpha_agree_whatever_their_rates():
    result = bs.compare(run(CHAINS, trees=600_000), run(FORKS, seed=2, trees=600_000))
    assert result.verdict == "consistent"
    assert result.resolution <= 0.01


def test_media_of_different_alpha_differ_by_the_gap_between_their_laws():
    result = bs.compare(run(alpha=0.5), run(alpha=0.55, seed=2))
    assert result.verdict == "refuted"
    gap = bs.theory.exact_s_n(0.5, CYCLE.f_c) - bs.theory.exact_s_n(0.55, CYCLE.f_c)
    worst = result.checks[0]
    assert worst.gap_ci[0] < gap[worst.step] < worst.gap_ci[1]
    assert f"{worst.estimate:.5g} in the first and {worst.expected:.5g} in the" in result.reason


def test_the_rules_differ_only_after_a_reversal():
    result = bs.compare(run(FORKS), run(FORKS, rule="interface"))
    assert (result.verdict, result.checks[0].leg) == ("refuted", 2)
    assert not result.s_n_gap[: CYCLE.turn_index[1] + 1].any()


def test_independent_errors_add_in_quadrature_and_shared_trees_cancel():
    inlet = run()
    apart = bs.compare(inlet, other := run(rule="interface", seed=2))
    paired = bs.compare(inlet, run(rule="interface"))
    # A correlation between 128 independent pairs has a standard error of 0.09, and moves the
    # error of their difference by half of that.
    expected = np.hypot(inlet.s_n_se, other.s_n_se)[-1]
    assert apart.s_n_gap_se[-1] == pytest.approx(expected, rel=4 * 0.045)
    assert paired.s_n_gap_se[-1] < apart.s_n_gap_se[-1] / 3


def test_swapping_the_runs_changes_only_the_sign():
    runs = run(), run(FORKS, seed=2, trees=30_000)
    one, other = bs.compare(*runs), bs.compare(*runs[::-1])
    assert np.array_equal(one.s_n_gap, -other.s_n_gap)
    assert np.array_equal(one.s_n_gap_se, other.s_n_gap_se)
    assert one.verdict == other.verdict


def test_a_run_compared_with_itself_says_that_it_cannot_differ():
    with pytest.warns(bs.BranchsimWarning, match="cannot differ"):
        result = bs.compare(run(), run())
    assert result.verdict == "consistent"


@pytest.mark.parametrize("trees", [1, 2, 50, 2_000])
def test_small_runs_are_inconclusive(trees):
    result = bs.compare(run(trees=trees), run(seed=2))
    assert result.verdict == "inconclusive"
    assert f"{result.trees_needed:,} trees in each" in result.reason
    assert json.loads(result.to_json())["trees_needed"] > trees


def test_the_trees_asked_for_settle_an_inconclusive_comparison():
    needed = bs.compare(run(trees=5_000), run(seed=2, trees=5_000), tolerance=0.03).trees_needed
    result = bs.compare(run(trees=needed), run(seed=2, trees=needed), tolerance=0.03)
    assert 0.015 < result.resolution <= 0.03


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("rates", "offset", "trees"),
    [(FORKS, 1_000, 500), (FORKS, 0, 500), (CHAINS, 0, 3_000)],
    ids=["other seed", "same seed", "same trees and more"],
)
def test_false_alarms_stay_within_the_level(rates, offset, trees):
    pairs, level = 24, 0.1
    new = run.__wrapped__
    alarms = sum(
        bs.compare(new(seed=seed, trees=500), new(rates, 0.5, seed + offset, trees), level).verdict
        == "refuted"
        for seed in range(pairs)
    )
    assert alarms <= binom.isf(0.001, pairs, level)


@pytest.mark.parametrize(
    ("turns", "steps", "bins", "named"),
    [
        ([1, 0.25, 0.5], 8, 4, "`turns` 1,0.25,0.5 "),
        ([0, 0.75, 0.25], 8, 4, "`turns` 0,0.75,0.25 "),
        (CYCLE.turns, 16, 4, "`steps` 16"),
        (CYCLE.turns, 8, 5, "`bins` 5"),
    ],
)
def test_runs_on_different_grids_are_refused(turns, steps, bins, named):
    other = bs.simulate(None, bs.Schedule(turns, steps), 10, 1, bins=bins)
    with pytest.raises(bs.InputError, match=named):
        bs.compare(run(), other)


def test_what_is_not_a_run_is_refused(tmp_path):
    with pytest.raises(bs.InputError, match="not a run of trees"):
        bs.compare(run(), bs.predict())
    with pytest.raises(bs.InputError, match="holds no saved run"):
        bs.compare(run(), tmp_path)


def test_the_exit_status_is_the_verdict_on_two_saved_runs(cli, tmp_path):
    for name, alpha, seed in (("a", 0.5, 1), ("b", 0.5, 2), ("c", 0.8, 3)):
        bs.simulate(bs.Medium.from_alpha(alpha, CHAINS), CYCLE, 5_000, seed, out=tmp_path / name)
    a, b, c = (tmp_path / name for name in "abc")
    assert cli("compare", a, b, "--tolerance", 0.2).status == 0
    assert cli("compare", a, c).status == 1
    assert cli("compare", a, b).status == 3
    assert cli("compare", a).status == 2
    assert cli("compare", a, b, "--out", a).status == 2
    assert cli("compare", a, c, "--json").json == bs.compare(a, c).to_dict()


@pytest.mark.usefixtures("no_figures")
def test_the_study_of_a_comparison_made_in_python_repeats_it(cli, tmp_path):
    media = (bs.Medium(CHAINS, lambda f, k=k: np.where(f < 0.5, k, 2.0)) for k in (0.2, 1.0))
    runs = [bs.simulate(medium, CYCLE, 2_000, 2**70, bins=4) for medium in media]
    result = bs.compare(*runs, level=0.05)
    bs.write_report(result, tmp_path / "made")
    moved = (tmp_path / "made").rename(tmp_path / "moved")
    assert cli("compare", "--study", moved / "study.toml", "--json").json == result.to_dict()
    with (moved / "curves.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["s_n_second"]) for row in rows] == runs[1].s_n.tolist()


@pytest.mark.parametrize(
    ("text", "named"), [("alpha = 7", "b.toml: `alpha` 7"), ("bins = 5", "--bins 5")]
)
def test_a_bad_second_study_is_refused_before_the_first_is_run(cli, tmp_path, text, named):
    (tmp_path / "a.toml").write_text("trees = 1e11")
    (tmp_path / "b.toml").write_text(text)
    outcome = cli("compare", tmp_path / "a.toml", tmp_path / "b.toml")
    assert outcome.status == 2
    assert named in outcome.err
