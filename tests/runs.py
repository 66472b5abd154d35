"""What the tests of saved runs, workers and the command line share."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from branchsim.ensemble.folders import saved_files
from branchsim.ensemble.progress import Progress
from branchsim.model.variables import as_variables
from branchsim.report import folder

PROGRAM = [sys.executable, "-m", "branchsim"]
SMALL = ["--turns", "1,1/4,3/4", "--steps", "4", "--bins", "2"]
OWN_FUNCTIONS = """\
STICKING = 0.2


def sticky(pore, f_c):
    if pore.holds_n:
        return pore.size >= f_c or pore.chance < STICKING
    return pore.size >= f_c and pore.n_reaches


def deep(tree):
    return (tree.depth * tree.volume * tree.holds_n).sum() / 3


def small(tree, most=100_000):
    if len(tree.size) > most:
        raise ValueError("too many pores")
    return tree.volume[0] * tree.holds_n[0]
"""


def own_variables(file, *names):
    return as_variables([f"{file}:{name}" for name in names])


def contents(directory):
    """Every file below a folder, with its bytes and the time at which it was written."""
    files = [path for path in Path(directory).rglob("*") if path.is_file()]
    # Merely trying a lock may touch its file.
    return {p: (p.read_bytes(), p.name == ".lock" or p.stat().st_mtime_ns) for p in files}


def skip_figures(monkeypatch):
    """Drawing is most of the cost of ``--out``."""
    monkeypatch.setattr(folder, "render", lambda _, formats: dict.fromkeys(formats, b"figure"))


def after_parts(monkeypatch, count, action):
    """Call ``action`` in mid-run, when this many tasks have been merged."""
    seen = []

    def advance(self, work, samples):
        seen.append(samples)
        if len(seen) == count:
            action()

    monkeypatch.setattr(Progress, "advance", advance)
    monkeypatch.setattr("branchsim.ensemble.runner.local_batches", lambda *_: 1)
    return seen


def press_ctrl_c():
    raise KeyboardInterrupt


def environment(**changes):
    kept = {key: value for key, value in os.environ.items() if key != "BRANCHSIM_DEBUG"}
    return {key: str(value) for key, value in (kept | changes).items() if value is not None}


@contextlib.contextmanager
def running(*arguments, **options):
    """The program in a process of its own, which does not outlive the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": environment()} | options
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen([*PROGRAM, *map(str, arguments)], **options)
    finally:
        signal.signal(signal.SIGINT, handler)
    with process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    deadline = time.monotonic() + 600
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def run_file(folder):
    """The file of the one run that is saved in a folder."""
    [path] = saved_files(Path(folder), "simulate")
    return path


def rewrite(path, header=None, tally=None):
    """Change a saved run as no branchsim would, and leave its checksums right."""
    with np.load(path) as archive:
        members = dict(archive)
    text = json.dumps(json.loads(members["header"].tobytes()) | (header or {}))
    members["header"] = np.frombuffer(text.encode(), np.uint8)
    np.savez(path, **members | {f"tally.{name}": rows for name, rows in (tally or {}).items()})
