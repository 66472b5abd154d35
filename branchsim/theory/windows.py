"""How much volume is reached through pores whose sizes all lie in one window.

Both laws are built from this: on a primary leg the window runs from the start to F_c, and the exact
scanning law is a signed sum of windows.
"""

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.ell import Ell
from branchsim.model.medium import Medium, cells
from branchsim.theory.primary import mean_tree_volume

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class ConstantWindows:
    def __init__(self, alpha: float) -> None:
        self.alpha = alpha
        self.changes = (1 - alpha) / alpha
        """Size changes per tree."""

    def volume(self, low: FloatArray, high: FloatArray, below: FloatArray) -> FloatArray:
        """Share of all volume that the window reaches in pores smaller than ``below``."""
        psi = self.alpha / ((1 - self.alpha) * (low + (1 - high)) + self.alpha)
        return psi * (np.clip(below, low, high) - low)

    def pinned(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """Pores outside the window that hang on the volume it reaches, per tree."""
        return self.changes * self.volume(low, high, high) * (low + (1 - high))

    def narrowest(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """Share of all volume in pores between two sizes that are the narrowest on their way in."""
        if self.alpha == 1:
            return high - low
        q = self.alpha / (1 - self.alpha)
        return q * np.log1p((high - low) / (low + q))


class VaryingWindows:
    """The same for any ℓ(F). Windows and cuts must lie on ``points``.

    The integrals are taken over ℓ(F) itself, so this does not share the simulator's table error.
    """

    def __init__(self, ell: Ell, tree_volume: float, points: FloatArray) -> None:
        self._mesh = np.union1d(ell.edges, points)
        width = np.diff(self._mesh)[:, None]
        nodes = self._mesh[:-1, None] + width * (_NODES + 1) / 2
        # ℓ may be 0 at either end, where only the table has summed the singularity.
        lengths = Ell(ell.edges, ell.values, ell.label)(nodes)
        inner = (nodes > 2.0**-40) & (nodes < 1 - 2.0**-40)
        lengths[inner] = ell(nodes[inner])

        def integral(values: FloatArray) -> FloatArray:
            return np.concatenate([[0], np.cumsum((values * width * _WEIGHTS / 2).sum(axis=1))])

        self._first = integral(lengths / (lengths + tree_volume))  # ∫ α dF
        self._later = integral(tree_volume / (lengths + tree_volume))  # ∫ (1 − α) dF
        changes = integral(tree_volume / lengths)
        self.changes = float(changes[-1])
        self._drawn = changes / self.changes  # ∫ p dF

    def volume(self, low: FloatArray, high: FloatArray, below: FloatArray) -> FloatArray:
        cut = np.clip(below, low, high)
        # α p is (1 − α) over the size changes per tree.
        later = self._over(self._later, low, cut) / self.changes
        return self._over(self._first, low, cut) + later * self._offspring(low, high)

    def pinned(self, low: FloatArray, high: FloatArray) -> FloatArray:
        return self._offspring(low, high) * (1 - self._over(self._drawn, low, high))

    def _offspring(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """A / (1 − B): size changes per tree that the window reaches."""
        a = self._over(self._later, low, high)
        return a / (1 - self._over(self._drawn, low, high) + a / self.changes)

    def _over(self, integral: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
        return np.interp(high, self._mesh, integral) - np.interp(low, self._mesh, integral)


Windows = ConstantWindows | VaryingWindows


def windows_of(medium: Medium, points: FloatArray) -> Windows:
    cells(medium)  # refuses the media that have no law here yet
    if isinstance(medium.ell, Ell):
        return VaryingWindows(medium.ell, mean_tree_volume(medium), points)
    return ConstantWindows(medium.alpha)
