"""A function with all that it reaches: a digest of it, and a copy that needs none of its files.

What is the user's is followed, through globals, closures, defaults, modules and objects. What
belongs to an installed library goes by its name.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import inspect
import io
import marshal
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from branchsim.model.functions.files import is_users, place

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes)
_WRITTEN_IN_C = 1 << 8  # the flag of a type that cannot be changed
_CACHED = type(functools.cache(abs))
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__annotate_func__", "__dataclass_fields__", "_abc_impl"),
}
"""Entries of a class that do not bear on what it computes."""
_DEPENDENCIES = {"numpy", "scipy", "numba", "branchsim"} | sys.stdlib_module_names
"""A saved run outlives an upgrade of these."""


_RANDOM = ("random", "_random", "secrets", "numpy.random")


class LateImportError(Exception):
    """A function imports one of the user's modules only when it runs."""


class RandomError(Exception):
    """A function uses random numbers of its own."""


def freeze(function: Any, module: str) -> tuple[str, bytes]:
    """A function's digest, which is the same in every process, and its pickle.

    ``module`` names the module that defines the function.
    """
    home = module.partition(".")[0]
    reach = _Reach(None if home in _DEPENDENCIES else home)
    digest = reach.whole_digest(function)
    with io.BytesIO() as file, _by_value(reach.modules):
        _Pickler(file, reach).dump(function)
        return digest.hex()[:16], file.getvalue()


def goes_by_name(value: FunctionType | type) -> bool:
    """Whether its module holds it under its own name. No closure or thawed copy is held so."""
    named: Any = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        named = getattr(named, name, None)
    return named is value or (isinstance(value, type) and bool(value.__flags__ & _WRITTEN_IN_C))


def _is_jitted(value: Any) -> bool:
    return type(value).__module__.startswith("numba.") and hasattr(value, "py_func")


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of every function and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


class _Reach:
    """Walks through everything that a function reaches, and hashes it."""

    def __init__(self, home: str | None) -> None:
        self._home = home
        """The function's own package, which is the user's even if it is installed."""
        self.modules: set[ModuleType] = set()
        """The user's modules that were met, and that Python has imported."""
        self._words: set[str] = set()
        """Every name and string met. Of a user's module, only what they name can be reached."""
        self._open: list[int] = []
        self._done: dict[int, tuple[Any, bytes]] = {}

    def whole_digest(self, value: Any) -> bytes:
        """Hash the value again and again, until the walk meets no new name."""
        while True:
            words = len(self._words)
            self._done.clear()
            digest = self._digest(value)
            if len(self._words) == words:
                return digest

    def follows(self, module: ModuleType) -> bool:
        """Whether a module is the user's, so that its contents count and not only its name."""
        file = getattr(module, "__file__", None)
        if module.__name__ == "__main__":
            return True
        if file is None:  # a folder with no __init__.py, or built into Python, or made by hand
            folders = vars(module).get("__path__", ())
            return any(map(is_users, folders)) or sys.modules.get(module.__name__) is not module
        at_home = module.__name__.partition(".")[0] == self._home
        return (at_home or is_users(file)) and not file.endswith((".so", ".pyd"))

    def used_of(self, module: ModuleType) -> dict[str, Any]:
        used = sorted(self._words & vars(module).keys())
        return {name: vars(module)[name] for name in used if not name.startswith("__")}

    def _digest(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            if isinstance(value, str):
                self._words.add(value)
            text = hex(value) if type(value) is int else ascii(value)
            return hashlib.sha256(text.encode()).digest()
        if id(value) in self._open:
            return self._digest(f"{self._open[::-1].index(id(value))} levels up")
        if id(value) not in self._done:
            self._open.append(id(value))
            parts = [self._digest(part) for part in self._parts(value)]
            self._open.pop()
            if type(value) in (set, frozenset):
                parts.sort()
            self._done[id(value)] = value, hashlib.sha256(b"".join(parts)).digest()
        return self._done[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (tuple, list, set, frozenset):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *value.items()]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [
                "array",
                str(value.dtype),
                value.shape,
                hashlib.sha256(value.tobytes()).digest(),
            ]
        if value is np.random.mtrand._rand:  # every SciPy distribution holds it
            return ["NumPy's global generator"]
        if kind is CodeType:
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_names, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_exceptiontable, value.co_consts, counts, names]
        if isinstance(value, ModuleType):
            return [self.used_of(value)] if self.follows(value) else _library(value)
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if (kind is _CACHED or kind.__module__.startswith("numba.")) and callable(value):
            return self._parts(value.__wrapped__) if hasattr(value, "__wrapped__") else [str(value)]
        reducer = cloudpickle.Pickler.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [getattr(value, "__module__", None), reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _definition(self, value: FunctionType | type) -> list[Any]:
        if goes_by_name(value):
            module = sys.modules.get(value.__module__)
            if not (module and self.follows(module)):
                return [*(_library(module) if module else ()), value.__qualname__]
            self.modules.add(module)
        if isinstance(value, type):
            entries = {name: v for name, v in vars(value).items() if name not in _BOOKKEEPING}
            return [value.__bases__, sorted(entries.items())]
        defaults = value.__defaults__, value.__kwdefaults__
        return [value.__code__, defaults, _outer_values(value), vars(value)]


def _outer_values(function: FunctionType) -> dict[str, Any]:
    """The closure, and the globals that the code reads."""
    closure, read = {}, {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # it has no value yet
            closure[name] = cell.cell_contents
    scopes = {
        "LOAD_GLOBAL": function.__globals__,
        "LOAD_NAME": function.__globals__,
        "LOAD_DEREF": closure,
    }
    for code in codes_in(function.__code__):
        loaded = None
        for step in dis.get_instructions(code):
            name, line = step.argval, step.positions.lineno if step.positions else None
            if step.opname in scopes and name in scopes[step.opname]:
                loaded = read[f"{step.opname} {name}"] = scopes[step.opname][name]
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(loaded, ModuleType):
                loaded = getattr(loaded, name, None)
            elif step.opname == "IMPORT_NAME":
                if _is_users_module(name):
                    raise LateImportError(f"{name}{place(code.co_filename, line)}")
                loaded = ModuleType(name)
            else:
                loaded = None
            if _is_random(loaded):
                raise RandomError(place(code.co_filename, line))
    return read


def _is_random(value: Any) -> bool:
    """Whether this is a module of random numbers, a generator, or a function of either."""
    if isinstance(value, ModuleType):
        home = value.__name__
    elif inspect.isroutine(value):
        owner = getattr(value, "__self__", None)
        return _is_random(
            owner if owner is not None else sys.modules.get(getattr(value, "__module__", ""))
        )
    else:
        home = type(value).__module__
    return any(f"{home}.".startswith(f"{module}.") for module in _RANDOM)


def _library(module: ModuleType) -> list[Any]:
    package = module.__name__.partition(".")[0]
    if package in _DEPENDENCIES:
        return [package if module.__name__.count("._") else module.__name__]
    version = str(getattr(sys.modules.get(package), "__version__", ""))
    file = Path(getattr(module, "__file__", None) or "")
    source = file.read_bytes() if file.suffix == ".py" and file.is_file() else b""
    return [module.__name__, version, source]


def _is_users_module(name: str) -> bool:
    package = name.partition(".")[0]
    if not package:  # from . import
        return True
    spec = importlib.util.find_spec(package) if package != "__main__" else None
    if spec is None:
        return False
    files = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
    return any(file and is_users(file) for file in files)


@contextlib.contextmanager
def _by_value(modules: set[ModuleType]) -> Iterator[None]:
    listed = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in listed]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, reach: _Reach) -> None:
        super().__init__(file)
        self._reach = reach

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and self._reach.follows(value):
            return ModuleType, (value.__name__,), self._reach.used_of(value)
        if isinstance(value, CodeType):  # cloudpickle would drop its file's name
            return marshal.loads, (marshal.dumps(value),)
        if _is_jitted(value):  # its compiled code may hold older values of its globals
            return _itself, (value.py_func,)
        if isinstance(value, _CACHED):
            return functools.cache, (value.__wrapped__,)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # Given its tracking id, cloudpickle would load the copy into the user's own class.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


def _itself(value: Any) -> Any:
    return value
