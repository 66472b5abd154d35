"""One verification for each cell of a grid of studies."""

import contextlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from branchsim._errors import InputError, warn
from branchsim._result import Result
from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.means import Measured, cautions
from branchsim.ensemble.run import Run
from branchsim.ensemble.runner import run_jobs
from branchsim.model.params import ParamsLike
from branchsim.pages import Page
from branchsim.reading.numbers import Seed, seed_from, share
from branchsim.studies.sweeps import plan as sweep_plan
from branchsim.studies.sweeps.closed_loops import Loop, closed_loops
from branchsim.studies.sweeps.grid import AXES, axes_of, params_among
from branchsim.studies.sweeps.plan import CellPlan
from branchsim.verification.checks import Check, overall
from branchsim.verification.verify import Verification


@dataclass(frozen=True, eq=False, repr=False)
class Cell:
    """One cell's findings: what ``verify`` gives, without the bulk behind its errors."""

    options: dict[str, Any]
    """The values of the options that vary."""
    verdict: str
    reason: str
    resolution: float
    checks: tuple[Check, ...]
    distances: dict[str, Check]
    loops: tuple[Loop, ...]
    alpha: float
    trees: int
    f_c: FloatArray
    turn_index: IntArray
    bin_edges: FloatArray
    s_n: FloatArray
    s_n_se: FloatArray
    psi_n: FloatArray
    psi_n_se: FloatArray
    measured: dict[str, Measured]
    """Your variables, by name."""
    s_n_law: FloatArray
    """NaN on the legs that were not checked."""
    _psi_n_law: FloatArray | None
    _scanning_laws: dict[str, FloatArray]
    _extras: dict[str, Any]
    _plan: CellPlan

    def __repr__(self) -> str:
        return f"<Cell {self.options}: {self.verdict}>"

    def _fields(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        own |= {"seed": self._plan.source.seed, "rule": self._plan.source.rule}
        own["params"] = self._plan.params
        own["measured"] = {name: vars(each) for name, each in self.measured.items()}
        return own | {"loops": [asdict(loop) for loop in self.loops]} | self._extras


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """``cells`` in the grid's order, and a ``verdict`` on them all at one ``level``."""

    _kind = "sweep"

    cells: list[Cell]
    verdict: str
    level: float
    seed: int
    """The seed of the first cell, and of all unless the grid lists several."""
    fixed: dict[str, Any]
    """The values of the options that do not vary."""

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.cells)} cells: {self.verdict}>"

    @property
    def _cautions(self) -> list[str]:
        """For each variable that cannot be trusted somewhere, the first such cell's reason."""
        sentences = []
        for name in self.cells[0].measured:
            doubts = [cautions({name: cell.measured[name]}) for cell in self.cells]
            if places := [place for place, doubt in enumerate(doubts) if doubt]:
                others = f" and {len(places) - 1:,} more" if len(places) > 1 else ""
                sentences.append(f"In cell {places[0] + 1}{others}: {doubts[places[0]][0]}")
        return sentences

    def _hold(self, folder: Folder) -> None:
        sweep_plan.check_same_sweep([cell._plan for cell in self.cells], folder)

    def _page(self) -> Page:
        from branchsim.studies.sweeps.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        head = {name: getattr(self, name) for name in ("verdict", "level", "seed", "fixed")}
        return head | {"cells": [cell._fields() for cell in self.cells]}


def sweep(
    grid: Mapping[str, Any],
    *,
    level: float = 0.01,
    seed: Seed = None,
    rng: Seed = None,
    params: ParamsLike = None,
    measure: Any = None,
    psd: Any = None,
    fluid: Any = None,
    jobs: int | None = None,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Sweep:
    """Verify every combination of the values that a grid lists for some options.

    Under a rule of your own no law is known, so a cell that is given none is ``inconclusive``. The
    arguments that are not listed are those of ``simulate`` and ``Medium``.

    Args:
        grid: The values of each option, by its name: ``rates``, ``ell``, ``alpha``,
            ``correlation``, ``rule``, ``turns``, ``steps``, ``bins``, ``trees``, ``seed``, ``law``,
            ``formula``, ``tolerance`` or ``param``. With ``alpha``, each ``ell`` is a shape that is
            scaled to give it.
        level: If every law is true, some cell is refuted with at most this chance.
        seed: The seed, unless the grid has it. All cells use it, so any can be repeated alone.
        params: The values of each parameter, as in ``{"m": [0, 1, 2]}``, unless the grid has them
            as ``param``. Each is an axis of the grid.
        measure: Your own variables, for every cell.
        out: A folder in which the cells are saved, so that the same call continues the sweep.

    Examples:
        >>> result = sweep({"alpha": [0.2, 0.5], "trees": 1000}, seed=1)
        >>> [cell.options for cell in result.cells]
        [{'alpha': 0.2}, {'alpha': 0.5}]
    """
    if params is not None and isinstance(grid, Mapping):
        if grid.get("param") is not None:
            raise InputError("parameters were given both in the grid and beside it. Give only one.")
        grid = {**grid, "param": params}
    axes, level = axes_of(grid), share(level, "--level", "0.01")
    if (drawn := seed_from(seed, rng)) is not None:
        if "seed" in axes:
            raise InputError("a seed was given both in the grid and beside it. Give only one.")
        axes["seed"] = [drawn]
    varied = [name for name, values in axes.items() if len(values) > 1]
    finished: dict[int, Cell] = {}
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(guarded(out, "sweep"))
        plans = sweep_plan.plans_of(sweep_plan.with_defaults(axes, folder), psd, fluid, measure)
        sweep_plan.check_same_sweep(plans, folder)
        plans = sweep_plan.with_saved_trees(plans, folder)
        work = sweep_plan.jobs_of(plans, folder)
        tallies: Any = run_jobs(list(work), jobs, scheduler, progress)
        stack.callback(tallies.close)  # an interruption between two cells must stop the workers too
        for served, tally in zip(work.values(), tallies, strict=True):
            run = Run(plans[served[0]].source, tally)
            for index in served:
                plan = plans[index]
                result = Verification(run, plan.law, level / len(plans), plan.tolerance)
                finished[index] = _cell(plan, varied, result)
    cells = [finished[index] for index in range(len(plans))]
    verdict = overall(cell.verdict for cell in cells)
    options = plans[0].options
    names = (*AXES, *params_among(options))
    fixed = {name: options[name] for name in names if name in options and name not in varied}
    swept = Sweep(cells, verdict, level, plans[0].source.seed, fixed)
    for caution in swept._cautions:
        warn(caution)
    return swept


def _cell(plan: CellPlan, varied: list[str], result: Verification) -> Cell:
    run, law = result.run, result.prediction
    s_n_law = law._values.get("s_n", np.full(len(run.f_c), np.nan))
    kept = "verdict reason resolution checks distances alpha trees f_c turn_index bin_edges"
    return Cell(
        options={name: plan.options[name] for name in varied},
        **{name: getattr(result, name) for name in kept.split()},
        **{name: getattr(run, name) for name in ("s_n", "s_n_se", "psi_n", "psi_n_se", "measured")},
        s_n_law=s_n_law,
        loops=closed_loops(run, s_n_law),
        _psi_n_law=law.psi_n,
        _scanning_laws=result._scanning_laws,
        _extras=result._findings() | run._in_radii | {"loop_area": law.loop_area},
        _plan=plan,
    )
