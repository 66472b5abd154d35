"""Which of a file's tables holds the curve."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import product
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.measurements.log import Log
from branchsim.measurements.measurements import MIN_ROWS
from branchsim.measurements.series import Search, amounts_among
from branchsim.measurements.sorption import is_vapour_pressure
from branchsim.tables.loading import Reader, called
from branchsim.tables.meaning.columns import DRIVES, RELATIVE, Meaning, meanings, of_kind
from branchsim.tables.table import Table, lines_flag, typed

_MOST_LISTED = 20
_DRY = 1e-3
"""Nothing condenses below this relative pressure."""


class _Rank(IntEnum):
    CURVE = 0
    """Its header names a pressure and an amount."""
    DERIVED = 1
    """The same, but it is a log, a list of sizes or a vapour's absolute pressure."""
    UNNAMED = 2
    TOO_SHORT = 3
    """It is named as a curve, but has too few points."""
    OTHER = 4
    LACKS_COLUMN = 5


def chosen(reader: Reader, pressure: Any, saturation: Any, sample: Any, log: Log) -> Table:
    """The one table that can be fitted. Several on one sheet are listed, each with its flags."""
    tables = reader.tables()
    ranks = {table: _rank(table, pressure, saturation) for table in tables}
    if min(ranks.values()) == _Rank.LACKS_COLUMN:  # the columns may lie in two panels
        tables = reader.tables(panels=False)
        ranks = {table: _rank(table, pressure, saturation) for table in tables}
    best = min(ranks.values())
    curves = [table for table in tables if ranks[table] <= _Rank.UNNAMED]
    if not curves:
        return max((table for table in tables if ranks[table] == best), key=len).among(tables)
    named = called(curves, sample)
    table = min(named or curves, key=ranks.__getitem__)
    beside = [other for other in named or curves if other.sheet == table.sheet]
    if ranks[table] == _Rank.CURVE:
        beside = [o for o in beside if ranks[o] == _Rank.CURVE or _may_go_on(table, o)]
    if log.final:
        return table.among([table])
    if len(beside) > 1:
        raise InputError(
            f"{table.path} holds {len(curves)} tables that could be fitted.\nChoose one:\n  "
            + "\n  ".join(_offers(curves, tables))
        )
    if (others := [other for other in curves if other is not table]) and not named:
        read = f"the sheet '{brief(table.sheet)}'" if table.sheet else f"the table on {table.place}"
        log.warnings.append(
            f"Only {read} was read. Others could be fitted too: "
            f"{'; '.join(_offers(others, tables))}."
        )
    return table.among(tables)


def _rank(table: Table, pressure: Any, saturation: Any) -> _Rank:
    found = meanings(table)
    try:
        picked = [
            [] if wanted is None else [found[table.columns.index(table.pick(wanted, ""))]]
            for wanted in (pressure, saturation)
        ]
    except InputError:
        return _Rank.LACKS_COLUMN
    try:
        series = Search(table, found).series(pressure, saturation, by_names=True)
        pairs = [(one.drive, one.amount) for one in series]
    except InputError:  # a flag may yet settle which of these it is
        unnamed = of_kind(found, "")
        drives = picked[0] or of_kind(found, *DRIVES) or unnamed
        amounts = picked[1] or amounts_among(found) or unnamed
        pairs = [(p, s) for p, s in product(drives[:20], amounts[:20]) if p is not s]
    curves = [(p, s) for p, s in pairs if table.fault or _has_points(p, s, len(pairs) > 1)]
    is_named = any(p.kind in DRIVES and s.kind == "amount" for p, s in pairs)
    if not curves:
        return _Rank.TOO_SHORT if is_named else _Rank.OTHER
    if not is_named:
        return _Rank.UNNAMED
    pressures = [(p, s) for p, s in curves if p.kind != "size"]
    is_relative = of_kind(found, *RELATIVE, "saturated vapour")
    lacks_p0 = not is_relative and any(is_vapour_pressure(p, s) for p, s in pressures)
    is_log = of_kind(found, "a time") and all(_dwells(p) for p, _ in pressures)
    return _Rank.DERIVED if lacks_p0 or is_log or not pressures else _Rank.CURVE


def _has_points(drive: Meaning, amount: Meaning, is_branch: bool) -> bool:
    p, s = drive.column.values, amount.column.values
    both = np.isfinite(p) & np.isfinite(s)
    if drive.column.doubt or amount.column.doubt:
        return True
    if drive.kind in RELATIVE and not (p[both] > _DRY).any():
        return False
    is_enough = both.sum() >= (MIN_ROWS // 2 if is_branch else MIN_ROWS)
    varies = len(set(p[both])) > 2 and len(set(s[both])) > 1
    return is_enough and varies


def _may_go_on(table: Table, other: Table) -> bool:
    """Whether the other may be more of this table, under a remark that looks like a header."""
    ours, theirs = ([column.position for column in each.numeric] for each in (table, other))
    is_nameless = not any(m.column.unit or m.kind in DRIVES for m in meanings(other))
    return is_nameless and ours == theirs and other.lines[0] > table.lines[-1]


def _dwells(drive: Meaning) -> bool:
    return 3 * len(set(drive.column.cells)) < len(drive.column.cells)


def _offers(offered: Sequence[Table], tables: Sequence[Table]) -> list[str]:
    """For each table, the flags that select it and what it holds."""
    offers = []
    for table in offered[:_MOST_LISTED]:
        flags = [f"--sheet {typed(table.sheet)}"] if table.sheet else []
        others = [other for other in tables if other.sheet == table.sheet and other is not table]
        if others:
            flags.append(lines_flag(table.lines))
        if any(o.lines[0] <= table.lines[-1] and table.lines[0] <= o.lines[-1] for o in others):
            found = meanings(table)
            drive = (of_kind(found, *DRIVES) or of_kind(found, "") or found)[0]
            flags.append(f"--pressure-column {drive.column.position}")
        offers.append(f"{' '.join(flags)} ({table.contents})")
    return offers
