"""Splits a document's passages into entries, one for each equation."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from branchsim._errors import InputError
from branchsim._naming import worded
from branchsim.documents.passages import Marks, Passage, instruction
from branchsim.notation import Definition, Equation, Place, ReadingError, Vocabulary, refusal
from branchsim.notation.places import NOWHERE
from branchsim.notation.syntax.chains import Statement
from branchsim.notation.syntax.scanner import Form
from branchsim.notation.syntax.statements import rows_of
from branchsim.notation.syntax.tokens import place_of


@dataclass(eq=False)
class Entry:
    """The record of one equation, or of something that could not be read.

    The statement ``a = b ≤ c`` is a chain of two links, and so gives two entries.
    """

    passage: Passage
    line: int
    text: str = ""
    label: str | None = None
    statement: Statement | None = None
    link: int = 0
    row: list["Entry"] = field(default_factory=list, repr=False)
    """The entries that share its row, itself among them."""
    status: str = ""
    """It is empty until the entry is settled."""
    reason: str = ""
    error: InputError | None = None
    """Why it is unchecked, as the error with which a derivation is refused."""
    understood: Equation | Definition | None = None
    other_reading: str = ""
    """What it may be other than a claim. If it then fails, its row is left unchecked."""

    @property
    def place(self) -> Place:
        return self.statement.links[self.link] if self.statement else NOWHERE

    @property
    def where(self) -> str:
        return f"{self.passage.file}:{self.line}"

    @property
    def claim(self) -> Equation | None:
        """The entry's equation, unless it is a definition or has been left unchecked."""
        is_claim = isinstance(self.understood, Equation) and self.status != "unchecked"
        return self.understood if is_claim and isinstance(self.understood, Equation) else None

    def refuse(self, error: InputError, reason: str = "") -> None:
        """Leave it unchecked. The reason is the error on one line, unless another is given."""
        self.status, self.error = "unchecked", error
        self.reason = reason or worded(self._explained(error))

    def leave_unchecked(self, cause: str, remedy: str = "") -> None:
        self.refuse(refusal(self.place, cause, remedy))

    def _explained(self, error: InputError) -> str:
        if not isinstance(error, ReadingError):
            text = " ".join(str(error).split())
            return text[:1].upper() + text[1:]
        cause, place = error.cause, error.place
        if place.source is not self.passage.source and place.source.name:
            cause = f"At {place.source.name}:{place.line}, {cause}"
        elif re.match("[a-z]+ ", cause):
            cause = cause[0].upper() + cause[1:]
        # The report says once what to do about unknown names.
        remedy = "" if error.is_unknown_name else error.remedy
        if self.passage.language != "derivation":
            remedy = remedy.replace("on a line above", "in a comment")
            remedy = re.sub(r"'(\w+: [^']+|ignore-words)'", self._as_comment, remedy)
        return f"{cause} {remedy}".strip()

    def _as_comment(self, quoted: re.Match[str]) -> str:
        return self.passage.as_comment(quoted[1])


def entries_of(
    passages: Sequence[Passage], vocabulary: Vocabulary, *, is_manuscript: bool
) -> Iterator[Entry]:
    """The entries in order. One that is skipped, or cannot be read, has its status already."""
    waiting: dict[str, str] = {}  # the instructions in force, each with the author's words
    for passage in passages:
        word, words = instruction(passage.text) if passage.kind == "comment" else ("", "")
        if passage.kind == "start":
            waiting = {}
        elif word and is_manuscript:
            waiting.pop("off" if word == "on" else word, None)
            waiting[word] = words
        elif passage.kind == "comment":
            yield from _entries(passage, "lines", vocabulary, False)
        else:
            skip = waiting.pop("skip", waiting.get("off"))
            ignore_words = waiting.pop("ignore-words", None) is not None
            for entry in _entries(passage, "display", vocabulary, ignore_words):
                if (words_given := _row_skip(entry) if skip is None else skip) is not None:
                    because = f": {words_given}" if words_given else "."
                    entry.status, entry.reason = "skipped", f"A comment skips it{because}"
                yield entry


def _entries(
    passage: Passage, form: Form, vocabulary: Vocabulary, ignore_words: bool
) -> list[Entry]:
    whole = Entry(passage, passage.line, " ".join(passage.text.split()))
    whole.label = next((label for *_, label in passage.labels), None)
    if passage.kind in ("loose", "lost"):
        whole.leave_unchecked(passage.doubt)
        return [whole]
    try:
        rows = rows_of(passage.source, form, vocabulary, ignore_words=ignore_words)
    except ReadingError as error:
        whole.refuse(error, passage.doubt)
        return [whole]
    entries: list[Entry] = []
    for statements in rows:
        row = [_entry(passage, one, link) for one in statements for link in range(len(one.links))]
        for entry in row:
            entry.row = row
        entries += row
    if len(entries) == 1 and form == "display":  # a lone equation has the line of its display
        entries[0].line = passage.line
    return entries


def _entry(passage: Passage, statement: Statement, link: int) -> Entry:
    whole, place = place_of(statement.tokens), statement.links[link]
    text = whole.text if len(statement.links) == 1 else place.text
    text = f"… {statement.relation(link)} {text}" if link else text
    label = _mark(passage.labels, place.end - 1, place.end)
    label = label or _mark(passage.labels, whole.start, whole.end)
    entry = Entry(passage, place.line, " ".join(text.split()), label, statement, link)
    if passage.doubt:
        entry.leave_unchecked(passage.doubt)
    elif statement.fault:
        entry.refuse(statement.fault)
    return entry


def _row_skip(entry: Entry) -> str | None:
    """The author's words, if a comment inside the display skips the row in which the entry ends."""
    place = entry.place
    at_end = _mark(entry.passage.skips, place.end - 1, place.end)
    at_start = _mark(entry.passage.skips, place.start, place.start + 1)
    if entry.statement and entry.statement.fault:  # it may hold the equations of other rows too
        return at_end if at_start is not None else None
    return _mark(entry.passage.skips, place.start, place.end)


def _mark(marks: Marks, start: int, end: int) -> str | None:
    return next((words for first, last, words in marks if first < end and last > start), None)
