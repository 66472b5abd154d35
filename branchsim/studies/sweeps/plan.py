"""What each cell of a sweep will run, and where it is saved. All is checked before any work."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief, warn
from branchsim.ensemble import store
from branchsim.ensemble.folders import Folder
from branchsim.ensemble.identity import Identity, check_unedited
from branchsim.ensemble.run import DEFAULT_TREES, tree_count, tree_source
from branchsim.ensemble.runner import Job
from branchsim.ensemble.trees import TreeSource
from branchsim.model.ell import Ell, as_ell
from branchsim.model.functions import UserFunction
from branchsim.model.local import varies
from branchsim.model.medium import DEFAULT_RATES, Medium, rates_text
from branchsim.model.params import Offered, check_used
from branchsim.model.profile import Context
from branchsim.model.rules import rule_named, rule_record
from branchsim.model.schedule import PAPER_CYCLE, Schedule, turns_text
from branchsim.model.sharing import Functions, shared
from branchsim.model.variables import as_variables
from branchsim.reading.numbers import number, share
from branchsim.studies.sweeps.grid import Axes, cells_of, params_among
from branchsim.theory.laws import Law, as_law
from branchsim.theory.prediction import predict

_MAX_VALUES = 10**7
"""Steps × bins, summed over the grid."""


@dataclass(frozen=True)
class CellPlan:
    place: dict[str, int]
    """Which of each option's values the cell takes."""
    options: dict[str, Any]
    """Every option's value, as a number or as text."""
    source: TreeSource
    trees: int
    law: Law
    tolerance: float
    ell: float | Ell | str | None
    """ℓ before it is scaled to an α. An expression that has parameters stays a text."""

    @property
    def params(self) -> dict[str, float]:
        """The value of each parameter that the cell uses."""
        return self.source.params | dict(self.law.params)


def with_defaults(axes: Axes, folder: Folder) -> Axes:
    """Every option. An omitted seed or count of trees is that of the folder's newest cell."""
    newest = max(folder.saved("sweep"), key=lambda run: run.path.stat().st_mtime_ns, default=None)
    header = newest.header if newest else {}
    defaults = {
        "rates": DEFAULT_RATES,
        **({} if "alpha" in axes else {"ell": 1.0}),
        "rule": "inlet",
        "turns": (1, 0) if "formula" in axes else PAPER_CYCLE,
        "steps": 60,
        "bins": 20,
        "trees": header.get("target", DEFAULT_TREES),
        "seed": store.resolve_seed(header.get("seed")),
        **({} if "formula" in axes else {"law": "auto"}),
        "tolerance": 0.01,
    }
    return axes | {name: [value] for name, value in defaults.items() if name not in axes}


def plans_of(axes: Axes, psd: Any, fluid: Any, measure: Any) -> list[CellPlan]:
    # A fault in these belongs to no one cell.
    lab, variables = Medium(psd=psd, fluid=fluid), as_variables(measure)
    axes = {name: list(values) for name, values in axes.items()}
    given = {name: list(values) for name, values in axes.items() if len(values) > 1}
    places, plans, size = cells_of(axes), [], 0
    for index, place in enumerate(places, start=1):
        try:
            plans.append(_plan(axes, place, {"psd": lab.psd, "fluid": lab.fluid}, variables))
        except InputError as error:
            which = ", ".join(f"{name} = {_shown(given[name][place[name]])}" for name in given)
            cell = f"cell {index} of {len(places)} ({which}): " if given else ""
            raise InputError(f"{cell}{error}") from None
        size += len(plans[-1].source.schedule.f_c) * plans[-1].source.bins
        if size > _MAX_VALUES:
            raise InputError(
                f"the grid passes the limit of {_MAX_VALUES:,} for steps × bins over all of its "
                "cells.\nLower --steps or --bins, or split the study in parts."
            )
    check_used(params_among(axes), {name for plan in plans for name in plan.params})
    return _told_apart(plans)


def _shown(value: Any) -> str:
    return brief(getattr(value, "__name__", value))


def _plan(
    axes: Axes, place: dict[str, int], lab: dict[str, Any], variables: Sequence[UserFunction]
) -> CellPlan:
    """What is slow to make goes back into ``axes``, so that it is tabulated or run only once."""
    cell = {name: axes[name][index] for name, index in place.items()}
    options = params_among(cell)
    rule = axes["rule"][place["rule"]] = rule_named(cell["rule"])
    functions = Functions(rule, tuple(variables))
    offered = Offered(functions.defaults | options)
    if "ell" in cell:
        context = Context(lab["psd"], offered)
        shape = as_ell(cell["ell"], context)
        if not (context.used and isinstance(cell["ell"], str)):
            cell["ell"] = axes["ell"][place["ell"]] = shape
    given = {name: cell[name] for name in ("rates", "ell", "alpha", "correlation") if name in cell}
    medium = Medium(**given, **lab, params=offered)
    if not medium.params:
        axes["rates"][place["rates"]] = medium.rates
    # Another cell may be the one to use a parameter, so only the whole grid can refuse it.
    of_functions = {name: options[name] for name in options.keys() & functions.names}
    functions, values = shared(medium.params, functions, of_functions)
    if "formula" in cell:
        free = {name: options[name] for name in options.keys() - of_functions.keys()}
        law = as_law(formula=cell["formula"], params=values | free)
    else:
        law = axes["law"][place["law"]] = as_law(cell["law"])
    schedule = Schedule(cell["turns"], cell["steps"])
    seed = axes["seed"][place["seed"]] = store.resolve_seed(cell["seed"])
    source = tree_source(medium, schedule, cell["bins"], functions.rule, seed, functions.variables)
    trees = tree_count(source, cell["trees"])
    tolerance = share(cell["tolerance"], "--tolerance", "0.01", closed=True)
    if law.function is not None:
        predict(medium, schedule, bins=source.bins, law=law, rule=source.rule)
    ell = cell.get("ell")
    options |= {
        "ell": ell.label if isinstance(ell, Ell) else ell,
        "alpha": number(cell["alpha"], "--alpha") if "alpha" in cell else None,
        "rates": medium.typed_flags.get("rates") or rates_text(medium.rates),
        "correlation": medium.correlation,
        "rule": f"{rule}",
        "turns": turns_text(schedule.turns),
        "steps": schedule.steps,
        "bins": source.bins,
        "trees": trees,
        "seed": seed,
        "formula" if "formula" in cell else "law": law.name,
        "tolerance": tolerance,
    }
    stated = {name: options[name] for name in place}
    return CellPlan(place, stated, source, trees, law, tolerance, ell)


def _told_apart(plans: list[CellPlan]) -> list[CellPlan]:
    """Two functions or tables may go by one name, so those are numbered."""
    for name in plans[0].options.keys() & {"rates", "ell", "law", "rule"}:
        labels = {plan.place[name]: plan.options[name] for plan in plans}
        counts = Counter(labels.values())
        for plan in plans:
            if counts[label := plan.options[name]] > 1 and _goes_by_a_name(plan, name):
                plan.options[name] = f"{label} #{plan.place[name] + 1}"
    return plans


def _goes_by_a_name(plan: CellPlan, option: str) -> bool:
    if option == "rates":
        return "rates" in varies(plan.source.medium)
    if option == "rule":
        return rule_record(plan.source.rule).own
    return isinstance(plan.options[option], str)


def jobs_of(plans: list[CellPlan], folder: Folder) -> dict[Job, list[int]]:
    """Each ensemble, and the cells that it serves. Cells that differ only in law share one."""
    several_sizes = len({plan.trees for plan in plans}) > 1
    jobs: dict[Job, list[int]] = {}
    for index, plan in enumerate(plans):
        path = folder.file_of(plan.source, "sweep", plan.trees if several_sizes else None)
        jobs.setdefault(Job(plan.source, plan.trees, path), []).append(index)
    return jobs


def check_same_sweep(plans: list[CellPlan], folder: Folder) -> None:
    """A folder may be given another grid, so long as that has one of its cells."""
    ours, saved = [Identity.of(plan.source) for plan in plans], None
    for saved in folder.saved("sweep"):
        if not all(identity.differences(saved.identity) for identity in ours):
            return
    if saved:
        check_unedited(saved.identity, ours, saved.path)
        example = saved.header["identity"] | {"seed": saved.header["seed"]}
        example.pop("means", None)  # "measure" names them
        raise InputError(
            f"--out {folder.path} holds a different sweep: none of its cells is in this grid. One "
            f"has {', '.join(f'{name} = {brief(value)}' for name, value in example.items())}.\n"
            "Choose another --out folder; this one has been left as it is."
        )


def with_saved_trees(plans: list[CellPlan], folder: Folder) -> list[CellPlan]:
    """Cells that hold more trees than asked for are used whole, if one study can repeat them."""
    jobs = jobs_of(plans, folder)
    held = {job: _trees_in(job.path) for job in jobs}
    if all(trees <= job.samples for job, trees in held.items()):
        return plans
    most = max(held.values())
    if min(held.values()) < most:
        raise InputError(
            f"--trees {plans[0].trees:,} is fewer than the {most:,} that some of the cells in "
            f"{folder.path} hold.\nAsk for at least that many, or choose another --out folder."
        )
    warn(f"the cells in {folder.path} hold {most:,} trees each, more than asked for. All are used.")
    return [replace(plan, trees=most, options=plan.options | {"trees": most}) for plan in plans]


def _trees_in(path: Path | None) -> int:
    return store.read(path).samples if path and path.exists() else 0
