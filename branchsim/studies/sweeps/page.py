"""The page of ``sweep``."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from branchsim.model.ell import Ell
from branchsim.model.params import params_texts
from branchsim.pages import Page, series, setups
from branchsim.pages.digits import with_error
from branchsim.studies.sweeps import plots
from branchsim.studies.sweeps.grid import AXES
from branchsim.studies.sweeps.sweep import Cell, Sweep
from branchsim.studies.sweeps.tables import of_the_trees, tables, value_text, words
from branchsim.theory.page import law_flags


def page(result: Sweep) -> Page:
    cells, medium = result.cells, result.cells[0]._plan.source.medium
    flags, files = _study(result)
    setup = [f"In every cell: {words(result.fixed)}"]
    ells = dict.fromkeys(cell._plan.options.get("ell") for cell in cells)
    setup += [f"ℓ: {ell}" for ell in ells if isinstance(ell, str) and ell != value_text("ell", ell)]
    if {"ell", "alpha"} <= cells[0]._plan.options.keys():
        setup.append("ℓ is given as a shape, and is scaled in each cell to give α.")
    setup += setups.psd_lines(medium)
    count = f"{len(cells):,} cell{'s' * (len(cells) > 1)}"
    return Page(
        title=f"A sweep of {count}, at a false-alarm level of {result.level:g} for the whole grid",
        headline=_headline(result),
        verdict=result.verdict,
        setup=setup,
        notes=[*_notes(cells), *_lawless(cells), *result._cautions],
        tables=tables(cells),
        plots=lambda: plots.plots(cells),
        main=lambda: plots.overlay(cells),
        curves=lambda: series.stacked(_blocks(cells)),
        study=flags,
        attachments=files,
    )


def _headline(result: Sweep) -> str:
    cells = result.cells
    if len(cells) == 1:
        return cells[0].reason
    if result.verdict == "consistent":
        resolution = max(cell.resolution for cell in cells)
        return (
            f"No check fails in any of the {len(cells):,} cells, and each would have caught an "
            f"error of {resolution:.2g} in s_n."
        )
    counts = Counter(cell.verdict for cell in cells)
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.most_common())
    telling = next(cell for cell in cells if cell.verdict == result.verdict)
    return f"Of {len(cells):,} cells: {tally}. For {words(telling.options)}: {telling.reason}"


def _notes(cells: list[Cell]) -> list[str]:
    """Where the published law does worst, if it is told from the trees anywhere."""
    gaps = [(cell.distances["published"], cell) for cell in cells if cell.distances]
    gaps = [(gap, cell) for gap, cell in gaps if gap.verdict == "refuted" and of_the_trees(cell)]
    if not gaps:
        return []
    gap, cell = max(gaps, key=lambda pair: abs(pair[0].gap))
    return [
        f"The published law is furthest from the trees for {words(of_the_trees(cell))}: "
        f"{with_error(abs(gap.gap), gap.se)} too {'low' if gap.gap > 0 else 'high'} in s_n, "
        f"at {gap.place}."
    ]


def _lawless(cells: list[Cell]) -> list[str]:
    count = sum(not cell.checks for cell in cells)
    if count in (0, len(cells)):  # the headline speaks for a whole grid
        return []
    return [f"In {count:,} of the cells nothing is checked, since no law is known for your rule."]


def _blocks(cells: list[Cell]) -> Iterator[dict[str, Any]]:
    """For each cell, its columns of ``curves.csv``, with all that identifies it."""
    scanning = ("exact", "published") if any(cell._scanning_laws for cell in cells) else ()
    for index, cell in enumerate(cells, start=1):
        row = {"cell": index, "alpha": cell.alpha, **cell._plan.options, "verdict": cell.verdict}
        row |= series.place_columns(cell, cell._extras)
        row |= {name: getattr(cell, name) for name in ("s_n", "s_n_se", "s_n_law")}
        row |= {f"s_n_{law}": cell._scanning_laws.get(law) for law in scanning}
        for name, values in series.side_by_side({"": series.variables_of(cell)}):
            row[series.unused(name, row)] = values
        if row.get("ell") == math.inf:
            row["ell"] = "inf"
        yield row


def _study(result: Sweep) -> setups.Study:
    plans = [cell._plan for cell in result.cells]
    lab, files = setups.psd_study(plans[0].source.medium)
    flags: dict[str, Any] = {}
    for name in plans[0].place:
        written = []
        for index, plan in {plan.place[name]: plan for plan in plans}.items():
            value = plan.options[name]
            if name == "ell" and isinstance(plan.ell, Ell):
                value, table = setups.ell_study(plan.ell, f"study-ell-{index + 1}.csv")
                files |= table
            elif name == "rates" and "rates" not in plan.source.medium.typed_flags:
                file = f"study-rates-{index + 1}.csv"
                value, table = setups.rates_study(plan.source.medium, file)
                files |= table
            elif name == "law":
                value = law_flags(plan.law)["law"]
            elif name == "rule":
                value = setups.function_flags(plan.source.rule)["rule"]
            written.append(value)
        if name in AXES:
            flags[name] = written[0] if len(written) == 1 else _listed(name, written)
        else:
            flags.setdefault("param", []).extend(params_texts({name: written}))
    source = plans[0].source
    flags["measure"] = setups.function_flags(source.rule, source.measure)["measure"]
    return flags | lab | {"level": result.level}, files


def _listed(name: str, values: list[Any]) -> Any:
    limit = math.inf if name == "ell" else 2**63  # a list takes these only as text
    return [value if isinstance(value, str) or value < limit else str(value) for value in values]
