"""α, κ and the pore-size distribution from measurements."""

from branchsim.capillary.fitting.estimation import fit
from branchsim.capillary.fitting.result import Fit

__all__ = ["Fit", "fit"]
