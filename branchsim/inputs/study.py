"""Study files: TOML whose keys are a command's flags. Reading one never runs code."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.inputs.numbers import suggestion
from branchsim.inputs.text import read_text

MAX_BYTES = 2**20


def read_study(path: Path, known: Collection[str]) -> dict[str, Any]:
    """The study's values by flag name, written with underscores."""
    try:
        table = tomllib.loads(read_text(path, MAX_BYTES).replace("\xa0", " "))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {brief(error, 200)}.\n"
            'Write one key = value a line, with text and fractions in straight quotes: turns = "1,2/6".'
        ) from None
    study: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lstrip("-").lower().replace("-", "_")
        if name not in known:
            raise InputError(
                f"{path} has the key '{brief(key)}', which is not a flag.{suggestion(name, known)}\n"
                "A study's keys are the flags that --help lists, with no [section] above them."
            )
        if name in study:
            raise InputError(f"{path} gives '{name}' twice. Keep one of them.")
        study[name] = value
    return study
