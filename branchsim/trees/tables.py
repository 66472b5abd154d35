"""A medium and a schedule, laid out as the tables that the kernel reads."""

import math
from bisect import bisect_left
from functools import lru_cache, partial
from itertools import pairwise
from operator import mul

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.local import mesh_of, varies
from branchsim.model.medium import Medium, rates_text
from branchsim.model.mesh import Mesh
from branchsim.model.quantities import QUANTITIES
from branchsim.model.rules import OwnRule
from branchsim.model.schedule import legs
from branchsim.trees.kernel.growth import FEW, Events, Sizes
from branchsim.trees.kernel.intervals import intervals, tick_intervals
from branchsim.trees.kernel.states import FRONT
from branchsim.trees.kernel.stream import TICKS
from branchsim.trees.kernel.tallies import Plan, Tallies
from branchsim.trees.strips import sizes_of

MAX_EVENTS_PER_TREE = 10**6
MAX_PORES = 10**8
"""The most pores that may be in memory at once, at about 50 bytes each."""


@lru_cache(maxsize=32)
def event_rate(medium: Medium) -> float:
    """Junctions and size changes per unit of volume, over the whole medium."""
    mesh = mesh_of(medium)
    return _mean(mesh, mesh.junctions) + math.fsum((np.diff(mesh.edges) / mesh.ell).tolist())


def _mean(mesh: Mesh, values: FloatArray) -> float:
    """The mean of the strips' values by volume. A constant is returned exactly as it is."""
    if (values == values[0]).all():
        return float(values[0])
    return math.fsum((np.diff(mesh.edges) * values).tolist())


def events_per_tree(medium: Medium) -> float:
    """The mean number of events in a tree, which is refused if it is past the limit.

    It only sets the size of blocks, and enters no tally.
    """
    mesh = mesh_of(medium)
    events = event_rate(medium) / _mean(mesh, mesh.net)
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


@lru_cache(maxsize=32)
def growth_of(medium: Medium) -> tuple[Events, Sizes | None]:
    """The tables from which the kernel grows trees. The second is None for a constant medium."""
    mesh, unit = mesh_of(medium), event_rate(medium)
    junctions = np.cumsum(mesh.rates[:, 0])
    branches = np.array([*(mesh.z - 1), 1], dtype=np.uint32)
    rate = float((junctions[-1] + 1 / mesh.ell[0]) / unit)
    per_junction = float(1 / (junctions[-1] / unit)) / TICKS
    shares = junctions / junctions[-1]
    # The cuts are found by bisection. A quotient could be a tick out, and change a seed's trees.
    as_share = partial(mul, rate * per_junction)
    cuts = [bisect_left(range(TICKS), share, key=as_share) for share in shares.tolist()]
    events = Events(
        rate=rate,
        kinds=tick_intervals(np.array(cuts, dtype=np.int64)),
        per_junction=per_junction,
        junctions=intervals(shares, FEW),
        branches=branches,
        widest=int(branches.max()),
        per_volume=unit,
    )
    return events, sizes_of(medium, unit) if varies(medium) else None


def class_edges(f_c: FloatArray, bin_edges: FloatArray) -> FloatArray:
    """The edges of the classes of size, within which no step and no bin tells pores apart."""
    return np.union1d(f_c, bin_edges)


def plan_of(f_c: FloatArray, bin_edges: FloatArray) -> Plan:
    """A schedule as the kernel reads it: when each class of sizes gives way, on each leg."""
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
        classes=intervals(edges[1:-1]),
        bin_of=np.searchsorted(bin_edges[1:], smallest, side="right").astype(np.uint32),
        gives_way=gives_way,
        first_step=(turns[:-1] + 1).astype(np.uint32),
        drains_first=bool(f_c[1] < f_c[0]),
        never=len(f_c),
        bins=len(bin_edges) - 1,
        f_c=np.array(f_c),
    )


def after_first_leg(plan: Plan) -> int:
    """The first step that is not on the first leg."""
    return int(plan.first_step[1]) if len(plan.first_step) > 1 else plan.never


def empty_tallies(plan: Plan, rule: str, groups: int) -> Tallies:
    own, first_leg = isinstance(rule, OwnRule), after_first_leg(plan)

    def zeros(*shape: int) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        return np.zeros((groups, *shape), dtype=np.int64)

    return Tallies(
        moved=zeros(plan.never + 1, plan.bins + 1),
        by_class=zeros(len(plan.bin_of)),
        menisci=zeros(0 if own else first_leg + 1),
        entered=zeros(0 if own else first_leg + 1),
        pores=zeros(),
        branches=zeros(),
        trapped=zeros(plan.never + 1 if QUANTITIES["trapped_n"].measured_under(rule) else 0),
        at_start=zeros(plan.bins if own else 0),
        front=zeros(first_leg if own else 0, len(FRONT)),
    )
