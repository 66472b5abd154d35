import numpy as np
import pytest

import branchsim as bs
from branchsim.ensemble import source, tasks
from branchsim.ensemble.run import tree_source
from branchsim.trees.kernel import batch


@pytest.mark.parametrize("ell", [1, "1+F"])
@pytest.mark.parametrize("rule", ["inlet", "interface"])
def test_every_released_kernel_has_the_fingerprint_that_saved_runs_hold(ell, rule):
    found = source.fingerprint(tree_source(bs.Medium(ell=ell), None, 20, rule, 1))
    assert found == "b65abb91adcd1ebd"


def test_a_default_run_asks_for_no_other_kernel_than_its_own(monkeypatch):
    asked, real = set(), batch.run_batch

    def spy(rng, work, *rest):
        asked.add((work.growth[1], work.rule))
        real(rng, work, *rest)

    monkeypatch.setattr(source, "_FINGERPRINTS", {})
    monkeypatch.setattr(batch, "run_batch", spy)
    bs.simulate(trees=100, seed=1, jobs=1)
    assert asked == {(None, "inlet")}


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("batches", [range(3), range(3, 6), range(126, 131)], ids=str)
def test_batches_that_share_a_tally_give_the_sum_of_their_own(batches):
    trees = tree_source(None, bs.Schedule(steps=3), 2, "snap-off", 1)
    samples = batches.stop * source.batch_size(trees) - 1000
    apart, together = source.empty_tally(trees), source.empty_tally(trees)
    for index in batches:
        source.add(apart, *source.run_batch(trees, index, samples))
    source.add(together, *tasks.perform(tasks.Task(trees, batches, samples, tasks.build(trees))))
    assert apart.keys() == together.keys()
    assert all(np.array_equal(apart[name], together[name]) for name in apart)
