"""The mathematics of a claim, apart from where it was written. It is all that a trial needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from branchsim.claims.algebra import is_linear, linear
from branchsim.claims.calculus.forms import Form
from branchsim.claims.language import RADIUS
from branchsim.claims.measurable import Measurable
from branchsim.notation import Local, Node, applied, walk
from branchsim.notation.nodes import ONE


@dataclass(frozen=True, kw_only=True)
class Sides:
    """Two formulas in parameters and measured quantities, and how they are said to compare."""

    left: Node
    right: Node
    measurables: dict[str, Measurable]
    """What the trees must measure, by the name that stands for each, in the order written."""
    relation: str = "="
    condition: Node | None = None
    """A test that says where the claim is made, as in 'for F_c < 0.5'."""
    listed: tuple[str, ...] = ()
    """The names that a ``for:`` line gives values."""
    unknowns: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The range of each number that is to be found."""
    form: Form | None = None
    """Its slopes and their factors, if it is a differential equation in measured curves."""

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(self.measurables)

    @property
    def subject(self) -> str | None:
        """The quantity to solve for: the only one, or else the first that is a profile."""
        profiles = [name for name, one in self.measurables.items() if one.profile]
        return self.measured[0] if len(self.measured) == 1 else next(iter(profiles), None)

    @cached_property
    def solved(self) -> tuple[Node, Node] | None:
        """The formulas a and b, if the claim can be written as a · subject + b = 0."""
        return linear(applied("-", self.left, self.right), self.subject) if self.subject else None

    @cached_property
    def nonlinear(self) -> dict[str, Node]:
        """The sides that are not linear in the measured quantities, as "left" and "right"."""
        curved = {name for name, one in self.measurables.items() if not one.is_linear}
        return {
            which: side
            for which, side in (("left", self.left), ("right", self.right))
            if side.variables & curved or not is_linear(side, self.measurables.keys())
        }

    @cached_property
    def names(self) -> frozenset[str]:
        """Every name that needs a value, those within its averages and integrals included."""
        return frozenset().union(*(part.variables for part in self._parts))

    @property
    def across(self) -> frozenset[str]:
        """The variables that run across its bins, such as F."""
        return self.names & {"F", *(one.bins for one in self.measurables.values())}

    @property
    def by_bin(self) -> bool:
        return any(one.by_bin for one in self.measurables.values())

    @cached_property
    def by_step(self) -> bool:
        """Whether the claim must be tested at each step, because something in it depends on F_c."""
        written = (self.left, self.right, self.condition or ONE)
        moving = any(one.by_step for one in self.measurables.values())
        return moving or any("F_c" in part.variables for part in written)

    @property
    def local_names(self) -> set[str]:
        """What it takes at some size, as it takes ℓ in ℓ(F)."""
        return {node.name for node in self.nodes if isinstance(node, Local)}

    @property
    def has_lengths(self) -> bool:
        return RADIUS in self.local_names

    @property
    def varying(self) -> frozenset[str]:
        """What must vary, within a medium or among them, to put the claim to a real test."""
        local = self.local_names - {RADIUS}
        by_size = {"ell" if name in ("ell", "alpha") else "rates" for name in local}
        return frozenset(by_size | ({"correlation"} if "rho" in self.names else set()))

    @cached_property
    def nodes(self) -> list[Node]:
        return [node for part in self._parts for node in walk(part)]

    @property
    def _parts(self) -> list[Node]:
        inner = (formula for one in self.measurables.values() for formula in one.formulas)
        return [self.left, self.right, *filter(None, [self.condition]), *inner]
