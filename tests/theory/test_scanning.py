from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs
from branchsim import theory
from tests import known
from tests.strategies import ON_THE_GRID, schedules

ALPHAS = st.floats(1e-6, 1)
LAWS = st.sampled_from(["exact", "published"])


@pytest.mark.parametrize("alpha", known.EXACT)
@pytest.mark.parametrize(("law", "table"), [("exact", known.EXACT), ("published", known.PUBLISHED)])
def test_each_law_has_its_known_values_on_the_papers_cycle(law, table, alpha):
    found = bs.predict(bs.Medium.from_alpha(alpha), law=law)
    assert found.s_n[found.turn_index[1:]] == pytest.approx(table[alpha], abs=5e-7)


def test_psi_n_has_its_known_values_at_the_end_of_the_cycle():
    psi_n = bs.predict(bs.Medium.from_alpha(0.5), bins=60).psi_n[-1]
    for size, expected in known.FINAL_PSI_N.items():
        assert psi_n[round(60 * size)] == pytest.approx(expected, abs=5e-7)


def test_psi_n_is_averaged_over_a_bin_that_holds_a_jump():
    law = bs.predict(bs.Medium.from_alpha(0.5), bs.Schedule([1, 0.6]), bins=2)
    assert law.psi_n[-1] == pytest.approx([0, 0.625 * 0.4 / 0.5])


@pytest.mark.parametrize(("alpha", "gap"), [(0.9, 0.0004), (0.5, 0.018), (0.3, 0.052), (0.1, 0.17)])
def test_the_laws_part_after_one_reversal_by_the_known_amount(alpha, gap):
    histories = [[1, *np.linspace(turn, 1, 200)] for turn in np.linspace(0.005, 0.995, 100)]
    gaps = [theory.exact_s_n(alpha, f_c) - theory.published_s_n(alpha, f_c) for f_c in histories]
    assert float(f"{np.abs(gaps).max():.{1 if alpha == 0.9 else 2}g}") == gap


@given(ALPHAS, schedules(ON_THE_GRID))
def test_the_exact_law_is_a_sum_of_preisach_relays(alpha, schedule):
    # Relays by the twelfths that hold the smallest and the largest size on the way in.
    low, high = np.triu_indices(12)

    def g(twelfths):
        w = np.maximum(twelfths, 0) / 12
        return alpha * w / (1 - w + alpha * w)

    span = high + 1 - low
    weight = g(span) - 2 * g(span - 1) + g(span - 2)
    n, expected = np.full(len(low), schedule.turns[0] == 0), []
    for turn in schedule.turns:
        n = (n | (low >= round(12 * turn))) & (high >= round(12 * turn))
        expected.append(weight @ n)
    s_n = theory.exact_s_n(alpha, schedule.f_c)
    assert s_n[schedule.turn_index] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("alpha", [0.1, 0.6])
@pytest.mark.parametrize("turns", ["1,2/6,4/6,1/6,5/6,2/6", "0,0.9,0.3,0.6,0.5,0.95,0.1"])
def test_the_published_law_is_the_papers_update_taken_step_by_step(alpha, turns):
    f_c, size = bs.Schedule(turns, 60).f_c, (np.arange(60) + 0.5) / 60
    psi, expected = np.full(60, 1 - f_c[0]), [1 - f_c[0]]
    for before, now in pairwise(f_c):
        if now < before:
            bound = alpha / ((1 - alpha) * np.mean((1 - psi) * (size < now)) + alpha)
            psi = np.where(size > now, np.maximum(psi, bound), psi)
        else:
            bound = 1 - alpha / ((1 - alpha) * np.mean(psi * (size > now)) + alpha)
            psi = np.where(size < now, np.minimum(psi, bound), psi)
        expected.append(psi.mean())
    assert theory.published_s_n(alpha, f_c) == pytest.approx(expected, abs=1e-12)


@given(ALPHAS, schedules(), LAWS)
def test_the_quadrants_and_the_bins_add_up(alpha, schedule, law):
    found = bs.predict(bs.Medium.from_alpha(alpha), schedule, bins=7, law=law)
    assert found.psi_n.mean(axis=1) == pytest.approx(found.s_n, abs=1e-9)
    assert found.stable_n + found.metastable_n == pytest.approx(found.s_n, abs=1e-9)
    assert found.stable_w + found.metastable_w == pytest.approx(1 - found.s_n, abs=1e-9)
    assert found.stable_w + found.metastable_n == pytest.approx(found.f_c, abs=1e-9)
    assert (np.diff(found.s_n) * np.sign(np.diff(found.f_c)) <= 1e-9).all()


@given(ALPHAS, schedules(ON_THE_GRID), LAWS)
def test_each_law_is_its_own_mirror_image(alpha, schedule, law):
    mirrored = bs.Schedule([1 - turn for turn in schedule.turns], schedule.steps)
    one, other = (bs.predict(bs.Medium.from_alpha(alpha), s, law=law) for s in (schedule, mirrored))
    assert one.psi_n == pytest.approx(1 - other.psi_n[:, ::-1], abs=1e-8)


def test_the_exact_law_closes_its_loops_and_they_are_congruent():
    loop = [0.4, 0.5, 0.6, 0.5, 0.4]
    first, second = (theory.exact_s_n(0.2, start + loop)[-5:] for start in ([1], [1, 0.1, 0.8]))
    assert first[-1] == pytest.approx(first[0])
    assert second[0] > first[0] + 0.1
    assert second - second[0] == pytest.approx(first - first[0])


@pytest.mark.parametrize("law", [theory.exact_s_n, theory.published_s_n])
def test_standing_still_changes_nothing(law):
    assert law(0.3, [1, 1, 0.4, 0.4, 0.7, 0.7, 0.2])[[2, 4, 6]] == pytest.approx(
        law(0.3, [1, 0.4, 0.7, 0.2])[1:]
    )
