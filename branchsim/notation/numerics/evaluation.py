"""The value of a tree, and how far rounding may have moved it."""

import contextlib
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
    Root,
    Series,
    walk,
)
from branchsim.notation.numerics.approach import limit
from branchsim.notation.numerics.arithmetic import EPSILON, Bounded, propagated
from branchsim.notation.numerics.integrals import integral
from branchsim.notation.numerics.logarithms import through_logarithms
from branchsim.notation.numerics.plans import TooMuchWork, written_out
from branchsim.notation.numerics.roots import root
from branchsim.notation.numerics.series import series
from branchsim.notation.operations import COMPARISONS, OPERATIONS, SPECIAL_FUNCTIONS
from branchsim.notation.places import NOWHERE, refusal

Names = Mapping[str, Bounded]

_INHERITED = 8 * EPSILON  # a value from the scope has been through some arithmetic already
_MARGIN = 4
_LARGEST_EXACT = 1e22  # of the powers of ten


@dataclass(frozen=True)
class Scope:
    """What the names in a tree stand for."""

    values: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Numbers, or arrays that broadcast against each other."""
    local: Mapping[str, Callable[[FloatArray], ArrayLike]] = field(default_factory=dict)
    """Functions of an array of any shape. Without one, ``ell(x)`` is the value of ``ell``."""
    z: Sequence[int] = ()
    """The coordination numbers that sums run over."""
    breaks: Sequence[float] | FloatArray = ()
    """The points at which the local functions jump or kink."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """Bounds on the errors of those values that are known less well than to rounding."""


def evaluate(node: Node, scope: Scope) -> FloatArray:
    """The value of a tree, in the shape of all the scope's values together.

    It is NaN where the tree has no value, or where that could not be found with certainty. It is
    infinite at a pole and where it is too large for a float, and 0 where it is too small.
    """
    with _working_on(node):
        node = _prepared(node, scope)
        return _spread(Evaluator(scope).quickly(node, _names(node, scope)).value, scope)


def rounding(node: Node, scope: Scope) -> FloatArray:
    """A bound on the error of `evaluate`, from cancellation, quadrature and extrapolation.

    It is infinite where the whole value has underflowed or overflowed. Two values such as
    exp(−800) and exp(−900) would otherwise be equal to within rounding.
    """
    with _working_on(node):
        node = _prepared(node, scope)
        names = {
            name: Bounded(value, _inherited(value) + scope.errors.get(name, 0))
            for name, (value, _) in _names(node, scope).items()
        }
        found = Evaluator(scope).bounded(node, names)
        return _spread(np.where(found.is_lost(), np.inf, _MARGIN * found.error), scope)


def average(node: Node, variable: str, edges: ArrayLike, scope: Scope) -> FloatArray:
    """The mean of a tree over each bin of the variable, with the bins as a new last axis."""
    return evaluate(*over_bins(node, variable, edges, scope))


def over_bins(node: Node, variable: str, edges: ArrayLike, scope: Scope) -> tuple[Node, Scope]:
    """The tree and the scope whose value is `average`, and whose `rounding` is its error."""
    edges = np.asarray(edges, dtype=float)
    values = {name: np.asarray(value)[..., None] for name, value in scope.values.items()}
    values.pop(variable, None)
    values |= {"<low>": edges[:-1], "<high>": edges[1:], "<width>": np.diff(edges)}
    total = Integral(node, variable, Name("<low>"), Name("<high>"))
    return Apply("/", (total, Name("<width>"))), replace(scope, values=values)


class Evaluator:
    """One evaluation, with the work that it has done so far."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._work = 0
        self._is_rescuing = False

    def charge(self, work: int) -> None:
        """Count so many operations on single numbers against the limit."""
        self._work += work
        if self._work > limits.WORK:
            raise TooMuchWork

    def bounded(self, node: Node, names: Names) -> Bounded:
        """The value of a tree, with a bound on its error."""
        match node:
            case Apply(operation, arguments):
                parts = [self.bounded(argument, names) for argument in arguments]
                if operation in COMPARISONS and set(map(type, arguments)) == {Name, Number}:
                    # A step that lands on the very number that is typed, as in F_c < 0.5, is on it.
                    same = parts[0].value == parts[1].value
                    parts = [Bounded(value, np.where(same, 0, error)) for value, error in parts]
                found = propagated(operation, parts)
                return self._rescued(node, names, found) if operation in ("*", "/") else found
            case Name(name):
                return self._named(name, names)
            case Number(value):
                is_exact = value % 1 == 0 and abs(value) <= _LARGEST_EXACT
                return Bounded(np.float64(value), 0.0 if is_exact else _inherited(value) / 8)
            case Local(name, argument):
                there = self._local(name, self.bounded(argument, names).value)
                return Bounded(there, _inherited(there))
            case Integral():
                return integral(self, node, names)
            case Series():
                return series(self, node, names)
            case Root():
                return root(self, node, names)
            case Limit():
                return limit(self, node, names)
        raise refusal(
            getattr(node, "place", NOWHERE),
            "this has no value without trees, and cannot be checked in this form.",
            "Put a formula in its place.",
        )

    def _rescued(self, product: Node, names: Names, found: Bounded) -> Bounded:
        """The product, found through logarithms wherever a factor of it has left the floats."""
        is_missing = np.isnan(found.value) | found.is_lost()
        if (
            self._is_rescuing
            or not np.any(is_missing)
            or not (rewritten := through_logarithms(product))
        ):
            return found
        self._is_rescuing = True
        again = self.bounded(rewritten, names)
        self._is_rescuing = False
        is_better = is_missing & np.isfinite(again.value)
        return Bounded(
            *(np.where(is_better, new, old) for new, old in zip(again, found, strict=True))
        )

    def quickly(self, node: Node, names: Names) -> Bounded:
        """The same value, with no bound unless one is needed to tell what is lost."""
        with contextlib.suppress(FloatingPointError), np.errstate(over="raise", under="raise"):
            return Bounded(self._in_floats(node, names))
        return self.bounded(node, names)

    def _in_floats(self, node: Node, names: Names) -> Any:
        """Raises FloatingPointError if any number is lost, or could be without NumPy's notice."""
        match node:
            case Apply(operation, arguments) if operation not in SPECIAL_FUNCTIONS:
                return OPERATIONS[operation](*[self._in_floats(one, names) for one in arguments])
            case Local(name, argument):
                return self._local(name, self._in_floats(argument, names))
            case Number(value):
                return np.float64(value)
            case Name(name):
                found = self._named(name, names)
                if not (np.count_nonzero(found.error) and found.is_lost().any()):
                    return found.value
        raise FloatingPointError

    def _named(self, name: str, names: Names) -> Bounded:
        if name not in names and re.fullmatch(f"{FAMILY}_[0-9]+", name):
            # A rate that the medium lacks is 0, and one that varies has no one value.
            return Bounded(np.nan if name in self.scope.local else 0.0)
        return names[name]

    def _local(self, name: str, points: Any) -> FloatArray:
        found = np.asarray(self.scope.local[name](np.atleast_1d(points)), dtype=float)
        return np.broadcast_to(found, np.shape(points) or (1,)).reshape(np.shape(points))


def _names(node: Node, scope: Scope) -> Names:
    used = node.variables & scope.values.keys()
    return {name: Bounded(np.asarray(scope.values[name], dtype=float)) for name in used}


def _inherited(value: Any) -> Any:
    return np.where(np.isfinite(value), _INHERITED * np.abs(value), 0)


def _spread(result: Any, scope: Scope) -> FloatArray:
    shape = np.broadcast_shapes(np.shape(result), *{np.shape(one) for one in scope.values.values()})
    return np.full(shape, result, dtype=float)


def _prepared(node: Node, scope: Scope) -> Node:
    return node if node.plain else written_out(node, tuple(scope.z), frozenset(scope.local))


@contextlib.contextmanager
def _working_on(node: Node) -> Iterator[None]:
    """Silence NumPy, and turn too much work into a refusal at the first place in the tree."""
    try:
        with np.errstate(all="ignore"):
            yield
    except TooMuchWork:
        places = (getattr(part, "place", NOWHERE) for part in walk(node))
        raise refusal(
            next((place for place in places if place != NOWHERE), NOWHERE),
            f"the sums and integrals here need more than the limit of {limits.WORK:,} operations.",
            "Work out an inner one by hand, or use fewer --steps or --bins.",
        ) from None
