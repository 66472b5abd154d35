"""A user's function on a block of trees: compiled, and in plain Python wherever that fails."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim._errors import warn
from branchsim._types import FloatArray
from branchsim.model.functions import UserFunction
from branchsim.trees.kernel import local
from branchsim.trees.kernel.arrangement import Flips, Trees, new_flips, some_of
from branchsim.trees.kernel.states import States, enter
from branchsim.trees.own import plain, trial

_FLIPS_PER_PORE = 8  # room at first
_FEW_TREES = 4
_FEW_PLAIN_TREES = 1000
_compiling = threading.Lock()


@dataclass
class _Ready:
    kernel: Callable[..., Any] | None
    why_plain: str
    """Why the function runs as plain Python, in words that follow its name."""
    sound: bool = True
    """Whether the function gave a valid result for every made-up case."""
    plain_trees: int = 0
    warned: bool = False


def prepare(role: plain.Role, function: UserFunction) -> None:
    """Compile a user's function, or warn that it will be slow.

    No warning is given for one that failed a made-up case, since the run may yet refuse it.
    """
    ready = _ready(role, function)
    ready.plain_trees, ready.warned = 0, False
    if ready.kernel is None and ready.sound:
        _warn(role, function, ready)


def settle(rule: UserFunction, trees: Trees, f_c: FloatArray) -> Flips:
    """Every flip of these trees along a schedule."""
    ready, count = _ready(plain.RULE, rule), len(trees.start) - 1
    flips = _settle_compiled(rule, ready.kernel, trees, f_c) if ready.kernel else None
    if flips is not None:
        return flips
    if ready.kernel is None or count <= _FEW_TREES:
        flips = plain.settle(rule, trees, f_c)
        _note_plain(plain.RULE, rule, ready, count)
        return flips
    # Halving finds the few trees for which Python is needed.
    first = settle(rule, some_of(trees, 0, count // 2), f_c)
    second = settle(rule, some_of(trees, count // 2, count), f_c)
    pore = np.concatenate([first.pore, second.pore + trees.start[count // 2]])
    step = np.concatenate([first.step, second.step])
    order = np.argsort(step, kind="stable")
    return Flips(pore[order], step[order])


def _settle_compiled(
    rule: UserFunction, kernel: Callable[..., Any], trees: Trees, f_c: FloatArray
) -> Flips | None:
    room, params = _FLIPS_PER_PORE * len(trees.size), _params(rule)
    while True:
        flips, around = new_flips(room), local.at_start(trees, bool(f_c[0] == 0))
        try:
            outcome, number = kernel(trees, around, f_c, flips, params)
        except Exception:
            return None
        if outcome == local.AT_REST:
            return Flips(flips.pore[:number], flips.step[:number])
        if outcome == local.RESTLESS:
            raise plain.never_rests(rule, f_c[number])
        room *= 4


def measure(
    variable: UserFunction, trees: Trees, flips: Flips, states: States, f_c: FloatArray
) -> FloatArray:
    """The value of a user's variable in each state of the trees, along a schedule."""
    ready, holds_n = _ready(plain.VARIABLE, variable), np.full(len(trees.size), f_c[0] == 0)
    values, reached = np.empty(len(states.tree)), np.zeros(1, np.int64)
    in_python, plain_calls = None, 0
    # To the kernel F_c is one more parameter, so it stops wherever that changes.
    stops = [*np.flatnonzero(np.diff(states.step)) + 1] if variable.takes_f_c else []
    for start, stop in pairwise([0, *stops, len(values)]):
        now = float(f_c[states.step[start]])
        params = _params(variable, now)
        while (state := int(reached[0])) < stop:
            if ready.kernel is None:
                enter(trees, flips, states, state, holds_n)
            else:
                try:
                    ready.kernel(trees, flips, states, holds_n, values[:stop], reached, params)
                    break
                except Exception:
                    state = int(reached[0])
            in_python = in_python or plain.measuring(variable, trees, holds_n)
            values[state], reached[0] = in_python(states.tree[state], now), state + 1
            plain_calls += 1
    if plain_calls:
        _note_plain(plain.VARIABLE, variable, ready, plain_calls)
    return values


def _params(function: UserFunction, f_c: float = trial.F_C) -> tuple[Any, ...]:
    """The further arguments of the compiled function."""
    return tuple(function.keywords(f_c).values())


def _ready(role: plain.Role, function: UserFunction) -> _Ready:
    with _compiling:
        return _made_ready(role, function, function.place)


@lru_cache(maxsize=1024)
def _made_ready(role: plain.Role, function: UserFunction, place: str) -> _Ready:
    """A function made ready to run with the values of its parameters, which is cached.

    Its place in its file is part of the key, because messages hold that and the digest does not.
    """
    from branchsim.trees.own.compiling import NotCompiledError

    in_python = trial.refuse_if_unsteady(role, function)
    sound = None not in in_python
    kinds = tuple((keyword, type(value)) for keyword, value in function.keywords(0.0).items())
    try:
        compiled, kernel = _compiled(_Code(role, function.digest, kinds, function))
    except NotCompiledError as error:
        return _Ready(None, f"cannot be compiled{error}", sound)
    params = _params(function)
    if not trial.agree(trial.outcomes(role, lambda *case: compiled(*case, *params)), in_python):
        return _Ready(None, f"does not compile to what Python gives{function.place}", sound)
    why = (
        f"often meets what compiled code cannot do as Python does{function.place}, such as ~x for "
        "'not x', or 2**x for 2.0**x"
    )
    return _Ready(kernel, why)


@dataclass(frozen=True)
class _Code:
    """All that compiled code depends on: the types of the parameters, but not their values.

    A function that has only moved, as when a notebook's cell is run again, keeps its code.
    """

    role: plain.Role
    digest: str
    kinds: tuple[tuple[str, type], ...]
    example: UserFunction = field(compare=False)


@lru_cache(maxsize=64)
def _compiled(code: _Code) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The compiled function and its kernel."""
    from branchsim.trees.own import compiling

    compiled = compiling.compile_function(code.role, code.example, trial.cases(code.role)[0])
    return compiled, compiling.kernel_for(code.role, compiled, _params(code.example))


def _note_plain(role: plain.Role, function: UserFunction, ready: _Ready, trees: int) -> None:
    """Count the trees on which a function has run as plain Python, and warn if they are many."""
    ready.plain_trees += trees
    if not ready.warned and (ready.kernel is None or ready.plain_trees > _FEW_PLAIN_TREES):
        _warn(role, function, ready)


def _warn(role: plain.Role, function: UserFunction, ready: _Ready) -> None:
    ready.warned = True
    warn(
        f"the {role.word} {function.name} {ready.why_plain}. It runs as plain Python, which is "
        f"{role.slower} slower and uses one core.\nThe results are the same. For speed, keep to "
        "numbers, tuples, NumPy arrays, the math module and functions of these."
    )
