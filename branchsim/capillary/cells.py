"""The exact law as a constitutive relation, for the cells of a continuum simulator."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError
from branchsim._types import BoolArray, FloatArray
from branchsim.capillary import checkpoint, gap
from branchsim.capillary.ends import Scale
from branchsim.capillary.grid import Grid
from branchsim.capillary.history import STARTS, solved_rule
from branchsim.capillary.memory import MEMORIES
from branchsim.psd.fluids import Fluid
from branchsim.psd.making import psd_and_fluid
from branchsim.reading.numbers import choice

_CHUNK = 2**14  # cells at a time, so that the working arrays stay in the processor's cache
_ROUNDING = 4 * float(np.finfo(float).eps)
_NEARLY_ONE = math.nextafter(1, 0)


class _Trial(NamedTuple):  # released pickles call this by name, with four arguments
    p_c: FloatArray
    effective: FloatArray
    f_c: FloatArray
    change: tuple[Any, ...]


class _Chunk(NamedTuple):
    part: slice
    alpha: FloatArray
    kappa: FloatArray
    washburn: FloatArray


class Cells:
    """Many cells of a porous medium, each with its own history of capillary pressure.

    ``trial`` takes pressures to saturations and their slopes without moving the cells, as often as
    a Newton solver likes, and ``trial_pressure`` goes the other way. ``commit`` then makes the last
    trial part of the history. Pressures are in pascals. Pickle the object to save it.

    The attributes ``shape``, ``psd``, ``fluid`` and ``rule`` hold what was given.

    Args:
        shape: The number of cells, or the shape of the grid.
        psd: The cells' pore-size distribution, in any form that ``curve`` takes.
        alpha: The accessivity. Like ``kappa`` and ``scale``, it is one number or an array over the
            cells.
        kappa: A pore that fills at p empties at κ times p.
        fluid: A ``Fluid`` or a preset's name, by default water.
        scale: A factor on every pore radius.
        start: The phase that fills every cell beforehand, ``"wetting"`` or ``"nonwetting"``.
        rule: ``"inlet"``, which traps nothing, or ``"snap-off"``, which leaves a residual after
            rewetting.
        end_saturations: A pair in your own measure, such as water content: its value at s_n = 0 and
            at s_n = 1, each a number or an array. It adds ``saturation``, ``trial_saturation`` and
            ``trial_pressure(saturation=...)``. Whatever is called s_n still runs from 0 to 1.

    Examples:
        >>> cells = Cells(2, "lognormal:1um,0.8", alpha=[0.5, 1.0], fluid="water")
        >>> s_n, slope = cells.trial(144e3)  # the pressure at which the median pore fills
        >>> cells.s_n.tolist()
        [0.0, 0.0]
        >>> cells.commit()
        >>> cells.s_n.round(4).tolist()
        [0.3333, 0.5]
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
        rule: str = "inlet",
        end_saturations: Any = None,
    ) -> None:
        grid = Grid.of(shape)
        self.shape = grid.shape
        sizes, self.fluid = psd_and_fluid(psd, fluid=fluid)
        if sizes is None:
            raise InputError("psd is None. Give a distribution such as 'lognormal:1um,0.8'.")
        self.psd = sizes
        self.rule = solved_rule(rule)
        self._alpha = grid.parameter(alpha, "alpha", 1.0)
        self._kappa = grid.parameter(kappa, "kappa", 1.0)
        self._washburn = self.fluid.washburn / grid.parameter(scale, "scale", math.inf)
        self._ends = None if end_saturations is None else grid.ends(end_saturations)

        wet = choice(start, "start", STARTS) == "wetting"
        self._p_c = np.full(grid.size, 0.0 if wet else math.inf)
        self._effective = self._p_c.copy()
        self._f_c = np.full(grid.size, 1.0 if wet else 0.0)
        self._memory = MEMORIES[self.rule](self._f_c)
        self._trial: _Trial | None = None

    def trial(self, p_c: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """s_n and ds_n/dp_c if each cell went straight from its committed state to p_c.

        A negative pressure counts as zero. Where a cell could either go on or turn back, the slope
        is that of going on. It is zero inside the gap that κ opens.
        """
        given, trial = self._begin(p_c, "p_c")
        s_n, slope = np.empty(len(given)), np.empty(len(given))
        for chunk in self._chunks():
            part = chunk.part
            held, effective = self._effective[part], trial.effective[part]
            gap.clamp(given[part], held, chunk.kappa, trial.p_c[part], effective)
            trial.f_c[part], density = self._sizes(chunk, effective)
            gap.hold(held, effective, self._f_c[part], trial.f_c[part])
            self._follow(chunk, trial, density, s_n[part], slope[part])
        self._trial = trial
        return s_n.reshape(self.shape), slope.reshape(self.shape)

    def trial_saturation(self, p_c: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """A ``trial`` that returns ``saturation`` and its slope, in the measure of the two ends."""
        self._trial = None
        scale = self._own_scale()
        s_n, slope = (values.reshape(-1) for values in self.trial(p_c))
        return scale.at(s_n).reshape(self.shape), (scale.span * slope).reshape(self.shape)

    def trial_pressure(
        self, s_n: ArrayLike | None = None, *, saturation: ArrayLike | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """p_c and dp_c/ds_n if each cell went straight from its committed state to s_n.

        This is the inverse of ``trial``, and ``commit`` accepts it likewise. With ``saturation`` in
        place of ``s_n``, the value and the slope are in the measure of ``end_saturations``.

        A cell whose saturation has not changed, but for rounding, keeps its pressure. If it turns
        back, its pressure jumps across the gap that κ opens. The slope is infinite where that of
        ``trial`` is zero. A saturation that a cell cannot reach raises ``InputError``.
        """
        self._trial = None
        if (s_n is None) == (saturation is None):
            raise InputError("trial_pressure takes either s_n or saturation. Give one of them.")
        scale = Scale.of_s_n() if saturation is None else self._own_scale()
        given, trial = self._begin(s_n if saturation is None else saturation, scale.name)
        reached, slope = np.empty(len(given)), np.empty(len(given))
        for chunk in self._chunks():
            part = chunk.part
            trial.f_c[part] = self._inverted(chunk, given[part], scale.part(part), trial.change)
            trial.p_c[part], trial.effective[part] = self._pressures(chunk, trial.f_c[part])
            density = self._sizes(chunk, trial.effective[part])[1]
            self._follow(chunk, trial, density, reached[part], slope[part])
        self._trial = trial
        with np.errstate(divide="ignore", over="ignore"):
            slope = 1 / (scale.span * slope)
        return trial.p_c.reshape(self.shape).copy(), slope.reshape(self.shape)

    def commit(self) -> None:
        """Accept the last trial, of any kind, as the cells' new state."""
        trial = self._trial
        if trial is None:
            raise InputError("there is no trial to commit. Call trial or trial_pressure first.")
        alpha = np.broadcast_to(self._alpha, self._f_c.shape)
        self._memory.commit(alpha, self._f_c, trial.f_c, trial.change)
        self._p_c, self._effective, self._f_c = trial.p_c, trial.effective, trial.f_c
        self._trial = None

    def discard(self) -> None:
        """Forget the last trial. A new trial does so too."""
        self._trial = None

    def step(self, p_c: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """A ``trial`` that is committed at once."""
        result = self.trial(p_c)
        self.commit()
        return result

    @property
    def s_n(self) -> FloatArray:
        """The committed nonwetting saturation of each cell, from 0 to 1, trapped fluid included."""
        s_n, unused = np.empty(len(self._f_c)), self._memory.blank_change()
        for chunk in self._chunks():
            s_n[chunk.part] = self._at_rest(chunk, unused)[0]
        return s_n.reshape(self.shape)

    @property
    def saturation(self) -> FloatArray | None:
        """The committed saturation in the measure of ``end_saturations``, or None without them."""
        if self._ends is None:
            return None
        return self._own_scale().at(self.s_n.reshape(-1)).reshape(self.shape)

    def turning_points(self, cell: int | tuple[int, ...]) -> FloatArray:
        """The values of F_c that a cell remembers, from the start at 1 to where it is now."""
        place = Grid(self.shape).place(cell)
        f_c = self._f_c[place]
        points = [*self._memory.turns(place, f_c), f_c]
        return np.array([1.0, *points] if points != [1.0] else points)

    @property
    def nbytes(self) -> int:
        """The memory that the committed state takes, in bytes."""
        parts = (*vars(self).values(), *vars(self._memory).values(), *(self._ends or ()))
        return sum(part.nbytes for part in parts if isinstance(part, np.ndarray))

    def __getstate__(self) -> dict[str, Any]:
        return checkpoint.state_of(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(checkpoint.attributes_of(state))
        self._trial = self._trial and _Trial(*self._trial)

    def __repr__(self) -> str:
        grid = " × ".join(f"{side:,}" for side in self.shape)
        return f"<Cells: {grid or 1} under rule {self.rule}; {self.psd}>"

    def _own_scale(self) -> Scale:
        if self._ends is None:
            raise InputError(
                "these Cells have no end_saturations, so they know only s_n.\n"
                "Make them with end_saturations=(0.38, 0.05), say: the values at s_n = 0 and 1."
            )
        return Scale("saturation", *self._ends)

    def _begin(self, values: Any, name: str) -> tuple[FloatArray, _Trial]:
        self._trial = None
        given = Grid(self.shape).flat(values, name)
        p_c, effective, f_c = (np.empty(len(given)) for _ in range(3))
        return given, _Trial(p_c, effective, f_c, self._memory.blank_change())

    def _chunks(self) -> Iterator[_Chunk]:
        count, parameters = len(self._f_c), (self._alpha, self._kappa, self._washburn)
        size = min(count, _CHUNK)
        shared = [np.full(size, each[0]) if len(each) == 1 else None for each in parameters]
        for first in range(0, count, _CHUNK):
            part = slice(first, min(first + _CHUNK, count))
            alpha, kappa, washburn = (
                by_cell[part] if repeated is None else repeated[: count - first]
                for by_cell, repeated in zip(parameters, shared, strict=True)
            )
            yield _Chunk(part, alpha, kappa, washburn)

    def _sizes(self, chunk: _Chunk, effective: FloatArray) -> tuple[FloatArray, FloatArray]:
        """F_c at each effective pressure, and the density dF/d ln r there."""
        # The formulas reach their limits at r = 0 and r = ∞ through IEEE infinities.
        with np.errstate(all="ignore"):
            return self.psd._both(chunk.washburn / effective)

    def _follow(
        self, chunk: _Chunk, trial: _Trial, density: FloatArray, s_n: FloatArray, slope: FloatArray
    ) -> None:
        """Fill in s_n, ds_n/dp_c and the trial's change, from its pressures and its F_c."""
        part = chunk.part
        p_c, effective = trial.p_c[part], trial.effective[part]
        draining: BoolArray = p_c == effective
        steepness = self._memory.follow(
            part, chunk.alpha, self._f_c[part], trial.f_c[part], draining, trial.change, s_n
        )
        steepness *= density
        gap.slopes(p_c, effective, chunk.kappa, draining, steepness, slope)

    def _at_rest(self, chunk: _Chunk, unused: tuple[Any, ...]) -> tuple[FloatArray, FloatArray]:
        """s_n and |ds_n/dF_c| of the cells as they were last committed."""
        f_c = self._f_c[chunk.part]
        s_n, draining = np.empty(len(f_c)), np.ones(len(f_c), dtype=np.bool_)
        return s_n, self._memory.follow(chunk.part, chunk.alpha, f_c, f_c, draining, unused, s_n)

    def _inverted(
        self, chunk: _Chunk, given: FloatArray, scale: Scale, unused: tuple[Any, ...]
    ) -> FloatArray:
        """The F_c at which each cell has the given saturation."""
        f_old = self._f_c[chunk.part]
        s_old, steepness = self._at_rest(chunk, unused)
        s_n, lowest = scale.s_n(given), self._memory.residual(chunk.part, chunk.alpha)
        # What a commit can lose of a saturation: by the change of measure, and by rounding F_c.
        slack = _ROUNDING * (scale.coarseness + steepness)
        if (beyond := (s_n < lowest - slack) | (s_n > 1 + slack)).any():
            i = int(np.argmax(beyond))
            raise scale.refusal(given, lowest, i, Grid(self.shape).name(chunk.part.start + i))
        f_c = self._memory.invert(chunk.part, chunk.alpha, f_old, s_old, np.clip(s_n, lowest, 1))
        # At the ends of the range F_c is known exactly, however badly the law is conditioned there.
        f_c = np.select([s_n <= lowest, s_n >= 1], [1.0, 0.0], np.minimum(f_c, _NEARLY_ONE))
        return np.where(abs(s_n - s_old) <= slack, f_old, f_c)

    def _pressures(self, chunk: _Chunk, f_c: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The pressures that take the cells to F_c, and the effective ones."""
        f_old = self._f_c[chunk.part]
        p_c, effective = self._p_c[chunk.part].copy(), self._effective[chunk.part].copy()
        moved = np.flatnonzero(f_c != f_old)
        f, held = f_c[moved], effective[moved]
        with np.errstate(divide="ignore", over="ignore"):
            needed = chunk.washburn[moved] / self.psd.radius(f)
        in_range = (needed > 0) & (needed < math.inf)
        lost = (f > 0) & (f < 1) & ~in_range
        if lost.any():
            raise InputError(
                f"{Grid(self.shape).name(chunk.part.start + moved[lost][0])} would need a pressure "
                "beyond the range of floating point, and no cell has moved.\n"
                "Keep its saturation further from the ends, or choose a narrower distribution."
            )
        drains = f < f_old[moved]
        ratio = np.where(drains, 1.0, chunk.kappa[moved])
        p_c[moved] = ratio * np.where(drains, np.maximum(needed, held), np.minimum(needed, held))
        effective[moved] = p_c[moved] / ratio
        return p_c, effective
