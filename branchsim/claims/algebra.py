"""Whether a claim is linear in what is measured, and solving it for a quantity if so."""

from collections.abc import Collection, Set
from dataclasses import replace

from branchsim.notation import Apply, Integral, Limit, Name, Node, Series, Sum, applied, children
from branchsim.notation.nodes import ONE, ZERO


def linear(node: Node, name: str) -> tuple[Node, Node] | None:
    """The factor a and the rest b, if the node is a · name + b and neither has the name in it."""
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


def is_linear(node: Node, names: Set[str]) -> bool:
    """Whether the node is linear in all these names together, which a product of two is not."""
    if isinstance(node, Name) or not node.variables & names:
        return True
    parts = children(node)
    has_names = [bool(part.variables & names) for part in parts]
    match node:
        case Apply("+" | "-" | "neg"):
            allowed = True
        case Apply("*"):
            allowed = not all(has_names)
        case Apply("where"):
            allowed = not has_names[0]
        case Apply("/") | Sum() | Integral() | Limit() | Series(operation="+"):
            allowed = not any(has_names[1:])
        case _:
            allowed = False
    return allowed and all(is_linear(part, names) for part in parts)


def terms_of(node: Node) -> list[Node]:
    """What the node adds up, without the signs."""
    if isinstance(node, Apply) and node.operation in ("+", "-", "neg"):
        return [term for part in node.arguments for term in terms_of(part)]
    return [node]


def limit_of(limit: Limit, body: Node) -> Node:
    """The same limit of another body."""
    return replace(limit, body=body) if limit.variable in body.variables else body
