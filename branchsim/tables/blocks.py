"""Every block of numbers on a sheet, beside or below one another, each with its own header.

A block starts at the first number that no other has taken. It is as wide as the cells that touch
that number, and it runs down past remarks and page breaks until another header starts.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from branchsim.tables.captions import is_caption, is_unit_row
from branchsim.tables.headers import Header, cells_in, find_header
from branchsim.tables.meaning.columns import DRIVES
from branchsim.tables.meaning.words import LEG_NAME, squashed
from branchsim.tables.sheets import EMPTY, MISSING, NUMBER, SPACES, WORD, Row, Sheet

_SAMPLED_ROWS = 20
"""The first rows of a block show which of its columns hold numbers."""
_HEADER_ROWS = 8
_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|gesamt|mean|median|average|avg|std|min|max|count)\W*"
    r"|totals? .*",
    re.IGNORECASE,
)

Joined = Callable[[int, int], bool]
"""Whether flags say that the rows on two lines are of one table, whatever stands between them."""


@dataclass(eq=False)
class Block:
    columns: range
    header: Header
    numbers: frozenset[int]
    """The columns that hold numbers."""
    model: Row
    """A whole row of data."""
    rows: list[Row] = field(default_factory=list)

    @property
    def is_table(self) -> bool:
        """Whether it is more than a few facts, such as 'Mass, 1.2' and 'Depth, 812, 840'."""
        if self.header.names_a_drive and self.header.kinds != {"size"}:
            return True
        labels = [cells_in(row, self.columns)[0] for row in self.rows[:_SAMPLED_ROWS]]
        is_list = self.columns.start not in self.numbers and len(set(labels)) > len(labels) / 2
        is_named = all(column.name for column in self.header.columns) and len(self.columns) > 2
        return len(self.rows) > 1 and (is_named or (len(self.numbers) > 1 and not is_list))


def find_blocks(sheet: Sheet, are_joined: Joined, *, panels: bool = True) -> list[Block]:
    """The blocks, from the top. Without ``panels``, each takes the whole width of the sheet."""
    finder = _Finder(sheet, are_joined, panels and sheet.separator != SPACES)
    blocks = []
    for index in range(len(sheet.rows)):
        column = -1
        while (column := finder.free[index].find(NUMBER, column + 1)) >= 0:
            if block := finder.block_at(index, column):
                blocks.append(block)
    return blocks


class _Finder:
    def __init__(self, sheet: Sheet, are_joined: Joined, panels: bool) -> None:
        self.rows, self.separator = sheet.rows, sheet.separator
        self.are_joined, self.panels = are_joined, panels
        self.free = [row.shape for row in sheet.rows]
        """Each row's shape, with the cells that a block has taken left empty."""

    def block_at(self, index: int, column: int) -> Block | None:
        """The block that starts with this cell, unless its row is only a line of text."""
        shapes, model = self._sample(index, range(column, column + 2))
        if self.panels:
            columns = self._panel(index, column, shapes, model)
            shapes, model = self._sample(index, columns)  # the first row may be nearly empty
        elif self.separator == SPACES:
            columns = range(len(model.cells))
        else:
            columns = range(max(map(len, shapes)))
        numbers = frozenset(
            i for i in columns if _count(shapes, i, NUMBER) > _count(shapes, i, WORD)
        )
        block = Block(columns, self._header(index, model, columns), numbers, model)
        if not self._is_data(index, block):
            return None
        self._fill(block, index)
        return block if block.rows else None

    def _sample(self, index: int, columns: range) -> tuple[list[str], Row]:
        """The shapes of the rows with numbers that start here, and a row of the commonest."""
        shapes = [self.free[index]]
        for i in range(index + 1, min(index + _SAMPLED_ROWS, len(self.rows))):
            is_next = self.rows[i].line == self.rows[i - 1].line + 1
            if not is_next or NUMBER not in self.free[i][columns.start : columns.stop]:
                break
            shapes.append(self.free[i])
        return shapes, self.rows[index + shapes.index(max(shapes, key=shapes.count))]

    def _header(self, index: int, model: Row, columns: range) -> Header:
        start = index
        while start > max(index - _HEADER_ROWS, 0) and not self._is_taken(start - 1, columns):
            start -= 1
        return find_header(self.rows[start:index], model, columns, self.separator)

    def _is_taken(self, index: int, columns: range) -> bool:
        part = slice(columns.start, columns.stop)
        return self.free[index][part] != self.rows[index].shape[part]

    def _panel(self, index: int, column: int, shapes: list[str], model: Row) -> range:
        """The columns of the table that has this cell. Empty ones part it from its neighbours."""
        width = max(map(len, shapes))
        filled = {i for i in range(width) if 2 * _count(shapes, i, EMPTY) <= len(shapes)}
        own = next(panel for panel in _stretches(filled | {column}) if column in panel)
        names = self._header(index, model, own).names
        if names and names.cells == cells_in(names.row, own):
            filled |= {i for i, cell in enumerate(names.row.cells) if cell}
        panels = _stretches(filled | {column})
        place = next(i for i, panel in enumerate(panels) if column in panel)
        own = panels[place]
        for side in (panels[place + 1 :], reversed(panels[:place])):
            for other in side:
                ours, theirs = (self._header(index, model, panel) for panel in (own, other))
                if self._is_taken(index, other) or not _only_spaced_out(ours, theirs, model):
                    break
                own = range(min(own.start, other.start), max(own.stop, other.stop))
        return own

    def _fill(self, block: Block, first: int) -> None:
        """Give the block its rows, from beneath its header until another table starts."""
        start = first
        if block.header.rows:
            while self.rows[start - 1].line > block.header.rows[-1].line:
                start -= 1
        last = start - 1
        text: list[Row] = []
        for i in range(start, len(self.rows)):
            row = self.rows[i]
            if not self._is_data(i, block):
                if self.free[i][block.columns.start : block.columns.stop].strip():
                    text.append(row)
                continue
            if block.rows and self._starts_another(block, text, row):
                break
            block.rows.append(row)
            last, text = i, []
        for i in range(start, last + 1):
            shape, columns = self.free[i], block.columns
            stop = len(shape) if self.separator == SPACES else columns.stop
            self.free[i] = (
                shape[: columns.start] + (EMPTY * len(shape))[columns.start : stop] + shape[stop:]
            )

    def _starts_another(self, block: Block, text: list[Row], row: Row) -> bool:
        """Whether this row, with the text above it, is no longer of the block."""
        columns, last = block.columns, block.rows[-1]
        is_facts = len(block.numbers) < 2
        if not (text or is_facts) or self.are_joined(last.line, row.line):
            return False
        if not block.header.names_a_drive and _numbers_in(row, columns) != _numbers_in(
            last, columns
        ):
            return True
        if self.separator == SPACES:
            is_wider = len(row.cells) != len(columns)
        else:
            with_edges = range(columns.start - 1, columns.stop + 1)
            is_wider = _numbers_in(row, with_edges) != _numbers_in(row, columns)
        header = find_header(text[-_HEADER_ROWS:], row, columns, self.separator)
        return bool(text and is_wider) or header.replaces(block.header)

    def _is_data(self, index: int, block: Block) -> bool:
        """Whether a row is one of the block's, even if damaged, and not a line of text."""
        row, shape = self.rows[index], self.free[index]
        kinds = [shape[i] for i in block.numbers if i < len(shape)]
        numbers, words = kinds.count(NUMBER), kinds.count(WORD)
        if not numbers:
            return MISSING in kinds and not words and not is_unit_row(cells_in(row, block.columns))
        label = next(filter(None, cells_in(row, block.columns)))
        if not label[0].isalpha():
            label = ""
        if _SUMMARY.fullmatch(label) or label.endswith((":", "=")):
            return False
        if numbers == len(block.numbers):
            return True
        is_misaligned = self.separator == SPACES and len(shape) != len(block.columns)
        if is_caption(label) or words > numbers or (words and is_misaligned):
            return False
        # A word where the first number should be starts a fact, as in 'Mass (g), 1.2', unless
        # the row is plainly a point, as 'inlet, 1, 5' and 'about 0.07, 0.4' are.
        pattern = shape[min(block.numbers) : max(block.numbers) + 1]
        if pattern[0] != WORD or not label or re.search(r"[.,]\d", label):
            return True
        is_point = label.isalpha() and numbers > 1 and WORD not in pattern.lstrip(WORD)
        return is_point or self._is_among_data(index, block)

    def _is_among_data(self, index: int, block: Block) -> bool:
        """Whether a whole row of numbers follows this row, and one or the header precedes it."""
        if not 0 < index < len(self.rows) - 1:
            return False
        before, after = self.rows[index - 1], self.rows[index + 1]
        follows = before in block.header.rows or _numbers_in(before, block.columns) >= block.numbers
        is_close = after.line - before.line == 2
        return follows and is_close and _numbers_in(after, block.columns) >= block.numbers


def _count(shapes: Sequence[str], column: int, kind: str) -> int:
    return sum((shape[column : column + 1] or EMPTY) == kind for shape in shapes)


def _numbers_in(row: Row, columns: range) -> set[int]:
    return {i for i, kind in enumerate(row.shape) if kind == NUMBER and i in columns}


def _stretches(columns: set[int]) -> list[range]:
    """These columns, in runs that have no gap."""
    edges = sorted(columns ^ {column + 1 for column in columns})
    return [range(start, stop) for start, stop in list(pairwise(edges))[::2]]


def _only_spaced_out(ours: Header, theirs: Header, model: Row) -> bool:
    """Whether two panels are one table: a further column of it, or its branches or samples."""
    if not (ours.names and theirs.names):
        return len(ours.columns) == len(theirs.columns) == 1 and ours.names is theirs.names
    if ours.names.row != theirs.names.row:
        return False
    has_numbers = any(model.shape[c.position - 1 : c.position] == NUMBER for c in theirs.columns)
    if len(theirs.columns) == 1:
        names_branches = re.fullmatch(LEG_NAME, squashed(theirs.columns[0].name))
        return bool(has_numbers or names_branches or theirs.kinds == {"sample"})
    quantities = {*DRIVES, "amount"}
    are_alike = theirs.kinds & quantities == ours.kinds & quantities
    return has_numbers and ours.names_a_drive and (are_alike or theirs.kinds == {"amount"})
