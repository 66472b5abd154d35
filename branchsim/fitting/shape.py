"""The shape of an ℓ that depends on size, with the unknowns that a fit must find."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from branchsim._types import FloatArray
from branchsim.fitting.strips import Mode, cuts_of
from branchsim.model.ell import Ell
from branchsim.model.tabulation import END

SPAN = 2.0
"""The search sees an unknown's range as 0 to this, so that it moves a curve much as ln α does."""
MOST_STRIPS = 2048
_MANY_DECADES = 30
"""A positive range whose ends differ by this factor is searched in its logarithm."""
_FARTHEST = 100.0
"""The x = ln p beyond which a size is as good as zero or infinite."""


class Unknown(NamedTuple):
    name: str
    low: float
    high: float

    def at(self, place: FloatArray) -> FloatArray:
        """The value at a place from 0 to ``SPAN``, which meets both ends of the range exactly."""
        part = place / SPAN
        if self.high >= _MANY_DECADES * self.low > 0:
            return np.asarray(self.low ** (1 - part) * self.high**part)
        return self.low * (1 - part) + self.high * part

    def __str__(self) -> str:
        return f"{self.name}={self.low:.15g}..{self.high:.15g}"


@dataclass(frozen=True)
class Shape:
    """ℓ up to a factor, which α sets."""

    given: str | Ell
    """Its formula, or else its table or function of F."""
    length: Callable[..., FloatArray]
    """ℓ, given those of F, r and the unknowns that are among ``names``."""
    names: frozenset[str]
    params: Mapping[str, float]
    unknowns: tuple[Unknown, ...]
    radius: float
    """The radius of the pores that fill at x = 0."""
    jumps: bool = False
    count: int = 128
    """The strips in each mode of the PSD."""

    @property
    def label(self) -> str:
        return self.given if isinstance(self.given, str) else self.given.label

    def in_strips(self, modes: Sequence[Mode], places: FloatArray) -> FloatArray:
        """ℓ, as trials × modes × strips. ``places`` has a column of trials for each unknown."""
        values = {each.name: each.at(at) for each, at in zip(self.unknowns, places, strict=True)}
        ell = np.empty((places.shape[1], len(modes), self.count))
        for i, mode in enumerate(modes):
            if "r" in self.names:
                values["r"] = self.radius * np.exp(-mode.x.clip(-_FARTHEST, _FARTHEST))
            if "F" in self.names and len(modes) > 1:
                f = sum(part.share * part.cumulative(mode.x) for part in modes)
                values["F"] = np.clip(f, END, 1 - END)
            elif "F" in self.names:
                values["F"] = np.exp(cuts_of(self.count).log_f)
            ell[:, i] = self.length(**values)
        return ell
