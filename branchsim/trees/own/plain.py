"""Users' functions as plain Python, which defines what they mean and words their errors."""

import math
import numbers
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray, FloatArray
from branchsim.model.functions import UserFunction
from branchsim.model.functions.files import is_users, place, place_of
from branchsim.model.rules import MOST_FLIPS, Pore
from branchsim.model.variables import Tree
from branchsim.reading.numbers import suggestion
from branchsim.trees.kernel.arrangement import Flips, Trees
from branchsim.trees.own import integers


@dataclass(frozen=True)
class Role:
    """What a user's function serves as: a rule or a variable."""

    word: str
    sees: type[Pore] | type[Tree]
    result: Callable[[Any], Any]
    """Converts the function's result for the simulator, and gives None for an invalid one."""
    wanted: str
    remedy: str
    slower: str
    """How much slower it is as plain Python, in words for a warning."""


def _truth(answer: Any) -> bool | None:
    if answer is True or answer is False:
        return answer
    whole = isinstance(answer, numbers.Integral | np.bool_)
    return bool(answer) if whole and answer in (0, 1) else None


def _finite(value: Any) -> float | None:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    real = isinstance(value, numbers.Real | np.bool_)
    return float(value) if real and math.isfinite(value) else None


RULE = Role(
    word="rule",
    sees=Pore,
    result=_truth,
    wanted="a truth value",
    remedy="Return True if the pore should now hold n, and False if w.",
    slower="some 200 times",
)
VARIABLE = Role(
    word="variable",
    sees=Tree,
    result=_finite,
    wanted="a finite number",
    remedy="Return one finite number for every tree, even for one that holds only w or only n.",
    slower="some 200 times",
)


def checked(role: Role, function: UserFunction) -> Callable[..., Any]:
    """A fresh copy of a function, wrapped so that an error names the user's file and line.

    It has the values of its parameters. A variable that takes F_c is called with that too.
    """
    bare, result = function.thawed(), role.result
    integers.check_globals(bare)
    copy = with_values(bare, function, math.nan)
    if function.takes_f_c:
        copy = partial(_at_f_c, copy)

    def call(*arguments: Any) -> Any:
        try:
            given = copy(*arguments)
            if (value := result(given)) is not None:
                return value
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the {role.word} {function.name} raised {type(error).__name__}: "
                f"{brief(error, 300)}{place_of(error) or function.place}\n"
                f"{_remedy(role, error, arguments)}"
            ) from error
        where = _place_of_return(copy, arguments) or function.place
        raise InputError(
            f"the {role.word} {function.name} returned {_shown(given)}{where}, which is not "
            f"{role.wanted}.\n{role.remedy} {_given(*arguments)}"
        )

    return call


def with_values(copy: Callable[..., Any], function: UserFunction, f_c: float) -> Callable[..., Any]:
    """A thawed copy of the function, with its further arguments filled in."""
    return partial(copy, **function.keywords(f_c)) if function.arguments else copy


def _at_f_c(variable: Callable[..., Any], tree: Tree, f_c: float) -> Any:
    return variable(tree, f_c=f_c)


def never_rests(rule: UserFunction, f_c: float) -> InputError:
    return InputError(
        f"the rule {rule.name}{rule.place} never comes to rest: at F_c = {f_c:.6g}, one pore "
        f"changed phase {MOST_FLIPS:,} times.\nPores are visited until none changes, so look for "
        "a case in which a flip gives a pore, or its neighbour, a reason to flip back."
    )


def _remedy(role: Role, error: BaseException, arguments: tuple[Any, ...]) -> str:
    fields, seen = role.sees._fields, role.sees.__name__.lower()
    if isinstance(error, AttributeError) and isinstance(error.obj, role.sees):
        return f"A {seen} has {', '.join(fields)}.{suggestion(error.name or '', fields)}"
    if "read-only" in str(error) or "can't set attribute" in str(error):
        return f"A {role.word} may not change the {seen}. Work on a copy."
    if "does not fit in" in str(error) or "negative integer powers" in str(error):
        return "NumPy's integers cannot hold that. Use floats, as in 2.0 ** tree.depth."
    return f"Fix the function. {_given(*arguments)}"


def _given(seen: Pore | Tree, f_c: float = math.nan) -> str:
    if isinstance(seen, Pore):
        fields = (
            f"{k}={v:.6g}" if type(v) is float else f"{k}={v}" for k, v in seen._asdict().items()
        )
        return f"It was given f_c={f_c:.6g} and a pore with {', '.join(fields)}."
    pores, filled = len(seen.size), int(seen.holds_n.sum())
    noun = "pores" if pores > 1 else "pore"
    at = "" if math.isnan(f_c) else f"f_c={f_c:.6g} and "
    return f"It was given {at}a tree of {pores:,} {noun}, with n in {filled:,}."


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return "an array"
    return brief(repr(value.item() if isinstance(value, np.generic) else value))


def _place_of_return(function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    places = [""]

    def note(frame: Any, event: str, _: Any) -> None:
        if event == "return" and is_users(frame.f_code.co_filename):
            places.append(place(frame.f_code.co_filename, frame.f_lineno))

    profiler = sys.getprofile()
    sys.setprofile(note)
    try:
        function(*arguments)
    finally:
        sys.setprofile(profiler)
    return places[-1]


def tree_of(trees: Trees, holds_n: BoolArray, first: int, end: int) -> Tree:
    """The pores from ``first`` to ``end``. This is compiled too."""
    return Tree(
        trees.size[first:end],
        trees.volume[first:end],
        trees.depth[first:end],
        trees.chance[first:end],
        holds_n[first:end],
        trees.parent[first:end],
    )


def read_only(column: Any) -> Any:
    view = column.view()
    view.flags.writeable = False
    return view


def measuring(variable: UserFunction, trees: Trees, holds_n: BoolArray) -> Callable[..., float]:
    """A function from a tree's number and F_c to the variable's value, for ``holds_n`` as it is."""
    call = checked(VARIABLE, variable)
    *columns, phases = (integers.checked(read_only(column)) for column in (*trees, holds_n))
    seen, start = Trees(*columns), trees.start

    @np.errstate(all="ignore")
    def measure(tree: int, f_c: float) -> float:
        given = tree_of(seen, phases, start[tree], start[tree + 1])
        value: float = call(given, f_c) if variable.takes_f_c else call(given)
        return value

    return measure


def settle(rule: UserFunction, trees: Trees, f_c: FloatArray) -> Flips:
    """Every flip of these trees along a schedule, as the kernel finds them for a compiled rule."""
    wants_n, steps, flips = checked(RULE, rule), f_c.tolist(), []
    with np.errstate(all="ignore"):
        for first, end in zip(trees.start[:-1].tolist(), trees.start[1:].tolist(), strict=True):
            tree = _OneTree(trees, slice(first, end), steps[0] == 0)
            for step, now in enumerate(steps):
                for pore in tree.seen:
                    if wants_n(pore, now) != pore.holds_n:
                        flips += [(step, first + p) for p in tree.settle(wants_n, now, rule)]
                        break
    steps_and_pores = np.array(sorted(flips), np.uint32).reshape(-1, 2)
    return Flips(steps_and_pores[:, 1].copy(), steps_and_pores[:, 0].copy())


class _OneTree:
    def __init__(self, trees: Trees, pores: slice, all_n: bool) -> None:
        columns = [trees.parent, trees.size, trees.volume, trees.depth]
        columns += [trees.chance, trees.parent_size]
        self._fixed = list(zip(*(column[pores].tolist() for column in columns), strict=True))
        self._neighbours: list[list[int]] = [[] for _ in self._fixed]
        for pore, parent in enumerate(trees.parent[pores].tolist()[1:], start=1):
            self._neighbours[pore].append(parent)
            self._neighbours[parent].append(pore)
        self._holds_n = [all_n] * len(self._fixed)
        self.seen = list(self._visit())
        """The pores as they stand, which most steps leave as they are."""

    def settle(self, wants_n: Callable[..., bool], f_c: float, rule: UserFunction) -> list[int]:
        """Visit the pores until none changes, and return those that end in the other phase."""
        flipped, at_rest = [0] * len(self.seen), False
        while not at_rest:
            at_rest = True
            for pore, seen in enumerate(self._visit()):
                self.seen[pore] = seen
                if wants_n(seen, f_c) != seen.holds_n:
                    self._holds_n[pore], at_rest = not seen.holds_n, False
                    flipped[pore] += 1
                    if flipped[pore] == MOST_FLIPS:
                        raise never_rests(rule, f_c)
        return [pore for pore, times in enumerate(flipped) if times % 2]

    def _visit(self) -> Iterator[Pore]:
        holds_n, n_passes, w_passes = self._holds_n, {-1: True}, {-1: True}
        for pore, (parent, size, volume, depth, *rest) in enumerate(self._fixed):
            near = [holds_n[other] for other in self._neighbours[pore]]
            reaches, n_near = (n_passes[parent], w_passes[parent]), sum(near)
            yield Pore(
                size, volume, depth, holds_n[pore], *reaches, n_near, len(near) - n_near, *rest
            )
            n_passes[pore] = n_passes[parent] and holds_n[pore]
            w_passes[pore] = w_passes[parent] and not holds_n[pore]
