"""What is averaged over trees."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from branchsim._types import FloatArray, IntArray
from branchsim.model.functions import UserFunction
from branchsim.model.schedule import legs
from branchsim.model.variables import BUILT_IN
from branchsim.trees.blocks import SIZE

F_C = "F_c"
"""F_c may be one of a mean's variables, and its function is then called for every step."""

Variable = str | UserFunction
"""The name of a built-in variable, or a user's own."""
Windows = Callable[[FloatArray], Iterable[tuple[IntArray, IntArray]]]
"""From the sizes of some pores, the steps at which each counts, as pairs of starts and stops."""


def name_of(variable: Variable) -> str:
    return variable if isinstance(variable, str) else variable.name


def given(variable: Variable, params: Mapping[str, Any]) -> Variable:
    """The variable with these values for its parameters, if it is a user's."""
    return variable if isinstance(variable, str) else variable.given(params)


def _recorded(variable: UserFunction) -> list[Any]:
    return [variable.name, variable.digest, *([dict(variable.params)] if variable.params else [])]


@dataclass(frozen=True)
class Mean:
    """The mean over trees of a function of their variables.

    With `SIZE` as its variable, it is a mean over the volume of all pores, in which the function is
    taken as 0 for a pore that holds w.
    """

    key: str
    """Equal keys stand for equal functions."""
    variables: tuple[Variable, ...]
    function: Callable[[Mapping[str, FloatArray]], ArrayLike] | None = field(
        default=None, compare=False, repr=False
    )
    """It takes an array for each variable, and gives each entry a value or a row of ``columns``.
    It is pickled for workers. None stands for the only variable itself."""
    columns: int = 0
    bounds: tuple[float, float] | None = None
    """The least and the greatest value that the function can have, if they are known."""
    windows: Windows | None = field(default=None, compare=False, repr=False)
    """For a mean over pores, when they count. The key stands for this too."""

    @classmethod
    def of(cls, variable: UserFunction) -> Self:
        """The mean of a user's variable itself, which a result reports."""
        return cls(f"measure {variable.name}", (variable,))

    @property
    def by_step(self) -> bool:
        return not all(v in BUILT_IN and BUILT_IN[v].fixed for v in self.variables)

    @property
    def by_pore(self) -> bool:
        return SIZE in self.variables

    @property
    def condition(self) -> str | None:
        """A variable that has no value until a tree's first pore fills. Only such trees count."""
        moving = (name for name, variable in BUILT_IN.items() if not variable.fixed)
        return next((name for name in moving if name in self.variables), None)

    @property
    def first_leg(self) -> bool:
        return self.condition is not None

    def steps(self, f_c: FloatArray) -> int:
        """How many steps of a schedule it has a value at. One stands for all, if it is fixed."""
        if self.first_leg:
            return int(legs(f_c)[1]) + 1
        return len(f_c) if self.by_step else 1

    def identity(self) -> dict[str, Any]:
        """The mean as a saved run records it. A user's variable is a name, a digest and values."""
        return {
            "key": self.key,
            "variables": [v if isinstance(v, str) else _recorded(v) for v in self.variables],
            "columns": self.columns,
            "bounds": self.bounds and [float(bound) for bound in self.bounds],
        }

    @classmethod
    def saved(
        cls, identity: Mapping[str, Any], specs: Mapping[str, str], defaults: Mapping[str, Any]
    ) -> Self:
        """The mean of that ``identity``. It can be read from a tally, but not added to."""

        def function(name: str, digest: str, params: Any = None) -> UserFunction:
            without_values = UserFunction(name, digest, specs.get(name))
            return without_values.as_saved(params, defaults.get(digest))

        variables = tuple(v if isinstance(v, str) else function(*v) for v in identity["variables"])
        bounds = identity["bounds"] and tuple(identity["bounds"])
        return cls(identity["key"], variables, None, int(identity["columns"]), bounds)

    @cached_property
    def prefix(self) -> str:
        """What the names of its tallies start with."""
        return f"mean.{hashlib.sha256(json.dumps(self.identity()).encode()).hexdigest()[:16]}."
