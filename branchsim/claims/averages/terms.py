"""An expression as a sum of terms, each a coefficient times a function of one tree.

The mean of each function is tallied by itself. So a heavy tail or a rare event cannot hide behind a
tame term, and what is measured, such as the ⟨c⟩ of ⟨(c − ⟨c⟩)²⟩, comes out of the average.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce

from branchsim.notation import Apply, Node, Number, applied
from branchsim.notation.nodes import ONE, ZERO
from branchsim.notation.operations import COMPARISONS

MAX_TERMS = 24
MAX_POWER = 8

Factors = tuple[Node, ...]
"""Functions of one tree that are multiplied, in a fixed order. A constant term has none."""
Terms = dict[Factors, Node]
"""Each with its coefficient."""


class Entangled(Exception):
    """Something measured stands where no algebra brings it out of the average."""


class TooManyTerms(Exception):
    """Multiplying out gives more than ``MAX_TERMS``."""


@dataclass(frozen=True)
class Expansion:
    """Multiplies out the expression inside one average."""

    over: frozenset[str]
    """The variables of one tree."""
    is_measured: Callable[[Node], bool]
    thorough: bool
    """Whether to open all products and cases, since only a term's own values can show its tail."""

    def terms(self, node: Node) -> Terms:
        """The node as a sum of functions of one tree, each with its coefficient."""
        if self._is_constant(node):
            return {(): node}
        opened = self._opened(node)
        if opened is None and self.is_measured(node):
            raise Entangled
        return {(node,): ONE} if opened is None else opened

    def _is_constant(self, node: Node) -> bool:
        return not node.variables & self.over

    def _opened(self, node: Node) -> Terms | None:
        """The terms of an operation, or None if it is to be tallied whole.

        Products are opened only where they must be: (1 − e^−c)/c has a mean, and 1/c has none.
        """
        constant, must = self._is_constant, self.is_measured(node)
        match node:
            case Apply("+", (left, right)):
                return _sum([*self.terms(left).items(), *self.terms(right).items()])
            case Apply("-", (left, right)):
                return self.terms(Apply("+", (left, Apply("neg", (right,)))))
            case Apply("neg", (operand,)):
                return {f: applied("neg", k) for f, k in self.terms(operand).items()}
            case Apply("*", (left, right)) if (
                must or self.thorough or any(map(constant, (left, right)))
            ):
                return product(self.terms(left), self.terms(right))
            case Apply("/", (top, bottom)) if must or constant(bottom):
                return self._quotient(top, bottom)
            case Apply("^", (base, Number(power))) if must and power in range(1, MAX_POWER + 1):
                return reduce(product, [self.terms(base)] * int(power))
            case Apply("where", (test, yes, no)) if is_test(test) and not constant(test):
                opens = must or self.thorough or constant(yes) or constant(no)
                return self._cases(test, yes, no) if opens else None
        return None

    def _quotient(self, top: Node, bottom: Node) -> Terms:
        below = self.terms(bottom) if self.is_measured(bottom) or self._is_constant(bottom) else {}
        if len(below) > 1:
            raise Entangled
        [(factors, scale)] = below.items() or [((bottom,), ONE)]
        inverse = tuple(Apply("/", (ONE, factor)) for factor in factors)
        return product(self.terms(top), {inverse: applied("/", ONE, scale)})

    def _cases(self, test: Node, yes: Node, no: Node) -> Terms:
        """The terms of a `where`. A case with a constant value is that value times a chance."""
        cases = [(test, yes), (Apply("not", (test,)), no)]
        if self.is_measured(test):
            raise Entangled
        return _sum(
            ((case if not factors else Apply("where", (case, multiplied(factors), ZERO)),), scale)
            for case, value in cases
            if value != ZERO
            for factors, scale in self.terms(value).items()
        )


def product(left: Terms, right: Terms) -> Terms:
    """The terms of the product of two sums."""
    return _sum(
        (tuple(sorted(f + g, key=repr)), applied("*", a, b))
        for f, a in left.items()
        for g, b in right.items()
    )


def _sum(terms: Iterable[tuple[Factors, Node]]) -> Terms:
    total: Terms = {}
    for factors, coefficient in terms:
        total[factors] = applied("+", total.get(factors, ZERO), coefficient)
    if len(total) > MAX_TERMS:
        raise TooManyTerms
    return total


def multiplied(factors: Factors) -> Node:
    """The product of some factors, with repeated ones as powers."""
    powers = [
        factor if is_test(factor) else applied("^", factor, Number(float(count)))
        for factor, count in Counter(factors).items()
    ]
    return reduce(lambda left, right: Apply("*", (left, right)), powers)


def is_test(node: Node) -> bool:
    """Whether its value is always 0 or 1."""
    if not isinstance(node, Apply):
        return False
    if node.operation == "*":
        return all(map(is_test, node.arguments))
    return node.operation in (*COMPARISONS, "and", "or", "not")


def is_polynomial(node: Node, names: frozenset[str]) -> bool:
    """Whether the names are only added, multiplied and raised to whole powers."""
    if not node.variables & names or not isinstance(node, Apply):
        return node.plain or not node.variables & names
    match node:
        case Apply("+" | "-" | "*" | "neg", arguments):
            return all(is_polynomial(argument, names) for argument in arguments)
        case Apply("/", (top, bottom)):
            return not bottom.variables & names and is_polynomial(top, names)
        case Apply("^", (base, Number(power))):
            return power in range(MAX_POWER + 1) and is_polynomial(base, names)
    return False
