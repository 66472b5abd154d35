"""``curve`` with an ℓ that depends on size."""

import pytest

import branchsim as bs

PSD = "lognormal:1um,0.6"
CYCLE = {"turns": "1,2/6,4/6,1/6,5/6,2/6", "steps": 1, "fluid": "water"}


@pytest.mark.parametrize(
    ("m", "s_n"),
    [(-1, [0.4265, 0.3072, 0.6972, 0.3730, 0.5760]), (2, [0.2993, 0.2020, 0.3616, 0.1246, 0.3055])],
)
@pytest.mark.parametrize("ell", ["(r/um)^m", "r^m"])
def test_a_power_of_the_radius_has_its_known_values_at_any_scale(ell, m, s_n):
    result = bs.curve(PSD, alpha=0.3, ell=ell, params={"m": m}, **CYCLE)
    assert result.s_n[1:] == pytest.approx(s_n, abs=6e-5)


@pytest.mark.parametrize(("m", "start", "end"), [(3, "wetting", 1), (-3, "nonwetting", 0)])
def test_the_default_loop_reaches_the_pores_that_hold_back_the_rest(m, start, end):
    result = bs.curve(PSD, alpha=0.3, ell=f"r^({m})", start=start, fluid="water")
    last_above_zero = result.turn_index[1] - (start == "nonwetting")
    assert result.s_n[last_above_zero] == pytest.approx(end, abs=1.1e-3)


@pytest.mark.parametrize("ell", ["0.1+F", 2])
def test_a_shape_with_no_alpha_is_said_to_have_no_effect(ell):
    with pytest.warns(bs.BranchsimWarning, match="has no effect"):
        result = bs.curve(PSD, ell=ell, **CYCLE)
    assert result.s_n == pytest.approx(1 - result.f_c)


def test_the_published_law_is_refused():
    with pytest.raises(bs.InputError, match="one α for all sizes"):
        bs.curve(PSD, alpha=0.3, ell="0.1+F", law="published", **CYCLE)
