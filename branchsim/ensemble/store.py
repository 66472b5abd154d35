"""Saved runs: a NumPy ``.npz`` archive of integer tallies with a JSON header, and no pickles."""

import contextlib
import hashlib
import json
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.lib.npyio import NpzFile

from branchsim._errors import InputError, brief
from branchsim._files import OwnFile
from branchsim._types import FloatArray
from branchsim._version import __version__
from branchsim.ensemble.identity import Identity
from branchsim.ensemble.source import (
    GROUPS,
    SampleSource,
    Tally,
    batch_size,
    fingerprint,
    is_pooled,
)
from branchsim.reading.numbers import seed_from

FORMAT = 4
"""Every file is written in this format. An earlier one leaves some things out, and pools none."""
_HEADER = {
    "kind": str, "identity": dict, "seed": int, "target": int, "stream": str, "batch": int,
    "versions": dict, "notes": dict, "answers": dict,
}  # fmt: skip


@dataclass(frozen=True)
class Saved:
    """The contents of one file."""

    path: Path
    header: dict[str, Any]
    arrays: dict[str, FloatArray]
    """The tables of ℓ and of the rates, where those vary."""
    tally: Tally

    @property
    def samples(self) -> int:
        return int(self.tally["samples"].sum())

    @property
    def notes(self) -> dict[str, Any]:
        return dict(self.header["notes"])

    @property
    def identity(self) -> Identity:
        header = self.header
        flags = {"kind": header["kind"], **header["identity"], "seed": header["seed"]}
        return Identity.of_flags(flags, self.arrays, header["answers"])


def save(
    file: OwnFile, source: SampleSource, tally: Tally, target: int, notes: dict[str, Any]
) -> None:
    """Save the tally of a run that is to reach ``target`` samples."""
    header = {
        "kind": source.kind,
        "identity": source.identity(),
        "answers": source.answers,
        "seed": source.seed,
        "target": target,
        "stream": fingerprint(source),
        "batch": batch_size(source),
        "bit_generator": "PCG64",
        "versions": _versions(),
        "notes": notes,
    }
    # Taking out a short batch may empty a tally that a straight run would never have made.
    kept = {
        name: rows for name, rows in tally.items() if source.shape_of(name) is None or rows.any()
    }
    write(file, header, source.arrays(), kept)


@cache
def _versions() -> dict[str, str]:
    return {"branchsim": __version__, "numpy": version("numpy"), "numba": version("numba")}


def write(
    file: OwnFile, header: dict[str, Any], arrays: dict[str, FloatArray], tally: Tally
) -> None:
    members: dict[str, Any] = {f"tally.{name}": rows for name, rows in tally.items()}
    write_archive(file, header, members | {f"input.{name}": rows for name, rows in arrays.items()})


def write_archive(file: OwnFile, header: Mapping[str, Any], members: Mapping[str, Any]) -> None:
    text = json.dumps({**header, "format": FORMAT})
    with file.replacing() as draft:
        np.savez(draft, header=np.frombuffer(text.encode(), np.uint8), **members)


@contextlib.contextmanager
def reading_archive(path: Path) -> Iterator[tuple[dict[str, Any], NpzFile]]:
    """The header and the members of an archive. Any error within the block counts as damage."""
    try:
        file = path.open("rb")  # once only, since a running process may replace it
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror or error}.\nCheck its name and its permissions."
        ) from None
    try:
        with file, NpzFile(file, allow_pickle=False) as members:
            if members.zip is None or members.zip.testzip() is not None:
                raise ValueError("a checksum does not match")
            header = json.loads(members["header"].tobytes())
            if header["format"] > FORMAT:
                raise InputError(
                    f"{path} is in format {brief(header['format'])}, and this branchsim reads up "
                    f"to format {FORMAT}.\nUpgrade branchsim; the file has been left as it is."
                )
            yield {"notes": {}, "answers": {}} | header, members
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any layer
        raise damaged(path, error) from None


def read(path: Path) -> Saved:
    with reading_archive(path) as (header, members):
        if not all(isinstance(header[key], kind) for key, kind in _HEADER.items()):
            raise ValueError("its header is malformed")
        arrays, tally = (
            {name.removeprefix(start): members[name] for name in members if name.startswith(start)}
            for start in ("input.", "tally.")
        )
        counts = tally["samples"]
        if counts.shape != (GROUPS,) or counts.min() < 0 or not counts.any():
            raise ValueError("its counts are malformed")
        for name in filter(is_pooled, tally):
            if len(tally[name]) == GROUPS:  # as in earlier formats
                tally[name] = tally[name].sum(axis=0, keepdims=True)
    return Saved(path, header, arrays, tally)


def damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a saved run ({brief(cause, 100)}).\n"
        "Restore it from a copy, or start afresh in another folder. It has been left as it is."
    )


def digest(arrays: dict[str, FloatArray]) -> str | None:
    """A short name for some tables. They are rounded, since machines differ in the last bit."""
    return _digest(b"", arrays) if arrays else None


def name_of(source: SampleSource) -> str:
    """A short name that follows from a run's content, so that a folder of many runs can grow."""
    flags = json.dumps(source.identity() | {"seed": source.seed}, sort_keys=True)
    return _digest(flags.encode(), source.arrays())


def _digest(start: bytes, arrays: dict[str, FloatArray]) -> str:
    rounded = b"".join(array.astype("<f4").tobytes() for array in arrays.values())
    return hashlib.sha256(start + rounded).hexdigest()[:16]


def check_same_run(saved: Saved, source: SampleSource) -> None:
    """Refuse a file that holds any other run than this one."""
    Identity.of(source).check_same(saved.identity, saved.path)
    shapes: dict[str, Any] = source.shapes() | {"samples": ()}
    shapes |= {name: source.shape_of(name) for name in saved.tally.keys() - shapes.keys()}
    saved_layout = {name: (rows.shape, rows.dtype.kind) for name, rows in saved.tally.items()}
    fits = None not in shapes.values() and saved.arrays.keys() == source.arrays().keys()
    rows_of = {name: 1 if is_pooled(name) else GROUPS for name in shapes}
    if not fits or saved_layout != {n: ((rows_of[n], *row), "i") for n, row in shapes.items()}:
        raise damaged(saved.path, "its tallies do not fit its header")


def check_same_stream(saved: Saved, source: SampleSource) -> None:
    """Refuse to continue a run with other random numbers than it began with."""
    if (saved.header["stream"], saved.header["batch"]) != (fingerprint(source), batch_size(source)):
        then, now = (
            ", ".join(f"{name} {number}" for name, number in versions.items())
            for versions in (saved.header["versions"], _versions())
        )
        raise InputError(
            f"{saved.path} was begun with another random stream ({brief(then, 120)}) than this "
            f"one ({now}), so continuing it would not give the numbers of one straight run.\n"
            f"Ask for the {saved.samples} {source.kind} that it has, continue it with those "
            "versions, or choose another --out folder."
        )


def resolve_seed(seed: Any) -> int:
    """The seed that was given, or else a fresh one."""
    return secrets.randbelow(2**32) if seed is None else cast(int, seed_from(seed))
