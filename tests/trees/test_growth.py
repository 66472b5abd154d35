import ast
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import branchsim as bs
from branchsim.trees import kernel, reference, tables
from tests.strategies import RULES, schedules

LEVEL = 1e-4


def grown(medium, trees, seed=1):
    """The kernel's columns, without the inlet's row."""
    rng, growth = np.random.default_rng(seed), tables.growth_of(medium)
    forest, rows, _ = kernel.grow(rng, growth, trees, kernel.new_forest(0), tables.MAX_PORES)
    volume = forest.volume[1:rows] / tables.event_rate(medium)
    return forest.parent[1:rows].astype(int) - 1, forest.size[1:rows], volume


def traits(tree):
    volumes = [volume for _, volume in tree.nodes(data="volume")]
    last = max(nx.topological_generations(tree), key=len)
    sizes = [tree.nodes[pore]["size"] for pore in last]
    return len(tree), sum(volumes), volumes[0], nx.dag_longest_path_length(tree), np.mean(sizes)


@pytest.mark.parametrize(
    "medium",
    [
        bs.Medium("1:1.5,3:1"),
        bs.Medium("1:5,4:0.5,7:0.4", 0.5),
        bs.Medium("1:2,3:1", "0.1+floor(4*F)/4"),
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
    files = [*package.glob("trees/*.py"), package / "ensemble" / "trees.py"]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert "rates" in attributes
    assert not attributes & {"alpha", "q"}
