"""The verifier can fail: it is handed runs from simulators with a deliberate fault."""

import numpy as np
import pytest

import branchsim as bs
from branchsim.ensemble.source import GROUPS
from branchsim.ensemble.trees import TreeSource, as_tally
from branchsim.model.local import mesh_of
from branchsim.trees import tables
from branchsim.trees.kernel import batch
from branchsim.trees.kernel.growth import new_forest

PER_GROUP = 250
FORKED, RISING = bs.Medium("1:2,3:1"), bs.Medium("1:1.5,3:0.5", "0.2+1.8*F")


def grow(medium, rng, fault):
    """A generation at a time, with one row for each pore, which is how the kernel reads trees."""
    edges, ell = mesh_of(medium)[:2]
    chances = np.cumsum(np.diff(edges) / (1 if fault == "later sizes uniform" else ell))
    ends, forks = medium.rates[1], medium.rates[3]
    parent, size = np.zeros(PER_GROUP + 1, int), rng.random(PER_GROUP + 1)
    volume, tree = np.zeros(PER_GROUP + 1), np.arange(PER_GROUP + 1)
    tips, branches = tree[1:], 0
    while len(tips):
        rate = ends + forks + 1 / ell[np.searchsorted(edges[1:-1], size[tips], side="right")]
        np.add.at(volume, tips, rng.exponential(1 / rate))
        event = rng.uniform(0, rate)
        branches += (event < ends + forks).sum()
        going_on = np.repeat(tips[(ends <= event) & (event < ends + forks)], 2)
        changed = tips[event >= ends + forks]
        if fault == "size redrawn at junctions":
            changed, going_on = np.append(changed, going_on), going_on[:0]
        tips = np.append(going_on, len(parent) + np.arange(len(changed)))
        drawn = np.interp(rng.uniform(0, chances[-1], len(changed)), [0, *chances], edges)
        parent, size = np.append(parent, changed), np.append(size, drawn)
        volume, tree = np.append(volume, 0 * drawn), np.append(tree, tree[changed])
    if fault == "mean of each tree's saturation":  # which gives every tree the same weight
        volume[1:] /= np.bincount(tree, volume)[tree[1:]]
    volume *= tables.event_rate(medium)
    return new_forest(0)._replace(
        parent=parent.astype(np.uint32), size=size, volume=volume
    ), branches


def simulate(medium, fault, rule="inlet"):
    rng, source = np.random.default_rng(1), TreeSource(medium, bs.Schedule(steps=6), 6, rule, 1)
    tallies = tables.empty_tallies(source.plan, rule, GROUPS)
    for group in range(GROUPS):
        forest, tallies.branches[group] = grow(medium, rng, fault)
        list(batch.follow(forest, source.plan, rule, tallies, group))
    return bs.Run(source, as_tally(tallies) | {"samples": np.full(GROUPS, PER_GROUP)})


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("medium", [FORKED, RISING], ids=repr)
def test_without_a_fault_this_simulator_is_consistent(medium):
    assert bs.verify(simulate(medium, None), tolerance=0.05).verdict == "consistent"


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("medium", "fault", "caught_by"),
    [
        (FORKED, "size redrawn at junctions", {"s_n", "psi_n", "pores_per_tree"}),
        (FORKED, "mean of each tree's saturation", {"s_n", "psi_n"}),
        (RISING, "later sizes uniform", {"s_n", "bin_volume"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_simulator_is_refuted(medium, fault, caught_by):
    result = bs.verify(simulate(medium, fault))
    assert result.verdict == "refuted"
    assert caught_by <= {check.name for check in result.checks if check.verdict == "refuted"}


def test_a_fault_on_the_primary_leg_is_refuted_under_rule_interface_too():
    run = simulate(FORKED, "size redrawn at junctions", "interface")
    assert bs.verify(run).verdict == "refuted"
