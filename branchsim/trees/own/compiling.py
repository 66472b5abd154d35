"""Compiling a user's function with its helpers, and the kernel that calls it.

Nothing of it is kept on disk, so no edit can meet old code.
"""

import dis
import inspect
import re
import sys
import warnings
from collections import namedtuple
from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaWarning

from branchsim._jit import PART, inlined
from branchsim.model.functions import UserFunction
from branchsim.model.functions.files import is_users, place
from branchsim.model.functions.freezing import codes_in, goes_by_name
from branchsim.model.variables import Tree
from branchsim.trees.kernel.arrangement import new_flips, new_trees
from branchsim.trees.kernel.local import at_start, settling
from branchsim.trees.kernel.states import measuring, new_states
from branchsim.trees.own import plain
from branchsim.trees.own.guards import GuardedCompiler

_PLACES = re.compile(r'File "([^"]+)", line (\d+)|Raised from (.+) \((\d+)\)')
_MODULES = re.compile(r"type Module\(<module '([\w.]+)'.*")
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_CONSTANTS = int, float, str, tuple, list, np.ndarray, np.generic
_jit = numba.njit(boundscheck=True, forceinline=True, pipeline_class=GuardedCompiler)
inlined(plain.tree_of)


class NotCompiledError(Exception):
    """A function cannot be compiled. The message says where and why, to follow its name."""


def compile_function(role: plain.Role, function: UserFunction, example: tuple[Any, ...]) -> Any:
    """Compile a user's function for arguments like ``example``, or raise ``NotCompiledError``.

    The compiled function takes the values of its parameters after those, so they can change.
    """
    params = function.keywords(0.0)
    given = tuple(map(numba.typeof, (*example, *params.values())))
    try:
        with warnings.catch_warnings(action="ignore", category=NumbaWarning):
            compiled = _Helpers().entry(function.thawed(), len(example), list(params))
            compiled.compile(given)
    except NotCompiledError:
        raise
    except Exception as error:  # the function then runs as plain Python, which decides anyway
        raise NotCompiledError(_explained(error, function)) from error
    compiled.disable_compile()
    result = compiled.overloads[given].signature.return_type
    kinds = (types.Boolean, types.Integer, *([] if role is plain.RULE else [types.Float]))
    if not isinstance(result.type if isinstance(result, types.Optional) else result, kinds):
        raise NotCompiledError(f"{function.place}: not all that it may return is {role.wanted}")
    return compiled


def kernel_for(role: plain.Role, compiled: Any, params: tuple[Any, ...]) -> Callable[..., Any]:
    """The loop that calls a user's function, compiled now so that later errors are the user's."""
    trees, flips, floats = new_trees(0, 0), new_flips(0), np.empty(0)
    example: tuple[Any, ...]
    if role is plain.RULE:
        loop, example = settling(compiled), (trees, at_start(trees, False), floats, flips)
    else:
        loop = measuring(compiled, _frozen_tree)  # type: ignore[assignment]
        example = trees, flips, new_states(0), np.empty(0, bool), floats, np.empty(0, np.int64)
    signature = tuple(map(numba.typeof, (*example, params)))
    kernel: Callable[..., Any] = numba.njit(signature, nogil=True, **PART)(loop)
    return kernel


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _read_only(_: Any, column: Any) -> Any:
    return column.copy(readonly=True)(column), lambda context, code, signature, given: given[0]


@inlined
def _frozen_tree(trees: Any, holds_n: Any, first: int, end: int) -> Any:
    size, volume, depth, chance, held, parent = plain.tree_of(trees, holds_n, first, end)
    return Tree(
        _read_only(size),
        _read_only(volume),
        _read_only(depth),
        _read_only(chance),
        _read_only(held),
        _read_only(parent),
    )


class _Helpers:
    """Turns a thawed copy, in place, into what Numba takes: each helper must be compiled too."""

    def __init__(self) -> None:
        self._done: dict[int, Any] = {}
        self._callers: list[FunctionType] = []

    def entry(self, function: Any, count: int, params: list[str]) -> Any:
        """A compiled function of ``count`` arguments and then ``params``. Others are constants."""
        slots = [object() for _ in range(count + len(params))]
        named = dict(zip(params, slots[count:], strict=True))
        function, arguments, keywords = self._unwrapped(function, tuple(slots[:count]), named)
        call = inspect.signature(function, follow_wrapped=False).bind(*arguments, **keywords)
        call.apply_defaults()
        values = [*call.args, *call.kwargs.values()]
        if call.kwargs and not goes_by_name(function):  # Numba has no keyword-only parameters
            code = function.__code__
            function.__code__ = code.replace(co_argcount=len(values), co_kwonlyargcount=0)
            function.__defaults__ = function.__kwdefaults__ = None
        if list(map(id, values)) == list(map(id, slots)) and not function.__defaults__:
            return self._taken(function)
        names = {id(value): f"value_{index}" for index, value in enumerate(values)}
        scope = {names[id(value)]: self._taken(value) for value in values}
        takes, gives = (", ".join(names[id(value)] for value in each) for each in (slots, values))
        return _jit(
            eval(f"lambda {takes}: inner({gives})", scope | {"inner": self._taken(function)})
        )

    def _taken(self, value: Any) -> Any:
        if id(value) in self._done:
            return self._done[id(value)][1]
        if isinstance(value, list):  # Numba takes only constants
            return tuple(map(self._taken, value))
        if isinstance(value, ModuleType) and sys.modules.get(value.__name__) is not value:
            self._done[id(value)] = value, value
            self._take(vars(value), [name for name in vars(value) if not name.startswith("__")])
        elif isinstance(value, FunctionType) and not goes_by_name(value):
            self._done[id(value)] = value, self._compiled(value)
            return self._done[id(value)][1]
        elif _holds_parameters(value):
            return self._as_record(value)
        return value

    def _compiled(self, function: FunctionType) -> Any:
        code, scope = function.__code__, function.__globals__
        if function in self._callers:  # compiled code that runs out of stack takes Python with it
            raise NotCompiledError(f"{place(code.co_filename, code.co_firstlineno)}: it recurses")
        _refuse_try(code)
        self._callers.append(function)
        read = [step.argval for _, step in _steps(code) if step.opname == "LOAD_GLOBAL"]
        self._take(scope, [name for name in read if name in scope])
        for cell in function.__closure__ or ():
            cell.cell_contents = self._taken(cell.cell_contents)
        self._callers.pop()
        return _jit(function)

    def _take(self, scope: dict[str, Any], names: list[str]) -> None:
        for name in names:
            scope[name] = self._taken(scope[name])

    def _as_record(self, instance: Any) -> Any:
        """An object's numbers and arrays, as a named tuple."""
        public = {n: inspect.getattr_static(instance, n) for n in dir(instance) if n[0] != "_"}
        fields = {name: self._taken(v) for name, v in public.items() if isinstance(v, _CONSTANTS)}
        return namedtuple("Attributes", fields)(**fields)

    def _unwrapped(self, function: Any, given: tuple[Any, ...], named: dict[str, Any]) -> Any:
        """The plain function that a call comes down to, with its arguments."""
        if isinstance(function, FunctionType):
            return function, given, named
        if isinstance(function, partial):
            return self._unwrapped(function.func, function.args + given, function.keywords | named)
        method = function if isinstance(function, MethodType) else function.__call__
        return self._unwrapped(method.__func__, (self._as_record(method.__self__), *given), named)


def _holds_parameters(value: Any) -> bool:
    if callable(value) or isinstance(value, tuple | Enum | ModuleType):
        return False
    of_own_class = hasattr(value, "__dict__") and not goes_by_name(type(value))
    return of_own_class or isinstance(value, SimpleNamespace)


def _steps(code: CodeType) -> Iterator[tuple[CodeType, dis.Instruction]]:
    return ((each, step) for each in codes_in(code) for step in dis.get_instructions(each))


def _refuse_try(code: CodeType) -> None:
    """Numba's ``except`` catches everything, and so also what the guards raise."""
    for each, step in _steps(code):
        if step.opname in ("CHECK_EXC_MATCH", "POP_EXCEPT"):
            line = step.positions.lineno if step.positions else None
            where = place(each.co_filename, line or each.co_firstlineno)
            raise NotCompiledError(f"{where}: it catches exceptions")


def _explained(error: Exception, function: UserFunction) -> str:
    text = _COLOURS.sub("", str(error))
    places = [(match[1] or match[3], match[2] or match[4]) for match in _PLACES.finditer(text)]
    own = [place(file, int(line)) for file, line in places if is_users(file) and file != "<string>"]
    lines = [line.strip() for line in text.splitlines() if not line.startswith("Failed in")]
    reason = next(filter(None, lines), type(error).__name__).partition(". Raised from")[0]
    reason = _MODULES.sub(r"the module \1", reason)
    return f"{own[0] if own else function.place}: {reason[:150].rstrip(':. ')}"
