"""A pore space with loops, as flat columns."""

import numpy as np
from numpy.typing import ArrayLike

INLET = 0
"""The vertex that the invading phase comes from. Many inlets are one vertex with many bonds."""


class Graph:
    """Vertices joined by bonds. Parallel bonds and bonds from a vertex to itself are allowed."""

    def __init__(self, vertices: int, ends: ArrayLike) -> None:
        self.ends = np.ascontiguousarray(ends, dtype=np.uint32).reshape(-1, 2)
        self.vertices, self.bonds = vertices, len(self.ends)
        if self.ends.max(initial=INLET) >= vertices:  # the kernels check no index
            raise ValueError(f"a bond leads outside the {vertices} vertices")

    @property
    def inlet_share(self) -> float:
        """α_geom: the share of bonds that touch the inlet."""
        return float((self.ends == INLET).any(axis=1).mean())
