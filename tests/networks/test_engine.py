import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs
from branchsim.model.schedule import Schedule
from branchsim.networks import engine, reference
from branchsim.networks.graph import INLET, Graph
from branchsim.networks.lattices import bond_count, bond_places, inlet_share, lattice_graph

# Twelfths make sizes tie with each other and with F_c.
twelfths = st.integers(0, 12).map(lambda k: k / 12)
sizes = twelfths.filter(lambda f: f < 1) | st.floats(0, 1, exclude_max=True)


@st.composite
def schedules(draw):
    start = draw(st.sampled_from([0, 1]))
    turns = draw(
        st.lists(twelfths | st.floats(0, 1), min_size=1, max_size=5).filter(
            lambda turns: any(turn != start for turn in turns)
        )
    )
    return Schedule([start, *turns], steps=draw(st.sampled_from([1, 5, 12])))


histories = schedules().map(lambda schedule: schedule.f_c)


@st.composite
def pore_spaces(draw):
    vertices = draw(st.integers(1, 9))
    vertex = st.integers(0, vertices - 1)
    ends = draw(st.lists(st.tuples(vertex, vertex), min_size=1, max_size=18))
    size = [draw(sizes) for _ in ends]
    if draw(st.booleans()):
        size += [math.nan] + [draw(sizes | st.just(math.nan)) for _ in range(vertices - 1)]
    return Graph(vertices, ends), np.array(size)


def by_twin(graph, size, f_c):
    twin = nx.MultiGraph()
    twin.add_nodes_from(range(graph.vertices))
    nx.set_node_attributes(twin, dict(enumerate(size[graph.bonds :])), "size")
    twin.add_edges_from(
        (u, v, b, {"size": size[b]}) for b, (u, v) in enumerate(graph.ends.tolist())
    )
    names = [("bond", b) for b in range(graph.bonds)] + [("vertex", v) for v in sorted(twin)]
    states = reference.nonwetting(twin, INLET, f_c)
    return np.array([[name in state for name in names[: len(size)]] for state in states])


@given(pore_spaces(), histories)
def test_the_engine_equals_its_twin_on_any_graph(space, f_c):
    np.testing.assert_array_equal(engine.phases(*space, f_c), by_twin(*space, f_c))


@pytest.mark.parametrize(("size", "dimension", "steps"), [(24, 2, 1), (12, 2, 12), (6, 3, 6)])
def test_the_engine_equals_its_twin_on_a_lattice(size, dimension, steps):
    graph, f_c = lattice_graph(size, dimension), Schedule([1, 0.45, 0.55, 0.1, 0.9], steps).f_c
    f = np.random.default_rng(1).random(graph.bonds)
    np.testing.assert_array_equal(engine.phases(graph, f, f_c), by_twin(graph, f, f_c))


@given(st.integers(0, 10**6), schedules(), st.booleans())
def test_on_a_tree_the_engine_equals_the_tree_kernel_pore_by_pore(seed, schedule, tied):
    tree = bs.sample_tree(bs.Medium({1: 1.5, 3: 1.0}, ell=0.15), seed)
    if tied:
        for _, pore in tree.nodes(data=True):
            pore["size"] = math.floor(12 * pore["size"]) / 12
    # A pore is a bond, from the far end of its parent to a far end of its own.
    ends = [(next(tree.predecessors(pore), -1) + 1, pore + 1) for pore in tree]
    size = np.array([size for _, size in tree.nodes(data="size")])
    by_kernel = np.array(list(bs.phases(tree, schedule).values())).T == "n"
    by_engine = engine.phases(Graph(len(tree) + 1, ends), size, schedule.f_c)
    np.testing.assert_array_equal(by_engine, by_kernel)


@given(pore_spaces(), histories)
def test_only_the_order_of_sizes_matters(space, f_c):
    graph, size = space
    scale = np.unique(np.concatenate([size, f_c]))

    def warped(values):
        return np.where(np.isnan(values), np.nan, 1.5 ** np.searchsorted(scale, values))

    np.testing.assert_array_equal(
        engine.phases(graph, warped(size), warped(f_c)), engine.phases(graph, size, f_c)
    )


@given(pore_spaces(), histories)
def test_saturation_is_the_volume_of_what_holds_n(space, f_c):
    graph, size = space
    volume = np.where(np.isnan(size), 0, np.arange(1.0, len(size) + 1))
    expected = engine.phases(graph, size, f_c) @ volume / volume.sum()
    assert engine.saturation(graph, size, volume, f_c) == pytest.approx(expected, abs=1e-12)


def test_closing_an_inner_loop_restores_every_bond():
    graph, schedule = lattice_graph(30, 2), Schedule([1, 0.4, 0.6, 0.4], steps=20)
    holds_n = engine.phases(graph, np.random.default_rng(2).random(graph.bonds), schedule.f_c)
    _, before, between, after = holds_n[schedule.turn_index]
    assert between.sum() < before.sum()
    np.testing.assert_array_equal(after, before)


def test_a_loop_lets_the_invader_round_a_narrow_bond():
    graph = Graph(4, [(0, 1), (1, 3), (0, 2), (2, 3)])
    holds_n = engine.phases(graph, np.array([0.1, 0.9, 0.6, 0.7]), np.array([1, 0.8, 0.5]))
    assert holds_n.tolist() == [[False] * 4, [False] * 4, [False, True, True, True]]


def test_a_bond_to_nowhere_never_reaches_the_kernels():
    with pytest.raises(ValueError, match="outside"):
        Graph(2, [(0, 2)])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("size", [2, 3, 4, 7])
def test_a_lattice_is_the_grid_graph_with_its_boundary_as_inlet(size, dimension):
    grid = nx.grid_graph([size] * dimension)
    inner = [node for node in sorted(grid) if grid.degree[node] == 2 * dimension]
    label = dict.fromkeys(grid, INLET) | {node: v for v, node in enumerate(inner, 1)}
    graph = lattice_graph(size, dimension)
    assert sorted(map(sorted, graph.ends.tolist())) == sorted(
        sorted((label[u], label[v])) for u, v in grid.edges
    )
    assert graph.bonds == bond_count(size, dimension)
    assert graph.inlet_share == pytest.approx(inlet_share(size, dimension))


def test_lattices_invaded_together_do_not_affect_each_other():
    one, three, f_c = lattice_graph(6, 2), lattice_graph(6, 2, copies=3), Schedule(steps=6).f_c
    size = np.random.default_rng(3).random((3, one.bonds))
    apart = np.hstack([engine.phases(one, row, f_c) for row in size])
    np.testing.assert_array_equal(engine.phases(three, size.ravel(), f_c), apart)


def test_bonds_are_drawn_where_they_are_invaded():
    on_perimeter = np.isin(bond_places(5), [0, 4]).any(axis=2)
    np.testing.assert_array_equal(on_perimeter, lattice_graph(5, 2).ends == INLET)


@pytest.mark.parametrize(("size", "cause"), [([0.5, 0.5], "for each bond"), ([0.5] * 3, "inlet")])
def test_sizes_that_do_not_fit_the_graph_never_reach_the_kernel(size, cause):
    with pytest.raises(ValueError, match=cause):
        engine.phases(Graph(2, [(0, 1)]), np.array(size), np.array([1.0, 0.0]))
