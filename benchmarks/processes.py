"""Start-up time and peak memory, each measured on a whole branchsim process.

With --billion, the memory of 10⁹ trees is measured too. The exit status is 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from _timing import Scoreboard, best_times

TEN_TIMES = {
    "trees": "--trees 1e7",
    "steps": "--steps 600",
    "bins": "--bins 200",
    "legs, in as many steps": "--steps 6 --turns 1" + ",0.3,0.8" * 25,
}


def python(*arguments, **environment):
    """Run to the end, and give the peak memory in MB."""
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, env=os.environ | environment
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


def main():
    board = Scoreboard()
    verify()  # fills the cache
    print('Start-up, over python -c "import numba"')
    contenders = {
        "numba": partial(python, "-c", "import numba"),
        "--help": partial(python, "-m", "branchsim", "--help"),
        "warm": verify,
    }
    times = best_times(contenders, 7)
    first = best_times({"numba": contenders["numba"], "cold": cold}, 3)
    times["numba"] = min(times["numba"], first["numba"])
    board.ratio("--help", times["--help"] / times["numba"], most=1)
    board.ratio("the default verify, warm", times["warm"] / times["numba"], most=5)
    board.ratio(
        "the default verify, with no compiled cache", first["cold"] / times["numba"], most=15
    )
    print(f"  (the import takes {times['numba']:.2f} s)")

    base = verify()
    print("Peak memory")
    board.ratio("the default verify, in MB", base, most=400)
    for name, flags in TEN_TIMES.items():
        board.ratio(f"over that, at ten times the {name}", verify(flags) / base)
    if "--billion" in sys.argv:
        billion = verify("--trees 1e9 --level 1e-4")
        board.ratio("over that, with 10⁹ trees", billion / base)
        board.ratio("10⁹ trees, in MB", billion, most=400)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
