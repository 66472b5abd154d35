"""Dask clusters: connecting, checking the workers, and saying what went wrong."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

import joblib

from branchsim._errors import InputError, RunError, brief
from branchsim._version import __version__

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 600
_KEPT = "With --out, the progress so far is saved, and the same command continues from it."


@contextlib.contextmanager
def connected(address: str) -> Iterator[None]:
    """Make the scheduler at this address joblib's back end."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"--scheduler {brief(address)} needs Dask, which is not installed.\n"
            "Install branchsim's 'cluster' extra, or run: pip install \"dask[distributed]\""
        ) from None
    with _quiet():
        try:
            client = Client(str(address), timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler {brief(address)} cannot be reached: {brief(error, 120)}\n"
                "Check that the scheduler is running, and give its address as tcp://host:port."
            ) from None
        try:
            with joblib.parallel_config(backend="dask", client=client):
                yield
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=2)


def check_workers(client: Any) -> None:
    """Wait for a first worker, and refuse any that lacks this version of the package."""

    def installed() -> str:  # nested, so that it is sent whole and needs no branchsim to arrive
        try:
            from branchsim._version import __version__ as version
        except ImportError:
            return "no branchsim"
        return f"branchsim {version}"

    with explained(client):
        if not client.nthreads():
            print("The cluster has no workers yet; waiting for one.", file=sys.stderr, flush=True)
            try:
                client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
            except TimeoutError:
                raise RunError(
                    f"no worker joined the cluster in {WORKER_WAIT_SECONDS} s.\n"
                    "Start some workers, and run the command again."
                ) from None
        versions = client.run(installed, on_error="ignore")
    for worker, version in versions.items():
        if version != f"branchsim {__version__}":
            raise RunError(
                f"the worker at {worker} has {version}, and this machine has version "
                f"{__version__}.\nInstall the same version on every worker. {_KEPT}"
            )


@contextlib.contextmanager
def explained(client: Any) -> Iterator[None]:
    """Turn the many ways in which a cluster fails into a message."""
    if client is None:
        yield
        return
    from distributed import KilledWorker

    try:
        yield
    except (InputError, RunError):
        raise
    except KilledWorker as error:
        raise RunError(
            f"one task killed several workers ({brief(error, 150)}).\n"
            f"Give the workers more memory. {_KEPT}"
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise RunError(
            f"the connection to the Dask scheduler was lost ({type(error).__name__}).\n"
            f"Start it again, or leave out --scheduler. {_KEPT}"
        ) from error


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each lost connection; our own message replaces them."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
