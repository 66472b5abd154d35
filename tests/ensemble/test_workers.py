import signal
import time
from dataclasses import dataclass

import joblib
import numpy as np
import pytest
from joblib.externals.loky import get_reusable_executor

import branchsim as bs
from branchsim.ensemble import progress, runner, source, tasks, workers
from branchsim.ensemble.run import tree_source
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.source import GROUPS, batch_size, fingerprint, run_batch

SCHEDULE = bs.Schedule([1, 0.25, 0.75], 4)
VARYING = bs.Medium(ell=lambda f: 0.2 + 1.8 * f)


@dataclass(frozen=True)
class Dice(source.SampleSource):
    """A source that costs next to nothing, in batches of 256."""

    seed: int = 0
    kind = "dice"
    seconds = source.BATCH_SECONDS / 256

    def identity(self):
        return {}

    def shapes(self):
        return {"pips": ()}

    def tally(self, rng, counts):
        return {"pips": rng.binomial(5 * counts, 0.5) + counts}

    def probe(self):
        return Dice()


def varying_run(**how):
    return bs.simulate(VARYING, SCHEDULE, 250_000, seed=3, **how).to_json()


def test_seed_1_gives_the_known_stream():
    # A change here strands every unfinished saved run, so it must be deliberate.
    default = tree_source(None, None, 20, "inlet", 1)
    assert (fingerprint(default), batch_size(default)) == ("b65abb91adcd1ebd", 65_536)
    run = bs.simulate(trees=200_000, seed=1)
    assert round(run.pores_per_tree * run.trees) == 998_938
    assert run.s_n[40] == pytest.approx(0.28584569422886896, rel=1e-14)


def test_any_number_of_threads_gives_the_same_bits():
    assert varying_run(jobs=1) == varying_run(jobs=2) == varying_run(jobs=7) == varying_run()


@pytest.mark.parametrize(
    ("trees", "jobs", "asked"), [(500, None, 1), (500, 2, 2), (70_000, None, None)]
)
def test_a_single_batch_starts_no_threads_unasked(monkeypatch, trees, jobs, asked):
    seen = []
    monkeypatch.setattr(runner, "open_pool", lambda *a: seen.append(a[0]) or workers.open_pool(*a))
    bs.simulate(None, SCHEDULE, trees, seed=1, jobs=jobs)
    assert seen == [asked]


def test_processes_give_the_bits_of_threads_even_when_ell_is_a_lambda(monkeypatch):
    monkeypatch.setattr(workers, "TASK_SECONDS", 0.03)
    monkeypatch.setattr(workers, "_BYTES_A_SECOND", 1e12)
    local = varying_run(jobs=1)
    monkeypatch.setattr(tasks, "run_batch", None)  # so no task can run in this process
    try:
        with joblib.parallel_config(backend="loky", n_jobs=2):
            assert varying_run() == local
    finally:
        get_reusable_executor(reuse=True).shutdown(wait=True)


@pytest.mark.parametrize(
    ("config", "jobs", "count", "remote"),
    [
        ({}, None, joblib.cpu_count(), False),
        ({}, "3", 3, False),
        ({"n_jobs": 5}, None, 5, False),
        ({"n_jobs": 5}, 3, 3, False),
        ({"n_jobs": np.int64(1)}, None, 1, False),
        ({"n_jobs": 5.0}, None, 5, False),
        ({"n_jobs": "5"}, None, 5, False),
        ({"backend": "loky", "n_jobs": np.uint8(3)}, None, 3, True),
        ({"backend": "loky", "n_jobs": 3}, None, 3, True),
        ({"prefer": "processes"}, 2, 2, True),
        ({"backend": "sequential"}, 4, 1, False),
        ({"backend": "loky", "n_jobs": -1}, 1, 1, False),
        ({"n_jobs": -2}, None, max(1, joblib.cpu_count() - 1), False),
    ],
)
def test_threads_on_all_cores_are_only_a_default(config, jobs, count, remote):
    with joblib.parallel_config(**config), workers.open_pool(jobs, None) as pool:
        assert (pool.workers, pool.remote) == (count, remote)


@pytest.mark.parametrize("jobs", [0, -2, 1.5, "many", 10**6])
def test_a_bad_number_of_workers_is_refused(jobs):
    with pytest.raises(bs.InputError, match="`jobs`"):
        bs.simulate(trees=10, jobs=jobs)


@pytest.mark.parametrize("samples", [1, 127, 256, 257, 256 * 130 + 5, 256 * 300])
def test_every_sample_is_drawn_once_and_no_group_holds_much_more_than_its_share(samples):
    [tally] = run_jobs([Job(Dice(), samples)], 2)
    assert tally["samples"].sum() == samples
    assert np.count_nonzero(tally["samples"]) == min(samples, GROUPS)
    assert tally["samples"].max() <= 2 * np.ceil(samples / GROUPS)


def test_tasks_of_any_length_add_up_to_the_same_tally(monkeypatch):
    jobs = [Job(Dice(1), 256 * 140 + 9), Job(Dice(2), 5)]
    one_by_one = list(run_jobs(jobs, 1))
    monkeypatch.setattr(runner, "batches_per_task", lambda *_: 37)
    np.testing.assert_equal(list(run_jobs(jobs, 2)), one_by_one)


def test_a_back_end_that_cannot_stream_gives_the_same_tallies():
    work = [tasks.Task(Dice(n), range(1), 200, tasks.build(Dice())) for n in range(40)]
    parts = list(workers.JoblibPool(2, False, "threads", streams=False).map(iter(work)))
    np.testing.assert_equal(parts, [run_batch(Dice(n), 0, 200) for n in range(40)])


def test_workers_never_run_far_ahead_of_a_slow_reader(monkeypatch):
    started = []
    monkeypatch.setattr(workers, "perform", lambda task: started.append(1) or tasks.perform(task))
    leads = []
    for read, _ in enumerate(run_jobs([Job(Dice(n), 200) for n in range(80)], 2)):
        time.sleep(0.003)
        leads.append(len(started) - read)
    assert len(started) == 80
    assert max(leads) <= 17


def test_remote_tasks_grow_with_their_tallies_and_with_the_cluster():
    def seconds(steps, count, work=1e9):
        trees = tree_source(None, bs.Schedule(steps=steps), 20, "inlet", 0)
        batches = workers.batches_per_task(trees, workers.JoblibPool(count, True, "", True), work)
        return batches * batch_size(trees) * trees.seconds

    assert seconds(60, 2) == pytest.approx(2, rel=0.02)
    assert seconds(600, 2) > 15
    assert seconds(60, 500) == pytest.approx(20, rel=0.02)
    assert seconds(6000, 4000) == pytest.approx(workers.MAX_TASK_SECONDS, rel=0.02)
    assert seconds(60, 2, work=4) == pytest.approx(1, rel=0.02)


def test_a_worker_with_another_stream_refuses_its_task():
    with pytest.raises(bs.RunError, match="Install the same branchsim, NumPy and Numba"):
        tasks.perform(tasks.Task(Dice(), range(1), 10, (bs.__version__, "another")))


@pytest.mark.parametrize(("presses", "reached"), [(1, ["the end"]), (2, [])])
def test_one_ctrl_c_waits_for_the_block_and_a_second_does_not(presses, reached):
    done = []

    def block():
        with tasks.uninterrupted():
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            done.append("the end")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            block()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert done == reached


@pytest.mark.parametrize("shown", [True, False])
def test_a_long_run_logs_its_progress_on_standard_error_unless_told_not_to(
    monkeypatch, capsys, shown
):
    monkeypatch.setattr(progress, "BAR_AFTER", 0)
    monkeypatch.setattr(progress, "LINE_AFTER", 0)
    list(run_jobs([Job(Dice(), 1024)], 1, progress=shown))
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith(" 25% done: 256 dice, about ") if shown else err == ""
