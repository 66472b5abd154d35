"""Bounds on a whole formula, while some of its names range over intervals.

Arrays have an axis for the boxes and then one for the cells. Each integral or sum puts an axis for
its pieces in front of these.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from branchsim._types import FloatArray
from branchsim.claims.unknowns.boxes import Boxes
from branchsim.claims.unknowns.intervals import ALWAYS, ANYTHING, Interval, chosen, operated
from branchsim.notation import (
    Apply,
    Integral,
    Local,
    Name,
    Node,
    Number,
    Scope,
    Series,
    evaluate,
    rounding,
)

PANELS = 24
"""The pieces of an integral."""
MOST_TERMS = 100
_SAMPLES = 5  # of ℓ(x) or the like, in one piece
_ALIKE = ("+", "-", "min", "max")  # a positive factor of all their arguments comes out of these


class Scaled(NamedTuple):
    """An interval, times these powers of the coordinates of each box."""

    interval: Interval
    powers: Any = 0.0


@dataclass
class Enclosure:
    """One pass through a formula.

    Interval arithmetic forgets that the two A of A/(A + x) are one number, and so knows nothing of
    it once A has no bound. Given ``boxes``, the names are `Scaled`, and their powers cancel.
    """

    scope: Scope
    """The names that have one value in each cell."""
    names: Mapping[str, Scaled]
    known: dict[tuple[int, int], Scaled]
    """The parts that depend on none of ``names``, which passes with the same scope share."""
    boxes: Boxes | None = None
    side: int = 0
    """If not 0, the first divisor in each cell that may have either sign is given this one."""
    divided: Any = False
    """The cells in which there was such a divisor."""
    _steady: Mapping[str, Scaled] = field(default_factory=dict)
    """The variables of the integrals around, if their limits depend on none of ``names``."""
    _depth: int = 0

    def __call__(self, node: Node) -> Interval:
        return self._at_powers(self.scaled(node), 0.0)

    def scaled(self, node: Node) -> Scaled:
        """Bounds on the node, apart from a positive factor that is the same in all cells."""
        if not node.variables.isdisjoint(self.names):
            return self._worked_out(node)
        key = id(node), self._depth
        if key not in self.known:
            is_fixed = node.variables.isdisjoint(self._steady)
            self.known[key] = Scaled(self._value(node)) if is_fixed else self._worked_out(node)
        return self.known[key]

    def _value(self, node: Node) -> Interval:
        used = {name: one for name, one in self.scope.values.items() if name in node.variables}
        scope = replace(self.scope, values=used)
        value = evaluate(node, scope)
        error = np.nan_to_num(rounding(node, scope), nan=np.inf, posinf=np.inf)
        error = np.where((value == 0) & np.isinf(error), 1e-80, error)  # it has underflowed
        # A whole number counts as exact, or else (1 − F_c)^B would have no bounds at F_c = 0.
        is_whole = (value % 1 == 0) & (error < 1e-12 * abs(value))
        error = np.where(isinstance(node, Name | Number) | is_whole, 0.0, error)
        bounds = Interval(value - error, value + error)
        return bounds if np.isfinite(value).all() else chosen(np.isfinite(value), bounds, ANYTHING)

    def _worked_out(self, node: Node) -> Scaled:
        match node:
            case Name(name):
                return {**self._steady, **self.names}[name]
            case Apply(operation, arguments):
                return self._applied(operation, [self.scaled(part) for part in arguments])
            case Integral():
                return self._integral(node)
            case Series(operation="+"):
                return self._series(node)
            case Local(name, argument) if argument.variables.isdisjoint(self.names):
                return Scaled(self._local(name, self(argument)))
        return Scaled(ANYTHING)

    def _applied(self, operation: str, parts: list[Scaled]) -> Scaled:
        first, last = parts[0], parts[-1]
        intervals = [part.interval for part in parts]
        if operation == "/":
            quotient = operated("/", first.interval, self._of_one_sign(last.interval))
            return Scaled(quotient, first.powers - last.powers)
        if self.boxes is None or operation in ("*", "neg", "abs"):
            return Scaled(operated(operation, *intervals), sum(part.powers for part in parts))
        if operation == "sqrt":
            return Scaled(operated(operation, *intervals), first.powers / 2)
        power = last.interval.low
        if operation == "^" and np.ndim(power) == 0 and np.all(power == last.interval.high):
            return Scaled(operated(operation, *intervals), first.powers * power)
        common: Any = 0.0
        if operation in _ALIKE:
            common = np.min(np.broadcast_arrays(*(part.powers for part in parts)), axis=0)
        return Scaled(operated(operation, *(self._at_powers(p, common) for p in parts)), common)

    def _at_powers(self, scaled: Scaled, powers: Any) -> Interval:
        """What multiplies these powers of the coordinates to give the same values."""
        rest = scaled.powers - powers
        if self.boxes is None or not np.any(rest):
            return scaled.interval
        return operated("*", scaled.interval, self.boxes.monomial(rest))

    def _of_one_sign(self, divisor: Interval) -> Interval:
        """A pole has large values to either side. The two sides together would seem to have all."""
        is_first = (divisor.low < 0) & (divisor.high > 0) & ~np.asarray(self.divided)
        if not self.side or not is_first.any():
            return divisor
        self.divided = self.divided | is_first
        end = "low" if self.side > 0 else "high"
        return divisor._replace(**{end: np.where(is_first, 0.0, getattr(divisor, end))})

    def _pieces(self, count: int) -> FloatArray:
        return np.arange(count, dtype=float).reshape(-1, *[1] * (2 + self._depth))

    def _inside(self, **changes: Any) -> "Enclosure":
        return replace(self, side=0, divided=False, _depth=self._depth + 1, **changes)

    def _integral(self, node: Integral) -> Scaled:
        """Its width times the mean of the bounds on its body in each piece."""
        low, high, pieces = self(node.low), self(node.high), self._pieces(PANELS)
        width = operated("-", high, low)
        x = operated(
            "+", low, operated("*", width, Interval(pieces / PANELS, (pieces + 1) / PANELS))
        )
        # A jump at the very end, as at F = F_c, is no part of the integral.
        inset = np.nan_to_num(1e-12 * (x.high - x.low), posinf=0.0)
        variable = {node.variable: Scaled(Interval(x.low + inset, x.high - inset, x.defined))}
        if (node.low.variables | node.high.variables).isdisjoint(self.names):
            inside = self._inside(_steady={**self._steady, **variable})
        else:
            inside = self._inside(names={**self.names, **variable})
        body, powers = inside.scaled(node.body)
        total = operated("/", _total(body, pieces), Interval(PANELS, PANELS))
        return Scaled(operated("*", width, total), powers)

    def _series(self, node: Series) -> Scaled:
        """The sum of its terms, in the cells where they are few enough."""
        if (node.low.variables | node.high.variables) & {*self.names, *self._steady}:
            return Scaled(ANYTHING)
        low, high = (evaluate(end, self.scope) for end in (node.low, node.high))
        is_short = (high - low < MOST_TERMS) & (low % 1 == 0)
        pieces = self._pieces(int(np.max(high - low, initial=0, where=is_short)) + 1)
        scope = replace(self.scope, values={**self.scope.values, node.variable: low + pieces})
        body, powers = self._inside(scope=scope).scaled(node.body)
        total = _total(chosen(low + pieces <= high, body, Interval(0.0, 0.0)), pieces)
        return Scaled(chosen(is_short, total, ANYTHING), powers)

    def _local(self, name: str, x: Interval) -> Interval:
        """A function of the medium, which is smooth between its breaks."""
        is_inside = (x.low >= 0) & (x.high <= 1)
        low, high = (np.where(is_inside, end, 0.5) for end in x[:2])
        points = np.linspace(low, high, _SAMPLES)
        values = np.broadcast_to(self.scope.local[name](points), points.shape)
        spare = abs(np.diff(values, axis=0)).max(axis=0)
        breaks = np.searchsorted(np.sort(self.scope.breaks), points)
        is_seen = is_inside & (np.diff(breaks, axis=0) <= 1).all(axis=0) & np.isfinite(spare)
        bounds = Interval(values.min(axis=0) - spare, values.max(axis=0) + spare, ALWAYS)
        return chosen(is_seen, bounds, ANYTHING)


def _total(terms: Interval, pieces: FloatArray) -> Interval:
    low, high, defined, _ = np.broadcast_arrays(*terms, pieces)
    return Interval(low.sum(axis=0), high.sum(axis=0), defined.min(axis=0))
