"""Programs and files made with any release keep working, but for the breaks in ``breaks.py``."""

import json
import pickle
import re
import shutil
from functools import cache

import numpy as np
import pytest

import branchsim as bs
from tests.release import snapshot
from tests.release.breaks import BREAKS, GONE, Break
from tests.release.snapshot import FORMAT_1, FORMAT_2, RELEASE_OF, RELEASES

pytestmark = [
    pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning"),
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.hints,
]


def recorded(release):
    """What a release pins. Lists of names become keys, so that a break can name one of them."""

    def read(name):
        return json.loads((release.folder / f"{name}.json").read_text(encoding="utf-8"))

    def as_keys(names):
        return dict.fromkeys(names, True)

    surface, outputs, numbers = read("surface"), read("outputs"), read("numbers")
    pins = {"names": as_keys(surface["names"]), "arguments": surface["arguments"]}
    for part in ("attributes", "flags", "fields"):
        pins[part] = {name: as_keys(names) for name, names in surface.get(part, {}).items()}
    pins["outputs"] = {
        name: {"exact": {}} | output | {"fields": as_keys(output["fields"])}
        for name, output in outputs.items()
    }
    return pins | {"trees": {}} | numbers


def with_breaks(pins, breaks, path):
    """The pins under ``path``, with those that a break names replaced or left out."""
    kept = {}
    for key, value in pins.items():
        pin = f"{path} {key}"
        for one in breaks:
            if re.fullmatch(re.escape(one.pin).replace(r"\*", ".*"), pin):
                value = one.now
        if value is not GONE:
            kept[key] = with_breaks(value, breaks, pin) if isinstance(value, dict) else value
    return kept


RECORDED = {release.name: recorded(release) for release in RELEASES}
PINS = {release: with_breaks(pins, BREAKS, release) for release, pins in RECORDED.items()}
OUTPUTS = {name: output for pins in PINS.values() for name, output in pins["outputs"].items()}
LINES = {name: release.lines[name] for name, release in RELEASE_OF.items()}
FOLDERS = [name for release in RELEASES for name in release.saved]
CHECKS = [name for name in FOLDERS if name.startswith("check")]
RUNS = [name for name in FOLDERS if name.startswith(("simulate", "verify"))]

each_release = pytest.mark.parametrize("release", PINS)


def each_of(part):
    return [(release, name) for release, pins in PINS.items() for name in pins[part]]


@cache
def outcome_of(name):
    return snapshot.outcome(LINES[name], RELEASE_OF[name].folder)


def copy_of(name, tmp_path):
    """A copy of the record that holds a saved folder, for commands that write in it."""
    return shutil.copytree(RELEASE_OF[name].folder, tmp_path / "copy")


def from_study(name):
    """The line that repeats a saved run. A study runs no code, so functions are given again."""
    functions = re.findall(r"--\w+ \S+\.py:\w+", LINES[name])
    return " ".join([LINES[name].split()[0], f"--study {name}/study.toml", *functions])


def are_close(ours, theirs, field=""):
    """Equal but for the last bits, in which mathematical libraries differ."""
    ours, theirs = (np.array(values, dtype=float) for values in (ours, theirs))
    rtol = 1e-6 if field.endswith(("_se", "/se")) else 1e-9
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol, 1e-12, equal_nan=True)


def assert_no_misses(path, misses):
    assert not misses, "\n".join(["Pins missed:", *(f"{path} {miss}" for miss in misses)])


def missing_fields(found, fields):
    """A null may have become an object."""
    return [
        field
        for field in fields
        if field not in found and not any(path.startswith(f"{field}/") for path in found)
    ]


def assert_as_released(name, outcome):
    (status, found), pins = outcome, OUTPUTS[name]
    misses = [f"fields {field}" for field in missing_fields(found, pins.get("fields", {}))]
    if status != pins["status"]:
        misses.append(f"status is {status}, not {pins['status']}")
    for field, value in pins.get("exact", {}).items():
        if field not in found or found[field] != value:
            misses.append(f"exact {field} is {found.get(field, 'missing')!r}, not {value!r}")
    for field, values in pins.get("numbers", {}).items():
        if field not in found or not are_close(found[field], values, field):
            misses.append(f"numbers {field} is {found.get(field, 'missing')}, not {values}")
    assert_no_misses(f"{RELEASE_OF[name].name} outputs {name}", misses)


def assert_holds_released_trees(name, folder):
    release, found = RELEASE_OF[name].name, snapshot.trees_in(folder).values()
    pins = PINS[release]["trees"][name]
    misses = [file for file in pins if not any(are_close(one, pins[file]) for one in found)]
    assert_no_misses(f"{release} trees {name}", misses)


def test_every_break_overrides_a_pin_and_is_in_the_changelog():
    for one in BREAKS:
        changelog = (snapshot.ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
        assert one.changelog in " ".join(changelog.split()), one
        assert any(with_breaks(pins, [one], name) != pins for name, pins in RECORDED.items()), one


def test_a_break_overrides_only_the_pins_that_it_names():
    pins = {"check": {"status": 0, "/claims/[0]/line": 2, "/claims/[1]/line": 3}}
    breaks = [Break("", "* check status", 3), Break("", "format-3 check /claims/[0]/*", GONE)]
    assert with_breaks(pins, breaks, "format-3") == {"check": {"status": 3, "/claims/[1]/line": 3}}
    assert with_breaks(pins, breaks, "format-2") == {"check": pins["check"] | {"status": 3}}


@each_release
def test_every_public_name_is_still_there(release):
    def exists(name):
        owner, _, last = name.rpartition(".")
        return (not owner or exists(owner)) and hasattr(
            snapshot.named(owner) if owner else bs, last
        )

    assert_no_misses(f"{release} names", [n for n in PINS[release]["names"] if not exists(n)])


def test_every_result_keeps_its_attributes():
    results = snapshot.results()
    misses = [
        f"{kind} {name}"
        for release, kind in each_of("attributes")
        for name in PINS[release]["attributes"][kind]
        if not hasattr(results[kind], name)
    ]
    assert_no_misses("* attributes", sorted(set(misses)))


@pytest.mark.parametrize(("release", "name"), each_of("arguments"))
def test_a_released_call_still_binds_the_same_arguments(release, name):
    then, now = PINS[release]["arguments"][name], snapshot.parameters(snapshot.named(name))
    pin = f"{release} arguments {name} is {now}"
    by_position = [p[:2] for p in then if "POSITIONAL" in p[1]]
    assert [p[:2] for p in now[: len(by_position)]] == by_position, pin
    defaults = {p[0]: p[2] for p in now if not p[1].startswith("VAR")}
    for argument, kind, default in then:
        if not kind.startswith("VAR"):
            assert argument in defaults, pin
            # None may stand for the old default, so that leaving an argument out can be told.
            assert defaults.pop(argument) in (default, "None") or default == "required", pin
    assert "required" not in defaults.values(), pin


@pytest.mark.parametrize(("release", "command"), each_of("flags"))
def test_a_command_keeps_its_flags(release, command):
    gone = PINS[release]["flags"][command].keys() - snapshot.flags(command)
    assert_no_misses(f"{release} flags {command}", sorted(gone))


@pytest.mark.quick_cases(10)
@pytest.mark.parametrize("name", OUTPUTS)
def test_a_command_keeps_its_verdicts_its_fields_and_the_numbers_of_a_seed(name):
    assert_as_released(name, outcome_of(name))
    for release, pins in PINS.items():  # later releases pin the fields that they added
        gained = pins["fields"].get(name, {})
        assert_no_misses(f"{release} fields {name}", missing_fields(outcome_of(name)[1], gained))


def test_a_seed_keeps_its_single_tree():
    assert are_close(snapshot.tree(), PINS[FORMAT_1.name]["tree"])


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("name", FOLDERS)
def test_a_saved_study_repeats_its_run(name):
    assert_as_released(name, snapshot.outcome(from_study(name), RELEASE_OF[name].folder))


@pytest.mark.parametrize("name", RUNS)
def test_a_saved_run_opens_whole_without_its_functions(name):
    found = dict(snapshot.leaves(bs.load(RELEASE_OF[name].folder / name).to_dict()))
    for field, values in OUTPUTS[name]["numbers"].items():
        if field.count("/") == 1 or field.startswith("/measured/"):
            assert are_close(found[field], values, field), field


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("verify", "--trees 5000"),
        ("sweep", "--trees 5000"),
        ("lattice", "--trials 500"),
        ("verify-wide", "--trees 5000"),
        ("simulate-own", "--trees 5000"),
        ("sweep-own", "--trees 5000"),
        ("check-averages", "--trees 60000"),
    ],
)
def test_a_saved_folder_extends_as_one_straight_run(name, more, tmp_path):
    folder, line = copy_of(name, tmp_path), f"{from_study(name)} {more}"
    straight = snapshot.outcome(line, folder)
    assert snapshot.outcome(f"{line} --out {name}", folder) == straight
    assert straight[0] in (OUTPUTS[name]["status"], 0, 3)


@pytest.mark.parametrize("name", FOLDERS)
def test_a_saved_folder_is_kept_from_another_seed(name, tmp_path):
    assert snapshot.cli(f"{LINES[name]} --seed 9 --out {name}", copy_of(name, tmp_path))[0] == 2


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("name", CHECKS)
def test_a_seeded_check_grows_the_released_trees(name, tmp_path):
    folder = copy_of(name, tmp_path)
    snapshot.cli(f"{LINES[name]} --out fresh", folder)
    assert_holds_released_trees(name, folder / "fresh")


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("name", CHECKS)
def test_a_saved_check_folder_is_taken_up(name, tmp_path):
    folder = copy_of(name, tmp_path)
    assert_as_released(name, snapshot.outcome(f"{LINES[name]} --out {name}", folder))
    assert_holds_released_trees(name, folder / name)


@pytest.mark.parametrize("release", RELEASES, ids=PINS)
def test_pickled_cells_go_on_from_where_they_were(release):
    restored = pickle.loads((release.folder / "cells.pickle").read_bytes())
    again = pickle.loads(pickle.dumps(restored))
    for made in (restored, again, snapshot.cells()):
        for kind, future in PINS[release.name]["cells"].items():
            assert are_close(*map(np.concatenate, (snapshot.future(made[kind]), future))), kind


def test_a_pickled_medium_schedule_and_fluid_open():
    medium, schedule, fluid = pickle.loads((FORMAT_1.folder / "inputs.pickle").read_bytes())
    assert medium == bs.Medium(ell=0.5)
    assert medium.psd.radius(0.5) == pytest.approx(1e-6)
    assert (schedule, fluid) == (bs.Schedule([1, 0.5]), bs.Fluid("water"))


def test_a_pickled_medium_that_depends_on_size_and_pickled_measurements_open():
    medium, measurements = pickle.loads((FORMAT_2.folder / "inputs.pickle").read_bytes())
    same = bs.Medium(rates="1:2.5-1.5*F,3:0.5", ell="0.2+1.8*F", correlation=0.6)
    assert medium == same
    assert are_close(*(bs.simulate(one, trees=500, seed=1).s_n for one in (medium, same)))
    assert are_close(measurements.pressure, np.geomspace(1e3, 1e5, 8))
