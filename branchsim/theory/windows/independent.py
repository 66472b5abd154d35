"""Windows where ℓ or the rates depend on size, but each size is drawn afresh. All is closed."""

import numpy as np

from branchsim._types import FloatArray
from branchsim.theory.windows.quadrature import SizeNodes, WindowsBySize


class IndependentWindows(WindowsBySize):
    """ψ_W = α + (1 − α) h, where h = ∫_W p α / (1 − ∫_W p (1 − α)) is the parent's chance."""

    def __init__(self, sizes: SizeNodes) -> None:
        super().__init__(sizes, 0.0)
        self._in_later_pores = sizes.running(sizes.later)
        self._drawn = sizes.running(sizes.p)
        self._drawn_first = sizes.running(sizes.p * sizes.alpha)

    def volume(self, low: FloatArray, high: FloatArray, below: FloatArray) -> FloatArray:
        over, cut = self._sizes.over, np.clip(below, low, high)
        inside, outside = self._parents(low, high)
        later = over(self._in_later_pores, low, cut) * inside / (inside + outside)
        return over(self._in_first_pores, low, cut) + later

    def pinned(self, low: FloatArray, high: FloatArray) -> FloatArray:
        inside, outside = self._parents(low, high)
        return self.changes * inside * outside / (inside + outside)

    def _parents(self, low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The two ways in which a walk to the inlet ends: at a first pore in W, or outside W."""
        over = self._sizes.over
        return over(self._drawn_first, low, high), self._drawn[-1] - over(self._drawn, low, high)

    def _parent_above(self) -> FloatArray:
        sizes = self._sizes
        inside = sizes.above(sizes.p * sizes.alpha)
        return inside / (inside + sizes.below(sizes.p))

    def _primary(self, draining: bool) -> FloatArray:
        sizes = self._sizes
        within, beyond = (sizes.above, sizes.below) if draining else (sizes.below, sizes.above)
        inside = within(sizes.p * sizes.alpha)
        return within(sizes.alpha) + within(sizes.later) * inside / (inside + beyond(sizes.p))
