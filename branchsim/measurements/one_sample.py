"""One sample's rows, of a table that may hold several."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from branchsim._types import IntArray
from branchsim.measurements import objections
from branchsim.measurements.log import Log
from branchsim.measurements.order import SORTED_BRANCHES, branches_in_order, summed
from branchsim.measurements.points import Points
from branchsim.tables import Table, listed
from branchsim.tables.meaning import samples
from branchsim.tables.meaning.columns import Meaning, meanings
from branchsim.tables.meaning.runs import are_different_curves, restarts
from branchsim.tables.meaning.samples import Split
from branchsim.tables.table import lines_without

_JOIN = ", or add --sample all if the rows are one sample's history"


class SampleChoice:
    """``--sample``, which can choose once: among named rows, among columns, or among runs."""

    def __init__(self, flag: object, log: Log) -> None:
        self.log = log
        self.wanted = flag
        """The flag, until something has been chosen with it."""
        self.is_used = False
        self.name = "all" if samples.wants_all(flag) else None
        """The name of the sample whose rows were chosen."""
        self.jump: str | None = None
        """Where final flags have joined two samples."""

    def use(self) -> None:
        self.wanted, self.is_used = None, True

    def named_rows(self, table: Table) -> Table:
        """The rows of one sample, where a column or headings name several."""
        split = samples.by_name(table, meanings(table))
        if split is None or samples.wants_all(self.wanted, list(split.rows)):
            return table
        return table.only(self._rows(table, split, _JOIN))

    def keep_one_run(self, points: Points, unused: Sequence[Meaning], order: str) -> None:
        """Refuse points that cannot be one history, unless the flag chooses a run of them."""
        is_settled = order in (*SORTED_BRANCHES, "invasion") and self.wanted is None
        if self.name == "all" or self.jump or is_settled:
            return
        # With --order, a jump back is part of the history, unless a run is asked for.
        may_restart = order == "auto" or bool(points.labels) or self.wanted is not None
        split = _runs(points, unused, order, may_restart)
        if split:
            also = _JOIN
            if len(restarts(points.drive)) == 1 and not points.labels:
                also += f". If they are the branches of one loop, add {objections.AS_ONE_LOOP}"
            points.keep(np.isin(points.rows, self._rows(points.table, split, also)))
        elif not points.table.unasked:
            samples.refuse_another_name(points.table, self.wanted, "--sample")

    def _rows(self, table: Table, split: Split, also: str) -> IntArray:
        if self.is_used or (self.log.final and self.wanted is None):
            others = [np.delete(table.lines, rows) for rows in split.rows.values()]
            offers = [f"--lines {lines_without(table.lines, lines)}" for lines in others[:10]]
            self.log.object(
                f"{table.path} has {len(others):,} samples or runs in these rows, {split.how}",
                f"Choose one with {' or '.join(offers)}.",
            )
            self.jump = f"line {others[0][0]}"
            return np.arange(len(table))
        self.name, rows = samples.choose(
            split.rows, self.wanted, table, split.how, "--sample", also
        )
        self.use()
        self.log.notes.append(
            f"Read the sample or run '{self.name}', one of {len(split.rows)}, from "
            f"{listed('line', table.lines[rows])}."
        )
        return rows


def _runs(points: Points, unused: Sequence[Meaning], order: str, may_restart: bool) -> Split | None:
    """The runs that the numbers show, where no known word parts them."""
    ordered = np.concatenate(branches_in_order(points.drive, points.labels, order))
    p, s, rows = points.drive[ordered], points.s[ordered], points.rows[ordered]
    s = summed(p, s) if points.are_steps else s
    if np.ptp(s) == 0 or np.ptp(p) == 0:
        return None
    for split in samples.by_other_columns(unused):
        groups = [np.flatnonzero(np.isin(rows, own)) for own in split.rows.values()]
        take_turns = any(a[-1] > b[0] for a, b in pairwise(split.rows.values()))
        if take_turns and are_different_curves(groups, np.arange(len(p)), s):
            return split
    if len(set(rows)) < len(rows):
        return None  # each branch has columns of its own
    cuts, how = restarts(p) if may_restart else [], "the pressure jumps, and starts again"
    if not cuts:
        marked = np.flatnonzero(np.isin(rows, [remark.row for remark in points.table.remarks]))
        cuts = objections.other_loops(p, s if objections.rises_with(p, s) else -s, marked.tolist())
        how = "a loop that does not lie within the first starts"
    starts = sorted(int(part.min()) for part in np.split(rows, cuts))
    return samples.at_rows(points.table, unused, starts[1:], how) if cuts else None
