"""The names that a text may use. The caller supplies them, with all that they mean."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from branchsim.notation.nodes import (
    FAMILY,
    INDEX,
    MEMBER,
    Average,
    Derivative,
    Local,
    Name,
    Node,
    walk,
)
from branchsim.notation.syntax.spelling import folded, key
from branchsim.notation.syntax.symbols import RESERVED


@dataclass(frozen=True)
class Vocabulary:
    """Each canonical name comes with its other spellings. The first is the one shown."""

    measured: Mapping[str, Sequence[str]] = field(default_factory=dict)
    parameters: Mapping[str, Sequence[str]] = field(default_factory=dict)
    local: Collection[str] = ()
    """Parameters with a value at each point, as in ``ell(x)``. A stem stands for its family."""
    arguments: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The variables that each measured name depends on, and may be shown with."""
    directives: Collection[str] = ()
    indexed: Collection[str] = (FAMILY, "F")
    """Stems that take any whole number as a subscript."""
    profile: str = "F"
    """The variable in whose bins a name may be measured."""
    step: str = "F_c"
    """The variable of the curve along which names are measured."""
    units: Collection[str] = ()
    """Parameters that make one value with the number before them."""
    variables: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What one tree has, and averages are taken of. A definition may take such a name."""
    counts: Collection[str] = ()
    """The variables whose values may be whole numbers."""
    stepped: Collection[str] | None = None
    """The variables that change along the curve, if not all do."""
    shorthands: Mapping[str, Node] = field(default_factory=dict)
    """Words that stand for a number or a local value, unless the author gives them a meaning."""
    withheld: Mapping[str, str] = field(default_factory=dict)
    """Words that would have a meaning in another run, each with a sentence that says so."""
    dependents: Mapping[str, Collection[str]] = field(default_factory=dict)
    """For a parameter, the names that change with it, though no formula shows how."""

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The canonical name for each key, apart from those with a whole number as subscript."""
        summed: dict[str, Sequence[str]] = {MEMBER: (), INDEX: ()} if self.has_sums else {}
        return _by_key({**summed, **self.parameters, **self.measured})

    @property
    def has_sums(self) -> bool:
        return FAMILY in self.indexed

    def canonical(self, word: str) -> str | None:
        """The name for this key, if it has one."""
        if word in self.spellings:
            return self.spellings[word]
        letter, _, index = word.partition("_")
        if not (index.isascii() and index.isdigit() and len(index) < 7):
            return None
        return next((f"{stem}_{int(index)}" for stem in self.indexed if key(stem) == letter), None)

    def tree_variable(self, word: str) -> str | None:
        """The variable of one tree that has this key, if any has."""
        return self._tree_spellings.get(word)

    @cached_property
    def _tree_spellings(self) -> dict[str, str]:
        return _by_key(self.variables)

    def is_taken(self, word: str) -> bool:
        """Whether the word has a meaning that no definition or variable can take from it."""
        word = key(folded(word))
        return bool(self.canonical(word)) or word in RESERVED

    def is_name(self, name: str) -> bool:
        """Whether this name in a tree is a parameter or is measured."""
        return self.canonical(key(name)) == name

    def is_of_medium(self, name: str) -> bool:
        """Whether it is a parameter that is fixed while trees are measured."""
        return self.is_name(name) and name not in (self.step, self.profile)

    def depends_on(self, name: str, parameter: str) -> bool:
        """Whether the name is among the parameter's ``dependents``. A stem stands for any rate."""
        name, parameter = (FAMILY if n.startswith(f"{FAMILY}_") else n for n in (name, parameter))
        return name in self.dependents.get(parameter, ())

    def is_stepped(self, node: Node) -> bool:
        """Whether it may change along the curve."""
        stepped = self.variables if self.stepped is None else self.stepped
        return self.step in node.variables or any(
            (isinstance(part, Average) and not part.over.isdisjoint(stepped))
            or (isinstance(part, Name | Local) and self.step in self.arguments.get(part.name, ()))
            or isinstance(part, Derivative)
            for part in walk(node)
        )

    def is_measured(self, node: Node) -> bool:
        """Whether its value needs trees."""
        return any(
            isinstance(part, Average)
            or (isinstance(part, Name | Local) and part.name in self.measured)
            or (isinstance(part, Derivative) and part.variable in self.measured)
            for part in walk(node)
        )

    def symbol(self, name: str) -> str:
        others = self.measured.get(name) or self.parameters.get(name) or self.variables.get(name)
        return others[0] if others else key(name)

    def is_local(self, name: str) -> bool:
        stem = FAMILY if name.startswith(f"{FAMILY}_") else self._stem(name)
        return name in self.local or stem in self.local or f"{stem}_{INDEX}" in self.local

    def is_variable(self, name: str) -> bool:
        """Whether measured names depend on it, or it is a named value of such a variable."""
        variables = {self.profile}.union(*self.arguments.values())
        return name in variables or self._stem(name) in variables

    def _stem(self, name: str) -> str:
        stem, _, index = name.rpartition("_")
        return stem if stem in self.indexed and (index.isdigit() or index == INDEX) else ""


def _by_key(names: Mapping[str, Sequence[str]]) -> dict[str, str]:
    return {key(folded(word)): name for name, others in names.items() for word in (name, *others)}
