"""Writing files so that a crash or a full disk never leaves half of one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from branchsim._errors import InputError, RunError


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
        raise RunError(
            f"could not write {path}: {error.strerror or error}. What was saved before is intact.\n"
            "Free some space or fix the permissions, then run the same command to continue."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes out of a folder, creating it if need be. The lock dies with us."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.resolve() / ".lock", is_singleton=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"--out {folder} is in use by another branchsim process.\n"
            "Wait for that one to finish, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"--out {folder} cannot be used as a folder: {error.strerror or error}.\n"
            "Choose a folder that you can write to."
        ) from None
    try:
        yield
    finally:
        lock.release()
