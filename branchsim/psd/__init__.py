"""Pore-size distributions. Anything that takes one also takes the text of ``--psd``."""

from branchsim.psd.families import PSD
from branchsim.psd.files import read
from branchsim.psd.making import as_psd as parse
from branchsim.psd.making import brooks_corey, lognormal, mixture, van_genuchten, weibull
from branchsim.psd.tabulated import table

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
