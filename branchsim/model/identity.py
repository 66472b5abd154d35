"""What a saved run records of its medium, to tell it from every other."""

from typing import Any

from branchsim._types import FloatArray
from branchsim.model.ell import Ell
from branchsim.model.medium import Medium, with_params
from branchsim.model.rates import Rate, rates_text

FUNCTION = "a function of F"
"""What is recorded for any function, however it was written. Only its table decides the trees."""


def medium_identity(medium: Medium) -> dict[str, Any]:
    rates = (
        f"{z}:{FUNCTION}" if isinstance(rate, Rate) else rates_text({z: rate})
        for z, rate in medium.rates.items()
    )
    ell = FUNCTION if isinstance(medium.ell, Ell) else repr(medium.ell)
    optional = {"correlation": medium.correlation, "medium_params": medium.params}
    rest = {name: value for name, value in optional.items() if value}
    return {"rates": ",".join(rates), "ell": ell, **rest}


def medium_arrays(medium: Medium) -> dict[str, FloatArray]:
    ell = medium.ell
    arrays = {"F": ell.edges, "ell": ell.values} if isinstance(ell, Ell) else {}
    for z, rate in medium.rates.items():
        if isinstance(rate, Rate):
            arrays |= {"F_rates": rate.edges, f"lambda_{z}": rate.values}
    return arrays


def bare(medium: Medium) -> Medium:
    """The medium without its PSD, which the trees do not depend on."""
    without = Medium(medium.rates, medium.ell, correlation=medium.correlation)
    return with_params(without, medium.params, {})
