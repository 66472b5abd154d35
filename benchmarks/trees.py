"""The speed of simulate: against NumPy's draws and NetworkX, by regime, stage, size and workers.

Every time but a stage's is that of a whole warm call, with all tallies and estimates. Each run is
checked against the exact law. Name parts to run only those: standard, regimes, stages, own, growth,
workers. The exit status is 1 if a target is missed.
"""

import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from _examples import deepest_n
from _timing import Scoreboard, all_times, seconds, sized

import branchsim as bs
from branchsim.ensemble.means import Mean
from branchsim.ensemble.run import tree_source
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.trees import reference, tables
from branchsim.trees.kernel import batch, rules, tallies
from branchsim.trees.kernel.growth import grow, new_forest
from branchsim.trees.kernel.stream import stream_of

TREES, ROUNDS = sized(1_000_000, 2_000), 20
EVENTS = 13  # for each tree of the default medium
D = bs.Medium("1:2.5-1.5*F,3:0.2+0.4*F", "0.2+1.8*F", correlation=0.6)
REGIMES = {
    "ℓ = F**0.5": ({"medium": bs.Medium(ell="F**0.5")}, 2.6),
    "ℓ = 0.2+1.8*F": ({"medium": bs.Medium(ell="0.2+1.8*F")}, 2.85),
    "long chains, α = 0.001": ({"medium": bs.Medium.from_alpha(0.001, "1:1")}, 3.8),
    "near-critical rates 1:1.02,3:1": ({"medium": bs.Medium("1:1.02,3:1")}, 3.8),
    "high z, rates 1:12,3:0.5,6:1,8:1": ({"medium": bs.Medium("1:12,3:0.5,6:1,8:1")}, 3.8),
    "rule interface": ({"rule": "interface"}, 3.8),
    "rule snap-off": ({"rule": "snap-off"}, 3.8),
    "A: rates 1:2.5-1.5*F,3:0.5": ({"medium": bs.Medium("1:2.5-1.5*F,3:0.5")}, 3.8),
    "B: correlation 0.8": ({"medium": bs.Medium(correlation=0.8)}, 3.8),
    "C: correlation -0.5": ({"medium": bs.Medium(correlation=-0.5)}, 3.8),
    "D: rates, ℓ and correlation together": ({"medium": D}, 3.8),
    "D under rule snap-off": ({"medium": D, "rule": "snap-off"}, 4),
}
TEN_TIMES = {
    "steps": ({"schedule": bs.Schedule(steps=600)}, 1.3),
    "bins": ({"bins": 200}, None),
    "legs, in as many steps": (
        {"schedule": bs.Schedule([1, *[0.3, 0.8] * 25], steps=6)},
        None,
    ),
}
one_core = partial(all_times, clock=time.process_time)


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
    grown, filled = through_networkx(sized(1000, 10))
    ours = sum(
        tree.nodes[pore]["volume"] * (phase == "n")
        for tree in grown
        for pore, phase in bs.phases(tree, bs.Schedule()).items()
    )
    np.testing.assert_allclose(ours, filled)
    # Turns of about equal length have the same chance of going undisturbed.
    sizes = {"draw": 2 * TREES, "ours": TREES, "networkx": sized(250, 5)}
    contenders = {"draw": draw, "ours": checked(), "networkx": through_networkx}
    times = one_core({k: partial(f, trees=sizes[k]) for k, f in contenders.items()}, ROUNDS)
    each = {name: times[name] / sizes[name] for name in sizes}
    board.ratio("10⁶ trees, over NumPy's draw time", each["ours"] / each["draw"], most=1.7)
    board.ratio("NetworkX over the kernel, per tree", each["networkx"] / each["ours"])
    print(f"  (the draws take {1e9 * np.median(each['draw']):.0f} ns a tree)")


def regimes(board):
    print("Cost per event, over NumPy's draw time")
    contenders = {"draw": partial(draw, TREES)}
    for name, (options, _) in list(REGIMES.items())[: sized(None, 1)]:
        events = tables.events_per_tree(options.get("medium", bs.Medium()))
        contenders[name] = checked(trees=round(TREES * EVENTS / events), **options)
    times = one_core(contenders, ROUNDS // 2)
    for name in list(contenders)[1:]:
        board.ratio(name, times[name] / times["draw"], most=REGIMES[name][1])


def by_stage(source, trees, block):
    """The seconds in each part of the kernel, called one by one on blocks of so many trees."""
    spent, plan, growth = Counter(), source.plan, tables.growth_of(source.medium)
    forest, sums = new_forest(2**17, 2**18), tables.empty_tallies(plan, source.rule, 1)
    pores, moved = tallies.pores_of(forest), sums.moved.reshape(-1)

    def timed(stage, part, *arguments):
        start = time.process_time()
        result = batch.compiled(part)(*arguments)
        spent[stage] += time.process_time() - start
        return result

    for seed in range(max(1, round(trees / source.block))):
        stream = stream_of(np.random.default_rng(seed))
        _, rows, _ = timed("grow", grow, stream, *growth, block, forest, None)
        timed("classify", tallies.classify, pores, rows, forest.volume, plan, sums.by_class[0])
        for leg in range(len(plan.first_step)):
            timed("move", rules.LEGS[source.rule], pores, rows, plan, leg, sums.trapped[0])
            timed("tally", tallies.close_leg, pores, rows, plan, moved)
            if leg == 0:
                front = sums.menisci[0], sums.entered[0]
                timed("tally", tallies.count_menisci, pores, rows, block, *front)
    return spent


def stages(board):
    cases = {"the default study": {}, "ℓ = F**0.5": REGIMES["ℓ = F**0.5"][0]}
    cases["D under rule snap-off"] = REGIMES["D under rule snap-off"][0]
    for name, options in list(cases.items())[: sized(None, 1)]:
        print(f"Cost per event by stage, over NumPy's draw time: {name}")
        source = tree_source(options.get("medium"), None, 20, options.get("rule", "inlet"), 1)
        trees = round(TREES * EVENTS / source.events)
        [tally] = run_jobs([Job(source, trees)], 1, progress=False)
        by_stage(source, 1, 1)
        rounds = []
        for _ in range(sized(ROUNDS // 4, 1)):
            spent = by_stage(source, trees, source.block)
            spent.subtract(by_stage(source, trees, 0))  # what the calls from Python cost
            spent["estimates"] = seconds(bs.Run, source, tally, clock=time.process_time)
            whole = seconds(partial(simulate, trees=trees, **options), clock=time.process_time)
            spent["the rest of a whole call"] = whole - spent.total()
            drawing = seconds(draw, TREES, clock=time.process_time)
            rounds.append({stage: taken / drawing for stage, taken in spent.items()})
        for stage in rounds[0]:
            board.ratio(stage, [each[stage] for each in rounds])


def with_operators(pore, f_c):
    favours_n = pore.size >= f_c
    return (pore.holds_n & (favours_n | (not pore.w_reaches))) | (favours_n & pore.n_reaches)


def with_if(pore, f_c):
    if pore.holds_n:
        return pore.size >= f_c or not pore.w_reaches
    return pore.size >= f_c and pore.n_reaches


def with_conditional(pore, f_c):
    favours_n = pore.size >= f_c
    return (favours_n or not pore.w_reaches) if pore.holds_n else (favours_n and pore.n_reaches)


def c_squared():
    """As a claim about ⟨c²⟩ has it tallied. Gives its estimate."""
    mean = Mean("c²", ("c",), lambda values: values["c"] ** 2)
    source = tree_source(None, None, 20, "inlet", 1, means=[mean])
    [tally] = run_jobs([Job(source, TREES)], 1, progress=False)
    return bs.Run(source, tally)._means[mean].estimate


def own(board):
    print("Time, over that of the default study, with")
    rows = {
        "inlet as a user's rule, with & and |": (partial(simulate, rule=with_operators), 12),
        "the same with an if": (partial(simulate, rule=with_if), 12),
        "the same as a conditional expression": (partial(simulate, rule=with_conditional), 12),
        "one user's variable": (partial(simulate, measure=deepest_n), 10),
        "⟨c²⟩": (c_squared, 2),
    }
    *runs, squares = (contender() for contender, _ in rows.values())
    for run in runs:
        np.testing.assert_array_equal(run.psi_n, simulate().psi_n)
    if abs(squares.value - 160) > 5 * squares.se:  # 2⟨c⟩² + 2⟨c⟩³ λ_3
        sys.exit(f"⟨c²⟩ is {squares.value} ± {squares.se}, and not 160")
    contenders = {name: contender for name, (contender, _) in rows.items()}
    times = one_core(contenders | {"default": simulate}, ROUNDS // 2)
    for name, (_, most) in rows.items():
        board.ratio(name, times[name] / times["default"], most=most)


def growth(board):
    print(f"Time, over that of the default study with {TREES:,} trees, at ten times the")
    contenders = {name: checked(**options) for name, (options, _) in TEN_TIMES.items()}
    times = one_core(contenders | {"default": simulate}, ROUNDS)
    for name, (_, most) in TEN_TIMES.items():
        board.ratio(name, times[name] / times["default"], most=most)
    longer = one_core({"trees": checked(trees=10 * TREES), "default": simulate}, 3)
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
    times = all_times(runs | control, ROUNDS // 2)
    ours, theirs = (np.divide(*map(times.get, pair)) for pair in (runs, control))
    board.ratio("speed of two over one", ours)
    board.ratio("the same for NumPy's draws alone", theirs)
    board.ratio("the first as a share of the second", ours / theirs, least=0.95)


def main():
    board = Scoreboard()
    parts = {part.__name__: part for part in (standard, regimes, stages, own, growth, workers)}
    for name in sys.argv[1:] or parts:
        parts[name](board)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
