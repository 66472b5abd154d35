"""Solving a claim for a measured quantity that enters it linearly."""

from collections.abc import Collection
from dataclasses import replace

from branchsim.notation import Apply, Limit, Name, Node, applied
from branchsim.notation.nodes import ONE, ZERO


def linear(node: Node, name: str) -> tuple[Node, Node] | None:
    """a and b, if the node is a · name + b and neither depends on the name."""
    if name not in node.variables:
        return ZERO, node
    if isinstance(node, Name):
        return ONE, ZERO
    if isinstance(node, Limit) and (inner := linear(node.body, name)):
        return limit_of(node, inner[0]), limit_of(node, inner[1])
    if not isinstance(node, Apply):
        return None
    operation, arguments = node.operation, node.arguments
    inside = [place for place, part in enumerate(arguments) if name in part.variables]
    allowed: Collection[list[int]] = {
        "*": ([0], [1]),
        "/": ([0],),
        "where": ([1], [2], [1, 2]),
    }.get(operation, (inside,) if operation in ("+", "-", "neg") else ())
    if inside not in allowed:
        return None
    # A factor or a condition stands as it is on both sides; a term or a case is split.
    kept = {"*": {0, 1} - set(inside), "/": {1}, "where": {0}}.get(operation, set())
    parts = [
        (part, part) if place in kept else linear(part, name)
        for place, part in enumerate(arguments)
    ]
    if None in parts:
        return None
    slope, offset = zip(*filter(None, parts), strict=True)
    return applied(operation, *slope), applied(operation, *offset)


def limit_of(limit: Limit, body: Node) -> Node:
    """The same limit of another body."""
    return replace(limit, body=body) if limit.variable in body.variables else body
