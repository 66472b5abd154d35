import errno
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

import branchsim as bs
from branchsim.cli.main import COMMANDS, run
from branchsim.ensemble import progress
from tests.runs import PROGRAM, SMALL, environment


def console(monkeypatch, name, encoding, terminal=False):
    """Put a strict stream in place of a standard one, and give a function that reads it."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


def test_a_read_only_install_with_no_home_no_display_and_an_ascii_log_gives_the_same_run(tmp_path):
    # Root may write anywhere, so each cache folder's place is taken by a file.
    package = shutil.copytree(
        Path(bs.__file__).parent,
        tmp_path / "site" / "branchsim",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    installed = set(package.rglob("*"))
    unset = dict.fromkeys(["DISPLAY", "WAYLAND_DISPLAY", "MPLCONFIGDIR", "PYTHONIOENCODING"])
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR"], home)
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    command = ["simulate", *SMALL, "--trees", "500", "--seed", "1", "--out", tmp_path / "out"]
    with (tmp_path / "log").open("w") as log:
        done = subprocess.run(
            [*PROGRAM, *command, "--title", "Grès"],
            cwd=package.parent,  # which -m puts first on the path
            env=environment(**unset, **homes, **ascii_only, MPLBACKEND="TkAgg"),
            stdout=log,
            stderr=subprocess.PIPE,
            check=False,
        )
    assert done.returncode == 0, done.stderr
    assert "alpha = 0.2" in (tmp_path / "log").read_text("ascii")
    here = bs.simulate(None, bs.Schedule([1, 0.25, 0.75], 4), 500, 1, bins=2)
    assert json.loads((tmp_path / "out/results.json").read_text()) == here.to_dict()
    assert (tmp_path / "out/simulation.png").read_bytes().startswith(b"\x89PNG")
    assert "Grès" in (tmp_path / "out/report.html").read_text("utf-8")
    assert set(package.rglob("*")) == installed


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_reads_on_any_console(monkeypatch, encoding, command):
    out = console(monkeypatch, "stdout", encoding)
    assert run([*command.split(), "--help"]) == 0
    assert out().startswith("Usage: branchsim")
    assert out().isascii()


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(("encoding", "terminal"), [("ascii", False), ("cp1252", True)])
@pytest.mark.parametrize(
    "command",
    [
        "verify --ell 0.2+F --trees 3000 --seed 1 --psd lognormal:1um,0.8",
        "lattice --sizes 4 --trials 50 --seed 1",
        "curve --psd lognormal:1um,0.8 --alpha 0.5 --kappa 0.7",
    ],
    ids=lambda command: command.split()[0],
)
def test_symbols_are_spelt_out_where_they_cannot_be_shown(monkeypatch, encoding, terminal, command):
    out = console(monkeypatch, "stdout", encoding, terminal)
    console(monkeypatch, "stderr", encoding)
    assert run(command.split()) in (0, 3)
    assert "alpha" in out()
    assert "?" not in out()


def test_an_error_reads_on_an_ascii_console(monkeypatch):
    err = console(monkeypatch, "stderr", "ascii")
    assert run(["theory", "--ell", "-1"]) == 2
    assert "but ell is a mean volume" in err()


def test_piped_output_is_plain_text_whatever_the_title_holds(cli):
    out = cli("theory", "--title", "[red]sand\x1b[2J").out
    assert out.startswith("[red]sand?[2J\n")
    assert "\x1b" not in out
    assert " \n" not in out


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_long_run_shows_a_bar_on_a_terminal_and_keeps_it_out_of_the_json(monkeypatch, encoding):
    monkeypatch.setattr(progress, "BAR_AFTER", 0)
    monkeypatch.setattr(os, "environ", {"TERM": "xterm", "COLUMNS": "100"})
    out = console(monkeypatch, "stdout", encoding)
    err = console(monkeypatch, "stderr", encoding, terminal=True)
    assert run(["simulate", *SMALL, "--trees", "2e5", "--json"]) == 0
    assert json.loads(out())["trees"] == 200_000
    assert "200,000 trees" in err()
    assert "100%" in err()
    assert err().rindex("\x1b[?25h") > err().rindex("\x1b[?25l")  # the cursor is back


def failing_locks(monkeypatch, code):
    def acquire(*_, **__):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(filelock.FileLock, "acquire", acquire)


def test_a_file_system_without_locks_works_with_a_warning(tmp_path, monkeypatch):
    failing_locks(monkeypatch, errno.ENOLCK)
    with pytest.warns(bs.BranchsimWarning, match="without locks"):
        bs.simulate(trees=10, out=tmp_path)
    assert bs.load(tmp_path).trees == 10


@pytest.mark.parametrize(("code", "status"), [(errno.ENOSPC, 4), (errno.EROFS, 2)])
def test_a_full_disk_is_a_failure_and_a_read_only_one_is_a_bad_choice(
    cli, tmp_path, monkeypatch, code, status
):
    failing_locks(monkeypatch, code)
    outcome = cli("theory", "--out", tmp_path)
    assert outcome.status == status
    assert os.strerror(code) in outcome.err


def test_what_a_users_file_holds_open_is_cleaned_up_as_the_process_ends(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import tempfile\n"
        "scratch = tempfile.NamedTemporaryFile(dir='.')\n"
        "def law(medium, f_c, bin_edges):\n"
        "    return 1 - f_c\n"
    )
    command = [*PROGRAM, "verify", "--law", "mine.py:law", "--trees", "2000", "--seed", "1"]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment(), capture_output=True, check=False
    )
    assert done.returncode == 1, done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]
