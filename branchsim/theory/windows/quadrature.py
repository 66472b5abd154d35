"""Integrals over the pore size F, in a medium where size matters."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from branchsim._types import FloatArray
from branchsim.model.local import ell_at, mesh_of, net_at
from branchsim.model.medium import Medium

_NODES, _WEIGHTS = legendre.leggauss(4)
# Row i gives, from the values at the nodes, the mean over a strip of what lies below node i.
_PARTS = legendre.legval(_NODES, legendre.legint(np.eye(4), lbnd=-1)).T
_PARTS = _PARTS @ np.linalg.inv(legendre.legvander(_NODES, 3)) / 2
_SCORES = np.arange(-160, 161) / 20


class SizeNodes:
    """Gauss nodes in narrow strips of F, with the medium's values at each, as strips × nodes.

    These are the true functions, so the law does not share the error of the simulator's table.
    """

    def __init__(self, medium: Medium, points: FloatArray) -> None:
        table = mesh_of(medium)
        drawn = np.diff(table.edges) / np.minimum(table.ell, 1e300)
        ranks = np.concatenate([[0], np.cumsum(drawn / drawn.sum())])
        # The law is steep where the rank of a size nears 0 or 1, but smooth in its normal score.
        by_score = np.interp(rank_of(_SCORES), ranks, table.edges)
        even = np.arange(257) / 256
        self.edges = np.unique(np.concatenate([table.edges, points, by_score, even]))
        self.width = np.diff(self.edges)[:, None]
        self.f = self.edges[:-1, None] + self.width * (_NODES + 1) / 2
        self.weights = self.width * _WEIGHTS / 2
        self.net, self.change = net_at(medium, self.f), 1 / ell_at(medium, self.f)
        """1/c and 1/ℓ."""
        self.alpha = self.net / (self.net + self.change)
        self.later = self.change / (self.net + self.change)
        """1 − α, without its cancellation."""
        net, change = self.total(self.net), self.total(self.change)
        self.changes = change / net
        """Size changes per tree."""
        self.first = self.net / net
        """The density of the first pore's size."""
        self.p = self.change / change if change else np.ones_like(self.f)
        """The density of a later pore's size."""

    def total(self, values: FloatArray) -> float:
        return float((values * self.weights).sum())

    def running(self, values: FloatArray) -> FloatArray:
        """∫ from 0 to each edge."""
        return np.concatenate([[0], np.cumsum((values * self.weights).sum(axis=1))])

    def over(self, running: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
        return np.interp(high, self.edges, running) - np.interp(low, self.edges, running)

    def below(self, values: FloatArray) -> FloatArray:
        """∫ from 0 to each node."""
        return np.asarray(self.running(values)[:-1, None] + self.width * (values @ _PARTS.T))

    def above(self, values: FloatArray) -> FloatArray:
        """∫ from each node to 1, summed from that end so that it keeps its digits there."""
        strips = (values * self.weights).sum(axis=1)
        beyond = np.append(np.cumsum(strips[:0:-1])[::-1], 0)
        return np.asarray(beyond[:, None] + self.width * (values @ _PARTS[::-1, ::-1].T))

    @cached_property
    def score(self) -> FloatArray:
        """x = Φ⁻¹(u), where the rank u is ∫ p."""
        return _score(self.below(self.p), self.above(self.p))

    @cached_property
    def edge_score(self) -> FloatArray:
        strips = (self.p * self.weights).sum(axis=1)
        return _score(self.running(self.p), np.append(np.cumsum(strips[::-1])[::-1], 0))


def rank_of(score: FloatArray) -> FloatArray:
    from scipy.special import ndtr  # slow to import, and the paper's media never need it

    return np.asarray(ndtr(score))


def _score(lower: FloatArray, upper: FloatArray) -> FloatArray:
    from scipy.special import ndtri

    size = -ndtri(np.minimum(lower, upper).clip(1e-19))
    return np.asarray(np.where(lower < upper, -size, size))


class WindowsBySize(ABC):
    """What follows in the same way for every such medium. See ``ConstantWindows`` for meanings."""

    def __init__(self, sizes: SizeNodes, correlation: float) -> None:
        self._sizes, self._correlation, self.changes = sizes, correlation, sizes.changes
        self._in_first_pores = sizes.running(sizes.alpha)

    def entered(self, low: FloatArray, high: FloatArray) -> FloatArray:
        return self._sizes.over(self._sizes.running(self._sizes.first), low, high)

    def narrowest(self, low: FloatArray, high: FloatArray) -> FloatArray:
        return self._sizes.over(self._sizes.running(self._psi_narrowest), low, high)

    def stranded(self, high: FloatArray) -> FloatArray:
        sizes, rho = self._sizes, self._correlation
        wider = rank_of(-sizes.score * np.sqrt((1 - rho) / (1 + rho)))
        children = sizes.running(sizes.changes * sizes.p * self._psi_narrowest * wider)
        return sizes.over(children, np.zeros(1), high)

    def loop_area(self, rule: str) -> float:
        sizes = self._sizes
        if rule == "snap-off":
            imbibed = sizes.below(self._psi_narrowest)
        else:
            imbibed = self._primary(draining=False)
        return max(sizes.total(1 - imbibed - self._primary(draining=True)), 0.0)

    @cached_property
    def _psi_narrowest(self) -> FloatArray:
        """ψ_[F, 1](F) at each node."""
        return self._sizes.alpha + self._sizes.later * self._parent_above()

    @abstractmethod
    def _parent_above(self) -> FloatArray:
        """At each node F, the chance that the way in of a later pore's parent lies above F."""

    @abstractmethod
    def _primary(self, draining: bool) -> FloatArray:
        """At each node F, the volume that the window from 1, or from 0, to F reaches."""
