"""The exact law as a constitutive relation, for the cells of a continuum simulator."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray, FloatArray, IndexArray
from branchsim.capillary import cell_kernels as kernels
from branchsim.capillary import checkpoint
from branchsim.capillary.history import STARTS
from branchsim.psd.fluids import Fluid
from branchsim.psd.making import psd_and_fluid
from branchsim.reading.numbers import choice, items, whole

MAX_CELLS = 10**9
_MAX_NODES = 2**32 - 1
_CHUNK = 2**14  # cells at a time, so that the working arrays stay in the processor's cache


class _Trial(NamedTuple):
    effective: FloatArray
    f_c: FloatArray
    base: IndexArray
    turned: BoolArray


class Cells:
    """Many cells of a porous medium, each with its own history of capillary pressure.

    ``trial`` takes pressures to saturations and their slopes without moving the cells, as often as
    a Newton solver likes. ``commit`` then makes the last trial part of the history.

    ``shape`` is the number of cells, or the shape of the grid. ``alpha``, ``kappa`` and ``scale``,
    a factor on every pore radius, are each one number or an array over the cells. Every cell is
    full of the ``start`` phase beforehand. Pickle the object to save it.
    """

    __module__ = "branchsim"  # the name that a pickle holds, wherever this file moves

    def __init__(
        self,
        shape: int | Sequence[int],
        psd: Any,
        *,
        alpha: ArrayLike,
        kappa: ArrayLike = 1.0,
        fluid: Fluid | str | None = None,
        scale: ArrayLike = 1.0,
        start: str = "wetting",
    ) -> None:
        self.shape = tuple(whole(side, "shape", 0) for side in items(shape, "shape"))
        count = whole(math.prod(self.shape), "the number of cells", 0, MAX_CELLS)
        sizes, self.fluid = psd_and_fluid(psd, fluid=fluid)
        if sizes is None:
            raise InputError("psd is None. Give a distribution such as 'lognormal:1um,0.8'.")
        self.psd = sizes
        self._alpha = self._parameter(alpha, "alpha", 1.0)
        self._kappa = self._parameter(kappa, "kappa", 1.0)
        self._washburn = self.fluid.washburn / self._parameter(scale, "scale", math.inf)

        wet = choice(start, "start", STARTS) == "wetting"
        self._effective = np.full(count, 0.0 if wet else math.inf)
        self._f_c = np.full(count, 1.0 if wet else 0.0)
        self._top = np.zeros(count, dtype=np.uint32)
        self._pool = np.array([(1.0, 0.0, 0)], dtype=kernels.NODE)
        self._ledger = np.array([0, 1, 0], dtype=np.int64)
        self._trial: _Trial | None = None

    def trial(self, p_c: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """s_n and ds_n/dp_c if each cell went straight from its committed state to p_c, in pascals.

        A negative pressure counts as zero. Where a cell could either go on or turn back, the slope
        is that of going on.
        """
        self._trial = None
        p = np.require(self._spread(p_c, "p_c"), requirements=["C", "W"]).reshape(-1)
        count = len(p)
        s_n, slope, effective, f_c = (np.empty(count) for _ in range(4))
        base, turned = np.empty(count, dtype=np.uint32), np.empty(count, dtype=np.bool_)
        for first in range(0, count, _CHUNK):
            part = slice(first, first + _CHUNK)
            alpha, kappa, washburn = (
                _part(values, part, len(p[part]))
                for values in (self._alpha, self._kappa, self._washburn)
            )
            r_c = np.empty(len(alpha))
            if not kernels.clamp(
                p[part], self._effective[part], kappa, washburn, effective[part], r_c
            ):
                raise InputError(
                    f"p_c is NaN in cell {np.flatnonzero(np.isnan(p))[0]} of the flattened grid, "
                    "and no cell has moved.\nGive every cell a pressure."
                )
            f_c[part], density = self.psd._both(r_c)
            kernels.evaluate(
                self._pool, self._top[part], self._f_c[part], f_c[part], alpha, kappa,
                p[part], effective[part], density, s_n[part], slope[part], base[part], turned[part],
            )  # fmt: skip
        self._trial = _Trial(effective, f_c, base, turned)
        return s_n.reshape(self.shape), slope.reshape(self.shape)

    def commit(self) -> None:
        """Accept the last trial as the cells' new state."""
        trial = self._trial
        if trial is None:
            raise InputError("there is no trial to commit. Call trial(p_c) first.")
        needed = 1 + self._remembered + int(np.count_nonzero(trial.turned))
        if needed > len(self._pool):
            self._grow(needed)
        alpha = np.broadcast_to(self._alpha, self._top.shape)
        kernels.restack(
            self._pool, self._ledger, self._top, self._f_c, alpha, trial.base, trial.turned
        )
        self._effective, self._f_c, self._trial = trial.effective, trial.f_c, None
        if len(self._pool) > 3 * (self._remembered + 1):
            self._shrink()

    def discard(self) -> None:
        """Forget the last trial. A new trial does so too."""
        self._trial = None

    def step(self, p_c: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """A trial that is committed at once."""
        result = self.trial(p_c)
        self.commit()
        return result

    @property
    def s_n(self) -> FloatArray:
        """The committed saturation of each cell."""
        turn = self._pool[self._top]
        s_n = np.empty(len(turn))
        kernels.saturations(turn, self._f_c, np.broadcast_to(self._alpha, s_n.shape), s_n)
        return s_n.reshape(self.shape)

    def turning_points(self, cell: int | tuple[int, ...]) -> FloatArray:
        """The values of F_c that a cell remembers, from the start at 1 to where it is now."""
        node = self._top.reshape(self.shape)[cell]
        points = [self._f_c.reshape(self.shape)[cell]]
        while node:
            points.append(self._pool["f_c"][node])
            node = self._pool["below"][node]
        return np.array([1.0, *reversed(points)] if points != [1.0] else points)

    @property
    def nbytes(self) -> int:
        """The memory that the committed state takes."""
        return sum(part.nbytes for part in vars(self).values() if isinstance(part, np.ndarray))

    def __getstate__(self) -> dict[str, Any]:
        return checkpoint.state_of(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(checkpoint.attributes_of(state))
        self._trial = self._trial and _Trial(*self._trial)

    def __repr__(self) -> str:
        grid = " × ".join(f"{side:,}" for side in self.shape)
        return f"<Cells: {grid} cells that remember {self._remembered:,} turning points>"

    @property
    def _remembered(self) -> int:
        return int(self._ledger[kernels.LIVE])

    def _grow(self, needed: int) -> None:
        if needed > _MAX_NODES:
            raise InputError(
                f"the cells would remember more than the limit of {_MAX_NODES:,} turning points.\n"
                "Split the grid among several Cells."
            )
        pool = np.zeros(min(needed + needed // 2, _MAX_NODES), dtype=kernels.NODE)
        pool.view(np.uint8)[: self._pool.nbytes] = self._pool.view(np.uint8)
        self._pool = pool

    def _shrink(self) -> None:
        used = self._remembered + 1
        pool, top = np.zeros(used + used // 2, dtype=kernels.NODE), np.empty_like(self._top)
        kernels.pack(self._pool, self._top, pool, top)
        self._pool, self._top, self._ledger = pool, top, np.array([0, used, used - 1], np.int64)

    def _spread(self, values: ArrayLike, name: str) -> FloatArray:
        try:
            array = np.asarray(values, dtype=float)
            return array if array.shape == self.shape else np.broadcast_to(array, self.shape)
        except (TypeError, ValueError):
            given = (
                f"has the shape {values.shape}"
                if hasattr(values, "shape")
                else f"is {brief(values)}"
            )
            raise InputError(
                f"{name} {given}, which does not give a number to each cell.\n"
                f"Give one number, or an array of the shape {self.shape}."
            ) from None

    def _parameter(self, values: ArrayLike, name: str, high: float) -> FloatArray:
        """One value for all cells, or a flat array with one for each."""
        spread = self._spread(values, name)
        flat = np.array(spread if np.ndim(values) else values, dtype=float).reshape(-1)
        wrong = ~((flat > 0) & (flat <= high) & np.isfinite(flat))
        if wrong.any():
            raise InputError(
                f"{name} has the value {flat[wrong][0]:g}, which is out of range.\n"
                f"Keep it above 0 and {'at most 1' if high == 1 else 'finite'}."
            )
        return flat


def _part(values: FloatArray, part: slice, count: int) -> FloatArray:
    return np.full(count, values[0]) if len(values) == 1 else values[part]
