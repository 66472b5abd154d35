"""The guard of an output folder: one process at a time, one command's results, and one run."""

import contextlib
import json
import math
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim._files import locked
from branchsim.ensemble import functions

STUDY_MARK = "# Written by branchsim. Repeat with: branchsim "
_RESULTS_MARK = '{"command": "'
SAVED_RUNS = {
    "simulate": "run.npz",
    "check": "media/*.npz",
    "sweep": "cells/*.npz",
    "lattice": "lattices/*.npz",
    "converge": "repeats/*.npz",
    "audit": "statements/*.npz",
}
"""Where each command keeps its progress."""
_SHARED = {"verify": "simulate"}
_ONE_RUN = ("simulate", "verify", "check", "converge", "audit")
UNNAMED_TABLE = "a table"

Out = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Folder:
    """An output folder that is ours for now. Without ``--out``, its ``path`` is None."""

    path: Path | None
    reported: Mapping[str, Any]
    """The JSON fields of the run that its report describes, if there is one."""

    def file(self, name: str) -> Path | None:
        return self.path / name if self.path else None

    def hold_to(self, fields: Mapping[str, Any]) -> None:
        """Refuse to replace the report of any other run than the one with these JSON fields."""
        if self.path:
            functions.check_unedited(self.path, self.reported, [fields])
        if different := _differences(fields, self.reported):
            raise InputError(
                f"--out {self.path} holds a different run, which differs in its "
                f"{' and '.join(different)}.\n"
                "Choose another folder; this one has been left as it is."
            )

    def saved_headers(self, command: str) -> list[dict[str, Any]]:
        from branchsim.ensemble import store  # it loads Numba, which most commands never need

        paths = sorted(self.path.glob(SAVED_RUNS[command])) if self.path else []
        return [store.read(path).header for path in paths]

    def seed(self, given: int | None, command: str) -> int:
        """The one seed of a folder of many runs: its own if it has one, or else a new one.

        A run whose own seed was derived from that one has it in its notes.
        """
        from branchsim.ensemble import store

        saved = ({**h, **h.get("notes", {})}["seed"] for h in self.saved_headers(command))
        earlier = next(saved, self.reported.get("seed"))
        seed = store.resolve_seed(earlier if given is None else given)
        Folder(self.path, {} if earlier is None else {"seed": earlier}).hold_to({"seed": seed})
        return seed

    def check_room_for_report(self) -> None:
        """Refuse a folder in which a report would overwrite files of the user's own."""
        if not self.path or any(author_of(self.path / n) for n in ("results.json", "study.toml")):
            return
        for name in ("report.html", "results.json", "curves.csv"):
            if os.path.exists(self.path / name):
                raise InputError(
                    f"--out {self.path} holds a {name} that branchsim did not write, and it would "
                    "be overwritten.\nChoose another folder, or move that file."
                )


@contextlib.contextmanager
def guarded(out: Out, command: str) -> Iterator[Folder]:
    """Lock a folder, and refuse it if it holds another command's work. Guards may be nested."""
    if out is None:
        yield Folder(None, {})
        return
    path = Path(out).expanduser()
    with locked(path):
        author = author_of(path / "results.json")
        for owner in (author, *saved_in(path)):
            if owner and _SHARED.get(owner, owner) != _SHARED.get(command, command):
                raise InputError(
                    f"--out {path} holds the results of '{owner}', which '{command}' would "
                    "overwrite.\nChoose another folder; this one has been left as it is."
                )
        yield Folder(path, _reported(path) if author in _ONE_RUN else {})


def saved_in(folder: Path) -> list[str]:
    """The commands that have saved progress in a folder."""
    return [command for command, pattern in SAVED_RUNS.items() if any(folder.glob(pattern))]


def author_of(path: Path) -> str | None:
    """The command that wrote this ``study.toml`` or ``results.json``, if one of ours did."""
    try:
        with path.open("rb") as file:
            start = file.read(200).decode("utf-8-sig", "replace")
    except OSError:
        return None
    found = re.match(f"(?:{re.escape(STUDY_MARK)}|{re.escape(_RESULTS_MARK)})([a-z]+)", start)
    return found[1] if found else None


def _reported(folder: Path) -> dict[str, Any]:
    results: dict[str, Any] = {}
    with contextlib.suppress(OSError, ValueError, KeyError):
        results = json.loads((folder / "results.json").read_bytes())
        if "medium" not in results and "alpha" in results:  # converge in format 1 left it out
            study = tomllib.loads((folder / "study.toml").read_text("utf-8-sig"))
            ell = study.get("ell")
            text = {"ell": ell} if isinstance(ell, str) and not ell.endswith(".csv") else {}
            results |= {"medium": {"rates": study["rates"], **text}, "rule": study["rule"]}
    return results


def _differences(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> list[str]:
    """Whatever identifies a run, as far as both sides state it."""
    ours, theirs = ({**side, **side.get("medium", {})} for side in (ours, theirs))
    shared = ours.keys() & theirs.keys()

    def differ(key: str) -> bool:
        return key in shared and not np.array_equal(ours[key], theirs[key])

    # One ℓ may be written in several ways. Its table settles that, or failing it, α.
    spelt = "tables" not in shared and UNNAMED_TABLE not in (ours.get("ell"), theirs.get("ell"))
    alpha = "alpha" in shared and not math.isclose(ours["alpha"], theirs["alpha"], rel_tol=1e-6)
    constant = not ours.get("tables") and not theirs.get("tables")
    own_and_built_in = "rule" in shared and ("rule_digest" in ours) != ("rule_digest" in theirs)
    found = {
        "rates": differ("rates"),
        "ℓ": differ("tables") or alpha or (differ("ell") and (spelt or constant)),
        "correlation": "rates" in shared
        and ours.get("correlation", 0) != theirs.get("correlation", 0),
        "schedule": differ("f_c"),
        "bins": differ("bin_edges"),
        "rule": differ("rule") or own_and_built_in,
        "variables": "f_c" in shared and ours.get("measure", {}) != theirs.get("measure", {}),
        "seed": differ("seed"),
    }
    return [name for name, different in found.items() if different]
