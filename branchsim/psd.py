"""Pore-size distributions. Anything that takes one also takes the text of ``--psd``."""

from branchsim.inputs.psd import as_psd as parse
from branchsim.inputs.psd import brooks_corey, lognormal, mixture, van_genuchten, weibull
from branchsim.inputs.psd_families import PSD
from branchsim.inputs.psd_reading import read
from branchsim.inputs.psd_table import table

__all__ = [
    "PSD",
    "brooks_corey",
    "lognormal",
    "mixture",
    "parse",
    "read",
    "table",
    "van_genuchten",
    "weibull",
]
