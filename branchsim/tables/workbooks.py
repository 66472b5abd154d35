"""Spreadsheets as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from branchsim._errors import InputError, brief
from branchsim.tables.splitting import Row

# A workbook is compressed, and its sheets are unpacked as full rectangles.
_MAX_UNPACKING = 8
_MAX_CELLS = 20_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets_of(data: bytes, path: Path, limit: int) -> dict[str, list[Row]]:
    """The rows of each sheet that holds anything."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_size(data, path, limit)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: list(_rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False)))
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, OSError, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path} cannot be opened as a spreadsheet: {brief(error, 100)}.\n"
            "Save it again as XLSX without a password, or as CSV."
        ) from None
    return {name: rows for name, rows in sheets.items() if rows}


def _rows(grid: Iterable[Iterable[object]]) -> Iterator[Row]:
    for line, values in enumerate(grid, 1):
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            comment = "# " * cells[0].startswith("# ")
            cells[0] = cells[0].removeprefix("# ")
            yield Row(line, cells, "\t".join(cells).strip(), comment)


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A stored 1.234 is no thousand, whatever the text cells beside it look like.
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return " ".join(str(value).split())


def _check_size(data: bytes, path: Path, limit: int) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
        if sum(part.file_size for part in parts) > _MAX_UNPACKING * limit:
            raise InputError(
                f"{path} unpacks to more than the limit of {_MAX_UNPACKING * limit / 2**20:g} MB.\n"
                "Copy the table into a workbook of its own, or save it as CSV."
            )
        for part in parts:
            if "worksheets/" not in part.filename:
                continue
            filled = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', archive.read(part))
            height = max((int(row) for _, row in filled), default=0)
            width = max(map(_column_number, {letters for letters, _ in filled}), default=0)
            if height * width > _MAX_CELLS:
                raise InputError(
                    f"{path} has a sheet of {height:,} rows by {width:,} columns, past the limit "
                    f"of {_MAX_CELLS:,} cells.\nDelete any stray cells far from the table."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
