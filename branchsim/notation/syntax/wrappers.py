"""LaTeX's commands that wrap an argument: fonts, colours, boxes, and the physics package's."""

import re

from branchsim.notation.places import ReadingError, refusal
from branchsim.notation.syntax import words
from branchsim.notation.syntax.stream import Stream
from branchsim.notation.syntax.symbols import BOX, CLOSERS, DROPPED, HIGHLIGHT, UNSEEN, WRAPPERS

_GAP = re.compile(r"\s*")
_WRAPPER = re.compile(r"\\([A-Za-z]+)\*?(?:(?<=color)\[\w+\])?\s*(?=\{)")
_COLOURED = re.compile(r"\{(?=\s*\\color\b)")
_NOTE = re.compile(r"\s*([_^])\s*(?:\\[A-Za-z]+\s*(?=\{))?(\\[A-Za-z]+|\S)")
_ENVIRONMENT_NEXT = re.compile(r"[\s$]*\\begin *\{(?!d?cases)")


def take(stream: Stream) -> bool:
    """Take a command whose arguments are dropped, or are read with other brackets or none."""
    if stream.take(_COLOURED):
        stream.add("{", HIGHLIGHT)
        return True
    found = _WRAPPER.match(stream.text, stream.at)
    if not found or found[1] not in WRAPPERS:
        return False
    if WRAPPERS[found[1]] == [UNSEEN] and words.word_at(stream.text, stream.at):
        return False
    command, stream.at = found[1], found.end()
    for role in WRAPPERS[command]:
        stream.take(_GAP)
        if stream.at not in stream.closing_braces:
            raise lacks_braces(stream, f"\\{command}")
        end = stream.closing_braces[stream.at]
        stream.at = end + 1 if role == DROPPED else stream.at + 1
    if role == UNSEEN or (role == BOX and _ENVIRONMENT_NEXT.match(stream.text, stream.at)):
        stream.instead[end] = "", end + 1
        stream.text_end = max(stream.text_end, end)
    elif role in (BOX, HIGHLIGHT):
        stream.instead[end] = "}", _after_note(stream, command, end + 1)
        stream.add("{", role)
    elif role != DROPPED:
        stream.instead[end] = CLOSERS[role], end + 1
        stream.add(role)
        if role in ("⟨", r"\{") and stream.text.startswith("{", end + 1):
            cause = f"\\{command} with a second argument, a unit or a state, cannot be read."
            raise refusal(stream.place, cause, r"For a product, put \cdot between the two.")
    return True


def _after_note(stream: Stream, command: str, at: int) -> int:
    """Where the note ends that stands at the tip of a brace."""
    script = "_" if command.startswith("under") else "^" if command.startswith("over") else ""
    found = _NOTE.match(stream.text, at)
    if not found or found[1] != script:
        return at
    return stream.closing_braces.get(found.end() - 1, found.end() - 1) + 1


def lacks_braces(stream: Stream, sign: str) -> ReadingError:
    return refusal(stream.place, f"{sign} lacks its braces.", f"Write {sign}{{...}}.")
