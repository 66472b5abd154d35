import pickle

import numpy as np
import pytest
from scipy.stats import binom, binomtest

import branchsim as bs
from branchsim.ensemble.estimates import ratio
from branchsim.model.quantities import QUANTITIES
from branchsim.verification import bands, checks
from branchsim.verification.tails import large_volume

RARE = 1e-3
HALF, DRAINAGE = bs.Medium("1:1"), bs.Schedule([1, 0])
ALPHA_OFF = "1.02*alpha*(1-F_c)/((1-1.02*alpha)*F_c+1.02*alpha)"


@pytest.fixture(scope="module")
def cycle():
    return bs.simulate(HALF, trees=1e6, seed=1)


def test_the_exact_law_is_consistent_in_every_quantity(cycle):
    result = bs.verify(cycle)
    assert result.verdict == "consistent"
    assert [check.name for check in result.checks] == [
        n for n, q in QUANTITIES.items() if q.measured_under("inlet")
    ]
    assert {check.verdict for check in result.checks} == {"consistent"}
    assert 0 < result.resolution < 0.01


def test_the_published_law_is_refuted_on_the_cycle_and_the_refutation_says_where(cycle):
    result = bs.verify(cycle, law="published")
    s_n, psi_n = result.checks[:2]
    assert result.verdict == s_n.verdict == psi_n.verdict == "refuted"
    true_gap = bs.predict(HALF).s_n - result.prediction.s_n
    assert s_n.gap_ci[0] < true_gap[s_n.step] < s_n.gap_ci[1] < 0
    assert s_n.f_c == cycle.f_c[s_n.step]
    assert cycle.turn_index[s_n.leg - 1] < s_n.step <= cycle.turn_index[s_n.leg]
    assert psi_n.bin[1] - psi_n.bin[0] == pytest.approx(0.05)
    assert f"s_n at leg {s_n.leg}, F_c = " in result.reason


@pytest.mark.parametrize("turns", [[1, 0], [0, 1]])
def test_the_published_law_is_not_refuted_on_a_primary_curve(turns):
    run = bs.simulate(HALF, bs.Schedule(turns), 1e6, seed=2)
    result = bs.verify(run, law="published")
    assert (result.verdict, result.distances) == ("consistent", {})


def test_the_distance_to_the_published_law_is_given_after_a_reversal(cycle):
    distance = bs.verify(cycle).distances["published"]
    widest = abs(bs.predict(HALF).s_n - bs.predict(HALF, law="published").s_n).max()
    assert distance.gap_ci[0] < -widest < distance.gap_ci[1]


def test_an_alpha_that_is_two_percent_off_is_refuted():
    runs = (bs.simulate(HALF, DRAINAGE, 1e6, seed, bins=1) for seed in range(10))
    refuted = sum(bs.verify(run, formula=ALPHA_OFF).verdict == "refuted" for run in runs)
    assert refuted >= binom.ppf(RARE, 10, 0.99)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("medium", "trees"),
    [
        (bs.Medium(), 500),
        (bs.Medium.from_alpha(0.001, "1:1"), 300),
        (bs.Medium.from_alpha(0.999), 300),
        (bs.Medium("1:1.02,3:1"), 500),
        (bs.Medium("1:1"), 20_000),
    ],
    ids=["500 trees", "alpha 0.001", "alpha 0.999", "near critical", "many trees"],
)
def test_a_true_law_is_refuted_no_more_often_than_the_level(medium, trees):
    seeds, level, schedule = 30, 0.05, bs.Schedule(steps=6)
    runs = (bs.simulate(medium, schedule, trees, seed, 1, bins=3) for seed in range(seeds))
    refuted = sum(bs.verify(run, level=level).verdict == "refuted" for run in runs)
    assert refuted <= binom.isf(RARE, seeds, level)


@pytest.mark.parametrize("seed", [73, 164, 258])
def test_one_huge_pore_that_fills_a_bin_refutes_nothing(seed):
    run = bs.simulate(bs.Medium.from_alpha(0.9, "1:1.02,3:1"), trees=500, seed=seed)
    assert np.nanmax(abs(run.psi_n - bs.predict(run.medium).psi_n)) > 0.9
    assert bs.verify(run).verdict == "inconclusive"


@pytest.mark.parametrize("seed", [11, 74, 195])
def test_one_huge_tree_that_holds_most_branches_refutes_nothing(seed):
    run = bs.simulate(bs.Medium.from_alpha(0.5, "1:1.0002,3:1"), trees=300, seed=seed)
    assert abs(run.branch_volume - 1 / 2.0002) > 4 * run.branch_volume_se
    assert bs.verify(run).verdict == "inconclusive"


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("rates", "trees"), [("1:1.25,3:1", 2_000), ("1:1.02,3:1", 5_000)])
def test_a_small_run_is_inconclusive_and_the_trees_it_asks_for_settle_it(rates, trees):
    small = bs.verify(bs.simulate(bs.Medium(rates), trees=trees, seed=3))
    assert small.verdict == "inconclusive"
    assert f"About {small.trees_needed:,} trees" in small.reason
    enough = bs.verify(bs.simulate(bs.Medium(rates), trees=small.trees_needed, seed=3))
    assert enough.verdict == "consistent"
    assert enough.resolution > 0.005


@pytest.mark.parametrize("trees", [1, 2, 5, 30])
def test_a_handful_of_trees_settles_nothing(trees):
    result = bs.verify(bs.simulate(trees=trees, seed=4))
    assert result.verdict == "inconclusive"
    assert result.to_dict()["trees_needed"] > 10_000


def test_the_tolerance_decides_between_consistent_and_inconclusive(cycle):
    resolution = bs.verify(cycle).resolution
    assert bs.verify(cycle, tolerance=resolution).verdict == "consistent"
    just_short = bs.verify(cycle, tolerance=0.9999 * resolution)
    assert just_short.verdict == "inconclusive"
    assert f"an error of {just_short.tolerance:.2g} " not in just_short.reason


def test_rule_interface_is_checked_where_it_has_a_law_unless_one_is_named():
    run = bs.simulate(HALF, trees=1e6, seed=5, rule="interface")
    result = bs.verify(run)
    assert (result.verdict, result.unchecked_legs) == ("inconclusive", [3, 5])
    assert result.reason.startswith("2 legs, from leg 3 on, have unchecked steps")
    assert result.distances["exact"].verdict == "refuted"  # the law of rule inlet
    named = bs.verify(run, law="exact")
    assert named.verdict == "refuted"
    assert named.checks[0].leg in (3, 5)
    assert "exact law for rule inlet" in named.notes[0]


@pytest.mark.parametrize("law", ["auto", "exact"])
def test_rule_interface_follows_its_own_law_on_every_return_from_a_primary_curve(law):
    medium, schedule = bs.Medium("1:2.5,3:0.5,4:0.5"), bs.Schedule("1,0.2,1,0,0.7,0.1", 10)
    result = bs.verify(bs.simulate(medium, schedule, 4e5, seed=5, rule="interface"), law, RARE)
    assert (result.verdict, result.unchecked_legs, result.notes) == ("consistent", [], [])


def test_the_law_of_rule_interface_is_refuted_by_trees_under_rule_inlet():
    def interface(medium, f_c, bin_edges):
        return bs.predict(medium, schedule, rule="interface").s_n

    schedule = bs.Schedule("1,0.2,1", 10)
    assert bs.verify(bs.simulate(HALF, schedule, 4e5, seed=5), interface).verdict == "refuted"


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("ell", ["0.2+1.8*F", "F**0.5", "where(F<0.3137, 0.1, 2)"])
def test_the_law_for_a_varying_ell_is_consistent_in_every_quantity(ell):
    run = bs.simulate(bs.Medium("1:1.5,3:0.5", ell), bs.Schedule("0,0.8,0.2,0.6"), 1e6, seed=6)
    assert bs.verify(run, level=RARE).verdict == "consistent"


def test_alpha_of_f_in_the_constant_formula_is_refuted():
    def shortcut(medium, f_c, bin_edges):
        f = (np.arange(6000) + 0.5) / 6000
        alpha = medium.ell(f) / (medium.ell(f) + 1)
        return (alpha / ((1 - alpha) * f_c[:, None] + alpha) * (f > f_c[:, None])).mean(axis=1)

    run = bs.simulate(bs.Medium("1:1.5,3:0.5", "0.2+1.8*F"), bs.Schedule([1, 2 / 6]), 1e5, seed=7)
    result = bs.verify(run, law=shortcut)
    assert result.prediction.s_n[-1] == pytest.approx(0.533, abs=5e-4)
    assert result.verdict == "refuted"


def test_the_assertion_passes_or_fails_with_the_findings(cycle):
    assert bs.assert_consistent(cycle).verdict == "consistent"
    with pytest.raises(AssertionError, match=r"published law is refuted. s_n at leg \d.*gap of"):
        bs.assert_consistent(cycle, "published")
    with pytest.raises(AssertionError, match="would settle it"):
        bs.assert_consistent(cycle, tolerance=1e-4)


def test_the_shares_of_the_level_add_up_to_it():
    assert sum(checks.levels(QUANTITIES, 0.01).values()) == pytest.approx(0.01)
    assert checks.levels(["s_n"], 0.01) == {"s_n": 0.01}


def test_with_no_event_seen_the_band_is_wilsons():
    none_of_500 = ratio(np.zeros((100, 1), int), np.full(100, 5), np.full(100, 5))
    band = bands.band(none_of_500, 0.05, large=1)
    wilson = binomtest(0, 500).proportion_ci(0.95, "wilson").high
    assert band.margins(1.959964)[1] == pytest.approx(wilson)
    assert abs(band.deviation([0.002])) < band.threshold < abs(band.deviation([0.02]))


def test_the_threshold_holds_its_level_on_a_random_walk_and_beats_bonferroni():
    rng, ones, level, trials = np.random.default_rng(1), np.ones(64, int), 0.1, 3000

    def walks():
        return ratio(rng.standard_normal((64, 100)).cumsum(axis=1), ones, ones)

    t = bands.threshold(walks(), level)
    misses = sum((abs(w.value) > t * w.se).any() for w in (walks() for _ in range(trials)))
    assert binom.ppf(RARE, trials, level / 2) < misses <= binom.isf(RARE, trials, level)
    assert t < bands.bonferroni(63, level, 100) - 0.5


def test_the_size_of_large_trees_follows_from_the_moments_of_their_volume():
    assert large_volume(bs.Medium("1:1")) == pytest.approx(2)  # exponential: ⟨V³⟩ / ⟨V²⟩ = 3
    # With λ_1 = 2 and λ_3 = 1, solving the generating function gives ⟨V²⟩ = 4 and ⟨V³⟩ = 36.
    assert large_volume(bs.Medium("1:2,3:1")) == pytest.approx(6)


@pytest.mark.parametrize("slip", [-1e-6, 1e-6])
def test_an_integrators_error_at_full_or_empty_refutes_nothing_on_either_side(slip):
    run = bs.simulate(bs.Medium("1:1"), bs.Schedule([1, 0]), trees=200_000, seed=1)

    def off_by(error):
        return lambda medium, f_c, _: (
            bs.theory.exact_s_n(medium.alpha, f_c) + error * (f_c % 1 == 0)
        )

    assert bs.verify(run, off_by(slip)).verdict == "consistent"
    assert bs.verify(run, off_by(1000 * slip)).verdict == "refuted"


def test_a_schedule_with_no_step_inside_settles_nothing():
    run, other = (bs.simulate(None, bs.Schedule([1, 0], steps=1), 100_000, seed) for seed in (1, 2))
    for result in bs.verify(run, formula="1-F_c"), bs.compare(run, other):
        assert (result.verdict, result.trees_needed) == ("inconclusive", None)
        assert "`steps`" in result.reason
    assert bs.verify(run, formula="F_c").verdict == "refuted"


def test_a_verdict_on_a_formula_can_be_pickled():
    result = bs.verify(bs.simulate(None, bs.Schedule([1, 0]), 100, 1), formula="1-F_c")
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"law": "exact", "formula": "1-F_c"}, "only one"), ({"trees": 10}, "has been grown")],
)
def test_options_that_a_verdict_cannot_follow_are_refused(cycle, options, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.verify(cycle, **options)
