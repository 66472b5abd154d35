from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs
from branchsim.ensemble.source import GROUPS
from branchsim.ensemble.trees import TreeSource, as_tally, estimates
from branchsim.model.rules import rule_named
from branchsim.model.variables import as_variables
from branchsim.trees import blocks, reference, tables
from branchsim.trees.kernel import batch
from branchsim.trees.own import plain
from branchsim.trees.single import as_forest
from tests.strategies import schedules, trees
from tests.trees import local_rules

UNRULY = rule_named(local_rules.unruly)
[EVERYTHING] = as_variables(local_rules.everything)
D = bs.Medium("1:2.5-1.5*F,3:0.2+0.4*F", "0.2+1.8*F", correlation=0.6)


@st.composite
def forests(draw):
    forest = nx.disjoint_union_all(draw(st.lists(trees(), min_size=1, max_size=2)))
    for pore in forest:
        forest.nodes[pore]["chance"] = draw(st.integers(0, 7)) / 8
    return forest


def column(forest, name):
    return np.array([value for _, value in forest.nodes(data=name)])


def arranged(forest):
    order, columns = as_forest(forest)
    block = batch.as_block(columns)
    return block, blocks.arranged(block, 1.0, column(forest, "chance")[order])


def by_networkx(forest, schedule):
    """Steps × pores, up to any step at which it does not come to rest."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reference, "MOST_FLIPS", 12)
        states = list(reference.walk_locally(forest, schedule.f_c.tolist(), local_rules.unruly))
    return np.array([[state[pore] == "n" for pore in forest] for state in states])


@given(forests(), schedules(most_turns=3))
def test_under_any_rule_the_phases_and_every_quantity_are_those_of_networkx(forest, schedule):
    n, f_c = by_networkx(forest, schedule), schedule.f_c
    if len(n) < len(f_c):
        with pytest.raises(
            bs.InputError, match=f"never comes to rest: at F_c = {f_c[len(n)]:.6g},"
        ):
            bs.phases(forest, schedule, UNRULY)
        return
    source, (block, sorted_pores) = (
        TreeSource(bs.Medium(), schedule, 3, UNRULY, 0),
        arranged(forest),
    )
    tallies = tables.empty_tallies(source.plan, UNRULY, GROUPS)
    flips = blocks.moved(block, sorted_pores, source.plan, UNRULY, tallies, 0)
    samples = (np.arange(GROUPS) == 0) * block.trees
    found = estimates(source, as_tally(tallies) | {"samples": samples})

    assert (
        np.array(list(bs.phases(forest, schedule, UNRULY).values())).T == "n"
    ).tolist() == n.tolist()
    in_python = plain.settle(UNRULY.function, sorted_pores, f_c)
    assert sorted(zip(*in_python, strict=True)) == sorted(zip(*flips, strict=True))
    size, volume = column(forest, "size"), column(forest, "volume")
    large = size >= f_c[:, None]
    parts = {
        "s_n": n,
        "stable_n": n & large,
        "metastable_n": n & ~large,
        "stable_w": ~n & ~large,
        "metastable_w": ~n & large,
    }
    for name, part in parts.items():
        assert found[name].value == pytest.approx(part @ volume / volume.sum()), name
    for index, (low, high) in enumerate(pairwise(source.bin_edges)):
        if (inside := volume * (low <= size) * (size < high)).any():
            assert found["psi_n"].value[:, index] == pytest.approx(n @ inside / inside.sum())
    first = [pore for pore in forest if not forest.pred[pore]]
    ways_in = [[pore, *nx.ancestors(forest, pore)] for pore in forest]
    unit = tables.event_rate(source.medium)
    for step, invaded in enumerate(n[: len(found["omega"].value)] == (f_c[0] == 1)):
        joined, entered = np.array([invaded[way].all() for way in ways_in]), invaded[first].sum()
        menisci = sum(invaded[a] != invaded[b] for a, b in forest.edges) + len(first) - entered
        pinned = sum(joined[a] and not joined[b] for a, b in forest.edges)
        assert found["omega"].value[step] == pytest.approx(menisci / len(first))
        if entered:
            assert found["descendants"].value[step] == pytest.approx(pinned / entered)
            assert found["displacement"].value[step] == pytest.approx(
                joined @ volume / entered / unit
            )


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("medium", "turns"), [(bs.Medium(), bs.Schedule().turns), (D, (0, 0.8, 0.3, 1))]
)
@pytest.mark.parametrize("name", ["inlet", "interface"])
def test_a_built_in_rule_written_as_a_function_gives_the_same_bits(name, medium, turns):
    own, built_in = (
        bs.simulate(medium, bs.Schedule(turns, 12), 20_000, 1, 1, rule=rule).to_dict()
        for rule in (getattr(local_rules, name), name)
    )
    assert own.pop("rule") == f"{built_in.pop('rule')} (own)"
    np.testing.assert_equal({key: own[key] for key in built_in}, built_in)


@pytest.mark.parametrize("engine", ["kernel", "networkx"])
def test_w_condenses_behind_a_pore_that_holds_n(engine):
    tree = nx.path_graph(3, nx.DiGraph)
    nx.set_node_attributes(tree, {0: 0.9, 1: 0.5, 2: 0.8}, "size")
    found = bs.phases(tree, bs.Schedule([1, 0.4, 0.6], 5), local_rules.condensing, engine=engine)
    assert [phase[-1] for phase in found.values()] == ["n", "w", "n"]


def assert_within_errors(run, expected, steps):
    # 4.5 errors keep the chance of a false alarm below 1 in 1,000, over all of these steps.
    assert (abs(run.s_n[steps] - expected) <= 4.5 * run.s_n_se[steps] + 1e-6).all()


def condensed(turns):
    schedule = bs.Schedule(turns, 12)
    return bs.simulate(bs.Medium(alpha=0.5), schedule, 200_000, 1, 1, rule=local_rules.condensing)


def test_condensation_follows_its_two_laws_and_the_known_values_on_the_papers_cycle():
    def psi(x):
        return 0.5 / (0.5 + 0.5 * x)

    run = condensed([1, 0.25, 1])
    last = slice(run.turn_index[1], None)
    assert_within_errors(run, (1 - run.f_c[last]) * psi(0.25), last)
    run = condensed([0, 0.75, 0])
    last = slice(run.turn_index[1], None)
    assert_within_errors(run, 0.25 + (0.75 - run.f_c[last]) * psi(run.f_c[last]), last)
    run = condensed(bs.Schedule().turns)
    assert_within_errors(run, [0.5, 0.25, 0.714286, 0.142857, 0.517857], run.turn_index[1:])


def test_chance_is_uniform_and_apart_from_size_and_the_start_is_at_rest():
    run = bs.simulate(None, bs.Schedule([1, 0, 1], 6), 50_000, 1, 1, rule=local_rules.mixed_wet)
    assert_within_errors(run, 1 - 0.7 * run.f_c, slice(None))
    assert run.tree_volume == bs.simulate(None, run.schedule, 50_000, 1, 1).tree_volume


def test_a_tree_with_no_chances_has_the_same_ones_in_both_engines():
    tree, schedule = nx.path_graph(30, nx.DiGraph), bs.Schedule([1, 0.9], 1)
    nx.set_node_attributes(tree, 0.5, "size")
    kernel, readable = (
        bs.phases(tree, schedule, local_rules.mixed_wet, engine=e) for e in ("kernel", "networkx")
    )
    np.testing.assert_equal(kernel, readable)
    assert {phase[0] for phase in kernel.values()} == {"w", "n"}


def watched(medium, schedule, rule, variables, counts, block=7):
    """Trees × steps for each variable, and the tallies."""
    plan, parts = tables.plan_of(schedule.f_c, np.array([0.0, 1.0])), []
    tallies = tables.empty_tallies(plan, rule, len(counts))
    work = blocks.Work(
        tables.growth_of(medium), plan, rule, np.array(counts), block, tables.MAX_PORES
    )
    blocks.run_batch(np.random.default_rng(1), work, tallies, blocks.Watch(variables, parts.append))
    found = {variable: [] for variable in variables}
    for part in parts:
        for variable, values in part.fixed.items():
            found[variable] += values.tolist()
        for variable, values in part.moving.items():
            table = np.full((len(part.group), len(schedule.f_c)), np.inf)
            for tree, step, until, value in zip(
                part.tree, part.step, part.until, values, strict=True
            ):
                assert np.isinf(table[tree, step:until]).all()
                table[tree, step:until] = value
            found[variable] += table.tolist()
    groups = np.concatenate([part.group for part in parts])
    assert groups.tolist() == np.repeat(range(len(counts)), counts).tolist()
    return {variable: np.array(values) for variable, values in found.items()}, tallies


def graphs(medium, counts, block=7):
    """The trees of ``watched``, with their chances."""
    rng = np.random.default_rng(1)
    chances = np.random.Generator(rng.bit_generator.jumped())
    for size in [min(block, count - done) for count in counts for done in range(0, count, block)]:
        forest = batch.grow_forest(rng, tables.growth_of(medium), size, tables.MAX_PORES)
        whole = nx.DiGraph()
        for pore in range(1, len(forest.parent)):
            volume = forest.volume[pore] / tables.event_rate(medium)
            whole.add_node(pore, size=forest.size[pore], volume=volume, chance=chances.random())
            whole.add_edges_from([(int(forest.parent[pore]), pore)] * (pore > size))
        for first in range(1, size + 1):
            yield first, whole.subgraph({first} | nx.descendants(whole, first)).copy()


@pytest.mark.parametrize(
    ("medium", "turns", "rule"),
    [
        (bs.Medium(), (1, 0.3, 0.7, 0), "inlet"),
        (bs.Medium(), (0, 1), "interface"),
        (D, (0, 0.6, 0.2, 1), "snap-off"),
        (D, (0, 0.6, 0.2), rule_named(local_rules.condensing)),
        (bs.Medium(), (1, 0.5, 1), rule_named(local_rules.mixed_wet)),
    ],
)
def test_each_trees_variables_are_those_of_its_graph(medium, turns, rule, monkeypatch):
    monkeypatch.setattr(blocks, "_RECORDS_AT_ONCE", 50)
    schedule, counts = bs.Schedule(turns, 5), [16, 9]
    found, _ = watched(medium, schedule, rule, ("c", "N", "d", "n", EVERYTHING), counts)
    for index, (first, tree) in enumerate(graphs(medium, counts)):
        phases, volume = bs.phases(tree, schedule, rule, engine="networkx"), column(tree, "volume")
        n = np.array(list(phases.values())).T == "n"
        above = [sum(tree.nodes[parent]["size"] for parent in tree.pred[pore]) for pore in tree]
        depth = np.array([len(nx.ancestors(tree, pore)) for pore in tree])
        weight = volume * (1 + depth) + above + column(tree, "chance")
        assert found[EVERYTHING][index] == pytest.approx(n @ weight)
        assert (found["c"][index], found["N"][index]) == pytest.approx((volume.sum(), len(tree)))
        for step in range(len(n)):
            invaded = {pore for pore in tree if phases[pore][step] == "wn"[turns[0]]}
            expected = np.nan, np.nan
            if first in invaded and step <= schedule.turn_index[1]:
                joined = {first} | nx.descendants(tree.subgraph(invaded), first)
                d = sum(tree.nodes[pore]["volume"] for pore in joined)
                expected = d, nx.cut_size(tree, joined, set(tree) - joined)
            front = found["d"][index, step], found["n"][index, step]
            assert front == pytest.approx(expected, nan_ok=True)


def test_what_is_watched_changes_no_tally_and_no_other_variable(monkeypatch):
    monkeypatch.setattr(batch, "_FIRST_ROWS", 16)  # so that blocks must be grown again
    monkeypatch.setattr(batch, "_thread", type(batch._thread)())
    work, fixed = (bs.Medium(), bs.Schedule([1, 0, 1], 3), "inlet"), ("c", "N", "b")
    (alone, tallies), (with_d, same) = (
        watched(*work, variables, [100, 3000], 2000) for variables in (fixed, (*fixed, "d"))
    )
    np.testing.assert_equal(alone, {name: with_d[name] for name in fixed})
    for sums in tallies, same:
        sums.moved[:, 0] = 0  # step 0 is scratch
    np.testing.assert_equal(tallies, same)
    assert (with_d["d"][:, 3] == alone["c"]).all()  # drained to F_c = 0


def test_the_first_branch_is_exponential_and_is_the_whole_tree_if_it_meets_a_dead_end():
    found, _ = watched(
        bs.Medium("1:2,3:1"), bs.Schedule([1, 0], 1), "inlet", ("c", "b"), [10**5], 1000
    )
    b, error = found["b"], 10**-2.5
    assert (b <= found["c"]).all()
    assert (b == found["c"]).mean() == pytest.approx(2 / 3, abs=4 * error * (2 / 9) ** 0.5)
    for x in (0.1, 0.5, 1):
        beyond = np.exp(-3 * x)
        assert (b > x).mean() == pytest.approx(beyond, abs=4 * error * beyond**0.5)
