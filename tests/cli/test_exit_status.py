import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from branchsim.cli import ctrl_c
from branchsim.theory import prediction
from tests.runs import running

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
ONE_LEG = ["--alpha", 0.5, "--turns", "1,0", "--steps", 4, "--seed", 1]


def failing_with(monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(prediction.Prediction, "__init__", fail)


@pytest.mark.parametrize(
    ("flags", "status", "verdict"),
    [
        (["--trees", 50_000, "--tolerance", 0.1], 0, "consistent"),
        (["--trees", 5000, "--formula", "1-F_c"], 1, "refuted"),
        (["--trees", 500], 3, "inconclusive"),
    ],
)
def test_each_verdict_has_its_status(cli, flags, status, verdict):
    outcome = cli("verify", *ONE_LEG, *flags, "--json")
    assert (outcome.status, outcome.json["verdict"]) == (status, verdict)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["verfy"], "Did you mean 'verify'?"),
        (["verify", "--tres", 5], "--trees"),
        (["verify", "--trees"], "requires an argument"),
        (["verify", "--trees", "many", "--json"], "--trees many is not a whole number"),
        (["verify", "--study", "absent.toml"], "cannot read absent.toml"),
    ],
)
def test_bad_input_exits_2_with_nothing_on_standard_output(cli, arguments, words):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize(
    "error",
    [ValueError("bug"), MemoryError(), ImportError("numba"), SystemExit(1), OSError(5, "I/O")],
)
def test_a_crash_exits_4_and_never_1(cli, monkeypatch, error):
    monkeypatch.delenv("BRANCHSIM_DEBUG", raising=False)
    failing_with(monkeypatch, error)
    outcome = cli("verify", "--formula", "1-F_c", "--json")
    assert (outcome.status, outcome.out) == (4, "")
    assert type(error).__name__ in outcome.err
    assert "Traceback" not in outcome.err


def test_the_traceback_is_there_for_the_asking(cli, monkeypatch):
    monkeypatch.setenv("BRANCHSIM_DEBUG", "1")
    failing_with(monkeypatch, ValueError("bug"))
    assert "Traceback" in cli("theory").err


def test_ctrl_c_that_an_import_disguises_still_exits_130(cli, monkeypatch):
    error = ImportError("initialization failed")
    error.__cause__ = KeyboardInterrupt()
    failing_with(monkeypatch, error)
    assert cli("theory").status == 130


class Finalized:
    def __init__(self, error):
        self.error = error

    def __del__(self):
        raise self.error


@pytest.fixture
def keyboard():
    """A background job starts with the signal ignored."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


def test_ctrl_c_that_lands_in_a_finalizer_still_stops_the_command(cli, monkeypatch, keyboard):
    def long_work(*_, **__):
        Finalized(KeyboardInterrupt)
        for _ in range(1000):
            time.sleep(0.01)
        finished.append(True)

    finished = []
    monkeypatch.setattr(prediction.Prediction, "__init__", long_work)
    outcome = cli("theory")
    assert (outcome.status, outcome.err, finished) == (130, "Interrupted.\n", [])


def test_ctrl_c_in_a_last_finalizer_counts_too_and_other_errors_go_their_usual_way(monkeypatch):
    @ctrl_c.never_lost()
    def short_work():
        Finalized(ValueError)
        Finalized(KeyboardInterrupt)

    seen = []
    monkeypatch.setattr(sys, "unraisablehook", lambda lost: seen.append(lost.exc_type))
    monkeypatch.setattr(ctrl_c, "_DELAY", 60)
    with pytest.raises(KeyboardInterrupt):
        short_work()
    Finalized(KeyboardInterrupt)
    assert seen == [ValueError, KeyboardInterrupt]


def test_ctrl_c_promises_to_continue_only_from_something_saved(cli, monkeypatch, tmp_path):
    failing_with(monkeypatch, KeyboardInterrupt())
    assert cli("verify", "--formula", "1-F_c", "--out", tmp_path).err == "Interrupted.\n"
    assert "With --out, a run is saved" in cli("verify", "--formula", "1-F_c").err


def test_json_is_alone_on_standard_output_whatever_a_law_prints(cli, tmp_path):
    (tmp_path / "law.py").write_text(
        "import warnings\nprint('loading')\ndef law(medium, f_c, edges):\n"
        "    print('called')\n    warnings.warn('careful')\n    return 1 - f_c\n"
    )
    outcome = cli("verify", *ONE_LEG, "--trees", 1, "--law", f"{tmp_path}/law.py:law", "--json")
    assert outcome.out.count("\n") == 1
    assert None in outcome.json["s_n_se"]
    assert {"loading", "called", "warning: careful"} <= set(outcome.err.splitlines())


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.quick_cases(1)
@posix
@pytest.mark.parametrize("arguments", [["theory"], ["theory", "--json"], ["--help"]])
def test_a_closed_pipe_is_quiet_and_is_no_refutation(closed_pipe, arguments):
    with running(*arguments, stdout=closed_pipe) as process:
        assert (process.stderr.read(), process.wait()) == (b"", 4)


@posix
def test_bad_input_exits_2_even_if_nobody_reads_the_message(closed_pipe):
    with running("verfy", stderr=closed_pipe) as process:
        assert process.wait() == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_that_does_not_fit_on_the_disk_exits_4():
    with open("/dev/full", "w") as full, running("--version", stdout=full) as process:
        assert b"No space left" in process.stderr.read()
        assert process.wait() == 4


@posix
def test_closed_streams_are_no_failure():
    script = '"$0" -m branchsim theory >&- 2>&-'
    assert subprocess.run(["sh", "-c", script, sys.executable], check=False).returncode == 0
