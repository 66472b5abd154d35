"""Run the experiments: each study by its "# Run:" line, and each script in scripts/."""

import argparse
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

from branchsim.cli.table import COMMANDS

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
DATA = "BRANCHSIM_DATA"
SMALL = {"trees": "20000", "trials": "20", "sizes": "4,9,20"}
"""What --small sets, for the commands that have these flags."""
ANSWERS = {0: "done", 1: "refuted", 3: "inconclusive"}
"""The exit statuses that answer a question. Any other is a failure."""


def main(arguments: list[str] | None = None, folder: Path = HERE) -> int:
    paths = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("scripts/[!_]*.py"))]
    studies = {path.stem: path for path in paths}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(studies)}")
    parser.add_argument("--small", action="store_true", help="only try each, at a small size")
    parser.add_argument("--out", type=Path, help="default: out, or out/small with --small")
    given = parser.parse_args(arguments)
    names = [Path(name).stem for name in given.names] or list(studies)
    if unknown := [name for name in names if name not in studies]:
        parser.error(f"there is no experiment '{unknown[0]}'. Choose from {', '.join(studies)}.")
    out = (given.out or ROOT / "out" / ("small" if given.small else "")).resolve()
    try:
        commands = {name: command_of(studies[name], out / name, given.small) for name in names}
    except ValueError as error:
        parser.error(str(error))

    summary, failure = [], 0
    for name, command in commands.items():
        if command is None:
            summary.append(f"{name:<24}{'':>10}  skipped: it needs the folder in {DATA}")
            continue
        program = [] if studies[name].suffix == ".py" else ["-m", "branchsim"]
        print(f"\n$ python {shlex.join(program + command)}", flush=True)
        began = time.monotonic()
        status = status_of(program + command, out / name / "report.html")
        outcome = ANSWERS.get(status, f"FAILED with exit status {status}")
        summary.append(f"{name:<24}{time.monotonic() - began:>8.1f} s  {outcome}")
        if status not in ANSWERS:
            failure = status if status > 0 else 4
            break
    print("", *summary, f"The results are in {out}.", sep="\n")
    return failure


def command_of(study: Path, out: Path, small: bool) -> list[str] | None:
    """The arguments that run an experiment, or None if they need data that is not here."""
    if study.suffix == ".py":
        return [str(study), "--out", str(out), *(["--small"] if small else [])]
    start = "# Run: branchsim "
    lines = [line for line in study.read_text("utf-8-sig").splitlines() if line.startswith(start)]
    if not lines:
        raise ValueError(f"{study} has no line that starts with '{start}'. Add one.")
    words = shlex.split(lines[0].removeprefix(start))
    if any(DATA in word for word in words):
        if not os.environ.get(DATA):
            return None
        data = os.path.abspath(os.environ[DATA])
        words = [word.replace(f"${{{DATA}}}", data).replace(f"${DATA}", data) for word in words]
    flags = {"out": str(out)}
    if small:
        options = COMMANDS[words[0]].options
        flags |= {option.name: SMALL[option.name] for option in options if option.name in SMALL}
    for name, value in flags.items():
        if f"--{name}" in words:
            words[words.index(f"--{name}") + 1] = value
        else:
            words += [f"--{name}", value]
    return words


def status_of(command: list[str], report: Path) -> int:
    """Python too exits with 1 if it cannot start, so a verdict counts only with its report."""

    def stamp() -> int | None:
        return report.stat().st_mtime_ns if report.exists() else None

    before = stamp()
    status = subprocess.call([sys.executable, *command], cwd=ROOT)
    return 4 if status == 1 and stamp() == before else status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
