import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs
from branchsim.fitting.families import FAMILIES
from branchsim.fitting.model import History

WATER, TYPICAL = bs.Fluid("water"), 2000.0


@given(
    st.lists(st.integers(-12, 12), min_size=3, max_size=10, unique=True),
    st.sampled_from(list(FAMILIES.values())),
    st.sampled_from(["exact", "published"]),
    st.sampled_from(["wetting", "nonwetting"]),
    st.sampled_from([0.05, 0.4, 1.0]),
    st.sampled_from([0.45, 1.0]),
)
def test_the_fitted_model_is_the_curve_of_the_psd_it_reports(
    steps, family, law, start, alpha, kappa
):
    x, theta = np.array(steps) / 6, [0.1, -0.5, *family.shapes[-1]]
    s_n = History(x, start == "nonwetting").s_n(
        law, lambda x: family.cumulative(x, *theta), np.array([[alpha]]), np.log([[kappa]])
    )
    curve = bs.curve(
        family.psd(WATER, TYPICAL, *theta),
        fluid=WATER,
        alpha=alpha,
        kappa=kappa,
        law=law,
        start=start,
        pressures=TYPICAL * np.exp(x),
        steps=1,
    )
    assert s_n[0] == pytest.approx(curve.s_n, abs=1e-9)
