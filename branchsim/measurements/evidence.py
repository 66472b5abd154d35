"""What a table shows of the test behind it: the conditions that it states, and its fluid."""

import re
from collections.abc import Sequence

import numpy as np

from branchsim.measurements.conditions import NOUNS
from branchsim.measurements.log import Log
from branchsim.psd.fluids import PRESETS, preset_like
from branchsim.tables import Remark, Table, key
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import Meaning, of_kind
from branchsim.tables.meaning.relations import correlation, same_quantity
from branchsim.tables.meaning.statements import Statements, statements
from branchsim.tables.table import APART

_OF_THE_TEST = r"^(gas|adsor(ptive|bate)|sorbate|vapou?r|fluid|(p|pressure|suction)(units?|mode))$"


def said_in(table: Table, found: Sequence[Meaning]) -> Statements:
    """What the remarks state, with any summary beside the table and any column of a condition."""
    remarks = [remark for remark in table.remarks if not remark.header]
    for meaning in of_kind(found, *NOUNS):
        column, values = meaning.column, meaning.column.values
        steady = np.nanmax(values, initial=0) - np.nanmin(values, initial=np.inf) < 5
        if not column.doubt and (steady or meaning.kind != "temperature"):
            name = column.title if len(column.title) > 1 else meaning.kind
            text = f"{name}: {np.nanmedian(values):.6g} {column.unit or ''}"
            remarks.append(Remark(APART, column.label, text))
    for meaning in found:
        column = meaning.column
        cells = [cell for cell in column.cells if cell] if meaning.says(_OF_THE_TEST) else []
        if len(set(map(key, set(cells)))) == 1:
            remarks.append(Remark(APART, column.label, f"{column.title}: {cells[0]}"))
    for i, column in enumerate(table.columns):
        for row, cell in enumerate(() if column.numeric else column.cells[:200]):
            if ":" in cell and cell[0].isalpha():
                beside = [c.cells[row] for c in table.columns[i + 1 : i + 3] if cell[-1] == ":"]
                beside = beside[: 1 + (beside[-1][:1].isalpha() if beside else 0)]
                remarks.append(Remark(0, f"line {table.lines[row]}", "\t".join([cell, *beside])))
    return statements(remarks)


def vapour_in(said: Statements, drive: Meaning, amount: Meaning, kind: str) -> str | None:
    """What was sorbed, by the file's plainest sign. It need not have a preset."""
    if kind == "humidity":
        return said.vapour or "water"
    if said.vapour or said.fluid:
        return said.vapour or said.fluid
    if tensions := said.values.get("tension"):
        return preset_like(tensions[0].value, None)
    is_cold = any(76 < stated.value < 79 for stated in said.values.get("temperature", []))
    ruled_out = ("mercury", "water") if is_cold else ("mercury",)
    for names in (drive.fluids, amount.fluids, said.mentioned):
        if len(vapours := [name for name in names if name not in ruled_out]) == 1:
            return vapours[0]
    if is_cold:
        return "nitrogen"
    return "water" if amount.says("moisture") else None


def liquid_in(
    table: Table,
    found: Sequence[Meaning],
    said: Statements,
    drive: Meaning,
    amount: Meaning,
    log: Log,
) -> str | None:
    """The preset that a file of pressures or sizes points to, by its plainest sign."""
    tension, angle = (
        given[0].value if (given := said.values.get(kind)) else None
        for kind in ("tension", "angle")
    )
    if said.fluid or tension:
        return said.fluid or preset_like(tension, None)
    if len(named := [name for name in drive.fluids if name in PRESETS]) == 1:
        return named[0]
    if amount.says(words.SORBED):
        vapour = vapour_in(said, drive, amount, "")
        return vapour if vapour in PRESETS else None
    # 'Wetting saturation' is mercury's complement if a column of intrusion says the same.
    twins = [
        m
        for m in of_kind(found, "amount")[:20]
        if m is amount or m.steps_of or same_quantity(m.column.values, amount.column.values)
    ]
    intruded = any(m.says("intru|extru|^shg") and "water" not in m.fluids for m in (drive, *twins))
    if drive.says("suction|succi|saugspann|matri|head") or amount.says("outflow|moisture"):
        return "mercury" if "mercury" in amount.fluids else "water"
    per_mass = any(_grows_per_mass(drive, m) for m in twins) and "water" not in amount.fluids
    if intruded or per_mass or any("mercury" in m.fluids for m in twins):
        return "mercury"
    is_volume = amount.says("vol|cum")
    if (angle or 0) <= 90 and "mercury" not in said.mentioned:
        named_water = any("water" in m.fluids for m in twins) or angle is not None
        return "water" if named_water or (said.mentioned == ("water",) and not is_volume) else None
    text_has_both = "water" in said.mentioned and angle is None
    if angle == 180 and "water" in amount.fluids:
        return "water"  # the angle is measured through the air
    if "water" in amount.fluids or (text_has_both and not is_volume):
        log.doubt(
            f"{table.path} speaks both of mercury and of water, so it is not clear which the "
            "pressures are for",
            "Add --fluid mercury or --fluid water.",
        )
    return "mercury"


def _grows_per_mass(drive: Meaning, amount: Meaning) -> bool:
    """Whether this is a volume for each gram that grows with the pressure, as mercury's does."""
    trend = correlation(drive.column.values, amount.column.values, ranked=True)
    is_per_mass = re.search(r"(?:ml|cc|m\^?3) ?/ ?g", (amount.column.unit or "").lower())
    return bool(is_per_mass) and (-trend if drive.size else trend) > 0.5
