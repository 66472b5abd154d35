"""Saved runs: a NumPy ``.npz`` archive of integer tallies with a JSON header, and no pickles."""

import json
import secrets
import zipfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._files import replacing
from branchsim._types import FloatArray
from branchsim._version import __version__
from branchsim.ensemble.source import GROUPS, Source, Tally, batch_size, fingerprint
from branchsim.inputs.numbers import whole

FORMAT = 1
_HEADER = {"kind": str, "identity": dict, "seed": int, "target": int, "stream": str, "batch": int}
_ELSEWHERE = "Choose another --out folder; this one has been left as it is."


@dataclass(frozen=True)
class Saved:
    path: Path
    header: dict[str, Any]
    arrays: dict[str, FloatArray]
    tally: Tally


def save(path: Path, source: Source, tally: Tally, target: int) -> None:
    header = {
        "format": FORMAT,
        "kind": source.kind,
        "identity": source.identity(),
        "seed": source.seed,
        "target": target,
        "stream": fingerprint(source),
        "batch": batch_size(source),
        "bit_generator": "PCG64",
        "versions": {"branchsim": __version__} | {n: version(n) for n in ("numpy", "numba")},
    }
    members: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    members |= {f"tally.{name}": rows for name, rows in tally.items()}
    members |= {f"input.{name}": array for name, array in source.arrays().items()}
    with replacing(path) as file:
        np.savez(file, **members)


def read(path: Path) -> Saved:
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise ValueError("a checksum does not match")
        with np.load(path, allow_pickle=False) as members:
            header = json.loads(members["header"].tobytes())
            if header["format"] > FORMAT:
                raise InputError(
                    f"{path} is in format {brief(header['format'])}, and this branchsim reads up "
                    f"to format {FORMAT}.\nUpgrade branchsim; the file has been left as it is."
                )
            if not all(isinstance(header[key], kind) for key, kind in _HEADER.items()):
                raise ValueError("its header is malformed")
            arrays, tally = (
                {n.removeprefix(start): members[n] for n in members.files if n.startswith(start)}
                for start in ("input.", "tally.")
            )
            if tally["samples"].shape != (GROUPS,) or tally["samples"].min() < 0:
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


def check_same_run(saved: Saved, source: Source) -> None:
    """Refuse a file that holds any other run than this one."""
    theirs = {
        "kind": saved.header["kind"],
        **saved.header["identity"],
        "seed": saved.header["seed"],
    }
    ours = {"kind": source.kind, **json.loads(json.dumps(source.identity())), "seed": source.seed}
    differences = [
        f"its {key} is {brief(theirs.get(key))}, not {brief(value)}"
        for key, value in ours.items()
        if theirs.get(key) != value
    ]
    # Mathematical libraries differ in the last bit from one machine to another.
    differences = differences or [
        f"its table of {name} differs"
        for name, array in source.arrays().items()
        if np.shape(saved.arrays.get(name, ())) != array.shape
        or not np.allclose(saved.arrays[name], array, rtol=1e-12, atol=0)
    ]
    if differences:
        raise InputError(
            f"{saved.path} holds a different run: {'; '.join(differences)}.\n{_ELSEWHERE}"
        )
    shapes = source.shapes() | {"samples": ()}
    found = {name: (rows.shape, rows.dtype.kind) for name, rows in saved.tally.items()}
    if found != {name: ((GROUPS, *shape), "i") for name, shape in shapes.items()}:
        raise damaged(saved.path, "its tallies do not fit its header")


def check_same_stream(saved: Saved, source: Source) -> None:
    """Refuse to continue a run with other random numbers than it began with."""
    if (saved.header["stream"], saved.header["batch"]) != (fingerprint(source), batch_size(source)):
        count = int(saved.tally["samples"].sum())
        raise InputError(
            f"{saved.path} was begun with another random stream "
            f"({brief(saved.header.get('versions'), 120)}), so continuing it would not give the "
            f"numbers of one straight run.\nAsk for the {count:,} {source.kind} that it has, "
            "continue it with those versions, or choose another --out folder."
        )


def resolve_seed(seed: Any, *paths: Path) -> int:
    """The seed that was given; failing that, the one saved in any of these files; or a fresh one."""
    if seed is not None:
        return whole(seed, "--seed", 0)
    for path in paths:
        if path.exists():
            return int(read(path).header["seed"])
    return secrets.randbelow(2**32)
