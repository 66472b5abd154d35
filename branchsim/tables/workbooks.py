"""Spreadsheets as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from branchsim._errors import InputError, brief
from branchsim.tables.splitting import MAX_COLUMNS, Row, row_of
from branchsim.tables.table import key

# A workbook is compressed, and its sheets are unpacked as full rectangles.
_MAX_UNPACKING = 8
_MAX_CELLS = 20_000_000
_MOST_STRAYS = 100
_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>.*?</c>', re.DOTALL)
_STYLE_OF_HUGE = re.compile(
    rb'(<c [^>]*?) s="\d+"(?=[^>]*>(?:<f[^v]*)?<v>-?(?:\d{9}|[\d.]+[eE]\+?\d))'
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    def __init__(self, data: bytes, path: Path, limit: int) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

        try:
            data = tidied(data, path, limit)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except (CalamineError, zipfile.BadZipFile, OSError, EOFError, RuntimeError) as error:
            raise InputError(
                f"{path} cannot be opened as a spreadsheet: {brief(error, 100)}.\n"
                "Save it again as XLSX without a password, or as CSV."
            ) from None
        self._path = path
        self._visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
        }

    def sheets(self, wanted: object) -> list[str]:
        """The visible sheets, led by that which ``--sheet`` names, even if it is hidden."""
        visible = [name for name, shown in self._visible.items() if shown]
        if wanted is None:
            return visible
        names = [name for name in self._visible if self._book.get_sheet_by_name(name).height]
        found = [name for name in names if name == str(wanted)]
        found += [name for name in names if key(name) == key(str(wanted))]
        found += [name for i, name in enumerate(names, 1) if str(i) == str(wanted)]
        if not found:
            listing = brief(", ".join(f"'{name}'" for name in names), 400)
            raise InputError(
                f"--sheet '{brief(wanted)}' is not a sheet of {self._path} with anything in it.\n"
                f"Choose from {listing}."
            )
        return list(dict.fromkeys([found[0], *visible]))

    def rows(self, name: str) -> Iterator[Row]:
        from python_calamine import CalamineError

        try:
            grid = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except (CalamineError, OverflowError) as error:
            raise InputError(
                f"the sheet '{brief(name)}' of {self._path} cannot be read: {brief(error, 100)}.\n"
                "Save it again as XLSX, or as CSV."
            ) from None
        for line, values in enumerate(grid, 1):
            if values.count("") < len(values):
                cells = [_text(value) for value in values]
                comment = "# " * cells[0].startswith("# ")
                cells[0] = cells[0].removeprefix("# ")
                if (row := row_of(line, cells, "\t".join(cells).strip(), comment)).cells:
                    yield row


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A stored 1.234 is no thousand, whatever the text cells beside it look like.
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return " ".join(str(value).split())


def tidied(data: bytes, path: Path, limit: int) -> bytes:
    """An XLSX workbook without what would stop its other cells from being read.

    That is a stray cell far from the rest, and the format of a time on a number too large for one.
    """
    if not data.startswith(b"PK"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
        if sum(part.file_size for part in parts) > _MAX_UNPACKING * limit:
            raise InputError(
                f"{path} unpacks to more than the limit of {_MAX_UNPACKING * limit / 2**20:g} MB.\n"
                "Copy the table into a workbook of its own, or save it as CSV."
            )
        old = {part.filename: archive.read(part) for part in parts}
    new = {
        name: _STYLE_OF_HUGE.sub(rb"\1", _without_strays(xml, path))
        if "worksheets/" in name
        else xml
        for name, xml in old.items()
    }
    if new == old:
        return data
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, xml in new.items():
            archive.writestr(name, xml)
    return packed.getvalue()


def _without_strays(xml: bytes, path: Path) -> bytes:
    filled = _CELL.findall(xml)
    columns = {letters: _column_number(letters) for letters in {letters for letters, _ in filled}}
    height = max((int(row) for _, row in filled), default=0)
    if height * max(columns.values(), default=0) <= _MAX_CELLS:
        return xml
    far = {
        (letters, row)
        for letters, row in filled
        if columns[letters] > MAX_COLUMNS or int(row) > _MAX_CELLS / MAX_COLUMNS
    }
    if len(far) > _MOST_STRAYS:
        raise InputError(
            f"{path} has a sheet that spans more than the limit of {_MAX_CELLS:,} cells.\n"
            "Delete any stray cells far from the table."
        )
    return _CELL.sub(lambda cell: b"" if cell.groups() in far else cell[0], xml)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
