"""The names, units and labels above the data, over however many lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from branchsim.tables.captions import is_unit, is_unit_row, name_and_unit, normal, unit_in
from branchsim.tables.meaning.columns import DRIVES, meaning_of
from branchsim.tables.meaning.words import names_a_part
from branchsim.tables.numerals import UNIT, is_number
from branchsim.tables.sheets import GAP, NUMBER, SPACES, Row
from branchsim.tables.table import Column

_PROSE = re.compile(
    r"\b(?:data|table|curves?|tests?|results?|report|samples?|plug|main|primary|of|vs|versus)\b",
    re.IGNORECASE,
)
_RULER = re.compile(r"[-=_+*|:,;\s]*(?:---|===|___|\*\*\*)[-=_+*|:,;\s]*")
_WORD_WITH_UNIT = re.compile(rf"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|(?i:{UNIT})(?!\S)))?")
_PHRASE_WITH_UNIT = re.compile(rf"\S.*?(?:[)\]](?!\S)|\s(?i:{UNIT})(?!\S)|$)")


class Line(NamedTuple):
    """A row of text whose cells have been placed over a table's columns."""

    row: Row
    cells: list[str]
    is_loose: bool = False
    """It was split at single spaces, as any title can be."""


@dataclass(frozen=True)
class Header:
    columns: Sequence[Column]
    """Each column's name, unit and title, as yet without its cells."""
    names: Line | None = None
    rows: Sequence[Row] = ()
    """The line of names, and the lines of units and labels beneath it."""

    @cached_property
    def kinds(self) -> set[str]:
        """The kinds of column that it names."""
        return {meaning_of(column).kind for column in self.columns} - {""}

    @property
    def names_a_drive(self) -> bool:
        return not self.kinds.isdisjoint(DRIVES)

    def replaces(self, old: "Header") -> bool:
        """Whether this text among a table's rows heads another table.

        It does not if it repeats the old header, or if it is a remark or a heading.
        """
        pairs = list(zip(self.columns, old.columns, strict=True))
        if any(is_unit(new.unit or "") and new.unit != own.unit for new, own in pairs):
            return True
        names = [column.name for column in self.columns if column.name]
        if not self.names or len(names) < 2 or all(new.name == own.name for new, own in pairs):
            return False
        is_remark = self.names.row.is_comment or names_a_part(" ".join(names))
        return not self.names.is_loose and (self.names_a_drive or not is_remark)


def find_header(above: Sequence[Row], first: Row, columns: range, separator: str) -> Header:
    """The header of some columns, from the rows above ``first``, which is a whole row of data."""
    lines: list[Line] = []
    for row in reversed(above):
        line = _placed(row, first, columns, separator)
        # Above a line that has cells of its own, one that merely splits into words is a title.
        if line and not (line.is_loose and any(map(_has_own_names, lines))):
            lines.insert(0, line)
    return header_of(lines, columns)


def header_of(lines: Sequence[Line], columns: range) -> Header:
    """The header that these lines make. The one that names most quantities has the names."""
    names = max(filter(_may_be_names, lines), key=_merit, default=None)
    if names is None:
        own = [line for line in lines if is_unit_row(line.cells)][-1:]
        over = []
    else:
        own = [names, *(line for line in lines if _is_beneath(line, names))]
        over = _lines_over(names, lines)
    units = [line.cells for line in own if is_unit_row(line.cells)]
    texts = [line.cells for line in own if not is_unit_row(line.cells)]
    headings = [
        _column(position + 1, *([cells[i] for cells in part] for part in (over, texts, units)))
        for i, position in enumerate(columns)
    ]
    return Header(headings, names, [line.row for line in own])


def _has_own_names(line: Line) -> bool:
    return all(line.cells) and not line.is_loose and not is_unit_row(line.cells)


def _may_be_names(line: Line) -> bool:
    """A title may be taken for names only if it has a known unit or the name of a quantity."""
    merit = _merit(line)
    if is_unit_row(line.cells):
        return False
    if line.is_loose:
        return merit.has_units or merit.quantities > 0
    is_alone = len(line.cells) > 1 and not any(line.cells[1:])
    return merit.has_units or not is_alone


class _Merit(NamedTuple):
    """How much a line looks like the names, and not like a label. Earlier fields count first."""

    has_several_cells: bool
    has_units: bool
    quantities: int
    is_whole: bool
    line: int


def _merit(line: Line) -> _Merit:
    columns = [_column(0, [], [cell], []) for cell in line.cells if cell]
    has_units = any(is_unit(column.unit or "") for column in columns)
    quantities = Header(columns).kinds & {*DRIVES, "amount"}
    return _Merit(len(columns) > 1, has_units, len(quantities), all(line.cells), line.row.line)


def _is_beneath(line: Line, names: Line) -> bool:
    """Whether a line goes on with the header. 'Adsorption' alone heads the rows instead."""
    is_alone = not any(line.cells[1:])
    is_heading = is_alone and (line.row.is_comment or names_a_part(line.cells[0]))
    is_title = line.is_loose and not is_unit_row(line.cells)
    return line.row.line > names.row.line and not (is_heading or is_title)


def _lines_over(names: Line, lines: Sequence[Line]) -> list[list[str]]:
    """The labels that stand right above the names. A word alone in the first column is a title."""
    by_number = {line.row.line: line for line in lines if _may_be_labels(line, names)}
    over: list[list[str]] = []
    while line := by_number.get(names.row.line - len(over) - 1):
        over.insert(0, _spread(line.cells, names.cells))
    return over


def _may_be_labels(line: Line, names: Line) -> bool:
    """A title or a comment splits at its commas too, but is not written as the names are."""
    is_prose = ", " in line.row.text and ", " not in names.row.text
    is_alike = line.row.is_comment == names.row.is_comment and not (is_prose or line.is_loose)
    return is_alike and any(line.cells[1:])


def _spread(titles: Sequence[str], names: Sequence[str]) -> list[str]:
    """Titles over blocks of like columns, as merged cells leave them, on each column."""
    cells = list(titles)
    blocks = list(pairwise([*(i for i, title in enumerate(titles) if title), len(names)]))
    if len(blocks) > 1 and set.intersection(*(set(names[a:b]) for a, b in blocks)):
        for a, b in blocks:
            cells[a:b] = [cells[a]] * (b - a)
    return cells


def _column(position: int, over: list[str], texts: list[str], units: list[str]) -> Column:
    """One column of the header. The first of ``texts`` is its cell in the line of names."""
    parts = [name_and_unit(cell) for cell in (*over, *texts) if cell]
    parts += [("", unit_in(cell)) for cell in units]
    # A known unit wins over a remark in brackets, as 'psi' does beneath 'Pressure (abs)'.
    stated = [unit for _, unit in parts if unit] + [name for name, _ in parts[1:] if is_unit(name)]
    unit = next(filter(is_unit, stated), stated[0] if stated else None)
    title = normal(" ".join(word for part in parts for word in part if word and word != unit))
    name = name_and_unit(texts[0])[0] if texts else ""
    return Column(position, name or title, unit, title)


def _placed(row: Row, first: Row, columns: range, separator: str) -> Line | None:
    """A row's text over the columns, or None if it cannot be part of a header."""
    if _RULER.fullmatch(row.text):
        return None
    for cells, is_loose in _splittings(row, first, columns, separator):
        states_a_value = any(is_number(cell) or cell.endswith((":", "=")) for cell in cells)
        if len(cells) == len(columns) and any(cells) and (is_unit_row(cells) or not states_a_value):
            return Line(row, cells, is_loose)
    return None


def _splittings(
    row: Row, first: Row, columns: range, separator: str
) -> Iterator[tuple[list[str], bool]]:
    """The ways to split a line, best first, and whether each splits at single spaces.

    A header is often typed with other separators than its rows have.
    """
    text = row.text[:2000].strip(" ,;\t")
    is_panel = columns.start > 0 or NUMBER in first.shape[columns.stop :]
    is_respaced = any("    " in cell for cell in row.cells)
    if separator == SPACES:
        yield row.cells, not (GAP.search(text) or '"' in text)
        yield aligned(row, first) or [], False
    elif is_panel or (all(cells_in(row, columns)) and not is_respaced):
        yield cells_in(row, columns), False
        return
    if row.cells[0] and "|" not in text:
        yield GAP.split(text), False
    if len(row.cells) > 1 and row.cells[0] and _is_row_name(first.cells[0]):
        yield ["row", *row.cells], False  # R gives its row names no cell in the header
    is_prose = _PROSE.search(text) and not re.search(r"[(\[]", text)
    if (separator == SPACES or len(row.cells) == 1) and not (is_prose or re.search("[:=]", text)):
        yield re.split(r"\s*[,;]\s*", text), True
        yield _WORD_WITH_UNIT.findall(text), True
        yield _PHRASE_WITH_UNIT.findall(text), True
        yield re.split(r"(?<=[a-z)\]])\s+(?=[A-Z][a-z])", text), True
    if separator != SPACES and ":" not in row.cells[0]:
        yield cells_in(row, columns), False


def _is_row_name(cell: str) -> bool:
    return cell == "1" or not is_number(cell)


def cells_in(row: Row, columns: range) -> list[str]:
    """A row's cells in these columns, with an empty one wherever the row is too short."""
    cells = row.cells[columns.start : columns.stop]
    return cells + [""] * (len(columns) - len(cells))


def aligned(row: Row, model: Row) -> list[str] | None:
    """In padded columns, each cell of a row placed under the cell of a whole row."""
    spans = _spans(model)
    if any(start - end < 2 for (_, end), (start, _) in pairwise(spans)):
        return None
    cells = [""] * len(spans)
    for cell, (start, end) in zip(row.cells, _spans(row), strict=True):
        under = [i for i, (a, b) in enumerate(spans) if a <= end and start <= b]
        if len(under) != 1:
            return None
        cells[under[0]] = f"{cells[under[0]]} {cell}".strip()
    return cells


def _spans(row: Row) -> list[tuple[int, int]]:
    text, end, spans = row.text.expandtabs(), 0, []
    for cell in row.cells:
        start = text.find(cell, end)
        end = start + len(cell)
        spans.append((start, end))
    return spans
