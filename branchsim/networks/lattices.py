"""Square and cubic lattices whose whole boundary is inlet."""

import numpy as np

from branchsim.networks.graph import INLET, Graph

DIMENSIONS = {"square": 2, "cubic": 3}


def bond_count(size: int, dimension: int) -> int:
    return int(dimension * size ** (dimension - 1) * (size - 1))


def inlet_share(size: int, dimension: int) -> float:
    """α_geom: the share of bonds that touch an inlet. The others form a lattice two smaller."""
    inner = bond_count(size - 2, dimension) if size > 2 else 0
    return 1 - inner / bond_count(size, dimension)


def lattice_graph(size: int, dimension: int, copies: int = 1) -> Graph:
    """Lattices that share only the inlet, so that a single pass invades many small ones.

    Each copy's bonds are consecutive and in the order of their vertices, which keeps what is close
    in space close in memory.
    """
    inner = (copies,) + (size - 2,) * dimension
    count = copies * (size - 2) ** dimension
    vertex = np.pad(
        np.arange(1, count + 1, dtype=np.uint32).reshape(inner),
        [(0, 0)] + [(1, 1)] * dimension,
        constant_values=INLET,
    )
    exists = np.ones((*vertex.shape, dimension), np.bool_)
    for axis in range(dimension):
        np.moveaxis(exists[..., axis], axis + 1, 0)[-1] = False
    onward = np.stack([np.roll(vertex, -1, axis + 1) for axis in range(dimension)], axis=-1)
    here = np.broadcast_to(vertex[..., None], exists.shape)
    return Graph(count + 1, np.column_stack([here[exists], onward[exists]]))
