"""Which columns and rows of a table hold one pore-size distribution."""

import re
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._types import FloatArray, IntArray
from branchsim.reading.units import unit_kinds
from branchsim.tables import Table, listed
from branchsim.tables.meaning import runs, samples
from branchsim.tables.meaning.columns import Meaning, meanings, of_kind, passed_over
from branchsim.tables.meaning.curves import Pair, curves_in
from branchsim.tables.meaning.words import DRYING
from branchsim.tables.table import labels_of

_PREFERRED = ("cumulative", "log-density", "density", "incremental", None)
_PER_LENGTH = re.compile(r"[/·*. ](?:[nμu]?m|å)\b|\b(?:[nμu]m|å)\^?-1", re.IGNORECASE)
_NAME_THEM = "Name the two, size first, with --psd-columns."


def has_sizes(table: Table) -> bool:
    column_meanings = meanings(table)
    return bool(of_kind(column_meanings, "size") and of_kind(column_meanings, "amount"))


def one_sample(
    table: Table, columns: Any, kind: str | None, sample: Any, notes: list[str]
) -> tuple[Table, Meaning, Meaning]:
    """The rows of one sample on one branch, with their columns of size and volume."""
    column_meanings = meanings(table)
    if columns is None:
        pairs = _pairs(table, column_meanings, kind)
    else:
        pairs = {"": _picked(table, column_meanings, columns)}
    pair = next(iter(pairs.values()))
    if len(pairs) > 1:
        how = f"or kinds of volume, in {labels_of(p.amount.column for p in pairs.values())}"
        also = ", or name two columns, size first, with --psd-columns"
        _, pair = samples.choose(pairs, sample, table, how, "--psd-sample", also)
        sample = None  # it has chosen columns, and so does not choose rows too
    sizes, volumes = pair.drive.column, pair.amount.column
    others = [meaning for meaning in column_meanings if meaning not in pair]
    notes += passed_over(others)
    # The shorter of two samples side by side ends in empty rows.
    rows = np.flatnonzero([any(cells) for cells in zip(sizes.cells, volumes.cells, strict=True)])
    if not samples.wants_all(sample):
        if split := samples.in_any_order(table, others, sizes.values, volumes.values):
            name, own = samples.choose(split.rows, sample, table, split.how, "--psd-sample")
            rows = np.intersect1d(rows, own)
            notes.append(f"Read the sample '{brief(name)}', one of {len(split.rows)}.")
        else:
            samples.refuse_another_name(table, sample, "--psd-sample")
        rows = _drainage(table, sizes.values, rows)
    part = table.only(rows)
    sizes_read, volumes_read = (
        meanings(part)[column_meanings.index(meaning)] for meaning in pair[:2]
    )
    return part, sizes_read, volumes_read


def _drainage(table: Table, sizes: FloatArray, rows: IntArray) -> IntArray:
    """The rows of intrusion in a porosimeter's loop. They are those along which the sizes fall."""
    legs = [rows[leg] for leg in runs.legs(sizes[rows])]
    if len(legs) < 2 or min(map(len, legs)) < 4 or runs.restarts(sizes[rows]):
        return rows
    rows = next(leg for leg in legs if sizes[leg[0]] > sizes[leg[-1]])
    warn(
        f"{table.path.name} holds more than one branch, so only that of intrusion or drying, on "
        f"{listed('line', table.lines[rows])}, was read."
    )
    return rows


def kind_of(volumes: Meaning) -> str | None:
    """The kind of volume that a header names beyond doubt."""
    # Instruments also call dV/dlog r, and each bin's share, a density. Only the unit tells.
    unit = volumes.column.unit
    vague = volumes.form == "density" and volumes.says("differential|density")
    if vague and unit and not _PER_LENGTH.search(unit):
        return None
    sure = volumes.says("in[ck]r|freq|retained|增量")
    return None if volumes.form == "incremental" and not sure else volumes.form


def _pairs(table: Table, column_meanings: list[Meaning], kind: str | None) -> dict[str, Pair]:
    """The columns of size and volume: one pair, or one for each sample."""
    unknown = of_kind(column_meanings, "")
    sizes = of_kind(column_meanings, "size")
    sizes = sizes or [m for m in unknown if "length" in unit_kinds(m.column.unit or "")]
    if not sizes and len(table.numeric) == len(of_kind(column_meanings, "", "amount")) == 2:
        # By convention the sizes come first. A zero or a repeated value objects to that.
        sizes = [m for m in unknown[:1] if _could_be_sizes(m.column.values)]
    volumes = _volumes(of_kind(column_meanings, "amount"), kind)
    volumes = volumes or [m for m in unknown if m not in sizes]
    if not (sizes and volumes):
        raise InputError(
            f"{table.path} does not have one clear column of pore size and one of volume among "
            f"{table.summary()}.\n{_NAME_THEM}"
        )
    curves = curves_in(table, sizes, volumes, _NAME_THEM)
    # A loop's distribution is that of its intrusion or drying.
    return {name: max(c, key=lambda pair: pair.branch == DRYING) for name, c in curves.items()}


def _volumes(amounts: list[Meaning], kind: str | None) -> list[Meaning]:
    """The columns of the kind that is asked for, or else of the most useful kind."""
    groups = [
        [m for m in amounts if kind_of(m) == k] for k in ([kind, None] if kind else _PREFERRED)
    ]
    best = next(filter(None, groups), amounts)
    return [m for m in best if kind_of(m) == m.form] or best


def _could_be_sizes(values: FloatArray) -> bool:
    return bool((values > 0).all()) and len(set(values)) == len(values)


def _picked(table: Table, column_meanings: list[Meaning], columns: Any) -> Pair:
    wanted = columns if isinstance(columns, list | tuple) else str(columns).split(",")
    picked = [table.pick(name, "--psd-columns") for name in wanted[:3]]
    if len(picked) != 2 or picked[0] is picked[1]:
        raise InputError(
            f"--psd-columns {brief(columns)} does not name two different columns.\n"
            "Give that of the sizes and then that of the volumes, as in 1,2."
        )
    sizes, volumes = (column_meanings[table.columns.index(column)] for column in picked)
    return Pair(sizes, volumes)
