"""A pore-size distribution from a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from branchsim._errors import InputError, warn
from branchsim._naming import as_arguments, worded
from branchsim.psd.families import PSD
from branchsim.psd.tabulated import VOLUMES, is_cumulative, tabulated
from branchsim.reading.numbers import choice
from branchsim.reading.sources import Readable
from branchsim.reading.units import unit_factor, unit_kinds, unit_symbol

if TYPE_CHECKING:
    from branchsim.tables import Column, Table
    from branchsim.tables.meaning.columns import Meaning


@as_arguments(
    psd_unit="unit",
    psd_size="size",
    psd_columns="columns",
    psd_volume="volume",
    psd_sample="sample",
)
def read(
    path: Readable,
    *,
    unit: str | None = None,
    size: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    volume: str | None = None,
    sample: str | int | None = None,
) -> PSD:
    """A measured distribution from a table. Its ``notes`` say how it was read.

    The keywords settle what the table does not say.

    Args:
        path: A file's path, an open file or a DataFrame.
        unit: The unit of the sizes, such as ``"nm"``.
        size: Whether a size is a ``"radius"`` or a ``"diameter"``.
        columns: The column of the sizes and then that of the volumes, by name or by number from 1.
        volume: What the volumes are, as for the ``kind`` of ``table``.
        sample: The sample to take, if the table has several.

    Examples:
        >>> import io
        >>> file = io.StringIO("radius (um),cumulative volume\\n0.1,0\\n1,30\\n10,40\\n")
        >>> round(float(read(file).cdf(1e-6)), 4)
        0.75
    """
    # The reader of tables is loaded only for a table, and not with every use of this package.
    from branchsim.psd.columns import has_sizes, one_sample
    from branchsim.tables import read_table

    table = read_table(path, suits=has_sizes, sample=sample, flag="--psd-sample")
    kind = None if volume is None else choice(volume, "--psd-volume", VOLUMES)
    notes: list[str] = []
    table, sizes, volumes = one_sample(table, columns, kind, sample, notes)
    if sizes.column.logarithmic:
        raise InputError(
            f"{table.path}: {sizes.column.label} seems to hold logarithms.\n"
            "Give the sizes themselves."
        )
    return _distribution(table, sizes, volumes, unit, size, kind, notes)


def _distribution(
    table: Table,
    sizes: Meaning,
    volumes: Meaning,
    unit: str | None,
    size: str | None,
    kind: str | None,
    notes: list[str],
) -> PSD:
    from branchsim.psd.columns import kind_of
    from branchsim.tables import listed
    from branchsim.tables.meaning.statements import statements

    across, up = sizes.column, volumes.column
    x, v = table.numbers(across, "the size"), table.numbers(up, "the volume", gaps=True)
    # An instrument gives no increment or derivative for its first point.
    if (gaps := np.isnan(v)).any():
        notes.append(f"Left out {listed('line', table.lines[gaps])}, with no volume.")
    x, v, lines = x[~gaps], v[~gaps], table.lines[~gaps]

    said = sizes.size if sizes.size != "size" else None
    size = said if size is None else choice(size, "--psd-size", ("radius", "diameter"))
    kind = kind or kind_of(volumes)
    if not kind and (len(x) < 2 or is_cumulative(x, v)):
        kind = "cumulative"
    own = across.unit
    if not own and (stated := statements(table.remarks).unit("length")):
        own = stated[0]
        notes.append(f"The file gives the unit {own} on {stated[1]}.")
    length = unit or own
    if not (length and size and kind):
        raise _unsaid(table, across, up, length, size, kind)
    name = "--psd-unit" if unit else f"{table.path}, {across.label}, (--psd-unit overrides it)"
    symbol = unit_symbol(length, "length", name)
    if "length" in unit_kinds(own or "") and unit_symbol(own, "length", "") != symbol:
        warn(f"--psd-unit {symbol} overrides {own}, which {table.path.name} gives.")
    if said and said != size:
        warn(f"--psd-size {size} overrides the name of {across.label} in {table.path.name}.")

    taken = (
        f"Read {len(x):,} rows of {table.path.name}: {across.label} as {size} in {symbol}, and "
        f"{up.label} as {kind} volume, scaled to a total of 1."
    )
    r = x * unit_factor(symbol, "length", name) / (2 if size == "diameter" else 1)
    said_of_it = [worded(note) for note in (taken, *table.notes, *notes)]
    return tabulated(r, v, kind, str(table.path), [f"line {n}" for n in lines], said_of_it)


def _unsaid(table: Table, sizes: Column, volumes: Column, *known: str | None) -> InputError:
    """One error that lists all that the table does not say, so that the next attempt works."""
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
