"""Trying a user's function on made-up pores or trees, before any run depends on it.

The cases are always the same, so that every worker comes to the same decision. Saved runs hold
the answers to them, so a change to the cases needs a new format of saved run.
"""

import math
import warnings
import zlib
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim.model.functions import UserFunction
from branchsim.model.functions.record import UNREPEATABLE
from branchsim.model.rules import Pore
from branchsim.model.variables import Tree
from branchsim.trees.own import plain

F_C = 0.4
"""The F_c at which a variable that takes it is tried."""
Outcome = float | None
"""A call's result, or None if it fails. That is no error yet, since a run may never meet the case.
"""


@cache
def cases(role: plain.Role) -> list[tuple[Any, ...]]:
    """The arguments of each call. Only uniform numbers are drawn, which NumPy keeps as they are."""
    rng = np.random.Generator(np.random.PCG64(0))
    if role is plain.RULE:
        draws, parent_sizes = rng.random((4000, 9)).tolist(), rng.random(4000).tolist()
        return [_pore_and_f_c(size, *each) for size, each in zip(parent_sizes, draws, strict=True)]
    sizes = [*range(1, 21)] * 3 + [50, 100, 200]
    return [(_tree(rng, pores, case % 3 / 2),) for case, pores in enumerate(sizes)]


def answers(role: plain.Role, function: UserFunction) -> list[Outcome]:
    """What the function gives now. A rule's thousands of answers are cut down to a checksum.

    No digest of its code can see a file or an environment variable that it reads, but these can.
    """
    given = outcomes(role, plain.with_values(function.thawed(), function, F_C))
    if role is plain.RULE:
        checksum = zlib.crc32(repr(given).encode())
        return list(divmod(checksum, 2**16))  # small, since numbers are compared with a tolerance
    return given


def outcomes(role: plain.Role, function: Callable[..., Any]) -> list[Outcome]:
    def outcome(arguments: tuple[Any, ...]) -> Outcome:
        try:
            result: Outcome = role.result(function(*arguments))
        except (Exception, SystemExit):
            return None
        return result

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return [outcome(arguments) for arguments in cases(role)]


@lru_cache(maxsize=64)
def refuse_if_unsteady(role: plain.Role, function: UserFunction) -> list[Outcome]:
    """The function's outcomes in plain Python. It is refused if a second try gives others."""
    copy = plain.with_values(function.thawed(), function, F_C)
    first = outcomes(role, copy)
    if first != outcomes(role, copy):
        raise InputError(
            f"the {role.word} {function.name}{function.place} gave two answers for the same "
            f"{role.sees.__name__.lower()}. It is random or keeps a state, {UNREPEATABLE}"
        )
    return first


def agree(compiled: list[Outcome], in_python: list[Outcome]) -> bool:
    """Whether compiled code gives the outcomes of plain Python, but for the rounding of sums.

    Compiled code may also fail, since Python is then asked.
    """
    return all(
        ours is None or (right is not None and math.isclose(ours, right, abs_tol=1e-12))
        for ours, right in zip(compiled, in_python, strict=True)
    )


def _pore_and_f_c(
    parent_size: float, size: float, chance: float, *draws: float
) -> tuple[Pore, float]:
    volume, depth = -math.log(1 - draws[0]), int(20 * draws[1] ** 3)
    holds_n, f_c = draws[2] < 0.5, int(61 * draws[3]) / 60
    reached_by, n_children, w_children = (int(3 * draw) for draw in draws[4:])
    n_parent, w_parent = (depth > 0 and reached_by != 1), (depth > 0 and reached_by == 1)
    pore = Pore(
        size=size,
        volume=volume,
        depth=depth,
        holds_n=holds_n,
        n_reaches=depth == 0 or (n_parent and (depth == 1 or reached_by == 0)),
        w_reaches=depth == 0 or w_parent,
        n_neighbours=n_children + n_parent,
        w_neighbours=w_children + w_parent,
        chance=chance,
        parent_size=parent_size if depth else math.nan,
    )
    return pore, f_c


def _tree(rng: np.random.Generator, pores: int, filled: float) -> Tree:
    size, chance, phase, volume, place = rng.random((5, pores))
    parent, depth = (np.arange(pores) * place).astype(np.int64), np.zeros(pores, np.int64)
    parent[0] = -1
    for pore in range(1, pores):
        depth[pore] = depth[parent[pore]] + 1
    columns = size, -np.log(1 - volume), depth, chance, phase < filled, parent
    return Tree(*map(plain.read_only, columns))
