"""Where tasks run: on threads here by default, or on whatever joblib back end the user chose."""

import contextlib
import warnings
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol, SupportsInt

import joblib

from branchsim.ensemble import cluster
from branchsim.ensemble.source import GROUPS, Source
from branchsim.ensemble.tasks import Part, Task, perform
from branchsim.reading.numbers import whole

MAX_JOBS = 4_096
TASK_SECONDS, MAX_TASK_SECONDS = 2.0, 60.0
"""Work in a task that must be pickled and sent, so that sending costs a small share of it."""
_BYTES_A_SECOND = 2e6  # that one worker may send back
_FULL_RATE_WORKERS = 50  # more than these get longer tasks, so that results arrive no faster
_BACKLOG = 8 * GROUPS  # rows for each worker that may be asked for and not yet merged


class Pool(Protocol):
    @property
    def workers(self) -> int: ...

    @property
    def remote(self) -> bool:
        """Tasks are pickled and sent."""

    def map(self, tasks: Iterator[Task]) -> Generator[Part, None, None]:
        """Results in order. Tasks are taken only a bounded way ahead of them."""


@dataclass(frozen=True)
class JoblibPool:
    workers: int
    remote: bool
    prefer: str
    streams: bool
    """The back end can hand over one result before it has them all."""

    def map(self, tasks: Iterator[Task]) -> Generator[Part, None, None]:
        # joblib goes on dispatching however many results lie unread. So a round ends when the
        # reader falls behind, and the next begins when it has caught up.
        with joblib.Parallel(
            n_jobs=self.workers,
            prefer=self.prefer,
            return_as="generator" if self.streams else "list",
            batch_size=1,
            max_nbytes=None,  # a table mapped read-only would make Numba compile again
        ) as parallel:
            for first in tasks:
                yield from self._round(parallel, chain([first], tasks))

    def _round(self, parallel: Any, tasks: Iterator[Task]) -> Iterator[Part]:
        merged = 0

        def calls() -> Iterator[Any]:
            asked = 0
            for task in tasks:
                asked += task.rows
                yield joblib.delayed(_counted)(task)
                if asked - merged >= _BACKLOG * self.workers:
                    return

        results = parallel(calls())
        try:
            for rows, part in results:
                merged += rows
                yield part
        finally:
            if self.streams:
                with warnings.catch_warnings(action="ignore"):  # joblib counts abandoned tasks
                    results.close()


def _counted(task: Task) -> tuple[int, Part]:
    return task.rows, perform(task)


@dataclass(frozen=True)
class Configured:
    """What the user has set with ``joblib.parallel_config``. None marks what was left to us.

    joblib documents no way to read this back, so any of it may be out of sight. Tasks then go
    through ``joblib.Parallel``, which follows the configuration by itself.
    """

    backend: Any
    jobs: int | None
    prefer: str

    @classmethod
    def now(cls) -> "Configured":
        with joblib.parallel_config() as found:
            config = found if isinstance(found, Mapping) else {}
        backend, jobs = config.get("backend"), config.get("n_jobs")
        usable = hasattr(backend, "effective_n_jobs") and config.get("require") != "sharedmem"
        return cls(
            backend if usable else None,
            int(jobs) if isinstance(jobs, SupportsInt | str) else None,
            "processes" if config.get("prefer") == "processes" else "threads",
        )

    @property
    def dask(self) -> tuple[Any, Mapping[str, Any]] | None:
        """The Dask client and its options, or neither: Dask's default client may be another."""
        try:
            return self.backend.client, self.backend.submit_kwargs
        except AttributeError:
            return None


@contextlib.contextmanager
def open_pool(jobs: Any, scheduler: str | None) -> Iterator[Pool]:
    wanted = None if jobs in (None, -1, "-1") else whole(jobs, "--jobs", high=MAX_JOBS)
    if scheduler is not None:
        with cluster.connected(scheduler) as client:
            yield cluster.DaskPool(client, wanted, {})
        return
    config = Configured.now()
    backend, wanted = config.backend, wanted or config.jobs or -1
    if dask := config.dask:
        yield cluster.DaskPool(dask[0], wanted if wanted > 0 else None, dask[1])
    elif backend is None:
        workers = wanted if wanted > 0 else max(1, joblib.cpu_count() + 1 + wanted)
        yield JoblibPool(workers, workers > 1 and config.prefer == "processes", config.prefer, True)
    else:
        workers = max(1, joblib.effective_n_jobs(wanted))
        remote = workers > 1 and not getattr(backend, "uses_threads", False)
        streams = getattr(backend, "supports_return_generator", False)
        yield JoblibPool(workers, remote, config.prefer, streams)


def batches_per_task(source: Source, pool: Pool, work: float) -> int:
    """How many batches to send at once, when all jobs together take about ``work`` seconds."""
    if not pool.remote:
        return 1
    sent = 8 * source.cells() + sum(array.nbytes for array in source.arrays().values())
    seconds = max(TASK_SECONDS, sent / _BYTES_A_SECOND) * max(1, pool.workers / _FULL_RATE_WORKERS)
    # A short run is shared among the workers, but not in crumbs.
    seconds = min(seconds, MAX_TASK_SECONDS, max(work / (2 * pool.workers), seconds / 4))
    return max(1, round(seconds / source.batch_seconds()))
