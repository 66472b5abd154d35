"""Every block of numbers on a sheet, beside or below one another, each with its own header."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise, zip_longest
from operator import attrgetter
from typing import NamedTuple

from branchsim.tables.captions import is_caption
from branchsim.tables.headers import Header, find_header
from branchsim.tables.layout import FEWEST_ROWS, Layout, is_list, label_of, places
from branchsim.tables.numerals import value_of
from branchsim.tables.splitting import EMPTY, GAPS, NUMBER, SPACES, WORD, Row

EVERY_COLUMN = range(10**6)
_MOST_CUT = 20
_NEAR = 40
"""A header is looked for among this many lines above the numbers."""
_LINE = attrgetter("line")


@dataclass(eq=False)
class Block:
    above: Sequence[Row]
    rows: list[Row]
    """The data, with the cells outside ``columns`` left empty."""
    layout: Layout
    separator: str
    columns: range = EVERY_COLUMN

    @cached_property
    def header(self) -> Header:
        whole = (row for row in self.rows if len(row.cells) == self.layout.width)
        return find_header(self.above, next(whole, self.rows[0]), self.layout, self.separator)

    @property
    def is_table(self) -> bool:
        """As against a few numbers in a preamble, or a list of facts."""
        if len(self.rows) < FEWEST_ROWS or len(self.layout.numbers) < 2:
            return False
        is_headed = self.header.has_own_cells or self.header.says_something
        return not is_list(self.rows) or (is_headed and not is_caption(self.rows[0].cells))

    def holds(self, other: "Block") -> bool:
        """Whether the other is mostly this block again, in a wider or a narrower cut."""
        shared = set(map(_LINE, self.rows)) & set(map(_LINE, other.rows))
        in_columns = any(i in self.columns for i in other.layout.numbers)
        return in_columns and 2 * len(shared) > min(len(self.rows), len(other.rows))

    def starts_before(self, other: "Block") -> bool:
        """Whether this is all of the other's numbers, and more rows above them."""
        has_its_rows = set(map(_LINE, self.rows)) >= set(map(_LINE, other.rows))
        is_alike = self.layout.numbers == other.layout.numbers
        return is_alike and has_its_rows and self.rows[0].line < other.rows[0].line

    def extend(self, rows: Sequence[Row], layout: Layout) -> None:
        if len(rows) > len(self.rows) and layout != self.layout:
            self.layout = layout
            vars(self).pop("header", None)
        self.rows += rows


class _Panel(NamedTuple):
    """Some neighbouring columns of a sheet."""

    columns: range
    rows: Sequence[Row]
    tables: list[Block]

    @property
    def largest(self) -> Block:
        return max(self.tables, key=lambda table: len(table.rows))


def find_blocks(rows: Sequence[Row], separator: str, *, panels: bool = True) -> list[Block]:
    """Without ``panels``, every block takes the whole width of the sheet."""
    blocks = _down(rows, separator)
    if not panels or separator in (SPACES, GAPS):
        return blocks
    tables = [block for block in blocks if block.is_table]
    stretches = sorted([*_runs(rows), *(table.rows for table in tables)], key=len, reverse=True)
    panel = cache(partial(_panel, rows, separator))
    found: list[Block] = []
    for stretch in stretches[:_MOST_CUT]:
        for block in _across(stretch, panel):
            # A stretch sees only the panels beside itself, so its cut may miss a first page.
            found = [other for other in found if not block.starts_before(other)]
            if not any(other.holds(block) for other in found):
                found.append(block)
    uncut = [table for table in tables if not any(block.holds(table) for block in found)]
    return found + uncut or blocks


def cropped(rows: Sequence[Row], columns: range) -> Sequence[Row]:
    if columns == EVERY_COLUMN:
        return rows
    kept = (row.only([i in columns for i in range(len(row.cells))]) for row in rows)
    return [row for row in kept if row.cells]


def between(rows: Sequence[Row], first: int, last: int) -> Sequence[Row]:
    """The rows from one line to another."""
    return rows[bisect_left(rows, first, key=_LINE) : bisect_right(rows, last, key=_LINE)]


def _down(rows: Sequence[Row], separator: str, columns: range = EVERY_COLUMN) -> list[Block]:
    """The blocks below one another. A table goes on past text until a new header starts."""
    blocks: list[Block] = []
    last: Block | None = None
    table: Block | None = None  # the last that is more than a few facts

    def above(row: Row, block: Block | None) -> Sequence[Row]:
        end = bisect_left(rows, row.line, key=_LINE)
        floor = block.rows[-1].line if block else 0
        return [other for other in rows[max(end - _NEAR, 0) : end] if other.line > floor]

    for run in _runs(rows):
        usual = Layout.of(run, separator in (SPACES, GAPS))
        if table and len(usual.numbers) < 2 and any(map(table.layout.admits, run)):
            usual = table.layout
        for piece, layout in usual.pieces(run):
            new = Block(above(piece[0], table), piece, layout, separator, columns)
            is_like_table = table is not None and table.layout.numbers == layout.numbers
            is_vouched = is_like_table or layout.is_whole(piece[0]) or new.header.says_something
            if not (data := list(layout.trimmed(piece, is_vouched))):
                continue
            new = Block(above(data[0], table), data, layout, separator, columns)
            # A few facts, as at the top of a page, do not end the table before them.
            is_new_page = table is not None and table.header.is_repeated_in(new.above)
            for old in dict.fromkeys([table] if is_new_page else [last, table]):
                if old and _goes_on(old, Block(above(data[0], old), data, layout, separator)):
                    old.extend(data, layout)
                    last = old
                    break
            else:
                blocks.append(last := new)
            table = last if last is table or last.is_table else table
    return blocks


def _runs(rows: Sequence[Row]) -> Iterator[list[Row]]:
    """Rows with numbers, up to a line without any, or a gap at which their pattern changes."""
    run: list[Row] = []
    for row in rows:
        if run and not _follows(run[-1], row):
            yield run
            run = []
        if run or NUMBER in row.shape:
            run.append(row)
    if run:
        yield run


def _follows(last: Row, row: Row) -> bool:
    is_next = row.line == last.line + 1
    if NUMBER in row.shape:
        return is_next or row.shape == last.shape
    # As 'drying, n/a, n/a' does, a row may keep its labels and lose its numbers.
    words = places(row.shape, WORD)
    return is_next and len(row.cells) > 1 and bool(words) and words == places(last.shape, WORD)


def _goes_on(old: Block, new: Block) -> bool:
    """Whether the new rows are more of the old block. Where the text leaves doubt, numbers tell."""
    ours, theirs = old.header, new.header
    if theirs.has_other_units(ours):
        return False
    if ours.is_repeated_in(new.above) or theirs.has_names_of(ours, old.layout.numbers):
        return True
    if all(label_of(row) and old.layout.words_in(row) for row in new.rows):
        return False  # a list of facts
    is_alike = new.layout.numbers == old.layout.numbers
    fits = is_alike
    lines_up = new.layout.width == old.layout.width or not old.layout.by_spaces
    if ours.names and lines_up:
        fits = old.layout.admits(new.rows[0]) and max(new.layout.numbers) < len(ours.names)
    if len(old.rows) < FEWEST_ROWS:
        is_named = theirs.says_something or (theirs.names and not ours.names)
        return fits and not is_named
    if theirs.is_firm and (any(theirs.units) or theirs.is_terse or not is_alike):
        return False
    is_plain = fits and not (theirs.says_something or theirs.is_firm)
    return is_plain or _numbers_go_on(old, new)


def _numbers_go_on(old: Block, new: Block) -> bool:
    """Whether the step from one block to the other is like the steps on either side of it."""
    shared = old.layout.numbers & new.layout.numbers
    for i in shared:
        before, after = (
            [value_of(row.cells[i]) for row in rows if i in places(row.shape)]
            for rows in (old.rows[-5:], new.rows[:5])
        )
        steps = [abs(b - a) for values in (before, after) for a, b in pairwise(values)]
        slack = 3 * max(steps, default=0) + 0.01 * max(map(abs, before), default=0)
        if before and after and abs(after[0] - before[-1]) > slack:
            return False
    return len(shared) > 1


def _panel(rows: Sequence[Row], separator: str, columns: range) -> _Panel:
    own = cropped(rows, columns)
    return _Panel(columns, own, [b for b in _down(own, separator, columns) if b.is_table])


def _across(stretch: Sequence[Row], panel: Callable[[range], _Panel]) -> list[Block]:
    """The tables that empty columns part these rows into, or none if they are of just one."""
    shapes = zip_longest(*{row.shape for row in stretch}, fillvalue=EMPTY)
    filled = [set(kinds) != {EMPTY} for kinds in shapes]
    starts = [
        i for i in range(1, len(filled)) if filled[i] and not filled[i - 1] and any(filled[:i])
    ]
    if not starts or len(stretch) < FEWEST_ROWS:
        return []

    def beside(start: int, stop: int) -> _Panel:
        whole = panel(range(start, stop))
        span = stretch[0].line, stretch[-1].line
        return whole._replace(tables=[t for t in whole.tables if between(t.rows, *span)])

    panels = [beside(0, starts[0])]
    for start, stop in pairwise([*starts, EVERY_COLUMN.stop]):
        panels.append(beside(start, stop))
        if _one_table(*panels[-2:]):
            panels[-2:] = [beside(panels[-2].columns.start, stop)]
    return [block for each in panels for block in each.tables] if len(panels) > 1 else []


def _one_table(left: _Panel, right: _Panel) -> bool:
    """Whether an empty column only spaces out one table: its branches, samples or labels."""
    if left.tables and right.tables:
        ours, theirs = left.largest.header, right.largest.header
        are_alike = bool(ours.quantities) and ours.quantities == theirs.quantities
        same_rows = list(map(_LINE, left.largest.rows)) == list(map(_LINE, right.largest.rows))
        are_halves = same_rows and not (ours.names_a_drive and theirs.names_a_drive)
        are_amounts = theirs.kinds == {"amount"} and ours.names_a_drive
        return ours.line == theirs.line and (are_alike or are_halves or are_amounts)
    if not (left.tables or right.tables):
        return True
    table, side = (left.largest, right.rows) if left.tables else (right.largest, left.rows)
    lines = set(map(_LINE, table.rows))
    beside = [row for row in side if row.line in lines]
    is_facts = is_list(beside) and any(NUMBER in row.shape for row in beside)
    is_column = len(beside) > len(lines) / 2 and not is_facts
    is_sparse = bool(beside) and all(len(row.shape.strip()) == 1 for row in beside)
    if table.header.line is None:
        return is_column
    return table.header.line in map(_LINE, side) and (is_column or is_sparse)
