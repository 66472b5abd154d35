"""A user's function as a run holds it."""

import inspect
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

from branchsim._errors import InputError, brief
from branchsim.model.functions.arguments import F_C, Argument, arguments_of
from branchsim.model.functions.files import load_function, names_a_function, place
from branchsim.model.params import as_params, usual_name

UNREPEATABLE = (
    "so a seed would no longer fix the result.\nLet it depend on its arguments alone. "
    "For randomness use chance, a uniform number that each pore has."
)


@dataclass(frozen=True)
class UserFunction:
    """A function, frozen with all that it reaches. A saved run has all but its code."""

    name: str
    digest: str
    """A hash of the code and of every value that it reaches. Comments do not change it."""
    spec: str | None = field(default=None, compare=False)
    """``file.py:name``, if it was given so."""
    pickled: bytes | None = field(default=None, compare=False, repr=False)
    arguments: tuple[Argument, ...] = field(default=(), compare=False, repr=False)
    params: tuple[tuple[str, float], ...] = ()
    """The values of its parameters by name, but for its defaults, which the digest covers."""

    @property
    def takes_f_c(self) -> bool:
        """Whether it is a variable that changes with F_c, even where no pore flips."""
        return any(one.keyword == F_C for one in self.arguments)

    @property
    def names(self) -> list[str]:
        """The names of its parameters."""
        return [one.name for one in self._parameters]

    @property
    def defaults(self) -> dict[str, float]:
        return {one.name: float(one.default) for one in self._parameters if one.default is not None}

    @property
    def values(self) -> dict[str, float]:
        return self.defaults | dict(self.params)

    @property
    def _parameters(self) -> list[Argument]:
        return [one for one in self.arguments if one.keyword != F_C]

    def given(self, params: Mapping[str, Any]) -> Self:
        """The function with these values for whichever of them it names. It may lack none."""
        if not self._parameters:
            return self
        values = self.values | {usual_name(name): value for name, value in params.items()}
        for one in self._parameters:
            if one.name in values:
                one.typed(values[one.name])
            elif one.is_required:
                raise InputError(
                    f"the function {self.name}{self.place} has the parameter {one.name}, which has "
                    f"no value.\nGive it one with --param, such as {one.name}=0.3, or a default."
                )
        own = {(name, values[name]) for name in self.names if name in values}
        return replace(self, params=tuple(sorted(own - self.defaults.items())))

    def keywords(self, f_c: float) -> dict[str, Any]:
        """Its further arguments as it is called with them. Only a variable's may hold ``f_c``."""
        changed, keywords = dict(self.params), {}
        for one in self.arguments:
            if one.keyword == F_C:
                keywords[F_C] = f_c
            elif one.name in changed:
                keywords[one.keyword] = one.typed(changed[one.name])
            elif one.default is not None:
                keywords[one.keyword] = one.default
        return keywords

    def as_saved(self, params: Any, defaults: Any) -> Self:
        """A function without its code, with the values and defaults that its run recorded."""
        changed, usual = as_params(params), dict(defaults or {})
        arguments = tuple(Argument(name, usual.get(name)) for name in usual | changed)
        return replace(self, arguments=arguments, params=tuple(sorted(changed.items())))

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
    arguments = arguments_of(record.thawed(), len(parameters))
    if arguments is None:
        raise InputError(
            f"{flag} {name}{record.place} cannot be called as {name}{listed}.\n"
            "Give it those arguments first. Any further one is a parameter, and cannot be named "
            "alpha, q, ell, rho or F_c. A variable gets F_c as f_c."
        )
    record = replace(record, arguments=arguments)
    # In runs of 0.1 such an argument kept its default, so their trees must not be mixed with ours.
    return replace(record, digest=f"{digest}-{F_C}") if record.takes_f_c else record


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
