"""Solving a claim for a measured quantity that enters it linearly."""

from collections.abc import Collection

from branchsim.notation import Apply, Name, Node, Number

ZERO, ONE = Number(0.0), Number(1.0)


def linear(node: Node, name: str) -> tuple[Node, Node] | None:
    """a and b, if the node is a · name + b and neither depends on the name."""
    if name not in node.variables:
        return ZERO, node
    if isinstance(node, Name):
        return ONE, ZERO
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


def applied(operation: str, *arguments: Node) -> Node:
    """The operation, less any step that does nothing."""
    match operation, arguments:
        case ("+" | "-", (other, Number(0.0))) | ("+", (Number(0.0), other)):
            return other
        case ("*" | "/", (other, Number(1.0))) | ("*", (Number(1.0), other)):
            return other
        case ("*" | "/" | "neg", (Number(0.0), *_)) | ("*", (_, Number(0.0))):
            return ZERO
        case ("-", (Number(0.0), other)):
            return applied("neg", other)
        case ("neg", (Apply("neg", (other,)),)):
            return other
    return Apply(operation, arguments)
