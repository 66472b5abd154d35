"""How every kernel is compiled and cached, and the line that says so.

Numba's cache does not notice a change in another file. So a ``kernel`` calls only compiled code in
its own file, and one that is put together from several files is ``assembled``.
"""

import contextlib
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

from branchsim._console import tell

F = TypeVar("F", bound=Callable[..., Any])

_KEPT = "Compiling for this machine. It takes a few seconds and happens once: the result is kept."
_NOT_KEPT = (
    "Compiling for this machine, which takes a few seconds. To keep the result, so that it happens "
    "once, set NUMBA_CACHE_DIR to a folder that can be written."
)


def _offered(options: dict[str, Any]) -> dict[str, Any]:
    """Those that this Numba has. They only make compiling quicker, so none is needed."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


PART = {"error_model": "numpy"} | _offered({"_nrt": False, "no_cfunc_wrapper": True})


def kernel(function: F, **options: Any) -> F:
    """Compile without the interpreter lock, and cache the result wherever that is possible."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        compiled, line = numba.njit(cache=True, **options)(function), _KEPT
    except RuntimeError:  # no cache folder is writable
        compiled, line = numba.njit(**options)(function), _NOT_KEPT
    _NOTICE.lines[compiled] = line
    # Numba has no public way to survive a failing cache. Without this name, only that is lost.
    if all(hasattr(getattr(compiled, "_cache", None), name) for name in _Forgiving.NEEDS):
        compiled._cache = _Forgiving(compiled._cache)
    return cast(F, compiled)


def filling(function: F) -> F:
    """A ``kernel`` that fills arrays and makes none, and so compiles sooner, as a ``part`` does."""
    return kernel(function, **PART)


def part(function: F) -> F:
    """A piece of an ``assembled`` kernel. It may fill arrays, but not make them.

    That spares counting references, which is much of the code that Numba would compile.
    """
    return cast(F, register_jitable(**PART)(function))


def inlined(function: F) -> F:
    """A ``part`` for inner loops, which must not cost a call."""
    return cast(F, register_jitable(forceinline=True, **PART)(function))


def assembled(function: F, variant: str = "") -> F:
    """A kernel made of parts from any file in its folder. A change to one compiles it afresh.

    Closures of one function need a ``variant`` each, since Numba tells compiled code by its name.
    """
    named = types.FunctionType(
        function.__code__, function.__globals__, function.__name__, None, function.__closure__
    )
    stamp = _stamp(Path(inspect.getfile(function)).parent)
    named.__qualname__ = f"{function.__name__}_{variant}_{stamp}"
    return cast(F, filling(named))


@cache
def _stamp(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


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


class _Forgiving:
    """Numba's cache, except that a full disk or a damaged entry costs only a compilation."""

    NEEDS = ("load_overload", "save_overload", "flush")

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # a cut pickle can fail in any way
            with contextlib.suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            self._cache.save_overload(*arguments)
