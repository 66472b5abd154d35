"""A network's radii in order, and its saturations along any history."""

import numpy as np
from scipy import sparse

from branchsim._types import FloatArray, IntArray
from branchsim.networks import engine
from branchsim.networks.network import Network

# 20um and 2e-5 are one radius, whichever way each was rounded.
_SAME_RADIUS = 1e-12


class RankedNetwork:
    """A network whose radii are replaced by their ranks.

    A pressure is then a *cut*: at cut k the k smallest distinct radii favour w, and the rest n.
    """

    def __init__(self, network: Network) -> None:
        self.graph = network.graph()
        radius, volume = network.elements()
        self._share = volume / volume.sum()
        real = ~np.isnan(radius)
        self._rank = np.zeros(len(radius), np.int64)
        self.radii, self._rank[real] = np.unique(radius[real], return_inverse=True)
        below = np.cumsum(np.bincount(self._rank, self._share))
        self.f = np.concatenate([[0.0], below / below[-1]])
        """F_c at each cut: the share of the volume that favours w."""
        # A body counts as no narrower than its widest throat. So it drains with any of its throats,
        # and one rule, that of the trees, serves throats and bodies in both directions.
        self._size = np.where(real, self._rank, np.nan)
        throat, body = np.split(self._size, [self.graph.bonds])
        with np.errstate(invalid="ignore"):
            np.maximum.at(body, self.graph.ends, throat[:, None])

    def cut_at_radius(self, r_c: FloatArray) -> IntArray:
        return np.searchsorted(self.radii, r_c * (1 - _SAME_RADIUS))

    def cut_at_share(self, f_c: FloatArray) -> IntArray:
        """The cut at each F_c.

        Elements of one radius act together, when F_c passes the middle of their span of F.
        """
        middle = (self.f[:-1] + self.f[1:]) / 2
        return np.where(f_c < 1, np.searchsorted(middle, f_c), len(self.radii))

    def radius_at_cut(self, cuts: IntArray) -> FloatArray:
        """The smallest radius that favours n; infinite if none does."""
        return np.append(self.radii, np.inf)[cuts]

    def main_loop(self) -> tuple[FloatArray, FloatArray]:
        """s_n at every cut, in drainage and in the imbibition that follows it."""
        top = len(self.radii)
        cuts = abs(np.arange(-top, top + 1.0))
        s_n = engine.saturation(self.graph, self._size, self._share, cuts)
        return s_n[top::-1], s_n[top:]

    def unreachable(self) -> tuple[int, int, float]:
        """The throats and the pores with no path to the inlet, and their share of the volume."""
        (leg,) = engine.invade(self.graph, self._size, np.array([np.inf, 0.0]))
        unreached = leg.flip == leg.steps
        throats, vertices = np.split(unreached, [self.graph.bonds])
        return int(throats.sum()), int(vertices[1:-1].sum()), float(self._share[unreached].sum())

    def follow(
        self, cuts: IntArray, bin_edges: FloatArray, all_n: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """s_n and ψ_n after each of the cuts in turn, from all w or from all n."""
        history = np.concatenate([[-1 if all_n else len(self.radii) + 1], cuts])
        moves = np.concatenate([[True], np.diff(history) != 0])
        spread = self._spread(bin_edges)
        change = np.zeros((moves.sum(), len(bin_edges) - 1))
        change[0] = np.diff(bin_edges) * all_n
        for leg in engine.invade(self.graph, self._size, history[moves].astype(float)):
            flipped = sparse.csr_array(
                (self._share, (leg.flip.astype(np.int64), self._rank)),
                shape=(leg.steps + 1, len(self.radii)),
            )
            change[leg.first : leg.first + leg.steps] = leg.sign * (flipped @ spread).toarray()[:-1]
        last_move = np.cumsum(moves)[1:] - 1  # a repeated cut has the state of the one before
        filled = np.cumsum(change, axis=0)[last_move]
        return _tidy(filled.sum(axis=1)), _tidy(filled / np.diff(bin_edges))

    def _spread(self, bin_edges: FloatArray) -> sparse.csr_array:
        """Radius × bin: how each radius's volume, which spans a range of F, divides among bins."""
        points = np.union1d(self.f, bin_edges)
        rank = np.searchsorted(self.f, points[:-1], side="right") - 1
        column = np.searchsorted(bin_edges, points[:-1], side="right") - 1
        return sparse.csr_array(
            (np.diff(points) / np.diff(self.f)[rank], (rank, column)),
            shape=(len(self.radii), len(bin_edges) - 1),
        )


def _tidy(share: FloatArray) -> FloatArray:
    """Shares without the rounding errors that filling and emptying again leave behind."""
    return np.clip(share.round(14), 0, 1) + 0.0
