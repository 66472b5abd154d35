"""What a table shows of the test behind it: the conditions that it states, and its fluid."""

import re
from collections.abc import Sequence

import numpy as np

from branchsim._errors import InputError
from branchsim.measurements.conditions import NOUNS
from branchsim.psd.fluids import preset_like
from branchsim.tables import Remark, Table
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import Meaning, of_kind
from branchsim.tables.meaning.relations import correlation, same_quantity
from branchsim.tables.meaning.statements import Statements, statements


def said_in(table: Table, found: Sequence[Meaning]) -> Statements:
    """What the remarks state, with any summary beside the table and any column of a condition."""
    remarks = [remark for remark in table.remarks if not remark.header]
    for meaning in of_kind(found, *NOUNS):
        column, values = meaning.column, meaning.column.values
        steady = np.nanmax(values, initial=0) - np.nanmin(values, initial=np.inf) < 5
        if not column.doubt and (steady or meaning.kind != "temperature"):
            name = column.title if len(column.title) > 1 else meaning.kind
            text = f"{name}: {np.nanmedian(values):.6g} {column.unit or ''}"
            remarks.append(Remark(-1, column.label, text))
    for i, column in enumerate(table.columns):
        for row, cell in enumerate(() if column.numeric else column.cells[:200]):
            if ":" in cell and cell[0].isalpha():
                beside = [c.cells[row] for c in table.columns[i + 1 : i + 3] if cell[-1] == ":"]
                beside = beside[: 1 + (beside[-1][:1].isalpha() if beside else 0)]
                remarks.append(Remark(0, f"line {table.lines[row]}", "\t".join([cell, *beside])))
    return statements(remarks)


def fluid_in(
    table: Table, found: Sequence[Meaning], said: Statements, drive: Meaning, amount: Meaning
) -> str | None:
    """The fluid that a file points to, by its plainest sign."""
    tension, angle = (
        given[0].value if (given := said.values.get(kind)) else None
        for kind in ("tension", "angle")
    )
    if drive.kind == "humidity":
        return "water"
    if said.fluid or tension:
        return said.fluid or preset_like(tension, None)
    if len(drive.fluids) == 1:
        return drive.fluids[0]
    if drive.kind == "relative pressure" or amount.says(words.SORBED):
        cold = any(76 < stated.value < 79 for stated in said.values.get("temperature", []))
        vapours = amount.fluids or [fluid for fluid in said.mentioned if fluid != "mercury"]
        if len(vapours) == 1 or cold:
            return vapours[0] if len(vapours) == 1 else "nitrogen"
        return "water" if amount.says("moisture") else None
    # 'Wetting saturation' is mercury's complement if a column of intrusion says the same.
    twins = [
        m
        for m in of_kind(found, "amount")[:20]
        if m is amount or m.steps_of or same_quantity(m.column.values, amount.column.values)
    ]
    intruded = any(m.says("intru|extru|^shg") and "water" not in m.fluids for m in (drive, *twins))
    if drive.says("suction|succi|saugspann|matri|head") or amount.says("outflow|moisture"):
        return "mercury" if "mercury" in amount.fluids else "water"
    per_mass = any(
        re.search(r"(?:ml|cc|m\^?3) ?/ ?g", (m.column.unit or "").lower())
        and correlation(drive.column.values, m.column.values, ranked=True)
        * (-1) ** bool(drive.size)
        > 0.5
        for m in twins
    )
    if (
        intruded
        or (per_mass and "water" not in amount.fluids)
        or any("mercury" in m.fluids for m in twins)
    ):
        return "mercury"
    metal = (angle or 0) > 90 or "mercury" in said.mentioned
    if metal and ("water" in amount.fluids or (said.mentioned[1:] and angle is None)):
        if angle != 180 and ("water" in amount.fluids or not amount.says("vol|cum")):
            raise InputError(
                f"{table.path} speaks both of mercury and of water, so it is not clear which the "
                "pressures are for.\nAdd --fluid mercury or --fluid water."
            )
        return "water" if angle == 180 else "mercury"
    if metal:
        return "mercury"
    wet = any("water" in m.fluids for m in twins) or angle is not None
    return "water" if wet or (said.mentioned == ("water",) and not amount.says("vol|cum")) else None
