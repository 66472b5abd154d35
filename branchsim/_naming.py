"""Messages name an option as the user typed it: as an argument, a flag or a study's key.

Code writes every option as its flag, ``--hold-out``, and ``worded`` respells it for the reader.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

_FLAG = re.compile(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)")
_JOINER = "\u2060"


@dataclass(frozen=True)
class _Reader:
    flags: bool = False
    """The user is on the command line, and not in Python."""
    arguments: Mapping[str, str] = field(default_factory=lambda: {"param": "params"})
    """Python's name for an option, where that is not the flag's."""
    keys: Mapping[str, str] = field(default_factory=dict)
    """The options that came from the study, with their keys as they were written."""
    study: str = ""


_READER: ContextVar[_Reader | None] = ContextVar("reader", default=None)


def worded(message: str, *, keys: bool = False) -> str:
    """Errors and warnings name a study's ``keys``. A result does not depend on there being one."""
    reader, from_study = _READER.get() or _Reader(), False

    def respelt(flag: re.Match[str]) -> str:
        nonlocal from_study
        name = flag[1].replace("-", "_")
        if keys and name in reader.keys:
            from_study = True
            return f"`{reader.keys[name]}`"
        return flag[0] if reader.flags else f"`{reader.arguments.get(name, name)}`"

    text = _FLAG.sub(respelt, message).replace(_JOINER, "")
    return f"{reader.study}: {text}" if from_study and reader.study not in text else text


def reader_is_known() -> bool:
    return _READER.get() is not None


def is_from_study(name: str) -> bool:
    """Whether this option's value came from a study, and not from a flag."""
    return name in (_READER.get() or _Reader()).keys


def verbatim(text: str) -> str:
    """Text to quote in a message, in which nothing is taken for a flag."""
    return _FLAG.sub(rf"-{_JOINER}-\1", text)


@contextlib.contextmanager
def _reading(**changes: object) -> Iterator[None]:
    token = _READER.set(replace(_READER.get() or _Reader(), **changes))  # type: ignore[arg-type]
    try:
        yield
    finally:
        _READER.reset(token)


def as_flags() -> contextlib.AbstractContextManager[None]:
    return _reading(flags=True)


def as_keys(study: object, keys: Mapping[str, str]) -> contextlib.AbstractContextManager[None]:
    return _reading(study=str(study), keys=keys)


@contextlib.contextmanager
def as_arguments(**arguments: str) -> Iterator[None]:
    """Decorates a function whose arguments are not named after the flags: ``psd_unit="unit"``.

    The outermost such function is the one that the user called.
    """
    with _reading(arguments={**arguments, **(_READER.get() or _Reader()).arguments}):
        yield
