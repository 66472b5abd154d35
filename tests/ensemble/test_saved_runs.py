import errno
import io
import json
import os
import shutil
import signal
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import branchsim as bs
from branchsim.ensemble import runner, source, store, trees
from tests.runs import (
    SMALL,
    after_parts,
    contents,
    press_ctrl_c,
    rewrite,
    run_file,
    running,
    skip_figures,
    wait_until,
)

FORMAT_1 = Path(__file__).with_name("format-1")
SCHEDULE = bs.Schedule([1, 0.25, 0.75], 4)
BATCH = 65_536
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def _quick_reports(monkeypatch):
    skip_figures(monkeypatch)


@pytest.fixture
def saved(tmp_path, cli):
    """A folder with a finished run of 1,000 trees."""
    assert cli("simulate", *SMALL, "--trees", 1000, "--seed", 5, "--out", tmp_path).status == 0
    return tmp_path


def simulate(count, seed=5, medium=None, **how):
    return bs.simulate(medium, SCHEDULE, count, seed, bins=2, **how)


def assert_refused(cli, folder, words, *arguments):
    before = contents(folder)
    outcome = cli(*arguments, "--out", folder)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err
    assert contents(folder) == before


@pytest.mark.quick_cases(1)
@posix
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_killed_process_is_continued_to_the_numbers_of_a_straight_run(
    cli, tmp_path, name, status
):
    command = ["simulate", *SMALL, "--json", "--out", tmp_path]
    with running(*command, "--trees", "1e10", "--jobs", 2) as process:
        wait_until(lambda: any(tmp_path.rglob("*.npz")), process)
        process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=600)
    assert (process.returncode, out) == (status, b"")
    assert (b"The same command continues" in err) == (name == "SIGINT")
    assert b"Traceback" not in err

    with pytest.warns(bs.BranchsimWarning, match="of the 10,000,000,000 trees asked for"):
        so_far = bs.load(tmp_path)
    total = so_far.trees + 100_001
    continued = cli(*command, "--trees", total)
    assert f"Continuing from {so_far.trees:,} saved trees" in continued.err
    assert continued.json == simulate(total, so_far.seed).to_dict()


@posix
def test_a_second_process_is_refused_while_the_first_runs(cli, tmp_path):
    command = ["simulate", *SMALL, "--trees", "1e10", "--jobs", 1]
    with running(*command, "--out", tmp_path) as process:
        wait_until(lambda: any(tmp_path.rglob("*.npz")), process)
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        assert_refused(cli, tmp_path, "in use by another branchsim process", *command)
        with pytest.raises(bs.InputError, match="in use"):
            bs.write_report(simulate(10), tmp_path)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "command",
    [
        ["verify", "--trees", 5 * BATCH + 7],
        ["sweep", "--alpha", "0.2,0.5", "--trees", 3 * BATCH],
        ["lattice", "--sizes", "4,9", "--trials", 4000],
    ],
    ids=lambda command: command[0],
)
def test_the_same_command_continues_after_ctrl_c_and_repeats_no_work(
    cli, tmp_path, monkeypatch, command
):
    command = [*command, *SMALL, "--seed", 2, "--json"]
    parts = after_parts(monkeypatch, 0, None)
    straight = cli(*command)
    after_parts(monkeypatch, 3, press_ctrl_c)
    assert cli(*command, "--out", tmp_path).status == 130
    rest = after_parts(monkeypatch, 0, None)
    assert cli(*command, "--out", tmp_path).json == straight.json
    assert rest == parts[3:]


def test_progress_is_saved_at_once_and_then_every_two_seconds(tmp_path, monkeypatch):
    saves, parts = [], after_parts(monkeypatch, 0, None)
    monkeypatch.setattr(runner, "time", SimpleNamespace(monotonic=lambda: len(parts)))
    monkeypatch.setattr(store, "write", lambda *saved: saves.append(saved[3]["samples"].sum()))
    simulate(6 * BATCH, out=tmp_path)
    assert saves == [BATCH, 3 * BATCH, 5 * BATCH, 6 * BATCH]


def test_half_a_merge_is_never_saved(tmp_path, monkeypatch):
    def add(tally, groups, part):
        if tally["samples"].sum() == 2 * BATCH:
            tally["pores"] += 1
            raise MemoryError
        source.add(tally, groups, part)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "add", add)
        with pytest.raises(MemoryError):
            simulate(3 * BATCH, out=tmp_path)
    assert simulate(3 * BATCH, out=tmp_path).to_json() == simulate(3 * BATCH).to_json()


@pytest.mark.parametrize("failing", ["run", "report"])
def test_a_full_disk_exits_4_and_keeps_what_was_saved(cli, saved, monkeypatch, failing):
    def fsync(descriptor):
        [draft] = saved.rglob(".*-part")
        if draft.read_bytes().startswith({"run": b"PK", "report": b"<!DOCTYPE"}[failing]):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    command = ["simulate", *SMALL, "--trees", 100_000, "--json", "--out", saved]
    path = run_file(saved) if failing == "run" else saved / "report.html"
    before = path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        outcome = cli(*command)
    assert (outcome.status, outcome.out) == (4, "")
    assert "No space left on device" in outcome.err
    assert path.read_bytes() == before
    assert cli(*command).json == simulate(100_000).to_dict()
    assert not [*saved.rglob(".*-part"), *saved.glob("*.original-*")]


@pytest.mark.parametrize("sizes", [(1, 2, 500), (1000, BATCH, BATCH + 1, 3 * BATCH + 17)])
def test_each_extension_equals_a_straight_run(tmp_path, sizes):
    for count in sizes:
        assert simulate(count, out=tmp_path).to_json() == simulate(count).to_json()


def test_an_omitted_seed_and_size_are_the_folders(cli, saved):
    assert cli("simulate", *SMALL, "--json", "--out", saved).json == simulate(1000).to_dict()


def test_asking_for_fewer_trees_throws_none_away(saved):
    with pytest.warns(bs.BranchsimWarning, match="already holds 1,000 trees"):
        assert simulate(10, out=saved).trees == 1000


def test_a_saved_run_meets_another_law_without_a_tree_being_grown(cli, tmp_path, monkeypatch):
    study = ["--alpha", 0.3, "--trees", 50_000, "--seed", 1, "--json"]
    direct = cli("verify", *study, "--law", "published")
    cli("simulate", *study, "--out", tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(trees.TreeSource, "tally", None)
    again = cli("verify", "--run", tmp_path, "--law", "published", "--json")
    assert (again.status, again.json) == (1, direct.json)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("ell", "psd"),
    [
        (lambda f: 0.2 + f, None),
        (np.inf, "van-genuchten:2kPa,3"),
        ("0.5+r/(r+1*um)", "lognormal:1um,0.8"),
        (1.0, bs.psd.table([1e-7, 1e-6, 3e-6, 1e-5], [0, 0.3, 0.8, 1])),
    ],
    ids=["function", "bundle", "radius", "table"],
)
def test_a_loaded_run_is_the_run_that_was_saved(tmp_path, ell, psd):
    medium = bs.Medium(ell=ell, psd=psd, fluid=psd and "mercury")
    run, loaded = simulate(500, medium=medium, out=tmp_path), bs.load(tmp_path)
    assert (loaded.to_json(), repr(loaded)) == (run.to_json(), repr(run))


def test_a_pore_size_distribution_is_no_part_of_a_runs_identity(saved):
    run = simulate(1000, medium=bs.Medium(psd="lognormal:1um,0.8", fluid="water"), out=saved)
    np.testing.assert_array_equal(bs.load(saved).p_c, run.p_c)


def test_a_saved_run_holds_only_plain_arrays_and_names_its_format(saved):
    with np.load(run_file(saved), allow_pickle=False) as members:
        assert {members[name].dtype.name for name in members} == {"uint8", "int64"}
        assert json.loads(members["header"].tobytes())["format"] == 4


def test_a_pickle_in_a_saved_run_is_refused_unread(saved):
    member = io.BytesIO()
    np.save(member, np.array([{}], dtype=object))
    with zipfile.ZipFile(run_file(saved), "a") as archive:
        archive.writestr("input.F.npy", member.getvalue())
    with pytest.raises(bs.InputError, match="damaged"):
        bs.load(saved)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-1],
        lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:],
        lambda data: bytes(len(data)),
        lambda data: b"some text\n",
    ],
    ids=["empty", "halved", "clipped", "flipped", "zeroed", "text"],
)
def test_a_damaged_file_is_refused_and_left(cli, saved, damage):
    run_file(saved).write_bytes(damage(run_file(saved).read_bytes()))
    assert_refused(cli, saved, "is damaged", "simulate", *SMALL, "--trees", 2000)
    assert_refused(cli, saved, "is damaged", "verify", "--run", saved)


def test_no_flipped_bit_changes_a_number_unnoticed(tmp_path):
    data, path = (FORMAT_1 / "run.npz").read_bytes(), tmp_path / "run.npz"
    right, refused = bs.load(FORMAT_1).to_json(), 0
    # The archive's directory comes last, and has no checksum of its own.
    for place in [*range(0, len(data), 499), *range(len(data) - 700, len(data), 5)]:
        path.write_bytes(data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :])
        try:
            assert bs.load(tmp_path).to_json() == right
        except bs.InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ({"format": store.FORMAT + 1}, "Upgrade branchsim"),
        ({"seed": "5"}, "is damaged"),
        ({"notes": 3}, "is damaged"),
        ({"kind": "lattices"}, "it has kind = lattices, not trees"),
    ],
)
def test_a_header_that_is_not_ours_is_refused_and_left(cli, saved, header, words):
    rewrite(run_file(saved), header)
    assert_refused(cli, saved, words, "simulate", *SMALL, "--trees", 2000)


@pytest.mark.parametrize(("name", "factor"), [("samples", -1), ("samples", 0), ("pores", 0.5)])
def test_tallies_that_no_run_could_give_are_damage(cli, saved, name, factor):
    old = store.read(run_file(saved))
    rewrite(old.path, tally={name: factor * old.tally[name]})
    assert_refused(cli, saved, "is damaged", "simulate", *SMALL, "--trees", 2000)


def test_a_run_that_cannot_be_read_is_not_called_damaged(tmp_path):
    (tmp_path / "run.npz").mkdir()
    with pytest.raises(bs.InputError, match="cannot read"):
        bs.load(tmp_path)


@pytest.mark.parametrize(
    "change",
    ["seed 6", "rates 1:2,3:1", "ell 2.0", "turns 1,0", "steps 8", "bins 3", "rule interface"],
)
def test_a_different_run_is_refused_by_the_name_of_what_differs(cli, saved, change):
    name, value = change.split()
    assert_refused(cli, saved, f"it has {name} = ", "verify", *SMALL, f"--{name}", value)


def test_another_function_for_ell_is_a_different_run(tmp_path):
    simulate(10, medium=bs.Medium(ell=lambda f: 1 + f), out=tmp_path)
    assert simulate(20, medium=bs.Medium(ell="1+F"), out=tmp_path).trees == 20
    with pytest.raises(bs.InputError, match=r"its table of (F|ell) differs"):
        simulate(20, medium=bs.Medium(ell=lambda f: 1.001 + f), out=tmp_path)


def test_a_report_from_python_never_covers_a_different_run(saved):
    before = contents(saved)
    with pytest.raises(bs.InputError, match="it has seed = 5, not 6"):
        bs.write_report(bs.verify(simulate(1000, 6)), saved)
    assert contents(saved) == before
    assert bs.write_report(bs.verify(bs.load(saved)), saved) == saved / "report.html"


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (source, "batch_width", lambda _, index: 128 if index == 0 else 2),
        (source, "BATCH_SECONDS", 0.03),
        (trees, "_EVENTS_PER_BLOCK", 5000),
        (source, "PCG64", np.random.PCG64DXSM),
    ],
    ids=["groups", "batches", "blocks", "generator"],
)
def test_after_any_change_of_stream_a_run_opens_but_is_not_continued(
    cli, saved, monkeypatch, module, name, value
):
    numbers = bs.load(saved).to_dict()
    monkeypatch.setattr(source, "_FINGERPRINTS", {})
    monkeypatch.setattr(module, name, value)
    assert_refused(cli, saved, "another random stream", "simulate", *SMALL, "--trees", 2000)
    assert cli("simulate", *SMALL, "--trees", 1000, "--json", "--out", saved).json == numbers


def test_a_run_of_format_1_opens():
    run = bs.load(FORMAT_1)
    assert (run.trees, run.seed, run.pores_per_tree) == (1000, 7, pytest.approx(2.469))
    assert run.s_n[run.turn_index] == pytest.approx(
        [0, 0.555122056504538, 0.22183098951654118], rel=1e-12
    )
    assert run.p_c[-1] == pytest.approx(4.332e5, rel=1e-3)


def test_a_run_of_format_1_is_extended_by_its_study(cli, tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    command = ["simulate", "--study", folder / "study.toml", "--trees", 300_000, "--json"]
    extended = cli(*command, "--out", folder)
    assert "Continuing from 1,000 saved trees" in extended.err
    assert extended.json == cli(*command).json


def test_a_folder_without_a_run_says_so(tmp_path):
    with pytest.raises(bs.InputError, match="holds no saved run"):
        bs.load(tmp_path)
