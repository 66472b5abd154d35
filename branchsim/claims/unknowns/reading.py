"""Refuses a claim whose unknowns the trees cannot find, or whose form they could never refute."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from branchsim.claims.calculus.reading import STEP
from branchsim.claims.unknowns.enclosures import MOST_TERMS
from branchsim.claims.unknowns.intervals import RULES
from branchsim.notation import Apply, Integral, Local, Name, Node, Number, Series, Sum, walk

if TYPE_CHECKING:
    from branchsim.claims.claim import Claim

MAX_UNKNOWNS = 4
_LISTED = "give it values on a line such as 'for: {} = 1, 2'."


def check_unknowns(claim: Claim) -> None:
    """Refuse the claim if an unknown stands where no search can follow it."""
    for place, name in enumerate(claim.unknowns):
        if place == MAX_UNKNOWNS:
            cause = f"the claim passes the limit of {MAX_UNKNOWNS} unknowns."
            raise claim.refusal(name, cause, "Use fewer.")
        if fault := _fault_of(claim, name) or _fault_in_form(claim):
            raise claim.refusal(name, *fault)


def _fault_of(claim: Claim, name: str) -> tuple[str, str] | None:
    """The cause and the remedy, if this unknown stands in a wrong place."""
    listed = _LISTED.format(name)
    if claim.condition and name in claim.condition.variables:
        cause = f"the unknown {name} says where the claim is made, which could then be nowhere."
        return cause, "Give a formula for each part of the leg, with where(…)."
    for one in claim.measurables.values():
        if any(name in formula.variables for formula in one.formulas):
            cause = f"{one.symbol} would have to be measured for every value of the unknown {name}."
            return cause, f"Take {name} outside it, or {listed}"
    if not claim.measured and Name(name) in (claim.left, claim.right):
        cause = f"each claim finds its own {name}, so this one would hold whatever it says."
        return cause, f"Put the formula in the place of {name} in a claim about the trees."
    for node in (*walk(claim.left), *walk(claim.right)):
        if name in node.variables and (what := _unbounded(node, name)):
            cause = f"the unknown {name} stands in {what}, whose values the search cannot bound."
            return cause, f"Write that out in other terms, or {listed}"
    return None


def _unbounded(node: Node, name: str) -> str | None:
    """What the node is, if interval arithmetic has no rule for it."""
    match node:
        case Name() | Integral() | Sum():
            return None
        case Apply(operation):
            return None if operation in RULES else f"the function {operation}"
        case Local(function):
            return f"the argument of {function}"
        case Series(_, _, Number(low), Number(high), "+") if high - low < MOST_TERMS:
            return None
        case Series():
            return f"a product, or a sum that may have more than {MOST_TERMS} terms"
    return f"a {type(node).__name__.lower()}"


def _fault_in_form(claim: Claim) -> tuple[str, str] | None:
    form, is_lone = claim.form, len(claim.measured) == 1 and not claim.nonlinear
    if claim.relation == "≈" and (form or not is_lone):
        cause = "with an unknown, ≈ needs a claim that is linear in one measured quantity."
        return cause, "Solve the claim for that quantity, or write =."
    if form and claim.by_bin:
        cause = "an unknown cannot be found from a differential equation in each bin."
        return cause, "Integrate the equation, or write one for s_n."
    if form and claim.relation[0] in "<>" and form.factors[form.leads[0]].variables - {STEP}:
        cause = "with an unknown, an inequality needs its slope to have a number as its factor."
        return cause, "Solve it for the slope."
    return None


def first_guesses(claim: Claim) -> dict[str, float]:
    """Values for the unknowns before any tree is grown, with no coincidence among them."""
    return {name: math.sqrt(place + 2) / math.e for place, name in enumerate(claim.unknowns)}
