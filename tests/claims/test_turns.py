import pytest

import branchsim as bs
from branchsim.claims.turns import Turns


def test_the_released_schedules_keep_their_turning_points():
    released = [(0.672, 0.783), (0.406, 0.765), (0.139, 0.889)]
    found = Turns.read("1, F_0, F_1, F_0").schedules(2, 60)
    assert [tuple(values.values()) for _, values in found[:3]] == released


@pytest.mark.parametrize(
    "turns",
    ["1, F_0", "1, F_0, 0", "0 → F₀ → 0", "1, F_0, F_1, F_0", "1, F_0, F_1, F_2, F_3, F_2"],
)
def test_each_medium_has_its_own_schedule_with_a_long_last_leg(turns):
    longest = [Turns.read(turns).schedules(medium, 60)[-1][0].turns for medium in range(8)]
    assert len(set(longest)) == 8
    assert min(abs(points[-1] - points[-2]) for points in longest) > 0.75


def test_a_slip_on_a_deep_scanning_curve_is_refuted_in_every_medium():
    start = "g(1 − F_0) − g(F_1 − F_0) + g(F_1 − F_2)"
    claims = (
        "g(w) = α w/(1 − (1 − α) w)\n"
        "turns: 1, F_0, F_1, F_2, F_3\n"
        f"s_n = {start} − g(F_c − F_2)\n"
        f"s_n = {start} − g(F_c − F_2) + 0.2 (F_c − F_2)^2\n"
    )
    right, wrong = bs.check(claims, seed=1, steps=7, tolerance=0.06).claims
    assert (right.verdict, wrong.refuted_in) == ("consistent", list(range(8)))
