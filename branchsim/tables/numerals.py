"""Cells as numbers, whichever marks they use for decimals and thousands."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from branchsim._types import FloatArray

# Enough to tell a unit from a name. What a unit means is decided by whoever uses the column.
_VOLUME = r"(?:[cmdμu]?m\^?3|cc|[mμu]?l)"
MOLES_PER_MASS = r"m?mol(?: ?/ ?k?g|[ ·.]?k?g\^?-1)"
UNIT = (
    r"(?:[hkmg]?pa|m?bars?|psi[ag]?|atm|torr|mm ?hg|k?n/m\^?2|pf"
    r"|(?:[cm]?m|ft)[ _]?(?:h2o|(?:of )?water|w\.?c\.?|ws)|[cmμun]?m|microns?|å|angstroms?"
    rf"|{_VOLUME}(?: ?/ ?(?:k?g|{_VOLUME}))?(?: stp)?|[km]?g/k?g|{MOLES_PER_MASS}"
    r"|v/v|kgf?/cm\^?2|inhg"
    r"|(?:(?:vol|wt)\.?[ -]?)?%(?: ?(?:rh|pv))?|percent|pct|fraction|frac\.?|p/p[0o])"
)
_NUMBER = re.compile(
    rf"([+-]?(?:\d[\d.,' ]{{0,40}}?|[.,]\d{{1,40}}))"
    rf"(?:[ed]([+-]?\d{{1,4}}))? ?({UNIT})?(?:\s+#.*)?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:[.,][0-9]{1,20})?(?:[eE][+-]?[0-9]{1,4})?")
_WITH_MARK = {
    ".": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d+)?"),
}
_SHEET_ERROR = re.compile(r"#(?:N/A|NV\b|NAME\?|[A-Z/0]+!)")
_MISSING = {"", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "none", "missing", "?", "."}


class Numerals(NamedTuple):
    """A column's numbers."""

    values: FloatArray
    """NaN where a cell is empty or is text."""
    unit: str | None = None
    """A unit that is typed in the cells, as in ``12%``."""
    doubt: str | None = None
    """Why the cells cannot be read in one way only."""
    mark: str | None = None
    """The decimal mark, "point" or "comma", if some cell would be another number by the other."""


def is_missing(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.lower().strip("-–—") in _MISSING or is_sheet_error(cell)


def is_sheet_error(cell: str) -> bool:
    return bool(_SHEET_ERROR.match(cell))


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _readings(cell)[0])


@lru_cache(maxsize=4096)
def _readings(cell: str) -> tuple[dict[str, float], str | None]:
    """The cell's value under each decimal mark that it allows, and a unit typed beside it."""
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return {}, None
    digits, exponent, unit = match.groups()
    values = {}
    for mark, pattern in _WITH_MARK.items():
        groups_a_mantissa = exponent and mark not in digits and re.search("[.,]", digits)
        if pattern.fullmatch(digits) and not groups_a_mantissa:
            plain = re.sub(rf"[^\d+\-{mark}]", "", digits).replace(",", ".")
            values[mark] = float(f"{plain}e{exponent or 0}")
    return values, unit


def read_columns(
    columns: Sequence[Sequence[str]], separator: str, mark: str | None
) -> list[Numerals]:
    """The numbers of a table's columns. ``mark`` is the decimal mark, if a flag gives it."""
    has_commas = any(re.search(r"\d,\d", "\n".join(cells)) for cells in columns)
    if has_commas or mark == "," or separator == ";":
        proven = set().union(*map(_proven_marks, columns))
        return [_read(cells, mark or _mark_of(cells, proven, separator)) for cells in columns]
    return [_read_with_points(cells) for cells in columns]


def _read_with_points(cells: Sequence[str]) -> Numerals:
    """Most columns hold plain numbers, which NumPy reads much faster."""
    if "_" not in "".join(cells):  # Python reads 1_2 as 12
        with contextlib.suppress(ValueError):
            return Numerals(np.array([cell or "nan" for cell in cells], dtype=float))
    return _read(cells, ".")


def _proven_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell leaves no doubt of, as 0,25 does and 1,250 does not."""
    readings = (_readings(cell)[0] for cell in cells)
    return {mark for values in readings if len(values) == 1 for mark in values}


def _mark_of(cells: Sequence[str], in_table: set[str], separator: str) -> str | None:
    """The decimal mark of a column, or None if the file does not prove one."""
    if own := _proven_marks(cells):
        return min(own) if len(own) == 1 else None
    # Semicolons part the columns where commas are the decimal mark.
    commas_are_likely = "," in in_table or (separator == ";" and not in_table)
    if any("." in cell for cell in cells if is_number(cell)):
        return None if commas_are_likely else "."
    if commas_are_likely:
        return None if "." in in_table else ","
    return "." if in_table and separator == "," else None


def _read(cells: Sequence[str], mark: str | None) -> Numerals:
    values = np.full(len(cells), np.nan)
    units, doubt, needed = set(), None, None
    for row, cell in enumerate(cells):
        readings, unit = _readings(cell)
        if not readings:
            continue
        values[row] = readings.get(mark or ".", min(readings.values()))
        if values[row]:
            units.add(unit)
        if len(set(readings.values())) > 1:
            needed = "comma" if mark == "," else "point"
            if not (mark or doubt):
                doubt = (
                    f"'{cell}' in data row {row + 1} may be {readings['.']:g} or {readings[',']:g}"
                )
    typed = sorted(filter(None, units))
    if len(typed) > 1 or units == {None, "%"}:
        return Numerals(values, doubt="its cells are not all in one unit")
    return Numerals(values, typed[0] if typed else None, doubt, needed)
