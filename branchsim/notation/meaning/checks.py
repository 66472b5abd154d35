"""What must hold of a tree once its definitions are written out."""

from collections.abc import Collection, Sequence

from branchsim.notation import limits
from branchsim.notation.nodes import (
    INDEX,
    MEMBER,
    Apply,
    Average,
    Integral,
    Limit,
    Local,
    Name,
    Node,
    Number,
    Root,
    Series,
    Sum,
    children,
    walk,
)
from branchsim.notation.places import Place, refusal
from branchsim.notation.vocabulary import Vocabulary

_ZERO_AT_ZERO = ("neg", "abs", "sqrt", "cbrt", "sign", "sin", "tanh", "expm1", "log1p")
_NESTED: dict[str, tuple[tuple[type[Node], ...], int]] = {
    "integrals": ((Integral,), limits.INTEGRAL_DEPTH),
    "sums": ((Sum, Series), limits.SUM_DEPTH),
    "roots": ((Root,), limits.LIMIT_DEPTH),
    "limits": ((Limit,), limits.LIMIT_DEPTH),
}


def check_free_names(
    sides: Sequence[Node], vocabulary: Vocabulary, given: Collection[str], place: Place
) -> None:
    """Refuse a name that has no value where it stands in these written-out trees."""
    loose = {name for side in sides for name in side.variables if name not in given}
    loose = {name for name in loose if not vocabulary.is_name(name)}
    nodes = [node for side in sides for node in walk(side)] if loose else []
    loose = loose.difference(*[n.over for n in nodes if isinstance(n, Average) and n.kind == "law"])
    for name in sorted(loose):
        uses = (node.place for node in nodes if isinstance(node, Name) and node.name == name)
        if name in vocabulary.variables:
            cause = f"{name} differs from tree to tree, and is in no average here."
            remedy = f"Write E[{name}] for its mean, or define {name} on a line above."
        else:
            cause, remedy = f"'{name}' has no value here.", "Define it on a line above."
        raise refusal(next(uses, place), cause, remedy)


def check_nesting(node: Node, place: Place) -> None:
    for name, (kinds, limit) in _NESTED.items():
        if _nesting(node, kinds) > limit:
            raise refusal(
                place,
                f"{name} are nested deeper than the limit of {limit}, "
                "counting those in definitions.",
                "Work out the innermost one by hand.",
            )


def is_summed(node: Node) -> bool:
    """Whether it depends on the index of a sum around it."""
    if isinstance(node, Name | Local) and node.name in (INDEX, MEMBER):
        return True
    return not isinstance(node, Sum) and any(map(is_summed, children(node)))


def vanishes(node: Node) -> bool:
    """Whether a term is 0 for an index that has no rate, so that the sum has an end."""
    match node:
        case Name(name) | Local(name):
            return name == MEMBER
        case Number(value):
            return value == 0
        case Integral(body) | Series(body, operation="+"):
            return vanishes(body)
        case Apply("*", arguments):
            return any(map(vanishes, arguments))
        case Apply("+" | "-" | "min" | "max", arguments) | Apply("where", (_, *arguments)):
            return all(map(vanishes, arguments))
        case Apply(operation, (first, *_)) if operation in ("/", "^", "pow", *_ZERO_AT_ZERO):
            return vanishes(first)
    return False


def _nesting(node: Node, kinds: tuple[type[Node], ...]) -> int:
    if node.plain:
        return 0
    depths = [_nesting(child, kinds) for child in children(node)]
    if isinstance(node, kinds):
        depths[0] += 1
    return max(depths, default=0)
