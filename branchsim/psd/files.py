"""Which columns of a file hold a pore-size distribution, and what they mean."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._naming import as_arguments
from branchsim.psd.families import PSD
from branchsim.psd.tabulated import VOLUMES, is_cumulative, tabulated
from branchsim.reading.numbers import choice
from branchsim.reading.tables import Column, Readable, Table, key, listed, read_table
from branchsim.reading.units import unit_factor, unit_kinds, unit_symbol

# Matched against names without their case, spaces and punctuation.
_SIZES = {
    "radius": re.compile(r".*radi(?:us|i).*|(?:pore|throat)?r(?:p|c|pore|eff)?|.*rayon.*"),
    "diameter": re.compile(r".*(?:diam|durchmesser).*|(?:pore|throat)?d(?:p|ia|pore|eff)?"),
}
_ANY_SIZE = re.compile(r".*(?:size|width).*")
_KINDS = {
    "cumulative": re.compile(r".*(?:[ck]um|passing|finer|undersize).*|cdf|cpd"),
    "log-density": re.compile(r".*(?:d(?:log|ln)|log(?:10)?(?:diff|dens)|(?:diff|dens).*log).*"),
    "density": re.compile(r".*(?:d[vf]p?d[rdw]|differential|density).*|pdf"),
    "incremental": re.compile(r".*(?:incr|freq|retained).*"),
}
_ANY_VOLUME = re.compile(r".*(?:vol|intru|fraction|percent|sat|poros|void|theta|θ).*|[fvse]")
_NO_VOLUME = re.compile(
    r".*(?:area|surface|press|time|temp|number|count|intensity).*|d[ans]d.*|no|nr|id|index|row|point"
)
_PER_LENGTH = re.compile(r"[/·*. ](?:[nμu]?m|å)\b|\b(?:[nμu]m|å)\^?-1", re.IGNORECASE)


@as_arguments(psd_unit="unit", psd_size="size", psd_columns="columns", psd_volume="volume")
def read(
    path: Readable,
    *,
    unit: str | None = None,
    size: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    volume: str | None = None,
) -> PSD:
    """A measured distribution from a text file or a spreadsheet. Its ``notes`` say how it was read.

    The keywords settle what the file does not say: the ``unit`` of the sizes, whether a ``size`` is
    a radius or a diameter, the ``columns`` of size and volume, and the kind of ``volume``.
    """
    table = read_table(path)
    kind = None if volume is None else choice(volume, "--psd-volume", VOLUMES)
    sizes, volumes = _found(table, kind) if columns is None else _picked(table, columns)
    if sizes.logarithmic:
        raise InputError(
            f"{table.path}: {sizes.label} seems to hold logarithms.\nGive the sizes themselves."
        )
    x, v = table.numbers(sizes, "the size"), table.numbers(volumes, "the volume", gaps=True)
    notes = list(table.notes)
    # An instrument gives no increment or derivative for its first point.
    if (gaps := np.isnan(v)).any():
        notes.append(f"Left out {listed('line', table.lines[gaps])}, with no volume.")
    x, v, lines = x[~gaps], v[~gaps], table.lines[~gaps]

    said = next((name for name, form in _SIZES.items() if form.fullmatch(key(sizes.name))), None)
    size = said if size is None else choice(size, "--psd-size", tuple(_SIZES))
    kind = kind or _kind(volumes) or ("cumulative" if len(x) < 2 or is_cumulative(x, v) else None)
    length = unit or sizes.unit
    if not (length and size and kind):
        raise _unsaid(table, sizes, volumes, length, size, kind)
    name = "--psd-unit" if unit else f"{table.path}, {sizes.label}, (--psd-unit overrides it)"
    symbol = unit_symbol(length, "length", name)
    if "length" in unit_kinds(sizes.unit or "") and unit_symbol(sizes.unit, "length", "") != symbol:
        warn(f"--psd-unit {symbol} overrides {sizes.unit}, which {table.path.name} gives.")
    if said and said != size:
        warn(f"--psd-size {size} overrides the name of {sizes.label} in {table.path.name}.")

    taken = (
        f"Read {len(x):,} rows of {table.path.name}: {sizes.label} as {size} in {symbol}, and "
        f"{volumes.label} as {kind} volume, scaled to a total of 1."
    )
    r = x * unit_factor(symbol, "length", name) / (2 if size == "diameter" else 1)
    return tabulated(r, v, kind, str(table.path), [f"line {n}" for n in lines], [taken, *notes])


def _kind(column: Column) -> str | None:
    name = key(column.name + (column.unit or ""))
    names = (key(column.name), name)
    kind = next((k for k, form in _KINDS.items() if any(map(form.fullmatch, names))), None)
    # Instruments also call dV/dlog r, and each bin's share, a density. Only the unit tells.
    vague = kind == "density" and re.search("differential|density", name)
    return None if vague and column.unit and not _PER_LENGTH.search(column.unit) else kind


def _is_size(column: Column) -> bool:
    name = key(column.name)
    named = any(form.fullmatch(name) for form in (*_SIZES.values(), _ANY_SIZE))
    # 'Volume by diameter' and 'dV/dlog(radius)' mention a size without being one.
    return not (_kind(column) or "vol" in name) and (
        named or "length" in unit_kinds(column.unit or "")
    )


def _found(table: Table, kind: str | None) -> tuple[Column, Column]:
    numeric = [column for column in table.numeric if not _NO_VOLUME.fullmatch(key(column.name))]
    sizes = [column for column in numeric if _is_size(column)]
    if not sizes and len(table.numeric) == len(numeric) == 2:
        # With no name to go by, the sizes come first, unless only the second column could be them.
        possible = [c for c in numeric if not (_kind(c) or _ANY_VOLUME.fullmatch(key(c.name)))]
        sizes = ([c for c in possible if _could_be_sizes(c)] or possible)[:1]
    others = [column for column in numeric if column not in sizes]
    ranked = [[c for c in others if _kind(c) == k] for k in ([kind] if kind else _KINDS)]
    ranked += [[c for c in others if _ANY_VOLUME.fullmatch(key(c.name))], others]
    volumes = next((group for group in ranked if group), [])
    if len(sizes) != 1 or len(volumes) != 1:
        raise InputError(
            f"{table.path} does not have one clear column of pore size and one of volume among "
            f"{table.summary()}.\nName the two, size first, as in --psd-columns 1,2."
        )
    return sizes[0], volumes[0]


def _could_be_sizes(column: Column) -> bool:
    return bool((column.values > 0).all()) and len(set(column.values)) == len(column.values)


def _picked(table: Table, columns: Any) -> tuple[Column, Column]:
    wanted = columns if isinstance(columns, list | tuple) else str(columns).split(",")
    found = [table.pick(name, "--psd-columns") for name in wanted[:3]]
    if len(found) != 2 or found[0] is found[1]:
        raise InputError(
            f"--psd-columns {brief(columns)} does not name two different columns.\n"
            "Give that of the sizes and then that of the volumes, as in 1,2."
        )
    return found[0], found[1]


def _unsaid(table: Table, sizes: Column, volumes: Column, *known: str | None) -> InputError:
    """One refusal for everything that is missing, so that the next attempt works."""
    questions = (
        (f"the unit of {sizes.label}", "--psd-unit (such as nm, um or m)"),
        (f"whether {sizes.label} is a radius or a diameter", "--psd-size radius or diameter"),
        (
            f"what kind of volume {volumes.label} is (it rises and falls, so it is not cumulative)",
            f"--psd-volume ({', '.join(VOLUMES[1:])})",
        ),
    )
    asked, flags = zip(*(q for q, k in zip(questions, known, strict=True) if not k), strict=True)
    return InputError(
        f"{table.path} does not say {', nor '.join(asked)}.\nAdd {' and '.join(flags)}."
    )
