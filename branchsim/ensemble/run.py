"""A run of trees: making one, opening a saved one, and its estimates."""

import contextlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._files import locked
from branchsim._result import Result
from branchsim._types import FloatArray
from branchsim.ensemble import store
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.source import Tally
from branchsim.ensemble.trees import TreeSource, estimates
from branchsim.inputs.ell import Ell
from branchsim.inputs.medium import Medium, in_radii
from branchsim.inputs.numbers import choice, given_or_default, whole
from branchsim.inputs.quantities import FIRST_LEG, padded
from branchsim.inputs.schedule import RULES, Schedule, bin_edges

FILE_NAME = "run.npz"
DEFAULT_TREES = 10**6
MAX_EVENTS = 10**13
"""In one run. A few times this many could overflow a group's 64-bit tally of volume."""


class Run(Result):
    """What an ensemble of trees did. Each estimate has a standard error, named with ``_se``.

    Arrays run over the steps of ``f_c``, and ``psi_n`` over steps and bins. ``omega``,
    ``displacement`` and ``descendants`` are NaN after the first leg.
    """

    _kind = "simulate"

    s_n: FloatArray
    s_n_se: FloatArray
    psi_n: FloatArray
    psi_n_se: FloatArray

    def __init__(self, source: TreeSource, tally: Tally) -> None:
        self.medium, self.schedule = source.medium, source.schedule
        self.rule, self.seed, self.trees = source.rule, source.seed, int(tally["samples"].sum())
        self.alpha = source.medium.alpha
        self.f_c, self.turn_index = source.schedule.f_c, source.schedule.turn_index
        self.bin_edges = source.bin_edges
        self._in_radii = in_radii(self.medium, self.f_c, self.bin_edges)
        vars(self).update(self._in_radii)
        self._estimates = estimates(source, tally)
        for name, estimate in self._estimates.items():
            for field, values in ((name, estimate.value), (f"{name}_se", estimate.se)):
                values = padded(values, len(self.f_c)) if name in FIRST_LEG else values
                setattr(self, field, values if values.ndim else float(values))

    def __repr__(self) -> str:
        return f"<Run of {self.trees:,} trees of {self.medium}, rule {self.rule}, seed {self.seed}>"

    def _fields(self) -> dict[str, Any]:
        names = ["alpha", "rule", "trees", "seed", "f_c", "turn_index", "bin_edges"]
        names += [name + suffix for name in self._estimates for suffix in ("", "_se")]
        return {name: getattr(self, name) for name in names} | self._in_radii


def simulate(
    medium: Medium | None = None,
    schedule: Schedule | None = None,
    trees: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    *,
    bins: int = 20,
    rule: str = "inlet",
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Run:
    """Grow trees, a million by default, and move menisci through each along the schedule.

    With ``out``, the run is saved in that folder as it goes, and the same call continues or extends
    it; an omitted ``seed`` or ``trees`` is then the folder's. The numbers do not depend on
    ``jobs``, on ``scheduler`` or on any interruption.
    """
    path = None if out is None else Path(out) / FILE_NAME
    with locked(path.parent) if path else contextlib.nullcontext():
        if path and path.exists():
            header = store.read(path).header
            seed = header["seed"] if seed is None else seed
            trees = header["target"] if trees is None else trees
        source = tree_source(medium, schedule, bins, rule, store.resolve_seed(seed))
        job = Job(source, tree_count(source, DEFAULT_TREES if trees is None else trees), path)
        [tally] = run_jobs([job], jobs, scheduler, progress)
    return Run(source, tally)


def load(folder: str | os.PathLike[str]) -> Run:
    """The run saved in a folder, as far as it has got. Nothing is simulated or written."""
    path = Path(folder) if os.path.isfile(folder) else Path(folder) / FILE_NAME
    if not os.path.exists(path):
        raise InputError(
            f"{folder} holds no saved run: there is no {path}.\n"
            "Give the --out folder of a 'simulate' or 'verify' command."
        )
    saved = store.read(path)
    try:
        given = saved.header["identity"]
        ell = (
            Ell(saved.arrays["F"], saved.arrays["ell"], "the saved table")
            if saved.arrays
            else float(given["ell"])
        )
        medium, schedule = Medium(given["rates"], ell), Schedule(given["turns"], given["steps"])
        source = tree_source(medium, schedule, given["bins"], given["rule"], saved.header["seed"])
    except (KeyError, TypeError, ValueError) as error:
        raise store.damaged(path, f"its header does not describe trees: {error}") from None
    store.check_same_run(saved, source)
    run = Run(source, saved.tally)
    if run.trees < saved.header["target"]:
        warn(f"{path} has only {run.trees:,} of the {saved.header['target']:,} trees asked for.")
    return run


def tree_source(
    medium: Medium | None, schedule: Schedule | None, bins: Any, rule: str, seed: int
) -> TreeSource:
    """A checked source, with the default study's medium and schedule where none is given."""
    medium, schedule = given_or_default(medium, Medium), given_or_default(schedule, Schedule)
    count = len(bin_edges(bins, schedule)) - 1
    return TreeSource(medium, schedule, count, choice(rule, "--rule", RULES), seed)


def tree_count(source: TreeSource, trees: Any) -> int:
    count = whole(trees, "--trees")
    if count > MAX_EVENTS / source.events:
        raise InputError(
            f"--trees {brief(trees)}, at {source.events:.3g} events a tree, is past the limit of "
            f"{MAX_EVENTS:.0e} events in one run.\nAsk for at most "
            f"{np.floor(MAX_EVENTS / source.events):,.0f} trees."
        )
    return count
