"""What must hold before a fit is put to use: along a new history, or in ``Cells``."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray
from branchsim.fitting.data import Scaled
from branchsim.fitting.model import History


def history_of(p_c: ArrayLike, scaled: Scaled, pascals: float, law: str) -> History:
    """A user's pressures, as the fit counts them."""
    history = History(scaled.x_of(_pressures(p_c).reshape(-1) / pascals), scaled.dry)
    history.refuse_if_too_long(law, "Fit the exact law, which takes any history.")
    return history


def refuse_if_unusable(failed: bool, scale: float | None, what: str) -> float:
    """The scale that a prediction needs, if the fit has one. ``what`` says what that is."""
    if failed:
        raise InputError(
            "this fit has failed, so it can predict nothing.\nIts warnings give the likely cause."
        )
    if scale is None:
        raise InputError(
            f"this fit has no {what}.\nIts warnings name what to add, such as --pressure-unit."
        )
    return scale


def refuse_without_cells(trapped: float | None, law: str, ell: str | None) -> None:
    """``trapped`` is the share that an empirical allowance leaves behind, if there is one."""
    if ell:
        raise InputError(
            "in this fit ℓ depends on size, but Cells has one α for all sizes, so the cells would "
            "not follow the fitted curve.\nFit again without --ell, or use predict()."
        )
    if trapped is not None:
        raise InputError(
            f"this fit leaves {trapped:.0%} of the nonwetting phase behind by an empirical "
            "allowance that Cells does not have, so the cells would not follow the fitted curve.\n"
            'Fit again with rule="snap-off" or with trapping="no", or use predict().'
        )
    if law != "exact":
        raise InputError(
            "this fit is of the published law, but Cells follows the exact law.\n"
            "Fit again without --law, or use predict()."
        )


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


def warn_if_undetermined(values: Mapping[str, float]) -> None:
    if taken := [f"{symbol} = {value:.3g}" for symbol, value in values.items()]:
        warn(
            f"This takes {' and '.join(taken)}, which the data do not determine. Other values "
            "would give other saturations after a reversal."
        )
