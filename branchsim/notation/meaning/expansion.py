"""Trees with their definitions written out, and the derivatives of their formulas taken."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

from branchsim.notation import limits
from branchsim.notation.equations import Definition
from branchsim.notation.limits import too_deep, too_large
from branchsim.notation.meaning import ties
from branchsim.notation.meaning.checks import check_nesting, is_summed, vanishes
from branchsim.notation.meaning.derivatives import derivative
from branchsim.notation.nodes import (
    INDEX,
    MEMBER,
    ONE,
    ZERO,
    Apply,
    At,
    Average,
    Derivative,
    Integral,
    Limit,
    Local,
    Name,
    Node,
    Number,
    Root,
    Series,
    Sum,
    Use,
    applied,
    children,
    ends,
    is_test,
    rewrite,
    substituted,
    walk,
    with_children,
)
from branchsim.notation.places import Place, refusal
from branchsim.notation.vocabulary import Vocabulary


@dataclass(frozen=True)
class _Around:
    """What surrounds a node: the values of bound names, and how many sums."""

    values: Mapping[str, Node]
    sums_at: Mapping[str, int]
    """How many sums were around each name when it was bound."""
    arguments: Collection[str] = ()
    """The names that the nearest definition has bound."""
    sums: int = 0
    depth: int = 0
    definitions: tuple[str, ...] = ()
    """The definitions that are being written out."""

    def without(self, name: str) -> "_Around":
        return replace(self, values={n: value for n, value in self.values.items() if n != name})

    def inside_sum(self) -> "_Around":
        return replace(self.without(INDEX), sums=self.sums + 1, depth=self.depth + 1)

    def inside(self, values: Mapping[str, Node] | None = None) -> "_Around":
        if not values:
            return replace(self, depth=self.depth + 1)
        sums_at = {**self.sums_at, **dict.fromkeys(values, self.sums)}
        return replace(self.inside(), values={**self.values, **values}, sums_at=sums_at)

    def moves(self, variable: str) -> bool:
        return self.values.get(variable, Name(variable)) != Name(variable)


class Expansion:
    """Writes out the sides of one claim.

    A definition stands for its right side, so the F in ``h = 1/ell(F)`` is the variable of
    ``∫ h dF``. Arguments are written out first, and each integral's variable gets a name of its
    own, so that an argument is never caught by an integral inside a definition.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        definitions: Mapping[str, Definition],
        place: Place,
        given: Collection[str] = (),
    ) -> None:
        self._vocabulary, self._definitions, self._place = vocabulary, definitions, place
        self._given = given
        self._variables: set[str] = set()
        self.used: set[str] = set()
        self.steps = 0

    def __call__(self, node: Node) -> Node:
        try:
            result = self._expand(node, _Around({}, {}))
        except RecursionError:
            raise too_deep(self._place) from None
        check_nesting(result, self._place)
        return result

    def _expand(self, node: Node, around: _Around) -> Node:
        self.steps += 1
        if around.depth > 2 * limits.OPERATION_DEPTH:
            raise too_deep(self._place)
        inside = around.inside()
        match node:
            case Name():
                result = self._name(node, around)
            case Local():
                result = self._local(node, self._expand(node.argument, inside), around)
            case Use():
                result = self._use(node, around)
            case Integral() | Series() | Root():
                own = self._own(node.variable, node.place)
                parts = [self._expand(node.body, around.inside({node.variable: own}))]
                parts += [self._expand(end, inside) for end in ends(node)]
                if isinstance(node, Root) and any(map(self._vocabulary.is_measured, parts)):
                    cause = "a root can be taken only of a formula, with nothing measured in it."
                    raise refusal(
                        node.place, cause, "State the equation that it solves as a claim."
                    )
                result = self._unrolled(with_children(replace(node, variable=own.name), parts))
            case Sum():
                result = self._sum(node, around)
            case Average():
                result = self._stepped(lambda there: self._average(node, there), node.place, inside)
            case Derivative():
                result = self._derivative(node, inside)
            case Limit():
                own, body = self._varied(node, inside)
                point = self._expand(node.point, inside)
                side = node.side or ties.side_within_range(node.variable, point)
                result = Limit(body, own.name, point, side, node.place)
            case At():
                result = self._at(node, inside)
            case _:
                result = with_children(node, [self._expand(c, inside) for c in children(node)])
        if result.depth > limits.OPERATION_DEPTH:
            raise too_deep(self._place)
        if max(result.size, self.steps // 2) > limits.CLAIM_SIZE:
            raise too_large(self._place)
        return result

    def _use(self, use: Use, around: _Around) -> Node:
        definition = self._definitions[use.name]
        if use.name in around.definitions:
            cause = f"{use.name} is defined in terms of itself."
            raise refusal(use.place, cause, "Define it without itself, or give it another name.")
        self.used.add(use.name)
        values = [self._expand(argument, around.inside()) for argument in use.arguments]
        within = replace(
            around.inside(dict(zip(definition.parameters, values, strict=True))),
            arguments=definition.parameters,
            definitions=(*around.definitions, use.name),
        )
        return self._expand(definition.body, within)

    def _per_tree(self, names: frozenset[str]) -> frozenset[str]:
        return names.intersection(self._vocabulary.variables).difference(self._given)

    def _own(self, variable: str, place: Place) -> Name:
        own = f"{variable}#{len(self._variables) + 1}"
        self._variables.add(own)
        return Name(own, place)

    def _sum(self, node: Sum, around: _Around) -> Node:
        body = self._expand(node.body, around.inside_sum())
        if not vanishes(body):
            raise refusal(
                node.place,
                f"this sum runs over every {INDEX}, and has terms without the factor λ_z.",
                "Check its brackets: a sum in LaTeX ends at the next + or −.",
            )
        return Sum(body, node.place)

    def _unrolled(self, node: Node) -> Node:
        """A short sum of averages as its terms, so that each can be measured."""
        match node:
            case Series(body, index, Number(low), Number(high), operation) if (
                low.is_integer()
                and high.is_integer()
                and high - low < limits.VALUES
                and any(isinstance(n, Average) and index in n.variables for n in walk(body))
            ):
                total: Node = ZERO if operation == "+" else ONE
                for value in range(int(low), int(high) + 1):
                    total = applied(
                        operation, total, substituted(body, index, Number(float(value)))
                    )
                return total
        return node

    def _average(self, node: Average, around: _Around) -> Node:
        arguments = tuple([self._expand(argument, around) for argument in node.arguments])
        names = frozenset().union(*[argument.variables for argument in arguments])
        over = self._per_tree(names)
        if not over:
            raise refusal(
                node.place,
                "this average holds nothing that differs from tree to tree.",
                f"Average over {', '.join(self._vocabulary.variables)}. A name that is defined, "
                "integrated over or given values by for: is no longer one of those.",
            )
        kind = node.kind
        if kind in ("chance", "law"):
            kind = "law" if isinstance(arguments[0], Name) and not arguments[1:] else "chance"
        if kind == "chance" and not is_test(arguments[0]):
            cause = "Pr takes a test or one variable of a tree."
            raise refusal(node.place, cause, "Write it like Pr(c > 1), Pr(N = 2) or Pr(b).")
        average = Average(kind, arguments, over, node.place)
        return self._conditional(average) if kind != "covariance" and arguments[1:] else average

    def _conditional(self, average: Average) -> Node:
        """A mean or a chance under a condition, as a quotient of averages over the same trees."""
        value, test = average.arguments
        if average.kind == "chance":
            part = Apply("and", (value, test))
        elif self._vocabulary.is_measured(value):  # only a product lets that be taken outside
            part = Apply("*", (value, test))
        else:
            part = Apply("where", (test, value, ZERO))
        chance = replace(average, kind="chance", arguments=(test,))
        return Apply("/", (replace(average, arguments=(part,)), chance))

    def _stepped(self, measure: Callable[[_Around], Node], place: Place, around: _Around) -> Node:
        """Something measured along the curve, at any point to which its variable is bound."""
        step = self._vocabulary.step
        if not around.moves(step):
            return measure(around)
        node = measure(around.without(step))
        if not self._vocabulary.is_stepped(node):
            return node
        if not isinstance(node, Name | Local) and any(
            step in value.variables for value in around.without(step).values.values()
        ):
            cause = f"an argument that depends on {step} lands where {step} has another value."
            raise refusal(place, cause, "Write the definition out here.")
        return At(node, step, around.values[step], place)

    def _varied(self, node: Derivative | Limit | At, around: _Around) -> tuple[Name, Node]:
        """A name of its own for the variable, and the body in it, with tied names following."""
        variable, own = node.variable, self._own(node.variable, node.place)
        if self._vocabulary.has_sums and variable in (INDEX, MEMBER):
            cause = f"{self._vocabulary.symbol(variable)} cannot be varied."
            raise refusal(node.place, cause, "Name one rate, such as lambda_1.")
        values = {variable: own}
        if (twin := ties.twin_of(variable)) and twin not in around.arguments:
            values[twin] = self._own(twin, node.place)
        body = self._expand(node.body, around.inside(values))
        self._no_slip_for_step(node, body)
        is_partial = isinstance(node, Derivative) and node.partial
        return own, ties.following(body, values, node.place, is_partial=is_partial)

    def _derivative(self, node: Derivative, around: _Around) -> Node:
        variable, step = node.variable, self._vocabulary.step
        if variable in self._vocabulary.measured:
            return self._stepped(lambda there: self._along(node, there), node.place, around)
        own, body = self._varied(node, around)
        if variable == step and any(
            isinstance(part, At) and own.name in part.variables for part in walk(body)
        ):
            here = rewrite(body, lambda n: n.body if isinstance(n, At) and n.point == own else n)
            along = Derivative(substituted(here, own.name, Name(step)), step, place=node.place)
            return self._stepped(lambda _: along, node.place, around)
        self._check_formula(node, body)
        slope = derivative(body, own.name)
        if slope.size > limits.CLAIM_SIZE:
            raise too_large(self._place)
        return substituted(slope, own.name, self._name(Name(variable, node.place), around))

    def _along(self, node: Derivative, around: _Around) -> Node:
        body = self._expand(node.body, around)
        others = substituted(body, node.variable, ONE)
        if node.partial and others != body and self._vocabulary.is_stepped(others):
            raise refusal(
                node.place,
                "this is ambiguous: the rest of what is differentiated may be held fixed, or may "
                f"change with {self._vocabulary.symbol(node.variable)} along the curve.",
                "Write d/d for the derivative along the curve, or work the partial one out.",
            )
        return Derivative(body, node.variable, place=node.place)

    def _at(self, node: At, around: _Around) -> Node:
        point = self._expand(node.point, around)
        if not self._vocabulary.is_of_medium(node.variable):
            body = self._expand(node.body, around.inside({node.variable: point}))
            self._no_slip_for_step(node, body)
            return body
        own, body = self._varied(node, around)
        self._check_formula(node, body)
        return substituted(body, own.name, point)

    def _no_slip_for_step(self, node: Derivative | Limit | At, body: Node) -> None:
        """Refuse ``ds_n/dF``, which would be 0."""
        vocabulary = self._vocabulary
        is_of_curve = vocabulary.is_measured(body) and vocabulary.is_stepped(body)
        if node.variable == vocabulary.profile and is_of_curve:
            raise refusal(
                node.place,
                f"{vocabulary.profile} is the size of one pore, and cannot be varied here.",
                f"Write {vocabulary.step} for the imposed pressure.",
            )

    def _check_formula(self, node: Derivative | At, body: Node) -> None:
        vocabulary = self._vocabulary
        if vocabulary.is_of_medium(node.variable) and vocabulary.is_measured(body):
            raise refusal(
                node.place,
                f"what trees measure can be followed along {vocabulary.step}, but not as "
                f"{vocabulary.symbol(node.variable)} changes.",
                "Put a formula in its place, or fix the parameter with its option.",
            )

    def _name(self, node: Name, around: _Around) -> Node:
        if (value := around.values.get(node.name)) is not None:
            if around.sums_at[node.name] != around.sums and is_summed(value):
                raise refusal(
                    self._place,
                    f"an argument that depends on {INDEX} lands inside another sum over {INDEX}.",
                    "Take that argument out of the inner sum.",
                )
            return value
        self._check_summed(node, around)
        self._check_held(node, around)
        if node.name not in self._vocabulary.measured:
            return node
        profile = self._vocabulary.profile
        if profile in self._vocabulary.arguments.get(node.name, ()):
            return self._local(node, around.values.get(profile, Name(profile)), around)
        return self._stepped(lambda _: node, node.place, around)

    def _local(self, node: Name | Local, argument: Node, around: _Around) -> Node:
        self._check_summed(node, around)
        self._check_held(node, around)
        if node.name not in self._vocabulary.measured:
            return Local(node.name, argument, node.place)
        if argument == Name(self._vocabulary.profile):
            return self._stepped(lambda _: Name(node.name, node.place), node.place, around)
        if isinstance(argument, Name) and argument.name in self._variables:
            return self._stepped(
                lambda _: Local(node.name, argument, node.place), node.place, around
            )
        raise refusal(
            node.place,
            f"{self._vocabulary.symbol(node.name)} is measured in bins, and its value at one point "
            "cannot be checked.",
            f"Use it at {self._vocabulary.profile}, or at the variable of an integral.",
        )

    def _check_held(self, node: Name | Local, around: _Around) -> None:
        """Refuse ds_n/dφ, or g(0.5) for g(φ) = s_n, in which s_n would not follow φ."""
        vocabulary = self._vocabulary
        for parameter, value in around.values.items():
            is_own = isinstance(value, Name) and value.name.partition("#")[0] == parameter
            if is_own and vocabulary.is_of_medium(parameter):
                # `_varied` sees to what follows it, but knows of no parameter that sets the medium.
                is_tied = vocabulary.depends_on(parameter, node.name)
                is_tied &= not vocabulary.is_name(node.name)
            else:
                is_tied = vocabulary.depends_on(node.name, parameter)
            if not (around.moves(parameter) and is_tied):
                continue
            name, varied = map(vocabulary.symbol, (node.name, parameter))
            raise refusal(
                node.place,
                f"{name} is tied to the parameter {varied}, and cannot follow it to the other "
                "values that it takes here.",
                f"Put a formula in the place of {name}. If this {varied} is not that parameter, "
                "give it a new name.",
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
