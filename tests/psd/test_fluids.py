import numpy as np
import pytest

from branchsim import BranchsimWarning, Fluid, InputError
from branchsim.psd.fluids import as_fluid, kappa_of


def test_mercury_enters_a_pore_of_one_micrometre_at_743_kilopascals():
    assert Fluid("Mercury").pressure(1e-6) == pytest.approx(743_063.1, rel=1e-7)


def test_zero_pressure_has_an_infinite_radius_whatever_its_sign():
    assert Fluid("water").radius([0.0, -0.0, 144]).tolist() == [np.inf, np.inf, pytest.approx(1e-3)]


def test_angles_on_either_side_of_ninety_give_the_same_positive_pressure():
    wetting, nonwetting = (Fluid(tension="72mN/m", angle=angle) for angle in (40, "140°"))
    assert wetting.pressure(1e-6) == pytest.approx(nonwetting.pressure(1e-6))
    assert wetting.pressure(1e-6) > 0


def test_a_given_value_overrides_the_preset():
    assert as_fluid("mercury", angle=130) == Fluid(tension=0.485, angle=130)
    assert as_fluid(Fluid("water"), tension=0.03) == Fluid(tension=0.03, angle=0)


@pytest.mark.parametrize(
    ("given", "taken"),
    [
        ({"angle": 130}, (0.485, 130)),
        ({"tension": 0.48}, (0.48, 140)),
        ({"angle": 30}, (0.072, 30)),
    ],
)
def test_a_missing_value_is_never_assumed_in_silence(given, taken):
    with pytest.warns(BranchsimWarning, match="was not given"):
        fluid = Fluid(**given)
    assert (fluid.tension, fluid.angle) == taken


def test_an_angle_that_looks_like_radians_gets_a_warning():
    with pytest.warns(BranchsimWarning, match="radians.*give 140"):
        assert Fluid("mercury", angle=2.4435).angle == 2.4435


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"angle": 90}, "flat"),
        ({"angle": 270}, "0 to 180"),
        ({"tension": 0}, "not above zero"),
        ({"tension": 485}, "485mN/m"),
    ],
)
def test_an_impossible_fluid_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Fluid("mercury", **given)


def test_the_papers_angles_give_its_kappa():
    assert kappa_of(140, 122) == pytest.approx(0.69, abs=0.005)
    assert kappa_of(0, 60) == pytest.approx(0.5)


@pytest.mark.parametrize("angles", [(122, 140), (140, 60), (60, 20)])
def test_angles_that_put_kappa_out_of_range_are_refused(angles):
    with pytest.raises(InputError, match="outside"):
        kappa_of(*angles)
