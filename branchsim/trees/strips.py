"""What depends on size in a medium, laid out as the strips that the kernel reads."""

from statistics import NormalDist

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.local import mesh_of, varies
from branchsim.model.medium import Medium
from branchsim.model.mesh import Mesh
from branchsim.trees.kernel.growth import FEW, SCORES, Sizes
from branchsim.trees.kernel.intervals import intervals

_ROUGHEST = 1.6e-6
"""The limit on a strip's share of the pores, times the spread of the medium within it. If F_c falls
in a strip, about an eighth of this is misplaced.
"""
_SCORE_STEP = 1 / 250
"""Within a strip F is linear in the normal score. At this width that moves a rank by under 5e-7."""


def is_wide(medium: Medium) -> bool:
    """Whether the rates depend on size, or sizes are correlated."""
    return bool(varies(medium) - {"ell"})


def sizes_of(medium: Medium, unit: float) -> Sizes:
    """The kernel's tables for a medium in which something depends on size.

    F must stay uniform by volume. So first pores draw their sizes with a density in proportion to
    the net rate at which branches end, and later pores in proportion to 1/ℓ. Rates are given as
    multiples of ``unit``.
    """
    mesh, mixed = mesh_of(medium), "rates" in varies(medium)
    if not mixed:  # only the sum of the rates matters here
        mesh = mesh._replace(rates=np.full((1, len(mesh.ell)), np.cumsum(mesh.rates[:, 0])[-1]))
    if is_wide(medium):
        mesh = coarsened(mesh)
    edges = mesh.edges
    later = _running_share(np.diff(edges) / mesh.ell) if "ell" in varies(medium) else edges
    first = _running_share(np.diff(edges) * mesh.net) if mixed else edges
    if medium.correlation:
        edges, later = _normal_scores(edges, later)
        first = np.interp(edges, mesh.edges, first) if mixed else edges
    strip = np.searchsorted(mesh.edges, edges[:-1], side="right") - 1
    junctions = np.cumsum(mesh.rates[:, strip], axis=0)
    rate = junctions[-1] + 1 / mesh.ell[strip]
    stretch = np.diff(edges) / np.maximum(np.diff(later), 1e-300)
    columns = [edges[:-1], np.nextafter(edges[1:], 0), later[:-1], stretch]
    if mixed:
        padding = [np.full(len(rate), np.inf)] * (FEW - len(junctions))
        columns += [*(junctions / rate), *padding]
    strips = _aligned(np.column_stack([*columns, rate / unit]))
    return Sizes(strips, intervals(later[1:-1]), intervals(first[1:-1]), mixed, medium.correlation)


def coarsened(mesh: Mesh) -> Mesh:
    """Merge neighbouring strips to fit the cache. A merged strip has their mean rates."""
    values = np.vstack([1 / mesh.ell, mesh.net, mesh.junctions, mesh.rates])
    width = np.diff(mesh.edges)
    amounts = values * width
    # Of the volume, of later pores or of first pores, whichever is most.
    share = np.max([width, *(row / max(row.sum(), 1e-300) for row in amounts[:2])], axis=0)
    starts = np.arange(len(width))
    for turn in range(6):
        pairs = np.append(starts[: turn % 2], starts[turn % 2 :: 2])
        least, most = (end.reduceat(values, pairs, axis=1) for end in (np.minimum, np.maximum))
        scale = np.vstack([most[:3], np.broadcast_to(most[2], most[3:].shape)])
        spread = ((most - least) / np.maximum(scale, 1e-300)).max(axis=0)
        rough = np.add.reduceat(share, pairs) * spread > _ROUGHEST
        pair_of = np.searchsorted(pairs, starts, side="right") - 1
        starts = np.union1d(pairs, starts[rough[pair_of]])  # a rough pair stays two strips
    means = np.add.reduceat(amounts, starts, axis=1) / np.add.reduceat(width, starts)
    with np.errstate(divide="ignore"):
        ell = 1 / means[0]
    edges = np.append(mesh.edges[starts], 1)
    return Mesh(edges, ell, mesh.z, rates=means[3:], net=means[1], junctions=means[2])


def _running_share(weights: FloatArray) -> FloatArray:
    sums = np.concatenate([[0], np.cumsum(weights)])
    return np.asarray(sums / sums[-1])


def _normal_scores(edges: FloatArray, ranks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Strips that are narrow in the normal score of their rank, and each edge's score as a draw."""
    normal = NormalDist()

    def scores(ranks: FloatArray) -> FloatArray:
        inside = np.clip(ranks[1:-1], 1e-18, 1 - 2.0**-53).tolist()
        return np.maximum.accumulate([-SCORES / 2, *map(normal.inv_cdf, inside), SCORES / 2])

    coarse, knots = scores(ranks), np.arange(-8, 8, _SCORE_STEP)
    knots = knots[np.diff(coarse)[np.searchsorted(coarse, knots) - 1] > _SCORE_STEP]
    finer = np.union1d(edges, np.interp([normal.cdf(x) for x in knots.tolist()], ranks, edges))
    return finer, 0.5 + scores(np.interp(finer, edges, ranks)) / SCORES


def _aligned(table: FloatArray) -> FloatArray:
    """A copy that starts a cache line, so that a row of eight numbers lies in one."""
    room = np.empty(table.size + 8)
    first = -room.ctypes.data % 64 // 8  # a line has 64 bytes, and a number 8
    copy = room[first : first + table.size].reshape(table.shape)
    copy[:] = table
    return copy
