"""The statements in a manuscript's passages, and the record that is kept of each equation."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from branchsim.claims.markup.passages import Passage, skip_reason
from branchsim.claims.plan import Question
from branchsim.notation import (
    Definition,
    Equation,
    Place,
    Reader,
    Source,
    Statement,
    Vocabulary,
    statements,
)

_BEGIN, _END = r"\begin{align} ", r" \end{align}"
_RELATION = re.compile(r"[=<>≤≥≈∈]|\\(?:[lg]eq?(?:slant)?|approx|in|sim|equiv|propto|neq?|to)\b")


@dataclass(frozen=True)
class Entry:
    """One equation. It has a ``question`` for the trees, or else a ``status``."""

    passage: Passage
    line: int
    text: str
    label: str | None = None
    status: str = ""
    reason: str = ""
    understood: Equation | Definition | None = None
    question: Question | None = None

    def skipped(self, words: str) -> "Entry":
        reason = f"A comment skips it: {words}" if words else "A comment skips it."
        return replace(self, status="skipped", reason=reason)


@dataclass(frozen=True)
class Part:
    """A statement, with what its passage says about it."""

    passage: Passage
    statement: Statement
    skip: str | None
    """The author's words, if the whole display is skipped."""
    is_alone: bool
    tail: Place | None = None
    """What follows it, is no equation by itself, and so may be a factor or a condition."""

    def skip_at(self, place: Place) -> str | None:
        return _mark(self.passage.skips, place) if self.skip is None else self.skip

    def entry(self, link: int | None = None) -> Entry:
        """For one link of its chain, or for all. A lone equation has the line of its display."""
        passage, whole, links = self.passage, self.statement.place, self.statement.links
        is_whole = link is None or len(links) == 1
        place = whole if link is None or is_whole else links[link]
        line = passage.line if is_whole and self.is_alone else place.line
        last = replace(place, start=place.end - 1)
        label = _mark(passage.labels, last) or _mark(passage.labels, whole)
        sign = f"… {self.statement.relations[link]} " if link else ""
        shown = place.to(self.tail) if self.tail and place.end == whole.end else place
        return Entry(passage, line, sign + " ".join(shown.text.split()), label)


def _mark(marks: Sequence[tuple[int, int, str]], place: Place) -> str | None:
    start, end = place.start - len(_BEGIN), place.end - len(_BEGIN)
    return next((words for first, last, words in marks if first < end and last > start), None)


def parts_of(passages: Sequence[Passage], vocabulary: Vocabulary) -> Iterator[Part | Entry]:
    """In order. What could not be read at all is an entry already."""
    skip: str | None = None
    plain = Reader(vocabulary)
    for passage in passages:
        if passage.kind == "start":
            skip = None
        elif passage.kind == "comment" and (words := skip_reason(passage.text)) is not None:
            skip = words
        elif passage.kind == "comment":
            yield from _parts(passage, passage.text, plain, None)
        elif passage.kind == "lost":
            lost = Entry(passage, passage.line, passage.text, None, "unchecked", passage.doubt)
            yield lost if skip is None else lost.skipped(skip)
            skip = None
        elif parts := _parts(passage, f"{_BEGIN}{passage.text}{_END}", plain, skip):
            if passage.kind == "loose":
                parts = [part for part in parts if plain.measures(part.statement)]
            yield from parts
            skip = None if parts else skip


def _parts(passage: Passage, text: str, plain: Reader, skip: str | None) -> list[Part]:
    parts: list[Part] = []
    for statement in statements(Source(text, passage.file, passage.line), plain.vocabulary):
        if parts and passage.kind != "comment" and _hangs_on(statement, parts[-1], plain):
            parts[-1] = replace(parts[-1], tail=statement.place)
        else:
            parts.append(Part(passage, statement, skip, is_alone=False))
    is_alone = len(parts) == 1 and passage.kind != "comment"
    return [replace(part, is_alone=is_alone) for part in parts]


def _hangs_on(statement: Statement, earlier: Part, plain: Reader) -> bool:
    """Whether it is a lone factor, or says for which value of a parameter the earlier one holds."""
    if plain.measures(statement) or plain.defines(statement):
        return False
    if not _RELATION.search(statement.place.text):
        return True
    between = Place(statement.place.source, earlier.statement.place.end, statement.place.start)
    if r"\\" in between.text or not plain.mentions(statement):
        return False
    sets_a_value = statement.relations == ["="] and len(plain.mentions(statement)) == 1
    return plain.measures(earlier.statement) and (sets_a_value or statement.fault is not None)
