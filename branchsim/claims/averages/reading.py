"""From the averages that a claim writes to the records of what a run must measure."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Literal

import numpy as np

from branchsim.claims.averages.distributions import Distribution
from branchsim.claims.averages.means import Combination, TreeMean
from branchsim.claims.averages.terms import (
    MAX_POWER,
    MAX_TERMS,
    Entangled,
    Expansion,
    Factors,
    Terms,
    TooManyTerms,
    is_polynomial,
    is_test,
    multiplied,
    product,
)
from branchsim.claims.language import VOCABULARY, vocabulary
from branchsim.claims.measurable import BUILT_IN, Measurable
from branchsim.ensemble.means.mean import Variable
from branchsim.model import variables as tree_variables
from branchsim.model.functions import UserFunction
from branchsim.notation import (
    Average,
    Binder,
    Differential,
    Name,
    Node,
    Sum,
    applied,
    children,
    refusal,
    walk,
)
from branchsim.notation.nodes import INDEX, MEMBER, ZERO, with_children
from branchsim.notation.showing.plain import text_written_out

Legs = Literal["every", "first"] | None

_REPORTED: dict[Node, str] = {
    Name("c"): "tree_volume",
    Name("N"): "pores_per_tree",
    Name("d"): "displacement",
    Name("n"): "descendants",
}
"""The means that every run has already. ⟨b⟩ is over all branches, and b is a tree's first."""
_ENTERED = frozenset("dn")


def as_measured(
    node: Node, known: dict[str, Measurable], variables: Sequence[UserFunction] = ()
) -> Node:
    """The node with a name for each average in it. ``known`` gains what each name stands for."""
    reader = _Reader(tuple(variables))
    node = reader.replaced(node, frozenset())
    known |= {name: one for name, one in reader.records.items() if name in node.variables}
    return node


@dataclass
class _Reader:
    """Replaces averages by names, and keeps in ``records`` what each name stands for."""

    functions: tuple[UserFunction, ...]
    records: dict[str, Measurable] = field(default_factory=dict)

    def replaced(self, node: Node, bound: frozenset[str]) -> Node:
        """The node with its averages replaced. ``bound`` has the variables of sums around it."""
        if isinstance(node, Binder | Sum):
            bound |= {INDEX, MEMBER} if isinstance(node, Sum) else {node.variable} - {"F_c"}
        inner = with_children(node, [self.replaced(part, bound) for part in children(node)])
        if not isinstance(node, Average):
            return inner
        if node.kind == "law":
            return self._named(self._distribution(node), node)
        if node.kind == "mean" and node.arguments[0] in _REPORTED:
            return Name(_REPORTED[node.arguments[0]], node.place)
        try:
            return self._average(node, self._formula(node, children(inner), bound), bound)
        except Entangled:
            raise refusal(
                node.place,
                f"{self._shown(node)} needs something measured before it can be tallied.",
                "Put a formula in the place of the inner quantity, such as ℓ/q for ⟨c⟩. Only sums, "
                f"products and whole powers up to {MAX_POWER} can hold it, as in ⟨(c − ⟨c⟩)²⟩.",
            ) from None
        except TooManyTerms:
            raise refusal(
                node.place,
                f"this average has more than the limit of {MAX_TERMS} terms, once multiplied out.",
                "Split it in several claims.",
            ) from None

    def _formula(self, node: Average, arguments: Sequence[Node], bound: frozenset[str]) -> Node:
        """The average in terms of the means of functions of one tree."""

        def mean(terms: Terms) -> Node:
            parts = (applied("*", k, self._mean(f, node, bound)) for f, k in terms.items() if f)
            return reduce(lambda a, b: applied("+", a, b), parts, terms.get((), ZERO))

        own = node.over - tree_variables.BUILT_IN.keys()
        expansion = Expansion(node.over, self._is_measured, thorough=bool(own))
        first, second = expansion.terms(arguments[0]), expansion.terms(arguments[-1])
        if node.kind in ("mean", "chance"):
            return mean(first)
        # A constant adds nothing to a covariance but rounding.
        first, second = ({f: k for f, k in terms.items() if f} for terms in (first, second))
        return applied("-", mean(product(first, second)), applied("*", mean(first), mean(second)))

    def _mean(self, factors: Factors, within: Average, bound: frozenset[str]) -> Node:
        """The name of the mean of one term of the average that it stands ``within``."""
        body = multiplied(factors)
        self._check_settled(body, within, bound)
        own = body.variables & within.over
        # Every term of an average counts the same trees.
        narrowed = bool(within.over & _ENTERED) and not own & _ENTERED
        variables = own | (within.over & _ENTERED) if narrowed else own
        symbol = self._shown(Average("chance" if is_test(body) else "mean", (body,), own))
        if narrowed:
            symbol += " where the first pore has filled"
        record = TreeMean(
            name=symbol if is_test(body) else f"the term {symbol}",
            symbol=symbol,
            kind="share" if is_test(body) else "average",
            legs=_legs([self._legs_of(variables), "every" if "F_c" in body.variables else None]),
            body=body,
            variables=tuple(map(self._variable, sorted(variables))),
        )
        return self._named(record, within)

    def _check_settled(self, body: Node, within: Average, bound: frozenset[str]) -> None:
        """Refuse a function of one tree that has no one value when the tree is grown."""
        if running := sorted(body.variables & bound):
            name = self._shown(Name(running[0]))
            raise refusal(
                within.place,
                f"{self._shown(within)} would have to be measured for every {name}.",
                "Move the sum, the integral or the limit inside the average, or give values on a "
                "line such as 'for: x = 1, 2'.",
            )
        if "F" in body.variables:
            raise refusal(
                within.place,
                "F does not belong here: it is the size of one pore, and this is an average over "
                "whole trees.",
                "Write F_c for the imposed pressure, or measure the size with a variable of your "
                "own.",
            )

    def _average(self, node: Average, formula: Node, bound: frozenset[str]) -> Node:
        """One record, if the formula is simple enough that its errors add up linearly."""
        known = BUILT_IN | self.records
        parts = tuple(known[name] for name in sorted(formula.variables & known.keys()))
        names = frozenset(part.name for part in parts)
        symbol = self._shown(node)
        if isinstance(formula, Name) and parts and parts[0].kind == "share":
            return formula
        simple = (
            is_polynomial(formula, names)
            and not formula.variables & {*bound, "F", *VOCABULARY.measured.keys() - names}
            and not any(isinstance(part, Differential) for part in walk(formula))
            and not any(part.by_bin or part.rules for part in parts)
        )
        if not parts or not simple:
            return formula
        along: Legs = "every" if "F_c" in formula.variables else None
        record = Combination(
            name=symbol,
            symbol=symbol,
            kind="average",
            legs=_legs([along, *(part.legs for part in parts)]),
            formula=formula,
            parts=parts,
            floor=0.0 if node.kind == "variance" else -np.inf,
        )
        return self._named(record, node)

    def _distribution(self, node: Average) -> Distribution:
        [variable] = node.over
        known = tree_variables.BUILT_IN.get(variable)
        return Distribution(
            name=self._shown(node),
            symbol=self._shown(node),
            kind="share" if known and known.kind == "count" else "average",
            legs=self._legs_of(node.over),
            bins=variable,
            profile=True,
            variable=self._variable(variable),
            place=node.place,
        )

    def _named(self, record: Measurable, node: Average) -> Name:
        self.records[record.name] = record
        return Name(record.name, node.place)

    def _legs_of(self, variables: frozenset[str]) -> Legs:
        if variables & _ENTERED:
            return "first"
        return "every" if variables - tree_variables.BUILT_IN.keys() else None

    def _variable(self, name: str) -> Variable:
        return next((function for function in self.functions if function.name == name), name)

    def _is_measured(self, node: Node) -> bool:
        return bool(node.variables & self.records.keys()) or VOCABULARY.is_measured(node)

    def _shown(self, node: Node) -> str:
        return text_written_out(node, vocabulary(self.functions).symbol)


def _legs(parts: Iterable[Legs]) -> Legs:
    """The legs on which all the parts have a value."""
    every = set(parts)
    return "first" if "first" in every else "every" if "every" in every else None
