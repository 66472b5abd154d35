"""The many independent runs of a convergence study, and the progress that a folder keeps of them.

Their tallies would fill hundreds of megabytes. So a finished run is cut down to what the study
needs of it, and all of those share one file. Only a long run has a file of its own on the way.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from branchsim._console import tell
from branchsim._errors import InputError
from branchsim._files import OwnFile, remove_drafts
from branchsim._result import plain
from branchsim._types import FloatArray, IntArray
from branchsim.ensemble import store
from branchsim.ensemble.estimates import Estimate
from branchsim.ensemble.folders import SUMMARIES, Folder, saved_files
from branchsim.ensemble.identity import Identity
from branchsim.ensemble.run import Run, identifying
from branchsim.ensemble.runner import Job, Saving, run_jobs
from branchsim.ensemble.source import Tally, batch_size
from branchsim.ensemble.tasks import build, uninterrupted
from branchsim.ensemble.trees import TreeSource
from branchsim.verification.checks import inner_steps

LONG_SECONDS = 0.5
"""A shorter run is done again after an interruption, which costs less than saving it would."""
_PROFILE_CELLS = 400  # of ψ_n in each run; neighbouring steps would add bulk and little else


class Repeats:
    """The runs that a folder has finished. Without a folder, nothing is kept."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._file = folder, None
        self._header: dict[str, Any] = {}
        self._saved = Identity({})
        self._finished: dict[str, FloatArray] = {}
        self.asked: dict[str, int] = {}
        """The ``seed``, ``trees`` and ``repeats`` that the folder was last asked for."""
        if not folder.path:
            return
        paths = [p for p in saved_files(folder.path, "converge") if p.name == SUMMARIES]
        self._file = OwnFile(paths[0] if paths else folder.path / f"runs/converge/{SUMMARIES}")
        if paths:
            with store.reading_archive(paths[0]) as (header, members):
                self._header, self.asked = header, dict(header["asked"])
                self._saved = _identity(header)
                names = members["names"].astype(str).tolist()
                if header.get("profile_cells") == _PROFILE_CELLS:  # or else they are run again
                    self._finished = dict(zip(names, members["summaries"], strict=True))

    def hold_to(self, study: TreeSource) -> None:
        """Refuse a folder whose progress or report is that of another run."""
        if self._file and self._header:
            _identity(_described(study)).check_same(self._saved, self._file.path)
        self._folder.hold_to("converge", identifying(study))

    def job(self, source: TreeSource, trees: int) -> Job:
        is_long = trees * source.seconds >= LONG_SECONDS
        path = self._folder.file_of(source, "converge", trees) if is_long else None
        return Job(source, trees, path)

    def run(
        self,
        study: TreeSource,
        asked: Mapping[str, int],
        runs: Sequence[tuple[TreeSource, int]],
        workers: tuple[Any, str | None, bool],
    ) -> FloatArray:
        """Run × (value, its error, its denominator, Student's 97.5% point) × step.

        The inner steps of s_n come first, then the bins of ψ_n at each of the ``profile_steps``,
        and then every step of each variable, by name.
        ``workers`` is how many there are, their scheduler, and whether to show progress.
        """
        # A name has the size, since a run that had more trees than were asked for would not serve.
        work = {f"{store.name_of(source)}-{size}": self.job(source, size) for source, size in runs}
        todo = {name: job for name, job in work.items() if name not in self._finished}
        header = _described(study) | {"asked": dict(asked), "stream": self._stream(study)}
        header["profile_cells"] = _PROFILE_CELLS
        if workers[2] and len(todo) < len(work):
            tell(f"Continuing from {len(work) - len(todo):,} of {len(work):,} saved runs.")

        def save() -> None:
            if self._file:
                names = np.array(list(self._finished), dtype="S")
                summaries = np.array(list(self._finished.values()))
                store.write_archive(self._file, header, {"names": names, "summaries": summaries})
                remove_drafts(self._file.path.parent)
            for name, job in work.items():
                if job.path and name in self._finished:
                    job.path.unlink(missing_ok=True)

        with Saving(save) as saving:
            # The seed must be on disk before anything that follows from it.
            if self._header or next(iter(work.values())).path:
                saving.changed()
            tallies = run_jobs(list(todo.values()), *workers)
            for (name, job), tally in zip(todo.items(), tallies, strict=True):
                assert isinstance(job.source, TreeSource)
                with uninterrupted():
                    self._finished[name] = _summary(job.source, tally)
                    saving.changed()
        return np.array([self._finished[name] for name in work])

    def _stream(self, study: TreeSource) -> list[Any]:
        stream = [build(study)[1], batch_size(study)]
        if self._header.get("stream", stream) != stream:
            raise InputError(
                f"{self._folder.path} was begun with another random stream than this one, so "
                "continuing it would not give the numbers of one straight run.\n"
                "Use the branchsim, NumPy and Numba that began it, or choose another --out folder."
            )
        return stream


def _described(study: TreeSource) -> dict[str, Any]:
    """The part of the file's header that says which study it is of."""
    return {"run": plain(identifying(study)), "answers": study.answers}


def _identity(header: Mapping[str, Any]) -> Identity:
    return replace(Identity.of_report("converge", header["run"]), answers=header["answers"])


def profile_steps(source: TreeSource) -> IntArray:
    """The steps at which the error of ψ_n is measured: an even spread of the inner ones."""
    inner = np.flatnonzero(inner_steps(source.schedule.f_c))
    parts = np.array_split(inner, np.clip(_PROFILE_CELLS // source.bins, 1, len(inner)))
    return np.array([part[len(part) // 2] for part in parts])


def _summary(source: TreeSource, tally: Tally) -> FloatArray:
    run = Run(source, tally)
    s_n = run._estimates["s_n"][inner_steps(source.schedule.f_c)]
    psi_n = run._estimates["psi_n"][profile_steps(source)]
    variables = [run._measured[name] for name in sorted(run.measured)]
    return np.hstack(
        [
            np.reshape([each.value, each.se, each.total, _student(each)], (4, -1))
            for each in (s_n, psi_n, *variables)
        ]
    )


def _student(estimate: Estimate) -> FloatArray:
    return np.full(estimate.se.shape, stdtrit(estimate.dof, 0.975))
