"""Where the data start, and the names and units above them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from branchsim.reading.tables.numerals import UNIT, is_missing, is_number
from branchsim.reading.tables.splitting import GAPS, SPACES, Row, split

_BRACKETED = re.compile(r"(.*?)[\s_,]*[(\[{]([^()\[\]{}]*)[)\]}]\s*(.*)")
_TRAILING = re.compile(rf"(.+?)(?:\s+in\s+|\s*[\s_,/.]\s*|(?=%))({UNIT})", re.IGNORECASE)
_UNIT_CELL = re.compile(rf"{UNIT}|[-–—1/]*|none|unitless|dimensionless", re.IGNORECASE)
_RULER = re.compile(r"[-=_+*|:\s]*(?:---|===|___|\*\*\*)[-=_+*|:\s]*")


@dataclass(frozen=True)
class Start:
    """The first data row, by its index, and the pattern of numbers that most rows have."""

    index: int
    width: int
    numbers: frozenset[int]


@dataclass(frozen=True)
class Header:
    names: Sequence[str] = ()
    units: Sequence[str | None] = ()
    rows: Sequence[Row] = ()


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
    if _is_unit_row(row.cells) or any(word.endswith((":", "=")) for word in words):
        return False
    top = index - 1
    while top and patterns[top - 1]:
        top -= 1
    # A title may split at its spaces into as many cells as a row has, but most are then words.
    nearly_whole = len(row.cells) == width > 2 and len(patterns[index] - patterns[index - 1]) < 2
    return _has_header(rows, patterns, top, width) or nearly_whole


def find_header(above: Sequence[Row], width: int, separator: str) -> Header:
    """The names and units in the last lines above the data."""
    candidates = [row for row in above if not _RULER.fullmatch(row.text)][-4:]
    units: list[str] = []
    used: list[Row] = []
    for row in reversed(candidates):
        cells = _header_cells(row, width, separator)
        if not units and _is_unit_row(cells) and (len(cells) == width or separator != SPACES):
            units, used = cells, [row]
            continue
        filled = [cell for cell in cells if cell]
        # Prose splits at spaces, and a comment at commas, as readily as a header does.
        by_spaces = separator in (SPACES, GAPS)
        ragged = not by_spaces and len(filled) > (width if row.comment else 1)
        names = filled if by_spaces or row.comment else filled[:2]
        if (len(cells) == width or ragged) and not any(is_number(n.rstrip(",;")) for n in names):
            return _header(cells, units, [row, *used])
    return _header([], units, used)


def _header_cells(row: Row, width: int, separator: str) -> list[str]:
    """A header's cells. Names have spaces in them, and a comment may have its own separator."""
    unquoted = separator in (SPACES, GAPS) and not row.text.lstrip().startswith('"')
    if len(row.cells) == width or not (row.comment or unquoted):
        return row.cells
    words = re.findall(rf"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|(?i:{UNIT})(?!\S)))?", row.text[:2000])
    by_units = re.findall(r"\S[^(\[]*(?:[(\[][^)\]]*[)\]]|$)", row.text[:2000])
    ways = [split(row.text, GAPS), split(row.text, ","), split(row.text, ";"), words, by_units]
    return next((cells for cells in ways if len(cells) == width), row.cells)


def _is_unit_row(cells: Sequence[str]) -> bool:
    texts = [_normal(cell) for cell in cells]
    known = [bool(_UNIT_CELL.fullmatch(text.strip("()[]{} "))) for text in texts]
    bracketed = [text[:1] + text[-1:] in ("()", "[]") for text in texts]
    real = sum(bool(re.fullmatch(UNIT, text.strip("()[]{} "), re.IGNORECASE)) for text in texts)
    if any(text != "1" and is_number(text) for text in texts):
        return False
    others = sum(not (a or b) for a, b in zip(known, bracketed, strict=True))
    unit_like = any(known[i] for i, text in enumerate(texts) if text not in ("", "1"))
    return (unit_like or any(bracketed)) and others <= (real if len(cells) > 2 else 0)


def _header(cells: Sequence[str], unit_cells: Sequence[str], rows: Sequence[Row]) -> Header:
    names, units = [], []
    for i in range(max(len(cells), len(unit_cells))):
        name, unit = name_and_unit(cells[i] if i < len(cells) else "")
        below = _unit(_normal(unit_cells[i]).strip("()[]{} ")) if i < len(unit_cells) else None
        if unit and below and not re.fullmatch(UNIT, unit, re.IGNORECASE):
            name, unit = f"{name} {unit}", None  # as in 'Pressure (abs)' above 'psi'
        names.append(name)
        units.append(unit or below)
    return Header(names, units, rows)


def name_and_unit(cell: str) -> tuple[str, str | None]:
    """Split ``Pressure (kPa)``, ``p [kPa]``, ``p/kPa`` or ``pressure_kPa``."""
    text = _normal(cell)[:300]
    if found := _BRACKETED.fullmatch(text):
        name, inside, rest = found.groups()
        if rest:  # as in 'Pressure (abs) [psi]'
            tail, unit = name_and_unit(f"{name} {inside} {rest}")
            return (tail, unit) if unit else (f"{name} {rest}".strip(), _unit(inside))
        return name, _unit(inside)
    if found := _TRAILING.fullmatch(text):
        return found[1], found[2]
    return text, None


def _unit(text: str) -> str | None:
    text = text.strip().removeprefix("in ")
    return None if text.strip("-–—/") in ("", "1") or is_missing(text) else text


def _normal(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).split())
