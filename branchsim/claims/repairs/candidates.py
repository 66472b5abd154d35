"""The claims that are one edit away from a refuted one, in rounds of rising cost."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from branchsim.claims.language import COMPLEMENTS, VOCABULARY
from branchsim.claims.repairs import edits
from branchsim.claims.repairs.edits import Site
from branchsim.notation import (
    Average,
    Definition,
    Equation,
    Integral,
    Limit,
    Name,
    Node,
    Number,
    Root,
    Series,
    rewrite,
    substituted,
    walk,
)
from branchsim.notation.nodes import ONE, Use, is_test

_MOST_OUTER, _MOST_INNER, _MOST_WITH_QUADRATURE = 20_000, 3_000, 400
"""How many candidates a round may have. Each kind costs about ten times as much as the last."""
_SMALL = 7  # numbers, names and operations
_REVERSED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
_PHASES = COMPLEMENTS | {n: w for w, n in COMPLEMENTS.items()}


class Candidate(NamedTuple):
    """A claim as it would be typed, with its definitions called by name."""

    left: Node
    relation: str
    right: Node


class Supply(NamedTuple):
    """The symbols that an edit may bring in."""

    parameters: Sequence[Node]
    quantities: Sequence[Node]
    """What every run measures. It is empty for a law, which is to stay a law in one quantity."""


def as_written(equation: Equation) -> Candidate:
    return Candidate(equation.typed[0], equation.relation, equation.typed[1])


def rounds(equation: Equation, supply: Supply) -> Iterator[list[Candidate]]:
    """The candidates, in lists. A later list is needed only if the earlier ones give no repair.

    The first list edits the claim as it was written, and the second adds factors and terms within
    its sums, integrals and derivatives. The next two do the same within its definitions. The last
    brings in further measured quantities, and alone puts one into a right side that has none.
    """
    written = as_written(equation)
    definitions = {definition.name: definition for definition in equation.definitions}
    left, right = (inlined(side, definitions) for side in (written.left, written.right))
    nodes = list(dict.fromkeys([*walk(left), *walk(right)]))
    measured = [node for node in nodes if _is_measured(node) and supply.quantities]
    own = measured if any(map(_is_measured, walk(right))) else []
    numbers = [node for node in nodes if isinstance(node, Number) and node.value % 1][:2]
    is_costly = any(isinstance(node, Integral | Series | Limit | Root) for node in nodes)
    most_inner = _MOST_WITH_QUADRATURE if is_costly else _MOST_INNER

    for claim in dict.fromkeys((written, Candidate(left, written.relation, right))):
        editor = _Editor(claim, [*supply.parameters, *numbers], own)
        yield [
            *islice(chain(editor.throughout(), editor.retouched(outer=False)), most_inner),
            *islice(chain(editor.retouched(outer=True), editor.extended(outer=True)), _MOST_OUTER),
        ]
        yield list(islice(editor.extended(outer=False), most_inner))
    if others := [one for one in dict.fromkeys([*measured, *supply.quantities]) if one not in own]:
        editor = _Editor(written, (), others)
        edited = chain(editor.retouched(outer=True), editor.extended(outer=True))
        yield list(islice(edited, _MOST_OUTER))


@dataclass(frozen=True)
class _Editor:
    """Edits one claim, with its right side before its left, and small parts before larger ones."""

    claim: Candidate
    parameters: Sequence[Node]
    measured: Sequence[Node]

    def throughout(self) -> Iterator[Candidate]:
        """The claim turned round, or with one slip mended wherever it has been copied."""
        claim = self.claim
        if claim.relation in _REVERSED:
            yield claim._replace(relation=_REVERSED[claim.relation])
        for right in edits.throughout(claim.right, [*self.parameters, *self.measured]):
            yield claim._replace(right=right)

    def retouched(self, *, outer: bool) -> Iterator[Candidate]:
        def changes(site: Site) -> Iterator[Node]:
            yield from edits.retouched(site, [*self.parameters, *self.measured])
            if isinstance(site.node, Name) and site.node.name in _PHASES:
                yield Name(_PHASES[site.node.name])

        return self._at_each_site(changes, outer)

    def extended(self, *, outer: bool) -> Iterator[Candidate]:
        """The claim with one more factor or term: a symbol, a small formula, or one of its own."""
        sites = [*edits.sites(self.claim.right), *edits.sites(self.claim.left)]
        written = [site.node for site in sites if site.is_outer and _is_small_formula(site.node)]
        of_one = [part for one in (*self.parameters, *self.measured) for part in edits.around(one)]
        formulas = list(dict.fromkeys([*written, *edits.small_parts(self.parameters), *of_one]))

        def with_a_symbol(site: Site) -> Iterator[Node]:
            symbols = [ONE, edits.TWO, Number(3.0), *self.parameters, *self.measured, *site.bound]
            return edits.extended(site, symbols)

        def with_a_formula(site: Site) -> Iterator[Node]:
            of_bound = edits.small_parts(self.parameters, site.bound) if site.bound else []
            return edits.extended(site, [*of_bound, *formulas])

        yield from self._at_each_site(with_a_symbol, outer)
        yield from self._at_each_site(with_a_formula, outer)

    def _at_each_site(
        self, changes: Callable[[Site], Iterator[Node]], outer: bool
    ) -> Iterator[Candidate]:
        left, relation, right = self.claim
        for site in (site for site in edits.sites(right) if site.is_outer == outer):
            yield from (Candidate(left, relation, site.put(new)) for new in changes(site))
        if relation in _REVERSED:  # it would be a bound on something else
            return
        for site in (site for site in edits.sites(left) if site.is_outer == outer):
            yield from (Candidate(site.put(new), relation, right) for new in changes(site))


def _is_small_formula(node: Node) -> bool:
    return 1 < node.size <= _SMALL and not is_test(node) and not any(map(_is_measured, walk(node)))


def _is_measured(node: Node) -> bool:
    return isinstance(node, Average) or (isinstance(node, Name) and VOCABULARY.is_measured(node))


def inlined(side: Node, definitions: Mapping[str, Definition]) -> Node:
    """The side with each definition in the place of its name, and nothing else worked out."""

    def written_out(node: Node) -> Node:
        if not isinstance(node, Use):
            return node
        definition = definitions[node.name]
        body = inlined(definition.body, definitions)
        arguments = dict(zip(definition.parameters, node.arguments, strict=False))
        # In two steps, so that one argument's names are not taken for another's parameter.
        for parameter in arguments:
            body = substituted(body, parameter, Name(f"<{parameter}>"))
        for parameter, argument in arguments.items():
            body = substituted(body, f"<{parameter}>", argument)
        return body

    return rewrite(side, written_out)
