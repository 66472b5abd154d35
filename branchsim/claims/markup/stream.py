"""A manuscript as TeX's tokens, into which macros and further files put their own."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from branchsim.claims.markup import limits
from branchsim.claims.markup.passages import MARK

PARAGRAPH = "\n\n"
_TOKENS = {
    (letters, runs): re.compile(
        rf"(?P<comment>%[^\n]*)|(?P<space>\s+)|\\[A-Za-z{letters}]+|\\[^\n]"
        + r"|[^\\{}$%\n]+" * runs
        + "|."
    )
    for letters in ("", "@")
    for runs in (False, True)
}
_OURS = re.compile(f"%+{MARK}(.*)", re.IGNORECASE)
_JOINED_LINE = re.compile(r"\n[ \t]*+(?!\n)")  # a comment takes its line end, but no blank line


class Token(NamedTuple):
    text: str
    """A command, a character, a run of prose, a space, PARAGRAPH, or % and a comment for us."""
    file: str
    line: int
    within: tuple[str, ...] = ()
    """The macros that it came out of."""
    frozen: bool = False
    r"""It has LaTeX's own meaning, which ``\let`` kept from a later definition."""

    @property
    def is_comment(self) -> bool:
        return self.text[0] == "%"

    @property
    def is_blank(self) -> bool:
        return self.text == " " or self.is_comment

    def like(self, texts: Iterable[str]) -> list["Token"]:
        """Other tokens, in this one's place."""
        return [Token(text, self.file, self.line, self.within) for text in texts]


@dataclass
class File:
    text: str
    name: str
    line: int = 1
    base: str = ""
    """The folder in which the files that it names are looked for first."""
    is_package: bool = False
    begins_document: bool = False
    at: int = 0

    def advance(self, end: int) -> None:
        self.line += self.text.count("\n", self.at, end)
        self.at = end


class Stream:
    def __init__(self) -> None:
        self.files: list[File] = []
        self.at_is_letter = False
        self._waiting: list[Token] = []  # the next one is last
        self._after_file: list[list[Token]] = []
        self._replayed = 0

    @property
    def is_replaying(self) -> bool:
        return bool(self._waiting)

    def open(self, file: File) -> None:
        self.files.append(file)
        self._after_file.append(self._waiting)
        self._waiting = []

    def close(self) -> None:
        self.files.pop()
        self._waiting = self._after_file.pop()

    def put_back(self, tokens: Sequence[Token]) -> None:
        self._waiting.extend(reversed(tokens))
        self._replayed += len(tokens)
        if self._replayed > limits.ALL_EXPANSIONS:
            raise limits.past_limit(
                tokens[0].file,
                tokens[0].line,
                f"by this line, macros have given more than the limit of "
                f"{limits.ALL_EXPANSIONS:,} characters and commands.",
            )

    def take(self, *, runs: bool = False) -> Token | None:
        """The next token, or None at the end of a file. With ``runs``, prose comes in one piece."""
        if self._waiting:
            return self._waiting.pop()
        file = self.files[-1]
        pattern = _TOKENS["@" * (self.at_is_letter or file.is_package), runs]
        while found := pattern.match(file.text, file.at):
            text, line = found[0], file.line
            file.advance(found.end())
            if found.lastgroup == "space":
                return Token(PARAGRAPH if file.line > line + 1 else " ", file.name, line)
            if found.lastgroup != "comment":
                return Token("\\ " if text == "\\" else text, file.name, line)
            if joined := _JOINED_LINE.match(file.text, file.at):
                file.advance(joined.end())
            if ours := _OURS.match(text):
                return Token(f"%{ours[1].strip()}", file.name, line)
        return None

    def peek(self, *, adjacent: bool = False) -> str:
        """The text of the next token that is not blank, or of the very next."""
        passed = []
        while token := self.take():
            passed.append(token)
            if adjacent or not token.is_blank:
                break
        self._waiting.extend(reversed(passed))
        return token.text if token else ""

    def visible(self) -> Token | None:
        """The next token that is not blank. Comments for us wait until after it."""
        comments = []
        while (token := self.take()) and token.is_blank:
            comments += [token] * token.is_comment
        self.put_back(comments)
        return token

    def takes(self, text: str) -> bool:
        """Take the next visible token, if it is this one."""
        return self.peek() == text and self.visible() is not None

    def argument(self) -> list[Token] | None:
        """One token, or what is in braces. None, with nothing taken, if there is neither."""
        following = self.peek()
        if following == "{":
            return self._enclosed("}")
        token = None if following in ("}", PARAGRAPH) else self.visible()
        return [token] if token else None

    def optional(self) -> list[Token] | None:
        return self._enclosed("]") if self.peek() == "[" else None

    def name(self) -> str:
        """An argument as text."""
        return spelt(self.argument() or ()).strip()

    def _enclosed(self, closer: str) -> list[Token] | None:
        opener = self.visible()
        inside = self.until([closer])
        if inside is None and opener:
            self.put_back([opener])
        return inside

    def until(self, end: Sequence[str]) -> list[Token] | None:
        """All before ``end``, outside braces. None, with nothing taken, if it never comes."""
        taken: list[Token] = []
        depths = [0]  # before each token
        while token := self.take():
            taken.append(token)
            depths.append(depths[-1] + (token.text == "{") - (token.text == "}"))
            start = len(taken) - len(end)
            may_end = token.text == end[-1] and start >= 0 and depths[start] == 0
            if may_end and [last.text for last in taken[start:]] == [*end]:
                return taken[:start]
            if depths[-1] < 0:
                break
        self.put_back(taken)
        return None

    def character(self) -> str:
        """The very next one, even if it is a % or a space."""
        if self._waiting:
            return self._waiting.pop().text
        file = self.files[-1]
        start = file.at
        file.advance(min(start + 1, len(file.text)))
        return file.text[start : file.at]

    def skip_past(self, end: str, *, in_line: bool = False) -> bool:
        """Pass over verbatim text, in which nothing but ``end`` has a meaning."""
        seen = ""
        while self._waiting:
            seen = seen[-len(end) :] + self._waiting.pop().text
            if seen.endswith(end):
                return True
        file = self.files[-1]
        found = re.compile(re.escape(end) + r"|\n" * in_line).search(file.text, file.at)
        file.advance(found.end() if found else len(file.text))
        return bool(found)


def spelt(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens if not token.is_comment)
