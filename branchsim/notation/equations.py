"""What a derivation is made of, once it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from branchsim.notation.nodes import Node
from branchsim.notation.places import Place, Source


@dataclass(frozen=True)
class Definition:
    """An equation whose left side was a new name."""

    name: str
    parameters: tuple[str, ...]
    body: Node
    text: str
    read_as: str
    mathml: str = field(repr=False)
    place: Place = field(repr=False)

    @property
    def line(self) -> int:
        return self.place.line


@dataclass(frozen=True)
class Setting:
    """What follows the colon of a directive."""

    text: str
    place: Place = field(repr=False)


@dataclass(frozen=True)
class Equation:
    """One claim. Its sides have their definitions written out, and ``read_as`` has not."""

    source: Source = field(repr=False)
    line: int
    text: str
    read_as: str
    mathml: str = field(repr=False)
    left: Node
    right: Node
    definitions: tuple[Definition, ...]
    settings: Mapping[str, Setting]
    place: Place = field(repr=False)
    relation: str = "="
    condition: Node | None = None
    """Where the claim is made, if not everywhere."""
    values: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Of each name in it that a ``for:`` line introduced."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"values": {}, **state})  # which an earlier release's pickle lacks
