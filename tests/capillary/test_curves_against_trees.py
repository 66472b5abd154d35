"""Real trees in which each pore fills at its own pressure and empties at κ times that.

The simulation knows nothing of F_c, the effective pressure or a closed form.
"""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import branchsim as bs

TREES = 8_000
ALPHA = 0.25  # of the medium below: ℓ = 1 and ⟨c⟩ = 3
LEVEL = 0.01
# With reversals narrower than the gap, nested loops, and legs that wipe them out.
PRESSURES = "0,1.5MPa,1.2MPa,1.9MPa,0.3MPa,0.4MPa,0.25MPa,1.4MPa,0.4MPa,1MPa,0.15MPa,4MPa,0"


@pytest.fixture(scope="module")
def pores():
    """For every pore: its tree, its parent's row (−1 is the inlet), depth, size and volume."""
    medium = bs.Medium(rates={1: 1, 3: 2 / 3}, ell=1.0)
    rows = []
    for seed in range(TREES):
        tree, first = bs.sample_tree(medium, seed), len(rows)
        depth = nx.single_source_shortest_path_length(tree, 0)
        for pore in range(len(tree)):
            parent = next((first + other for other in tree.pred[pore]), -1)
            size, volume = tree.nodes[pore]["size"], tree.nodes[pore]["volume"]
            rows.append((seed, parent, depth[pore], size, volume))
    return [np.array(column) for column in zip(*rows, strict=True)]


def simulate(pores, kappa, p_c):
    """s_n and its standard error over trees, at each pressure."""
    tree, parent, depth, size, volume = pores
    fills = 2 * 0.485 * np.cos(np.radians(40)) / stats.lognorm(0.8, scale=1e-6).ppf(size)
    levels = [np.flatnonzero(depth == level) for level in range(depth.max() + 1)]
    holds_n, whole = np.zeros(len(size), dtype=bool), np.bincount(tree, volume)
    s_n, error = [0.0], [0.0]
    for before, p in pairwise(p_c):
        n_invades = p > before
        open_to_it = (holds_n == n_invades) | (p >= fills if n_invades else p < kappa * fills)
        reached = np.ones(len(size) + 1, dtype=bool)  # the last is the inlet
        for level in levels:
            reached[level] = reached[parent[level]] & open_to_it[level]
        holds_n[reached[:-1]] = n_invades
        filled = np.bincount(tree, volume * holds_n)
        s_n.append(filled.sum() / whole.sum())
        error.append(np.sqrt(((filled - s_n[-1] * whole) ** 2).sum()) / whole.sum())
    return np.array(s_n), np.array(error)


@pytest.mark.long
@pytest.mark.parametrize("kappa", [0.7, 0.4])
def test_trees_with_their_own_filling_and_emptying_pressures_follow_the_curve(pores, kappa):
    def predicted(**change):
        options = {"alpha": ALPHA, "kappa": kappa, "pressures": PRESSURES, "steps": 4} | change
        return bs.curve("lognormal:1um,0.8", fluid="mercury", **options)

    result = predicted()
    s_n, error = simulate(pores, kappa, result.p_c)
    # A rare event that no tree has shown has no sample variance, so allow a few trees' worth.
    allowed = stats.norm.isf(LEVEL / 2 / len(s_n)) * error + 3 / TREES
    assert (abs(s_n - result.s_n) <= allowed).all()
    for wrong in ({"kappa": 1.2 * kappa}, {"alpha": 1.3 * ALPHA}):
        assert (abs(s_n - predicted(**wrong).s_n) > allowed).any()


@pytest.mark.parametrize("kappa", [0.7, 0.4])
def test_the_effective_pressure_stands_in_for_kappa_with_no_sampling_error(pores, kappa):
    result = bs.curve(
        "lognormal:1um,0.8", fluid="mercury", kappa=kappa, pressures=PRESSURES, steps=4
    )
    own, _ = simulate(pores, kappa, result.p_c)
    clamped, _ = simulate(pores, 1.0, result.fluid.pressure(result.r_c))
    assert own.tolist() == clamped.tolist()


@pytest.mark.parametrize("rule", ["inlet", "snap-off"])
def test_the_simulators_trees_follow_the_curve_under_each_rule(rule):
    def predicted(rule):
        options = {"alpha": ALPHA, "kappa": 0.7, "pressures": PRESSURES, "steps": 1, "rule": rule}
        return bs.curve("lognormal:1um,0.8", fluid="mercury", **options)

    result = predicted(rule)
    moved = np.diff(result.f_c, prepend=2) != 0
    schedule = bs.Schedule(result.f_c[moved].tolist(), steps=1)
    run = bs.simulate(bs.Medium(alpha=ALPHA), schedule, 100_000, seed=1, jobs=1, rule=rule)
    s_n, error = run.s_n[run.turn_index], run.s_n_se[run.turn_index]
    allowed = stats.norm.isf(LEVEL / 2 / len(s_n)) * error + 1e-12
    assert (abs(s_n - result.s_n[moved]) <= allowed).all()
    other = predicted("snap-off" if rule == "inlet" else "inlet")
    assert (abs(s_n - other.s_n[moved]) > allowed).any()


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("rule", "m"), [("inlet", 2), ("snap-off", -1)])
def test_the_simulators_trees_follow_the_curve_of_an_ell_that_depends_on_size(rule, m):
    shape = {"psd": "lognormal:1um,0.6", "fluid": "mercury", "ell": "(r/um)^m", "alpha": ALPHA}

    def predicted(m):
        history = {"kappa": 0.7, "pressures": PRESSURES, "steps": 1, "rule": rule}
        return bs.curve(**shape, **history, params={"m": m})

    result = predicted(m)
    moved = np.diff(result.f_c, prepend=2) != 0
    schedule = bs.Schedule(result.f_c[moved].tolist(), steps=1)
    medium = bs.Medium("1:2.5,3:0.5,4:0.5", **shape, params={"m": m})  # the curve needs no rates
    run = bs.simulate(medium, schedule, 100_000, seed=1, jobs=1, rule=rule)
    s_n, error = run.s_n[run.turn_index], run.s_n_se[run.turn_index]
    allowed = stats.norm.isf(LEVEL / 2 / len(s_n)) * error + 1e-12
    assert (abs(s_n - result.s_n[moved]) <= allowed).all()
    assert (abs(s_n - predicted(0.8 * m).s_n[moved]) > allowed).any()
