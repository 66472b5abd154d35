"""The pore sizes that ``fit`` reads off the first curve when ℓ depends on size."""

import numpy as np
import pytest

import branchsim as bs
from tests.fitting.synthetic import PSD, made

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")


def fitted(m, pressures, **options):
    """The fit of data without noise. At 10 MPa, m = 2 leaves much of the volume unfilled."""
    shape = {"ell": "(r/um)^m", "params": {"m": m}}
    start = options.pop("start", "wetting")
    p, s = made(pressures, start=start, **shape, **options)
    data = bs.Measurements(p, s, start=start)
    return bs.fit(data, psd=PSD, fluid="mercury", alpha=0.4, kappa=0.7, **shape, **options)


@pytest.mark.parametrize(
    ("m", "pressures", "options"),
    [
        (2, "0.1MPa,10MPa", {}),
        (-2, "10MPa,0.1MPa", {"start": "nonwetting"}),
        (1, "10MPa,0.1MPa", {"start": "nonwetting", "rule": "snap-off"}),
    ],
)
def test_the_corrected_psd_is_right_when_the_curve_stops_short(m, pressures, options):
    table = fitted(m, pressures, **options).psd_table
    assert table["corrected"] == pytest.approx(bs.psd.parse(PSD).cdf(table["radius"]), abs=3e-3)


@pytest.mark.parametrize("m", [0.01, 2])
def test_the_drawn_densities_have_no_teeth(m):
    radius, *lines = fitted(m, "0.1MPa,10MPa")._sizes.lines()
    for line in lines:
        density = np.gradient(line, np.log(radius))[3:-3]  # the ends are clipped to the data
        assert abs(np.diff(density, 2)).max() < 0.01 * density.max()
