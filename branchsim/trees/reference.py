"""The simulator again, in plain NetworkX, for a reader to check against the paper.

It walks every step and every meniscus, and shares nothing with the kernel.
"""

from collections.abc import Hashable, Iterable, Iterator

import networkx as nx
import numpy as np
from numpy.random import Generator

from branchsim.model.medium import Medium, cells


def grow(medium: Medium, rng: Generator) -> nx.DiGraph:
    """One tree of pores, each with a ``size`` and a ``volume``. Pore 0 touches the inlet."""
    edges, ell = cells(medium)

    def later_size() -> float:
        weights = np.diff(edges) / ell
        cell = rng.choice(len(ell), p=weights / weights.sum())
        return float(rng.uniform(edges[cell], edges[cell + 1]))

    tree = nx.DiGraph()
    tree.add_node(0, size=rng.random(), volume=0.0)
    tips = [0]  # the pore that each growing branch is in
    while tips:
        pore = tips.pop()
        # Each kind of event waits an exponential time, and the earliest happens.
        wait = {z: rng.exponential(1 / rate) for z, rate in medium.rates.items()}
        z = min(wait, key=wait.__getitem__)
        length = ell[np.searchsorted(edges[1:-1], tree.nodes[pore]["size"], side="right")]
        size_change = float(length * rng.standard_exponential())
        tree.nodes[pore]["volume"] += min(wait[z], size_change)
        if size_change < wait[z]:
            child = len(tree)
            tree.add_node(child, size=later_size(), volume=0.0)
            tree.add_edge(pore, child)
            tips.append(child)
        else:
            tips += [pore] * (z - 1)
    return tree


def walk(tree: nx.DiGraph, f_c: Iterable[float], rule: str) -> Iterator[dict[Hashable, str]]:
    """The phase of every pore at each F_c in turn. The first F_c is 1 or 0."""
    previous, *later = f_c
    phase = dict.fromkeys(tree, "w" if previous == 1 else "n")
    yield dict(phase)
    for now in later:
        _come_to_rest(tree, phase, now, "n" if now < previous else "w", rule)
        yield dict(phase)
        previous = now


def _come_to_rest(
    tree: nx.DiGraph, phase: dict[Hashable, str], f_c: float, invader: str, rule: str
) -> None:
    menisci = [pore for pore in tree if tree.in_degree(pore) == 0]
    if rule == "interface":
        menisci += [pore for pore in tree if phase[pore] == invader]
    passed = set()
    while menisci:
        pore = menisci.pop()
        favoured = "n" if tree.nodes[pore]["size"] >= f_c else "w"
        if pore in passed or invader not in (phase[pore], favoured):
            continue  # been here, or pinned
        phase[pore] = invader
        passed.add(pore)
        menisci += nx.all_neighbors(tree, pore)
