"""Locking a folder, and writing so that no file is ever left half made."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from branchsim._errors import InputError, RunError, warn

_FULL = (errno.ENOSPC, errno.EDQUOT)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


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
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    file = Path(os.path.realpath(folder)) / ".lock"
    ours = not os.path.lexists(file)
    lock = FileLock(file, is_singleton=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"--out {folder} is in use by another branchsim process.\n"
            "Wait for that one to finish, or choose another folder."
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, NotImplementedError) or error.errno in _NO_LOCKS:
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
