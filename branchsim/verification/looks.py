"""``--trees auto``: grow a run, look at it, and grow it again until its question is settled.

A look is taken only at a power of two, and each possible look has an equal part of the level. So
the level holds whichever looks are taken, and no stopping rule can spend more.
"""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from branchsim.ensemble import store
from branchsim.ensemble.run import MAX_EVENTS, Run
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.trees import TreeSource

FIRST_LOOK = 2**13
LOOKS = 32
"""No run can double this often from its first look within the limit on events."""
_MOST_GROWTH = 16  # between looks, so that a law that is nearly right also ends early
_MOST_EVENTS_AT_FIRST = 2**24
_FEW_EVENTS = 1e9

Wanted = Callable[[Run], float | None]
"""Given a run so far: about how many trees it needs, or None for no more."""


def is_auto(trees: Any) -> bool:
    return isinstance(trees, str) and trees.strip().lower() == "auto"


def grow(
    jobs: Sequence[Job],
    wanted: Wanted,
    question: object,
    workers: Any,
    scheduler: str | None,
    progress: bool,
) -> None:
    """Take each job from look to look. Their own counts of samples are not used.

    ``question`` is all that ``wanted`` depends on. A saved run that was grown for the same one goes
    on from its last look. Any other is looked at from the start, so that the outcome never depends
    on what a folder happened to hold.
    """
    asked = hashlib.sha256(repr(question).encode()).hexdigest()[:16]
    saved = [_saved(job) for job in jobs]
    waiting = {
        place: replace(job, samples=_first_look(job, asked, *saved[place]))
        for place, job in enumerate(jobs)
    }
    while waiting:
        due, waiting = waiting, {}
        work = [
            replace(
                job,
                path=job.path if saved[place][0] <= job.samples else None,
                notes=job.notes | {"question": asked, "look": job.samples},
            )
            for place, job in due.items()
        ]
        with closing(run_jobs(work, workers, scheduler, progress)) as tallies:
            for (place, job), tally in zip(due.items(), tallies, strict=True):
                assert isinstance(job.source, TreeSource)
                need = wanted(Run(job.source, tally))
                if need is not None and (look := _next_look(job.source, job.samples, need)):
                    waiting[place] = replace(job, samples=look, start=tally)


def grows_most(run: Run, need: float) -> bool:
    """Whether a next look is sure to come, and no greater need could make it any larger."""
    return 2 * need > _MOST_GROWTH * run.trees and run.trees * run._source.events <= _FEW_EVENTS


def _saved(job: Job) -> tuple[int, dict[str, Any]]:
    """How many trees the job's file holds, and the notes that were saved with them."""
    if job.path is None or not job.path.exists():
        return 0, {}
    saved = store.read(job.path)
    store.check_same_run(saved, job.source)
    return saved.samples, saved.notes


def _first_look(job: Job, asked: str, held: int, notes: dict[str, Any]) -> int:
    if notes.get("question") == asked and held <= notes["look"]:
        return int(notes["look"])
    assert isinstance(job.source, TreeSource)
    look = FIRST_LOOK
    while look > 512 and look * job.source.events > _MOST_EVENTS_AT_FIRST:
        look //= 2
    return look


def _next_look(source: TreeSource, trees: int, need: float) -> int | None:
    """The trees at the next look. None if no look within the limit on events could settle it."""
    most, look = MAX_EVENTS / source.events, 2 * trees
    while look < min(need, _MOST_GROWTH * trees) and 2 * look <= most:
        look *= 2
    # A small run's estimate of its need is too rough to give up on.
    hopeless = need > most and trees * source.events > _FEW_EVENTS
    return None if look > most or hopeless else look
