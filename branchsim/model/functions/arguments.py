"""The further arguments of a user's function, which are its parameters."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

from branchsim._errors import InputError
from branchsim.model.params import is_of_the_model, usual_name

F_C = "f_c"
"""A variable's argument of this name gets F_c."""
_EXACT = 2**53  # up to here, a float holds every integer
_BY_NAME = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


class Argument(NamedTuple):
    """An argument that a parameter's value is passed to."""

    keyword: str
    """Its name as the function spells it."""
    default: Any = None
    """A number, or None if it has no such default."""
    is_required: bool = False
    is_whole: bool = False
    """Whether it is annotated as an ``int``."""

    @property
    def name(self) -> str:
        return usual_name(self.keyword)

    def typed(self, value: float) -> Any:
        """The value as the function gets it: a float, unless it asks for whole numbers."""
        if self.is_whole and not value.is_integer():
            raise InputError(
                f"the parameter {self.name} is {value:g}, but its function takes an int.\n"
                "Give a whole number."
            )
        if isinstance(self.default, bool) and value in (0, 1):
            return bool(value)
        is_whole = self.is_whole or isinstance(self.default, numbers.Integral)
        return int(value) if is_whole and value.is_integer() and abs(value) <= _EXACT else value


def arguments_of(function: Callable[..., Any], first: int) -> tuple[Argument, ...] | None:
    """The arguments after the ``first`` few that can take a number, or None if no call would fit.

    One whose default is something else, such as an array, keeps that default.
    """
    try:
        signature = inspect.signature(function, follow_wrapped=False)
        taken = signature.bind_partial(*range(first)).arguments
        further = [one for name, one in signature.parameters.items() if name not in taken]
        arguments = tuple(_argument(one) for one in further if _takes_a_number(one))
        signature.bind(*range(first), **{one.keyword: 0 for one in arguments})
    except TypeError:
        return None
    except ValueError:  # it does not say, so the first call will tell
        return ()
    return arguments


def _takes_a_number(parameter: inspect.Parameter) -> bool:
    default = parameter.default
    is_free = parameter.name == F_C or not is_of_the_model(usual_name(parameter.name))
    is_whole = isinstance(default, numbers.Integral) and abs(int(default)) <= _EXACT
    is_number = is_whole or (isinstance(default, float) and not math.isnan(default))
    may_be_number = is_number or default is None or default is parameter.empty
    return parameter.kind in _BY_NAME and is_free and may_be_number


def _argument(parameter: inspect.Parameter) -> Argument:
    is_required = parameter.default is parameter.empty
    default = None if is_required else parameter.default
    return Argument(parameter.name, default, is_required, parameter.annotation in (int, "int"))
