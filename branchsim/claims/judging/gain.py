"""Claims that magnify what is measured, so that its noise can hide a wide gap.

The tolerance applies to whichever quantity moves the gap most. So F_c = A (s_n + ω − 1) would pass
for any large A: it misses by 1, and an error of 1/A in s_n would make up for that. A claim is
therefore also held to the part that it states: its terms without unknowns, or else the measured
quantity that stands alone on one side. Its gain is how far the quantities move the whole gap, as a
multiple of the size of that part.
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
from branchsim.claims.delta import linearised
from branchsim.claims.judging.findings import Finding
from branchsim.claims.measurable import Measurement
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


def _stated(trial: Trial) -> list[Node]:
    """The terms that give a claim its size, whatever stands beside them."""
    claim = trial.claim
    sides = claim.left, claim.right
    if claim.unknowns:
        return [term for side in sides for term in terms_of(_without(side, claim.unknowns))]
    if len(claim.measured) == 1 or claim.form:  # these are solved for a quantity or for its slope
        return []
    return [side for side in sides if isinstance(side, Name) and side.name in claim.measured]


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


@np.errstate(all="ignore")
def _gain(trial: Trial, measured: Mapping[str, Measurement]) -> float:
    """The trial's gain in a typical cell, or 0 if it states nothing of any size."""

    def size_and_reach(node: Node) -> tuple[FloatArray, FloatArray]:
        """The node's magnitude, and how far a quantity moves it in changing by its own size."""
        ranges = {name: one.range(1.0) for name, one in measured.items() if name in node.variables}
        formula = trial.formula(substituted(node, STEP, ONE), trial.f_c[:, None])
        line, reach = linearised(formula, ranges), np.zeros(())
        for name, slope in line.slopes.items():
            one = measured[name]
            reach = np.fmax(reach, abs(slope) * np.fmin(one.unit, _largest(one.value)))
        return abs(line.value), reach

    def size_of(term: Node) -> float:
        if isinstance(term, Name) and term.name in measured:  # a small share has the unit 1 too
            return _largest(np.asarray(measured[term.name].unit))
        return _largest(np.fmax(*size_and_reach(term)))

    size = max(map(size_of, _stated(trial)), default=0)
    if not size:
        return 0.0
    _, reach = size_and_reach(applied("-", trial.claim.left, trial.claim.right))
    reach, inside = np.broadcast_arrays(reach, trial.holds_at(trial.f_c[:, None]))
    felt = reach[inside & (reach > 0) & np.isfinite(reach)]
    return float(np.median(felt)) / size if len(felt) else 0.0


def _largest(values: FloatArray) -> float:
    return float(np.max(abs(values), initial=0, where=np.isfinite(values)))
