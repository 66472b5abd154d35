"""The speed of simulate: against NumPy's draws and NetworkX, by regime, by size and by workers.

Every time is that of a whole warm call, with all tallies and estimates. Each run is checked against
the exact law. Name parts to run only those: standard, regimes, growth, workers. The exit status is
1 if a target is missed.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from _timing import Scoreboard, all_times, best_times

import branchsim as bs
from branchsim.trees import reference, tables

TREES, ROUNDS = 1_000_000, 20
EVENTS = 13  # for each tree of the default medium
D = bs.Medium("1:2.5-1.5*F,3:0.2+0.4*F", "0.2+1.8*F", correlation=0.6)
REGIMES = {
    "long chains, α = 0.001": ({"medium": bs.Medium.from_alpha(0.001, "1:1")}, 2),
    "near-critical rates 1:1.02,3:1": ({"medium": bs.Medium("1:1.02,3:1")}, 2),
    "high z, rates 1:12,3:0.5,6:1,8:1": ({"medium": bs.Medium("1:12,3:0.5,6:1,8:1")}, 2),
    "ℓ = 0.2+1.8*F": ({"medium": bs.Medium(ell="0.2+1.8*F")}, 1.5),
    "ℓ = F**0.5": ({"medium": bs.Medium(ell="F**0.5")}, 1.5),
    "rule interface": ({"rule": "interface"}, 2),
    "rule snap-off": ({"rule": "snap-off"}, 2),
    "A: rates 1:2.5-1.5*F,3:0.5": ({"medium": bs.Medium("1:2.5-1.5*F,3:0.5")}, 2),
    "B: correlation 0.8": ({"medium": bs.Medium(correlation=0.8)}, 2),
    "C: correlation -0.5": ({"medium": bs.Medium(correlation=-0.5)}, 2),
    "D: rates, ℓ and correlation together": ({"medium": D}, 2),
    "D under rule snap-off": ({"medium": D, "rule": "snap-off"}, None),
}
TEN_TIMES = {
    "steps": ({"schedule": bs.Schedule(steps=600)}, 1.3),
    "bins": ({"bins": 200}, None),
    "legs, in as many steps": (
        {"schedule": bs.Schedule([1, *[0.3, 0.8] * 25], steps=6)},
        None,
    ),
}


def simulate(medium=None, schedule=None, trees=TREES, jobs=1, **options):
    return bs.simulate(medium, schedule, trees, 1, jobs, progress=False, **options)


def checked(**options):
    """The contender, once it has been warmed up and has given the right answer."""
    result = bs.verify(simulate(**options), level=1e-4)
    if result.verdict == "refuted":
        sys.exit(f"{options} gives a wrong answer: {result.reason}")
    return partial(simulate, **options)


def draw(trees, block=1000):
    rng, buffer = np.random.default_rng(1), np.empty(EVENTS * block)
    for _ in range(trees // block):
        rng.random(out=buffer)
        rng.standard_exponential(out=buffer)


def through_networkx(trees):
    """The trees, and the volume of n at each step."""
    rng, f_c = np.random.default_rng(1), bs.Schedule().f_c.tolist()
    grown, filled = [reference.grow(bs.Medium(), rng) for _ in range(trees)], np.zeros(len(f_c))
    for tree in grown:
        for step, phase in enumerate(reference.walk(tree, f_c, "inlet")):
            filled[step] += sum(v for pore, v in tree.nodes(data="volume") if phase[pore] == "n")
    return grown, filled


def standard(board):
    print("The default study, on one core")
    grown, filled = through_networkx(1000)
    ours = sum(
        tree.nodes[pore]["volume"] * (phase == "n")
        for tree in grown
        for pore, phase in bs.phases(tree, bs.Schedule()).items()
    )
    np.testing.assert_allclose(ours, filled)
    # Turns of about equal length have the same chance of going undisturbed.
    sizes = {"draw": 2_500_000, "ours": TREES, "networkx": 250}
    contenders = {"draw": draw, "ours": checked(), "networkx": through_networkx}
    times = best_times({k: partial(f, trees=sizes[k]) for k, f in contenders.items()}, ROUNDS)
    each = {name: times[name] / sizes[name] for name in sizes}
    board.ratio("10⁶ trees, over NumPy's draw time", each["ours"] / each["draw"], most=2.0)
    board.ratio("NetworkX over the kernel, per tree", each["networkx"] / each["ours"])
    print(f"  (the draws take {1e9 * each['draw']:.0f} ns a tree)")


def regimes(board):
    print("Cost per event, over the default study's")
    contenders = {"default": checked()}
    for name, (options, _) in REGIMES.items():
        events = tables.events_per_tree(options.get("medium", bs.Medium()))
        contenders[name] = checked(trees=round(TREES * EVENTS / events), **options)
    times = best_times(contenders, ROUNDS // 2)
    for name, (_, most) in REGIMES.items():
        board.ratio(name, times[name] / times["default"], most=most)


def growth(board):
    print(f"Time, over that of the default study with {TREES:,} trees, at ten times the")
    contenders = {name: checked(**options) for name, (options, _) in TEN_TIMES.items()}
    times = best_times(contenders | {"default": simulate}, ROUNDS)
    for name, (_, most) in TEN_TIMES.items():
        board.ratio(name, times[name] / times["default"], most=most)
    longer = best_times({"trees": checked(trees=10 * TREES), "default": simulate}, 3)
    board.ratio("trees", longer["trees"] / longer["default"])


def workers(board):
    trees = 8 * TREES
    print(f"Workers, on {trees:,} trees")
    runs = {jobs: partial(simulate, trees=trees, jobs=jobs) for jobs in (1, 2)}
    np.testing.assert_array_equal(runs[1]().psi_n, runs[2]().psi_n)

    def draws(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(partial(draw, block=10_000), [trees, trees]))

    control = {("draw", threads): partial(draws, threads) for threads in (1, 2)}
    # One core goes undisturbed more often than two do, so best times would not be comparable.
    times = all_times(runs | control, ROUNDS // 2)
    ours, theirs = (np.median(np.divide(*map(times.get, pair))) for pair in (runs, control))
    board.ratio("speed of two over one", ours, least=1.8)
    board.ratio("the same for NumPy's draws alone", theirs)


def main():
    board = Scoreboard()
    parts = {part.__name__: part for part in (standard, regimes, growth, workers)}
    for name in sys.argv[1:] or parts:
        parts[name](board)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
