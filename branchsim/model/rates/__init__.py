"""The junction rates λ_z: numbers, or functions of the pore size F."""

from branchsim.model.rates.given import all_written, as_rates, as_typed, check_scale, rates_text
from branchsim.model.rates.tabulated import Rate

__all__ = ["Rate", "all_written", "as_rates", "as_typed", "check_scale", "rates_text"]
