"""Small formulas in the parameters that give a claim's unknowns in every medium."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice, product
from typing import NamedTuple

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.judging.findings import Finding
from branchsim.claims.language import scope_of
from branchsim.claims.repairs.candidates import Candidate, inlined
from branchsim.claims.unknowns.fitting import Fit
from branchsim.model.params import usual_name
from branchsim.notation import Apply, Equation, Name, Node, Number, applied, rewrite, substituted
from branchsim.notation.operations import OPERATIONS

_NUMBERS = (0.0, 1.0, 2.0, 3.0, 4.0)
_MOST_LEAVES = 4  # names and numbers, as in q/(1 + q)²
_MOST_TRIED = {1: 16, 2: 32, 3: 10, 4: 6}  # formulas for each of so many unknowns
_MOST_LARGEST = 1000
_MOST_DIGITS = 3


class _Formula(NamedTuple):
    leaves: float
    """Its names and numbers. A minus sign in front counts as half of one."""
    node: Node
    values: FloatArray
    """Its value in each medium."""


def with_formulas(
    equation: Equation, findings: Sequence[Finding], parameters: Sequence[Node]
) -> Iterator[Iterator[Candidate]]:
    """The claim with formulas for its unknowns that fit every medium, in rounds of rising size."""
    if any(finding.verdict != "consistent" for finding in findings):
        return
    fits = list({id(finding.fit): finding.fit for finding in findings if finding.fit}.values())
    leaves = [_Formula(1, Number(number), np.full(len(fits), number)) for number in _NUMBERS]
    for node in (*parameters, *map(Name, equation.offered)):
        values = np.array([_value_of(node, fit) for fit in fits])
        leaves += [_Formula(1, node, values)] if np.isfinite(values).all() else []
    lows, highs = np.transpose([fit.bounds for fit in fits], (1, 2, 0))
    each = (
        _within(leaves, *ends, _MOST_TRIED[len(lows)]) for ends in zip(lows, highs, strict=True)
    )
    choices = list(product(*each))

    # Each formula lies within its own interval, but together they must fit the trees as well.
    for place, fit in enumerate(fits):
        if choices:
            points = np.array([[one.values[place] for one in choice] for choice in choices])
            is_off = np.asarray((abs(fit.search.residuals(points)) > 1).any(axis=1))
            choices = [choice for choice, off in zip(choices, is_off, strict=True) if not off]
    for _, alike in groupby(sorted(choices, key=_size), key=_size):
        yield iter(dict.fromkeys(_in_place(equation, choice) for choice in alike))


def _size(choice: Sequence[_Formula]) -> float:
    return sum(one.leaves for one in choice)


def _value_of(parameter: Node, fit: Fit) -> float:
    """Its value, or NaN unless it has the same in all the trials that share their unknowns."""
    assert isinstance(parameter, Name)
    scopes = (scope_of(one.trial.medium, one.trial.values) for one in fit.evidence)
    name, other_spelling = parameter.name, usual_name(parameter.name)
    values = np.array([s.values.get(name, s.values.get(other_spelling, np.nan)) for s in scopes])
    return float(values[0]) if (values == values[0]).all() else np.nan


@np.errstate(all="ignore")
def _within(leaves: list[_Formula], low: FloatArray, high: FloatArray, most: int) -> list[_Formula]:
    """The smallest formulas that lie in these intervals, of which no two are equal."""
    by_size: dict[int, list[_Formula]] = {}
    seen: set[bytes] = set()
    found = list(_decimals(low, high))
    for size in range(1, _MOST_LEAVES + 1):
        if size == _MOST_LEAVES:  # these are many, and only those that fit are needed
            made = list(islice(_joined(by_size, size, (low, high)), _MOST_LARGEST))
        else:
            made = list(_joined(by_size, size, None)) if size > 1 else leaves
        # Of q·(1 + q) and q·q/α, the one with fewer names is kept.
        by_size[size] = list(_distinct(sorted(made, key=lambda one: len(one.node.variables)), seen))
        for one in by_size[size]:
            if _lie_in(one.values, low, high):
                found.append(one)
            if _lie_in(-one.values, low, high):
                found.append(_Formula(size + 0.5, Apply("neg", (one.node,)), -one.values))
        if len(found) > most:
            break
    return list(islice(_distinct(sorted(found, key=lambda one: one.leaves), set()), most))


def _joined(
    by_size: dict[int, list[_Formula]], size: int, wanted: tuple[FloatArray, FloatArray] | None
) -> Iterator[_Formula]:
    """Each formula of this size, made of two smaller ones. It may be ``wanted`` in intervals."""
    for operation, first in product("^*/+-", range(1, size)):
        lefts, rights = by_size[first], by_size[size - first]
        if operation == "^":
            rights = [one for one in rights if one.node in (Number(2.0), Number(3.0))]
        if not (lefts and rights):
            continue
        left, right = (np.array([one.values for one in side]) for side in (lefts, rights))
        values = OPERATIONS[operation](left[:, None], right[None])
        is_kept = np.isfinite(values).all(axis=-1)
        if wanted:
            is_kept &= _lie_in(values, *wanted) | _lie_in(-values, *wanted)
        for i, j in np.argwhere(is_kept):
            yield _Formula(size, Apply(operation, (lefts[i].node, rights[j].node)), values[i, j])


def _decimals(low: FloatArray, high: FloatArray) -> Iterator[_Formula]:
    """The shortest number that lies in all the intervals, if any does. Each digit is a leaf."""
    middle = (low.max() + high.min()) / 2
    for digits in range(1, _MOST_DIGITS + 1):
        value = float(f"{middle:.{digits}g}")
        if np.isfinite(value) and _lie_in(np.array(value), low, high):
            node = Number(value) if value >= 0 else Apply("neg", (Number(-value),))
            yield _Formula(1 + digits, node, np.full(len(low), value))
            return


def _lie_in(values: FloatArray, low: FloatArray, high: FloatArray) -> BoolArray:
    return np.asarray(((low <= values) & (values <= high)).all(axis=-1))


def _distinct(formulas: list[_Formula], seen: set[bytes]) -> Iterator[_Formula]:
    """Those whose values have not been ``seen``, but for rounding."""
    for one in formulas:
        if (key := (one.values.round(12).astype(np.float32) + 0).tobytes()) not in seen:
            seen.add(key)
            yield one


def _in_place(equation: Equation, choice: Sequence[_Formula]) -> Candidate:
    """The claim as it was typed, with these formulas for its unknowns."""
    sides = list(equation.typed[:2])
    if any(one.body.variables & equation.unknowns.keys() for one in equation.definitions):
        definitions = {one.name: one for one in equation.definitions}
        sides = [inlined(side, definitions) for side in sides]
    for name, formula in zip(equation.unknowns, choice, strict=True):
        sides = [substituted(side, name, formula.node) for side in sides]
    return Candidate(rewrite(sides[0], _tidied), equation.relation, rewrite(sides[1], _tidied))


def _tidied(node: Node) -> Node:
    """The operation as an author would write it: with no factor of 1, and a − b for a + (−b)."""
    match node:
        case Apply("+" | "-" as operation, (first, second)) if positive := _without_minus(second):
            return applied("+" if operation == "-" else "-", first, positive)
        case Apply(operation, arguments):
            return applied(operation, *arguments)
    return node


def _without_minus(term: Node) -> Node | None:
    """The term less the minus sign that it starts with, if it has one."""
    match term:
        case Apply("neg", (positive,)):
            return positive
        case Apply("*" | "/" as operation, (first, second)) if factor := _without_minus(first):
            return applied(operation, factor, second)
    return None
