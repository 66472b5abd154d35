"""What ``Cells`` needs of a rule: the law between F_c and s_n, and what it must remember."""

from collections.abc import Callable
from typing import Any, Protocol

from branchsim._types import BoolArray, FloatArray
from branchsim.capillary.snap_off import LowestPoints
from branchsim.capillary.stacks import Stacks


class Memory(Protocol):
    """What all the cells remember of their histories under one rule.

    In each method, ``part`` is a slice of the cells, and the arrays beside it hold those cells
    alone. Only ``commit`` changes anything, and all attributes are arrays.
    """

    def blank_change(self) -> tuple[Any, ...]:
        """Empty arrays over all cells, in which ``follow`` notes what ``commit`` must do."""

    def follow(
        self,
        part: slice,
        alpha: FloatArray,
        f_old: FloatArray,
        f_new: FloatArray,
        draining: BoolArray,
        change: tuple[Any, ...],
        s_n: FloatArray,
    ) -> FloatArray:
        """Fill in s_n at the new F_c, and return |ds_n/dF_c| in the direction ``draining``.

        A rule that remembers which way a cell was going corrects that direction.
        """

    def invert(
        self, part: slice, alpha: FloatArray, f_old: FloatArray, s_old: FloatArray, s_n: FloatArray
    ) -> FloatArray:
        """The F_c at which each cell would have s_n, which must be within its reach."""

    def residual(self, part: slice, alpha: FloatArray) -> FloatArray:
        """The lowest s_n that each cell can reach."""

    def commit(
        self, alpha: FloatArray, f_old: FloatArray, f_new: FloatArray, change: tuple[Any, ...]
    ) -> None: ...

    def turns(self, cell: int, f_c: float) -> list[float]:
        """The turning points between the start at 1 and a cell's present F_c."""


MEMORIES: dict[str, Callable[[FloatArray], Memory]] = {"inlet": Stacks, "snap-off": LowestPoints}
"""The memory for each rule, which is made from the cells' first F_c."""
