"""Start-up time and peak memory, each measured on a whole branchsim process.

The last release runs beside this one, if git has it. The exit status is 1 if a target is missed.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from _timing import TINY, Scoreboard, all_times, sized

RELEASE = "353d828"
TEN_TIMES = {
    "trees": "--trees 1e7",
    "steps": "--steps 600",
    "bins": "--bins 200",
    "legs, in as many steps": "--steps 6 --turns 1" + ",0.3,0.8" * 25,
}


def python(*arguments, folder=None, **environment):
    """Run to the end, and give the peak memory in MB. Bytecode is kept, as in an installation."""
    environment |= {"PYTHONDONTWRITEBYTECODE": ""}
    process = subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        env=os.environ | environment,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(arguments)} gave exit status {process.returncode}")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def verify(flags="", **environment):
    return python("-m", "branchsim", "verify", "--seed", "1", *flags.split(), **environment)


def cold():
    with tempfile.TemporaryDirectory() as empty:
        verify(NUMBA_CACHE_DIR=empty)


def unpack_release(folder):
    """Whether it could be had. ``python -m`` then finds it first in that folder."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", RELEASE, "branchsim"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Commit {RELEASE} is not in reach of git, so that comparison is skipped.")
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True


def start_up(board):
    numba = partial(python, "-c", "import numba")
    contenders = {"numba": numba, "help": partial(python, "-m", "branchsim", "--help")}
    contenders["warm"] = verify
    with tempfile.TemporaryDirectory() as folder:
        if unpack_release(folder):
            contenders["release"] = partial(verify, folder=folder)
        for contender in contenders.values():
            contender()  # fills the caches
        times = all_times(contenders, 11)
    first = all_times({"numba": numba, "cold": cold}, 5)
    print(f'Start-up, over python -c "import numba" ({min(times["numba"]):.2f} s at best)')
    board.ratio("--help", times["help"] / times["numba"], most=1)
    board.ratio("the default verify, warm", times["warm"] / times["numba"], most=3.5)
    board.ratio("the same with no compiled cache", first["cold"] / first["numba"], most=11)
    if "release" in times:
        ratios = times["warm"] / times["release"]
        board.ratio(f"the warm verify, over that of commit {RELEASE}", ratios, most=0.8)


def memory(board):
    base = verify()
    print("Peak memory")
    board.ratio("the default verify, in MB", base, most=400)
    for name, flags in ({} if TINY else TEN_TIMES).items():
        board.ratio(f"over that, at ten times the {name}", verify(flags) / base)
    trees = sized("1e9", "2e6")
    board.ratio(f"{trees} trees, in MB", verify(f"--trees {trees} --level 1e-4"), most=400)


def main():
    board = Scoreboard()
    start_up(board)
    memory(board)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
