"""What a warm check costs beside a warm default verify, and what more claims and repairs add.

It also times a whole manuscript: the one given as an argument, or `paper.tex` beside the folder
BRANCHSIM_DATA, or else examples/note.tex.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from _timing import TINY, Scoreboard, all_times, sized

import branchsim as bs

ROOT = Path(__file__).parents[1]
PRIMARY_CURVES = ROOT / "branchsim" / "examples" / "primary-curves.txt"
NOTE = ROOT / "examples" / "note.tex"
SLIP = "s_n = q (1 − F_c)/(F_c + 1)"
TEN = [
    "s_n = α (1 − F_c)/((1 − α) F_c + α)",
    "s_n = q (1 − F_c)/(F_c + q)",
    "s_w = (q + 1) F_c/(F_c + q)",
    "s_n (F_c + q) = q (1 − F_c)",
    r"s_n = \int_{F_c}^1 \frac{q}{F_c + q} \, dx",
    "s_n = 1 − ω",
    "ω = (q + 1) F_c/(F_c + q)",
    "stable_n = s_n",
    "stable_w = F_c",
    "metastable_w = 1 − F_c − s_n",
]


def manuscript():
    if sys.argv[1:]:
        return Path(sys.argv[1])
    data = os.environ.get("BRANCHSIM_DATA")
    if data and not TINY and (paper := Path(data).parent / "paper.tex").exists():
        return paper
    return NOTE


def repairs(board, options):
    """Confirming a repair costs as much as a consistent claim, and refuting one costs far less."""

    def command(*flags):
        flags += ("--seed", "1", "--tolerance", str(options["tolerance"]))
        done = subprocess.run(
            [sys.executable, "-m", "branchsim", "check", SLIP, *flags], capture_output=True
        )
        assert done.returncode == 1, done.stderr

    cases = {
        "the command, on one slip": (command, partial(command, "--no-repairs"), 2),
        "note.tex, warm": (*with_and_without(NOTE, options), 2),
        "the one slip, warm": (*with_and_without(SLIP, options), None),
    }
    for name, (seeking, sparing, most) in cases.items():
        seeking()  # so that no contender compiles
        times = all_times({"with": seeking, "without": sparing}, rounds=5)
        board.ratio(f"repairs over none: {name}", times["with"] / times["without"], most=most)


def with_and_without(claims, options):
    return [partial(bs.check, claims, repairs=seeks, **options) for seeks in (True, False)]


def main():
    quiet = {"seed": 1, "progress": False}
    options = quiet | {"tolerance": sized(0.01, 0.3)}
    paper = manuscript()
    bs.verify(bs.simulate(**quiet))
    bs.check(paper, **options | {"tolerance": 0.3})  # so that no contender compiles
    times = all_times(
        {
            "verify": lambda: bs.verify(bs.simulate(**quiet)),
            "one": lambda: bs.check(TEN[0], **options),
            "ten": lambda: bs.check(TEN, **options),
        },
        rounds=6,
    )
    times |= all_times(
        {
            PRIMARY_CURVES.name: lambda: bs.check(PRIMARY_CURVES, **options),
            paper.name: lambda: bs.check(paper, **options),
        },
        rounds=3,
    )
    print(", ".join(f"{name}: {np.median(each):.2f} s" for name, each in times.items()))
    board = Scoreboard()
    board.ratio("check of one claim on s_n, over verify", times["one"] / times["verify"], most=5)
    board.ratio("ten claims over one", times["ten"] / times["one"], most=2)
    whole = times[paper.name] / times[PRIMARY_CURVES.name]
    board.ratio(f"{paper.name} over {PRIMARY_CURVES.name}", whole, most=3)
    repairs(board, options)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
