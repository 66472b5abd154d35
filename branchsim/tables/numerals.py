"""Cells as numbers, whichever marks they use for decimals and thousands."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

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
SHEET_ERROR = r"#(?:N/A|NV\b|NAME\?|[A-Z/0]+!)"
_MISSING = {"", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "none", "missing", "?", "."}


def is_missing(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.lower().strip("-–—") in _MISSING or is_sheet_error(cell)


def is_sheet_error(text: str) -> bool:
    return re.match(SHEET_ERROR, text) is not None


def _readings(cell: str) -> tuple[dict[str, float], str | None]:
    """The cell's value under each decimal mark that it allows, and a unit typed beside it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    found = _NUMBER.fullmatch(cell)
    if found is None:
        return {}, None
    digits, exponent, unit = found.groups()
    values = {}
    for mark, pattern in _WITH_MARK.items():
        if pattern.fullmatch(digits):
            plain = re.sub(rf"[^\d+\-{mark}]", "", digits).replace(",", ".")
            values[mark] = float(f"{plain}e{exponent or 0}")
    if exponent and len(values) == 2:  # nobody groups the thousands of a mantissa
        values.pop("," if "." in digits else "." if "," in digits else "", None)
    return values, unit


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _readings(cell)[0])


def value_of(number: str) -> float:
    """The smaller reading of a cell that is a number."""
    return min(_readings(number)[0].values(), key=abs)


@dataclass
class Numerals:
    """A column's numbers, with those such as 1,234 still open."""

    values: FloatArray
    unit: str | None = None
    bare: int = 0
    """Cells with no unit, zeros aside, in a column where some have one."""
    marks: set[str] = field(default_factory=set)
    """The decimal marks that some cell proves."""
    open: dict[int, dict[str, float]] = field(default_factory=dict)
    """By row, the readings of each cell that has two."""


def parse(cells: Sequence[str], commas: bool) -> Numerals:
    """``commas`` says that the table may have decimal commas, so that 1.234 needs a second look."""
    text = "\n".join(cells)
    if "_" not in text:  # Python reads 1_2 as 12
        try:
            if not commas:
                return Numerals(np.array(cells, dtype=float))
            if re.search(r"\.(?!\d{3}(?!\d))\d|(?<!\d)0\.\d", text):
                return Numerals(np.array(cells, dtype=float), marks={"."})
            if "." not in text and ("," not in text or re.search(r",(?!\d{3}(?!\d))\d", text)):
                values = np.array([cell.replace(",", ".") for cell in cells], dtype=float)
                return Numerals(values, marks={","} if "," in text else set())
        except ValueError:
            pass
    result = Numerals(np.full(len(cells), np.nan))
    for row, cell in enumerate(cells):
        if not cell or cell[0].isalpha():
            continue
        readings, unit = _readings(cell)
        if not readings:
            continue
        result.unit = result.unit or unit
        result.bare += not unit and any(readings.values())
        if unit and unit != result.unit:
            continue
        if len(set(readings.values())) > 1:
            result.open[row] = readings
        else:
            result.values[row] = next(iter(readings.values()))
            if len(readings) == 1:
                result.marks.update(readings)
    return result


def decimal_mark(column: Numerals, example: str, table: set[str], separator: str) -> str | None:
    """The mark that settles a column's open cells, or None if the file does not prove one."""
    if column.marks:
        return min(column.marks) if len(column.marks) == 1 else None
    if "." in example:
        return None if "," in table or (separator == ";" and not table) else "."
    if table == {","} or (separator == ";" and not table):
        return ","
    return "." if table == {"."} and separator == "," else None
