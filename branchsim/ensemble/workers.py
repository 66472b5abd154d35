"""Where tasks run: on threads here by default, or on whatever joblib back end the user chose."""

import contextlib
import warnings
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol

import joblib
from joblib.parallel import default_parallel_config, get_active_backend

from branchsim.ensemble import cluster
from branchsim.ensemble.source import GROUPS, SampleSource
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


def _configured() -> dict[str, Any]:
    """What the user has set with ``joblib.parallel_config``."""
    with joblib.parallel_config() as config:
        return {k: v for k, v in config.items() if v is not default_parallel_config.get(k)}


def left_to_us(jobs: Any, scheduler: str | None) -> bool:
    """Whether the user has chosen neither a number of workers nor a back end."""
    chosen = _configured()
    return all(each is None for each in (jobs, scheduler, *map(chosen.get, ("n_jobs", "backend"))))


@contextlib.contextmanager
def open_pool(jobs: Any, scheduler: str | None) -> Iterator[Pool]:
    """The cluster at this address, or joblib's back end, which is threads unless one is set."""
    wanted = None if jobs in (None, -1, "-1") else whole(jobs, "--jobs", high=MAX_JOBS)
    if scheduler is not None:
        with cluster.connected(scheduler) as client:
            yield cluster.DaskPool(client, wanted, {})
        return
    chosen = _configured()
    wanted, prefer = wanted or int(chosen.get("n_jobs") or -1), chosen.get("prefer") or "threads"
    backend, _ = get_active_backend(prefer=prefer)
    if hasattr(backend, "client"):  # Dask's
        yield cluster.DaskPool(
            backend.client, wanted if wanted > 0 else None, backend.submit_kwargs
        )
        return
    workers = max(1, backend.effective_n_jobs(wanted))
    remote = workers > 1 and not getattr(backend, "uses_threads", False)
    yield JoblibPool(workers, remote, prefer, backend.supports_return_generator)


def batches_per_task(source: SampleSource, pool: Pool, work: float) -> int:
    """How many batches to send at once, when all jobs together take about ``work`` seconds."""
    if not pool.remote:
        return 1
    sent = 8 * source.cells() + sum(array.nbytes for array in source.arrays().values())
    seconds = max(TASK_SECONDS, sent / _BYTES_A_SECOND) * max(1, pool.workers / _FULL_RATE_WORKERS)
    # A short run is shared among the workers, but not in crumbs.
    seconds = min(seconds, MAX_TASK_SECONDS, max(work / (2 * pool.workers), seconds / 4))
    return max(1, round(seconds / source.batch_seconds()))
