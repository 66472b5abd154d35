"""What a warm check costs beside a warm default verify, and what more claims add."""

import sys

from _timing import Scoreboard, best_times

import branchsim as bs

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


def main():
    quiet = {"seed": 1, "progress": False}
    times = best_times(
        {
            "verify": lambda: bs.verify(bs.simulate(**quiet)),
            "one": lambda: bs.check(TEN[0], **quiet),
            "ten": lambda: bs.check(TEN, **quiet),
        },
        rounds=6,
    )
    print(", ".join(f"{name}: {seconds:.2f} s" for name, seconds in times.items()))
    board = Scoreboard()
    board.ratio("check of one claim on s_n, over verify", times["one"] / times["verify"], most=5)
    board.ratio("ten claims over one", times["ten"] / times["one"], most=2)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
