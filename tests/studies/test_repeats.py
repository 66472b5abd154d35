"""The saved progress of ``converge``."""

import pytest

import branchsim as bs
from branchsim.ensemble import runner, source, store, tasks
from branchsim.ensemble.folders import guarded
from branchsim.studies import convergence, repeats
from tests.runs import after_parts, contents, press_ctrl_c

SCHEDULE = bs.Schedule([1, 0.25, 0.75], 4)
SIZE = {"trees": 20_000, "repeats": 2}


def converge(**options):
    options = {"medium": bs.Medium("1:1"), "schedule": SCHEDULE, "bins": 2, "jobs": 1} | options
    return bs.converge(**options)


def interrupt(monkeypatch, parts, **options):
    with monkeypatch.context() as patch:
        after_parts(patch, parts, press_ctrl_c)
        with pytest.raises(KeyboardInterrupt):
            converge(**options)


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """A folder with five finished runs, a seed that nobody gave, and no report."""
    interrupt(monkeypatch, 6, out=tmp_path, **SIZE)
    return tmp_path


def test_an_interrupted_study_goes_on_with_the_folders_seed_and_size(stopped, monkeypatch, capsys):
    parts = after_parts(monkeypatch, 0, None)
    continued, done_now = converge(out=stopped), len(parts)
    assert "Continuing from 5 of 14 saved runs." in capsys.readouterr().err
    assert continued.to_json() == converge(seed=continued.seed, **SIZE).to_json()
    assert len(parts) == 2 * done_now + 5
    assert [path.name for path in stopped.rglob("*.npz")] == ["finished.npz"]


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("parts", [1, 3, 22, 34])
def test_long_runs_are_saved_on_the_way_and_no_batch_is_done_twice(tmp_path, monkeypatch, parts):
    monkeypatch.setattr(repeats, "LONG_SECONDS", 0)
    monkeypatch.setattr(source, "BATCH_SECONDS", 4096 * 36e-9)
    monkeypatch.setattr(source, "_FINGERPRINTS", {})
    interrupt(monkeypatch, parts, out=tmp_path, **SIZE)
    later = after_parts(monkeypatch, 0, None)
    continued = converge(out=tmp_path)
    straight = after_parts(monkeypatch, 0, None)
    assert continued.to_json() == converge(seed=continued.seed, **SIZE).to_json()
    assert parts + len(later) == len(straight)
    others = len(convergence.grids.sources(continued._source))
    assert len(list(tmp_path.rglob("*.npz"))) == 1 + others


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("change", [{"trees": 10_000}, {"repeats": 3}, {"law": "published"}])
def test_a_folder_serves_another_size_or_law_as_a_straight_run_would(stopped, change):
    found = converge(out=stopped, **change)
    assert found.to_json() == converge(seed=found.seed, **SIZE | change).to_json()
    assert converge(out=stopped).trees[-1] == found.trees[-1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2**40}, "seed"),
        ({"bins": 3}, "bins"),
        ({"rule": "interface"}, "rule"),
        ({"medium": bs.Medium("1:1", correlation=0.5)}, "correlation"),
        ({"medium": bs.Medium({1: lambda f: 1 + f})}, "rates"),
        ({"medium": bs.Medium("1:1", "0.5+F")}, "ell"),
        ({"schedule": bs.Schedule([1, 0], 4)}, "schedule"),
    ],
)
def test_a_different_run_is_refused_though_no_report_was_written(stopped, change, words):
    before = contents(stopped)
    with pytest.raises(bs.InputError, match=f"different run.*{words}"):
        converge(out=stopped, **change)
    assert contents(stopped) == before


def test_another_runs_report_and_another_command_are_kept_out(stopped):
    with pytest.raises(bs.InputError, match="different run"):
        bs.write_report(converge(seed=2**40, **SIZE), stopped)
    with pytest.raises(bs.InputError, match="results of 'converge'"), guarded(stopped, "verify"):
        pass


@pytest.mark.parametrize("place", [0.1, 0.5, 0.8, None])
def test_a_damaged_file_is_refused_and_left_alone(stopped, place):
    path = stopped / "runs/converge/finished.npz"
    data = bytearray(path.read_bytes())
    if place:
        data[int(place * len(data))] ^= 1
    path.write_bytes(data if place else data[:-30])
    before = contents(stopped)
    with pytest.raises(bs.InputError, match="is damaged"):
        converge(out=stopped)
    assert contents(stopped) == before


@pytest.mark.parametrize(
    ("module", "name", "value", "words"),
    [(tasks, "fingerprint", lambda _: "new", "random stream"), (store, "FORMAT", 0, "Upgrade")],
)
def test_a_folder_of_other_versions_is_refused(stopped, monkeypatch, module, name, value, words):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(bs.InputError, match=words):
        converge(out=stopped)


def test_the_folder_is_locked_to_the_last_batch(tmp_path, monkeypatch):
    held = []
    monkeypatch.setattr(
        runner.Progress, "advance", lambda *_: held.append((tmp_path / ".lock").exists())
    )
    converge(out=tmp_path, **SIZE)
    assert len(held) > 14
    assert all(held)


def test_bad_input_leaves_no_folder(tmp_path):
    with pytest.raises(bs.InputError, match="`jobs`"):
        converge(out=tmp_path / "new", jobs=0, **SIZE)
    assert not (tmp_path / "new").exists()
