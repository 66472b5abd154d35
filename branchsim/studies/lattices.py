"""Ensembles of lattices, and the accessivity that the tree theory would give them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import stdtrit

from branchsim._errors import InputError, brief
from branchsim._naming import worded
from branchsim._result import Result
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.ensemble import store
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.lattices import LatticeSource, estimates, workers_that_fit
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.source import Tally
from branchsim.model.schedule import MAX_CELLS, Schedule, bin_edges, legs
from branchsim.networks.engine import phases
from branchsim.networks.lattices import DIMENSIONS, bond_places, inlet_share, lattice_graph
from branchsim.pages import Page
from branchsim.reading.numbers import Seed, choice, given_or_default, items, seed_from, whole
from branchsim.theory.primary import alpha_from_area

DEFAULT_SIZES = (4, 9, 35)
DEFAULT_TRIALS = 2_000
MAX_SIZE = {"square": 4_000, "cubic": 200}
MAX_SIZES = 200
MAX_BONDS = 10**14
"""The most bonds in all the trials of one size, so that no 64-bit tally can overflow."""
AREA_LIMIT = 1 / 8
"""The paper's limit of ``area`` on square lattices, which scales α_macro."""


class Lattice:
    """The ensemble of one size. Each estimate has a standard error, named with ``_se``.

    NaN marks what is undefined, and ``notes`` says why.
    """

    size: int
    """N, the vertices along a side."""
    bonds: int
    """The bonds in one lattice."""
    trials: int
    """The number of lattices."""
    seed: int
    """The seed of the run."""
    f_c: FloatArray
    """F_c at each step, the start included."""
    turn_index: IntArray
    """The places of the turning points in ``f_c``."""
    bin_edges: FloatArray
    """The edges of the bins of F."""
    s_n: FloatArray
    """The saturation at each step."""
    s_n_se: FloatArray
    psi_n: FloatArray
    """ψ_n by step and bin."""
    psi_n_se: FloatArray
    psi_0: FloatArray
    """The mean of ψ_n over the bins above F_c, at each step of primary drainage."""
    psi_0_se: FloatArray
    area: float
    """The area between primary drainage and the capillary bundle's s_n = 1 − F_c."""
    area_se: float
    loop_area: float
    """The area between primary drainage and the imbibition that follows it."""
    loop_area_se: float
    alpha_geom: float
    """The share of bonds that touch an inlet."""
    alpha_area: float
    """The accessivity of the tree medium that has the same ``area``."""
    alpha_area_ci: tuple[float, float]
    """The 95% interval of ``alpha_area``."""
    alpha_macro: float
    """The paper's estimate for square lattices: the α whose loop has 8 times this ``area``."""
    alpha_macro_ci: tuple[float, float]
    """The 95% interval of ``alpha_macro``."""
    notes: tuple[str, ...]
    """Why a value is undefined."""

    def __init__(self, source: LatticeSource, tally: Tally) -> None:
        self.size, self.bonds, self.trials = source.size, source.bonds, int(tally["samples"].sum())
        self.seed = source.seed
        self.f_c, self.turn_index = source.schedule.f_c, source.schedule.turn_index
        self.bin_edges = bin_edges(source.bins, source.schedule)
        estimated = estimates(source, tally)
        for name, estimate in estimated.items():
            for field, values in ((name, estimate.value), (f"{name}_se", estimate.se)):
                setattr(self, field, values if values.ndim else float(values))

        margin = float(stdtrit(estimated["area"].dof, 0.975)) * self.area_se
        self.alpha_geom = inlet_share(source.size, source.dimension)
        self.notes = ()
        if self.alpha_geom == 1:  # no bond can wait for another
            margin = 0.0
        elif not margin > 0:
            margin = math.nan
            self.notes = (
                worded(
                    f"N = {self.size} has no interval for α, since its trials show no scatter "
                    "yet. Raise --trials."
                ),
            )
        self.alpha_area, self.alpha_area_ci = _alpha(2 * self.area, 2 * margin)
        self.alpha_macro, self.alpha_macro_ci = math.nan, (math.nan, math.nan)
        if source.shape != "square":
            self.notes += (
                "α_macro is undefined: its scaling, 8 · area, fits square lattices only.",
            )
            return
        self.alpha_macro, self.alpha_macro_ci = _alpha(self.area / AREA_LIMIT, margin / AREA_LIMIT)
        if math.isnan(self.alpha_macro):
            self.notes += (
                f"α_macro is undefined at N = {self.size}: its area, {self.area:.5f}, is past 1/8, "
                "and no α has a loop H = 8 · area of 1 or more. Large lattices pass 1/8 because "
                "finite clusters stay unfilled below F_c = 1/2.",
            )

    def __repr__(self) -> str:
        return f"<Lattice of N = {self.size}: {self.trials:,} trials, area {self.area:.4f}>"


@dataclass(frozen=True, eq=False, repr=False)
class Lattices(Result):
    """One ensemble for each size, in ``lattices``."""

    _kind: ClassVar[str] = "lattice"

    shape: str
    """``square`` or ``cubic``."""
    schedule: Schedule
    """The schedule that every lattice followed."""
    seed: int
    """The seed of the run."""
    lattices: tuple[Lattice, ...]
    """The ensembles, in the order of the sizes that were asked for."""

    def __repr__(self) -> str:
        sizes = brief(", ".join(str(one.size) for one in self.lattices))
        return f"<Lattices, {self.shape}, of N = {sizes}, seed {self.seed}>"

    def _page(self) -> Page:
        from branchsim.studies.lattices_page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        return {"shape": self.shape, "seed": self.seed, "lattices": list(map(vars, self.lattices))}

    def _hold(self, folder: Folder) -> None:
        one = self.lattices[0]
        ours = LatticeSource(self.shape, one.size, self.schedule, len(one.bin_edges) - 1, self.seed)
        folder.seed(self.seed, "lattice")
        _targets(folder, ours)

    def _example(
        self, size: int, index: int, steps: Sequence[int]
    ) -> tuple[IntArray, FloatArray, BoolArray]:
        """A square lattice to draw: its bonds' places and sizes, and which hold n at ``steps``."""
        graph, f_c = lattice_graph(size, 2), self.schedule.f_c
        f = np.random.default_rng([self.seed, size, index]).random(graph.bonds)
        visited = np.union1d(legs(f_c), steps)
        return bond_places(size), f, phases(graph, f, f_c[visited])[visited.searchsorted(steps)]


def lattice(
    sizes: Iterable[int] | int | str | None = None,
    schedule: Schedule | None = None,
    trials: Iterable[float] | float | str | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    *,
    rng: Seed = None,
    shape: str = "square",
    bins: int = 20,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Lattices:
    """Invade random lattices from their boundary: by default 2,000 each of N = 4, 9 and 35.

    ``area`` and the accessivities come from a whole main loop, whatever the schedule. The arguments
    that are not listed are those of ``simulate``.

    Args:
        sizes: The values of N, the vertices along a side.
        trials: The number of lattices: one count, or one for each size.
        shape: ``"square"`` or ``"cubic"``.
        out: A folder in which each size is saved as it goes. The same call continues or extends
            the run, and an omitted ``sizes``, ``trials`` or ``seed`` is then the folder's.

    Examples:
        >>> [one] = lattice(9, Schedule([1, 0], steps=4), trials=200, seed=1).lattices
        >>> one.size, one.trials
        (9, 200)
    """
    shape = choice(shape, "--shape", tuple(DIMENSIONS))
    schedule = given_or_default(schedule, Schedule)
    count = len(bin_edges(bins, schedule)) - 1
    with guarded(out, "lattice") as folder:
        seed = folder.seed(seed_from(seed, rng), "lattice")
        first = LatticeSource(shape, DEFAULT_SIZES[0], schedule, count, seed)
        targets = _targets(folder, first)
        chosen = _sizes(sorted(targets) or DEFAULT_SIZES if sizes is None else sizes, shape)
        _check_cells(len(chosen), count * (len(schedule.f_c) - 1))
        if trials is None:
            fresh = min(targets.values(), default=DEFAULT_TRIALS)
            trials = [targets.get(size, fresh) for size in chosen]
        wanted = dict(zip(chosen, _one_each(trials, len(chosen)), strict=True))
        sources = [replace(first, size=size) for size in wanted]
        work = [Job(s, _trials(wanted[s.size], s), folder.file_of(s, "lattice")) for s in sources]
        tallies = run_jobs(work, workers_that_fit(sources, jobs, scheduler), scheduler, progress)
        done = tuple(Lattice(*pair) for pair in zip(sources, tallies, strict=True))
    return Lattices(shape, schedule, seed, done)


def _alpha(loop: float, margin: float) -> tuple[float, tuple[float, float]]:
    """The α whose loop has this area, and its interval. α = 0 stands for any area from 1 up."""

    def solve(area: float) -> float:
        return alpha_from_area(max(area, 0.0)) if area < 1 else 0.0

    interval = (solve(loop + margin), solve(loop - margin)) if loop - margin < 1 else None
    return solve(loop) or math.nan, interval or (math.nan, math.nan)


def _targets(folder: Folder, source: LatticeSource) -> dict[int, int]:
    """The trials last asked of each saved size. Sizes may be added, but a folder holds one run."""
    targets = {}
    for saved in folder.saved("lattice"):
        size = saved.identity.flags.get("size", source.size)
        store.check_same_run(saved, replace(source, size=size))
        targets[size] = saved.header["target"]
    return targets


def _sizes(sizes: Any, shape: str) -> list[int]:
    given = items(sizes, "--sizes")
    if not 0 < len(given) <= MAX_SIZES:
        raise InputError(
            f"--sizes has {len(given):,} values, but a run takes 1 to {MAX_SIZES}.\n"
            "List the vertices along a side, as in 4,9,35."
        )
    return [whole(size, "--sizes", low=2, high=MAX_SIZE[shape]) for size in given]


def _one_each(trials: Any, sizes: int) -> list[Any]:
    given = items(trials, "--trials")
    if len(given) not in (1, sizes):
        raise InputError(
            f"--trials {brief(trials)} has {len(given):,} values, but --sizes has {sizes}.\n"
            "Give one count, with no thousands separator, or one for each size."
        )
    return given * (sizes // len(given))


def _check_cells(sizes: int, cells: int) -> None:
    if sizes * cells > 4 * MAX_CELLS:
        raise InputError(
            f"--sizes has {sizes} values with {cells:,} cells each, past the limit of "
            f"{4 * MAX_CELLS:,} for sizes × steps × bins.\nGive fewer, or lower --bins or --steps."
        )


def _trials(trials: Any, source: LatticeSource) -> int:
    count = whole(trials, "--trials")
    if count * source.bonds > MAX_BONDS:
        raise InputError(
            f"--trials {brief(trials)} at N = {source.size} is past the limit of {MAX_BONDS:.0e} "
            f"bonds in all.\nAsk for at most {MAX_BONDS // source.bonds:,} trials."
        )
    return count
