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
_MOST_GAIN = 64  # past this, no more trees are grown: fitted values would only grow with them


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
    return replace(found, obstacle=worded(words), most_trees=0)


@np.errstate(all="ignore")
def _gain(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The trial's gain in a typical cell, or 0 if it has nothing to be held to."""
    claim = trial.claim
    size = (_size_of_known_terms if claim.unknowns else _size_of_smaller_side)(trial, measured)
    if not size:
        return 0.0
    gap = _linearised(applied("-", claim.left, claim.right), trial, measured)
    reach, inside = np.broadcast_arrays(_reach(gap, measured), trial.holds_at(trial.f_c[:, None]))
    felt = reach[inside & (reach > 0) & np.isfinite(reach)]
    return float(np.median(felt)) / size if len(felt) else 0.0


def _size_of_known_terms(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The size of the largest term that has no unknown, and so is the same for any values."""

    def size_of(term: Node) -> float:
        if isinstance(term, Name) and term.name in measured:  # a small share has the unit 1 too
            return largest_finite(measured[term.name].unit)
        line = _linearised(term, trial, measured)
        return largest_finite(np.fmax(abs(line.value), _reach(line, measured)))

    claim = trial.claim
    known = (_without(side, claim.unknowns) for side in (claim.left, claim.right))
    return max(size_of(term) for side in known for term in terms_of(side))


def _size_of_smaller_side(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The size of the smaller side or, where one side is 0, of the second largest term.

    A formula is taken to be no smaller than the quantities' units. So a small difference, such as
    ω − s_w, takes no more trees than ω does. A claim that is not linear has a `Scale` instead.
    """

    def size_of(part: Node) -> float:
        line = _linearised(part, trial, measured)
        slopes = line.slopes or dict.fromkeys(measured, np.ones(()))
        moves = (slope * measured[name].unit for name, slope in slopes.items())
        return max(map(largest_finite, (line.value, *moves)))

    sides = [side for side in (trial.claim.left, trial.claim.right) if side != ZERO]
    parts = terms_of(sides[0]) if len(sides) == 1 else sides
    if trial.claim.nonlinear or len(parts) < 2 or _has_no_factors(parts, measured):
        return 0.0
    return sorted(map(size_of, parts))[-2]


def _has_no_factors(parts: list[Node], measured: Mapping[str, Measurement]) -> bool:
    """Whether each quantity is only added, once, and all have one unit. Nothing is magnified."""
    terms = [term for part in parts for term in terms_of(part) if term.variables & measured.keys()]
    units = {largest_finite(one.unit) for one in measured.values()}
    are_bare = all(isinstance(term, Name) for term in terms)
    return are_bare and len(terms) == len(measured) and len(units) == 1


def _linearised(node: Node, trial: Trial, measured: Mapping[str, Measurement]) -> Linearised:
    ranges = {name: one.range(1.0) for name, one in measured.items() if name in node.variables}
    return linearised(trial.formula(substituted(node, STEP, ONE), trial.f_c[:, None]), ranges)


def _reach(line: Linearised, measured: Mapping[str, Measurement]) -> FloatArray:
    """The furthest that any quantity moves the value in changing by its own size."""
    reach = np.zeros(())
    for name, slope in line.slopes.items():
        one = measured[name]
        reach = np.fmax(reach, abs(slope) * np.fmin(one.unit, largest_finite(one.value)))
    return reach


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
