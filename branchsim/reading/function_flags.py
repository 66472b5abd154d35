"""The functions that a study names. It never loads them, so the user gives them again as flags."""

import keyword
import os
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

_KEYS = ("law", "rule", "first_rule", "second_rule", "measure")


def functions_in(study: Mapping[str, Any]) -> dict[str, list[str]]:
    """The keys that name some function in a file, each with all of the values that it lists."""
    listed = {key: list(_texts(study.get(key))) for key in _KEYS}
    return {key: texts for key, texts in listed.items() if any(map(_names_a_function, texts))}


def flags_for(functions: Mapping[str, list[str]], folder: Path) -> list[str]:
    """The flags that give these functions, with any file that lies in ``folder`` found there."""
    flags = []
    for key, texts in functions.items():
        located = [found_in(folder, text) for text in texts]
        values = located if key == "measure" else [";".join(located)]  # only --measure is repeated
        flags += [f"--{key.replace('_', '-')} {shlex.quote(value)}" for value in values]
    return flags


def found_in(folder: Path, text: str) -> str:
    """``file.py:name`` with the folder before it, if the file is there."""
    file, _, name = text.rpartition(":")
    path = folder / os.path.expanduser(file)
    return f"{os.path.normpath(path)}:{name}" if os.path.isfile(path) else text


def placeholder(name: str) -> str:
    """For a function that lives in no file we know of, so that a study asks for it."""
    can_be_defined = name.isidentifier() and not keyword.iskeyword(name)
    return f"your_file.py:{name if can_be_defined else 'your_function'}"


def _names_a_function(text: str) -> bool:
    return ":" in text or text.strip().lower().endswith(".py")


def _texts(value: Any) -> Iterator[str]:
    """Every string in a TOML value, however deep."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _texts(item)
