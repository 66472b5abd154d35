"""A block as a table: its cells placed in columns, and read as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from branchsim._errors import brief
from branchsim.tables import numerals
from branchsim.tables.blocks import Block
from branchsim.tables.headers import aligned
from branchsim.tables.layout import places
from branchsim.tables.splitting import MAX_COLUMNS, Row
from branchsim.tables.table import Column, Remark, Table, key, lines_flag, listed

_Name = tuple[str, str | None, tuple[str, ...]]


@dataclass
class Body:
    path: Path
    block: Block
    mark: str | None
    """The decimal mark, if a flag gives it."""
    flags: bool
    final: bool
    """The user has said where the numbers are, so cells are counted from the left."""
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def table(self, remarks: Sequence[Remark]) -> Table:
        rows, separator = self.block.rows, self.block.separator
        cells = self._columns()
        commas = self.mark == "," or separator == ";"
        commas = commas or any(re.search(r"\d,\d", "\n".join(column)) for column in cells)
        parsed = [numerals.parse(column, commas) for column in cells]
        proven = set().union(*(column.marks for column in parsed))
        names = self._names(parsed)
        columns = []
        for i, (texts, numbers) in enumerate(zip(cells, parsed, strict=True)):
            name, unit, labels = names[i] if i < len(names) else ("", None, ())
            doubt = self._settle(numbers, texts, proven) or self._mixed_units(numbers, unit)
            if any(texts):
                unit = unit or numbers.unit
                columns.append(Column(i + 1, name, unit, numbers.values, texts, doubt, labels))
        lines = np.array([row.line for row in rows], dtype=np.int64)
        return Table(
            self.path, tuple(columns), lines, tuple(self.notes), tuple(remarks),
            fault=next(iter(self.faults), None), flags=self.flags,
        )  # fmt: skip

    def _columns(self) -> list[list[str]]:
        rows, layout, named = self.block.rows, self.block.layout, len(self.block.header.names)
        width = max(layout.width, named)
        if self.final:
            width = max(width, *(len(row.cells) for row in rows))
        elif self.block.separator == "," and 0 < named <= max(layout.numbers):
            self._cannot_place(rows[0], named)
        if layout.width > MAX_COLUMNS:
            self.faults.append(
                f"{self.path} has rows past the limit of {MAX_COLUMNS} columns.\n"
                "Give each quantity a column, and each point a row."
            )
        model = next((row for row in rows if len(row.cells) == width), rows[0])
        placed = [
            row.cells if len(row.cells) == width else self._placed(row, width, model)
            for row in rows
        ]
        if overhanging := [row.line for row in rows if len(row.cells) > width]:
            self.notes.append(
                f"Ignored cells past the last column on {listed('line', overhanging)}."
            )
        return [[cells[i] for cells in placed] for i in range(width)]

    def _placed(self, row: Row, width: int, model: Row) -> list[str]:
        """The cells of a row that is longer or shorter than the table is wide."""
        layout = self.block.layout
        if layout.by_spaces and (cells := aligned(row.text, model, width, r"\S+")):
            return cells
        is_short = layout.by_spaces and not layout.is_whole(row)
        may_shift = layout.by_spaces or self.block.separator == ","
        if (is_short or (may_shift and width in places(row.shape))) and not self.final:
            self._cannot_place(row, width)
        return (row.cells + [""] * width)[:width]

    def _cannot_place(self, row: Row, width: int) -> None:
        if self.faults:
            return
        remedy = (
            "If its numbers have commas in them, save the table with semicolons or tabs."
            if self.block.separator == ","
            else "Write n/a for a missing value, or save the table with commas or tabs."
        )
        lines = [other.line for other in self.block.rows]
        if self.flags and self.block.layout.width != len(row.cells):
            remedy += f" Or leave it out with {lines_flag(lines, [row.line])}."
        self.faults.append(
            f"{self.path}, line {row.line}: '{brief(row.text)}' splits into {len(row.cells)} where "
            f"the table has {width} columns, so its values cannot be placed.\n{remedy}"
        )

    def _settle(self, numbers: numerals.Numerals, texts: list[str], proven: set[str]) -> str | None:
        """Fill in the cells such as 1,234, or else say why they cannot be."""
        if not numbers.open:
            return None
        row, readings = next(iter(numbers.open.items()))
        mark = self.mark or numerals.decimal_mark(numbers, texts[row], proven, self.block.separator)
        where = f"'{texts[row]}' on line {self.block.rows[row].line}"
        if mark is None:
            offer = ", or add --decimal point or --decimal comma" if self.flags else ""
            return (
                f"{where} may be {readings['.']:g} or {readings[',']:g}.\nSave the file "
                f"with commas between the columns and no thousands separators{offer}."
            )
        for place, both in numbers.open.items():
            numbers.values[place] = both[mark]
        is_plain = mark in texts[row] and mark in {*proven, "."}
        if not (self.mark or is_plain):
            self.notes.append(f"Read {where} as {readings[mark]:g}, and others like it.")
        return None

    def _mixed_units(self, numbers: numerals.Numerals, unit: str | None) -> str | None:
        if self.final or not numbers.unit:
            return None
        if unit and key(numbers.unit) != key(unit):
            cause = f"the header says {unit}, but a cell says {numbers.unit}"
        elif numbers.unit == "%" and numbers.bare and not unit:
            cause = "only some cells have a % sign"
        else:
            return None
        return f"{cause}.\nGive the whole column in one unit."

    def _names(self, parsed: Sequence[numerals.Numerals]) -> list[_Name]:
        """Each column's name, unit and labels. R gives its row names no header cell at all."""
        header = self.block.header
        names = list(zip(header.names, header.units, header.labels, strict=True))
        if not names or len(names) != len(parsed) - 1 or np.isnan(parsed[-1].values).all():
            return names
        first = parsed[0].values
        if header.names[0] and (np.isnan(first).all() or (first[1:] == first[:-1] + 1).all()):
            self.notes.append("The header is one name short, so column 1 was taken as row names.")
            return [("row", None, ()), *names]
        self.notes.append(
            "The header is one name short, so the last column was taken to have none."
        )
        return names
