"""What the runner needs of anything that it samples, and how samples fall into batches.

Batch i is a pure function of the source and i. Its samples are spread over ``GROUPS`` independent
groups, whose scatter gives the errors. Every tally is an integer, so sums are exact and no order of
merging can change a bit.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence

from branchsim._types import FloatArray, IntArray

GROUPS = 128
BATCH_SECONDS = 0.015
"""Long enough to hide Python's share, and short enough for Ctrl-C to be felt at once."""

Tally = dict[str, IntArray]
"""Sums by name, with one row for each group. The runner adds ``samples``, each group's count.

One that `is_pooled` has a single row for all groups."""
Draw = Callable[[Generator, IntArray, int], None]
"""Draws ``counts[row]`` samples into each row of some tally, counting rows from the given one."""


def is_pooled(name: str) -> bool:
    """Whether it is a histogram of a mean's magnitudes, which is wide and gives no error."""
    return ".size." in name


class SampleSource(ABC):
    """A recipe for random samples. It is pickled for workers.

    One whose tallies are large may also have ``open_tally(groups)``, which gives an empty tally and
    a ``Draw`` into it. Several batches then share one tally.
    """

    kind: ClassVar[str]
    """What is sampled, in the plural: ``trees``."""
    seed: int

    @property
    @abstractmethod
    def seconds(self) -> float:
        """A fixed, rough cost of one sample. It sets the batch size, so the stream too."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """All but the seed that makes this run what it is, as JSON values named after flags."""

    def arrays(self) -> dict[str, FloatArray]:
        """Any part of the identity that is too long for ``identity``."""
        return {}

    @property
    def answers(self) -> dict[str, Any]:
        """What each of the user's functions gives for some fixed cases, as a list of numbers."""
        return {}

    @abstractmethod
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of one group's row in each tally that every run has."""

    def shape_of(self, name: str) -> tuple[int, ...] | None:
        """The shape of a row in a tally that only some runs have, or None for an unknown name."""
        return None

    def cells(self) -> int:
        """About how many sums a whole tally holds."""
        return GROUPS * sum(math.prod(shape) for shape in self.shapes().values())

    def batch_seconds(self) -> float:
        """About how long a batch really takes. It only sizes tasks."""
        return batch_size(self) * self.seconds

    def prepare(self) -> None:  # noqa: B027
        """Whatever must be done, or refused, before any worker starts."""

    @abstractmethod
    def tally(self, rng: Generator, counts: IntArray) -> Tally:
        """Draw ``counts[row]`` samples into each row."""

    @abstractmethod
    def probe(self) -> "SampleSource":
        """A tiny, hashable source that runs the same compiled code, whatever the seed."""


def batch_size(source: SampleSource) -> int:
    """Samples in a whole batch: a power of two, so that batches share the groups out evenly."""
    return int(2 ** max(0, round(math.log2(BATCH_SECONDS / source.seconds))))


def batch_width(source: SampleSource, index: int) -> int:
    """How many groups a batch is spread over.

    The first touches every group, so that a small run has errors too. Later ones touch ever fewer,
    which keeps their tallies small, and no group holds more than twice its share.
    """
    return min(batch_size(source), max(1, GROUPS >> max(index.bit_length() - 1, 0)))


def _batch(source: SampleSource, index: int, samples: int) -> tuple[IntArray, IntArray, Generator]:
    """The groups that a batch adds to, the samples for each, and its random numbers."""
    size, width = batch_size(source), batch_width(source, index)
    count = min(size, samples - index * size)
    counts = np.bincount(np.arange(count % width), minlength=width) + count // width
    counts = counts[counts > 0].astype(np.int64)
    rng = Generator(PCG64(SeedSequence(source.seed, spawn_key=(index,))))
    return (index * width + np.arange(len(counts))) % GROUPS, counts, rng


def run_batch(source: SampleSource, index: int, samples: int) -> tuple[IntArray, Tally]:
    """Batch ``index`` of a run of ``samples`` in all: the groups that it adds to, and its rows."""
    groups, counts, rng = _batch(source, index, samples)
    return groups, source.tally(rng, counts) | {"samples": counts}


def adding_batches(source: SampleSource, samples: int) -> tuple[Tally, Callable[[int], None]]:
    """An empty tally, and a function that adds the batch with a given index to it."""
    if not hasattr(source, "open_tally"):
        total = empty_tally(source)
        return total, lambda index: add(total, *run_batch(source, index, samples))
    total, draw = source.open_tally(GROUPS)
    total["samples"] = np.zeros(GROUPS, dtype=np.int64)

    def add_batch(index: int) -> None:
        groups, counts, rng = _batch(source, index, samples)
        draw(rng, counts, groups[0])
        total["samples"][groups] += counts

    return total, add_batch


def empty_tally(source: SampleSource) -> Tally:
    shapes = source.shapes() | {"samples": ()}
    return {name: np.zeros((GROUPS, *shape), dtype=np.int64) for name, shape in shapes.items()}


def add(total: Tally, groups: IntArray, part: Tally) -> None:
    """``groups`` rise. A batch's have no gaps, and a slice spares a copy of their rows.

    An empty total takes a part with every group for its own, so the part is then used up.
    """
    whole = len(groups) == GROUPS and all(rows.flags.writeable for rows in part.values())
    if whole and not total["samples"].any():
        total.update(part)
        return
    first, last = groups[0], groups[-1]
    where = slice(first, last + 1) if last - first == len(groups) - 1 else groups
    for name, rows in part.items():
        add_rows(total, name, where, rows, GROUPS)


def add_rows(tally: Tally, name: str, where: slice | IntArray, rows: IntArray, groups: int) -> None:
    """Add to some rows of one tally, which is made with a row for each group if it is missing."""
    if is_pooled(name):
        where, groups = slice(None), 1
    if name not in tally:
        tally[name] = np.zeros((groups, *rows.shape[1:]), dtype=np.int64)
    tally[name][where] += rows


_FINGERPRINTS: dict[SampleSource, str] = {}
_FORMAT_1 = dict.fromkeys(
    ["b0e9676200e1c7b4", "293b2c3226e045e8", "13f8b6e1e1193302"], "b65abb91adcd1ebd"
)
"""Saved runs name all their kernels by the digest of one: that for ℓ(F) under rule ``interface``.
These are the digests of the three others, for as long as they give the same numbers as then."""


def fingerprint(source: SampleSource) -> str:
    """A digest of the random stream and the kernel as they are here. This compiles the kernel."""
    probe = source.probe()
    if probe not in _FINGERPRINTS:
        digest, size = hashlib.sha256(), batch_size(probe)
        # The late batch falls in one group, and is long enough to span a kernel's blocks.
        for index, count in ((0, 2 * GROUPS), (5, 100), (GROUPS + 3, size // 8)):
            groups, tally = run_batch(probe, index, index * size + count)
            for rows in (groups, *(tally[name] for name in sorted(tally))):
                digest.update(rows.astype("<i8").tobytes())
        computed = digest.hexdigest()[:16]
        _FINGERPRINTS[probe] = _FORMAT_1.get(computed, computed)
    return _FINGERPRINTS[probe]


def child_seeds(seed: int, count: int, purpose: int = 0) -> list[int]:
    """Seeds for runs that must be independent of each other."""
    state = SeedSequence([seed, purpose], spawn_key=(0, 0)).generate_state(count, np.uint64)
    return [int(word) >> 11 for word in state]
