"""The mean over trees of any function of their variables, at every step, and how far to trust it.

A user's variable and an average in a claim are both a ``Mean``.
"""

from branchsim.ensemble.means.estimate import MeanEstimate, Measured, cautions, estimate_of
from branchsim.ensemble.means.mean import F_C, Mean, Variable, name_of
from branchsim.ensemble.means.tallying import row_shape, tallies_of

__all__ = [
    "F_C",
    "Mean",
    "MeanEstimate",
    "Measured",
    "Variable",
    "cautions",
    "estimate_of",
    "name_of",
    "row_shape",
    "tallies_of",
]
