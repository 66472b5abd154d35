"""The exact law for an ℓ that depends on size, for many trial parameters at once.

With q(F) = ℓ(F)/⟨c⟩, a window of sizes of width w reaches the volume w − L O / (L + O). Here L is
∫ (1 − α) dF inside the window, which is its volume in later pores, and O is ∫ dF/q outside it. Each
mode of the PSD is cut into strips of constant ℓ, whose running sums give every window at once.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.model.tabulation import END

_BULK = 1.5
"""Strips are even in the log odds of F up to about this, and then grow wider."""


@dataclass(frozen=True, eq=False)
class Cuts:
    """Strips of F that crowd towards 0 and 1, where 1/ℓ gathers."""

    edges: FloatArray
    widths: FloatArray
    log_f: FloatArray
    """ln F at the size that stands for each strip, which keeps the digits of 1 − F."""
    end_step: float
    """The rise in ln F from the first of those to the second."""


@cache
def cuts_of(count: int) -> Cuts:
    reach = math.asinh(-math.log(END) / _BULK)
    odds = _BULK * np.sinh(np.linspace(-reach, reach, count - 1))
    middle, width = (odds[1:] + odds[:-1]) / 2, np.diff(odds)
    # With this shift, a strip's sum is right both for a constant ℓ and for ℓ ∝ F in the tails.
    sizes = np.concatenate([odds[:1], middle - np.tanh(middle / 2) * width**2 / 24, odds[-1:]])
    edges = np.concatenate([[0], expit(odds), [1]])
    return Cuts(edges, np.diff(edges), log_expit(sizes), sizes[1] - sizes[0])


class Mode(NamedTuple):
    """One part of a PSD. Arrays have a row for each trial, or one row for all."""

    share: FloatArray | float
    cumulative: Callable[[FloatArray], FloatArray]
    """The part's own F at each x = ln p."""
    x: FloatArray
    """ln p at which each of its strips fills."""


class Strips:
    """A medium for each trial. ``ell`` is its shape, as trials × modes × strips, and is used up."""

    def __init__(self, modes: Sequence[Mode], ell: FloatArray, alpha: FloatArray) -> None:
        from branchsim.fitting import strip_kernels

        trials, _, count = ell.shape
        cuts = cuts_of(count)
        self._kernels, self._cuts, self._modes, self._q = strip_kernels, cuts, modes, ell
        self._volume = volume = np.empty(ell.shape)
        for i, mode in enumerate(modes):
            volume[:, i] = mode.share * cuts.widths
        strip_kernels.scale(ell.reshape(trials, -1), volume.reshape(trials, -1), alpha)
        self._running = np.zeros((len(modes), trials, count + 1, 4))
        self._power = np.empty((len(modes), trials))
        for i in range(len(modes)):
            q, own = np.ascontiguousarray(ell[:, i]), np.ascontiguousarray(volume[:, i])
            strip_kernels.add_up(q, own, cuts.end_step, self._running[i], self._power[i])

    @property
    def endless(self) -> BoolArray:
        """For each trial, whether ∫ dF/ℓ diverges. The law then takes its limit, with O = ∞."""
        at_floor = self._q.min(axis=(1, 2)) <= self._kernels.LEAST_Q
        return np.asarray((self._power >= 1).any(axis=0) | at_floor)

    def at(self, x: FloatArray) -> FloatArray:
        """Four integrals over F for each trial, at the sizes that fill at each x.

        They are the volume, ∫ (1 − α) dF and ∫ dF/q below that size, and ∫ dF/q above it. The last
        is summed from the top, since either tail may dwarf the other.
        """
        return self._looked_up(self._running, x)

    def reached(self, x: FloatArray, low: IntArray, high: IntArray) -> FloatArray:
        """The volume reached through each window, or 0 if its ends have crossed.

        ``low`` and ``high`` are the places in ``x`` of each window's smallest and largest size.
        """
        volume = np.empty((len(self._q), len(low)))
        self._kernels.reach(self.at(x), low, high, volume)
        return volume

    def narrowest(self, x: FloatArray) -> FloatArray:
        """The volume of pores below each x's size that are the narrowest on their way in."""
        running = np.zeros((*self._running.shape[:3], 1))
        all_later = self._running[:, :, -1:, 1].sum(axis=0)
        for i, mode in enumerate(self._modes):
            _, later, below, _ = self.at(mode.x)
            blocked = below / (below + np.maximum(all_later - later, 0)) / (1 + self._q[:, i])
            running[i, :, 1:, 0] = np.cumsum(self._volume[:, i] * (1 - blocked), axis=1)
        return np.asarray(self._looked_up(running, x)[0])

    def _looked_up(self, running: FloatArray, x: FloatArray) -> FloatArray:
        sums = np.zeros((running.shape[-1], len(self._q), x.shape[-1]))
        f = np.empty(sums.shape[1:])
        for mode, own in zip(self._modes, running, strict=True):
            f[:] = mode.cumulative(x)
            self._kernels.look_up(own, self._cuts.edges, f, sums)
        return sums
