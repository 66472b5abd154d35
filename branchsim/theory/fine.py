"""A law on finer steps than a run's, for an axis of pressure or radius.

Such an axis stretches the first and the last step of F_c without limit. Where ℓ is short in the
smallest pores, half of the saturation may change within the last one.
"""

from itertools import pairwise

import numpy as np
from scipy.special import expit

from branchsim._types import FloatArray
from branchsim.model.medium import Medium
from branchsim.model.schedule import legs
from branchsim.pages.pressure import Curve
from branchsim.theory.laws import Law
from branchsim.theory.prediction import s_n_along

_MOST_POINTS = 20_000
_IN_THE_TAILS = expit(np.arange(3.1, 27, 0.3))  # to 2e-12 from the end, as deep as ℓ is tabulated
_SIZES = np.concatenate([1 - _IN_THE_TAILS[::-1], np.linspace(0.05, 0.95, 62), _IN_THE_TAILS])


def fine_curves(
    law: Law, medium: Medium, rule: str, f_c: FloatArray, s_n: FloatArray
) -> list[Curve]:
    """The law along the history ``f_c``, on which it gave ``s_n``, and then perhaps its main loop.

    The main loop comes with a history that has scanning curves. A user's Python function is left as
    it is, since its values may depend on the size of the steps.
    """
    if np.isnan(s_n).all() or (law.function is not None and law.flag != "formula"):
        return [(f_c, s_n)]
    histories = [_through(f_c[legs(f_c)])]
    if scans(f_c):
        histories.append(_through(np.array([f_c[0], 1 - f_c[0], f_c[0]])))
    return [(history, s_n_along(law, medium, history, rule)) for history in histories]


def scans(f_c: FloatArray) -> bool:
    """Whether F_c turns back anywhere short of 0 and 1."""
    return not np.isin(f_c[legs(f_c)[:-1]], (0, 1)).all()


def _through(turns: FloatArray) -> FloatArray:
    sizes = _SIZES[:: 1 + len(turns) * len(_SIZES) // _MOST_POINTS]
    parts = [turns[:1]]
    for start, end in pairwise(turns):
        inside = sizes[(sizes > min(start, end)) & (sizes < max(start, end))]
        parts += [inside if start < end else inside[::-1], np.array([end])]
    return np.concatenate(parts)
