"""How every kernel is compiled.

Numba's cache does not notice a change to a helper in another file, so compiled functions call only
those in their own file.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile without the interpreter lock, and cache the result wherever that is possible."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no cache folder is writable
        return cast(F, numba.njit(**options)(function))
    if hasattr(compiled, "_cache"):
        compiled._cache = _Forgiving(compiled._cache)
    return cast(F, compiled)


class _Forgiving:
    """Numba's cache, except that a full disk or a damaged entry costs only a compilation."""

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
