"""The value of a tree, and how far rounding may have moved it."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._types import FloatArray
from branchsim.notation import limits
from branchsim.notation.nodes import (
    FAMILY,
    Apply,
    Integral,
    Limit,
    Local,
    Name,
    Node,
    Number,
    Series,
    Sum,
    walk,
)
from branchsim.notation.numerics import approach, integrals, series
from branchsim.notation.numerics.plans import TooMuchWork, written_out
from branchsim.notation.operations import COMPARISONS, OPERATIONS, SPECIAL_FUNCTIONS
from branchsim.notation.places import NOWHERE, refusal

Values = Mapping[str, Any]

_EPSILON = float(np.finfo(float).eps)
# A value from the scope has been through some arithmetic already.
_INHERITED = 8 * _EPSILON
_MARGIN = 4
_TINY = float(np.finfo(float).tiny)
_SCALING = ("*", "/", "^", "pow", "exp")
_SPECIAL = 64  # roundings


@dataclass(frozen=True)
class Scope:
    """What the names stand for."""

    values: Mapping[str, ArrayLike] = field(default_factory=dict)
    local: Mapping[str, Callable[[FloatArray], ArrayLike]] = field(default_factory=dict)
    """Functions of an array of any shape. Without one, ``ell(x)`` is the value of ``ell``."""
    z: Sequence[int] = ()
    """What sums run over."""
    breaks: Sequence[float] | FloatArray = ()
    """Where the local functions jump or kink."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """Of those values that are known less well than to rounding."""


def evaluate(node: Node, scope: Scope) -> FloatArray:
    """The value, in the shape of all the scope's values together. NaN or inf where undefined."""
    values = _arrays(scope)
    with _working_on(node):
        return _spread(Evaluator(scope).value(_prepared(node, scope), values), values)


def rounding(node: Node, scope: Scope) -> FloatArray:
    """A bound on the error of `evaluate`, from cancellation and from quadrature."""
    values = _arrays(scope)
    errors = {n: _INHERITED * np.abs(v) + scope.errors.get(n, 0) for n, v in values.items()}
    with _working_on(node):
        _, error = Evaluator(scope).bounded(_prepared(node, scope), values, errors)
        return _spread(_MARGIN * error, values)


def average(node: Node, variable: str, edges: ArrayLike, scope: Scope) -> FloatArray:
    """The mean over each bin of the variable, with the bins as a new last axis."""
    return evaluate(*over_bins(node, variable, edges, scope))


def over_bins(node: Node, variable: str, edges: ArrayLike, scope: Scope) -> tuple[Node, Scope]:
    """The tree and the scope whose value is `average`, and whose `rounding` is its error."""
    edges = np.asarray(edges, dtype=float)
    values = {name: value[..., None] for name, value in _arrays(scope).items() if name != variable}
    values |= {"<low>": edges[:-1], "<high>": edges[1:], "<width>": np.diff(edges)}
    total = Integral(node, variable, Name("<low>"), Name("<high>"))
    return Apply("/", (total, Name("<width>"))), replace(scope, values=values)


def _arrays(scope: Scope) -> dict[str, FloatArray]:
    return {name: np.asarray(value, dtype=float) for name, value in scope.values.items()}


def _spread(result: Any, values: Values) -> FloatArray:
    shapes = {np.shape(result), *[value.shape for value in values.values()]} - {()}
    spread = np.empty(shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes))
    spread[...] = result
    return spread


def _prepared(node: Node, scope: Scope) -> Node:
    return node if node.plain else written_out(node, tuple(scope.z), frozenset(scope.local))


@contextlib.contextmanager
def _working_on(node: Node) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except TooMuchWork:
        places = [
            part.place
            for part in walk(node)
            if isinstance(part, Integral | Sum | Series | Limit | Name)
        ]
        raise refusal(
            next((place for place in places if place != NOWHERE), NOWHERE),
            f"the sums and integrals here need more than the limit of {limits.WORK:,} operations.",
            "Work out an inner one by hand, or use fewer --steps or --bins.",
        ) from None


class Evaluator:
    """One evaluation, with the work that it has done so far."""

    def __init__(self, scope: Scope) -> None:
        self._local = scope.local
        self.breaks = scope.breaks
        self._work = 0

    def charge(self, work: int) -> None:
        self._work += work
        if self._work > limits.WORK:
            raise TooMuchWork

    def value(self, node: Node, values: Values) -> Any:
        if isinstance(node, Apply):
            arguments = [self.value(argument, values) for argument in node.arguments]
            return np.asarray(OPERATIONS[node.operation](*arguments), float)
        if isinstance(node, Name):
            return self._named(node.name, values)
        if isinstance(node, Number):
            return float(node.value)
        if isinstance(node, Local):
            return self._at(node, self.value(node.argument, values))
        if isinstance(node, Integral):
            return integrals.value(self, node, values)
        if isinstance(node, Series | Limit):
            return self.bounded(node, values, {})[0]
        raise refusal(
            getattr(node, "place", NOWHERE),
            "this has no value without trees, and cannot be checked in this form.",
            "Put a formula in its place.",
        )

    def bounded(self, node: Node, values: Values, errors: Values) -> tuple[Any, Any]:
        """The value and a bound on its error."""
        if isinstance(node, Apply):
            parts = [self.bounded(argument, values, errors) for argument in node.arguments]
            if node.operation in COMPARISONS and set(map(type, node.arguments)) == {Name, Number}:
                # A step that lands on the very number that is typed, as in F_c < 0.5, is on it.
                same = parts[0][0] == parts[1][0]
                parts = [(value, np.where(same, 0, error)) for value, error in parts]
            return _propagated(node.operation, *zip(*parts, strict=True))
        if isinstance(node, Integral):
            return integrals.bounded(self, node, values, errors)
        if isinstance(node, Series):
            return series.bounded(self, node, values, errors)
        if isinstance(node, Limit):
            return approach.bounded(self, node, values, errors)
        value = self.value(node, values)
        if isinstance(node, Name):
            return value, errors.get(node.name, 0.0)
        if isinstance(node, Number):
            return value, 0.0 if value.is_integer() else _EPSILON * abs(value)
        return value, _INHERITED * np.abs(value)

    def _named(self, name: str, values: Values) -> Any:
        if name not in values and re.fullmatch(f"{FAMILY}_[0-9]+", name):
            return np.nan if name in self._local else 0.0  # one that varies has no one value
        return values[name]

    def _at(self, node: Local, points: Any) -> FloatArray:
        points = np.asarray(points, dtype=float)
        found = np.asarray(self._local[node.name](np.atleast_1d(points)), dtype=float)
        return np.broadcast_to(found, points.shape or (1,)).reshape(points.shape)


def _propagated(operation: str, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any]:
    """The result, and the sum of how far each argument's error can move it."""
    function = OPERATIONS[operation]
    result = np.asarray(function(*values), float)
    if operation == "where":
        test, yes, no = values
        gap = np.abs(yes - no)
        doubt = np.where((np.abs(test) <= errors[0]) & (errors[0] > 0) & np.isfinite(gap), gap, 0)
        return result, np.where(test, errors[1], errors[2]) + doubt
    is_exact = function(*[1.0] * len(values)).dtype == bool
    total = (0 if is_exact else _EPSILON) * np.abs(result)
    if operation in SPECIAL_FUNCTIONS:  # they pass through the logarithm of Γ
        total = total * (_SPECIAL + 8 * sum(np.abs(v) * np.log(2 + np.abs(v)) for v in values))
    if operation in ("+", "-", "neg"):
        return result, total + sum(errors)
    if operation in _SCALING and (np.abs(result) < _TINY).any():
        total = total + _lost_to_range(operation, values, result)
    if operation == "*":
        (a, b), (da, db) = values, errors
        return result, total + np.abs(a) * db + np.abs(b) * da + da * db
    for i, error in enumerate(errors):
        if np.any(error):
            up, down = (
                np.abs(function(*values[:i], values[i] + step, *values[i + 1 :]) - result)
                for step in (error, -error)
            )
            total = total + np.fmax(np.fmax(up, down), 0)
    return result, total


def _lost_to_range(operation: str, values: Sequence[Any], result: Any) -> Any:
    """How large a result may be that underflow, or a divisor's overflow, has made 0."""
    has_zero = functools.reduce(np.logical_or, [value == 0 for value in values])
    scale = np.fmax(np.abs(values[0]), 1) if operation == "/" else 1
    return np.where((np.abs(result) < _TINY) & ~has_zero, _TINY * scale, 0)
