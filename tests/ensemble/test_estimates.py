import numpy as np
import pytest

import branchsim as bs
from branchsim.ensemble.estimates import ratio
from tests import known

Z = 4.0  # a true value lies outside this many standard errors once in 16,000 times


def assert_within_error(values, errors, expected, rounding=5e-7):
    assert np.all(abs(values - np.array(expected)) <= Z * errors + rounding)
    assert np.max(errors) < 0.003 * max(1, np.max(values))


def at_turns(run):
    return run.s_n[run.turn_index[1:]], run.s_n_se[run.turn_index[1:]]


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("alpha", known.EXACT)
@pytest.mark.parametrize("rates", ["1:1", "1:2.5,3:0.5,4:0.5"])
def test_trees_follow_the_exact_law_on_the_papers_cycle(rates, alpha):
    run = bs.simulate(bs.Medium.from_alpha(alpha, rates), trees=500_000, seed=1)
    assert_within_error(*at_turns(run), known.EXACT[alpha])


def test_trees_give_the_known_psi_n_at_the_end_of_the_cycle():
    run = bs.simulate(bs.Medium("1:1"), trees=3e6, seed=2, bins=60)
    bins = [round(60 * size) for size in known.FINAL_PSI_N]
    assert_within_error(run.psi_n[-1, bins], run.psi_n_se[-1, bins], [*known.FINAL_PSI_N.values()])


def test_trees_give_every_primary_quantity():
    run = bs.simulate(bs.Medium("1:2.5,3:0.5,4:0.5", 0.5), bs.Schedule([1, 0.25]), 1e6, seed=3)
    expected = {  # ⟨c⟩ = 1, q = 1/2 and F_c = 1/4
        "s_n": 1 / 2,
        "omega": 1 / 2,
        "displacement": 2 / 3,
        "descendants": 1 / 3,
        "stable_w": 1 / 4,
        "metastable_w": 1 / 4,
        "stable_n": 1 / 2,
        "metastable_n": 0,
        "branch_volume": 2 / 7,
        "tree_volume": 1,
        "pores_per_tree": 3,
    }
    for name, value in expected.items():
        found, error = (np.ravel(getattr(run, field))[-1] for field in (name, f"{name}_se"))
        assert_within_error(found, error, value)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9])
def test_the_trees_loop_has_the_known_area(alpha):
    run = bs.simulate(
        bs.Medium.from_alpha(alpha, "1:1"), bs.Schedule([1, 0, 1], 500), 3e5, 4, bins=1
    )
    # An average of estimates has at most their average error.
    area = run.s_n[500:].mean() - run.s_n[:501].mean()
    assert abs(area * 501 / 500 - known.LOOP_AREA[alpha]) < Z * 2 * run.s_n_se.mean()


@pytest.mark.parametrize(("rates", "expected"), known.INTERFACE.items())
def test_rule_interface_has_its_known_values(rates, expected):
    s_n, se = at_turns(bs.simulate(bs.Medium(rates), trees=2e6, seed=5, rule="interface"))
    assert_within_error(s_n, np.hypot(se, known.INTERFACE_SE), expected, rounding=5e-5)


@pytest.mark.parametrize(("ell", "expected"), known.VARYING.items())
def test_trees_follow_the_law_for_an_ell_that_depends_on_size(ell, expected):
    run = bs.simulate(bs.Medium(known.VARYING_RATES, ell), trees=1e6, seed=6)
    assert_within_error(*at_turns(run), expected)
    assert_within_error(run.bin_volume, run.bin_volume_se, 0.05)


def test_stated_errors_match_the_scatter_between_runs():
    count, schedule = 200, bs.Schedule([1, 0.3, 0.7], 2)
    runs = [bs.simulate(bs.Medium("1:2,3:1"), schedule, 5_000, s, 1, bins=2) for s in range(count)]
    for name, cell in [("s_n", -1), ("psi_n", (-1, 1)), ("omega", 2), ("displacement", 2)]:
        values, errors = ([getattr(r, f)[cell] for r in runs] for f in (name, f"{name}_se"))
        scatter = np.std(values, ddof=1) / np.sqrt(np.mean(np.square(errors)))
        assert abs(scatter - 1) < Z / np.sqrt(2 * (count - 1)), name


def test_an_estimate_is_a_ratio_of_sums_with_the_usual_error_of_a_mean():
    top, ones = np.array([1, 0, 9, 2]), np.ones(4, dtype=int)
    assert ratio(top, np.array([1, 4, 10, 5]), ones).value == pytest.approx(0.6)
    assert ratio(top, ones, ones).se == pytest.approx(top.std(ddof=1) / 2)


def test_a_group_that_dominates_the_denominator_makes_the_error_large():
    top, bottom = np.array([1000, 0, 0, 0]), np.array([1000, 1, 1, 1])
    assert ratio(top, bottom, np.ones(4, dtype=int)).se == pytest.approx(0.75**0.5, rel=0.01)
    assert np.isnan(ratio(top, top, np.ones(4, dtype=int)).se)


def test_one_tree_has_values_but_no_errors():
    run = bs.simulate(trees=1, seed=0)
    assert np.isfinite(run.s_n).all()
    assert np.isnan(run.s_n_se).all()
    assert run.to_dict()["s_n_se"][5] is None


def test_the_same_trees_meet_every_schedule():
    coarse, fine = (bs.simulate(None, bs.Schedule(steps=n), 20_000, 7) for n in (3, 100))
    assert (coarse.s_n[coarse.turn_index] == fine.s_n[fine.turn_index]).all()
