"""One value for each parameter, which the medium, the rule and the variables then share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from branchsim.model.functions import UserFunction
from branchsim.model.params import ParamsLike, as_params, check_used, is_new_name, joined
from branchsim.model.rules import OwnRule, RuleLike, rule_named
from branchsim.model.variables import as_variables

FORMULA_NAMES = ("F_c", "alpha", "q")
"""What a law that is given as a formula may name, besides parameters."""


@dataclass(frozen=True)
class Functions:
    """The rule and the variables of a run."""

    rule: str
    variables: tuple[UserFunction, ...] = ()

    @classmethod
    def read(cls, rule: RuleLike, measure: Any) -> Self:
        """From the arguments ``rule`` and ``measure``. This runs any file that they name."""
        return cls(rule_named(rule), as_variables(measure))

    @property
    def own(self) -> tuple[UserFunction, ...]:
        """Those that the user wrote."""
        rules = [self.rule.function] if isinstance(self.rule, OwnRule) else []
        return *rules, *self.variables

    @property
    def names(self) -> set[str]:
        """The names of their parameters."""
        return {name for function in self.own for name in function.names}

    @property
    def values(self) -> dict[str, float]:
        """The value of each parameter, but for those whose defaults differ between functions."""
        return _agreed(pair for function in self.own for pair in function.values.items())

    @property
    def changed(self) -> dict[str, float]:
        """The values that are not the functions' own defaults."""
        return dict(pair for function in self.own for pair in function.params)

    @property
    def defaults(self) -> dict[str, float]:
        """The ``values`` that formulas may use. An argument called ``e`` does not redefine e."""
        finite = {name: value for name, value in self.values.items() if math.isfinite(value)}
        return {name: value for name, value in finite.items() if is_new_name(name)}

    def given(self, params: Mapping[str, float]) -> Self:
        """The functions with these values. One that lacks a value takes another's default."""
        values = self.values | dict(params)
        rule = OwnRule(self.rule.function.given(values)) if isinstance(self.rule, OwnRule) else None
        return type(self)(rule or self.rule, tuple(one.given(values) for one in self.variables))


def shared(
    of_medium: Mapping[str, float],
    functions: Functions,
    params: ParamsLike,
    formula: str | None = None,
) -> tuple[Functions, dict[str, float]]:
    """The functions with their values, and every value that a ``formula`` may use.

    A parameter that neither the medium, the functions nor the formula names is refused.
    """
    given = joined(of_medium, as_params(params))
    functions = functions.given(given)
    used = {*of_medium, *functions.names}
    values = functions.defaults | {
        n: v for n, v in given.items() if is_new_name(n) or n not in used
    }
    if formula is not None:
        from branchsim.notation.expression import Expression  # slow to import

        used |= Expression(str(formula), FORMULA_NAMES, "--formula", values).names
    check_used(given, used)
    return functions, values


def _agreed(pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
    values: dict[str, set[float]] = {}
    for name, value in pairs:
        values.setdefault(name, set()).add(value)
    return {name: each.pop() for name, each in values.items() if len(each) == 1}
