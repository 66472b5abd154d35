"""An equation as a claim: what it speaks of, and whether trees can test it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from branchsim._errors import InputError
from branchsim.claims.averages import as_measured
from branchsim.claims.averages.over_sizes import with_weighted_integrals
from branchsim.claims.calculus.forms import form_of
from branchsim.claims.calculus.formulas import check_linear
from branchsim.claims.calculus.functionals import Functional, with_parts
from branchsim.claims.calculus.limits import on_the_bundle
from branchsim.claims.calculus.reading import Calculus, check_orders
from branchsim.claims.language import COMPLEMENTS, vocabulary
from branchsim.claims.measurable import BUILT_IN, Measurable
from branchsim.claims.sides import Sides
from branchsim.claims.unknowns.reading import check_unknowns
from branchsim.documents import read_derivation
from branchsim.model.functions import UserFunction
from branchsim.model.profile import LENGTHS
from branchsim.notation import (
    Average,
    Equation,
    Integral,
    Local,
    Name,
    Node,
    Number,
    Source,
    applied,
    refusal,
    rewrite,
    substituted,
    walk,
)
from branchsim.notation.nodes import ONE

MAX_CLAIMS = 200
MAX_MEASURED = 8
_PART_OF_MEDIUM = {"ell": "ell", "lambda": "rates"}


@dataclass(frozen=True, kw_only=True)
class Claim(Sides):
    """An equation that a user wrote, with its sides in terms of the things that runs measure."""

    equation: Equation
    limited: bool
    """Whether it takes the limit of a measured quantity as α → 1."""
    variables: tuple[UserFunction, ...] = ()
    """Those of the user's variables that it averages."""

    @property
    def has_lengths(self) -> bool:
        """Whether it has a radius, or the number that a unit of length stands for."""
        typed = *self.equation.typed, *(one.body for one in self.equation.definitions)
        numbers = {node.value for tree in typed for node in walk(tree) if isinstance(node, Number)}
        return super().has_lengths or not numbers.isdisjoint(LENGTHS.values())

    @cached_property
    def without_slopes(self) -> "Claim":
        """The claim for a medium in which its slopes drop out. Their curves take their places."""
        assert self.form is not None
        left, right, things = self.left, self.right, dict(self.measurables)
        for name, curve in self.form.curves.items():
            left, right = (substituted(side, name, Name(curve.name)) for side in (left, right))
            del things[name]
            things[curve.name] = curve
        claim = replace(self, left=left, right=right, measurables=things, form=None)
        _check_bins(claim)
        return claim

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
            if isinstance(node, Name) and _PART_OF_MEDIUM.get(_stem(node)) in varying:
                raise refusal(
                    node.place,
                    f"{node.name} depends on the size in the media of this claim, so it has no one "
                    "value.",
                    f"Say where it is taken, as in {node.name}(F), or as {node.name}(x) in an "
                    "integral over x.",
                )
            if isinstance(node, Integral) and varying - {"correlation"}:
                _no_bare_alpha(node)


def read_claims(sources: list[Source], variables: Sequence[UserFunction] = ()) -> list[Claim]:
    """The claims of a derivation, which is refused whole if any of its lines is."""
    equations = read_derivation(sources, vocabulary(variables))
    return [claim_of(equation, variables) for equation in equations]


def turning_names(claim: Claim) -> list[str]:
    """The named turning points, such as F_0, that the claim uses."""
    return sorted(name for name in claim.names if re.fullmatch(r"F_\d+", name))


def _no_bare_alpha(integral: Integral) -> None:
    """Refuse ∫ (1 − α) dF, whose α is mostly short for α(F). Beside an α(F), it is the mean."""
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


def claim_of(equation: Equation, variables: Sequence[UserFunction] = ()) -> Claim:
    """The claim that an equation makes. One that the trees cannot test is refused.

    Each average, slope, integral or value at a point is replaced by the name of a `Measurable`.
    ``variables`` are the user's own, which the equation may average.
    """
    known = dict(BUILT_IN)
    sides, limited = on_the_bundle(equation.left, equation.right)
    sides = [as_measured(side, known, variables) for side in sides]
    sides = [with_weighted_integrals(rewrite(side, _in_nonwetting), known) for side in sides]
    # Like the averages above, each slope or integral adds its measurable to those known.
    left, right = map(Calculus(known, equation), sides)
    check_orders(left, right, equation.place)
    names = (node.name for node in (*walk(left), *walk(right)) if isinstance(node, Name))
    measurables = {name: known[name] for name in names if name in known}
    form = form_of(applied("-", left, right), measurables, equation)
    averaged = (node for side in (equation.left, equation.right) for node in walk(side))
    over = {name for node in averaged if isinstance(node, Average) for name in node.over}
    claim = Claim(
        left=left,
        right=right,
        measurables=measurables,
        relation=equation.relation,
        condition=equation.condition,
        listed=tuple(equation.values),
        unknowns=equation.unknowns,
        form=form,
        equation=equation,
        limited=limited,
        variables=tuple(variable for variable in variables if variable.name in over),
    )
    _check_parts(claim)
    check_unknowns(claim)
    _check_bins(claim)
    return claim


def _in_nonwetting(node: Node) -> Node:
    """Write the wetting phase as 1 less the nonwetting."""
    match node:
        case Name(name, place) if name in COMPLEMENTS:
            return applied("-", ONE, Name(COMPLEMENTS[name], place))
        case Local(name, _, place) if name in COMPLEMENTS:
            return applied("-", ONE, Local(COMPLEMENTS[name], node.argument, place))
    return node


def _check_parts(claim: Claim) -> None:
    """Refuse ψ at a point, too many quantities, or a condition that depends on the trees."""
    for node in claim.nodes:
        if isinstance(node, Local) and node.name in BUILT_IN:
            raise refusal(
                node.place,
                "ψ is measured in bins of F, and not at this point.",
                "Write it with no argument, or with F.",
            )
    parts = (
        one.parts for one in with_parts(claim.measurables.values()) if isinstance(one, Functional)
    )
    if max([len(claim.measured), *map(len, parts)]) > MAX_MEASURED:
        raise claim.refusal(
            claim.measured[: MAX_MEASURED + 1][-1],
            f"the claim passes the limit of {MAX_MEASURED} measured quantities.",
            "Split it in steps.",
        )
    if claim.condition and vocabulary().is_measured(claim.condition):
        raise refusal(
            claim.equation.place,
            "where the claim is made depends on a measured quantity, and so on chance.",
            "Give the range in F_c and the parameters, as in 'for F_c < 0.5'.",
        )


def _check_bins(claim: Claim) -> None:
    """Refuse a claim whose quantities and sizes do not fit one set of bins."""
    binned = [one for one in claim.measurables.values() if one.by_bin]
    profiles = [one for one in binned if one.profile]
    if len({one.bins for one in binned}) > 1:
        raise claim.refusal(
            binned[-1].name,
            f"{' and '.join(one.symbol for one in binned)} are measured in different bins.",
            "Make a claim about each by itself.",
        )
    if (whole := [one for one in binned if not one.profile]) and (profiles or claim.across):
        raise claim.refusal(
            whole[0].name,
            f"{whole[0].symbol} belongs to a whole bin, and F and ψ to a point in it.",
            "Make a claim about each by itself.",
        )
    if profiles and not claim.form:
        _check_profiles(claim, profiles)
    if "F" in claim.names and claim.measured and not any(one.bins == "F" for one in binned):
        # α(F) = ℓ(F)/(ℓ(F) + ⟨c⟩) is about each size, but ⟨d⟩ = ℓ/(F + q) is a slip.
        by_size = any(isinstance(n, Local) and "F" in n.variables for n in claim.nodes)
        if not by_size or any(one.by_step or one.by_bin for one in claim.measurables.values()):
            raise claim.refusal(
                "F",
                f"F does not belong here: it is the size of one pore, and "
                f"{claim.measurables[claim.measured[0]].symbol} is taken over pores of all sizes.",
                "Write F_c for the imposed pressure, or integrate over F.",
            )


def _check_profiles(claim: Claim, profiles: list[Measurable]) -> None:
    """Refuse a claim about ψ or a distribution that averages over bins cannot test."""
    subject, *others = profiles
    if not claim.solved:
        raise claim.refusal(
            subject.name,
            f"{subject.symbol} is measured as an average over each bin, which tests only what is "
            "linear in it.",
            f"Solve the equation for {subject.symbol}.",
        )
    slope, offset = claim.solved
    names = {one.name for one in others}
    turns_round = claim.relation[0] in "<>" and subject.bins in slope.variables
    if turns_round or names & slope.variables:
        raise claim.refusal(
            subject.name,
            f"the factor of {subject.symbol} changes within a bin, over which it is measured.",
            f"Solve the claim for {subject.symbol}.",
        )
    check_linear(applied("/", offset, slope), others, claim.equation.place)
