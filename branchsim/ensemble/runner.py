"""Running ensembles: in parallel, saved as they go, and continued from what was saved."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from branchsim._errors import warn
from branchsim.ensemble import store
from branchsim.ensemble.progress import Progress
from branchsim.ensemble.source import Source, Tally, add, batch_size, empty_tally, run_batch
from branchsim.ensemble.workers import REMOTE_TASK_SECONDS, Task, build, open_pool, uninterrupted

SAVE_SECONDS = 2.0


@dataclass(frozen=True)
class Job:
    source: Source
    samples: int
    path: Path | None = None
    """Where the run is saved. The caller holds that folder's lock (``_files.locked``)."""


def run_jobs(
    jobs: Sequence[Job], workers: Any = None, scheduler: str | None = None, progress: bool = True
) -> Iterator[Tally]:
    """Each job's tally, in order. All jobs share one queue, so small ones run side by side.

    Every saved file is checked before any work starts. Run the iterator to its end.
    """
    done = [_saved_samples(job) for job in jobs]
    with open_pool(workers, scheduler) as pool, contextlib.ExitStack() as stack:
        left = [max(job.samples - have, 0) for job, have in zip(jobs, done, strict=True)]
        work = sum(count * job.source.seconds for job, count in zip(jobs, left, strict=True))
        with uninterrupted():  # compiles the kernels, once, before any worker needs them
            builds = {j.source.kind: build(j.source) for j, n in zip(jobs, left, strict=True) if n}
        seconds = min(REMOTE_TASK_SECONDS, work / (2 * pool.workers)) if pool.remote else 0.0
        starts = [_task_starts(job, have, seconds) for job, have in zip(jobs, done, strict=True)]
        tasks = (
            Task(job.source, _batches(own, start), job.samples, builds[job.source.kind])
            for job, own in zip(jobs, starts, strict=True)
            for start in own
        )
        results = pool.map(tasks, sum(map(len, starts)))
        stack.callback(results.close)
        bar = Progress(work, jobs[0].source.kind, progress)
        stack.callback(bar.close)
        for job, own in zip(jobs, starts, strict=True):
            yield _gather(job, len(own), results, bar)
        for _ in results:  # lets joblib finish in good order
            pass


def _saved_samples(job: Job) -> int:
    if job.path is None or not job.path.exists():
        return 0
    saved = store.read(job.path)
    store.check_same_run(saved, job.source)
    samples = int(saved.tally["samples"].sum())
    if samples < job.samples:
        with uninterrupted():
            store.check_same_stream(saved, job.source)
    elif samples > job.samples:
        warn(
            f"{job.path} already holds {samples:,} {job.source.kind}, more than the "
            f"{job.samples:,} asked for. All of them are used."
        )
    return samples


def _task_starts(job: Job, done: int, seconds: float) -> range:
    """The first batch of each task that is still to do."""
    size = batch_size(job.source)
    per_task = max(1, int(seconds / (size * job.source.seconds)))
    return (
        range(done // size, -(-job.samples // size), per_task) if done < job.samples else range(0)
    )


def _batches(starts: range, start: int) -> range:
    return range(start, min(start + starts.step, starts.stop))


def _gather(job: Job, tasks: int, results: Iterator[Any], bar: Progress) -> Tally:
    """Add a job's results to what was saved, and save them however the job ends."""
    source, path = job.source, job.path
    tally = store.read(path).tally if path and path.exists() else empty_tally(source)
    if not tasks:
        return tally
    unsaved, due = False, 0.0

    def save() -> None:
        nonlocal unsaved, due
        if path:
            began, unsaved = time.monotonic(), False
            store.save(path, source, tally, job.samples)
            due = began + max(SAVE_SECONDS, 10 * (time.monotonic() - began))

    try:
        for task in range(tasks):
            groups, part = next(results)
            with uninterrupted():
                if task == 0:
                    _take_out_short_batch(source, tally)
                add(tally, groups, part)
                unsaved = True
            samples = int(part["samples"].sum())
            bar.advance(samples * source.seconds, samples)
            if time.monotonic() >= due:
                save()
    finally:
        if unsaved:
            save()
    return tally


def _take_out_short_batch(source: Source, tally: Tally) -> None:
    """A finished run may end on a short batch, which a longer run does again in full."""
    done = int(tally["samples"].sum())
    index, short = divmod(done, batch_size(source))
    if short:
        groups, part = run_batch(source, index, done)
        add(tally, groups, {name: -rows for name, rows in part.items()})
