"""A differential equation as a sum of slopes, each with its factor, and a rest."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from branchsim.claims.algebra import linear
from branchsim.claims.calculus.formulas import check_linear
from branchsim.claims.calculus.functionals import Slope
from branchsim.claims.measurable import Measurable
from branchsim.notation import Apply, Equation, Name, Node, applied, refusal, rewrite
from branchsim.notation.nodes import ONE
from branchsim.notation.operations import COMPARISONS


@dataclass(frozen=True)
class Form:
    """A differential equation that is linear in its slopes."""

    whole: Node
    """The left side less the right, multiplied by any slopes that it divides by."""
    factors: Mapping[str, Node]
    """The factor of each slope in that."""
    leads: tuple[str, ...]
    """The slopes that it may be solved for."""
    divisors: frozenset[str]
    """The slopes that it divides by, as ds_n/dω does by that of ω."""
    curves: Mapping[str, Measurable]
    """For each slope, the curve whose slope it is."""

    def solved_for(self, slope: str) -> Node:
        """The slope, less what the equation gives it."""
        parts = linear(self.whole, slope)
        assert parts is not None
        return applied("+", Name(slope), Apply("/", (parts[1], parts[0])))


def form_of(gap: Node, measurables: Mapping[str, Measurable], equation: Equation) -> Form | None:
    """The form of ``gap`` = 0, or None if it has no slope. It is refused if it is not linear."""
    curves = {n: one.parts[0] for n, one in measurables.items() if isinstance(one, Slope)}
    if not (slopes := list(curves)):
        return None
    whole, divisor = _as_fraction(gap, slopes)
    factors = {}
    for name in slopes:
        parts = linear(whole, name)
        if not parts or parts[0].variables & {*slopes}:
            raise refusal(
                equation.place,
                f"the trees give the change in a curve over each step, which tests only what is "
                f"linear in {measurables[name].symbol}.",
                "Solve the equation for it.",
            )
        factors[name] = parts[0]
    is_inequality = equation.relation[0] in "<>"
    if is_inequality and divisor != ONE:
        raise refusal(
            equation.place,
            "this inequality divides by the change in a measured quantity, whose sign is in doubt.",
            "Multiply it out, or compare the derivatives along F_c.",
        )
    profiles = [one for one in measurables.values() if one.profile]
    leads = [one.name for one in profiles if one.name in slopes][:1] or slopes
    form = Form(whole, factors, tuple(leads), divisor.variables & {*slopes}, curves)
    for lead in leads if profiles else ():
        # The factor of an inequality gives it its direction, which must be one across a bin.
        tested = applied("*", factors[lead], Name(lead)) if is_inequality else ONE
        for node in (form.solved_for(lead), tested):
            check_linear(beside_the_front(node), profiles, equation.place)
    return form


def beside_the_front(node: Node) -> Node:
    """The node within a bin that F_c is not in, where a test such as F < F_c is a constant."""

    def settled(part: Node) -> Node:
        is_test = isinstance(part, Apply) and part.operation in COMPARISONS
        sides = set(part.arguments) if isinstance(part, Apply) and is_test else set()
        return ONE if sides == {Name("F"), Name("F_c")} else part

    return rewrite(node, settled)


def _as_fraction(node: Node, slopes: Collection[str]) -> tuple[Node, Node]:
    """The node as a numerator and a denominator, which is 1 unless it divides by a slope."""
    if not isinstance(node, Apply) or not node.variables & {*slopes}:
        return node, ONE
    parts = [_as_fraction(argument, slopes) for argument in node.arguments]
    by_slope = node.operation == "/" and bool(node.arguments[1].variables & {*slopes})
    if not by_slope and all(bottom == ONE for _, bottom in parts):
        return node, ONE
    match node.operation, parts:
        case "neg", [(a, b)]:
            return applied("neg", a), b
        case "+" | "-", [(a, b), (c, d)] if b == d:
            return applied(node.operation, a, c), b
        case "+" | "-", [(a, b), (c, d)]:
            top = applied(node.operation, applied("*", a, d), applied("*", c, b))
            return top, applied("*", b, d)
        case "*", [(a, b), (c, d)]:
            return applied("*", a, c), applied("*", b, d)
        case "/", [(a, b), (c, d)] if by_slope:
            return applied("*", a, d), applied("*", b, c)
        case "/", [(a, b), (c, _)]:
            return applied("/", a, c), b
        case "where", [(test, _), (a, b), (c, d)] if ONE in (b, d) or b == d:
            bottom = d if b == ONE else b
            cases = (
                top if under == bottom else applied("*", top, bottom) for top, under in parts[1:]
            )
            return Apply("where", (test, *cases)), bottom
    return node, ONE
