"""Square and cubic lattices whose whole boundary is inlet, and what is counted on them."""

import numpy as np
from numpy.random import Generator

from branchsim._jit import kernel
from branchsim._types import FloatArray, IndexArray, IntArray
from branchsim.networks.engine import invade
from branchsim.networks.graph import Graph

DIMENSIONS = {"square": 2, "cubic": 3}
LEVELS = 1024
"""Steps of the grid on which ``lags`` measures."""


def bond_count(size: int, dimension: int) -> int:
    return int(dimension * size ** (dimension - 1) * (size - 1))


def inlet_share(size: int, dimension: int) -> float:
    """α_geom: the share of bonds that touch an inlet. The others form a lattice two smaller."""
    inner = bond_count(size - 2, dimension) if size > 2 else 0
    return 1 - inner / bond_count(size, dimension)


def lattice_graph(size: int, dimension: int, copies: int = 1) -> Graph:
    """A graph of ``copies`` lattices that share only the inlet, so that one pass invades them all.

    Each copy's bonds are consecutive and in the order of their vertices, which keeps what is close
    in space close in memory.
    """
    count = copies * (size - 2) ** dimension
    vertex = np.zeros((copies,) + (size,) * dimension, np.uint32)  # 0 is the inlet
    inner = vertex[:, *(slice(1, -1),) * dimension]
    inner[...] = np.arange(1, count + 1, dtype=np.uint32).reshape(inner.shape)
    ends = np.empty((copies * bond_count(size, dimension), 2), np.uint32)
    _link(vertex.reshape(copies, -1, size, size), ends)
    return Graph(count + 1, ends)


def bond_places(size: int) -> IntArray:
    """Where a square lattice's bonds lie: bond × end × coordinate."""
    ends = np.empty((bond_count(size, 2), 2), np.uint32)
    _link(np.arange(size**2, dtype=np.uint32).reshape(1, 1, size, size), ends)
    return np.stack(np.divmod(ends.astype(np.int64), size), axis=-1)


def count_flips(
    graph: Graph, f: FloatArray, f_c: FloatArray, bins: int, bonds_by_row: IntArray
) -> tuple[IntArray, IntArray]:
    """The bonds in each bin of F (row × bin), and those that flip (row × step from 1 × bin).

    The first ``bonds_by_row[0]`` bonds count toward row 0, and so on.
    """
    flips = np.zeros((len(bonds_by_row), len(f_c), bins), np.int64)
    in_bin = np.zeros((len(bonds_by_row), bins), np.int64)
    for leg in invade(graph, f, f_c):
        # The extra step takes the bonds that never flip.
        own = flips[:, leg.first - 1 : leg.first + leg.steps]
        _count(f, leg.flip, bonds_by_row, own)
        own.sum(axis=1, out=in_bin)
        own[:, -1] = 0
    return in_bin, flips[:, :-1]


def lags(graph: Graph, f: FloatArray, rng: Generator) -> IntArray:
    """How long each lattice's bonds wait, in all, in primary drainage and then in imbibition.

    ``f`` is lattice × bond. A bond's wait is the distance from its own size to the F_c at which it
    flips, so the mean wait is the area between the curve and s_n = 1 − F_c. It is counted on a grid
    of ``LEVELS`` steps that is shifted at random for each lattice, which leaves no step bias.
    """
    shifted = f * LEVELS
    shifted += rng.random((len(f), 1))
    own = shifted.astype(np.uint32).sum(axis=1, dtype=np.int64)
    history = abs(np.arange(-LEVELS - 1, LEVELS + 2.0))
    drained, refilled = (
        leg.flip.reshape(f.shape).sum(axis=1, dtype=np.int64)
        for leg in invade(graph, shifted.ravel(), history)
    )
    level_when_drained = LEVELS * f.shape[1] - drained  # drainage counts its steps from the top
    return np.column_stack([own - level_when_drained, refilled - own])


@kernel
def _link(vertex: IndexArray, ends: IndexArray) -> None:
    copies, layers, rows, columns = vertex.shape
    b = 0
    for copy in range(copies):
        for i in range(layers):
            for j in range(rows):
                for k in range(columns):
                    here = vertex[copy, i, j, k]
                    if i + 1 < layers:
                        ends[b, 0], ends[b, 1] = here, vertex[copy, i + 1, j, k]
                        b += 1
                    if j + 1 < rows:
                        ends[b, 0], ends[b, 1] = here, vertex[copy, i, j + 1, k]
                        b += 1
                    if k + 1 < columns:
                        ends[b, 0], ends[b, 1] = here, vertex[copy, i, j, k + 1]
                        b += 1


@kernel
def _count(f: FloatArray, flip: IndexArray, bonds_by_row: IntArray, counts: IntArray) -> None:
    bins, first = counts.shape[2], 0
    for row in range(len(bonds_by_row)):
        for b in range(first, first + bonds_by_row[row]):
            counts[row, flip[b], min(int(f[b] * bins), bins - 1)] += 1
        first += bonds_by_row[row]
