import pytest

import branchsim as bs
from branchsim.verification import looks
from tests.runs import after_parts, press_ctrl_c

CLAIMS = ["s_n = q(1 − F_c)/(F_c + q)", "⟨c⟩ = 1/λ_1"]
SMALL = {"seed": 3, "tolerance": 0.01, "bins": 2}


def check(claims=CLAIMS, **options):
    return bs.check(claims, **{"steps": 4, "alpha": 0.7} | SMALL | options)


def verify(law="exact", **options):
    schedule = bs.Schedule([1, 0.25, 0.75], 4)
    medium = bs.Medium("1:3,3:1", alpha=0.3)
    return bs.verify(medium, law, **{"schedule": schedule, "trees": "auto"} | SMALL | options)


def test_a_run_grows_until_it_is_resolved_or_refuted():
    right, wrong = verify(), verify(lambda medium, f_c, edges: 1 - f_c)
    assert (right.verdict, wrong.verdict, wrong.trees) == (
        "consistent",
        "refuted",
        looks.FIRST_LOOK,
    )
    assert 0.0025 < right.resolution <= 0.01


def test_each_look_has_its_part_of_the_level_and_the_trees_of_a_straight_run():
    grown = verify()
    straight = verify(trees=grown.trees, level=0.01 / looks.LOOKS)
    assert grown.checks == straight.checks


@pytest.mark.long
@pytest.mark.parametrize("command", [check, verify])
def test_the_outcome_depends_on_no_worker_no_interruption_and_no_earlier_run(
    command, tmp_path, monkeypatch
):
    straight = command(jobs=1).to_json()
    assert command(jobs=3).to_json() == straight
    for parts in (1, 2, 1):
        with monkeypatch.context() as patch:
            after_parts(patch, parts if command is check else 1, press_ctrl_c)
            try:
                command(out=tmp_path)
            except KeyboardInterrupt:
                continue
    assert command(out=tmp_path, seed=None).to_json() == straight
    grown = after_parts(monkeypatch, 0, None)
    assert (command(out=tmp_path).to_json(), grown) == (straight, [])
    assert command(out=tmp_path, tolerance=0.05).to_json() == command(tolerance=0.05).to_json()


def test_a_folder_takes_other_claims_but_no_other_seed_or_media(tmp_path):
    check(out=tmp_path, tolerance=0.1)
    assert check("omega + s_n = 1", out=tmp_path, tolerance=0.1).verdict == "consistent"
    for change in ({"seed": 4}, {"alpha": 0.2}):
        with pytest.raises(bs.InputError, match="holds a different run"):
            check(out=tmp_path, **change)


def test_large_trees_get_a_smaller_first_look():
    schedule = bs.Schedule([1, 0], 2)
    result = bs.verify(
        bs.Medium("1:1", alpha=4e-4), formula="0", schedule=schedule, trees="auto", seed=1
    )
    assert (result.verdict, result.trees) == ("refuted", looks.FIRST_LOOK // 2)
