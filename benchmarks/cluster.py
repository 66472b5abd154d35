"""What it costs to send a task to a Dask worker and to bring its result back.

Run: python benchmarks/cluster.py

A scheduler and one single-threaded worker run on loopback, each in a process of its own. Tasks of
the standard workload, of the size that a long run uses, go one at a time, so nothing is hidden by
overlap. The cost is the round trip, with the merge, less the time that the worker spent on the
task. Then the worker answers at once with a result that it kept, which shows how fast
one scheduler and one client can take results. The exit status is 1 if the cost reaches 5%, or if
the numbers differ from this process's own.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _timing import Scoreboard, sized
from distributed import Client

from branchsim.ensemble import cluster, tasks
from branchsim.ensemble.run import tree_source
from branchsim.ensemble.source import GROUPS, add, batch_size, empty_tally
from branchsim.ensemble.workers import batches_per_task

TASKS, REPLAYS = sized(7, 1), sized(100, 3)


@contextlib.contextmanager
def started(module, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.{module}", *map(str, arguments)]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen([*command, *local], stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def time_the_tasks():
    """On the worker: keep the time that each task takes."""
    from branchsim.ensemble import tasks

    perform, tasks.spent = tasks.perform, []

    def timed(task):
        began = time.perf_counter()
        part = perform(task)
        tasks.spent.append(time.perf_counter() - began)
        return part

    tasks.perform = timed


def replay_from_now_on(task):
    """On the worker: give the times of the tasks so far, and answer every later task at once."""
    from branchsim.ensemble import tasks

    spent, part = list(tasks.spent), tasks.perform(task)
    tasks.perform = lambda _: part
    return spent


def round_trips(pool, work):
    total, trips = empty_tally(work[0].source), []
    began = time.perf_counter()
    for part in pool.map(iter(work)):
        add(total, *part)
        trips.append(time.perf_counter() - began)
        began = time.perf_counter()
    return trips, total


def measure(client):
    source, one_at_a_time = tree_source(None, None, 20, "inlet", 1), cluster.DaskPool(client, 1, {})
    length = sized(batches_per_task(source, one_at_a_time, work=1e9), 2)
    spans = [range(GROUPS + n * length, GROUPS + (n + 1) * length) for n in range(TASKS)]
    short, *work = (tasks.Task(source, s, 10**12, tasks.build(source)) for s in [range(3), *spans])

    theirs, ours = round_trips(one_at_a_time, [short])[1], tasks.perform(short)[1]
    if not all(np.array_equal(theirs[name], rows) for name, rows in ours.items()):
        sys.exit("The worker's numbers differ from this process's own.")
    client.run(time_the_tasks)
    trips, total = round_trips(one_at_a_time, work)
    [spent] = client.run(replay_from_now_on, short).values()  # whose result has every row too
    replays, _ = round_trips(cluster.DaskPool(client, None, {}), [short] * REPLAYS)
    task, rate = np.median(spent), 1 / np.mean(replays)

    size = sum(rows.nbytes for rows in total.values()) / 1e6
    print(f"A task: {length * batch_size(source):,} trees in {task:.2f} s, giving {size:.1f} MB")
    board = Scoreboard()
    board.ratio(
        "scheduling and transfer, in % of that", 100 * (np.divide(trips, spent) - 1), most=5
    )
    print(f"Results taken: {rate:.0f} a second, which keeps {rate * task:.0f} workers busy")
    return int(board.missed)


def main():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "scheduler.json"
        with (
            started("dask_scheduler", "--port", 0, "--scheduler-file", file),
            started("dask_worker", "--scheduler-file", file, "--nthreads", 1, "--no-nanny"),
            Client(scheduler_file=str(file), timeout=60) as client,
        ):
            client.wait_for_workers(1, timeout=60)
            return measure(client)


if __name__ == "__main__":
    sys.exit(main())
