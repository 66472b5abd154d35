"""An equation as a claim: what it speaks of, and whether trees can test it."""

import re
from dataclasses import dataclass

from branchsim._errors import InputError
from branchsim.claims.algebra import ONE, ZERO, applied, linear
from branchsim.claims.language import COMPLEMENTS, VOCABULARY
from branchsim.model.quantities import QUANTITIES, symbol
from branchsim.notation import (
    Equation,
    Integral,
    Local,
    Name,
    Node,
    Source,
    read_derivation,
    refusal,
    rewrite,
    walk,
)

MAX_CLAIMS = 200
MAX_MEASURED = 8
PROFILE = "psi_n"
# ∫ψ_n dF from 0 up to each of these is a measured quantity.
_BELOW: dict[Node, Node] = {ZERO: ZERO, Name("F_c"): Name("metastable_n"), ONE: Name("s_n")}


@dataclass(frozen=True)
class Claim:
    equation: Equation
    left: Node
    right: Node
    """The two sides, in the quantities that runs measure."""
    measured: tuple[str, ...]
    """In the order in which they are written."""
    solved: tuple[Node, Node] | None
    """a and b, if the claim is a · (its subject) + b = 0."""

    @property
    def subject(self) -> str | None:
        """The quantity to solve for: the only one, or ψ_n, whose bins must be averaged over."""
        if PROFILE in self.measured:
            return PROFILE
        return self.measured[0] if len(self.measured) == 1 else None

    @property
    def names(self) -> frozenset[str]:
        return self.left.variables | self.right.variables

    @property
    def by_bin(self) -> bool:
        return any(QUANTITIES[name].by_bin for name in self.measured)

    @property
    def by_step(self) -> bool:
        return "F_c" in self.names or any(QUANTITIES[name].by_step for name in self.measured)

    @property
    def varying(self) -> frozenset[str]:
        """What must vary, within a medium or among them, to put the claim to a real test."""
        local = {node.name for node in self.nodes if isinstance(node, Local)}
        found = {"ell" if name in ("ell", "alpha") else "rates" for name in local}
        return frozenset(found | ({"correlation"} if "rho" in self.names else set()))

    @property
    def nodes(self) -> list[Node]:
        return [*walk(self.left), *walk(self.right)]

    def refusal(self, name: str, cause: str, remedy: str) -> InputError:
        """An error that points at the first use of a name."""
        uses = (n for n in self.nodes if isinstance(n, Name) and n.name == name)
        return refusal(next((n.place for n in uses), self.equation.place), cause, remedy)

    def check_rates(self, present: set[int]) -> None:
        """Refuse a rate that is 0 in every medium, which would leave its terms untested."""
        for node in self.nodes:
            rate = isinstance(node, Name | Local) and re.fullmatch(r"lambda_(\d+)", node.name)
            if isinstance(node, Name | Local) and rate and int(rate[1]) not in present:
                raise refusal(
                    node.place,
                    f"none of the media has junctions with z = {rate[1]}, so a slip in this term "
                    "would go unseen.",
                    "Correct the subscript, write a sum over z, or pin the rates with --rates.",
                )

    def check_constant(self, varying: set[str]) -> None:
        """Refuse a bare ℓ or λ_z for a medium in which it has no one value."""
        for node in self.nodes:
            kind = isinstance(node, Name) and {"ell": "ell", "lambda": "rates"}.get(_stem(node))
            if isinstance(node, Name) and kind in varying:
                raise refusal(
                    node.place,
                    f"{node.name} depends on the size in the media of this claim, so it has no one "
                    "value.",
                    f"Say where it is taken, as in {node.name}(F), or as {node.name}(x) in an "
                    "integral over x.",
                )
            if isinstance(node, Integral) and varying - {"correlation"}:
                _no_bare_alpha(node)


def read_claims(sources: list[Source]) -> list[Claim]:
    equations = read_derivation(sources, VOCABULARY)
    if len(equations) > MAX_CLAIMS:
        raise refusal(
            equations[MAX_CLAIMS].place,
            f"this claim is past the limit of {MAX_CLAIMS} in one run.",
            "Split the derivation in parts.",
        )
    return [_claim(equation) for equation in equations]


def turning_names(claim: Claim) -> list[str]:
    return sorted(name for name in claim.names if re.fullmatch(r"F_\d+", name))


def _no_bare_alpha(integral: Integral) -> None:
    """In ∫ (1 − α) dF, the α is mostly short for α(F). Beside an α(F), it is the mean."""
    inside = [node for node in walk(integral.body) if isinstance(node, Name | Local)]
    uses = [node for node in inside if node.name == "alpha"]
    if uses and not any(isinstance(node, Local) for node in uses):
        raise refusal(
            uses[0].place,
            "this is ambiguous: α depends on the size in the media of this claim, so in an "
            "integral it can be read as the local value or as the mean.",
            "Give it the integral's variable, as in α(F), or write q/(1 + q) for the mean.",
        )


def _stem(node: Name) -> str:
    return node.name.partition("_")[0]


def _claim(equation: Equation) -> Claim:
    left, right = (rewrite(side, _as_measured) for side in (equation.left, equation.right))
    nodes = [*walk(left), *walk(right)]
    names = (node.name for node in nodes if isinstance(node, Name) and node.name in QUANTITIES)
    claim = Claim(equation, left, right, tuple(dict.fromkeys(names)), None)
    if claim.subject:
        solved = linear(applied("-", left, right), claim.subject)
        claim = Claim(equation, left, right, claim.measured, solved)
    _check(claim)
    return claim


def _as_measured(node: Node) -> Node:
    """The wetting phase as 1 less the nonwetting, and integrals of ψ_n as the volumes they are."""
    match node:
        case Name(name, place) if name in COMPLEMENTS:
            return applied("-", ONE, Name(COMPLEMENTS[name], place))
        case Local(name, _, place) if name in COMPLEMENTS:
            return applied("-", ONE, Local(COMPLEMENTS[name], node.argument, place))
        case Integral(body, variable, low, high, place):
            unknown, marker = Local(PROFILE, Name(variable)), Name("∫ψ")
            parts = linear(rewrite(body, lambda n: marker if n == unknown else n), marker.name)
            if unknown not in walk(body):
                return node
            if not parts or variable in parts[0].variables or not {low, high} <= _BELOW.keys():
                raise refusal(
                    place,
                    "this integral of ψ is not a volume that the trees measure.",
                    "Integrate a multiple of ψ between any two of 0, F_c and 1, or put a formula "
                    "in its place.",
                )
            volume = applied("*", parts[0], applied("-", _BELOW[high], _BELOW[low]))
            rest = ZERO if parts[1] == ZERO else Integral(parts[1], variable, low, high, place)
            return applied("+", volume, rest)
    return node


def _check(claim: Claim) -> None:
    for node in claim.nodes:
        if isinstance(node, Local) and node.name in QUANTITIES:
            raise refusal(
                node.place,
                "ψ is measured in bins of F, and not at this point.",
                "Write it with no argument, or with F.",
            )
    if len(claim.measured) > MAX_MEASURED:
        raise claim.refusal(
            claim.measured[MAX_MEASURED],
            f"the claim passes the limit of {MAX_MEASURED} measured quantities.",
            "Split it in steps.",
        )
    binned = [name for name in claim.measured if QUANTITIES[name].by_bin]
    if binned not in ([], [PROFILE]) and (len(binned) > 1 or "F" in claim.names):
        other = next(name for name in binned if name != PROFILE)
        raise claim.refusal(
            other,
            f"{symbol(other)} belongs to a whole bin, and F and ψ to a point in it.",
            "Make a claim about each by itself.",
        )
    if PROFILE in binned and not claim.solved:
        raise claim.refusal(
            PROFILE,
            "ψ is measured as an average over each bin, which tests only what is linear in it.",
            "Solve the equation for ψ_n.",
        )
    if "F" in claim.names and claim.measured and not binned:
        # α(F) = ℓ(F)/(ℓ(F) + ⟨c⟩) is about each size, but ⟨d⟩ = ℓ/(F + q) is a slip.
        by_size = any(isinstance(n, Local) and "F" in n.variables for n in claim.nodes)
        if not by_size or any(QUANTITIES[name].by_step for name in claim.measured):
            raise claim.refusal(
                "F",
                f"F does not belong here: it is the size of one pore, and "
                f"{symbol(claim.measured[0])} is taken over pores of all sizes.",
                "Write F_c for the imposed pressure, or integrate over F.",
            )
