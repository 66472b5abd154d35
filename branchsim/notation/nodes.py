"""Mathematics as a tree. Two trees are equal if they differ only in where they were typed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from branchsim.notation.operations import COMPARISONS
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
        """Whether it is only arithmetic on names and numbers."""
        return isinstance(self, Number | Name | Apply) and all(c.plain for c in children(self))

    @cached_property
    def variables(self) -> frozenset[str]:
        """The names whose values it needs, leaving out the functions of local values."""
        match self:
            case Name(name):
                return frozenset([name])
            case Binder(body, variable):
                return (body.variables - {variable}).union(*[n.variables for n in ends(self)])
            case Sum(body):
                return body.variables - {INDEX, MEMBER}
            case Derivative(body, variable):
                return body.variables | {variable}
        names = frozenset().union(*[child.variables for child in children(self)])
        return names - self.over if isinstance(self, Average) and self.kind != "law" else names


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
class Binder(Node):
    """Gives a variable its own values within the body."""

    body: Node
    variable: str

    @property
    def parameter(self) -> str:
        """The variable as it was typed. Writing out definitions gives each a name of its own."""
        return self.variable.partition("#")[0]


@dataclass(frozen=True)
class Integral(Binder):
    low: Node
    high: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Root(Binder):
    """The one value from low to high at which the body is 0."""

    low: Node
    high: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Series(Binder):
    """The sum (``+``) or the product (``*``) over the whole numbers from low to high."""

    low: Node
    high: Node
    operation: str = "+"
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Limit(Binder):
    point: Node
    side: int = 0
    """1 from above, −1 from below, and 0 from both."""
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class At(Binder):
    """The body where the variable has this value."""

    point: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Derivative(Node):
    body: Node
    variable: str
    partial: bool = False
    """Whether it was typed so that other names in the body may be meant as fixed."""
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Differential(Node):
    body: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Average(Node):
    """Over trees: a ``mean``, ``variance``, ``covariance``, ``chance``, or a variable's ``law``.

    Until definitions are written out, a mean or a chance may have a condition as a second argument.
    """

    kind: str
    arguments: tuple[Node, ...]
    over: frozenset[str] = frozenset()
    """The variables of one tree that are in it, once definitions are written out."""
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Sum(Node):
    """Over the coordination numbers that have a rate."""

    body: Node
    place: Place = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
class Use(Node):
    """A definition called by its name. None is left once definitions are written out."""

    name: str
    arguments: tuple[Node, ...]
    place: Place = field(default=NOWHERE, compare=False, repr=False)


# The fields that hold the children of a node which has no ``arguments``.
_PARTS: dict[type[Node], tuple[str, ...]] = {
    Local: ("argument",),
    **dict.fromkeys((Sum, Derivative, Differential), ("body",)),
    **dict.fromkeys((Integral, Root, Series), ("body", "low", "high")),
    **dict.fromkeys((Limit, At), ("body", "point")),
}
ZERO, ONE = Number(0.0), Number(1.0)


def children(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Apply | Use | Average):
        return node.arguments
    return tuple([getattr(node, part) for part in _PARTS.get(type(node), ())])


def ends(node: Binder) -> tuple[Node, ...]:
    """The bounds or the point, in which the variable is not bound."""
    return children(node)[1:]


def with_children(node: Node, parts: Sequence[Node]) -> Node:
    if isinstance(node, Apply | Use | Average):
        return replace(node, arguments=tuple(parts))
    fields: dict[str, Any] = dict(zip(_PARTS.get(type(node), ()), parts, strict=True))
    return replace(node, **fields) if fields else node  # type: ignore[type-var]


def is_test(node: Node) -> bool:
    return isinstance(node, Apply) and node.operation in (*COMPARISONS, "and", "or", "not")


def applied(operation: str, *arguments: Node) -> Node:
    """The operation, less any step that does nothing."""
    match operation, arguments:
        case ("+" | "-", (other, Number(0.0))) | ("+", (Number(0.0), other)):
            return other
        case ("*" | "/" | "^", (other, Number(1.0))) | ("*", (Number(1.0), other)):
            return other
        case ("*" | "/" | "neg", (Number(0.0), *_)) | ("*", (_, Number(0.0))):
            return ZERO
        case ("-", (Number(0.0), other)):
            return applied("neg", other)
        case ("neg", (Apply("neg", (other,)),)):
            return other
    return Apply(operation, arguments)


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
    if isinstance(node, Binder) and node.variable == name:
        parts[0] = node.body
    return with_children(node, parts)
