"""The simulator again, in plain NetworkX, for a reader to check against the paper.

It walks every step and every meniscus, and shares nothing with the kernel.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from statistics import NormalDist

import networkx as nx
import numpy as np
from numpy.random import Generator

from branchsim.model.local import mesh_of
from branchsim.model.medium import Medium
from branchsim.model.rules import MOST_FLIPS, Pore

Phases = dict[Hashable, str]


def grow(medium: Medium, rng: Generator) -> nx.DiGraph:
    """One tree of pores, each with a ``size`` and a ``volume``. Pore 0 touches the inlet."""
    mesh, rho, normal = mesh_of(medium), medium.correlation, NormalDist()
    # These densities keep F uniform by volume. Their running shares are the ranks of the edges.
    first, later = (
        np.cumsum(np.append(0, np.diff(mesh.edges) * density / density.max()))
        for density in (mesh.net, 1 / np.minimum(mesh.ell, 1e300))
    )
    first, later = first / first[-1], later / later[-1]

    def child_size(size: float) -> float:
        rank = np.clip(np.interp(size, mesh.edges, later), 1e-16, 1 - 1e-16)
        x = rho * normal.inv_cdf(rank) + math.sqrt(1 - rho**2) * rng.standard_normal()
        return float(np.interp(normal.cdf(x), later, mesh.edges))

    tree = nx.DiGraph()
    tree.add_node(0, size=float(np.interp(rng.random(), first, mesh.edges)), volume=0.0)
    tips = [0]  # the pore that each growing branch is in
    while tips:
        pore = tips.pop()
        size = tree.nodes[pore]["size"]
        strip = np.searchsorted(mesh.edges[1:-1], size, side="right")
        rates = zip(mesh.z.tolist(), mesh.rates[:, strip].tolist(), strict=True)
        # Each kind of event waits an exponential time, and the earliest happens.
        wait = {z: rng.exponential(1 / rate) for z, rate in rates if rate}
        z = min(wait, key=wait.__getitem__)
        size_change = float(mesh.ell[strip] * rng.standard_exponential())
        tree.nodes[pore]["volume"] += min(wait[z], size_change)
        if size_change < wait[z]:
            child = len(tree)
            tree.add_node(child, size=child_size(size), volume=0.0)
            tree.add_edge(pore, child)
            tips.append(child)
        else:
            tips += [pore] * (z - 1)
    return tree


def walk(tree: nx.DiGraph, f_c: Iterable[float], rule: str) -> Iterator[Phases]:
    """The phase of every pore at each F_c in turn. The first F_c is 1 or 0."""
    previous, *later = f_c
    phase = dict.fromkeys(tree, "w" if previous == 1 else "n")
    yield dict(phase)
    for now in later:
        STEPS[rule](tree, phase, now, "n" if now < previous else "w")
        yield dict(phase)
        previous = now


def walk_locally(
    tree: nx.DiGraph, f_c: Sequence[float], rule: Callable[[Pore, float], bool]
) -> Iterator[Phases]:
    """``walk`` under a user's rule, which may move a pore at the first F_c too.

    Pores also need a ``chance``. It stops short at an F_c where the tree does not come to rest.
    """
    phase = dict.fromkeys(tree, "w" if f_c[0] == 1 else "n")
    outwards = list(nx.topological_sort(tree))
    for now in f_c:
        flips: Counter[Hashable] = Counter()
        at_rest = False
        while not at_rest:
            at_rest = True
            for pore in outwards:
                wanted = "n" if rule(_as_seen(tree, phase, pore), now) else "w"
                if wanted != phase[pore]:
                    phase[pore], at_rest = wanted, False
                    flips[pore] += 1
            if max(flips.values(), default=0) >= MOST_FLIPS:
                return
        yield dict(phase)


def _as_seen(tree: nx.DiGraph, phase: Phases, pore: Hashable) -> Pore:
    between = [phase[other] for other in nx.ancestors(tree, pore)]
    neighbours = [phase[other] for other in nx.all_neighbors(tree, pore)]
    return Pore(
        size=tree.nodes[pore]["size"],
        volume=tree.nodes[pore]["volume"],
        depth=len(between),
        holds_n=phase[pore] == "n",
        n_reaches="w" not in between,
        w_reaches="n" not in between,
        n_neighbours=neighbours.count("n"),
        w_neighbours=neighbours.count("w"),
        chance=tree.nodes[pore]["chance"],
        parent_size=next((tree.nodes[parent]["size"] for parent in tree.pred[pore]), math.nan),
    )


def trapped(tree: nx.DiGraph, phase: Phases) -> set[Hashable]:
    """The pores whose n is not joined to the inlet through n."""
    return {pore for pore in tree if phase[pore] == "n" and not _way_out(tree, phase, pore)}


def _inlet(tree: nx.DiGraph, phase: Phases, f_c: float, invader: str) -> None:
    _invade(tree, phase, f_c, invader, [])


def _interface(tree: nx.DiGraph, phase: Phases, f_c: float, invader: str) -> None:
    _invade(tree, phase, f_c, invader, [pore for pore in tree if phase[pore] == invader])


def _snap_off(tree: nx.DiGraph, phase: Phases, f_c: float, invader: str) -> None:
    if invader == "n":
        _inlet(tree, phase, f_c, invader)
        return
    sizes = dict(tree.nodes(data="size"))
    # Pores give way in order of size, and those of one size together.
    for size in sorted({sizes[pore] for pore in tree if phase[pore] == "n" and sizes[pore] < f_c}):
        leaving = [pore for pore in tree if sizes[pore] == size and _way_out(tree, phase, pore)]
        phase.update(dict.fromkeys(leaving, "w"))


STEPS: dict[str, Callable[[nx.DiGraph, Phases, float, str], None]] = {
    "inlet": _inlet,
    "interface": _interface,
    "snap-off": _snap_off,
}
"""How a tree comes to rest at one F_c, under each rule."""


def _way_out(tree: nx.DiGraph, phase: Phases, pore: Hashable) -> bool:
    return all(phase[between] == "n" for between in nx.ancestors(tree, pore))


def _invade(
    tree: nx.DiGraph, phase: Phases, f_c: float, invader: str, sources: list[Hashable]
) -> None:
    """Move menisci from the inlet, and from any other sources, until each is pinned."""
    menisci = [pore for pore in tree if tree.in_degree(pore) == 0] + sources
    passed = set()
    while menisci:
        pore = menisci.pop()
        favoured = "n" if tree.nodes[pore]["size"] >= f_c else "w"
        if pore in passed or invader not in (phase[pore], favoured):
            continue  # been here, or pinned
        phase[pore] = invader
        passed.add(pore)
        menisci += nx.all_neighbors(tree, pore)
