"""One verification for each cell of a grid of studies."""

import contextlib
import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._files import locked
from branchsim._result import Result
from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.estimates import difference
from branchsim.ensemble.run import DEFAULT_TREES, Run, tree_count, tree_source
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.store import resolve_seed
from branchsim.ensemble.trees import TreeSource
from branchsim.inputs.ell import Ell
from branchsim.inputs.grid import axes_of, cells_of
from branchsim.inputs.medium import DEFAULT_RATES, Medium, rates_text
from branchsim.inputs.numbers import number
from branchsim.inputs.schedule import PAPER_CYCLE, Schedule, turns_text
from branchsim.theory.laws import Law, as_law
from branchsim.theory.prediction import predict
from branchsim.verification.checks import Check, checked_limits
from branchsim.verification.verify import Verification

FOLDER = "cells"
_MAX_VALUES = 10**7
"""Steps × bins, summed over the grid."""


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
    alpha: float
    trees: int
    f_c: FloatArray
    turn_index: IntArray
    bin_edges: FloatArray
    s_n: FloatArray
    s_n_se: FloatArray
    psi_n: FloatArray
    psi_n_se: FloatArray
    s_n_law: FloatArray
    """NaN on the legs that were not checked."""
    leg_change: FloatArray
    """The change in s_n along each leg."""
    leg_change_se: FloatArray
    _psi_n_law: FloatArray | None
    _scanning_laws: dict[str, FloatArray]
    _extras: dict[str, Any]
    _source: TreeSource

    def __repr__(self) -> str:
        return f"<Cell {self.options}: {self.verdict}>"

    def _fields(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return own | {"seed": self._source.seed, "rule": self._source.rule} | self._extras


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """``cells`` in the grid's order, and a ``verdict`` on them all at one ``level``."""

    _kind = "sweep"

    cells: list[Cell]
    verdict: str
    level: float
    seed: int
    _axes: dict[str, list[Any]]

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.cells)} cells: {self.verdict}>"

    def _fields(self) -> dict[str, Any]:
        head = {"verdict": self.verdict, "level": self.level, "seed": self.seed}
        return head | {"cells": [cell._fields() for cell in self.cells]}


@dataclass(frozen=True)
class _Study:
    options: dict[str, Any]
    source: TreeSource
    trees: int
    law: Law
    tolerance: float


def sweep(
    grid: Mapping[str, Any],
    *,
    level: float = 0.01,
    psd: Any = None,
    fluid: Any = None,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Sweep:
    """Verify every combination of the values in ``grid``, as in ``{"alpha": [0.1, 0.5]}``.

    Its keys are ``rates``, ``ell``, ``alpha``, ``rule``, ``turns``, ``steps``, ``bins``, ``trees``,
    ``seed``, ``law``, ``formula`` and ``tolerance``. All cells use one seed, so any of them can be
    repeated alone. With ``out``, the same call continues an interrupted sweep.
    """
    axes = axes_of(grid)
    level = checked_limits(level, 1)[0]
    folder = None if out is None else Path(out) / FOLDER
    with locked(folder.parent) if folder else contextlib.nullcontext():
        saved = sorted(folder.glob("*.npz")) if folder else []
        axes.setdefault("seed", [resolve_seed(None, *saved)])
        varied = [name for name, values in axes.items() if len(values) > 1]
        studies = _studies(cells_of(axes), varied, psd, fluid)
        work = {
            (study.source, study.trees): Job(
                study.source, study.trees, folder / _file_name(study, varied) if folder else None
            )
            for study in studies
        }
        cells: dict[int, Cell] = {}
        tallies = run_jobs(list(work.values()), jobs, scheduler, progress)
        for (source, trees), tally in zip(work, tallies, strict=True):
            run = Run(source, tally)
            for index, study in enumerate(studies):
                if (study.source, study.trees) == (source, trees):
                    result = Verification(run, study.law, level / len(studies), study.tolerance)
                    cells[index] = _cell(study, result)
    verdicts = {cell.verdict for cell in cells.values()}
    verdict = next(v for v in ("refuted", "inconclusive", "consistent") if v in verdicts)
    return Sweep([cells[i] for i in sorted(cells)], verdict, level, studies[0].source.seed, axes)


def _studies(cells: list[dict[str, Any]], varied: list[str], psd: Any, fluid: Any) -> list[_Study]:
    """Every cell, checked before any is run."""
    studies: list[_Study] = []
    made: dict[tuple[str, int], Any] = {}  # an ℓ(F) is tabulated once, and a law's file run once
    size = 0
    for index, cell in enumerate(cells, start=1):
        try:
            studies.append(_study(cell, varied, made, {"psd": psd, "fluid": fluid}))
        except InputError as error:
            which = ", ".join(f"{name} = {brief(cell[name])}" for name in varied) or "the only one"
            raise InputError(f"cell {index} of {len(cells)} ({which}): {error}") from None
        size += len(studies[-1].source.schedule.f_c) * studies[-1].source.bins
        if size > _MAX_VALUES:
            raise InputError(
                f"the grid passes the limit of {_MAX_VALUES:,} for steps × bins over all of its "
                "cells.\nLower --steps or --bins, or split the study in parts."
            )
    return studies


def _study(
    cell: dict[str, Any], varied: list[str], made: dict[tuple[str, int], Any], lab: dict[str, Any]
) -> _Study:
    rates = cell.get("rates", DEFAULT_RATES)
    if "alpha" in cell:
        medium = Medium.from_alpha(cell["alpha"], rates, **lab)
    else:
        key = ("ell", id(cell.get("ell")))
        medium = Medium(rates, made.get(key, cell.get("ell", 1.0)), **lab)
        made[key] = medium.ell
    key = ("law", id(cell.get("law", cell.get("formula"))))
    if key not in made:
        made[key] = as_law(cell.get("law", "auto"), cell.get("formula"))
    law: Law = made[key]
    turns = cell.get("turns", (1, 0) if "formula" in cell else PAPER_CYCLE)
    schedule = turns if isinstance(turns, Schedule) else Schedule(turns, cell.get("steps", 60))
    grid = cell.get("bins", 20), cell.get("rule", "inlet"), resolve_seed(cell["seed"])
    source = tree_source(medium, schedule, *grid)
    trees = tree_count(source, cell.get("trees", DEFAULT_TREES))
    tolerance = checked_limits(0.5, cell.get("tolerance", 0.01))[1]
    if law.function is not None:
        predict(medium, schedule, bins=source.bins, law=law)
    shown = {
        "rates": rates_text(medium.rates),
        "ell": medium.ell.label if isinstance(medium.ell, Ell) else medium.ell,
        "alpha": number(cell.get("alpha", 1), "--alpha"),
        "rule": source.rule,
        "turns": turns_text(schedule.turns),
        "steps": schedule.steps,
        "bins": source.bins,
        "trees": trees,
        "seed": source.seed,
        "law": law.name,
        "formula": law.name,
        "tolerance": tolerance,
    }
    return _Study({name: shown[name] for name in varied}, source, trees, law, tolerance)


def _file_name(study: _Study, varied: list[str]) -> str:
    """Named by content, so that a grid can grow. A changed seed meets its old file and is refused."""
    identity = study.source.identity() | {
        n: study.options[n] for n in ("seed", "trees") if n in varied
    }
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode())
    for array in study.source.arrays().values():
        digest.update(array.astype("<f4").tobytes())
    return f"{digest.hexdigest()[:16]}.npz"


def _cell(study: _Study, result: Verification) -> Cell:
    run, findings = result.run, result._findings()
    at_turns = run._estimates["s_n"][run.turn_index]
    change = difference(at_turns[1:], at_turns[:-1])
    unchecked = np.where(np.arange(len(run.f_c)) < result._checked, 0, np.nan)
    psi_n = result.prediction.psi_n
    kept = "verdict reason resolution checks distances alpha trees f_c turn_index bin_edges"
    return Cell(
        options=study.options,
        **{name: getattr(result, name) for name in kept.split()},
        **{name: getattr(run, name) for name in ("s_n", "s_n_se", "psi_n", "psi_n_se")},
        s_n_law=result.prediction.s_n + unchecked,
        leg_change=change.value,
        leg_change_se=change.se,
        _psi_n_law=None if psi_n is None else psi_n + unchecked[:, None],
        _scanning_laws=result._scanning_laws,
        _extras=findings | run._in_radii | {"loop_area": result.prediction.loop_area},
        _source=study.source,
    )
