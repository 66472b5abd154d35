import numpy as np
import pytest
from scipy.special import ndtr

import branchsim as bs
from branchsim.model.local import mesh_of
from branchsim.trees import strips, tables
from branchsim.trees.kernel.growth import DRAW, LOW, SCORES, STRETCH


@pytest.mark.parametrize(
    ("rates", "ell"),
    [
        ("1:2.5-1.5*F,3:0.2+0.4*F", "0.2+1.8*F"),
        ("1:1.001+F,3:1", "F**0.5"),
        ("1:3+F+floor(3*F),4:1", float("inf")),
    ],
)
def test_coarser_strips_keep_every_mean_and_the_share_of_first_pores_below_any_size(rates, ell):
    fine = mesh_of(bs.Medium(rates, ell))
    coarse = strips.coarsened(fine)
    assert len(coarse.ell) < len(fine.ell) / 2

    def running(mesh):
        rows = np.vstack([1 / (1 + 1 / (mesh.ell * mesh.net)), 1 / mesh.ell, mesh.net, mesh.rates])
        sums = np.cumsum(rows * np.diff(mesh.edges), axis=1)
        return np.array([np.interp(fine.edges, mesh.edges, [0, *row]) for row in sums])

    before, after = running(fine), running(coarse)
    assert after[1:, -1] == pytest.approx(before[1:, -1], rel=1e-12)
    assert (abs(after - before) <= 1e-6 * np.maximum(before[:, -1:], 1)).all()


@pytest.mark.parametrize(("ell", "rank"), [(1, lambda f: f), ("F**0.5", np.sqrt)])
def test_a_normal_score_gives_the_size_of_its_rank(ell, rank):
    found = tables.growth_of(bs.Medium(ell=ell, correlation=0.5))[1]
    x = np.linspace(-8.9, 8.9, 100_001)
    draw = 0.5 + x / SCORES
    table = found.strips[np.searchsorted(found.later.upper, draw, side="right")].T
    assert abs(rank(table[LOW] + (draw - table[DRAW]) * table[STRETCH]) - ndtr(x)).max() < 1e-6
