"""How every kernel is compiled and cached, and the line that says so.

A kernel is compiled afresh when any file in its folder changes. So it may use compiled code and
constants from that folder, and must be given all else as arguments.
"""

import gc
import hashlib
import inspect
import types
import weakref
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from branchsim._compiler import LeanCompiler
from branchsim._console import tell
from branchsim._kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_KEPT = "Compiling for this machine. It takes a few seconds and happens once: the result is kept."
_NOT_KEPT = (
    "Compiling for this machine, which takes a few seconds. To keep the result, so that it happens "
    "once, set NUMBA_CACHE_DIR to a folder that you, and no other user, can write to."
)


PART = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": LeanCompiler,
}
"""Numba's options for code that makes no arrays. The last three only make compiling quicker."""


def kernel(function: F, **options: Any) -> F:
    """Compile without the interpreter lock, and cache the result wherever that is possible."""
    options |= {"nogil": True, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    try:
        # Numba has no public way to choose a cache. Should it drop this name, nothing is kept.
        compiled._cache = KernelCache(function, _stamp_of(function), options)
        _NOTICE.lines[compiled] = _KEPT
    except RuntimeError:  # no cache folder is both writable and private
        _NOTICE.lines[compiled] = _NOT_KEPT
    return cast(F, compiled)


def filling(function: F) -> F:
    """A ``kernel`` that fills arrays and makes none, and so compiles sooner, as a ``part`` does."""
    return kernel(function, **PART)


def part(function: F, **options: Any) -> F:
    """A piece of an ``assembled`` kernel. It may fill arrays, but not make them.

    That spares counting references, which is much of the code that Numba would compile.
    """
    _stamp_of(function)  # now, since the files may have been upgraded by the time it is compiled
    return cast(F, register_jitable(**PART, **options)(function))


def inlined(function: F) -> F:
    """A ``part`` for inner loops, which must not cost a call."""
    return part(function, forceinline=True)


def assembled(function: F, variant: str = "") -> F:
    """A kernel made of parts.

    Closures of one function need a ``variant`` each, since Numba tells compiled code by its name.
    """
    named = types.FunctionType(
        function.__code__, function.__globals__, function.__name__, None, function.__closure__
    )
    named.__qualname__ = f"{function.__name__}_{variant}_{_stamp_of(function)}"
    return cast(F, filling(named))


def _stamp_of(function: Callable[..., Any]) -> str:
    return _stamp(Path(inspect.getfile(function)).parent)


@cache
def _stamp(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:16]


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once. Numba sends no event for what it finds in its cache.

    It also shortens the wait, by holding back Python's collector until a kernel is compiled.
    """

    def __init__(self) -> None:
        self.lines: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()
        self.given = False
        self._holding: Any = None

    def on_start(self, started: Any) -> None:
        compiling = started.data["dispatcher"]
        if compiling in self.lines:
            if not self.given:
                self.given = True
                tell(self.lines[compiling])
            if gc.isenabled():
                self._holding = compiling
                gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self._holding:
            self._holding = None
            gc.enable()


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)
