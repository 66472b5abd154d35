"""Where batches run: threads here by default, or whatever joblib back end the user chose."""

import contextlib
import signal
import threading
import warnings
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np

from branchsim._errors import RunError
from branchsim._types import IntArray
from branchsim._version import __version__
from branchsim.ensemble import cluster
from branchsim.ensemble.source import Source, Tally, add, empty_tally, fingerprint, run_batch
from branchsim.inputs.numbers import whole

MAX_JOBS = 4_096
REMOTE_TASK_SECONDS = 2.0
"""Work in a task that must be pickled and sent, so that sending costs a small share of it."""


@dataclass(frozen=True)
class Task:
    source: Source
    batches: range
    samples: int
    """In the whole run."""
    build: tuple[str, str]
    """The version and the fingerprint that a worker must share with us."""


@dataclass(frozen=True)
class Pool:
    workers: int
    remote: bool
    """Tasks are pickled and sent."""
    dask_client: Any

    def map(
        self, tasks: Iterable[Task], count: int
    ) -> Generator[tuple[IntArray, Tally], None, None]:
        """Results in order, with at most two tasks a worker in flight."""
        if not count:
            return
        parallel = joblib.Parallel(
            n_jobs=max(2, self.workers) if self.dask_client else min(self.workers, count),
            prefer="threads",
            return_as="generator",
            batch_size=1,
            pre_dispatch="2*n_jobs",
        )
        with cluster.explained(self.dask_client):
            results = parallel(joblib.delayed(perform)(task) for task in tasks)
            try:
                for result in results:  # noqa: UP028 (closed below, quietly)
                    yield result
            finally:
                with warnings.catch_warnings(action="ignore"):  # joblib counts abandoned tasks
                    results.close()


@contextlib.contextmanager
def open_pool(jobs: Any, scheduler: str | None) -> Iterator[Pool]:
    wanted = None if jobs in (None, -1, "-1") else whole(jobs, "--jobs", high=MAX_JOBS)
    with cluster.connected(scheduler) if scheduler is not None else contextlib.nullcontext():
        backend, configured = joblib.parallel.get_active_backend(prefer="threads")
        client = getattr(backend, "client", None)
        if client is not None:
            cluster.check_workers(client)
        workers = backend.effective_n_jobs(wanted or configured or -1)
        if client is not None:
            workers = wanted or workers
        yield Pool(max(1, workers), not getattr(backend, "uses_threads", False), client)


def perform(task: Task) -> tuple[IntArray, Tally]:
    """Run a task's batches: the groups that they add to, and those groups' rows."""
    with uninterrupted():
        if (here := build(task.source)) != task.build:
            raise RunError(
                f"a worker has branchsim {here[0]} (stream {here[1]}), and this machine has "
                f"{task.build[0]} (stream {task.build[1]}), so their numbers could differ.\n"
                "Install the same branchsim, NumPy and Numba everywhere, and run the command again."
            )
        if len(task.batches) == 1:
            return run_batch(task.source, task.batches[0], task.samples)
        total = empty_tally(task.source)
        for index in task.batches:
            add(total, *run_batch(task.source, index, task.samples))
        groups = np.flatnonzero(total["samples"])
        return groups, {name: rows[groups] for name, rows in total.items()}


def build(source: Source) -> tuple[str, str]:
    return __version__, fingerprint(source)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C until the block ends: Numba may swallow it, and half a merge must not be saved."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
