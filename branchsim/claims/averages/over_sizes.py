"""From an integral of ψ_n over the sizes to the quantity that the trees measure for it."""

from dataclasses import replace

from branchsim.claims.algebra import linear
from branchsim.claims.averages.weighted import WeightedIntegral
from branchsim.claims.language import VOCABULARY
from branchsim.claims.measurable import Measurable
from branchsim.notation import (
    Apply,
    At,
    Integral,
    Local,
    Name,
    Node,
    applied,
    refusal,
    rewrite,
    substituted,
    walk,
)
from branchsim.notation.meaning.checks import is_summed
from branchsim.notation.nodes import ONE, ZERO
from branchsim.notation.showing.plain import text_written_out

# With no weight, ∫ψ_n dF from 0 up to each of these is a quantity that every run has.
_BELOW: dict[Node, Node] = {ZERO: ZERO, Name("F_c"): Name("metastable_n"), ONE: Name("s_n")}
_PSI = Name("∫ψ")


def with_weighted_integrals(side: Node, known: dict[str, Measurable]) -> Node:
    """The side with a name for each integral of ψ_n. ``known`` gains what each name stands for."""
    return rewrite(side, lambda node: _split(node, known) if isinstance(node, Integral) else node)


def _split(integral: Integral, known: dict[str, Measurable]) -> Node:
    """The integral as multiples of weighted integrals, and that of whatever else is in it."""
    psi = Local("psi_n", Name(integral.variable))
    # ψ_n is taken at the claim's own F_c, or else at some point of the leg.
    taken = next((n for n in walk(integral.body) if psi in (n, _inside_at(n))), None)
    if taken is None:
        return integral
    parts = linear(_marked(integral.body, taken), _PSI.name)
    if not parts or psi in walk(parts[0]):
        raise refusal(
            integral.place,
            "the trees give ψ only as a share of the volume, which tests only an integral that is "
            "linear in it.",
            "Integrate a weight times ψ, as in integral(F² ψ_n, F, 0, 1), or put a formula in its "
            "place.",
        )
    factor, weight = _factored(parts[0], integral.variable)
    weighted = replace(integral, body=weight)
    if isinstance(taken, At):
        value: Node = replace(taken, body=_measured(_at_own_step(weighted, taken), known))
    else:
        value = _measured(weighted, known)
    rest = ZERO if parts[1] == ZERO else _split(replace(integral, body=parts[1]), known)
    return applied("+", applied("*", factor, value), rest)


def _inside_at(node: Node) -> Node | None:
    return node.body if isinstance(node, At) else None


def _marked(node: Node, taken: Node) -> Node:
    """The arithmetic with a marker for ψ_n. One that is deeper within it is left as it is."""
    if isinstance(node, Apply):
        return replace(node, arguments=tuple(_marked(part, taken) for part in node.arguments))
    return _PSI if node == taken else node


def _factored(node: Node, variable: str) -> tuple[Node, Node]:
    """The node as a factor that is the same for all sizes, times a weight."""
    if variable not in node.variables:
        return node, ONE
    match node:
        case Apply("*" | "/" as operation, arguments):
            factors, weights = zip(*(_factored(part, variable) for part in arguments), strict=True)
            return applied(operation, *factors), applied(operation, *weights)
        case Apply("neg", (operand,)):
            factor, weight = _factored(operand, variable)
            return applied("neg", factor), weight
    return ONE, node


def _at_own_step(weighted: Integral, taken: At) -> Integral:
    """The integral in terms of the F_c at which its ψ_n is taken."""
    if "F_c" in weighted.variables:
        raise refusal(
            weighted.place,
            "ψ is taken here at another point of the leg than its weight or its limits are.",
            "Take F_c out of the integral, or take all of it at that point.",
        )
    if not isinstance(taken.point, Name):
        return weighted
    moved = substituted(weighted, taken.point.name, Name("F_c"))
    assert isinstance(moved, Integral)
    return moved


def _measured(weighted: Integral, known: dict[str, Measurable]) -> Node:
    """What stands for the integral of this weight times ψ_n."""
    weight, low, high = weighted.body, weighted.low, weighted.high
    if weight == ONE and {low, high} <= _BELOW.keys():
        return applied("-", _BELOW[high], _BELOW[low])
    _check_settled(weighted, known)
    weighted = replace(weighted, body=substituted(weight, weighted.variable, Name("F")))
    weighted = replace(weighted, variable="F")
    whole = replace(weighted, body=applied("*", weighted.body, Name("psi_n")))
    symbol = text_written_out(whole, VOCABULARY.symbol)
    known[symbol] = WeightedIntegral(
        name=symbol, symbol=symbol, kind="average", legs="every", weight=weighted
    )
    return Name(symbol, weighted.place)


def _check_settled(weighted: Integral, known: dict[str, Measurable]) -> None:
    """Refuse a weight or a limit that has no one value when the trees are grown."""
    if weighted.variables & known.keys() or VOCABULARY.is_measured(weighted):
        raise refusal(
            weighted.place,
            "the weight or a limit of this integral needs something measured before it can be "
            "tallied.",
            "Take that quantity out of the integral, or put a formula in its place.",
        )
    running = [name for name in sorted(weighted.variables) if "#" in name or name == "F"]
    if running or is_summed(weighted):
        name = running[0].partition("#")[0] if running else "z"
        raise refusal(
            weighted.place,
            f"this integral of ψ would have to be measured for every {name}.",
            f"Take {name} out of it, or give values on a line such as 'for: x = 0.2, 0.7'.",
        )
