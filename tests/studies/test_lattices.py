import math
import shutil
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.polynomial import Polynomial

import branchsim as bs
from branchsim.ensemble.lattices import LatticeSource, workers_that_fit
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.studies.audit import lattices as audit_lattices
from branchsim.studies.lattices import Lattice

DRAINAGE = bs.Schedule([1, 0], steps=6)
SAVED = Path(__file__).parent / "saved_lattices"


def one(size, trials, schedule=DRAINAGE, seed=1, **options):
    return bs.lattice(size, schedule, trials, seed, jobs=1, progress=False, **options).lattices[0]


def sample(size, trials, bins=50):
    source = LatticeSource("square", size, bs.Schedule([1, 2 / 6], steps=6), bins, 1)
    [tally] = run_jobs([Job(source, trials)], 1, progress=False)
    return source, tally


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("size", "trials", "area", "alpha_geom", "alpha_macro"),
    [
        (4, 20_000, 0.0038, 0.833, 0.912),
        (9, 10_000, 0.0303, 0.417, 0.477),
        (10, 10_000, 0.0344, 0.378, 0.429),
        (35, 2_000, 0.0799, 0.113, 0.107),
        (100, 300, 0.1042, 0.0398, 0.031),
        (200, 128, 0.1138, 0.0199, 0.013),
    ],
)
def test_square_lattices_have_the_reference_areas(size, trials, area, alpha_geom, alpha_macro):
    found = one(size, trials)
    error = math.hypot(found.area_se, 1e-4)  # the reference is a simulation too
    assert found.area_se < 2e-4
    assert found.area == pytest.approx(area, abs=4 * error)
    assert found.alpha_geom == pytest.approx(2 * (2 * size - 3) / (size * (size - 1)))
    assert float(f"{found.alpha_geom:.3g}") == alpha_geom
    low, high = (bs.theory.alpha_from_area(8 * (found.area + k * error)) for k in (4, -4))
    assert low - 5e-4 < alpha_macro < high + 5e-4
    assert bs.theory.loop_area(found.alpha_macro) == pytest.approx(8 * found.area)
    assert bs.theory.loop_area(found.alpha_area) == pytest.approx(2 * found.area)
    # The paper's symmetry, which the two measured curves do not assume.
    assert found.loop_area == pytest.approx(2 * area, abs=4 * math.hypot(found.loop_area_se, 2e-4))


@pytest.mark.parametrize("shape", ["square", "cubic"])
@pytest.mark.parametrize("size", [2, 3])
def test_a_lattice_with_no_inner_bond_is_exactly_a_bundle(size, shape):
    found = one(size, 50, shape=shape)
    assert (found.area, found.area_se, found.loop_area) == (0, 0, 0)
    assert (found.alpha_geom, found.alpha_area, found.alpha_area_ci) == (1, 1, (1, 1))


def unfilled_in_a_4_by_4_lattice():
    """The share of bonds that favour n but are cut off, in q = F_c: four bonds round one square."""
    q = Polynomial([0, 1])
    p = 1 - q
    return p * q**4 * (q**2 + 2 * p * q**3 * (q + p * q**2) + p**2 * q**4) * 4 / 24


def test_the_smallest_lattice_with_a_loop_matches_its_exact_curve():
    found, unfilled = one(4, 400_000), unfilled_in_a_4_by_4_lattice()
    assert (
        abs(found.s_n - (1 - found.f_c - unfilled(found.f_c))) <= 4 * found.s_n_se + 1e-12
    ).all()
    assert found.area == pytest.approx(unfilled.integ()(1), abs=4 * found.area_se)


def test_the_interval_for_alpha_macro_covers_the_truth_95_times_in_100():
    truth = bs.theory.alpha_from_area(8 * unfilled_in_a_4_by_4_lattice().integ()(1))
    intervals = [one(4, 500, seed=seed, bins=1).alpha_macro_ci for seed in range(200)]
    covered = np.mean([low < truth < high for low, high in intervals])
    assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 200))


def test_area_does_not_depend_on_the_schedule_or_its_steps():
    schedules = (bs.Schedule([1, 0], 1), bs.Schedule(), bs.Schedule([0, 0.3], 500))
    assert len({one(9, 100, schedule).area for schedule in schedules}) == 1


def test_psi_n_above_f_c_has_the_reference_value():
    found = one(10, 30_000, bins=6)
    assert found.f_c[2] == pytest.approx(4 / 6)
    assert found.psi_0[2] == pytest.approx(0.7261, abs=4 * math.hypot(found.psi_0_se[2], 4e-4))
    assert found.psi_n[2, :4].tolist() == [0] * 4


def test_imbibition_is_the_mirror_image_of_drainage():
    drained, filled = one(9, 2_000), one(9, 2_000, bs.Schedule([0, 1], 6), seed=2)
    gap = abs(drained.s_n - (1 - filled.s_n))
    assert (gap <= 4 * np.hypot(drained.s_n_se, filled.s_n_se)).all()
    assert np.isnan(filled.psi_0).all()


def test_alpha_macro_is_undefined_past_an_area_of_one_eighth():
    source, tally = sample(20, 200)
    tally["lags"] *= 3
    found = Lattice(source, tally)
    assert found.area > 1 / 8
    assert np.isnan([found.alpha_macro, *found.alpha_macro_ci]).all()
    assert "past 1/8" in found.notes[0]
    assert 0 < found.alpha_area < 1


def test_cubic_lattices_get_no_alpha_macro(cli):
    [found] = cli("lattice", "--shape", "cubic", "--sizes", 6, "--trials", 20, "--json").json[
        "lattices"
    ]
    assert (found["bonds"], found["alpha_macro"]) == (540, None)
    assert found["alpha_geom"] == pytest.approx(1 - 144 / 540)
    assert found["alpha_area"] < 1
    assert "square lattices only" in found["notes"][0]


def test_one_trial_has_no_errors_and_still_reports(cli):
    outcome = cli("lattice", "--sizes", 5, "--trials", 1, "--seed", 1)
    assert (outcome.status, outcome.err) == (0, "")
    assert math.isnan(one(5, 1).area_se)


def test_trials_that_all_agree_give_no_interval():
    source, tally = sample(4, 5)
    tally["lags"][:] = 0  # as happens by chance: few 4 × 4 lattices hold a bond back
    found = Lattice(source, tally)
    assert np.isnan([*found.alpha_macro_ci, *found.alpha_area_ci]).all()
    assert "Raise `trials`" in found.notes[0]


def test_by_default_no_more_lattices_are_held_than_fit_in_memory(monkeypatch):
    monkeypatch.setattr("branchsim.ensemble.lattices._memory", lambda: 8 * 10**9)
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    small, large = (LatticeSource("square", size, DRAINAGE, 1, 1) for size in (200, 4_000))
    assert workers_that_fit([small], None, None) is None
    assert workers_that_fit([small, large], None, None) == 2
    assert workers_that_fit([large], 6, None) == 6
    with joblib.parallel_config(n_jobs=6):
        assert workers_that_fit([large], None, None) is None


def test_each_size_in_a_folder_keeps_its_own_count_of_trials(tmp_path):
    first = bs.lattice("4,6", DRAINAGE, "300,20", seed=1, out=tmp_path, progress=False)
    assert [found.trials for found in first.lattices] == [300, 20]
    assert bs.lattice(schedule=DRAINAGE, out=tmp_path).to_json() == first.to_json()


def test_the_numbers_do_not_depend_on_workers_company_or_stopping(tmp_path):
    straight = bs.lattice("9,35", DRAINAGE, 300, seed=4, jobs=2, progress=False)
    bs.lattice(35, DRAINAGE, 100, seed=4, jobs=1, out=tmp_path, progress=False)
    continued = bs.lattice([9, 35], DRAINAGE, 300, jobs=1, out=tmp_path, progress=False)
    assert continued.to_json() == straight.to_json()
    assert bs.lattice(schedule=DRAINAGE, out=tmp_path).to_json() == straight.to_json()


@pytest.mark.parametrize("other", [{"seed": 2}, {"bins": 3}, {"shape": "cubic"}])
@pytest.mark.parametrize("size", [4, 5])
def test_a_folder_refuses_another_run_and_is_left_as_it_was(tmp_path, size, other):
    one(4, 10, out=tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "runs/lattice").iterdir()}
    with pytest.raises(bs.InputError, match="different run"):
        one(size, 10, out=tmp_path, **other)
    assert {path: path.read_bytes() for path in (tmp_path / "runs/lattice").iterdir()} == before


def test_a_run_saved_in_format_1_opens_and_continues(tmp_path):
    shutil.copytree(SAVED, tmp_path / "lattices")
    [found] = bs.lattice(schedule=DRAINAGE, bins=2, out=tmp_path).lattices
    assert (found.size, found.trials, found.seed) == (5, 100, 7)
    assert found.area == pytest.approx(0.01001220703125, abs=1e-12)
    longer = one(5, 5_000, seed=None, bins=2, out=tmp_path)
    assert longer.area == one(5, 5_000, seed=7, bins=2).area


@pytest.mark.usefixtures("no_figures")
def test_the_study_in_a_report_repeats_the_run(tmp_path, cli):
    first = cli(
        "lattice", "--sizes", "3,6", "--trials", "30,9", "--steps", 6, "--out", tmp_path, "--json"
    )
    assert cli("lattice", "--study", tmp_path / "study.toml", "--json").json == first.json
    assert [len(found["psi_n_se"]) for found in first.json["lattices"]] == [17, 17]
    assert len((tmp_path / "curves.csv").read_text().splitlines()) == 1 + 2 * 17


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--sizes 4,1", "--sizes 1 is too small"),
        ("--sizes 4.5", "not a whole number"),
        ("--sizes 4001", "past the limit of 4,000"),
        ("--sizes 201 --shape cubic", "past the limit of 200"),
        ("--trials 2,000", "has 2 values, but --sizes has 3"),
        ("--trials 0", "too small"),
        ("--trials 1e15", "past the limit"),
        ("--sizes 2,3,4,5,6 --bins 6000", "past the limit"),
        ("--sizes " + ",".join(map(str, range(2, 300))), "has 298 values"),
        ("--sizes 2,3,4,5,6 --bins 3000", "for sizes × steps × bins"),
        ("--shape cube", "Did you mean 'cubic'"),
    ],
)
def test_bad_flags_get_exit_2(cli, arguments, message):
    outcome = cli("lattice", *arguments.split())
    assert outcome.status == 2
    assert message in outcome.err


def test_the_audit_finds_psi_n_flat_and_would_catch_a_slope():
    source, tally = sample(10, 60_000)
    assert audit_lattices.flat([(source, tally)], 0.01).verdict == "consistent"
    assert audit_lattices.paper_value((source, tally), 0.01).verdict == "consistent"
    tally["flips"] = (tally["flips"] * np.linspace(1, 0.9, 50)).astype(np.int64)
    assert audit_lattices.flat([(source, tally)], 0.01).verdict == "refuted"
    assert audit_lattices.paper_value((source, tally), 0.01).verdict == "refuted"


def test_the_audit_refutes_a_limit_that_the_area_passes_and_no_other(monkeypatch):
    small = one(100, 8, bs.Schedule([1, 0.9], 1), bins=1)
    assert audit_lattices.area_limit(small, 0.01).verdict == "inconclusive"
    monkeypatch.setattr(audit_lattices, "AREA_LIMIT", 0.09)
    assert audit_lattices.area_limit(small, 0.01).verdict == "refuted"


@pytest.mark.long
def test_a_few_large_lattices_pass_an_area_of_one_eighth():
    large = one(2_000, 4, bs.Schedule([1, 0.9], 1), bins=1)
    assert audit_lattices.area_limit(large, 0.01).verdict == "refuted"
    assert large.area == pytest.approx(0.1269, abs=4 * math.hypot(large.area_se, 1e-4))


def test_a_small_audit_claims_nothing():
    claims = audit_lattices.lattice_claims(
        0.01, 1, lambda wanted: run_jobs([Job(*pair) for pair in wanted]), 1e-3, 0.01
    )
    assert {claim.id: claim.verdict for claim in claims} == {
        "lattice-flat": "inconclusive",
        "lattice-value": "inconclusive",
        "lattice-alpha": "described",
        "lattice-area-limit": "inconclusive",
    }
    rows = claims[2].figures
    assert [(row["size"], row["alpha_macro"]) for row in rows[:2]] == [(2, 1), (3, 1)]
    assert rows[-1]["size"] == 200
    assert rows[-1]["alpha_macro"] < rows[-1]["alpha_geom"]


def test_a_report_is_kept_out_of_the_folder_of_other_lattices(tmp_path):
    bs.lattice(4, DRAINAGE, 20, seed=1, out=tmp_path)
    with pytest.raises(bs.InputError, match="different run"):
        bs.write_report(bs.lattice(4, DRAINAGE, 20, seed=2), tmp_path)
