"""The mean of one function of a tree, and sums and products of such means."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from branchsim._types import FloatArray
from branchsim.claims.averages.expressions import Expression, expression_in
from branchsim.claims.averages.extremes import largest, unseen
from branchsim.claims.delta import propagated
from branchsim.claims.language import scope_of
from branchsim.claims.measurable import (
    Case,
    Measurable,
    Measurement,
    Need,
    Obstacle,
    largest_finite,
)
from branchsim.ensemble.means.mean import F_C, Mean, Variable, name_of
from branchsim.ensemble.run import Run
from branchsim.model.functions import UserFunction
from branchsim.notation import Name, Node, derivative, evaluate, rounding
from branchsim.trees.kernel.tallies import VOLUME_UNIT
from branchsim.verification.bands import OWN_LIMIT
from branchsim.verification.tails import large_contribution, mean_band

REACHES = 6
"""A band is t² reaches wide at the least, and t² is more than this at a level of 1%."""
_ROUNDING = 1e-14
"""The rounding error of a mean. The built-in quantities are tallied in coarser units."""
CANCELLED = 0.25
"""A value that is less than this share of its parts is measured against that share of them."""


@dataclass(frozen=True, kw_only=True)
class TreeMean(Measurable):
    """The mean of a function that has nothing measured in it. That of a test is a share."""

    body: Node
    variables: tuple[Variable, ...]
    """With d or n among them, only trees whose first pore has filled are counted."""

    @property
    def formulas(self) -> tuple[Node, ...]:
        return (self.body,)

    def needs(self, case: Case) -> tuple[Need, ...]:
        return (Need(self._mean(case), self.symbol),)

    def _expression(self, case: Case) -> Expression:
        return expression_in(case, self.body, map(name_of, self.variables))

    def _mean(self, case: Case) -> Mean:
        """What a run must tally for it in this case."""
        match self.body, self.variables:
            case Name(), (UserFunction() as own,):
                return Mean.of(own)  # which a run of `simulate --measure` has too
        expression = self._expression(case)
        variables = self.variables + (F_C,) * (F_C in self.body.variables)
        bounds = (0, 1) if self.kind == "share" else None
        return Mean(expression.key, variables, expression, bounds=bounds)

    def measure(self, run: Run, case: Case) -> Measurement:
        mean = self._mean(case)
        measured = tallied(run, mean, case.steps, self.symbol)
        if self.kind == "share":
            return measured
        measured = replace(measured, floor=-np.inf)
        built_in = all(isinstance(variable, str) for variable in self.variables)
        if not built_in or run._means[mean].tail.non_finite:
            return measured
        return self._with_unseen(measured, run, case, mean)

    def _with_unseen(self, measured: Measurement, run: Run, case: Case, mean: Mean) -> Measurement:
        """Widen the band by what the trees that this run is too small for would add."""
        expression, steps = self._expression(case), case.steps
        total = run._means[mean].estimate.total
        trees = np.ravel(total[steps] if mean.by_step else total)
        along = {F_C: case.leg[:, None]} if F_C in mean.variables else {}
        filled = _filled(run, steps) if "d" in self.variables else 1.0

        def size(variables: Mapping[str, FloatArray]) -> FloatArray:
            scope = expression.at({**variables, **along, "d": variables["d"] * filled})
            least = abs(evaluate(expression.node, scope))
            if expression.node.plain:  # cancellation must not pass for growth
                least = np.where(np.isinf(least), least, least - rounding(expression.node, scope))
            return np.maximum(least, 0)

        missing = unseen(size, case.medium, trees)[:, None]
        if np.isinf(missing).any():
            why = _obstacle(self.symbol, "it seems not to exist: rarer trees add ever more")
            return replace(measured, se=measured.se * np.nan, obstacle=why)
        reach = measured.reach
        if mean.variables == ("d",):
            # The run's largest value is that of any step, and at early ones d is far smaller.
            most = largest(size, case.medium, run.trees)[:, None]
            reach = reach * np.where(most > 0, most / (most.max() or 1), 1)
        return replace(measured, reach=np.maximum(reach, missing / REACHES))


def _filled(run: Run, steps: slice) -> FloatArray:
    """At each step, the largest d as a share of the largest c. It is 1 under a user's rule."""
    shares = large_contribution(run, "displacement") / large_contribution(run, "tree_volume")
    return np.asarray(shares)[steps, None]


def _obstacle(symbol: str, why: str, most_trees: int = 0) -> Obstacle:
    return Obstacle(f"the trees cannot vouch for {symbol}, since {why}", most_trees)


def tallied(run: Run, mean: Mean, steps: slice, symbol: str) -> Measurement:
    """One of a run's means, with an axis for the steps and one for the bins."""
    result, rows = run._means[mean], steps if mean.by_step else None
    tail, band = result.tail, mean_band(run, mean, OWN_LIMIT, rows)
    obstacle = _obstacle(symbol, tail.doubt, tail.most_trees) if tail.doubt else None
    return Measurement.tallied(band, result.estimate, rows, unit=result.unit, obstacle=obstacle)


@dataclass(frozen=True, kw_only=True)
class Combination(Measurable):
    """A polynomial in means, such as a variance. The same trees give all of them."""

    formula: Node
    parts: tuple[Measurable, ...]
    floor: float

    @property
    def formulas(self) -> tuple[Node, ...]:
        return self.formula, *(formula for part in self.parts for formula in part.formulas)

    def needs(self, case: Case) -> tuple[Need, ...]:
        means = (need.mean for part in self.parts for need in part.needs(case))
        return tuple(Need(mean, self.symbol) for mean in means)

    @np.errstate(all="ignore")
    def measure(self, run: Run, case: Case) -> Measurement:
        parts = {part.name: part.measure(run, case) for part in self.parts}
        f_c = case.leg[:, None] if self.by_step else np.zeros((1, 1))
        values = {name: part.value for name, part in parts.items()}
        scope = scope_of(case.medium, {**case.values, **values, "F_c": f_c})
        value = evaluate(self.formula, scope)
        # A polynomial has exact slopes. Its remainder, a product of two errors, is left out, since
        # that is less than the reach allows for.
        terms = [(evaluate(derivative(self.formula, n), scope), one) for n, one in parts.items()]
        errors = propagated((slope, one.errors) for slope, one in terms)
        gross = sum(abs(slope) * (one.value if one.is_share else one.unit) for slope, one in terms)
        exact = all(part.needs(case) for part in self.parts)
        unit = _unit(value, errors.se * np.sqrt(run.trees), np.asarray(gross), exact)
        whole = Measurement.derived(
            np.maximum(value, self.floor), errors, parts.values(), unit=unit, floor=self.floor
        )
        return replace(whole, se=np.hypot(whole.se, rounding(self.formula, scope)))


def _unit(value: FloatArray, spread: FloatArray, gross: FloatArray, exact: bool) -> float:
    """The largest value, unless parts of both signs cancel: no run finds 0 to 1% of itself.

    ``spread`` is the scatter between trees, and ``gross`` the size of the parts. They are ``exact``
    if all are means, which are summed without rounding.
    """
    size, scatter, parts = map(largest_finite, (value, spread, gross))
    rounded_away = size <= (_ROUNDING if exact else VOLUME_UNIT) * parts
    if rounded_away:  # as c − b is in every unbranched tree
        return parts or 1.0
    return max(size, CANCELLED * min(scatter, parts))
