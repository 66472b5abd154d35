"""The chain of correlated sizes, as a kernel of finite rank.

Two normal scores with correlation ρ are independent given a hidden normal y, of which each is
±√|ρ| y plus noise. The trapezoid rule over y converges faster than any power of its spacing, so
under 200 values of y stand for the kernel to about 10⁻⁷. Sizes themselves are not coarsened, so ℓ
and the rates may be as rough as they like.
"""

import math

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.theory.windows.quadrature import SizeNodes

SPACING = 1.1
"""Between hidden values, in standard deviations of y given both scores."""
_RANGE = 7.0
_NEGLIGIBLE = 6.0
"""Standard deviations of y given one score."""


class Chain:
    """A size leads to a hidden state, that to a second state, and that to the neighbour's size.

    It is exactly reversible and keeps p, so no volume leaks even when α is tiny.
    """

    def __init__(self, sizes: SizeNodes, correlation: float, spacing: float = SPACING) -> None:
        rho = abs(correlation)
        noise, step = math.sqrt(1 - rho), spacing * math.sqrt((1 - rho) / (1 + rho))
        half, reach = math.ceil(_RANGE / step), math.ceil(_NEGLIGIBLE * noise / step)
        self.count, self.band = 2 * half + 1, 2 * min(reach, half) + 1
        centre = (math.sqrt(rho) * sizes.score).clip(-_RANGE, _RANGE)
        nearest = np.maximum.accumulate(np.rint(centre.mean(axis=1) / step).astype(np.int64))
        self.offset = (nearest + half - reach).clip(0, self.count - self.band)
        """For each strip, the first of the ``band`` states that its sizes lead to."""
        self.states = self.offset[:, None] + np.arange(self.band)
        self._hidden, self._scale = (np.arange(self.count) - half) * step, (math.sqrt(rho), noise)
        self.chance = self.chances(sizes.score[:, :, None], self.states[:, None, :])
        """Strips × nodes × band."""
        self._drawn = sizes.p * sizes.weights
        self.mass = self.gathered(np.ones_like(sizes.f)).clip(1e-300)
        self.link = np.eye(self.count)
        """From the first hidden state to the second: the same one, or for ρ < 0 its mirror."""
        if correlation < 0:
            mirrored = np.minimum(self.mass, self.mass[::-1]) / self.mass
            self.link = np.diag(1 - mirrored) + np.diag(mirrored)[:, ::-1]
        self._first, self._later = (self._drawn * part for part in (sizes.alpha, sizes.later))

    def chances(self, score: FloatArray, states: IntArray) -> FloatArray:
        """The chance that a size of this score leads to each of the states, on the last axis."""
        slope, noise = self._scale
        distance = (self._hidden[states] - np.clip(slope * score, -_RANGE, _RANGE)) / noise
        chance = np.exp(-np.minimum(distance * distance, 400) / 2)
        return np.asarray(chance / chance.sum(axis=-1, keepdims=True))

    def in_strips(self, weights: FloatArray) -> FloatArray:
        """Strips × band: the sum over each strip's nodes of a weight times each state's chance."""
        return np.asarray((weights[:, None, :] @ self.chance)[:, 0])

    def gathered(self, values: FloatArray) -> FloatArray:
        """For each state, ∫ p · values · its chance."""
        parts = self.in_strips(self._drawn * values)
        return np.asarray(np.bincount(self.states.ravel(), parts.ravel(), self.count), dtype=float)

    def spread(self, by_state: FloatArray) -> FloatArray:
        """At each node, the mean of a function of the state."""
        return np.asarray((self.chance @ by_state[self.states][:, :, None])[:, :, 0])

    def add(self, onward: FloatArray, ending: FloatArray, start: int, stop: int, sign: int) -> None:
        """Add what strips of one offset give to ∫ p (1 − α) P Pᵀ and ∫ p α P, for the chances P."""
        if stop > start:
            chance = self.chance[start:stop].reshape(-1, self.band)
            states = slice(self.offset[start], self.offset[start] + self.band)
            onward[states, states] += (sign * self._later[start:stop].ravel() * chance.T) @ chance
            ending[states] += sign * self._first[start:stop].ravel() @ chance
