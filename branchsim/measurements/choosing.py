"""Which of a file's tables holds the curve, and which of its columns."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim.measurements.drive import is_vapour_pressure
from branchsim.measurements.flags import Flags
from branchsim.measurements.log import Log
from branchsim.measurements.measurements import MIN_ROWS
from branchsim.measurements.one_sample import SampleChoice
from branchsim.tables.loading import Reader, called
from branchsim.tables.meaning import samples, words
from branchsim.tables.meaning.columns import DRIVES, RELATIVE, Meaning, meanings, of_kind, plainest
from branchsim.tables.meaning.curves import Curve, Pair, curves_in, paired
from branchsim.tables.table import Table, labels_of, lines_without, typed

_MOST_LISTED = 20
_DRY = 1e-3
"""Nothing condenses below this relative pressure."""
_NAMES_A_DRIVE = re.compile(
    "|".join([*words.PRESSURE, words.HUMIDITY, *words.SIZES.values(), "isotherm|pp0|^rh$"])
)


class _Rank(IntEnum):
    """How plainly a table's header says that it holds the measured curve."""

    CURVE = 0
    DERIVED = 1
    """It lists sizes, or a vapour's absolute pressure, as reports do beside the curve."""
    UNNAMED = 2
    OTHER = 3
    """It has too few points, or its header names other things."""
    LACKS_COLUMN = 4


def chosen_table(reader: Reader, flags: Flags) -> Table:
    """The one table that can be fitted. Several are refused, and listed with their flags."""
    tables = reader.tables()
    ranks = {table: _rank(table, flags) for table in tables}
    if min(ranks.values()) == _Rank.LACKS_COLUMN:  # the flags may name columns of two panels
        tables = reader.tables(panels=False)
        ranks = {table: _rank(table, flags) for table in tables}
    best = min(ranks.values())
    rivals = [table for table in tables if ranks[table] == best]
    if best >= _Rank.OTHER:
        return max(rivals, key=len).among(tables)  # reading it will say what it lacks
    named = [t for t in tables if t in rivals or of_kind(meanings(t), "pressure", *RELATIVE)]
    rivals += [
        t for t in tables if t not in rivals and any(_may_go_on(r, t) for r in named if r is not t)
    ]
    rivals = called(rivals, flags.sample) or rivals
    if len(rivals) > 1:
        offers = [f"{_flags_for(table, tables)} ({table.contents})" for table in rivals]
        raise InputError(
            f"{reader.path} holds {len(rivals)} tables that could be fitted.\nChoose one:\n  "
            + "\n  ".join(offers[:_MOST_LISTED])
        )
    return rivals[0].among(tables)


def _rank(table: Table, flags: Flags) -> _Rank:
    pressure, saturation = flags.pressure_column, flags.saturation_column
    column_meanings = meanings(table)
    drives, amounts = plainest(of_kind(column_meanings, *DRIVES)), _amounts_among(column_meanings)
    if pressure is not None:
        drives = [m for m in column_meanings if m.column in table.called(_listed(pressure)[0])]
    if saturation is not None:
        amounts = [m for m in column_meanings if m.column in table.called(_listed(saturation)[0])]
    if (pressure is not None and not drives) or (saturation is not None and not amounts):
        return _Rank.LACKS_COLUMN
    unknown = _unknown_among(column_meanings)
    pairs = [Pair(p, s) for p in (drives or unknown)[:20] for s in (amounts or unknown)[:20]]
    pairs = [pair for pair in pairs if pair.drive is not pair.amount and _has_points(pair, amounts)]
    if not pairs:
        return _Rank.OTHER
    if not (drives and amounts):
        return _Rank.UNNAMED
    has_p0 = of_kind(column_meanings, *RELATIVE, "saturated vapour")
    if pairs[0].drive.size or (any(map(is_vapour_pressure, pairs)) and not has_p0):
        return _Rank.DERIVED
    return _Rank.CURVE


def _has_points(pair: Pair, amounts: Sequence[Meaning]) -> bool:
    p, s = pair.drive.column.values, pair.amount.column.values
    both = np.isfinite(p) & np.isfinite(s)
    if pair.drive.kind in RELATIVE and not (p[both] > _DRY).any():
        return False
    return bool(both.sum() * min(len(amounts) or 1, 2) >= MIN_ROWS)  # each branch may have half


def _may_go_on(table: Table, other: Table) -> bool:
    """Whether the other may be more of this table: a short branch, or rows under a remark."""
    ours, theirs = ([column.position for column in each.numeric] for each in (table, other))
    if other.sheet != table.sheet or ours != theirs:
        return False
    own, kinds = ([meaning.kind for meaning in meanings(each)] for each in (table, other))
    is_named = len(list(filter(None, kinds))) > 1 or any(column.unit for column in other.columns)
    return own == kinds or (other.lines[0] > table.lines[-1] and not is_named)


def _flags_for(table: Table, tables: Sequence[Table]) -> str:
    flags = [f"--sheet {typed(table.sheet)}"] if table.sheet else []
    others = [other for other in tables if other.sheet == table.sheet and other is not table]
    if others:
        flags.append(f"--lines {lines_without(table.lines)}")
    if any(
        other.lines[0] <= table.lines[-1] and table.lines[0] <= other.lines[-1] for other in others
    ):
        drives = plainest(of_kind(meanings(table), *DRIVES) or meanings(table)[:1])
        flags.append(f"--pressure-column {','.join(str(m.column.position) for m in drives)}")
    return " ".join(flags)


def _amounts_among(column_meanings: Sequence[Meaning]) -> list[Meaning]:
    """The totals, or failing those the steps. A derivative cannot be summed back."""
    named = [m for m in of_kind(column_meanings, "amount") if m.rank < words.WEAK_AMOUNT]
    named = [m for m in named if len(set(m.column.cells)) > 1] or named
    totals = [m for m in named if m.form in (None, "cumulative") and not m.column.logarithmic]
    return totals or [m for m in named if m.form == "incremental"]


def _unknown_among(column_meanings: Sequence[Meaning]) -> list[Meaning]:
    """The columns of numbers whose headers rule out neither a pressure nor a saturation."""
    amounts = of_kind(column_meanings, "amount")
    weak = [m for m in amounts if m.rank >= words.WEAK_AMOUNT and not m.form]
    return [m for m in column_meanings if m in weak or m in of_kind(column_meanings, "")]


def _listed(wanted: Any) -> list[Any]:
    """The columns of a flag, which may list a number for each branch, as in 2,4."""
    return str(wanted).split(",") if re.fullmatch(r"\d+(,\d+)+", str(wanted)) else [wanted]


def chosen_curve(
    table: Table, column_meanings: Sequence[Meaning], flags: Flags, sample: SampleChoice, log: Log
) -> Curve:
    """The columns of one sample."""
    drives = _picked(table, column_meanings, flags.pressure_column, "--pressure-column")
    amounts = _picked(table, column_meanings, flags.saturation_column, "--saturation-column")
    if drives and amounts:
        return _as_flagged(drives, amounts)
    free = [m for m in column_meanings if m not in drives + amounts]
    named = drives or of_kind(free, *DRIVES), amounts or _amounts_among(free)
    if not all(named):
        named = _by_position(table, free, *named, flags, log)
    # Where like blocks stand side by side, a flag for one column means the block that has it.
    picked = drives + amounts
    twins = [m for m in of_kind(free, *DRIVES, "amount") if picked and _are_alike(m, picked[0])]
    remedy = "Choose one with --pressure-column, by its name or number."
    if drives:
        curves = curves_in(table, drives + twins, named[1], remedy, drives)
    else:
        curves = curves_in(table, named[0], named[1] + twins, remedy, amounts)
    if len(curves) == 1:
        return curves.popitem()[1]
    how = f"side by side in {labels_of(p.amount.column for c in curves.values() for p in c)}"
    also = ", or give the columns with --pressure-column and --saturation-column"
    wanted, flag = (None, None) if sample.name else (sample.wanted, "--sample")
    curve = samples.choose(curves, wanted, table, how, flag, also)[1]
    sample.use()
    return curve


def _are_alike(one: Meaning, other: Meaning) -> bool:
    return one.kind == other.kind and one.rank == other.rank


def _picked(
    table: Table, column_meanings: Sequence[Meaning], wanted: Any, flag: str
) -> list[Meaning]:
    columns = [] if wanted is None else [table.pick(name, flag) for name in _listed(wanted)]
    return [column_meanings[table.columns.index(column)] for column in columns]


def _as_flagged(drives: list[Meaning], amounts: list[Meaning]) -> Curve:
    """Several columns are branches, in the order measured. Unless named, drying comes first."""
    if len(drives) not in (1, len(amounts)) or set(drives) & set(amounts):
        raise InputError(
            "--pressure-column and --saturation-column do not pair up.\n"
            "Give different columns, with one pressure for all the saturations or one for each."
        )
    pairs = paired(drives * (len(amounts) // len(drives)), amounts)
    if all(pair.branch for pair in pairs):
        return pairs
    return [pair._replace(branch=(-1) ** i * words.DRYING) for i, pair in enumerate(pairs)]


def _by_position(
    table: Table,
    free: Sequence[Meaning],
    drives: list[Meaning],
    amounts: list[Meaning],
    flags: Flags,
    log: Log,
) -> tuple[list[Meaning], list[Meaning]]:
    """The conventions for a header that does not name both the pressure and the saturation."""
    rest = _unknown_among(free)
    has_no_header = not any(column.title for column in table.columns)
    is_named_by_flag = flags.pressure_unit or flags.size
    if drives and (len(rest) == 1 or (rest and flags.sample is not None)):
        amounts = rest
    elif amounts and len(rest) == 1 and (is_named_by_flag or has_no_header):
        drives = rest
    elif has_no_header and len(rest) == 2 and _may_come_first(table, rest[0], rest[1]):
        drives, amounts = rest[:1], rest[1:]
    else:
        roles = [role for role, has in (("pressure", drives), ("saturation", amounts)) if not has]
        raise InputError(
            f"{table.path} does not say which column is the {' and which the '.join(roles)}. It "
            f"has {table.summary()}.\nA fit needs pressures, and saturations or volumes. "
            f"Name them in a header, or choose with {' and '.join(f'--{r}-column' for r in roles)}."
        )
    if len(amounts) == 1:
        log.warnings.append(
            f"The header does not name both, so the fit took {drives[0].column.label} as the "
            f"pressure and {amounts[0].column.label} as the saturation."
        )
    return drives, amounts


def _may_come_first(table: Table, first: Meaning, second: Meaning) -> bool:
    """Whether nothing objects to the convention that the pressure is the first of two columns."""
    above = (words.squashed(word) for r in table.remarks for word in r.text.split())
    if any(map(_NAMES_A_DRIVE.search, above)):
        return False  # a header that could not be placed may say otherwise
    tops = [np.nanmax(abs(m.column.values), initial=0) for m in (first, second)]
    return not any(tops[0] <= 1.05 * whole < tops[1] for whole in (1, 100))
