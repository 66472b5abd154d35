"""The captions of the figures of ``curve``."""

import branchsim as bs
from branchsim._result import page_of


def test_the_captions_of_the_loops_name_the_shape_of_ell():
    result = bs.curve(
        "lognormal:1um,0.6", fluid="water", alpha=0.3, ell="(r/um)^m", params={"m": 2}
    )
    by_pressure, by_f_c, _ = page_of(result).plots()
    for plot in (by_pressure, by_f_c):
        assert "All curves have α = 0.3 and κ = 1. ℓ ∝ (r/um)^m, with m = 2." in plot.caption
