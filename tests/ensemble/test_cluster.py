import contextlib
import os
import signal
import socket
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import joblib
import pytest

import branchsim as bs
from branchsim.ensemble import cluster, store, tasks, workers
from branchsim.model.rules import rule_named
from tests.runs import (
    OWN_FUNCTIONS,
    SMALL,
    after_parts,
    own_variables,
    press_ctrl_c,
    run_file,
    skip_figures,
)

distributed = pytest.importorskip("distributed")

BATCH = 65_536
TREES = ["simulate", *SMALL, "--seed", 4, "--trees", 12 * BATCH + 5, "--json"]


@pytest.fixture(autouse=True)
def _small_tasks(monkeypatch):
    monkeypatch.setattr(workers, "MAX_TASK_SECONDS", 0.0)
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.02)
    skip_figures(monkeypatch)


@contextlib.contextmanager
def local_cluster(count, processes=False):
    with distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=100,
    ) as started:
        yield started


@pytest.fixture(scope="module")
def _processes():
    with (
        local_cluster(2, processes=True) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(_processes):
    """A client of two worker processes."""
    _processes.wait_for_workers(2, timeout=600)
    return _processes


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "command",
    [
        ["verify", "--ell", "0.2+1.8*F", "--rule", "interface", "--trees", 3 * BATCH],
        ["sweep", "--alpha", "0.2,0.5", "--trees", 2 * BATCH],
        ["lattice", "--sizes", "4,9", "--trials", 3000],
        ["converge", "--trees", 300, "--repeats", 2],
    ],
    ids=lambda command: command[0],
)
def test_a_cluster_gives_the_bits_of_this_machine(cli, client, monkeypatch, command):
    command = [*command, *SMALL, "--seed", 1, "--json"]
    local = cli(*command)
    monkeypatch.setattr(tasks, "run_batch", None)  # so no task can run in this process
    remote = cli(*command, "--scheduler", client.scheduler.address)
    assert (remote.status, remote.json) == (local.status, local.json)


@pytest.mark.long
def test_workers_that_cannot_see_a_users_file_give_its_bits_and_its_errors(
    client, tmp_path, monkeypatch
):
    (file := tmp_path / "unseen.py").write_text(OWN_FUNCTIONS)
    rule, [small] = rule_named(f"{file}:sticky"), own_variables(file, "small")
    file.unlink()
    how = {"schedule": bs.Schedule("1,1/4,3/4", 4), "trees": 2_000, "seed": 1}
    how |= {"rule": rule, "measure": small}
    local = bs.simulate(**how).to_json()
    monkeypatch.setattr(tasks, "run_batch", None)  # so no task can run in this process
    how["scheduler"] = client.scheduler.address
    assert bs.simulate(**how).to_json() == local
    with pytest.raises(bs.InputError, match=r"unseen\.py, line 16"):
        bs.simulate(params={"most": 30}, **how)


def test_a_users_parallel_config_runs_long_tasks_of_a_lambda_on_the_cluster(client, monkeypatch):
    def run():
        return bs.simulate(bs.Medium(ell=lambda f: 0.2 + f), trees=5 * BATCH, seed=1).to_json()

    local = run()
    monkeypatch.setattr(tasks, "run_batch", None)
    monkeypatch.setattr(workers, "MAX_TASK_SECONDS", 0.05)
    submit, options = client.submit, []
    monkeypatch.setattr(client, "submit", lambda *a, **k: options.append(k) or submit(*a, **k))
    with joblib.parallel_config(backend="dask", client=client, priority=7):
        assert run() == local
    assert {each["priority"] for each in options} == {7}
    assert client.status == "running"


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("jobs", "most"), [([], 6), (["--jobs", 1], 1)])
def test_tasks_in_flight_are_bounded(cli, client, monkeypatch, jobs, most):
    merged, flying, submit = after_parts(monkeypatch, 0, None), [], distributed.Client.submit

    def counted(*arguments, **options):
        flying.append(len(flying) + 1 - len(merged))
        return submit(*arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", counted)
    assert cli(*TREES, *jobs, "--scheduler", client.scheduler.address).status == 0
    assert (len(flying), max(flying)) == (13, most)


def test_a_worker_with_another_version_is_named(cli, client):
    def pretend(version):
        import branchsim

        branchsim._version.__version__ = version

    address = min(client.nthreads())
    client.run(pretend, "0.0.1", workers=[address])
    try:
        outcome = cli(*TREES, "--scheduler", client.scheduler.address)
    finally:
        client.run(pretend, bs.__version__)
    assert outcome.status == 4
    assert f"the worker at {address} has branchsim 0.0.1" in outcome.err


def test_a_worker_killed_in_mid_run_costs_only_its_tasks(cli, client, monkeypatch):
    local, (address, pid) = cli(*TREES), min(client.run(os.getpid).items())

    def kill():
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        while address in client.nthreads():
            time.sleep(0.01)

    merged = after_parts(monkeypatch, 2, kill)
    assert cli(*TREES, "--scheduler", client.scheduler.address).json == local.json
    assert len(merged) == 13


def test_a_task_that_kills_its_workers_ends_the_run_with_a_message(cli, monkeypatch):
    def fatal(task):
        return os._exit(9) if task else (version, None)

    version = bs.__version__
    monkeypatch.setattr(cluster, "_entry_point", lambda: fatal)
    with local_cluster(1, processes=True) as started:
        started.scheduler.allowed_failures = 0
        outcome = cli(*TREES, "--scheduler", started.scheduler_address)
    assert outcome.status == 4
    assert "lost with every worker that took it" in outcome.err


def assert_stops_and_continues(cli, folder, address, status, words):
    outcome = cli(*TREES, "--out", folder, "--scheduler", address)
    assert (outcome.status, outcome.out) == (status, "")
    assert words in outcome.err
    assert "Traceback" not in outcome.err
    assert 2 * BATCH <= store.read(run_file(folder)).samples < 12 * BATCH
    assert cli(*TREES, "--out", folder).json == cli(*TREES).json


def test_a_lost_scheduler_is_reported_and_progress_stays(cli, tmp_path, monkeypatch):
    with local_cluster(1) as started:
        after_parts(monkeypatch, 2, started.close)
        address = started.scheduler_address
        assert_stops_and_continues(cli, tmp_path, address, 4, "scheduler was lost")


def test_ctrl_c_on_a_cluster_keeps_progress(cli, tmp_path, monkeypatch):
    with local_cluster(1) as started:
        after_parts(monkeypatch, 2, press_ctrl_c)
        assert_stops_and_continues(cli, tmp_path, started.scheduler_address, 130, "Interrupted")


@pytest.mark.parametrize(
    ("module", "words"),
    [(SimpleNamespace(), "has no branchsim"), (SimpleNamespace(__version__="0.0.1"), "0.0.1")],
)
def test_a_wrong_worker_that_joins_late_is_caught_too(cli, tmp_path, monkeypatch, module, words):
    with local_cluster(1) as started, monkeypatch.context() as patch:
        after_parts(patch, 2, lambda: patch.setitem(sys.modules, "branchsim._version", module))
        outcome = cli(*TREES, "--out", tmp_path, "--scheduler", started.scheduler_address)
    assert outcome.status == 4
    assert "a worker that joined the run" in outcome.err
    assert words in outcome.err
    assert store.read(run_file(tmp_path)).samples >= 2 * BATCH


def test_a_run_waits_for_workers_and_then_feeds_them_all(cli, monkeypatch):
    local, windows, window = cli(*TREES), [], cluster.DaskPool._window
    monkeypatch.setattr(cluster, "POLL_SECONDS", 1e-3)
    monkeypatch.setattr(
        cluster.DaskPool, "_window", lambda p: windows.append(window(p)) or windows[-1]
    )
    with local_cluster(0) as started:
        starter = threading.Thread(target=started.scale, args=[3])
        monkeypatch.setattr(cluster, "tell", lambda _: starter.start())
        after_parts(monkeypatch, 1, lambda: started.wait_for_workers(3))
        assert cli(*TREES, "--scheduler", started.scheduler_address).json == local.json
        starter.join()
    assert windows[-1] == 3 * cluster.TASKS_PER_THREAD


def test_a_cluster_that_never_gets_a_worker_is_given_up(cli, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 0.05)
    with local_cluster(0) as started:
        outcome = cli(*TREES, "--scheduler", started.scheduler_address)
    assert outcome.status == 4
    assert "waiting for one" in outcome.err
    assert "has had no worker" in outcome.err


def test_an_unreachable_scheduler_is_bad_input(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = cli(*TREES, "--out", tmp_path / "new", "--scheduler", address)
    assert outcome.status == 2
    assert f"--scheduler {address} cannot be reached" in outcome.err
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("address", ["", "8786", "tcp://"])
def test_an_address_without_a_host_and_a_port_is_never_tried(cli, monkeypatch, address):
    monkeypatch.setattr(distributed, "Client", None)
    outcome = cli(*TREES, "--scheduler", address)
    assert outcome.status == 2
    assert "is not a host and a port" in outcome.err


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli(*TREES, "--scheduler", "tcp://host:port")
    assert outcome.status == 2
    assert "needs Dask" in outcome.err
    assert "'cluster' extra" in outcome.err


def test_a_task_that_fails_as_a_poll_ends_is_asked_again_for_its_own_error():
    def too_late(timeout):
        raise TimeoutError

    future = SimpleNamespace(exception=too_late, status="error")
    assert cluster.DaskPool(None, None, {})._answer(future) is None


def test_the_script_for_slurm_asks_for_tls_and_lets_ctrl_c_through(monkeypatch):
    class Cluster(contextlib.nullcontext):
        def __init__(self, **options):
            asked.update(options)

        def __enter__(self):
            signal.raise_signal(signal.SIGINT)

    manual = (Path(__file__).parents[2] / "docs/clusters.md").read_text("utf-8")
    script, asked = manual.split("```python")[1].split("```")[0], {}
    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=Cluster))
    before = signal.signal(signal.SIGINT, lambda *_: sys.exit())  # as importing the real one does
    try:
        with pytest.raises(KeyboardInterrupt):
            exec(script, {"__name__": "__main__"})
    finally:
        signal.signal(signal.SIGINT, before)
    assert asked["security"] is True
    assert "/tmp" not in script
