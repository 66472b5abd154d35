"""The names, units and labels above the data, over however many lines."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from branchsim.tables.captions import is_unit, is_unit_row, name_and_unit, normal, unit_in
from branchsim.tables.layout import Layout
from branchsim.tables.meaning.columns import DRIVES, kinds_named
from branchsim.tables.meaning.words import names_a_part
from branchsim.tables.numerals import UNIT, is_missing, is_number
from branchsim.tables.splitting import GAPS, SPACES, Row, split
from branchsim.tables.table import key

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
    name_rows: Sequence[Row] = ()
    """The lines of names and of units."""
    label_rows: Sequence[Row] = ()
    has_own_cells: bool = False
    """The names have a cell each over the numbers, as no title or comment has."""

    @property
    def line(self) -> int | None:
        return self.name_rows[0].line if self.name_rows else None

    @cached_property
    def kinds(self) -> set[str]:
        return kinds_named(zip(self.names, self.units, strict=True))

    @property
    def quantities(self) -> set[str]:
        """Which of pressure, humidity, relative pressure, size and amount it names."""
        return self.kinds & {*DRIVES, "amount"}

    @property
    def names_a_drive(self) -> bool:
        return not self.kinds.isdisjoint(DRIVES)

    @property
    def is_terse(self) -> bool:
        """Whether it names several quantities in a word or two each, as no remark does."""
        return len(self.kinds) > 1 and all(len(name.split()) < 3 for name in self.names)

    @property
    def is_heading(self) -> bool:
        """As 'Drying curve' and 'Extrusion, cycle 1' are."""
        is_header = self.has_own_cells and (self.names_a_drive or any(self.units))
        return not is_header and names_a_part(" ".join(self.names))

    @property
    def is_firm(self) -> bool:
        return self.has_own_cells and not self.is_heading

    @property
    def says_something(self) -> bool:
        """Whether it has a unit or a known name."""
        return (any(self.units) or bool(self.kinds)) and not self.is_heading

    def is_repeated_in(self, rows: Sequence[Row]) -> bool:
        own = {key("".join(row.cells)) for row in self.name_rows}
        return any(key("".join(row.cells)) in own for row in rows)

    def has_names_of(self, other: "Header", columns: Collection[int]) -> bool:
        ours, theirs = ([n for i, n in enumerate(h.names) if i in columns] for h in (self, other))
        return any(ours) and ours == theirs

    def has_other_units(self, other: "Header") -> bool:
        pairs = zip(self.units, other.units, strict=False)
        return any(ours and is_unit(ours) and key(ours) != key(own or "") for ours, own in pairs)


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


def find_header(above: Sequence[Row], first: Row, layout: Layout, separator: str) -> Header:
    """``first`` is a whole row of data, under which aligned text is placed."""
    lines, beyond = _lines(above, first, layout, separator)
    unit_lines = [line for line in lines if is_unit_row(line.cells)]
    texts = [line for line in lines if line not in unit_lines]
    possible = [line for line in texts if len(line.filled) > 1 or len(line.cells) == layout.width]
    names = max(possible, key=lambda line: _merit(line, layout), default=None)
    if names is None:
        texts = []
    else:
        texts = [t for t in texts if t is not names and not t.loose and not _is_heading(t, names)]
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
    over_numbers = [c for i, c in enumerate(cells) if i in layout.numbers and not is_missing(c)]
    return Header(
        [name for name, _, _ in columns],
        [unit for _, unit, _ in columns],
        [labels for _, _, labels in columns],
        [line.row for line in (names, *unit_lines) if line],
        # A word alone in the first column may be half of its name, but is more often a title.
        [line.row for line in texts if any(line.cells[1:])],
        bool(names and not (names.loose or names.row.comment) and len(over_numbers) > 1),
    )


def _is_heading(line: _Line, names: _Line) -> bool:
    """Whether a line such as 'Adsorption' heads the rows beneath it, and not the first column."""
    first = next((i for i, cell in enumerate(names.cells) if cell), 0)
    return line.row.line > names.row.line and not any(line.cells[first + 1 :])


def _lines(
    above: Sequence[Row], first: Row, layout: Layout, separator: str
) -> tuple[list[_Line], Row | None]:
    """The lines that may belong to the header, from the top, and the row just above them."""
    rows = [row for row in above if not _RULER.fullmatch(row.text)][-_MAX_LINES:]
    lines: list[_Line] = []
    named = False
    for row in reversed(rows):
        line = _placed(row, first, layout, separator)
        if named and (line is None or _stands_apart(line, lines[-1])):
            return lines[::-1], row
        if line is not None:
            lines.append(line)
            named = named or (not is_unit_row(line.cells) and all(_merit(line, layout)[1:4]))
    return lines[::-1], None


def _stands_apart(upper: _Line, lower: _Line) -> bool:
    """A gap ends a header, unless the names of the curve are above it and only labels below."""
    if lower.row.line - upper.row.line == 1:
        return False
    above, below = (
        kinds_named(map(name_and_unit, line.cells)) - {"sample"} for line in (upper, lower)
    )
    return bool(below) or upper.loose or not ("amount" in above and above & set(DRIVES))


def _merit(line: _Line, layout: Layout) -> tuple[bool, bool, bool, bool, bool, int]:
    """How much a line looks like the names, as against a label or a title. Nearer wins a tie."""
    cells = _padded(line.cells, layout.width)
    whole = sum(not cells[i] for i in layout.numbers if i < layout.width) <= (layout.width > 2)
    prose = line.loose and bool(_PROSE.search(line.row.text))
    distinct = len(set(line.filled)) > 1
    return _has_units(line), whole, distinct, not prose, not line.loose, line.row.line


def _has_units(line: _Line) -> bool:
    return any(is_unit(name_and_unit(cell)[1] or "") for cell in line.filled)


def _placed(row: Row, first: Row, layout: Layout, separator: str) -> _Line | None:
    for cells, loose in _placings(row, layout.width, separator, first):
        filled = [cell for cell in cells if cell]
        captions = sum(cell.endswith((":", "=")) for cell in filled)
        over_data = [cell for i, cell in enumerate(cells) if i in layout.numbers or loose]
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


def _placings(row: Row, width: int, separator: str, first: Row) -> Iterator[tuple[list[str], bool]]:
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
        units = aligned(row.comment + text, first, width) or ["%", *own]
        if len(units) == width:
            yield units, False
    for mark in (GAPS, "\t", ";", ",", "|"):
        if len(cells := split(text.strip(), mark)) == width > 1:
            yield cells, mark == "," and bool(_PROSE.search(text))
    if by_spaces and not row.comment and (placed := aligned(text, first, width)):
        yield placed, False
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


def aligned(text: str, first: Row, width: int, phrase: str = r"\S+(?: \S+)*") -> list[str] | None:
    """Each phrase over the column that it stands above, where the columns are padded."""
    spans = [found.span() for found in re.finditer(r"\S+", first.text.expandtabs())]
    phrases = list(re.finditer(phrase, text.expandtabs()))
    if len(spans) != width or min((b[0] - a[1] for a, b in pairwise(spans)), default=0) < 2:
        return None
    cells = [""] * width
    for part in phrases:
        under = [i for i, (a, b) in enumerate(spans) if a <= part.end() and part.start() <= b]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = part[0]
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
