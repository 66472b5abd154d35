import ast
import math
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import branchsim as bs
from branchsim.ensemble.trees import TreeSource, as_tally
from branchsim.model.local import mesh_of
from branchsim.trees import reference, tables
from branchsim.trees.kernel import batch
from branchsim.trees.kernel.intervals import locate_tick
from branchsim.trees.kernel.stream import TICKS
from tests.strategies import RULES, schedules

LEVEL = 1e-4
A = bs.Medium("1:2.5-1.5*F,3:0.5")
B = bs.Medium(correlation=0.8)
C = bs.Medium(correlation=-0.5)
D = bs.Medium("1:2.5-1.5*F,3:0.2+0.4*F", "0.2+1.8*F", correlation=0.6)


def grown(medium, trees, seed=1):
    """The kernel's columns, without the inlet's row."""
    rng, growth = np.random.default_rng(seed), tables.growth_of(medium)
    forest = batch.grow_forest(rng, growth, trees, tables.MAX_PORES)
    volume = forest.volume[1:] / tables.event_rate(medium)
    return forest.parent[1:].astype(int) - 1, forest.size[1:], volume


def traits(tree):
    volumes = [volume for _, volume in tree.nodes(data="volume")]
    last = max(nx.topological_generations(tree), key=len)
    sizes = [tree.nodes[pore]["size"] for pore in last]
    return len(tree), sum(volumes), volumes[0], nx.dag_longest_path_length(tree), np.mean(sizes)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "medium",
    [
        bs.Medium("1:1.5,3:1"),
        bs.Medium("1:5,4:0.5,7:0.4", 0.5),
        bs.Medium("1:2,3:1", "0.1+floor(4*F)/4"),
        bs.Medium("1:6-4*F,3:F,5:0.2", "0.1+F**2", correlation=-0.8),
    ],
    ids=repr,
)
def test_the_kernel_grows_the_same_kind_of_tree_as_networkx(medium):
    rng = np.random.default_rng(1)
    ours = np.array([traits(bs.sample_tree(medium, seed)) for seed in range(500)])
    twins = np.array([traits(reference.grow(medium, rng)) for _ in range(500)])
    assert stats.ks_2samp(ours, twins, method="asymp").pvalue.min() > LEVEL


def test_a_chain_has_exponential_pores_and_a_geometric_number_of_them():
    parent, size, volume = grown(bs.Medium("1:1", 0.5), 200_000)
    assert stats.kstest(volume, stats.expon(scale=1 / 3).cdf).pvalue > LEVEL
    assert stats.kstest(size, "uniform").pvalue > LEVEL
    assert np.bincount(parent[parent >= 0]).max() == 1
    assert stats.binomtest(int((parent >= 0).sum()), len(parent), 2 / 3).pvalue > LEVEL


def test_first_sizes_are_uniform_and_later_ones_go_as_one_over_ell():
    parent, size, _ = grown(bs.Medium("1:1", "0.2+1.8*F"), 200_000)
    assert stats.kstest(size[parent < 0], "uniform").pvalue > LEVEL
    assert stats.kstest(size[parent >= 0], lambda f: np.log10(1 + 9 * f)).pvalue > LEVEL


@pytest.mark.parametrize("rho", [-0.99, 0.3, 0.99])
def test_the_scores_of_a_parent_and_its_child_differ_by_independent_normal_noise(rho):
    parent, size, _ = grown(bs.Medium("1:2.5-F", "0.2+1.8*F", correlation=rho), 100_000)
    x, child = stats.norm.ppf(np.log10(1 + 9 * size)), parent >= 0
    noise = (x[child] - rho * x[parent[child]]) / math.sqrt(1 - rho**2)
    assert stats.kstest(noise, "norm").pvalue > LEVEL
    assert stats.pearsonr(noise, x[parent[child]]).pvalue > LEVEL
    assert stats.pearsonr(noise[1:] ** 2, noise[:-1] ** 2).pvalue > LEVEL
    assert stats.kstest(size[~child], lambda f: (2.5 * f - f**2 / 2) / 2).pvalue > LEVEL


@settings(max_examples=12)
@given(
    st.sampled_from(["1:1.5,3:1", "1:1+9*F**4,4:0.4*floor(2*F)", "1:5-F,3:F,4:0.2,5:0.4*F,6:0.2"]),
    st.sampled_from([0.5, math.inf, "0.2+1.8*F", "F**0.5"]),
    st.just(0) | st.floats(-0.99, 0.99),
)
def test_f_stays_uniform_by_volume(rates, ell, rho):
    medium = bs.Medium(rates, ell, correlation=rho)
    run = bs.simulate(medium, bs.Schedule([1, 0], 1), 40_000, 1, 1, bins=5)
    assert (abs(run.bin_volume - 0.2) < stats.t(127).isf(LEVEL / 200) * run.bin_volume_se).all()


@pytest.mark.parametrize(
    ("medium", "rule", "s_n"),
    [
        (A, "inlet", [0.4945, 0.2777, 0.7203, 0.1974, 0.5414]),
        (B, "inlet", [0.4522, 0.3404, 0.6638, 0.2796, 0.5050]),
        (C, "inlet", [0.2513, 0.1558, 0.4813, 0.1697, 0.3431]),
        (D, "inlet", [0.5383, 0.3087, 0.7245, 0.1893, 0.5580]),
        (bs.Medium(), "snap-off", [0.2857, 0.1727, 0.5000, 0.2611, 0.4159]),
        (A, "snap-off", [0.4945, 0.2630, 0.7203, 0.2592, 0.5790]),
        (B, "snap-off", [0.4522, 0.3148, 0.6638, 0.3855, 0.5799]),
        (D, "snap-off", [0.5383, 0.3027, 0.7245, 0.2599, 0.6036]),
    ],
)
def test_the_trees_give_the_reference_values_on_the_papers_cycle(medium, rule, s_n):
    run = bs.simulate(medium, bs.Schedule(steps=1), 500_000, 1, 1, rule=rule)
    assert (abs(run.s_n[1:] - s_n) < stats.t(127).isf(LEVEL / 80) * run.s_n_se[1:] + 1e-4).all()


def test_flat_rates_and_no_correlation_give_the_papers_trees():
    flat = bs.Medium({1: lambda f: 1.25 + 0 * f, 3: "1+0*F"}, correlation=0)
    assert all(map(np.array_equal, grown(flat, 1000), grown(bs.Medium(), 1000)))
    assert len(mesh_of(flat).ell) == 1


@pytest.mark.parametrize(("medium", "rule"), [(bs.Medium(), "interface"), (D, "snap-off")])
def test_a_batch_tallies_the_forest_that_is_grown_and_followed_alone(medium, rule):
    source = TreeSource(medium, bs.Schedule(), 20, rule, 0)
    forest = batch.grow_forest(np.random.default_rng(1), tables.growth_of(medium), 500, 10**6)
    tallies = tables.empty_tallies(source.plan, rule, 1)
    list(batch.follow(forest, source.plan, rule, tallies, 0))
    whole = source.tally(np.random.default_rng(1), np.array([500]))
    assert {n for n, rows in as_tally(tallies).items() if (rows != whole[n]).any()} == {"branches"}


def test_the_length_of_the_columns_changes_no_number(monkeypatch):
    def run():
        return bs.simulate(bs.Medium("1:1.02,3:1"), trees=3_000, seed=1, jobs=1).to_json()

    roomy = run()
    monkeypatch.setattr(batch, "_FIRST_ROWS", 16)
    monkeypatch.setattr(batch, "_thread", threading.local())
    assert run() == roomy


@pytest.mark.parametrize("rates", ["1:1.05,3:1", "1:20,500:0.035"])
def test_the_columns_widen_for_trees_of_any_size(rates):
    parent, _, volume = grown(bs.Medium(rates, 0.05), 3_000)
    assert len(parent) > 10_000
    assert (parent < np.arange(len(parent))).all()
    assert (parent < 0).sum() == 3_000
    assert (volume > 0).all()


def test_a_tree_past_the_limit_stops_the_run_and_is_not_dropped(monkeypatch):
    monkeypatch.setattr(tables, "MAX_PORES", 3_000)
    with pytest.raises(bs.InputError, match="would bias every estimate"):
        bs.simulate(bs.Medium("1:1.02,3:1"), trees=5_000, seed=1, jobs=1)
    with pytest.raises(bs.InputError, match="would bias every estimate"):
        bs.sample_tree(bs.Medium("1:1", 1e-6), seed=1)


def test_a_capillary_bundle_has_one_pore_per_tree():
    assert bs.simulate(bs.Medium(ell=math.inf), trees=1000, seed=1).pores_per_tree == 1


def test_a_sampled_tree_is_rooted_at_pore_0_and_fixed_by_its_seed():
    tree, again = (bs.sample_tree(bs.Medium.from_alpha(0.01), seed=3) for _ in range(2))
    assert nx.is_arborescence(tree)
    assert tree.in_degree(0) == 0
    assert nx.utils.graphs_equal(tree, again)


@settings(max_examples=15)
@given(st.floats(1e-9, 1e9), schedules(), RULES)
def test_scaling_all_lengths_changes_nothing(scale, schedule, rule):
    plain, scaled = (
        bs.simulate(bs.Medium({1: 2 / s, 4: 0.5 / s}, 0.7 * s), schedule, 500, 1, 1, rule=rule)
        for s in (1, scale)
    )
    assert scaled.psi_n == pytest.approx(plain.psi_n, abs=1e-7)
    assert scaled.s_n_se == pytest.approx(plain.s_n_se, abs=1e-7)
    assert scaled.tree_volume == pytest.approx(scale * plain.tree_volume)


def test_the_simulators_never_read_alpha_or_q():
    package = Path(bs.__file__).parent
    files = [*package.glob("trees/**/*.py"), package / "ensemble" / "trees.py"]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert "rates" in attributes
    assert not attributes & {"alpha", "q"}


@pytest.mark.parametrize("rates", ["1:1", "1:2,3:0.5", "1:9,3:1e-6,4:1e-5,5:0.3,6:0.7,9:0.1"])
@pytest.mark.parametrize("ell", [0.37, 1e-5, 1e6])
def test_whole_draws_change_kind_just_where_their_shares_of_the_rate_do(rates, ell):
    events, _ = tables.growth_of(bs.Medium(rates, ell))
    edges = np.append(events.kinds.upper, np.arange(0, TICKS, TICKS // 4096))
    draws = np.clip([edges - 1, edges, edges + 1], 0, TICKS - 1).ravel()
    shares = draws * (events.rate * events.per_junction)
    expected = np.searchsorted(events.junctions.upper, shares, side="right")
    assert set(expected) == set(range(len(events.branches)))
    assert [locate_tick(events.kinds, draw) for draw in draws] == expected.tolist()
