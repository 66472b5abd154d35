"""Lattices as a source for the runner, and the estimates that their tallies give."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
from numpy.random import PCG64, Generator

from branchsim._types import IntArray
from branchsim.ensemble.estimates import Estimate, ratio
from branchsim.ensemble.source import SampleSource, Tally
from branchsim.ensemble.workers import left_to_us
from branchsim.model.schedule import Schedule, bin_edges, legs, turns_text
from branchsim.networks import lattices

_SECONDS_PER_BOND = 100e-9
_BYTES_PER_BOND = 50


@dataclass(frozen=True)
class LatticeSource(SampleSource):
    """The lattices depend on their shape, their size and the seed, not on what is done to them."""

    shape: str
    size: int
    schedule: Schedule
    bins: int
    seed: int
    kind = "lattices"

    @property
    def dimension(self) -> int:
        return lattices.DIMENSIONS[self.shape]

    @property
    def bonds(self) -> int:
        return lattices.bond_count(self.size, self.dimension)

    @property
    def seconds(self) -> float:
        return self.bonds * _SECONDS_PER_BOND

    def identity(self) -> dict[str, Any]:
        return {
            "shape": self.shape,
            "size": self.size,
            "turns": turns_text(self.schedule.turns),
            "steps": self.schedule.steps,
            "bins": self.bins,
        }

    def shapes(self) -> dict[str, tuple[int, ...]]:
        steps = len(self.schedule.f_c) - 1
        return {"in_bin": (self.bins,), "flips": (steps, self.bins), "lags": (2,)}

    def tally(self, rng: Generator, counts: IntArray) -> Tally:
        # The sizes of one run share its seed, and must not share its random numbers.
        rng = Generator(PCG64([self.size, *rng.integers(2**32, size=4).tolist()]))
        f = rng.random((counts.sum(), self.bonds))
        graph = lattices.lattice_graph(self.size, self.dimension, len(f))
        in_bin, flips = lattices.count_flips(
            graph, f.ravel(), self.schedule.f_c, self.bins, counts * self.bonds
        )
        lags = np.add.reduceat(lattices.lags(graph, f, rng), np.cumsum(counts) - counts)
        return {"in_bin": in_bin, "flips": flips, "lags": lags}

    def probe(self) -> "LatticeSource":
        return LatticeSource("cubic", 5, Schedule([1, 0.25, 0.75], 4), 2, 0)


def workers_that_fit(sources: Sequence[LatticeSource], jobs: Any, scheduler: str | None) -> Any:
    """``jobs``; or, if the user chose nothing, no more than can each hold a lattice in memory."""
    if not left_to_us(jobs, scheduler):
        return jobs
    room = _memory() // 2 // (_BYTES_PER_BOND * max(source.bonds for source in sources))
    return max(1, room) if room < joblib.cpu_count() else None


def _memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return 8 * 2**30


def estimates(source: LatticeSource, tally: Tally) -> dict[str, Estimate]:
    """Every quantity by its public name."""
    f_c, trials, in_bin = source.schedule.f_c, tally["samples"], tally["in_bin"]
    bonds = in_bin.sum(axis=1)
    n_in_bin = np.concatenate([in_bin[:, None] * (f_c[0] == 0), tally["flips"]], axis=1)
    n_in_bin[:, 1:] *= np.where(np.diff(f_c) < 0, 1, -1)[:, None]
    np.cumsum(n_in_bin, axis=1, out=n_in_bin)

    # ψ_0 takes the bins that lie wholly above F_c, and belongs to primary drainage alone.
    above = bin_edges(source.bins, source.schedule)[:-1] >= f_c[:, None] - 1e-12
    above[legs(f_c)[1] + 1 if f_c[0] == 1 else 0 :] = False
    level = (1 / lattices.LEVELS, 1.0)
    return {
        "s_n": ratio(n_in_bin.sum(axis=2), bonds, trials),
        "psi_n": ratio(n_in_bin, in_bin, trials),
        "psi_0": ratio(np.einsum("gsb,sb->gs", n_in_bin, above), in_bin @ above.T, trials),
        "area": ratio(tally["lags"][:, 0], bonds, trials, level),
        "loop_area": ratio(tally["lags"].sum(axis=1), bonds, trials, level),
    }
