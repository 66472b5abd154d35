"""A task: some batches of one run, and what a worker does with them."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from branchsim._errors import RunError
from branchsim._types import IntArray
from branchsim._version import __version__
from branchsim.ensemble.source import (
    GROUPS,
    SampleSource,
    Tally,
    adding_batches,
    batch_width,
    fingerprint,
    is_pooled,
    run_batch,
)

Part = tuple[IntArray, Tally]
"""The groups that a task adds to, and those groups' rows."""

_SECONDS_PER_CELL = 6e-8  # of work, which is twenty times what it costs to make and merge a cell
_SHORTEST, _LONGEST = 0.25, 0.5  # seconds, which Ctrl-C may have to wait


@dataclass(frozen=True)
class Task:
    source: SampleSource
    batches: range
    samples: int
    """The number of samples in the whole run, which says how long its last batch is."""
    build: tuple[str, str]
    """The version and the fingerprint that a worker must share with us."""

    @property
    def rows(self) -> int:
        """The most groups that this task can add to."""
        return min(GROUPS, len(self.batches) * batch_width(self.source, self.batches[0]))


def perform(task: Task) -> Part:
    if (here := build(task.source)) != task.build:
        raise RunError(
            f"a worker has branchsim {here[0]} (stream {here[1]}), and this machine has "
            f"{task.build[0]} (stream {task.build[1]}), so their numbers could differ.\n"
            "Install the same branchsim, NumPy and Numba everywhere, and run the command again."
        )
    if len(task.batches) == 1:
        with uninterrupted():
            return run_batch(task.source, task.batches[0], task.samples)
    total, add_batch = adding_batches(task.source, task.samples)
    for index in task.batches:
        with uninterrupted():
            add_batch(index)
    groups = np.flatnonzero(total["samples"])
    if len(groups) < GROUPS:
        total |= {name: rows[groups] for name, rows in total.items() if not is_pooled(name)}
    return groups, total


def local_batches(source: SampleSource, workers: int, left: int) -> int:
    """The batches in a task that is not sent anywhere, when a run has ``left`` still to do.

    Where they can share a tally, they are enough to hide its cost. They get fewer towards the end,
    so that the workers finish together.
    """
    if not hasattr(source, "open_tally"):
        return 1
    seconds = min(max(source.cells() * _SECONDS_PER_CELL, _SHORTEST), _LONGEST)
    wanted = int(seconds / source.batch_seconds())
    return max(1, min(wanted, math.ceil(left / workers)))


def build(source: SampleSource) -> tuple[str, str]:
    with uninterrupted():
        return __version__, fingerprint(source)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold one Ctrl-C until the block ends, since Numba may swallow it. A second goes through."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    pressed = []

    def hold(number: int, _: object) -> None:
        pressed.append(number)
        signal.signal(signal.SIGINT, handler)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            handler(signal.SIGINT, None)
