"""The rules by which trees come to rest at each step: those built in, and users' own."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from branchsim._errors import InputError, brief
from branchsim.model.functions import UserFunction, as_function, names_a_function
from branchsim.reading.numbers import suggestion

MOST_FLIPS = 1_000
"""A tree in which one pore changes phase so often within a step is taken never to come to rest."""
_OWN = " (own)"  # follows a function's name if a built-in rule has it too


@dataclass(frozen=True)
class Rule:
    name: str
    meaning: str
    """What the rule does, in a few words for ``--help``."""
    solved: bool
    """Whether an exact law is known along any history. Each built-in rule has primary curves."""
    own: bool = False
    """Whether it is a user's rule, for which no law is known on any leg."""


RULES = {
    rule.name: rule
    for rule in (
        Rule("inlet", "the invader comes from the inlet", solved=True),
        Rule("interface", "also from fluid that earlier legs left behind", solved=False),
        Rule("snap-off", "w creeps along the walls, and traps n that cannot leave", solved=True),
    )
}


class Pore(NamedTuple):
    """What a user's rule sees. A rule ``f(pore, f_c)`` says whether the pore should now hold n."""

    size: float
    volume: float
    depth: int
    """The number of pores between this one and the inlet."""
    holds_n: bool
    n_reaches: bool
    """Whether every pore between this one and the inlet holds n."""
    w_reaches: bool
    n_neighbours: int
    """How many of its parent and its children hold n."""
    w_neighbours: int
    chance: float
    """A uniform number that is fixed for the pore."""
    parent_size: float = math.nan
    """The size of its parent. A first pore has none, and so NaN."""


class OwnRule(str):
    """A user's rule. Like any rule it is a name, but two are equal only if their functions are."""

    function: UserFunction

    def __new__(cls, function: UserFunction) -> Self:
        name = function.name
        rule = super().__new__(cls, name + _OWN if name.lower() in RULES else name)
        rule.function = function
        return rule

    def __eq__(self, other: object) -> bool:
        if isinstance(other, OwnRule):
            return self.function == other.function
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnRule, (self.function,)


RuleLike = str | Callable[..., Any]


def rule_named(given: Any) -> str:
    """A built-in rule's name, or an ``OwnRule``. For ``file.py:name``, this runs the file."""
    if isinstance(given, OwnRule):
        return given
    if isinstance(given, UserFunction) or callable(given) or names_a_function(given):
        return OwnRule(as_function(given, "--rule", ("pore", "f_c")))
    name = str(given).strip().lower()
    if name not in RULES:
        raise InputError(
            f"--rule '{brief(given)}' is not known.{suggestion(name, RULES)}\n"
            f"Choose from {', '.join(RULES)}, or give a function of your own as file.py:name."
        )
    return name


def rule_record(rule: str) -> Rule:
    if isinstance(rule, OwnRule):
        return Rule(rule, "a function of your own", solved=False, own=True)
    return RULES[rule]


def rule_flag(rule: str) -> str | None:
    """The text for ``--rule`` that a report shows, or None for a function with no known file."""
    spec = rule.function.spec if isinstance(rule, OwnRule) else rule
    return os.path.basename(spec) if spec and os.path.isabs(spec) else spec


def rule_identity(rule: str) -> dict[str, Any]:
    """What a saved run records of its rule."""
    if isinstance(rule, OwnRule):
        params = {"rule_params": dict(rule.function.params)} if rule.function.params else {}
        return {"rule": str(rule), "rule_digest": rule.function.digest, **params}
    return {"rule": rule}


def saved_rule(identity: Mapping[str, Any], defaults: Mapping[str, Any]) -> str:
    """The rule that ``rule_identity`` recorded. Whatever a saved file says, no code is run.

    ``defaults`` has those of each function's parameters, by its digest.
    """
    name = str(identity["rule"])
    if "rule_digest" in identity:
        function = UserFunction(name.removesuffix(_OWN), str(identity["rule_digest"]))
        params = identity.get("rule_params")
        return OwnRule(function.as_saved(params, defaults.get(function.digest)))
    return RULES[name].name
