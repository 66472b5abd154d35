"""α, κ and the pore-size distribution from measurements."""

from branchsim.fitting.estimation import fit
from branchsim.fitting.result import Fit

__all__ = ["Fit", "fit"]
