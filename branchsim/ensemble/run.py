"""A run of trees: making one, opening a saved one, and its estimates."""

import dataclasses
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._result import Result
from branchsim._types import FloatArray
from branchsim.ensemble import store
from branchsim.ensemble.folders import UNNAMED_TABLE, Folder, guarded
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.source import Tally
from branchsim.ensemble.trees import TreeSource, estimates
from branchsim.model.ell import Ell, as_ell
from branchsim.model.identity import FUNCTION, medium_identity
from branchsim.model.local import varies
from branchsim.model.medium import Medium, in_radii, rates_text
from branchsim.model.quantities import QUANTITIES
from branchsim.model.rates import Rate, all_written, as_rates
from branchsim.model.rules import rule_named
from branchsim.model.schedule import Schedule, bin_edges
from branchsim.reading.numbers import Seed, given_or_default, seed_from, whole

FILE_NAME = "run.npz"
DEFAULT_TREES = 10**6
MAX_EVENTS = 10**13
"""In one run. A few times this many could overflow a group's 64-bit tally of volume."""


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

    def __init__(self, source: TreeSource, tally: Tally) -> None:
        self._source = source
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
                setattr(self, field, QUANTITIES[name].reported(values, len(self.f_c)))

    def __repr__(self) -> str:
        return f"<Run of {self.trees:,} trees of {self.medium}, rule {self.rule}, seed {self.seed}>"

    def _fields(self) -> dict[str, Any]:
        names = ["trees", "turn_index"]
        names += [name + suffix for name in self._estimates for suffix in ("", "_se")]
        fields = {name: getattr(self, name) for name in names}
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
    with guarded(out, "simulate") as folder:
        source, earlier = source_in(folder, medium, schedule, bins, rule, seed_from(seed, rng))
        job = job_in(folder, source, tree_count(source, earlier if trees is None else trees))
        [tally] = run_jobs([job], jobs, scheduler, progress)
    return Run(source, tally)


def load(folder: str | os.PathLike[str]) -> Run:
    """The run saved in a folder, as far as it has got. Nothing is simulated or written."""
    path = Path(folder).expanduser()
    path = path if os.path.isfile(path) else path / FILE_NAME
    if not os.path.exists(path):
        raise InputError(
            f"{folder} holds no saved run: there is no {path}.\n"
            "Give the --out folder of a 'simulate' or 'verify' command."
        )
    saved = store.read(path)
    try:
        given = saved.header["identity"]
        medium, schedule = _saved_medium(saved), Schedule(given["turns"], given["steps"])
        source = tree_source(medium, schedule, given["bins"], given["rule"], saved.header["seed"])
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise store.damaged(path, f"its header does not describe trees: {error}") from None
    store.check_same_run(saved, source)
    run = Run(source, saved.tally)
    if run.trees < saved.header["target"]:
        warn(f"{path} has only {run.trees:,} of the {saved.header['target']:,} trees asked for.")
    return run


def source_in(
    folder: Folder,
    medium: Medium | None,
    schedule: Schedule | None,
    bins: Any,
    rule: str,
    seed: Any,
) -> tuple[TreeSource, int]:
    """The run for a folder, by default with its seed, and the trees last asked of it."""
    path = folder.file(FILE_NAME)
    earlier = dict(folder.reported)
    if path and path.exists():
        header = store.read(path).header
        earlier = {"seed": header["seed"], "trees": header["target"]}
    seed = store.resolve_seed(earlier.get("seed") if seed is None else seed)
    source = tree_source(medium, schedule, bins, rule, seed)
    _hold(folder, source)
    return source, earlier.get("trees", DEFAULT_TREES)


def job_in(folder: Folder, source: TreeSource, trees: int) -> Job:
    path = folder.file(FILE_NAME)
    return Job(source, trees, path, _notes(source.medium) if path else {})


def identifying(source: TreeSource) -> dict[str, Any]:
    """The JSON fields that say which run of trees a result is about."""
    return {
        "medium": medium_fields(source.medium) | {"tables": store.digest(source.arrays())},
        "alpha": source.medium.alpha,
        "rule": source.rule,
        "seed": source.seed,
        "f_c": source.schedule.f_c,
        "bin_edges": source.bin_edges,
    }


def medium_fields(medium: Medium) -> dict[str, Any]:
    ell = (medium.ell.text or UNNAMED_TABLE) if isinstance(medium.ell, Ell) else medium.ell
    rates = rates_text(medium.rates) if all_written(medium.rates) else None
    return {
        "rates": rates or medium_identity(medium)["rates"],
        "ell": None if ell == math.inf else ell,
        "correlation": medium.correlation,
    }


def _hold(folder: Folder, source: TreeSource) -> None:
    """The saved trees speak for a folder, and failing them its report does."""
    if (path := folder.file(FILE_NAME)) and path.exists():
        store.check_same_run(store.read(path), source)
    else:
        folder.hold_to(identifying(source))


def _notes(medium: Medium) -> dict[str, Any]:
    """What the trees do not depend on, but a report of them shows."""
    notes: dict[str, Any] = {}
    if isinstance(medium.ell, Ell):
        notes |= {"ell_label": medium.ell.label, "ell_text": medium.ell.text}
    if "rates" in varies(medium) and all_written(medium.rates):
        notes["rates_text"] = rates_text(medium.rates)
    if medium.psd is not None and medium.fluid is not None:
        notes["psd"] = medium.psd._text() or [column.tolist() for column in medium.psd._table()]
        notes |= {"tension": medium.fluid.tension, "angle": medium.fluid.angle}
    return notes


def _saved_medium(saved: store.Saved) -> Medium:
    given, notes = saved.header["identity"], saved.notes
    psd, fluid = notes.get("psd"), None
    if psd is not None:
        from branchsim.psd.making import psd_and_fluid
        from branchsim.psd.tabulated import table

        psd = psd if isinstance(psd, str) else table(*psd)
        psd, fluid = psd_and_fluid(psd, tension=notes["tension"], angle=notes["angle"])
    rates, ell = _saved_rates(saved, psd), _saved_ell(saved, psd)
    return Medium(rates, ell, correlation=given.get("correlation", 0.0), psd=psd, fluid=fluid)


def _saved_ell(saved: store.Saved, psd: Any) -> float | Ell:
    """The saved table, with the function behind it if that was an expression."""
    if "ell" not in saved.arrays:
        return float(saved.header["identity"]["ell"])
    notes = saved.notes
    ell = Ell(saved.arrays["F"], saved.arrays["ell"], notes.get("ell_label", "the saved table"))
    if notes.get("ell_text") and isinstance(written := as_ell(notes["ell_text"], psd), Ell):
        return dataclasses.replace(written, edges=ell.edges, values=ell.values)
    return ell


def _saved_rates(saved: store.Saved, psd: Any) -> dict[Any, Any]:
    rates = dict(pair.split(":") for pair in saved.header["identity"]["rates"].split(","))
    written = as_rates(text, psd) if (text := saved.notes.get("rates_text")) else {}
    for z in (z for z in rates if rates[z] == FUNCTION):
        table = Rate(saved.arrays["F_rates"], saved.arrays[f"lambda_{z}"], "the saved table")
        if isinstance(rate := written.get(int(z)), Rate):
            table = dataclasses.replace(rate, edges=table.edges, values=table.values)
        rates[z] = table
    return rates


def tree_source(
    medium: Medium | None, schedule: Schedule | None, bins: Any, rule: str, seed: int
) -> TreeSource:
    """A checked source, with the default study's medium and schedule where none is given."""
    medium, schedule = given_or_default(medium, Medium), given_or_default(schedule, Schedule)
    count = len(bin_edges(bins, schedule)) - 1
    return TreeSource(medium, schedule, count, rule_named(rule), seed)


def tree_count(source: TreeSource, trees: Any) -> int:
    count = whole(trees, "--trees")
    if count > MAX_EVENTS / source.events:
        raise InputError(
            f"--trees {brief(trees)}, at {source.events:.3g} events a tree, is past the limit of "
            f"{MAX_EVENTS:.0e} events in one run.\nAsk for at most "
            f"{np.floor(MAX_EVENTS / source.events):,.0f} trees."
        )
    return count
