"""A fit put to use: along a new history, or in the cells of a simulator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray
from branchsim.fitting.model import History

if TYPE_CHECKING:
    from branchsim.capillary.cells import Cells
    from branchsim.fitting.result import Fit


def predict(result: Fit, p_c: ArrayLike) -> FloatArray:
    pascals, p = _pascals(result), _pressures(p_c)
    history = History(result._scaled.x_of(p.reshape(-1) / pascals), result._scaled.dry)
    history.refuse_if_too_long(result.law, "Fit the exact law, which takes any history.")
    # Every α and κ that fit give the first curve alike, so only a reversal depends on them.
    if history.reversals > result._scaled.dry:
        _warn_if_undetermined(result)
    return result._along(result._best, history).reshape(p.shape)


def cells(result: Fit, shape: int | Sequence[int]) -> Cells:
    from branchsim.capillary.cells import Cells  # which loads Numba

    _pascals(result)
    if result._best.problem.traps:
        raise InputError(
            f"this fit leaves {result.trapped:.0%} of the nonwetting phase behind by an empirical "
            "allowance that Cells does not have, so the cells would not follow the fitted curve.\n"
            'Fit again with rule="snap-off" or with trapping="no", or use predict().'
        )
    if result.law != "exact":
        raise InputError(
            "this fit is of the published law, but Cells follows the exact law.\n"
            "Fit again without --law, or use predict()."
        )
    _warn_if_undetermined(result)
    best = result.families[0]
    return Cells(
        shape, result.psd, alpha=best["alpha"], kappa=best["kappa"], fluid=result.fluid,
        start=result.data.start, rule=result.rule, end_saturations=result.end_saturations,
    )  # fmt: skip


def _pascals(result: Fit) -> float:
    """The pressure that the data count as 1, if the fit can predict at all."""
    if result._failed:
        raise InputError(
            "this fit has failed, so it can predict nothing.\nIts warnings give the likely cause."
        )
    pascals = result.data._pascals(result.fluid)
    if pascals is None:
        raise InputError(
            "the unit of the measured pressures is unknown, so the fit cannot take pascals.\n"
            "Fit again with --pressure-unit."
        )
    return pascals


def _pressures(p_c: ArrayLike) -> FloatArray:
    try:
        p = np.asarray(p_c, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"p_c is {brief(p_c)}, which is not a list of numbers.\nGive pressures in pascals."
        ) from None
    if p.ndim > 1:
        raise InputError(
            f"p_c has the shape {p.shape}, but a history is one list of pressures.\n"
            "For many histories at once, use cells()."
        )
    if not (p >= 0).all():
        raise InputError(
            f"p_c has the value {p[~(p >= 0)][0]:g}, which is no capillary pressure.\n"
            "Give the suction, or the pressure of the mercury, in pascals from 0 up."
        )
    return p


def _warn_if_undetermined(result: Fit) -> None:
    best = result.families[0]
    values = (("α", result.alpha, best["alpha"]), ("κ", result.kappa, best["kappa"]))
    if taken := [f"{symbol} = {value:.3g}" for symbol, known, value in values if known is None]:
        warn(
            f"This takes {' and '.join(taken)}, which the data do not determine. Other values "
            "would give other saturations after a reversal."
        )
