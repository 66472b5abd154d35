"""A table's points on their way to being measurements."""

from dataclasses import dataclass

import numpy as np

from branchsim._errors import InputError
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.measurements import objections
from branchsim.measurements.flags import Flags
from branchsim.measurements.log import Log
from branchsim.measurements.measurements import check_count
from branchsim.measurements.order import labelled_groups
from branchsim.tables import Table, key, listed
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.meaning.curves import Curve
from branchsim.tables.meaning.runs import legs
from branchsim.tables.table import labels_of


@dataclass
class Points:
    table: Table
    p: FloatArray
    s: FloatArray
    rows: IntArray
    """Each point's row of the table, counted from 0."""
    labels: list[str] | None
    are_steps: bool
    unit: str | None = None
    size: str | None = None

    def keep(self, kept: BoolArray) -> None:
        self.p, self.s, self.rows = self.p[kept], self.s[kept], self.rows[kept]
        self.labels = self.labels and np.array(self.labels)[kept].tolist()
        check_count(len(self.p), self.table.path.name)

    @property
    def drive(self) -> FloatArray:
        """Something that rises with the capillary pressure."""
        p = 10 ** np.clip(self.p, -20, 20) if self.unit == "pF" else abs(self.p)
        return 1 / np.maximum(p, 1e-300) if self.size else p

    @property
    def lines(self) -> IntArray:
        return self.table.lines[self.rows]


def points_of(
    table: Table, curve: Curve, labels: list[str] | None, are_steps: bool, log: Log
) -> Points:
    """The curve's pairs of columns end to end, without the rows that lack a value."""
    p = np.array([table.numbers(pair.drive.column, "the pressure", gaps=True) for pair in curve])
    s = np.array([table.numbers(pair.amount.column, "the saturation", gaps=True) for pair in curve])
    if are_steps:
        s[0, 0] = np.nan_to_num(s[0, 0])  # the first point has no step
    is_whole = ~(np.isnan(p) | np.isnan(s))
    if (is_lost := ~is_whole.any(axis=0)).any():
        _leave_out(table, is_lost, are_steps, log)
    rows = np.tile(np.arange(len(table)), len(curve))
    points = Points(table, p.ravel(), s.ravel(), rows, labels, are_steps)
    points.keep(is_whole.ravel())

    drives = [pair.drive.column for pair in curve]
    amounts = [pair.amount.column for pair in curve]
    units = [
        {key(c.unit) for c in side if c.unit and not words.branch_in(c.unit)}
        for side in (drives, amounts)
    ]
    heights = np.where(is_whole, abs(s), 0).max(axis=1)
    if max(map(len, units)) > 1 or (heights.max() > 20 * heights.min() and not are_steps):
        raise InputError(
            f"{table.path} has its branches in different units or on different scales, in "
            f"{labels_of(drives + amounts)}.\nGive them in one, or read one branch, as with "
            f"--pressure-column {drives[0].position} --saturation-column {amounts[0].position}."
        )
    return points


def _leave_out(table: Table, is_lost: BoolArray, are_steps: bool, log: Log) -> None:
    lines = listed("line", table.lines[is_lost])
    if are_steps and (is_lost[:-1] & ~is_lost[1:]).any():
        raise InputError(
            f"{table.path}, {lines}: a step or its pressure is missing, so the later steps cannot "
            "be summed.\nFill it in, or give cumulative volumes."
        )
    if any((np.isfinite(c.values) == is_lost).all() for c in table.numeric if not c.title):
        log.object(
            f"{table.path}, {lines}: a number seems to have slipped into the next column",
            "Put one separator between each two cells.",
        )
    log.warnings.append(f"Left out {lines}, with no pressure or no saturation.")


def check_labels(points: Points, labels: list[str], log: Log) -> None:
    """Sorting a branch would spoil it if its pressure goes a long way both up and down."""
    for rows in labelled_groups(labels):
        long_legs = [leg for leg in legs(points.drive[rows]) if len(leg) > 3]
        if words.direction_of(labels[rows[0]]) and len(long_legs) > 1:
            turn = points.lines[rows[long_legs[0][-1]]]
            log.object(
                f"{points.table.path}, line {turn}: the pressure turns back within one branch",
                "Correct the labels, or add --branch-column none to go by the order of the rows.",
            )


def check_amounts(points: Points, amount: Meaning, flags: Flags, log: Log) -> None:
    """The numbers must bear out what the header says of the amounts."""
    p, s, name = points.drive, points.s, f"{points.table.path}: {amount.column.label}"
    fault = None
    if amount.form in ("density", "log-density"):
        fault = "is named as a derivative, but a fit needs cumulative volumes or their steps"
    elif points.are_steps and objections.looks_like_totals(p, s):
        fault = "is named as steps, but follows the pressure as cumulative volumes do"
    elif not points.are_steps and objections.looks_like_steps(p, s):
        fault = "rises and falls while the pressure goes one way, as steps do"
    if fault and flags.volume is None:
        log.object(f"{name} {fault}", "Add --volume incremental or --volume cumulative.")
    # Steps have no direction of their own, and a list of sizes may be summed from either end.
    is_held = amount.says(words.HELD) and not (points.are_steps or points.size)
    if is_held and objections.rises_with(p, s) and flags.saturation_column is None:
        raise InputError(
            f"{name} names the wetting phase, but rises with the capillary pressure.\nIf the "
            "pressure is a humidity, give its unit with --pressure-unit. If this is the nonwetting "
            f"phase, add --saturation-column {amount.column.position}."
        )
