"""Dask clusters: connecting, keeping them fed, and saying what went wrong.

joblib's configuration chooses the cluster, but tasks go straight to its client. joblib's own Dask
back end waits for ever on a task whose workers died, and never feeds workers that join later.
"""

import contextlib
import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any
from uuid import uuid4

from branchsim._console import tell
from branchsim._errors import InputError, RunError, brief
from branchsim._version import __version__
from branchsim.ensemble.tasks import Part, Task

CONNECT_SECONDS = 10.0
ANSWER_SECONDS = 120.0
WORKER_WAIT_SECONDS = 3_600.0
POLL_SECONDS = 1.0
TASKS_PER_THREAD = 3
"""One task runs, one is queued, and one covers for a slow worker or a lost one."""
_KEPT = "With --out, the progress so far is saved, and the same command continues from it."


@contextlib.contextmanager
def connected(address: Any) -> Iterator[Any]:
    """A client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"--scheduler {brief(address)} needs Dask, which is not installed.\n"
            "Install branchsim's 'cluster' extra, or run: pip install \"dask[distributed]\""
        ) from None
    remedy = "Check that the scheduler is running, and give its address as tcp://host:port."
    # Given no address, Dask would look for a cluster, or start one.
    if not isinstance(address, str) or ":" not in address.rpartition("://")[2]:
        raise InputError(f"--scheduler '{brief(address)}' is not a host and a port.\n{remedy}")
    with _quiet():
        try:
            client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # each protocol has its own ways to fail
            raise InputError(
                f"--scheduler {brief(address)} cannot be reached: {brief(error, 120)}\n{remedy}"
            ) from None
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=2)


class DaskPool:
    """A window of tasks on a cluster, which widens and narrows as workers come and go."""

    remote = True

    def __init__(self, client: Any, most: int | None, options: Mapping[str, Any]) -> None:
        self._client, self._most, self._options = client, most, options
        self._threads, self._counted = 0, 0.0
        self._empty_since: float | None = None

    @property
    def workers(self) -> int:
        return max(1, min(self._threads, self._most or self._threads))

    def map(self, tasks: Iterator[Task]) -> Generator[Part, None, None]:
        on_worker = _entry_point()
        flying: deque[Any] = deque()
        try:
            with self._explained():
                self._count_threads()
                for worker, version_there in self._client.run(
                    on_worker, None, on_error="ignore", callback_timeout=ANSWER_SECONDS
                ).items():
                    _check_version(version_there, f"the worker at {worker}")
                while True:
                    for task in islice(tasks, max(0, self._window() - len(flying))):
                        options = {**self._options, "key": f"branchsim-{uuid4().hex}"}
                        flying.append(self._client.submit(on_worker, pickle.dumps(task), **options))
                    if not flying:
                        return
                    if (answer := self._answer(flying[0])) is not None:
                        flying.popleft().release()
                        yield _check_version(answer, "a worker that joined the run")
        finally:
            for future in flying:  # the scheduler drops a task that nobody wants
                future.release()

    def _window(self) -> int:
        if time.monotonic() - self._counted >= POLL_SECONDS:
            self._count_threads()
        # Only the window can keep to --jobs, since the scheduler starts whatever it is given.
        return min(TASKS_PER_THREAD * max(1, self._threads), self._most or 2**63)

    def _answer(self, future: Any) -> Any:
        """The task's result, or None if it is not ready soon."""
        try:
            future.exception(timeout=POLL_SECONDS)
        except TimeoutError:  # the poll's own, even if the task has failed a moment later
            return None
        try:
            return future.result(timeout=ANSWER_SECONDS)
        except TimeoutError:
            if future.status == "error":
                raise
            return None

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise CancelledError
        self._threads = sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        self._counted = time.monotonic()
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = self._counted
            tell("The cluster has no workers; waiting for one.")
        elif self._counted - self._empty_since > WORKER_WAIT_SECONDS:
            raise RunError(
                f"the cluster has had no worker for {WORKER_WAIT_SECONDS:,g} s.\n"
                f"Start some, and run the command again. {_KEPT}"
            )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the many ways in which a cluster fails into a message."""
        from distributed import KilledWorker

        try:
            yield
        except (InputError, RunError):
            raise
        except KilledWorker as error:
            raise RunError(
                "one task was lost with every worker that took it.\n"
                f"Look in the workers' logs; they may need more memory or time. {_KEPT}"
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise RunError(
                "the connection to the Dask scheduler was lost.\n"
                f"Start it again, or leave out --scheduler. {_KEPT}"
            ) from error


def _entry_point() -> Callable[[bytes | None], tuple[str | None, Part | None]]:
    """What a worker runs. It is nested so that it travels whole, and its task is opaque bytes.

    So the scheduler needs no branchsim, and a worker with another can still say which it has.
    """
    ours = __version__

    def on_worker(pickled: bytes | None) -> Any:
        try:
            from branchsim._version import __version__ as theirs
        except ImportError:
            return None, None
        if pickled is None or theirs != ours:
            return theirs, None
        from branchsim.ensemble.tasks import perform

        return theirs, perform(pickle.loads(pickled))

    return on_worker


def _check_version(answer: tuple[str | None, Part], who: str) -> Part:
    version, part = answer
    if version != __version__:
        has = f"branchsim {version}" if version else "no branchsim"
        raise RunError(
            f"{who} has {has}, and this machine has version {__version__}.\n"
            f"Install the same version on every worker. {_KEPT}"
        )
    return part


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each lost connection; our own message replaces them."""
    names = ("distributed", "distributed.client", "tornado", "asyncio")
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
