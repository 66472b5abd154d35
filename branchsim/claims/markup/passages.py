"""The parts of a manuscript that matter to a check. A study keeps these, and none of the prose."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, get_args

from branchsim._errors import InputError, brief

Kind = Literal["start", "display", "comment", "loose", "lost"]
"""``start`` names a manuscript, and ``comment`` holds lines of a derivation. ``loose`` looks like
mathematics, but stands in no known display. ``lost`` could not be read, so it may name anything."""

MARK = r"[ \t]*branchsim[ \t]*:"
"""What a comment for us starts with."""
_SKIP = re.compile(r"skip\b(?!\s*[=(_])[\s:,;.-]*(.*)|skip\s+\(([^=]*)\)", re.IGNORECASE)


@dataclass(frozen=True)
class Passage:
    kind: Kind
    file: str
    """From the manuscript's folder."""
    line: int
    text: str
    """With macros written out, and the author's line ends."""
    doubt: str = ""
    """Why the text may not be what the manuscript prints, and the remedy."""
    labels: tuple[tuple[int, int, str], ...] = ()
    """Each with the stretch of the text that it is for."""
    skips: tuple[tuple[int, int, str], ...] = ()
    """Stretches that a comment inside the display passes over, each with the author's reason."""
    language: str = "latex"
    """``latex``, ``markdown`` or ``derivation``, which differ in how a comment is written."""
    argument: int = 1
    folder: str = field(default="", compare=False)

    def to_table(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value and name != "folder"}

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Passage":
        fields = {"file": "", "text": "", **table}
        for name in ("labels", "skips"):
            if isinstance(rows := fields.get(name), list | tuple):
                fields[name] = tuple(tuple(row) if isinstance(row, list) else row for row in rows)
        is_whole = fields.get("kind") in get_args(Kind) and "line" in fields
        if not is_whole or not all(_fits(name, value) for name, value in fields.items()):
            raise InputError(
                f"{brief(dict(table))} is not a passage of a manuscript.\n"
                "Leave a study's [[claims]] as they were written, or name the manuscript's file."
            )
        return cls(**fields)


def _fits(name: str, value: Any) -> bool:
    if name in ("labels", "skips"):
        return type(value) is tuple and all(
            type(row) is tuple and [*map(type, row)] == [int, int, str] for row in value
        )
    if name in ("line", "argument"):
        return type(value) is int
    return name in ("kind", "file", "text", "doubt", "language") and type(value) is str


def skip_reason(comment: str) -> str | None:
    """If the comment is a ``skip``, the words after it, which may be none."""
    found = _SKIP.fullmatch(comment.strip())
    return (found[1] or found[2] or "") if found else None
