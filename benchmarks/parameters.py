"""What a check costs with ten values of a rule's parameter, beside one value.

Each value needs trees of its own. Ten values also share the level, so each needs more trees to
reach the tolerance than one alone would. The exit status is 1 if a target is missed.
"""

import subprocess
import sys
from functools import partial

import numpy as np
from _timing import Scoreboard, all_times, sized

import branchsim as bs

LAW = "s_n = q (1 − F_c (1 − phi))/(q + F_c (1 − phi))"
TOLERANCE = sized(0.01, 0.3)
RNG = np.random.default_rng(1)


def mixed(pore, f_c, phi):
    favours_n = pore.size >= f_c or pore.chance < phi
    return (favours_n or not pore.w_reaches) if pore.holds_n else (favours_n and pore.n_reaches)


def new_values(count):
    """They are close, so that each costs the same, and new, so that compiling for them shows."""
    return RNG.uniform(0.29, 0.31, count).tolist()


def command(count):
    flags = ["--rule", f"{__file__}:mixed", "--seed", "1", "--tolerance", str(TOLERANCE)]
    line = f"for: phi = {', '.join(map(str, new_values(count)))}"
    done = subprocess.run(
        [sys.executable, "-m", "branchsim", "check", line, LAW, *flags], capture_output=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def call(count, trees="auto"):
    options = {"trees": trees, "tolerance": TOLERANCE, "seed": 1, "progress": False}
    result = bs.check(LAW, rule=mixed, params={"phi": new_values(count)}, **options)
    assert result.verdict != "refuted", result.reason


def main():
    call(1, 1000)  # so that no contender compiles the package's kernels
    cases = {
        "the command": (command, 10),
        "a warm call, with as many trees for each value": (
            partial(call, trees=sized(10_000, 500)),
            10,
        ),
        "a warm call, to the same tolerance": (call, None),
    }
    print("A check of one claim, with ten values of a rule's parameter over one")
    board = Scoreboard()
    for name, (check, most) in cases.items():
        times = all_times({count: partial(check, count) for count in (1, 10)}, rounds=3)
        board.ratio(name, times[10] / times[1], most=most)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
