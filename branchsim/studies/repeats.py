"""The many independent runs of a convergence study, and the progress that a folder keeps of them.

Their tallies would fill hundreds of megabytes. So a finished run is cut down to what the study
needs of it, and all of those share one file. Only a long run has a file of its own on the way.
"""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from branchsim._console import tell
from branchsim._errors import InputError, brief
from branchsim._files import replacing
from branchsim._result import plain
from branchsim._types import FloatArray
from branchsim.ensemble import runner, store
from branchsim.ensemble.folders import Folder
from branchsim.ensemble.run import Run, identifying
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.source import Tally, batch_size
from branchsim.ensemble.tasks import build, uninterrupted
from branchsim.ensemble.trees import TreeSource
from branchsim.verification.checks import inner_steps

FORMAT = 1
LONG_SECONDS = 0.5
"""A shorter run is done again after an interruption, which costs less than saving it would."""
_FILE = "repeats/finished.npz"


@dataclass
class Repeats:
    """The runs that a folder has finished. Without a folder, nothing is kept."""

    folder: Folder
    header: dict[str, Any] = field(default_factory=dict)
    finished: dict[str, FloatArray] = field(default_factory=dict)

    @classmethod
    def kept_in(cls, folder: Folder) -> "Repeats":
        path = folder.file(_FILE)
        return cls(folder, *_read(path)) if path and path.exists() else cls(folder)

    def earlier(self, name: str, default: Any) -> Any:
        """The ``seed``, ``trees`` or ``repeats`` that the folder was last asked for."""
        return self.header.get("asked", {}).get(name, default)

    def hold_to(self, source: TreeSource) -> None:
        """Refuse a folder whose progress or report is that of another run."""
        for held in (self.header.get("run", {}), self.folder.reported):
            Folder(self.folder.path, held).hold_to(identifying(source))

    def job(self, source: TreeSource, trees: int) -> Job:
        long = trees * source.seconds >= LONG_SECONDS
        path = self.folder.file(f"repeats/{_name(source, trees)}.npz")
        return Job(source, trees, path if long else None)

    def run(
        self,
        study: TreeSource,
        asked: Mapping[str, int],
        runs: Sequence[tuple[TreeSource, int]],
        jobs: Any,
        scheduler: str | None,
        progress: bool,
    ) -> FloatArray:
        """Run × (value, its error, its denominator, Student's 97.5% point) × step.

        The inner steps of s_n come first, and then every step of each variable, by name.
        """
        names = [_name(*run) for run in runs]
        work = [self.job(*run) for run in runs]
        todo = [index for index, name in enumerate(names) if name not in self.finished]
        header = self._header(study, asked)
        if progress and len(todo) < len(runs):
            tell(f"Continuing from {len(runs) - len(todo):,} of {len(runs):,} saved runs.")
        unsaved, due = bool(self.header) and header != self.header, 0.0
        self.header = header
        if work[0].path:  # the seed must be on disk before anything that follows from it
            self._save(work)
        try:
            tallies = run_jobs([work[index] for index in todo], jobs, scheduler, progress)
            for index, tally in zip(todo, tallies, strict=True):
                with uninterrupted():
                    self.finished[names[index]], unsaved = _summary(runs[index][0], tally), True
                if (began := time.monotonic()) >= due:
                    unsaved = False
                    self._save(work)
                    due = began + max(runner.SAVE_SECONDS, 10 * (time.monotonic() - began))
        finally:
            if unsaved:
                self._save(work)
        self._tidy(work)
        return np.array([self.finished[name] for name in names])

    def _header(self, study: TreeSource, asked: Mapping[str, int]) -> dict[str, Any]:
        stream = [build(study)[1], batch_size(study)]
        if self.header.get("stream", stream) != stream:
            raise InputError(
                f"{self.folder.file(_FILE)} was begun with another random stream than this one, so "
                "continuing it would not give the numbers of one straight run.\n"
                "Use the branchsim, NumPy and Numba that began it, or choose another --out folder."
            )
        run = plain(identifying(study))
        return {"format": FORMAT, "run": run, "asked": dict(asked), "stream": stream}

    def _save(self, work: Sequence[Job]) -> None:
        if path := self.folder.file(_FILE):
            with uninterrupted(), replacing(path) as file:
                np.savez(
                    file,
                    header=np.frombuffer(json.dumps(self.header).encode(), np.uint8),
                    names=np.array(list(self.finished), dtype="S"),
                    summaries=np.array(list(self.finished.values())),
                )
            self._tidy(work)

    def _tidy(self, work: Sequence[Job]) -> None:
        """Remove the tallies of runs whose summaries are saved."""
        if folder := self.folder.file("repeats"):
            ours = {job.path for job in work}
            for path in folder.glob("*.npz"):
                if path in ours and path.stem in self.finished:
                    path.unlink()


def _name(source: TreeSource, trees: int) -> str:
    """With the size, since a run that had more trees than were asked for would not serve."""
    return f"{store.name_of(source)}-{trees}"


def _summary(source: TreeSource, tally: Tally) -> FloatArray:
    run = Run(source, tally)
    s_n = run._estimates["s_n"][inner_steps(source.schedule.f_c)]
    variables = [run._measured[name] for name in sorted(run.measured)]
    return np.hstack(
        [
            [each.value, each.se, each.total, np.full(each.se.shape, stdtrit(each.dof, 0.975))]
            for each in (s_n, *variables)
        ]
    )


def _read(path: Path) -> tuple[dict[str, Any], dict[str, FloatArray]]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as members:
            if members.zip.testzip() is not None:
                raise ValueError("a checksum does not match")
            header = json.loads(members["header"].tobytes())
            if header["format"] <= FORMAT:
                if not all(isinstance(header[key], dict) for key in ("run", "asked")):
                    raise ValueError("its header is malformed")
                names = members["names"].astype(str).tolist()
                return header, dict(zip(names, members["summaries"], strict=True))
    except Exception as error:  # a damaged archive can fail in any layer
        raise store.damaged(path, error) from None
    raise InputError(
        f"{path} is in format {brief(header['format'])}, which is newer than this branchsim.\n"
        "Upgrade branchsim; the file has been left as it is."
    )
