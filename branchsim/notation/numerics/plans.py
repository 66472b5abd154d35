"""What can be settled about a tree before any number is known."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from branchsim.notation import limits
from branchsim.notation.nodes import (
    FAMILY,
    INDEX,
    MEMBER,
    Apply,
    Binder,
    Integral,
    Local,
    Name,
    Node,
    Number,
    Sum,
    children,
    ends,
    rewrite,
    substituted,
    walk,
    with_children,
)
from branchsim.notation.operations import COMPARISONS


class TooMuchWork(Exception):
    """An evaluation has passed its limit."""


@dataclass(frozen=True)
class Plan:
    """An integrand, with all that does not depend on its variable taken out to be found once."""

    constants: dict[str, Node]
    body: Node
    cuts: tuple[Node, ...]
    """Constants at which the integrand may jump or kink."""
    switches: tuple[tuple[str, Node], ...]
    """It may also do so where one of these changes ``sign``, ``floor`` or ``cell``."""
    has_locals: bool


@functools.lru_cache(maxsize=1024)
def written_out(node: Node, indices: tuple[int, ...], varying: frozenset[str]) -> Node:
    """The tree with each sum as its terms, and each integral over a finite range.

    ``varying`` are the names that have local values. Any other has one value everywhere.
    """

    def change(part: Node) -> Node:
        if isinstance(part, Sum):
            if part.size * len(indices) > 10 * limits.CLAIM_SIZE:
                raise TooMuchWork
            return _total([_term(part.body, index) for index in indices])
        return _finite(part) if isinstance(part, Integral) else part

    def fill(part: Node) -> Node:
        if isinstance(part, Local) and part.name not in varying:
            return Name(part.name, part.place)
        return part

    return rewrite(rewrite(node, change), fill)


def _term(body: Node, index: int) -> Node:
    def change(part: Node) -> Node:
        if isinstance(part, Name) and part.name in (INDEX, MEMBER):
            return Number(float(index)) if part.name == INDEX else Name(f"{FAMILY}_{index}")
        if isinstance(part, Local) and part.name == MEMBER:
            return Local(f"{FAMILY}_{index}", part.argument, part.place)
        return part

    return rewrite(body, change)


def _total(terms: list[Node]) -> Node:
    if len(terms) < 2:
        return terms[0] if terms else Number(0.0)
    half = len(terms) // 2
    return Apply("+", (_total(terms[:half]), _total(terms[half:])))


def _finite(node: Integral) -> Node:
    """An integral out to infinity as one over t from 0 to 1, by x = low ± t/(1 − t)."""
    body, variable, low, high = node.body, node.variable, node.low, node.high
    if isinstance(low, Number) and math.isinf(low.value):
        start = Number(0.0) if isinstance(high, Number) and math.isinf(high.value) else high
        sides = [_finite(Integral(body, variable, start, end, node.place)) for end in (high, low)]
        return Apply("-", tuple(sides))
    if not (isinstance(high, Number) and math.isinf(high.value)):
        return node
    t = Name(variable + "'")
    rest = Apply("-", (Number(1.0), t))
    x = Apply("+" if high.value > 0 else "-", (low, Apply("/", (t, rest))))
    body = Apply("/", (substituted(body, variable, x), Apply("*", (rest, rest))))
    result = Integral(body, t.name, Number(0.0), Number(1.0), node.place)
    return result if high.value > 0 else Apply("neg", (result,))


@functools.lru_cache(maxsize=1024)
def plan(integrand: Node, variable: str) -> Plan:
    names: dict[Node, str] = {}

    def hoisted(node: Node, bound: frozenset[str]) -> Node:
        if isinstance(node, Number):
            return node
        if not node.variables & bound:
            return Name(names.setdefault(node, f"#{len(names)}"))
        parts = [hoisted(child, bound) for child in children(node)[isinstance(node, Binder) :]]
        if isinstance(node, Binder):
            parts.insert(0, hoisted(node.body, bound | {node.variable}))
        return with_children(node, parts)

    body = hoisted(integrand, frozenset([variable]))
    constants = {name: node for node, name in names.items()}
    cuts: list[Node] = []
    switches: list[tuple[str, Node]] = []
    for node in reversed(list(walk(body))):  # inner ones first, as the outer may jump with them
        if isinstance(node, Binder):
            cuts += [end for end in ends(node) if end.variables <= constants.keys()]
        for kind, *sides in _switches(node, variable):
            fixed = [side for side in sides if side.variables <= constants.keys()]
            switch = Apply("-", tuple(sides))
            if kind == "sign" and fixed and all(isinstance(side, Name | Number) for side in sides):
                cuts += fixed
            elif switch.variables - constants.keys() == {variable}:
                switches.append((kind, switch))
    has_locals = any(isinstance(node, Local) for node in walk(body))
    return Plan(
        constants, body, tuple(dict.fromkeys(cuts)), tuple(dict.fromkeys(switches)), has_locals
    )


def _switches(node: Node, variable: str) -> Iterator[tuple[str, Node, Node]]:
    """Pairs whose difference decides which formula the node follows."""
    zero = Number(0.0)
    if isinstance(node, Apply) and node.operation in ("exp", "^", "pow"):
        # An exponential may have a narrow peak where a difference in its exponent is 0.
        for part in walk(node.arguments[-1]):
            if isinstance(part, Apply) and part.operation == "-":
                yield "sign", part.arguments[0], part.arguments[1]
    match node:
        case Apply(operation, arguments) if operation in (*COMPARISONS, "min", "max", "clip"):
            yield from (("sign", *pair) for pair in combinations(arguments, 2))
        # Where the base of a power is 0, there is a singularity or the top of a peak.
        case Apply("abs" | "sign" | "^" | "pow" | "cbrt", (Apply("-", (left, right)), *_)):
            yield "sign", left, right
        case Apply("abs" | "sign" | "^" | "pow" | "cbrt", (argument, *_)):
            yield "sign", argument, zero
        # All that these do is near 0, which may lie between two nodes unless it has its own panel.
        case Apply("cosh" | "tanh" | "erf" | "erfc", (argument,)):
            yield from (("sign", argument, Number(flat)) for flat in (-40.0, 40.0))
        case Apply("floor" | "ceil", (argument,)):
            yield "floor", argument, zero
        case Local(_, argument) if argument != Name(variable):
            yield "cell", argument, zero
