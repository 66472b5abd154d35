"""Where the data start."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from branchsim.tables.captions import is_caption, is_unit_row
from branchsim.tables.numerals import is_missing, is_number
from branchsim.tables.splitting import Row


@dataclass(frozen=True)
class Start:
    """The first data row, by its index, and the pattern of numbers that most rows have."""

    index: int
    width: int
    numbers: frozenset[int]


def find_start(rows: Sequence[Row]) -> Start | None:
    patterns = [
        frozenset(() if row.comment else (i for i, c in enumerate(row.cells) if is_number(c)))
        for row in rows
    ]
    counts = Counter(pattern for pattern in patterns if pattern)
    if not counts:
        return None
    # A preamble has many lines with one number each; the data have more to a line.
    usual = max(counts, key=lambda p: counts[p] * (len(p) if len(p) > 1 else 0.05))
    like = [i for i, pattern in enumerate(patterns) if pattern >= usual]
    width = Counter(len(rows[i].cells) for i in like).most_common(1)[0][0]
    index = like[0]
    # Numbers with nothing to name them, above a header, belong to the preamble.
    for count, (before, after) in enumerate(pairwise(like[:4]), 1):
        between = [i for i in range(before + 1, after) if not (patterns[i] or rows[i].comment)]
        named = any(len(rows[i].cells) >= width for i in between)
        if named and len(like) > 2 * count and not _has_header(rows, patterns, like[0], width):
            index = after
    # A first row may lack a number, or have a word where others have a number.
    while index and patterns[index - 1] & usual and _is_damaged_row(rows, patterns, index, width):
        index -= 1
    return Start(index, width, usual)


def _has_header(
    rows: Sequence[Row], patterns: Sequence[frozenset[int]], index: int, width: int
) -> bool:
    return index > 0 and not patterns[index - 1] and len(rows[index - 1].cells) == width


def _is_damaged_row(
    rows: Sequence[Row], patterns: Sequence[frozenset[int]], index: int, width: int
) -> bool:
    """Whether the row above ``index`` is data, rather than a title or a row of units."""
    row = rows[index - 1]
    words = [c for i, c in enumerate(row.cells) if i not in patterns[index - 1]]
    if all(map(is_missing, words)):
        return len(row.cells) > 1 or index > 1
    if is_unit_row(row.cells) or is_caption(row.cells):
        return False
    top = index - 1
    while top and patterns[top - 1]:
        top -= 1
    # A title may split at its spaces into as many cells as a row has, but most are then words.
    nearly_whole = len(row.cells) == width > 2 and len(patterns[index] - patterns[index - 1]) < 2
    return _has_header(rows, patterns, top, width) or nearly_whole
