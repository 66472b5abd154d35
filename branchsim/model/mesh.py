"""A medium as the simulators see it: strips of F, in each of which ℓ and the rates are constant."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.model.profile import Profile


class Mesh(NamedTuple):
    edges: FloatArray
    ell: FloatArray
    z: IntArray
    rates: FloatArray
    """A row for each z, and a column for each strip."""
    net: FloatArray
    """Σ (2 − z) λ_z: the rate at which branches end, less the rate at which they begin."""
    junctions: FloatArray
    """Σ λ_z."""


def common_mesh(rates: Mapping[int, float | Profile], ell: float | Profile) -> Mesh:
    """Cut F into strips at every edge of the tables of ℓ and the rates."""
    varying = [part.edges for part in (ell, *rates.values()) if isinstance(part, Profile)]
    edges = np.unique(np.concatenate([[0.0, 1.0], *varying]))
    z, count = np.array(list(rates)), len(edges) - 1

    def in_strips(part: float | Profile) -> FloatArray:
        return part._tabled(edges[:-1]) if isinstance(part, Profile) else np.full(count, part)

    constants = [rate for rate in rates.values() if isinstance(rate, float)]
    if len(constants) < len(rates):
        table = np.array([in_strips(rate) for rate in rates.values()])
        net, junctions = ((2 - z)[:, None] * table).sum(axis=0), table.sum(axis=0)
    else:
        table = np.broadcast_to(np.array(constants)[:, None], (len(z), count))
        net = in_strips(math.fsum((2 - z) * constants))
        junctions = in_strips(math.fsum(constants))
    return Mesh(edges, in_strips(ell), z, table, net, junctions)
