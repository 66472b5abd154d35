"""A text file, a workbook or an open file, as sheets of rows of cells."""

import csv
import io
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from branchsim._errors import InputError, brief
from branchsim.reading.sources import in_memory, is_table_text
from branchsim.reading.text import read_bytes, too_large
from branchsim.tables.captions import is_unit_row
from branchsim.tables.numerals import is_missing, is_number, is_sheet_error

SPACES = " "
"""The separator of columns that are parted by any white space."""
NUMBER, WORD, MISSING, EMPTY = "n", "w", "-", " "
MAX_COLUMNS = 200
GAP = re.compile(r"\s{2,}|\t")

# A workbook is compressed, and its sheets are unpacked as full rectangles.
_MAX_UNPACKING = 8
_MAX_CELLS = 20_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_COMMENT = re.compile(r" *(?:#+|//|!|%+(?![,;\t]|\s*$)|```)\s*")
_TWO_NUMBERS = re.compile(r"\d[^\d,;|\s]{0,9}[,;|\s]\D*\d")
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])\d+,\d+(?:[eE][-+]?\d+)?(?![\d.,])")
_PADDING = re.compile(r"(?<=,)\t| +(?= )|(?<=[^\W\d]) (?![-.]?\d)")
_SAMPLED_LINES = 300


class Row(NamedTuple):
    line: int
    cells: list[str]
    shape: str
    """A letter for the kind of each cell. Those of a comment are all words."""
    text: str
    is_comment: bool = False


class Sheet(NamedTuple):
    name: str | None
    rows: list[Row]
    """The rows that are not empty."""
    separator: str = ""
    is_hidden: bool = False


def row_of(line: int, cells: list[str], text: str | None = None) -> Row:
    """A row without its comment mark, its trailing empty cells and the bars between panels."""
    cells = [cell.strip() if cell != "|" else "" for cell in cells[: MAX_COLUMNS + 1]]
    while cells and not cells[-1]:
        cells.pop()
    text = "\t".join(cells) if text is None else text
    mark = _COMMENT.match(text)
    # A spreadsheet's error starts with # too, and a line of units may start with %.
    if (
        mark
        and any(cells)
        and not is_sheet_error(cells[0])
        and not ("%" in mark[0] and is_unit_row(cells))
    ):
        first = _COMMENT.sub("", cells[0] + " .", count=1)[:-1].strip()
        cells = [first, *cells[1:]] if first or cells[0] + "\t" in text else cells[1:]
        cells = cells or [""]
        return Row(line, cells, WORD * len(cells), text[mark.end() :], True)
    return Row(line, cells, "".join(map(_kind, cells)), text)


def _kind(cell: str) -> str:
    if not cell:
        return EMPTY
    if is_number(cell):
        return NUMBER
    return MISSING if is_missing(cell) else WORD


def content_of(source: Any, limit: int) -> tuple[Path, bytes]:
    """What messages call a path or an open file, and the bytes in it."""
    if in_memory(source):
        return _from_open_file(source, limit)
    if is_table_text(source) or isinstance(source, bytes):
        raise InputError(
            "this is the content of a table, where a file's name was expected.\n"
            "Wrap it in io.StringIO(...) or io.BytesIO(...), or give the path of its file."
        )
    if not isinstance(source, str | os.PathLike) or "\0" in str(source):
        raise InputError(
            f"this value of type {type(source).__name__} is not a table.\n"
            "Give a file's path, an open file or a pandas DataFrame."
        )
    path = Path(os.path.expanduser(source))
    return path, read_bytes(path, limit)


def _from_open_file(file: Any, limit: int) -> tuple[Path, bytes]:
    name = getattr(file, "name", None)
    path = Path(name if isinstance(name, str) and name else "the open file")
    data = b""
    try:
        while len(data) <= limit and (part := file.read(limit + 1)):
            data += part.encode() if isinstance(part, str) else part
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}.\nOpen it with mode 'rb'.") from None
    if len(data) > limit:
        raise too_large(path, limit)
    if not data:
        raise InputError(
            f"{path} has nothing left to read.\nIf it was read or written before, call seek(0)."
        )
    return path, data


def text_sheet(text: str, path: Path, most_rows: int) -> Sheet:
    """The first rows of a text file, split at the separator that clevercsv finds."""
    from clevercsv import Detector  # slow to import

    lines = text.split("\n")
    dialect = Detector().detect(_typical_rows(lines), delimiters=",;\t| ")
    separator = (dialect and dialect.delimiter) or ","
    rows = _spaced_rows(lines) if separator == SPACES else _separated_rows(lines, separator, path)
    return Sheet(None, list(islice((row for row in rows if row.cells), most_rows)), separator)


def _typical_rows(lines: list[str]) -> str:
    """The lines of one pattern that hold most digits, since titles would hide the separator.

    Padding and the spaces between words are taken out, and so are decimal commas.
    """
    by_pattern: dict[str, str] = defaultdict(str)
    for line in islice(
        filter(_TWO_NUMBERS.search, (line[:2000] for line in lines)), _SAMPLED_LINES
    ):
        bare = _DECIMAL_COMMA.sub("0", _PADDING.sub("", line).strip(" "))
        by_pattern[re.sub(r"[^,;\t| ]", "", bare)] += f"{bare}\n"
    return max(by_pattern.values(), key=lambda text: sum(map(str.isdigit, text)), default="0")


def _separated_rows(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    first = 0
    try:
        for cells in reader:
            own = lines[first : reader.line_num]
            if own[1:] and any(re.search(rf"\n.*\d[{separator}] *-?\d", cell) for cell in cells):
                raise csv.Error("a quotation mark opens here, and takes in the rows below")
            yield row_of(first + 1, cells, " ".join(own))
            first = reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {first + 1}: {error}.\nCorrect that line.") from None


def _spaced_rows(lines: list[str]) -> Iterator[Row]:
    """In padded columns, words that only single spaces part are one cell, as 'Plug 1' is."""
    for line, text in enumerate(lines, 1):
        phrases = GAP.split(re.split(r"(?<=\d) +# ", text)[0].strip())
        cells: list[str] = []
        for phrase in phrases:
            words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', phrase)]
            has_values = all(map(is_number, words)) or re.search(r'"|\d[.,]\d', phrase)
            cells += words if len(phrases) == 1 or has_values else [phrase]
        yield row_of(line, cells, text)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_sheets(data: bytes, path: Path, limit: int, most_rows: int) -> list[Sheet]:
    """The sheets that hold anything, as python-calamine reads them."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets = []
    try:
        check_size(data, path, limit)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            cells = book.get_sheet_by_name(sheet.name, load_merged_cells=False)
            grid = cells.to_python(skip_empty_area=False)
            rows = (row_of(i, [*map(cell_text, values)]) for i, values in enumerate(grid, 1))
            if filled := list(islice((row for row in rows if row.cells), most_rows)):
                is_hidden = sheet.visible != SheetVisibleEnum.Visible
                sheets.append(Sheet(sheet.name, filled, is_hidden=is_hidden))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library's Rust code is no Exception
        raise InputError(
            f"{path} cannot be read as a spreadsheet: {brief(error, 100)}.\n"
            "Save it again as XLSX without a password, or as CSV."
        ) from None
    return sheets


def cell_text(value: object) -> str:
    """A stored value as text that gives the very same number again."""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        # A stored 1.234 is no thousand, whatever the text cells beside it look like.
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return " ".join(str(value).split())


def check_size(data: bytes, path: Path, limit: int) -> None:
    """Refuse an XLSX workbook that would fill the memory once it is unpacked."""
    if not (is_workbook(data) and zipfile.is_zipfile(io.BytesIO(data))):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
        if sum(part.file_size for part in parts) > _MAX_UNPACKING * limit:
            raise InputError(
                f"{path} unpacks to more than the limit of {_MAX_UNPACKING * limit / 2**20:g} MB.\n"
                "Copy the table into a workbook of its own, or save it as CSV."
            )
        for part in parts:
            cells = _FILLED_CELL.findall(archive.read(part))
            height = max((int(row) for _, row in cells), default=0)
            width = max(map(_column_number, {letters for letters, _ in cells}), default=0)
            if height * width > _MAX_CELLS:
                raise InputError(
                    f"{path} has a sheet that spans more than the limit of {_MAX_CELLS:,} cells.\n"
                    "Delete any stray cells far from the table."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
