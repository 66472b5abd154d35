"""Mathematics as a tree. Two trees are equal if they differ only in where they were typed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from branchsim.notation.places import NOWHERE, Place

# A sum runs over INDEX, and gives a value to the member of FAMILY that has this subscript.
INDEX = "z"
FAMILY = "lambda"
MEMBER = f"{FAMILY}_{INDEX}"


class Node:
    """A piece of mathematics."""

    @cached_property
    def size(self) -> int:
        return 1 + sum(child.size for child in children(self))

    @cached_property
    def depth(self) -> int:
        return max((child.depth + 1 for child in children(self)), default=0)

    @cached_property
    def plain(self) -> bool:
        """Whether it is free of sums, integrals and local values."""
        return not isinstance(self, Sum | Integral | Local) and all(c.plain for c in children(self))

    @cached_property
    def variables(self) -> frozenset[str]:
        """The names whose values it needs, leaving out the functions of local values."""
        match self:
            case Name(name):
                return frozenset([name])
            case Integral(body, variable, low, high):
                return body.variables - {variable} | low.variables | high.variables
            case Sum(body):
                return body.variables - {INDEX, MEMBER}
        return frozenset().union(*[child.variables for child in children(self)])


@dataclass(frozen=True)
class Number(Node):
    value: float


@dataclass(frozen=True)
class Name(Node):
    name: str
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Local(Node):
    """The value at one point of something that varies, such as ``ell(x)``."""

    name: str
    argument: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Apply(Node):
    operation: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Integral(Node):
    body: Node
    variable: str
    low: Node
    high: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Sum(Node):
    body: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Use(Node):
    """A definition called by its name. None is left once definitions are written out."""

    name: str
    arguments: tuple[Node, ...]
    place: Place = field(default=NOWHERE, compare=False, repr=False)


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Apply() | Use():
            return node.arguments
        case Local():
            return (node.argument,)
        case Integral():
            return node.body, node.low, node.high
        case Sum():
            return (node.body,)
    return ()


def with_children(node: Node, parts: Sequence[Node]) -> Node:
    match node:
        case Apply() | Use():
            return replace(node, arguments=tuple(parts))
        case Local():
            return replace(node, argument=parts[0])
        case Integral():
            return replace(node, body=parts[0], low=parts[1], high=parts[2])
        case Sum():
            return replace(node, body=parts[0])
    return node


def walk(node: Node) -> Iterator[Node]:
    """The node and all that is under it, each before its children."""
    waiting = [node]
    while waiting:
        yield (current := waiting.pop())
        waiting.extend(reversed(children(current)))


def free_names(node: Node) -> set[str]:
    """The names that no sum or integral binds. The ``ell`` of ``ell(x)`` is not among them."""
    return set(node.variables)


def rewrite(node: Node, change: Callable[[Node], Node]) -> Node:
    """The tree with ``change`` applied to every node, children first."""
    return change(with_children(node, [rewrite(child, change) for child in children(node)]))


def substituted(node: Node, name: str, value: Node) -> Node:
    """The tree with ``value`` wherever the name is free."""
    if name not in node.variables:
        return node
    if isinstance(node, Name):
        return value
    parts = [substituted(child, name, value) for child in children(node)]
    if isinstance(node, Integral) and node.variable == name:
        parts[0] = node.body
    return with_children(node, parts)
