"""Locking a folder, and writing so that no file is left half made and no other writer's is lost."""

import contextlib
import errno
import hashlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from branchsim._errors import InputError, RunError, warn

_FULL = (errno.ENOSPC, errno.EDQUOT)
_DENIED = (errno.EACCES, errno.EPERM, errno.EROFS)
_DRAFT = ".branchsim-part"
_ENDING_BYTES = 2**16


class OwnFile:
    """A file that we replace only while it is as we last saw it.

    Some file systems have no locks, so another process may be at work in the same folder.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._seen = path, _ending(path)

    def check_unchanged(self) -> None:
        if _ending(self.path) != self._seen:
            raise written_by_another(self.path.parent)

    @contextlib.contextmanager
    def replacing(self) -> Iterator[BinaryIO]:
        """Open a draft, which takes the file's place only once it is whole and on disk."""
        draft = self.path.with_name(f".{uuid.uuid4().hex}{_DRAFT}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            ours = _ending(draft)
            self._put_in_place(draft)
            self._seen = ours
        except OSError as error:
            raise _unwritten(self.path, error) from error
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _put_in_place(self, draft: Path) -> None:
        if self._seen is None:
            # Of two processes that make one link, only one succeeds. Some disks have no links.
            with contextlib.suppress(OSError):
                os.link(draft, self.path)
                return
        self.check_unchanged()
        draft.replace(self.path)


def _ending(path: Path) -> bytes | None:
    """A digest of a file's end, where an archive lists its checksums. None if there is no file."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _ENDING_BYTES))
            return hashlib.sha256(file.read()).digest()
    except OSError:
        return None


def remove_drafts(folder: Path) -> None:
    """Remove those that a killed process has left in a folder."""
    for draft in folder.glob(f".*{_DRAFT}"):
        draft.unlink(missing_ok=True)


def written_by_another(folder: Path) -> InputError:
    return InputError(
        f"another process has written in {folder} since this one began, and its files have been "
        "left as they are.\nChoose another --out folder for each run."
    )


def _unwritten(path: Path, error: OSError) -> RunError:
    return RunError(
        f"could not write {path}: {error.strerror or error}. What was saved before is intact.\n"
        "Free some space or fix the permissions, then run the same command to continue."
    )


def relative_to(folder: Path, path: str | os.PathLike[str]) -> str:
    """The way from a folder to a file. Unlike a whole path, it does not tell whose they are."""
    whole = Path(path).expanduser().absolute()
    whole = whole.parent.resolve() / whole.name
    if whole.drive != folder.resolve().drive:  # there is no way from one drive to another
        return str(whole)
    return Path(os.path.relpath(whole, folder.resolve())).as_posix()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes out of a folder, creating it if need be. The lock dies with us.

    If nothing is written, neither the lock's file nor a new folder is left behind.
    """
    from filelock import FileLock, Timeout  # only --out needs it

    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    file = Path(os.path.realpath(folder)) / ".lock"
    ours = not os.path.lexists(file)
    # The library's fallback is a marker file, which would outlive a killed job.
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
        if error.errno in _FULL:
            raise _unwritten(folder, error) from error
        if error.errno in _DENIED or not os.path.isdir(folder):
            cause = "it is a file" if os.path.isfile(folder) else error.strerror or error
            raise InputError(
                f"--out {folder} cannot be used as a folder: {cause}.\n"
                "Choose a folder that you can write to."
            ) from None
        warn(f"{folder} is on a file system without locks. Run one process at a time in it.")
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
