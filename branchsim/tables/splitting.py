"""Text as rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from branchsim.tables.numerals import SHEET_ERROR, is_missing, is_number, is_sheet_error

SPACES, GAPS = " ", "  "
"""Separators for aligned columns: any white space, or a tab or two spaces and more."""

NUMBER, WORD, MISSING, EMPTY = "n", "w", "-", " "
MAX_COLUMNS = 200

_SAMPLE = 600
_MAX_LINES_IN_CELL = 10
_TRAILING_COMMENT = re.compile(rf" (?!{SHEET_ERROR})#")
_COMMENT = re.compile(r"(?:#+|//|!|%+(?![,;\t]|\s*$)|```)\s*")


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str
    comment: str
    """The mark that makes it a comment, with the spaces around it. ``text`` is the rest."""
    shape: str
    """A letter for the kind of each cell. Those of a comment are all words."""

    def only(self, kept: Sequence[bool]) -> "Row":
        """The row with its other cells left empty."""
        cells = [cell * keep for cell, keep in zip(self.cells, kept, strict=True)]
        return row_of(self.line, cells, "\t".join(cells).strip(), self.comment)


def row_of(line: int, cells: list[str], text: str, comment: str) -> Row:
    """Without the empty cells at its end, and without the bars that part a report's panels."""
    cells = cells[: MAX_COLUMNS + 1]
    if "|" in text:
        cells = ["" if cell == "|" else cell for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    shape = WORD * len(cells) if comment else "".join(map(_kind, cells))
    return Row(line, cells, text, comment, shape)


def _kind(cell: str) -> str:
    if not cell:
        return EMPTY
    return NUMBER if is_number(cell) else MISSING if is_missing(cell) else WORD


def rows_of(lines: Sequence[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything."""
    index = 0
    while index < len(lines):
        text = lines[index]
        index = line = index + 1
        bare = text.lstrip(" ")
        mark = _COMMENT.match(bare) if bare[:1] in "#/!%`" and not is_sheet_error(bare) else None
        lead = text[: len(text) - len(bare) + mark.end()] if mark else ""
        if mark:
            text = bare[mark.end() :]
        elif '"' in text and text.count('"') % 2:
            more = _rest_of_cell(text, lines[index : index + _MAX_LINES_IN_CELL], separator)
            text, index = " ".join([text, *more]), index + len(more)
        if (row := row_of(line, split(text, separator), text, lead)).cells:
            yield row


def _rest_of_cell(text: str, following: Sequence[str], separator: str) -> Sequence[str]:
    """The lines that a quoted cell runs on to. A stray quotation mark takes none."""
    opens = text[: text.rindex('"')].rstrip(" ")[-1:] in ("", separator) or '""' in text
    for count, line in enumerate(following if opens else (), 1):
        if line.count('"') % 2:
            closes = line.replace('""', "").partition('"')[2][:1] in ("", separator)
            return following[:count] if closes else ()
    return ()


def split(text: str, separator: str) -> list[str]:
    if separator in (SPACES, GAPS):
        text = _TRAILING_COMMENT.split(text)[0].strip()
        if separator == GAPS:
            return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", text)]
        if '"' not in text:
            return text.split()
        text = " ".join(text.split())
    if '"' in text:
        try:
            return [
                cell.strip()
                for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            ]
        except csv.Error:  # a cell of more than 128 kB
            pass
    return [cell.strip() for cell in text.split(separator)]


def separator_of(lines: Sequence[str]) -> str:
    """The separator under which the lines look most like rows of numbers."""
    with_digits = (line[:2000] for line in islice(lines, 100 * _SAMPLE) if re.search(r"\d", line))
    sample = list(islice(with_digits, _SAMPLE))
    rows = {s: _numeric_rows(sample, s) for s in ("\t", ";", "|", ",", SPACES, GAPS)}
    most = max(map(len, rows.values()))
    score = {s: sum(sum(row) / len(row) for row in found) for s, found in rows.items()}
    for separator in ("\t", ";", "|"):
        # These are rare inside cells, so they win over the commas that may be decimal marks.
        if rows[separator] and len(rows[separator]) >= most / 2:
            if separator != "\t":
                return separator
            if any(",\t" in line for line in sample[-3:]) and score[","] > score["\t"]:
                return ","
            return SPACES if _aligned_by_eye(lines[: 2 * _SAMPLE]) else "\t"
    return max((",", SPACES, GAPS), key=score.__getitem__)


def _numeric_rows(sample: Sequence[str], separator: str) -> list[list[bool]]:
    """For each line that splits and has a number, which of its filled cells are numbers."""
    found = []
    for row in rows_of(sample, separator):
        if not row.comment and len(row.cells) > 1:
            # Between commas, '5 200' is more likely the halves of two decimals than one number.
            halves = separator in (",", GAPS) and '"' not in row.text
            kinds = [
                kind == NUMBER and not (halves and re.search(r"\d \d", cell))
                for cell, kind in zip(row.cells[:50], row.shape, strict=False)
                if cell
            ]
            if any(kinds):
                found.append(kinds)
    return found


def _aligned_by_eye(lines: Sequence[str]) -> bool:
    """Whether tabs only pad the columns, so that two in a row do not mean an empty cell."""
    rows = [row for row in rows_of(lines, SPACES) if set(row.shape) == {NUMBER}]
    by_tabs = {row.line: [*map(bool, split(row.text.rstrip(" \t|"), "\t"))] for row in rows}
    shifts = any(by_tabs.get(line + 1, cells) != cells for line, cells in by_tabs.items())
    return len({len(row.cells) for row in rows}) == 1 and shifts
