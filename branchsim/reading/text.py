"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
from pathlib import Path

from branchsim._errors import InputError, brief
from branchsim.reading.units import unit_kinds

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1251", "gbk", "shift-jis", "cp932", "cp949", "big5", "cp1253", "cp866")
_STRAY = re.compile("[\udc80-\udcff]")  # how "surrogateescape" keeps a byte that is not UTF-8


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
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with ``\\n`` line ends and no byte-order mark."""
    text = _guessed(data) if encoding is None else _as_named(data, path, encoding)
    text = _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS programs
    if "\0" in text:
        raise InputError(
            f"{path} is not a text file, or is damaged.\nSave it again as UTF-8 text. If it is an "
            "instrument's own file, export its table from the instrument's software."
        )
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _guessed(data: bytes) -> str:
    try:
        encoding = encoding_of(data)
        return data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        return "\0"


def _as_named(data: bytes, path: Path, encoding: str) -> str:
    try:
        return data.decode(str(encoding).strip())
    except UnicodeError:
        cause = f"does not fit {path}"
    except (LookupError, ValueError):
        cause = "is not known"
    raise InputError(
        f"--encoding '{brief(encoding)}' {cause}.\n"
        f"Leave it out, or give another, such as utf-8, {', '.join(_CODE_PAGES)}."
    )


def better_encoding(data: bytes) -> str | None:
    """A code page in which the file's text has more known units than in the one guessed."""
    if encoding_of(data).startswith("utf"):
        return None
    odd = b"\n".join([line[:1000] for line in data.splitlines() if not line.isascii()][:50])

    def units(encoding: str) -> int:
        words = re.findall(r"[^\s,;()\[\]/_\"]+", odd.decode(encoding, "replace"))
        return sum(bool(unit_kinds(word)) for word in words if not word.isascii())

    pages = [page for page in _CODE_PAGES if _fits(data, page)]
    best = max(pages, key=units, default=None)
    return best if best and units(best) > units(encoding_of(data)) else None


def encoding_of(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _fits(data, "utf-8") or _mostly_utf8(data):
        return "utf-8"
    # Numbers and units read the same in every Windows code page, and a short file gives detection
    # too little to go on, so the commonest page is tried first.
    if _fits(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    return best.encoding if best else "latin-1"


def _mostly_utf8(data: bytes) -> bool:
    """UTF-8 into which a few bytes of a Windows code page were pasted."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(_STRAY.findall(text))
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
