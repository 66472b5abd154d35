"""Windows in the paper's medium, where α alone matters."""

import numpy as np

from branchsim._types import FloatArray
from branchsim.theory.primary import loop_area, reached_share


class ConstantWindows:
    def __init__(self, alpha: float) -> None:
        self.alpha = alpha
        self.changes = (1 - alpha) / alpha
        """Size changes per tree."""

    def volume(self, low: FloatArray, high: FloatArray, below: FloatArray) -> FloatArray:
        """Share of all volume that the window reaches in pores smaller than ``below``."""
        return reached_share(self.alpha, low + (1 - high)) * (np.clip(below, low, high) - low)

    def entered(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """The chance that a first pore lies in the window."""
        return high - low

    def pinned(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """Pores outside the window that hang on the volume it reaches, per tree."""
        return self.changes * self.volume(low, high, high) * (low + (1 - high))

    def narrowest(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """Share of all volume in pores between two sizes that are the narrowest on their way in."""
        if self.alpha == 1:
            return high - low
        q = self.alpha / (1 - self.alpha)
        return q * np.log1p((high - low) / (low + q))

    def stranded(self, high: FloatArray) -> FloatArray:
        """Wider pores that hang on a narrowest pore smaller than ``high``, per tree."""
        return self.narrowest(np.zeros(1), high) / self.alpha - high

    def loop_area(self, rule: str) -> float:
        """Between the two primary curves. Snap-off changes the loop's shape, but not its area."""
        return loop_area(self.alpha)
