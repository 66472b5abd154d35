"""The one place where a user's file becomes text, however it was saved."""

from pathlib import Path
from typing import TYPE_CHECKING

from branchsim._errors import InputError, brief

if TYPE_CHECKING:
    from bs4.dammit import UnicodeDammit


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, refused at once if it is longer than ``limit`` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1) if path.stat().st_size <= limit else None
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror or error}. Check the file's name and folder."
        ) from None
    if data is None or len(data) > limit:
        raise too_large(path, limit)
    return data


def too_large(path: Path, limit: int) -> InputError:
    return InputError(
        f"{path} is larger than the limit of {limit / 2**20:g} MB for this kind of file.\n"
        "Check that it is the right file, or thin it out."
    )


def read_text(path: Path, limit: int) -> str:
    """A file's text, as ``decode`` gives it."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with ``\\n`` line ends and no byte-order mark.

    UTF-8, UTF-16 with a mark and Western Windows text are told apart. Any other needs its
    ``encoding``. ``path`` is what messages call the file.
    """
    if not data:
        return ""
    named = None if encoding is None else str(encoding).strip().lower()
    decoded = _decoded(data, named)
    if named and decoded.original_encoding != named:
        raise InputError(
            f"--encoding '{brief(encoding)}' is not known, or does not fit {path}.\n"
            "Leave it out, or give another, such as utf-8, cp1251, gbk or shift-jis."
        )
    text = decoded.unicode_markup or ""
    if "\0" in text:
        raise InputError(
            f"{path} is not a text file, or is UTF-16 without a byte-order mark.\nSave it again as "
            "UTF-8. If it is a PDF or an instrument's own file, export its table from the "
            "instrument's software as text or XLSX."
        )
    text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS programs end a file with this mark
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """The encoding that ``decode`` takes these bytes to be in."""
    return _decoded(data).original_encoding or "utf-8"


def _decoded(data: bytes, encoding: str | None = None) -> "UnicodeDammit":
    from bs4.dammit import UnicodeDammit  # slow to import, and most commands read no file

    named = [encoding] if encoding else []
    return UnicodeDammit(data, known_definite_encodings=named, user_encodings=["utf-8", "cp1252"])
