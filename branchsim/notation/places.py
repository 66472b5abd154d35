"""Where in a user's text something stands, and refusals that point there."""

import re
import unicodedata
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property

from branchsim._errors import InputError
from branchsim._naming import verbatim

_SHOWN_BEFORE = 60
_SHOWN_WIDTH = 96


@dataclass(frozen=True)
class Source:
    """A text to read, with the name of its file if it has one."""

    text: str
    name: str | None = None
    first_line: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", re.sub("\r{0,2}\n|[\r\x85\u2028\u2029]", "\n", self.text))

    def line_at(self, offset: int) -> int:
        return self.first_line + bisect_left(self._line_ends, offset)

    @cached_property
    def _line_ends(self) -> list[int]:
        return [match.start() for match in re.finditer("\n", self.text)]


@dataclass(frozen=True)
class Place:
    """A stretch of a source, by the offsets of its characters."""

    source: Source = field(repr=False)
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.line_at(self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def __str__(self) -> str:
        return f"{self.source.name}, line {self.line}" if self.source.name else f"line {self.line}"

    def to(self, other: "Place") -> "Place":
        return Place(self.source, self.start, other.end)

    def marked(self) -> str:
        """The line, cut down if it is long, above carets that mark this place."""
        text = self.source.text
        before = text[self.start - self.column + 1 : self.start].lstrip()
        if len(before) > _SHOWN_BEFORE:
            before = "…" + before[-_SHOWN_BEFORE:]
        room = _SHOWN_WIDTH - len(before)
        after = text[self.start : self.start + room + 1].partition("\n")[0]
        if len(after) > room:
            after = after[: room - 1] + "…"
        line = "".join(letter if letter.isprintable() else " " for letter in before + after)
        carets = "^" * max(1, _width(after[: self.end - self.start]))
        return f"    {verbatim(line.rstrip())}\n    {' ' * _width(before)}{carets}"


NOWHERE = Place(Source(""), 0, 0)


class ReadingError(InputError):
    """A refusal that keeps its parts, for a caller who words it another way."""

    place: Place
    cause: str
    remedy: str
    is_unknown_name = False


def refusal(place: Place, cause: str, remedy: str) -> ReadingError:
    """The error to raise for a fault at this place. Cause and remedy are whole sentences."""
    where = "" if place == NOWHERE else f"{place}, column {place.column}: "
    parts = [where + cause, place.marked() if where else "", remedy]
    error = ReadingError("\n".join(part for part in parts if part))
    error.place, error.cause, error.remedy = place, cause, remedy
    return error


def ambiguous(place: Place, first: str, second: str) -> ReadingError:
    """The error to raise for text that has these two readings."""
    cause = f"this is ambiguous: it can be read as {first} or as {second}."
    return refusal(place, cause, "Write the one that you mean.")


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )
