"""Which columns of some rows hold numbers, and so which of the rows are data."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise
from operator import itemgetter

from branchsim.tables.captions import is_caption, is_unit_row
from branchsim.tables.splitting import NUMBER, WORD, Row

FEWEST_ROWS = 3
_LABEL = re.compile(r"[^\W\d_](?![\d.,])")
_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|mean|median|average|avg|std|min|max|count)\W*", re.IGNORECASE
)


@lru_cache(maxsize=4096)
def places(shape: str, kind: str = NUMBER) -> frozenset[int]:
    return frozenset(i for i, found in enumerate(shape) if found == kind)


def label_of(row: Row) -> str:
    """The word or phrase with which a row starts, if it starts with one."""
    first = len(row.shape) - len(row.shape.lstrip())
    return row.cells[first] if row.shape[first] == WORD and _LABEL.match(row.cells[first]) else ""


def is_list(rows: Sequence[Row]) -> bool:
    """Whether most rows name a fact of its own, as 'Mass, 1.2' does."""
    labels = [label_of(row) for row in rows[:40]]
    changes = sum(a != b for a, b in pairwise(labels))
    is_labelled = labels.count("") <= len(labels) / 3
    return is_labelled and len(set(labels) - {""}) > 2 and changes > len(labels) / 2


@dataclass(frozen=True)
class Layout:
    """The pattern that most rows of a table have."""

    width: int
    numbers: frozenset[int]
    by_spaces: bool
    """Its cells are parted by spaces, so that an empty one leaves no trace."""

    @classmethod
    def of(cls, rows: Sequence[Row], by_spaces: bool) -> "Layout":
        shapes = Counter(row.shape for row in rows)
        weights = Counter[frozenset[int]]()
        for shape, count in shapes.items():
            # A preamble has many lines with one number each; the data have more to a line.
            numbers = places(shape)
            weights[numbers] += count * (20 * len(numbers) if len(numbers) > 1 else len(numbers))
        usual = weights.most_common(1)[0][0]
        whole = [shape for shape, _ in shapes.most_common() if places(shape) >= usual]
        return cls(len(whole[0]), usual, by_spaces)

    def is_whole(self, row: Row) -> bool:
        return places(row.shape) >= self.numbers

    def words_in(self, row: Row) -> int:
        """How many words stand where the numbers should."""
        return len(places(row.shape, WORD) & self.numbers)

    def admits(self, row: Row) -> bool:
        """Whether a row with numbers in it is data, even if damaged, and not a line of text."""
        if self.is_whole(row):
            return len(self.numbers) > 1 or not is_caption(row.cells)
        if is_caption(row.cells) or is_unit_row(row.cells):
            return False
        if not self.words_in(row):
            numbers = places(row.shape)
            return not (label_of(row) and numbers and numbers.isdisjoint(self.numbers))
        lines_up = len(row.shape) == self.width or not self.by_spaces
        return lines_up and self.words_in(row) == 1

    def pieces(self, run: Sequence[Row]) -> Iterator[tuple[list[Row], "Layout"]]:
        """The stretches of data in a run of rows, each with its layout."""
        is_data = [self.admits(row) for row in run]
        for i in range(1, len(run) - 1):
            # Words in other columns, which may never be used, must not hide a point.
            has_a_point = len(places(run[i].shape) & self.numbers) > 1
            is_data[i] |= has_a_point and is_data[i - 1] and is_data[i + 1]
        for kept, group in groupby(zip(run, is_data, strict=True), itemgetter(1)):
            if kept:
                rows = [row for row, _ in group]
                is_elsewhere = all(places(row.shape).isdisjoint(self.numbers) for row in rows)
                has_its_own = is_elsewhere and len(rows) >= FEWEST_ROWS
                yield rows, Layout.of(rows, self.by_spaces) if has_its_own else self

    def trimmed(self, rows: Sequence[Row], is_vouched: bool) -> Sequence[Row]:
        """These rows without the facts that stand right above or below the data."""
        whole = next((i for i, row in enumerate(rows) if self.is_whole(row)), len(rows))
        start, end = whole, len(rows)
        while start and not self.is_fact(rows[start - 1]):
            start -= 1
        if start == 1 and label_of(rows[0]).islower():
            start = 0  # a first point, such as 'saturated, 0.41'
        if start or not is_vouched:
            # With no header or table to vouch for it, a row with one number or a label is a title.
            titles = (i for i in range(start, whole) if self._is_title(rows[i]))
            start = max(titles, default=start - 1) + 1
        while end > start and self._closes(rows[end - 1]):
            end -= 1
        return rows[start:end]

    def is_fact(self, row: Row) -> bool:
        """As 'Depth (m), 812, 840' is. 'inlet, 1, 5' is data with a word for a number."""
        label = label_of(row)
        numbers = places(row.shape)
        is_value = label.isalpha() and len(numbers) > 1 and numbers <= self.numbers
        is_slip = re.search(r"\d[.,]\d", label)  # as 'about 0.07' is
        return bool(label and self.words_in(row) and not (is_value or is_slip))

    def _is_title(self, row: Row) -> bool:
        alone = row.shape.count(NUMBER) == 1 and (len(row.cells) == 1 or self.words_in(row))
        return bool(alone or (label_of(row) and self.words_in(row)))

    def _closes(self, row: Row) -> bool:
        return self.is_fact(row) or any(map(_SUMMARY.fullmatch, row.cells))
