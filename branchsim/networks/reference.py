"""The slow, plain twin of the engine: the rule ``inlet`` as it is worded, one step at a time."""

import math
from collections.abc import Hashable, Sequence
from itertools import pairwise

import networkx as nx


def nonwetting(graph: nx.MultiGraph, inlet: Hashable, f_c: Sequence[float]) -> list[set[Hashable]]:
    """What holds n at each step: ``("bond", key)`` for an edge and ``("vertex", node)`` for a node.

    Every edge has a ``size`` and a key of its own. A node without a ``size`` is a junction.
    """
    # Bonds and vertices become nodes alike, joined where they touch.
    space = nx.Graph()
    space.add_nodes_from((("vertex", node), data) for node, data in graph.nodes(data=True))
    for u, v, key, data in graph.edges(keys=True, data=True):
        space.add_node(("bond", key), **data)
        space.add_edges_from([(("vertex", u), ("bond", key)), (("vertex", v), ("bond", key))])
    size = {
        pore: f for pore, f in nx.get_node_attributes(space, "size").items() if not math.isnan(f)
    }
    pores = set(size)

    states = [set(pores) if f_c[1] > f_c[0] else set()]
    for before, now in pairwise(f_c):
        holds_n = states[-1]
        favours_n = {pore for pore in pores if size[pore] >= now}
        draining = now < before
        pinned = pores - holds_n - favours_n if draining else holds_n & favours_n
        passable = nx.restricted_view(space, pinned, [])
        reached = nx.node_connected_component(passable, ("vertex", inlet))
        states.append(holds_n | (reached & pores) if draining else holds_n - reached)
    return states
