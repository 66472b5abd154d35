"""Running ensembles: in parallel, saved as they go, and continued from what was saved."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from branchsim._console import tell
from branchsim._errors import warn
from branchsim._files import OwnFile, remove_drafts, written_by_another
from branchsim.ensemble import store
from branchsim.ensemble.folders import SUMMARIES, neighbours
from branchsim.ensemble.identity import Identity, check_unedited
from branchsim.ensemble.progress import Progress
from branchsim.ensemble.source import SampleSource, Tally, add, batch_size, empty_tally, run_batch
from branchsim.ensemble.tasks import Part, Task, build, local_batches, uninterrupted
from branchsim.ensemble.workers import Pool, batches_per_task, left_to_us, open_pool

SAVE_SECONDS = 2.0


@dataclass(frozen=True)
class Job:
    """A run to grow to a number of samples."""

    source: SampleSource
    samples: int
    path: Path | None = None
    """Where it is saved, from ``Folder.file_of``. The caller holds that folder's guard."""
    notes: dict[str, Any] = field(default_factory=dict, compare=False)
    """JSON values to save with the run, which are no part of its identity."""
    start: Tally | None = field(default=None, compare=False)
    """A smaller run of the same source to go on from, if none is saved. It is used up."""


class Saving:
    """Saves work as it changes: at once, then every few seconds, and however the block ends."""

    def __init__(self, save: Callable[[], None]) -> None:
        self._save, self._due = save, 0.0
        self.unsaved = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.unsaved:
            self._save_now()

    def changed(self) -> None:
        self.unsaved = True
        if time.monotonic() >= self._due:
            self._save_now()

    def _save_now(self) -> None:
        with uninterrupted():
            began, self.unsaved = time.monotonic(), False
            self._save()
        self._due = began + max(SAVE_SECONDS, 10 * (time.monotonic() - began))


def run_jobs(
    jobs: Sequence[Job], workers: Any = None, scheduler: str | None = None, progress: bool = True
) -> Generator[Tally, None, None]:
    """Each job's tally, in order. All jobs share one queue, so small ones run side by side.

    Every saved file is checked before any work starts. Run the iterator to its end.
    """
    files = [OwnFile(job.path) if job.path else None for job in jobs]
    places = {file.path.parent for file in files if file}
    known = {file.path.name for file in files if file}.union(*map(_runs_in, places))
    saved = [_saved_samples(job) for job in jobs]
    _check_neighbours(jobs)
    done = [have or _count(job.start) for job, have in zip(jobs, saved, strict=True)]
    todo = [(job, have) for job, have in zip(jobs, done, strict=True) if have < job.samples]
    work = sum((job.samples - have) * job.source.seconds for job, have in todo)
    kind = jobs[0].source.kind if jobs else ""
    if sum(len(_batches(*each)) for each in todo) <= 1 and left_to_us(workers, scheduler):
        workers = 1  # to start threads and wait for them takes longer than a small run does
    with open_pool(workers, scheduler) as pool:
        if progress and todo and any(saved) and not any(job.start for job in jobs):
            tell(f"Continuing from {sum(done):,} saved {kind}.")
        # This compiles the kernels, once, before any worker needs them.
        for job, _ in todo:
            job.source.prepare()
            build(job.source)
        with (
            contextlib.closing(pool.map(_tasks(todo, pool, work))) as parts,
            contextlib.closing(Progress(work, kind, progress, sum(done))) as bar,
        ):
            for job, file, have in zip(jobs, files, done, strict=True):
                if have < job.samples:
                    yield _gather(job, file, known, parts, bar)
                else:
                    yield _finished(job, file)
            for _ in parts if todo else ():  # lets the pool finish in good order
                pass
    for place in places:
        remove_drafts(place)


def _runs_in(place: Path) -> set[str]:
    return {path.name for path in place.glob("[!.]*.npz")} - {SUMMARIES}


def _count(tally: Tally | None) -> int:
    return int(tally["samples"].sum()) if tally else 0


def _saved_samples(job: Job) -> int:
    if job.path is None or not job.path.exists():
        return 0
    saved = store.read(job.path)
    store.check_same_run(saved, job.source)
    if saved.samples < job.samples:
        with uninterrupted():
            store.check_same_stream(saved, job.source)
    elif saved.samples > job.samples:
        warn(
            f"{job.path} already holds {saved.samples:,} {job.source.kind}, more than the "
            f"{job.samples:,} asked for. All of them are used."
        )
    return saved.samples


def _check_neighbours(jobs: Sequence[Job]) -> None:
    """A folder of many runs may gain more, but none under another version of a function."""
    identities = [Identity.of(job.source) for job in jobs if job.path]
    if with_functions := [identity for identity in identities if identity.functions]:
        for place in {job.path.parent for job in jobs if job.path and not job.path.exists()}:
            for saved in neighbours(place):
                check_unedited(saved.identity, with_functions, saved.path)


def _batches(job: Job, have: int) -> range:
    """The batches that are still to be done, when the job has so many samples."""
    size = batch_size(job.source)
    return range(have // size, -(-job.samples // size))


def _tasks(todo: list[tuple[Job, int]], pool: Pool, work: float) -> Iterator[Task]:
    """The jobs' tasks. Each is sized only when it is wanted, since a cluster may have grown."""
    for job, have in todo:
        source, batches = job.source, _batches(job, have)
        while batches:
            if pool.remote:
                count = batches_per_task(source, pool, work)
            else:
                count = local_batches(source, pool.workers, len(batches))
            yield Task(source, batches[:count], job.samples, build(source))
            batches = batches[count:]


def _finished(job: Job, file: OwnFile | None) -> Tally:
    """The tally of a job that needs no more samples. Its notes are brought up to date."""
    assert file is not None
    saved = store.read(file.path)
    file.check_unchanged()
    if saved.notes != job.notes:
        store.write(file, saved.header | {"notes": job.notes}, saved.arrays, saved.tally)
    return saved.tally


def _gather(
    job: Job, file: OwnFile | None, known: set[str], parts: Iterator[Part], bar: Progress
) -> Tally:
    """Add a job's parts to what was saved, and save them however the job ends.

    A file beside it whose name is not ``known`` is another process's, and a folder holds one run.
    """
    source, tally = job.source, job.start or empty_tally(job.source)
    if file and file.path.exists():
        tally = store.read(file.path).tally
    if file:
        file.check_unchanged()  # the parts were planned for what it held at the start
    with uninterrupted():
        done = _take_out_short_batch(source, tally)

    def save() -> None:
        if file:
            if not file.path.exists() and _runs_in(file.path.parent) - known:
                raise written_by_another(file.path.parent)
            store.save(file, source, tally, job.samples, job.notes)

    with Saving(save) as saving:
        while done < job.samples:
            groups, part = next(parts)
            with uninterrupted():
                saving.unsaved = False  # half a merge must never be saved
                add(tally, groups, part)
                saving.changed()
            samples = _count(part)
            done += samples
            bar.advance(samples * source.seconds, samples)
    return tally


def _take_out_short_batch(source: SampleSource, tally: Tally) -> int:
    """A finished run may end on a short batch, which a longer run does again in full.

    Gives the number of samples that stay.
    """
    done = _count(tally)
    index, short = divmod(done, batch_size(source))
    if short and not index:
        for rows in tally.values():
            rows.fill(0)
    elif short:
        groups, part = run_batch(source, index, done)
        add(tally, groups, {name: -rows for name, rows in part.items()})
    return done - short
