"""Measurements from a table, one step of the reading after another."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim.measurements.branches import branches_of
from branchsim.measurements.choosing import chosen_curve, chosen_table
from branchsim.measurements.conditions import (
    Setting,
    liquid_in,
    names_an_oil,
    preset_of,
    said_in,
    vapour_in,
)
from branchsim.measurements.drive import Drive, is_vapour_pressure, kelvin_factor, temperature_in
from branchsim.measurements.flags import Flags
from branchsim.measurements.instruments import exported
from branchsim.measurements.log import Log
from branchsim.measurements.measurements import MAX_ROWS, SIZES, Measurements, Source
from branchsim.measurements.one_sample import SampleChoice
from branchsim.measurements.order import ORDERS
from branchsim.measurements.points import Points, check_amounts, check_labels, points_of
from branchsim.psd.fluids import Fluid
from branchsim.reading.numbers import choice, spans
from branchsim.reading.sources import Readable, in_memory
from branchsim.tables import MAX_BYTES, Table, listed
from branchsim.tables.loading import Reader
from branchsim.tables.meaning.columns import Meaning, meanings, of_kind, passed_over
from branchsim.tables.meaning.curves import Pair
from branchsim.tables.meaning.statements import OTHER
from branchsim.tables.table import labels_of, lines_without


def read_measurements(
    path: Readable,
    *,
    pressure_column: str | int | None = None,
    saturation_column: str | int | None = None,
    branch_column: str | int | None = None,
    pressure_unit: str | None = None,
    size: str | None = None,
    order: str = "auto",
    start: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    sample: str | int | None = None,
    volume: str | None = None,
    fluid: Fluid | str | None = None,
    temperature: float | str | None = None,
    lines: str | Sequence[int] | None = None,
    encoding: str | None = None,
    molar_volume: float | str | None = None,
) -> Measurements:
    """Read a table of pressures and saturations.

    The file's words and these keywords choose the reading. If its numbers contradict that, the
    file is refused with the keywords that settle it. With ``lines``, both columns and the unit,
    those numbers are read whatever else the file says. The result's ``notes`` say what was read.

    Args:
        path: A file's name, an open file or a pandas DataFrame.
        pressure_column: A name, or a number from 1. "1,3" gives one for each branch.
        saturation_column: The same for the saturation, water content or volume.
        branch_column: The column that says drying or wetting, or "none".
        pressure_unit: Such as "kPa", "psig", "pF", "%RH" or "p/p0".
        size: "radius" or "diameter", if the pressure column holds pore sizes.
        order: The order of the rows, as ``Measurements`` takes it.
        start: The phase that filled the sample at first: "wetting" or "nonwetting".
        sheet: A workbook's sheet, by name or number.
        decimal: "point" or "comma", where numbers such as 1,234 leave it open.
        sample: One of several samples or runs, or "all" to join them.
        volume: "cumulative", or "incremental" if the amounts are steps to be summed.
        fluid: "water", "mercury", "nitrogen", "other" or a ``Fluid``.
        temperature: That of the test, as in "25C" or "77K".
        lines: The lines, or a sheet's rows, that hold the numbers, as in "6-38".
        encoding: The code page of a text file, such as "cp1251".
        molar_volume: That of a sorbed liquid with no preset, in cm³/mol.

    Examples:
        >>> data = read_measurements("examples/synthetic-sand.csv")
        >>> data, data.pressure_unit
        (<Measurements: 61 rows on 4 branches>, 'kPa')
    """
    if lines is not None:
        lines = ",".join(f"{first}-{last}" for first, last in spans(lines, "--lines", 10**9))
    flags = Flags(
        pressure_column, saturation_column, branch_column, pressure_unit and str(pressure_unit),
        size and choice(size, "--size", SIZES), choice(order, "--order", ORDERS), start, sample,
        volume and choice(volume, "--volume", ("cumulative", "incremental")), fluid, temperature,
        molar_volume,
    )  # fmt: skip
    place = {"sheet": sheet, "lines": lines, "decimal": decimal, "encoding": encoding}
    log = Log(final=None not in (lines, pressure_column, saturation_column, pressure_unit))
    reader = Reader.of(path, MAX_BYTES, max_rows=MAX_ROWS, has_flags=True, final=log.final, **place)
    # Flags that speak of the file's own layout are for our reader, and not for the library.
    layout = sheet, lines, encoding, pressure_column, saturation_column, branch_column
    table = exported(reader, log) if all(flag is None for flag in layout) else None
    data, settled = _read(table or chosen_table(reader, flags), flags, log)
    if not in_memory(path):
        study = {"file": os.path.abspath(reader.path), **place, **vars(flags), **settled}
        object.__setattr__(data, "_source", replace(data._source, flags=study))
    return data


def _read(whole: Table, flags: Flags, log: Log) -> tuple[Measurements, dict[str, Any]]:
    """A table's measurements, and the flags that would leave a later reader nothing to choose."""
    if whole.unasked:
        log.warnings.append(f"--lines leaves out {listed('line', whole.unasked)} of the table.")
    sample = SampleChoice(flags.sample, log)
    table = sample.named_rows(whole)
    column_meanings = meanings(table)
    curve = chosen_curve(table, column_meanings, flags, sample, log)
    pair = curve[0]

    said = said_in(table, column_meanings, pair)
    drive = Drive(table, pair.drive, said, flags.pressure_unit, log)
    kind = None if flags.size else drive.relative_kind
    has_p0 = is_vapour_pressure(pair) and bool(of_kind(column_meanings, "saturated vapour"))
    is_sorption = bool(kind) or (has_p0 and not log.final)
    curve, branches = branches_of(table, column_meanings, curve, flags, is_sorption, log)
    form = flags.volume or (None if log.final else pair.amount.form)
    points = points_of(table, curve, branches.labels, form == "incremental", log)
    convert = _by_kelvin if is_sorption else _as_given
    setting, unit = convert(points, drive, pair, column_meanings, flags)

    unused = [meaning for meaning in column_meanings if not any(meaning in each for each in curve)]
    sample.keep_one_run(points, unused, flags.order)
    if points.labels and len(curve) == 1:
        check_labels(points, points.labels, log)
    check_amounts(points, pair.amount, flags, log)

    drives = [each.drive.column for each in curve]
    amounts = [each.amount.column for each in curve]
    name = amounts[0].name if len(curve) == 1 and not points.are_steps else ""
    in_unit = f" ({amounts[0].unit})" if amounts[0].unit else ""
    read = (
        f"{(kind or points.size or 'pressure').capitalize()} from {labels_of(drives)}, in "
        f"{unit or drives[0].unit or 'an unknown unit'}; saturation from {labels_of(amounts)}"
        f"{in_unit}{', summed from steps' if points.are_steps else ''}; branches from "
        f"{branches.origin}."
    )
    source = Source(
        name=table.path.name,
        saturation=(name or "saturation") + in_unit,
        rows=points.rows + 1,
        lines=table.lines if table.has_flags else None,
        are_steps=points.are_steps,
        notes=(read, *passed_over(unused), *log.notes, *table.notes),
        warnings=tuple(log.warnings),
        setting=setting,
        final=log.final,
        jump=sample.jump,
    )
    order = flags.order
    if order == "auto" and (len(curve) > 1 or sample.name == "all"):
        order = "measured"
    data = Measurements(
        points.p, points.s, points.labels, pressure_unit=points.unit, size=points.size, order=order,
        start=flags.start, _source=source,
    )  # fmt: skip

    if order == "auto":
        order = "reversed" if not points.labels and data.row[0] > data.row[-1] else "measured"
    settled: dict[str, Any] = {"order": order, "start": data.start}
    settled["temperature"] = setting.temperature
    if table.has_flags:  # an instrument's export has no lines and columns of ours
        settled |= {
            "sheet": table.sheet,
            "lines": lines_without(np.sort([*whole.lines, *whole.unasked]), whole.unasked),
            "sample": sample.name,
            "pressure_column": ",".join(str(column.position) for column in drives),
            "saturation_column": ",".join(str(column.position) for column in amounts),
            "branch_column": branches.flag,
            "pressure_unit": unit,
            "size": points.size,
            "volume": "incremental" if points.are_steps else "cumulative",
            "decimal": next((c.decimal for c in drives + amounts if c.decimal), None),
        }
    return data, settled


def _by_kelvin(
    points: Points, drive: Drive, pair: Pair, column_meanings: Sequence[Meaning], flags: Flags
) -> tuple[Setting, str | None]:
    """Turn a humidity or a vapour's pressure into p_c. The second result is the column's unit."""
    said, log, kind, unit = drive.said, drive.log, drive.relative_kind, None
    if kind:
        points.p, unit = drive.as_fractions(points.p, kind)
    else:
        p_0 = of_kind(column_meanings, "saturated vapour")[0].column
        points.p = drive.over_saturation(points.p, p_0, points.rows)
    drive.check_fractions(points.p, points.lines)
    if (is_dry := points.p <= 0).any():
        lines = listed("line", np.unique(points.lines[is_dry]))
        log.warnings.append(f"Left out {lines}: with no vapour, p_c would be infinite.")
        points.keep(~is_dry)
    is_humidity = "humidity" in (kind, pair.drive.kind)
    vapour = preset_of(flags.fluid) if flags.fluid else vapour_in(said, pair, is_humidity)
    kelvins = temperature_in(said, flags.temperature, vapour, log)
    factor = kelvin_factor(vapour, kelvins, flags.molar_volume, log)
    points.p = -(factor or 1) * np.log(np.minimum(points.p, 1)) + 0.0
    points.unit = "MPa" if factor else None
    setting = Setting(said, vapour or OTHER, flags.fluid, kelvins, vapour=True)
    return replace(setting, kelvin=factor or 1, molar_volume=flags.molar_volume), unit


def _as_given(
    points: Points, drive: Drive, pair: Pair, column_meanings: Sequence[Meaning], flags: Flags
) -> tuple[Setting, str | None]:
    """Settle the unit of pressures or sizes, and the liquid. The results are as above."""
    said, log, path = drive.said, drive.log, drive.table.path
    if is_vapour_pressure(pair):
        log.object(
            f"{path}: {pair.drive.column.label} seems to be the pressure of a vapour, which is no "
            "capillary pressure",
            "Divide it by the pressure of saturation, and head it p/p0.",
        )
    if flags.molar_volume is not None:
        raise InputError(
            "--molar-volume serves only a humidity or a relative pressure.\nLeave it out."
        )
    if flags.fluid:
        fluid: str | None = preset_of(flags.fluid)
    else:
        fluid = liquid_in(said, pair, column_meanings, points.labels or [], path, log)
    points.size = flags.size or drive.size()
    points.unit = unit = drive.unit(points.size)
    if not points.size and drive.gains_atmosphere(unit, fluid) and unit:
        points.p, unit = drive.absolute(points.p, unit), f"{unit}g"
    kelvins = temperature_in(said, flags.temperature, None, log)
    if names_an_oil(said, pair):
        return Setting(said, fluid or "water", flags.fluid, kelvins, oil=True), unit
    return Setting(said, fluid, flags.fluid, kelvins), unit
