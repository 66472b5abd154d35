"""Programs and files made with commit 353d828 keep working. A release may only add."""

import json
import pickle
import shutil

import pytest

import branchsim as bs
from tests.release import snapshot, snapshot_2
from tests.release.snapshot_2 import SAVED
from tests.release.test_release import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")

SURFACE, OUTPUTS, NUMBERS = (
    json.loads((SAVED / f"{name}.json").read_text(encoding="utf-8"))
    for name in ("surface", "outputs", "numbers")
)
RUNS = [name for name in snapshot_2.FOLDERS if name not in snapshot_2.CHECKS]


def assert_has_fields(found, released):
    for field in released:  # a null may have become an object
        assert field in found or any(key.startswith(f"{field}/") for key in found), field


def assert_as_released(name, line):
    found, released = snapshot_2.record_of(line), OUTPUTS[name]
    assert found["status"] == released["status"]
    assert_has_fields(found["fields"], released["fields"])
    assert {field: found["exact"][field] for field in released["exact"]} == released["exact"]
    for field, values in released["numbers"].items():
        assert_same(found["numbers"][field], values, field)


def assert_holds_released_trees(folder, name):
    found = snapshot_2.trees_in(folder)
    for file, values in NUMBERS["trees"][name].items():
        assert_same(found[file], values)


def test_every_public_name_is_still_there():
    for name in SURFACE["names"]:
        snapshot.named(name)
    for kind, thing in snapshot_2.results().items():
        assert [name for name in SURFACE["attributes"][kind] if not hasattr(thing, name)] == []


@pytest.mark.parametrize("name", SURFACE["arguments"])
def test_a_released_call_still_binds_the_same_arguments(name):
    then, now = SURFACE["arguments"][name], snapshot.parameters(snapshot.named(name))
    by_position = [p[:2] for p in then if "POSITIONAL" in p[1]]
    assert [p[:2] for p in now[: len(by_position)]] == by_position
    defaults = {p[0]: p[2] for p in now if not p[1].startswith("VAR")}
    for argument, kind, default in then:
        if not kind.startswith("VAR"):
            # None may stand for the old default, so that leaving an argument out can be told.
            assert default == "required" or defaults[argument] in (default, "None"), argument
            del defaults[argument]
    assert "required" not in defaults.values()


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_a_command_keeps_its_flags(command):
    assert set(SURFACE["flags"][command]) <= set(snapshot.flags(command))


@pytest.mark.parametrize("name", SURFACE["fields"])
def test_an_earlier_command_keeps_the_fields_that_it_gained(name):
    found = snapshot_2.record_of(snapshot.COMMAND_LINES[name])
    assert_has_fields(found["fields"], SURFACE["fields"][name])


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_command_keeps_its_verdicts_its_fields_and_the_numbers_of_a_seed(name):
    assert_as_released(name, snapshot_2.COMMAND_LINES[name])


@pytest.mark.parametrize("name", snapshot_2.FOLDERS)
def test_a_saved_study_repeats_its_run(name):
    command = snapshot_2.COMMAND_LINES[name].split()[0]
    assert_as_released(name, f"{command} --study {{saved}}/../format-2/{name}/study.toml")


@pytest.mark.parametrize("name", RUNS)
def test_a_saved_run_opens_whole(name):
    found = bs.load(SAVED / name).to_dict()
    for field, values in OUTPUTS[name]["numbers"].items():
        if field.count("/") == 1:
            assert_same(found[field[1:]], values, field)


def test_a_saved_run_extends_as_one_straight_run(tmp_path, monkeypatch):
    shutil.copytree(SAVED / "verify-wide", tmp_path / "saved")
    monkeypatch.chdir(tmp_path)
    line = f"{snapshot_2.COMMAND_LINES['verify-wide']} --trees 5000 --json"
    extended, straight = snapshot_2.cli(f"{line} --out saved"), snapshot_2.cli(line)
    assert extended == straight
    assert extended[0] in (0, 3)


@pytest.mark.parametrize("name", NUMBERS["trees"])
def test_a_seeded_check_grows_the_released_trees(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    snapshot_2.cli(f"{snapshot_2.CHECKS[name]} --out fresh")
    assert_holds_released_trees("fresh", name)


@pytest.mark.parametrize("name", NUMBERS["trees"])
def test_a_saved_check_folder_is_taken_up_and_kept_from_another_seed(name, tmp_path, monkeypatch):
    shutil.copytree(SAVED / name, tmp_path / "saved")
    monkeypatch.chdir(tmp_path)
    assert snapshot_2.cli(f"{snapshot_2.CHECKS[name]} --seed 9 --out saved")[0] == 2
    assert_as_released(name, f"{snapshot_2.CHECKS[name]} --out saved")
    assert_holds_released_trees("saved", name)


def test_pickled_cells_go_on_from_where_they_were():
    restored = pickle.loads((SAVED / "cells.pickle").read_bytes())
    again = pickle.loads(pickle.dumps(restored))
    for made in (restored, again, snapshot_2.cells()):
        assert made.keys() == NUMBERS["cells"].keys()
        for kind, cells in made.items():
            for ours, theirs in zip(snapshot.future(cells), NUMBERS["cells"][kind], strict=True):
                assert_same(ours, theirs)


def test_pickled_inputs_open():
    medium, measurements = pickle.loads((SAVED / "inputs.pickle").read_bytes())
    same_medium, same_measurements = snapshot_2.inputs()
    assert medium == same_medium
    assert_same(*(bs.simulate(one, trees=500, seed=1).s_n for one in (medium, same_medium)))
    assert_same(measurements.pressure, same_measurements.pressure)
