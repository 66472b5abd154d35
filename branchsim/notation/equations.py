"""What a derivation or a manuscript is made of, once it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from branchsim.notation.nodes import Node
from branchsim.notation.places import Place, Source


@dataclass(frozen=True)
class Understood:
    """An equation as it was read, with its definitions still called by name."""

    read_as: str
    """One line of Unicode, which shows every product and bracket and can be pasted back."""
    latex: str = field(repr=False)
    place: Place = field(repr=False)

    @property
    def mathml(self) -> str | None:
        from branchsim.notation.showing.mathml import typeset  # slow to import

        return typeset(self.latex)


@dataclass(frozen=True)
class Definition(Understood):
    """An equation whose left side was a new name."""

    name: str
    parameters: tuple[str, ...]
    body: Node


@dataclass(frozen=True)
class Setting:
    """What follows the colon of a directive."""

    text: str
    place: Place = field(repr=False)


@dataclass(frozen=True)
class Equation(Understood):
    """One claim. Its sides have their definitions written out."""

    line: int
    text: str
    """As it was typed."""
    left: Node
    relation: str
    right: Node
    condition: Node | None
    """Where the claim is made, if not everywhere."""
    typed: tuple[Node, ...] = field(repr=False)
    """The two sides and any condition, with their definitions still called by name."""
    definitions: tuple[Definition, ...]
    settings: Mapping[str, Setting]
    values: Mapping[str, tuple[float, ...]]
    """The values of each name in it that a ``for:`` line or a parameter introduced."""
    offered: Mapping[str, tuple[float, ...]]
    """The values of all such names at its place, since a rule or a medium may take some."""
    unknowns: Mapping[str, tuple[float, float]]
    """The range of each name in it that an ``unknown:`` line introduced."""

    @property
    def source(self) -> Source:
        return self.place.source
