"""One tree at a time, as a NetworkX graph."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.medium import Medium
from branchsim.model.params import ParamsLike
from branchsim.model.rules import OwnRule, RuleLike
from branchsim.model.schedule import Schedule
from branchsim.model.sharing import Functions, shared
from branchsim.reading.numbers import Seed, choice, given_or_default, number, seed_from
from branchsim.trees import blocks, reference, tables
from branchsim.trees.kernel import batch
from branchsim.trees.kernel.growth import Forest, new_forest
from branchsim.trees.own import plain, trial


def sample_tree(medium: Medium, seed: Seed = None, *, rng: Seed = None) -> nx.DiGraph:
    """A random tree, with edges from parent to child and a ``size`` and a ``volume`` on each pore.

    Pore 0 touches the inlet.

    Args:
        medium: The medium that the tree is drawn from.
        seed: An integer from 0, or a NumPy ``Generator``. By default a fresh one is drawn.
        rng: Another name for ``seed``.

    Examples:
        >>> len(sample_tree(Medium(alpha=1), seed=1))  # in a capillary bundle, no size changes
        1
    """
    tables.events_per_tree(medium)
    stream = np.random.Generator(np.random.PCG64(seed_from(seed, rng)))
    try:
        forest = batch.grow_forest(stream, tables.growth_of(medium), 1, tables.MAX_PORES)
    except batch.TooLargeError:
        raise tables.too_large(medium) from None
    sizes = forest.size[1:].tolist()
    volumes = (forest.volume[1:] / tables.event_rate(medium)).tolist()
    tree = nx.DiGraph()
    for pore, (size, volume) in enumerate(zip(sizes, volumes, strict=True)):
        tree.add_node(pore, size=size, volume=volume)
    tree.add_edges_from(zip((forest.parent[2:] - 1).tolist(), range(1, len(sizes)), strict=True))
    return tree


def phases(
    tree: nx.DiGraph,
    schedule: Schedule,
    rule: RuleLike = "inlet",
    *,
    params: ParamsLike = None,
    engine: str = "kernel",
) -> dict[Hashable, NDArray[np.str_]]:
    """Each pore's phase, ``"w"`` or ``"n"``, at every step of the schedule.

    Args:
        tree: A graph whose edges run from parent to child. Every pore has a ``size`` in [0, 1), and
            a pore with no parent touches the inlet.
        schedule: The history of F_c.
        rule: A built-in rule's name, or your own function. That sees a pore's ``volume``, or 1 if
            there is none, and its ``chance``, or a uniform number that the tree's sizes fix.
        params: The values of further arguments of your rule, by name.
        engine: ``"kernel"`` for the compiled simulator, or ``"networkx"`` for the plain one.

    Examples:
        >>> tree = nx.DiGraph([("neck", "body")])
        >>> nx.set_node_attributes(tree, {"neck": 0.2, "body": 0.9}, "size")
        >>> phases(tree, Schedule([1, 0], steps=2))["body"].tolist()  # it waits for its neck
        ['w', 'w', 'n']
    """
    rule = shared({}, Functions.read(rule, None), params)[0].rule
    schedule = given_or_default(schedule, Schedule)
    _check(tree)
    whole = _completed(tree) if isinstance(rule, OwnRule) else tree
    if choice(engine, "engine", ("kernel", "networkx")) == "networkx":
        states = _walked(whole, schedule.f_c.tolist(), rule)
        return {pore: np.array([state[pore] for state in states]) for pore in tree}
    by_pore = _kernel_phases(whole, schedule.f_c, rule)
    return {pore: by_pore[pore] for pore in tree}


def as_forest(tree: nx.DiGraph) -> tuple[list[Hashable], Forest]:
    """The pores in the kernel's order, first pores first, and their columns."""
    order = [pore for generation in nx.topological_generations(tree) for pore in generation]
    row = {pore: index for index, pore in enumerate(order, start=1)}
    forest = new_forest(len(order) + 1)
    forest.parent[:] = [0, *(max(map(row.__getitem__, tree.pred[p]), default=0) for p in order)]
    forest.size[1:] = [tree.nodes[pore]["size"] for pore in order]
    forest.volume[1:] = [tree.nodes[pore].get("volume", 1.0) for pore in order]
    return order, forest


def _completed(tree: nx.DiGraph) -> nx.DiGraph:
    """A copy in which each pore has all that a user's rule may ask of it, as floats."""
    sizes = np.array([size for _, size in tree.nodes(data="size")], float)
    chances = np.random.Generator(np.random.PCG64(sizes.view(np.uint64))).random(len(sizes))
    whole = nx.DiGraph(tree)
    for (pore, given), chance in zip(whole.nodes(data=True), chances.tolist(), strict=True):
        for name, default in (("size", None), ("volume", 1.0), ("chance", chance)):
            given[name] = number(given.get(name, default), f"the {name} of pore {brief(pore)}")
    return whole


def _walked(tree: nx.DiGraph, f_c: list[float], rule: str) -> list[reference.Phases]:
    if not isinstance(rule, OwnRule):
        return list(reference.walk(tree, f_c, rule))
    trial.refuse_if_unsteady(plain.RULE, rule.function)
    with np.errstate(all="ignore"):
        states = list(reference.walk_locally(tree, f_c, plain.checked(plain.RULE, rule.function)))
    if len(states) < len(f_c):
        raise plain.never_rests(rule.function, f_c[len(states)])
    return states


def _kernel_phases(tree: nx.DiGraph, f_c: FloatArray, rule: str) -> dict[Hashable, Any]:
    blocks.prepare(rule, ())
    order, forest = as_forest(tree)
    plan, block = tables.plan_of(f_c, np.array([0.0, 1.0])), batch.as_block(forest)
    chances = [tree.nodes[pore]["chance"] if isinstance(rule, OwnRule) else 0.0 for pore in order]
    trees = blocks.arranged(block, 1.0, np.array(chances))
    flips = blocks.moved(block, trees, plan, rule, tables.empty_tallies(plan, rule, 1), 0)
    flipped = np.zeros((len(f_c), len(order)), bool)
    flipped[flips.step, trees.row[flips.pore] - 1] = True
    holds_n = np.logical_xor.accumulate(flipped) ^ (f_c[0] == 0)
    return dict(zip(order, np.where(holds_n, "n", "w").T, strict=True))


def _check(tree: nx.DiGraph) -> None:
    if not (isinstance(tree, nx.DiGraph) and len(tree) and nx.is_branching(tree)):
        raise InputError(
            "the graph is not a tree with edges from parent to child.\n"
            "Give a networkx.DiGraph with no loops, in which no pore has two parents. "
            "For a graph with loops, use branchsim.network."
        )
    for pore, size in tree.nodes(data="size"):
        if size is None or not 0 <= number(size, f"the size of pore {brief(pore)}") < 1:
            raise InputError(
                f"pore {brief(pore)} has the size {brief(size)}, but a size is a share of the pore "
                "volume.\nGive every node a 'size' from 0 up to, but not including, 1."
            )
