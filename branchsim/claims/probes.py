"""Trials of a claim that costs no trees, in extreme media and close to the ends of F_c and of F.

A probe can only refute. One that rounding cannot decide is passed over.
"""

import math
from dataclasses import replace

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.claims.calculus.formulas import stand_ins
from branchsim.claims.claim import Claim
from branchsim.claims.judging.steps import exact_gap, judge_arithmetic
from branchsim.claims.judging.trials import Trial
from branchsim.model.local import varies
from branchsim.model.medium import Medium
from branchsim.notation import Integral, Limit, Root, Series

_MANY, _FEW = 256, 24


def count(claim: Claim, medium: Medium) -> int:
    """How many extreme media a claim gets, given one of its usual media."""
    by_size = varies(medium) - {"correlation"}  # α is then itself an integral
    if by_size or any(isinstance(node, Integral | Series | Limit | Root) for node in claim.nodes):
        return _FEW
    return max(_MANY // math.prod(map(len, claim.equation.values.values())), _FEW)


def near_the_ends(trial: Trial, place: int) -> Trial:
    """The trial as a probe. Each ``place`` gives it other values of F_c and of F."""
    start, end = trial.leg[[0, -1]]
    f_c = start + (end - start) * _crowding_the_ends(place * math.sqrt(19))
    return replace(trial, points=(f_c, _crowding_the_ends((place + 1) * math.sqrt(23))))


def refutes(probe: Trial) -> bool:
    try:
        if probe.needs_trees:  # a quantity that drops out in the usual media does not here
            return False
        # Most probes show no gap at all, and are spared the cost of bounding their rounding.
        left, right = probe.sides(stand_ins(probe.claim.measured))
        deviation = exact_gap(left, right, 1e-9 * abs(left), probe.relation).deviation
        return bool(np.isinf(deviation).any()) and judge_arithmetic(probe).refuted
    except InputError:  # its sums or integrals are past the limit of work, so it decides nothing
        return False


def _crowding_the_ends(shift: float) -> FloatArray:
    """Sixteen points between 0 and 1, evenly spaced in log odds, out to about 10⁻⁶ from each."""
    return np.asarray(1 / (1 + 1e6 ** (1 - (np.arange(16) + shift % 1) / 8)))
