"""Users' functions in saved runs, which hold their names and digests, and never their code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief

_LEFT = "this one has been left as it is"


def digests(identity: Mapping[str, Any]) -> dict[str, str]:
    """From a run's identity or its JSON fields, by what names each function: ``--rule mine``."""
    found = {f"--measure {name}": digest for name, digest in identity.get("measure", {}).items()}
    if "rule_digest" in identity:
        found[f"--rule {identity['rule']}"] = identity["rule_digest"]
    return found


def check_unedited(path: Path, saved: Mapping[str, Any], ours: Mapping[str, str]) -> None:
    """Refuse what was saved with another version of any function that has these digests."""
    for name, digest in digests(saved).items():
        if ours.get(name, digest) != digest:
            raise InputError(
                f"{path} was made with another version of {brief(name)}: its code, or a value that "
                "it uses, has changed since, and their trees must not be mixed.\n"
                f"Undo the change, or choose another --out folder; {_LEFT}."
            )


def check_same(path: Path, saved: Mapping[str, Any], identity: Mapping[str, Any]) -> None:
    """Refuse a saved run unless it has just the functions of this identity."""
    theirs, ours = digests(saved), digests(identity)
    check_unedited(path, saved, ours)
    if missing := [brief(name) for name in theirs if name not in ours]:
        raise InputError(
            f"{path} was made with {' and '.join(missing)}. A saved run holds no code, so it "
            "cannot be continued without each function that it was made with.\n"
            f"Give the same again, or choose another --out folder; {_LEFT}."
        )
    if added := [brief(name) for name in ours if name not in theirs]:
        raise InputError(
            f"{path} was made without {' and '.join(added)}, and its trees are gone.\n"
            f"Choose another --out folder; {_LEFT}."
        )
