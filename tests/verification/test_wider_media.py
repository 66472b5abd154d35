"""Trees against the law, and the allowance for large trees, where rates vary or sizes correlate."""

import numpy as np
import pytest

import branchsim as bs
from branchsim.theory.moments import Moments
from branchsim.trees import reference
from branchsim.verification.tails import large_contribution, large_volume
from tests import known


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("rule", ["inlet", "snap-off"])
@pytest.mark.parametrize(
    ("given", "turns"),
    [
        (known.WIDER["D"], "1,1/6,5/6,1/2"),
        (known.WIDER["D"] | {"correlation": -0.9}, "0,5/6,1/6"),
        (known.WIDER["A"], "0,1"),
        ({"alpha": 0.4}, "0,1,1/2"),
    ],
)
def test_every_quantity_follows_the_law(given, turns, rule):
    schedule = bs.Schedule(turns, 12)
    run = bs.simulate(bs.Medium(**given), schedule, 300_000, 1, 1, bins=5, rule=rule)
    names = {check.name for check in bs.assert_consistent(run, level=1e-3, tolerance=0.05).checks}
    assert {"omega", "displacement", "descendants", "branch_volume"} <= names
    assert ("trapped_n" in names) == (rule == "snap-off")


def test_the_law_of_independent_sizes_is_refuted_on_correlated_ones():
    run = bs.simulate(bs.Medium(correlation=0.3), bs.Schedule([1, 0]), 100_000, 1, 1)
    assert bs.verify(run, formula="alpha*(1-F_c)/((1-alpha)*F_c+alpha)").verdict == "refuted"


def test_with_constant_rates_the_moments_are_those_of_one_type():
    medium = bs.Medium("1:2,3:0.5,5:0.3", "where(F<0.5,0.1,2)", correlation=-0.7)
    moments = Moments(medium, np.empty(0))
    _, second, third = moments.of(np.ones_like(moments.sizes.f))
    assert 2 / 3 * third / second == pytest.approx(large_volume(medium), rel=1e-9)


def test_the_moments_are_those_of_grown_trees():
    medium = bs.Medium("1:where(F<0.5,1,4),3:0.3,4:where(F<0.5,0,0.5)", 2, correlation=0.8)
    rng = np.random.default_rng(1)
    trees = (reference.grow(medium, rng) for _ in range(4_000))
    volumes = np.array(
        [sum(p["volume"] for p in tree.nodes.values() if p["size"] < 0.5) for tree in trees]
    )
    moments = Moments(medium, np.empty(0))
    for power, expected in enumerate(moments.of(1.0 * (moments.sizes.f < 0.5)), start=1):
        sample = volumes**power
        assert abs(sample.mean() - expected) < 4 * sample.std() / len(sample) ** 0.5


def test_a_few_nearly_critical_sizes_set_the_allowance():
    # Sizes all but never change, so these trees are those of the nearly critical medium alone.
    medium = bs.Medium("1:where(F<0.05,1.02,3),3:1", 1e9)
    run = bs.simulate(medium, trees=10, seed=1, jobs=1)
    alone = large_volume(bs.Medium("1:1.02,3:1"))
    assert large_contribution(run, "s_n") == pytest.approx(alone, rel=1e-3)
    assert large_contribution(run, "psi_n") >= alone
