"""Trying a user's function on made-up pores or trees, before any run depends on it.

The cases are always the same, so that every worker comes to the same decision.
"""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim.model.functions import UserFunction
from branchsim.model.functions.record import UNREPEATABLE
from branchsim.model.rules import Pore
from branchsim.model.variables import Tree
from branchsim.trees.own import plain

Outcome = float | None
"""None for a call that fails. That is no error yet, since a run may never meet the case."""


def cases(role: plain.Role) -> list[tuple[Any, ...]]:
    rng = np.random.Generator(np.random.PCG64(0))
    if role is plain.RULE:
        return [(_pore(rng), int(rng.integers(13)) / 12) for _ in range(400)]
    return [(_tree(rng, 1 + case % 20, case % 3 / 2),) for case in range(60)]


def outcomes(role: plain.Role, function: Callable[..., Any]) -> list[Outcome]:
    def outcome(arguments: tuple[Any, ...]) -> Outcome:
        try:
            found: Outcome = role.result(function(*arguments))
        except (Exception, SystemExit):
            return None
        return found

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return [outcome(arguments) for arguments in cases(role)]


@lru_cache(maxsize=64)
def refuse_if_unsteady(role: plain.Role, function: UserFunction) -> list[Outcome]:
    """Gives the outcomes in plain Python, if they are the same when it is asked again."""
    copy = function.thawed()
    first = outcomes(role, copy)
    if first != outcomes(role, copy):
        raise InputError(
            f"the {role.word} {function.name}{function.place} gave two answers for the same "
            f"{role.sees.__name__.lower()}. It is random or keeps a state, {UNREPEATABLE}"
        )
    return first


def agree(compiled: list[Outcome], pythons: list[Outcome]) -> bool:
    """Compiled code may fail, as Python is then asked. Sums may be rounded in another order."""
    return all(
        ours is None or (right is not None and math.isclose(ours, right, abs_tol=1e-12))
        for ours, right in zip(compiled, pythons, strict=True)
    )


def _pore(rng: np.random.Generator) -> Pore:
    size, chance = rng.random(2).tolist()
    depth, holds_n, reached_by, n_children, w_children = rng.integers([6, 2, 3, 3, 3]).tolist()
    n_parent, w_parent = (depth > 0 and reached_by != 1), (depth > 0 and reached_by == 1)
    return Pore(
        size=size,
        volume=float(rng.standard_exponential()),
        depth=depth,
        holds_n=bool(holds_n),
        n_reaches=depth == 0 or (n_parent and (depth == 1 or reached_by == 0)),
        w_reaches=depth == 0 or w_parent,
        n_neighbours=n_children + n_parent,
        w_neighbours=w_children + w_parent,
        chance=chance,
    )


def _tree(rng: np.random.Generator, pores: int, filled: float) -> Tree:
    parent, depth = np.full(pores, -1, np.int64), np.zeros(pores, np.int64)
    for pore in range(1, pores):
        parent[pore] = rng.integers(pore)
        depth[pore] = depth[parent[pore]] + 1
    size, chance, holds_n = rng.random(pores), rng.random(pores), rng.random(pores) < filled
    columns = size, rng.standard_exponential(pores), depth, chance, holds_n, parent
    return Tree(*map(plain.read_only, columns))
