"""From the calculus in a claim to names for things that the trees measure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from branchsim.claims.calculus.forms import form_of
from branchsim.claims.calculus.formulas import check_linear
from branchsim.claims.calculus.functionals import OUTER, Along, Point, Slope
from branchsim.claims.language import COMPLEMENTS, VOCABULARY
from branchsim.claims.measurable import Measurable
from branchsim.notation import (
    Apply,
    At,
    Derivative,
    Differential,
    Equation,
    Integral,
    Limit,
    Name,
    Node,
    Number,
    Place,
    Sum,
    applied,
    children,
    derivative,
    refusal,
    rewrite,
    substituted,
    walk,
)
from branchsim.notation.nodes import ONE, ZERO
from branchsim.notation.showing.plain import text

STEP = "dF_c"
"""Stands for the differential of F_c: 1 where it rises, and −1 where it falls."""


@dataclass
class Calculus:
    """Rewrites the sides of one claim, with a name for each slope, point value and integral.

    ``known`` holds the measurables by their names, and gains each new one.
    """

    known: dict[str, Measurable]
    equation: Equation

    def __call__(self, side: Node) -> Node:
        side = rewrite(side, self._rewritten)
        for node in walk(side):
            if isinstance(node, At):
                raise refusal(
                    node.place,
                    "a measured quantity is taken here at a point that a sum, a limit or an "
                    "integral moves.",
                    "Take it at a fixed point, or at the integral's own variable.",
                )
        return side

    def _rewritten(self, node: Node) -> Node:
        match node:
            case Derivative(body, variable, _, place):
                along = self._variable(variable, place)
                return applied("/", self._slope(body, place), self._slope(along, place))
            case Differential(body, place):
                if not self._moving(body):
                    raise refusal(
                        place,
                        "this does not change along a leg, so its differential there is 0.",
                        "For a change in a parameter, write a derivative, as in dq/dα.",
                    )
                return applied("*", self._slope(body, place), Name(STEP, place))
            case At():
                return self._at(node)
            case Integral() if any(self._is_along(part, node) for part in walk(node.body)):
                return self._along(node)
        return node

    def _moving(self, node: Node) -> set[str]:
        """The names in it that change along a leg."""
        curves = {name for name, one in self.known.items() if one.by_step}
        return set(node.variables & {"F_c", *curves})

    def _variable(self, name: str, place: Place) -> Node:
        """What a derivative is taken with respect to. It must change along a leg."""
        variable = Name(COMPLEMENTS.get(name, name), place)
        if not self._moving(variable):
            raise refusal(
                place,
                f"a measured quantity has a derivative along F_c only, and {self._symbol(name)} "
                "does not change along a leg.",
                "Put a formula in the place of the measured quantity.",
            )
        return applied("-", ONE, variable) if name in COMPLEMENTS else variable

    def _slope(self, body: Node, place: Place) -> Node:
        """The total derivative of the body along F_c, by the chain rule."""
        total = derivative(body, "F_c")
        if any(isinstance(node, At) for node in walk(body)) or STEP in body.variables:
            raise _second_order(place)
        for name in _in_order(body, self._moving(body) - {"F_c"}):
            curve = self.known[name]
            if isinstance(curve, Slope):
                raise _second_order(place)
            slope = self._made(Slope, f"d{curve.symbol}/dF_c", [name], place, by_step=True)
            total = applied("+", total, applied("*", derivative(body, name), slope))
        return total

    def _at(self, node: At) -> Node:
        """The body at one point of the leg, with a `Point` for each curve in it."""
        if any("#" in name for name in node.point.variables):
            return node  # for the integral that binds it
        self._check_fixed(node.point, node.place)
        if node.point == Name("F_c"):
            return node.body
        body = substituted(node.body, node.variable, node.point)
        for name in self._moving(node.body) - {"F_c"}:
            curve = self.known[name]
            if isinstance(curve, Slope):
                raise refusal(
                    node.place,
                    "the trees give the change in a curve over each step, and no slope at a point.",
                    "State the differential equation along the leg, or on a part of it.",
                )
            symbol = f"{curve.symbol} at F_c = {self._text(node.point)}"
            by_step = "F_c" in node.point.variables
            point = self._made(Point, symbol, [name], node.place, by_step, point=node.point)
            body = substituted(body, name, point)
        return body

    def _is_along(self, node: Node, integral: Integral) -> bool:
        return isinstance(node, At) and node.point == Name(integral.variable)

    def _along(self, integral: Integral) -> Node:
        """An integral of measured curves along the leg, as an `Along`."""
        place, low, high = integral.place, integral.low, integral.high
        for end in (low, high):
            self._check_fixed(end, place)
        kept: dict[str, Node] = {}

        def held_out(node: Node) -> Node:
            if not (isinstance(node, At) and self._is_along(node, integral)):
                return node
            kept[name := f"<along {len(kept)}>"] = node.body
            return Name(name)

        body = rewrite(integral.body, held_out)
        if outer := self._moving(body) - {"F_c"}:
            raise refusal(
                place,
                f"{self._symbol(min(outer))} is taken both along this integral and at the claim's "
                "own F_c.",
                "Take the second out of the integral.",
            )
        body = substituted(substituted(body, "F_c", Name(OUTER)), integral.variable, Name("F_c"))
        for name, along in kept.items():
            body = substituted(body, name, along)
        body = self(body)
        check_orders(body, ONE, place)

        names = _in_order(body, body.variables & self.known.keys())
        parts = {name: self.known[name] for name in names}
        bins = {one.bins for one in parts.values()}
        self._check_free(body.variables - bins, place)
        check_linear(body, [one for one in parts.values() if one.profile], place)
        if (form := form_of(body, parts, self.equation)) and form.divisors:
            raise refusal(place, "this integral divides by a measured slope.", "Multiply it out.")
        if not parts:
            return replace(integral, body=substituted(body, OUTER, Name("F_c")))
        shown = self._text(substituted(body, OUTER, Name("F_c")))
        symbol = f"the integral of {shown} from {self._text(low)} to {self._text(high)}"
        by_step = "F_c" in low.variables | high.variables or OUTER in body.variables
        return self._made(Along, symbol, names, place, by_step, body=body, low=low, high=high)

    def _check_fixed(self, point: Node, place: Place) -> None:
        """Refuse a point of the leg that is not known before the trees are grown."""
        self._check_free(point.variables, place)
        if point.variables & self.known.keys():
            raise refusal(
                place,
                "this point of the leg depends on a measured quantity, and so on chance.",
                "Give it in numbers, F_c, turning points and parameters.",
            )

    def _check_free(self, names: frozenset[str], place: Place) -> None:
        """Refuse a curve that would have to be read anew for each value of a bound variable."""
        if bound := [name for name in names if "#" in name or name in ("F", "z", "lambda_z")]:
            raise refusal(
                place,
                f"a measured curve cannot be read or integrated anew for each value of "
                f"{self._symbol(min(bound).partition('#')[0])}.",
                "Take that out of the integral, or put a formula in the place of the curve.",
            )

    def _made(
        self,
        kind: Callable[..., Measurable],
        symbol: str,
        names: list[str],
        place: Place,
        by_step: bool,
        **own: Any,
    ) -> Name:
        """Record a new measurable that is made from the named ones, and give its name."""
        parts = tuple(self.known[name] for name in names)
        binned = next((part for part in parts if part.by_bin), parts[0])
        kinds = [part.kind for part in parts if part.kind != "share"]
        name = f"{symbol} {own} {names}" if own else f"slope of {names[0]}"
        self.known[name] = kind(
            name=name,
            symbol=symbol,
            kind=next(iter(kinds), "share"),
            legs="every" if by_step else None,
            bins=binned.bins,
            profile=binned.profile,
            parts=parts,
            place=place,
            **own,
        )
        return Name(name, place)

    def _symbol(self, name: str) -> str:
        return self.known[name].symbol if name in self.known else VOCABULARY.symbol(name)

    def _text(self, node: Node) -> str:
        return text(node, self._symbol)


def check_orders(left: Node, right: Node, place: Place) -> None:
    """Refuse a claim such as ds_n = ω, some of whose terms vanish with the step and some not."""
    _order(Apply("-", (left, right)), place)


def _order(node: Node, place: Place) -> float | None:
    """The power of the step to which the node is in proportion. None for 0, which has any."""
    if STEP not in node.variables:
        return None if node == ZERO else 0
    orders = [_order(child, place) for child in children(node)]
    match node:
        case Name():
            return 1
        case Apply("*" | "/" as operation):
            first, second = orders
            if first is None or second is None:
                return None
            return first + second if operation == "*" else first - second
        case Apply("^" | "pow", (_, Number(power))):
            return orders[0] and orders[0] * power
        case Apply("+" | "-" | "neg" | "abs" | "min" | "max"):
            alike = orders
        case Apply("where") if not orders[0]:
            alike = orders[1:]
        case Sum() | Integral() | Limit() if not any(orders[1:]):
            alike = orders[:1]
        case _:
            alike = [0, *orders]
    if len(known := set(alike) - {None}) > 1:
        raise refusal(
            place,
            "some terms here have a differential and some have none.",
            "Give each term its differential, as in ds_n = −dω, or write derivatives.",
        )
    return next(iter(known), None)


def _in_order(node: Node, names: set[str] | frozenset[str]) -> list[str]:
    """These names, in the order in which the node has them."""
    return list(
        dict.fromkeys(n.name for n in walk(node) if isinstance(n, Name) and n.name in names)
    )


def _second_order(place: Place) -> Exception:
    return refusal(
        place,
        "the trees give the change in a curve over each step, and no second derivative.",
        "Integrate the equation once.",
    )
