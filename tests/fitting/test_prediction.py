import numpy as np
import pytest

import branchsim as bs
from tests.fitting.synthetic import made, noisy

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")

HISTORY = np.array([9, 0.1, 2, 1.9, 0.3, 0.35, 0.9, 0.5, 0.5, 3, 0, np.inf, 0.6]) * 1e6


@pytest.fixture(scope="module")
def plain():
    return bs.fit(noisy(*made()), psd="lognormal")


@pytest.mark.parametrize("rule", ["inlet", "snap-off"])
@pytest.mark.parametrize("start", ["wetting", "nonwetting"])
def test_predict_and_cells_give_the_same_saturations_in_the_unit_of_the_data(rule, start):
    pressures = {"wetting": "20kPa,", "nonwetting": "30MPa,20kPa,"}[start] + "2MPa,0.3MPa,30MPa"
    p, s_n = made(pressures, rule=rule, start=start)
    data = bs.Measurements(p / 1e3, 38 - 33 * s_n, pressure_unit="kPa")
    result = bs.fit(data, psd="lognormal", rule=rule, fluid="mercury", alpha=0.4)
    assert result.predict(result.p_c) == pytest.approx(result.fitted, abs=1e-9)
    cells, found = result.cells((2, 3)), []
    for p_c in HISTORY:
        cells.step(p_c)
        found.append(cells.saturation[1, 2])
    assert result.predict(HISTORY) == pytest.approx(found, abs=1e-9)
    truth = made(HISTORY[:7], rule=rule, start=start, steps=1)[1]
    assert found[:7] == pytest.approx(38 - 33 * truth, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"), [({"trapping": "yes"}, "snap-off"), ({"law": "published"}, "exact law")]
)
def test_a_fit_that_cells_cannot_follow_predicts_but_makes_no_cells(options, cause):
    result = bs.fit(noisy(*made(steps=6)), psd="lognormal", **options)
    assert result.predict(result.p_c) == pytest.approx(result.fitted)
    with pytest.raises(bs.InputError, match=cause):
        result.cells(3)


def test_values_that_the_data_leave_open_are_used_only_with_a_warning(recwarn):
    result = bs.fit(noisy(*made("20kPa,30MPa")), psd="lognormal")
    recwarn.clear()
    result.predict([1e5, 1e6])
    assert not recwarn.list
    for use in (lambda: result.predict([1e6, 1e5]), lambda: result.cells(1)):
        with pytest.warns(bs.BranchsimWarning, match="α = 1 and κ = 1"):
            use()


def test_pascals_need_the_unit_of_the_measurements():
    result = bs.fit(bs.Measurements(*made(), pressure_unit=None), psd="lognormal")
    with pytest.raises(bs.InputError, match="`pressure_unit`"):
        result.predict([1e5])


@pytest.mark.parametrize("p_c", [[1, -1], [np.nan], [[1, 2]], "2kPa", None])
def test_what_is_no_history_is_refused(plain, p_c):
    with pytest.raises(bs.InputError, match="p_c"):
        plain.predict(p_c)


def test_the_prediction_has_the_shape_of_the_history(plain):
    assert plain.predict([]).shape == (0,)
    assert plain.predict(1e6) == plain.predict([1e5, 1e6])[1]
