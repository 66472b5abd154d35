"""Compiled kernels on disk, kept so that no state of the folder can change a result.

Numba's own cache writes an index before its data and reuses the names of data files, so a failed or
concurrent write can serve one signature's code for another. Here an entry is one file, named after
all that its code depends on, and sealed with a digest of that and of its own bytes.

An entry is a pickle, and loading one runs code. So none is loaded that another user could have
written.
"""

import contextlib
import hashlib
import os
import pickle
import stat
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite  # type: ignore[import-untyped]
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_SUFFIX = ".kernel"
_TOOLS = sys.version, numba.__version__, llvmlite.__version__, np.__version__


class KernelCache(NullCache):  # type: ignore[misc]
    """The entries of one function. ``stamp`` is a digest of the sources of its folder.

    It raises RuntimeError, as Numba does, if no cache folder can be written, or if the folder is
    open to other users.
    """

    def __init__(self, function: Callable[..., Any], stamp: str, options: dict[str, Any]) -> None:
        self._format = CompileResultCacheImpl(function)
        self._function, self._stamp, self._options = function, stamp, options
        if not _is_private(Path(self.cache_path).resolve()):
            raise RuntimeError(f"other users can write to {self.cache_path}")

    @property
    def cache_path(self) -> str:
        return str(self._format.locator.get_cache_path())

    def load_overload(self, signature: Any, context: Any) -> Any:
        key = self._key(signature, context.codegen())
        try:
            with self._file(key).open("rb") as file:
                if _others_can_write(os.fstat(file.fileno()), stat.S_IWGRP | stat.S_IWOTH):
                    return None
                entry = file.read()
        except OSError:  # the caller compiles instead
            return None
        seal, payload = entry[: len(key)], entry[len(key) :]
        if seal != _seal(key, payload):
            return None
        # Loading needs only the runtime. Numba would also import all that it can compile.
        rtsys.initialize(context)
        return self._format.rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._format.check_cachable(compiled):
            return
        key, payload = self._key(signature, compiled.codegen), dumps(self._format.reduce(compiled))
        file = self._file(key)
        draft = file.with_name(f"{file.name}.{uuid.uuid4().hex[:8]}")
        try:
            file.parent.mkdir(0o755, parents=True, exist_ok=True)
            self._remove_outdated(file.parent)
            draft.touch(0o644, exist_ok=False)
            draft.write_bytes(_seal(key, payload) + payload)
            os.replace(draft, file)
        except OSError:  # the next process finds no entry, and compiles
            with contextlib.suppress(OSError):
                draft.unlink()

    def _key(self, signature: Any, codegen: Any) -> bytes:
        function = self._function
        enclosed = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        name = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        parts = name, self._stamp, self._options, enclosed, signature, codegen.magic_tuple(), _TOOLS
        return hashlib.sha256(repr(parts).encode()).digest()

    def _file(self, key: bytes) -> Path:
        name = f"{self._stamp}-{self._function.__name__}-{key.hex()[:16]}{_SUFFIX}"
        return Path(self.cache_path, name)

    def _remove_outdated(self, folder: Path) -> None:
        for file in folder.glob(f"*{_SUFFIX}*"):
            if not file.name.startswith(self._stamp):
                with contextlib.suppress(OSError):
                    file.unlink()


def _others_can_write(status: os.stat_result, permissions: int) -> bool:
    """Whether a file is another user's, or grants these permissions. Windows cannot tell so."""
    if sys.platform == "win32":
        return False
    return status.st_uid not in (0, os.geteuid()) or bool(status.st_mode & permissions)


def _is_private(folder: Path) -> bool:
    """No stranger can put a file in the folder, or another folder in its place.

    A group may share the folder, since each file's own owner and permissions are checked too.
    """
    above = (parent.stat().st_mode for parent in folder.parents)
    # In a sticky folder, such as /tmp, only its owner can move an entry.
    movable = any(mode & stat.S_IWOTH and not mode & stat.S_ISVTX for mode in above)
    return sys.platform == "win32" or not (
        movable or _others_can_write(folder.stat(), stat.S_IWOTH)
    )


def _seal(key: bytes, payload: bytes) -> bytes:
    return hashlib.sha256(key + payload).digest()
