"""The limit of a measured quantity as α → 1, which is its value on the capillary bundle."""

import math

from branchsim.claims.algebra import limit_of, linear
from branchsim.claims.language import VOCABULARY
from branchsim.notation import (
    Average,
    Limit,
    Name,
    Node,
    Number,
    children,
    refusal,
    rewrite,
    substituted,
    walk,
)

_BUNDLE = {"alpha": 1.0, "q": math.inf, "ell": math.inf}
_WITHOUT_ELL = (Name("tree_volume"), Name("branch_volume"))  # the same on the bundle


def on_the_bundle(left: Node, right: Node) -> tuple[list[Node], bool]:
    """The sides, ready for the bundle's trees, and whether they take any such limit."""
    limits = [node for side in (left, right) for node in walk(side) if _is_of_trees(node)]
    if not limits:
        return [left, right], False
    for limit in limits:
        assert isinstance(limit, Limit)
        if limit.point != Number(_BUNDLE.get(limit.parameter, math.nan)):
            raise refusal(
                limit.place,
                "a measured quantity has a limit only as α → 1, on the capillary bundle.",
                "For its value at an end of the leg, write s_n(F_c = 0) or the like. Otherwise put "
                "a formula in its place.",
            )
        if _measured_outside(left) or _measured_outside(right):
            raise refusal(
                limit.place,
                "this claim has measured quantities both in a limit and outside it, and so is "
                "about two media at once.",
                "Put a formula in the place of the limit, and check that in a claim of its own.",
            )
    return [rewrite(left, _taken), rewrite(right, _taken)], True


def must_be_finite(limit: Limit, measured: frozenset[str]) -> list[Node]:
    """The parts of a limit that must be finite on the bundle for it to be known there.

    They are not in an ∞ times 0, such as q ⟨n⟩ or exp(−q ⟨n⟩).
    """
    body = limit.body
    parts = [body] if all(linear(body, name) for name in measured) else walk(body)
    free = (part for part in parts if part.variables <= body.variables)
    return [limit_of(limit, part) for part in free if part.variables & measured]


def _is_of_trees(node: Node) -> bool:
    return isinstance(node, Limit) and VOCABULARY.is_measured(node.body)


def _taken(node: Node) -> Node:
    """The node with a limit taken inside its averages, which are tallied on the bundle."""
    if not (isinstance(node, Limit) and _is_of_trees(node)):
        return node

    def at_the_point(part: Node) -> Node:
        return substituted(part, node.variable, node.point) if isinstance(part, Average) else part

    return limit_of(node, rewrite(node.body, at_the_point))


def _measured_outside(node: Node) -> bool:
    """Whether something that depends on ℓ is measured outside every limit."""
    if _is_of_trees(node) or node in _WITHOUT_ELL or not VOCABULARY.is_measured(node):
        return False
    inner = [child for child in children(node) if VOCABULARY.is_measured(child)]
    return isinstance(node, Average) or not inner or any(map(_measured_outside, inner))
