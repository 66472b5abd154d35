"""Which columns and rows of a table hold one pore-size distribution."""

import re
from itertools import groupby
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim.reading.units import unit_kinds
from branchsim.tables import Column, Table, listed
from branchsim.tables.meaning import samples
from branchsim.tables.meaning.columns import (
    Meaning,
    distinct,
    meanings,
    of_kind,
    passed_over,
    plainest,
)
from branchsim.tables.meaning.words import DRYING, WEAK_AMOUNT

_PREFERRED = ("cumulative", "log-density", "density", "incremental")
_PER_LENGTH = re.compile(r"[/·*. ](?:[nμu]?m|å)\b|\b(?:[nμu]m|å)\^?-1", re.IGNORECASE)
_NO_VOLUME = "area|surface|number|count|intensity"


def has_sizes(table: Table) -> bool:
    found = meanings(table)
    return bool(of_kind(found, "size") and of_kind(found, "amount"))


def one_sample(
    table: Table, columns: Any, kind: str | None, sample: Any, notes: list[str]
) -> tuple[Table, Meaning, Meaning]:
    """The rows of one sample on one branch, with their columns of size and volume."""
    if table.like_sheets:
        warn(
            f"only the sheet '{brief(table.sheet)}' of {table.path.name} was read. "
            "--psd-sample names another."
        )
    found = meanings(table)
    pairs = _pairs(table, found, kind) if columns is None else [_picked(table, found, columns)]
    sizes, volumes = pairs[0]
    if len(pairs) > 1:
        titles = [volumes.column.title for _, volumes in pairs]
        names = titles if len(set(titles)) == len(pairs) else map(str, range(1, len(pairs) + 1))
        how = f"or kinds of volume, in {listed('column', [v.column.position for _, v in pairs])}"
        also = ", or name two columns, size first, with --psd-columns"
        named = dict(zip(names, pairs, strict=True))
        sizes, volumes = samples.choose(named, sample, table, how, "--psd-sample", also)[1]
        sample = None
    notes += passed_over(found, [sizes.column, volumes.column])
    if samples.wants_all(sample):
        return table, sizes, volumes
    x, v = sizes.column.values, volumes.column.values
    rows = np.arange(len(table))
    if split := samples.by_label(table, found, (x, v)) or samples.by_restart(table, x, v):
        part, note = samples.take(table, split, sample, "--psd-sample")
        rows = table.lines.searchsorted(part.lines)
        notes.append(note)
    elif sample is not None and not samples.is_called(table, found, sample):
        raise InputError(
            f"--psd-sample '{brief(sample)}' was given, but {table.path} holds one sample, and not "
            "by that name.\nLeave it out."
        )
    # The shorter of two samples side by side ends in empty rows.
    filled = [bool(sizes.column.cells[row] or volumes.column.cells[row]) for row in rows.tolist()]
    rows = rows[filled]
    if len(legs := samples.legs(x[rows])) > 1:
        rows = rows[max((leg for leg in legs if x[rows[leg[0]]] > x[rows[leg[-1]]]), key=len)]
        warn(
            f"{table.path.name} holds more than one branch, so only that of intrusion or drying, "
            f"on {listed('line', table.lines[rows])}, was read."
        )
    return table.only(rows), sizes.only(rows), volumes.only(rows)


def kind_of(volumes: Meaning) -> str | None:
    # Instruments also call dV/dlog r, and each bin's share, a density. Only the unit tells.
    unit = volumes.column.unit
    vague = volumes.form == "density" and volumes.says("differential|density")
    if vague and unit and not _PER_LENGTH.search(unit):
        return None
    sure = volumes.steps_of or volumes.says("in[ck]r|freq|retained|增量")
    return None if volumes.form == "incremental" and not sure else volumes.form


def _pairs(table: Table, found: list[Meaning], kind: str | None) -> list[tuple[Meaning, Meaning]]:
    """The columns of size and volume: one pair, or one for each sample."""
    usable = [m for m in of_kind(found, "size", "amount", "") if not m.says(_NO_VOLUME)]
    unnamed = of_kind(usable, "")
    sizes = plainest(of_kind(usable, "size"))
    sizes = sizes or [m for m in unnamed if "length" in unit_kinds(m.column.unit or "")]
    if not sizes and len(table.numeric) == len(usable) == 2:
        # With no name to go by, the sizes come first, unless only the second column could be them.
        sizes = ([m for m in unnamed if _could_be_sizes(m.column)] or unnamed)[:1]
    volumes = _volumes([m for m in usable if m not in sizes and m.kind != "size"], kind)
    columns = sorted([*sizes, *volumes], key=lambda m: m.column.position)
    runs = [list(run) for _, run in groupby(columns, sizes.__contains__)]
    blocks = [
        (a, b) if a[0] in sizes else (b, a) for a, b in zip(runs[::2], runs[1::2], strict=False)
    ]
    blocks = blocks if len(blocks) > 1 else [(sizes, volumes)]
    if not volumes or any(len(distinct(own)) != 1 for own, _ in blocks):
        raise InputError(
            f"{table.path} does not have one clear column of pore size and one of volume among "
            f"{table.summary()}.\nName the two, size first, as in --psd-columns 1,2."
        )
    if len({m.branch for m in volumes}) > 1 or len({own[0].branch for own, _ in blocks}) > 1:
        drying = [
            (own, [m for m in up if (own[0].branch or m.branch) == DRYING]) for own, up in blocks
        ]
        blocks = [(own, up) for own, up in drying if up] or blocks
    tagged = any(not m.kind or samples.is_tag(m.words[-1:]) for m in volumes)
    return [(own[0], m) for own, up in blocks for m in (up if tagged else distinct(up))]


def _volumes(found: list[Meaning], kind: str | None) -> list[Meaning]:
    """The columns of the most useful kind. Steps are second to the total that they come from."""
    kinds = [kind] if kind else _PREFERRED
    ranked = [[m for m in found if kind_of(m) == k and (kind or not m.steps_of)] for k in kinds]
    plain = [m for m in of_kind(found, "amount") if kind_of(m) is None]
    ranked += [[m for m in plain if m.rank < WEAK_AMOUNT] or plain, found]
    return next((group for group in ranked if group), [])


def _could_be_sizes(column: Column) -> bool:
    return bool((column.values > 0).all()) and len(set(column.values)) == len(column.values)


def _picked(table: Table, found: list[Meaning], columns: Any) -> tuple[Meaning, Meaning]:
    wanted = columns if isinstance(columns, list | tuple) else str(columns).split(",")
    picked = [table.pick(name, "--psd-columns") for name in wanted[:3]]
    if len(picked) != 2 or picked[0] is picked[1]:
        raise InputError(
            f"--psd-columns {brief(columns)} does not name two different columns.\n"
            "Give that of the sizes and then that of the volumes, as in 1,2."
        )
    sizes, volumes = (found[table.columns.index(column)] for column in picked)
    return sizes, volumes
