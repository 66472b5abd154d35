"""Variables, which give a number for one tree as it stands: those built in, and users' own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.model.functions import UserFunction, as_function
from branchsim.model.quantities import QUANTITIES


@dataclass(frozen=True)
class Variable:
    name: str
    meaning: str
    kind: Literal["volume", "count"]
    fixed: bool
    """Whether it has one value for a tree, whatever the step. The other variables count only on the
    first leg, and only once the invader has entered the tree.
    """


BUILT_IN = {
    variable.name: variable
    for variable in (
        Variable("c", "the tree's volume", "volume", fixed=True),
        Variable("N", "its number of pores", "count", fixed=True),
        Variable("b", "the volume of its first branch", "volume", fixed=True),
        Variable("d", "the volume of invader that is joined to the inlet", "volume", fixed=False),
        Variable("n", "the menisci that bound that invader", "count", fixed=False),
    )
}


class Tree(NamedTuple):
    """What a user's variable sees: an entry for each pore, with parents before their children."""

    size: FloatArray
    volume: FloatArray
    depth: IntArray
    chance: FloatArray
    holds_n: BoolArray
    parent: IntArray
    """The index of each pore's parent, or −1 for the first pore."""


def as_variables(measure: Any) -> tuple[UserFunction, ...]:
    """A user's variables, given as a function or ``file.py:name``, or a list or dict of those."""
    if isinstance(measure, Mapping):
        variables = [replace(_variable(given), name=name) for name, given in measure.items()]
    elif isinstance(measure, list | tuple):
        variables = [_variable(given) for given in measure]
    else:
        variables = [] if measure is None else [_variable(measure)]
    by_name: dict[str, UserFunction] = {}
    for variable in variables:
        _check_name(variable.name)
        if by_name.setdefault(variable.name, variable) != variable:
            raise InputError(
                f"--measure gives two different functions that are both named {variable.name}.\n"
                "Rename one. In Python, a dict can name them: {'first': f, 'second': g}."
            )
    return tuple(by_name.values())


def _variable(given: Any) -> UserFunction:
    return as_function(given, "--measure", ("tree",))


def _check_name(name: Any) -> None:
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(
            f"--measure cannot name a variable '{brief(name)}'.\n"
            "Use letters, digits and underscores, as for a Python function."
        )
    if name.removesuffix("_se") in QUANTITIES or name.lower() == "f_c":
        raise InputError(
            f"--measure {name} has the name of a built-in quantity.\nGive the function another."
        )
