"""The names, units and labels above the data, over however many lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from branchsim.tables.captions import is_unit, is_unit_row, name_and_unit, normal, unit_in
from branchsim.tables.numerals import UNIT, is_number
from branchsim.tables.splitting import GAPS, SPACES, Row, split
from branchsim.tables.start import Start

_MAX_LINES = 6
_RULER = re.compile(r"[-=_+*|:,;\s]*(?:---|===|___|\*\*\*)[-=_+*|:,;\s]*")
_PROSE = re.compile(
    r"\b(?:data|table|curves?|tests?|results?|report|samples?|plug|main|primary|of|vs|versus)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    names: Sequence[str] = ()
    units: Sequence[str | None] = ()
    labels: Sequence[tuple[str, ...]] = ()
    """What further lines say of each column."""
    rows: Sequence[Row] = ()
    label_rows: Sequence[Row] = ()


@dataclass(frozen=True)
class _Line:
    """A row whose cells have been placed over the columns."""

    row: Row
    cells: list[str]
    loose: bool
    """It was split at single spaces, as any title can be."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def find_header(above: Sequence[Row], first: Row, start: Start, separator: str) -> Header:
    """``first`` is a whole row of data, under which aligned text is placed."""
    lines, beyond = _lines(above, first, start, separator)
    unit_lines = [line for line in lines if is_unit_row(line.cells)]
    texts = [line for line in lines if line not in unit_lines]
    possible = [line for line in texts if len(line.filled) > 1 or len(line.cells) == start.width]
    names = max(possible, key=lambda line: _merit(line, start), default=None)
    if names is None:
        texts = []
    else:
        texts = [t for t in texts if t is not names and not t.loose]
        below = [line for line in unit_lines if line.row.line > names.row.line]
        unit_lines = below or unit_lines[-1:]
        if beyond and (titles := _titles(beyond, names.cells)):
            texts.insert(0, titles)
    width = max((len(line.cells) for line in (names, *unit_lines) if line), default=0)
    cells = _padded(names.cells if names else [], width)
    further = [
        _spread(line.cells, cells) if names and line.row.line < names.row.line else line.cells
        for line in texts
    ]
    columns = [
        _column(cell, [_padded(line.cells, width)[i] for line in unit_lines], further, i)
        for i, cell in enumerate(cells)
    ]
    # A word alone in the first column may be half of its name, but is more often a title.
    used = [line for line in (names, *unit_lines, *texts) if line and any(line.cells[1:])]
    used += [line for line in (names, *unit_lines) if line and line not in used]
    return Header(
        [name for name, _, _ in columns],
        [unit for _, unit, _ in columns],
        [labels for _, _, labels in columns],
        [line.row for line in used],
        [line.row for line in texts if line in used],
    )


def _lines(
    above: Sequence[Row], first: Row, start: Start, separator: str
) -> tuple[list[_Line], Row | None]:
    """The lines that may belong to the header, from the top, and the row just above them."""
    rows = [row for row in above if not _RULER.fullmatch(row.text)][-_MAX_LINES:]
    lines: list[_Line] = []
    named = False
    for row in reversed(rows):
        line = _placed(row, first, start, separator)
        if named and (line is None or lines[-1].row.line - row.line > 1):
            return lines[::-1], row
        if line is not None:
            lines.append(line)
            named = named or (not is_unit_row(line.cells) and all(_merit(line, start)[1:4]))
    return lines[::-1], None


def _merit(line: _Line, start: Start) -> tuple[bool, bool, bool, bool, bool, int]:
    """How much a line looks like the names, as against a label or a title. Nearer wins a tie."""
    cells = _padded(line.cells, start.width)
    whole = sum(not cells[i] for i in start.numbers if i < start.width) <= (start.width > 2)
    prose = line.loose and bool(_PROSE.search(line.row.text))
    distinct = len(set(line.filled)) > 1
    return _has_units(line), whole, distinct, not prose, not line.loose, line.row.line


def _has_units(line: _Line) -> bool:
    return any(is_unit(name_and_unit(cell)[1] or "") for cell in line.filled)


def _placed(row: Row, first: Row, start: Start, separator: str) -> _Line | None:
    for cells, loose in placings(row, start.width, separator, first):
        filled = [cell for cell in cells if cell]
        captions = sum(cell.endswith((":", "=")) for cell in filled)
        over_data = [cell for i, cell in enumerate(cells) if i in start.numbers or loose]
        # A report may print its summary beside the table, so only the cells over numbers count.
        if separator not in (SPACES, GAPS) and not row.comment and len(filled) > 2:
            over_data = [cell for cell in over_data if cell][:2]
            captions *= not any(is_unit(name_and_unit(cell)[1] or "") for cell in over_data)
        else:
            over_data = filled
        numbers = any(is_number(cell.rstrip(",;")) for cell in over_data)
        if is_unit_row(cells) or not (numbers or 0 < captions < max(len(filled), 2)):
            return _Line(row, cells, loose)
    return None


def placings(
    row: Row, width: int, separator: str, first: Row | None = None
) -> Iterator[tuple[list[str], bool]]:
    """The ways to put a line's text over the columns, and whether each splits at single spaces.

    A header is often typed with other separators than its rows have.
    """
    by_spaces, text = separator in (SPACES, GAPS), row.text[:2000]
    own = row.cells
    if not by_spaces:
        # A comment splits at its commas as readily as a header does.
        respaced = len(split(text, GAPS)) == width > 1 and separator != "\t" and "  " in text
        if len(own) == width or (len(own) > (width if row.comment else 1) and not respaced):
            yield own, False
            return
        text = own[0] if len(own) == 1 else text
    elif text.lstrip().startswith('"') and len(own) == width:
        yield own, False
    if row.comment.strip() == "%" and len(own) < width and is_unit_row(["%", *own]):
        # A line of units that starts with a percentage is no comment.
        units = (first and _aligned(row.comment + text, first, width)) or ["%", *own]
        if len(units) == width:
            yield units, False
    for mark in (GAPS, "\t", ";", ",", "|"):
        if len(cells := split(text.strip(), mark)) == width > 1:
            yield cells, mark == "," and bool(_PROSE.search(text))
    if by_spaces and first and not row.comment and (aligned := _aligned(text, first, width)):
        yield aligned, False
    unit = rf"(?i:{UNIT})(?!\S)"
    for cells in (
        re.findall(rf"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|{unit}))?", text),
        text.split(),
        re.findall(r"\S[^(\[]*(?:[(\[][^)\]]*[)\]]|$)", text),
        re.findall(rf"\S.*?(?:[)\]](?!\S)|\s{unit}|$)", text),
        re.split(r"(?<=[a-z)\].])\s+(?=[A-Z][a-z])", text.strip()),
    ):
        title = not by_spaces and _PROSE.search(text) and not _has_units(_Line(row, cells, True))
        states = any(map(is_number, own + text.split())) and not re.search(r"[(\[]", text)
        if len(cells) == width and not (title or states or re.search(r"[:=] ?[^\s:]+ *$", text)):
            yield cells, True
    if len(own) == 1 and (own[0].isalpha() or (not by_spaces and is_unit_row(own))):
        yield own, False


def _aligned(text: str, first: Row, width: int) -> list[str] | None:
    """Each phrase over the column that it stands above, where the columns are padded."""
    spans = [found.span() for found in re.finditer(r"\S+", first.text.expandtabs())]
    phrases = list(re.finditer(r"\S+(?: \S+)*", text.expandtabs()))
    if len(spans) != width or min((b[0] - a[1] for a, b in pairwise(spans)), default=0) < 2:
        return None
    cells = [""] * width
    for phrase in phrases:
        under = [i for i, (a, b) in enumerate(spans) if a <= phrase.end() and phrase.start() <= b]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = phrase[0]
    return cells if any(cells[1:]) else None


def _titles(row: Row, names: Sequence[str]) -> _Line | None:
    """A line with one title for each repeat of the names, however it is spaced."""
    starts = [i for i, name in enumerate(names) if name == names[0]]
    ways = ([cell for cell in cells if cell] for cells in (split(row.text, GAPS), row.cells))
    titles = next((cells for cells in (*ways, row.text.split()) if len(cells) == len(starts)), [])
    if len(titles) < 2 or any(title.endswith(":") or is_number(title) for title in titles):
        return None
    places = dict(zip(starts, titles, strict=True))
    return _Line(row, [places.get(i, "") for i in range(len(names))], False)


def _spread(titles: Sequence[str], names: Sequence[str]) -> list[str]:
    """Titles over blocks of like columns, as merged cells leave them, on each column."""
    cells = _padded(titles, len(names))
    starts = [i for i, title in enumerate(cells) if title]
    blocks = list(pairwise([*starts, len(names)]))
    if len(blocks) > 1 and set.intersection(*(set(names[a:b]) for a, b in blocks)):
        for a, b in blocks:
            cells[a:b] = [cells[a]] * (b - a)
    return cells


def _column(
    cell: str, unit_cells: Sequence[str], further: Sequence[Sequence[str]], i: int
) -> tuple[str, str | None, tuple[str, ...]]:
    name, unit = name_and_unit(cell)
    labels = [normal(cells[i])[:300] for cells in further if i < len(cells) and cells[i]]
    stated = [found for found in map(unit_in, unit_cells) if found]
    below = next(filter(is_unit, stated), stated[0] if stated else None)
    labels += [text for text in stated if text != below]
    if unit and below and not is_unit(unit):
        name, unit = f"{name} {unit}", None  # as in 'Pressure (abs)' above 'psi'
    unit = unit or below
    if unit is None:
        beneath = next((label for label in labels if is_unit(unit_in(label) or "")), None)
        labels, unit = [label for label in labels if label != beneath], unit_in(beneath or "")
    if not name and labels:
        name, own = name_and_unit(labels.pop())
        unit = unit or own
    return name, unit, tuple(labels)


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells, *[""] * width][:width]
