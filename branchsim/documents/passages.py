"""The parts of a document that matter to a check. A study keeps these, and none of the prose."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, get_args

from branchsim._errors import InputError, brief
from branchsim.notation.places import Source
from branchsim.notation.syntax.symbols import RELATIONS, SIGNS

Kind = Literal["start", "display", "comment", "loose", "lost"]
"""``start`` names a manuscript, and ``comment`` holds lines of a derivation. ``loose`` is the place
of a relation sign outside any display, and ``lost`` that of something that could not be read."""
Marks = tuple[tuple[int, int, str], ...]
"""Stretches of a passage's text, each by its two offsets and with some words about it."""

MARK = r"[ \t]*branchsim[ \t]*:"
"""What a comment for us starts with."""
OUTSIDE_A_DISPLAY = "A relation sign stands outside any display or inline formula that is known."
_SIGNS = [*RELATIONS, *(sign for sign, kind in SIGNS.items() if kind in RELATIONS), "=>", "＝"]
RELATION_SIGN = re.compile(
    "|".join(
        re.escape(sign) + "(?![A-Za-z])" * sign[1:].isalpha()
        for sign in [*_SIGNS, "==>", "<=>", "⩽", "⩾", "≦", "≧"]
        if sign not in ("→", "->", "⟶", r"\rightarrow", r"\longrightarrow")  # prose has arrows
    )
)
_INSTRUCTION = re.compile(
    r"(skip|off|on|ignore-words)(?:[\s:,;.-]+|(?=\()|$)(?!=)(.*)", re.IGNORECASE
)
_COMMENTS = {"latex": "% branchsim: {}", "markdown": "<!-- branchsim: {} -->"}


@dataclass(frozen=True)
class Passage:
    kind: Kind
    file: str
    """Its name, as seen from the manuscript's folder."""
    line: int
    text: str
    """The mathematics, with macros written out and with the author's line ends."""
    doubt: str = ""
    """Why the text may not be what the manuscript prints, and the remedy."""
    labels: Marks = ()
    skips: Marks = ()
    """The rows that a comment inside the display passes over, each with the author's reason."""
    language: str = "latex"
    """``latex``, ``markdown`` or ``derivation``, which differ in how a comment is written."""
    argument: int = 1
    folder: str = field(default="", compare=False)

    @cached_property
    def source(self) -> Source:
        return Source(self.text, self.file or None, self.line)

    def as_comment(self, line: str) -> str:
        """A line of a derivation, quoted as the author would add it here."""
        return f"'{_COMMENTS.get(self.language, '{}').format(line)}'"

    def to_table(self) -> dict[str, Any]:
        """The passage as a study keeps it."""
        table = {one.name: getattr(self, one.name) for one in fields(self) if one.compare}
        return {name: value for name, value in table.items() if value}

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Passage":
        given = {"file": "", "text": "", **table}
        for name in ("labels", "skips"):
            if isinstance(rows := given.get(name), list | tuple):
                given[name] = tuple(tuple(row) if isinstance(row, list) else row for row in rows)
        is_whole = given.get("kind") in get_args(Kind) and "line" in given
        if not is_whole or not all(_fits(name, value) for name, value in given.items()):
            raise InputError(
                f"{brief(dict(table))} is not a passage of a manuscript.\n"
                "Leave a study's [[claims]] as they were written, or name the manuscript's file."
            )
        if given["kind"] == "loose":  # the studies of version 0.1 kept its text, which may be prose
            given |= {"text": "", "doubt": OUTSIDE_A_DISPLAY}
        return cls(**given)


def _fits(name: str, value: Any) -> bool:
    if name in ("labels", "skips"):
        return type(value) is tuple and all(
            type(row) is tuple and [*map(type, row)] == [int, int, str] for row in value
        )
    if name in ("line", "argument"):
        return type(value) is int
    return name in ("kind", "file", "text", "doubt", "language") and type(value) is str


def instruction(comment: str) -> tuple[str, str]:
    """The ``skip``, ``off``, ``on`` or ``ignore-words`` that a comment is, and the words after it.

    Both are empty for any other comment, such as ``on(x) = 2x``.
    """
    match = _INSTRUCTION.fullmatch(comment.strip())
    if not match or re.match(r"\([^()]*\)\s*=|=", match[2]):
        return "", ""
    return match[1].lower(), re.sub(r"^\((.*)\)$", r"\1", match[2])
