import pytest

import branchsim as bs
from tests.measurements import layouts
from tests.measurements.known_loop import X
from tests.measurements.laboratory import ALPHA, KAPPA, Laboratory, outcomes


def test_a_known_loop_in_any_form_is_read_rightly_or_refused():
    found = list(outcomes(range(100)))
    assert [(seed, layout) for seed, layout, result in found if result == "wrong"] == []
    assert sum(result == "refused" for *_, result in found) < 8


@pytest.mark.quick_cases(1)
@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
@pytest.mark.parametrize("which", range(3))
def test_the_fit_of_such_a_file_gives_the_known_accessivity_and_radius(cli, tmp_path, which):
    # Only scanning curves tell α from κ.
    scanned = (lab for lab in map(Laboratory, range(20)) if len(lab.x) > len(X))
    case = list(scanned)[which].case()
    (tmp_path / "lab.txt").write_text(case.text, encoding="utf-8")
    flags = [f"--{name}={value}" for name, value in case.flags.items()]
    if flags:
        assert cli("fit", tmp_path / "lab.txt").status == 2
    fit = bs.fit(tmp_path / "lab.txt", psd="lognormal", **case.flags)
    assert (fit.alpha, fit.kappa) == pytest.approx((ALPHA, KAPPA), abs=0.03)
    assert fit.psd.radius(0.5) == pytest.approx(case.median, rel=0.04)


def test_a_curve_in_any_layout_gives_its_points_or_no_alpha_and_final_flags_always_give_them():
    awkward = "358 529 1147 1540 2271 2639 3333 3334 4175 4831 5030 7227 9218 11559 13377 13888"
    seeds = [*range(40), *map(int, awkward.split()), 14002, 15041]
    found = {seed: result for seed, _, result in layouts.outcomes(seeds, fit_every=20)}
    assert {seed: result for seed, result in found.items() if result not in layouts.SOUND} == {}
    assert list(found.values()).count("right") > 33
