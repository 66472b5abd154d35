"""Kill the long commands at random moments, continue them, and compare with straight runs.

Each command first runs straight through. Then it is started in a new folder, killed, and started
again, up to five times, before it is let finish. Its exit status, its output and every file in the
folder must equal the straight run's, bit for bit. Exits 1 if any does not.

Every start is a process of its own and every kill is a real signal. The processes are forked, so
that they need not import anything, and they save more often than usual, so that runs can be short.
"""

import argparse
import contextlib
import io
import multiprocessing
import os
import random
import shlex
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
from _examples import EXAMPLES
from _timing import TINY, sized

from branchsim.cli import main as program
from branchsim.ensemble import runner
from branchsim.report import folder as report
from branchsim.studies import repeats

GRID = "--turns 1,1/4,3/4 --steps 8 --bins 4"
OWN, NOTE = (shlex.quote(str(EXAMPLES / name)) for name in ("condensation.py", "note.tex"))
COMMANDS = {  # the words, and then the size of a full and of a quick trial
    "verify": (f"verify {GRID} --ell 0.2+1.8*F --trees auto --tolerance", 0.003, 0.007),
    "check": ("check s_n=q*(1-F_c)/(F_c+q) --steps 8 --bins 4 --tolerance", 0.01, 0.1),
    "sweep": (f"sweep {GRID} --alpha 0.2,0.5,0.8 --trees", 600_000, 200_000),
    "lattice": (f"lattice {GRID} --sizes 9,35 --trials", 2000, 400),
    "converge": (f"converge {GRID} --repeats 3 --trees", 200_000, 2000),
    "audit": ("audit --trees", 20_000, 200),
    "own-rule": (
        f"simulate {GRID} --rule {OWN}:condensing --measure {OWN}:cut_off_n --trees",
        1_000_000,
        300_000,
    ),
    "average": ("check Pr(N=1)=alpha Var(c)=⟨c⟩^2 --rates 1:2 --tolerance", 0.02, 0.1),
    "manuscript": (f"check {NOTE} --steps 8 --tolerance", 0.05, 0.3),
}
PHASES = ("computing", "saving", "reporting")
SIGNALS = {signal.SIGKILL: -signal.SIGKILL, signal.SIGINT: 130}
"""The exit status that each must give."""
KILLS_PER_FOLDER = 5
FORK = multiprocessing.get_context("fork")


@dataclass(frozen=True)
class Kill:
    """A signal, sent ``delay`` seconds after so many batches, or steps in writing the report.

    One that is meant for a save waits for the next: it strikes just before the draft is renamed,
    or with a delay, soon after the draft is opened.
    """

    signal: int
    phase: str
    after: int
    delay: float


@dataclass(frozen=True)
class Ending:
    status: int
    output: str
    batches: int
    """The parts that this process merged. Their size depends on the number of workers."""
    samples: int
    """The trees or lattices in those parts."""
    phase: str | None = None
    """What it was doing when its signal was sent, if one was."""


def samples_in(tally, groups, part):
    return abs(int(part["samples"].sum()))  # a short batch is taken out by computing it again


class Saboteur:
    """Follows a run from inside its process, and signals that process when the moment comes."""

    def __init__(self, kill):
        self.kill, self.phase, self.files, self.armed = kill, "computing", 0, kill is not None
        self.batches, self.hit = FORK.RawValue("q", 0), FORK.RawValue("b", -1)
        self.samples = FORK.RawValue("q", 0)

    def watch(self):
        add, write_folder = runner.add, report.write_folder

        def merged(*arguments):
            add(*arguments)
            self.batches.value += 1
            self.samples.value += samples_in(*arguments)
            self._fire("computing", self.batches.value)

        def reporting(*arguments):
            self.phase = "reporting"
            self._fire("reporting", 0)
            return write_folder(*arguments)

        runner.add, report.write_folder = merged, reporting
        sys.addaudithook(self._audit)

    def _audit(self, event, arguments):
        """Python announces each draft just before it is written, put in place and tidied away."""
        if event not in ("open", "os.link", "os.rename", "os.remove"):
            return
        is_read = event == "open" and "w" not in str(arguments[1])
        if is_read or not str(arguments[0]).endswith("-part"):
            return
        if self.phase == "reporting":
            self.files += 1
            self._fire("reporting", self.files)
        elif event == "os.remove":
            self.phase = "computing"
        else:
            self.phase = "saving"
            if self.armed and (event == "open") == bool(self.kill.delay):
                self._fire("saving", self.batches.value)

    def _fire(self, phase, count):
        if self.armed and phase == self.kill.phase and count >= self.kill.after:
            self.armed = False
            if self.kill.delay:
                threading.Timer(self.kill.delay, self._signal).start()
            else:
                self._signal()

    def _signal(self):
        while (self.kill.phase, self.phase) == ("computing", "saving"):
            time.sleep(self.kill.delay)
        self.hit.value = PHASES.index(self.phase)
        os.kill(os.getpid(), self.kill.signal)


def straight(words, folder):
    """Run in this process, which also loads all that the forked ones will need."""
    add, parts = runner.add, []

    def merged(*arguments):
        add(*arguments)
        parts.append(samples_in(*arguments))

    with (
        mock.patch.object(runner, "add", merged),
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        status = program.run([*words, "--out", str(folder)])
    if status not in (0, 1, 3):
        raise SystemExit(f"branchsim {' '.join(words)} failed:\n{errors.getvalue()}")
    return Ending(status, output.getvalue(), len(parts), sum(parts))


def start(words, folder, jobs, kill=None):
    saboteur, output = Saboteur(kill), folder.with_suffix(".out")

    def process():
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        sys.stdout, sys.stderr = output.open("w"), folder.with_suffix(".err").open("w")
        saboteur.watch()
        status = program.run([*words, "--out", str(folder), "--jobs", str(jobs)])
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        os._exit(status)

    child = FORK.Process(target=process)
    child.start()
    child.join()
    phase = PHASES[saboteur.hit.value] if saboteur.hit.value >= 0 else None
    merged = saboteur.batches.value, saboteur.samples.value
    return Ending(child.exitcode, output.read_text(), *merged, phase)


def plan(rng, count, batches, files):
    """Kills spread over the batches of a run, and then one in its report."""
    places = sorted(rng.randint(1, max(1, int(0.8 * batches))) for _ in range(max(1, count - 1)))
    for gap in np.diff(places, prepend=0).tolist():
        phase = rng.choice(PHASES[:2])
        delay = (
            rng.uniform(0, 0.01) if phase == "computing" else rng.choice([0, 1e-3 * rng.random()])
        )
        yield Kill(rng.choice(list(SIGNALS)), phase, gap, delay)
    if count > 1:
        drawing = rng.random() < 1 / 3
        after, delay = (0, 0.01 * rng.random()) if drawing else (rng.randint(1, 3 * files - 2), 0)
        yield Kill(rng.choice(list(SIGNALS)), "reporting", after, delay)


def contents(folder):
    """Every file but the lock, which a killed process cannot remove. Archives hold a date."""

    def read(path):
        if path.suffix != ".npz":
            return path.read_bytes()
        with np.load(path) as members:
            return {name: members[name].tobytes() for name in members.files}

    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != ".lock"]
    return {str(path.relative_to(folder)): read(path) for path in paths}


def left_behind(folder, whole):
    """How far a killed run had got, by its folder alone."""
    found = contents(folder) if folder.exists() else {}
    if "report.html" in found:
        return "finished"
    saved = {name: content for name, content in found.items() if name.endswith(".npz")}
    if saved == {name: content for name, content in whole.items() if name.endswith(".npz")}:
        return "all saved"
    return "part saved" if saved else "none saved"


def try_command(name, kills, quick, rng, root):
    """What was counted, and every difference from the straight run."""
    command, *sizes = COMMANDS[name]
    words = [
        *shlex.split(command),
        str(sizes[quick]),
        "--seed",
        str(rng.randrange(10**6)),
        "--json",
    ]
    expected, whole = straight(words, root / name), contents(root / name)
    files, counts, faults = sum(not key.endswith(".npz") for key in whole), Counter(), []
    while counts["kills"] < kills and counts["folders"] < kills + 5:
        counts["folders"] += 1
        folder, computed = root / f"{name}-{counts['folders']}", 0
        count = min(KILLS_PER_FOLDER, kills - counts["kills"])
        for kill in [*plan(rng, count, expected.batches, files), None]:
            ending = start(words, folder, rng.choice([1, 2]), kill)
            computed += ending.samples
            if kill is None or ending.status != SIGNALS[kill.signal]:
                counts["missed"] += kill is not None
                break
            if (state := left_behind(folder, whole)) == "finished":
                counts["missed"] += 1
            else:
                counts.update(["kills", signal.Signals(kill.signal).name, ending.phase, state])
        found = contents(folder)
        different = sorted(key for key in whole | found if whole.get(key) != found.get(key))
        different += ["the output"] * (ending.output != expected.output)
        different += [f"exit status {ending.status}"] * (ending.status != expected.status)
        different += ["an ignored signal"] * (ending.phase in ("computing", "saving"))
        if different:
            said = folder.with_suffix(".err").read_text()
            faults.append(f"{folder.name} differs in {', '.join(different)}.\n{said}")
        counts["equal"] += not different
        counts["redone"] += computed - expected.samples
        counts["samples"] += expected.samples
    if counts["kills"] < kills or (kills >= KILLS_PER_FOLDER and not counts["part saved"]):
        faults.append(f"{name}: too few kills landed in mid-run to show anything.")
    return counts, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument(
        "commands", nargs="*", default=sized(list(COMMANDS), ["sweep"]), metavar="COMMAND"
    )
    parser.add_argument("--kills", type=int, default=sized(135, 2), help="in all (default: 135)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--quick", action="store_true", default=TINY, help="shorter runs, and no figures"
    )
    given = parser.parse_args()
    if not set(given.commands) <= set(COMMANDS) or given.kills < 2 * len(given.commands):
        parser.error(f"choose from {', '.join(COMMANDS)}, with at least 2 kills for each")
    runner.SAVE_SECONDS, repeats.LONG_SECONDS = 0.03, 0.01
    if given.quick:
        report.render = lambda _, formats: dict.fromkeys(formats, b"figure")

    columns = ["kills", "SIGKILL", "SIGINT", *PHASES, "none saved", "part saved", "all saved"]
    columns += ["missed", "folders", "equal", "samples", "redone"]
    widths = {column: len(column) for column in columns} | {"samples": 10, "redone": 10}

    def show(name, row):
        cells = (f"{row[column]:>{widths[column]}}" for column in columns)
        print(f"{name:10}", *cells, flush=True)

    show("", {column: column for column in columns})
    total, faults, count = Counter(), [], len(given.commands)
    with tempfile.TemporaryDirectory() as root:
        for index, name in enumerate(given.commands):
            kills, rng = (given.kills + index) // count, random.Random(f"{given.seed} {name}")
            counts, found = try_command(name, kills, given.quick, rng, Path(root))
            show(name, counts)
            total.update(counts)
            faults += found
    show("all", total)
    print(*faults or ["Every continued run equals its straight run, bit for bit."], sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
