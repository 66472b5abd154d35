from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import branchsim as bs
from branchsim.ensemble.source import GROUPS
from branchsim.ensemble.trees import TreeSource, as_tally, estimates
from branchsim.trees import reference, tables
from branchsim.trees.kernel import batch
from branchsim.trees.single import as_forest
from tests.strategies import OFF_THE_GRID, ON_THE_GRID, RULES, TURNS, schedules, trees

MIRRORED = st.sampled_from(["inlet", "interface"])
ENGINES = pytest.mark.parametrize("engine", ["kernel", "networkx"])


def holds_n(tree, schedule, rule="inlet", engine="kernel"):
    """Steps × pores."""
    return np.array(list(bs.phases(tree, schedule, rule, engine=engine).values())).T == "n"


def column(tree, name):
    return np.array([value for _, value in tree.nodes(data=name)])


def chain(*sizes):
    tree = nx.path_graph(len(sizes), nx.DiGraph)
    nx.set_node_attributes(tree, dict(enumerate(sizes)), "size")
    return tree


@given(trees(), schedules(), RULES)
def test_the_kernel_agrees_with_networkx_on_every_pore_at_every_step(tree, schedule, rule):
    assert (holds_n(tree, schedule, rule) == holds_n(tree, schedule, rule, "networkx")).all()


@given(trees(), schedules(), RULES, st.sampled_from([1, 3, 4]))
def test_the_tallies_are_the_sums_over_the_pores_that_networkx_fills(tree, schedule, rule, bins):
    source = TreeSource(bs.Medium(), schedule, bins, rule, 0)
    tallies = tables.empty_tallies(source.plan, rule, GROUPS)
    list(batch.follow(as_forest(tree)[1], source.plan, rule, tallies, 0))
    found = estimates(source, as_tally(tallies) | {"samples": np.arange(GROUPS) == 0})

    n = holds_n(tree, schedule, rule, "networkx")
    size, volume = column(tree, "size"), column(tree, "volume")
    large = size >= schedule.f_c[:, None]
    parts = {
        "s_n": n,
        "stable_n": n & large,
        "metastable_n": n & ~large,
        "stable_w": ~n & ~large,
        "metastable_w": ~n & large,
    }
    if rule == "snap-off":
        states = reference.walk(tree, schedule.f_c.tolist(), rule)
        parts["trapped_n"] = [np.isin(tree, list(reference.trapped(tree, s))) for s in states]
    assert ("trapped_n" in found) == ("trapped_n" in parts)
    for name, part in parts.items():
        assert found[name].value == pytest.approx(part @ volume / volume.sum()), name
    for index, (low, high) in enumerate(pairwise(source.bin_edges)):
        if (inside := volume * (low <= size) * (size < high)).any():
            assert found["psi_n"].value[:, index] == pytest.approx(n @ inside / inside.sum())
    for state, omega in zip(n != n[0], found["omega"].value, strict=False):
        pinned = sum(state[parent] and not state[child] for parent, child in tree.edges)
        assert omega == pytest.approx(pinned + (not state[0]))


@ENGINES
def test_an_ink_bottle_fills_only_as_far_as_its_neck(engine):
    found = bs.phases(chain(0.9, 0.1, 0.9), bs.Schedule([1, 0.5]), engine=engine)
    assert [phase[-1] for phase in found.values()] == ["n", "w", "w"]


@ENGINES
def test_a_pore_whose_size_equals_f_c_favours_n(engine):
    assert holds_n(chain(0.5), bs.Schedule([1, 0.5]), engine=engine)[-1, 0]
    assert holds_n(chain(0.5), bs.Schedule([0, 0.5]), engine=engine)[-1, 0]


@ENGINES
def test_fluid_left_behind_is_a_source_only_under_rule_interface(engine):
    tree, schedule = chain(0.9, 0.5, 0.1), bs.Schedule([1, 0.4, 0.6])
    assert holds_n(tree, schedule, "inlet", engine)[-1].tolist() == [True, True, False]
    assert holds_n(tree, schedule, "interface", engine)[-1].tolist() == [True, False, False]


@given(trees(), schedules(), RULES)
def test_s_n_is_monotone_along_each_leg(tree, schedule, rule):
    s_n = holds_n(tree, schedule, rule) @ column(tree, "volume")
    assert (np.diff(s_n) * np.sign(np.diff(schedule.f_c)) <= 0).all()


@given(trees(), TURNS.filter(lambda turn: turn < 1), RULES)
def test_in_primary_drainage_no_pore_below_f_c_holds_n(tree, end, rule):
    schedule = bs.Schedule([1, end], 12)
    assert not (
        holds_n(tree, schedule, rule) & (column(tree, "size") < schedule.f_c[:, None])
    ).any()


@given(trees(), schedules(), st.floats(0, 1))
def test_closing_an_inner_loop_restores_every_pore(tree, schedule, share):
    *_, before, last = schedule.turns
    back = float(np.clip(last + share * (before - last), *sorted((before, last))))
    looped = bs.Schedule([*schedule.turns, back, last], schedule.steps)
    n = holds_n(tree, looped)
    assert (n[-1] == n[looped.turn_index[-3]]).all()


@given(trees(OFF_THE_GRID), schedules(ON_THE_GRID), MIRRORED)
def test_mirroring_sizes_and_schedule_swaps_the_phases(tree, schedule, rule):
    mirrored = tree.copy()
    nx.set_node_attributes(mirrored, {p: 1 - f for p, f in tree.nodes(data="size")}, "size")
    opposite = bs.Schedule([1 - turn for turn in schedule.turns], schedule.steps)
    assert (holds_n(tree, schedule, rule) != holds_n(mirrored, opposite, rule)).all()


@given(trees(), schedules(), st.integers(1, 50), RULES)
def test_the_state_at_a_turning_point_does_not_depend_on_the_steps(tree, schedule, steps, rule):
    other = bs.Schedule(schedule.turns, steps)
    first, second = (holds_n(tree, each, rule)[each.turn_index] for each in (schedule, other))
    assert (first == second).all()


@given(trees(), st.sampled_from([1, 0]), TURNS)
def test_the_rules_agree_on_primary_curves(tree, start, end):
    assume(start != end)
    schedule = bs.Schedule([start, end], 12)
    assert (holds_n(tree, schedule, "inlet") == holds_n(tree, schedule, "interface")).all()


@ENGINES
def test_under_snap_off_pores_give_way_in_order_of_size_within_one_step(engine):
    tree = chain(0.52, 0.51, 0.53, 0.50, 0.505, 0.50)
    found = bs.phases(tree, bs.Schedule([0, 1], 1), "snap-off", engine=engine)
    assert "".join(phase[-1] for phase in found.values()) == "wwnwnw"


@given(trees(), schedules())
def test_under_snap_off_the_state_follows_from_f_c_and_the_lowest_f_c_so_far(tree, schedule):
    # So draining again retraces the curve.
    n = holds_n(tree, schedule, "snap-off")
    for step in schedule.turn_index[1:]:
        lowest, now = schedule.f_c[: step + 1].min(), schedule.f_c[step]
        if lowest < 1:
            assert (
                n[step] == holds_n(tree, bs.Schedule([1, lowest, now], 1), "snap-off")[-1]
            ).all()


@given(trees(), TURNS.filter(lambda turn: turn < 1))
def test_snap_off_drains_as_inlet_does(tree, end):
    schedule = bs.Schedule([1, end], 12)
    assert (holds_n(tree, schedule, "snap-off") == holds_n(tree, schedule, "inlet")).all()


def test_a_chain_far_deeper_than_the_recursion_limit_drains():
    tree = chain(*[0.75] * 5_000)
    for engine in ("kernel", "networkx"):
        assert holds_n(tree, bs.Schedule([1, 0.5], 1), engine=engine)[-1].all()


def test_pores_may_have_any_names_in_any_order():
    tree = nx.DiGraph([("neck", "bottle"), ("mouth", "neck")])
    nx.set_node_attributes(tree, {"mouth": 0.9, "neck": 0.1, "bottle": 0.9}, "size")
    found = bs.phases(tree, bs.Schedule([1, 0.5]))
    assert {pore: phase[-1] for pore, phase in found.items()} == {
        "mouth": "n",
        "neck": "w",
        "bottle": "w",
    }


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        (nx.cycle_graph(3, nx.DiGraph), "no loops"),
        (nx.path_graph(3), "DiGraph"),
        (nx.DiGraph(), "not a tree"),
        (nx.path_graph(2, nx.DiGraph), "'size'"),
        (chain(0.5, 1.0), "pore 1 has the size 1.0"),
        (chain(float("nan")), "not finite"),
    ],
)
def test_a_graph_that_is_no_tree_of_pores_is_refused(tree, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.phases(tree, bs.Schedule())
