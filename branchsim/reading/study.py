"""Study files: TOML whose keys are a command's flags. Reading one never runs code."""

import re
import tomllib
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief, warn
from branchsim.reading.numbers import suggestion
from branchsim.reading.text import decode, encoding_of, read_bytes

MAX_BYTES = 16 * 2**20  # a study of `check` holds the equations of a whole manuscript


def read_study(
    path: Path, own: Collection[str], others: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, str]]:
    """The study's values by flag name, written with underscores, and each one's key as typed.

    ``own`` are this command's flags. One study may serve several commands, so ``others`` are
    allowed too, unless they look like a slip for one of our own.
    """
    data = read_bytes(path, MAX_BYTES)
    text = decode(data, path).replace("\xa0", " ")
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _not_toml(path, text, error) from None
    if not table:
        warn(f"{path} sets nothing. Check that it is the right file.")
    elif not (encoding := encoding_of(data)).startswith("utf") and not str(table).isascii():
        warn(f"{path} is not Unicode, and was read as {encoding}. To be sure, save it as UTF-8.")
    names = {key: key.strip().lstrip("-").lower().replace("-", "_") for key in table}
    names = {key: "param" if name == "params" else name for key, name in names.items()}
    missing = [name for name in own if name not in names.values()]
    study: dict[str, Any] = {}
    for key, value in table.items():
        name = names[key]
        meant_for_another = name in others and not get_close_matches(name, missing, 1, 0.8)
        if name not in own and not meant_for_another:
            likely = suggestion(name, own) or suggestion(name, others)
            raise InputError(
                f"{path} has the key '{brief(key)}', which is not a flag of this command."
                f"{likely.replace('_', '-')}\n"
                "A study's keys are the flags that --help lists, with no [section] above them."
            )
        if name in study:
            raise InputError(f"{path} gives '{name}' twice. Keep one of them.")
        study[name] = value
    return study, {name: key for key, name in names.items()}


def _not_toml(path: Path, text: str, error: Exception) -> InputError:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if "\\" in line:
        remedy = "Put a path with backslashes in single quotes: file = 'C:\\data\\sand.csv'."
    else:
        remedy = (
            'Write one key = value a line, text and fractions in straight quotes: turns = "1,2/6".'
        )
    return InputError(
        f"{path} is not valid TOML: {brief(error, 200)}.\n    {brief(line.strip(), 90)}\n{remedy}"
    )
