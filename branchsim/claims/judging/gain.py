"""Claims that magnify what is measured, so that its noise can hide a wide gap.

The tolerance applies to whichever quantity moves the gap most. So F_c = A (s_n + ω − 1) would pass
for any large A: it misses by 1, and an error of 1/A in s_n would make up for that. A claim is
therefore also held to the size of what it states. Its gain is how far the quantities move the whole
gap, as a multiple of that size.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from branchsim._naming import worded
from branchsim._types import FloatArray
from branchsim.claims.algebra import terms_of
from branchsim.claims.calculus.reading import STEP
from branchsim.claims.delta import Linearised, linearised
from branchsim.claims.judging.findings import Finding
from branchsim.claims.measurable import Measurement, largest_finite
from branchsim.notation import Apply, Name, Node, applied, substituted
from branchsim.notation.nodes import ONE, ZERO

if TYPE_CHECKING:
    from branchsim.claims.judging.trials import Trial

_FREE_GAIN = 4  # ordinary rearrangements of a law stay within this
_MOST_GAIN = 64  # past this, the trees that are grown are limited, since they go as its square
_MOST_TREES = 2**24  # and there are no more with unknowns, whose values would only grow with them


def held_to_what_it_states(
    trial: Trial, measured: Mapping[str, Measurement], judge: Callable[[Trial], Finding]
) -> Finding:
    """The judge's finding, with the tolerance narrowed as far as the trial's gain requires."""
    gain = _gain(trial, measured)
    if gain <= _FREE_GAIN:
        return judge(trial)
    excess = gain / _FREE_GAIN
    found = judge(replace(trial, tolerance=trial.tolerance / excess))
    found = replace(
        found, trial=trial, resolution=excess * found.resolution, noise=excess * found.noise
    )
    if gain <= _MOST_GAIN or found.obstacle or found.verdict != "inconclusive":
        return found
    remedy = "Narrow the ranges of its unknowns" if trial.claim.unknowns else "Raise --trees"
    words = (
        f"it magnifies the errors of what is measured {gain:.3g} times, and they could hide any "
        f"gap. {remedy}, or solve it for the quantity with the largest factor"
    )
    most_trees = 0 if trial.claim.unknowns else _MOST_TREES
    return replace(found, obstacle=worded(words), most_trees=most_trees)


@np.errstate(all="ignore")
def _gain(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The trial's gain in a typical cell, or 0 if it has nothing to be held to."""
    claim = trial.claim
    size = (_size_of_known_terms if claim.unknowns else _size_of_smaller_side)(trial, measured)
    if not size:
        return 0.0
    gap = _linearised(applied("-", claim.left, claim.right), trial, measured)
    reach = _where_claimed(_reach(gap, trial, measured), trial)
    felt = reach[(reach > 0) & np.isfinite(reach)]
    return float(np.median(felt)) / size if len(felt) else 0.0


def _size_of_known_terms(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The size of the largest term that has no unknown, and so is the same for any values."""
    claim = trial.claim
    known = (_without(side, claim.unknowns) for side in (claim.left, claim.right))
    return max(_size(term, trial, measured) for side in known for term in terms_of(side))


def _size_of_smaller_side(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The size of the smaller side or, where one side is 0, of the second largest term.

    A formula is taken to be no smaller than the quantities' units. So a small difference, such as
    ω − s_w, takes no more trees than ω does. A claim that is not linear has a `Scale` instead.
    """
    sides = [side for side in (trial.claim.left, trial.claim.right) if side != ZERO]
    parts = terms_of(sides[0]) if len(sides) == 1 else sides
    if trial.claim.nonlinear or len(parts) < 2 or _has_no_factors(parts, measured):
        return 0.0
    unit = max(largest_finite(one.unit) for one in measured.values())
    sizes = (
        max(_size(part, trial, measured), unit if part.variables.isdisjoint(measured) else 0)
        for part in parts
    )
    return sorted(sizes)[-2]


def _has_no_factors(parts: list[Node], measured: Mapping[str, Measurement]) -> bool:
    """Whether each quantity is only added, once, and all have one unit. Nothing is magnified."""
    terms = [term for part in parts for term in terms_of(part) if term.variables & measured.keys()]
    units = {largest_finite(one.unit) for one in measured.values()}
    are_bare = all(isinstance(term, Name) for term in terms)
    return are_bare and len(terms) == len(measured) and len(units) == 1


def _size(node: Node, trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The node's largest magnitude where the claim is made, or its reach if that is more."""
    line = _linearised(node, trial, measured)
    size = np.fmax(abs(line.value), _reach(line, trial, measured))
    return largest_finite(_where_claimed(size, trial))


def _linearised(node: Node, trial: Trial, measured: Mapping[str, Measurement]) -> Linearised:
    ranges = {name: one.range(1.0) for name, one in measured.items() if name in node.variables}
    return linearised(trial.formula(substituted(node, STEP, ONE), trial.f_c[:, None]), ranges)


def _reach(line: Linearised, trial: Trial, measured: Mapping[str, Measurement]) -> FloatArray:
    """The furthest that any quantity moves the value in changing by its unit.

    The slopes of a claim that is not linear hold only nearby. There a quantity changes by no more
    than its own size.
    """
    reach = np.zeros(())
    for name, slope in line.slopes.items():
        one = measured[name]
        change = np.fmin(one.unit, largest_finite(one.value)) if trial.claim.nonlinear else one.unit
        reach = np.fmax(reach, abs(slope) * change)
    return reach


def _where_claimed(values: FloatArray, trial: Trial) -> FloatArray:
    """The values, with NaN in the cells that the claim's condition leaves out."""
    return np.where(trial.holds_at(trial.f_c[:, None]), values, np.nan)


def _without(node: Node, names: Collection[str]) -> Node:
    """The terms of the node that have none of these names, as if it were multiplied out."""
    if node.variables.isdisjoint(names):
        return node
    match node:
        case Apply("+" | "-" | "neg" | "*" as operation, parts):
            return applied(operation, *(_without(part, names) for part in parts))
        case Apply("/", (top, bottom)) if bottom.variables.isdisjoint(names):
            return applied("/", _without(top, names), bottom)
        case Apply("where", (test, *cases)):
            return applied("where", test, *(_without(case, names) for case in cases))
    return ZERO
