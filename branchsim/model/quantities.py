"""The quantities that simulators and closed forms both report: one record for each.

Checks, tables, CSV, JSON and claims all follow from these records.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from branchsim._types import FloatArray


@dataclass(frozen=True)
class Quantity:
    name: str
    """Its name in JSON and in Python."""
    symbol: str
    """Its symbol in reports. Claims may use that too, if it is one word."""
    kind: Literal["share", "volume", "count"] = "share"
    """A share is part of its own denominator, and so lies in [0, 1]."""
    legs: Literal["every", "first"] | None = "every"
    """The legs on which it has a value at each step. None if it has no steps."""
    by_bin: bool = False
    weight: int = 1
    """Its weight when a run's false-alarm level is shared out among the quantities."""
    tail: Literal["tree", "bin", "reached", "pinned", "pores", "branch"] = "tree"
    """The part of a rare, large tree that it depends on. ``verification/tails.py`` sizes each."""
    rules: tuple[str, ...] | None = None
    """The only rules under which it is measured. None for all."""

    @property
    def by_step(self) -> bool:
        return self.legs is not None

    def measured_under(self, rule: str) -> bool:
        return self.rules is None or rule in self.rules

    def reported(self, values: FloatArray, steps: int) -> FloatArray | float:
        """The values as a result holds them: a number, or an array with NaN on unmeasured legs."""
        if self.legs == "first":
            return np.concatenate([values, np.full(steps - len(values), np.nan)])
        return values if values.ndim else float(values)


QUANTITIES = {
    quantity.name: quantity
    for quantity in (
        Quantity("s_n", "s_n", weight=60),
        Quantity("psi_n", "ψ_n", by_bin=True, weight=29, tail="bin"),
        Quantity("stable_w", "stable w"),
        Quantity("metastable_w", "metastable w"),
        Quantity("stable_n", "stable n"),
        Quantity("metastable_n", "metastable n"),
        Quantity("trapped_n", "trapped n", rules=("snap-off",)),
        Quantity("omega", "ω", "count", "first", tail="pinned"),
        Quantity("displacement", "⟨d⟩", "volume", "first", tail="reached"),
        Quantity("descendants", "⟨n⟩", "count", "first", tail="pinned"),
        Quantity("branch_volume", "⟨b⟩", "volume", None, tail="branch"),
        Quantity("tree_volume", "⟨c⟩", "volume", None),
        Quantity("pores_per_tree", "pores per tree", "count", None, tail="pores"),
        Quantity("bin_volume", "volume per bin", legs=None, by_bin=True, tail="bin"),
    )
}


def symbol(name: str) -> str:
    """A quantity's symbol. Any other name stands for itself."""
    return QUANTITIES[name].symbol if name in QUANTITIES else name


def shares_by_step() -> list[str]:
    """s_n, ψ_n and the parts of s_n and s_w, which have a value all along a schedule."""
    return [name for name, q in QUANTITIES.items() if q.kind == "share" and q.legs == "every"]
