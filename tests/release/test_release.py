"""Programs and files made with commit 4bfe275 keep working. A release may only add."""

import json
import pickle
import shutil

import numpy as np
import pytest

import branchsim as bs
from tests.release import snapshot
from tests.release.snapshot import SAVED

pytestmark = pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")

SURFACE, OUTPUTS, NUMBERS = (
    json.loads((SAVED / f"{name}.json").read_text(encoding="utf-8"))
    for name in ("surface", "outputs", "numbers")
)


def assert_same(ours, theirs, what=""):
    """Equal but for the last bits, in which mathematical libraries differ."""
    ours, theirs = (np.array(values, dtype=float) for values in (ours, theirs))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6 if "_se" in what else 1e-9, atol=1e-12)


def assert_as_released(name, line):
    status, text = snapshot.cli(f"{line} --json")
    found, released = dict(snapshot.leaves(json.loads(text))), OUTPUTS[name]
    assert status == released["status"]
    for field in released["fields"]:  # a null may have become an object
        assert field in found or any(key.startswith(f"{field}/") for key in found), field
    for field, values in released["numbers"].items():
        assert_same(found[field], values, field)


def test_every_public_name_is_still_there():
    for name in SURFACE["names"]:
        snapshot.named(name)
    for kind, thing in snapshot.results().items():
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


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_command_keeps_its_status_its_fields_and_the_numbers_of_a_seed(name):
    assert_as_released(name, snapshot.COMMAND_LINES[name])


def test_a_seed_keeps_its_single_tree():
    assert_same(snapshot.tree(), NUMBERS["tree"])


@pytest.mark.parametrize("name", snapshot.FOLDERS)
def test_a_saved_study_repeats_its_run(name):
    command = snapshot.COMMAND_LINES[name].split()[0]
    assert_as_released(name, f"{command} --study {{saved}}/{name}/study.toml")


@pytest.mark.parametrize("name", ["simulate", "simulate-interface", "verify"])
def test_a_saved_run_opens_whole(name):
    found = bs.load(SAVED / name).to_dict()
    for field, values in OUTPUTS[name]["numbers"].items():
        if field.count("/") == 1:
            assert_same(found[field[1:]], values, field)


@pytest.mark.parametrize(
    ("name", "more"),
    [("verify", "--trees 5000"), ("sweep", "--trees 5000"), ("lattice", "--trials 500")],
)
def test_a_saved_folder_extends_as_one_straight_run(name, more, tmp_path, monkeypatch):
    shutil.copytree(SAVED / name, tmp_path / "saved")
    monkeypatch.chdir(tmp_path)
    line = f"{name} --study {{saved}}/{name}/study.toml {more} --json"
    extended, straight = snapshot.cli(f"{line} --out saved"), snapshot.cli(line)
    assert extended == straight
    assert extended[0] in (0, 3)


@pytest.mark.parametrize("name", snapshot.FOLDERS)
def test_a_saved_folder_is_kept_from_another_run(name, tmp_path, monkeypatch):
    shutil.copytree(SAVED / name, tmp_path / "saved")
    monkeypatch.chdir(tmp_path)
    assert snapshot.cli(f"{snapshot.COMMAND_LINES[name]} --seed 9 --out saved")[0] == 2


def test_pickled_cells_go_on_from_where_they_were():
    restored = pickle.loads((SAVED / "cells.pickle").read_bytes())
    again = pickle.loads(pickle.dumps(restored))
    for made in (restored, again, snapshot.cells()):
        assert made.keys() == NUMBERS["cells"].keys()
        for kind, cells in made.items():
            for ours, theirs in zip(snapshot.future(cells), NUMBERS["cells"][kind], strict=True):
                assert_same(ours, theirs)


def test_pickled_inputs_open():
    medium, schedule, fluid = pickle.loads((SAVED / "inputs.pickle").read_bytes())
    assert (medium, schedule, fluid) == (
        bs.Medium(ell=0.5),
        bs.Schedule([1, 0.5]),
        bs.Fluid("water"),
    )
    assert medium.psd.radius(0.5) == pytest.approx(1e-6)
