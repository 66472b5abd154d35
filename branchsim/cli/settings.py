"""Merging a study with the flags."""

import contextlib
import os
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief, warn
from branchsim._naming import as_keys, verbatim
from branchsim.cli.options import ALPHA, OUTPUT
from branchsim.cli.spec import Command, Option, Settings, names_of
from branchsim.model.params import listed_params
from branchsim.reading.function_flags import flags_for, functions_in
from branchsim.reading.study import read_study

_NO_BEARING = (
    "trees", "trials", "repeats", "seed", "jobs", "scheduler", "bins", "measure", "level",
    "tolerance", "claims", "manuscript", "root", "no_repairs", "pressure_unit", "radius_unit",
)  # fmt: skip
"""Keys on how a system is sampled, judged or shown, which say nothing of what the system is."""
_NEUTRAL = {"rule": "inlet", "law": "auto", "correlation": 0, "kappa": 1, "start": "wetting"}
"""The values that a command assumes if it has no such flag."""


@contextlib.contextmanager
def typed(
    command: Command,
    flags: Settings,
    others: Collection[Command] = (),
    flag_names: Mapping[str, str] | None = None,
) -> Iterator[Settings]:
    """The study's values, overridden by the flags. File names come back absolute.

    The study may have keys of the ``others``. Within the block, messages name what came from it by
    its key. ``flag_names`` has the command's flag for a key, where the two differ.
    """
    known = {option.name: option for other in others for option in other.options}
    own = [*command.options, *OUTPUT]
    options = [*own, *(known[name] for name in command.borrows)]
    flags, path = _located(options, flags, Path()), Path()
    keys: dict[str, str] = {}
    study: Settings = {}
    if "study" in flags:
        path = Path(os.path.expanduser(flags.pop("study")))
        path = path / "study.toml" if os.path.isdir(path) else path
        study, keys = read_study(path, [name for name in names_of(own) if name != "study"], known)
        for option in (*options, ALPHA):  # every --alpha takes the place of a study's ℓ
            for rival in (*option.instead_of, *option.displaces):
                if option.name in flags:
                    study.pop(rival, None)
                if rival in flags:
                    study.pop(option.name, None)
        study = _own_keys(options, command.ignores, study, path)
        _refuse_code(
            {key: value for key, value in study.items() if key not in flags}, path, flag_names or {}
        )
        study = _located(options, study, path.parent)
        if "param" in study and "param" in flags:  # a flag replaces only the name that it gives
            flags["param"] = listed_params(study["param"]) | listed_params(flags["param"])
    with as_keys(path, {name: keys[name] for name in study if name not in flags}):
        yield _checked(options, study | flags)


def _checked(options: Sequence[Option], settings: Settings) -> Settings:
    for option in options:
        if option.metavar == "DIR" and not str(settings.get(option.name, ".")).strip():
            raise InputError(f"{option.flag} is empty. Name a folder, or '.' for this one.")
        if option.metavar == "DIR" and not isinstance(settings.get(option.name, ""), str):
            raise InputError(
                f"{option.flag} = {brief(settings[option.name])} is not a folder's name. "
                "Give one, in quotes."
            )
        for rival in option.instead_of:
            if option.name == "run" and {"run", rival} <= settings.keys():
                raise InputError(
                    f"--run takes a saved run as it is, so --{rival.replace('_', '-')} cannot "
                    "change it.\nLeave that out; or, to extend the run or to add a PSD, give its "
                    "folder as --study and --out instead."
                )
            if option.name in settings and rival in settings:
                raise InputError(
                    f"{option.flag} {brief(settings[option.name])} and "
                    f"--{rival.replace('_', '-')} {brief(settings[rival])} set the same thing in "
                    "two ways.\nGive only one of them."
                )
    return settings


def _own_keys(
    options: Sequence[Option], ignored: Collection[str], study: Settings, path: Path
) -> Settings:
    """A study may serve several commands, but no key is passed over that would change a result."""
    own = {option.name: option for option in options}
    foreign = [key for key in study if key not in own]
    for key in foreign:
        if key not in (*_NO_BEARING, *ignored) and study[key] != _NEUTRAL.get(key):
            raise InputError(
                f"{path} has {key} = {brief(study[key])}, which this command cannot use, so its "
                "result would not be about what the study describes.\n"
                "Take that key out of a copy of the study, or use the command that it is for."
            )
    if foreign:
        warn(f"this command has no use for {', '.join(foreign)} in {path}.")
    for key, value in study.items():
        if key in own and own[key].metavar is None and not isinstance(value, bool):
            raise InputError(f"{path} has {key} = {brief(value)}. Write true or false, unquoted.")
    return {key: value for key, value in study.items() if key in own}


def _refuse_code(study: Settings, path: Path, flag_names: Mapping[str, str]) -> None:
    never = "but reading a study never runs code"
    if functions := functions_in(study):
        named = brief(", ".join(text for texts in functions.values() for text in texts), 200)
        by_flag = {flag_names.get(key, key): texts for key, texts in functions.items()}
        flags = verbatim(" ".join(flags_for(by_flag, path.parent)))
        raise InputError(
            f"{path} names {named}, {never}.\nIf you trust that file, add {flags} to the command."
        )
    if "scheduler" in study:  # whatever answers there can run code here
        address = brief(study["scheduler"], 200)
        raise InputError(
            f"{path} names the scheduler {address}, {never}, and a cluster could.\n"
            f"If you trust it, add --scheduler {shlex.quote(address)} to the command."
        )


def _located(options: Sequence[Option], settings: Settings, base: Path) -> Settings:
    def locate(value: Any, always: bool) -> Any:
        if isinstance(value, list):
            return [locate(item, always) for item in value]
        if isinstance(value, str) and value.strip():
            path = base.resolve() / os.path.expanduser(value)
            is_a_number = value.replace(".", "").isdigit()
            if always or (os.path.isfile(path) and not is_a_number):
                return os.path.abspath(path)
        return value

    paths = {option.name: option.always_a_path for option in options if option.path}
    return {
        key: locate(value, paths[key]) if key in paths else value for key, value in settings.items()
    }
