"""Definitions, and trees with their definitions written out."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from branchsim.notation import limits
from branchsim.notation.nodes import (
    INDEX,
    MEMBER,
    Apply,
    Integral,
    Local,
    Name,
    Node,
    Number,
    Sum,
    Use,
    children,
)
from branchsim.notation.places import Place, refusal
from branchsim.notation.syntax.cursor import too_deep, too_large
from branchsim.notation.vocabulary import Vocabulary

_ZERO_AT_ZERO = ("neg", "abs", "sqrt", "cbrt", "sign", "sin", "tanh", "expm1", "log1p")


@dataclass(frozen=True)
class Definition:
    """An equation whose left side was a new name."""

    name: str
    parameters: tuple[str, ...]
    body: Node
    text: str
    read_as: str
    mathml: str = field(repr=False)
    place: Place = field(repr=False)

    @property
    def line(self) -> int:
        return self.place.line


@dataclass(frozen=True)
class _Around:
    """What surrounds a node: the values of bound names, and how many sums."""

    values: Mapping[str, Node]
    sums_at: Mapping[str, int]
    """How many sums were around each name when it was bound."""
    sums: int = 0
    depth: int = 0

    def inside_sum(self) -> "_Around":
        values = {name: value for name, value in self.values.items() if name != INDEX}
        return _Around(values, self.sums_at, self.sums + 1, self.depth + 1)

    def inside(self, values: Mapping[str, Node] | None = None) -> "_Around":
        if not values:
            return _Around(self.values, self.sums_at, self.sums, self.depth + 1)
        sums_at = {**self.sums_at, **dict.fromkeys(values, self.sums)}
        return _Around({**self.values, **values}, sums_at, self.sums, self.depth + 1)


class Expansion:
    """Writes out the sides of one claim.

    A definition stands for its right side, so the F in ``h = 1/ell(F)`` is the variable of
    ``∫ h dF``. Arguments are written out first, and each integral's variable gets a name of its
    own, so that an argument is never caught by an integral inside a definition.
    """

    def __init__(
        self, vocabulary: Vocabulary, definitions: Mapping[str, Definition], place: Place
    ) -> None:
        self._vocabulary, self._definitions, self._place = vocabulary, definitions, place
        self._variables: set[str] = set()
        self.used: set[str] = set()
        self.steps = 0

    def __call__(self, node: Node) -> Node:
        try:
            result = self._expand(node, _Around({}, {}))
        except RecursionError:
            raise too_deep(self._place) from None
        for kind, limit in (Integral, limits.INTEGRAL_DEPTH), (Sum, limits.SUM_DEPTH):
            if _nesting(result, kind) > limit:
                raise refusal(
                    self._place,
                    f"{kind.__name__.lower()}s are nested deeper than the limit of {limit}, "
                    "counting those in definitions.",
                    "Work out the innermost one by hand.",
                )
        return result

    def _expand(self, node: Node, around: _Around) -> Node:
        self.steps += 1
        if around.depth > 2 * limits.OPERATION_DEPTH:
            raise too_deep(self._place)
        inside = around.inside()
        result = node
        match node:
            case Name():
                result = self._name(node, around)
            case Local():
                result = self._local(node, self._expand(node.argument, inside), around)
            case Apply(operation, arguments):
                result = Apply(operation, tuple([self._expand(a, inside) for a in arguments]))
            case Use(name, arguments):
                self.used.add(name)
                definition = self._definitions[name]
                values = [self._expand(argument, inside) for argument in arguments]
                given = dict(zip(definition.parameters, values, strict=True))
                result = self._expand(definition.body, around.inside(given))
            case Integral(body, variable, low, high, place):
                own = f"{variable}#{len(self._variables) + 1}"
                self._variables.add(own)
                body = self._expand(body, around.inside({variable: Name(own, place)}))
                low, high = self._expand(low, inside), self._expand(high, inside)
                result = Integral(body, own, low, high, place)
            case Sum(body, place):
                result = Sum(self._expand(body, around.inside_sum()), place)
                if not _vanishes(result.body):
                    raise refusal(
                        place,
                        f"this sum runs over every {INDEX}, and has terms without the factor λ_z.",
                        "Check its brackets: a sum in LaTeX ends at the next + or −.",
                    )
        if result.depth > limits.OPERATION_DEPTH:
            raise too_deep(self._place)
        if max(result.size, self.steps // 2) > limits.CLAIM_SIZE:
            raise too_large(self._place)
        return result

    def _name(self, node: Name, around: _Around) -> Node:
        if (value := around.values.get(node.name)) is not None:
            if around.sums_at[node.name] != around.sums and _is_summed(value):
                raise refusal(
                    self._place,
                    f"an argument that depends on {INDEX} lands inside another sum over {INDEX}.",
                    "Take that argument out of the inner sum.",
                )
            return value
        self._check_summed(node, around)
        if node.name not in self._vocabulary.measured:
            return node
        profile = self._vocabulary.profile
        if profile in self._vocabulary.arguments.get(node.name, ()):
            return self._local(node, around.values.get(profile, Name(profile)), around)
        self._check_measured(node, around)
        return node

    def _local(self, node: Name | Local, argument: Node, around: _Around) -> Node:
        self._check_summed(node, around)
        if node.name not in self._vocabulary.measured:
            return Local(node.name, argument, node.place)
        self._check_measured(node, around)
        if argument == Name(self._vocabulary.profile):
            return Name(node.name, node.place)
        if isinstance(argument, Name) and argument.name in self._variables:
            return Local(node.name, argument, node.place)
        raise refusal(
            node.place,
            f"{self._vocabulary.symbol(node.name)} is measured in bins, and its value at one point "
            "cannot be checked.",
            f"Use it at {self._vocabulary.profile}, or at the variable of an integral.",
        )

    def _check_summed(self, node: Name | Local, around: _Around) -> None:
        if node.name not in (INDEX, MEMBER) or not self._vocabulary.has_sums:
            return
        if not around.sums or around.values.get(INDEX, Name(INDEX)) != Name(INDEX):
            raise refusal(
                node.place,
                f"{self._vocabulary.symbol(node.name)} means nothing outside a sum.",
                "Put it in sum(...), or name one rate, such as lambda_1. "
                "A sum in LaTeX ends at the next + or −.",
            )

    def _check_measured(self, node: Name | Local, around: _Around) -> None:
        for variable in self._vocabulary.arguments.get(node.name, ()):
            moved = around.values.get(variable, Name(variable)) != Name(variable)
            if moved and variable != self._vocabulary.profile:
                raise refusal(
                    node.place,
                    f"{self._vocabulary.symbol(node.name)} is measured at separate values of "
                    f"{variable}, so it cannot be integrated over it, or checked at others.",
                    "Put a formula in its place.",
                )


def _is_summed(node: Node) -> bool:
    """Whether it depends on the index of a sum around it."""
    if isinstance(node, Name | Local) and node.name in (INDEX, MEMBER):
        return True
    return not isinstance(node, Sum) and any(map(_is_summed, children(node)))


def _vanishes(node: Node) -> bool:
    """Whether a term is 0 for an index that has no rate, so that the sum has an end."""
    match node:
        case Name(name) | Local(name):
            return name == MEMBER
        case Number(value):
            return value == 0
        case Integral(body):
            return _vanishes(body)
        case Apply("*", arguments):
            return any(map(_vanishes, arguments))
        case Apply("+" | "-" | "min" | "max", arguments) | Apply("where", (_, *arguments)):
            return all(map(_vanishes, arguments))
        case Apply(operation, (first, *_)) if operation in ("/", "^", "pow", *_ZERO_AT_ZERO):
            return _vanishes(first)
    return False


def _nesting(node: Node, kind: type[Node]) -> int:
    if node.plain:
        return 0
    depths = [_nesting(child, kind) for child in children(node)]
    if isinstance(node, kind):
        depths[0] += 1
    return max(depths)
