"""Merging a study with the flags."""

import os
import shlex
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief, warn
from branchsim.cli.spec import Option, Settings
from branchsim.inputs.study import read_study


def merged(options: Sequence[Option], flags: Settings, every_key: Collection[str]) -> Settings:
    """The study's values, overridden by the flags. File names come back absolute."""
    flags = _located(options, flags, Path())
    study: Settings = {}
    if "study" in flags:
        path = Path(flags.pop("study"))
        study = _own_keys(options, read_study(path, every_key), path)
        for option in options:
            for rival in option.instead_of:
                for given, displaced in ((option.name, rival), (rival, option.name)):
                    if given in flags:
                        study.pop(displaced, None)
        if "law" not in flags:
            _refuse_code(study.get("law"), path)
        study = _located(options, study, path.parent)
    settings = study | flags
    for option in options:
        for rival in option.instead_of:
            if option.name in settings and rival in settings:
                raise InputError(
                    f"{option.flag} {brief(settings[option.name])} and "
                    f"--{rival.replace('_', '-')} {brief(settings[rival])} set the same thing in "
                    "two ways.\nGive only one of them."
                )
    return settings


def _own_keys(options: Sequence[Option], study: Settings, path: Path) -> Settings:
    """One study may serve several commands, so another command's keys are passed over."""
    own = {option.name: option for option in options if option.name != "study"}
    if foreign := [key for key in study if key not in own]:
        warn(f"this command has no use for {', '.join(foreign)} in {path}.")
    for key, value in study.items():
        if key in own and own[key].metavar is None and not isinstance(value, bool):
            raise InputError(f"{path} has {key} = {brief(value)}. Write true or false, unquoted.")
    return {key: value for key, value in study.items() if key in own}


def _refuse_code(law: Any, path: Path) -> None:
    for name in law if isinstance(law, list) else [law]:
        if isinstance(name, str) and (":" in name or name.strip().lower().endswith(".py")):
            raise InputError(
                f"{path} names the law {brief(name, 200)}, but reading a study never runs code.\n"
                f"If you trust that file, add --law {shlex.quote(name)} to the command."
            )


def _located(options: Sequence[Option], settings: Settings, base: Path) -> Settings:
    def locate(value: Any, always: bool) -> Any:
        if isinstance(value, list):
            return [locate(item, always) for item in value]
        if isinstance(value, str):
            path = base / os.path.expanduser(value)
            if always or (os.path.isfile(path) and not value.replace(".", "").isdigit()):
                return os.path.abspath(path)
        return value

    paths = {option.name: option.positional for option in options if option.path}
    return {
        key: locate(value, paths[key]) if key in paths else value for key, value in settings.items()
    }
