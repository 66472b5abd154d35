"""A run of trees: making one, opening a saved one, and its estimates."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._result import Result
from branchsim._types import FloatArray
from branchsim.ensemble import store
from branchsim.ensemble.estimates import Estimate
from branchsim.ensemble.folders import Folder, Out, guarded, saved_files
from branchsim.ensemble.means import Mean, MeanEstimate, Measured, cautions, estimate_of
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.saved_trees import notes_of, source_of
from branchsim.ensemble.source import Tally
from branchsim.ensemble.trees import TreeSource, estimates
from branchsim.model.ell import Ell
from branchsim.model.identity import medium_identity
from branchsim.model.medium import Medium, in_radii, rates_text
from branchsim.model.params import ParamsLike
from branchsim.model.quantities import QUANTITIES
from branchsim.model.rates import all_written
from branchsim.model.rules import RuleLike
from branchsim.model.schedule import Schedule, bin_edges
from branchsim.model.sharing import Functions, shared
from branchsim.pages import Page
from branchsim.reading.numbers import Seed, given_or_default, seed_from, whole

DEFAULT_TREES = 10**6
MAX_EVENTS = 10**13
"""The most events in one run. A few times as many could overflow a 64-bit tally of volume."""


class Run(Result):
    """What an ensemble of trees did. Each estimate has a standard error, named with ``_se``.

    Arrays run over the steps of ``f_c``, and ``psi_n`` over steps and bins. ``omega``,
    ``displacement`` and ``descendants`` are NaN after the first leg. Under rule ``snap-off``
    there is also ``trapped_n``: the share of all volume that holds n cut off from the inlet.
    """

    _kind = "simulate"

    s_n: FloatArray
    s_n_se: FloatArray
    psi_n: FloatArray
    psi_n_se: FloatArray
    measured: Mapping[str, Measured] = MappingProxyType({})
    """Your own variables by name, each with a ``mean`` and its ``se`` at every step."""
    _means: Mapping[Mean, MeanEstimate] = MappingProxyType({})

    def __init__(self, source: TreeSource, tally: Tally) -> None:
        self._source = source
        self.medium, self.schedule = source.medium, source.schedule
        self.rule, self.seed, self.trees = source.rule, source.seed, int(tally["samples"].sum())
        self.alpha, self.params = source.medium.alpha, source.params
        self.f_c, self.turn_index = source.schedule.f_c, source.schedule.turn_index
        self.bin_edges = source.bin_edges
        self._in_radii = in_radii(self.medium, self.f_c, self.bin_edges)
        vars(self).update(self._in_radii)
        self._estimates = estimates(source, tally)
        for name, estimate in self._estimates.items():
            for field, values in ((name, estimate.value), (f"{name}_se", estimate.se)):
                setattr(self, field, QUANTITIES[name].reported(values, len(self.f_c)))
        self._means = {mean: estimate_of(mean, tally, self.f_c) for mean in source.means}
        self.measured = {name: own.measured for name, own in self._own_means().items()}

    def _own_means(self) -> dict[str, MeanEstimate]:
        plain = {variable.name: Mean.of(variable) for variable in self._source.measure}
        return {name: self._means[mean] for name, mean in plain.items() if mean in self._means}

    @property
    def _measured(self) -> dict[str, Estimate]:
        return {name: mean.estimate for name, mean in self._own_means().items()}

    def __repr__(self) -> str:
        return f"<Run of {self.trees:,} trees of {self.medium}, rule {self.rule}, seed {self.seed}>"

    def _page(self) -> Page:
        from branchsim.ensemble.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        names = ["trees", "turn_index"]
        names += [name + suffix for name in self._estimates for suffix in ("", "_se")]
        fields = {name: getattr(self, name) for name in names}
        fields["measured"] = {name: vars(mean) for name, mean in self.measured.items()}
        return identifying(self._source) | fields | self._in_radii

    def _hold(self, folder: Folder) -> None:
        _hold(folder, self._source)


def simulate(
    medium: Medium | None = None,
    schedule: Schedule | None = None,
    trees: float | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    *,
    rng: Seed = None,
    bins: int = 20,
    rule: RuleLike = "inlet",
    measure: Any = None,
    params: ParamsLike = None,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Run:
    """Grow random trees, and move menisci through each along a schedule.

    The numbers do not depend on ``jobs``, on ``scheduler`` or on any interruption.

    Args:
        medium: The medium. By default it has the rates 1:1.25,3:1 and ℓ = 1.
        schedule: The history of F_c. By default it is the paper's cycle.
        trees: How many trees to grow, a million by default.
        seed: An integer from 0, or a NumPy ``Generator``. By default a fresh one is drawn.
        jobs: The number of workers, by default one for each core.
        rng: Another name for ``seed``.
        bins: The number of equal bins of F, over which ψ_n is averaged.
        rule: A built-in rule's name, or a function ``f(pore, f_c)`` that says whether a pore should
            hold n. A function may also be given as ``"file.py:name"``.
        measure: Functions ``f(tree)``, whose means the run gives in ``measured``.
        params: The values of further arguments of the rule and the variables, by name. They also
            get the medium's ``params``.
        out: A folder in which the run is saved as it goes. The same call continues or extends it,
            and an omitted ``seed`` or ``trees`` is then the folder's.
        scheduler: The address of a Dask cluster to run on.
        progress: Whether a long run shows its progress on standard error.

    Examples:
        >>> run = simulate(Medium(alpha=0.5), Schedule([1, 0.5], steps=2), 100_000, seed=1)
        >>> bool(abs(run.s_n[-1] - 1 / 3) < 4 * run.s_n_se[-1])  # the law gives 1/3
        True
    """
    with guarded(out, "simulate") as folder:
        chosen = seed_from(seed, rng)
        medium = given_or_default(medium, Medium)
        own, _ = shared(medium.params, Functions.read(rule, measure), params)
        source, earlier = source_in(folder, medium, schedule, bins, own.rule, chosen, own.variables)
        job = job_in(folder, source, tree_count(source, earlier if trees is None else trees))
        [tally] = run_jobs([job], jobs, scheduler, progress)
    run = Run(source, tally)
    for caution in cautions(run.measured):
        warn(caution)
    return run


def load(folder: str | os.PathLike[str]) -> Run:
    """Open a saved run, as far as it has got. Nothing is simulated or written.

    Args:
        folder: The ``out`` folder of ``simulate`` or ``verify``, or the file of any run of trees.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = simulate(trees=1000, seed=1, out=folder)
        ...     load(folder).trees
        1000
    """
    place = Path(folder).expanduser()
    paths = [place] if os.path.isfile(place) else saved_files(place, "simulate")
    if not paths:
        raise InputError(
            f"{folder} holds no saved run.\n"
            "Give the --out folder of a 'simulate' or 'verify' command."
        )
    if len(paths) > 1:
        raise InputError(
            f"{folder} holds {len(paths)} runs.\nName the file of one, such as {paths[0]}."
        )
    [path] = paths
    saved = store.read(path)
    run = Run(source_of(saved), saved.tally)
    if run.trees < saved.header["target"]:
        warn(f"{path} has only {run.trees:,} of the {saved.header['target']:,} trees asked for.")
    return run


def source_in(
    folder: Folder,
    medium: Medium | None,
    schedule: Schedule | None,
    bins: Any,
    rule: RuleLike,
    seed: Any,
    measure: Any = None,
) -> tuple[TreeSource, int]:
    """The run for a folder, by default with its seed, and the trees last asked of it."""
    earlier = folder.reported
    for header in folder.saved_headers("simulate"):
        earlier = {"seed": header["seed"], "trees": header["target"]}
    seed = store.resolve_seed(earlier.get("seed") if seed is None else seed)
    source = tree_source(medium, schedule, bins, rule, seed, measure)
    _hold(folder, source)
    return source, earlier.get("trees", DEFAULT_TREES)


def job_in(folder: Folder, source: TreeSource, trees: int) -> Job:
    """The job of the one run that a folder is to hold."""
    path = folder.file_of(source, "simulate")
    return Job(source, trees, path, notes_of(source, path.parent) if path else {})


def identifying(source: TreeSource) -> dict[str, Any]:
    """The JSON fields that say which run of trees a result is about."""
    return {
        "medium": medium_fields(source.medium) | {"tables": store.digest(source.arrays())},
        "alpha": source.medium.alpha,
        **source.functions_identity(),
        "params": source.params,
        "seed": source.seed,
        "f_c": source.schedule.f_c,
        "bin_edges": source.bin_edges,
    }


def medium_fields(medium: Medium) -> dict[str, Any]:
    ell = (medium.ell.formula or "a table") if isinstance(medium.ell, Ell) else medium.ell
    rates = rates_text(medium.rates) if all_written(medium.rates) else None
    return {
        "rates": rates or medium_identity(medium)["rates"],
        "ell": None if ell == math.inf else ell,
        "correlation": medium.correlation,
    }


def _hold(folder: Folder, source: TreeSource) -> None:
    """The saved trees speak for a folder, and failing them its report does."""
    path = folder.file_of(source, "simulate")
    if saved := list(folder.saved("simulate")):
        store.check_same_run(next((each for each in saved if each.path == path), saved[0]), source)
    else:
        folder.hold_to("simulate", identifying(source))


def tree_source(
    medium: Medium | None,
    schedule: Schedule | None,
    bins: Any,
    rule: RuleLike,
    seed: int,
    measure: Any = None,
    means: Iterable[Mean] = (),
) -> TreeSource:
    """A checked source, with the default study's medium and schedule where none is given.

    It tallies the mean of each variable to ``measure``, and any further ``means``.
    """
    medium, schedule = given_or_default(medium, Medium), given_or_default(schedule, Schedule)
    count = len(bin_edges(bins, schedule)) - 1
    functions = Functions.read(rule, measure)
    own = [Mean.of(variable) for variable in functions.variables]
    every = dict.fromkeys([*own, *sorted(means, key=lambda mean: mean.prefix)])
    return TreeSource(medium, schedule, count, functions.rule, seed, tuple(every))


def tree_count(source: TreeSource, trees: Any) -> int:
    count = whole(trees, "--trees")
    if count > MAX_EVENTS / source.events:
        raise InputError(
            f"--trees {brief(trees)}, at {source.events:.3g} events a tree, is past the limit of "
            f"{MAX_EVENTS:.0e} events in one run.\nAsk for at most "
            f"{np.floor(MAX_EVENTS / source.events):,.0f} trees."
        )
    return count
