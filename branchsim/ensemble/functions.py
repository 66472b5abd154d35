"""Users' functions in saved runs, which hold their names and digests, and never their code."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief

Identity = Mapping[str, Any]
"""That of a run, or the JSON fields of a result."""

_LEFT = "this one has been left as it is"


def digests(identity: Identity) -> dict[str, str]:
    """By what names each function, such as ``--rule mine``."""
    own_rule = "rule_digest" in identity
    found = {f"--rule {identity['rule']}": identity["rule_digest"]} if own_rule else {}
    variables = identity.get("measure", {})
    return found | {f"--measure {name}": digest for name, digest in variables.items()}


def check_unedited(path: Path, saved: Identity, identities: Iterable[Identity]) -> None:
    """Refuse what was saved with another version of a function than any that these runs have."""
    ours = [digests(identity) for identity in identities]
    for name, digest in digests(saved).items():
        versions = {each[name] for each in ours if name in each}
        if versions and digest not in versions:
            raise InputError(
                f"{path} was made with another version of {_shown(name)}: its code, or a value "
                "that it uses, has changed since, and their trees must not be mixed.\n"
                f"Undo the change, or choose another --out folder; {_LEFT}."
            )


def check_same(path: Path, saved: Identity, identity: Identity) -> None:
    """Refuse a saved run unless it has just the functions of this identity."""
    check_unedited(path, saved, [identity])
    theirs, ours = digests(saved), digests(identity)
    if missing := [_shown(name) for name in theirs if name not in ours]:
        raise InputError(
            f"{path} was made with {' and '.join(missing)}. A saved run holds no code, so it "
            "cannot be continued without each function that it was made with.\n"
            f"Give the same again, or choose another --out folder; {_LEFT}."
        )
    if added := [_shown(name) for name in ours if name not in theirs]:
        raise InputError(
            f"{path} was made without {' and '.join(added)}, and a run does not keep its trees.\n"
            f"Choose another --out folder; {_LEFT}."
        )


def _shown(label: str) -> str:
    """The flag is worded for whoever reads it, and the user's name for the function is not."""
    flag, _, name = label.partition(" ")
    return f"{flag} {brief(name)}"
