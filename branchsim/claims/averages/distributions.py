"""Pr(b) and Pr(N): the chance that a variable falls in each of some bins.

The bins come from a small run of their own. Nothing about them then depends on the trees that are
counted into them, and a user's variable needs no word on its scale or on whether it is a count.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.averages.means import tallied
from branchsim.claims.measurable import Case, Measurable, Measurement, Need
from branchsim.ensemble.means.mean import Mean, Variable
from branchsim.ensemble.run import Run, tree_source
from branchsim.ensemble.trees import TreeSource, pilot
from branchsim.model.variables import BUILT_IN
from branchsim.notation import (
    Apply,
    Integral,
    Name,
    Node,
    Number,
    Place,
    Scope,
    Series,
    refusal,
    substituted,
)
from branchsim.notation.nodes import ONE, ZERO

_PILOT_EVENTS, _PILOT_TREES = 2**26, (256, 4096)
_BINS = (8, 64)
_BEYOND = 0.01
"""The share of the trees that lie past the last edge."""
_SINGLE_VALUES = 40
"""The most values of a count that get a bin each. Higher ones share bins."""
_ATOM = 0.02
"""A value that this share of the trees have exactly leaves the variable without a density."""
_HUGE = 2**52
"""Every float from here on is a whole number."""
_LEAST = {"N": 1.0}


@dataclass(frozen=True)
class Bins:
    """The bins of one variable. Each holds its lower edge, and the last has no upper one.

    Called with the variables of some trees, it marks the bin of each. ``whole`` is for a count.
    """

    variable: str
    low: tuple[float, ...]
    whole: bool

    @property
    def edges(self) -> FloatArray:
        return np.array([*self.low, np.inf])

    @property
    def widths(self) -> FloatArray:
        """The width of each bin. The last is shown as if it were as wide as the one before."""
        widths = np.diff(self.low)
        return np.append(widths, widths[-1])

    def __call__(self, variables: Mapping[str, FloatArray]) -> BoolArray:
        place = np.searchsorted(self.low, variables[self.variable], side="right")
        return np.eye(len(self.low) + 1, dtype=bool)[:, 1:].take(place, axis=0)


@dataclass(frozen=True, kw_only=True)
class Distribution(Measurable):
    """For a count, the chance of each value. Otherwise the density, averaged over each bin."""

    variable: Variable
    place: Place = field(compare=False, repr=False)

    def columns(self, case: Case) -> tuple[FloatArray, FloatArray]:
        bins = self._bins(case)
        return bins.edges[:-1], bins.edges[1:] - bins.whole

    def needs(self, case: Case) -> tuple[Need, ...]:
        return (Need(self._mean(case), self.symbol),)

    def _mean(self, case: Case) -> Mean:
        bins = self._bins(case)
        return Mean(repr(bins), (self.variable,), bins, len(bins.low), (0, 1))

    def measure(self, run: Run, case: Case) -> Measurement:
        bins, chances = self._bins(case), tallied(run, self._mean(case), case.steps, self.symbol)
        if self.kind == "share":
            return chances
        widths = 1.0 if bins.whole else bins.widths
        return replace(
            chances,
            value=chances.value / widths,
            se=chances.se / widths,
            reach=chances.reach / widths,
            unit=(float(np.nan_to_num(chances.value).max()) or 1.0) / widths,
            is_share=False,
        )

    def over_bins(self, formula: Node, case: Case, scope: Scope) -> tuple[Node, Scope]:
        bins = self._bins(case)
        values = {name: np.asarray(value)[..., None] for name, value in scope.values.items()}
        values.pop(bins.variable, None)
        last = np.isinf(bins.edges[1:])
        values |= {"<low>": bins.edges[:-1], "<width>": bins.widths, "<last>": 1.0 * last}
        node = _summed(formula, bins.variable) if bins.whole else _averaged(formula, bins.variable)
        return node, replace(scope, values=values)

    def _bins(self, case: Case) -> Bins:
        source = tree_source(case.medium, case.schedule, 1, case.rule, seed=0)
        count = int(np.clip(len(case.edges) - 1, *_BINS))
        try:
            return _bins_of(source, self.variable, count)
        except _NoDensity as cause:
            raise refusal(
                self.place,
                f"{self.bins} is no count, and has no density: {cause}.",
                f"Write a chance instead, such as Pr({self.bins} ≤ x) below a line 'for: x = …'.",
            ) from None


def _averaged(formula: Node, variable: str) -> Node:
    """The mean of a density over each bin.

    x = low + width · t/(1 − last · t) runs through any bin, even the last, as t goes from 0 to 1.
    """
    t = Name("<t>")
    left = Apply("-", (ONE, Apply("*", (Name("<last>"), t))))
    x = Apply("+", (Name("<low>"), Apply("/", (Apply("*", (Name("<width>"), t)), left))))
    body = Apply("/", (substituted(formula, variable, x), Apply("*", (left, left))))
    return Integral(body, t.name, ZERO, ONE)


def _summed(formula: Node, variable: str) -> Node:
    """The total over each bin of the chances of a count."""
    low, width = Name("<low>"), Name("<width>")
    within = Apply("-", (Apply("+", (low, width)), ONE))
    high = Apply("where", (Name("<last>"), Number(math.inf), within))
    return Series(formula, variable, low, high)


class _NoDensity(Exception):
    pass


@lru_cache(maxsize=256)
def _bins_of(source: TreeSource, of: Variable, count: int) -> Bins:
    """About ``count`` bins for a variable, from a small run of their own."""
    trees = int(np.clip(_PILOT_EVENTS / source.events, *_PILOT_TREES))
    [(variable, values)] = pilot(source, (of,), trees).items()
    if variable in BUILT_IN:
        least, whole = _LEAST.get(variable, 0.0), BUILT_IN[variable].kind == "count"
    else:
        least, whole = (
            float(values.min()),
            bool((values % 1 == 0).all() and abs(values).max() < _HUGE),
        )
    # The chances fall by one factor from bin to bin, as those of equal bins of an exponential do.
    shares = 1 - np.geomspace(1, _BEYOND, count)[1:]
    inner = np.quantile(values, shares) if len(values) else least + 1 + np.arange(count)
    if whole:
        singles = np.arange(least, min(inner[-1], least + _SINGLE_VALUES) + 2)
        return Bins(variable, tuple(np.union1d(singles, np.ceil(inner)).tolist()), True)
    distinct, counts = np.unique(values, return_counts=True)
    if variable not in BUILT_IN and counts.max() > _ATOM * len(values):
        raise _NoDensity(f"many trees give it the very value {distinct[counts.argmax()]:.6g}")
    # Round edges are easy to read, and are the same on machines that differ in the last bit.
    low = np.unique([least, *inner])
    digits = 1 - math.floor(math.log10(np.diff(low).min()))
    rounded = [round(edge, digits) for edge in low[1:].tolist()]
    first = round(math.ceil(least * 10.0**digits) / 10.0**digits, digits)
    return Bins(variable, (first, *rounded), False)
