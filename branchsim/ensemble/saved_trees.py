"""What a saved run says of its trees beside their identity, and the source that it describes."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from branchsim._files import relative_to
from branchsim.ensemble import store
from branchsim.ensemble.means import Mean
from branchsim.ensemble.trees import TreeSource
from branchsim.model.ell import Ell, as_ell
from branchsim.model.identity import FUNCTION
from branchsim.model.local import varies
from branchsim.model.medium import Medium, rates_text, with_params
from branchsim.model.params import as_params
from branchsim.model.profile import Context
from branchsim.model.rates import Rate, all_written, as_rates
from branchsim.model.rules import OwnRule, saved_rule
from branchsim.model.schedule import Schedule, bin_edges


def source_of(saved: store.Saved) -> TreeSource:
    """No code is run. Users' functions have only their names, and cannot grow more trees."""
    given, notes, folder = saved.header["identity"], saved.notes, saved.path.parent.resolve()
    try:
        medium, schedule = _saved_medium(saved), Schedule(given["turns"], given["steps"])
        defaults = notes.get("defaults", {})
        bins, rule = len(bin_edges(given["bins"], schedule)) - 1, saved_rule(given, defaults)
        if isinstance(rule, OwnRule):
            spec = notes.get("rule_spec") and str(folder / notes["rule_spec"])
            rule = OwnRule(dataclasses.replace(rule.function, spec=spec))
        specs = {name: str(folder / spec) for name, spec in notes.get("measure_specs", {}).items()}
        means = tuple(Mean.saved(mean, specs, defaults) for mean in given.get("means", []))
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise store.damaged(saved.path, f"its header does not describe trees: {error}") from None
    source = TreeSource(medium, schedule, bins, rule, saved.header["seed"], means)
    store.check_same_run(saved, source)
    return source


def notes_of(source: TreeSource, folder: Path) -> dict[str, Any]:
    """What the trees do not depend on, but a report of them shows. Paths start from ``folder``."""
    medium = source.medium
    notes: dict[str, Any] = {}
    if isinstance(source.rule, OwnRule) and source.rule.function.spec:
        notes["rule_spec"] = relative_to(folder, source.rule.function.spec)
    if specs := {own.name: relative_to(folder, own.spec) for own in source.measure if own.spec}:
        notes["measure_specs"] = specs
    if isinstance(medium.ell, Ell):
        notes |= {"ell_label": medium.ell.label, "ell_text": medium.ell.text}
        notes["ell_scale"] = medium.ell.scale
    if medium.typed_flags:
        notes["medium_typed"] = medium.typed_flags
    if defaults := {own.digest: own.defaults for own in source.functions.own if own.defaults}:
        notes["defaults"] = {digest: _finite(each) for digest, each in defaults.items()}
    if "rates" in varies(medium) and all_written(medium.rates):
        notes["rates_text"] = rates_text(medium.rates)
    if medium.psd is not None and medium.fluid is not None:
        notes["psd"] = medium.psd._text() or [column.tolist() for column in medium.psd._table()]
        notes |= {"tension": medium.fluid.tension, "angle": medium.fluid.angle}
    return notes


def _finite(values: dict[str, float]) -> dict[str, float]:
    return {name: value for name, value in values.items() if math.isfinite(value)}


def _saved_medium(saved: store.Saved) -> Medium:
    given, notes = saved.header["identity"], saved.notes
    psd, fluid = notes.get("psd"), None
    if psd is not None:
        from branchsim.psd.making import psd_and_fluid
        from branchsim.psd.tabulated import table

        psd = psd if isinstance(psd, str) else table(*psd)
        psd, fluid = psd_and_fluid(psd, tension=notes["tension"], angle=notes["angle"])
    context = Context(psd, as_params(given.get("medium_params")))
    rates, ell = _saved_rates(saved, context), _saved_ell(saved, context)
    medium = Medium(rates, ell, correlation=given.get("correlation", 0.0), psd=psd, fluid=fluid)
    return with_params(medium, context.offered, notes.get("medium_typed", {}))


def _saved_ell(saved: store.Saved, context: Context) -> float | Ell:
    """The saved table, with the function behind it if that was an expression."""
    if "ell" not in saved.arrays:
        return float(saved.header["identity"]["ell"])
    notes = saved.notes
    ell = Ell(saved.arrays["F"], saved.arrays["ell"], notes.get("ell_label", "the saved table"))
    if notes.get("ell_text") and isinstance(written := as_ell(notes["ell_text"], context), Ell):
        written = written.times(scale) if (scale := notes.get("ell_scale", 1)) != 1 else written
        return dataclasses.replace(written, edges=ell.edges, values=ell.values)
    return ell


def _saved_rates(saved: store.Saved, context: Context) -> dict[Any, Any]:
    rates = dict(pair.split(":") for pair in saved.header["identity"]["rates"].split(","))
    written = as_rates(text, context) if (text := saved.notes.get("rates_text")) else {}
    for z in (z for z in rates if rates[z] == FUNCTION):
        table = Rate(saved.arrays["F_rates"], saved.arrays[f"lambda_{z}"], "the saved table")
        if isinstance(rate := written.get(int(z)), Rate):
            table = dataclasses.replace(rate, edges=table.edges, values=table.values)
        rates[z] = table
    return rates
