"""Windows in any medium: ψ_W = α + (1 − α) ∫_W K ψ_W, as one small linear system for each."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.theory.windows.chain import SPACING, Chain
from branchsim.theory.windows.quadrature import SizeNodes, WindowsBySize, rank_of

_TOLERANCE = 1e-8
"""The error that is allowed in the integral of a spline between two solved windows."""


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _one_thread() -> Iterator[None]:
    """These matrices are so small that BLAS's threads cost more than they save."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


class CorrelatedWindows(WindowsBySize):
    """The integrals are kept from 0 up to each block of strips, so a window's cost is its solve."""

    @_one_thread()
    def __init__(self, sizes: SizeNodes, correlation: float, spacing: float = SPACING) -> None:
        super().__init__(sizes, correlation)
        self.chain = chain = Chain(sizes, correlation, spacing)
        self._strips = strips = len(sizes.f)
        shifts = np.flatnonzero(np.diff(chain.offset)) + 1
        self._blocks = np.union1d(shifts, [*range(0, strips, max(32, strips // 128)), strips])
        self._block_of = np.searchsorted(self._blocks, np.arange(strips + 1), side="right") - 1
        states = np.arange(chain.count)
        self._in_band = np.flatnonzero(abs(states - states[:, None]) < chain.band)
        later = chain.in_strips(sizes.later * sizes.weights)
        self._later_in_block = np.zeros((strips + 1, chain.band))
        self._later = np.zeros((len(self._blocks), chain.count))
        onward, ending = np.zeros((chain.count, chain.count)), np.zeros(chain.count)
        self._kept = [(onward.take(self._in_band), ending.copy())]
        for block, (start, stop) in enumerate(pairwise(self._blocks.tolist()), start=1):
            chain.add(onward, ending, start, stop, 1)
            self._kept.append((onward.take(self._in_band), ending.copy()))
            running = later[start:stop].cumsum(axis=0)
            self._later_in_block[start + 1 : stop] = running[:-1]
            self._later[block, chain.states[start]] = running[-1]
        self._later = self._later.cumsum(axis=0)
        self._onward = onward
        self._solved: dict[tuple[int, int], tuple[FloatArray, float]] = {}

    @_one_thread()
    def volume(self, low: FloatArray, high: FloatArray, below: FloatArray) -> FloatArray:
        """Each row of ``below`` goes with one window."""
        cuts = self._place(np.clip(below, low, high))
        rows = cuts.reshape(low.size, -1)
        windows = (self._place(low) * (self._strips + 1) + self._place(high)).ravel()
        order, volume = np.argsort(windows), np.empty(rows.shape)
        for alike in np.split(order, np.flatnonzero(np.diff(windows[order])) + 1):
            start, stop = divmod(int(windows[alike[0]]), self._strips + 1)
            volume[alike] = self._volume(start, stop, rows[alike])
        return volume.reshape(cuts.shape)

    @_one_thread()
    def pinned(self, low: FloatArray, high: FloatArray) -> FloatArray:
        windows = zip(self._place(low).tolist(), self._place(high).tolist(), strict=True)
        return np.array([self.changes * self._solve(*window)[1] for window in windows])

    @_one_thread()
    def descended(self, own: FloatArray) -> FloatArray:
        """The f, at every node, that solves f = own + (1 − α) K f over all sizes."""
        chain = self.chain
        by_state = self._parents(self._onward, chain.gathered(own), slice(None))
        return np.asarray(own + self._sizes.later * chain.spread(by_state))

    def _place(self, f: FloatArray) -> IntArray:
        return np.searchsorted(self._sizes.edges, f)

    def _volume(self, start: int, stop: int, cuts: IntArray) -> FloatArray:
        parents, edges = self._solve(start, stop)[0], np.append(cuts, start)
        in_band = parents[self.chain.states[np.minimum(edges, self._strips - 1)]]
        running = self._in_first_pores[edges] + (self._later @ parents)[self._block_of[edges]]
        running += (self._later_in_block[edges] * in_band).sum(axis=1)
        return np.asarray(running[:-1] - running[-1]).reshape(cuts.shape)

    def _solve(self, start: int, stop: int) -> tuple[FloatArray, float]:
        """By state, the chance that a parent's way in lies in the window; and the pinned share."""
        chain = self.chain
        if stop - start in (0, self._strips):
            return np.full(chain.count, float(stop > start)), 0.0
        if (start, stop) not in self._solved:
            first, last = self._block_of[start], self._block_of[stop]
            onward = np.zeros((chain.count, chain.count))
            onward.put(self._in_band, self._kept[last][0] - self._kept[first][0])
            ending = self._kept[last][1] - self._kept[first][1]
            chain.add(onward, ending, self._blocks[last], stop, 1)
            chain.add(onward, ending, self._blocks[first], start, -1)
            met = slice(chain.offset[start], chain.offset[stop - 1] + chain.band)
            parents = self._parents(onward, ending, met).clip(0, 1)
            self._solved[start, stop] = parents, max(float(ending @ (1 - parents)), 0.0)
        return self._solved[start, stop]

    def _parents(self, onward: FloatArray, ending: FloatArray, met: slice) -> FloatArray:
        mass, link = self.chain.mass[met], self.chain.link[:, met]
        step = onward[met, met] / mass[:, None]
        if self._correlation < 0:
            step = step @ link[met]
        # A state whose α is below rounding would otherwise make the matrix singular.
        matrix = np.eye(len(mass)) * (1 + 1e-15) - step
        return np.asarray(link @ np.linalg.solve(matrix, ending[met] / mass))

    def _parent_above(self) -> FloatArray:
        def at(edge: int) -> float:
            chance = self.chain.chances(self._sizes.edge_score[edge], np.arange(self.chain.count))
            return float(chance @ self._solve(edge, self._strips)[0])

        return self._interpolated(at).clip(0, 1)

    def _primary(self, draining: bool) -> FloatArray:
        def at(edge: int) -> float:
            start, stop = (edge, self._strips) if draining else (0, edge)
            reached = self._volume(start, stop, np.array([stop]))[0]
            return float(reached - (first[stop] - first[start]))

        sizes, first = self._sizes, self._in_first_pores
        return (sizes.above if draining else sizes.below)(sizes.alpha) + self._interpolated(at)

    @_one_thread()
    def _interpolated(self, at: Callable[[int], float]) -> FloatArray:
        """At every node, a function that costs a solve: a spline, refined until it predicts."""
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        sizes = self._sizes
        # One axis that resolves both the tails of the rank and the bulk of the volume.
        axis = np.maximum.accumulate(sizes.edge_score + 8 * sizes.edges)
        measure = sizes.edges + rank_of(sizes.edge_score)
        start = np.searchsorted(axis, np.linspace(axis[0], axis[-1], 49))
        known = {edge: at(edge) for edge in np.unique(start).tolist()}
        doubtful = list(pairwise(known))
        while True:
            edges = sorted(known)
            spline = CubicSpline(axis[edges], [known[edge] for edge in edges])
            if not doubtful:
                return np.asarray(spline(sizes.score + 8 * sizes.f))
            spans, doubtful = doubtful, []
            for left, right in spans:
                middle = int(np.searchsorted(axis, (axis[left] + axis[right]) / 2))
                middle = min(middle, right - 1)
                if axis[left] + 1e-9 < axis[middle] < axis[right] - 1e-9:
                    known[middle] = at(middle)
                    miss = abs(known[middle] - spline(axis[middle]))
                    if miss * (measure[right] - measure[left]) > _TOLERANCE:
                        doubtful += [(left, middle), (middle, right)]
