"""Locking a folder, and writing so that no file is ever left half made."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from branchsim._errors import InputError, RunError, warn

_FULL = (errno.ENOSPC, errno.EDQUOT)
_ENOTSUPP = 524  # Linux's own code, which Python has no name for, and some cluster drivers give
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, _ENOTSUPP)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` only once it is whole and on disk."""
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise _unwritten(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _unwritten(path: Path, error: OSError) -> RunError:
    return RunError(
        f"could not write {path}: {error.strerror or error}. What was saved before is intact.\n"
        "Free some space or fix the permissions, then run the same command to continue."
    )


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes out of a folder, creating it if need be. The lock dies with us.

    If nothing is written, neither the lock's file nor a new folder is left behind.
    """
    from filelock import FileLock, Timeout  # only --out needs it

    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    file = Path(os.path.realpath(folder)) / ".lock"
    ours = not os.path.lexists(file)
    # The fallback is a marker file, which would outlive a killed job.
    lock = FileLock(file, is_singleton=True, fallback_to_soft=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"--out {folder} is in use by another branchsim process.\n"
            "Wait for that one to finish, or choose another folder."
        ) from None
    except OSError as error:
        if error.errno in _NO_LOCKS and os.path.isdir(folder):
            warn(f"{folder} is on a file system without locks. Run one process at a time in it.")
        elif error.errno in _FULL:
            raise _unwritten(folder, error) from error
        else:
            cause = "it is a file" if os.path.isfile(folder) else error.strerror or error
            raise InputError(
                f"--out {folder} cannot be used as a folder: {cause}.\n"
                "Choose a folder that you can write to."
            ) from None
    try:
        yield
    finally:
        if ours:
            with contextlib.suppress(OSError):
                file.unlink()
        lock.release()
        with contextlib.suppress(OSError):
            for path in made:
                path.rmdir()
