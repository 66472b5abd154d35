"""Compiled kernels on disk, kept so that no state of the folder can change a result.

Numba's own cache writes an index before its data and reuses the names of data files, so a failed or
concurrent write can serve one signature's code for another. Here an entry is one file, named after
all that its code depends on, and sealed with a digest of that and of its own bytes.
"""

import contextlib
import hashlib
import os
import pickle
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

    It raises RuntimeError, as Numba does, if no cache folder can be written.
    """

    def __init__(self, function: Callable[..., Any], stamp: str, options: dict[str, Any]) -> None:
        self._format = CompileResultCacheImpl(function)
        self._function, self._stamp, self._options = function, stamp, options

    @property
    def cache_path(self) -> str:
        return str(self._format.locator.get_cache_path())

    def load_overload(self, signature: Any, context: Any) -> Any:
        key = self._key(signature, context.codegen())
        try:
            entry = self._file(key).read_bytes()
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
            file.parent.mkdir(parents=True, exist_ok=True)
            self._remove_outdated(file.parent)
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


def _seal(key: bytes, payload: bytes) -> bytes:
    return hashlib.sha256(key + payload).digest()
