"""A piece of a claim as a function of the measured values, in one case."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.algebra import linear
from branchsim.claims.delta import Values
from branchsim.claims.language import scope_of
from branchsim.claims.measurable import Case, Measurable
from branchsim.notation import Node, Place, Scope, evaluate, refusal, rounding


@dataclass(frozen=True)
class Formula:
    """A piece of a claim in one case. Call it with the measured values to evaluate it.

    Values have an axis for F_c and then one for the bins. ``fixed`` are given in every call.

    Beside ``profiles``, which are measured over bins, the node is taken over those bins too. It
    must then be linear in them, with factors that have one value across each bin.
    """

    node: Node
    case: Case
    fixed: Values
    profiles: Mapping[str, Measurable] = field(default_factory=dict)

    def __call__(self, values: Values) -> FloatArray:
        if self.node.variables.isdisjoint(values):
            return self._value_alone
        return self._evaluated(evaluate, values, np.positive)

    def error(self, values: Values) -> FloatArray:
        """A bound on its rounding error."""
        if self.node.variables.isdisjoint(values):
            return self._error_alone
        return self._evaluated(rounding, values, np.abs)

    def vanishes(self) -> BoolArray:
        """Where a node with nothing measured in it is 0, to within rounding."""
        return abs(self({})) <= self.error({})

    @cached_property
    def _value_alone(self) -> FloatArray:
        """The value of a node with nothing measured in it, which no look at the trees changes."""
        return self._evaluated(evaluate, {}, np.positive)

    @cached_property
    def _error_alone(self) -> FloatArray:
        return self._evaluated(rounding, {}, np.abs)

    @cached_property
    def _terms(self) -> tuple[dict[str, Node], Node]:
        """The factor of each profile, and the rest of the node."""
        factors, rest = {}, self.node
        for name in (name for name in self.profiles if name in self.node.variables):
            parts = linear(rest, name)
            assert parts is not None
            factors[name], rest = parts
        return factors, rest

    def _evaluated(
        self,
        work: Callable[[Node, Scope], FloatArray],
        given: Values,
        counted: Callable[[FloatArray], FloatArray],
    ) -> FloatArray:
        values = {**self.fixed, **given}
        if not self.profiles:
            return work(self.node, self._scope(values))
        factors, rest = self._terms
        profile = next(iter(self.profiles.values()))
        others = {
            name: value[..., 0]
            for name, value in values.items()
            if name in rest.variables - {profile.bins} or name == "F_c"
        }
        total = work(*profile.over_bins(rest, self.case, self._scope(others)))
        for name, factor in factors.items():
            with np.errstate(all="ignore"):
                total = total + work(factor, self._scope(values)) * counted(values[name])
        return total

    def _scope(self, values: Values) -> Scope:
        return scope_of(self.case.medium, {**self.case.values, **values})


def check_linear(node: Node, profiles: Iterable[Measurable], place: Place) -> None:
    """Refuse a node that averages over bins cannot give."""
    named = {one.name: one for one in profiles}
    for name, one in named.items():
        parts = linear(node, name)
        if not parts or parts[0].variables & {*named, one.bins}:
            raise refusal(
                place,
                f"{one.symbol} is measured as an average over each bin, which tests only what is "
                f"linear in it, with a factor that does not depend on {one.bins}.",
                "Make a claim for each range, and end it with a test such as 'for F > F_c'.",
            )


def stand_ins(names: Iterable[str]) -> dict[str, FloatArray]:
    """Values for measured things before any tree is grown, with no coincidence among them."""
    return {name: np.full((1, 1), 0.3 + (0.618 * place) % 0.4) for place, name in enumerate(names)}
