"""Saved runs: a NumPy ``.npz`` archive of integer tallies with a JSON header, and no pickles."""

import hashlib
import json
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
from numpy.lib.npyio import NpzFile

from branchsim._errors import InputError, brief
from branchsim._files import replacing
from branchsim._types import FloatArray
from branchsim._version import __version__
from branchsim.ensemble import functions
from branchsim.ensemble.source import GROUPS, Source, Tally, batch_size, fingerprint
from branchsim.reading.numbers import seed_from

FORMAT = 3
"""The newest that can be read. A run is written in the oldest format that can hold it."""
NAMED_BY_CONTENT = "[0-9a-f]" * 16 + "*.npz"
"""Matches the files that are named by ``name_of``."""
_HEADER = {
    "kind": str, "identity": dict, "seed": int, "target": int, "stream": str, "batch": int,
    "versions": dict,
}  # fmt: skip
_VERSIONS = {"branchsim": __version__, "numpy": np.__version__, "numba": numba.__version__}


@dataclass(frozen=True)
class Saved:
    path: Path
    header: dict[str, Any]
    arrays: dict[str, FloatArray]
    tally: Tally

    @property
    def samples(self) -> int:
        return int(self.tally["samples"].sum())

    @property
    def notes(self) -> dict[str, Any]:
        return dict(self.header.get("notes", {}))


def save(path: Path, source: Source, tally: Tally, target: int, notes: dict[str, Any]) -> None:
    header = {
        "format": _format_of(source),
        "kind": source.kind,
        "identity": source.identity(),
        "seed": source.seed,
        "target": target,
        "stream": fingerprint(source),
        "batch": batch_size(source),
        "bit_generator": "PCG64",
        "versions": _VERSIONS,
        "notes": notes,
    }
    # Taking out a short batch may empty a tally that a straight run would never have made.
    kept = {
        name: rows for name, rows in tally.items() if source.shape_of(name) is None or rows.any()
    }
    write(path, header, source.arrays(), kept)


def _format_of(source: Source) -> int:
    """A reader of an earlier format would take the run for another, or for a damaged one."""
    identity = source.identity()
    if "means" in identity or "rule_digest" in identity:
        return 3
    newer = "correlation" in identity or "F_rates" in source.arrays()
    return 2 if newer or identity.get("rule") == "snap-off" else 1


def write(path: Path, header: dict[str, Any], arrays: dict[str, FloatArray], tally: Tally) -> None:
    members: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    members |= {f"tally.{name}": rows for name, rows in tally.items()}
    members |= {f"input.{name}": array for name, array in arrays.items()}
    with replacing(path) as file:
        np.savez(file, **members)


def read(path: Path) -> Saved:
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
            fits = [isinstance(header[key], kind) for key, kind in _HEADER.items()]
            if not all(fits) or not isinstance(header.get("notes", {}), dict):
                raise ValueError("its header is malformed")
            arrays, tally = (
                {n.removeprefix(start): members[n] for n in members.files if n.startswith(start)}
                for start in ("input.", "tally.")
            )
            counts = tally["samples"]
            if counts.shape != (GROUPS,) or counts.min() < 0 or not counts.any():
                raise ValueError("its counts are malformed")
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any layer
        raise damaged(path, error) from None
    return Saved(path, header, arrays, tally)


def damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a saved run ({brief(cause, 100)}).\n"
        "Restore it from a copy, or start afresh in another folder. It has been left as it is."
    )


def digest(arrays: dict[str, FloatArray]) -> str | None:
    """A short name for some tables. They are rounded, since machines differ in the last bit."""
    rounded = b"".join(array.astype("<f4").tobytes() for array in arrays.values())
    return hashlib.sha256(rounded).hexdigest()[:16] if arrays else None


def name_of(source: Source) -> str:
    """A file name that follows from a run's content, so that a folder of many can grow."""
    identity = source.identity() | {"seed": source.seed}
    found = hashlib.sha256(json.dumps(identity, sort_keys=True).encode())
    for array in source.arrays().values():
        found.update(array.astype("<f4").tobytes())
    return found.hexdigest()[:16]


def check_same_run(saved: Saved, source: Source) -> None:
    """Refuse a file that holds any other run than this one."""
    header, arrays = saved.header, saved.arrays
    theirs = {"kind": header["kind"], **header["identity"], "seed": header["seed"]}
    ours = {"kind": source.kind, **json.loads(json.dumps(source.identity())), "seed": source.seed}
    if theirs["kind"] == source.kind:
        functions.check_same(saved.path, theirs, ours)
    ours, theirs = _comparable(ours), _comparable(theirs)
    differences = [
        f"it has {key} = {brief(theirs.get(key))}, not {brief(value)}"
        for key, value in ours.items()
        if theirs.get(key) != value and (key == "kind" or theirs["kind"] == source.kind)
    ]
    # Mathematical libraries differ in the last bit from one machine to another.
    if not differences and not all(
        np.shape(arrays.get(name, ())) == array.shape
        and np.allclose(arrays[name], array, rtol=1e-12, atol=0)
        for name, array in source.arrays().items()
    ):
        differences = [f"its table of {' and '.join(source.arrays())} differs"]
    if differences:
        raise InputError(
            f"{saved.path} holds a different run: {'; '.join(differences)}.\n"
            "Choose another --out folder; this one has been left as it is."
        )
    shapes: dict[str, Any] = source.shapes() | {"samples": ()}
    shapes |= {name: source.shape_of(name) for name in saved.tally.keys() - shapes.keys()}
    found = {name: (rows.shape, rows.dtype.kind) for name, rows in saved.tally.items()}
    if None in shapes.values() or found != {n: ((GROUPS, *s), "i") for n, s in shapes.items()}:
        raise damaged(saved.path, "its tallies do not fit its header")


def _comparable(identity: dict[str, Any]) -> dict[str, Any]:
    """With what is left out where it is 0 or empty, and with the means in a fixed order."""
    means = sorted(identity.get("means", []), key=json.dumps)
    return {"correlation": 0} | identity | {"means": means}


def check_same_stream(saved: Saved, source: Source) -> None:
    """Refuse to continue a run with other random numbers than it began with."""
    if (saved.header["stream"], saved.header["batch"]) != (fingerprint(source), batch_size(source)):
        then, now = (
            ", ".join(f"{name} {version}" for name, version in versions.items())
            for versions in (saved.header["versions"], _VERSIONS)
        )
        raise InputError(
            f"{saved.path} was begun with another random stream ({brief(then, 120)}) than this "
            f"one ({now}), so continuing it would not give the numbers of one straight run.\n"
            f"Ask for the {saved.samples} {source.kind} that it has, continue it with those "
            "versions, or choose another --out folder."
        )


def resolve_seed(seed: Any, *paths: Path) -> int:
    """The seed that was given, or else the one saved in any of these files, or a fresh one."""
    if seed is not None:
        return cast(int, seed_from(seed))
    for path in paths:
        if path.exists():
            return int(read(path).header["seed"])
    return secrets.randbelow(2**32)
