"""What may stand for a file, told apart without loading the reader of tables."""

import os
import re
import sys
from typing import IO, Any, Protocol, TypeAlias


class Frame(Protocol):
    """A pandas DataFrame, described without importing pandas."""

    def to_csv(self) -> Any: ...


Readable: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes] | Frame"


def is_frame(source: object) -> bool:
    pandas = sys.modules.get("pandas")  # whoever holds a DataFrame has imported it
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def in_memory(source: object) -> bool:
    """Whether this is a DataFrame or an open file."""
    return is_frame(source) or callable(getattr(source, "read", None))


def is_table_text(source: object) -> bool:
    return isinstance(source, str) and bool(re.search(r"\S\s*[\r\n]\s*\S", source))
