"""Arrays whose integers never wrap round, for users' functions that run as plain Python.

NumPy's integers have 64 bits, so ``3 ** tree.depth`` would silently turn to nonsense past a depth
of 39. These arrays raise instead, and a single integer that comes out of one is Python's own, which
has no limit. Whatever NumPy makes of such an array is such an array again.
"""

from collections.abc import Callable
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from branchsim.model.functions.freezing import goes_by_name

_GROWING = {np.add, np.subtract, np.multiply, np.power, np.square, np.matmul, np.dot}
_FROM_NOTHING = ("arange", "array", "full", "ones", "zeros", "power", "prod")
"""Functions of NumPy that may make integers without being given any of these arrays."""


class CheckedArray(np.ndarray[Any, Any]):
    """A NumPy array that raises ``OverflowError`` where an integer would wrap round."""

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        in_floats = None
        if ufunc in _GROWING and method != "at":
            in_floats = getattr(ufunc, method)
        elif ufunc is np.left_shift and method == "__call__":
            in_floats = _shifted
        return _call(getattr(ufunc, method), in_floats, *arguments, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in _GROWING:
            return _call(function, function, *arguments, **options)
        return checked(super().__array_function__(function, types, arguments, options))

    def __getitem__(self, index: Any) -> Any:
        return checked(super().__getitem__(index))

    def __iter__(self) -> Any:
        return map(checked, self.view(np.ndarray))


def checked(value: Any) -> Any:
    """A value in which each array is a ``CheckedArray``, and each single integer is Python's."""
    if type(value) is np.ndarray:
        return value.view(CheckedArray)
    if type(value) is tuple:
        return tuple(map(checked, value))
    return int(value) if isinstance(value, np.integer) else value


def check_globals(function: Any) -> None:
    """Give a thawed function checked copies of its constant arrays, and of NumPy itself."""
    if isinstance(function, FunctionType) and not goes_by_name(function):
        for name, value in function.__globals__.items():
            function.__globals__[name] = _NUMPY if value is np else checked(value)


def _call(function: Any, in_floats: Any, *arguments: Any, **options: Any) -> Any:
    """Call NumPy. ``in_floats`` is the same operation, if it can make an integer too large."""
    arguments = tuple(map(_unchecked, arguments))
    options = {name: _unchecked(value) for name, value in options.items()}
    expected = None
    if in_floats and all(np.asarray(each).dtype.kind in "biu" for each in arguments):
        rest = {name: value for name, value in options.items() if name not in ("out", "dtype")}
        expected = in_floats(np.asarray(arguments[0], float), *arguments[1:], **rest)
    result = function(*arguments, **options)
    kind = np.asarray(result).dtype
    if expected is not None and kind.kind in "iu":
        limits = np.iinfo(kind)
        if np.any((expected >= limits.max + 1.0) | (expected < limits.min)):
            raise OverflowError(f"an integer does not fit in {limits.bits} bits")
    return checked(result)


def _unchecked(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_unchecked, value))
    return value.view(np.ndarray) if isinstance(value, CheckedArray) else value


def _shifted(value: Any, bits: Any) -> Any:
    return value * 2.0**bits


def _checked_numpy() -> ModuleType:
    module = ModuleType("numpy")
    module.__getattr__ = partial(getattr, np)  # type: ignore[method-assign]
    for name in _FROM_NOTHING:
        function: Callable[..., Any] = getattr(np, name)
        grows = name in ("power", "prod")
        setattr(module, name, partial(_call, function, function if grows else None))
    return module


_NUMPY = _checked_numpy()
