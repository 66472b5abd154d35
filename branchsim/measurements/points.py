"""A table's points on their way to being measurements: summed if need be, and of one sample."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.measurements import history
from branchsim.measurements.log import Log
from branchsim.measurements.measurements import Measurements, Source
from branchsim.measurements.order import turns_of
from branchsim.tables import Column, Table, key, listed
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.table import lines_flag


def offers(table: Table, parts: Sequence[IntArray]) -> str:
    """The flag for each of these sets of rows."""
    if not table.flags:
        return "--sample 1 or --sample 2"
    return " or ".join(lines_flag(np.unique(table.lines[rows])) for rows in parts[:10])


@dataclass
class Points:
    table: Table
    p: FloatArray
    s: FloatArray
    rows: IntArray
    """Each point's row of the table, counted from 0."""
    labels: list[str] | None
    settings: dict[str, Any] = field(default_factory=dict)
    """The keywords of ``Measurements``."""

    @classmethod
    def of(
        cls,
        table: Table,
        columns: Sequence[tuple[Column, Column]],
        labels: list[str] | None,
        steps: bool,
        log: Log,
    ) -> "Points":
        """Pairs of columns, end to end, without the rows that lack a value."""
        p = np.array([table.numbers(column, "the pressure", gaps=True) for column, _ in columns])
        s = np.array([table.numbers(column, "the saturation", gaps=True) for _, column in columns])
        if steps:
            s[0, 0] = np.nan_to_num(s[0, 0])  # the first point has no step
        whole = ~(np.isnan(p) | np.isnan(s))
        if len(lost := table.lines[~whole.any(axis=0)]):
            if steps and (inner := lost[lost < table.lines[whole.any(axis=0)].max(initial=0)]).size:
                raise InputError(
                    f"{table.path}, {listed('line', inner)}: a step or its pressure is missing, so "
                    "the later steps cannot be summed.\nFill it in, or give cumulative volumes."
                )
            log.warnings.append(
                f"Left out {listed('line', lost)}, with no pressure or no saturation."
            )
        if not whole.any():
            raise InputError(
                f"{table.path} has no row with both a pressure and a saturation.\nCheck the "
                "columns, or choose others with --pressure-column and --saturation-column."
            )
        rows = np.tile(np.arange(len(table)), len(columns))
        points = cls(table, p.ravel(), s.ravel(), rows, labels).only(whole.ravel())
        tops = [row[ok].max() for row, ok in zip(s, whole, strict=True) if ok.any()]
        if not steps and max(tops) > 20 * min(tops) > 0:
            raise InputError(
                f"{table.path} has its branches on different scales, in "
                f"{' and '.join(column.label for _, column in columns)}.\nGive them in one unit, "
                f"or choose one, as in --saturation-column {columns[0][1].position}."
            )
        return points

    def only(self, kept: BoolArray | IntArray) -> "Points":
        labels = self.labels and [self.labels[i] for i in np.arange(len(self.p))[kept]]
        return replace(self, p=self.p[kept], s=self.s[kept], rows=self.rows[kept], labels=labels)

    @property
    def label_text(self) -> str:
        return key(" ".join(sorted(set(self.labels or ()))))

    @property
    def one_way(self) -> bool:
        return len(self.p) < 2 or len(turns_of(self.p)) == 2

    @property
    def _drive(self) -> FloatArray:
        """Something that rises with the capillary pressure, in the order of the file."""
        is_pf = self.settings["pressure_unit"] == "pF"
        p = 10 ** np.clip(self.p, -20, 20) if is_pf else abs(self.p)
        return 1 / np.maximum(p, 1e-300) if self.settings["size"] else p

    def are_steps(self, amount: Meaning, flag: str | None, log: Log) -> bool:
        """Whether the amounts are steps. The name and the numbers must agree, or a flag decide."""
        if flag or len(self.p) < 6:
            return flag == "incremental"
        p, named = self._drive, amount.form == "incremental"
        if amount.form in ("density", "log-density"):
            fault = "is named as a derivative, but a fit needs cumulative volumes or their steps"
        elif named and not amount.steps_of and history.looks_summed(p, self.s):
            fault = "is named as steps, but follows the pressure as cumulative volumes do"
        elif not named and history.turns_back(p, self.s):
            fault = "rises and falls while the pressure goes one way, as steps do"
        elif named and log.final:
            fault = "seems to hold steps, which were not summed"
        else:
            return named
        log.doubt(
            f"{self.table.path}: {amount.column.label} {fault}",
            "Add --volume incremental or --volume cumulative, or choose another column with "
            "--saturation-column.",
        )
        return False

    def runs(
        self, source: Source, steps: bool, asked: bool, log: Log
    ) -> tuple[list[IntArray], str]:
        """The runs that follow each other with no label, and what shows that there are several.

        Runs that could be one sample's history stay together, with a remark, unless ``asked``.
        """
        every = np.arange(len(self.p))
        if len(every) < 6:
            return [every], ""
        p = self._drive
        s = history.summed(p, self.s, every)[0] if steps else self.s
        data = self._made(s, source)
        cuts = history.restarts(p, self.labels)
        if cuts and (asked or self.settings["order"] == "auto" or self.labels):
            # A porosimeter lists its points as measured, so there a restart is a new run.
            sorted_loop = not (steps or self.labels) and data._likely_fluid != "mercury"
            if asked or not (sorted_loop and history.is_sorted_loop(p, self.s)):
                return np.split(
                    every, cuts
                ), f"since the pressure jumps, and starts again on {self._at(cuts)}"
            return [every], ""
        s_n = data.saturation * (1 if data.phase == "nonwetting" else -1)
        starts, possible = history.cycles(data._drive, s_n)
        runs = sorted(np.split(data._order, starts), key=np.min)
        again = self._at([run.min() for run in runs[1:]]) if starts else ""
        if starts and possible and not asked:
            log.warnings.append(
                f"The pressure goes through its range again from {again}, which was taken as a "
                f"further cycle of one sample. If it is another, choose with {self.offers(runs)}."
            )
            return [every], ""
        return runs, f"since the loop from {again} does not lie within the first"

    def offers(self, runs: Sequence[IntArray]) -> str:
        return offers(self.table, [self.rows[run] for run in runs])

    def _at(self, points: Sequence[int]) -> str:
        return listed("line", self.table.lines[self.rows[list(points)]])

    def _made(self, s: FloatArray, source: Source) -> Measurements:
        source = replace(source, rows=self.rows + 1)
        return Measurements(self.p, s, self.labels, **self.settings, _source=source)

    def totals(self, source: Source, steps: bool, log: Log) -> FloatArray:
        """The amounts, with steps summed in the order measured, which the sums help to find."""
        if not steps:
            return self.s
        p = self._drive
        order = self._made(history.summed(p, self.s, np.arange(len(p)))[0], source)._order
        s, unsigned = history.summed(p, self.s, order)
        if not np.array_equal(order, self._made(s, source)._order):
            raise InputError(
                f"{self.table.path} holds steps, but the order in which to sum them is not clear.\n"
                "Add --order measured or --order reversed, or give cumulative volumes."
            )
        log.warnings.append(
            "The saturation column holds steps, which were summed."
            + " Those of the return have no sign, so they were subtracted." * unsigned
            + " If it is cumulative already, add --volume cumulative."
        )
        return s

    def measurements(self, source: Source, steps: bool, log: Log) -> Measurements:
        s = self.totals(source, steps, log)
        return self._made(s, replace(source, warnings=tuple(log.warnings)))
