"""A medium and a schedule, laid out as the tables that the kernel reads."""

import math
from itertools import pairwise

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.medium import Medium, cells, net_rate, rates_text
from branchsim.model.schedule import legs
from branchsim.trees.kernel import RULES, Growth, Intervals, Plan, Tallies

MAX_EVENTS_PER_TREE = 10**6
MAX_PORES = 10**8
"""In memory at once, at about 50 bytes each."""


def event_rate(medium: Medium) -> float:
    """Junctions and size changes per unit of volume, over the whole medium."""
    edges, ell = cells(medium)
    return math.fsum(medium.rates.values()) + math.fsum((np.diff(edges) / ell).tolist())


def events_per_tree(medium: Medium) -> float:
    """The expected work, refused if it is past the limit. It sizes blocks and enters no tally."""
    events = event_rate(medium) / net_rate(medium.rates)
    if events > MAX_EVENTS_PER_TREE * 1.001:
        raise InputError(
            f"--rates {brief(rates_text(medium.rates))} with ℓ = {brief(repr(medium.ell))} gives "
            f"{events:.3g} events per tree on average, past the limit of {MAX_EVENTS_PER_TREE:,}.\n"
            "Raise --ell or --alpha, or raise the rate for z = 1."
        )
    return events


def too_large(medium: Medium) -> InputError:
    return InputError(
        f"--rates {brief(rates_text(medium.rates))} grew a tree past the limit of {MAX_PORES:,} "
        "pores. Leaving it out would bias every estimate, so the run has stopped.\n"
        "Raise the rate for z = 1, to move away from the critical edge, or raise --ell."
    )


def growth_of(medium: Medium) -> Growth:
    edges, ell = cells(medium)
    unit = event_rate(medium)
    junctions = np.cumsum(list(medium.rates.values()))
    branches = np.array([z - 1 for z in medium.rates] + [1], dtype=np.uint32)
    draws = np.concatenate([[0], np.cumsum(np.diff(edges) / ell)]) if len(ell) > 1 else edges
    draws = draws / draws[-1]
    stretch = np.diff(edges) / np.maximum(np.diff(draws), 1e-300)
    rate = (junctions[-1] + 1 / ell) / unit
    return Growth(
        junction_rate=float(junctions[-1] / unit),
        junctions=_intervals(junctions / junctions[-1]),
        branches=branches,
        widest=int(branches.max()),
        by_size=_intervals(edges[1:-1]),
        by_draw=_intervals(draws[1:-1]),
        cells=np.column_stack([edges[:-1], np.nextafter(edges[1:], 0), draws[:-1], stretch, rate]),
    )


def class_edges(f_c: FloatArray, bin_edges: FloatArray) -> FloatArray:
    return np.union1d(f_c, bin_edges)


def plan_of(f_c: FloatArray, bin_edges: FloatArray, rule: str) -> Plan:
    edges = class_edges(f_c, bin_edges)
    smallest = edges[:-1]  # a class is [edge, next edge), and its smallest size speaks for it
    turns = legs(f_c)
    gives_way = np.empty((len(turns) - 1, len(smallest)), dtype=np.uint32)
    for leg, (start, end) in enumerate(pairwise(turns)):
        steps = f_c[start : end + 1]
        if steps[-1] < steps[0]:  # n is favoured where F ≥ F_c
            wait = np.searchsorted(-steps, -smallest, side="left")
        else:
            wait = np.searchsorted(steps, smallest, side="right")
        gives_way[leg] = np.select([wait == 0, wait == len(steps)], [0, len(f_c)], start + wait)
    return Plan(
        classes=_intervals(edges[1:-1]),
        bin_of=np.searchsorted(bin_edges[1:], smallest, side="right").astype(np.uint32),
        gives_way=gives_way,
        first_step=(turns[:-1] + 1).astype(np.uint32),
        never=len(f_c),
        bins=len(bin_edges) - 1,
        rule=RULES.index(rule),
    )


def empty_tallies(plan: Plan, groups: int) -> Tallies:
    after_first_leg = int(plan.first_step[1]) if len(plan.first_step) > 1 else plan.never

    def zeros(*shape: int) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        return np.zeros((groups, *shape), dtype=np.int64)

    return Tallies(
        moved=zeros(plan.never + 1, plan.bins + 1),
        by_class=zeros(len(plan.bin_of)),
        menisci=zeros(after_first_leg + 1),
        entered=zeros(after_first_leg + 1),
        pores=zeros(),
        branches=zeros(),
    )


def _intervals(cuts: FloatArray) -> Intervals:
    """A value equal to a cut lies above it. A power of two keeps the guide's arithmetic exact."""
    # Many slots to a cut, while that fits the cache, and never fewer than one.
    slots = 2 ** max(10, min((32 * len(cuts)).bit_length(), 14), len(cuts).bit_length())
    guide = np.searchsorted(cuts, np.arange(slots + 1) / slots, side="right")
    return Intervals(np.append(cuts, np.inf), guide.astype(np.uint32))
