"""A sheet, or a text file: its blocks of numbers, and the text that stands around each."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

from branchsim._errors import brief
from branchsim.tables.blocks import EVERY_COLUMN, Block, between, cropped, find_blocks
from branchsim.tables.layout import Layout, label_of
from branchsim.tables.splitting import GAPS, NUMBER, SPACES, Row
from branchsim.tables.table import APART, Remark, listed

_MOST_TABLES = 100
_MOST_TEXT = 5_000


Lines = Sequence[tuple[int, int]]
"""The first and the last line of each range in ``--lines``."""


class Sheet:
    def __init__(self, name: str | None, rows: Sequence[Row], separator: str, panels: bool) -> None:
        self.name, self.rows, self.separator = name, rows, separator
        self._blocks = find_blocks(rows, separator, panels=panels)
        self._tables = [block for block in self._blocks if block.is_table]
        self.has_table = bool(self._tables)

    def blocks(self, lines: Lines | None) -> list[Block]:
        """Its tables, or failing any its best block. ``lines`` gives one for each panel there."""
        if lines:
            return list(self._on(lines))
        largest = sorted(self._tables or self._blocks, key=_size, reverse=True)
        kept = largest[: _MOST_TABLES if self._tables else 1]
        return sorted(kept, key=lambda block: (block.rows[0].line, block.columns.start))

    def _on(self, lines: Lines) -> Iterator[Block]:
        wanted = {row.line for span in lines for row in between(self.rows, *span)}
        asked = [row for row in self.rows if row.line in wanted]
        hosts: dict[range, Block | None] = {}
        for block in sorted(self._tables, key=lambda block: block.rows[0].line):
            if any(row.line in wanted for row in block.rows):
                hosts.setdefault(block.columns, block)
        for columns, host in (hosts or {EVERY_COLUMN: None}).items():
            rows = [row for row in cropped(asked, columns) if NUMBER in row.shape]
            if not rows:
                continue
            layout = Layout.of(rows, self.separator in (SPACES, GAPS))
            rows = [row for row in rows if _may_be_point(row, layout)] or rows
            above = host.above if host else between(self.rows, 0, rows[0].line)
            above = [row for row in above if row.line < rows[0].line]
            yield Block(above, rows, layout, self.separator, columns)

    def text(self, blocks: Collection[Block] = ()) -> list[Row]:
        """What is left once the tables and these blocks are taken out, with their headers."""
        taken: dict[int, list[range]] = {}
        for block in {*self._tables, *blocks}:
            for row in (*block.rows, *block.header.name_rows):
                taken.setdefault(row.line, []).append(block.columns)
        rows = (_outside(row, taken.get(row.line, ())) for row in self.rows)
        return list(islice(filter(None, rows), _MOST_TEXT))

    def remarks(self, block: Block, text: Iterable[Row]) -> tuple[list[Remark], list[str]]:
        """The sheet's text as one block sees it, and a note of what was skipped around it."""
        lines = [row.line for row in block.rows]
        others = [
            row.line
            for other in self._tables
            if other is not block and _share_columns(other, block)
            for row in other.rows
        ]
        start = max((line for line in others if line < lines[0]), default=0)
        is_last = max(others, default=0) <= lines[-1]
        remarks, skipped = [], {}
        for row in _parted(text, block):
            is_among = lines[0] <= row.line <= lines[-1] and bool(cropped([row], block.columns))
            is_own = start < row.line < lines[0] or is_among or (is_last and row.line > lines[-1])
            is_label = row.line in (label.line for label in block.header.label_rows)
            # A label may name a sample or an angle, but a name such as 'Temp' states nothing.
            if is_label and not re.search(r"\d", row.text) and sum(map(bool, row.cells)) > 2:
                continue
            place = bisect_left(lines, row.line) if is_own else APART
            repeats = block.header.is_repeated_in([row])
            said = row.text if place == 0 or self.separator in (SPACES, GAPS) else _joined(row)
            remarks.append(Remark(place, f"line {row.line}", said, repeats))
            if is_own and not is_label:
                skipped[row.line] = brief(" ".join(said.split()), 40)
        notes = [
            f"Skipped {listed('line', list(skipped))} as text, not data ('{first}')."
            for first in islice(skipped.values(), 1)
        ]
        return remarks, notes

    def cover(self) -> list[Remark]:
        """Its text, for the tables of other sheets."""
        where = f"of the sheet '{brief(self.name)}'"
        return [Remark(APART, f"row {row.line} {where}", row.text) for row in self.text()]


def _size(block: Block) -> float:
    numbers = len(block.layout.numbers)
    return len(block.rows) * (numbers if numbers > 1 else 0.05)


def _may_be_point(row: Row, layout: Layout) -> bool:
    """Within ``--lines``, a row is text only if it plainly holds no point."""
    has_two = row.shape.count(NUMBER) > 1 and (
        len(row.cells) == layout.width or not layout.by_spaces
    )
    return has_two or (layout.admits(row) and not (label_of(row) and layout.words_in(row)))


def _parted(text: Iterable[Row], block: Block) -> Iterator[Row]:
    """The text, with a heading among the block's rows apart from whatever stands beside it."""
    for row in text:
        if (block.header.line or block.rows[0].line) < row.line < block.rows[-1].line:
            yield from filter(None, [_outside(row, [block.columns])])
            yield from cropped([row], block.columns)
        else:
            yield row


def _share_columns(one: Block, other: Block) -> bool:
    return one.columns.start in other.columns or other.columns.start in one.columns


def _outside(row: Row, taken: Sequence[range]) -> Row | None:
    if not taken or EVERY_COLUMN in taken:
        return None if taken else row
    rest = row.only([not any(i in columns for columns in taken) for i in range(len(row.cells))])
    return rest if rest.cells else None


def _joined(row: Row) -> str:
    return row.text if row.comment else "\t".join(filter(None, row.cells))
