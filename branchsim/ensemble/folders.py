"""An output folder: where its runs are saved, and the guard that keeps other work out of it.

Every ensemble is one file, ``runs/COMMAND/NAME.npz``, whose name follows from its content. A file
that version 0.1 saved elsewhere is continued where it lies.
"""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from branchsim._errors import InputError
from branchsim._files import locked
from branchsim.ensemble import store
from branchsim.ensemble.identity import Identity
from branchsim.ensemble.source import SampleSource

SUMMARIES = "finished.npz"
"""The name of the one file that holds summaries of runs, and no tally."""
_EARLIER_PLACES = {
    "simulate": "run.npz",
    "check": "media/[!.]*.npz",
    "sweep": "cells/[!.]*.npz",
    "lattice": "lattices/N[1-9]*.npz",
    "converge": "repeats/[!.]*.npz",
    "audit": "statements/[!.]*.npz",
}
SAVING = ("verify", *_EARLIER_PLACES)
"""The commands that save their progress."""

Out = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Folder:
    """An output folder that is ours for now. Without ``--out``, its ``path`` is None."""

    path: Path | None
    reported: Mapping[str, Any]
    """The JSON fields of the result that its report describes, if there is one."""
    _files: dict[str, dict[Path, Identity]] = field(default_factory=dict)
    """By command, the files that are saved or have been named."""

    def file(self, name: str) -> Path | None:
        return self.path / name if self.path else None

    def saved(self, command: str) -> Iterator[store.Saved]:
        """The runs that a command has saved here, each read when it is wanted."""
        for path in saved_files(self.path, command) if self.path else ():
            if path.name != SUMMARIES:
                yield store.read(path)

    def saved_headers(self, command: str) -> list[dict[str, Any]]:
        return [saved.header for saved in self.saved(command)]

    def file_of(self, source: SampleSource, command: str, size: int | None = None) -> Path | None:
        """The file in which a run is saved, or will be. A ``size`` has a file to itself."""
        if not self.path:
            return None
        if command not in self._files:
            self._files[command] = {saved.path: saved.identity for saved in self.saved(command)}
        files, ours = self._files[command], Identity.of(source)
        ending = f"-{size}" if size else ""
        for path, theirs in files.items():
            same_flags = ours.flags == theirs.flags
            if same_flags and _size_in(path) == str(size or "") and not ours.differences(theirs):
                return path
        name = store.name_of(source)
        while (path := self.path / f"runs/{command}/{name}{ending}.npz") in files:
            name += "x"  # tables that agree to seven digits have one name
        files[path] = ours
        return path

    def hold_to(self, command: str, fields: Mapping[str, Any]) -> None:
        """Refuse to replace the report of any other run than the one with these JSON fields."""
        if self.path:
            ours, theirs = (Identity.of_report(command, each) for each in (fields, self.reported))
            ours.check_same(theirs, self.path)

    def seed(self, given: int | None, command: str) -> int:
        """The one seed of a folder of many runs: its own if it has one, or else a new one.

        A run whose own seed was derived from that one has it in its notes.
        """
        seeds = (saved.notes.get("seed", saved.header["seed"]) for saved in self.saved(command))
        earlier = next(seeds, self.reported.get("seed"))
        seed = store.resolve_seed(earlier if given is None else given)
        if earlier not in (None, seed):
            raise InputError(
                f"--out {self.path} holds a different run, which differs in its seed: {earlier}.\n"
                "Leave out --seed, or choose another folder; this one has been left as it is."
            )
        return seed


@contextlib.contextmanager
def guarded(out: Out, command: str) -> Iterator[Folder]:
    """Lock a folder, and refuse it if it holds another command's work. Guards may be nested."""
    if out is None:
        yield Folder(None, {})
        return
    path = Path(out).expanduser()
    with locked(path):
        reported = _reported(path)
        sharing = ("simulate", "verify") if command in ("simulate", "verify") else (command,)
        for owner in (reported.get("command"), *saved_in(path)):
            if owner and owner not in sharing:
                raise InputError(
                    f"--out {path} holds the results of '{owner}', which '{command}' would "
                    "overwrite.\nChoose another folder; this one has been left as it is."
                )
        yield Folder(path, reported)


def saved_files(folder: Path, command: str) -> list[Path]:
    """The files in which a command has saved its progress. ``verify`` saves as ``simulate``."""
    patterns = _EARLIER_PLACES[command], f"runs/{command}/[!.]*.npz"
    return sorted(path for pattern in patterns for path in folder.glob(pattern))


def saved_in(folder: Path) -> list[str]:
    """The commands that have saved progress in a folder."""
    return [command for command in _EARLIER_PLACES if saved_files(folder, command)]


def neighbours(place: Path) -> Iterator[store.Saved]:
    """Every run that is saved in the output folder that has this place for runs."""
    folder = place.parents[1] if place.name in _EARLIER_PLACES else place.parent
    for command in _EARLIER_PLACES:
        yield from Folder(folder, {}).saved(command)


def _size_in(path: Path) -> str:
    """The size with which a file's name ends, if it has one."""
    return path.stem.partition("-")[2]


def _reported(folder: Path) -> dict[str, Any]:
    """The fields of ``results.json``, if that is there and branchsim wrote it."""
    try:
        fields = json.loads((folder / "results.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return fields if isinstance(fields, dict) and {"command", "branchsim"} <= fields.keys() else {}
