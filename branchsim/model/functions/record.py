"""A user's function as a run holds it."""

import inspect
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.model.functions.files import load_function, names_a_function, place

UNREPEATABLE = (
    "so a seed would no longer fix the result.\nLet it depend on its arguments alone. "
    "For randomness use chance, a uniform number that each pore has."
)


@dataclass(frozen=True)
class UserFunction:
    """A function, frozen with all that it reaches. A saved run has only its name and digest."""

    name: str
    digest: str
    """A hash of the code and of every value that it reaches. Comments do not change it."""
    spec: str | None = field(default=None, compare=False)
    """``file.py:name``, if it was given so."""
    pickled: bytes | None = field(default=None, compare=False, repr=False)

    def thawed(self) -> Callable[..., Any]:
        """A fresh copy, which shares no state with any other."""
        if self.pickled is None:
            raise InputError(
                f"a saved run holds only the name of the function {self.name}, and not its code.\n"
                "Give the function again to grow more trees."
            )
        function: Callable[..., Any] = pickle.loads(self.pickled)
        return function

    @cached_property
    def place(self) -> str:
        """Where it is defined, to follow its name in a message."""
        function = inspect.unwrap(_innermost(self.thawed()))
        code = getattr(function, "__code__", None) or getattr(function.__call__, "__code__", None)
        return place(code.co_filename, code.co_firstlineno) if code else ""


def as_function(given: Any, flag: str, parameters: tuple[str, ...]) -> UserFunction:
    """Freeze a callable, or the one that ``file.py:name`` names. It must take these parameters."""
    if isinstance(given, UserFunction):
        return given
    listed = f"({', '.join(parameters)})"
    if names_a_function(given):
        spec = given.strip()
        name = spec.rpartition(":")[2]
        function = load_function(spec, flag, name + listed)
    elif callable(given):
        spec, function = None, given
        named = _innermost(function)
        name = getattr(named, "__name__", type(named).__name__).strip("<>")
    else:
        raise InputError(
            f"{flag} '{brief(given)}' does not name a function.\n"
            f"Give file.py:name, where the file defines name{listed}."
        )
    digest, pickled = _frozen(function, f"{flag} {name}")
    record = UserFunction(name, digest, spec, pickled)
    if not _takes(function, parameters):
        raise InputError(
            f"{flag} {name}{record.place} cannot be called as {name}{listed}.\n"
            "Give it those parameters, and a default for any other."
        )
    return record


def _frozen(function: Callable[..., Any], shown: str) -> tuple[str, bytes]:
    from branchsim.model.functions import freezing

    try:
        return freezing.freeze(function, getattr(_innermost(function), "__module__", None) or "")
    except freezing.LateImportError as error:
        raise InputError(
            f"{shown} imports {error} only as it runs, so a change there would go unnoticed.\n"
            "Move the import to the top of the file."
        ) from None
    except freezing.RandomError as error:
        raise InputError(f"{shown} draws random numbers{error}, {UNREPEATABLE}") from None
    except Exception as error:  # an object's own way of pickling can fail in any way
        raise InputError(
            f"{shown} uses something that cannot be copied for the workers: {brief(error, 200)}.\n"
            "Let it use only numbers, arrays, functions and the like, and no open file or lock."
        ) from error


def _innermost(function: Any) -> Any:
    """The function inside any number of ``functools.partial``."""
    return _innermost(function.func) if isinstance(function, partial) else function


def _takes(function: Callable[..., Any], parameters: tuple[str, ...]) -> bool:
    try:
        inspect.signature(function, follow_wrapped=False).bind(*parameters)
    except TypeError:
        return False
    except ValueError:  # it does not say, so the first call will tell
        pass
    return True
