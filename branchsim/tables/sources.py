"""A path, an open file or a DataFrame, as the bytes that the same table would have on disk."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from branchsim._errors import InputError
from branchsim.reading.sources import in_memory, is_frame, is_table_text
from branchsim.reading.text import read_bytes, too_large


@dataclass(frozen=True)
class Loaded:
    path: Path
    """What messages call it."""
    data: bytes
    separator: str | None = None


def load(source: Any, limit: int, max_rows: int) -> Loaded:
    if is_frame(source):
        loaded = _from_frame(source, max_rows)
    elif in_memory(source):
        loaded = _from_file(source, limit)
    else:
        path = _path(source)
        return Loaded(path, read_bytes(path, limit))
    if len(loaded.data) > limit:
        raise too_large(loaded.path, limit)
    return loaded


def _path(source: object) -> Path:
    if is_table_text(source) or isinstance(source, bytes | bytearray):
        wrapper = "StringIO" if isinstance(source, str) else "BytesIO"
        raise InputError(
            "this is the content of a table, where a file's name was expected.\n"
            f"Wrap it in io.{wrapper}(...), or give the path of its file."
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a value of type {type(source).__name__} is not a table.\n"
            "Give a file's path, an open file or a pandas DataFrame."
        )
    if "\0" in str(source) or len(str(source)) > 4096:
        raise InputError("this text cannot be a file's name.\nGive the path of the table's file.")
    return Path(os.path.expanduser(source))


def _from_frame(frame: Any, max_rows: int) -> Loaded:
    path = Path("the DataFrame")
    if len(frame) > max_rows + 1_000:  # leaves room for a preamble that was read as rows
        raise InputError(
            f"{path} has more than the limit of {max_rows:,} rows.\nThin it out, or take a part."
        )
    frame = frame.to_frame() if frame.ndim == 1 else frame
    # An unnamed index of whole numbers only counts the rows. Any other is a column.
    index = any(name is not None for name in frame.index.names) or (
        frame.index.nlevels > 1 or frame.index.dtype.kind not in "iu" or frame.shape[1] == 1
    )
    levels = [_as_saved(frame.columns.get_level_values(i)) for i in range(frame.columns.nlevels)]
    leads = [str(name or "") for name in frame.index.names] if index else []
    header = ""
    for level in levels:
        cells = (leads if level is levels[-1] else [""] * len(leads)) + level
        header += ",".join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n"
    text = header + frame.to_csv(index=index, header=False, lineterminator="\n")
    return Loaded(path, text.encode("utf-8", "replace"), ",")


def _as_saved(columns: Any) -> list[str]:
    """The names without what pandas invents for a missing or a repeated one."""
    if columns.dtype.kind in "iu":
        return [""] * len(columns)
    names = [" ".join(str(name).split()) for name in columns]
    bases = [re.sub(r"(?<=\D)\.\d+$|(?<= \d)\.\d$", "", name) for name in names]
    return [
        "" if re.fullmatch(r"Unnamed: \d+(_level_\d+)?", name) else base if base in names else name
        for name, base in zip(names, bases, strict=True)
    ]


def _from_file(file: Any, limit: int) -> Loaded:
    name = getattr(file, "name", None)
    path = Path(name if isinstance(name, str | os.PathLike) and name else "the open file")
    data = b""
    try:
        while len(data) <= limit and (part := file.read(limit + 1 - len(data))):
            data += part.encode("utf-8", "replace") if isinstance(part, str) else part
    except UnicodeError:
        raise InputError(
            f"{path} is not text in the encoding that it was opened with.\n"
            "Open it with mode 'rb', or give its path."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}.\nOpen it for reading.") from None
    if not data:
        raise InputError(
            f"{path} has nothing left to read.\nIf it was read or written before, call seek(0)."
        )
    return Loaded(path, data)
