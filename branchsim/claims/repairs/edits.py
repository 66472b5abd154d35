"""Every formula that is one slip of the pen away from another."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

from branchsim.notation import Apply, Average, Name, Node, Number, Sum, children, walk
from branchsim.notation.nodes import INDEX, MEMBER, ONE, Binder, is_test, with_children

TWO = Number(2.0)
_SUMS, _PRODUCTS = ("+", "-"), ("*", "/")
_MISTAKEN_FOR_EACH_OTHER = (
    ("+", "-", "*", "/"),
    ("exp", "ln", "sqrt"),
    ("min", "max"),
    ("<", ">"),
    ("<=", ">="),
    ("and", "or"),
)


class Site(NamedTuple):
    """A place in a formula at which an edit can be made."""

    node: Node
    parent: str | None
    """The operation that the node is an argument of, if any."""
    is_first: bool
    """Whether it is the first argument."""
    bound: tuple[Node, ...]
    """The variables of the sums and integrals around it."""
    is_outer: bool
    """Whether only arithmetic surrounds it. An edit there is the quickest to try."""
    put: Callable[[Node], Node]
    """Gives the whole formula, with another node in this place."""


def sites(formula: Node) -> list[Site]:
    """Every place in a formula, but for those within an average, which would need new tallies."""
    places = [Site(formula, None, True, (), True, lambda node: node)]
    for site in places:
        if not isinstance(site.node, Average):
            places += [_below(site, place) for place in range(len(children(site.node)))]
    return places


def _below(site: Site, place: int) -> Site:
    node, parts, bound = site.node, children(site.node), site.bound
    operation = node.operation if isinstance(node, Apply) else None
    if isinstance(node, Sum):
        bound += (Name(INDEX), Name(MEMBER))
    if isinstance(node, Binder) and place == 0:
        bound += (Name(node.variable),)

    def put(part: Node) -> Node:
        changed = (*parts[:place], part, *parts[place + 1 :])
        return site.put(Apply(operation, changed) if operation else with_children(node, changed))

    return Site(parts[place], operation, place == 0, bound, site.is_outer and bool(operation), put)


def retouched(site: Site, symbols: Sequence[Node]) -> Iterator[Node]:
    """The node with another symbol, number, sign, operator, power or bracket, or with less."""
    node = site.node
    if isinstance(node, Name | Number):
        yield from (other for other in (*symbols, *site.bound, ONE, TWO) if other != node)
    if isinstance(node, Number):
        near = {node.value + 1, node.value - 1, node.value * 2, node.value / 2} - {1, 2}
        yield from (Number(value) for value in sorted(near) if value >= 0)
    if isinstance(node, Apply):
        yield from _other_operations(node)
        yield from _other_brackets(node)
        yield from (part for part in node.arguments if not is_test(part))
    if not is_test(node):
        if _starts_a_product(site):
            yield Apply("neg", (node,))
        yield from (Apply("^", (node, Number(power))) for power in (2.0, 3.0))
        yield Apply("sqrt", (node,))


def _other_operations(node: Apply) -> Iterator[Node]:
    for alike in _MISTAKEN_FOR_EACH_OTHER:
        if node.operation in alike:
            yield from (Apply(other, node.arguments) for other in alike if other != node.operation)
    if node.operation in ("-", "/", "^"):
        yield Apply(node.operation, node.arguments[::-1])


def _other_brackets(node: Apply) -> Iterator[Node]:
    """a·(b + c) for a·b + c, and the other way round."""
    match node:
        case Apply("+" | "-" | "*" | "/" as outer, (first, second)):
            if isinstance(second, Apply) and second.operation in (*_SUMS, *_PRODUCTS):
                middle, last = second.arguments
                yield Apply(second.operation, (Apply(outer, (first, middle)), last))
            if isinstance(first, Apply) and first.operation in (*_SUMS, *_PRODUCTS):
                start, middle = first.arguments
                yield Apply(first.operation, (start, Apply(outer, (middle, second))))


def extended(site: Site, parts: Sequence[Node]) -> Iterator[Node]:
    """The node with a further factor or term, in the place where an author would write it."""
    node = site.node
    if is_test(node):
        return
    operation = node.operation if isinstance(node, Apply) else None
    is_whole_product = site.parent not in (*_PRODUCTS, "neg")
    for part in parts:
        if part != ONE and _starts_a_product(site):
            yield part if node == ONE else Apply("*", (part, node))
        # A quotient gains its divisor as a factor of its denominator.
        if is_whole_product and operation != "/" and part != ONE:
            yield Apply("/", (node, part))
        if site.parent not in _SUMS:
            yield Apply("+", (node, part) if part != ONE and _is_one_term(part) else (part, node))
        if site.parent not in _SUMS and _is_one_term(part):
            yield Apply("-", (node, part))
        if (site.is_first or site.parent not in _SUMS) and _is_one_term(part):
            yield Apply("-", (part, node))


def _starts_a_product(site: Site) -> bool:
    """Whether the node is the first factor of a product, of a numerator or of a denominator."""
    is_product = isinstance(site.node, Apply) and site.node.operation in (*_PRODUCTS, "neg")
    return not is_product and (site.is_first or site.parent != "*")


def _is_one_term(node: Node) -> bool:
    return not (isinstance(node, Apply) and node.operation in _SUMS)


def around(symbol: Node) -> list[Node]:
    """Its complement, its reciprocal and its square."""
    return [Apply("-", (ONE, symbol)), Apply("/", (ONE, symbol)), Apply("^", (symbol, TWO))]


def small_parts(symbols: Sequence[Node], bound: Sequence[Node] = ()) -> list[Node]:
    """The formulas of one operation, such as 1 + q or F_c·ℓ.

    Given ``bound`` variables, it lists only the further ones that have such a variable in them.
    """
    parts: list[Node] = []
    for symbol in bound or symbols:
        parts += [Apply("+", (ONE, symbol)), Apply("-", (ONE, symbol))]
    for variable in bound:
        parts += [Apply("-", pair) for n in (ONE, TWO) for pair in permutations((variable, n))]
    pairs = [(a, b) for a in bound for b in symbols] if bound else combinations(symbols, 2)
    for a, b in pairs:
        parts += [Apply(operation, (a, b)) for operation in ("+", "-", "*")]
        parts.append(Apply("-", (b, a)))
    return parts


def throughout(formula: Node, symbols: Sequence[Node]) -> Iterator[Node]:
    """The formula with one slip mended in every place where it has been copied.

    Two symbols trade places, or one stands for another, or a part that is repeated is retouched.
    """
    nodes = list(walk(formula))
    names = list(dict.fromkeys(node for node in nodes if isinstance(node, Name)))
    changes: list[dict[Node, Node]] = [{a: b, b: a} for a, b in combinations(names, 2)]
    repeated = {site.node: site for site in sites(formula) if nodes.count(site.node) > 1}
    for node, site in repeated.items():
        changes += [{node: other} for other in retouched(site, symbols)]
    return (_replaced(formula, change) for change in changes)


def _replaced(node: Node, change: dict[Node, Node]) -> Node:
    if node in change:
        return change[node]
    return with_children(node, [_replaced(part, change) for part in children(node)])
