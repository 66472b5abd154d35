"""A command as data, so that flags, study keys and help all come from one list."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from branchsim._result import Result

Settings = dict[str, Any]
"""The options that the user gave, by name: text from a flag, or any TOML value from a study."""


@dataclass(frozen=True)
class Option:
    name: str
    """With underscores: ``hold_out`` is the flag ``--hold-out``."""
    metavar: str | None
    """None for a switch."""
    help: str
    positional: bool = False
    many: bool = False
    """May be given any number of times. Not each need name a file."""
    path: bool = False
    """May name a file, which a study gives relative to itself."""
    instead_of: tuple[str, ...] = ()
    """Options that cannot be given with this one. A flag displaces them from a study."""
    displaces: tuple[str, ...] = ()
    """Options that go with this one only if both are flags, or both are in the study."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def always_a_path(self) -> bool:
        """Other ``path`` options take a number or an expression too."""
        return self.metavar == "DIR" or (self.positional and not self.many)


@dataclass(frozen=True)
class Command:
    name: str
    help: str
    example: str
    options: Sequence[Option]
    run: Callable[[Settings], Result]
    """Makes the library call. The library parses, checks and supplies defaults."""
    judges: bool = False
    """The result's verdict decides the exit status."""
    borrows: tuple[str, ...] = ()
    """Keys of another command's study that it uses, although it has no such flags."""
    ignores: tuple[str, ...] = ()
    """Keys of another command's study that have no bearing on what it computes."""


def names_of(options: Iterable[Option]) -> tuple[str, ...]:
    return tuple(option.name for option in options)


def pick(settings: Settings, *names: str) -> Settings:
    """The named settings that were given, as keyword arguments."""
    return {name: settings[name] for name in names if name in settings}
