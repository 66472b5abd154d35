import math

import numpy as np
import pytest
from scipy.stats import binom

import branchsim as bs
from branchsim.ensemble import runner, store
from branchsim.studies.sweeps import sweep as sweeps
from branchsim.studies.sweeps.grid import AXES

SMALL = {"rates": "1:1", "turns": "1,0.25,0.75", "steps": 4, "bins": 2, "trees": 2_000, "seed": 1}
LISTS = {
    "rates": ["1:1", "1:2,3:1"],
    "ell": [2.0, "0.2+1.8*F"],
    "alpha": [0.3, 1.0],
    "correlation": [0.0, -0.5],
    "rule": ["inlet", "interface"],
    "turns": ["1,0", "0,0.5,0.25"],
    "steps": [4, 8],
    "bins": [2, 3],
    "trees": [500, 1_000],
    "seed": [1, 2],
    "law": ["exact", "published"],
    "formula": ["1-F_c", "(1-F_c)/(1+F_c)"],
    "tolerance": [0.01, 0.9],
}


def sweep(out=None, level=0.01, **options):
    return bs.sweep(SMALL | options, level=level, out=out, jobs=1)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.npz")}


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("name", [name for name in AXES if name != "param"])
def test_any_option_may_be_listed_and_a_cell_is_that_study_alone_at_its_share_of_the_level(name):
    base = SMALL | ({"turns": "1,0"} if name == "formula" else {})
    result = bs.sweep(base | {name: LISTS[name]}, level=0.04)
    for value, cell in zip(LISTS[name], result.cells, strict=True):
        own = {"ell": 1.0, "rule": "inlet"} | base | {name: value}
        medium = bs.Medium(own["rates"], own["ell"], correlation=own.get("correlation", 0))
        if name == "alpha":
            medium = bs.Medium.from_alpha(value, own["rates"])
        schedule = bs.Schedule(own["turns"], own["steps"])
        run = bs.simulate(
            medium, schedule, own["trees"], own["seed"], bins=own["bins"], rule=own["rule"]
        )
        how = {name: value} if name in ("law", "formula", "tolerance") else {}
        alone = bs.verify(run, level=0.02, **how)
        assert cell.options == {name: value}
        np.testing.assert_array_equal(cell.psi_n, run.psi_n)
        assert (cell.reason, cell.checks[0]) == (alone.reason, alone.checks[0])


def test_one_level_covers_the_whole_grid():
    grids, cells, level = 12, 8, 0.2
    true = {"formula": "(1-F_c)/(1+F_c)", "turns": "1,0", "level": level}
    alarms = sum(
        sweep(seed=range(cells * k, cells * (k + 1)), **true).verdict == "refuted"
        for k in range(grids)
    )
    assert alarms <= binom.isf(0.001, grids, level)


def test_the_worst_cell_decides_the_verdict():
    options = {"alpha": 0.1, "trees": 20_000, "tolerance": 0.05}
    result = sweep(law=["exact", "published"], **options)
    assert [cell.verdict for cell in result.cells] == ["consistent", "refuted"]
    assert result.verdict == "refuted"
    rules = sweep(rule=["inlet", "interface"], turns="1,0.25,0.75,0.5", **options)
    assert [cell.verdict for cell in rules.cells] == ["consistent", "inconclusive"]
    assert rules.verdict == "inconclusive"


def test_the_numbers_do_not_depend_on_the_workers():
    grid = SMALL | {"alpha": [0.2, 0.5, 0.8], "trees": 300_000}
    assert bs.sweep(grid, jobs=2).to_json() == bs.sweep(grid, jobs=1).to_json()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": [0.5, 7]}, r"cell 2 of 2 \(alpha = 7\): `alpha` 7 is out of range"),
        ({"rates": ["1:1", "1:1,3:2"]}, r"cell 2 of 2 .* grow without end"),
        ({"ell": [1, "F"], "bins": [2, 3]}, r"cell 2 of 4 \(bins = 2, ell = F\)"),
        ({"formula": "1-F_c", "turns": ["1,0", "1,0,1"]}, "cell 2 of 2 .* has no memory"),
        ({"law": ["exact", lambda *_: 1 / 0]}, "cell 2 of 2 .* ZeroDivisionError"),
        ({"trees": [10, 1e20]}, "cell 2 of 2 .* past the limit"),
        ({"tolerance": [0.1, 0]}, "cell 2 of 2 .* `tolerance` 0"),
        ({"seed": range(30), "steps": 3_000, "bins": 100}, "steps × bins over all"),
    ],
)
def test_a_bad_cell_is_reported_before_any_work(options, message, tmp_path, monkeypatch):
    monkeypatch.setattr(sweeps, "run_jobs", lambda *_: pytest.fail("work began"))
    with pytest.raises(bs.InputError, match=message):
        sweep(tmp_path, **options)
    assert not files(tmp_path)


def test_an_interrupted_sweep_continues_to_the_same_numbers(tmp_path, monkeypatch):
    options = {"alpha": [0.2, 0.3, 0.4], "trees": 400_000}
    advance = runner.Progress.advance

    def stop_inside_the_second_cell(self, *arguments):
        if len(files(tmp_path)) == 2:
            raise KeyboardInterrupt
        advance(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(runner.Progress, "advance", stop_inside_the_second_cell)
        patch.setattr(runner, "local_batches", lambda *_: 1)  # so that a cell has several tasks
        with pytest.raises(KeyboardInterrupt):
            sweep(tmp_path, **options)
    part, whole = sorted(store.read(path).samples for path in files(tmp_path))
    assert 0 < part < whole == 400_000
    continued = sweep(tmp_path, **options | {"seed": None, "trees": None})
    assert continued.to_json() == sweep(**options).to_json()


def test_a_grid_grows_in_values_and_in_trees_without_touching_what_is_done(tmp_path):
    sweep(tmp_path, alpha=[0.3, 0.5])
    before = files(tmp_path)
    grid = {"alpha": [0.7, 0.5, 0.3], "seed": [1, 2]}
    assert sweep(tmp_path, **grid).to_json() == sweep(**grid).to_json()
    assert len(files(tmp_path)) == 6
    assert before.items() <= files(tmp_path).items()
    assert sweep(tmp_path, **grid, trees=3_000).to_json() == sweep(**grid, trees=3_000).to_json()


@pytest.mark.parametrize("change", [{"seed": 2}, {"bins": 3}, {"alpha": [0.6, 0.7]}])
def test_a_different_sweep_is_refused_and_nothing_is_lost(tmp_path, change):
    sweep(tmp_path, alpha=[0.3, 0.5])
    before = files(tmp_path)
    with pytest.raises(bs.InputError, match="holds a different sweep"):
        sweep(tmp_path, **{"alpha": [0.3, 0.5]} | change)
    assert files(tmp_path) == before


def test_saved_trees_are_never_dropped_nor_misreported(tmp_path):
    sweep(tmp_path, alpha=[0.3, 0.5])
    with pytest.warns(bs.BranchsimWarning, match="2,000 trees each"):
        assert sweep(tmp_path, alpha=[0.3, 0.5], trees=100).fixed["trees"] == 2_000
    with pytest.raises(bs.InputError, match="fewer than the 2,000"):
        sweep(tmp_path, alpha=[0.3, 0.7], trees=100)


def test_nearly_equal_tables_of_ell_are_saved_apart(tmp_path):
    ell = ["where(F<0.5,1,2)", "where(F<0.5,1,2.00000001)"]
    assert sweep(tmp_path, ell=ell).to_json() == sweep(ell=ell).to_json()
    assert len(files(tmp_path)) == 2


def test_functions_of_one_name_are_told_apart():
    result = sweep(ell=[lambda f: np.where(f < 0.5, 1, 2), lambda f: np.where(f < 0.5, 2, 1)])
    assert [cell.options["ell"][-2:] for cell in result.cells] == ["#1", "#2"]


def test_the_primary_loop_has_the_area_of_the_closed_form():
    for cell in sweep(alpha=0.5, turns=["1,0,1", "0,1,0"], steps=200, trees=100_000).cells:
        [loop] = cell.loops
        assert loop.area_law == pytest.approx(0.227411277760, abs=1e-5)
        assert abs(loop.area - loop.area_law) < 4 * loop.area_se
        assert (loop.height, loop.miss) == (1, 0)


def test_a_capillary_bundle_encloses_no_area():
    [loop] = sweep(alpha=1, turns="1,0.5,1", steps=60).cells[0].loops
    assert (loop.area, loop.area_se, loop.area_law) == (0, 0, 0)


@pytest.mark.parametrize(
    ("turns", "ends"),
    [
        ("1,0.25,0.75", []),
        ("1,0.5,0,0.5,1", [(1, 0)]),
        ("1,0.25,0.75,0.25,0.75,0.25", [(0.25, 0.75), (0.25, 0.75)]),
        ("1,0.25,0.5,0,0.75", [(0.25, 0.5)]),
        ("1,0.5,0.75,0.5,1", [(0.5, 0.75)]),
        ("0,0.5,0.25,0.5", [(0.5, 0.25)]),
        ("1,0.5,0.75,0.25,1", [(0.5, 0.75)]),
    ],
)
def test_only_loops_that_pass_no_earlier_turning_point_are_measured(turns, ends):
    [cell] = sweep(turns=turns).cells
    assert [loop.f_c for loop in cell.loops] == ends
    assert not any(loop.miss for loop in cell.loops)


def test_both_rules_keep_return_point_memory_but_only_inlet_has_congruent_loops():
    grid = {"rates": "1:1.25,3:1", "alpha": 0.5, "turns": "1,0.3,0.7,0.05,0.7,0.3,0.7", "steps": 20}
    inlet, interface = sweep(**grid, rule=["inlet", "interface"], trees=400_000).cells
    assert [(loop.miss, loop.miss_se) for loop in inlet.loops + interface.loops] == [(0, 0)] * 4
    assert math.isnan(inlet.loops[0].excess)
    assert abs(inlet.loops[0].height - 0.25) < 4 * inlet.loops[0].height_se
    assert (inlet.loops[1].excess, inlet.loops[1].excess_se) == (0, 0)
    assert interface.loops[1].excess > 5 * interface.loops[1].excess_se


def test_a_seed_is_given_in_the_grid_or_beside_it():
    with pytest.raises(bs.InputError, match="both in the grid and beside it"):
        bs.sweep({"seed": 1}, seed=2)
