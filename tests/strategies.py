"""Arbitrary trees and schedules for Hypothesis."""

import networkx as nx
from hypothesis import strategies as st

import branchsim as bs
from branchsim.model import rules

RULES = st.sampled_from(list(rules.RULES))
# Twelfths often fall exactly on a step, where ≥ and > differ.
SIZES = st.floats(0, 1, exclude_max=True) | st.integers(0, 11).map(lambda k: k / 12)
TURNS = st.floats(0, 1) | st.integers(0, 12).map(lambda k: k / 12)
OFF_THE_GRID = st.integers(0, 1008).map(lambda k: (k + 0.37) / 1009)
ON_THE_GRID = st.integers(0, 12).map(lambda k: k / 12)


@st.composite
def trees(draw, sizes=SIZES):
    tree = nx.DiGraph()
    for pore in range(draw(st.integers(1, 20))):
        tree.add_node(pore, size=draw(sizes), volume=draw(st.integers(1, 9)))
        if pore:
            tree.add_edge(draw(st.just(pore - 1) | st.integers(0, pore - 1)), pore)
    return tree


@st.composite
def schedules(draw, turns=TURNS, most_turns=7):
    start = draw(st.sampled_from([1, 0]))
    later = draw(
        st.lists(turns, min_size=1, max_size=most_turns).filter(lambda t: set(t) != {start})
    )
    return bs.Schedule([start, *later], draw(st.sampled_from([1, 2, 5, 12, 24])))
