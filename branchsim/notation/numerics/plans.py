"""What can be settled about a tree before any number is known."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Literal, NamedTuple

from branchsim.notation import limits
from branchsim.notation.nodes import (
    FAMILY,
    INDEX,
    MEMBER,
    ONE,
    ZERO,
    Apply,
    Binder,
    Integral,
    Local,
    Name,
    Node,
    Number,
    Series,
    Sum,
    children,
    ends,
    rewrite,
    substituted,
    walk,
    with_children,
)
from branchsim.notation.operations import COMPARISONS

_INFINITY, _MINUS_INFINITY = Number(math.inf), Number(-math.inf)


class TooMuchWork(Exception):
    """An evaluation has passed its limit."""


class Switch(NamedTuple):
    """A formula may jump, kink or peak where ``left − right`` changes its sign, its floor, or its
    cell among the breaks of the local functions."""

    kind: Literal["sign", "floor", "cell"]
    left: Node
    right: Node = ZERO

    @property
    def difference(self) -> Node:
        return Apply("-", (self.left, self.right))


@functools.lru_cache(maxsize=1024)
def written_out(node: Node, indices: tuple[int, ...], varying: frozenset[str]) -> Node:
    """The tree with each sum over z as its terms, each integral over a finite range, and each
    series running upwards.

    ``varying`` are the names that have local values. Any other has one value everywhere.
    """

    def change(part: Node) -> Node:
        match part:
            case Sum(body):
                if part.size * len(indices) > 10 * limits.CLAIM_SIZE:
                    raise TooMuchWork
                return _total([_term(body, index) for index in indices])
            case Integral():
                return _over_finite_range(part)
            case Series():
                return _upwards(part)
        return part

    def fill(part: Node) -> Node:
        if isinstance(part, Local) and part.name not in varying:
            return Name(part.name, part.place)
        return part

    return rewrite(rewrite(node, change), fill)


def _term(body: Node, index: int) -> Node:
    def change(part: Node) -> Node:
        if isinstance(part, Name | Local) and part.name == MEMBER:
            return replace(part, name=f"{FAMILY}_{index}")
        return Number(float(index)) if part == Name(INDEX) else part

    return rewrite(body, change)


def _total(terms: list[Node]) -> Node:
    """The terms added in pairs, so that the tree stays shallow."""
    if len(terms) < 2:
        return terms[0] if terms else ZERO
    half = len(terms) // 2
    return Apply("+", (_total(terms[:half]), _total(terms[half:])))


def _over_finite_range(node: Integral) -> Node:
    """An integral out to infinity as one over t from 0 to 1, by x = low ± t/(1 − t)."""
    endless = _INFINITY, _MINUS_INFINITY
    if node.low in endless:
        start = ZERO if node.high in endless else node.high
        sides = [replace(node, low=start, high=end) for end in (node.high, node.low)]
        return Apply("-", tuple(map(_over_finite_range, sides)))
    if node.high not in endless:
        return node
    t, sign = Name(node.variable + "'"), "+" if node.high == _INFINITY else "-"
    rest = Apply("-", (ONE, t))
    x = Apply(sign, (node.low, Apply("/", (t, rest))))
    body = Apply("/", (substituted(node.body, node.variable, x), Apply("*", (rest, rest))))
    return Apply(sign, (ZERO, Integral(body, t.name, ZERO, ONE, node.place)))


def _upwards(node: Series) -> Node:
    """A series from −∞ as one over the negative of its index, and the rest if that is endless."""
    if node.low != _MINUS_INFINITY:
        return node
    if node.high == _INFINITY:
        return Apply(node.operation, (_upwards(replace(node, high=ZERO)), replace(node, low=ONE)))
    body = substituted(node.body, node.variable, Apply("neg", (Name(node.variable),)))
    return replace(node, body=body, low=Apply("neg", (node.high,)), high=_INFINITY)


@functools.lru_cache(maxsize=1024)
def hoisted(integral: Integral) -> tuple[Integral, dict[Node, str]]:
    """The integral with a new name for each part of its integrand that need be found only once,
    and those parts with their names."""
    constants: dict[Node, str] = {}

    def hoist(node: Node, bound: frozenset[str]) -> Node:
        if isinstance(node, Number):
            return node
        if not node.variables & bound:
            return Name(constants.setdefault(node, f"#{len(constants)}"))
        if isinstance(node, Binder):
            body = hoist(node.body, bound | {node.variable})
            return with_children(node, [body, *[hoist(end, bound) for end in ends(node)]])
        return with_children(node, [hoist(child, bound) for child in children(node)])

    return replace(integral, body=hoist(integral.body, frozenset([integral.variable]))), constants


def switches(node: Binder) -> list[Switch]:
    """All the switches in the body, inner ones first, since the outer may jump with them."""
    found = [switch for part in walk(node.body) for switch in _switches_of(part)]
    return list(dict.fromkeys(reversed(found)))


def _switches_of(node: Node) -> Iterator[Switch]:
    match node:
        case Apply(operation, arguments) if operation in (*COMPARISONS, "min", "max", "clip"):
            yield from (Switch("sign", *pair) for pair in combinations(arguments, 2))
        # Where the base of a power is 0, there is a singularity or the top of a peak.
        case Apply("abs" | "sign" | "^" | "pow" | "cbrt", (Apply("-", (left, right)), *_)):
            yield Switch("sign", left, right)
        case Apply("abs" | "sign" | "^" | "pow" | "cbrt", (argument, *_)):
            yield Switch("sign", argument)
        # All that these do is near 0, which may lie between two nodes unless it has its own panel.
        case Apply("cosh" | "tanh" | "erf" | "erfc" | "ndtr", (argument,)):
            yield from (Switch("sign", argument, Number(flat)) for flat in (-40.0, 40.0))
        case Apply("floor" | "ceil", (argument,)):
            yield Switch("floor", argument)
        case Local(_, argument):
            yield Switch("cell", argument)
    if isinstance(node, Apply) and node.operation in ("exp", "^", "pow"):
        # An exponential may have a narrow peak where a difference in its exponent is 0.
        for part in walk(node.arguments[-1]):
            if isinstance(part, Apply) and part.operation == "-":
                yield Switch("sign", *part.arguments)
