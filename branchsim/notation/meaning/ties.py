"""How the parameters of a medium depend on each other, for whatever varies one of them."""

import math
from collections.abc import Mapping

from branchsim.notation.nodes import (
    FAMILY,
    INDEX,
    MEMBER,
    ONE,
    ZERO,
    Apply,
    Local,
    Name,
    Node,
    Number,
    Sum,
    rewrite,
    substituted,
    walk,
)
from branchsim.notation.places import Place, refusal

# α = q/(1 + q) is one parameter under two names. But q = ℓ Σ (2 − z) λ_z can change in many ways.
_TWINS = {"alpha": "q", "q": "alpha"}
_FACTORS = ("ell", FAMILY)
_RANGES = {
    **dict.fromkeys(("alpha", "F", "F_c", "rho"), (0.0, 1.0)),
    **dict.fromkeys(("q", *_FACTORS), (0.0, math.inf)),
}


def tied_to(name: str, variable: str) -> bool:
    """Whether the name may change when the variable does."""
    return name == variable or _TWINS.get(name) == variable or _in_doubt(name, variable)


def twin_of(variable: str) -> str | None:
    return _TWINS.get(variable)


def following(body: Node, values: Mapping[str, Name], place: Place, *, is_partial: bool) -> Node:
    """The body with all that is tied to a variable in terms of it.

    ``values`` has the name that stands for the variable, and then any that stands for its twin.
    """
    (variable, own), *twins = values.items()
    for part in walk(body):
        is_local = isinstance(part, Local) and _stem(part.name) == _stem(variable)
        if isinstance(part, Name | Local) and (is_local or _is_in_doubt(part, variable)):
            raise refusal(
                place,
                "this is ambiguous: α, q, ℓ and the rates are tied by q = ℓ Σ (2 − z) λ_z, so it "
                f"is not clear what becomes of {_typed(part.name)} as {variable} changes.",
                "Write the formula in α or q alone, or in ℓ and the rates alone.",
            )
    for twin, stand_in in twins:
        if is_partial and {own.name, stand_in.name} <= body.variables:
            raise refusal(
                place,
                f"this is ambiguous: {twin} may be held fixed, or may follow {variable}.",
                "Write the formula in one of the two, or use d/d for the total derivative.",
            )
        rest = Apply("-" if variable == "alpha" else "+", (ONE, own))
        body = substituted(body, stand_in.name, Apply("/", (own, rest)))
    if _stem(variable) == FAMILY:
        return rewrite(body, lambda node: _apart(node, variable, own))
    return body


def _apart(node: Node, rate: str, own: Name) -> Node:
    """A sum with the term of one rate taken out, since a medium may lack that rate."""
    if not isinstance(node, Sum):
        return node
    index = Number(float(rate.partition("_")[2]))
    term = substituted(substituted(node.body, INDEX, index), MEMBER, own)
    others = Apply("where", (Apply("==", (Name(INDEX), index)), ZERO, node.body))
    return Apply("+", (term, Sum(others, node.place)))


def _is_in_doubt(part: Name | Local, variable: str) -> bool:
    return (tied_to if isinstance(part, Local) else _in_doubt)(part.name, variable)


def side_within_range(variable: str, point: Node) -> int:
    """The only side from which a parameter can come to an end of its range, or else 0."""
    low, high = _RANGES.get(_stem(variable), (math.nan, math.nan))
    return (point == Number(low)) - (point == Number(high))


def _in_doubt(name: str, variable: str) -> bool:
    pair = {_stem(name), _stem(variable)}
    return bool(pair & _TWINS.keys()) and bool(pair.intersection(_FACTORS))


def _stem(name: str) -> str:
    return FAMILY if name.startswith(f"{FAMILY}_") else _typed(name)


def _typed(name: str) -> str:
    return name.partition("#")[0]
